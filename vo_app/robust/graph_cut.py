"""Graph-Cut RANSAC's labelling (Barath and Matas 2018): matches that lie together tend to be inliers together."""

from math import exp, inf
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.jit import kernel, leaf

_NEIGHBOURS = 4
"""Each match is joined to at most this many of its nearest."""
_RADIUS_PX = 20.0
"""The greatest distance of two neighbours, in (x1, y1, x2, y2)."""
_COHERENCE = 0.2
"""The weight of an edge against that of a match's own residual."""
_LEAST_CAPACITY = 1e-12
"""A capacity below this is rounding, and counts as none."""


class Graph(NamedTuple):
    """A graph as arcs sorted by their tail. Every arc has a twin that runs the other way."""

    starts: Array
    """(nodes + 1,): the arcs of node i are starts[i] to starts[i + 1]."""
    heads: Array
    """(arcs,): the node that each arc leads to."""
    twins: Array
    """(arcs,): the index of each arc's twin."""


def graph_of(nodes: int, edges: Array) -> Graph:
    """The graph with `nodes` nodes and (m, 2) undirected edges."""
    tails, heads = np.concatenate([edges, edges[:, ::-1]]).astype(np.int64).T
    order = np.argsort(tails, kind="stable")
    unsorted_twins = (order + len(edges)) % max(len(order), 1)
    twins = np.argsort(order)[unsorted_twins]
    starts = np.searchsorted(tails[order], np.arange(nodes + 1))
    return Graph(starts, heads[order], twins)


def neighbourhood_graph(pixel_matches: Array) -> Graph:
    """The graph that joins each of the (n, 8) matches to those nearest to it in both images."""
    from scipy.spatial import KDTree  # Here, because it takes a tenth of the time allowed for start-up.

    nodes = len(pixel_matches)
    positions = pixel_matches[:, :4]
    _, nearest = KDTree(positions).query(positions, _NEIGHBOURS + 1, distance_upper_bound=_RADIUS_PX)
    own = np.arange(nodes)[:, None]
    is_neighbour = (nearest != own) & (nearest < nodes)
    edge_codes = np.minimum(own, nearest) * nodes + np.maximum(own, nearest)
    edge_codes = np.unique(edge_codes[is_neighbour])
    return graph_of(nodes, np.column_stack(np.divmod(edge_codes, nodes)))


@leaf
def _assign_levels(graph: Graph, capacity: Array, supply: Array, level: Array, queue: Array) -> bool:
    """Fill `level` with breadth-first distances from the source, -1 out of reach. True if the sink is in reach."""
    queued = 0
    visited = 0
    sink_reached = False
    for i in range(len(supply)):
        level[i] = -1
        if supply[i] > _LEAST_CAPACITY:
            level[i] = 0
            queue[queued] = i
            queued += 1
    while visited < queued:
        i = queue[visited]
        visited += 1
        sink_reached |= supply[i] < -_LEAST_CAPACITY
        for arc in range(graph.starts[i], graph.starts[i + 1]):
            j = graph.heads[arc]
            if level[j] < 0 and capacity[arc] > _LEAST_CAPACITY:
                level[j] = level[i] + 1
                queue[queued] = j
                queued += 1
    return sink_reached


@leaf
def _push_blocking_flow(graph: Graph, capacity: Array, supply: Array, level: Array, root: int, path: Array) -> None:
    """Send the root's supply down the levels, depth first, and strike out the nodes that lead nowhere."""
    i = root
    depth = 0
    while supply[root] > _LEAST_CAPACITY and level[root] == 0:
        if supply[i] < -_LEAST_CAPACITY:
            # The path reaches the sink: augment it, and start again.
            flow = min(supply[root], -supply[i])
            for k in range(depth):
                flow = min(flow, capacity[path[k]])
            for k in range(depth):
                capacity[path[k]] -= flow
                capacity[graph.twins[path[k]]] += flow
            supply[root] -= flow
            supply[i] += flow
            i = root
            depth = 0
            continue
        for arc in range(graph.starts[i], graph.starts[i + 1]):
            if capacity[arc] > _LEAST_CAPACITY and level[graph.heads[arc]] == depth + 1:
                path[depth] = arc
                i = graph.heads[arc]
                depth += 1
                break
        else:
            # No arc leads on: retreat.
            level[i] = -1
            depth -= 1
            i = graph.heads[path[depth - 1]] if depth > 0 else root


@kernel
def minimum_cut(graph: Graph, capacity: Array, supply: Array) -> Mask:
    """The nodes on the source's side, by Dinic's algorithm. Overwrites `capacity` (per arc) and `supply` (per node).

    A positive supply is the capacity from the source to a node, a negative one from the node to the sink.
    """
    level = np.empty(len(supply), np.int64)
    scratch = np.empty(len(supply), np.int64)
    while _assign_levels(graph, capacity, supply, level, scratch):
        for root in range(len(supply)):
            _push_blocking_flow(graph, capacity, supply, level, root, scratch)
    return level >= 0


@kernel
def label_inliers(graph: Graph, squared_residuals: Array) -> Mask:
    """The (n,) inliers of the labelling of least energy, from squared residuals in units of the threshold.

    With a match's fit k between 0 and 1, calling it an inlier costs 1 - k, and an outlier k. An edge
    whose ends have mean fit k costs the same if they agree, and 1 if they do not.
    """
    nodes = len(squared_residuals)
    fit = np.empty(nodes)
    supply = np.empty(nodes)
    capacity = np.empty(len(graph.heads))
    for i in range(nodes):
        # A Gaussian kernel that is one half at the threshold.
        fit[i] = exp(-np.log(2.0) * squared_residuals[i]) if squared_residuals[i] < inf else 0.0
    for i in range(nodes):
        supply[i] = 2.0 * fit[i] - 1.0
        for arc in range(graph.starts[i], graph.starts[i + 1]):
            # Each end takes half of what agreeing costs; that leaves one half for disagreeing.
            supply[i] += 0.5 * _COHERENCE * (fit[i] + fit[graph.heads[arc]] - 1.0)
            capacity[arc] = 0.5 * _COHERENCE
    return minimum_cut(graph, capacity, supply)
