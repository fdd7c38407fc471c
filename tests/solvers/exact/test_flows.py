"""The three back ends for minimum-cost maximum flow, against networkx."""

import networkx as nx
import numpy as np
import pytest

from transitopt import InputError
from transitopt.models.multilevel.flows import FlowNetwork
from transitopt.solvers.exact.flows import backend

BACKENDS = ["paper", "ortools", "highs"]


def random_network(seed):
    """Few nodes and up to 24 arcs, so that many are parallel or opposite."""
    rng = np.random.default_rng(seed)
    nodes, arcs = rng.integers(2, 8), rng.integers(0, 25)
    tail = rng.integers(0, nodes, arcs)
    head = (tail + rng.integers(1, nodes, arcs)) % nodes
    return FlowNetwork(tail, head, *rng.integers(0, 12, (2, arcs)), 0, int(nodes) - 1)


def by_networkx(network):
    """A node in the middle of each arc keeps parallel arcs apart."""
    graph = nx.DiGraph()
    graph.add_nodes_from([network.source, network.sink])
    for arc, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
        graph.add_edge(tail, f"{arc}", capacity=network.capacity[arc], weight=network.cost[arc])
        graph.add_edge(f"{arc}", head, weight=0)
    flow = nx.max_flow_min_cost(graph, network.source, network.sink)
    return nx.maximum_flow_value(graph, network.source, network.sink), nx.cost_of_flow(graph, flow)


def test_the_random_networks_have_parallel_and_opposite_arcs_and_some_no_path():
    networks = [random_network(seed) for seed in range(40)]
    arcs = [list(zip(n.tail, n.head, strict=True)) for n in networks]
    assert sum(len(set(pairs)) < len(pairs) for pairs in arcs) > 20
    assert sum(any((b, a) in pairs for a, b in pairs) for pairs in arcs) > 20
    assert 3 < sum(by_networkx(network)[0] == 0 for network in networks) < 25


@pytest.mark.parametrize("name", BACKENDS)
def test_value_and_cost_agree_with_networkx(name):
    for seed in range(40):
        whole = random_network(seed)
        value, cost = by_networkx(whole)
        fractions = whole.capacity / 7, whole.cost * 0.31
        network = FlowNetwork(whole.tail, whole.head, *fractions, whole.source, whole.sink)
        flow = backend(name)(network)
        assert (flow.value, flow.cost) == pytest.approx((value / 7, cost * 0.31 / 7), abs=1e-7)
        assert ((flow.on_arcs >= 0) & (flow.on_arcs <= network.capacity + 1e-9)).all()
        paths = network.paths(flow)
        assert sum(amount for amount, _ in paths) == pytest.approx(value / 7, abs=1e-7)
        for _, arcs in paths:
            assert [0, *network.head[list(arcs)]] == [*network.tail[list(arcs)], network.sink]


@pytest.mark.parametrize("name", BACKENDS)
def test_the_cheapest_path_is_undone_where_it_blocks_the_largest_flow(name):
    network = FlowNetwork([0, 1, 2, 0, 1], [1, 2, 3, 2, 3], [1] * 5, [1, 1, 1, 5, 5], 0, 3)
    flow = backend(name)(network)
    assert (flow.value, flow.cost, flow.on_arcs.tolist()) == (2, 12, [1, 0, 1, 1, 1])


def test_bad_networks_are_refused():
    with pytest.raises(InputError, match="cost of 0 or more"):
        FlowNetwork([0], [1], [1], [-1], 0, 1)
    with pytest.raises(InputError, match="both the source and the sink"):
        FlowNetwork([0], [1], [1], [1], 0, 0)
