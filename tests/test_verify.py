"""The solutions here are worked out by hand, so no solver is involved."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import changed

from pdflow import InputError, Network, Solution, VerificationError, verify
from pdflow._network import UNLIMITED, count_from

# The cheap arc 0 is full, and the rest takes the detour through node 1.
NETWORK = Network([0, 0, 1], [2, 1, 2], [1, 2, 3], [5, 0, -5], capacity=[3, 9, np.inf], lower=[0, 1, 0])
OPTIMUM = Solution(13, np.array([3, 2, 2]), np.array([5, 3, 0]))


def test_accepts_the_optimum():
    verify(NETWORK, OPTIMUM)
    verify(Network([], [], [], []), Solution(0, [], []))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint64, np.float32, object])
def test_accepts_whole_numbers_of_any_type(dtype):
    verify(NETWORK, Solution(13.0, OPTIMUM.flow.astype(dtype), OPTIMUM.price.astype(dtype)))


@pytest.mark.parametrize("shift", [-(2**63), 2**63 - 6, 10**30])
def test_prices_may_be_shifted(shift):
    verify(NETWORK, replace(OPTIMUM, price=np.array([shift + 5, shift + 3, shift])))


@pytest.mark.parametrize(
    ("tampered", "message"),
    [
        ({"flow": [4, 1, 1]}, r"arc 0 \(0 -> 2\) carries 4, above its capacity 3"),
        ({"flow": [3, 0, 2]}, "arc 1 .* below its lower bound 1"),
        ({"flow": [3, 2, 3]}, "node 1 has supply 0, but its net outflow is 1"),
        ({"flow": [2, 3, 3], "cost": 17}, "arc 0 .* reduced cost -4, but its flow of 2 is below its capacity"),
        ({"flow": [3, 2.5, 2]}, "flow of arc 1 is 2.5"),
        ({"flow": [3, 2]}, "flow has length 2, but the network has 3 arcs"),
        ({"price": [4, 3, 0]}, "arc 1 .* reduced cost 1, but its flow of 2 is above its lower bound"),
        ({"price": [6, 4, 0]}, "arc 2 .* reduced cost -1"),
        ({"price": [5, 3, np.nan]}, "price of node 2 is nan"),
        ({"price": None}, "price has shape"),
        ({"cost": 12}, "states a cost of 12, but its flow costs 13"),
        ({"cost": 13.5}, "states a cost of 13.5"),
        ({"cost": None}, "states a cost of None"),
    ],
)
def test_rejects_tampering(tampered, message):
    with pytest.raises(VerificationError, match=message):
        verify(NETWORK, replace(OPTIMUM, **tampered))


def test_rejects_the_optimum_of_other_arc_costs():
    with pytest.raises(VerificationError, match="arc 0 .* reduced cost 1"):
        verify(changed(NETWORK, cost=[6, 2, 3]), replace(OPTIMUM, cost=28))


def test_cost_past_64_bits():
    network = Network([0], [1], [2**40 + 1], [2**40, -(2**40)])
    solution = Solution(2**80 + 2**40, np.array([2**40]), np.array([2**40 + 1, 0]))
    verify(network, solution)
    for wrong in (2**40, solution.cost + 1):
        with pytest.raises(VerificationError, match="states a cost"):
            verify(network, replace(solution, cost=wrong))


def test_outflow_that_wraps_to_the_supply():
    network = Network([0] * 4, [1] * 4, [0] * 4, [0, 0])
    with pytest.raises(VerificationError, match=f"net outflow is {2**64}"):
        verify(network, Solution(0, np.full(4, 2**62), np.zeros(2, np.int64)))


def test_reduced_cost_that_wraps_to_zero():
    network = Network([0], [1], [2], [1, -1])
    with pytest.raises(VerificationError, match=f"reduced cost {2**64}"):
        verify(network, Solution(2, np.array([1]), np.array([-UNLIMITED, UNLIMITED])))


def test_an_unlimited_arc_is_never_full():
    with pytest.raises(VerificationError, match="below its capacity"):
        verify(Network([0], [0], [-1], [0]), Solution(-UNLIMITED, np.array([UNLIMITED]), np.array([0])))


def test_messages_count_as_the_file_did():
    network = changed(NETWORK)
    count_from(network, 1)
    with pytest.raises(VerificationError, match=r"arc 1 \(1 -> 3\)"):
        verify(network, replace(OPTIMUM, flow=[4, 1, 1]))


@pytest.mark.parametrize("arguments", [(OPTIMUM, NETWORK), (NETWORK, [3, 2, 2])])
def test_wrong_arguments(arguments):
    with pytest.raises(InputError):
        verify(*arguments)


# Arc 1 is forbidden, arc 2 is the cheap one, and node 2 is tiny.
REAL = Network([0, 0, 0, 2], [1, 1, 1, 1], [0.7, 1e30, 0.5, 1], [1 / 3, -1 / 3 - 1e-11, 1e-11], [1, 1, 0.25, 1])
REAL_OPTIMUM = Solution(0.7 / 12 + 0.125 + 1e-11, np.array([1 / 12, 0, 0.25, 1e-11]), np.array([0.7, 0, 1]))


@pytest.mark.parametrize("noise", [0, 1e-11, -1e-11])
def test_accepts_real_round_off(noise):
    flow, price = REAL_OPTIMUM.flow * (1 + noise), REAL_OPTIMUM.price * (1 - noise)
    verify(REAL, Solution(REAL_OPTIMUM.cost, flow.tolist(), price))


@pytest.mark.parametrize(
    ("tampered", "message"),
    [
        ({"flow": [1 / 12 - 1e-8, 0, 0.25 + 1e-8, 1e-11]}, "arc 2 .* above its capacity"),
        ({"flow": [1 / 12, -1e-40, 0.25, 1e-11]}, "arc 1 .* below its lower bound"),
        ({"flow": [1 / 12 + 1e-8, 0, 0.25, 1e-11]}, "node 0 has supply"),
        ({"flow": [1 / 12, 0, 0.25, 0]}, "node 2 has supply"),
        ({"flow": [1 / 12, 1e-20, 0.25, 1e-11]}, "arc 1 .* reduced cost 1e\\+30"),
        ({"flow": [1 / 12 + 1e-7, 0, 0.25 - 1e-7, 1e-11]}, "arc 2 .* below its capacity"),
        ({"flow": [np.nan, 0, 0.25, 1e-11]}, "flow of arc 0 is nan"),
        ({"price": [0.7 + 1e-8, 0, 1]}, "arc 0 .* reduced cost"),
        ({"price": [1e30] * 3}, "arc 0 .* reduced cost 0.7"),
        ({"price": [np.inf] * 3}, "price of node 0 is inf"),
        ({"cost": REAL_OPTIMUM.cost * (1 + 1e-8)}, "states a cost"),
        ({"cost": np.nan}, "states a cost of nan"),
    ],
)
def test_rejects_real_tampering(tampered, message):
    with pytest.raises(VerificationError, match=message):
        verify(REAL, replace(REAL_OPTIMUM, **tampered))


def test_loads_none_of_the_solvers_code():
    script = "import sys; from pdflow import verify; assert not {'numba', 'pdflow.kernels'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
