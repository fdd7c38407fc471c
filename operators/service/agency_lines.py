"""The genome of the service problem on an agency's own stops.

Moves still draw lines on merged stops, and share out fractions of buses. Here each line that they
draw is laid on the agency's stops, and each share becomes a headway that can be run.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.kernels.paths import Path, without_loops
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.laying import Laid
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.agency.pilot import Calls
from transitopt.models.service.rides import rides_of
from transitopt.models.service.strategies import Strategies
from transitopt.models.service.strategy_kernels import Rides
from transitopt.operators.service.agency_courses import LaidCourse, Level, way_back
from transitopt.operators.service.lines import (
    NEW,
    TOLERANCE,
    Course,
    Limits,
    Line,
    Network,
    ServiceSpace,
    buses_of,
)

HEADWAYS_MIN = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10, 12, 15, 20, 30, 60, 120, 180, 240)
"""Those that repeat every hour, and whole hours."""
ALLOWANCE = 0.01
"""The share of its hours that a search holds in reserve for a line with estimated running times."""
JITTER = 0.12
"""The spread of the logarithm of a moved line's share, so that either headway near it is tried."""
NEARLY_ALL = 0.9
"""A network that uses this share of the budget may use it all. A leaner one stays about as lean."""
LEAN_GROWTH = 0.02
"""The share of the budget that one burst may add to such a leaner network."""
SHARPNESS = 40
"""Of a smooth maximum, in which the looser of the budget's two parts counts a little too."""
CREDIT_SPREAD = 0.15
"""The spread, from burst to burst, of the logarithm of what unspent budget is taken to be worth."""
WAITING_SAMPLE = 64
SLACK = 0.08
"""Beyond this share of the budget, leaving more unspent earns no credit."""


