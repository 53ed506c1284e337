"""Arrow's arrays as columns, and Parquet files. Arrow's own `to_numpy` and `array` would import pandas."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pdflow._arrays import Indices, Numbers
from pdflow._checks import check_memory
from pdflow._errors import InputError
from pdflow._formats.tables.cells import NAME_ROLES
from pdflow._formats.tables.coded import Coded, Column
from pdflow._formats.tables.numbers import EXACT_IN_A_FLOAT
from pdflow._scale import largest
from pdflow.kernels.vocabulary import Order, add_words, new_vocabulary, words_of

_MANY = 50_000  # cells, which repay loading a kernel. `python -m bench tables` measures it
_SLICE = 1 << 15  # cells coded at a time, which bounds how far a vocabulary can grow in one call
_BYTES_PER_CELL = 32  # of a Parquet file: Arrow's copy, and ours
_OFFSETS = {pa.binary(): np.int32, pa.string(): np.int32, pa.large_string(): np.int64}


def read_parquet(data: bytes, name: str) -> Any:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        check_memory(file.metadata.num_rows * file.metadata.num_columns * _BYTES_PER_CELL, f"to read {name}")
        return file.read()
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{name}: this Parquet file is cut short or damaged ({error})") from None


def to_columns(arrays: Mapping[str, Any]) -> dict[str, Column]:
    """For Arrow's chunked arrays, by role."""
    found: dict[str, Column] = {}
    texts = [
        role for role, each in arrays.items() if len(each) >= _MANY and not each.null_count and _is_text(each.type)
    ]
    for roles in groups_of(texts, arrays):
        text, codes = join([Coder(len(roles)).append(_as_strings(arrays[role]) for role in roles)], b"\0")
        cells = text.decode().split("\0")[:-1]
        if len(cells) == 1 + max(each.max() for each in codes):  # unless a name holds that byte
            found |= {role: Coded(cells=cells, codes=own) for role, own in zip(roles, codes, strict=True)}
    for role in arrays.keys() - found:
        values = to_numbers(arrays[role])
        found[role] = Coded.of(arrays[role].to_pylist()) if values is None else values
    return found


def to_numbers(array: Any) -> Numbers | None:
    """With nan for a null. None if it holds no numbers, or has nulls beside integers that floats would round."""
    if not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
        return None
    values = _numbers(array)
    if not array.null_count:
        return values
    values = np.where(_validity(array), values, np.nan)
    return values if pa.types.is_floating(array.type) or largest(np.nan_to_num(values)) < EXACT_IN_A_FLOAT else None


def groups_of(roles: Container[str], in_order: Iterable[str]) -> list[list[str]]:
    """The columns that will share their cells. Those of names do, so that each name is looked up only once."""
    chosen = [role for role in in_order if role in roles]
    groups = [[role for role in chosen if role in NAME_ROLES], *([role] for role in chosen if role not in NAME_ROLES)]
    return list(filter(None, groups))


class Coder:
    """Codes some of Arrow's columns of strings together, a piece of each at a time.

    Arrow's own `dictionary_encode` takes several times as long as reading the file.
    """

    def __init__(self, columns: int) -> None:
        self.vocabulary = new_vocabulary()
        self.codes: list[list[Indices]] = [[] for _ in range(columns)]

    def append(self, arrays: Iterable[Any]) -> "Coder":
        for array, codes in zip(arrays, self.codes, strict=True):
            for chunk in filter(len, array.chunks):
                _, offsets, text = chunk.buffers()
                letters = np.frombuffer(text or b"", np.uint8)
                ends = np.frombuffer(offsets, _OFFSETS[array.type], chunk.offset + len(chunk) + 1)[chunk.offset :]
                for begin in range(0, len(chunk), _SLICE):
                    self.vocabulary, some = add_words(self.vocabulary, letters, ends[begin : begin + _SLICE + 1])
                    codes.append(some)
        return self


def join(coders: Sequence[Coder], separator: bytes) -> tuple[bytes, list[Indices]]:
    """For coders that each had some rows: the distinct cells, each followed by `separator`, and each column's codes."""
    whole = coders[0].vocabulary
    in_whole: list[Indices] = [np.arange(whole.size, dtype=np.int32)]
    for coder in coders[1:]:
        whole, numbers = add_words(whole, *words_of(coder.vocabulary))
        in_whole.append(numbers)
    order, columns = Order(whole), []
    for parts in zip(*(coder.codes for coder in coders), strict=True):
        for part, numbers in zip(parts, in_whole, strict=True):
            for codes in part:
                order.renumber(codes, numbers)
        columns.append(np.concatenate([codes for part in parts for codes in part]))
    return order.text(separator), columns


def from_numbers(values: Numbers) -> Any:
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, [None, pa.py_buffer(values)])


def from_texts(texts: Sequence[str]) -> Any:
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return pa.Array.from_buffers(
        pa.large_string(), len(texts), [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))]
    )


def _is_text(kind: Any) -> bool:
    return _is_text(kind.value_type) if pa.types.is_dictionary(kind) else "string" in str(kind).partition("<")[0]


def _as_strings(array: Any) -> Any:
    if array.type in _OFFSETS:
        return array
    if pa.types.is_dictionary(array.type):  # Arrow can't take from a dictionary of views
        array = array.cast(pa.dictionary(pa.int64(), pa.large_string()))
    return array.cast(pa.large_string())


def _numbers(array: Any) -> Numbers:
    kind = "f" if pa.types.is_floating(array.type) else "i" if pa.types.is_signed_integer(array.type) else "u"
    dtype = np.dtype(f"{kind}{array.type.bit_width // 8}")
    chunks = (each for each in array.chunks if len(each))
    parts = [np.frombuffer(each.buffers()[1], dtype, len(each), each.offset * dtype.itemsize) for each in chunks]
    return np.concatenate([np.zeros(0, dtype), *parts])


def _validity(array: Any) -> Numbers:
    def of(chunk: Any) -> Numbers:
        if not chunk.null_count:
            return np.ones(len(chunk), np.bool_)
        bits = np.unpackbits(np.frombuffer(chunk.buffers()[0], np.uint8), bitorder="little")
        return bits[chunk.offset : chunk.offset + len(chunk)].view(np.bool_)

    return np.concatenate(list(map(of, array.chunks)))
