"""Vehicle blocks by minimum-cost flow: the fewest buses, and then the least empty running.

Each place has a line of its departures, along which buses wait. A bus that ends a trip may join
any place's line, at the first departure that it can reach.
"""

from collections import defaultdict, deque

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from transitopt.models.arrays import Ints
from transitopt.models.service.scheduling import Duties

BUS = 10**7
"""The cost of a bus, in seconds of empty running."""


def blocks_of(duties: Duties) -> Ints:
    """The number of each trip's bus, from 0 in order of setting out."""
    size = len(duties.leaves)
    order = np.lexsort((duties.leaves, duties.origin))
    origin, leaves, ends = duties.origin[order], duties.leaves[order], np.arange(size)
    # Nodes are the trips' ends, then their departures in that order, and then the depot.
    waits = np.flatnonzero(origin[1:] == origin[:-1])
    arcs = [(size + waits, size + waits + 1, 0 * waits)]
    firsts = np.flatnonzero(np.diff(origin, prepend=-1))
    arcs += [
        (2 * size + 0 * firsts, size + firsts, BUS + 0 * firsts),
        (ends, 2 * size + 0 * ends, 0 * ends),
    ]
    for first, last in zip(firsts, [*firsts[1:], size], strict=False):
        empty = duties.empty_min[duties.destination, origin[first]]
        ready = np.maximum(duties.free + empty, duties.leaves + 1e-3)
        joins = first + leaves[first:last].searchsorted(ready - 1e-6)
        can = joins < last
        arcs.append((ends[can], size + joins[can], np.rint(60 * empty[can]).astype(int)))
    tail, head, cost = map(np.concatenate, zip(*arcs, strict=True))
    flow = SimpleMinCostFlow()
    numbers = flow.add_arcs_with_capacity_and_unit_cost(tail, head, np.full(len(tail), size), cost)
    flow.set_nodes_supplies(np.arange(2 * size + 1), np.repeat([1, -1, 0], [size, size, 1]))
    flow.solve()
    used = (flow.flows(numbers) > 0) & (tail < size) & (head < 2 * size)
    joining = defaultdict(list)
    for trip, departure in zip(tail[used].tolist(), (head[used] - size).tolist(), strict=True):
        joining[departure].append(trip)
    block, buses = np.full(size, -1), 0
    waiting: dict[int, deque[int]] = defaultdict(deque)
    for departure in np.argsort(leaves, kind="stable").tolist():
        here = waiting[origin[departure]]
        here.extend(block[trip] for trip in joining[departure])
        block[order[departure]], buses = (here.popleft(), buses) if here else (buses, buses + 1)
    return block
