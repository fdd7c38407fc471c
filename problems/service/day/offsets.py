"""The minutes at which a design's changed lines set out all day, chosen by riding the timetable.

A line moves by the same minutes in every period, so that it keeps to one clock face. An infrequent
one that calls at a hub moves only from one pulse to another. In a period in which it is so frequent
that nobody needs its timetable, a line may also move by itself.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from transitopt.models.kernels.cores import shared_out
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.agency.pulses import INFREQUENT_MIN
from transitopt.models.service.clock import Riders
from transitopt.models.service.timetable import Connections, connections, joined
from transitopt.operators import draw
from transitopt.problems.service.offsets import DOUBT, LONGEST_HEADWAY_MIN, MOST_WORK

SAMPLES = ((8, 0.3), (24, 0.7), (64, 0.1))
"""For each period, the origins and the moments of leaving of one sample after another."""


class _Shift(NamedTuple):
    """A move of one line."""

    position: int
    periods: tuple[int, ...]
    minutes: tuple[int, int]
    """For each direction."""


class _Timetable(NamedTuple):
    parts: list[dict[int | None, Connections]]
    """For each period, the connections of each line that may move, and under None all others."""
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
        shifts: list[_Shift] = []
        for position, route in enumerate(routes):
            if may_shift[position] and not route.fixed and (views := self._changed_views(route)):
                lines[position] = self._shifted(route, _Shift(position, tuple(views), (0, 0)))
                shifts += self._shifts(position, views)
        if shifts and tries:
            self._improve(lines, shifts, min(tries, 2 * len(shifts)))
        return RouteSet(lines, routes.variables)

    @cached_property
    def _samples(self) -> list[list[Riders]]:
        periods = self._model.periods
        draws = (np.arange(len(periods)) + 0.5) / len(periods)
        return [
            [Riders(p.market, p.riding, *sample, d) for p, d in zip(periods, draws, strict=True)]
            for sample in SAMPLES
        ]

    def _improve(self, lines: list[Route], shifts: list[_Shift], tries: int) -> None:
        rng: Generator = np.random.default_rng(0)
        self._work = 0.0
        positions = np.array([shift.position for shift in shifts])
        best = self._first_timetable(lines, {*positions.tolist()})
        # Busy lines are tried more, and a shift that has failed is tried again last.
        boardings = np.array(self._boardings(RouteSet(lines)))
        chances = np.sqrt((boardings[positions] + 1e-9) / np.bincount(positions)[positions])
        for _ in range(tries):
            chosen = draw(chances, rng)
            chances[chosen] /= 20
            shift = shifts[chosen]
            moved = list(lines)
            moved[shift.position] = self._shifted(lines[shift.position], shift)
            if (better := self._if_better(best, moved, shift)) and self._fits(moved):
                lines[:] = moved
                best = better
            if self._work > MOST_WORK:
                return

    def _boardings(self, routes: RouteSet) -> list[float]:
        """For each route, in the period that has most trips."""
        model = self._model
        period = int(model.trip_shares.argmax())
        appraisal = model.periods[period].appraise(model.in_period(routes, period))
        boardings = appraisal.per_route(appraisal.flows.boarding)
        running = iter(boardings.tolist())
        return [next(running) if model.views(r)[period] else boardings.min() for r in routes]

    def _first_timetable(self, lines: Sequence[Route], free: set[int]) -> _Timetable:
        model = self._model
        held = RouteSet(line for position, line in enumerate(lines) if position not in free)
        parts: list[dict[int | None, Connections]] = []
        for k, period in enumerate(model.city.periods):
            others = connections(model.timetable_on(held, period.day), model.periods[k].riding)
            parts.append({None: others, **{p: self._connections(lines[p], k) for p in free}})
        whole = [joined(list(part.values())) for part in parts]
        minutes = [list(map(Riders.mean_minutes, riders, whole)) for riders in self._samples]
        return _Timetable(parts, minutes)

    def _if_better(self, best: _Timetable, lines: list[Route], shift: _Shift) -> _Timetable | None:
        """The timetable after a shift, unless one of the samples says that it is worse."""
        parts = list(best.parts)
        for k in shift.periods:
            parts[k] = parts[k] | {shift.position: self._connections(lines[shift.position], k)}
        whole = {k: joined(list(parts[k].values())) for k in shift.periods}
        shares = self._model.trip_shares
        minutes = []
        for riders, before, doubt in zip(self._samples, best.minutes, (DOUBT, 0, 0), strict=True):
            after = list(before)
            for k, mean in zip(whole, self._ridden(riders, whole), strict=True):
                after[k] = mean
            if shares @ after >= (1 + doubt * shares[[*whole]].sum()) * (shares @ before):
                return None
            minutes.append(after)
        return _Timetable(parts, minutes)

    def _ridden(self, riders: Sequence[Riders], timetables: dict[int, Connections]) -> list[float]:
        for k, timetable in timetables.items():
            scanned = len(timetable.trip) + len(riders[k].market.access.stop)
            self._work += len(riders[k].origins) * scanned
        several = len(timetables) > 1
        return shared_out(lambda k: riders[k].mean_minutes(timetables[k]), timetables, several)

    def _fits(self, lines: Sequence[Route]) -> bool:
        usage = self._model.usage(RouteSet(lines))
        most_buses, most_hours = self._budget
        return usage.fleet <= most_buses and usage.hours <= most_hours

    def _connections(self, line: Route, period: int) -> Connections:
        model = self._model
        trips = model.days_of(line)[model.city.periods[period].day].timetable
        return connections(trips, model.periods[period].riding)

    def _shifts(self, position: int, views: dict[int, Any]) -> list[_Shift]:
        """All the ways in which a line may move, given the line in each of its changed periods."""
        longest_min = max(view.headway_min for view in views.values())
        all_day = {*range(1, int(longest_min))} if longest_min <= LONGEST_HEADWAY_MIN else set()
        choices = []
        directions = 1
        for k, view in views.items():
            model = self._model.periods[k]
            patterns = model.layer.laid(view).patterns
            directions = len(patterns)
            if view.headway_min < INFREQUENT_MIN:
                choices.append(((k,), range(1, int(view.headway_min))))
                continue
            for pulse in model.pulses.met_by(patterns):
                all_day &= {(b - a) % 60 for a in pulse.minutes for b in pulse.minutes}
        choices.append((tuple(views), sorted(all_day)))  # type: ignore[arg-type]
        ways = [(1, 1), (1, 0), (0, 1)][: 2 * directions - 1]
        return [
            _Shift(position, periods, (minutes * out, minutes * back))
            for periods, allowed in choices
            for minutes in allowed
            for out, back in ways
        ]

    def _shifted(self, line: Route, shift: _Shift) -> Route:
        model = self._model
        offsets = list(line.period_offsets_min or [None] * len(model.periods))
        for k in shift.periods:
            view: Any = model.views(line)[k]
            pairs = zip(model.periods[k].offsets_min(view), shift.minutes, strict=False)
            offsets[k] = tuple(round(offset + by, 9) % view.headway_min for offset, by in pairs)
        return replace(line, period_offsets_min=tuple(offsets))

    def _changed_views(self, line: Route) -> dict[int, Route]:
        """A line in each period in which it runs, and is not the agency's own trips."""
        periods = self._model.periods
        views = enumerate(self._model.views(line))
        return {k: view for k, view in views if view and not periods[k].shares_buses(view)}
