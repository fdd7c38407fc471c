"""The genome of the service problem: courses, each with its share of the fleet.

Holding buses and not headways lets a line change its course without changing the fleet.
"""

import copy
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.paths import Path, Paths, oriented, without_loops
from transitopt.models.kernels.runs import Runs
from transitopt.models.memo import Memo
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.coverage import OCCASIONAL_MIN, Coverage
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.model import HEADWAY_STEPS, ServiceModel
from transitopt.models.service.rides import Piece, rides_of
from transitopt.models.service.strategy_kernels import Rides
from transitopt.operators import pick

NEW = -1
TOLERANCE = 1e-9


@dataclass(frozen=True, order=True)
class Course:
    """Where a line runs."""

    today: int
    """Its position among today's lines that may change, or `NEW`."""
    path: Path
    """The stops of a new line. For one of today's, its way out, from which new ones are drawn."""
    timed: Route = field(compare=False, repr=False)
    cycle_min: float = field(compare=False)
    buses_today: float = field(default=math.nan, compare=False)
    headway_today: float = field(default=0.0, compare=False)
    piece: Piece = field(default=Piece(b"", b"", b""), compare=False, repr=False)

    @property
    def ways(self) -> tuple[Path, Path]:
        """The stops from each end to the other, from which moves draw new lines."""
        return self.path, self.path[::-1]


class Line(NamedTuple):
    course: Course
    buses: float

    @property
    def is_unchanged(self) -> bool:
        return self.buses == self.course.buses_today


Lines = tuple[Line, ...]


class Limits(NamedTuple):
    """What the lines that may change must keep to."""

    min_headway_min: float
    max_headway_min: float
    min_km: float
    max_km: float
    max_detour: float
    max_changes: int | None = None
    buses: float = math.inf
    max_load_factor: float = math.inf
    unserved_trips: float = math.inf
    protected: Coverage | None = None
    whole_fleet: float = math.inf
    whole_hours: float = math.inf
    """With `whole_fleet`, the budget of all lines together, those that are kept included."""