class AgencySpace(ServiceSpace):
    """The networks of lines that buses can drive, at runnable headways, within the budget."""

    model: AgencyModel

    def __init__(self, model: AgencyModel, limits: Limits, kept: RouteSet, today: RouteSet) -> None:
        super().__init__(model, limits, kept, today)
        running = [model.running(route) for route in kept if not route.fixed]
        self._kept_own = [line.own.number for line in running if line.own]
        usage = model.usage(kept)
        self._kept_buses = usage.fleet - model.own.fleet(self._kept_own)
        self._kept_hours = usage.hours
        # Shares of buses only stand for hours, and today's must count as within today's budget.
        hours_left = limits.whole_hours - usage.hours
        today_hours = sum(level.hours for level in self._levels(self.today))
        per_hour = buses_of(self.today) / today_hours if today_hours else 1.0
        self.limits = limits._replace(buses=min(limits.buses, hours_left) * max(per_hour, 1.0))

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

    def rides(self, network: Network) -> Rides:
        levels = self._levels(network)
        pieces = self._kept[0] + [level.piece for level in levels]
        headways = self._kept[1] + [level.headway_min for level in levels]
        return rides_of(pieces, headways, self.model.operation.wait_weight)

    def headways_min(self, lines: Sequence[Line]) -> list[float]:
        return [level.headway_min for level in self._levels(lines)]

    def stepped(self, line: Line, steps: int) -> Line:
        """Return a line so many headways more frequent, as far as it may be."""
        course: Any = line.course
        shares = list(course.levels)
        rank = shares.index(course.nearest(line.buses).buses) + steps
        return Line(course, shares[min(max(rank, 0), len(shares) - 1)])

    def fits(self, network: Sequence[Line]) -> bool:
        levels = self._levels(network)
        is_within_hours = self._hours(levels) <= self.limits.whole_hours + TOLERANCE
        return is_within_hours and self._fleet(levels) <= self.limits.whole_fleet + TOLERANCE

    def spendable(self, network: Network) -> float:
        return math.inf if self._used(network) >= NEARLY_ALL else buses_of(network)

    def pricing(self, network: Network, rng: Generator) -> Callable[[Network], float]:
        """Return a factor that bars a network beyond the budget, and credits what is unspent.

        Headways come in steps, so one move seldom spends just what it saves.
        """
        used = self._used(network)
        allowed = max(used, 1.0) if used >= NEARLY_ALL else used + LEAN_GROWTH
        # A share more of the budget saves that share of all waiting.
        credit = self.waiting(network, rng).sum() * rng.lognormal(0, CREDIT_SPREAD)
        levels = self._levels(network)
        slack = max(SLACK, 2 / max(self._fleet(levels), 1))

        def price_of(moved: Network) -> float:
            shares = self._shares_of_budget(self._levels(moved))
            if max(shares) > allowed + TOLERANCE:
                return math.inf
            spent = float(np.logaddexp(*np.multiply(shares, SHARPNESS))) / SHARPNESS
            unspent = min(1 - spent / allowed, slack)
            return 1 - credit * unspent * (1 - unspent / slack / 2)

        return price_of

    def settled(self, network: Network, added: Sequence[Line], rng: Generator) -> Network:
        """Return a moved network at headways that can be run. It may be beyond the budget."""
        new = {id(line) for line in added}
        lines = [line for line in network if id(line) not in new]
        paths = {line.course.path for line in lines}
        if self.limits.max_changes is not None or any(line.course.path in paths for line in added):
            return self._rounded(self._few_changes(self._merged(network), rng))
        course: Any
        for course, share in added:
            wished = share if share in course.levels else share * rng.lognormal(0, JITTER)
            lines.append(course.nearest(wished))
        return tuple(lines)

    def repair(self, network: Sequence[Line], rng: Generator) -> Network:
        lines = self._few_changes(self._merged(network), rng)
        if self.fits(rounded := self._rounded(lines)):
            return rounded
        return super().repair(lines, rng)

    def allocated(
        self, lines: Sequence[Line], buses: float, floors: Floats | None = None
    ) -> Network:
        """Return lines at the headways nearest to their shares of `buses`, within the budget."""
        wishes = super().allocated(lines, min(buses, self.limits.buses), floors)
        network = list(self._rounded(wishes))
        free = [k for k, line in enumerate(lines) if self._is_free(line)]
        least = np.zeros(len(lines)) if floors is None else floors
        for k in free:
            while (
                network[k].buses < least[k] and (more := self.stepped(network[k], 1)) != network[k]
            ):
                network[k] = more
        self._cut_to_budget(network, wishes, free, least)
        self._spend(network, wishes, free, math.inf if buses >= self.limits.buses else buses)
        return tuple(network)

    def waiting(self, network: Network, rng: Generator) -> Floats:
        """Return the share of all travel time that goes on waiting for each line, by a sample."""
        market = self.model.market
        lines = self.model.lines(self.decode(network))
        trips = market.sample(WAITING_SAMPLE, rng)
        strategies = Strategies(market, trips, lines)
        routes = len(lines.headways_min)
        route_of_call = lines.runs.per_call(np.arange(routes))
        waiting = np.bincount(route_of_call, strategies.flows(trips.count).waiting, routes)
        return waiting[len(self.kept) :] / (trips.sum_of(strategies.costs) or 1)

    def filled(self, network: Network, wishes: Network, buses: float) -> Network:
        """Return a network with shorter headways, as far as the budget and some `buses` allow."""
        lines = list(network)
        free = [k for k, line in enumerate(lines) if self._is_free(line)]
        self._spend(lines, wishes, free, buses)
        return tuple(lines)

    def _cut_to_budget(
        self, network: list[Line], wishes: Network, free: list[int], least: Floats
    ) -> None:
        """Lengthen headways, first of the lines that have most beyond their wish and their load."""

        def surplus(k: int) -> tuple[bool, float]:
            fewer = self.stepped(network[k], -1).buses
            return fewer >= least[k], math.sqrt(fewer * network[k].buses) / wishes[k].buses

        order = {k: surplus(k) for k in free}
        while order and not self.fits(network):
            k = max(order, key=order.__getitem__)
            before, used = network[k], self._used(network)
            network[k] = self.stepped(before, -1)
            if network[k] == before or self._used(network) > used:
                network[k] = before
                del order[k]
            else:
                order[k] = surplus(k)

    def _spend(self, network: list[Line], wishes: Network, free: list[int], buses: float) -> None:
        """Shorten headways while the budget lasts, first where most of a wish is lacking."""

        def lack(k: int) -> float:
            return wishes[k].buses / math.sqrt(self.stepped(network[k], 1).buses * network[k].buses)

        order = {k: lack(k) for k in free}
        hours_left = self.limits.whole_hours - self._hours(self._levels(network))
        buses_left = buses - buses_of(network)
        while order:
            k = max(order, key=order.__getitem__)
            before = network[k]
            network[k] = self.stepped(before, 1)
            old, new = self._levels([before, network[k]])
            is_affordable = new.hours - old.hours <= hours_left + TOLERANCE
            if 0 < new.share - old.share <= buses_left and is_affordable and self.fits(network):
                hours_left -= new.hours - old.hours
                buses_left -= new.share - old.share
                order[k] = lack(k)
            else:
                network[k] = before
                del order[k]

    def _rounded(self, lines: Iterable[Any]) -> Network:
        return tuple(
            [
                line if line.buses in line.course.levels else line.course.nearest(line.buses)
                for line in lines
            ]
        )

    def _levels(self, lines: Iterable[Any]) -> list[Level]:
        return [
            course.levels.get(share) or course.levels[course.nearest(share).buses]
            for course, share in lines
        ]

    def _hours(self, levels: Sequence[Level]) -> float:
        return self._kept_hours + sum([level.hours for level in levels])

    def _fleet(self, levels: Sequence[Level]) -> float:
        own = [level.own for level in levels if level.own is not None]
        dedicated = sum([level.whole_buses for level in levels])
        return self._kept_buses + dedicated + self.model.own.fleet(self._kept_own + own)

    def _shares_of_budget(self, levels: Sequence[Level]) -> tuple[float, float]:
        hours = self._hours(levels) / max(self.limits.whole_hours, TOLERANCE)
        return hours, self._fleet(levels) / max(self.limits.whole_fleet, TOLERANCE)

    def _used(self, network: Sequence[Line]) -> float:
        return max(self._shares_of_budget(self._levels(network)))

    def _existing(self, position: int, route: Route) -> Course:
        plain = super()._existing(position, route)
        running = self.model.running(route)
        headway = plain.headway_today
        levels = self._levels_of(running.laid, plain.cycle_min, self.longest_headway_min(plain))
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
        back = self._way_back_of(route, plain.path)
        fields: dict[str, Any] = {**vars(plain), "timed": route}
        return LaidCourse(**fields, back=back, levels=by_share)

    def _way_out(self, route: Route) -> Path:
        """A loop is cut at its farthest terminal, since only there may a line drawn from it end."""
        stops = [self.city.index[stop] for stop in route.stops]
        minutes = self.paths.costs_from(stops[0])[stops] * self.city.is_terminal[stops]
        if route.is_loop and minutes.max() > 0:
            return without_loops(stops[: int(minutes.argmax()) + 1])
        return super()._way_out(route)

    def _way_back_of(self, route: Route, out: Path) -> Path:
        stops = [self.city.index[stop] for stop in route.runs[-1]]
        if route.is_loop and len(route.runs) == 1:
            stops = stops[stops.index(out[-1]) :]
        elif len(route.runs) == 1:
            return out[::-1]
        return without_loops([out[-1], *stops, out[0]])

    def _new_course_of(self, route: Route) -> Course | None:
        out = self._way_out(route)
        laid = self.model.layer.laid(route)
        if route.calls and (calls := self.model.layer.calls_of(route)):
            return next(iter(self._along(calls, laid)), None)
        ways = out, self._way_back_of(route, out)
        return next(iter(self._allowed(ways)), None) if len(out) > 1 else None

    def _allowed(self, ways: Any) -> tuple[Course, ...]:
        out, back = ways
        first, last = out[0], out[-1]
        is_round_trip = first != last and (back[0], back[-1]) == (last, first)
        if not (is_round_trip and self.city.is_terminal[first] and self.city.is_terminal[last]):
            return ()
        calls = self.model.layer.pilot.round_trip(out, back)
        return self._along(calls) if calls else ()

    def _along(self, calls: Calls, laid: Laid | None = None) -> tuple[Course, ...]:
        """The course that makes some calls, if a bus can drive it and the limits allow it."""
        layer = self.model.layer
        out, back = layer.sites_of(calls)
        minutes = self._minutes_within_limits(out, back)
        if not minutes or any(len({*run}) < len(run) for run in calls):
            return ()
        route = layer.route_of(calls, out, back)
        if known := self._today_by_runs.get(frozenset(route.runs)):
            return (known,)
        if self.model.own.line_of(route) or self._is_a_detour(out, minutes):
            return ()
        laid = laid or layer.of_calls(calls)
        if laid.faults:
            return ()
        cycle_min = self.model.cycle_min(laid.running_min)
        levels = self._levels_of(laid, cycle_min, self.limits.max_headway_min)
        by_share = {level.share: level for level in levels}
        return (LaidCourse(NEW, out, route, cycle_min, calls=calls, back=back, levels=by_share),)

    def _levels_of(self, laid: Laid, cycle_min: float, longest_min: float) -> list[Level]:
        """From the rarest. Under a limit that today's lines break, the longest allowed is one.

        No headway is longer than the window, in which each stop is to have a bus.
        """
        shortest_min = self.limits.min_headway_min
        within_window = min(longest_min, self.model.window.minutes)
        headways = [h for h in HEADWAYS_MIN if shortest_min <= h <= within_window]
        is_tight = any(longest_min < min(route.headway_min or 0, 60) for route in self.today_routes)
        if is_tight or not headways:
            headways = sorted({*headways, max(math.floor(within_window), shortest_min)})
        return [self._level(laid, cycle_min, float(headway)) for headway in reversed(headways)]

    def _level(self, laid: Laid, cycle_min: float, headway_min: float) -> Level:
        hours = self.model.hours_of(laid.most_driving_min(headway_min, self.model.window.minutes))
        hours *= 1 + ALLOWANCE * laid.is_estimated
        buses = laid.buses(headway_min)
        return Level(headway_min, cycle_min / headway_min, hours, buses, None, laid.evenly.piece)

    def _route(self, line: Line) -> Route:
        return replace(line.course.timed, headway_min=self.headway_min(line), vehicles=None)
