"""Skeleton and feeder lines, drawn from minimum-cost maximum flows (section III.A)."""

from collections.abc import Callable, Iterator

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.paths import Path
from transitopt.models.multilevel.flows import FlowNetwork, MinCostMaxFlow
from transitopt.models.multilevel.modes import FEEDER
from transitopt.operators.multilevel.level_lines import Line
from transitopt.solvers.papers.multilevel.layout import Layout, trips_along

MOST_PAIRS = 12
"""The heaviest pairs that are tried before a level is given up."""
MOST_TARGETS = 4
"""The stops towards which a line tries to grow before it ends."""
NEARLY_AS_MANY = 0.9
"""Cost decides between the lines that serve this share of the most trips."""
LEAST_KM = 0.01


def lay_level(
    layout: Layout, level: int, max_flow: MinCostMaxFlow, late: Callable[[], bool] = lambda: False
) -> Layout:
    """Add lines until the level has its number, none reaches its threshold, or it is `late`."""
    while layout.slots(level) and not (layout.lines and late()):
        if not (path := _next_line(layout, level, max_flow)):
            break
        layout = layout.with_line(Line(path, level))
    return layout


def _next_line(layout: Layout, level: int, max_flow: MinCostMaxFlow) -> Path:
    """Feeders go first to trips that have no path, however few those are."""
    least = layout.levels.limits.min_trips[level]
    if level == FEEDER and (stranded := layout.stranded()).any():
        urgent = stranded * (layout.waiting.sum() / stranded[stranded > 0].mean())
        if path := Corridors(layout, level, layout.waiting + urgent, max_flow).line(0):
            return path
    return Corridors(layout, level, layout.waiting, max_flow).line(least)


class Corridors:
    """The search for one line that serves many of the `wanted` trips."""

    def __init__(
        self, layout: Layout, level: int, wanted: Floats, max_flow: MinCostMaxFlow
    ) -> None:
        levels = layout.levels
        self.layout = layout
        self.level = level
        self.max_flow = max_flow
        self.wanted = wanted
        self.both_ways = wanted + wanted.T
        self.km = levels.km_between[level]
        overlap = levels.limits.overlap_penalty if level == FEEDER else 1
        costs = levels.costs[level] * np.where(layout.used, overlap, 1)
        back = levels.city.links.reverse
        room = layout.room[level]
        self.costs = (costs + costs[back]) / 2
        self.room = np.where(back >= 0, np.minimum(room, room[back]), 0)

    def line(self, least_trips: float) -> Path:
        """The most trips, and on that premise the least cost by eq. 4 or 24; `()` if none do."""
        for start, end in self._heaviest_pairs():
            grown = (path for seed in self._flow(start, end) for path in self._stages(seed))
            lines = (path for path in grown if self.layout.is_line(path, self.level))
            served = {path: trips_along(path, self.wanted) for path in lines}
            floor = max(least_trips, NEARLY_AS_MANY * max(served.values(), default=0))
            if enough := [path for path, trips in served.items() if trips >= floor]:
                return min(enough, key=self._cost)
        return ()

    def _heaviest_pairs(self) -> list[tuple[int, int]]:
        within = self.km <= self.layout.levels.limits.max_km
        trips = np.triu(self.both_ways * within).ravel()
        return [divmod(pair, len(within)) for pair in _largest(trips, MOST_PAIRS).tolist()]

    def _flow(self, start: int, end: int, avoid: Path = ()) -> list[Path]:
        """The paths over which the sections with room carry most from one stop to another."""
        links = self.layout.levels.city.links
        free = np.ones(len(self.wanted), bool)
        free[list(avoid)] = False
        arcs = np.flatnonzero((self.room > 0) & free[links.tail] & free[links.head])
        head = links.head[arcs]
        ends = start, end, self.layout.levels.city.stops
        network = FlowNetwork(links.tail[arcs], head, self.room[arcs], self.costs[arcs], *ends)
        paths = network.paths(self.max_flow(network))
        return [(start, *head[list(path)].tolist()) for _, path in paths]

    def _stages(self, path: Path) -> Iterator[Path]:
        """A path, and each longer one that it becomes by further flows from its ends."""
        while path and not self.layout.too_long(path, self.level):
            yield path
            path = self._grown(path)

    def _grown(self, path: Path) -> Path:
        """The path led on towards the stop that adds most trips a km."""
        space = self.layout.levels.space
        loose = [way for way in (path, path[::-1]) if not space.is_terminal[way[-1]]]
        ways = loose[:1] or [path, path[::-1]]
        gain = self.both_ways[list(path)].sum(axis=0)
        if not self.layout.is_line(path, self.level):
            gain = (gain + 1e-6) * space.city.is_terminal
        gain[list(path)] = 0
        km = self.km[[way[-1] for way in ways]]
        appeal = gain * (km <= space.max_km - space.km(path)) / np.maximum(km, LEAST_KM)
        for best in _largest(appeal.ravel(), MOST_TARGETS).tolist():
            way = ways[best // len(gain)]
            target = best % len(gain)
            longer = [way + onward[1:] for onward in self._flow(way[-1], target, way[:-1])]
            if fitting := [line for line in longer if not self.layout.too_long(line, self.level)]:
                return min(fitting, key=self._cost)
        return ()

    def _cost(self, path: Path) -> float:
        levels = self.layout.levels
        factor = levels.length_factor(levels.space.km(path), self.level)
        return factor * float(self.costs[self.layout.links(path)].sum())


def _largest(values: Floats, count: int) -> Ints:
    """The positions of the largest values above 0, the largest first."""
    positive = np.flatnonzero(values > 0)
    return positive[np.argsort(-values[positive], kind="stable")[:count]]
