"""Operators on a varying number of lines between terminals, the genome of `multilevel`.

Those that take a `LevelSpace` first become plain operators through `functools.partial`.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.kernels.paths import Path, Paths, without_loops
from transitopt.operators import draw, pick

OPEN = -1
SERVED_WEIGHT = 0.01
"""How likely a new line is to start from a stop that has one, against a stop that has none."""
LONGEST_STRETCH = 4


class Line(NamedTuple):
    stops: Path
    level: int = OPEN
    """A position in `LEVELS`; the problem chooses the level of a line that leaves it open."""


Genome = tuple[Line, ...]


@dataclass(frozen=True)
class LevelSpace:
    """The streets and the limits within which lines are drawn."""

    city: City
    roads: tuple[Paths, ...]
    """For each line of a full network, the roads on which it is first drawn."""
    any_roads: Paths
    min_km: float
    max_km: float

    @cached_property
    def is_terminal(self) -> list[bool]:
        return self.city.is_terminal.tolist()

    @cached_property
    def trips_at(self) -> Floats:
        return self.city.trips.sum(axis=0) + self.city.trips.sum(axis=1)

    @cached_property
    def _link_km(self) -> dict[tuple[int, int], float]:
        links = self.city.links
        mean = (links.length_km + links.length_km[links.reverse]) / 2
        return dict(zip(links.index, mean.tolist(), strict=True))

    @cached_property
    def _kinds(self) -> tuple[Paths, ...]:
        return tuple(dict.fromkeys([*self.roads, self.any_roads]))

    def km(self, path: Path) -> float:
        """The mean of both directions."""
        return sum(map(self._link_km.__getitem__, pairwise(path)))

    def roads_under(self, path: Path, rng: Generator) -> Paths:
        """Roads that hold a path, so that a change often leaves it fit for its level."""
        roads = pick(self._kinds, rng)
        fits = roads is self.any_roads or all(b in roads.neighbours[a] for a, b in pairwise(path))
        return roads if fits else self.any_roads


def demand_led_lines(space: LevelSpace, rng: Generator) -> Genome:
    """A full network, each line along a trip from a stop that the earlier ones tend to miss."""
    genome: Genome = ()
    for roads in space.roads:
        genome += new_line(space, roads, genome, rng)
    return genome or (Line(_any_link(space.any_roads)),)


def new_line(space: LevelSpace, roads: Paths, others: Genome, rng: Generator) -> Genome:
    """One line on given roads, or none if a few tries find none."""
    weights = space.trips_at * (roads.degree > 0)
    weights[[stop for line in others for stop in line.stops]] *= SERVED_WEIGHT
    trips = space.city.trips
    for _ in range(5 if weights.any() else 0):
        origin = draw(weights, rng)
        wanted = (trips[origin] + trips[:, origin]) * (roads.parts == roads.parts[origin])
        far = draw(np.sqrt(wanted), rng) if wanted.any() else pick(roads.neighbours[origin], rng)
        path = roads.between(origin, far)[::-1]
        for _ in range(int(4 * rng.random())):
            path = _extended(space, roads, path[::-1], rng)
        if path := _fitted(space, roads, path, rng):
            return (Line(path),)
    return ()


def tidy(space: LevelSpace, genome: Genome, rng: Generator) -> Genome:
    """No line twice and none too many, in an order that makes equal networks equal genomes."""
    lines = dict.fromkeys([line if line[0][0] < line[0][-1] else _turned(line) for line in genome])
    return tuple(sorted(list(lines)[: len(space.roads)]))


def share_lines(first: Genome, second: Genome, rng: Generator) -> tuple[Genome, Genome]:
    """Trade a few lines that only one parent has."""
    one = list(first)
    other = list(second)
    for _ in range(1 + int(3 * rng.random())):
        i = int(rng.random() * len(one))
        j = int(rng.random() * len(other))
        if one[i] not in other and other[j] not in one:
            one[i], other[j] = other[j], one[i]
    return tuple(one), tuple(other)


def extend_line(space: LevelSpace, genome: Genome, rng: Generator) -> Genome:
    """Go on to the next terminal, giving way at the other end if the line gets too long."""
    position, path = _some_line(genome, rng)
    roads = space.roads_under(path, rng)
    path = _extended(space, roads, path, rng)
    return _with(genome, position, _fitted(space, roads, path, rng))


def trim_line(space: LevelSpace, genome: Genome, rng: Generator) -> Genome:
    position, path = _some_line(genome, rng)
    path = _to_terminal(space, path[:-1])[::-1]
    return _with(genome, position, _fitted(space, space.roads_under(path, rng), path, rng))


def redirect_end(space: LevelSpace, genome: Genome, rng: Generator) -> Genome:
    position, path = _some_line(genome, rng)
    roads = space.roads_under(path, rng)
    path = _extended(space, roads, path[: max(1, len(path) - pick((1, 1, 2), rng))], rng)
    return _with(genome, position, _fitted(space, roads, path, rng))


def trade_length(space: LevelSpace, genome: Genome, rng: Generator) -> Genome:
    """Trim one line and extend one, which a cap on the total may allow when neither alone does."""
    return extend_line(space, trim_line(space, genome, rng), rng)


def reroute(space: LevelSpace, genome: Genome, rng: Generator) -> Genome:
    """Lead a short stretch through a stop next to it."""
    position, path = _some_line(genome, rng)
    roads = space.roads_under(path, rng)
    leave = int(rng.random() * (len(path) - 1))
    rejoin = min(leave + 1 + int(LONGEST_STRETCH * rng.random()), len(path) - 1)
    via = pick(roads.neighbours[path[leave]] or path, rng)
    if via not in roads.neighbours[path[leave]]:
        return genome
    adjacent = path[rejoin] in roads.neighbours[via]
    onward = (via, path[rejoin]) if adjacent else roads.between(via, path[rejoin])
    path = without_loops(path[: leave + 1] + onward + path[rejoin + 1 :]) if onward else ()
    return _with(genome, position, _fitted(space, roads, path, rng))


def swap_tails(space: LevelSpace, genome: Genome, rng: Generator) -> Genome:
    """Let two lines trade what lies beyond a stop that they share."""
    (i, one) = _some_line(genome, rng)
    (j, other) = _some_line(genome, rng)
    shared = [stop for stop in one if stop in other]
    if i == j or not shared:
        return genome
    stop = pick(shared, rng)
    a = one.index(stop)
    b = other.index(stop)
    for position, path in ((i, one[:a] + other[b:]), (j, other[:b] + one[a:])):
        genome = _with(genome, position, _fitted(space, space.any_roads, without_loops(path), rng))
    return genome


def split_or_join(space: LevelSpace, genome: Genome, rng: Generator) -> Genome:
    """Make one line of two that end at the same stop, or two of one. The total length stays."""
    (i, one) = _some_line(genome, rng)
    (j, other) = _some_line(genome, rng)
    if i != j and one[-1] == other[0]:
        parts = [without_loops(one + other)]
        gone = (i, j)
    elif len(one) > 2 and len(genome) < len(space.roads):
        cut = pick(range(1, len(one) - 1), rng)
        parts = [one[: cut + 1], one[cut:]]
        gone = (i, i)
    else:
        return swap_tails(space, genome, rng)
    new = [Line(path) for part in parts if (path := _fitted(space, space.any_roads, part, rng))]
    return (*(line for k, line in enumerate(genome) if k not in gone), *new) if new else genome


def redraw_line(space: LevelSpace, genome: Genome, rng: Generator) -> Genome:
    """Add a line, drop one, or replace one."""
    room = len(genome) < len(space.roads)
    drop, add = pick(((True, False), (True, True), (not room, True), (not room, True)), rng)
    position = int(rng.random() * len(genome))
    kept = genome[:position] + genome[position + 1 :] if drop else genome
    return kept + (new_line(space, pick(space.roads, rng), kept, rng) if add else ()) or genome


def _some_line(genome: Genome, rng: Generator) -> tuple[int, Path]:
    """A line's position, and its stops from either end."""
    position, turn = divmod(int(2 * len(genome) * rng.random()), 2)
    return position, genome[position].stops[:: -1 if turn else 1]


