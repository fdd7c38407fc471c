"""Lines given by two terminals and a few waypoints (Li, Zhao, Li and Ouyang, section II-B)."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Path, Paths, without_loops
from transitopt.models.memo import Memo
from transitopt.models.positions import km_positions
from transitopt.operators import pick

Line = tuple[int, ...]
"""Stop indices: the lower terminal, the waypoints in order, and the higher terminal."""

TERMINAL_GAP = 0.25
"""By default, terminals lie at least this share of the widest gap between any two apart."""


class LineSpace:
    """Every line that may be drawn in a city, and the roads that each one takes.

    A line joins two terminals at least `min_terminal_km` apart. Its `waypoints` are drawn from
    the `waypoint_stops` most significant stops, inside the terminals' bounding box, which is
    widened all round by `box_margin` of its longer side.
    """

    def __init__(
        self,
        city: City,
        *,
        waypoints: int = 2,
        waypoint_stops: int | None = None,
        min_terminal_km: float | None = None,
        box_margin: float = 0.1,
        side_street_penalty: float = 0.5,
    ) -> None:
        self.city = city
        self.xy = km_positions(city)
        self.waypoints = waypoints
        self.box_margin = box_margin
        self.paths = Paths(city, _street_costs(city, side_street_penalty))
        self.candidates = ranked_stops(city)[:waypoint_stops]
        self.terminals = np.flatnonzero(city.is_terminal)
        if min_terminal_km is None:
            min_terminal_km = TERMINAL_GAP * self._gaps.max(initial=0)
        self.min_terminal_km = float(min_terminal_km)
        self._boxes: Memo[tuple[int, int], Ints] = Memo()
        self._legs: Memo[tuple[int, int], Path] = Memo(100_000)
        self._routed: Memo[Line, tuple[Path, float]] = Memo()

    @cached_property
    def pairs(self) -> Ints:
        """The eligible pairs of terminals, one a row: the paper's set P."""
        eligible = np.triu(self._gaps >= self.min_terminal_km, 1)
        if not eligible.any():
            raise InputError(f"{self.city.name} has no eligible pair of terminals: {self._why()}")
        return self.terminals[np.argwhere(eligible)]

    def partners(self, terminal: int) -> Ints:
        """The terminals with which one forms an eligible pair."""
        gaps = self._gaps[np.searchsorted(self.terminals, terminal)]
        return self.terminals[(gaps >= self.min_terminal_km) & (self.terminals != terminal)]

    def box(self, one: int, other: int) -> Ints:
        """The waypoints open to a pair of terminals: those in its box that a bus can reach."""
        return self._boxes.get((min(one, other), max(one, other)), self._in_box)

    def line(self, one: int, other: int, keep: Iterable[int], rng: Generator) -> Line:
        """A line through those of `keep` that its box holds, and random others to fill it.

        A box with too few waypoints gives all that it has.
        """
        box = self.box(one, other)
        via = {int(stop) for stop in keep if stop in box}
        while len(via) < min(self.waypoints, len(box)):
            via.add(int(box[int(rng.random() * len(box))]))
        return self.ordered(one, other, sorted(via)[: self.waypoints])

    def ordered(self, one: int, other: int, via: Iterable[int]) -> Line:
        """The line that passes waypoints in order of their progress from end to end."""
        first, last = sorted((int(one), int(other)))
        axis = self.xy[last] - self.xy[first]
        return (first, *sorted(via, key=lambda stop: (self.xy[stop] @ axis, stop)), last)

    def draw(self, rng: Generator) -> Line:
        """A random eligible pair with random waypoints."""
        one, other = self.pairs[pick(range(len(self.pairs)), rng)]
        return self.line(one, other, (), rng)

    def nearest(self, path: Path) -> Line:
        """The line most like a given path. A loop turns at its farthest stop."""
        points = self.xy[list(path)]
        if path[0] == path[-1]:
            points = points[: np.hypot(*(points - points[0]).T).argmax() + 1]
        first, last = (np.hypot(*(self.xy - end).T)[self.pairs] for end in points[[0, -1]])
        one, other = self.pairs[(first + last[:, ::-1]).min(axis=1).argmin()]
        box = self.box(one, other)
        marks = points[np.linspace(0, len(points) - 1, self.waypoints + 2).round().astype(int)]
        gaps = [np.hypot(*(self.xy[box] - mark).T) for mark in marks[1:-1] if len(box)]
        return self.ordered(one, other, {int(box[gap.argmin()]) for gap in gaps})

    def path(self, line: Line) -> Path:
        """The stops at which a line calls. A spur that leads only to a waypoint is cut off."""
        return self._routed.get(line, self._route)[0]

    def km(self, line: Line) -> float:
        """A line's length: the mean of its two directions."""
        return self._routed.get(line, self._route)[1]

    @cached_property
    def _gaps(self) -> Floats:
        """The straight distance between every two terminals, or -1 where no road joins them."""
        x, y = self.xy[self.terminals].T
        part = self.paths.parts[self.terminals]
        return np.where(part[:, None] == part, np.hypot(x[:, None] - x, y[:, None] - y), -1)

    def _why(self) -> str:
        if len(self.terminals) < 2:
            return f"it has {len(self.terminals)} terminal(s). Mark more stops as terminals"
        if (self._gaps >= 0).sum() == len(self.terminals):
            return "no two are joined by links in both directions. Add links or terminals"
        return (
            f"the farthest two that roads join are {self._gaps.max():.2f} km apart. "
            f"Lower min_terminal_km from {self.min_terminal_km:g}"
        )

    def _in_box(self, ends: tuple[int, int]) -> Ints:
        corners = self.xy[list(ends)]
        stops = self.candidates
        margin = self.box_margin * np.ptp(corners, axis=0).max()
        low = corners.min(axis=0) - margin
        high = corners.max(axis=0) + margin
        inside = ((self.xy[stops] >= low) & (self.xy[stops] <= high)).all(axis=1)
        reachable = self.paths.parts[stops] == self.paths.parts[ends[0]]
        return stops[inside & reachable & (stops != ends[0]) & (stops != ends[1])]

    def _route(self, line: Line) -> tuple[Path, float]:
        legs = [self._legs.get(ends, self._leg) for ends in pairwise(line)]
        path = without_loops(stop for leg in legs for stop in leg)
        links = self.city.links
        km = self.city.links.length_km
        out = [links.index[segment] for segment in pairwise(path)]
        return path, float(km[out].sum() + km[links.reverse[out]].sum()) / 2

    def _leg(self, ends: tuple[int, int]) -> Path:
        leg = self.paths.between(*ends)
        if not leg:
            one, other = (self.city.stops[stop] for stop in ends)
            raise InputError(f'no links in both directions lead from "{one}" to "{other}"')
        return leg


def waypoint_lines(city: City, count: int, rng: Generator) -> list[Path]:
    """The stop indices of up to `count` distinct random lines, which can be driven both ways."""
    space = LineSpace(city)
    return list(dict.fromkeys(space.path(space.draw(rng)) for _ in range(count)))


def ranked_stops(city: City) -> Ints:
    """All stops, the most significant first: by the lines that call today, then by trips."""
    calls = np.zeros(len(city.stops))
    for route in city.existing or ():
        calls[[city.index[stop] for run in route.runs for stop in run]] += 1
    trips = city.trips.sum(axis=0) + city.trips.sum(axis=1)
    return np.lexsort((-trips, -calls)).astype(np.int32)


def _street_costs(city: City, side_street_penalty: float) -> Floats:
    """Minutes there and back, raised on side streets, as a map service's advice would be."""
    links = city.links
    main = np.nan_to_num(links.attributes.get("main_street", np.ones(len(links))), nan=1.0)
    costs = links.minutes * (1 + side_street_penalty * (1 - main.clip(0, 1)))
    return costs + costs[links.reverse]
