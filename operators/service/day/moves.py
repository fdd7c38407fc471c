"""Small changes to a network through its periods. One that finds nothing to do changes nothing."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from transitopt.operators import draw, pick
from transitopt.operators.service import moves
from transitopt.operators.service.agency_courses import LaidCourse
from transitopt.operators.service.agency_lines import JITTER
from transitopt.operators.service.day.lines import DayLine, DayNetwork
from transitopt.operators.service.day.space import DaySpace

DayMove = Callable[[DaySpace, DayNetwork, Generator], DayNetwork]
FIRST_HEADWAYS_MIN = (15, 30, 30, 60)
"""A line that is opened has one of these."""


@dataclass(frozen=True)
class AllDay:
    """A move that redraws lines in one window, made in every period."""

    move: Any

    @property
    def __name__(self) -> str:
        return self.move.__name__

    def __call__(self, space: DaySpace, network: DayNetwork, rng: Generator) -> DayNetwork:
        moved = self.move(space, network, rng)
        return network if moved is network else space.inheriting(network, moved, rng)


def retime(space: DaySpace, network: DayNetwork, rng: Generator) -> DayNetwork:
    """Run a line at its next shorter or longer headway in one period, or start or end it there."""
    if not network:
        return network
    line = pick(network, rng)
    return _stepped(space, network, line, [pick(range(len(line.levels)), rng)], rng)


def retime_all_day(space: DaySpace, network: DayNetwork, rng: Generator) -> DayNetwork:
    """Run a line at its next shorter or longer headway wherever it runs."""
    if not network:
        return network
    line = pick(network, rng)
    return _stepped(space, network, line, [k for k, h in enumerate(line.headways_min) if h], rng)


def take_over(space: DaySpace, network: DayNetwork, rng: Generator) -> DayNetwork:
    """Close a few lines that are much like one, and give it their buses in each period."""
    if len(network) < 2:
        return network
    heir = pick(network, rng)
    alike = _most_alike(heir, network, rng)[: rng.geometric(0.4)]
    buses = np.sum([line.course.cycle_min * line.frequencies for line in (heir, *alike)], axis=0)
    frequencies = buses / heir.course.cycle_min * rng.lognormal(0, JITTER)
    return _replaced(network, [heir, *alike], space.line_at(heir.course, frequencies.tolist()))


def hand_over(space: DaySpace, network: DayNetwork, rng: Generator) -> DayNetwork:
    """End a line's service in one period, and give its buses there to one much like it."""
    if len(network) < 2:
        return network
    giver = pick(network, rng)
    period = pick([k for k, level in enumerate(giver.levels) if level], rng)
    heir = _most_alike(giver, network, rng, of_the_other=False)[0]
    frequencies = heir.frequencies
    frequencies[period] += (
        giver.frequencies[period] * giver.course.cycle_min / heir.course.cycle_min
    )
    left = [None if k == period else h for k, h in enumerate(giver.headways_min)]
    if any(left) and not space.has_allowed_span(giver.course, left):
        return network
    taken = _replaced(network, [giver, heir], space.line_at(heir.course, frequencies.tolist()))
    if taken is network or not any(left):
        return taken
    return (*taken, space.ladders.line(giver.course, left))


def open_line(space: DaySpace, network: DayNetwork, rng: Generator) -> DayNetwork:
    """Open a line along a trip that someone makes, in the periods of another line or in all."""
    period = draw(space.model.trip_shares, rng)
    opened = moves.open_line(space.within(period), (), rng)
    if not opened:
        return network
    frequencies = np.full(len(space.periods), 1 / pick(FIRST_HEADWAYS_MIN, rng))
    if network and rng.random() < 0.5:
        frequencies *= pick(network, rng).frequencies > 0
    course = cast(LaidCourse, opened[0].course)
    return _replaced(network, [], space.line_at(course, frequencies.tolist()))


def restore(space: DaySpace, network: DayNetwork, rng: Generator) -> DayNetwork:
    """Run one of today's lines as it runs today."""
    line = pick(space.today or [None], rng)
    same = [other for other in network if line and other.course.today == line.course.today]
    return _replaced(network, same, line)


def cover(space: DaySpace, network: DayNetwork, period: int, rng: Generator) -> DayNetwork:
    """Give service back to a stop or a zone that has lost it in a period.

    A line that runs then is sent there, or one that calls there runs then too.
    """
    narrow: Any = space.within(period)
    if rng.random() < 0.25 and (sites := {*narrow.lacking_service(network, rng)}):
        calling = [line for line in network if not sites.isdisjoint(line.course.path)]
        if idle := [line for line in calling if not line.levels[period]]:
            line = pick(idle, rng)
            headways = list(line.headways_min)
            headways[period] = space.ladders.stepped(line, period, 1)
            return _replaced(network, [line], space.line_with(line.course, tuple(headways)))
    running = tuple(line for line in network if line.levels[period])
    moved = AllDay(moves.cover)(narrow, running, rng)
    if moved is running:
        return network
    return (*(line for line in network if not line.levels[period]), *moved)


def moves_for(space: DaySpace) -> list[DayMove]:
    """Return the moves that a space allows, each as often as it should be drawn."""
    found: list[Any] = [*[retime] * 6, retime_all_day, restore]
    if space.may_reroute and len(space.terminals) > 1:
        redrawing = [moves.reroute] * 8 + [moves.move_end] * 5 + [moves.straighten] * 4
        redrawing += [moves.redraw_one_way] * 8 + [moves.swap_tails, moves.make_two_way] * 2
        found += map(AllDay, [*redrawing, moves.join])
        found += [*[hand_over] * 3, *[take_over, moves.drop_line] * 2, open_line]
    return found


def _stepped(
    space: DaySpace, network: DayNetwork, line: DayLine, periods: Sequence[int], rng: Generator
) -> DayNetwork:
    steps = pick((1, -1), rng)
    headways = list(line.headways_min)
    for period in periods:
        headways[period] = space.ladders.stepped(line, period, steps)
    return _replaced(network, [line], space.line_with(line.course, tuple(headways)))


def _most_alike(
    line: DayLine, network: DayNetwork, rng: Generator, of_the_other: bool = True
) -> list[DayLine]:
    """The other lines, by about the share of their stops, or of its, that they have in common."""
    stops = set(line.course.path)
    others = [other for other in network if other is not line]
    shared = np.array([len(stops.intersection(other.course.path)) for other in others], float)
    if of_the_other:
        shared /= [len(other.course.path) for other in others]
    return [others[k] for k in np.argsort(-shared * rng.uniform(0.7, 1, len(others)))]


def _replaced(network: DayNetwork, old: Iterable[DayLine], new: DayLine | None) -> DayNetwork:
    old = list(old)
    if new is None or old == [new]:
        return network
    gone = {*map(id, old)}
    return (*(line for line in network if id(line) not in gone), new)
