"""Pickles of public classes that a release wrote keep loading, and what they hold keeps working."""

import dataclasses
import json
import pickle
import pickletools
import pkgutil
from fractions import Fraction
from math import inf
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import pdflow
from pdflow.problems.expansion import Step
from pdflow.problems.mesh import Route

RELEASE = Path(__file__).parent / "stored" / "7908679"
NAMES = sorted(path.stem for path in RELEASE.glob("pickles/*.pickle"))
# The dotted name of each class. Only a class has attributes.
CLASSES = [name for name, facts in json.loads((RELEASE / "interface.json").read_text()).items() if "has" in facts]

ARCS = {"tail": [0, 0, 1], "head": [1, 2, 2], "nodes": 3, "arcs": 3, "names": None}
CUT = {"value": 5, "flow": [3, 2, 3], "source_side": [True, True, False], "cut": [1, 2]}
ROUTE = Route(nodes=(0, 1, 2), links=(0, 1), share=1.0)
STEPS = Step(1, "widen", 1, 2, 2, 2), Step(2, "build", 0, 2, 1, 3)

VALUES = {
    "Network": ARCS | dict(cost=[1, 5, 2], supply=[5, 0, -5], capacity=[3, 2**63 - 1, 9], lower=[0, 1, 0]),
    "Network-real": ARCS
    | dict(cost=[0.1, 2.25, 1 / 3], supply=[2.5, 0, -2.5], capacity=[1.5, inf, 9], lower=[0, 0.25, 0]),
    "Network-float32": dict(supply=np.float32([0.1, 0.2, -0.3]).tolist()),
    "Network-named": dict(names=("Orléans", ("depot", 7))),
    "Network-dimacs": dict(tail=[0], head=[1], supply=[5, -5], names=None),
    "Solver": dict(workers=2),
    "Solution": dict(cost=19, flow=[3, 2, 3], price=[5, 2, 0]),
    "Solution-real": dict(cost=2.9, flow=[1.5, 1, 1.5], price=approx([2.25, 1 / 3, 0])),
    "Stats": dict(method="spd", workers=2, seconds=approx(23.1315986), augmentations=2, discarded=0),
    "WorkerStats": dict(accepted=2, discarded=0, searching=approx(4.3481e-5), copying=0, merging=0, waiting=0),
    "StressReport": dict(mode="deterministic", solves=3, merges=20, accepted=17, discarded=2, passed=True),
    "StressReport-failed": dict(
        failure="solve 0 (aspd1, 3 workers, 24 nodes, 74 arcs): the flow on arc 28 left its bounds",
        replay="pdflow stress --mode deterministic --seed 0 --first 0 --solves 1 --fault skip-check",
        passed=False,
    ),
    "Assignment": dict(cost=3, rows=[0, 1], cols=[1, 0], row_dual=[1, 2], col_dual=[0, 0]),
    "Transport": dict(cost=23, plan=[[1, 2], [0, 2]], supply_dual=[5, 6], demand_dual=[-4, 0]),
    "MaxFlow": CUT,
    "CheapestMaxFlow": CUT | dict(cost=19),
    "Shipment": dict(cost=10, flow=[4, 2], price=[1, 3, 0], supply=[4, 2, -6]),
    "Expansion": dict(cost=5, value=5, added=[0, 2, 1], flow=[4, 4, 1], steps=STEPS),
    "Step": dict(arc=1, action="widen", tail=1, head=2, added=2, cost=2),
    "Breakpoint": dict(value=2, cost=0, unit_cost=1),
    "Selection": dict(value=8, chosen=[False, False, True], bound=17, status="heuristic", optimal=False, gap=9 / 17),
    "Selection-optimal": dict(value=9, chosen=[True, True, False], bound=9, status="optimal", optimal=True, gap=0),
    "LagrangeanBound": dict(bound=Fraction(41, 4), multiplier=Fraction(9, 4), chosen=[False, False, True], cuts=2),
    "Detection": dict(bits=[1, 1], optimal=True, proved=True),
    "CutNetwork": dict(
        tail=[1, 0, 2], head=[2, 1, 3], capacity=approx([0.8, 1.3, 0.5]), source=0, sink=3, constant=approx(1.3)
    ),
    "ErrorRates": dict(
        snr=[0, 4],
        maximum_likelihood=[0.1, 0.02],
        mmse=[0.11, 0.02],
        decorrelator=[0.12, 0.02],
        matched_filter=[0.1, 0.05],
        single_user=approx([0.0786496, 0.01250082]),
        unproved=[0, 0],
        bits=100,
    ),
    "Routing": dict(
        scheme="mlu",
        utilization=0.5,
        bound=approx(0.5),
        bottleneck=0,
        links=[[0, 1], [1, 2]],
        flow=[[2, 0], [2, 0]],
        link_utilization=[0.5, 0.5],
        routes=(ROUTE,),
        optimal=True,
    ),
    "Route": dict(nodes=(0, 1, 2), links=(0, 1), share=1),
}
ERRORS = {
    "Error": ("it failed", dict(exit_code=1)),
    "InputError": ("arc 0 has head 7, but the nodes are 0 to 1 (one per supply)", dict(exit_code=2)),
    "InfeasibleError": ("node 1 must ship 5 but its arcs carry 3", dict(nodes=[0], shortfall=2)),
    "UnboundedError": (
        "each unit sent round arcs 0 and 1 lowers the cost by 1, and nothing limits that flow",
        dict(cycle=[0, 1]),
    ),
    "VerificationError": ("the solution states a cost of 20, but its flow costs 19", dict(exit_code=1)),
    "TimeLimitError": ("no optimum was found within the time limit of 0 s", dict(exit_code=3)),
    "WorkerError": ("the workers kept dying", dict(exit_code=4)),
    "UnreachableError": (
        "the target is 20, but at most 13 can be carried: then the cut of arcs 0 and 2 is full",
        dict(nodes=[0], shortfall=7, value=13, cut=[0, 2]),
    ),
}


