"""Shortest paths along a city's links, by stop index."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.graphs import connected_components, dijkstra

Path = tuple[int, ...]


class Paths:
    """Cheapest paths under a cost for each link, found once for each origin that is asked for.

    The cost is the link's minutes unless given; an infinite cost closes a link. With `two_way`,
    only links that a route can also drive back along are used.
    """

    def __init__(self, city: City, costs: Floats | None = None, two_way: bool = True) -> None:
        links = city.links
        size = len(city.stops)
        costs = links.minutes if costs is None else costs
        usable = np.isfinite(costs) & (links.tail != links.head)
        if two_way:
            usable &= (links.reverse >= 0) & usable[links.reverse]
        ends = links.tail[usable], links.head[usable]
        self.city = city
        self.graph = csr_array((costs[usable], ends), shape=(size, size))
        self._trees: dict[int, tuple[Floats, Ints]] = {}

    @cached_property
    def neighbours(self) -> tuple[Path, ...]:
        """The stops one usable link away from each stop."""
        rows = np.split(self.graph.indices, self.graph.indptr[1:-1])
        return tuple(tuple(row.tolist()) for row in rows)

    @cached_property
    def degree(self) -> Ints:
        """How many neighbours each stop has."""
        return np.diff(self.graph.indptr)

    @cached_property
    def matrix(self) -> Floats:
        """The cost between every two stops, infinite where there is no path."""
        return dijkstra(self.graph)

    @cached_property
    def parts(self) -> Ints:
        """For each stop, a label that it shares with those it can reach and be reached from."""
        return connected_components(self.graph, connection="strong")[1]

    def costs_from(self, origin: int) -> Floats:
        return self._tree(origin)[0]

    def between(self, origin: int, destination: int) -> Path:
        """The stops of the cheapest path, both ends included, or `()` if there is none."""
        return traced(self._tree(origin)[1], origin, destination)

    def on_paths_between(self, ends: Flags) -> Flags:
        """The stops that some loop-free path between two of the given stops passes."""
        import networkx as nx

        graph = nx.Graph(zip(*self.graph.tocoo().coords, strict=True))
        hub = -1
        graph.add_edges_from((hub, stop) for stop in np.flatnonzero(ends))
        # Such a path is a cycle through a hub that is joined to every end.
        parts = nx.biconnected_components(graph)
        cycles = [
            kernel_part for kernel_part in parts if hub in kernel_part and len(kernel_part) > 2
        ]
        return np.isin(np.arange(len(ends)), list(set().union(*cycles)))

    def require_connected(self, trips: Floats | Flags) -> None:
        """Refuse demand between stops that no path joins."""
        if not self.parts.any():
            return
        cut = np.argwhere((trips > 0) & (self.parts[:, None] != self.parts[None, :]))
        if len(cut):
            origin, destination = (self.city.stops[stop] for stop in cut[0])
            apart = np.flatnonzero(self.parts != np.bincount(self.parts).argmax())
            raise InputError(
                f'{self.city.name} has demand from "{origin}" to "{destination}", but the two are '
                "not connected by links in both directions. Link or remove these stops: "
                + listed(self.city.stops[stop] for stop in apart)
            )

    def _tree(self, origin: int) -> tuple[Floats, Ints]:
        if origin not in self._trees:
            self._trees[origin] = dijkstra(self.graph, indices=origin, return_predecessors=True)
        return self._trees[origin]


def traced(before: Ints, origin: int, destination: int) -> Path:
    """The path that a search's predecessors give, or `()` if it did not reach the destination."""
    stops = [int(destination)]
    while stops[-1] != origin:
        if before[stops[-1]] < 0:
            return ()
        stops.append(int(before[stops[-1]]))
    return tuple(reversed(stops))


def oriented(path: Path) -> Path:
    """The same for a path and its reverse."""
    return min(path, path[::-1])


def without_loops(stops: Iterable[int]) -> Path:
    """A walk with every excursion that returns to a stop cut out."""
    path: dict[int, None] = {}
    for stop in stops:
        while stop in path:
            path.popitem()
        path[stop] = None
    return tuple(path)
