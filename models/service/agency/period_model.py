"""One period of a day: the trips that set out in it, at its running times and with its pulses."""

import json
import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from transitopt.models.agency import Agency
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.periods import Period
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.agency.own_trips import OwnLine, OwnTrips
from transitopt.models.service.agency.patterns import LinePatterns
from transitopt.models.service.agency.pulses import INFREQUENT_MIN, LEAST_ROUTES, Pulse, Pulses
from transitopt.models.service.model import Operation
from transitopt.models.service.strategies import Timetabled
from transitopt.models.service.timed_transfers import HubTimes
from transitopt.models.service.timetable import NONE, Departures, Pattern
from transitopt.models.window import Window


def agency_in(agency: Agency, period: Period) -> Agency:
    """Return an agency on the clock of a period's date, with its lines' headways in the period.

    That of a line without trips there is infinite.
    """
    built = agency.as_built
    assert built
    is_within = period.on_axis.holds(agency.call_minute[agency.trip_start[:-1]])
    lines = built.trip_line[is_within & (built.trip_line != NONE)]
    trips = np.bincount(lines, minlength=len(built.line_name))
    directions = np.array([len(json.loads(runs)) for runs in built.line_stops])
    with np.errstate(divide="ignore"):
        headways_min = (period.window.minutes * directions / trips).round(3)
    published = agency.published and replace(
        agency.published,
        call_arrival=agency.published.call_arrival - period.midnight,
        call_departure=agency.published.call_departure - period.midnight,
    )
    return replace(
        agency,
        call_minute=(agency.call_minute - period.midnight).round(6),
        published=published,
        as_built=replace(built, line_headway_min=headways_min),
    )


class PeriodTrips(OwnTrips):
    """The agency's trips that set out in a window, each as a whole."""

    def __init__(self, agency: Agency, window: Window, layover_percent: float) -> None:
        super().__init__(agency, window, -math.inf, layover_percent)

    def driving_min(self, timetable: Iterable[Departures]) -> float:
        """Return the minutes that a timetable's buses drive in the area."""
        by_bus = (d for d in self.by_bus(timetable) if len(d.pattern.minutes))
        return sum(len(d.starts) * (d.pattern.minutes[-1] - d.pattern.minutes[0]) for d in by_bus)

    def borrow_patterns(self, lenders: OwnTrips) -> None:
        """Let each line repeat another time's trip in any direction in which it has none here."""
        for line, lender in zip(self.lines, lenders.lines, strict=True):
            typical = {pattern.direction: pattern for pattern in (*lender.typical, *line.typical)}
            line.typical[:] = [typical[direction] for direction in sorted(typical)]

    def _is_within(self, trip: Departures) -> bool:
        return bool(self._window.holds(trip.starts[0]))

    def _part_within(self, minutes: Floats) -> tuple[slice, Floats]:
        return slice(None), np.ones(len(minutes))

    def _share(self, trips: float, of_direction: float, headway_min: float) -> float:
        """A line's directions may differ much here, as where it runs inwards in the morning."""
        return trips * headway_min / self._window.minutes