def stored(name):
    return (RELEASE / "pickles" / f"{name}.pickle").read_bytes()


def load(name):
    """A partial's file holds its network and then the partial."""
    return pickle.loads(stored(name))


def plain(value):
    value = value.toarray() if hasattr(value, "toarray") else value
    return value.tolist() if isinstance(value, np.ndarray) else value


def attributes(instance, names):
    return {name: plain(getattr(instance, name)) for name in names}


@pytest.mark.parametrize("dotted", CLASSES)
def test_every_class_has_pickles_that_load_as_it_with_all_its_attributes(dotted):
    module, _, name = dotted.rpartition(".")
    cls, files = pkgutil.resolve_name(f"{module}:{name}"), [each for each in NAMES if each.split("-")[0] == name]
    assert files
    for file in files:
        instance = load(file)[1] if cls is pdflow.Partial else load(file)
        assert type(instance) is cls
        # A field that is added later needs a value in old pickles too.
        fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
        assert [field.name for field in fields if not hasattr(instance, field.name)] == []
        assert repr(pickle.loads(pickle.dumps(instance))) == repr(instance)


@pytest.mark.parametrize("name", VALUES)
def test_values(name):
    assert attributes(load(name), VALUES[name]) == VALUES[name]


@pytest.mark.parametrize("name", ERRORS)
def test_errors(name):
    error, (message, values) = load(name), ERRORS[name]
    assert (str(error), attributes(error, values)) == (message, values)


def test_statistics_within_results():
    assert [each.accepted for each in load("Stats").per_worker] == [0, 2]
    stats = load("Solution").stats
    assert (stats.method, stats.augmentations, stats.per_worker) == ("pd", 2, (load("WorkerStats"),))
    search = dict(seconds=0.007453451, seconds_to_best=0.005792104, workers=1, fixed=3, bounds=2, nodes=0, backtracks=0)
    assert dataclasses.asdict(load("Selection-optimal").stats).items() >= search.items()


def test_an_expansion_prints_its_plan():
    plan = str(load("Expansion"))
    assert "arc 1 (1 -> 2)" in plan and "arc 2 (0 -> 2)" in plan


