"""The minutes at which a design's changed lines set out all day, chosen by riding the timetable.

A line moves by the same minutes in every period, so that it keeps to one clock face. An infrequent
one that calls at a hub moves only from one pulse to another. In a period in which it is so frequent
that nobody needs its timetable, a line may also move by itself.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.kernels.cores import shared_out
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.pulses import INFREQUENT_MIN
from transitopt.models.service.clock import Riders
from transitopt.models.service.profiles import Change, Profiles
from transitopt.models.service.timetable import Connections, joined
from transitopt.operators import draw
from transitopt.operators.service.day.balance import HourlyGains
from transitopt.problems.service.day.steering import LOST_WEIGHT, Steering
from transitopt.problems.service.offsets import LONGEST_HEADWAY_MIN

SHIFTS_A_ROUND = 6
"""A round rides so many shifts of one line on a sample, and the best of them all day."""
SAMPLED_ORIGINS = 64
"""Those of the sample, which has one hour of one period."""
LEAST_SAVING = 5e-5
"""The share of the time that a shift must save on the sample, to be worth riding all day."""
WEARINESS = 0.2
"""A factor on a line's chance of being drawn, for trying all its shifts in vain."""
MOST_WORK = 3.5e8
"""By `Profiles.work`. It bounds the time in a large city to about half a minute."""


class _Freedom(NamedTuple):
    """How one line may move in some of its periods."""

    position: int
    periods: tuple[int, ...]
    shifts_min: list[tuple[int, int]]
    """Each has the minutes for each direction."""