def _with(genome: Genome, position: int, path: Path) -> Genome:
    return (*genome[:position], Line(path), *genome[position + 1 :]) if path else genome


def _turned(line: Line) -> Line:
    return Line(line.stops[::-1], line.level)


def _any_link(roads: Paths) -> Path:
    return next((stop, onward[0]) for stop, onward in enumerate(roads.neighbours) if onward)


def _fitted(space: LevelSpace, roads: Paths, path: Path, rng: Generator) -> Path:
    """A path between terminals and, if it can be, within the limits; `()` if nothing is left.

    It is shortened at its start, so that a change at its end survives.
    """
    for _ in range(2):
        if path and not space.is_terminal[path[-1]]:
            path = _to_terminal(space, _extended(space, roads, path, rng))
        path = path[::-1]
    for _ in range(2):
        while path and space.km(path) < space.min_km:
            before = path
            path = _extended(space, roads, path, rng)
            if path == before:
                break
        path = path[::-1]
    while space.km(path) > space.max_km:
        path = _to_terminal(space, path[:0:-1])[::-1]
    return path if len(path) > 1 else ()


def _to_terminal(space: LevelSpace, path: Path) -> Path:
    """A path cut back to its last terminal."""
    while path and not space.is_terminal[path[-1]]:
        path = path[:-1]
    return path


def _extended(space: LevelSpace, roads: Paths, path: Path, rng: Generator) -> Path:
    """A path led on, by a random first link, to the nearest terminal; unchanged if it cannot be."""
    onward = [stop for stop in roads.neighbours[path[-1]] if stop not in path]
    while onward:
        first = onward.pop(int(rng.random() * len(onward)))
        seen = {*path, first}
        queue = deque[Path]([(first,)])
        while queue:
            way = queue.popleft()
            if space.is_terminal[way[-1]]:
                return path + way
            fresh = [stop for stop in roads.neighbours[way[-1]] if stop not in seen]
            seen.update(fresh)
            queue.extend((*way, stop) for stop in fresh)
    return path
