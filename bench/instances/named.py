"""The named instances of `pdflow.generate`, and a tiny stand-in for each."""

import pdflow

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


def named(name: str, seed: int = 0, quick: bool = False) -> pdflow.Network:
    """A family's name, or any other that `pdflow.generate` takes, will do as well."""
    return pdflow.generate(name, seed, **(_QUICK_SIZES.get(name, {}) if quick else {}))
