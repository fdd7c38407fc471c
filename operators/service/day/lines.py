"""A line of the genome in a city with periods: a course, and its headway in each period."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.memo import Memo
from transitopt.models.service.agency.day_model import DayModel, Headways
from transitopt.models.service.agency.patterns import LinePatterns
from transitopt.models.service.agency.pulses import Pulse
from transitopt.models.service.rides import Piece
from transitopt.models.window import Window
from transitopt.operators.service.agency_courses import STAYING, LaidCourse
from transitopt.operators.service.lines import NEW

HOURS, KM, OVERRUN, BUSES = range(4)
"""The positions in `DayLine.uses`. From BUSES on, there is one for each period."""
ALLOWANCE = 0.002
"""The share of its hours that a search holds in reserve for a line with estimated running times."""
RAREST_SHARE = 0.45
"""A line whose buses give less than this share of its lowest frequency does not run."""


class PeriodLevel(NamedTuple):
    """A line at one headway in one period."""

    headway_min: float
    hours: float
    km: float
    overrun_hours: float
    """Those of its hours that fall after the date's last period. All three are its part of the
    mean hour's."""
    whole_buses: int
    own: int | None
    """The number of the line of today's whose own trips it is. Such lines share their buses."""
    piece: Piece
    hub_times: bytes
    pulses: list[Pulse]
    """Those of the hubs at which it calls."""


@dataclass(frozen=True)
class DayLine:
    course: LaidCourse
    headways_min: Headways
    levels: tuple[PeriodLevel | None, ...] = field(compare=False, repr=False)
    uses: Floats = field(compare=False, repr=False)
    """What it takes of the budget."""
    buses: float = field(compare=False)
    """Its vehicle-hours in the mean hour, by which the moves of one window weigh it."""

    @property
    def is_unchanged(self) -> bool:
        return self.headways_min == self.course.timed.period_headways_min

    @property
    def frequencies(self) -> Floats:
        """Its departures a minute in each period."""
        return np.array([1 / (headway or math.inf) for headway in self.headways_min])


DayNetwork = tuple[DayLine, ...]


def hours_of(lines: Iterable[DayLine]) -> float:
    """Return the vehicle-hours that some lines take in the mean hour."""
    return sum([line.buses for line in lines])


def levels_in(network: Iterable[DayLine], period: int) -> list[PeriodLevel]:
    """Return the levels of those of a network's lines that run in a period."""
    return [level for line in network if (level := line.levels[period])]


class Ladders:
    """The headways that each course may have in each period, and what it takes at each."""

    def __init__(self, model: DayModel, headways_min: Sequence[float], shortest_min: float) -> None:
        """`headways_min` are the even ones that the limits allow."""
        self._model = model
        self._even = sorted(headways_min, reverse=True)
        self._shortest_min = shortest_min
        self._laid: Memo[tuple[LaidCourse, int], LinePatterns] = Memo(20_000)
        self._choices: Memo[tuple[LaidCourse, int], list[float]] = Memo(20_000)
        self._levels: Memo[tuple[LaidCourse, int, float], PeriodLevel] = Memo(50_000)

    def line(self, course: LaidCourse, headways_min: Iterable[float | None]) -> DayLine:
        """Return a course at some headways, whether or not they are among its choices."""
        headways = tuple(headways_min)
        levels = tuple((h and self.level(course, k, h)) or None for k, h in enumerate(headways))
        running = [level for level in levels if level]
        uses = [
            sum([level.hours for level in running]),
            sum([level.km for level in running]),
            sum([level.overrun_hours for level in running]),
        ]
        uses += [level.whole_buses if level else 0 for level in levels]
        return DayLine(course, headways, levels, np.array(uses, float), uses[HOURS])

    def level(self, course: LaidCourse, period: int, headway_min: float) -> PeriodLevel:
        return self._levels.get((course, period, headway_min), self._level)

    def choices(self, course: LaidCourse, period: int) -> list[float]:
        """Return the headways that a course may have in a period, from the longest."""
        return self._choices.get((course, period), self._allowed)

    def nearest(self, course: LaidCourse, period: int, frequency: float) -> float | None:
        """Return the choice that is nearest to so many departures a minute, which may be none."""
        choices = self.choices(course, period) if frequency else []
        if not choices or frequency * choices[0] < RAREST_SHARE:
            return None
        today = _headway_today(course, period)
        return min(choices, key=lambda h: abs(math.log(h * frequency)) - STAYING * (h == today))

    def stepped(self, line: DayLine, period: int, steps: int) -> float | None:
        """Return a line's headway so many choices shorter. Beyond the longest, it has none."""
        choices = [None, *self.choices(line.course, period)]
        present = line.headways_min[period]
        rank = sum(choice is None or choice > present for choice in choices) if present else 0
        if present not in choices and steps > 0:
            rank -= 1
        return choices[min(max(rank + steps, 0), len(choices) - 1)]

    def _allowed(self, key: tuple[LaidCourse, int]) -> list[float]:
        course, period = key
        model = self._model.periods[period]
        laid = self._laid.get(key, self._lay)
        even = [h for h in self._even if h <= model.window.minutes] or self._even[-1:]
        even = [h for h in even if model.keeps_pulses(laid, h)] or even
        today = _headway_today(course, period)
        if course.timed.back == ():  # More buses on a line that runs one way have no way back.
            even = [h for h in even if today and h >= today]
        is_within_limits = today and today >= self._shortest_min
        if today and is_within_limits and not self._even[0] < today <= 60:
            even.append(today)
        if today and not even:
            return [today]
        return sorted({*even}, reverse=True)

    def _lay(self, key: tuple[LaidCourse, int]) -> LinePatterns:
        course, period = key
        pattern_builder = self._model.periods[period].pattern_builder
        return (
            pattern_builder.of_calls(course.calls)
            if course.today == NEW
            else pattern_builder.laid(course.timed)
        )

    def _level(self, key: tuple[LaidCourse, int, float]) -> PeriodLevel:
        course, period, headway_min = key
        day = self._model
        model = day.periods[period]
        view = headway_min == _headway_today(course, period) and day.views(course.timed)[period]
        running = model.running(view) if view else self._laid.get(key[:2], self._lay).evenly
        laid = running.laid
        if view and running.own:
            timetable = model.departures(view)
            buses = 0
        else:
            offsets = model.usual_offsets_min(laid, headway_min)
            timetable = model.even_departures(laid, headway_min, offsets)
            buses = laid.buses(headway_min, offsets)
        date = day.dates[day.city.periods[period].day]
        overrun_min = 0.0
        if period == date.periods[-1]:
            afterwards = Window(date.window.end, math.inf)
            overrun_min = sum(afterwards.driving_min(trips.minutes) for trips in timetable)
        driving_min = model.own.driving_min(timetable)
        share = day.time_shares[period]
        reserve = 1 + ALLOWANCE * laid.is_estimated
        return PeriodLevel(
            headway_min,
            hours=share * reserve * model.hours_of(driving_min),
            km=share * reserve * driving_min * laid.km_per_min * 60 / model.window.minutes,
            overrun_hours=share * model.hours_of(overrun_min),
            whole_buses=buses,
            own=running.own.number if running.own else None,
            piece=running.piece,
            hub_times=model.hub_times(running.patterns, timetable),
            pulses=model.pulses.met_by(running.patterns),
        )


def _headway_today(course: LaidCourse, period: int) -> float | None:
    today = course.timed.period_headways_min
    return today[period] if today else None
