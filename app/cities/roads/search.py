"""The cheapest way through a road graph, at a cost that does not grow with the graph's size."""

import heapq
from typing import NamedTuple

import numpy as np

from transitopt.cities.roads.turns import Moves
from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit


class Access(NamedTuple):
    """The points at which a drive may start or end, each at a cost."""

    points: Ints
    costs: Floats

    @classmethod
    def at(cls, point: int) -> "Access":
        return cls(np.array([point]), np.zeros(1))


class RoadSearch:
    """Dijkstra's search from segment to segment, so that turns can cost. It stops at the goal, and
    reuses its arrays, so one search object serves one thread."""

    def __init__(self, size: int, tail: Ints, head: Ints, costs: Floats, moves: Moves) -> None:
        leaving = np.searchsorted(tail, np.arange(size + 1))
        self._graph = leaving, head.astype(np.int64), costs.astype(float), moves
        self._tail = tail
        states = len(moves.segment)
        self._scratch = np.zeros(states, bool), np.full(size, np.inf), np.full(states, -1)

    def between(self, origin: Access, goal: Access) -> Ints:
        """The segments of the cheapest way: none if the two share their best point or are apart."""
        return _cheapest(self._graph, origin, goal, self._scratch, -1, -1)

    def along(self, first: int, last: int) -> Ints:
        """The cheapest way that starts with one segment and ends with another."""
        _, head, _, _ = self._graph
        return _cheapest(
            self._graph,
            Access.at(self._tail[first]),
            Access.at(head[last]),
            self._scratch,
            first,
            last,
        )


@njit(cache=True, nogil=True)
def _cheapest(
    graph: tuple, origin: Access, goal: Access, scratch: tuple, first: int, last: int
) -> Ints:
    leaving, head, costs, moves = graph
    reached, to_goal, came_from = scratch
    for k in range(len(goal.points)):
        to_goal[goal.points[k]] = goal.costs[k]
    best = np.inf
    end = -1
    heap = [(best, -1, -1)]
    for k, point in enumerate(origin.points):
        if first < 0:
            best = min(best, origin.costs[k] + to_goal[point])
        for segment in range(leaving[point], leaving[point + 1]):
            if first < 0 or segment == first:
                heapq.heappush(heap, (origin.costs[k] + costs[segment], segment, -1))
    settled = []
    while heap[0][0] < best:
        cost, state, before = heapq.heappop(heap)
        if reached[state]:
            continue
        reached[state] = True
        came_from[state] = before
        settled.append(state)
        segment = moves.segment[state]
        if (last < 0 or segment == last) and cost + to_goal[head[segment]] < best:
            best = cost + to_goal[head[segment]]
            end = state
        for move in range(moves.first[state], moves.first[state + 1]):
            onward = moves.to[move]
            if not reached[onward]:
                further = cost + moves.cost[move] + costs[moves.segment[onward]]
                heapq.heappush(heap, (further, onward, state))
    way = []
    while end >= 0:
        way.append(moves.segment[end])
        end = came_from[end]
    for state in settled:
        reached[state] = False
    for point in goal.points:
        to_goal[point] = np.inf
    return np.array(way)[::-1]
