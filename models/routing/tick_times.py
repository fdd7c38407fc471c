"""Travel times of the design in a route table, for a block of destinations at once.

Tables are laid out like `Streets.trips`. Sums are in trips times ticks.
"""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints, aligned_zeros
from transitopt.models.kernels import lanes
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.tick_lanes import (
    all_zero,
    as_floats,
    each,
    kernel_part,
    least,
    load,
    minus,
    most,
    plus,
    store,
    tick_table,
)
from transitopt.models.routing.route_table import DRAFTS, RouteTable, block_and_lane, lowest_stop
from transitopt.models.routing.streets import FAR, Streets


class TripTimes(NamedTuple):
    """The fastest trips with no transfer and with some, now and under the move being tried."""

    direct: Ints
    via: Ints
    tried_direct: Ints
    tried_via: Ints
    touched: Ints
    """The set of stops whose direct rides the move may change."""
    unsettled: Ints
    """For each block, whether another round may shorten a trip."""


def empty_times(streets: Streets) -> TripTimes:
    direct, via, tried_direct, tried_via = (tick_table(len(streets.trips)) for _ in range(4))
    touched, unsettled = aligned_zeros((2, len(streets.needed)))
    return TripTimes(direct, via, tried_direct, tried_via, touched, unsettled)


@kernel_part
def try_direct_rides(streets: Streets, table: RouteTable, times: TripTimes) -> float:
    """Redo the direct rides from the touched stops.

    Returns what that would add to the sum if trips with transfers kept their times.
    """
    blocks = len(times.touched)
    tried = times.tried_direct
    clocks = table.clocks
    stops = len(tried) // blocks
    for home in range(blocks):
        left = times.touched[home]
        while left:
            for row in range(lowest_stop(home, left), len(tried), stops):
                store(tried, row, each(FAR))
            left &= left - 1
    for route in range(len(table.slot) - DRAFTS):
        slot = table.slot[route]
        first = 2 * slot * blocks
        for home in range(blocks):
            left = times.touched[home] & table.members[slot, home]
            while left:
                stop = lowest_stop(home, left)
                lane = block_and_lane(stop)[1]
                outward = each(clocks[first + 2 * home, lane])
                back = each(clocks[first + 2 * home + 1, lane])
                for block in range(blocks):
                    ahead = minus(load(clocks, first + 2 * block), outward)
                    behind = minus(load(clocks, first + 2 * block + 1), back)
                    row = block * stops + stop
                    store(tried, row, least(load(tried, row), most(ahead, behind)))
                left &= left - 1
    change = lanes.each(0)
    trips = streets.trips
    aversion = each(streets.aversion)
    for home in range(blocks):
        left = times.touched[home]
        while left:
            for row in range(lowest_stop(home, left), len(tried), stops):
                via = plus(load(times.via, row), aversion)
                before = least(load(times.direct, row), via)
                after = least(load(tried, row), via)
                change = change + (as_floats(after) - as_floats(before)) * lanes.load(trips, row)
            left &= left - 1
    return lanes.total(change)


@kernel_part
def start_rounds(times: TripTimes) -> None:
    """Complete the tried direct rides from the present ones, and forget all transfers."""
    blocks = len(times.touched)
    stops = len(times.direct) // blocks
    for block in range(blocks):
        times.unsettled[block] = True
        for stop in range(stops):
            home, lane = block_and_lane(stop)
            row = block * stops + stop
            if not times.touched[home] >> lane & 1:
                store(times.tried_direct, row, load(times.direct, row))
            store(times.tried_via, row, each(FAR))


@kernel_part
def ride_round(streets: Streets, table: RouteTable, times: TripTimes) -> tuple[float, bool]:
    """Let every trip begin with one more ride. Returns the sum, and whether it is final."""
    direct = times.tried_direct
    via = times.tried_via
    link_ticks = streets.link_ticks
    transfer = each(streets.transfer)
    total = 0.0
    final = True
    aversion = each(streets.aversion)
    for block in range(len(times.unsettled)):
        top = block * len(link_ticks)
        saved = each(0)
        for run in range(2 * (len(table.slot) - DRAFTS) if times.unsettled[block] else 0):
            slot = table.slot[run >> 1]
            stops = table.stops[slot]
            size = table.size[slot]
            call, step = (size - 1, -1) if run & 1 else (0, 1)
            # Against the direction of travel, `aboard` is the time to go for a seated passenger.
            aboard = each(FAR)
            onward = np.uint32(stops[call])
            for _ in range(size):
                stop = np.uint32(stops[np.uint32(call)])
                riding = plus(aboard, each(link_ticks[stop, onward]))
                known = load(via, top + stop)
                best = least(known, load(direct, top + stop))
                store(via, top + stop, least(known, riding))
                saved = most(saved, minus(best, riding))
                aboard = least(riding, plus(best, transfer))
                onward = stop
                call = call + step
        times.unsettled[block] = not all_zero(saved)
        final &= all_zero(saved)
        sums = lanes.each(0)
        for row in range(top, top + len(link_ticks)):
            best = least(plus(load(via, row), aversion), load(direct, row))
            sums = sums + as_floats(best) * lanes.load(streets.trips, row)
        total += lanes.total(sums)
    return total, final


@kernel_part
def keep_tried(times: TripTimes) -> None:
    for row in range(len(times.direct)):
        store(times.direct, row, load(times.tried_direct, row))
        store(times.via, row, load(times.tried_via, row))


@njit(cache=True, nogil=True)
def in_minutes(direct: Ints, via: Ints, stops: int, ticks_per_min: float) -> Floats:
    """Return the minutes from each stop (row) to each stop, infinite where there is no path."""
    minutes = np.empty((stops, stops))
    for origin in range(stops):
        for first in range(0, stops, lanes.WIDTH):
            row = first // lanes.WIDTH * stops + origin
            for lane in range(min(lanes.WIDTH, stops - first)):
                ticks = min(direct[row, lane], via[row, lane])
                minutes[origin, first + lane] = ticks / ticks_per_min if ticks < FAR else np.inf
        minutes[origin, origin] = 0
    return minutes
