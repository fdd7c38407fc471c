"""The shortest loop-free route from a depot, through a given stop, to any station.

It is a pair of paths from the stop that share no other stop, one to the depot and one to a
station, which Suurballe's (1974) method finds with two searches.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from transitopt.models.graphs import dijkstra
from transitopt.models.kernels.paths import Path

Arc = tuple[int, int]


class RoutesThrough:
    """Routes on `graph`, whose links must be as long in one direction as in the other."""

    def __init__(self, graph: csr_array, depot: int, stations: Sequence[int]) -> None:
        # Stop s is entered at node s and left from node size + s. The one arc between the two
        # lets only one path through, as the arc from `metro` to `sink` does for the stations.
        self.size = size = graph.shape[0]
        self.depot = depot
        metro = 2 * size
        self.sink = 2 * size + 1
        free = [(stop, size + stop) for stop in range(size) if stop != depot]
        free += [(size + station, metro) for station in stations]
        free += [(metro, self.sink), (depot, self.sink)]
        links = graph.tocoo()
        self.tail, self.head = np.vstack([np.column_stack([size + links.row, links.col]), free]).T
        self.km = np.r_[links.data, np.zeros(len(free))]
        self.whole = csr_array((self.km, (self.tail, self.head)), shape=(self.sink + 1,) * 2)

    def __call__(self, stop: int) -> Path:
        """The route through a stop other than the depot, or `()` if there is none."""
        source = self.size + stop
        km, first = self._search(self.whole, source)
        second = self._search(self._residual(km, first), source)[1] if first else set()
        if not second:
            return ()
        both = first | second
        arcs = [(tail, head) for tail, head in both if (head, tail) not in both]
        after = dict(arcs)
        legs = [self._leg(head, after) for tail, head in arcs if tail == source]
        home, onward = sorted(legs, key=lambda leg: self.depot not in leg)
        return (*home[::-1], stop, *onward)

    def _search(self, graph: csr_array, source: int) -> tuple[np.ndarray, set[Arc]]:
        km, before = dijkstra(graph, indices=source, return_predecessors=True)
        arcs = set()
        node = self.sink
        while before[node] >= 0:
            arcs.add((int(before[node]), node))
            node = int(before[node])
        return km, arcs

    def _residual(self, km: np.ndarray, used: set[Arc]) -> csr_array:
        """The graph with the used arcs turned round, under costs that are never negative."""
        reached = np.isfinite(km[self.tail])
        tail = self.tail[reached]
        head = self.head[reached]
        reduced = np.maximum(self.km[reached] + km[tail] - km[head], 0)
        after = np.full(len(km), -1)
        after[[arc[0] for arc in used]] = [arc[1] for arc in used]
        turned = after[tail] == head
        ends = np.where(turned, head, tail), np.where(turned, tail, head)
        return csr_array((reduced, ends), shape=self.whole.shape)

    def _leg(self, node: int, after: dict[int, int]) -> list[int]:
        stops = []
        while node != self.sink:
            if node < self.size:
                stops.append(node)
            node = after[node]
        return stops
