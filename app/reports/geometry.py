"""Where stops and lines lie on a map."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.geo import Plane
from transitopt.models.positions import lonlat_polyline
from transitopt.models.routes import Route, RouteSet


class Chart:
    """A city on a plane."""

    def __init__(self, city: City) -> None:
        self.city = city

    @cached_property
    def xy(self) -> Floats:
        """The stops' coordinates or, where the city has none, a layout of its links."""
        if self.city.xy is not None:
            return self.city.xy
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(range(len(self.city.stops)))
        graph.add_edges_from(self.city.links.index)
        small = len(graph) < 400 and nx.is_connected(graph)
        layout = nx.kamada_kawai_layout(graph) if small else nx.spring_layout(graph, seed=1)
        return np.array([layout[stop] for stop in graph])

    @cached_property
    def plane(self) -> Plane | None:
        """The projection that gave `xy`, if they came from longitudes and latitudes."""
        if self.city.lonlat is None:
            return None
        plane = Plane.around(self.city.lonlat)
        return plane if np.allclose(plane.to_km(self.city.lonlat), self.xy, atol=0.01) else None

    @cached_property
    def span(self) -> float:
        """The longer side of the box around the stops."""
        return float(np.ptp(self.xy, axis=0).max()) or 1.0

    @property
    def notes(self) -> tuple[str, ...]:
        laid_out = "The stops have no coordinates, so the map is schematic."
        return (laid_out,) if self.city.xy is None else ()

    def polyline(self, tail: int, head: int) -> Floats:
        """The points from one stop to the next: along the streets where known, else straight."""
        if self.plane is None:
            return self.xy[[tail, head]]
        return self.plane.to_km(lonlat_polyline(self.city, tail, head))

    def drawn(self, route: Route) -> list[list[int]]:
        """The runs to draw, as positions of stops: the way back only where it is its own."""
        runs = route.runs if route.back else route.runs[:1]
        return [[self.city.index[stop] for stop in run] for run in runs]

    def side_by_side(
        self, routes: RouteSet, widths: Sequence[float], widest: float
    ) -> Iterator[list[Floats]]:
        """Each route's strokes, shifted sideways so that routes on one link lie edge to edge.

        A bundle that would be wider than `widest` is squeezed.
        """
        drawn = [self.drawn(route) for route in routes]
        sharers: dict[frozenset[int], dict[int, float]] = defaultdict(dict)
        for route, runs in enumerate(drawn):
            for segment in (segment for run in runs for segment in pairwise(run)):
                sharers[frozenset(segment)][route] = widths[route]
        lanes = {link: _lanes(shared, widest) for link, shared in sharers.items()}

        def piece(route: int, tail: int, head: int) -> Floats:
            lane = lanes[frozenset((tail, head))][route]
            return _shifted(self.polyline(tail, head), lane if tail < head else -lane)

        for route, runs in enumerate(drawn):
            yield [np.vstack([piece(route, *segment) for segment in pairwise(run)]) for run in runs]


def _lanes(widths: dict[int, float], widest: float) -> dict[int, float]:
    sizes = np.array(list(widths.values()))
    middles = sizes.cumsum() - sizes / 2 - sizes.sum() / 2
    return dict(zip(widths, middles * min(1, widest / sizes.sum()), strict=True))


def _shifted(points: Floats, distance: float) -> Floats:
    steps = np.arange(len(points))
    along = points[np.minimum(steps + 1, steps[-1])] - points[np.maximum(steps - 1, 0)]
    normals = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
    return points + distance * normals
