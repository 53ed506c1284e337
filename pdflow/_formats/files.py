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

FilePath = str | os.PathLike[str]

_STANDARD_STREAM = "-"
_CHUNK = 1 << 20  # bytes read at a time; `python -m bench files` measures reading
_GZIP_LEVEL = 6  # the gzip program's default
_LONGEST_LINE = 1 << 24
# For the bytes that are not UTF-8. The five that the code page lacks are escaped, so that names stay distinct.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}
_NOT_WESTERN = re.compile(r"[\udc80-\udcff][^\0-\x7f]{3}")  # a run of accents
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods, and .xls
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


def display_name(path: FilePath) -> str:
    """What messages call the input at `path`."""
    name = _as_string(path)
    return "standard input" if name == _STANDARD_STREAM else escape(name)


def is_terminal(path: FilePath) -> bool:
    """Whether what is written to `path` is shown and not stored. Any device, such as /dev/tty, is taken to show it."""
    name = _as_string(path)
    if name == _STANDARD_STREAM:
        return sys.stdout.isatty()
    try:
        return stat.S_ISCHR(os.stat(name).st_mode)
    except OSError:
        return False


def suffix(path: FilePath) -> str:
    """The suffix that says what a file holds, in lower case: ".csv" for `arcs.CSV.gz`."""
    stem, last = os.path.splitext(_as_string(path).lower())
    return os.path.splitext(stem)[1] if last in _COMPRESSORS else last


def read_decoded(path: FilePath) -> str:
    """The text of a file, as `read_text` finds it, with "\\n" for every line end. Raises InputError.

    What is neither Unicode nor marked as such is taken to be in Windows code page 1252.
    """
    return decode(read_text(path), display_name(path))


def decode(data: bytes, name: str) -> str:
    """What `read_decoded` makes of the bytes that `read_text` gave for the file `name`."""
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{name}: this is a workbook or a zip archive, not text; save the sheet as CSV")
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
        return _recode(_decompress(_read_raw(_as_string(path), name), name), name)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"not enough memory to read {name}") from None


def write_chunks(path: FilePath, chunks: Iterable[bytes]) -> None:
    """Write a file whole or not at all, compressed if its suffix says so. "-" is standard output."""
    name = _as_string(path)
    compressor = _COMPRESSORS.get(os.path.splitext(name)[1].lower(), contextlib.nullcontext)
    try:
        with _open_output(name) as file, compressor(file) as output:
            for chunk in chunks:
                output.write(chunk)
    except BrokenPipeError:
        raise  # a reader such as `head` has closed the pipe, which is no mistake of the user's
    except OSError as error:
        raise InputError(f"{escape(name)}: cannot be written: {error.strerror or error}") from None


def _as_string(path: FilePath) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    name = os.fsdecode(path)
    if not name or "\0" in name:
        raise InputError(f"{name!r} is not a file name")
    return name


def _read_raw(path: str, name: str) -> bytes:
    if path != _STANDARD_STREAM:
        with open(path, "rb") as file:
            return _read_all(file, name)
    if sys.stdin is None:
        raise InputError(f"{name}: cannot be read: it is closed")
    return _read_all(sys.stdin.buffer, name)


def _read_all(file: IO[bytes], name: str) -> bytes:
    """Read to the end, unless the stream or one of its lines is endless, or expands past what could be parsed."""
    size = checked = 0  # bytes read, now and at the last check of memory
    chunks: list[bytes] = []
    unbroken = 0  # bytes since the last line end
    while chunk := file.read(_CHUNK):
        last_end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        unbroken = len(chunk) - 1 - last_end if last_end >= 0 else unbroken + len(chunk)
        if unbroken > _LONGEST_LINE:
            line = 1 + max(sum(part.count(end) for part in chunks) for end in (b"\n", b"\r"))
            raise InputError(f"{name}, line {line}: the line is too long, at more than {_LONGEST_LINE >> 20} MiB")
        chunks.append(chunk)
        size += len(chunk)
        if size > checked + UNCHECKED_BYTES:
            check_memory(2 * size, f"to read {name}")  # joining the chunks copies them, and the arrays come after
            checked = size
    return b"".join(chunks)


def _decompress(data: bytes, name: str) -> bytes:
    for magic, decompressor in _DECOMPRESSORS.items():
        if data.startswith(magic):
            try:
                with decompressor(io.BytesIO(data)) as file:
                    return _read_all(file, name)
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
