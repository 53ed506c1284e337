"""A seeded slice of each stress test, and proof that they can fail."""

import copy
import dataclasses
import json
import re
import shlex

import psutil
import pytest
from helpers import random_network

import pdflow
from pdflow._cli import main
from pdflow._stress import machine, scaling
from pdflow._stress.case import Case, Failure
from pdflow._stress.machine import Machine, solve_exhaustively, solve_seeded
from pdflow._stress.pool import StressPool
from pdflow.kernels.base.jit import kernel
from pdflow.kernels.primal_dual.surplus_queue import BACK
from pdflow.kernels.scaling.graph import STUCK
from pdflow.kernels.scaling.steps import STEP
from pdflow.sched.stress import invariants

FAULTS = {
    "skip-check": "left its bounds",
    "overwrite-prices": "fell",
    "as-printed": "lost complementary slackness",
    "overwrite-update": "fell",
}
# Two sources that each have an arc of their own to one sink.
FORK = pdflow.Network([0, 1], [2, 2], [1, 1], [1, 1, -2], 1)


def untimed(report):
    return dataclasses.replace(report, seconds=0)


def test_seeded_interleavings_pass_and_reach_old_copies():
    report = pdflow.stress("deterministic", 1500)
    assert (report.failure, report.solves, report.interleavings) == (None, 1500, 1500)
    assert report.discarded > 1000 and report.oldest_copy > 10 and report.updates > 1000


def test_a_seed_fixes_every_solve_whatever_came_before():
    stretches = (40, 0), (25, 0), (15, 25)
    whole, front, back = (pdflow.stress("deterministic", count, seed=7, first=first) for count, first in stretches)
    assert untimed(whole) == untimed(pdflow.stress("deterministic", 40, seed=7))
    assert (whole.merges, whole.discarded) == (front.merges + back.merges, front.discarded + back.discarded)
    assert whole.merges != pdflow.stress("deterministic", 40, seed=8).merges


def test_every_interleaving_of_tiny_networks_passes():
    report = pdflow.stress("exhaustive", 12)
    assert report.failure is None and report.discarded > 0 and report.interleavings > 1000 and report.updates > 0


@pytest.mark.parametrize("method", ["spd", "aspd1"])
def test_the_interleavings_are_counted_as_plain_enumeration_counts_them(method):
    case = Case(pdflow.Network([0, 1, 1], [1, 2, 2], [0, 1, 2], [1, 1, -2], 1), method, 2)  # both want one arc

    def ways_after(ranks):
        machine = Machine(case)
        machine.run(0, spread=1)
        for rank in ranks:
            machine.step(rank)
        return sum(ways_after([*ranks, rank]) for rank in machine.ready) or 1

    counts = solve_exhaustively(case)
    assert counts.interleavings == ways_after([]) and counts.discarded > 0


def test_a_search_with_too_many_states_says_so(monkeypatch):
    monkeypatch.setattr(machine, "_MOST_STATES", 5)
    counts = solve_exhaustively(Case(FORK, "aspd1", 2))
    assert (counts.cut_short, counts.interleavings) == (1, 0)