class DayTuner:
    """Shifts one line at a time, and keeps each shift that makes the day better to ride.

    Parameters
    ----------
    steering
        What rides a timetable in every hour.
    worth
        One figure for a timetable's gains, of which more is better.
    fits
        Whether some routes are within the budget.
    """

    def __init__(
        self,
        steering: Steering,
        worth: Callable[[HourlyGains], float],
        fits: Callable[[RouteSet], bool],
    ) -> None:
        self._steering = steering
        self._clock = steering.clock
        self._model = steering.model
        self._worth = worth
        self._fits = fits
        self._work = 0

    def tuned(self, routes: RouteSet, may_shift: Sequence[bool], rounds: int) -> RouteSet:
        """Return routes with offsets in each period, for each changed line that `may_shift`.

        The same routes and number of `rounds` give the same offsets.
        """
        lines = list(routes)
        freedoms: list[_Freedom] = []
        for position, route in enumerate(routes):
            if may_shift[position] and not route.fixed and (views := self._changed_views(route)):
                lines[position] = self._shifted(route, tuple(views), (0, 0))
                freedoms += self._freedoms(position, views)
        if freedoms and rounds:
            self._improve(lines, freedoms, rounds)
        return RouteSet(lines, routes.variables)

    def _improve(self, lines: list[Route], freedoms: list[_Freedom], rounds: int) -> None:
        rng = np.random.default_rng(0)
        self._work = 0
        changes = self._steering.changes(lines)
        chances = self._chances(lines, freedoms)
        for _ in range(rounds):
            chosen = draw(chances, rng)
            position, periods, shifts_min = freedoms[chosen]
            shifts = rng.permutation(shifts_min)[:SHIFTS_A_ROUND].tolist()
            options = [self._shifted(lines[position], periods, shift) for shift in shifts]
            period = periods[draw(self._model.trip_shares[[*periods]], rng)]
            moved = self._most_promising(lines, position, options, period)
            if moved and (better := self._if_better(changes, moved, periods)):
                lines[:] = moved
                changes = better
            else:
                chances[chosen] *= WEARINESS ** (len(shifts) / len(shifts_min))
            if self._work > MOST_WORK:
                return

    def _chances(self, lines: Sequence[Route], freedoms: Sequence[_Freedom]) -> Floats:
        """A line is tried more, the longer its passengers wait in the periods in which it moves."""
        model = self._model
        waiting = np.zeros((len(lines), len(model.periods)))
        for k, period in enumerate(model.periods):
            running = [model.views(line)[k] is not None for line in lines]
            appraisal = period.appraise(model.in_period(lines, k))
            minutes = appraisal.per_route(appraisal.flows.waiting)
            waiting[running, k] = model.trip_shares[k] * minutes / appraisal.total
        return np.array([waiting[f.position, f.periods].sum() for f in freedoms]) + 1e-9

    def _most_promising(
        self, lines: Sequence[Route], position: int, options: Sequence[Route], period: int
    ) -> list[Route] | None:
        """The lines with the option for one of them that saves most on a period's sample."""
        before = lines[:position]
        after = lines[position + 1 :]
        day = self._model.city.periods[period].day
        others = self._in_sample(self._clock.timetable([*before, *after], day), period)
        timetables = [
            joined([others, self._in_sample(self._clock.connections_of(line, day), period)])
            for line in (lines[position], *options)
        ]
        sample = self._samples[period]
        self._work += sum(map(sample.work, timetables))
        gain, lost, won = np.hstack(shared_out(sample.change, timetables))
        present, *gains = gain - LOST_WEIGHT * (lost - won)
        for k in np.argsort(np.negative(gains), kind="stable"):
            moved = [*before, options[k], *after]
            if gains[k] > present + LEAST_SAVING and self._fits(RouteSet(moved)):
                return moved
        return None

    def _if_better(
        self, changes: Sequence[Change], lines: Sequence[Route], periods: Sequence[int]
    ) -> list[Change] | None:
        """The changes after a shift in some periods, if it is a gain there and on their dates."""
        model = self._model
        steering = self._steering
        to_beat = self._worth(steering.gains_of(changes))
        days = [model.city.periods[k].day for k in range(len(changes))]
        timetables = {day: self._clock.timetable(lines, day) for day in {days[k] for k in periods}}
        beside = [k for k, day in enumerate(days) if day in timetables and k not in periods]
        after = list(changes)
        for some in (periods, beside):
            for k in some:
                timetable = self._clock.usable(timetables[days[k]], k, model.periods[k].window)
                self._work += steering.profiles[k].work(timetable)
                after[k] = steering.profiles[k].change(timetable)
            if self._worth(steering.gains_of(after)) <= to_beat:
                return None
        return after

    @cached_property
    def _samples(self) -> list[Profiles]:
        samples = []
        for k, period in enumerate(self._model.periods):
            today = self._clock.timetable(self._clock.today, self._model.city.periods[k].day)
            riders = Riders(period.market, period.riding, SAMPLED_ORIGINS)
            edges_min = np.array([0, period.riding.minutes])
            samples.append(Profiles(riders, edges_min, self._in_sample(today, k)))
        return samples

    def _in_sample(self, timetable: Connections, period: int) -> Connections:
        return self._clock.usable(timetable, period, self._model.periods[period].riding)

    def _freedoms(self, position: int, views: dict[int, Route]) -> Iterator[_Freedom]:
        """All the ways in which a line may move, given the line in each of its changed periods."""
        headways_min = {k: view.headway_min or 0 for k, view in views.items()}
        longest_min = max(headways_min.values())
        all_day = {*range(1, int(longest_min))} if longest_min <= LONGEST_HEADWAY_MIN else set()
        allowed_min: dict[tuple[int, ...], set[int]] = {}
        directions = 1
        for k, view in views.items():
            model = self._model.periods[k]
            patterns = model.pattern_builder.laid(view).patterns
            directions = len(patterns)
            if headways_min[k] < INFREQUENT_MIN:
                allowed_min[(k,)] = {*range(1, int(headways_min[k]))}
                continue
            for pulse in model.pulses.met_by(patterns):
                all_day &= {(b - a) % 60 for a in pulse.minutes for b in pulse.minutes}
        allowed_min[tuple(views)] = all_day
        ways = [(1, 1), (1, 0), (0, 1)][: 2 * directions - 1]
        for periods, minutes in allowed_min.items():
            shifts = [(by * out, by * back) for by in sorted(minutes) for out, back in ways]
            if shifts:
                yield _Freedom(position, periods, shifts)

    def _shifted(self, line: Route, periods: Sequence[int], shift_min: Sequence[int]) -> Route:
        model = self._model
        offsets = list(line.period_offsets_min or [None] * len(model.periods))
        for k in periods:
            view = model.views(line)[k]
            assert view and view.headway_min
            pairs = zip(model.periods[k].offsets_min(view), shift_min, strict=False)
            offsets[k] = tuple(round(offset + by, 9) % view.headway_min for offset, by in pairs)
        return replace(line, period_offsets_min=tuple(offsets))

    def _changed_views(self, line: Route) -> dict[int, Route]:
        """A line in each period in which it runs, and is not the agency's own trips."""
        periods = self._model.periods
        views = enumerate(self._model.views(line))
        return {k: view for k, view in views if view and not periods[k].shares_buses(view)}
