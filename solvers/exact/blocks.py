"""Vehicle blocks by minimum-cost flow: the fewest buses, and then short deadheads.

Each place has a line of its departures, along which buses wait. A bus that ends a trip may join the
line of a place nearby, at the first departure that it can reach. It may also go on as it does in
one way to run the fewest buses, so that no more are needed.
"""

from collections import defaultdict, deque
from typing import Any

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.spatial import KDTree

from transitopt.models.arrays import Ints
from transitopt.models.service.fleet import NO_TRIP, Chains, Duties, deadhead_min

BUS = 10**7
"""The cost of a bus, in deadhead seconds."""
NEARBY_PLACES = 16
"""With a fixed number of these, the flow grows in proportion to the trips."""


def blocks_of(duties: Duties, depot: complex | None = None) -> Ints:
    """Return the number of each trip's vehicle, from 0. No vehicle drives trips of two kinds.

    With the place of a `depot`, the deadhead from it and back counts too.
    """
    blocks = np.zeros(len(duties.leaves), int)
    vehicles = 0
    for kind in np.unique(duties.kind):
        trips = np.flatnonzero(duties.kind == kind)
        place = np.unique(duties.origin[trips], return_inverse=True)[1]
        trips = trips[np.lexsort((duties.leaves[trips], place))]
        blocks[trips] = vehicles + _blocks(duties.only(trips), depot)
        vehicles = blocks[trips].max() + 1
    return blocks


def _blocks(duties: Duties, depot_place: complex | None) -> Ints:
    """The duties are in order of their origins, and then of leaving."""
    size = len(duties.leaves)
    trips = np.arange(size)
    is_first = np.r_[True, duties.origin[1:] != duties.origin[:-1]]
    firsts = np.flatnonzero(is_first)
    ended, joined = _links(duties, firsts)
    empty_s = np.rint(60 * deadhead_min(duties.destination[ended], duties.origin[joined]))
    pull_out_s, pull_in_s = (
        0 if depot_place is None else np.rint(60 * deadhead_min(places, depot_place)).astype(int)  # type: ignore[arg-type]
        for places in (duties.origin[firsts], duties.destination)
    )
    # The nodes are the trips' ends, then their departures, and then the depot.
    waits = np.flatnonzero(~is_first)
    depot = 2 * size
    arcs: list[tuple[Any, ...]] = [
        (ended, size + joined, empty_s.astype(int)),
        (size + waits - 1, size + waits, 0),
        (depot, size + firsts, BUS + pull_out_s),
        (trips, depot, pull_in_s),
    ]
    tail, head, cost = np.hstack([np.broadcast_arrays(*group) for group in arcs])
    flow = SimpleMinCostFlow()
    numbers = flow.add_arcs_with_capacity_and_unit_cost(tail, head, np.full(len(tail), size), cost)
    flow.set_nodes_supplies(np.arange(depot + 1), np.repeat([1, -1, 0], [size, size, 1]))
    flow.solve()
    is_used = flow.flows(numbers[: len(ended)]) > 0
    joining = defaultdict(list)
    for trip, departure in zip(ended[is_used].tolist(), joined[is_used].tolist(), strict=True):
        joining[departure].append(trip)
    block = np.full(size, -1)
    buses = 0
    waiting: dict[complex, deque[int]] = defaultdict(deque)
    for departure in np.argsort(duties.leaves, kind="stable").tolist():
        here = waiting[duties.origin[departure]]
        here.extend(block[trip] for trip in joining[departure])
        if not here:
            here.append(buses)
            buses += 1
        block[departure] = here.popleft()
    return block


def _links(duties: Duties, firsts: Ints) -> tuple[Ints, Ints]:
    """Trips, each with a departure that its bus can reach."""
    size = len(duties.leaves)
    successor = Chains(duties).successors(np.ones(size, bool))
    ended = [np.flatnonzero(successor != NO_TRIP)]
    joined = [successor[ended[0]]]
    places = KDTree(duties.origin[firsts, None].view(float))
    ranks = [*range(1, min(NEARBY_PLACES, len(firsts)) + 1)]
    nearby = places.query(duties.destination[:, None].view(float), ranks)[1]
    for place, (first, end) in enumerate(zip(firsts, [*firsts[1:], size], strict=True)):
        trips = np.flatnonzero((nearby == place).any(axis=1))
        ready = duties.ready_at(duties.origin[first], trips)
        departure = first + duties.leaves[first:end].searchsorted(ready)
        ended.append(trips[departure < end])
        joined.append(departure[departure < end])
    return np.concatenate(ended), np.concatenate(joined)
