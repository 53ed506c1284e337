"""Networks shaped like those that real projects, and the DIMACS challenge, give to flow solvers.

Each family is `name(seed, scale=1)`, and its arcs grow about in proportion to `scale`. The shapes follow the named
projects and generators, but the data are synthetic and none is a port, so the instances differ from the originals.
"""

from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

Array = np.ndarray
Arrays = dict[str, Array]
Random = np.random.Generator


def _columns(groups: list[tuple]) -> list[Array]:
    flat = ([values.ravel() for values in np.broadcast_arrays(*group)] for group in groups)
    return [np.concatenate(column).astype(np.int64) for column in zip(*flat, strict=True)]


def from_groups(groups: list[tuple], supply: Array) -> Arrays:
    """From groups of (tail, head, cost, capacity) that broadcast."""
    named = dict(zip(("tail", "head", "cost", "capacity"), _columns(groups), strict=True))
    return named | {"supply": np.asarray(supply).astype(np.int64)}


def two_way(one: Array, other: Array, cost: Array, capacity: Array | int) -> list[tuple]:
    return [(one, other, cost, capacity), (other, one, cost, capacity)]


def _cut_problem(groups: list[tuple], source: int, sink: int) -> Arrays:
    """From groups of (tail, head, capacity) that broadcast. Arcs with no capacity are left out."""
    tail, head, capacity = _columns(groups)
    kept = capacity > 0
    return dict(tail=tail[kept], head=head[kept], capacity=capacity[kept], source=np.int64(source), sink=np.int64(sink))


def two_ends(nodes: int, source: int, sink: int, amount: int) -> Array:
    supply = np.zeros(nodes, np.int64)
    supply[[source, sink]] = amount, -amount
    return supply


def _most_flow(problem: Arrays) -> csr_array:
    tail, head, capacity = (problem[key].astype(np.int32) for key in ("tail", "head", "capacity"))
    matrix = csr_array((capacity, (tail, head)), shape=(max(tail.max(), head.max()) + 1,) * 2)
    return maximum_flow(matrix, int(problem["source"]), int(problem["sink"])).flow


def filled(problem: Arrays, cost: Array) -> Arrays:
    """The cheapest maximum flow."""
    flow, source, sink = _most_flow(problem), problem["source"], problem["sink"]
    supply = two_ends(flow.shape[0], source, sink, flow[[source]].sum())
    return from_groups([(problem["tail"], problem["head"], cost, problem["capacity"])], supply)


def smooth_noise(rng: Random, shape: tuple[int, ...], width: float) -> Array:
    """Smooth noise with unit variance."""
    field = gaussian_filter(rng.standard_normal(shape), width, mode="wrap")
    return (field - field.mean()) / field.std()


def grid_edges(node: Array) -> tuple[Array, Array]:
    """One end and the other of each edge of a grid with any number of axes."""
    one, other = ([np.delete(node, end, axis).ravel() for axis in range(node.ndim)] for end in (-1, 0))
    return np.concatenate(one), np.concatenate(other)


def wrap(phase: Array) -> Array:
    return (phase + np.pi) % (2 * np.pi) - np.pi


def _interferogram(rng: Random, side: int, quality: float) -> tuple[Array, Array]:
    """Wrapped phase and coherence."""
    coherence = np.clip(quality + 0.2 * smooth_noise(rng, (side, side), 12), 0.05, 0.98)
    noise = rng.standard_normal((side, side)) * np.sqrt((1 - coherence**2) / 8) / coherence
    return wrap(15 * smooth_noise(rng, (side, side), 40) + noise), coherence


# Minimum cost flow: applications


def _clusters(seed: int, points: int, count: int, slack: float) -> Arrays:
    rng = np.random.default_rng(seed)
    blob = rng.choice(12, points, p=rng.dirichlet(np.full(12, 2.0)))
    data = rng.normal(0, 3, (12, 4))[blob] + rng.standard_normal((points, 4))
    cost = (1000 * cdist(data, data[rng.choice(points, count, replace=False)])).round()
    least, most = int((1 - slack) * points / count), int(np.ceil((1 + slack) * points / count))
    gate = points + np.arange(count)
    groups = [(np.arange(points)[:, None], gate, cost, 1), (gate, gate + count, 0, most)]
    supply = np.repeat([1, 0, -least, least * count - points], [points, count, count, 1])
    return from_groups([*groups, (gate + count, points + 2 * count, 0, points)], supply)


