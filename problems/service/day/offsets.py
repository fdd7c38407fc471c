"""The minutes at which a design's changed lines set out all day, chosen by riding the timetable.

A line moves by the same minutes in every period, so that it keeps to one clock face. An infrequent
one that calls at a hub moves only from one pulse to another.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.agency.pulses import INFREQUENT_MIN
from transitopt.models.service.clock import Riders
from transitopt.models.service.timetable import Connections, connections, joined
from transitopt.operators import pick
from transitopt.problems.service.offsets import DOUBT, LONGEST_HEADWAY_MIN, MOST_WORK

SAMPLES = ((8, 0.3), (24, 0.7), (64, 0.1))
"""For each period, the origins and the moments of leaving of one sample after another."""
TRIES_PER_LINE = 40


class _Timetable(NamedTuple):
    """The connections of each line that may move, and then those of all others, in each period."""

    parts: list[dict[int | None, Connections]]
    minutes: list[list[float]]
    """For each sample, the mean in each period."""


class DayTuner:
    """Shifts one line at a time, and keeps each shift that saves its riders time."""

    def __init__(self, model: DayModel, most_buses: float, most_hours: float) -> None:
        self._model = model
        self._budget = most_buses, most_hours
        self._work = 0.0

    def tuned(self, routes: RouteSet, may_shift: Sequence[bool], tries: int) -> RouteSet:
        """Return routes with offsets in each period, for each changed line that `may_shift`.

        The same routes and number of `tries` give the same offsets.
        """
        lines = list(routes)
        changed = [
            position
            for position, route in enumerate(routes)
            if may_shift[position] and not (route.fixed or self._model.shares_buses(route))
        ]
        for position in changed:
            lines[position] = self._shifted(lines[position], (0, 0))
        free = [position for position in changed if self._shifts(lines[position])]
        if free and tries:
            self._improve(lines, free, min(tries, TRIES_PER_LINE * len(free)))
        return RouteSet(lines, routes.variables)

    @cached_property
    def _samples(self) -> list[list[Riders]]:
        return [
            [
                Riders(model.market, model.riding, *sample, draw=(k + 0.5) / len(periods))
                for k, model in enumerate(periods)
            ]
            for periods in [self._model.periods]
            for sample in SAMPLES
        ]

    def _improve(self, lines: list[Route], free: list[int], tries: int) -> None:
        rng = np.random.default_rng(0)
        self._work = 0.0
        best = self._first_timetable(lines, free)
        tried = set()
        for _ in range(tries):
            position = pick(free, rng)
            line = self._shifted(lines[position], self._drawn_shift(lines[position], rng))
            if line == lines[position] or line in tried:
                continue
            tried.add(line)
            moved = [*lines[:position], line, *lines[position + 1 :]]
            if (better := self._if_better(best, position, line)) and self._fits(moved):
                lines[position] = line
                best = better
                tried = {other for other in tried if other.runs == line.runs}
            if self._work > 2 * MOST_WORK:
                return

    def _first_timetable(self, lines: Sequence[Route], free: Sequence[int]) -> _Timetable:
        model = self._model
        parts: list[dict[int | None, Connections]] = []
        for k, period in enumerate(model.city.periods):
            held = RouteSet(line for position, line in enumerate(lines) if position not in free)
            others = connections(model.timetable_on(held, period.day), model.periods[k].riding)
            parts.append({None: others, **{p: self._connections(lines[p], k) for p in free}})
        whole = [joined(list(part.values())) for part in parts]
        minutes = [list(map(Riders.mean_minutes, riders, whole)) for riders in self._samples]
        return _Timetable(parts, minutes)

    def _if_better(self, best: _Timetable, position: int, line: Route) -> _Timetable | None:
        """The timetable with one line moved, unless one of the samples says that it is worse."""
        model = self._model
        parts = list(best.parts)
        whole = {}
        for k, offsets in enumerate(line.period_offsets_min or ()):
            if offsets:
                parts[k] = parts[k] | {position: self._connections(line, k)}
                whole[k] = joined(list(parts[k].values()))
        minutes = []
        for riders, before, doubt in zip(self._samples, best.minutes, (DOUBT, 0, 0), strict=True):
            after = list(before)
            for k, timetable in whole.items():
                after[k] = riders[k].mean_minutes(timetable)
                scanned = len(timetable.trip) + len(riders[k].market.access.stop)
                self._work += len(riders[k].origins) * scanned
            if model.trip_shares @ after >= (1 + doubt) * (model.trip_shares @ before):
                return None
            minutes.append(after)
        return _Timetable(parts, minutes)

    def _fits(self, lines: Sequence[Route]) -> bool:
        usage = self._model.usage(RouteSet(lines))
        most_buses, most_hours = self._budget
        return usage.fleet <= most_buses and usage.hours <= most_hours

    def _connections(self, line: Route, period: int) -> Connections:
        model = self._model
        trips = model.days_of(line)[model.city.periods[period].day].timetable
        return connections(trips, model.periods[period].riding)

    def _shifts(self, line: Route) -> list[int]:
        """The minutes by which a line may move."""
        shifts = set(range(1, LONGEST_HEADWAY_MIN))
        longest_min = 0.0
        for model, view in self._changed_views(line):
            longest_min = max(longest_min, view.headway_min)
            pulses = model.pulses.met_by(model.layer.laid(view).patterns)
            for pulse in pulses if view.headway_min >= INFREQUENT_MIN else ():
                shifts &= {(b - a) % 60 for a in pulse.minutes for b in pulse.minutes}
        is_regular = longest_min <= LONGEST_HEADWAY_MIN
        return sorted(shift for shift in shifts if is_regular and shift < longest_min)

    def _drawn_shift(self, line: Route, rng: Generator) -> tuple[int, int]:
        """For both directions, or for one."""
        shifts = self._shifts(line)
        shift = pick(shifts, rng)
        if 1 in shifts and rng.random() < 0.4:
            shift = pick((-2, -1, 1, 2), rng)
        return pick([(shift, shift), (shift, shift), (shift, 0), (0, shift)], rng)

    def _shifted(self, line: Route, shifts: Sequence[int]) -> Route:
        offsets: list[Any] = [None] * len(self._model.periods)
        for model, view in self._changed_views(line):
            pairs = zip(model.offsets_min(view), shifts, strict=False)
            moved = tuple(round(offset + shift, 9) % view.headway_min for offset, shift in pairs)
            offsets[self._model.periods.index(model)] = moved
        return replace(line, period_offsets_min=tuple(offsets))

    def _changed_views(self, line: Route) -> list[tuple[Any, Any]]:
        """The periods in which a line is not the agency's own trips, each with the line there."""
        views = zip(self._model.periods, self._model.views(line), strict=True)
        return [(model, view) for model, view in views if view and not model.shares_buses(view)]
