"""The named instances of `pdflow.generate`, larger ones, the workloads, and a tiny stand-in for each."""

import numpy as np

import pdflow
from bench.instances.held_out import HELD_OUT
from bench.instances.more_workloads import MORE_WORKLOADS
from bench.instances.workloads import WORKLOADS

_QUICK_SIZES = {
    "ng31-sized": {"nodes": 200},
    "ng35-sized": {"nodes": 300},
    "sparse-16k": {"nodes": 200},
    "sparse-64k": {"nodes": 400},
    "light-64k": {"nodes": 400},
    "dense-4k": {"nodes": 64},
    "road-400": {"side": 20},
    "image-192": {"side": 12},
    "assign-30k": {"people": 100},
    "transport-1000": {"points": 30},
}
NAMES = tuple(_QUICK_SIZES)
SMALL, LARGE_EIGHT = NAMES[:2], NAMES[2:]
PRIMAL_DUAL_FOUR = ("sparse-16k", "light-64k", "road-400", "assign-30k")
_LARGER = {
    "sparse-512k": ("sparse-64k", {"nodes": 2**19}),
    "image-384": ("image-192", {"side": 384}),
    "assign-120k": ("assign-30k", {"people": 120_000}),
}
LARGE_FOUR = ("sparse-64k", *_LARGER)
FIVE_LARGE = (*LARGE_FOUR, "unwrap_noisy*4")
ALL_WORKLOADS = WORKLOADS | MORE_WORKLOADS | HELD_OUT
FIELDS = ("tail", "head", "cost", "supply", "capacity")


def named(name: str, seed: int = 0, quick: bool = False) -> pdflow.Network:
    """A family's name, or any other that `pdflow.generate` takes, will do as well. A workload may end in *SCALE."""
    workload, _, scale = name.partition("*")
    if make := ALL_WORKLOADS.get(workload):
        return named(SMALL[0], seed, quick) if quick else pdflow.Network(**make(seed, int(scale or 1)))
    name, sizes = _LARGER.get(name, (name, {}))
    return pdflow.generate(name, seed, **(_QUICK_SIZES.get(name, {}) if quick else sizes))


def arrays_of(network: pdflow.Network) -> list[np.ndarray]:
    """The arguments of `Network`, as a user would have them."""
    return [getattr(network, field).copy() for field in FIELDS]
