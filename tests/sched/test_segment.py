"""Shared memory: where it comes from, and how long it is kept."""

import contextlib
import os
import subprocess
import sys
import threading
from multiprocessing import resource_tracker, shared_memory

import pytest
from helpers import PATIENCE

from pdflow.sched import segment
from pdflow.sched.segment import Segment

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
MIB = 1 << 20


@pytest.fixture
def block(monkeypatch):
    monkeypatch.setattr(segment, "_SMALL_BYTES", MIB)
    threads, descriptors = set(threading.enumerate()), len(os.listdir("/proc/self/fd"))
    with contextlib.closing(Segment()) as made:
        yield made
    assert set(threading.enumerate()) <= threads and len(os.listdir("/proc/self/fd")) <= descriptors


def origin(block):
    return os.readlink(f"/proc/self/fd/{block.descriptor}")


def test_it_is_shared_memory_that_has_its_pages_and_no_name(block):
    block.reserve(MIB)
    assert origin(block).startswith("/dev/shm/pdflow-") and origin(block).endswith("(deleted)")
    assert os.fstat(block.descriptor).st_blocks * 512 >= MIB


def test_without_dev_shm_it_is_a_memory_file(block, monkeypatch):
    monkeypatch.setattr(shared_memory, "SharedMemory", lambda *_, **__: os.stat("/no/such/folder"))
    block.reserve(MIB)[-1] = 1
    assert origin(block).startswith("/memfd:pdflow")


def test_no_tracker_is_started():
    program = """
import psutil
from pdflow.sched.segment import Segment
Segment().reserve(1)
print(psutil.Process().children())
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=PATIENCE)
    assert (ran.stdout, ran.stderr) == ("[]\n", "")


def test_the_hosts_own_segments_are_still_tracked(monkeypatch):
    tracked = []
    monkeypatch.setattr(resource_tracker, "register", register := lambda name, _: tracked.append(name))
    with segment._untracked("ours"):
        for name in ("/ours", "/theirs"):
            resource_tracker.register(name, "shared_memory")
    assert (tracked, resource_tracker.register) == (["/theirs"], register)


def test_it_is_kept_while_solves_keep_coming_and_use_enough_of_it(block, monkeypatch):
    monkeypatch.setattr(segment, "IDLE_SECONDS", PATIENCE)
    generations = []
    for size in (8, 8, 3, 9, 2):
        block.reserve(size * MIB)
        block.rest()
        generations.append(block.generation)
    assert generations == [1, 1, 1, 2, 3]


def test_a_timer_that_ctrl_c_orphaned_leaves_the_next_solve_alone(block, monkeypatch):
    def start_and_be_interrupted(function):
        orphans.append(function)
        raise KeyboardInterrupt

    orphans = []
    monkeypatch.setattr(segment, "IDLE_SECONDS", 0)
    monkeypatch.setattr(segment, "start_thread", start_and_be_interrupted)
    block.reserve(2 * MIB)
    with pytest.raises(KeyboardInterrupt):
        block.rest()
    memory = block.reserve(2 * MIB)
    memory[0] = 7
    orphans[0]()
    assert memory[0] == 7


@pytest.mark.parametrize(("size", "kept"), [(MIB, True), (2 * MIB, False)])
def test_a_large_one_is_given_back_when_idle_although_a_worker_still_has_it(block, monkeypatch, size, kept):
    monkeypatch.setattr(segment, "IDLE_SECONDS", 0)
    block.reserve(size)
    others = set(threading.enumerate())
    with os.fdopen(os.dup(block.descriptor), "rb") as workers_copy:
        block.rest()
        for timer in set(threading.enumerate()) - others:
            timer.join(PATIENCE)
        assert (os.fstat(workers_copy.fileno()).st_blocks > 0) == kept
