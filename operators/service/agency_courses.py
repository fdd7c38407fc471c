"""A line of the genome on an agency's own stops: where it runs, and its possible headways."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from transitopt.models.city import City
from transitopt.models.kernels.paths import Path, without_loops
from transitopt.models.routes import Route
from transitopt.models.service.agency.router import Calls
from transitopt.models.service.rides import Piece
from transitopt.operators.service.lines import Course, Line, Lines

STAYING = 0.1
"""A line of today's keeps its own trips until its buses are this much nearer another headway."""


class Level(NamedTuple):
    """A line at one of its headways."""

    headway_min: float
    share: float
    """Its round trip over its headway: the `buses` of its `Line`."""
    hours: float
    """Its vehicle-hours an hour, whatever its offsets."""
    whole_buses: int
    own: int | None
    """The number of the line of today's whose own trips it is. Such lines share their buses."""
    piece: Piece


@dataclass(frozen=True)
class LaidCourse(Course):
    """Where a line runs on the agency's stops, and the headways that it may have."""

    calls: Calls = field(default=(), repr=False)
    back: Path = field(default=(), compare=False, repr=False)
    levels: dict[float, Level] = field(default_factory=dict, compare=False, repr=False)
    """By their shares, from the least."""

    @property
    def ways(self) -> tuple[Path, Path]:
        return self.path, self.back

    @cached_property
    def one_way_stretches(self) -> dict[tuple[int, int], Path]:
        """By the stops at which a direction leaves the other and meets it again: the other's."""
        stretches = {}
        for way, other in (self.ways, self.ways[::-1]):
            beside = other[::-1]
            position = {stop: k for k, stop in enumerate(beside)}
            common = [(0, 0)]
            for k, stop in enumerate(way):
                if position.get(stop, 0) > common[-1][1]:
                    common.append((k, position[stop]))
            for (first, start), (last, end) in pairwise(common):
                if way[first : last + 1] != beside[start : end + 1]:
                    stretches[way[first], way[last]] = beside[start : end + 1]
        return stretches

    def nearest(self, share: float) -> Line:
        """Return the line at the headway that is nearest to a share of the buses."""

        def distance(level: Level) -> float:
            return abs(math.log(level.share / share)) - STAYING * (level.own is not None)

        if share not in self.levels:
            share = min(self.levels.values(), key=distance).share if share > 0 else min(self.levels)
        return Line(self, share)


def rounded(lines: Iterable[Any]) -> Lines:
    """Return lines of laid courses, each at the headway that is nearest to its share."""
    return tuple(
        [
            line if line.buses in line.course.levels else line.course.nearest(line.buses)
            for line in lines
        ]
    )


def levels_of(lines: Iterable[Any]) -> list[Level]:
    """Return for each line of a laid course the level that is nearest to its share."""
    return [
        course.levels.get(share) or course.levels[course.nearest(share).buses]
        for course, share in lines
    ]


def stepped(line: Any, steps: int) -> Line:
    """Return a line of a laid course so many headways more frequent, as far as it may be."""
    course, share = line
    shares = list(course.levels)
    rank = shares.index(course.nearest(share).buses) + steps
    return Line(course, shares[min(max(rank, 0), len(shares) - 1)])


def way_back_of(route: Route, out: Path, city: City) -> Path:
    """Return the stops by which a route returns from the end of its way `out`."""
    stops = [city.index[stop] for stop in route.runs[-1]]
    if route.is_loop and len(route.runs) == 1:
        stops = stops[stops.index(out[-1]) :]
    elif len(route.runs) == 1:
        return out[::-1]
    return without_loops([out[-1], *stops, out[0]])


def way_back(out: Path, like: Sequence[LaidCourse]) -> Path:
    """Return the reverse of a path, but for stretches on which like lines return another way."""
    position = {stop: k for k, stop in enumerate(out)}
    stretches = {
        position[first]: (position[last], stops)
        for course in like
        for (first, last), stops in course.one_way_stretches.items()
        if position.get(first, math.inf) < position.get(last, -1)
    }
    beside = list(out[:1])
    k = 0
    while k < len(out) - 1:
        k, stops = stretches.get(k) or (k + 1, out[k : k + 2])
        beside += stops[1:]
    return without_loops(beside[::-1])