@pytest.mark.parametrize("kind", ["", "-real"])
def test_a_solution_verifies_and_starts_a_solve(kind):
    network, solution = load(f"Network{kind}"), load(f"Solution{kind}")
    pdflow.verify(network, solution)
    again = pdflow.solve(network, "pd", start=solution)
    assert (again.cost, again.flow.tolist()) == (solution.cost, solution.flow.tolist())


def test_a_network_stays_read_only():
    with pytest.raises(ValueError, match="read-only"):
        load("Network").cost[0] = 0


def test_a_network_of_single_floats_remembers_their_round_off():
    network = load("Network-float32")
    assert network.supply.sum() < -1e-9  # too far from balance for doubles
    assert pdflow.solve(network, "pd").cost == approx(0.65, rel=1e-5)


@pytest.mark.parametrize(("kind", "label"), [("dimacs", "1"), ("named", "'Orléans'")])
def test_messages_call_a_node_what_its_user_did(kind, label):
    with pytest.raises(pdflow.InfeasibleError, match=f"node {label} must ship 5"):
        pdflow.solve(load(f"Network-{kind}"), "pd")


def test_a_solver_solves():
    with load("Solver") as solver:
        assert solver.submit(load("Network"), "pd").result().cost == 19


def test_a_time_limit_error_resumes():
    partial = load("TimeLimitError").partial
    assert attributes(partial, ["flow", "price"]) == {"flow": [0, 1, 0], "price": [0, 0, 0]}
    assert pdflow.solve(load("Network"), "pd", start=partial).cost == 19


@pytest.mark.parametrize(
    ("kind", "classes"),
    [
        ("real", {"_Record", "Start"}),
        ("stranded", {"_Record", "Start", "Stranded"}),
        ("wide-cycle", {"_Record", "Start", "NegativeCycle"}),
        ("unbounded", {"_Record", "Start", "NegativeCycle"}),
    ],
)
def test_the_real_partials_were_recorded_with_private_classes_inside(kind, classes):
    """Recording them turns on the clock, so it could miss the stage that it aims at."""
    assert classes <= {argument for _, argument, _ in pickletools.genops(stored(f"Partial-{kind}"))}


@pytest.mark.parametrize("method", ["pd", "auto"])
@pytest.mark.parametrize(
    ("name", "cost", "flow"),
    [
        ("Partial", 19, [3, 2, 3]),
        ("Partial-real", 2.9, [1.5, 1, 1.5]),
        ("Partial-second-stage", 1e30, [1, 1, 1]),
        ("Partial-stranded", 0.65, [0.1, 0.2]),
        ("Partial-wide-cycle", -2.5e29, [1e30, 1e30, 1 / 3]),
    ],
)
def test_a_partial_resumes_to_the_optimum(name, cost, flow, method):
    network, partial = load(name)
    solution = pdflow.solve(network, method, start=partial)
    assert (solution.cost, solution.flow.tolist()) == (approx(cost, rel=1e-5), approx(flow, rel=1e-5))
    pdflow.verify(network, solution)


@pytest.mark.parametrize("kind", ["second-stage", "stranded", "wide-cycle"])
def test_a_real_partial_keeps_the_work_that_it_finished(kind):
    """A solve ignores a record that it takes for another network's, and is then right but starts over."""
    network, partial = load(f"Partial-{kind}")
    bare = pdflow.Partial(partial.flow, partial.price)
    resumed, restarted = (pdflow.solve(network, "pd", start=start).stats for start in (partial, bare))
    assert resumed.augmentations < restarted.augmentations


@pytest.mark.parametrize(
    ("kind", "error", "values"),
    [
        ("unbounded", pdflow.UnboundedError, {"cycle": [0, 1]}),
        ("infeasible", pdflow.InfeasibleError, {"nodes": [0], "shortfall": 1}),
    ],
)
def test_a_partial_resumes_to_the_error(kind, error, values):
    network, partial = load(f"Partial-{kind}")
    with pytest.raises(error) as caught:
        pdflow.solve(network, "pd", start=partial)
    assert attributes(caught.value, values) == values
