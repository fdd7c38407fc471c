"""The best designs that a walk has passed through."""

import math
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.tick_lanes import part
from transitopt.models.routing.route_table import DRAFTS, Table
from transitopt.models.routing.streets import Streets

BAND = 0.005
"""Of designs whose route times differ by less than this share, one is kept."""


class Shelf(NamedTuple):
    """Place 0 holds the design of least cost. Each other, the fastest in a band of route time."""

    stops: Ints
    """Places by routes by calls, with -1 after a route's end."""
    value: Floats
    """The cost at place 0, and the passengers' ticks elsewhere."""
    ticks: Floats
    """The passengers' ticks, or NaN where the walk did not time them."""
    length: Ints
    fresh: Flags
    shortest: float


def empty_shelf(streets: Streets, routes: int, front: bool) -> Shelf:
    """With `front`, it has a place for every route time that a design can have."""
    hops = np.sort(streets.hop[streets.hop < streets.hop[0, 0]]).astype(float)
    shortest = max(1.0, routes * hops[: streets.min_stops - 1].sum())
    longest = max(shortest, routes * hops[-streets.width :].sum())
    places = 2 + int(math.log(longest / shortest) / BAND) if front else 1
    return Shelf(
        np.zeros((places, routes, streets.width), np.int16),
        np.full(places, np.inf),
        np.zeros(places),
        np.zeros(places, np.int64),
        np.zeros(places, bool),
        shortest,
    )


@part
def offer(shelf: Shelf, table: Table, cost: float, ticks: float, length: int) -> bool:
    """Keep a design wherever it is the best, and say whether it is. Unknown `ticks` are NaN."""
    kept = False
    for turn in range(min(2, len(shelf.value))):
        place = 1 + int(math.log(max(length / shelf.shortest, 1.0)) / BAND) if turn else 0
        value = ticks if turn else cost
        if value < shelf.value[place] or (
            value == shelf.value[place] and length < shelf.length[place]
        ):
            shelf.value[place], shelf.ticks[place], shelf.length[place] = value, ticks, length
            kept = shelf.fresh[place] = True
            for route in range(len(table.slot) - DRAFTS):
                slot = table.slot[route]
                for call in range(shelf.stops.shape[2]):
                    stop = table.stops[slot, call] if call < table.size[slot] else -1
                    shelf.stops[place, route, call] = stop
    return kept
