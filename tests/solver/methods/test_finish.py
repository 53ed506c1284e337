"""The finishing step repairs a wrong result, and the tests notice that it did."""

import pytest
from helpers import check_optimal, solved_example

import pdflow
from pdflow._solver.methods import finish


@pytest.mark.parametrize("method", ["simplex", "scaling"])
@pytest.mark.parametrize("spoiled", ["flow", "price"])
def test_a_wrong_result_is_repaired_and_noticed(method, spoiled, monkeypatch, repairs):
    def faulty(*arguments):
        flow, price = run(*arguments)
        return (0 * flow, price) if spoiled == "flow" else (flow, 0 * price)

    run, (network, cost) = getattr(finish, f"run_{method}"), solved_example()
    monkeypatch.setattr(finish, f"run_{method}", faulty)
    check_optimal(network, pdflow.solve(network, method), cost)
    assert len(repairs) == 1
    repairs.clear()
