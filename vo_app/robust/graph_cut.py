"""Graph-Cut RANSAC's labelling (Barath and Matas 2018): matches that lie together tend to be inliers together."""

from math import exp, inf
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.jit import kernel, leaf

_NEIGHBOURS = 4
_RADIUS_PX = 20.0
"""Neighbours are this close in (x1, y1, x2, y2)."""
_COHERENCE = 0.2
"""The weight of an edge against that of a match's own residual."""
_EMPTY = 1e-12
"""Less capacity than this is rounding."""


class Graph(NamedTuple):
    """Arcs sorted by their tail. Every arc has a twin that runs the other way."""

    starts: Array
    """The arcs of node i are starts[i] to starts[i + 1]."""
    heads: Array
    twins: Array


def graph_of(nodes: int, edges: Array) -> Graph:
    """From (m, 2) undirected edges."""
    tails, heads = np.concatenate([edges, edges[:, ::-1]]).astype(np.int64).T
    order = np.argsort(tails, kind="stable")
    twins = np.argsort(order)[(order + len(edges)) % max(len(order), 1)]
    return Graph(np.searchsorted(tails[order], np.arange(nodes + 1)), heads[order], twins)


def neighbourhood_graph(pixel_matches: Array) -> Graph:
    from scipy.spatial import KDTree  # Here, because it takes a tenth of the time allowed for start-up.

    _, nearest = KDTree(pixel_matches[:, :4]).query(
        pixel_matches[:, :4], _NEIGHBOURS + 1, distance_upper_bound=_RADIUS_PX
    )
    own = np.arange(len(pixel_matches))[:, None]
    codes = np.minimum(own, nearest) * len(pixel_matches) + np.maximum(own, nearest)
    codes = np.unique(codes[(nearest != own) & (nearest < len(pixel_matches))])
    return graph_of(len(pixel_matches), np.column_stack(np.divmod(codes, len(pixel_matches))))


@leaf
def _levels(graph: Graph, capacity: Array, supply: Array, level: Array, queue: Array) -> bool:
    """Breadth-first distances from the source, -1 out of reach. True if the sink is in reach."""
    queued, done, reached = 0, 0, False
    for i in range(len(supply)):
        level[i] = -1
        if supply[i] > _EMPTY:
            level[i], queue[queued], queued = 0, i, queued + 1
    while done < queued:
        i, done = queue[done], done + 1
        reached |= supply[i] < -_EMPTY
        for arc in range(graph.starts[i], graph.starts[i + 1]):
            j = graph.heads[arc]
            if level[j] < 0 and capacity[arc] > _EMPTY:
                level[j], queue[queued], queued = level[i] + 1, j, queued + 1
    return reached


@leaf
def _drain(graph: Graph, capacity: Array, supply: Array, level: Array, root: int, path: Array) -> None:
    """Send the root's supply down the levels, and strike out the nodes that lead nowhere."""
    i, depth = root, 0
    while supply[root] > _EMPTY and level[root] == 0:
        if supply[i] < -_EMPTY:
            flow = min(supply[root], -supply[i])
            for k in range(depth):
                flow = min(flow, capacity[path[k]])
            for k in range(depth):
                capacity[path[k]] -= flow
                capacity[graph.twins[path[k]]] += flow
            supply[root], supply[i] = supply[root] - flow, supply[i] + flow
            i, depth = root, 0
            continue
        for arc in range(graph.starts[i], graph.starts[i + 1]):
            if capacity[arc] > _EMPTY and level[graph.heads[arc]] == depth + 1:
                path[depth], i, depth = arc, graph.heads[arc], depth + 1
                break
        else:
            level[i], depth = -1, depth - 1
            i = graph.heads[path[depth - 1]] if depth > 0 else root


@kernel
def minimum_cut(graph: Graph, capacity: Array, supply: Array) -> Mask:
    """The nodes on the source's side, by Dinic's algorithm. Overwrites `capacity` (per arc) and `supply`.

    A positive supply is the capacity from the source to a node, a negative one from the node to the sink.
    """
    level, scratch = np.empty(len(supply), np.int64), np.empty(len(supply), np.int64)
    while _levels(graph, capacity, supply, level, scratch):
        for root in range(len(supply)):
            _drain(graph, capacity, supply, level, root, scratch)
    return level >= 0


@kernel
def label_inliers(graph: Graph, misfits: Array) -> Mask:
    """The labelling of least energy, from squared residuals in units of the threshold.

    With a match's fit k between 0 and 1, calling it an inlier costs 1 - k, and an outlier k. An edge
    whose ends have mean fit k costs the same if they agree, and 1 if they do not.
    """
    fit, supply, capacity = np.empty(len(misfits)), np.empty(len(misfits)), np.empty(len(graph.heads))
    for i in range(len(misfits)):
        fit[i] = exp(-np.log(2.0) * misfits[i]) if misfits[i] < inf else 0.0  # One half at the threshold.
    for i in range(len(misfits)):
        supply[i] = 2.0 * fit[i] - 1.0
        for arc in range(graph.starts[i], graph.starts[i + 1]):
            # Each end takes half of what agreeing costs; that leaves one half for disagreeing.
            supply[i] += 0.5 * _COHERENCE * (fit[i] + fit[graph.heads[arc]] - 1.0)
            capacity[arc] = 0.5 * _COHERENCE
    return minimum_cut(graph, capacity, supply)
