"""What `write` puts for a capacity that has no limit."""

import pytest
from helpers import random_network, reference

import pdflow


def test_another_reader_gets_the_same_optimum_from_small_numbers(tmp_path):
    path, kinds = tmp_path / "network.min", set()
    for seed in range(60):
        network = random_network(seed, 6, 14, least_cost=-(seed % 3) * 4, unlimited=0.5, moved=seed % 2)
        pdflow.write(network, path)
        assert pdflow.read(path).capacity.tolist() == network.capacity.tolist()
        path.write_text("".join(line for line in path.read_text().splitlines(True) if line[0] != "c"))
        plain, expected = pdflow.read(path), reference(network)
        assert reference(plain) == expected
        if isinstance(expected, int):
            assert plain.capacity.max() <= 999_999
        kinds.add(type(expected))
    assert kinds == {int, type}


@pytest.mark.parametrize("supply", [999_998, 2**62])
def test_a_finite_capacity_is_never_read_back_as_unlimited(tmp_path, supply):
    network = pdflow.Network([0] * 4, [1] * 4, [1] * 4, [supply, -supply], [supply + 1, supply + 2, 2**63 - 1, 1])
    pdflow.write(network, tmp_path / "network.min")
    assert pdflow.read(tmp_path / "network.min").capacity.tolist() == network.capacity.tolist()
