"""The manual's examples run, and its links lead somewhere.

A page's `python` and `pycon` blocks share a namespace; `console` blocks run pdflow.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from pdflow._cli import main

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```(python|pycon|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [page for page in MANUAL if BLOCK.search(page.read_text())]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def check_session(text, namespace):
    session = doctest.DocTestParser().get_doctest(text, namespace, "example", None, 0)
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(session, clear_globs=False).failed
    namespace.update(session.globs)


def check_commands(text, capsys):
    for example in re.split(r"^\$ pdflow ", text, flags=re.MULTILINE)[1:]:
        arguments, _, expected = example.partition("\n")
        capsys.readouterr()
        code = main(shlex.split(arguments))
        printed = capsys.readouterr()
        assert doctest.OutputChecker().check_output(expected, printed.err if code else printed.out, FLAGS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for kind, text in BLOCK.findall(page.read_text()):
        if kind == "python":
            exec(text, namespace)
        elif kind == "pycon":
            check_session(text, namespace)
        else:
            check_commands(text, capsys)


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / (file or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)
