"""From a route through merged stops to its patterns on the agency's own, and back."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.kernels.paths import Path, Paths, without_loops
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Memo
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.delays import Delays
from transitopt.models.service.agency.own_trips import OwnLine, OwnTrips
from transitopt.models.service.agency.router import Calls, Router
from transitopt.models.service.agency.segments import UNKNOWN, Segments
from transitopt.models.service.fleet import deadhead_min
from transitopt.models.service.market import Stops
from transitopt.models.service.rides import Piece
from transitopt.models.service.timetable import NONE, Pattern
from transitopt.models.window import window_of

TOLERANCE = 1e-6
SAME_TIME_MIN = 0.25


@dataclass(frozen=True, eq=False)
class LinePatterns:
    """A line as it runs at any even headway."""

    patterns: tuple[Pattern, ...]
    turns_min: tuple[float, ...]
    """For each pattern, the minutes from setting out until its bus can start the next."""
    deadhead_minutes: tuple[float, ...]
    """Of those, the minutes that it runs empty."""
    km: float
    own: OwnLine | None = None
    """The line of today's that has its stops."""
    is_estimated: bool = False
    """Whether it drives where no bus does today."""
    faults: tuple[str, ...] = ()
    """What is amiss with it, each as the end of a sentence."""

    @cached_property
    def running_min(self) -> float:
        """The minutes of a round trip in the area, without turning and rest."""
        return float(sum(pattern.minutes[-1] - pattern.minutes[0] for pattern in self.patterns))

    @property
    def km_per_min(self) -> float:
        return self.km / (self.running_min or 1)

    @cached_property
    def evenly(self) -> "Running":
        """How it runs at an even headway. On a loop, passengers may sit through the layover."""
        ways = zip(self.patterns, self.turns_min, strict=True)
        through = [(-1, -1, max(turn - pattern.minutes[-1], 0), 0) for pattern, turn in ways]
        return Running.of(self, self.patterns, [1.0] * len(self.patterns), through)

    def offsets_min(self, headway_min: Any, first: float, idle_min: float) -> tuple[float, ...]:
        """Return each pattern's offset, given the first and the minutes idled at the far end."""
        offsets = (first, first + self.turns_min[0] + idle_min)[: len(self.patterns)]
        return tuple(round(offset, 9) % headway_min for offset in offsets)

    def idle_options(self, headway_min: Any, buses: int) -> Floats:
        """Return the minutes that some buses could idle at the far end, from the least.

        They then leave on a whole minute, if they have the time for that.
        """
        spare_min = min(buses * headway_min - sum(self.turns_min), headway_min - 2 * TOLERANCE)
        options = np.arange(-self.turns_min[0] % 1, spare_min + TOLERANCE)
        return options if len(options) else np.zeros(1)

    def buses(self, headway_min: Any, offsets_min: Sequence[float] | None = None) -> int:
        """Return the whole buses that it needs: the fewest, or those for some offsets."""
        cycle_min: float = sum(self.turns_min)
        if offsets_min and len(offsets_min) == len(self.patterns) == 2:
            idle_min = offsets_min[1] - offsets_min[0] - self.turns_min[0]
            cycle_min += (idle_min + TOLERANCE) % headway_min - TOLERANCE
        return max(1, math.ceil(cycle_min / headway_min - TOLERANCE))

    def most_driving_min(self, headway_min: float, window_min: float) -> float:
        """Return the minutes that it drives in a window, at the offsets that make them most."""
        rounds, rest = divmod(window_min, headway_min)
        extra = 0.0
        for pattern in self.patterns if rest > TOLERANCE else ():
            leaves = pattern.minutes[:-1]
            is_in_the_rest = (leaves - leaves[:, None]) % headway_min < rest + TOLERANCE
            extra += (is_in_the_rest @ np.diff(pattern.minutes)).max()
        return rounds * self.running_min + extra

    def runs_along(self, pattern: Pattern, site: Ints, runs: Sequence[Sequence[int]]) -> list[int]:
        """Return which of the line's `runs` of merged stops a pattern follows, in turn.

        `site` gives the merged stop of each of the agency's. A route may list its way back first.
        """
        if len(runs) == 1:
            return [0]
        way = pattern.direction
        if runs[way][0] != site[pattern.stops[0]] == runs[1 - way][0]:
            way = 1 - way
        is_round_trip = len(self.patterns) == 1 and pattern.like_trip == NONE
        return [way, 1 - way] if is_round_trip else [way]


