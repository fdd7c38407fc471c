"""Optimal-strategies assignment (Spiess and Florian 1989), door to door.

At a stop, a passenger boards the first vehicle of a set of attractive lines, chosen to make the
expected cost least, and waits half their combined headway. They may stay aboard past the end of
a loop, and where a bus runs through as another line.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.kernels.runs import Runs
from transitopt.models.service.journeys import Journeys, Trips
from transitopt.models.service.skim_kernels import skim
from transitopt.models.service.strategy_kernels import (
    Labels,
    Rides,
    add_flows,
    settle,
    trip_costs,
)


class Flows(NamedTuple):
    """Trips an hour, for each call of the `Runs`."""

    aboard: Floats
    """On the hop that leads to the call."""
    boarding: Floats
    waiting: Floats
    """The weighted minutes of waiting that fall to this line. They sum to all the waiting, and
    are the minutes saved, to first order, by doubling the line's frequency."""
    alighting: Floats


class Timetabled(NamedTuple):
    """Lines as the assignment takes them."""

    runs: Runs
    headways_min: Floats
    """For each route."""
    rides: Rides

    def felt(self, minutes: Floats | None = None, wait_factor: float = 1.0) -> "Timetabled":
        """For passengers to whom the hops take other minutes, or waiting counts some times more."""
        hops = self.rides.minutes if minutes is None else minutes.astype(np.float32)
        rate = self.rides.rate / np.float32(wait_factor)
        return self._replace(rides=self.rides._replace(minutes=hops, rate=rate))


def expected_costs(journeys: Journeys, trips: Trips, lines: Timetabled) -> Floats:
    """Each trip's weighted minutes, laid out like `trips.count`."""
    costs = np.empty_like(trips.count)
    for _ in _settled(journeys, trips, lines.rides, costs):
        pass
    return costs


class Strategies:
    """How every trip is made. Flows are linear in the trips, since nobody minds the others."""

    def __init__(self, journeys: Journeys, trips: Trips, lines: Timetabled) -> None:
        rides, self.costs = lines.rides, np.empty_like(trips.count)
        self._labels = list(_settled(journeys, trips, rides, self.costs))
        self._network = rides, journeys.access, journeys.transfers
        self._trips = trips

    def flows(self, count: Floats) -> Flows:
        """Of trips that are laid out like `costs`."""
        flows = np.zeros((len(Flows._fields), len(self._network[0].stop)))
        for labels, costs, on_foot, trips in zip(
            self._labels, self.costs, self._trips.on_foot, count, strict=True
        ):
            add_flows(*self._network, labels, costs, trips * (costs < on_foot), flows)
        return Flows(*flows)

    def along(self, boarding: Floats, alighting: Floats) -> Floats:
        """For each trip, the expected sum of values over the calls where it boards and alights."""
        sums, values = np.empty_like(self.costs), np.array([boarding, alighting], np.float32)
        for labels, costs, block in zip(self._labels, self.costs, sums, strict=True):
            skim(*self._network, labels, costs, values, block)
        return sums * (self.costs < self._trips.on_foot)


def _settled(journeys: Journeys, trips: Trips, rides: Rides, costs: Floats) -> Iterator[Labels]:
    """The labels of each block of destinations, as `costs` is filled in."""
    access, cap = journeys.access, journeys.travellers.unserved_min
    for block, on_foot in enumerate(trips.on_foot):
        ends = trips.ends[block * WIDTH : (block + 1) * WIDTH]
        labels = settle(rides, access, journeys.transfers, ends, cap, 0.0)
        trip_costs(access, labels.board, on_foot, costs[block])
        yield labels
