"""The kernels of `PathLogit`, whose docstring numbers the rules for a path.

The paths to one destination form a graph without cycles. Its nodes are the origins and, for each
of a path's three rides, boarding at a call, alighting at a call, and arriving. As in Dial (1971),
one pass over the arcs gives the logit's shares without listing any path.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.runs import Runs
from transitopt.models.kernels.transit_times import TIE_MIN

MOST_RIDES = 3
SHORTEST_SEGMENT_MIN = 1e-6
"""Makes every segment bring a passenger nearer, so that the quickest path keeps the rules."""
MINUTES = 0
WAITS = 1
SHARES = 2
"""Positions among the expected values. The shares are those of no, one and two transfers."""
_VALUES = SHARES + MOST_RIDES

_ARC = np.dtype(
    [
        ("tail", np.int32),
        ("head", np.int32),
        ("board", np.int32),
        ("alight", np.int32),
        ("minutes", np.float64),
        ("wait", np.float64),
        ("share", np.float64),
    ]
)
"""A ride from the call `board` to the call `alight`, or a step to a boarding, where both are 0.
Its `minutes` include its `wait`, and its `share` is of the passengers at its `tail`."""


class CallGraph(NamedTuple):
    """What the paths to all destinations are made of."""

    stops: int
    transfer_min: float
    start: Ints
    stop: Ints
    minutes: Floats
    """These three are as in `Runs`."""
    wait_min: Floats
    """For each call."""
    feeder_start: Ints
    feeder: Ints
    """Those who change to call `c` alight at `feeder[feeder_start[c]:feeder_start[c + 1]]`."""
    most_arcs: int


def call_graph(runs: Runs, stops: int, wait_min: Floats, transfer_min: float) -> CallGraph:
    """Return the calls, with each route's wait and the transfers that rule 4 allows."""
    calls = len(runs.stop)
    at_stop = csr_array((np.ones(calls), (np.arange(calls), runs.stop)), shape=(calls, stops))
    together = at_stop @ at_stop.T
    board = np.repeat(np.arange(calls), np.diff(together.indptr))
    alight = together.indices.astype(np.int32)
    came_from = np.roll(runs.stop, 1)
    came_from[runs.start[:-1]] = -1
    segment_min = np.maximum(runs.minutes, SHORTEST_SEGMENT_MIN)
    no_slower = segment_min[board] <= segment_min[alight] + TIE_MIN
    is_needless = (came_from[board] == came_from[alight]) & no_slower
    allowed = (came_from[alight] >= 0) & ~is_needless
    rides = (np.diff(runs.start).astype(int) ** 2).sum() // 2
    return CallGraph(
        stops=stops,
        transfer_min=float(transfer_min),
        start=runs.start,
        stop=runs.stop,
        minutes=runs.minutes,
        wait_min=runs.per_call(wait_min),
        feeder_start=np.searchsorted(board[allowed], np.arange(calls + 1)),
        feeder=alight[allowed],
        most_arcs=int(MOST_RIDES * (rides + allowed.sum() + calls)),
    )


def expected_values(graph: CallGraph, scale_per_min: float) -> Floats:
    """Return a square array for each of `MINUTES`, `WAITS` and the three `SHARES`."""
    values = np.empty((_VALUES, graph.stops, graph.stops))
    room = np.empty(graph.most_arcs, _ARC)
    for destination in range(graph.stops):
        arcs = _arcs_to(graph, destination, scale_per_min, room)
        values[:, :, destination] = _means(graph, arcs).T
    values[MINUTES, ~values[SHARES:].any(axis=0)] = np.inf
    np.fill_diagonal(values[MINUTES], 0)
    return values


def expected_loads(graph: CallGraph, scale_per_min: float, trips: Floats) -> Floats:
    """Return the passengers who arrive aboard at each call."""
    aboard = np.zeros(len(graph.stop))
    room = np.empty(graph.most_arcs, _ARC)
    for destination in np.flatnonzero(trips.any(axis=0)).tolist():
        arcs = _arcs_to(graph, destination, scale_per_min, room)
        _load(graph, arcs, trips[:, destination].copy(), aboard)
    return aboard


def _arcs_to(graph: CallGraph, end: int, scale_per_min: float, room: np.ndarray) -> np.ndarray:
    """The arcs towards one destination, with their shares. They are written into `room`."""
    arcs = room[: _find_arcs(graph, end, _distances(graph, end), room)]
    _share_out(graph, arcs, scale_per_min)
    return arcs


@njit(cache=True, nogil=True)
def _node_numbers(graph: CallGraph, ride: int) -> tuple[int, int, int]:
    """For a path's ride, from 0: its node of arrival, and its first of boarding and alighting.

    The origins come before these, under their stops' numbers.
    """
    boarding = graph.stops + MOST_RIDES + 2 * ride * len(graph.stop)
    return graph.stops + ride, boarding, boarding + len(graph.stop)


@njit(cache=True, nogil=True)
def _node_count(graph: CallGraph) -> int:
    return graph.stops + MOST_RIDES * (1 + 2 * len(graph.stop))


