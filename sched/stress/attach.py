"""Gives a worker its probe, and the short log that a stress test may ask for."""

from pdflow.sched.methods import STOP, Shared
from pdflow.sched.stress.probe import RING, Probe, new_probe


def attach_probe(shared: Shared, rank: int) -> tuple[Shared, Probe]:
    """The shared state with its log cut to the trial's RING, and a probe for worker number `rank`."""
    ring = shared.trial[RING] or None
    log = shared.log._replace(node=shared.log.node[:ring], slot=shared.log.slot[:ring])
    return shared._replace(log=log), new_probe(shared.trial, shared.control[STOP : STOP + 1], shared.pair, rank)
