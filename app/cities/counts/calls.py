"""The calls at each place of a table of counts: the service that its passengers were counted on."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from transitopt.cities.counts.schedule import Schedule
from transitopt.formats.gtfs.clock import DAY_MIN, Window
from transitopt.models.arrays import Flags, Floats, Ints

Running = Callable[[Floats], Floats]
"""Gives for some minutes how much of something there has been since midnight."""


class PlaceCalls:
    """`calls` has a row for each call on any day: its `place`, `trip`, `service` and `minute`.

    Those that are a trip's end, at which nobody boards or nobody alights, are not among them.
    """

    def __init__(self, calls: pd.DataFrame, size: int, schedule: Schedule) -> None:
        ends = calls.place[calls.is_end & schedule.today[calls.service]]
        calls = calls[~calls.is_end].reset_index(drop=True)
        self.calls = calls
        self.size = size
        self.schedule = schedule
        self.is_today = schedule.today[calls.service]
        today = calls[self.is_today]
        self._moments = np.sort(today.place * DAY_MIN + today.minute % DAY_MIN)
        self._a_day = self.count(self.is_today).astype(float)
        self.with_ends = 1 + np.bincount(ends, minlength=size) / self._a_day.clip(1)
        """For each place, how many times more calls it would have with those ends."""

    def count(self, chosen: Flags) -> Ints:
        """Return for each place how many of its calls are among the chosen."""
        return np.bincount(self.calls.place[chosen], minlength=self.size)

    def are_in(self, window: Window) -> Flags:
        return holds(window, self.calls.minute.to_numpy())

    def running(self, places: Ints) -> Running:
        """Return the running number of calls at each of some places, on the city's date."""

        def so_far(minutes: Floats) -> Floats:
            days, minute = np.divmod(minutes, DAY_MIN)
            return days * self._a_day[places] + self._moments.searchsorted(
                places * DAY_MIN + minute
            )

        return so_far

    def of_trips(self, places: Ints, trips: Ints, window: Window) -> tuple[Floats, Floats]:
        """Return the calls that each trip makes at its place in a window, and their share of all.

        A trip that has no such call, as at its last stop, has the share of its starts.
        """
        inside = self.calls.assign(inside=self.are_in(window))
        at_places = inside.groupby(["place", "trip"]).inside.agg(["sum", "mean"])
        found = at_places.reindex(pd.MultiIndex.from_arrays([places, trips]))
        starts = self.schedule.calls[self.schedule.calls.is_first]
        by_start = pd.Series(holds(window, starts.minute.to_numpy())).groupby(
            starts.trip.to_numpy()
        )
        otherwise = by_start.mean().reindex(trips, fill_value=0).to_numpy()
        shares = np.where(found["mean"].isna(), otherwise, found["mean"])
        return found["sum"].fillna(0).to_numpy(float), shares

    def share_of_today(self, places: Ints, runs: Floats) -> Floats:
        """Return the city's date's share of some days' calls, given how often each service runs.

        A place without calls on those days has the share of all places.
        """
        today = self._by_service @ self.schedule.today.astype(float)
        in_all = self._by_service @ runs
        usual = today.sum() / max(in_all.sum(), 1)
        return np.where(in_all > 0, today / in_all.clip(1), usual)[places]

    @cached_property
    def _by_service(self) -> csr_array:
        shape = self.size, len(self.schedule.services)
        return csr_array((np.ones(len(self.calls)), (self.calls.place, self.calls.service)), shape)


def holds(window: Window, minutes: Floats) -> Flags:
    """Return whether each minute is in a window, on its own day or on another."""
    return (minutes - window.start) % DAY_MIN < window.minutes


def overlap(so_far: Running, start: Floats, end: Floats, window: Window) -> Floats:
    """Return how much of something falls both in each slot and in a window, on whichever day."""
    total = np.zeros(len(start))
    for shift in DAY_MIN * np.arange(-2, 3):
        first = np.maximum(start + shift, window.start)
        last = np.minimum(end + shift, window.end)
        total += np.where(first < last, so_far(last) - so_far(first), 0)
    return total
