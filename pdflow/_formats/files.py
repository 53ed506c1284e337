"""Bytes in and out of files: standard streams, compression, encodings and atomic writes."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import re
import secrets
import shutil
import stat
import sys
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

from pdflow._checks import UNCHECKED_BYTES, check_memory
from pdflow._errors import InputError
from pdflow._text import escape

FilePath = str | os.PathLike[str] | IO[Any]  # "-" is a standard stream

_STANDARD_STREAM = "-"
_CHUNK = 1 << 20  # bytes read at a time; `python -m bench files` measures reading
_GZIP_LEVEL = 6  # the gzip program's default
_LONGEST_LINE = 1 << 24
_ORDINARY_INFLATION, _ANY_INFLATION = 50, 1 << 26  # times, and bytes: data that inflate beyond both are measured first
_LEAST_MEASURED = 1 << 29  # bytes, before the rest is taken to be like them
_BYTES_PER_LINE = 64  # at least, in the arrays that a line becomes
# For the bytes that are not UTF-8. The five that the code page lacks are escaped, so that names stay distinct.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}
_NOT_WESTERN = re.compile(r"[\udc80-\udcff][^\0-\x7f]{3}")  # a run of accents
ZIP, PARQUET = b"PK\x03\x04", b"PAR1"  # how such files start
_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")  # .xlsx and .ods, and .xls
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    # No name or time in the header, so that equal data gives equal files.
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=_GZIP_LEVEL, fileobj=file, mtime=0),
    ".bz2": lambda file: bz2.open(file, "wb"),  # noqa: SIM115
    ".xz": lambda file: lzma.open(file, "wb"),  # noqa: SIM115
}
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def is_path(given: Any) -> bool:
    return isinstance(given, str | bytes | os.PathLike)


def display_name(path: FilePath) -> str:
    """What messages call the input at `path`."""
    name = _as_string(path)
    return "standard input" if name == _STANDARD_STREAM else escape(name)


def is_terminal(path: FilePath) -> bool:
    """Whether what is written to `path` is shown and not stored. Any device, such as /dev/tty, is taken to show it."""
    name = _as_string(path)
    if not is_path(path):
        return False
    if name == _STANDARD_STREAM:
        return sys.stdout.isatty()
    try:
        return stat.S_ISCHR(os.stat(name).st_mode)
    except OSError:
        return False


def split_sheet(path: Any) -> tuple[Any, str | None]:
    """A workbook and one of its sheets, if the path is as `book.xlsx#Lanes`. Otherwise the path and None."""
    book, mark, sheet = _as_string(path).rpartition("#")
    return (book, sheet) if mark and os.path.isfile(book) and not os.path.exists(path) else (path, None)


def suffix(path: FilePath) -> str:
    """The suffix that says what a file holds, in lower case: ".csv" for `arcs.CSV.gz`."""
    stem, last = os.path.splitext(_as_string(path).lower())
    return os.path.splitext(stem)[1] if last in _COMPRESSORS else last


def decode(data: bytes, name: str) -> str:
    """The text of the bytes that `read_text` gave for the file `name`, with "\\n" for every line end.

    What is neither Unicode nor marked as such is taken to be in Windows code page 1252. Raises InputError.
    """
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{name}: this is a workbook or a zip archive, not text; save the sheet as CSV, or as .xlsx")
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape")
        if _NOT_WESTERN.search(text):
            warnings.warn(f"{name}: read as Windows-1252; if names look wrong, save it as UTF-8", stacklevel=2)
        text = text.translate(_WINDOWS_1252)
    # A byte-order mark is left by joining files, and DOS ends a file with Ctrl-Z.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").removesuffix("\x1a")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{name}, line {line}: binary data where text was expected")
    return text


def read_text(path: FilePath) -> bytes:
    """The contents of a file, or of standard input for "-": decompressed, and in an encoding that extends ASCII.

    Raises InputError if it cannot be read, would fill the memory, or has a line of more than 16 MiB.
    """
    name = display_name(path)
    try:
        return _recode(_decompress(_read_raw(path, name), name), name)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"not enough memory to read {name}") from None


def write_chunks(path: FilePath, chunks: Iterable[bytes]) -> None:
    """Write a file whole or not at all, compressed if its suffix says so. "-" is standard output."""
    name = _as_string(path)
    if not is_path(path):
        return _write_to_file(path, chunks, escape(name))
    compressor = _COMPRESSORS.get(os.path.splitext(name)[1].lower(), contextlib.nullcontext)
    try:
        with _open_output(name) as file, compressor(file) as output:
            for chunk in chunks:
                output.write(chunk)
    except BrokenPipeError:
        raise  # a reader such as `head` has closed the pipe, which is no mistake of the user's
    except OSError as error:
        raise InputError(f"{escape(name)}: cannot be written: {error.strerror or error}") from None


def _write_to_file(file: Any, chunks: Iterable[bytes], name: str) -> None:
    """An open file is written where it stands, uncompressed, and stays open."""
    is_text = isinstance(file, io.TextIOBase) or getattr(file, "encoding", None) is not None
    try:
        for chunk in chunks:
            file.write(chunk.decode("utf-8-sig") if is_text else chunk)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be written: {error}") from None


def _as_string(path: FilePath) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        if not (hasattr(path, "read") or hasattr(path, "write")):
            raise InputError(f"expected a path or an open file, not a {type(path).__name__}")
        return own if isinstance(own := getattr(path, "name", None), str) and own else "the file"
    name = os.fsdecode(path)
    if not name or "\0" in name:
        raise InputError(f"{name!r} is not a file name")
    return name


def _read_raw(path: Any, name: str) -> bytes:
    if not is_path(path):
        try:
            return _read_all(path, name)
        except InputError:
            raise
        except (ValueError, EOFError) as error:  # it is closed, or can't decode or inflate its own bytes
            raise InputError(f"{name}: cannot be read: {error}") from None
    if _as_string(path) != _STANDARD_STREAM:
        with open(path, "rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > _CHUNK:  # then it is read at once, with no copy
                check_memory(2 * size, f"to read {name}")
                if _has_short_lines(data := file.read()):
                    return data
                return _read_all(io.BytesIO(data), name)
            return _read_all(file, name)
    if sys.stdin is None:
        raise InputError(f"{name}: cannot be read: it is closed")
    return _read_all(sys.stdin.buffer, name)


def _has_short_lines(data: bytes) -> bool:
    """Whether it surely has none that is too long."""
    half = _LONGEST_LINE // 2
    return all(data.find(b"\n", begin, begin + half) >= 0 for begin in range(0, len(data) - half, half))


def _chunks(file: IO[Any]) -> Iterator[bytes]:
    """Up to the end, unless a line is endless. A workbook and a Parquet file have no lines."""
    unbroken, has_lines = 0, None  # bytes since the last line end
    while chunk := file.read(_CHUNK):
        chunk = chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk
        has_lines = not chunk.startswith((ZIP, PARQUET)) if has_lines is None else has_lines
        last_end = chunk.rfind(b"\n") if b"\n" in chunk else chunk.rfind(b"\r")
        unbroken = len(chunk) - 1 - last_end if last_end >= 0 else unbroken + len(chunk)
        if has_lines and unbroken > _LONGEST_LINE:
            raise _LineTooLong
        yield chunk


class _LineTooLong(Exception):
    pass


class _InflatesFast(Exception):
    pass


def _too_long(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line}: the line is too long, at more than {_LONGEST_LINE >> 20} MiB")


def after_line(data: bytes, position: int, lines: int = 1) -> int:
    """Where the line at `position` ends, with its line end, or the last of so many `lines` does."""
    found = re.compile(rb"(?:[^\r\n]*+(?:\r\n?|\n|\Z)){,%d}" % lines).match(data, position)
    assert found  # it matches the empty string
    return found.end()


def count_line_ends(text: bytes) -> int:
    return text.count(b"\n") or text.count(b"\r")


def _read_all(file: IO[Any], name: str, watch: Callable[[int], None] = lambda _: None) -> bytes:
    """`watch` is told the size so far, and may raise. Raises InputError if they would fill the memory."""
    whole, checked = io.BytesIO(), 0  # bytes, at the last check of memory
    try:
        for chunk in _chunks(file):
            whole.write(chunk)
            watch(whole.tell())
            if (size := whole.tell()) > checked + UNCHECKED_BYTES:
                check_memory(2 * size, f"to read {name}")  # growing may copy them, and the arrays come after
                checked = size
    except _LineTooLong:
        raise _too_long(name, 1 + count_line_ends(whole.getvalue())) from None
    return whole.getvalue()


def _decompress(data: bytes, name: str) -> bytes:
    if (opener := next((each for magic, each in _DECOMPRESSORS.items() if data.startswith(magic)), None)) is None:
        return data
    packed = io.BytesIO(data)

    def watch(size: int) -> None:
        if size > max(_ORDINARY_INFLATION * packed.tell(), _ANY_INFLATION):
            raise _InflatesFast

    try:
        with contextlib.suppress(_InflatesFast):
            return _read_all(opener(packed), name, watch)
        _check_inflated_size(data, opener, name)
        return _read_all(opener(io.BytesIO(data)), name)
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name}: the compressed data is cut short or damaged ({error})") from None


def _check_inflated_size(data: bytes, opener: Callable[..., Any], name: str) -> None:
    """Inflate it without keeping it, so that a small file can't fill the memory before it is refused."""
    packed, size, lines = io.BytesIO(data), 0, 0
    try:
        for count, chunk in enumerate(_chunks(opener(packed))):
            size, lines = size + len(chunk), lines + count_line_ends(chunk)
            if count % (UNCHECKED_BYTES // _CHUNK) == 0:
                share_read = packed.tell() / len(data) if size > _LEAST_MEASURED else 1
                check_memory(int((2 * size + _BYTES_PER_LINE * lines) / share_read), f"to read {name}")
    except _LineTooLong:
        raise _too_long(name, 1 + lines) from None


def _recode(data: bytes, name: str) -> bytes:
    encoding = _wide_encoding(data)
    if encoding is None:
        return data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        raise InputError(f"{name}: starts as {encoding.upper()} text, but has {error.reason}") from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, ASCII characters in UTF-16 alternate with zeros.
    zeros = tuple(byte == 0 for byte in data[:4])
    unmarked: dict[tuple[bool, ...], str] = {(False, True) * 2: "utf-16-le", (True, False) * 2: "utf-16-be"}
    return unmarked.get(zeros)


@contextlib.contextmanager
def _open_output(name: str) -> Iterator[IO[bytes]]:
    if name == _STANDARD_STREAM:
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif os.path.exists(name) and not (os.path.isfile(name) and os.access(name, os.W_OK)):
        # A pipe or a device is written in place. A folder or a read-only file gets the system's refusal.
        with open(name, "wb") as file:
            yield file
    else:
        with _replacing(os.path.realpath(name)) as file:
            yield file


@contextlib.contextmanager
def _replacing(target: str) -> Iterator[IO[bytes]]:
    """A new file that takes the place and permissions of `target` once it is complete."""
    temporary = os.path.join(os.path.dirname(target), f".pdflow-{secrets.token_hex(6)}.tmp")
    try:
        with open(temporary, "xb") as file:
            yield file
        with contextlib.suppress(OSError):  # there is no old file, or the file system has no permissions
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