def kmeans_few(seed: int, scale: int = 1) -> Arrays:
    """k-means-constrained's assignment step: many points, 10 clusters within 20% of equal size."""
    return _clusters(seed, 40_000 * scale, 10, 0.2)


def kmeans_many(seed: int, scale: int = 1) -> Arrays:
    """k-means-constrained's assignment step: 200 clusters of equal size."""
    return _clusters(seed, 5000 * scale, 200, 0)


def _unwrap_grid(seed: int, side: int, quality: float) -> Arrays:
    phase, coherence = _interferogram(np.random.default_rng(seed), side, quality)
    down, right = wrap(np.diff(phase, axis=0)), wrap(np.diff(phase, axis=1))
    residue = ((np.diff(down, axis=1) - np.diff(right, axis=0)) / (2 * np.pi)).round().ravel()
    loop = np.pad(np.arange(residue.size).reshape(side - 1, -1), 1, constant_values=residue.size)  # the rim is ground
    across = loop[1:-1, :-1], loop[1:-1, 1:], 1 + 100 * coherence[1:] * coherence[:-1]
    along = loop[:-1, 1:-1], loop[1:, 1:-1], 1 + 100 * coherence[:, 1:] * coherence[:, :-1]
    groups = two_way(*across, 1000) + two_way(*along, 1000)
    return from_groups(groups, np.r_[residue, -residue.sum()])


def unwrap_noisy(seed: int, scale: int = 1) -> Arrays:
    """InSAR phase unwrapping on pixels (Costantini, snaphu, whirlwind), with large patches of noise."""
    return _unwrap_grid(seed, int(500 * scale**0.5), 0.5)


def unwrap_clean(seed: int, scale: int = 1) -> Arrays:
    """InSAR or MRI phase unwrapping on pixels, with good coherence and so few residues."""
    return _unwrap_grid(seed, int(500 * scale**0.5), 0.8)


def tracking(seed: int, scale: int = 1) -> Arrays:
    """Multi-object tracking as CINDA's circulation (muSSP's graph, closed): detections linked over frames."""
    rng, frames, crowd = np.random.default_rng(seed), 500 * scale, 100
    place = rng.random((crowd, 2)) * 100 + np.cumsum(rng.normal(0, 0.7, (frames, crowd, 2)), axis=0)
    clutter = rng.random((frames, crowd)) < 0.1
    place = np.where(clutter[..., None], rng.random(place.shape) * 100, place % 100)
    into = 1 + 2 * np.arange(frames * crowd).reshape(frames, crowd)
    belief = rng.normal(np.where(clutter, 0, -3000), 700)
    groups = [(0, into, 5000, 1), (into + 1, 0, 5000, 1), (into, into + 1, belief, 1)]
    for frame, gap in product(range(frames - 2), (1, 2)):
        distance, near = KDTree(place[frame + gap]).query(place[frame], 4 - gap)
        groups.append((into[frame, :, None] + 1, into[frame + gap, near], 700 * distance + 1500 * (gap - 1), 1))
    return from_groups(groups, np.zeros(1 + 2 * into.size))


def reviewers(seed: int, scale: int = 1) -> Arrays:
    """openreview-matcher: 3 reviews a paper, at most 5 a reviewer, every pair at minus its affinity in percent."""
    rng, papers, people = np.random.default_rng(seed), int(1200 * scale**0.5), int(900 * scale**0.5)
    topics = rng.dirichlet(0.1 + 0.3 * rng.random(30), people + papers)
    cost = -1 - (99 * (1 - cdist(topics[:people], topics[people:], "cosine"))).round()
    person, paper, sink = 1 + np.arange(people), 1 + people + np.arange(papers), 1 + people + papers
    groups = [(0, person, 0, 5), (person[:, None], paper, cost, 1), (paper, sink, 0, 3)]
    return from_groups(groups, two_ends(sink + 1, 0, sink, 3 * papers))


