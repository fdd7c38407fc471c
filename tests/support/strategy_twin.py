"""Spiess and Florian's (1989) algorithm as they give it: on a graph, one destination at a time."""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple


class Edge(NamedTuple):
    tail: object
    head: object
    cost: float
    rate: float = math.inf
    hop: tuple | None = None
    """The route and the two stops, for an edge that is ridden."""


def graph(city, routes, given):
    """Edges from ("from", zone) to ("to", zone), for routes with `hop_minutes`."""
    per_km = given.walk_weight * 1.3 * 60 / given.walk_kmh
    stops, edges = dict(zip(city.stops, city.xy, strict=True)), []
    for zone, xy in enumerate(city.zones.xy):
        km = {stop: math.dist(xy, there) for stop, there in stops.items()}
        for stop in (s for s in stops if km[s] <= max(given.access_km, min(km.values()))):
            edges.append(Edge(("from", zone), ("wait", stop), km[stop] * per_km))
            edges.append(Edge(("off", stop), ("to", zone), km[stop] * per_km))
        for other, there in enumerate(city.zones.xy):
            if math.dist(xy, there) <= given.max_walk_km:
                edges.append(Edge(("from", zone), ("to", other), math.dist(xy, there) * per_km))
    for stop, xy in stops.items():
        for other, there in stops.items():
            if math.dist(xy, there) <= given.transfer_km:
                cost = given.transfer_min + math.dist(xy, there) * per_km
                edges.append(Edge(("off", stop), ("wait", other), cost))
    for number, route in enumerate(routes):
        rate = 2 / (given.wait_weight * route.headway_min)
        for way, (run, times) in enumerate(zip(route.runs, route.hop_minutes, strict=True)):
            for k, minutes in enumerate(times):
                aboard, hop = (number, way, k + 1), (number, run[k], run[k + 1])
                before = (number, way, len(times) if k == 0 and run[0] == run[-1] else k)
                edges.append(Edge(("wait", run[k]), aboard, minutes, rate, hop))
                edges.append(Edge(before, aboard, minutes, hop=hop))
                edges.append(Edge(aboard, ("off", run[k + 1]), 0))
    return edges


def assign(edges, destination, trips):
    """The cost from each vertex, and the flow on each hop, for `trips` from some vertices."""
    cost, rate, weighted = defaultdict(lambda: math.inf), defaultdict(float), defaultdict(float)
    into, seen, chosen = defaultdict(list), set(), []
    for number, edge in enumerate(edges):
        into[edge.head].append(number)
    cost[destination] = 0.0
    heap = sorted((edges[number].cost, number) for number in into[destination])
    while heap:
        onward, number = heapq.heappop(heap)
        edge, is_new = edges[number], number not in seen
        seen.add(number)
        if is_new and onward < cost[edge.tail]:
            chosen.append(edge)
            rate[edge.tail] += edge.rate
            weighted[edge.tail] += 0 if math.isinf(edge.rate) else edge.rate * onward
            waits = (1 + weighted[edge.tail]) / rate[edge.tail]
            cost[edge.tail] = onward if math.isinf(edge.rate) else waits
            for before in into[edge.tail]:
                heapq.heappush(heap, (cost[edge.tail] + edges[before].cost, before))
    volume, flows = defaultdict(float, trips), defaultdict(float)
    for edge in reversed(chosen):
        flow = volume[edge.tail] * (1 if math.isinf(edge.rate) else edge.rate / rate[edge.tail])
        volume[edge.head] += flow
        flows[edge.hop] += flow
    return cost, flows
