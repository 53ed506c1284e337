"""The limits of the machine and of cgroups, and the refusal of problems that exceed them."""

import tracemalloc
from types import SimpleNamespace

import psutil
import pytest

import pdflow
from pdflow._solver import auto, core
from pdflow.sched import host
from pdflow.sched.host import available_memory

MB = 10**6
V1, V2 = "5:cpu,cpuacct:/pod/app\n4:memory:/pod/app\n1:name=systemd:/\n", "0::/pod/app\n"
MOUNTS = """\
20 1 0:1 / /proc rw - proc proc rw
21 1 0:2 / HERE rw shared:4 - cgroup2 cgroup2 rw,nsdelegate
22 1 0:3 / HERE/cpu rw - cgroup cgroup rw,cpu,cpuacct
23 1 0:4 / HERE/memory rw - cgroup cgroup rw,memory
"""
ELSEWHERE = r"21 1 0:2 /pod HERE/my\040groups rw - cgroup2 none rw"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """`machine(available, membership, files)` stands in for psutil, /proc/self/cgroup and /sys/fs/cgroup."""

    def arrange(available, membership, files):
        for name, text in ({"mounts": MOUNTS} | files | {"membership": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}".replace("HERE", str(tmp_path)))
        monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=available))
        monkeypatch.setattr(host, "_MEMBERSHIP", tmp_path / "membership")
        monkeypatch.setattr(host, "_MOUNTS", tmp_path / "mounts")
        host._core_quotas.cache_clear()

    yield arrange
    host._core_quotas.cache_clear()


@pytest.fixture(scope="module")
def large():
    return pdflow.generate("netgen", nodes=20_000, degree=10, load=1)


@pytest.mark.parametrize(
    ("membership", "files", "room"),
    [
        ("", {}, 1000),
        (V2, {"pod/app/memory.max": "max\n", "pod/app/memory.current": 7}, 1000),
        (V2, {"pod/app/memory.max": 500, "pod/app/memory.current": 200}, 300),
        (V2, {"pod/memory.max": 500, "pod/memory.current": 600}, 0),
        (V2, {"memory.max": 500, "memory.current": 490, "memory.stat": "anon 90\ninactive_file 400\n"}, 410),
        (V2, {"memory.max": 500, "memory.current": 490, "memory.stat": "slab_reclaimable 30\nslab 70\n"}, 40),
        (V2, {"pod/memory.max": 500, "pod/memory.high": 300, "pod/memory.current": 200}, 100),
        (V2, {"mounts": ELSEWHERE, "my groups/app/memory.max": 500, "my groups/app/memory.current": 50}, 450),
        (V1, {"memory/memory.limit_in_bytes": 2**63 - 4096, "memory/memory.usage_in_bytes": 7}, 1000),
        (V1, {"memory/pod/app/memory.limit_in_bytes": 500, "memory/pod/app/memory.usage_in_bytes": 100}, 400),
    ],
)
def test_available_memory(machine, membership, files, room):
    machine(1000, membership, files)
    assert available_memory() == room


def test_a_limit_on_address_space_counts(machine, monkeypatch):
    machine(2**60, "", {})
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(vms=300))
    monkeypatch.setattr("resource.getrlimit", lambda _: (1000, 2000))
    assert available_memory() == 700


def test_the_check_can_be_overridden(machine, monkeypatch, large):
    machine(0, "", {})
    monkeypatch.setenv("PDFLOW_MEMORY_MB", "inf")
    pdflow.verify(large, pdflow.solve(large))
    for given, cause in (("3", "3 MB is available"), ("lots", "PDFLOW_MEMORY_MB must be")):
        monkeypatch.setenv("PDFLOW_MEMORY_MB", given)
        with pytest.raises(pdflow.InputError, match=cause):
            pdflow.solve(large)


@pytest.mark.parametrize(
    ("membership", "files", "count"),
    [
        (V2, {"pod/app/cpu.max": "max 100000"}, 16),
        (V2, {"pod/app/cpu.max": "800000 100000", "pod/cpu.max": "250000 100000"}, 3),
        (V1, {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 16),
        (V1, {"cpu/cpu.cfs_quota_us": 50000, "cpu/cpu.cfs_period_us": 100000}, 1),
    ],
)
def test_usable_cores(machine, monkeypatch, membership, files, count):
    machine(0, membership, files)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    assert pdflow.Solver().workers == count


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", ["auto", "aspd2"])
@pytest.mark.parametrize("limit", ["machine", "cgroup"])
def test_a_problem_too_large_is_refused_before_it_is_allocated(machine, large, method, limit):
    def attempt():
        with pytest.raises(pdflow.InputError, match=r"not enough memory to solve 20,000 nodes.* 5 MB is available"):
            pdflow.solve(large, method)

    if limit == "machine":
        machine(5 * MB, "", {})
    else:
        machine(9000 * MB, V2, {"memory.max": 105 * MB, "memory.current": 100 * MB})
    attempt()  # imports what it needs
    assert peak_bytes(attempt) < MB


def test_workers_count_towards_the_memory(machine):
    machine(1000 * MB, "", {})
    with pytest.raises(pdflow.InputError, match="on 100 workers"):
        pdflow.solve(pdflow.Network([0], [1], [1], [1, -1]), "spd", workers=100)


def test_an_allocation_that_fails_is_a_clear_error(large, monkeypatch):
    monkeypatch.setattr(core, "run_method", lambda *_, **__: bytearray(2**62))
    with pytest.raises(pdflow.InputError, match="not enough memory"):
        pdflow.solve(large)


@pytest.mark.parametrize("method", ["simplex", "scaling", "pd"])
def test_the_estimate_is_near_the_peak(large, method):
    pdflow.solve(large, method)  # loads the kernels
    assert 0.5 < peak_bytes(lambda: pdflow.solve(large, method)) / core.memory_needed(large, method) < 1.25


@pytest.mark.parametrize(("room", "shares"), [(1.5, False), (100, True)])
def test_the_simplex_gets_turns_only_if_two_methods_would_fit(machine, large, monkeypatch, room, shares):
    turns = []
    monkeypatch.setattr(auto, "_SCALING_SWEEPS", 0)  # so that scaling seems to go badly
    monkeypatch.setattr(auto._Turns, "_give_simplex_a_turn", lambda _, budget: turns.append(budget))
    machine(room * core.memory_needed(large, "auto"), "", {})
    pdflow.solve(large, workers=2)
    assert bool(turns) == shares
