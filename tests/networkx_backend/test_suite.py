"""The installed NetworkX's own flow tests, collected here and run with pdflow as the backend."""

import networkx as nx
import pytest
from networkx.algorithms.flow.tests.test_maxflow import (  # noqa: F401
    TestMaxflowMinCutCommon,
    TestMaxFlowMinCutInterface,
)
from networkx.algorithms.flow.tests.test_mincost import *  # noqa: F403
from networkx.algorithms.flow.tests.test_networksimplex import *  # noqa: F403

from pdflow._networkx import backend
from pdflow._networkx.info import describe

# The rest of its flow tests call one algorithm directly, or pass a residual network or a cutoff, as this one does.
LEFT_TO_NETWORKX = {"test_reusing_residual", "test_reusing_residual_after_edge_replacement"}
SEVERAL_OPTIMA = {"test_digraph1"}


@pytest.fixture(autouse=True)
def through_pdflow(request, monkeypatch):
    """Fails a test unless pdflow answered every call that it was offered, and at least one."""
    offered, declined = [], []

    def counted(function):
        def call(*arguments, **options):
            offered.append(function)
            try:
                return function(*arguments, **options)
            except NotImplementedError:
                declined.append(function)
                raise

        return call

    for name in describe()["functions"]:
        monkeypatch.setattr(backend, name, counted(getattr(backend, name)))
    if request.node.name in SEVERAL_OPTIMA:
        request.applymarker(pytest.mark.xfail(reason="expects one of several optimal flows", raises=AssertionError))
    with nx.config(backend_priority=["pdflow"]):
        yield
    assert offered
    assert bool(declined) == (request.node.name in LEFT_TO_NETWORKX)
