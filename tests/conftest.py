"""Fixtures for every test. Starting workers takes longer than most solves, so the solvers last for the whole run."""

import functools

import pytest
from helpers import PARALLEL_METHODS

import pdflow
from pdflow._solver.methods import finish

WORKER_COUNTS = (1, 2, 8)
SETTINGS = [
    *[("pd", 1, relax) for relax in (False, True)],
    *[(method, count, relax) for count in WORKER_COUNTS for method in PARALLEL_METHODS for relax in (False, True)],
    ("simplex", 1, False),
    ("scaling", 1, False),
    ("parallel-scaling", 8, False),
    ("auto", 2, False),
]


def _setting_name(setting):
    method, workers, relax = setting
    return f"{method}-{workers}" + ("-relax" if relax else "")


@pytest.fixture(autouse=True)
def repairs():
    """The feasible problems whose result from the simplex or scaling had to be repaired.

    The answer is right all the same, so no other check would notice. A test fails if any are left in the list.
    """

    def noted(call, problem, flow, price):
        outcome = repair(call, problem, flow, price)
        if outcome.finished:
            problems.append(problem)
        return outcome

    problems, repair = [], finish.repair
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(finish, "repair", noted)
        yield problems
    assert not problems, "the finishing step repaired a result of the simplex or scaling"


@pytest.fixture(scope="session")
def solvers():
    """A `Solver` for each worker count."""
    by_count = {count: pdflow.Solver(count) for count in WORKER_COUNTS}
    yield by_count
    for solver in by_count.values():
        solver.close()


@pytest.fixture(params=SETTINGS, ids=_setting_name)
def solve(request, solvers):
    """`solve(network, ...)` by each method in turn, at each worker count, with and without relaxation."""
    method, workers, relax = request.param
    # The limit turns a solve that never ends into a failure. It allows for compiling on a busy machine.
    return functools.partial(solvers[workers].solve, method=method, relax=relax, time_limit=300)