@pytest.mark.parametrize("mode", ["deterministic", "exhaustive"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_merge_is_caught_and_its_command_replays_it(mode, fault, capsys):
    report = pdflow.stress(mode, 500, fault=fault)
    assert not report.passed and FAULTS[fault] in report.failure
    assert main(shlex.split(report.replay)[1:]) == 1
    assert capsys.readouterr().out == f"FAILED in {report.failure}\nReplay it with:\n  {report.replay}\n"


def test_the_merge_as_printed_is_right_without_relaxation():
    """Proposition 2 of Bertsekas and Castañón (1993). It also shows that the code which the faults share is right."""
    assert pdflow.stress("deterministic", 500, fault="as-printed", relax=False).failure is None


@kernel
def check_pairs(graph, before, after):
    return invariants.check_merge(graph, before, after), invariants.check_copy(graph, before, after)[0]


@pytest.mark.parametrize(
    ("field", "place", "change", "finding"),
    [
        ("price", 0, 1, (invariants.NO_VIOLATION, 0)),
        ("price", 1, 2, (invariants.SLACKNESS, 1)),
        ("price", 1, -1, (invariants.PRICE_FELL, 1)),
        ("price", 2, 1, (invariants.DEFICIT_PRICE, 2)),
        ("surplus", 1, 1, (invariants.CONSERVATION, 1)),
        ("closed", 0, -2, (invariants.BOUNDS, 0)),
        ("closed", 0, 1, (invariants.BOUNDS, 0)),
    ],
)
def test_each_check_fires(field, place, change, finding):
    shared = Machine(Case(FORK, "spd", 1)).shared
    after = copy.deepcopy(shared.pair)
    getattr(after, field)[place] += change
    assert check_pairs(shared.graph, shared.pair, after) == (finding, invariants.WRONG_COPY)


def test_a_lost_source_is_caught():
    case = Case(FORK, "aspd2", 2)
    machine = Machine(case)
    machine.shared.queue.cursor[BACK] -= 1
    assert not machine.run(1000, spread=1)
    with pytest.raises(Failure, match="with surplus left"):
        case.check_ending(machine.shared)


def test_a_wrong_verdict_is_caught():
    with pytest.raises(Failure, match="found a feasible problem infeasible"):
        solve_seeded(Case(pdflow.Network([0], [1], [1], [2, -2], 1), "spd", 2))


def test_real_processes_pass_and_survive_kills_and_are_gone_afterwards():
    others, fractions = set(psutil.Process().children()), []
    report = pdflow.stress("real", 60, workers=3, kills=2, progress=fractions.append)
    assert (report.failure, report.solves, report.kills) == (None, 60, 2)
    assert report.discarded > 0 and report.updates > 0 and report.phases > 0
    assert fractions == sorted(fractions) and fractions[-1] == 1
    assert set(psutil.Process().children()) <= others


def test_real_processes_catch_each_wrong_merge():
    network = pdflow.generate("netgen", nodes=60)
    pool = StressPool(2)
    try:
        for fault in FAULTS:
            with pytest.raises(Failure, match="bounds|fell|slackness|deficit"):
                for seed in range(5000):
                    case = Case(network, "spd", 2, fault == "as-printed", fault=fault, seed=seed)
                    if fault == "overwrite-update":  # it takes an update that others have overtaken
                        case = case._replace(method="aspd2", interval=1)
                    pool.solve(case, kill=False)
    finally:
        pool.close()


def test_parallel_scaling_passes_on_more_threads_than_cores_and_starts_no_process(monkeypatch):
    monkeypatch.setattr("subprocess.Popen", None)
    report = pdflow.stress("real", 100, method="parallel-scaling")
    assert (report.failure, report.solves, report.merges) == (None, 100, 0)
    assert report.phases > 100 and report.updates > 100


def test_a_push_that_is_not_atomic_is_caught():
    report = pdflow.stress("real", 5000, fault="plain-push")
    assert re.search("parallel-scaling.*(residual capacities|surplus|bounds).* in phase", report.failure)


def test_a_wrong_verdict_or_result_of_scaling_is_caught_before_it_is_repaired(monkeypatch):
    def give_up(phases, _):
        phases.phase.plan[STEP] = STUCK

    case = Case(FORK, "parallel-scaling", 2)
    monkeypatch.setattr(scaling.Phases, "_advance", give_up)
    with pytest.raises(Failure, match="missed a path"):
        scaling.solve_on_threads(case)
    monkeypatch.setattr(scaling, "optimise", lambda phases, _: phases.pair())
    with pytest.raises(Failure, match="not optimal"):
        scaling.solve_on_threads(case)


OWN_NETWORKS = {
    "lower bounds and wide negative arcs": random_network(3, 6, 14, unlimited=0.3),
    "real": pdflow.Network([0, 0, 1], [2, 1, 2], [3.1415, 1.1, 1.3], [2.5, 0, -2.5], [9, 1.25, 9]),
    "huge": pdflow.Network([0, 0], [1, 1], [2**50, 2**51], [2**59, -(2**59)], [2**58, 2**60]),
    "infeasible": pdflow.Network([0], [1], [1], [2, -2], 1),
    "empty": pdflow.Network([], [], [], [0]),
}


@pytest.mark.parametrize("name", OWN_NETWORKS)
@pytest.mark.parametrize("options", [{"mode": "deterministic"}, {"method": "parallel-scaling"}], ids=str)
def test_a_users_own_network_passes(name, options):
    report = pdflow.stress(network=OWN_NETWORKS[name], **options)
    assert (report.failure, report.solves) == (None, 20)
    assert report.merges + report.phases > 0 or name == "empty"


def test_a_failure_on_a_users_file_is_replayed_with_that_file(tmp_path, capsys):
    pdflow.write(pdflow.generate("netgen", nodes=60), path := tmp_path / "my network.min")
    assert main(["stress", str(path), "--mode", "deterministic", "--fault", "overwrite-update"]) == 1
    output = capsys.readouterr().out
    assert "60 nodes" in output
    assert main(shlex.split(output.splitlines()[-1])[1:]) == 1
    assert capsys.readouterr().out == output


@pytest.mark.parametrize(("mode", "limit"), [("deterministic", "_MOST_STEPS"), ("exhaustive", "_DEEPEST")])
def test_a_random_network_must_be_solved_within_a_limit(mode, limit, monkeypatch):
    monkeypatch.setattr(machine, limit, 5)
    assert "the solve had not ended after 5 steps" in pdflow.stress(mode, 10).failure


def test_a_users_network_may_take_longer_while_flow_is_routed(monkeypatch):
    network = pdflow.generate("assignment", people=15)
    options = {"network": network, "workers": 1, "relax": False, "price_updates": False, "method": "aspd1"}
    monkeypatch.setattr(machine, "_MOST_STEPS", 5)
    monkeypatch.setattr(machine, "_DEEPEST", 5)
    report = pdflow.stress("deterministic", 10, **options)
    assert report.passed and report.merges > 5 * report.solves
    assert pdflow.stress("exhaustive", 10, **options).cut_short
    monkeypatch.setattr(machine, "_MOST_STEPS", 1)
    assert "the solve had routed nothing for 1 steps" in pdflow.stress("deterministic", 10, **options).failure


def test_the_command_as_json(capsys):
    assert main(["stress", "--mode", "deterministic", "--solves", "20", "--method", "spd", "--relax", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["status"], answer["value"], answer["failure"]) == ("passed", 20, None)
    assert answer["merges"] == pdflow.stress("deterministic", 20, method="spd", relax=True).merges


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "fast"}, "mode must be one of real, deterministic, exhaustive"),
        ({"mode": ["real"]}, "mode must be"),
        ({"solves": 0}, "solves must be a whole number, 1 or more"),
        ({"solves": 2.5}, "solves must be"),
        ({"seed": -1}, "seed must be"),
        ({"method": "pd"}, "method must be one of spd"),
        ({"fault": "other"}, "fault must be"),
        ({"relax": "no"}, "relax must be"),
        ({"workers": 65}, "from 1 to 64"),
        ({"mode": "exhaustive", "workers": 4}, "from 1 to 3"),
        ({"mode": "deterministic", "kills": 1}, "kills need real mode"),
        ({"kills": 3, "solves": 2}, "at most one kill"),
        ({"price_updates": 1}, "price_updates must be"),
        ({"mode": "deterministic", "method": "parallel-scaling"}, "needs real mode"),
        ({"method": "parallel-scaling", "kills": 1}, "runs on threads"),
        ({"method": "spd", "fault": "plain-push"}, "not one that spd can have"),
        ({"method": "parallel-scaling", "fault": "skip-check"}, "not one that parallel-scaling can have"),
        ({"fault": "overwrite-update", "price_updates": False}, "needs price updates"),
        ({"fault": "skip-check", "price_updates": True}, "has no price updates"),
        ({"fault": "plain-push", "workers": 1}, "needs a race"),
        ({"method": "parallel-scaling", "relax": True}, "for the primal-dual methods"),
        ({"network": "problem.min"}, "network must be"),
        ({"mode": "exhaustive", "network": pdflow.generate("netgen", nodes=60)}, "at most 200 nodes and arcs"),
        ({"progress": 1}, "progress must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(pdflow.InputError, match=message):
        pdflow.stress(**options)
