"""Candidate arterials: k shortest paths, ranked under sampled travel times (section III.B)."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.paths import Path
from transitopt.models.multilevel.modes import ARTERIAL
from transitopt.models.settings import LARGE, Settings, setting
from transitopt.operators.k_shortest import k_shortest_paths
from transitopt.solvers.papers.multilevel.layout import Layout, trips_along

BUSIEST_TERMINALS = 80


class Candidates(Settings):
    pairs: int = setting(250, ge=1, le=100_000)
    """Pairs of terminals to find candidates for: those with most trips along their way."""
    paths: int = setting(30, ge=1, le=1000)
    """The k of the k shortest paths for a pair."""
    kept: int = setting(10, ge=1, le=1000)
    """Of those, how many become candidates."""
    samples: int = setting(100, ge=1, le=100_000)
    """Draws of all links' travel times."""
    time_spread: float = setting(0.2, ge=0, le=LARGE)
    """Standard deviation of a link's time, as a share of its mean."""

    def candidates(self, layout: Layout, rng: Generator) -> Iterator[list[Path]]:
        """Steps 1 to 5 for each pair, among paths that keep the length limits and reach Q_min."""
        levels = layout.levels
        mean = levels.minutes[ARTERIAL]
        least = levels.limits.min_trips[ARTERIAL]
        times = rng.normal(mean, self.time_spread * mean, (self.samples, len(mean))).clip(0)
        for pair in _busiest_pairs(layout)[: self.pairs]:
            paths = k_shortest_paths(levels.city, [pair], self.paths, levels.roads[ARTERIAL])
            paths = [path for path in paths if trips_along(path, layout.waiting) >= least]
            paths = [path for path in paths if layout.is_line(path, ARTERIAL)]
            order = most_often_fastest([layout.links(path) for path in paths], times)
            yield [paths[position] for position in order[: self.kept]]


def most_often_fastest(paths: list[Ints], times: Floats) -> list[int]:
    """Positions of paths, given as links, by how many rows of `times` they win. Ties keep order."""
    if not paths:
        return []
    winners = np.argmin([times[:, links].sum(axis=1) for links in paths], axis=0)
    return np.argsort(-np.bincount(winners, minlength=len(paths)), kind="stable").tolist()


def _busiest_pairs(layout: Layout) -> list[tuple[int, int]]:
    levels = layout.levels
    waiting = layout.waiting
    roads = levels.roads[ARTERIAL]
    km = levels.km_between[ARTERIAL]
    ends = [s for s, near in enumerate(roads.neighbours) if near and levels.space.is_terminal[s]]
    trips_at = waiting.sum(axis=0) + waiting.sum(axis=1)
    ends = sorted(ends, key=lambda stop: -trips_at[stop])[:BUSIEST_TERMINALS]
    pairs = [pair for pair in combinations(ends, 2) if km[pair] <= levels.limits.max_km]
    ways = {pair: roads.between(*pair) for pair in pairs}
    pairs = [pair for pair in pairs if not layout.too_long(ways[pair], ARTERIAL)]
    return sorted(pairs, key=lambda pair: -trips_along(ways[pair], waiting))
