"""The detector against brute force and the example of Tan, Motani and Lim, and the simulation against theory."""

import itertools
import math
import signal
import threading

import numpy as np
import pytest
from scipy.stats import norm

import pdflow
from pdflow import detect_bits
from pdflow.problems import cdma


def all_bits(users):
    return 1 - 2 * (np.arange(2**users)[:, None] >> np.arange(users) & 1)


def likelihood(bits, y, correlation, amplitude):
    """The paper's Equation 6."""
    sent = bits * amplitude
    return 2 * sent @ y - ((sent @ correlation) * sent).sum(axis=-1)


def check_best(found, y, correlation, amplitude):
    assert found.optimal is True
    assert set(found.bits.flat) <= {-1, 1}
    candidates = all_bits(len(correlation))
    for bits, received in zip(found.bits, y, strict=True):
        best = likelihood(candidates, received, correlation, amplitude).max()
        assert likelihood(bits, received, correlation, amplitude) == pytest.approx(best, rel=1e-12, abs=1e-12)


def random_correlation(random, users, kind):
    if kind in ("codes", "overloaded"):
        codes = cdma.random_codes(users, 2 * users if kind == "codes" else users // 2 + 1, int(random.integers(1000)))
        return codes @ codes.T
    upper = np.triu(random.random((users, users)), 1) * 0.5
    if kind == "sparse":
        upper *= random.choice([-1, 0, 0, 0, 1], upper.shape)
    flip = random.choice([-1, 1], users) if kind == "flipped" else np.ones(users)
    return np.eye(users) + (upper + upper.T) * np.outer(flip, flip) * (1 if kind == "positive" else -1)


KINDS = ["negative", "flipped", "positive", "sparse", "codes", "overloaded"]


@pytest.mark.parametrize("kind", KINDS)
def test_brute_force_agrees(kind):
    random = np.random.default_rng(KINDS.index(kind))
    for users in (1, 2, 3, 4, 5, 7, 10, 13, 16):
        correlation, amplitude = random_correlation(random, users, kind), 10 ** random.uniform(-0.7, 0.7, users)
        sent = random.choice([-1, 1], (3 if users > 10 else 40, users))
        y = sent * amplitude @ correlation + random.normal(0, 1, sent.shape) * random.uniform(0, 2, (len(sent), 1))
        y[0] = 0  # every optimum is then tied with its opposite
        check_best(detect_bits(y, correlation, amplitude), y, correlation, amplitude)


@pytest.mark.parametrize("method", ["pd", "simplex", "scaling", "spd"])
def test_named_methods(method):
    random = np.random.default_rng(0)
    with pdflow.Solver(2) as solver:
        for kind in ("flipped", "sparse"):
            correlation, y = random_correlation(random, 8, kind), random.normal(0, 1, (4, 8))
            check_best(detect_bits(y, correlation, 1, method, solver=solver), y, correlation, 1)


def test_flipped_signs_need_no_search():
    flip = np.random.default_rng(0).choice([-1, 1], 60)
    codes = cdma.m_sequence_codes(60)
    _, y = cdma.transmit(codes, -5, 50)
    flipped = detect_bits(y * flip, codes @ codes.T * np.outer(flip, flip), work_limit=1)
    assert flipped.optimal
    assert (flipped.bits * flip == detect_bits(y, codes @ codes.T).bits).all()


def test_roof_duality_alone_settles_weak_interference():
    random = np.random.default_rng(0)
    correlation, y = random_correlation(random, 12, "positive") / 10, random.choice([-1, 1], (10, 12))
    check_best(detect_bits(y, correlation, work_limit=1), y, correlation, 1)


def test_the_work_limit_is_reported_by_symbol():
    codes = cdma.random_codes(24, 24)
    _, y = cdma.transmit(codes, 3, 40)
    limited, full = (detect_bits(y, codes @ codes.T, work_limit=limit) for limit in (150, 10**7))
    assert (limited.optimal, full.optimal) == (False, True)
    assert limited.proved.any()
    assert (limited.bits == full.bits)[limited.proved].all()
    assert set(limited.bits.flat) == {-1, 1}


@pytest.mark.parametrize("codes", [cdma.m_sequence_codes, cdma.gold_codes])
def test_workers_and_batching_change_nothing(codes):
    chips = codes(31)
    _, y = cdma.transmit(chips, 2, 1500)
    alone, shared = (detect_bits(y, chips @ chips.T, workers=workers).bits for workers in (1, 3))
    assert (alone == shared).all()
    assert detect_bits(y[-1], chips @ chips.T).bits.tolist() == alone[-1].tolist()
    assert detect_bits(y[:0], chips @ chips.T).bits.shape == (0, 31)


def test_a_thousand_users_match_the_sorting_rule():
    """With equal correlations and amplitudes, the best bits are +1 for some number of the largest outputs."""
    codes = cdma.m_sequence_codes(1000)
    correlation, (_, (y,)) = codes @ codes.T, cdma.transmit(codes, 0, 1)
    candidates = np.where(y >= np.append(y, math.inf)[:, None], 1, -1)
    best = candidates[likelihood(candidates, y, correlation, 1).argmax()]
    assert detect_bits(y, correlation).bits.tolist() == best.tolist()


@pytest.mark.parametrize("kind", ["negative", "codes"])
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(kind, unit):
    random = np.random.default_rng(1)
    correlation, amplitude, y = (
        random_correlation(random, 9, kind),
        random.uniform(0.5, 2, 9),
        random.normal(0, 1, (9, 9)),
    )
    y[0, 0] = 1e100
    expected = detect_bits(y, correlation, amplitude).bits
    assert (detect_bits(y * unit, correlation, amplitude * unit).bits == expected).all()
    assert (detect_bits(y * unit, correlation * unit, amplitude).bits == expected).all()
    assert detect_bits([unit, -unit], np.eye(2)).bits.tolist() == [1, -1]


def test_ctrl_c_ends_a_long_search():
    codes = cdma.random_codes(150, 50)
    detect_bits(np.ones(4), np.ones((4, 4)))  # compile first
    threads = threading.active_count()
    timer = threading.Timer(0.2, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        detect_bits(cdma.transmit(codes, 0, 50)[1], codes @ codes.T, work_limit=10**15)
    timer.join()
    assert threading.active_count() <= threads


def cut_capacity(network, x):
    side = np.array([1, *x, 0])
    return network.capacity[side[network.tail] > side[network.head]].sum()


def test_the_papers_three_user_example():
    (a1, a2, a3), (y1, y2, y3), (r12, r13, r23) = amplitude, y, _ = (1.0, 2.0, 1.5), (0.4, -0.3, 0.2), (0.3, 0.2, 0.1)
    correlation = [[1, -r12, -r13], [-r12, 1, -r23], [-r13, -r23, 1]]
    h12, h13, h23 = a1 * a2 * r12, a1 * a3 * r13, a2 * a3 * r23
    objective = {
        (0, 0, 0): 0,
        (0, 0, 1): h13 + h23 - y3 * a3,
        (0, 1, 0): h12 + h23 - y2 * a2,
        (0, 1, 1): h12 + h13 - y2 * a2 - y3 * a3,
        (1, 0, 0): h12 + h13 - y1 * a1,
        (1, 0, 1): h12 + h23 - y1 * a1 - y3 * a3,
        (1, 1, 0): h13 + h23 - y1 * a1 - y2 * a2,
        (1, 1, 1): -y1 * a1 - y2 * a2 - y3 * a3,
    }
    halved, conventional = cdma.network_a(y, correlation, amplitude), cdma.network_c(y, correlation, amplitude)
    assert list(zip(halved.tail, halved.head, strict=True)) == [(1, 2), (1, 3), (2, 3), (0, 1), (2, 4), (3, 4)]
    terminals = [h12 + h13 + y1 * a1, h12 - h23 - y2 * a2, h13 + h23 - y3 * a3]
    assert halved.capacity == pytest.approx([2 * h12, 2 * h13, 2 * h23, *terminals])
    assert halved.constant == pytest.approx(terminals[0])
    for x, value in objective.items():
        assert cut_capacity(halved, x) == pytest.approx(value + terminals[0])
        assert cut_capacity(conventional, x) == pytest.approx(value)
    assert tuple(detect_bits(y, correlation, amplitude).bits > 0) == min(objective, key=objective.get)


@pytest.mark.parametrize("users", [1, 2, 6])
def test_both_networks_cut_as_the_likelihood_falls(users):
    random = np.random.default_rng(users)
    problem = random.normal(0, 1, users), random_correlation(random, users, "negative"), random.uniform(0.5, 2, users)
    networks = cdma.network_a(*problem), cdma.network_c(*problem)
    assert tuple(network.tail.size for network in networks) == cdma.edge_counts(users)
    for network, x in itertools.product(networks, itertools.product([0, 1], repeat=users)):
        loss = likelihood(-np.ones(users), *problem) - likelihood(2 * np.array(x) - 1, *problem)
        assert cut_capacity(network, x) - network.constant == pytest.approx(loss / 4)
    for network, end in zip(networks, (None, -1), strict=True):
        arcs = network.tail[:end], network.head[:end], network.capacity[:end]
        side = pdflow.max_flow(*arcs, network.source, network.sink).source_side
        assert side[1:-1].tolist() == (detect_bits(*problem).bits > 0).tolist()


@pytest.mark.parametrize("length", [3, 7, 31, 255])
def test_m_sequences_are_equally_and_negatively_correlated(length):
    codes = cdma.m_sequence_codes(length)
    assert codes @ codes.T == pytest.approx(np.eye(length) * (1 + 1 / length) - 1 / length)


@pytest.mark.parametrize(("length", "peak"), [(31, 9), (63, 17), (127, 17), (1023, 65)])
def test_gold_codes_have_three_correlations_at_every_shift(length, peak):
    codes = cdma.gold_codes(length + 2)[:33]
    values = [(codes @ np.roll(codes, shift, axis=1).T)[np.triu_indices(33, 1)] for shift in range(31)]
    assert set(np.rint(np.ravel(values) * length)) == {-peak, -1, peak - 2}


def test_the_noise_has_the_right_covariance():
    codes, amplitude = cdma.random_codes(4, 6), np.array([1, 2, 3, 4])
    bits, y = cdma.transmit(5 * codes, 3, 100_000, amplitude)
    noise = y - bits * amplitude @ codes @ codes.T
    assert noise.T @ noise / len(noise) == pytest.approx(codes @ codes.T / (2 * 10**0.3), abs=0.004)


def test_error_rates_agree_with_theory():
    codes, amplitude, snr = cdma.m_sequence_codes(7), np.linspace(0.8, 1.4, 7), np.array([0, 4])
    rates = cdma.bit_error_rates(codes, snr, 30_000, amplitude)
    correlation, sent = codes @ codes.T, all_bits(7)
    for at, variance in enumerate(10 ** (-snr / 10) / 2):
        filters = {
            "matched_filter": np.eye(7),
            "decorrelator": np.linalg.inv(correlation),
            "mmse": np.linalg.inv(correlation + np.diag(variance / amplitude**2)),
        }
        for name, matrix in filters.items():
            deviation = np.sqrt(variance * np.diag(matrix @ correlation @ matrix))
            expected = norm.sf(sent * (sent * amplitude @ correlation @ matrix) / deviation).mean()
            assert getattr(rates, name)[at] == pytest.approx(expected, rel=0.06)
        assert rates.single_user[at] == pytest.approx(norm.sf(amplitude / math.sqrt(variance)).mean())
    assert rates.single_user[1] < rates.maximum_likelihood[1] < rates.mmse[1]
    assert (rates.bits, rates.unproved.tolist()) == (210_000, [0, 0])


def test_the_seed_fixes_the_simulation():
    first, again, other = (cdma.bit_error_rates(cdma.gold_codes(5), 0, 400, seed=seed).mmse for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: detect_bits([1, 1], [[1, 0.5], [0.2, 1]]), r"not symmetric: \[0, 1\] is 0.5"),
        (lambda: detect_bits([1, 1], [[1, 0, 0], [0, 1, 0]]), "square"),
        (lambda: detect_bits([1, 1, 1], np.eye(2)), "y has 3 values a symbol"),
        (lambda: detect_bits([[1, 1], [1, math.nan]], np.eye(2)), r"y\[1, 1\] is nan"),
        (lambda: detect_bits([1j, 1], np.eye(2)), "not a number"),
        (lambda: detect_bits(np.ones((2, 2, 2)), np.eye(2)), "y must be"),
        (lambda: detect_bits([1, 1], np.eye(2), [1, 0]), "amplitude of user 1 is 0"),
        (lambda: detect_bits([1, 1], np.eye(2), [1]), "amplitude has 1 values"),
        (lambda: detect_bits([1, 1], np.eye(2), work_limit=0), "work_limit must be"),
        (lambda: detect_bits([1, 1], np.eye(2), method="best"), "method must be"),
        (lambda: cdma.network_a([1, 1], [[1, 0.5], [0.5, 1]]), "users 0 and 1 have the positive correlation 0.5"),
        (lambda: cdma.m_sequence_codes(8, 7), "too few for 8 users"),
        (lambda: cdma.gold_codes(8, 255), "must be one of 31, 63, 127, 511"),
        (lambda: cdma.random_codes(0), "users must be"),
        (lambda: cdma.transmit([[1, 1], [0, 0]], 0, 1), "code of user 1 is all zeros"),
        (lambda: cdma.bit_error_rates(np.eye(2), [1e4]), "snr must be"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pdflow.InputError, match=message):
        call()
