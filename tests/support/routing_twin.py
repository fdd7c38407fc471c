"""The routing model in plain networkx, and small random cities to compare it on."""

from functools import lru_cache
from itertools import pairwise

import networkx as nx
import numpy as np

import transitopt as to


def random_city(seed, stops, times):
    """A connected city with gaps in its demand. `times` is whole, tenths, or any and one-way."""
    rng = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(stops, 4, 0.4, seed=seed).to_directed()
    for tail, head in graph.edges:
        minutes = {"whole": rng.integers(1, 9), "tenths": rng.integers(1, 90) / 10}
        minutes = float(minutes.get(times, rng.uniform(0.1, 9)))
        graph[tail][head]["travel_time"] = minutes
        if times == "whole":
            graph[head][tail]["travel_time"] = minutes
    pairs = [(a, b) for a in graph for b in graph if a != b and rng.random() < 0.7]
    return to.City.from_networkx(graph, {pair: float(rng.integers(1, 50)) for pair in pairs})


@lru_cache(maxsize=1)
def streets_of(city):
    return city.to_networkx()


def twin_scores(city, routes, transfer_min):
    """Dijkstra on a graph with a node for each call of each direction of each route."""
    streets, graph = streets_of(city), nx.DiGraph()
    runs = [run for route in routes for run in route.runs]
    for number, run in enumerate(runs):
        for call, stop in enumerate(run):
            graph.add_edge(stop, (number, call), weight=transfer_min + 1e-8)
            graph.add_edge((number, call), stop, weight=0)
        for call, (tail, head) in enumerate(pairwise(run)):
            minutes = streets[tail][head]["travel_time"]
            graph.add_edge((number, call), (number, call + 1), weight=minutes)
    minutes, shares = 0.0, dict.fromkeys(("d0", "d1", "d2", "dun"), 0.0)
    for origin, row in zip(city.stops, city.trips / city.trips.sum(), strict=True):
        costs, paths = nx.single_source_dijkstra(graph, origin)
        for destination, share in zip(city.stops, row, strict=True):
            if share:
                transfers = sum(isinstance(node, str) for node in paths[destination]) - 2
                minutes += share * (costs[destination] - transfer_min)
                shares[f"d{transfers}" if transfers < 3 else "dun"] += 100 * share
    length = sum(streets[a][b]["travel_time"] for r in routes for a, b in pairwise(r.stops))
    return {"average_travel_time": minutes, "total_route_time": length, **shares}
