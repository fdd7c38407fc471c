"""The departures of a rerouted line, which are even and as near to today's as that allows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from transitopt.models.routes import Route
from transitopt.models.service.agency.day_model import view_of
from transitopt.models.service.editing import turns
from transitopt.models.service.editing.branches import are_alike, roles_of
from transitopt.models.service.editing.schedule import Schedule, Timing
from transitopt.models.service.timetable import Pattern


class Retimed(NamedTuple):
    """Rerouted lines with their timings, and the periods in which their departures have moved."""

    routes: list[Route]
    moved: list[int]


def leaving_like(schedule: Schedule, routes: Sequence[Route], olds: Sequence[Route]) -> Retimed:
    """Return a line's rerouted branches, with even departures near to their `olds`' ones.

    Alike branches take turns where each alone cannot keep its minutes.
    """
    if not (schedule.model and all(old.headway_min for old in olds)):
        return Retimed(list(routes), [])
    changes: list[dict[int, Timing]] = [{} for _ in routes]
    moved = []
    takes_turns = {k for k, old in enumerate(olds) if old.takes_turns}
    for period, before in enumerate(zip(*map(schedule.timings, olds), strict=True)):
        frequencies = [timing.frequency for timing in before]
        uneven = set()
        for k in np.flatnonzero(frequencies).tolist():
            changes[k][period], is_kept = _timing_like(schedule, routes[k], olds[k], period)
            if not is_kept:
                uneven.add(k)
        for group in roles_of(olds, frequencies, are_alike).in_turn:
            if len(group) > 1 and uneven.intersection(group):
                pairs = [(routes[k], olds[k]) for k in group]
                for k, timing in zip(group, _in_turn_like(schedule, pairs, period), strict=True):
                    changes[k][period] = timing
                takes_turns.update(group)
        if uneven:
            moved.append(period)
    timed = [
        replace(schedule.timed(route, changes[k]) or route, takes_turns=k in takes_turns)
        for k, route in enumerate(routes)
    ]
    return Retimed(timed, moved)


def _timing_like(schedule: Schedule, route: Route, old: Route, period: int) -> tuple[Timing, bool]:
    """The even timing that is nearest to an `old` route's, and whether it keeps its minutes."""
    model = schedule.model_in(period)
    timing = schedule.timings(old)[period]
    assert timing.headway_min
    trips = schedule.trips(old, timing, period)
    each_way = []
    for before in _old_patterns(schedule, route, old, period):
        starts = (d.minutes[:, 0] for d in trips if d.pattern.direction == before.direction)
        leaves = np.concatenate([[], *starts])
        each_way.append(leaves[model.window.holds(leaves)] - model.window.start)
    headway_min = turns.usual_headway_min(each_way, timing.headway_min)
    offsets = tuple(turns.nearest_offset(leaves, headway_min) for leaves in each_way)
    is_kept = all(
        turns.are_kept(leaves, offset, headway_min, model.window.minutes)
        for leaves, offset in zip(each_way, offsets, strict=True)
    )
    return Timing(headway_min, offsets), is_kept


def _in_turn_like(
    schedule: Schedule, pairs: Sequence[tuple[Route, Route]], period: int
) -> list[Timing]:
    """The timings at which rerouted branches take turns, as their old routes ran together."""
    model = schedule.model_in(period)
    timings = {old: schedule.timings(old)[period] for _, old in pairs}
    each_way = [
        schedule.passings(leading, list(timings), timings, period)
        for leading in _old_patterns(schedule, *pairs[0], period)
    ]
    minutes = [np.array([p.minute for p in way]) - model.window.start for way in each_way]
    mean_min = 1 / sum(timing.frequency for timing in timings.values())
    headway_min = turns.usual_headway_min(minutes, round(mean_min, 3))
    leaves = tuple(
        turns.nearest_offset(times, headway_min) - headway_min * (way[0].turn if way else 0)
        for way, times in zip(each_way, minutes, strict=True)
    )
    each_min = headway_min * len(pairs)
    views = [view_of(route, each_min) for route, _ in pairs]
    offsets = turns.offsets_in_turn(model, views, leaves, headway_min)
    return [Timing(each_min, each) for each in offsets]


def _old_patterns(schedule: Schedule, route: Route, old: Route, period: int) -> list[Pattern]:
    """For each direction of a rerouted line, the one of the old line that starts nearest."""
    pattern_builder = schedule.model_in(period).pattern_builder
    timing = schedule.timings(old)[period]
    assert timing.headway_min
    before = pattern_builder.laid(view_of(old, timing.headway_min, timing.offsets_min)).patterns
    starts = pattern_builder.segments.places[[pattern.stops[0] for pattern in before]]
    firsts = (
        pattern_builder.segments.places[each.stops[0]]
        for each in pattern_builder.laid(route).patterns
    )
    return [before[int(np.abs(starts - first).argmin())] for first in firsts]
