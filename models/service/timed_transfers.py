"""Transfers that wait for as long as the timetable says, and not for half a headway.

The assignment knows only stops, at which buses come at random. So each call at a hub is doubled by
one at a stop of its own, and a change between two such stops costs the timetable's wait less the
half headway that the assignment will add. Passengers take it where it beats an ordinary change.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.strategy_kernels import Rides, Walks

NO_PLATFORM = -1
_HEADER = 2
"""A call's times begin with their number, and with the minutes for which its buses stand."""


class Hubs(NamedTuple):
    """The stops between which transfers are timed."""

    platform: Ints
    """For each stop, its position among these, or NO_PLATFORM."""
    change_min: Floats
    """The minutes that a change takes from each to each. They are infinite if there is none."""
    cycle_min: float
    """The time after which the timetable is taken to repeat."""

    def times_of(self, stops: Ints, leaves: Floats, standing_min: Floats | None) -> bytes:
        """Return one run's part of `HubTimes.times`. `leaves` has a row for each of its trips."""
        calls = np.flatnonzero(self.platform[stops] != NO_PLATFORM)
        times = np.zeros((len(calls), _HEADER + len(leaves)))
        times[:, 0] = len(leaves)
        if standing_min is not None:
            times[:, 1] = standing_min[calls]
        times[:, _HEADER:] = np.sort(leaves[:, calls].T % self.cycle_min)
        return times.tobytes()


class HubTimes(NamedTuple):
    """When the buses of some lines leave the hubs."""

    hubs: Hubs
    times: Floats
    """For each call at a hub in turn, a header and then its departures in order."""

    @classmethod
    def of(cls, hubs: Hubs, lines: Sequence[bytes]) -> "HubTimes":
        return cls(hubs, np.frombuffer(bytearray().join(lines)))


class Connected(NamedTuple):
    """Lines and the changes between them, as the kernels of the assignment take them."""

    rides: Rides
    transfers: Walks
    source: Ints | None = None
    """For each call, the position of the real one that it is or doubles, if any is doubled."""
    waiting_shares: Floats | None = None
    """For each call, the share of half a headway that those who board there wait on average."""


def connected(market: TravelMarket, rides: Rides, at_hubs: HubTimes | None) -> Connected:
    """Return some lines with the ordinary changes, and with any that are timed."""
    if at_hubs is None:
        return Connected(rides, market.transfers)
    travellers = market.travellers
    weights = travellers.wait_weight, travellers.transfer_min
    return Connected(*_connected(rides, market.transfers, at_hubs, *weights))


@njit(cache=True, nogil=True)
def _connected(
    rides: Rides, transfers: Walks, at_hubs: HubTimes, wait_weight: float, penalty_min: float
) -> tuple[Rides, Walks, Ints, Floats]:
    hubs = at_hubs.hubs
    stops = len(hubs.platform)
    calls = np.flatnonzero(hubs.platform[rides.stop] != NO_PLATFORM)
    run = np.searchsorted(rides.start, calls, side="right") - 1
    is_first = calls == rides.start[run]
    is_last = calls + 1 == rides.start[run + 1]
    platform = hubs.platform[rides.stop[calls]]
    header = _headers(at_hubs.times, len(calls))

    start = np.concatenate((transfers.start, np.zeros(len(calls), np.int32)))
    heads = [np.int32(0)][:0]
    costs = [np.float32(0)][:0]
    shares = np.zeros(len(calls))
    links = np.zeros(len(calls))
    for tail in range(len(calls)):
        for head in range(0 if is_first[tail] else len(calls)):
            change_min = hubs.change_min[platform[tail], platform[head]]
            if change_min == np.inf or is_last[head] or run[head] == run[tail]:
                continue
            wait = wait_weight * _mean_wait_min(at_hubs, header[tail], header[head], change_min)
            at_random = 1 / rides.rate[run[head]]
            if wait < at_random:
                heads.append(np.int32(stops + head))
                costs.append(np.float32(penalty_min + wait - at_random))
                shares[head] += wait / at_random
                links[head] += 1
        start[stops + tail + 1] = len(transfers.stop) + len(heads)
    timed = Walks(
        start,
        np.concatenate((transfers.stop, np.array(heads, np.int32))),
        np.concatenate((transfers.cost, np.array(costs, np.float32))),
    )

    # A double stands before its call, so that nobody boards at a run's end, unless it is the first.
    copies = np.ones(len(rides.stop), np.int64)
    copies[calls] = 2
    source = np.repeat(np.arange(len(rides.stop)), copies)
    pairs = calls + np.arange(len(calls))
    stop = rides.stop[source]
    stop[pairs + is_first] = stops + np.arange(len(calls))
    minutes = rides.minutes[source]
    minutes[pairs + 1] = 0
    waiting_shares = np.ones(len(source))
    waiting_shares[pairs + is_first] = shares / np.maximum(links, 1)
    run_start = (rides.start + np.searchsorted(calls, rides.start)).astype(np.int32)
    doubled = Rides(
        run_start, stop, minutes, rides.rate, rides.onward, rides.layover, rides.is_entered
    )
    return doubled, timed, source, waiting_shares


@njit(cache=True, nogil=True)
def _headers(times: Floats, calls: int) -> Ints:
    """Where the times of each call begin."""
    header = np.zeros(calls, np.int64)
    for call in range(1, calls):
        header[call] = header[call - 1] + _HEADER + int(times[header[call - 1]])
    return header


@njit(cache=True, nogil=True)
def _mean_wait_min(at_hubs: HubTimes, tail: int, head: int, change_min: float) -> float:
    """The minutes from when one call's buses leave until the next of another's that is caught."""
    times = at_hubs.times
    cycle_min = at_hubs.hubs.cycle_min
    arrivals = times[tail + _HEADER : tail + _HEADER + int(times[tail])]
    departures = times[head + _HEADER : head + _HEADER + int(times[head])]
    if not (len(arrivals) and len(departures)):
        return np.inf
    least_min = change_min - times[tail + 1]
    waited_min = 0.0
    for leaves in arrivals:
        ready = (leaves + least_min - 1e-6) % cycle_min
        caught = np.searchsorted(departures, ready)
        departure = departures[caught] if caught < len(departures) else departures[0] + cycle_min
        waited_min += max(least_min + departure - ready, 0.0)
    return waited_min / len(arrivals)
