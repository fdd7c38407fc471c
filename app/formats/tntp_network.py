"""From a traffic model's directed roads and zone centroids to stops joined both ways.

No bus drives through a centroid, and each zone's trips use the stop that is nearest along its
connectors. The way back along a one-way road is the quickest legal drive, so the least time between
two stops is the same as on the roads.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.graphs import connected_components, dijkstra
from transitopt.models.kernels.paths import traced
from transitopt.models.links import Links
from transitopt.models.zones import Zones

Drive = list[int]
"""The nodes from one stop to the next."""


class RoadNetwork:
    """Roads whose first `centroids` nodes may begin or end a trip, but not be driven through.

    Stops are the nodes of two-way streets and those where zones attach. Other nodes, such as a
    motorway's, are passed without stopping, and the way back along a one-way road is the quickest
    legal drive. So the least time between any two stops is the same as on the roads.
    """

    def __init__(self, file: str, roads: Links, nodes: int, centroids: int) -> None:
        self.file = file
        self.roads = roads
        self.nodes = nodes
        self.centroids = centroids
        slowest_first = np.argsort(-roads.minutes, stable=True)
        self.road = {(int(roads.tail[r]), int(roads.head[r])): int(r) for r in slowest_first}
        self.through = self._graph(pair for pair in self.road if min(pair) >= centroids)

    def city(
        self, name: str, trips: Floats, xy: Floats | None, lonlat: Floats | None, notes: list[str]
    ) -> City:
        is_stop = self._stops(len(trips))
        nodes = np.flatnonzero(is_stop)
        stop_of = np.cumsum(is_stop) - 1
        drives = self._drives(is_stop)
        homes = stop_of[self._homes(is_stop, trips)]
        demand = np.zeros((len(nodes), len(nodes)))
        np.add.at(demand, (homes[:, None], homes[None, :]), trips)
        city = City(
            name,
            tuple(str(node + 1) for node in nodes),
            self._links(drives, stop_of, lonlat),
            demand,
            xy=None if xy is None else xy[nodes],
            lonlat=None if lonlat is None else lonlat[nodes],
            notes=(*notes, *self._notes(len(nodes), drives)),
        )
        if not self.centroids or city.xy is None:
            return city
        # A centroid's position is nominal: its connectors say where its trips reach the roads.
        ids = tuple(str(zone + 1) for zone in range(len(trips)))
        return replace(city, zones=Zones(ids, city.xy[homes], trips))

    def _graph(self, pairs: Iterable[tuple[int, int]]) -> csr_array:
        used = [self.road[pair] for pair in pairs if pair[0] != pair[1]]
        ends = self.roads.tail[used], self.roads.head[used]
        return csr_array((self.roads.minutes[used], ends), shape=(self.nodes, self.nodes))

    def _stops(self, zones: int) -> Flags:
        parts = connected_components(self.through, connection="strong")[1]
        reachable = parts == np.bincount(parts).argmax()
        wanted = np.arange(self.nodes) < zones
        for tail, head in self.road:
            if (head, tail) in self.road or min(tail, head) < self.centroids:
                wanted[[tail, head]] = True
        if np.count_nonzero(wanted & reachable) < 2:
            raise InputError(
                f"{self.file}: a bus can drive there and back between no two stops; "
                "add links in both directions between through nodes"
            )
        return wanted & reachable

    def _drives(self, is_stop: Flags) -> list[Drive]:
        drives = {(a, b): [a, b] for a, b in self.road if a != b and is_stop[a] and is_stop[b]}
        exits = {a for a, b in self.road if is_stop[a] and not is_stop[b] and b >= self.centroids}
        for stop in exits:
            drives |= {(stop, drive[-1]): drive for drive in self._to_next_stops(stop, is_stop)}
        last = -1
        before = np.empty(0, int)
        for start, end in sorted((b, a) for a, b in drives if (b, a) not in drives):
            if start != last:
                last = start
                before = self._tree(start)
            drives[start, end] = list(traced(before, start, end))
        return [drives[pair] for pair in sorted(drives)]

    def _tree(self, start: int) -> Ints:
        return dijkstra(self.through, indices=start, return_predecessors=True)[1]

    def _to_next_stops(self, start: int, is_stop: Flags) -> Iterator[Drive]:
        """The quickest drives from a stop that meet no other stop before their end."""
        before = self._tree(start)
        graph = self.through
        open_drives = [[start]]
        while open_drives:
            drive = open_drives.pop()
            here = drive[-1]
            for node in graph.indices[graph.indptr[here] : graph.indptr[here + 1]].tolist():
                if before[node] == here and is_stop[node]:
                    yield [*drive, node]
                elif before[node] == here:
                    open_drives.append([*drive, node])

    def _homes(self, is_stop: Flags, trips: Floats) -> Ints:
        """For each zone, the stop that is quickest to reach and to come back from."""
        leaving = self._graph(pair for pair in self.road if pair[1] >= self.centroids)
        arriving = self._graph(pair for pair in self.road if pair[0] >= self.centroids).T.tocsr()
        stops = np.flatnonzero(is_stop)
        homes = np.arange(len(trips))
        for zone in np.flatnonzero(~is_stop[: len(trips)]):
            out, back = (dijkstra(graph, indices=zone)[stops] for graph in (leaving, arriving))
            minutes = next((m for m in (out + back, out, back) if np.isfinite(m).any()), out)
            if np.isinf(minutes).all() and (trips[zone].any() or trips[:, zone].any()):
                raise InputError(
                    f'{self.file}: zone "{zone + 1}" has trips, but no link joins it to the main '
                    "network; link it or remove its trips"
                )
            homes[zone] = stops[minutes.argmin()]
        return homes

    def _links(self, drives: list[Drive], stop_of: Ints, lonlat: Floats | None) -> Links:
        roads = self.roads
        used = [[self.road[pair] for pair in pairwise(drive)] for drive in drives]
        single = np.array([len(rows) == 1 for rows in used])
        first = [rows[0] for rows in used]
        return Links(
            stop_of[[drive[0] for drive in drives]],
            stop_of[[drive[-1] for drive in drives]],
            np.array([roads.minutes[rows].sum() for rows in used]),
            None if roads.km is None else np.array([roads.km[rows].sum() for rows in used]),
            {name: np.where(single, v[first], np.nan) for name, v in roads.attributes.items()},
            None if lonlat is None or single.all() else tuple(lonlat[drive] for drive in drives),
        )

    def _notes(self, stops: int, drives: list[Drive]) -> Iterator[str]:
        if self.centroids:
            yield (
                f"The {self.centroids} zone centroids are not stops: each zone's trips use the "
                "stop that is nearest along its connectors."
            )
        through = self.nodes - self.centroids
        longer = sum(len(drive) > 2 for drive in drives)
        if longer or stops < through:
            yield (
                f"{stops} of {through} through nodes are stops. {longer} of {len(drives)} links "
                "are the quickest drive along several roads, where roads are one-way."
            )
