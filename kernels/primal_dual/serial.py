"""The serial primal-dual method, or successive shortest paths (Bertsekas and Castañón, 1993, Section 2).

Each path iteration lowers the total surplus by at least 1. So with m arcs and a total surplus of U at the start, the
method takes O(U m log m) time, which is pseudo-polynomial. Relaxation is limited to a few passes at each node, and
adds O(m). A global update costs about as much as the searches since the last one did, at most.
"""

from pdflow._arrays import Words
from pdflow.kernels.base.adjacency import WORK_PER_NODE
from pdflow.kernels.base.jit import kernel
from pdflow.kernels.base.residual import Graph, Pair
from pdflow.kernels.primal_dual.iteration import ENTRIES, SCANNED, WORK, Journal, clear_journal, drain
from pdflow.kernels.primal_dual.search import Search
from pdflow.kernels.primal_dual.surplus_queue import (
    SurplusQueue,
    give_back,
    is_update_due,
    take,
    take_update,
    waiting_count,
)
from pdflow.kernels.primal_dual.update import update_prices


@kernel
def run_serial(
    graph: Graph, pair: Pair, queue: SurplusQueue, search: Search, journal: Journal, held: Words, work: int
) -> tuple[int, int, int]:
    """Iterate until no surplus is left or about `work` has been done, in slots scanned.

    Returns the number of augmentations, the work done, and `drain`'s count of stranded nodes. `held` is scratch
    space for one source.
    """
    augmentations = done = stranded = 0
    while done < work and waiting_count(queue) > 0 and not stranded:
        clear_journal(journal)
        if is_update_due(queue):
            held[0] = take_update(queue)
            update_prices(graph, pair, search, journal, queue, held[:0])
        else:
            held[0] = take(queue)
            stranded = drain(graph, pair, search, journal, held[0])
        give_back(queue, graph, pair.surplus, held, journal)
        done += journal.totals[SCANNED] + WORK_PER_NODE * journal.totals[WORK]
        for entry in range(journal.totals[ENTRIES]):
            augmentations += journal.amount[entry] > 0
    return augmentations, done, stranded
