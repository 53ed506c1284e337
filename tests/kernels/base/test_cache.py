"""The compile cache can only cost time. Each run is a new process, on a small package of kernels."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

# Starting Numba takes far longer than a run, so the runs are forks of one process that has started it.
LAUNCHER = """
import json, os, signal, sys
import numba, numpy, pdflow.kernels.base.jit

numba.njit(lambda values: values[0])(numpy.zeros(1))
for line in sys.stdin:
    folder, variables, program, copies = json.loads(line)
    for _ in range(copies):
        if not os.fork():
            signal.alarm(120)
            os.chdir(folder)
            os.environ.update(variables)
            numba.config.reload_config()
            try:
                exec(program, {})
            except BaseException as error:
                print(repr(error), end=";")
            sys.stdout.flush()
            os._exit(0)
    print(*filter(None, [os.wait()[1] for _ in range(copies)]), flush=True)
"""
KERNEL = """
from pdflow.kernels.base.jit import kernel
{imports}

@kernel
def answer(record, values, index):
    return {constant} + record.second + values[index]
"""
RECORD = "from typing import NamedTuple\nclass Record(NamedTuple):\n    {}: int\n    {}: int\n"
RUN = """
import numpy as np
from toy.kernels.main import answer
from toy.records import Record

try:
    result = answer(Record(first=10, second=20), np.zeros(2, np.int64)[:1], {index})
except IndexError:
    result = "IndexError"
print(f"{{result}} {{'loaded' if answer.stats.cache_hits else 'compiled'}};", end="")
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))\n"


class Toy:
    """A package whose kernel returns 20 plus a constant from a subfolder."""

    def __init__(self, folder, launcher):
        self.folder, self.launcher = folder, launcher
        for package in ("", "kernels", "kernels/deep"):
            self.write(f"{package}/__init__.py".lstrip("/"), "")
        self.write("records.py", RECORD.format("first", "second"))
        self.write("kernels/deep/middle.py", "from toy.kernels.deep.constants import VALUE\n")
        self.use("from toy.kernels.deep.constants import VALUE", "VALUE")
        self.set_constant(1)

    def write(self, name, text):
        path = self.folder / "toy" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)

    def use(self, imports, constant):
        self.write("kernels/main.py", KERNEL.format(imports=imports, constant=constant))

    def set_constant(self, value):
        self.write("kernels/deep/constants.py", f"VALUE = {value}\n")

    def run(self, first="", index=0, copies=1, **variables):
        variables["XDG_CACHE_HOME"] = str(self.folder / "home")
        order = [str(self.folder), variables, first + RUN.format(index=index), copies]
        print(json.dumps(order), file=self.launcher.stdin, flush=True)
        return self.launcher.stdout.readline().strip(";\n")

    def entries(self):
        return sorted(path for path in self.folder.rglob("*") if path.suffix in (".kernel", ".tmp"))


@pytest.fixture(scope="module")
def launcher():
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-B", "-c", LAUNCHER], env=environment, **pipes) as process:
        yield process


@pytest.fixture
def toy(tmp_path, launcher):
    return Toy(tmp_path, launcher)


@pytest.mark.parametrize(
    ("imports", "constant"),
    [
        ("from toy.kernels.deep.middle import (\n    VALUE,\n)", "VALUE"),
        ("from toy.kernels.deep import constants as renamed", "renamed.VALUE"),
        ("import os, toy.kernels.deep.constants", "toy.kernels.deep.constants.VALUE"),
        ("if True:\n    from .deep.constants import VALUE", "VALUE"),
    ],
    ids=["indirect", "module", "dotted", "relative"],
)
def test_a_change_in_an_imported_module_replaces_the_entry(toy, imports, constant):
    toy.use(imports, constant)
    assert toy.run() == "21 compiled"
    toy.set_constant(2)
    assert toy.run() == "22 compiled"
    assert len(toy.entries()) == 1


def test_a_failed_write_leaves_no_old_code_to_run(toy):
    assert toy.run() == "21 compiled"
    old = toy.entries()
    toy.set_constant(2)
    assert toy.run(FULL_DISK) == "22 compiled"
    assert toy.entries() == old
    assert toy.run() == "22 compiled"
    assert toy.run() == "22 loaded"


def test_a_damaged_entry_is_a_miss_and_is_replaced(toy):
    assert toy.run() == "21 compiled"
    (entry,) = toy.entries()
    whole = entry.read_bytes()
    code = whole.index(b"\x7fELF") + 100 if sys.platform == "linux" else len(whole) // 2
    for content in (b"", whole[: len(whole) // 2], whole[:code] + bytes(64) + whole[code + 64 :]):
        entry.write_bytes(content)
        assert toy.run() == "21 compiled"
    assert toy.run() == "21 loaded"


def test_an_entry_that_can_be_neither_read_nor_replaced_is_saved_elsewhere(toy):
    assert toy.run() == "21 compiled"
    (entry,) = toy.entries()
    entry.unlink()
    entry.mkdir()  # permissions would not stop root
    assert toy.run() == "21 compiled"
    assert toy.run() == "21 loaded"


def test_no_folder_need_be_writable(toy):
    for blocked in ("home", "toy/kernels/__pycache__"):
        (toy.folder / blocked).touch()
    assert toy.run() == "21 compiled"
    assert not toy.entries()


def test_a_record_may_be_reordered_or_renamed(toy):
    """The kernel's module does not import the record's."""
    assert toy.run() == "21 compiled"
    toy.write("records.py", RECORD.format("second", "first"))
    assert toy.run() == "21 compiled"
    toy.write("records.py", RECORD.format("second", "first").replace("Record", "Renamed") + "Record = Renamed\n")
    assert toy.run() == "21 compiled"


def test_two_processes_may_compile_at_once(toy):
    meet = (
        "import os, time, toy.kernels.main\n"
        "open(f'{os.getpid()}.ready', 'w').close()\n"
        "while sum(name.endswith('.ready') for name in os.listdir()) < 2: time.sleep(0.001)\n"
    )
    assert [report.split()[0] for report in toy.run(meet, copies=2).split(";")] == ["21", "21"]
    assert len(toy.entries()) == 1
    assert toy.run() == "21 loaded"


def test_code_with_and_without_bounds_checks_is_kept_apart(toy):
    assert toy.run(index=1) == "21 compiled"
    assert toy.run(index=1, NUMBA_BOUNDSCHECK="1") == "IndexError compiled"
    assert toy.run(index=1) == "21 loaded"


def test_numba_cache_dir_is_heeded(toy):
    chosen = toy.folder / "chosen"
    assert toy.run(NUMBA_CACHE_DIR=str(chosen)) == "21 compiled"
    assert [chosen in entry.parents for entry in toy.entries()] == [True]


def test_kernels_in_a_zip_file_are_cached(toy):
    with zipfile.ZipFile(toy.folder / "toy.zip", "w") as archive:
        for path in (toy.folder / "toy").rglob("*.py"):
            archive.write(path, path.relative_to(toy.folder))
    zipped = "import sys; sys.path[0] = 'toy.zip'\n"
    assert toy.run(zipped) == "21 compiled"
    assert toy.run(zipped) == "21 loaded"


def test_portable_code_serves_a_processor_that_has_none_of_its_own(toy):
    portable = "from numba.core import codegen, registry\n"
    portable += "registry.cpu_target.target_context._internal_codegen = codegen.JITCPUCodegen('portable')\n"
    assert toy.run(portable, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == "21 compiled"
    assert toy.run() == "21 loaded"
