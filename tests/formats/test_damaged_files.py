"""Valid files with random damage: each gives an answer or an error of pdflow's, and the parser stays in bounds."""

import contextlib
import gzip
import random
import runpy

import numba
import numpy as np
import pytest

import pdflow
from pdflow._cli.solving import solve_problem, verify_problem
from pdflow._formats import records
from pdflow._formats.dimacs import read_problem
from pdflow._formats.tables.matrix import read_matrix
from pdflow._formats.tables.reading import Reading
from pdflow._solver import Call
from pdflow.kernels import text
from pdflow.kernels.base import jit

PROBLEMS = {
    "a.min": b"c note\np min 3 3\nn 1 40\nn 3 -40\na 1 2 0 50 7\na 2 3 10 inf -12\na 1 3 0 9.5 1e-05\n",
    "a.max": b"p max 3 2\nn 1 s\nn 3 t\na 1 2 50\na 2 3 6.25\n",
    "a.asn": b"p asn 4 3\nn 1\nn 2\na 1 3 5\na 2 3 -1\na 2 4 7\n",
    "a.csv": 'Title\nfrom;to;cost;min;max\n007;"é;b";1,5;-2;\n"é;b";007;-2;0;1.200\n'.encode(),
    "wide.csv": "from,to,cost,cap\na,b,-1,4\nb,a,0.5,inf\n".encode("utf-16"),
    "a.csv.gz": gzip.compress(b"from,to,cost\na,b,1\n", mtime=0),
}
PIECES = [bytes([byte]) for byte in b'0129-+.,; \t\n\r"#acnpe{[\0\x1a\xff'] + [b"inf", b"e-", b"e99", b"9" * 19]


def damaged(data, seed, count):
    draw = random.Random(seed)
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(draw.randint(1, 3)):
            start, other = draw.randint(0, len(copy)), draw.randrange(len(data))
            removed = draw.choice([0, 0, 1, 1, 1, 5, len(copy)])
            copy[start : start + removed] = draw.choice([b"", data[other : other + 9], *draw.sample(PIECES, 4)])
        yield bytes(copy)


@pytest.fixture(scope="module", autouse=True)
def checked_parser():
    """The parser's source compiled afresh with bounds checks, in the place of the one without."""
    with pytest.MonkeyPatch.context() as patch:
        for decorator in ("kernel", "inline"):
            patch.setattr(jit, decorator, numba.njit(boundscheck=True))
        parser = runpy.run_path(text.__file__)["parse_records"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(records, "parse_records", parser)
        yield parser


def test_the_bounds_checks_are_on(checked_parser):
    tables, places = (np.zeros((2, 1), np.int64),) * 2, (np.zeros((2, 1), np.int16),) * 2
    kinds, counts = np.zeros((2, 3), np.int64), np.zeros(2, np.int64)
    with pytest.raises(IndexError):
        checked_parser(np.frombuffer(b"c no line end", np.uint8), 0, kinds, tables, places, counts)


def count_refusals(path, data, read, count=300):
    refusals = 0
    for variant in damaged(data, path.name, count):
        path.write_bytes(variant)
        try:
            read(path)
        except pdflow.InputError:
            refusals += 1
    assert 0 < refusals < count


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", PROBLEMS)
def test_problems(tmp_path, name):
    def solve(path):
        problem = read_problem(path, None, Reading(), ("min", "max", "asn"))
        with contextlib.suppress(pdflow.InfeasibleError, pdflow.UnboundedError):
            verify_problem(problem, solve_problem(problem, Call(workers=1)))

    count_refusals(tmp_path / name, PROBLEMS[name], solve)


@pytest.mark.parametrize("name", ["plan.sol", "plan.csv", "plan.json"])
def test_solutions(tmp_path, name):
    def verify(path):
        with contextlib.suppress(pdflow.VerificationError):
            pdflow.verify(network, pdflow.read_solution(network, path))

    network = pdflow.Network([0, 0, 1], [1, 1, 2], [1, 2.5, 3], [5, 0, -5], [3, 9, 9])
    pdflow.write_solution(network, pdflow.solve(network), tmp_path / name)
    count_refusals(tmp_path / name, (tmp_path / name).read_bytes(), verify)


def test_matrices(tmp_path):
    count_refusals(tmp_path / "matrix.txt", b"title\n1, -0.5\n2e3, 4\n", lambda path: read_matrix(path, Reading()))