class ServiceSpace:
    """The networks that may be run beside the `kept` lines, which are fixed or frozen."""

    has_steps = False
    """Whether headways come in steps and buses are whole, as on an agency's own stops."""

    def __init__(
        self, model: ServiceModel, limits: Limits, kept: RouteSet, today: RouteSet
    ) -> None:
        self.model = model
        self.city = model.city
        self.limits = limits
        self.kept = kept
        self.today_routes = today
        self.market = model.market
        """The trips whose time the moves try to save."""
        self.paths = Paths(self.city)
        self.terminals = np.flatnonzero(self.city.is_terminal)
        self.may_reroute = not model.operation.frequencies_only
        courses = [self._existing(position, route) for position, route in enumerate(today)]
        self.today: Lines = tuple(Line(course, course.buses_today) for course in courses)
        self._today_by_runs = {frozenset(course.timed.runs): course for course in courses}
        self._one_way = {c.today for c in courses if c.timed.back == () and self.city.timetable}
        self._kept = [*map(model.piece, kept)], [route.headway_min or math.nan for route in kept]
        links = self.city.links
        segments = zip(links.minutes.tolist(), links.length_km.tolist(), strict=True)
        self._segment_figures = dict(
            zip(zip(links.tail.tolist(), links.head.tolist(), strict=True), segments, strict=True)
        )
        self._courses: Memo[Path, tuple[Course, ...]] = Memo()
        self._routes: Memo[Line, Route] = Memo()

    def course(self, stops: Iterable[int], like: Sequence[Course] = ()) -> Course | None:
        """The two-way line along a walk with its loops cut out, if the limits allow it.

        `like` are the lines from which it was drawn. They matter where ways back differ.
        """
        path = without_loops(stops)
        return next(iter(self._courses.get(oriented(path), self._allowed)), None)

    def narrowed(self, admits: Callable[[Course], bool]) -> Self:
        """A copy in which only some of the courses can be drawn."""
        narrow = copy.copy(self)
        narrow._courses = Memo()
        vars(narrow)["_allowed"] = lambda path: tuple(filter(admits, self._allowed(path)))
        return narrow

    def steered_by(self, market: TravelMarket) -> Self:
        """Return a copy whose moves save the time of other trips. Its limits stay as they are."""
        steered = copy.copy(self)
        steered.market = market
        return steered

    def as_felt(self, rides: Rides) -> Rides:
        """Return some rides with their waits weighted as by those whose time the moves save."""
        factor = self.model.operation.wait_weight / self.market.travellers.wait_weight
        return rides if factor == 1 else rides._replace(rate=rides.rate * np.float32(factor))

    def course_of(self, route: Route) -> Course | None:
        """The course most like a given route's."""
        known = self._today_by_runs.get(frozenset(route.runs))
        return known or (self._new_course_of(route) if self.may_reroute else None)

    def line_of(self, route: Route) -> Line | None:
        """Return the line most like a route with a headway, if the limits allow any."""
        course = self.course_of(route)
        return Line(course, course.cycle_min / (route.headway_min or math.nan)) if course else None

    def key(self, network: Lines) -> Hashable:
        """Return the lines at their rounded headways, which slightly different fleets share."""
        return tuple([(line.course, self.headway_min(line)) for line in network])

    def _new_course_of(self, route: Route) -> Course | None:
        return self.course(self._way_out(route))

    def through(self, *stops: int) -> Path:
        """The quickest walk through stops in turn, or `()` if there is none."""
        legs = [self.paths.between(one, other) for one, other in pairwise(stops)]
        return tuple(stop for leg in legs for stop in leg) if all(legs) else ()

    def nearest_terminals(self, stop: int) -> Ints:
        """All terminals, the quickest to reach from a stop first."""
        return self.terminals[self.paths.costs_from(stop)[self.terminals].argsort(kind="stable")]

    def decode(self, network: Lines) -> RouteSet:
        return RouteSet([*self.kept, *(self._routes.get(line, self._route) for line in network)])

    def rides(self, network: Lines) -> Rides:
        """The lines of `decode(network)`, without making its routes."""
        pieces = self._kept[0] + [line[0].piece for line in network]
        headways = self._kept[1] + self.headways_min(network)
        return rides_of(pieces, headways, self.model.operation.wait_weight)

    def lost(self, rides: Rides) -> int:
        """How many of the protected stops and places lose their service."""
        protected = self.limits.protected
        return int(np.count_nonzero(protected.unmet(rides))) if protected else 0

    def lacking_service(self, network: Lines, rng: Generator) -> list[int]:
        """Return the stops that could serve one of the protected places that lose their service."""
        protected = self.limits.protected
        if not protected or not len(unmet := np.flatnonzero(protected.unmet(self.rides(network)))):
            return []
        need = int(rng.choice(unmet))
        stops = protected.stops.indices[slice(*protected.stops.indptr[need : need + 2])]
        return self.model.market.stops.site[stops].tolist()

    def line_to_move(self, network: Lines, rng: Generator) -> Line:
        """Return one of a network's lines, at random."""
        return pick(network, rng)

    def fits(self, network: Lines) -> bool:
        """Return whether a network is within the budget."""
        return buses_of(network) <= self.limits.buses + TOLERANCE

    def spendable(self, network: Lines) -> float:
        """Return the buses that a network's lines may share out anew."""
        return buses_of(network)

    def covering_buses(self, network: Lines) -> Floats:
        """Return for each line the buses below which it would be too rare to protect its stops.

        Here, where headways change by small amounts, no such floor is kept.
        """
        return np.zeros(len(network))

    def pricing(self, network: Lines, rng: Generator) -> Callable[[Lines], float]:
        """Return a factor on the minutes of the networks near one, for the budget that they use.

        Here it is 1, since a move keeps the fleet as it is.
        """
        return lambda _: 1.0

    def settled(self, network: Lines, added: Sequence[Line], rng: Generator) -> Lines:
        """Return what a move made of a repaired network, repaired in turn if it needs that."""
        limits = self.limits
        paths = [line[0].path for line in network]
        is_sound = limits.max_changes is None and all(
            limits.min_headway_min <= course.cycle_min / buses <= limits.max_headway_min
            and course.today not in self._one_way
            and paths.count(course.path) == 1
            for course, buses in added
        )
        return network if is_sound else self.repair(network, rng)

    def headway_min(self, line: Line) -> float:
        return self.headways_min((line,))[0]

    def headways_min(self, lines: Sequence[Line]) -> list[float]:
        shortest = self.limits.min_headway_min
        longest = self.limits.max_headway_min
        headways = []
        for course, buses in lines:
            headway = (
                math.ceil(HEADWAY_STEPS * course.cycle_min / buses - TOLERANCE) / HEADWAY_STEPS
            )
            if buses == course.buses_today:
                headway = course.headway_today
            elif not shortest <= headway <= longest:
                headway = min(max(headway, shortest), self.longest_headway_min(course))
            headways.append(headway)
        return headways

    def longest_headway_min(self, course: Course) -> float:
        """An occasional line of today may stay as rare as it is."""
        today = course.headway_today
        usual = self.limits.max_headway_min
        return today if today > OCCASIONAL_MIN and today > usual else usual

    def repair(self, network: Sequence[Line], rng: Generator) -> Lines:
        """A network within the limits on changes, headways and fleet, as far as one can be."""
        lines = self._few_changes(self._merged(network), rng)
        buses = min(buses_of(network), self.limits.buses)
        may_drop = [line for line in lines if self.may_reroute and self._is_free(line)]
        while may_drop and self._least_buses(lines) > self.limits.buses + TOLERANCE:
            if len(lines) + len(self.kept) == 1:
                break
            lines.remove(may_drop.pop(pick(range(len(may_drop)), rng)))
        return self.allocated(lines, buses)

    def allocated(self, lines: Sequence[Line], buses: float, floors: Floats | None = None) -> Lines:
        """Lines with `buses` in all, in their present proportions but within the headway limits.

        Where changes are limited, lines that are as today stay so.
        """
        if not lines:
            return ()
        wishes = np.array([line.buses for line in lines]).clip(TOLERANCE)
        cycles = np.array([line.course.cycle_min for line in lines])
        longest = np.array([self.longest_headway_min(line.course) for line in lines])
        low = cycles / longest
        high = cycles / self.limits.min_headway_min
        # More buses on a line that runs one way would have no way back.
        for k in [k for k, line in enumerate(lines) if line.course.today in self._one_way]:
            high[k] = max(low[k], min(high[k], lines[k].course.buses_today))
        if floors is not None and floors.clip(low, high).sum() < buses:
            low = floors.clip(low, high)
        if self.limits.max_changes is not None:
            held = [not self._is_free(line) for line in lines]
            low = np.where(held, wishes, low)
            high = np.where(held, wishes, high)
        shares = _shared_out(wishes, low, high, buses).tolist()
        return tuple([Line(line.course, n) for line, n in zip(lines, shares, strict=True)])

    def _is_free(self, line: Line) -> bool:
        return self.limits.max_changes is None or not line.is_unchanged

    def _least_buses(self, lines: Sequence[Line]) -> float:
        return sum(
            line.course.cycle_min / self.longest_headway_min(line.course)
            if self._is_free(line)
            else line.buses
            for line in lines
        )

    def _merged(self, network: Sequence[Line]) -> list[Line]:
        lines: list[Line] = []
        for line in sorted(network, key=lambda line: (line.course.today, line.course.path)):
            twice = lines and lines[-1].course == line.course
            lines.append(Line(line.course, line.buses + lines.pop().buses) if twice else line)
        return lines

    def _few_changes(self, lines: list[Line], rng: Generator) -> list[Line]:
        """Put today's lines back, and take new ones out, until few enough differ."""
        most = self.limits.max_changes
        if most is None:
            return lines
        same = {line.course.today for line in lines if line.is_unchanged}
        gone = [line for line in self.today if line.course.today not in same]
        for position in rng.permutation(len(gone))[most:]:
            back = gone[position]
            lines = [line for line in lines if line.course != back.course] + [back]
        changed = [line for line in lines if not line.is_unchanged]
        changed.sort(key=lambda line: (line.course.today == NEW, rng.random()))
        return self._merged([line for line in lines if line.is_unchanged] + changed[:most])

    def _existing(self, position: int, route: Route) -> Course:
        cycle = float(self.model.cycles_min([route])[0])
        buses = cycle / (route.headway_min or math.nan)
        return Course(
            position,
            self._way_out(route),
            self.model.timed(route),
            cycle,
            buses,
            route.headway_min or 0,
            self.model.piece(route),
        )

    def _way_out(self, route: Route) -> Path:
        """A route's outward stops; of a loop, those up to its farthest."""
        stops = [self.city.index[stop] for stop in route.stops]
        if route.is_loop:
            stops = stops[: int(self.paths.costs_from(stops[0])[stops].argmax()) + 1]
        return without_loops(stops)

    def _allowed(self, path: Path) -> tuple[Course, ...]:
        if not (minutes := self._minutes_within_limits(path, path[::-1])):
            return ()
        route = Route(tuple([self.city.stops[stop] for stop in path]))
        if known := self._today_by_runs.get(frozenset(route.runs)):
            return (known,)
        if self._is_a_detour(path, minutes):
            return ()
        segments = len(path) - 1
        sizes = len(path), len(path)
        piece = Piece.of(path + path[::-1], (0, *minutes[:segments], 0, *minutes[segments:]), sizes)
        return (Course(NEW, path, route, self.model.cycle_min(sum(minutes)), piece=piece),)

    def _minutes_within_limits(self, out: Path, back: Path) -> tuple[float, ...]:
        """The minutes of a line's links; none unless its ends and its length are allowed."""
        is_terminal = self.city.is_terminal
        if len(out) < 2 or not (is_terminal[out[0]] and is_terminal[out[-1]]):
            return ()
        links = [
            self._segment_figures.get(segment) for way in (out, back) for segment in pairwise(way)
        ]
        if None in links:
            return ()
        minutes, km = zip(*links, strict=True)
        return minutes if self.limits.min_km <= sum(km) / 2 <= self.limits.max_km else ()

    def _is_a_detour(self, path: Path, minutes: Sequence[float]) -> bool:
        direct = self.paths.costs_from(path[0])[path[-1]] + self.paths.costs_from(path[-1])[path[0]]
        return bool(direct and sum(minutes) / direct > self.limits.max_detour)

    def _route(self, line: Line) -> Route:
        course = line.course
        headway = self.headway_min(line)
        route = course.timed if course.today == NEW else self.today_routes[course.today]
        return replace(route, headway_min=headway, vehicles=round(course.cycle_min / headway, 2))


