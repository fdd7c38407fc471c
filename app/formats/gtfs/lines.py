"""From a route's patterns to lines: each branch or short turn, paired with its way back."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from transitopt.formats.gtfs.modes import usual_type
from transitopt.formats.gtfs.patterns import Pattern
from transitopt.models.arrays import Floats
from transitopt.models.geo import steps_km
from transitopt.models.routes import Route, Through

MOST_IMBALANCE = 1.25
"""Two directions whose frequencies are within this ratio share their mean."""
MOST_GAP = 0.25
"""Between the ends of a pattern and those of its way back, as a share of the two lengths."""


class Line(NamedTuple):
    name: str
    mode: str | None
    """None for a bus."""
    headway_min: float
    patterns: tuple[Pattern, ...]
    feed: str
    route_id: str = ""
    route_name: str = ""
    route_type: int = 3
    number: str = ""
    """The route's name or, where another agency's has that too, one like "1 [Vale Coaches]"."""

    def as_route(self, stop_ids: tuple[str, ...]) -> Route:
        out, *others = (tuple(stop_ids[stop] for stop in p.stops) for p in self.patterns)
        back = others[0] if others else ()
        usual = not back if out[0] == out[-1] else back == out[::-1]
        return Route(
            out,
            round(self.headway_min, 3),
            None if usual else back,
            self.name,
            mode=self.mode,
            hop_minutes=tuple(tuple(np.diff(p.minutes).round(3).tolist()) for p in self.patterns),
            fixed=self.mode is not None,
            route_type=None if self.route_type == usual_type(self.mode) else self.route_type,
        )


def lines_of(route: Line, patterns: Iterable[Pattern], lonlat: Floats) -> list[Line]:
    """A route's lines, those with most service first. Together they keep all its departures."""
    found = []
    for ways in _paired(_summed(patterns), lonlat):
        calls = [len(way.stops) - 1 for way in ways]
        per_hour = float(np.average([way.per_hour for way in ways], weights=calls))
        found.append(
            (per_hour * sum(calls), route._replace(headway_min=60 / per_hour, patterns=ways))
        )
    return [line for _, line in sorted(found, key=lambda pair: -pair[0])]


def named_apart(lines: Sequence[Line]) -> tuple[Line, ...]:
    """The first line of a name is "6", and later ones are "6 (2)" and so on."""
    seen: Counter[str] = Counter()
    apart = []
    for line in lines:
        seen[line.number] += 1
        again = f" ({seen[line.number]})" if seen[line.number] > 1 else ""
        apart.append(line._replace(name=line.number + again))
    return tuple(apart)


def through_running(lines: Sequence[Line]) -> Iterator[Through]:
    runs = [(line, run, p) for line in lines for run, p in enumerate(line.patterns)]
    runs.sort(key=lambda each: each[2].per_hour)
    starts = {name: each for each in runs for name in each[2].starts}
    for line, run, pattern in runs:
        if pattern.onward and pattern.onward[0] in starts:
            after, next_run, _ = starts[pattern.onward[0]]
            yield Through(line.name, run, after.name, next_run, pattern.onward[1])


def _summed(patterns: Iterable[Pattern]) -> list[Pattern]:
    """Patterns with the same stops, as one."""
    alike = defaultdict(list)
    for pattern in sorted(patterns, key=lambda pattern: -pattern.per_hour):
        alike[tuple(pattern.stops.tolist())].append(pattern)
    summed = []
    for same in alike.values():
        rates = [pattern.per_hour for pattern in same]
        minutes = np.average([pattern.minutes for pattern in same], axis=0, weights=rates)
        starts = frozenset().union(*(pattern.starts for pattern in same))
        summed.append(same[0]._replace(minutes=minutes, per_hour=sum(rates), starts=starts))
    return summed


def _paired(patterns: list[Pattern], lonlat: Floats) -> Iterator[tuple[Pattern, ...]]:
    """The best fitting pairs first. What one direction has beyond the other may pair again."""
    left = [pattern.per_hour for pattern in patterns]
    pairs = ((a, b) for b in range(len(patterns)) for a in range(b))
    stated = [pattern.inbound for pattern in patterns] in ([False, True], [True, False])
    for gap, a, b in sorted((_gap(patterns[a], patterns[b], lonlat), a, b) for a, b in pairs):
        if (gap > MOST_GAP and not stated) or not (fewer := min(left[a], left[b])):
            continue
        ways = []
        for one in sorted((a, b), key=lambda one: patterns[one].inbound):
            taken = left[one] if left[one] <= MOST_IMBALANCE * fewer else fewer
            left[one] -= taken
            ways.append(patterns[one]._replace(per_hour=taken))
        yield tuple(ways)
    yield from (
        (p._replace(per_hour=rate),) for p, rate in zip(patterns, left, strict=True) if rate
    )


def _gap(one: Pattern, other: Pattern, lonlat: Floats) -> float:
    """How far two patterns are from being each other's way back; 0 where they are just that."""
    ends = [one.stops[-1], other.stops[0], one.stops[0], other.stops[-1], one.stops[-1]]
    turn, starts, turn_back, finishes = steps_km(lonlat[ends])
    if turn + turn_back >= starts + finishes:
        return np.inf
    elsewhere = len(set(one.stops.tolist()) ^ set(other.stops.tolist()))
    return (turn + turn_back) / max(one.km[-1] + other.km[-1], 1e-9) + 1e-6 * elsewhere
