"""The gain by the clock through a day or a week, hour by hour."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.memo import Memo
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.clock import RiddenTimes, Riders
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.timetable import GOLDEN, Connections, connections, joined
from transitopt.models.window import Window
from transitopt.problems.service.gain import Clock
from transitopt.problems.service.hourly import hours_of

ORIGINS_AN_HOUR = 96
"""Each hour draws its own, so that a period has enough and a day is quick to ride."""


class Hour(NamedTuple):
    """Those who leave home in about an hour of one period."""

    name: str
    period: int
    leaving: Window
    riders: Riders
    rows: slice
    """Where its origins stand among those of all hours."""


class AllRiders(NamedTuple):
    """The riders of all hours, one after another. Trips count by the hours of a year."""

    market: TravelMarket
    origins: Ints
    trips: Floats


class DayClock(Clock):
    """Rides any lines and today's in every hour of the periods."""

    model: DayModel

    def __init__(self, model: DayModel, today: RouteSet) -> None:
        super().__init__(model, today)
        self._connections: Memo[tuple[Route | None, int], Connections] = Memo(1000)

    @cached_property
    def hours(self) -> list[Hour]:
        hours: list[Hour] = []
        for k, (period, model) in enumerate(
            zip(self.model.city.periods, self.model.periods, strict=True)
        ):
            for leaving in hours_of(period.window):
                draw = (0.5 + len(hours) * GOLDEN) % 1
                riders = Riders(model.market, leaving, ORIGINS_AN_HOUR, draw=draw)
                first = hours[-1].rows.stop if hours else 0
                name = period.name.replace(str(period.window), str(leaving))
                hours.append(
                    Hour(name, k, leaving, riders, slice(first, first + len(riders.trips)))
                )
        return hours

    @cached_property
    def riders(self) -> Any:
        model = self.model
        days = [model.dates[period.day].days_a_year for period in model.city.periods]
        trips = [h.riders.trips * (days[h.period] * h.leaving.minutes / 60) for h in self.hours]
        origins = [hour.riders.origins for hour in self.hours]
        return AllRiders(model.market, np.concatenate(origins), np.vstack(trips))

    def compared(self, routes: RouteSet) -> RiddenTimes:
        today = self._today
        after = today if routes == self.today else self._ridden(routes)
        return _all_hours(map(RiddenTimes.of, today, after))

    def against(self, other: Clock) -> RiddenTimes:
        assert isinstance(other, DayClock)
        return _all_hours(map(RiddenTimes.of, self._today, other._ridden(other.today)))

    def rows_in(self, periods: Sequence[int]) -> slice:
        rows = [hour.rows for hour in self.hours if hour.period in periods]
        return slice(rows[0].start, rows[-1].stop)

    def in_period(self, compared: RiddenTimes, period: int) -> dict[str, float]:
        """Return the clock time and the gain of those who leave home in one period."""
        part, trips = self._part(compared, self.rows_in([period]))
        return {"clock_min": part.means(trips)[1], "gain_percent": part.gain_percent(trips)}

    def by_hour(self, compared: RiddenTimes) -> dict[str, dict[str, float]]:
        """Return the gain and the percent of trips that are unserved, in each hour by its name."""
        figures = {}
        for hour in self.hours:
            part, trips = self._part(compared, hour.rows)
            before, after = part.unserved_shares(trips)
            figures[hour.name] = {
                "percent": part.gain_percent(trips),
                "unserved_share_before": before,
                "unserved_share_after": after,
            }
        return figures

    def summary(self, compared: RiddenTimes) -> dict[str, Any]:
        periods = enumerate(self.model.city.periods)
        return {
            **super().summary(compared),
            "by_period": {p.name: self.in_period(compared, k)["gain_percent"] for k, p in periods},
            "by_hour": self.by_hour(compared),
        }

    def timetable(self, routes: Sequence[Route], day: int) -> Connections:
        """Return the connections of a date with some routes, and the trips that always run."""
        return joined([self.connections_of(route, day) for route in (*routes, None)])

    def connections_of(self, route: Route | None, day: int) -> Connections:
        """Return a route's connections on a date, or with None those of the trips of no route.

        Their minutes count from the start of the date's first period.
        """
        return self._connections.get((route, day), self._connected)

    def usable(self, timetable: Connections, period: int, leaving: Window) -> Connections:
        """Return the part of a date's timetable for those `leaving` home in one of its periods."""
        date = self.model.dates[self.model.city.periods[period].day]
        return timetable.usable(date.window, leaving)

    def _connected(self, key: tuple[Route | None, int]) -> Connections:
        route, day = key
        date = self.model.dates[day]
        trips = self.model.days_of(route)[day] if route else date.unplanned
        return connections(trips.timetable, date.window)

    def _part(self, compared: RiddenTimes, rows: slice) -> tuple[RiddenTimes, Floats]:
        return compared.of_rows(rows), self.riders.trips[rows]

    @cached_property
    def _today(self) -> list[Floats]:
        return list(self._ridden(self.today))

    @property
    def _usual_minutes(self) -> Floats:
        return np.vstack([minutes[:, :, WIDTH // 2] for minutes in self._today])

    def _ridden(self, routes: Sequence[Route]) -> Iterator[Floats]:
        """Each hour's minutes in turn, since those of a week would take much memory together."""
        for day, date in enumerate(self.model.dates):
            timetable = self.timetable(routes, day)
            for hour in self.hours:
                if hour.period in date.periods:
                    yield hour.riders.minutes(self.usable(timetable, hour.period, hour.leaving))


def _all_hours(each: Iterable[RiddenTimes]) -> RiddenTimes:
    return RiddenTimes._make(map(np.vstack, zip(*each, strict=True)))
