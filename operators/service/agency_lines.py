"""The genome of the service problem on an agency's own stops.

Moves still draw lines on merged stops, and share out fractions of buses. Here each line that they
draw is laid on the agency's stops, and each share becomes a headway that can be run.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.kernels.paths import Path, without_loops
from transitopt.models.memo import Memo
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.agency.patterns import LinePatterns
from transitopt.models.service.agency.router import Calls
from transitopt.models.service.coverage import OCCASIONAL_MIN
from transitopt.models.service.rides import rides_of
from transitopt.models.service.strategies import Strategies
from transitopt.models.service.strategy_kernels import Rides
from transitopt.operators import pick
from transitopt.operators.service.agency_budget import WholeBudget, has_many_lines
from transitopt.operators.service.agency_courses import (
    LaidCourse,
    Level,
    levels_of,
    rounded,
    stepped,
    way_back,
    way_back_of,
)
from transitopt.operators.service.lines import (
    NEW,
    TOLERANCE,
    Course,
    Limits,
    Line,
    Lines,
    ServiceSpace,
    buses_of,
)

HEADWAYS_MIN = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10, 12, 15, 20, 30, 60, 120, 180, 240)
"""Those that repeat every hour, and whole hours."""
ALLOWANCE = 0.01
"""The share of its hours that a search holds in reserve for a line with estimated running times."""
JITTER = 0.12
"""The spread of the logarithm of a moved line's share, so that either headway near it is tried."""
CREDIT_SPREAD = 0.15
"""The spread, from burst to burst, of the logarithm of what unspent budget is taken to be worth."""
WAITING_SAMPLE = 128
DRAWS_AMONG_MANY = 3
"""Among many lines, a move takes the one with most buses out of so many, since most of the gain is
there. Among few, that gains nothing, so all have the same chance."""