def buses_of(lines: Iterable[Line]) -> float:
    return math.fsum(line.buses for line in lines)


def lengths_km(runs: Runs) -> Floats:
    """Each route's length: the mean of its directions."""
    return runs.round_trip(runs.km) / np.bincount(runs.route)


def detours(runs: Runs, paths: Paths) -> Floats:
    """Each route's minutes over those of the quickest way between its ends; 1 for a loop."""
    ends = zip(runs.stop[runs.start[:-1]].tolist(), runs.stop[runs.start[1:] - 1], strict=True)
    direct = np.bincount(runs.route, [paths.costs_from(first)[last] for first, last in ends])
    minutes = runs.round_trip(runs.minutes)
    return np.divide(minutes, direct, out=np.ones(len(direct)), where=direct > 0)


def _shared_out(wishes: Floats, low: Floats, high: Floats, total: float) -> Floats:
    """The multiple of `wishes` that, held between the bounds, comes nearest to the total."""
    within = wishes.clip(low, high)
    if abs(within.sum() - total) < TOLERANCE:
        return within
    scales = np.sort(np.r_[low / wishes, high / wishes])
    sums = (scales[:, None] * wishes).clip(low, high).sum(axis=1)
    return (np.interp(total, sums, scales) * wishes).clip(low, high)
