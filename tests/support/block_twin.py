"""Algorithms 1 to 4 of Li, Zhao, Li and Ouyang, written down plainly with networkx.

A block is its (column, row), and a line is a list of directions, each a list of blocks.
"""

import math
from itertools import pairwise

import networkx as nx


def algorithm_1(lines):
    graph = nx.DiGraph()
    for line in lines:
        for direction in line:
            graph.add_nodes_from(direction)
            for one, other in pairwise(direction):
                graph.add_edge(one, other, ride=math.dist(one, other), walk=0)
    return graph


def algorithm_2(graph, blocks):
    served = sorted(graph)
    for block in set(blocks) - set(served):
        graph.add_node(block)
        if served:
            nearest = min(served, key=lambda other: math.dist(block, other))
            graph.add_edge(block, nearest, ride=0, walk=math.dist(block, nearest))
            graph.add_edge(nearest, block, ride=0, walk=math.dist(block, nearest))


def algorithm_3(path, reach):
    """`reach` has, for each block with a line, all the blocks of its lines."""
    aboard = [block for block in path if block in reach]
    for block in aboard:
        if block not in reach[aboard[0]]:
            return 1 if block in reach[aboard[-1]] else 2
    return 0


def every_shortest_path(graph, origin, destination):
    return nx.all_shortest_paths(graph, origin, destination, weight="weight")


def algorithm_4(lines, demand, paths=every_shortest_path):
    """Mean blocks walked and ridden, mean transfers, and the share of trips with a path."""
    graph = algorithm_1(lines)
    covered = [{block for direction in line for block in direction} for line in lines]
    reach = {block: set().union(*(c for c in covered if block in c)) for block in graph}
    algorithm_2(graph, {block for pair in demand for block in pair})
    for *_, edge in graph.edges(data=True):
        # Whole numbers, so that paths of one length tie. Walking is about four times slower.
        edge["weight"] = round(1e6 * edge["ride"]) + round(4e6 * edge["walk"])
    walk = ride = transfers = with_path = 0
    for (origin, destination), flow in demand.items():
        try:
            path = min(paths(graph, origin, destination), key=lambda p: algorithm_3(p, reach))
        except nx.NetworkXNoPath:
            path = None
        if path is None or not lines:
            walk += flow * math.dist(origin, destination)
            continue
        walk += flow * sum(graph.edges[edge]["walk"] for edge in pairwise(path))
        ride += flow * sum(graph.edges[edge]["ride"] for edge in pairwise(path))
        transfers += flow * algorithm_3(path, reach)
        with_path += flow
    return [part / sum(demand.values()) for part in (walk, ride, transfers, with_path)]
