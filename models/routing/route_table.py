"""A design that kernels change in place.

Each route lives in a slot, and two more slots hold drafts. Trying a draft swaps its slot with a
route's, and so does taking it back.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from transitopt.models.arrays import Flags, Ints, private
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.kernels.tick_lanes import each, part, store, tick_table
from transitopt.models.routing.streets import ABSENT, Streets

DRAFTS = 2


class Table(NamedTuple):
    slot: Ints
    """The slot of each route, then those of the drafts."""
    stops: Ints
    size: Ints
    length: Ints
    """Ticks in the outward direction."""
    mark: Ints
    """A hash of the route's links, the same in both directions."""
    members: Ints
    """The set of the route's stops."""
    clocks: Ints
    """Row `2 * (slot * blocks + block)`: ticks from the first stop; the next row, from the last."""
    queue: Ints
    reached: Ints
    changed: Flags
    """The routes that may have changed since a reader in Python last cleared this."""


def empty_table(streets: Streets, routes: int) -> Table:
    slots, blocks = routes + DRAFTS, len(streets.needed)
    order = private(slots)
    order[:] = range(slots)
    return Table(
        slot=order,
        stops=private((slots, 2 * streets.width + 4), np.int32),
        size=private(slots),
        length=private(slots),
        mark=private(slots),
        members=private((slots, blocks)),
        clocks=tick_table(2 * slots * blocks),
        queue=private(routes),
        reached=private(blocks),
        changed=private(routes, np.bool_),
    )


@part
def block_and_lane(stop: int) -> tuple[int, int]:
    return stop >> 5, stop & (WIDTH - 1)


@part
def measure(hop: Ints, table: Table, slot: int) -> None:
    """Fill in what follows from a slot's stops, but for the clocks."""
    stops = table.stops[slot]
    for block in range(table.members.shape[1]):
        table.members[slot, block] = 0
    length = mark = 0
    for call in range(table.size[slot]):
        block, lane = block_and_lane(stops[call])
        table.members[slot, block] |= 1 << lane
        if call:
            tail, head = stops[call - 1], stops[call]
            length += hop[tail, head]
            link = (min(tail, head) * len(hop) + max(tail, head) + 1) * 0x2545F4914F6CDD1D
            mark += (link ^ (link >> 29)) * 0x5851F42D4C957F2D
    table.length[slot], table.mark[slot] = length, mark


@part
def set_clocks(hop: Ints, table: Table, slot: int) -> None:
    stops, last, blocks = table.stops[slot], table.size[slot] - 1, table.members.shape[1]
    for row in range(2 * slot * blocks, 2 * (slot + 1) * blocks):
        store(table.clocks, row, each(ABSENT))
    outward = back = 0
    for call in range(last + 1):
        if call:
            outward += hop[stops[call - 1], stops[call]]
            back += hop[stops[last - call + 1], stops[last - call]]
        block, lane = block_and_lane(stops[call])
        table.clocks[2 * (slot * blocks + block), lane] = outward
        block, lane = block_and_lane(stops[last - call])
        table.clocks[2 * (slot * blocks + block) + 1, lane] = back


@part
def is_repeated(table: Table, route: int, start: int, end: int) -> bool:
    """Whether another of the routes from `start` to `end` is the same as this one."""
    mark, count = table.mark[table.slot[route]], 0
    for other in range(start, end):
        count += other != route and table.mark[table.slot[other]] == mark
    return count > 0


@part
def count_gaps(needed: Ints, table: Table) -> int:
    """Unserved stops, and groups of routes that meet no other. Zero for a connected design."""
    queue, reached, members = table.queue, table.reached, table.members
    gaps, done = -1, 0
    for route in range(len(queue)):
        queue[route] = table.slot[route]
    for block in range(len(needed)):
        reached[block] = 0
    while done < len(queue):
        gaps, before, seed = gaps + 1, -1, done
        while before < done:
            before = done
            for place in range(done, len(queue)):
                slot, shared = queue[place], 0
                for block in range(len(needed)):
                    shared |= members[slot, block] & reached[block]
                if shared or place == seed:
                    for block in range(len(needed)):
                        reached[block] |= members[slot, block]
                    queue[place], queue[done] = queue[done], slot
                    done += 1
    for block in range(len(needed)):
        unserved = needed[block] & ~reached[block]
        while unserved:
            gaps, unserved = gaps + 1, unserved & (unserved - 1)
    return gaps


@part
def lowest_stop(block: int, mask: int) -> int:
    return block * WIDTH + trailing_zeros(mask)
