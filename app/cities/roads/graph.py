"""The roads that a bus may use, and offline routing on them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from transitopt.cities.roads.rules import GROUPS, LOCAL
from transitopt.cities.roads.search import Access, RoadSearch
from transitopt.cities.roads.turns import Step, moves_of
from transitopt.formats.limits import require_at_most
from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError
from transitopt.models.geo import Plane, densified, steps_km, wrapped
from transitopt.models.graphs import connected_components, dijkstra

LONGEST_SEGMENT_KM = 0.04
"""Longer pieces of road are split, so that the nearest point is as good as the nearest road."""
MOST_ROAD_KM = 150_000
OFF_ROAD_MINUTES_PER_KM = 8.0
"""The cost of starting or ending beside the point asked for. It is dearer than any road, so it
only pays where it saves a detour, as on the far side of a dual carriageway."""
FARTHEST_FROM_ROAD_KM = 1.0
_PER_SEGMENT = ("tail", "head", "km", "minutes", "cost", "group", "lanes")


class Drive(NamedTuple):
    """A way along the streets, as `Roads.route` returns it."""

    lonlat: Floats
    """Its points, as rows of longitude and latitude."""
    km: float
    """Its length, in km."""
    group_minutes: Floats
    """Minutes at the speeds of the road classes, on each of the three groups of road."""
    lanes: float
    """The mean number in the direction of travel."""
    main_street: float
    """The share of its length on tertiary or greater roads, from 0 to 1."""

    @property
    def minutes(self) -> float:
        """Its minutes at the speeds of the road classes, without stops."""
        return float(self.group_minutes.sum())


@dataclass(frozen=True, eq=False, repr=False)
class Roads:
    """The road graph that a bus may drive, as `read_roads` returns it.

    It is points joined by short directed segments, which are sorted by their first point.
    """

    lonlat: Floats
    tail: Ints
    head: Ints
    km: Floats
    minutes: Floats
    cost: Floats
    """Minutes, weighted against minor streets."""
    group: Ints
    lanes: Floats
    bans: tuple[tuple[int, ...], ...] = ()
    """Segments that may not be driven in a row."""

    @classmethod
    def of(
        cls,
        lonlat: Floats,
        ends: Ints,
        rules: Floats,
        name: str,
        turns: Iterable[tuple[bool, list[Step]]] = (),
    ) -> "Roads":
        """Roads from pieces between the points `ends[0]` and `ends[1]`, each with a `Road` row.

        `turns` are drives along pieces, each either banned or, if flagged, the only way on.
        """
        xy = Plane.around(lonlat).to_km(lonlat)
        km = np.hypot(*(xy[ends[0]] - xy[ends[1]]).T)
        remedy = "cut the city out with `osmium extract`"
        require_at_most(int(km.sum()), MOST_ROAD_KM, "km of road", name, remedy)
        parts = np.maximum(np.ceil(km / LONGEST_SEGMENT_KM), 1).astype(int)
        lonlat, tail, head, piece = _split(lonlat, ends, parts)
        ahead = rules[piece, 3] > 0
        behind = rules[piece, 4] > 0
        lanes = np.r_[rules[piece[ahead], 3], rules[piece[behind], 4]]
        tail, head = np.r_[tail[ahead], head[behind]], np.r_[head[ahead], tail[behind]]
        piece = np.r_[piece[ahead], piece[behind]]
        km = np.maximum(km / parts, 1e-6)[piece]
        minutes = 60 * km / rules[piece, 0]
        cost = minutes * rules[piece, 2]
        group = rules[piece, 1].astype(np.int8)
        order = np.argsort(tail, kind="stable")
        bans = _bans(turns, np.split(piece, [ahead.sum()]), order, tail, head)
        return cls(lonlat, tail, head, km, minutes, cost, group, lanes, (*bans,))._only(order)

    def as_arrays(self) -> dict[str, np.ndarray]:
        """Each ban ends with a -1."""
        bans = np.array([segment for ban in self.bans for segment in (*ban, -1)], int)
        return {name: getattr(self, name) for name in ("lonlat", *_PER_SEGMENT)} | {"bans": bans}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Roads":
        runs = groupby(arrays["bans"].tolist(), lambda segment: segment >= 0)
        bans = tuple(tuple(ban) for is_ban, ban in runs if is_ban)
        return cls(**{name: arrays[name] for name in ("lonlat", *_PER_SEGMENT)}, bans=bans)

    def connected(self) -> "tuple[Roads, Floats]":
        """The largest part in which all points reach each other, and the other points' lonlat."""
        part = connected_components(self._graph(), connection="strong")[1]
        kept = part == np.bincount(part).argmax()
        roads = self._only(kept[self.tail] & kept[self.head])
        number = np.cumsum(kept) - 1
        ends = {"tail": number[roads.tail], "head": number[roads.head]}
        return replace(roads, lonlat=self.lonlat[kept], **ends), self.lonlat[~kept]

    def route(self, *points: ArrayLike) -> Drive:
        """Find the best way through some points, favouring main roads.

        Parameters
        ----------
        *points
            Two or more pairs of a longitude and a latitude, in degrees.

        Returns
        -------
        Drive
            The way, with its length and its time.

        Raises
        ------
        InputError
            If the points are not two or more such pairs.
        """
        if len(points) < 2 or any(np.shape(point) != (2,) for point in points):
            raise InputError("a route needs two or more points, each (longitude, latitude)")
        lonlat = np.array(points, float)
        km, nearest = self.nearest(lonlat)
        if km.max() > FARTHEST_FROM_ROAD_KM:
            raise InputError(
                f"{tuple(lonlat[km.argmax()].tolist())} is {km.max():,.1f} km from the nearest "
                "road; give points on the extract, longitude first"
            )
        legs = [self.search.between(*ends) for ends in pairwise(map(Access.at, nearest))]
        return self.drive(np.concatenate(legs), self.lonlat[nearest[[0, -1]]])

    def nearest(self, lonlat: Floats) -> tuple[Floats, Ints]:
        """The km to the nearest point of a road, and that point."""
        return self._tree.query(self.plane.to_km(lonlat))

    def surround(self, lonlat: Floats) -> bool:
        """Whether roads lie in every direction from a place: it is not beyond the edge."""
        xy = self.plane.to_km(lonlat)
        east, north = (self.xy[self._tree.query_ball_point(xy, FARTHEST_FROM_ROAD_KM)] - xy).T
        bearings = np.sort(np.arctan2(north, east))
        gaps = np.diff(np.r_[bearings, bearings[:1] + 2 * np.pi])
        return bool(len(gaps) and gaps.max() < np.pi / 2)

    def access(self, point: int, within_km: float) -> Access:
        near = np.array(self._tree.query_ball_point(self.xy[point], within_km), np.int64)
        return Access(near, OFF_ROAD_MINUTES_PER_KM * np.hypot(*(self.xy[near] - self.xy[point]).T))

    def drive(self, segments: Ints, ends: Floats) -> Drive:
        """The drive along segments or, if there are none, straight between two `ends`."""
        if not len(segments):
            return self.survey(ends)
        points = np.r_[self.tail[segments], self.head[segments[-1]]]
        return self._measured(self.lonlat[points], segments, self.km[segments])

    def survey(self, lonlat: Floats) -> Drive:
        """The drive along a given polyline, each stretch taken to be like the nearest road."""
        points = densified(lonlat, LONGEST_SEGMENT_KM)
        segments = np.searchsorted(self.tail, self.nearest(points[1:])[1])
        return self._measured(lonlat, segments, steps_km(points))

    def neighbours(self, points: Ints) -> Ints:
        """Pairs of positions in `points` whose shares of the roads touch: those between which a
        road leads without passing closer to a third."""
        owner = dijkstra(
            self._graph(), directed=False, indices=points, return_predecessors=True, min_only=True
        )[2]
        position = np.zeros(len(self.lonlat), int)
        position[points] = np.arange(len(points))
        pairs = position[np.column_stack([owner[self.tail], owner[self.head]])]
        return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0)

    @cached_property
    def plane(self) -> Plane:
        return Plane.around(self.lonlat)

    @cached_property
    def xy(self) -> Floats:
        return self.plane.to_km(self.lonlat)

    @cached_property
    def search(self) -> RoadSearch:
        graph = len(self.lonlat), self.tail, self.head
        return RoadSearch(*graph, self.cost, moves_of(*graph, self.bans))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.xy)

    def _graph(self) -> csr_array:
        return csr_array((self.cost, (self.tail, self.head)), shape=(len(self.lonlat),) * 2)

    def _only(self, segments: np.ndarray) -> "Roads":
        kept = np.arange(len(self.tail))[segments]
        number = np.full(len(self.tail), -1)
        number[kept] = np.arange(len(kept))
        bans = (tuple(number[list(ban)].tolist()) for ban in self.bans)
        arrays = {name: getattr(self, name)[kept] for name in _PER_SEGMENT}
        return replace(self, **arrays, bans=tuple(ban for ban in bans if min(ban) >= 0))

    def _measured(self, lonlat: Floats, segments: Ints, km: Floats) -> Drive:
        group = self.group[segments]
        total = float(km.sum())
        minutes = np.bincount(group, km * self.minutes[segments] / self.km[segments], len(GROUPS))
        shares = km / total if total else np.full(len(km), 1 / len(km))
        lanes = shares @ self.lanes[segments]
        main_street = shares @ (group != LOCAL)
        return Drive(lonlat, total, minutes.astype(float), float(lanes), float(main_street))

    def __repr__(self) -> str:
        return f"<Roads: {self.km.sum():,.0f} km, counting each direction>"


