"""Today's lines as the agency's own trips."""

import json
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transitopt.models.agency import NOT_AVAILABLE, Agency
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.memo import Memo
from transitopt.models.routes import Route
from transitopt.models.service.fleet import Chains, Duties
from transitopt.models.service.timetable import NONE, Departures, Halts, Pattern
from transitopt.models.window import Window


class OwnLine(NamedTuple):
    """One of the lines that the city was built with."""

    number: int
    headway_min: float
    trips: list[Departures]
    """Its trips in the window."""
    later: list[Departures]
    """Those that come into the area after it, until the timetable ends."""
    patterns: list[Pattern]
    """Their calls in the window, with mean times. The commonest of each direction come first."""
    shares: list[float]
    """For each pattern, its share of its direction's departures."""
    typical: list[Pattern]
    """The trip that each direction repeats at another headway: a middling one of its commonest."""


class OwnTrips:
    """The agency's trips by line, and the buses that any of its lines need together."""

    def __init__(self, agency: Agency, window: Window, end: float, layover_percent: float) -> None:
        """Trips are kept from the start of the `window` until the minute `end`."""
        assert agency.as_built
        self._agency = agency
        self._window = window
        self._rest = 1 + layover_percent / 100
        self._places = agency.plane.to_km(agency.stop_lonlat) @ (1, 1j)
        self._halts = halts = _halts_of(agency)
        self._has_halt = (halts.standing_min > 0) | ~halts.may_board | ~halts.may_alight
        built = agency.as_built
        by_line: dict[int, list[Departures]] = defaultdict(list)
        later: dict[int, list[Departures]] = defaultdict(list)
        for trip, line in enumerate(built.trip_line.tolist()):
            departures = self.departures_of(trip, int(built.trip_run[trip]))
            minutes = departures.minutes[0]
            if len(minutes) > 1 and self._is_within(departures):
                by_line[line].append(departures)
            elif len(minutes) > 1 and window.end <= minutes[0] < end:
                later[line].append(departures)
        self.others = by_line[NONE]
        """Trips in the window that are too short to be a line. No design changes them."""
        self.other_later = later[NONE]
        """Later trips of the routes that have no line in the window. Nor does it change these."""
        starts = [trip.minutes[0, 0] + 1 for trips in later.values() for trip in trips]
        self.last_start = max(starts, default=window.end)
        """When the agency's trips cease to set out, or else about the `end`."""
        self.lines = [
            self._line(number, headway, by_line[number], later[number])
            for number, headway in enumerate(built.line_headway_min.tolist())
        ]
        self._by_stops: dict[frozenset, dict[str, OwnLine]] = defaultdict(dict)
        for line, name, runs in zip(self.lines, built.line_name, built.line_stops, strict=True):
            self._by_stops[frozenset(map(tuple, json.loads(runs)))][str(name)] = line
        self._fleets: Memo[frozenset[int], int] = Memo()

    def line_of(self, route: Route) -> OwnLine | None:
        """Return the line with a route's merged stops: of several, that of its name or headway."""
        alike = self._by_stops.get(frozenset(route.runs), {})
        as_often = (line for line in alike.values() if line.headway_min == route.headway_min)
        return alike.get(route.name or "") or next(as_often, next(iter(alike.values()), None))

    def fleet(self, lines: Iterable[int]) -> int:
        """Return the fewest buses for the trips of some lines, and those that always run."""
        return self._fleets.get(frozenset(lines), self._fewest)

    def duties(self, timetable: Iterable[Departures]) -> Duties:
        """Return the work of some of the agency's trips, with any part beyond the area."""
        origins = []
        destinations = []
        leaves = []
        free = []
        kinds = []
        for _, pattern, starts, _ in timetable:
            first, last, minutes = self.extent(pattern)
            origins += [first] * len(starts)
            destinations += [last] * len(starts)
            kinds += [self._agency.trip_type[pattern.like_trip]] * len(starts)
            leaves += starts.tolist()
            free += (starts + minutes * self._rest).tolist()
        places = self._places[origins], self._places[destinations]
        return Duties(*places, np.array(leaves), np.array(free), np.array(kinds, int))

    def extent(self, pattern: Pattern) -> tuple[int, int, float]:
        """Return the first and last stop of a pattern's trips, and the minutes between."""
        stops = pattern.stops
        minutes = pattern.minutes
        if pattern.like_trip != NONE:
            calls = self._agency.calls_of(pattern.like_trip)
            stops = self._agency.call_stop[calls]
            minutes = self._agency.call_minute[calls] * pattern.stretch
        return int(stops[0]), int(stops[-1]), float(minutes[-1] - minutes[0])

    def by_bus(self, timetable: Iterable[Departures]) -> list[Departures]:
        """Return a timetable without the agency's trains, trams and ferries."""
        is_bus = self._agency.is_bus
        return [d for d in timetable if d.pattern.like_trip == NONE or is_bus[d.pattern.like_trip]]

    def driving_min(self, timetable: Iterable[Departures]) -> float:
        """Return the minutes that a timetable's buses drive in the window and the area."""
        return sum(self._window.driving_min(d.minutes) for d in self.by_bus(timetable))

    def _fewest(self, lines: frozenset[int]) -> int:
        chains, line_of_trip = self._chains
        is_running: Flags = np.zeros(len(self.lines) + 1, bool)
        is_running[[*lines, NONE]] = True
        return chains.buses(is_running[line_of_trip])

    @cached_property
    def _chains(self) -> tuple[Chains, Ints]:
        assert self._agency.as_built
        trips = self.by_bus([*self.others, *(trip for line in self.lines for trip in line.trips)])
        trips.sort(key=lambda trip: trip.starts[0])
        lines = self._agency.as_built.trip_line[[trip.pattern.like_trip for trip in trips]]
        return Chains(self.duties(trips)), lines

    def departures_of(self, trip: int, direction: int) -> Departures:
        """Return one of the agency's trips, with its open calls."""
        agency = self._agency
        calls = agency.open_calls_of(trip)
        start = agency.call_minute[agency.trip_start[trip]]
        minutes = agency.call_minute[calls] - start
        pattern = Pattern(agency.call_stop[calls].astype(np.int32), minutes, direction, trip)
        if self._has_halt[calls[1:-1]].any():
            pattern = pattern._replace(halts=Halts._make(values[calls] for values in self._halts))
        return Departures(NONE, pattern, np.array([start]))

    def _line(
        self, number: int, headway_min: float, trips: list[Departures], later: list[Departures]
    ) -> OwnLine:
        alike: dict[tuple[int, bytes], list[Departures]] = defaultdict(list)
        for trip in trips:
            alike[trip.pattern.direction, trip.pattern.stops.tobytes()].append(trip)
        counted = sorted(map(self._in_the_window, alike.values()), key=lambda found: -found[0])
        totals = [sum(n for n, p, _ in counted if p.direction == way) for way in (0, 1)]
        typical = {pattern.direction: middling for _, pattern, middling in reversed(counted)}
        return OwnLine(
            number,
            headway_min,
            trips,
            later,
            patterns=[pattern for _, pattern, _ in counted],
            shares=[self._share(n, totals[p.direction], headway_min) for n, p, _ in counted],
            typical=[typical[direction] for direction in sorted(typical)],
        )

    def _in_the_window(self, trips: list[Departures]) -> tuple[float, Pattern, Pattern]:
        """For trips with the same calls: their number, their mean pattern, and a middling one."""
        minutes: Floats = np.vstack([trip.minutes for trip in trips])
        part, weights = self._part_within(minutes)
        mean = np.average(minutes[:, part] - minutes[:, part][:, :1], axis=0, weights=weights)
        taken = np.ptp(minutes, axis=1)
        middling = trips[int(np.abs(taken - np.average(taken, weights=weights)).argmin())].pattern
        return (
            weights.sum(),
            middling._replace(stops=middling.stops[part], minutes=mean, halts=None),
            middling,
        )

    def _is_within(self, trip: Departures) -> bool:
        return self._window.overlaps(trip.minutes[0])

    def _part_within(self, minutes: Floats) -> tuple[slice, Floats]:
        """The calls that some like trips make in the window, and each trip's share of these."""
        part = self._window.part_of(minutes)
        return part, self._window.holds(minutes[:, part]).mean(axis=1) + 1e-9

    def _share(self, trips: float, of_direction: float, headway_min: float) -> float:
        """The part of its line's frequency that a pattern with so many trips has."""
        return trips / of_direction


def _halts_of(agency: Agency) -> Halts:
    """For all the agency's calls."""
    published = agency.published
    if published is None:
        is_open = np.ones(len(agency.call_stop), bool)
        return Halts(np.zeros(len(is_open)), is_open, is_open)
    standing_min = np.nan_to_num(agency.call_minute - published.call_arrival)
    rules = published.call_pickup, published.call_drop_off
    return Halts(standing_min, *(rule != NOT_AVAILABLE for rule in rules))