class Running(NamedTuple):
    """A line at one headway, as passengers ride it."""

    laid: LinePatterns
    patterns: Sequence[Pattern]
    shares: Sequence[float]
    piece: Piece
    own: OwnLine | None
    """The line of today's whose own trips it is, if it is unchanged."""
    driving_min: float
    """Those of its own trips in the window."""

    @classmethod
    def of(
        cls,
        laid: LinePatterns,
        patterns: Sequence[Pattern],
        shares: Sequence[float],
        through: Sequence[Sequence[float]],
        own: OwnLine | None = None,
        driving_min: float = 0.0,
    ) -> "Running":
        stops = np.concatenate([[], *(pattern.stops for pattern in patterns)])
        minutes = np.concatenate(
            [[], *(np.diff(p.minutes, prepend=p.minutes[0]) for p in patterns)]
        )
        piece = Piece.of(stops, minutes, [len(p.stops) for p in patterns], through, shares)
        return cls(laid, patterns, shares, piece, own, driving_min)


class PatternBuilder:
    """Lays routes on the agency's stops, and remembers them."""

    def __init__(
        self, city: City, own: OwnTrips, stops: Stops, delays: Delays, layover_percent: float
    ) -> None:
        assert city.agency and city.xy is not None
        self._city = city
        self._own = own
        self._stops = stops
        self._site = stops.site.tolist()
        self._index = {stop: position for position, stop in enumerate(stops.ids)}
        self._rest = 1 + layover_percent / 100
        self._shortest = Paths(city, city.links.length_km, two_way=False)
        self.segments = Segments(city.agency, window_of(city), delays)
        self.router = Router(city.agency, self.segments, stops, city.xy)
        self._laid: Memo[tuple[Any, ...], LinePatterns] = Memo()

    def laid(self, route: Route) -> LinePatterns:
        """Return a route's patterns: those of its `calls`, of today's line, or else the pilot's."""
        own = self._own.line_of(route)
        key = route.runs, route.calls, own and own.number, route.fixed and route.hop_minutes
        return self._laid.get(key, lambda _: self._lay(route, own))

    def route_of(self, calls: Calls, *sites: Path) -> Route:
        """Return the route that makes some calls in each direction, in these merged stops."""
        out, *others = (tuple([self._city.stops[site] for site in run]) for run in sites)
        ids = tuple(tuple(self._stops.ids[stop] for stop in run) for run in calls)
        back = others[0] if others else ()
        implied = () if out[0] == out[-1] else out[::-1]
        return Route(out, back=None if back == implied else back, calls=ids)

    def sites_of(self, calls: Calls) -> tuple[Path, ...]:
        """Return for each direction the merged stops of its calls, as a path along the links."""
        return tuple(map(without_loops, self.walks_of(calls)))

    def walks_of(self, calls: Calls) -> tuple[Path, ...]:
        """Return the same with any loops and spurs, on which a merged stop comes twice."""
        links = self._city.links.index
        runs = []
        for run in calls:
            sites = [site for site, _ in groupby(map(self._site.__getitem__, run))]
            walk = sites[:1]
            for ends in pairwise(sites):
                walk += ends[1:] if ends in links else self._shortest.between(*ends)[1:]
            runs.append(tuple(walk))
        return tuple(runs)

    def of_calls(self, calls: Calls, remarks: Sequence[str] = ()) -> LinePatterns:
        """Return the patterns of some calls, timed by the segments."""
        trips = self.router.trips(calls)
        drives = list(map(self.segments.drive, trips))
        patterns = (
            Pattern(np.array(trip, np.int32), drive.elapsed_min, direction)
            for direction, (trip, drive) in enumerate(zip(trips, drives, strict=True))
        )
        deadhead_minutes = tuple(map(self.router.turning_min, trips, _next(trips)))
        turns_min = map(
            self._turn_min, [drive.elapsed_min[-1] for drive in drives], deadhead_minutes
        )
        return LinePatterns(
            tuple(patterns),
            tuple(turns_min),
            deadhead_minutes,
            km=sum(drive.km for drive in drives),
            is_estimated=any(drive.is_estimated for drive in drives),
            faults=(*self.router.faults(trips), *remarks),
        )

    def _lay(self, route: Route, own: OwnLine | None) -> LinePatterns:
        city = self._city
        drawn = pack(city, RouteSet([route]))
        runs = tuple(tuple(city.index[stop] for stop in run) for run in route.runs)
        if given := self.calls_of(route):
            return self._checked(route, given)
        if own and own.typical:
            return self._like(list(map(self._no_quicker_than_usual, own.typical)), own)
        if route.fixed and route.hop_minutes:
            stops = np.array([self.router.central((site,))[0] for site in drawn.stop], np.int32)
            ways = [slice(*ends) for ends in pairwise(drawn.start)]
            timed = [Pattern(stops[c], drawn.minutes[c].cumsum(), k) for k, c in enumerate(ways)]
            return self._like(timed, own)
        calls = self.router.calls(runs)
        return replace(self._checked(route, calls, self._departures_from(runs, calls)), own=own)

    def _checked(self, route: Route, calls: Calls, remarks: Iterable[str] = ()) -> LinePatterns:
        if min(map(len, calls)) < 2:
            raise InputError(f"line {route.name or route} does not pass two of the agency's stops")
        return self.of_calls(calls, tuple(remarks))

    def _departures_from(self, runs: Sequence[Path], calls: Calls) -> Iterator[str]:
        """How a line's calls differ from the merged stops that it was drawn through."""
        drawn = [set(run) for run in runs]
        called = [{self._site[stop] for stop in way} for way in calls]
        ids = self._city.stops
        if missed := sorted(set().union(*map(set.difference, drawn, called))):
            names = listed([ids[site] for site in missed], 3)
            yield f"passes {names} at least one way, for want of a stop on its side of the street"
        if added := sorted(set().union(*called).difference(*drawn)):
            names = listed([ids[site] for site in added], 3)
            yield f"also calls at {names}, to find a way on or a place to turn"

    def calls_of(self, route: Route) -> Calls | None:
        """Return a route's own calls, unless its stops have changed since they were found."""
        runs = tuple(tuple(self._city.index[stop] for stop in run) for run in route.runs)
        if not route.calls or any(s not in self._index for run in route.calls for s in run):
            return None
        calls = tuple(tuple(self._index[stop] for stop in run) for run in route.calls)
        walks = self.walks_of(calls)
        return calls if runs in (walks, tuple(map(without_loops, walks))) else None

    def driven_calls_of(self, route: Route) -> Calls:
        """Return a route's own calls or, without any, those of the patterns that it is laid on."""
        patterns = self.laid(route).patterns
        return self.calls_of(route) or tuple(tuple(each.stops.tolist()) for each in patterns)

    def _no_quicker_than_usual(self, pattern: Pattern) -> Pattern:
        """A trip of today's, slowed down if it is quicker than the mean of the buses on its way.

        Else a search would give its buses to whichever lines are timed most hopefully.
        """
        segments = self.segments.along(pattern.stops.tolist())
        is_known = segments != UNKNOWN
        own_min = np.diff(pattern.minutes)
        lacking_min = (self.segments.minutes[segments] - own_min)[is_known].sum()
        if lacking_min < SAME_TIME_MIN or not own_min.any():
            return pattern
        stretch = 1 + lacking_min / own_min.sum()
        return pattern._replace(minutes=pattern.minutes * stretch, stretch=stretch)

    def _like(self, patterns: Sequence[Pattern], own: OwnLine | None) -> LinePatterns:
        """A line that repeats patterns which have their own times."""
        places = self.segments.places
        extents = [self._own.extent(pattern) for pattern in patterns]
        firsts, lasts, running_min = zip(*extents, strict=True)
        deadhead_minutes = deadhead_min(places[list(lasts)], places[_next(firsts)]).tolist()
        turns_min = map(self._turn_min, running_min, deadhead_minutes)
        km = sum(self.segments.timed(pattern.stops.tolist())[1].sum() for pattern in patterns)
        return LinePatterns(
            tuple(patterns), tuple(turns_min), tuple(deadhead_minutes), float(km), own
        )

    def _turn_min(self, running_min: float, deadhead_minutes: float) -> float:
        """In whole seconds, as a timetable has them."""
        return (
            max(1, math.ceil(60 * (running_min * self._rest + deadhead_minutes) - TOLERANCE)) / 60
        )


def _next(trips: Sequence[Any]) -> list[Any]:
    """What follows each trip of a round."""
    return [*trips[1:], trips[0]]
