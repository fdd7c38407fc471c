"""The lines laid so far, and the demand that they leave to the next."""

import copy
import math
from collections.abc import Sequence
from itertools import pairwise, permutations
from typing import Self

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.paths import Path
from transitopt.models.multilevel.modes import FEEDER, LEVELS
from transitopt.models.routes import Route, RouteSet
from transitopt.operators.multilevel.level_lines import Genome, Line
from transitopt.problems.multilevel.levels import Levels
from transitopt.problems.multilevel.operation import LevelledLines

BUSIEST_PER_HOUR = 60.0
"""What a section takes where no highest frequency is set."""


class Layout:
    """Trips and room are counted as in the demand table. `with_line` returns a changed copy."""

    def __init__(
        self, levels: Levels, kept: Sequence[Route] = (), most_min: float = math.inf
    ) -> None:
        city = levels.city
        limits = levels.limits
        self.levels = levels
        self.lines: Genome = ()
        self.waiting: Floats = city.trips.copy()
        """The revised demand: the trips that no line has taken directly."""
        per_hour = (limits.max_per_hour or BUSIEST_PER_HOUR) * limits.load_factor
        places = per_hour * np.array(limits.rated_loads) / limits.peak_share
        self.room: Floats = levels.open * places[:, None]
        """For each level and link, the trips that the section can still take."""
        self.used: Flags = np.zeros(len(city.links), bool)
        ours = LevelledLines(levels, RouteSet(route for route in kept if not route.fixed))
        self.most_lines = limits.routes - len(ours.routes)
        self.sharers = self.most_lines
        """The lines among which a cap on minutes is shared out. Feeders may use what they leave."""
        self.minutes_left = min(limits.max_total_min or math.inf, most_min)
        self.minutes_left -= float(ours.runs.outward(ours.runs.minutes).sum())
        fixed = [*kept, *(route for route in city.existing or () if route.fixed)]
        self._fixed = [[city.index[stop] for stop in route.stops] for route in fixed]
        for stops in self._fixed:
            self.waiting[np.ix_(stops, stops)] = 0

    def shared_among(self, lines: int) -> Self:
        shared = copy.copy(self)
        shared.sharers = lines
        return shared

    def with_line(self, line: Line) -> Self:
        """Lay a line. It takes its heaviest trips first, until their sections are full."""
        laid = copy.copy(self)
        laid.waiting = self.waiting.copy()
        laid.room = self.room.copy()
        laid.used = self.used.copy()
        stops = line.stops
        out = self.links(line.stops)
        back = self.levels.city.links.reverse[out]
        room = laid.room[line.level]
        wanted = self.waiting[np.ix_(stops, stops)].tolist()
        pairs = [(i, j) for i, j in permutations(range(len(stops)), 2) if wanted[i][j]]
        for i, j in sorted(pairs, key=lambda pair: -wanted[pair[0]][pair[1]]):
            sections = out[i:j] if i < j else back[j:i]
            taken = min(wanted[i][j], room[sections].min())
            room[sections] -= taken
            laid.waiting[stops[i], stops[j]] -= taken
        laid.used[out] = laid.used[back] = True
        laid.lines = (*self.lines, line)
        laid.minutes_left -= self.minutes(stops, line.level)
        return laid

    def slots(self, level: int) -> int:
        """How many more lines a level may have. One is kept back for each level below."""
        levels = self.levels
        free = (self.most_lines if level == FEEDER else self.sharers) - len(self.lines)
        below = sum(levels.has_roads[k] and levels.quotas[k] > 0 for k in range(level + 1, 3))
        spare = below if self.most_lines >= len(LEVELS) else 0
        laid = sum(line.level == level for line in self.lines)
        return max(0, min(levels.quotas[level] - laid, free - spare)) * levels.has_roads[level]

    def too_long(self, path: Path, level: int) -> bool:
        """Whether a path is beyond `max_km`, or beyond an even share of the minutes left."""
        limits = self.levels.limits
        allowance = self.minutes_left / max(self.sharers - len(self.lines), 1)
        return self.levels.space.km(path) > limits.max_km or self.minutes(path, level) > allowance

    def is_line(self, path: Path, level: int) -> bool:
        """Whether a path joins terminals, keeps the length limits, and is not laid yet."""
        space = self.levels.space
        return (
            space.is_terminal[path[0]]
            and space.is_terminal[path[-1]]
            and space.km(path) >= space.min_km
            and not self.too_long(path, level)
            and all(line.stops not in (path, path[::-1]) for line in self.lines)
        )

    def stranded(self) -> Floats:
        """The trips that have no path within `max_transfers`."""
        city = self.levels.city
        calls = np.zeros((len(self._fixed) + len(self.lines), len(city.stops)))
        for row, stops in zip(calls, self._fixed + [[*x.stops] for x in self.lines], strict=True):
            row[stops] = 1
        joined = np.linalg.matrix_power(calls @ calls.T, self.levels.limits.max_transfers)
        return np.where(calls.T @ joined @ calls > 0, 0, city.trips)

    def links(self, path: Path) -> Ints:
        return np.array([self.levels.city.links.index[segment] for segment in pairwise(path)], int)

    def minutes(self, path: Path, level: int) -> float:
        """In the slower direction, since either may become the outward one."""
        out = self.links(path)
        minutes = self.levels.minutes[level]
        return float(max(minutes[out].sum(), minutes[self.levels.city.links.reverse[out]].sum()))


def trips_along(path: Path, trips: Floats) -> float:
    """The trips between a path's stops."""
    stops = np.array(path)
    return float(trips[stops[:, None], stops].sum())
