"""A design that kernels change in place.

Each route lives in a slot, and two more slots hold drafts. Trying a draft swaps its slot with a
route's, and so does taking it back.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from transitopt.models.arrays import Flags, Ints, aligned_zeros
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.kernels.tick_lanes import each, kernel_part, store, tick_table
from transitopt.models.routing.streets import ABSENT, Streets

DRAFTS = 2


class RouteTable(NamedTuple):
    slot: Ints
    """The slot of each route, then those of the drafts."""
    stops: Ints
    size: Ints
    length: Ints
    """Ticks in the outward direction."""
    link_hash: Ints
    """A hash of the route's links, the same in both directions."""
    members: Ints
    """The set of the route's stops."""
    clocks: Ints
    """Row `2 * (slot * blocks + block)`: ticks from the first stop; the next row, from the last."""
    queue: Ints
    reached: Ints
    changed: Flags
    """The routes that may have changed since a reader in Python last cleared this."""


def empty_table(streets: Streets, routes: int) -> RouteTable:
    slots = routes + DRAFTS
    blocks = len(streets.needed)
    order = aligned_zeros(slots)
    order[:] = range(slots)
    return RouteTable(
        slot=order,
        stops=aligned_zeros((slots, 2 * streets.width + 4), np.int32),
        size=aligned_zeros(slots),
        length=aligned_zeros(slots),
        link_hash=aligned_zeros(slots),
        members=aligned_zeros((slots, blocks)),
        clocks=tick_table(2 * slots * blocks),
        queue=aligned_zeros(routes),
        reached=aligned_zeros(blocks),
        changed=aligned_zeros(routes, np.bool_),
    )


@kernel_part
def block_and_lane(stop: int) -> tuple[int, int]:
    return stop >> 5, stop & (WIDTH - 1)


@kernel_part
def measure(link_ticks: Ints, table: RouteTable, slot: int) -> None:
    """Fill in what follows from a slot's stops, but for the clocks."""
    stops = table.stops[slot]
    for block in range(table.members.shape[1]):
        table.members[slot, block] = 0
    length = link_hash = 0
    for call in range(table.size[slot]):
        block, lane = block_and_lane(stops[call])
        table.members[slot, block] |= 1 << lane
        if call:
            tail = stops[call - 1]
            head = stops[call]
            length += link_ticks[tail, head]
            link = (min(tail, head) * len(link_ticks) + max(tail, head) + 1) * 0x2545F4914F6CDD1D
            link_hash += (link ^ (link >> 29)) * 0x5851F42D4C957F2D
    table.length[slot] = length
    table.link_hash[slot] = link_hash


@kernel_part
def set_clocks(link_ticks: Ints, table: RouteTable, slot: int) -> None:
    stops = table.stops[slot]
    last = table.size[slot] - 1
    blocks = table.members.shape[1]
    for row in range(2 * slot * blocks, 2 * (slot + 1) * blocks):
        store(table.clocks, row, each(ABSENT))
    outward = back = 0
    for call in range(last + 1):
        if call:
            outward += link_ticks[stops[call - 1], stops[call]]
            back += link_ticks[stops[last - call + 1], stops[last - call]]
        block, lane = block_and_lane(stops[call])
        table.clocks[2 * (slot * blocks + block), lane] = outward
        block, lane = block_and_lane(stops[last - call])
        table.clocks[2 * (slot * blocks + block) + 1, lane] = back


@kernel_part
def is_repeated(table: RouteTable, route: int, start: int, end: int) -> bool:
    """Whether another of the routes from `start` to `end` is the same as this one."""
    link_hash = table.link_hash[table.slot[route]]
    count = 0
    for other in range(start, end):
        count += other != route and table.link_hash[table.slot[other]] == link_hash
    return count > 0


@kernel_part
def count_gaps(needed: Ints, table: RouteTable) -> int:
    """Unserved stops, and groups of routes that meet no other. Zero for a connected design."""
    queue = table.queue
    reached = table.reached
    members = table.members
    gaps = -1
    done = 0
    for route in range(len(queue)):
        queue[route] = table.slot[route]
    for block in range(len(needed)):
        reached[block] = 0
    while done < len(queue):
        gaps = gaps + 1
        before = -1
        seed = done
        while before < done:
            before = done
            for place in range(done, len(queue)):
                slot = queue[place]
                shared = 0
                for block in range(len(needed)):
                    shared |= members[slot, block] & reached[block]
                if shared or place == seed:
                    for block in range(len(needed)):
                        reached[block] |= members[slot, block]
                    queue[place] = queue[done]
                    queue[done] = slot
                    done += 1
    for block in range(len(needed)):
        unserved = needed[block] & ~reached[block]
        while unserved:
            gaps = gaps + 1
            unserved = unserved & (unserved - 1)
    return gaps


@kernel_part
def lowest_stop(block: int, mask: int) -> int:
    return block * WIDTH + trailing_zeros(mask)
