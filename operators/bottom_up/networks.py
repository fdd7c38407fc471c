"""Operators on networks of waypoint lines, the genome of `bottom-up`.

Each takes a `NetworkSpace` first; bind it with `functools.partial` to get a plain operator.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Ints
from transitopt.operators import pick
from transitopt.operators.bottom_up.lines import Line, LineSpace

WaypointLines = tuple[Line, ...]
"""Lines in sorted order, so that one network has one genome."""

ATTEMPTS = 8
"""Draws that a mutation makes for a change that is new and fits the line-km."""
NEARBY = 6
"""How many of the nearest stops or terminals a small move chooses from."""


@dataclass(frozen=True)
class NetworkSpace:
    """The lines to choose from, and how many lines and line-km a network may have."""

    lines: LineSpace
    fewest: int
    most: int
    max_km: float

    def km(self, network: Iterable[Line]) -> float:
        return sum(map(self.lines.km, network))

    @cached_property
    def shortest(self) -> list[Line]:
        """Short lines without waypoints, the shortest first: the last resort under a tight cap."""
        pairs = self.lines.pairs
        xy = self.lines.xy
        closest = np.argsort(np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T), kind="stable")
        return sorted(map(tuple, pairs[closest[: 4 * self.most]].tolist()), key=self.lines.km)


def random_lines(space: NetworkSpace, rng: Generator) -> WaypointLines:
    """Algorithm 5: different pairs of terminals, while there are enough, and random waypoints."""
    pairs = space.lines.pairs
    count = int(rng.integers(space.fewest, space.most + 1))
    chosen = rng.choice(len(pairs), count, replace=count > len(pairs))
    return tuple(sorted(space.lines.line(one, other, (), rng) for one, other in pairs[chosen]))


def pooled_lines(
    space: NetworkSpace, first: WaypointLines, second: WaypointLines, rng: Generator
) -> WaypointLines:
    """Algorithm 6, line 7: a random choice from the lines of both parents.

    Where the number of lines is open, it lies between one below the smaller parent's and the
    larger's.
    """
    pool = sorted({*first, *second})
    low, high = sorted((len(first), len(second)))
    count = rng.integers(min(max(low - 1, space.fewest), high), high + 1)
    return tuple(sorted(pool[place] for place in rng.permutation(len(pool))[:count]))


def pool_lines(
    space: NetworkSpace, first: WaypointLines, second: WaypointLines, rng: Generator
) -> tuple[WaypointLines, WaypointLines]:
    """`pooled_lines` as a crossover with two children."""
    return pooled_lines(space, first, second, rng), pooled_lines(space, first, second, rng)


def redraw_waypoints(
    space: NetworkSpace, network: WaypointLines, rng: Generator, line: Line | None = None
) -> WaypointLines:
    """Algorithm 7's move: new waypoints between the terminals of `line`, or of a random one."""
    return _changed(
        space, network, rng, lambda old: space.lines.line(old[0], old[-1], (), rng), line
    )


def nudge_waypoint(space: NetworkSpace, network: WaypointLines, rng: Generator) -> WaypointLines:
    """Move one waypoint to a stop close by or, half of the time, anywhere in its box."""
    lines = space.lines

    def nudged(old: Line) -> Line:
        via = list(old[1:-1])
        if via:
            dropped = via.pop(rng.integers(len(via)))
            if rng.random() < 0.5:
                via.append(_near(lines, dropped, lines.box(old[0], old[-1]), rng))
        return lines.line(old[0], old[-1], via, rng)

    return _changed(space, network, rng, nudged)


def move_terminal(space: NetworkSpace, network: WaypointLines, rng: Generator) -> WaypointLines:
    """Take one end of a line to another terminal close by, keeping the waypoints that still fit."""
    lines = space.lines

    def moved(old: Line) -> Line:
        kept, *via, left = old[:: pick((1, -1), rng)]
        return lines.line(kept, _near(lines, left, lines.partners(kept), rng), via, rng)

    return _changed(space, network, rng, moved)


def replace_line(space: NetworkSpace, network: WaypointLines, rng: Generator) -> WaypointLines:
    return _changed(space, network, rng, lambda _: space.lines.draw(rng))


