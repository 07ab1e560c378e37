"""The minimum cut, and the labelling of inliers that is built on it."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from vo_app.robust.graph_cut import graph_of, label_inliers, minimum_cut, neighbourhood_graph


@pytest.mark.parametrize("seed", range(25))
def test_the_cut_has_the_capacity_of_scipys_maximum_flow(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, 150))
    edges = rng.integers(0, nodes, (rng.integers(0, 4 * nodes), 2))
    graph = graph_of(nodes, edges[edges[:, 0] != edges[:, 1]])
    capacity = rng.integers(0, 10, len(graph.heads))
    supply = rng.integers(-20, 21, nodes)
    network = np.zeros((nodes + 2, nodes + 2), np.int32)
    source = nodes
    sink = nodes + 1
    tails = np.repeat(np.arange(nodes), np.diff(graph.starts))
    np.add.at(network, (tails, graph.heads), capacity)
    network[source, :nodes] = np.maximum(supply, 0)
    network[:nodes, sink] = np.maximum(-supply, 0)

    with_source = np.r_[minimum_cut(graph, capacity.astype(float), supply.astype(float)), True, False]
    cut_capacity = network[with_source][:, ~with_source].sum()
    assert cut_capacity == maximum_flow(csr_array(network), source, sink).flow_value


def test_a_borderline_match_takes_the_label_of_its_neighbours():
    cluster = np.arange(5.0)[:, None] * np.ones(8)
    graph = neighbourhood_graph(np.vstack([cluster, cluster + 500, cluster[:1] + 900, cluster[:1] + 1200]))
    squared_residuals = np.array([1.2, 0, 0, 0, 0, 0.8, 50, 50, 50, 50, 1.2, 0.8], np.float32)
    assert label_inliers(graph, squared_residuals).tolist() == [True] * 5 + [False] * 5 + [False, True]
