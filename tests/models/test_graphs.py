"""The graph routines agree with networkx, whatever the sparse format and the width of indices."""

from itertools import islice

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array

from transitopt.models import graphs

NODES = 12


@pytest.fixture(params=range(3))
def streets(request):
    """Two-way streets of random lengths. The last node has none."""
    rng = np.random.default_rng(request.param)
    streets = nx.connected_watts_strogatz_graph(NODES - 1, 4, 0.5, seed=request.param)
    for ends in streets.edges:
        streets.edges[ends]["weight"] = rng.uniform(1, 9)
    streets.add_node(NODES - 1)
    return streets


@pytest.fixture(params=["coo-int64", "csr-int64", "csr-int32"])
def graph(request, streets):
    layout, index_type = request.param.split("-")
    lengths = nx.to_numpy_array(streets, range(NODES))
    ends = np.array(lengths.nonzero(), index_type)
    return coo_array((lengths[*ends], tuple(ends)), shape=lengths.shape).asformat(layout)


def test_the_node_without_streets_is_a_part_of_its_own(graph):
    count, part = graphs.connected_components(graph, connection="strong")
    assert count == 2
    assert part[-1] not in part[:-1]


def test_shortest_paths(graph, streets):
    assert graphs.dijkstra(graph) == pytest.approx(nx.floyd_warshall_numpy(streets, range(NODES)))


def test_minimum_spanning_tree(graph, streets):
    expected = nx.minimum_spanning_tree(streets).size("weight")
    assert graphs.minimum_spanning_tree(graph).sum() == pytest.approx(expected)


def test_k_shortest_paths(graph, streets):
    paths = islice(nx.shortest_simple_paths(streets, 0, 5, "weight"), 6)
    expected = [nx.path_weight(streets, path, "weight") for path in paths]
    assert graphs.yen(graph, 0, 5, 6) == pytest.approx(expected)


def test_a_link_that_costs_nothing_stays_a_link():
    ends = np.array([[0, 1], [1, 2]], np.int64)
    graph = coo_array(([0.0, 2.0], tuple(ends)), shape=(3, 3))
    assert graphs.dijkstra(graph, indices=0).tolist() == [0, 0, 2]
