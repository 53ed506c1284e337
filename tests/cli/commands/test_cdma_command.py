"""`pdflow cdma`, against the library."""

import json

import numpy as np
import pytest

from pdflow._cli import main
from pdflow.problems import cdma


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        assert main(["cdma", *line.split()]) == code
        return capsys.readouterr()

    return run


@pytest.fixture
def channel(run):
    codes = cdma.random_codes(12, 12)
    y = cdma.transmit(codes, 2, 15)[1]
    for name, matrix in (("y", y), ("codes", np.sign(codes)), ("r", codes @ codes.T)):
        np.savetxt(f"{name}.csv", matrix, delimiter=",")
    return y, codes @ codes.T


@pytest.mark.parametrize("source", ["--codes codes.csv", "--correlation r.csv", "--codes random --length 12"])
def test_detection(run, channel, source):
    y, correlation = channel
    bits = cdma.detect_bits(y, correlation, 2).bits
    result = json.loads(run(f"y.csv {source} --amplitude 2 --json -o bits.csv").out)
    assert (result["status"], result["bits"]) == ("optimal", bits.tolist())
    assert result["value"] == pytest.approx(4 * np.sum(y * bits) - 4 * np.trace(bits @ correlation @ bits.T))
    assert (np.loadtxt("bits.csv", delimiter=",", skiprows=1) == bits).all()


def test_the_work_limit_shows(run, channel):
    printed = run("y.csv --correlation r.csv --work-limit 1", code=3)
    assert "(not proved)" in printed.out
    assert "and 5 more" in printed.out
    assert json.loads(run("--codes codes.csv --symbols 9 --work-limit 1 --json").out)["status"] == "work_limit"


@pytest.mark.parametrize("line", ["y.csv --correlation r.csv", "--users 7 --symbols 9"])
def test_the_time_limit(run, channel, line):
    assert json.loads(run(f"{line} --time-limit 0 --json", code=3).out)["status"] == "time_limit"
    assert json.loads(run(f"{line} --time-limit 300 --json").out)["status"] == "optimal"


def test_simulation(run, tmp_path):
    rates = cdma.bit_error_rates(cdma.gold_codes(5), [-2, 30], 200, seed=4)
    result = json.loads(run("--codes gold --users 5 --snr -2,30 --symbols 200 --seed 4 --json --plot rates.svg").out)
    assert (result["mmse"], result["value"]) == (rates.mmse.tolist(), 0)
    assert "Decorrelator" in (tmp_path / "rates.svg").read_text()


def test_edges(run, tmp_path):
    assert run("--edges --users 2 -o - --plot edges.svg").out == "users,network_a,network_c\n1,1,3\n2,3,7\n"
    assert "Network-C" in (tmp_path / "edges.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("y.csv", "give --codes or --correlation"),
        ("y.csv --codes gold --snr 3", "--snr has no use with FILE"),
        ("y.csv --codes codes.csv --users 3", "codes.csv has 12 codes"),
        ("y.csv --correlation y.csv", "square"),
        ("y.csv --codes gold -o y.csv", "own file"),
        ("--codes walsh", "there is no file walsh"),
        ("--snr high", "--snr takes numbers"),
        ("--amplitude 1e-200", "not within 200 dB"),
        ("--edges --users 0", "users must be"),
        ("--edges --time-limit 1", "--time-limit has no use with --edges"),
        ("--json -o -", "standard output"),
    ],
)
def test_bad_input(run, channel, line, message):
    assert message in run(line, code=2).err


def test_codes_of_zeros_and_ones_get_a_warning(run):
    np.savetxt("codes.csv", [[1, 0, 1], [1, 1, 0]], delimiter=",")
    assert "on and off" in run("--codes codes.csv --symbols 5 --snr 3").err
