"""The periods of a day or a week, in each of which a line has one headway."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

from transitopt.models.arrays import Floats
from transitopt.models.window import DAY_MIN, Window

DATE_STRIDE_MIN = 4 * DAY_MIN
"""An agency's trips on all of a city's dates share one time axis. Each date's midnight is this much
later than that of the date before, so that no trip or journey reaches from one into the next."""


@dataclass(frozen=True, eq=False)
class Period:
    """Some hours of one date. A trip of a bus belongs to the period in which it sets out.

    Attributes
    ----------
    date
        The date for which the feed was read, like "2014-10-15".
    window
        Its hours on that date's clock. They may pass 24:00.
    day
        The position of its date among the city's dates, from 0.
    demand_factor
        Its trips an hour, as a multiple of those of the city's zones.
    demand_pattern
        A further factor for each pair of zones, where the period's trips go to other places than
        those of the mean hour.
    """

    date: str
    window: Window
    day: int = 0
    demand_factor: float = 1.0
    demand_pattern: Floats | None = None

    @property
    def name(self) -> str:
        """Its hours, like "06:00-09:00", and at weekends or on later dates "Sat 06:00-09:00"."""
        date = dt.date.fromisoformat(self.date)
        is_plain = not self.day and date.weekday() < 5
        return str(self.window) if is_plain else f"{date:%a} {self.window}"

    @property
    def midnight(self) -> float:
        """The minute of the agency's time axis at which its date begins."""
        return self.day * DATE_STRIDE_MIN

    @property
    def on_axis(self) -> Window:
        """Its hours on the agency's time axis."""
        return Window(self.midnight + self.window.start, self.midnight + self.window.end)

    def demand(self, mean_hour: Floats) -> Floats:
        """Return its trips an hour between the zones, given those of the city's mean hour."""
        trips = mean_hour * self.demand_factor
        return trips if self.demand_pattern is None else trips * self.demand_pattern


def by_date(periods: Sequence[Period]) -> list[list[Period]]:
    """Return the periods of each date."""
    return [list(some) for _, some in groupby(periods, attrgetter("day"))]


def span_of(periods: Sequence[Period]) -> Window:
    """Return the hours from the earliest start of some periods to their latest end, up to 24."""
    start = min(period.window.start for period in periods)
    end = max(period.window.end for period in periods)
    return Window(start, min(end, start + DAY_MIN))
