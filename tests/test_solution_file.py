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


def test_prices_may_come_in_any_order(path):
    path.write_text(TEXT.replace("n 1 5\n", "") + "n 1 5\n")
    assert values(pdflow.read_solution(NETWORK, path)) == values(SOLUTION)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("v pdflow-solution 1\n", "", "line 1: .* is this a solution file"),
        ("solution 1", "solution 2", "line 1: the format's version is 2"),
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
