"""The gain of a network in every hour, as the search and the choice of offsets see it.

It is over all moments of leaving, and from all the zones of any but a large city. The gain that is
stated comes from `DayClock`, with other samples and another algorithm.

The least mean time would move buses from the peaks to the evening, and an even headway gives a
period's busiest hour fewer buses than it has today. So a design is ranked by a geometric mean of
its perceived time, with a weight of a quarter, and of today's time less the gain of the periods and
busy hours that gain least. Trips that lose their service count against it.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.memo import Memo
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.clock import Riders
from transitopt.models.service.profiles import Change, Profiles
from transitopt.models.service.timetable import Connections
from transitopt.operators.service.agency_budget import has_many_lines
from transitopt.operators.service.day.balance import HourlyGains
from transitopt.problems.service.day.clock import DayClock

MOST_ORIGINS = 512
"""Unserved trips start in a few small zones, which a smaller sample would miss."""
PARTS_IN_A_TOWN = 4
"""Of an hour. Where lines are few, many trips are served for only some of it."""
BUSY_SHARE = 0.9
"""An hour is busy if today's buses drive this share of what they do in its period's busiest."""
LOST_WEIGHT = 2.0
"""The points of gain that an hour loses for each percent of its trips that lose their service."""


class Steering:
    """Rides any lines through the hours of a clock, against today's.

    With `prices_slower`, an hour that is slower than today counts further against the lines.
    """

    def __init__(self, clock: DayClock, prices_slower: bool) -> None:
        self.clock = clock
        self.model = clock.model
        self._prices_slower = prices_slower
        self._periods = np.array([hour.period for hour in clock.hours])
        self._gains: Memo[RouteSet, HourlyGains] = Memo(50)

    def hourly_gains(self, routes: RouteSet) -> HourlyGains:
        """Return the gains of some routes in each hour. Those of the last few are remembered."""
        return self._gains.get(routes, self._hourly_gains)

    def changes(self, routes: Sequence[Route]) -> list[Change]:
        """Return how some routes differ from today's in each period."""
        timetables = zip(self.profiles, self._in_periods(routes), strict=True)
        return [profiles.change(timetable) for profiles, timetable in timetables]

    def gains_of(self, changes: Sequence[Change]) -> HourlyGains:
        """Return the gains that follow from the `changes` of all periods."""
        gain, lost, won = np.hstack(changes)
        return HourlyGains(
            gain=gain - LOST_WEIGHT * lost,
            more_unserved=lost - won,
            period=self._periods,
            share=self._trip_shares,
            busy_share=self._busy_shares,
            prices_slower=self._prices_slower,
        )

    @cached_property
    def profiles(self) -> list[Profiles]:
        """For each period, what sets its hours against today's."""
        profiles = []
        parts = 1 if has_many_lines(self.clock.today) else PARTS_IN_A_TOWN
        for k, today in enumerate(self._in_periods(self.clock.today)):
            period = self.model.periods[k]
            ends = [hour.leaving.end for hour in self.clock.hours if hour.period == k]
            edges_min = np.array([period.window.start, *ends]) - period.window.start
            riders = Riders(period.market, period.window, MOST_ORIGINS)
            profiles.append(Profiles(riders, edges_min, today, parts))
        return profiles

    def _hourly_gains(self, routes: RouteSet) -> HourlyGains:
        return self.gains_of(self.changes(routes))

    def _in_periods(self, routes: Sequence[Route]) -> Iterable[Connections]:
        for day, date in enumerate(self.model.dates):
            timetable = self.clock.timetable(routes, day)
            for k in date.periods:
                yield self.clock.usable(timetable, k, self.model.periods[k].window)

    @cached_property
    def _trip_shares(self) -> Floats:
        return (self.model.trip_shares / np.bincount(self._periods))[self._periods]

    @cached_property
    def _busy_shares(self) -> Floats:
        """For each hour, its part of its period's share of the trips if it is busy, and else 0."""
        model = self.model
        periods = self._periods
        driving_min = np.zeros(len(periods))
        for k, hour in enumerate(self.clock.hours):
            trips = model.timetable_on(self.clock.today, model.city.periods[hour.period].day)
            by_bus = (d for d in model.own.by_bus(trips) if len(d.pattern.minutes) > 1)
            driving_min[k] = 1 + sum(hour.leaving.driving_min(d.minutes) for d in by_bus)
        most_min = np.array([driving_min[periods == period].max() for period in periods])
        is_busy = driving_min >= BUSY_SHARE * most_min
        return is_busy * (model.trip_shares / np.bincount(periods, is_busy))[periods]
