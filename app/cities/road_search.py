"""The cheapest way through a road graph, at a cost that does not grow with the graph's size."""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit

from transitopt.models.arrays import Floats, Ints


class Access(NamedTuple):
    """The points at which a drive may start or end, each at a cost."""

    points: Ints
    costs: Floats

    @classmethod
    def at(cls, point: int) -> "Access":
        return cls(np.array([point]), np.zeros(1))


class RoadSearch:
    """Dijkstra's search over segments sorted by tail. It stops at the goal, and reuses its arrays,
    so one search object serves one thread."""

    def __init__(self, size: int, tail: Ints, head: Ints, costs: Floats) -> None:
        first = np.searchsorted(tail, np.arange(size + 1))
        self._graph = first, tail.astype(np.int64), head.astype(np.int64), costs.astype(float)
        self._scratch = np.full(size, np.inf), np.full(size, np.inf), np.full(size, -1)

    def between(self, origin: Access, goal: Access) -> Ints:
        """The segments of the cheapest way: none if the two share their best point or are apart."""
        return _cheapest(self._graph, origin, goal, self._scratch)


@njit(cache=True, nogil=True)
def _cheapest(graph: tuple, origin: Access, goal: Access, scratch: tuple) -> Ints:
    first, tail, head, costs = graph
    reached, to_goal, came_by = scratch
    for k in range(len(goal.points)):
        to_goal[goal.points[k]] = goal.costs[k]
    heap = [(origin.costs[k], origin.points[k], -1) for k in range(len(origin.points))]
    heapq.heapify(heap)
    settled = []
    best, end = np.inf, -1
    while heap and heap[0][0] < best:
        cost, point, segment = heapq.heappop(heap)
        if reached[point] < np.inf:
            continue
        reached[point], came_by[point] = cost, segment
        settled.append(point)
        if cost + to_goal[point] < best:
            best, end = cost + to_goal[point], point
        for onward in range(first[point], first[point + 1]):
            if reached[head[onward]] == np.inf:
                heapq.heappush(heap, (cost + costs[onward], head[onward], onward))
    way = []
    while end >= 0 and came_by[end] >= 0:
        way.append(came_by[end])
        end = tail[came_by[end]]
    for point in settled:
        reached[point] = np.inf
    for point in goal.points:
        to_goal[point] = np.inf
    return np.array(way)[::-1]