class AgencySpace(ServiceSpace):
    """The networks of lines that buses can drive, at runnable headways, within the budget."""

    model: AgencyModel
    has_steps = True

    def __init__(self, model: AgencyModel, limits: Limits, kept: RouteSet, today: RouteSet) -> None:
        super().__init__(model, limits, kept, today)
        self._by_calls: Memo[Calls, tuple[Course, ...]] = Memo()
        self.budget = WholeBudget(model, limits, kept)
        # Shares of buses only stand for hours, and today's must count as within today's budget.
        today_hours = sum(level.hours for level in levels_of(self.today))
        per_hour = buses_of(self.today) / today_hours if today_hours else 1.0
        buses = min(limits.buses, self.budget.hours_left(()))
        self.limits = limits._replace(buses=buses * max(per_hour, 1.0))

    def course(self, stops: Iterable[int], like: Sequence[Any] = ()) -> Course | None:
        """Return the line along a walk, which returns by the streets of those it is `like`."""
        out = without_loops(stops)
        if len(out) < 2:
            return None
        return self.course_along(out, way_back(out, like))

    def course_along(self, out: Path, back: Path) -> Course | None:
        """Return the line through some stops out and others back, if it is allowed."""
        ways: Any = min((out, back), (back, out))
        return next(iter(self._courses.get(ways, self._allowed)), None)

    def rides(self, network: Lines) -> Rides:
        levels = levels_of(network)
        pieces = self._kept[0] + [level.piece for level in levels]
        headways = self._kept[1] + [level.headway_min for level in levels]
        return rides_of(pieces, headways, self.model.operation.wait_weight)

    def headways_min(self, lines: Sequence[Line]) -> list[float]:
        return [level.headway_min for level in levels_of(lines)]

    def line_to_move(self, network: Lines, rng: Generator) -> Line:
        draws = DRAWS_AMONG_MANY if has_many_lines(network) else 1
        return max([pick(network, rng) for _ in range(draws)], key=attrgetter("buses"))

    def fits(self, network: Sequence[Line]) -> bool:
        return self.budget.fits(network)

    def spendable(self, network: Lines) -> float:
        return math.inf if self.budget.is_nearly_spent(network) else buses_of(network)

    def pricing(self, network: Lines, rng: Generator) -> Callable[[Lines], float]:
        # A share more of the budget saves that share of all waiting.
        worth = self.waiting(network, rng).sum() * rng.lognormal(0, CREDIT_SPREAD)
        return self.budget.pricing(network, worth)

    def settled(self, network: Lines, added: Sequence[Line], rng: Generator) -> Lines:
        """Return a moved network at headways that can be run. It may be beyond the budget."""
        new = {id(line) for line in added}
        lines = [line for line in network if id(line) not in new]
        paths = {line.course.path for line in lines}
        if self.limits.max_changes is not None or any(line.course.path in paths for line in added):
            return rounded(self._few_changes(self._merged(network), rng))
        course: Any
        for course, share in added:
            wished = share if share in course.levels else share * rng.lognormal(0, JITTER)
            lines.append(course.nearest(wished))
        return tuple(lines)

    def repair(self, network: Sequence[Line], rng: Generator) -> Lines:
        lines = self._few_changes(self._merged(network), rng)
        if self.fits(network := rounded(lines)):
            return network
        return super().repair(lines, rng)

    def allocated(self, lines: Sequence[Line], buses: float, floors: Floats | None = None) -> Lines:
        """Return lines at the headways nearest to their shares of `buses`, within the budget."""
        wishes = super().allocated(lines, min(buses, self.limits.buses), floors)
        network = list(rounded(wishes))
        free = self._free(lines)
        least = np.zeros(len(lines)) if floors is None else floors
        for k in free:
            while network[k].buses < least[k] and (more := stepped(network[k], 1)) != network[k]:
                network[k] = more
        within = self.budget.cut(tuple(network), wishes, free, least)
        buses = math.inf if buses >= self.limits.buses else buses
        return self.budget.spent(within, wishes, free, buses)

    def waiting(self, network: Lines, rng: Generator) -> Floats:
        """Return the share of all travel time that goes on waiting for each line, by a sample."""
        return self.waiting_for(self.decode(network), rng)

    def waiting_for(self, routes: RouteSet, rng: Generator) -> Floats:
        """Return the same for those of some routes that follow the kept ones."""
        market = self.market
        lines = self.model.lines(routes)
        trips = market.sample(WAITING_SAMPLE, rng)
        strategies = Strategies(market, trips, lines)
        count = len(lines.headways_min)
        route_of_call = lines.runs.per_call(np.arange(count))
        flows = strategies.flows(trips.count * market.band.slopes(strategies.costs))
        waiting = np.bincount(route_of_call, flows.waiting, count)
        minutes = trips.sum_of(market.band.counted(strategies.costs))
        return waiting[len(self.kept) :] / (minutes or 1)

    def filled(self, network: Lines, wishes: Lines, buses: float) -> Lines:
        """Return a network with headways that just fill the budget, and at most some `buses`."""
        free = self._free(network)
        within = self.budget.cut(network, wishes, free, self.covering_buses(network))
        return self.budget.spent(within, wishes, free, buses)

    def covering_buses(self, network: Lines) -> Floats:
        is_covering = np.array(self.headways_min(network)) <= OCCASIONAL_MIN
        buses = np.array([line.course.cycle_min for line in network]) / OCCASIONAL_MIN - TOLERANCE
        return buses * is_covering * bool(self.limits.protected)

    def _free(self, lines: Sequence[Line]) -> list[int]:
        return [k for k, line in enumerate(lines) if self._is_free(line)]

    def _existing(self, position: int, route: Route) -> Course:
        plain = super()._existing(position, route)
        running = self.model.running(route)
        headway = plain.headway_today
        levels = self._ladder(running.laid, plain.cycle_min, self.longest_headway_min(plain))
        if route.back == ():  # More buses on a line that runs one way would have no way back.
            levels = [level for level in levels if level.headway_min >= headway] or levels[:1]
        levels = [level for level in levels if level.headway_min != headway]
        if self.limits.min_headway_min <= headway <= self.longest_headway_min(plain) or not levels:
            as_today = self._level(running.laid, plain.cycle_min, headway)
            if running.own:
                hours = self.model.hours_of(running.driving_min)
                as_today = as_today._replace(hours=hours, whole_buses=0, own=running.own.number)
            levels.append(as_today._replace(piece=running.piece))
        by_share = {level.share: level for level in sorted(levels, key=lambda level: level.share)}
        back = way_back_of(route, plain.path, self.city)
        fields: dict[str, Any] = {**vars(plain), "timed": route}
        return LaidCourse(**fields, back=back, levels=by_share)

    def _way_out(self, route: Route) -> Path:
        """A loop is cut at its farthest terminal, since only there may a line drawn from it end."""
        stops = [self.city.index[stop] for stop in route.stops]
        minutes = self.paths.costs_from(stops[0])[stops] * self.city.is_terminal[stops]
        if route.is_loop and minutes.max() > 0:
            return without_loops(stops[: int(minutes.argmax()) + 1])
        return super()._way_out(route)

    def _new_course_of(self, route: Route) -> Course | None:
        out = self._way_out(route)
        laid = self.model.pattern_builder.laid(route)
        if route.calls and (calls := self.model.pattern_builder.calls_of(route)):
            return next(iter(self._along(calls, laid)), None) if len(calls) == 2 else None
        ways = out, way_back_of(route, out, self.city)
        return next(iter(self._allowed(ways)), None) if len(out) > 1 else None

    def _allowed(self, ways: Any) -> tuple[Course, ...]:
        out, back = ways
        first = out[0]
        last = out[-1]
        is_round_trip = first != last and (back[0], back[-1]) == (last, first)
        if not (is_round_trip and self.city.is_terminal[first] and self.city.is_terminal[last]):
            return ()
        calls = self.model.pattern_builder.router.round_trip(out, back)
        return self._by_calls.get(calls, self._along) if calls else ()

    def _along(self, calls: Calls, laid: LinePatterns | None = None) -> tuple[Course, ...]:
        """The course that makes some calls, if a bus can drive it and the limits allow it."""
        pattern_builder = self.model.pattern_builder
        out, back = pattern_builder.sites_of(calls)
        minutes = self._minutes_within_limits(out, back)
        if not minutes or any(len({*run}) < len(run) for run in calls):
            return ()
        route = pattern_builder.route_of(calls, out, back)
        if known := self._today_by_runs.get(frozenset(route.runs)):
            return (known,)
        if self.model.own.line_of(route) or self._is_a_detour(out, minutes):
            return ()
        laid = laid or pattern_builder.of_calls(calls)
        if laid.faults:
            return ()
        cycle_min = self.model.cycle_min(laid.running_min)
        levels = self._ladder(laid, cycle_min, self.limits.max_headway_min)
        by_share = {level.share: level for level in levels}
        return (LaidCourse(NEW, out, route, cycle_min, calls=calls, back=back, levels=by_share),)

    def _ladder(self, laid: LinePatterns, cycle_min: float, longest_min: float) -> list[Level]:
        return [self._level(laid, cycle_min, h) for h in self.even_headways_min(longest_min)]

    def even_headways_min(self, longest_min: float) -> list[float]:
        """Return the headways that can be run, from the longest.

        Under a limit that today's lines break, the longest allowed is one. None is longer than the
        window, in which each stop is to have a bus.
        """
        shortest_min = self.limits.min_headway_min
        within_window = min(longest_min, self.model.window.minutes)
        headways = [h for h in HEADWAYS_MIN if shortest_min <= h <= within_window]
        if longest_min < self._longest_today_min or not headways:
            headways = sorted({*headways, max(math.floor(within_window), shortest_min)})
        return [float(headway) for headway in reversed(headways)]

    @cached_property
    def _longest_today_min(self) -> float:
        """The longest of today's headways, up to an hour."""
        longest_min = max((route.headway_min or 0 for route in self.today_routes), default=0)
        return min(longest_min, OCCASIONAL_MIN)

    def _level(self, laid: LinePatterns, cycle_min: float, headway_min: float) -> Level:
        hours = self.model.hours_of(laid.most_driving_min(headway_min, self.model.window.minutes))
        hours *= 1 + ALLOWANCE * laid.is_estimated
        buses = laid.buses(headway_min)
        return Level(headway_min, cycle_min / headway_min, hours, buses, None, laid.evenly.piece)

    def _route(self, line: Line) -> Route:
        return replace(line.course.timed, headway_min=self.headway_min(line), vehicles=None)
