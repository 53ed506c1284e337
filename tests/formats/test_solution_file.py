import numpy as np
import pytest

import pdflow

NETWORK = pdflow.Network([0, 0, 1], [1, 1, 2], [1, 2, 3], [5, 0, -5], [3, 9, 9])
SOLUTION = pdflow.Solution(22, np.array([3, 2, 5]), np.array([5, 3, 0]))
TEXT = "v pdflow-solution 1\np min 3 3\ns 22\nf 1 2 3\nf 1 2 2\nf 2 3 5\nn 1 5\nn 2 3\nn 3 0\n"


def values(solution):
    return solution.cost, solution.flow.tolist(), solution.price.tolist()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "depots.sol"


def test_the_format_numbers_nodes_as_the_problem_file_does(path, tmp_path):
    pdflow.write(NETWORK, tmp_path / "depots.min")
    pdflow.write_solution(pdflow.read(tmp_path / "depots.min"), SOLUTION, path)
    assert [line for line in path.read_text().splitlines() if line[0] != "c"] == TEXT.splitlines()
    assert values(pdflow.read_solution(NETWORK, path)) == values(SOLUTION)


def test_extreme_values_round_trip(path):
    solution = pdflow.Solution(-(2**140) - 1, np.array([2**63 - 1, 0, -1]), np.array([1 - 2**63, 2**53 + 1, 0]))
    pdflow.write_solution(NETWORK, solution, path)
    assert values(pdflow.read_solution(NETWORK, path)) == values(solution)


def test_an_empty_network_round_trips(path):
    network, nothing = pdflow.Network([], [], [], []), np.zeros(0, np.int64)
    pdflow.write_solution(network, pdflow.Solution(0, nothing, nothing), path)
    assert values(pdflow.read_solution(network, path)) == (0, [], [])


def test_a_file_of_version_1_opens(path):
    path.write_text(f"c lines are `s COST`, `f TAIL HEAD FLOW` and `n NODE PRICE`; nodes count from 1\n{TEXT}c end\n")
    pdflow.verify(NETWORK, pdflow.read_solution(NETWORK, path))


@pytest.mark.parametrize("name", ["plan.sol", "plan.csv", "plan.json", "plan.CSV.gz"])
@pytest.mark.parametrize("scale", [1, 0.1, 1 / 3])
def test_every_format_can_be_verified_again(tmp_path, name, scale):
    names = ["=A1", 'say "é",\nthen', ("a", 1)]
    network = pdflow.Network([0, 0, 1], [1, 1, 2], NETWORK.cost * scale, NETWORK.supply * scale, 4 + scale, names=names)
    solution = pdflow.solve(network, "simplex")
    pdflow.write_solution(network, solution, tmp_path / name)
    again = pdflow.read_solution(network, tmp_path / name)
    assert values(again)[1:] == values(solution)[1:]
    pdflow.verify(network, again)


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("csv", "1,2,5", "2,1,5", "line 4: 'from' is '2', but the problem has 1"),
        ("csv", "0,1,2,2,5,3\n", "", "2 rows, and the problem needs 3"),
        ("csv", "0,1,2,2,5,3", "0,1,2,2,6,3", "another price"),
        ("json", "]}", "", "not valid JSON"),
        ("json", '"flow"', '"amount"', "not a solution in version 2"),
        ("json", '"flow": 5', '"flow": "many"', "row 2: 'many' under 'flow' is not a number"),
        ("json", '"min"', '"max"', "this solves a 'max' problem"),
    ],
)
def test_tables_that_do_not_fit_are_refused(path, format, old, new, message):
    path = path.with_suffix(".txt")
    pdflow.write_solution(NETWORK, SOLUTION, path, format)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(pdflow.InputError, match=message):
        pdflow.read_solution(NETWORK, path)


def test_prices_may_come_in_any_order(path):
    path.write_text(TEXT.replace("n 1 5\n", "") + "n 1 5\n")
    assert values(pdflow.read_solution(NETWORK, path)) == values(SOLUTION)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("v pdflow-solution 1\n", "", "line 1: .* is this a solution file"),
        ("solution 1", "solution 3", "line 1: the format's version is 3"),
        ("min 3 3", "min 4 3", "line 2: this solves a problem of 4 nodes"),
        ("s 22\n", "", "line 3: expected `s COST`"),
        ("s 22", "s 22.5", "line 3: .* not a whole number"),
        ("f 1 2 2\n", "", "line 8: .* 2 of its 3 flow lines"),
        ("f 2 3 5", "f 3 2 5", "line 6: this flow goes from 3 to 2"),
        ("f 2 3 5", f"f 2 3 {2**64 + 5}", "line 6: .* 64 bits"),
        ("n 2 3", "n 1 3", "line 8: node 1 already has a price, on line 7"),
        ("n 2 3", "n 4 3", "line 8: there is no node 4"),
        ("n 3 0\n", "n 3 0\nf 1 2 3\n", "line 10: more flow lines"),
    ],
)
def test_errors_give_the_name_line_and_cause(path, old, new, message):
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(pdflow.InputError, match=f"depots.sol, {message}"):
        pdflow.read_solution(NETWORK, path)


def test_every_cut_is_noticed(path):
    for length in range(len(TEXT)):
        path.write_text(TEXT[:length])
        with pytest.raises(pdflow.InputError, match=r"line \d+"):
            pdflow.read_solution(NETWORK, path)


@pytest.mark.parametrize("flow", [np.array([3, 2]), np.array([2.5, 2.5, 5.0])])
def test_a_solution_that_does_not_fit_is_not_written(path, flow):
    with pytest.raises(pdflow.InputError, match="the solution's flow"):
        pdflow.write_solution(NETWORK, pdflow.Solution(22, flow, SOLUTION.price), path)
    assert not path.exists()


def test_json_is_standard_even_if_a_node_is_named_by_an_infinite_number(tmp_path):
    network = pdflow.Network(tail=[0], head=[1], cost=[1], supply=[2, -2], names=[0.5, float("inf")])
    pdflow.write_solution(network, pdflow.Solution(cost=2, flow=[2], price=[1, 0]), tmp_path / "plan.json")
    assert "Infinity" not in (tmp_path / "plan.json").read_text()
    pdflow.verify(network, pdflow.read_solution(network, tmp_path / "plan.json"))
