"""Bytes in and out of files: standard streams, compression, encodings and atomic writes."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

import psutil

from pdflow._errors import InputError

FilePath = str | os.PathLike[str]

_STANDARD_STREAM = "-"
_CHUNK = 1 << 24
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    # No name or time in the header, so that equal data gives equal files.
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0),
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


def memory_size() -> int:
    return int(psutil.virtual_memory().total)


def display_name(path: FilePath) -> str:
    """What messages call the input at `path`."""
    name = _as_string(path)
    return "standard input" if name == _STANDARD_STREAM else name


def read_text(path: FilePath) -> bytes:
    """The contents of a file, or of standard input for "-": decompressed, and in an encoding that extends ASCII."""
    name = display_name(path)
    try:
        return _recode(_decompress(_read_raw(_as_string(path)), name), name)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{name}: too large for this machine's memory") from None


def write_chunks(path: FilePath, chunks: Iterable[bytes]) -> None:
    """Write a file whole or not at all, compressed if its suffix says so. "-" is standard output."""
    name = _as_string(path)
    compressor = _COMPRESSORS.get(os.path.splitext(name)[1].lower(), contextlib.nullcontext)
    try:
        with _open_output(name) as file, compressor(file) as output:
            for chunk in chunks:
                output.write(chunk)
    except BrokenPipeError:
        raise  # the reader has had enough, as `head` does: not the user's mistake
    except OSError as error:
        raise InputError(f"{name}: cannot be written: {error.strerror or error}") from None


def _as_string(path: FilePath) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    name = os.fsdecode(path)
    if not name or "\0" in name:
        raise InputError(f"{name!r} is not a file name")
    return name


def _read_raw(name: str) -> bytes:
    if name == _STANDARD_STREAM:
        return _read_all(sys.stdin.buffer)
    with open(name, "rb") as file:
        return _read_all(file)


def _read_all(file: IO[bytes]) -> bytes:
    """Read to the end, unless the stream is endless or expands past what could be parsed."""
    room = memory_size() // 3  # the chunks, their join, and then the arrays
    chunks = []
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        room -= len(chunk)
        if room < 0:
            raise MemoryError
    return b"".join(chunks)


def _decompress(data: bytes, name: str) -> bytes:
    for magic, decompressor in _DECOMPRESSORS.items():
        if data.startswith(magic):
            try:
                with decompressor(io.BytesIO(data)) as file:
                    return _read_all(file)
            except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{name}: the compressed data is cut short or damaged ({error})") from None
    return data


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