def _bans(
    turns: Iterable[tuple[bool, list[Step]]],
    pieces: list[Ints],
    by_tail: Ints,
    tail: Ints,
    head: Ints,
) -> Iterator[tuple[int, ...]]:
    """The segments that may not be driven in a row.

    An `only_` restriction bans every way off its drive, from the first junction to the last.
    Several that begin alike leave the choice between them. `pieces` holds the piece of each
    segment: first of those driven as drawn, and then of the others.
    """

    def segments(piece: int, ahead: bool) -> range:
        offset = 0 if ahead else len(pieces[0])
        first, end = offset + pieces[not ahead].searchsorted([piece, piece + 1])
        return range(first, end)[:: 1 if ahead else -1]

    ways_on = defaultdict(set)
    for only, steps in turns:
        parts = [segments(*step) for step in steps]
        if not all(parts):
            continue
        start, *via, end = parts
        drive = (start[-1], *chain(*via), end[0])
        if not only:
            yield drive
        elif all(head[before] == tail[after] for before, after in pairwise(drive)):  # No barrier.
            for driven in range(1, len(drive)):
                ways_on[drive[:driven]].add(drive[driven])
    tails = tail[by_tail]
    for begun, allowed in ways_on.items():
        point = head[begun[-1]]
        leaving = by_tail[tails.searchsorted(point) : tails.searchsorted(point + 1)]
        yield from ((*begun, segment) for segment in leaving.tolist() if segment not in allowed)


def _split(lonlat: Floats, ends: Ints, parts: Ints) -> tuple[Floats, Ints, Ints, Ints]:
    """Cut each piece into equal parts: all points, and each part's tail, head and piece."""
    piece = np.repeat(np.arange(len(parts)), parts)
    step = np.arange(len(piece)) - (np.cumsum(parts) - parts)[piece]
    inner = step > 0
    start, end = lonlat[ends[:, piece[inner]]]
    added = wrapped(start + wrapped(end - start) * (step / parts[piece])[inner, None])
    tail = np.where(inner, len(lonlat) + np.cumsum(inner) - 1, ends[0, piece])
    head = np.where(step == parts[piece] - 1, ends[1, piece], np.roll(tail, -1))
    return np.vstack([lonlat, added]), tail, head, piece
