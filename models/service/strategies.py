"""Optimal-strategies assignment (Spiess and Florian 1989), door to door.

At a stop, a passenger boards the first vehicle of a set of attractive lines, chosen to make the
expected cost least, and waits half their combined headway. They may stay aboard past the end of
a loop, and where a bus runs through as another line.
"""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.cores import shared_out
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.kernels.runs import Runs
from transitopt.models.service.market import TravelMarket, Trips
from transitopt.models.service.skim_kernels import skim
from transitopt.models.service.strategy_kernels import (
    Labels,
    Rides,
    Walks,
    add_flows,
    settle,
    trip_costs,
)
from transitopt.models.service.timed_transfers import Connected, HubTimes, connected

THREADED_CALLS = 500
"""On fewer calls than this, a block of destinations is too little work for another thread."""


class Flows(NamedTuple):
    """Trips an hour, for each call of the `Runs`."""

    aboard: Floats
    """On the segment that leads to the call."""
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
    shares: Floats
    """For each run, its share of its route's departures: 1, unless a direction has several runs."""
    at_hubs: HubTimes | None = None
    """When they leave the hubs at which transfers are timed, if there are any."""

    @property
    def vehicles_per_hour(self) -> Floats:
        """For each call of the `runs`, the vehicles an hour that make it."""
        runs = self.runs
        return np.repeat(60 * self.shares / self.headways_min[runs.route], np.diff(runs.start))

    def felt(self, minutes: Floats | None = None, wait_factor: float = 1.0) -> "Timetabled":
        """For passengers who have other minutes on the segments, or another weight on waiting."""
        segments = self.rides.minutes if minutes is None else minutes.astype(np.float32)
        rate = self.rides.rate / np.float32(wait_factor)
        return self._replace(rides=self.rides._replace(minutes=segments, rate=rate))


def expected_costs(market: TravelMarket, trips: Trips, lines: Timetabled) -> Floats:
    """Each trip's weighted minutes, laid out like `trips.count`."""
    costs = np.empty_like(trips.count)
    network = connected(market, lines.rides, lines.at_hubs)
    _by_block(
        lambda block: bool(_settled(market, trips, network, costs, block)), lines.rides, costs
    )
    return costs


class Strategies:
    """How every trip is made. Flows are linear in the trips, since nobody minds the others."""

    def __init__(self, market: TravelMarket, trips: Trips, lines: Timetabled) -> None:
        self.costs = np.empty_like(trips.count)
        self._connected = connected(market, lines.rides, lines.at_hubs)
        self.labels = _by_block(
            partial(_settled, market, trips, self._connected, self.costs), lines.rides, self.costs
        )
        self.network = self._connected.rides, market.access, self._connected.transfers
        """The rides, the walks to stops and the changes, to which the labels refer."""
        self._trips = trips

    def flows(self, count: Floats) -> Flows:
        """Of trips that are laid out like `costs`."""
        rides = self.network[0]
        riders = count * self.by_bus

        def loaded(block: int) -> Floats:
            flows = np.zeros((len(Flows._fields), len(rides.stop)))
            add_flows(*self.network, self.labels[block], self.costs[block], riders[block], flows)
            return flows

        flows = Flows(*sum(_by_block(loaded, rides, self.costs), np.zeros((len(Flows._fields), 1))))
        return _at_real_calls(flows, self._connected)

    def along(self, boarding: Floats, alighting: Floats) -> Floats:
        """For each trip, the expected sum of values over the calls where it boards and alights."""
        sums = np.empty_like(self.costs)
        values = np.array([boarding, alighting], np.float32)
        if self._connected.source is not None:
            values = values.take(self._connected.source, axis=1)
        for labels, costs, block in zip(self.labels, self.costs, sums, strict=True):
            skim(*self.network, labels, costs, values, block)
        return sums * self.by_bus

    @property
    def by_bus(self) -> Flags:
        """For each trip, whether it is ridden, and not walked or left unserved."""
        return self.costs < self._trips.on_foot

    def cut_to(self, places: Ints, runs: Flags) -> "Strategies":
        """Return the same strategies for the trips from some places, which use only some runs."""
        rides, access, transfers = self.network
        sizes = np.diff(rides.start)
        calls = np.repeat(runs, sizes)
        stops, stop_of_call = np.unique(rides.stop[calls], return_inverse=True)
        run_number = np.append(np.where(runs, runs.cumsum() - 1, -1), -1)
        kept_rides = Rides(
            start=np.r_[0, sizes[runs].cumsum()].astype(rides.start.dtype),
            stop=stop_of_call.astype(rides.stop.dtype),
            minutes=rides.minutes[calls],
            rate=rides.rate[runs],
            onward=run_number[rides.onward[runs]].astype(rides.onward.dtype),
            layover=rides.layover[runs],
            is_entered=rides.is_entered[runs],
        )
        cut = copy.copy(self)
        cut.network = kept_rides, _cut(access, places, stops), _cut(transfers, stops, stops)
        cut.labels = [
            Labels(
                some.egress[stops], some.board[stops], some.alight[stops], some.setting_out[runs]
            )
            for some in self.labels
        ]
        cut.costs = self.costs.take(places, axis=1)
        tables = (table.take(places, axis=1) for table in (self._trips.count, self._trips.on_foot))
        cut._trips = Trips(self._trips.ends, *tables)
        return cut


def _cut(walks: Walks, rows: Ints, stops: Ints) -> Walks:
    """Return the walks from some rows to some stops. Both are sorted, and are numbered anew."""
    row = np.repeat(np.arange(len(walks.start) - 1), np.diff(walks.start))
    is_kept = np.isin(row, rows) & np.isin(walks.stop, stops)
    start = np.append(row[is_kept].searchsorted(rows), is_kept.sum())
    stop = stops.searchsorted(walks.stop[is_kept])
    return Walks(start.astype(np.int32), stop.astype(np.int32), walks.cost[is_kept])


def _at_real_calls(flows: Flows, network: Connected) -> Flows:
    """The flows at each call together with those at its double, where transfers are timed."""
    if network.source is None or network.waiting_shares is None:
        return flows
    firsts = np.flatnonzero(np.diff(network.source, prepend=-1))
    summed = flows.boarding, flows.waiting * network.waiting_shares, flows.alighting
    return Flows(flows.aboard[firsts], *(np.add.reduceat(values, firsts) for values in summed))


def _by_block(work: Callable[[int], Any], rides: Rides, costs: Floats) -> list[Any]:
    return shared_out(work, range(len(costs)), len(costs) > 4 and len(rides.stop) > THREADED_CALLS)


def _settled(
    market: TravelMarket, trips: Trips, network: Connected, costs: Floats, block: int
) -> Labels:
    """The labels of a block of destinations, whose `costs` are filled in."""
    access = market.access
    cap = market.travellers.unserved_min
    ends = trips.ends[block * WIDTH : (block + 1) * WIDTH]
    labels = settle(network.rides, access, network.transfers, ends, cap, 0.0)
    trip_costs(access, labels.board, trips.on_foot[block], costs[block])
    return labels