class PeriodModel(AgencyModel):
    """Lines at their headways in one period. Its city has that period's demand and lines."""

    def __init__(
        self, city: City, operation: Operation, pulses: Sequence[Pulse], all_day: OwnTrips
    ) -> None:
        super().__init__(city, operation)
        assert isinstance(self.own, PeriodTrips)
        self.own.borrow_patterns(all_day)
        self.pulses = Pulses(pulses, self.market, self.window)

    def lines(self, routes: RouteSet) -> Timetabled:
        times = (self.hub_times(self.running(r).patterns, self.departures(r)) for r in routes)
        return super().lines(routes)._replace(at_hubs=self.at_hubs(times))

    def at_hubs(self, lines: Iterable[bytes]) -> HubTimes | None:
        """Return the `hub_times` of some lines together, or None in a period without pulses."""
        return HubTimes.of(self.pulses.hubs, list(lines)) if self.pulses.all else None

    def hub_times(self, patterns: Sequence[Pattern], timetable: Sequence[Departures]) -> bytes:
        """Return when a line's trips leave the hubs, for each of its patterns in turn."""
        if not self.pulses.met_by(patterns):
            return b""
        trips = defaultdict(list)
        for departures in timetable:
            trips[_calls_of(departures.pattern)].append(departures)
        times = []
        for pattern in patterns:
            alike = trips[_calls_of(pattern)]
            halts = alike[0].pattern.halts
            leaves = np.vstack([departures.minutes for departures in alike])
            times.append(
                self.pulses.hubs.times_of(pattern.stops, leaves, halts and halts.standing_min)
            )
        return b"".join(times)

    def departures(self, route: Route, window: Window | None = None) -> list[Departures]:
        """Return a route's trips that set out in the period."""
        line = self.running(route)
        if line.own:
            return line.own.trips
        assert route.headway_min
        return self.even_departures(line.laid, route.headway_min, self.offsets_min(route))

    def even_departures(
        self, laid: LinePatterns, headway_min: float, offsets_min: Sequence[float]
    ) -> list[Departures]:
        """Return the trips of a line that sets out at a headway, from some offsets on."""
        timetable = []
        for pattern, offset in zip(laid.patterns, offsets_min, strict=True):
            after_min = np.arange(offset % headway_min, self.window.minutes - 1e-6, headway_min)
            timetable.append(Departures(0, pattern, self.window.start + after_min, headway_min))
        return timetable

    def usual_offsets_min(self, laid: LinePatterns, headway_min: float) -> tuple[float, ...]:
        """Return the offsets at which a line meets the pulses, or else ones that its stops decide.

        They keep to the same minutes of the hour in every period, as far as running times allow.
        """
        minutes = [self.pulses.start_to_meet(pattern) for pattern in laid.patterns]
        turn_min = laid.turns_min[0] + laid.idle_options(headway_min, laid.buses(headway_min))[0]
        out: float | None = minutes[0]
        if out is None:
            out = _any_minute(laid) if minutes[-1] is None else minutes[-1] - math.ceil(turn_min)
        back = out + turn_min if minutes[-1] is None else minutes[-1]
        starts = (out, back)[: len(minutes)]
        return tuple(round(start - self.window.start, 9) % headway_min for start in starts)

    def runs_at_another_time(self, route: Route) -> bool:
        return self.own.line_of(route) is not None

    def keeps_pulses(self, laid: LinePatterns, headway_min: float) -> bool:
        """Return whether a line is frequent at a headway, or else meets a pulse on every trip."""
        if headway_min < INFREQUENT_MIN:
            return True
        return all(pulse.suits(headway_min) for pulse in self.pulses.met_by(laid.patterns))

    def pulses_met(self, routes: Iterable[Route]) -> list[list[Pulse]]:
        """Return for each of some routes the pulses of the hubs at which it calls."""
        return [self.pulses.met_by(self.running(route).patterns) for route in routes]

    def lacking_at_hubs(self, met: Iterable[Iterable[Pulse]]) -> int:
        """Return how many more lines the hubs need to keep their pulses, given those of each line.

        A hub needs as many as make a pulse, or as it has today if those are fewer.
        """
        calling = Counter(chain.from_iterable(met))
        return (self._needed_at_hubs - calling).total()

    @cached_property
    def _needed_at_hubs(self) -> Counter[Pulse]:
        today = Counter(chain.from_iterable(self.pulses_met(self.city.existing or ())))
        return Counter({pulse: min(lines, LEAST_ROUTES) for pulse, lines in today.items()})

    def _own_trips(self) -> OwnTrips:
        return PeriodTrips(self.agency, self.window, self.operation.layover_percent)

    def _buses(self, route: Route, laid: LinePatterns) -> int:
        return laid.buses(route.headway_min, self.offsets_min(route))


def _calls_of(pattern: Pattern) -> tuple[int, bytes]:
    return pattern.direction, pattern.stops.tobytes()


def _any_minute(laid: LinePatterns) -> int:
    """A minute of the hour that differs from line to line, so that lines do not bunch."""
    own: OwnLine | None = laid.own
    return zlib.crc32(str(own.number).encode() if own else laid.patterns[0].stops.tobytes()) % 60
