"""Headways that fill the budget: each step goes to the line and period where it saves most."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.service.coverage import OCCASIONAL_MIN
from transitopt.operators.service.day.lines import DayLine, DayNetwork, hours_of, levels_in
from transitopt.operators.service.descent import LOAD_MARGIN
from transitopt.operators.service.lines import TOLERANCE

if TYPE_CHECKING:
    from transitopt.operators.service.day.space import DaySpace

ENDING_FACTOR = 4.0
"""Ending a line's service in a period costs as much as a headway so many times longer."""


class _Step(NamedTuple):
    worth: float
    """The time that it saves for each hour that it spends, or loses for each that it saves."""
    line: DayLine


def allocated(space: "DaySpace", network: DayNetwork, most_hours: float) -> DayNetwork:
    """Return a network with headways that just fill the budget, as far as steps can do it.

    It takes at most `most_hours` in the mean hour.
    """
    allocation = _Allocation(space, network, most_hours)
    allocation.make_room()
    allocation.cut()
    allocation.spend()
    return tuple(line for line in allocation.lines if any(line.levels))


class _Allocation:
    def __init__(self, space: "DaySpace", network: DayNetwork, most_hours: float) -> None:
        self._space = space
        self._most_hours = most_hours if most_hours < space.limits.buses else math.inf
        self._first = network
        self.lines = list(network)
        self._waiting, self._fullness = loads_of(space, network)
        self._free = [
            (position, period)
            for position, line in enumerate(network)
            for period, level in enumerate(line.levels)
            if level and space.is_free(line)
        ]

    def make_room(self) -> None:
        """Shorten the headways of the lines that are too full."""
        for position, period in self._free:
            while self._is_too_full(position, period, self.lines[position], 1.0):
                if not (step := self._step(position, period, 1)):
                    break
                self.lines[position] = step.line

    def cut(self) -> None:
        """Lengthen the headways that lose least, until the network is within the budget."""
        budget = self._space.budget
        worths = {place: step.worth for place in self._free if (step := self._step(*place, -1))}
        while worths:
            is_overspent = self._is_overspent(self.lines)
            short = () if is_overspent else budget.short_of_buses(self.lines)
            places = [place for place in worths if is_overspent or place[1] in short]
            if not places:
                return
            place = position, period = min(places, key=worths.__getitem__)
            del worths[place]
            step = self._step(position, period, -1)
            if not step or self._is_too_full(position, period, step.line, LOAD_MARGIN):
                continue
            if self._breaks_a_pulse(position, period, step.line):
                continue
            if self._loses_coverage(position, period, step.line):
                continue
            self.lines[position] = step.line
            if following := self._step(position, period, -1):
                worths[place] = following.worth

    def spend(self) -> None:
        """Shorten the headways that save most, while the budget lasts."""
        budget = self._space.budget
        running = [(k, period) for k, period in self._free if self.lines[k].levels[period]]
        worths = {place: step.worth for place in running if (step := self._step(*place, 1))}
        while worths:
            place = position, period = max(worths, key=worths.__getitem__)
            del worths[place]
            if not (step := self._step(position, period, 1)) or step.worth <= 0:
                continue
            lines = self._with(position, step.line)
            if not self._is_overspent(lines) and budget.fits(lines):
                self.lines = lines
                if following := self._step(position, period, 1):
                    worths[place] = following.worth

    def _step(self, position: int, period: int, steps: int) -> _Step | None:
        space = self._space
        line = self.lines[position]
        headways = list(line.headways_min)
        before = headways[period]
        after = headways[period] = space.ladders.stepped(line, period, steps)
        if not before or after == before or not space.has_allowed_span(line.course, headways):
            return None
        stepped = space.ladders.line(line.course, headways)
        hours = steps * (stepped.buses - line.buses)
        if hours <= TOLERANCE:
            return None
        waiting = self._waiting[position, period] / self._first_headway(position, period)
        return _Step(waiting * abs((after or ENDING_FACTOR * before) - before) / hours, stepped)

    def _is_overspent(self, lines: list[DayLine]) -> bool:
        is_beyond_wish = hours_of(lines) > self._most_hours + TOLERANCE
        return is_beyond_wish or self._space.budget.spending(lines) > 1 + TOLERANCE

    def _is_too_full(self, position: int, period: int, line: DayLine, margin: float) -> bool:
        growth = (line.headways_min[period] or 0) / self._first_headway(position, period)
        return margin * self._fullness[position, period] * growth > 1 + TOLERANCE

    def _breaks_a_pulse(self, position: int, period: int, line: DayLine) -> bool:
        if line.levels[period]:
            return False
        before = levels_in(self.lines, period)
        after = levels_in(self._with(position, line), period)
        lacking = self._space.lacking_at_hubs
        return lacking(after, period) > lacking(before, period)

    def _loses_coverage(self, position: int, period: int, line: DayLine) -> bool:
        # The agency's own trips may run one way only, and serve stops that even ones do not.
        levels = self.lines[position].levels[period], line.levels[period]
        if all(it and it.own is None and it.headway_min <= OCCASIONAL_MIN for it in levels):
            return False
        space: Any = self._space.within(period)
        before = space.rides(self.lines)
        after = space.rides(self._with(position, line))
        market = self._space.model.periods[period].market
        is_stranding = market.stranded(after.stop) > market.stranded(before.stop)
        return is_stranding or space.lost(after) > space.lost(before)

    def _with(self, position: int, line: DayLine) -> list[DayLine]:
        return [*self.lines[:position], line, *self.lines[position + 1 :]]

    def _first_headway(self, position: int, period: int) -> float:
        return self._first[position].headways_min[period] or math.inf


def loads_of(space: "DaySpace", network: DayNetwork) -> tuple[Floats, Floats]:
    """Return two tables with a row for each line and a column for each period.

    They are its waiting, as a share of all travel time and with the period's emphasis, and its
    highest load as a share of the limit.
    """
    model = space.model
    routes = space.decode(network)  # type: ignore[arg-type]
    waiting = np.zeros((len(network), len(model.periods)))
    fullness = np.zeros(waiting.shape)
    minutes = 0.0
    for k, period in enumerate(space.periods):
        running = [position for position, line in enumerate(network) if line.levels[k]]
        appraisal = period.model.appraise(model.in_period(routes, k))
        own = slice(len(appraisal.routes) - len(running), None)
        weight = space.emphasis[k] * model.trip_shares[k] / appraisal.total
        waiting[running, k] = weight * appraisal.per_route(appraisal.flows.waiting)[own]
        fullness[running, k] = appraisal.load_factors[own] / period.limits.max_load_factor
        minutes += model.trip_shares[k] * appraisal.minutes
    return waiting / (minutes or 1), fullness
