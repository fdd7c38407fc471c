"""The kernels of `PathLogit`, whose docstring numbers the rules for a path.

The paths to one destination form a graph without cycles. Its nodes are the origins and, for each
of a path's three rides, boarding at a call, alighting at a call, and arriving. As in Dial (1971),
one pass over the arcs gives the logit's shares without listing any path.
"""

from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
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
    calls_start: Ints
    calls: Ints
    """The calls at stop `s` are `calls[calls_start[s]:calls_start[s + 1]]`."""
    most_arcs: int


def call_graph(runs: Runs, stops: int, wait_min: Floats, transfer_min: float) -> CallGraph:
    """Return the calls of `runs`, given each route's wait."""
    calls_at = np.bincount(runs.stop, minlength=stops)
    most_transfers = (calls_at**2).sum()
    most_rides = (np.diff(runs.start).astype(int) ** 2).sum() // 2
    return CallGraph(
        stops=stops,
        transfer_min=float(transfer_min),
        start=runs.start,
        stop=runs.stop,
        minutes=runs.minutes,
        wait_min=runs.per_call(wait_min),
        calls_start=np.append(0, calls_at.cumsum()),
        calls=np.argsort(runs.stop, kind="stable"),
        most_arcs=int(MOST_RIDES * (most_rides + most_transfers) + len(runs.stop)),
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
    arcs = room[: _find_arcs(graph, end, *_distances(graph, end), room)]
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
def _distances(graph: CallGraph, end: int) -> tuple[Floats, Floats]:
    """The least minutes to the destination: from each stop, and on leaving each call aboard.

    Row k is for at most k rides, of which the present one is the first.
    """
    from_stop = np.full((MOST_RIDES + 1, graph.stops), np.inf)
    from_call = np.full((MOST_RIDES + 1, len(graph.stop)), np.inf)
    for rides in range(1, MOST_RIDES + 1):
        for run in range(len(graph.start) - 1):
            aboard = np.inf
            for call in range(graph.start[run + 1] - 1, graph.start[run] - 1, -1):
                stop = graph.stop[call]
                from_call[rides, call] = aboard
                from_stop[rides, stop] = min(from_stop[rides, stop], aboard + graph.wait_min[call])
                alighting = 0.0 if stop == end else from_stop[rides - 1, stop] + graph.transfer_min
                aboard = min(aboard, alighting) + max(graph.minutes[call], SHORTEST_SEGMENT_MIN)
    return from_stop, from_call


@njit(cache=True, nogil=True)
def _find_arcs(
    graph: CallGraph, end: int, from_stop: Floats, from_call: Floats, arcs: np.ndarray
) -> int:
    """Write the arcs that lead on to the destination, and return their number.

    All the arcs out of a node come before any arc into it.
    """
    leads_on = np.zeros(_node_count(graph), np.bool_)
    count = 0
    for ride in range(MOST_RIDES - 1, -1, -1):
        left = MOST_RIDES - ride
        count = _add_rides(graph, end, ride, from_stop, leads_on, arcs, count)
        _, boarding, _ = _node_numbers(graph, ride)
        for call in range(len(graph.stop)):
            stop = graph.stop[call]
            if ride == 0:
                if leads_on[boarding + call]:
                    _write(arcs[count], stop, boarding + call, 0.0, 0.0, 0, 0)
                    count += 1
                continue
            to_beat = from_call[left + 1, call] - graph.transfer_min - TIE_MIN  # Rule 4.
            if from_stop[left, stop] >= to_beat:
                continue
            tail = boarding - len(graph.stop) + call
            for position in range(graph.calls_start[stop], graph.calls_start[stop + 1]):
                board = graph.calls[position]
                head = boarding + board
                if leads_on[head] and graph.wait_min[board] + from_call[left, board] < to_beat:
                    leads_on[tail] = True
                    _write(arcs[count], tail, head, graph.transfer_min, 0.0, 0, 0)
                    count += 1
    return count


@njit(cache=True, nogil=True)
def _add_rides(
    graph: CallGraph,
    end: int,
    ride: int,
    from_stop: Floats,
    leads_on: Flags,
    arcs: np.ndarray,
    count: int,
) -> int:
    """Write the arcs of a path's first, second or third ride, and return the new count."""
    before = from_stop[MOST_RIDES - ride]
    after = from_stop[MOST_RIDES - ride - 1]
    arrival, boarding, alighting = _node_numbers(graph, ride)
    for run in range(len(graph.start) - 1):
        last = graph.start[run + 1] - 1
        while last > graph.start[run] and not (
            graph.stop[last] == end or leads_on[alighting + last]
        ):
            last -= 1
        for board in range(graph.start[run], last):
            here = graph.stop[board]
            if here == end:
                continue
            tail = boarding + board
            wait = graph.wait_min[board]
            minutes = wait
            nearest = before[here]
            for alight in range(board + 1, last + 1):
                stop = graph.stop[alight]
                minutes += graph.minutes[alight]
                if stop == end:  # Rule 1.
                    leads_on[tail] = True
                    _write(arcs[count], tail, arrival, minutes, wait, board, alight)
                    count += 1
                    break
                if stop == here:  # Rule 1.
                    break
                if ride > 0 and before[stop] >= before[here] - TIE_MIN:  # Rule 3.
                    break
                head = alighting + alight
                if leads_on[head] and after[stop] < nearest - TIE_MIN:  # Rule 2.
                    leads_on[tail] = True
                    _write(arcs[count], tail, head, minutes, wait, board, alight)
                    count += 1
                nearest = min(nearest, after[stop])
    return count


@njit(cache=True, nogil=True)
def _write(
    arc: Any, tail: int, head: int, minutes: float, wait: float, board: int, alight: int
) -> None:
    arc.tail = tail
    arc.head = head
    arc.board = board
    arc.alight = alight
    arc.minutes = minutes
    arc.wait = wait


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
        tail = arc.tail
        head = arc.head
        share = arc.share
        means[tail, MINUTES] += share * (arc.minutes + means[head, MINUTES])
        means[tail, WAITS] += share * (arc.wait + means[head, WAITS])
        for value in range(SHARES, _VALUES):
            means[tail, value] += share * means[head, value]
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
