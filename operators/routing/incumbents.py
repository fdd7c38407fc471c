"""The incumbents: the best designs that a walk has passed through."""

import math
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.tick_lanes import kernel_part
from transitopt.models.routing.route_table import DRAFTS, RouteTable
from transitopt.models.routing.streets import Streets

BAND = 0.005
"""Of designs whose route times differ by less than this share, one is kept."""


class Incumbents(NamedTuple):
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


def no_incumbents(streets: Streets, routes: int, front: bool) -> Incumbents:
    """With `front`, it has a place for every route time that a design can have."""
    ticks = np.sort(streets.link_ticks[streets.link_ticks < streets.link_ticks[0, 0]]).astype(float)
    shortest = max(1.0, routes * ticks[: streets.min_stops - 1].sum())
    longest = max(shortest, routes * ticks[-streets.width :].sum())
    places = 2 + int(math.log(longest / shortest) / BAND) if front else 1
    return Incumbents(
        np.zeros((places, routes, streets.width), np.int16),
        np.full(places, np.inf),
        np.zeros(places),
        np.zeros(places, np.int64),
        np.zeros(places, bool),
        shortest,
    )


@kernel_part
def offer(
    incumbents: Incumbents, table: RouteTable, cost: float, ticks: float, length: int
) -> bool:
    """Keep a design wherever it is the best, and say whether it is. Unknown `ticks` are NaN."""
    kept = False
    for turn in range(min(2, len(incumbents.value))):
        place = 1 + int(math.log(max(length / incumbents.shortest, 1.0)) / BAND) if turn else 0
        value = ticks if turn else cost
        if value < incumbents.value[place] or (
            value == incumbents.value[place] and length < incumbents.length[place]
        ):
            incumbents.value[place] = value
            incumbents.ticks[place] = ticks
            incumbents.length[place] = length
            kept = incumbents.fresh[place] = True
            for route in range(len(table.slot) - DRAFTS):
                slot = table.slot[route]
                for call in range(incumbents.stops.shape[2]):
                    stop = table.stops[slot, call] if call < table.size[slot] else -1
                    incumbents.stops[place, route, call] = stop
    return kept
