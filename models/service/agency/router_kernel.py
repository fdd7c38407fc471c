"""The cheapest drive that calls in some merged stops in turn, by an A* search for each."""

import heapq
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.service.fleet import EMPTY_CIRCUITY, EMPTY_KMH

NONE = -1
STRAY_MIN = 0.1
"""What counts against a call outside the line's merged stops."""
FAULT_MIN = 60.0
"""What counts against a U-turn, and against an end at which no bus can turn."""
U_TURN = -0.8
"""The cosine between two headings below which a bus turns back."""
MARGIN_MIN = 2.5
"""Ways that are this much dearer than the cheapest to a merged stop are not followed further."""
END_MARGIN_MIN = 5.0
MOST_LABELS = 400
"""The stops that are searched for a way into one merged stop, before it is missed."""


class Task(NamedTuple):
    """The merged stops of a line, in turn."""

    sites: Ints
    missed_cost: Floats
    """For each, what counts against passing it by."""
    far_end: int
    """The position at which a bus may turn, or NONE."""
    to_site: Floats
    """The least cost from each stop (column) into each merged stop (row), if U-turns were free."""


class Graph(NamedTuple):
    """The segments, as `Segments` has them, and what it costs a line to end at each stop."""

    first: Ints
    head: Ints
    cost: Floats
    leaving: np.ndarray
    arriving: np.ndarray
    side: Ints
    """For each segment, 0 or 1: from which side it reaches its stop."""
    site: Ints
    """For each stop, its merged stop."""
    place: np.ndarray
    end_cost: Floats
    start_cost: Floats
    pass_cost: Floats
    """Of counting the stop as a line's far end, where the bus simply drives on."""
    site_first: Ints
    site_stops: Ints
    """Merged stop `m` has the stops `site_stops[site_first[m]:site_first[m + 1]]`."""


@njit(cache=True, nogil=True)
def cheapest(graph: Graph, task: Task, pivot: int) -> tuple[float, Ints, Ints]:
    """Return the cost, the stops, and for each the position of the merged stop that it leads to.

    The position is negative at a stop from which the bus sets out afresh. With a `pivot`, the drive
    starts and ends at that stop without turning. There are no stops if no drive was found.
    """
    # A label is a stop, the segment that led there, the label before, and that position.
    labels = [(NONE, NONE, NONE, NONE)]
    seeds = [(0.0, 0)][:0]
    for stop in _stops_in(graph, task.sites[0]):
        if pivot in (NONE, stop):
            seeds.append((graph.start_cost[stop] * (pivot == NONE), len(labels)))
            labels.append((stop, NONE, NONE, 0))
    seen = np.zeros(2 * len(graph.site), np.int64)
    last = len(task.sites) - 1
    for position in range(1, last):
        if position == task.far_end:
            arrivals = _reach(graph, task, position, seeds, labels, seen, graph.pass_cost)
            seeds = _turned(graph, arrivals, labels, position)
        else:
            arrivals = _reach(graph, task, position, seeds, labels, seen, graph.pass_cost[:0])
            missing = [(cost + task.missed_cost[position], label) for cost, label in seeds]
            least = min(arrivals)[0] if arrivals else np.inf
            seeds = arrivals + [seed for seed in missing if seed[0] <= least + MARGIN_MIN]
    end_cost = graph.end_cost
    if pivot != NONE:
        end_cost = np.where(np.arange(len(end_cost)) == pivot, 0.0, np.inf)
    least = np.inf
    label = NONE
    for cost, arrival in _reach(graph, task, last, seeds, labels, seen, end_cost):
        if cost + end_cost[labels[arrival][0]] < least:
            least = cost + end_cost[labels[arrival][0]]
            label = arrival
    stops = [0][:0]
    positions = [0][:0]
    while label != NONE:
        stop, _, label, position = labels[label]
        stops.append(stop)
        positions.append(position)
    return least, np.array(stops[::-1]), np.array(positions[::-1])


@njit(cache=True, nogil=True)
def _reach(
    graph: Graph, task: Task, position: int, seeds: list, labels: list, seen: Ints, end_cost: Floats
) -> list:
    """The cheap ways from the seeds into one merged stop. At an end, each stop has its own cost."""
    is_end = len(end_cost) > 0
    margin = END_MARGIN_MIN if is_end else MARGIN_MIN
    site = task.sites[position]
    before = task.sites[position - 1]
    to_go = task.to_site[site]
    heap = [(cost + to_go[labels[label][0]], cost, label) for cost, label in seeds]
    heapq.heapify(heap)
    arrivals = seeds[:0]
    least = np.inf
    labels_left = MOST_LABELS
    while heap and heap[0][0] < least + margin:
        _, cost, label = heapq.heappop(heap)
        stop, arrived_by, _, bound_for = labels[label]
        if arrived_by != NONE:
            if seen[2 * stop + graph.side[arrived_by]] == position:
                continue
            seen[2 * stop + graph.side[arrived_by]] = position
            if graph.site[stop] == site and bound_for == position:
                arrivals.append((cost, label))
                least = min(least, cost + end_cost[stop] if is_end else cost)
                if not is_end:
                    continue
        labels_left -= 1
        for segment in range(graph.first[stop], graph.first[stop + 1] if labels_left > 0 else 0):
            head = graph.head[segment]
            further = cost + graph.cost[segment]
            if graph.site[head] != site and graph.site[head] != before:
                further += STRAY_MIN
            if arrived_by != NONE:
                turn = graph.arriving[arrived_by] * graph.leaving[segment].conjugate()
                further += FAULT_MIN * (turn.real < U_TURN)
            is_new = seen[2 * head + graph.side[segment]] != position
            if is_new and further + to_go[head] < least + margin:
                heapq.heappush(heap, (further + to_go[head], further, len(labels)))
                labels.append((head, segment, label, position))
    return arrivals


@njit(cache=True, nogil=True)
def _turned(graph: Graph, arrivals: list, labels: list, position: int) -> list:
    """The ways on from the far end: driving on in service, or turning and setting out afresh."""
    seeds = [(cost + graph.pass_cost[labels[label][0]], label) for cost, label in arrivals]
    if not arrivals:
        return seeds
    for start in _stops_in(graph, graph.site[labels[arrivals[0][1]][0]]):
        least = np.inf
        before = NONE
        for cost, label in arrivals:
            stop = labels[label][0]
            km = EMPTY_CIRCUITY * abs(graph.place[stop] - graph.place[start])
            turned = cost + graph.end_cost[stop] + graph.start_cost[start] + 60 * km / EMPTY_KMH
            if turned < least:
                least = turned
                before = label
        seeds.append((least, len(labels)))
        labels.append((start, NONE, before, -position))
    return seeds


@njit(cache=True, nogil=True)
def _stops_in(graph: Graph, site: int) -> Ints:
    return graph.site_stops[graph.site_first[site] : graph.site_first[site + 1]]