def image_transport(seed: int, scale: int = 1) -> Arrays:
    """POT's users and DOTmark: dense transport between two smooth random images, at squared Euclidean cost."""
    rng, side = np.random.default_rng(seed), int(40 * scale**0.25)
    pixel, place = np.arange(side * side), np.indices((side, side)).reshape(2, -1).T
    light = np.exp([smooth_noise(rng, (side, side), side / 10).ravel() for _ in range(2)])
    sent, received = 1 + rng.multinomial(1000 * pixel.size, light / light.sum(axis=1, keepdims=True))
    pairs = pixel[:, None], pixel.size + pixel, cdist(place, place, "sqeuclidean"), sent.sum()
    return from_groups([pairs], np.r_[sent, -received])


def lot_sizing(seed: int, scale: int = 1) -> Arrays:
    """Production planning: 4 stages with regular and overtime capacity, stock, seasonal demand and lost sales."""
    rng, periods = np.random.default_rng(seed), 15_000 * scale
    node, source = np.arange(4 * periods).reshape(4, periods), 4 * periods
    demand = rng.poisson(100 + 60 * np.sin(np.arange(periods) * 2 * np.pi / 365))
    feeder, price = np.vstack([np.full(periods, source), node[:-1]]), rng.integers(200, 400, node.shape)
    groups = [(feeder, node, price, rng.integers(80, 130, node.shape)), (feeder, node, 2 * price, 30)]
    groups += [(node[:, :-1], node[:, 1:], np.arange(1, 5)[:, None], 5000), (source, node[-1], 10_000, demand)]
    return from_groups(groups, np.r_[np.zeros(3 * periods), -demand, demand.sum()])


# Minimum cost flow: the families of DIMACS and of Kovacs (2015)


