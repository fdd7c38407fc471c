"""A city cut into square blocks, and the blocks through which each line passes."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.geo import Plane
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Memo
from transitopt.models.positions import km_positions, trip_ends
from transitopt.models.routes import Route, RouteSet


class Footprint(NamedTuple):
    """One line in blocks."""

    blocks: Ints
    """The blocks of each direction in turn, each direction closed by -1."""
    km: float
    """Half the km of all its directions, so a one-way line or a loop counts half its length."""


class Blocks:
    """The blocks that hold a road, a stop or a trip end, numbered by column and then by row."""

    def __init__(self, city: City, block_km: float) -> None:
        self.city = city
        self.block_km = block_km
        xy = km_positions(city)
        places, trips = trip_ends(city)
        extent = np.vstack([xy, places])
        low = extent.min(axis=0)
        size = np.ptp(extent, axis=0)
        self.corner: Floats = low - (block_km - size % block_km) / 2
        """The lower left corner of column 0 and row 0, with the grid centred on the city."""
        crossed = [crossed_cells(self._in_cells(polyline)) for polyline in _polylines(city, xy)]
        points = [np.floor(self._in_cells(p)).astype(np.int64) for p in (xy, places)]
        cells, block = np.unique(np.vstack([*points, *crossed]), axis=0, return_inverse=True)
        self.cells: Ints = cells
        """Each block's column and row."""
        sizes = np.cumsum([len(part) for part in (*points, *crossed)])
        of_stop, of_place, *of_link = np.split(block.ravel(), sizes[:-1])
        self._of_stop = of_stop.tolist()
        self._of_link = [part.tolist() for part in of_link]
        ends, row = np.unique(of_place, return_inverse=True)
        self.ends: Ints = ends
        """The blocks in which trips can start or end."""
        self.trips: Floats = np.zeros((len(ends), len(ends)))
        """The trips between `ends`."""
        np.add.at(self.trips, (row[:, None], row[None, :]), trips)
        self._footprints: Memo[Route, Footprint] = Memo()

    @property
    def centres(self) -> Floats:
        return self.corner + (self.cells + 0.5) * self.block_km

    def footprint(self, route: Route) -> Footprint:
        """A bus serves every block on its roads; a fixed line only those of its stations."""
        return self._footprints.get(route, self._trace)

    def _trace(self, route: Route) -> Footprint:
        runs = pack(self.city, RouteSet([route]))
        stops = runs.stop.tolist()
        links = runs.link.tolist()
        passed: list[int] = []
        for first, last in pairwise(runs.start.tolist()):
            for stop, link in zip(stops[first:last], links[first:last], strict=True):
                on_road = link >= 0 and not route.fixed
                passed += self._of_link[link] if on_road else [self._of_stop[stop]]
            passed.append(-1)
        blocks = np.array([block for block, _ in groupby(passed)], np.int32)
        return Footprint(blocks, float(runs.km.sum()) / 2)

    def _in_cells(self, xy: Floats) -> Floats:
        return (xy - self.corner) / self.block_km


def crossed_cells(points: Floats) -> Ints:
    """The unit squares that a chain of straight strokes visits, in order."""
    cells = np.floor(points).astype(np.int64)
    visited = [cells[:1]]
    for stroke in np.flatnonzero(np.diff(cells, axis=0).any(axis=1)):
        start = points[stroke]
        step = points[stroke + 1] - points[stroke]
        low, high = np.sort(cells[stroke : stroke + 2], axis=0)
        cuts = [(np.arange(low[k], high[k]) + 1 - start[k]) / (step[k] or 1) for k in (0, 1)]
        shares = np.unique(np.concatenate([[0, 1], *cuts]).round(9))
        between = start + (shares[:-1, None] + shares[1:, None]) / 2 * step
        visited += [np.floor(between).astype(np.int64), cells[stroke + 1 : stroke + 2]]
    chain = np.vstack(visited)
    return chain[np.r_[True, np.diff(chain, axis=0).any(axis=1)]]


def _polylines(city: City, xy: Floats) -> list[Floats]:
    """Each link from stop to stop, in km: along the streets where known, else straight."""
    links = city.links
    ends = np.stack([xy[links.tail], xy[links.head]], axis=1)
    if links.shapes is None or city.lonlat is None:
        return list(ends)
    plane = Plane.around(city.lonlat)
    return [
        np.vstack([tail, plane.to_km(np.reshape(shape, (-1, 2))), head])
        for (tail, head), shape in zip(ends, links.shapes, strict=True)
    ]
