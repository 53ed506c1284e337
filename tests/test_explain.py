"""The numbers in a message add up."""

import pytest

import pdflow


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (
            ([0, 1], [1, 2], [1, 1], [7, 0, -7], 20, [0, 9]),
            "node 2 must ship 2 (lower bounds force 9 in, less a demand of 7) but its arcs carry 0",
        ),
        (
            ([1, 0], [0, 2], [1, 1], [5, 9, -14], [9, 6], [4, 0]),
            "node 2 must receive 14 but its arcs carry 6",
        ),
        (([1], [0], [1], [5, -5], 0, -3), "node 0 must ship 5 but its arcs carry 3"),
    ],
)
def test_a_shortfall_is_what_must_cross_less_what_can(arrays, message):
    with pytest.raises(pdflow.InfeasibleError) as raised:
        pdflow.solve(pdflow.Network(*arrays))
    assert str(raised.value) == message