def goto(seed: int, scale: int = 1) -> Arrays:
    """DIMACS GOTO-8: a torus cut open between source and sink, narrow long hops, and one wide path through it all."""
    rng, rows = np.random.default_rng(seed), round((2**13 * scale) ** (1 / 3))
    cols = 2**13 * scale // rows
    node, sink = np.arange(rows * cols).reshape(rows, cols), rows * cols - 1
    groups, amount = [], 0
    for hop in range(1, 6):
        cost, width = rng.integers(0, 10_000, node.shape), np.ceil(rng.integers(1, 1000, node.shape) / 2.7 ** (hop - 1))
        groups.append((node[:, :-hop], node[:, hop:], cost[:, :-hop], width[:, :-hop]))
        seam = cost[:, -hop:], width[:, -hop:]
        groups += [(node[:, -hop:], sink, *seam), (0, node[:, :hop], *seam)]
        amount += width[:, -hop:].sum()
    for hop in (1, 2):
        groups.append((node, np.roll(node, -hop, 0), rng.integers(0, 8, node.shape), rng.integers(1, 1000, node.shape)))
    path = node.T.ravel()
    arcs = np.array(_columns([*groups, (path[:-1], path[1:], 10_000 // rows, amount)]))
    return from_groups([tuple(arcs[:, arcs[0] != arcs[1]])], two_ends(node.size, 0, sink, amount))


def _gridgraph(seed: int, rows: int, cols: int) -> Arrays:
    rng, node = np.random.default_rng(seed), np.arange(rows * cols).reshape(rows, cols)
    u, v = grid_edges(node)
    groups = [(u, v, rng.integers(1, 1001, u.size)), (node.size, node[:, 0], 2000), (node[:, -1], node.size + 1, 2000)]
    return filled(_cut_problem(groups, node.size, node.size + 1), rng.integers(1, 10_001, u.size + 2 * rows))


def grid_long(seed: int, scale: int = 1) -> Arrays:
    """DIMACS GRIDGRAPH, long: the cheapest maximum flow along a grid 16 nodes wide."""
    return _gridgraph(seed, 16, 4096 * scale)


def grid_wide(seed: int, scale: int = 1) -> Arrays:
    """DIMACS GRIDGRAPH, wide: the cheapest maximum flow across a grid 16 nodes long."""
    return _gridgraph(seed, 4096 * scale, 16)


def grid_square(seed: int, scale: int = 1) -> Arrays:
    """DIMACS GRIDGRAPH, square: the cheapest maximum flow across a square grid."""
    return _gridgraph(seed, int(200 * scale**0.5), int(200 * scale**0.5))


def road_ends(rng: Random, tail: Array, head: Array, cost: Array, capacity: Array) -> Arrays:
    """Kovacs's recipe for a road map: sqrt(n) / 10 random sources and sinks that send all they can."""
    nodes = max(tail.max(), head.max()) + 1
    sources, sinks = rng.choice(nodes, (2, int(nodes**0.5 / 10)), replace=False)
    groups = [(tail, head, capacity), (nodes, sources, 10**8), (sinks, nodes + 1, 10**8)]
    supply = _most_flow(_cut_problem(groups, nodes, nodes + 1))[[nodes, nodes + 1]].sum(axis=0)[:nodes]
    return from_groups([(tail, head, cost, capacity)], supply)


def roads(seed: int, nodes: int, lanes: list[int]) -> Arrays:
    rng = np.random.default_rng(seed)
    place = rng.random((nodes, 2))
    place = place[np.lexsort((place[:, 0], (place[:, 1] * 30).astype(int)))]  # neighbours have near numbers
    first, v = Delaunay(place).vertex_neighbor_vertices
    u = np.repeat(np.arange(nodes), np.diff(first))
    u, v = u[u < v], v[u < v]
    length = 1 + 1e6 * np.linalg.norm(place[u] - place[v], axis=1)
    tree = minimum_spanning_tree(csr_array((length, (u, v)), shape=(nodes, nodes)))
    kept = (tree[u, v] + tree[v, u] > 0) | ((rng.random(u.size) < 0.25) & (length < 2 * np.median(length)))
    u, v, length, width = u[kept], v[kept], length[kept], rng.choice(lanes, kept.sum())
    return road_ends(rng, np.r_[u, v], np.r_[v, u], np.tile(length, 2), np.tile(width, 2))


def road_paths(seed: int, scale: int = 1) -> Arrays:
    """Kovacs's ROAD-PATHS: arc-disjoint shortest paths on a planar map of degree about 3."""
    return roads(seed, 120_000 * scale, [1])


def netgen_sr(seed: int, scale: int = 1) -> Arrays:
    """Kovacs's NETGEN-SR: random arcs of degree sqrt(n), over dear chains that keep it feasible."""
    rng, ends = np.random.default_rng(seed), int(90 * scale ** (1 / 3))
    chain = rng.permutation(ends * ends).reshape(ends, ends)
    tail, step = np.sort(rng.integers(0, chain.size, ends**3)), rng.integers(1, chain.size, ends**3)
    load, supply = rng.integers(1, 2000, ends), np.zeros(chain.size)
    supply[chain[:, 0]], supply[chain[:, -1]] = load, -load
    arcs = tail, (tail + step) % chain.size, rng.integers(1, 10_001, tail.size), rng.integers(1, 1001, tail.size)
    return from_groups([arcs, (chain[:, :-1], chain[:, 1:], 10_000, load[:, None])], supply)


# Maximum flow


def _with_terminals(groups: list[tuple], lean: Array) -> Arrays:
    """A node with a positive `lean` is fed from the source, and one with a negative one drains to the sink."""
    node, lean = np.arange(lean.size), lean.ravel()
    return _cut_problem([*groups, (node.size, node, lean), (node, node.size + 1, -lean)], node.size, node.size + 1)


def segmentation(seed: int, side: int, seeded: bool) -> Arrays:
    rng = np.random.default_rng(seed)
    organ = smooth_noise(rng, (side,) * 3, side / 10).ravel()
    shade = 60 * (organ > 0.5) + rng.normal(0, 25, organ.size)
    u, v = grid_edges(np.arange(organ.size).reshape((side,) * 3))
    bond = 1 + 100 * np.exp(-((shade[u] - shade[v]) ** 2) / 2000)
    lean = 1000 * ((organ > 1.8) * 1 - (organ < -1.2)) if seeded else shade - 30
    return _with_terminals([(u, v, bond), (v, u, bond)], lean)


def segment_seeds(seed: int, scale: int = 1) -> Arrays:
    """medpy's and imcut's interactive graph cut: a 3-D scan in which only marked voxels touch a terminal."""
    return segmentation(seed, int(56 * scale ** (1 / 3)), seeded=True)


def puma(seed: int, scale: int = 1) -> Arrays:
    """kamui's PUMA unwrapping: the first binary move, under the L1 norm."""
    side = int(500 * scale**0.5)
    phase = _interferogram(np.random.default_rng(seed), side, 0.6)[0].ravel() / (2 * np.pi)
    u, v = grid_edges(np.arange(phase.size).reshape(side, side))
    stay, up, down = ((1000 * abs(phase[v] - phase[u] + jump)).round() for jump in (0, 1, -1))
    lean = np.bincount(u, down - stay, phase.size) - np.bincount(v, down - stay, phase.size)
    return _with_terminals([(u, v, up + down - 2 * stay)], lean)


def ak(seed: int, scale: int = 1) -> Arrays:
    """Cherkassky and Goldberg's AK, built to make push-relabel and Dinic quadratic. It has no randomness."""
    k = 8000 * scale
    leaky, long, folded = np.split(2 + np.arange(4 * k + 4), [k + 1, 2 * k + 2])
    groups = [(leaky[:-1], leaky[1:], k + 1 - np.arange(k)), (leaky, long[0], 1), (leaky[-1], long[-1], 1)]
    groups += [(long[:-1], long[1:], k + 1), (folded[:-1], folded[1:], k), (folded[:k], folded[: -k - 1 : -1], 1)]
    return _cut_problem([*groups, (0, [leaky[0], folded[0]], 10**6), ([long[-1], folded[-1]], 1, 10**6)], 0, 1)


def _levels(seed: int, width: int, levels: int) -> Arrays:
    rng, node = np.random.default_rng(seed), np.arange(levels * width).reshape(levels, width)
    size = levels - 1, width, 3
    between = node[:-1, :, None], node[1:, :1, None] + rng.integers(0, width, size), rng.integers(1, 10_001, size)
    groups = [between, (node.size, node[0], 30_000), (node[-1], node.size + 1, 30_000)]
    return _cut_problem(groups, node.size, node.size + 1)


def rlg_long(seed: int, scale: int = 1) -> Arrays:
    """DIMACS Washington RLG-long: levels of 64 nodes, each with 3 random arcs to the next level."""
    return _levels(seed, 64, 4096 * scale)


def _frames(seed: int, side: int, frames: int) -> Arrays:
    rng, node = np.random.default_rng(seed), np.arange(frames * side * side).reshape(frames, -1)
    u, v = (node[:, ends] for ends in grid_edges(node[0].reshape(side, side)))
    between = node[:-1], rng.permuted(node[1:], axis=1), rng.integers(1, 10_001, node[1:].shape)
    return _cut_problem([(u, v, 10_000 * side * side), (v, u, 10_000 * side * side), between], 0, node.size - 1)


def rmf_wide(seed: int, scale: int = 1) -> Arrays:
    """DIMACS GENRMF-wide: a few large grids."""
    return _frames(seed, int(84 * scale**0.4), int(9 * scale**0.2))


def acyclic_dense(seed: int, scale: int = 1) -> Arrays:
    """DIMACS AC: an arc from each node to every later one."""
    nodes = int(2000 * scale**0.5)
    tail, head = np.triu_indices(nodes, 1)
    return _cut_problem([(tail, head, np.random.default_rng(seed).integers(1, 10_001, tail.size))], 0, nodes - 1)


# Assignment: a stack of small matrices, each solved by a call of its own


def sort_frames(seed: int, scale: int = 1) -> Array:
    """SORT and ByteTrack: 1 - IoU between tracks and detections, for 1,000 frames."""
    rng, count = np.random.default_rng(seed), int(30 * scale**0.5)
    track = rng.random((1000, count, 2)) * 3 * count**0.5
    seen = rng.permutation(track + rng.normal(0, 0.1, track.shape), axis=1)
    shared = np.clip(1 - abs(track[:, :, None] - seen[:, None]), 0, None).prod(axis=3)
    return 1 - shared / (2 - shared)


WORKLOADS = {
    make.__name__: make
    for make in (
        *(kmeans_few, kmeans_many, unwrap_noisy, unwrap_clean, tracking, reviewers, image_transport, lot_sizing),
        *(goto, grid_long, grid_wide, grid_square, road_paths, netgen_sr),
    )
}
CUT_WORKLOADS = {make.__name__: make for make in (segment_seeds, puma, ak, rlg_long, rmf_wide, acyclic_dense)}