def swap_ends(space: NetworkSpace, network: WaypointLines, rng: Generator) -> WaypointLines:
    """Join the first half of one line to the second half of another, and the other way round."""
    lines = space.lines
    for _ in range(ATTEMPTS if len(network) > 1 else 0):
        places = rng.permutation(len(network))[:2].tolist()
        one = network[places[0]]
        other = network[places[1]][:: pick((1, -1), rng)]
        cut = len(one) // 2
        other_cut = len(other) // 2
        crossed = one[:cut] + other[other_cut:], other[:other_cut] + one[cut:]
        if all(new[-1] in lines.partners(new[0]) for new in crossed):
            changed = [line for place, line in enumerate(network) if place not in places]
            changed += [lines.line(new[0], new[-1], new[1:-1], rng) for new in crossed]
            if space.km(changed) <= space.max_km:
                return tuple(sorted(changed))
    return network


def add_or_drop_line(space: NetworkSpace, network: WaypointLines, rng: Generator) -> WaypointLines:
    if len(network) <= space.fewest or (len(network) < space.most and rng.random() < 0.5):
        return tuple(sorted((*network, space.lines.draw(rng))))
    place = rng.integers(len(network))
    return network[:place] + network[place + 1 :]


def within_limits(space: NetworkSpace, network: WaypointLines, rng: Generator) -> WaypointLines:
    """Repair: no road run twice from end to end, the right number of lines, no excess line-km."""
    lines = space.lines
    by_path = {lines.path(line): line for line in network}
    for _ in range(ATTEMPTS * (space.fewest - len(by_path))):
        if len(by_path) < space.fewest:
            line = lines.draw(rng)
            by_path.setdefault(lines.path(line), line)
    kept = list(by_path.values())
    while len(kept) < space.fewest:
        kept.append(lines.draw(rng))
    while len(kept) > space.most:
        kept.pop(rng.integers(len(kept)))
    return tuple(sorted(_shortened(space, kept, rng)))


def _shortened(space: NetworkSpace, network: list[Line], rng: Generator) -> list[Line]:
    """Trade random lines for shorter ones, by ever larger changes, until the line-km fit."""
    lines = space.lines
    excess = space.km(network) - space.max_km
    if excess <= 0:
        return network
    paths = set(map(lines.path, network))

    def trade(place: int, new: Line) -> float:
        old = network[place]
        if lines.km(new) >= lines.km(old) or lines.path(new) in paths:
            return 0.0
        paths.discard(lines.path(old))
        paths.add(lines.path(new))
        network[place] = new
        return lines.km(old) - lines.km(new)

    for attempt in range(ATTEMPTS * len(network)):
        place = int(rng.integers(len(network)))
        one = network[place][0]
        other = network[place][-1]
        excess -= trade(place, lines.draw(rng) if attempt % 2 else lines.line(one, other, (), rng))
        if excess <= 0:
            return network
    for line in space.shortest:
        excess -= trade(max(range(len(network)), key=lambda p: lines.km(network[p])), line)
        if excess <= 0:
            break
    return network


def _changed(
    space: NetworkSpace,
    network: WaypointLines,
    rng: Generator,
    change: Callable[[Line], Line],
    line: Line | None = None,
) -> WaypointLines:
    """A network with one line changed. If no change fits the line-km, repair makes room."""
    lines = space.lines
    place = int(rng.integers(len(network))) if line is None else network.index(line)
    old = network[place]
    room = space.max_km - space.km(network) + lines.km(old)
    for _ in range(ATTEMPTS):
        new = change(old)
        if lines.km(new) <= room and lines.path(new) != lines.path(old):
            break
    return tuple(sorted((*network[:place], new, *network[place + 1 :])))


def _near(lines: LineSpace, stop: int, choices: Ints, rng: Generator) -> int:
    """One of the choices nearest a stop; the stop itself only if there is no other."""
    others = choices[choices != stop]
    gaps = np.hypot(*(lines.xy[others] - lines.xy[stop]).T)
    return pick(others[np.argsort(gaps, kind="stable")[:NEARBY]].tolist() or [stop], rng)
