import gzip
import io
import sys
import types

import pytest

from pdflow import InputError
from pdflow._formats.files import decode, read_text, write_chunks

TEXT = b"p min 0 0\n" * 100


def read_decoded(path):
    return decode(read_text(path), str(path))


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz"])
def test_compression_is_written_by_suffix_and_read_by_content(tmp_path, suffix):
    write_chunks(tmp_path / f"out{suffix}", [TEXT[:7], TEXT[7:]])
    path = (tmp_path / f"out{suffix}").rename(tmp_path / "renamed")
    assert path.stat().st_size < len(TEXT)
    assert read_text(path) == TEXT
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(InputError, match="renamed: the compressed data is cut short"):
        read_text(path)


def test_data_that_expands_past_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("pdflow.sched.host.available_memory", lambda: 20 << 20)
    write_chunks(tmp_path / "out.gz", [b"\n" * (20 << 20)])
    with pytest.raises(InputError, match="not enough memory to read .*out.gz: it needs about"):
        read_text(tmp_path / "out.gz")


def test_an_endless_line_is_refused_early(monkeypatch):
    class Endless:
        given = 0

        def read(self, size):
            self.given += size
            return b"7" * size if self.given > size else b"one\ntwo\n"

    monkeypatch.setattr(sys, "stdin", types.SimpleNamespace(buffer=Endless()))
    with pytest.raises(InputError, match="standard input, line 3: the line is too long"):
        read_text("-")
    assert sys.stdin.buffer.given < 20 * 2**20


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_decoded_text(tmp_path, encoding):
    (tmp_path / "text").write_bytes("Orléans\r\n5 €\r".encode(encoding))
    assert read_decoded(tmp_path / "text") == "Orléans\n5 €\n"


def test_other_code_pages(tmp_path):
    (tmp_path / "joined").write_bytes("é".encode() + " é".encode("cp1252"))
    assert read_decoded(tmp_path / "joined") == "é é"
    (tmp_path / "cyrillic").write_bytes("Москва".encode("cp1251"))
    with pytest.warns(UserWarning, match="save it as UTF-8"):
        read_decoded(tmp_path / "cyrillic")


def test_half_a_wide_character_is_refused(tmp_path):
    (tmp_path / "wide").write_bytes(TEXT.decode().encode("utf-16")[:-1])
    with pytest.raises(InputError, match="UTF-16 text, but has truncated data"):
        read_text(tmp_path / "wide")


def test_a_dash_is_the_standard_stream(monkeypatch, capsysbinary):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT))))
    write_chunks("-", [read_text("-")])
    assert capsysbinary.readouterr().out == TEXT


@pytest.mark.parametrize("name", ["missing/file", "."])
def test_unusable_paths(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / name)
    with pytest.raises(InputError, match="cannot be written"):
        write_chunks(tmp_path / name, [TEXT])


@pytest.mark.parametrize("path", [None, 0, "", "a\0b"])
def test_things_that_are_not_paths(path):
    with pytest.raises(InputError):
        read_text(path)


def test_an_interrupted_write_leaves_only_the_old_file(tmp_path):
    def chunks():
        yield TEXT
        raise KeyboardInterrupt

    (tmp_path / "out").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        write_chunks(tmp_path / "out", chunks())
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_write_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_chunks(link, [TEXT])
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (TEXT, 0o600)