@njit(cache=True, nogil=True)
def _distances(graph: CallGraph, end: int) -> Floats:
    """Row k holds the least minutes from each stop to the destination, in at most k rides."""
    distance = np.full((MOST_RIDES + 1, graph.stops), np.inf)
    distance[:, end] = 0
    for rides in range(1, MOST_RIDES + 1):
        for run in range(len(graph.start) - 1):
            aboard = np.inf
            for call in range(graph.start[run + 1] - 1, graph.start[run] - 1, -1):
                stop = graph.stop[call]
                distance[rides, stop] = min(distance[rides, stop], aboard + graph.wait_min[call])
                alighting = 0.0 if stop == end else distance[rides - 1, stop] + graph.transfer_min
                aboard = min(aboard, alighting) + max(graph.minutes[call], SHORTEST_SEGMENT_MIN)
    return distance


@njit(cache=True, nogil=True)
def _find_arcs(graph: CallGraph, end: int, distance: Floats, arcs: np.ndarray) -> int:
    """Write the arcs that lead on to the destination, and return their number.

    All the arcs out of a node come before any arc into it.
    """
    leads_on = np.zeros(_node_count(graph), np.bool_)
    count = 0
    for ride in range(MOST_RIDES - 1, -1, -1):
        before = distance[MOST_RIDES - ride]
        after = distance[MOST_RIDES - ride - 1]
        arrival, boarding, alighting = _node_numbers(graph, ride)
        last_alighting = boarding - len(graph.stop)
        for run in range(len(graph.start) - 1):
            beyond = graph.start[run + 1]
            for board in range(graph.start[run], beyond - 1):
                here = graph.stop[board]
                if here == end or before[here] == np.inf:
                    continue
                node = boarding + board
                first_arc = count
                minutes = graph.wait_min[board]
                nearest = before[here]
                for alight in range(board + 1, beyond):
                    stop = graph.stop[alight]
                    minutes += graph.minutes[alight]
                    if stop == end:  # Rule 1.
                        count = _add(arcs, count, node, arrival, minutes, board, alight)
                        break
                    if stop == here:  # Rule 1.
                        break
                    if ride > 0 and before[stop] >= before[here] - TIE_MIN:  # Rule 3.
                        break
                    head = alighting + alight
                    if after[stop] < nearest - TIE_MIN and leads_on[head]:  # Rule 2.
                        count = _add(arcs, count, node, head, minutes, board, alight)
                    nearest = min(nearest, after[stop])
                if count == first_arc:
                    continue
                for arc in range(first_arc, count):
                    arcs[arc].wait = graph.wait_min[board]
                if ride == 0:
                    count = _add(arcs, count, here, node, 0.0, 0, 0)
                    continue
                for feeder in range(graph.feeder_start[board], graph.feeder_start[board + 1]):
                    tail = last_alighting + graph.feeder[feeder]
                    leads_on[tail] = True
                    count = _add(arcs, count, tail, node, graph.transfer_min, 0, 0)
    return count


@njit(cache=True, nogil=True, inline="always")
def _add(
    arcs: np.ndarray, count: int, tail: int, head: int, minutes: float, board: int, alight: int
) -> int:
    """Write one more arc, and return the new count."""
    arc = arcs[count]
    arc.tail = tail
    arc.head = head
    arc.board = board
    arc.alight = alight
    arc.minutes = minutes
    arc.wait = 0.0
    return count + 1


@njit(cache=True, nogil=True)
def _share_out(graph: CallGraph, arcs: np.ndarray, scale_per_min: float) -> None:
    """Give each arc its share.

    A node's weight is the sum over its paths of exp(-scale x minutes beyond the quickest's). That
    is from 1 to the number of paths, so no scale makes it overflow or vanish.
    """
    least = np.full(_node_count(graph), np.inf)
    weight = np.zeros(_node_count(graph))
    for arrival in range(graph.stops, graph.stops + MOST_RIDES):
        least[arrival] = 0
        weight[arrival] = 1
    for arc in arcs:
        least[arc.tail] = min(least[arc.tail], arc.minutes + least[arc.head])
    for arc in arcs:
        excess = arc.minutes + least[arc.head] - least[arc.tail]
        arc.share = weight[arc.head] * (np.exp(-scale_per_min * excess) if excess > 0 else 1.0)
        weight[arc.tail] += arc.share
    for arc in arcs:
        arc.share /= weight[arc.tail]


@njit(cache=True, nogil=True)
def _means(graph: CallGraph, arcs: np.ndarray) -> Floats:
    """The expected values, with a row for each origin; all 0 where there is no path."""
    means = np.zeros((_node_count(graph), _VALUES))
    for ride in range(MOST_RIDES):
        means[graph.stops + ride, SHARES + ride] = 1
    for arc in arcs:
        means[arc.tail, MINUTES] += arc.share * arc.minutes
        means[arc.tail, WAITS] += arc.share * arc.wait
        for value in range(_VALUES):
            means[arc.tail, value] += arc.share * means[arc.head, value]
    return means[: graph.stops]


@njit(cache=True, nogil=True)
def _load(graph: CallGraph, arcs: np.ndarray, trips: Floats, aboard: Floats) -> None:
    """Send the `trips` from each origin along the arcs, and add them to those `aboard`."""
    passengers = np.zeros(_node_count(graph))
    for origin in range(graph.stops):
        passengers[origin] = trips[origin]
    for position in range(len(arcs) - 1, -1, -1):
        arc = arcs[position]
        riders = passengers[arc.tail] * arc.share
        passengers[arc.head] += riders
        for call in range(arc.board + 1, arc.alight + 1):
            aboard[call] += riders
