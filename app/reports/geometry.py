"""Where stops and lines lie on a map."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.geo import Plane
from transitopt.models.routes import Route, RouteSet


def positions(city: City) -> Floats:
    """The city's coordinates or, where it has none, a layout of its links."""
    if city.xy is not None:
        return city.xy
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(range(len(city.stops)))
    graph.add_edges_from(city.links.index)
    layout = nx.kamada_kawai_layout(graph) if len(graph) < 400 else nx.spring_layout(graph, seed=1)
    return np.array([layout[stop] for stop in graph])


def course(city: City, xy: Floats, tail: int, head: int) -> Floats:
    """The points from one stop to the next: along the streets where known, else straight."""
    link = city.links.index.get((tail, head))
    shapes = city.links.shapes
    if link is None or shapes is None or city.lonlat is None or len(shapes[link]) < 2:
        return xy[[tail, head]]
    return Plane.around(city.lonlat).to_km(shapes[link])


def side_by_side(city: City, routes: RouteSet, xy: Floats, gap: float) -> Iterator[list[Floats]]:
    """Each route's strokes, shifted sideways so that routes on one link lie `gap` apart."""
    sharers: dict[frozenset[int], list[int]] = defaultdict(list)
    for number, route in enumerate(routes):
        for link in {frozenset(hop) for run in _drawn(city, route) for hop in pairwise(run)}:
            sharers[link].append(number)
    for number, route in enumerate(routes):
        strokes = []
        for run in _drawn(city, route):
            pieces = []
            for tail, head in pairwise(run):
                others = sharers[frozenset((tail, head))]
                lane = (others.index(number) - (len(others) - 1) / 2) * (1 if tail < head else -1)
                pieces.append(_shifted(course(city, xy, tail, head), lane * gap))
            strokes.append(np.vstack(pieces))
        yield strokes


def _drawn(city: City, route: Route) -> list[list[int]]:
    runs = route.runs if route.back else route.runs[:1]
    return [[city.index[stop] for stop in run] for run in runs]


def _shifted(points: Floats, distance: float) -> Floats:
    along = np.gradient(points, axis=0)
    normals = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1e-12)[:, None]
    return points + distance * normals
