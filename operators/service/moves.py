"""Small changes to a network of lines with buses. One that finds nothing to do changes nothing."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

import numpy as np
from numpy.random import Generator

from transitopt.models.kernels.paths import Path, without_loops
from transitopt.operators import draw, pick
from transitopt.operators.service.agency_courses import stepped
from transitopt.operators.service.lines import NEW, Course, Line, Lines, ServiceSpace, buses_of

Move = Callable[[ServiceSpace, Lines, Generator], Lines]
TYPICAL_STRETCH = 4
"""The mean number of links that a rerouting replaces."""
TYPICAL_RANK = 5
"""A nearby terminal is, on average, the fifth nearest."""


def _needs_lines(move: Move) -> Move:
    @wraps(move)
    def guarded(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
        return move(space, network, rng) if network else network

    return guarded


@_needs_lines
def reroute(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Send a stretch of a line through a stop near it."""
    line, path = _any_line(space, network, rng)
    return _redrawn(space, network, [line], [_rerouted(space, path, rng)])


def _rerouted(space: ServiceSpace, path: Path, rng: Generator) -> Path:
    first = pick(range(len(path)), rng)
    last = min(first + 1 + rng.geometric(1 / TYPICAL_STRETCH), len(path) - 1)
    via = path[(first + last) // 2]
    for _ in range(rng.integers(1, 3 + (last - first) // 3)):
        via = pick(space.paths.neighbours[via] or (via,), rng)
    stretch = space.through(path[first], via, path[last])
    return path[:first] + stretch + path[last + 1 :]


@_needs_lines
def straighten(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Take the quickest way between two stops of a line."""
    line, path = _any_line(space, network, rng)
    return _redrawn(space, network, [line], [_straightened(space, path, rng)])


def _straightened(space: ServiceSpace, path: Path, rng: Generator) -> Path:
    first = pick(range(len(path)), rng)
    last = min(first + 1 + rng.geometric(0.5 / TYPICAL_STRETCH), len(path) - 1)
    stretch = space.through(path[first], path[last])
    return path[:first] + stretch + path[last + 1 :]


@_needs_lines
def move_end(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Extend, shorten or turn the end of a line to another terminal."""
    line, path = _any_line(space, network, rng)
    kept = path[: max(1, len(path) + 1 - rng.geometric(1 / TYPICAL_STRETCH))]
    terminal = _terminal_near(space, pick((path[-1], kept[-1]), rng), rng)
    return _redrawn(space, network, [line], [kept + space.through(kept[-1], terminal)])


@_needs_lines
def swap_tails(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Let two lines that meet each go on along the other's way."""
    line, path = _any_line(space, network, rng)
    cut = pick(range(len(path)), rng)
    others = [other for other in network if other is not line and path[cut] in other.course.path]
    if not others:
        return network
    other, way = _any_line(space, tuple(others), rng)
    if path[cut] not in way:
        return network
    meet = way.index(path[cut])
    crossed = [path[:cut] + way[meet:], way[:meet] + path[cut:]]
    return _redrawn(space, network, [line, other], crossed[: pick((1, 2, 2, 2), rng)])


@_needs_lines
def join(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Run two lines whose ends are close as one."""
    line, path = _any_line(space, network, rng)
    minutes = space.paths.costs_from(path[-1])
    ways = [(other, way) for other in network if other is not line for way in other.course.ways]
    if not ways:
        return network
    ways.sort(key=lambda way: minutes[way[1][0]] + rng.random())
    other, way = ways[min(rng.geometric(1 / TYPICAL_RANK), len(ways)) - 1]
    return _redrawn(space, network, [line, other], [path + space.through(path[-1], way[0]) + way])


def open_line(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Open a line along a trip that someone makes, with another line's buses or a few of all."""
    market = space.market
    origin = draw(market.trip_ends[0], rng)
    ends = market.nearest_stop[[origin, draw(market.demand[origin], rng)]].tolist()
    first, last = (_terminal_near(space, stop, rng) for stop in ends)
    course = space.course(space.through(first, *ends, last))
    if course is None:
        return network
    if not network:
        return (Line(course, space.limits.buses),)
    donor = pick(network, rng)
    if rng.random() < 0.5:
        return (*_without(network, [donor]), Line(course, donor.buses))
    opened = Line(course, donor.buses * course.cycle_min / donor.course.cycle_min)
    return space.allocated([*network, opened], buses_of(network))


@_needs_lines
def close_line(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Close a line, and give its buses to one much like it or to all."""
    line, path = _any_line(space, network, rng)
    others = _without(network, [line])
    if not others or rng.random() < 0.5:
        return space.allocated(others, buses_of(network)) or network
    stops = set(path)
    heir = max(others, key=lambda o: rng.uniform(0.5, 1) * len(stops.intersection(o.course.path)))
    return (*_without(others, [heir]), Line(heir.course, heir.buses + line.buses))


@_needs_lines
def shift_buses(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Move some of one line's buses to another."""
    giver = pick(network, rng)
    taker = pick(network, rng)
    if giver is taker:
        return network
    buses = giver.buses * rng.uniform(0.05, 0.5)
    shifted = Line(giver.course, giver.buses - buses), Line(taker.course, taker.buses + buses)
    return (*_without(network, [giver, taker]), *shifted)


@_needs_lines
def retime(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Run a line at the next shorter or longer of its headways."""
    line = pick(network, rng)
    return (*_without(network, [line]), stepped(line, pick((1, -1), rng)))


@_needs_lines
def drop_line(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Close a line, and leave its buses for later moves."""
    return tuple(_without(network, [pick(network, rng)])) or network


@_needs_lines
def redraw_one_way(space: Any, network: Lines, rng: Generator) -> Lines:
    """Reroute, straighten or leave out a few stops of one direction, and keep the other."""
    line = space.line_to_move(network, rng)
    path, back = line.course.ways[:: pick((1, -1), rng)]
    if len(path) > 2 and rng.random() < 0.5:
        first = pick(range(1, len(path) - 1), rng)
        out = path[:first] + path[min(first + rng.geometric(0.5), len(path) - 1) :]
    else:
        out = without_loops(pick((_rerouted, _straightened), rng)(space, path, rng))
    course = out != path and space.course_along(out, back)
    if not course or course == line.course:
        return network
    return (*_without(network, [line]), _at_its_headway(line, course))


@_needs_lines
def make_two_way(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Run a line back along the streets of one of its directions."""
    line, path = _any_line(space, network, rng)
    course = space.course(path)
    if course is None or course == line.course:
        return network
    return (*_without(network, [line]), _at_its_headway(line, course))


def _at_its_headway(line: Line, course: Course) -> Line:
    return Line(course, line.buses * course.cycle_min / line.course.cycle_min)


@_needs_lines
def cover(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Send a line that passes nearby to a stop or a zone that has lost its protected service."""
    if not (sites := space.lacking_service(network, rng)):
        return network
    site = pick(sites, rng)
    minutes = space.paths.costs_from(site)
    nearest = sorted(network, key=lambda line: minutes[list(line.course.path)].min())
    line = nearest[min(rng.geometric(0.5), len(nearest)) - 1]
    path = pick(line.course.ways, rng)
    closest = int(minutes[list(path)].argmin())
    first = max(closest + 1 - rng.geometric(0.4), 0)
    last = closest + rng.geometric(0.4)
    if last >= len(path) or rng.random() < 0.15:
        walk = path[:first] + space.through(
            path[first], site, _terminal_near(space, site, rng, 1.5)
        )
    else:
        walk = path[:first] + space.through(path[first], site, path[last]) + path[last + 1 :]
    return _redrawn(space, network, [line], [walk])


def restore(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Run one of today's lines as it runs today."""
    changed = sorted(set(space.today) - set(network))
    if not changed:
        return network
    line = pick(changed, rng)
    others = [other for other in network if other.course != line.course]
    if (new := [other for other in others if other.course.today == NEW]) and rng.random() < 0.5:
        others.remove(pick(new, rng))
    return (*space.allocated(others, buses_of(network) - line.buses), line)


def resize_fleet(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """Run the same lines with all the buses allowed, or with more or fewer than now."""
    buses = buses_of(network) * rng.uniform(0.6, 1.15) if rng.random() < 0.7 else np.inf
    return space.allocated(network, min(buses, space.limits.buses))


def exchange_lines(
    space: ServiceSpace, first: Lines, second: Lines, rng: Generator
) -> tuple[Lines, Lines]:
    """Swap the lines that pass nearest to a random stop, keeping each parent's fleet."""
    minutes = space.paths.costs_from(pick(range(len(space.city.stops)), rng)).clip(max=1e6)
    away = {line.course: minutes[list(line.course.path)].mean() for line in (*first, *second)}
    reach = pick(list(away.values()) or [0.0], rng)

    def child(own: Lines, other: Lines) -> Lines:
        near = [line for line in other if away[line.course] <= reach]
        far = [line for line in own if away[line.course] > reach]
        return space.allocated(near + far, buses_of(own)) or own

    return child(first, second), child(second, first)


def _any_line(space: ServiceSpace, network: Lines, rng: Generator) -> tuple[Line, Path]:
    line = space.line_to_move(network, rng)
    return line, pick(line.course.ways, rng)


def _without(network: Iterable[Line], lines: list[Line]) -> list[Line]:
    gone = {*map(id, lines)}
    return [line for line in network if id(line) not in gone]


def _redrawn(space: ServiceSpace, network: Lines, old: list[Line], walks: list[Path]) -> Lines:
    """The network with the buses of `old` lines on new courses, all at one headway."""
    like = [line.course for line in old]
    courses = [course for walk in walks if (course := space.course(walk, like))]
    if len(courses) < len(walks) or Counter(courses) == Counter(like):
        return network
    per_minute = buses_of(old) / sum(course.cycle_min for course in courses)
    return (*_without(network, old), *(Line(c, per_minute * c.cycle_min) for c in courses))


def _terminal_near(
    space: ServiceSpace, stop: int, rng: Generator, rank: float = TYPICAL_RANK
) -> int:
    ranked = space.nearest_terminals(stop)
    return int(ranked[min(rng.geometric(1 / rank), len(ranked)) - 1])


def moves_for(space: ServiceSpace) -> list[Move]:
    """The moves that a space allows, each as often as it should be drawn."""
    moves: list[Move] = [shift_buses]
    has_steps = space.has_steps
    moves += [retime, retime] * has_steps
    if space.may_reroute and len(space.terminals) > 1:
        moves += [reroute] * 8 + [move_end] * 5 + [straighten] * 3 + [swap_tails] * 2
        moves += [join, open_line, close_line]
        moves += [drop_line, make_two_way, *[redraw_one_way] * 6] * has_steps
    return [*moves, restore] if has_steps or space.limits.max_changes is not None else moves
