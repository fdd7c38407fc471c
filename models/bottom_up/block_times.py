"""Average travel time between blocks: Algorithms 1 to 4 of Li, Zhao, Li and Ouyang."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.compiling import njit

TICKS = 1_000_000
"""Rides are measured in whole millionths of a block, so that equal paths tie exactly."""
UNREACHED = 2**62


class BlockTrip(NamedTuple):
    """The average trip. Distances are in blocks."""

    walk: float
    ride: float
    transfers: float
    with_path: float
    """The share of trips that have a path and so wait for a bus. The others walk."""


def average_trip(cells: Ints, lines: Sequence[Ints], ends: Ints, trips: Floats) -> BlockTrip:
    """The mean over `trips` between the blocks `ends`, given each block's column and row.

    A line is the blocks of its directions, each direction closed by -1. Of several shortest
    paths, a trip takes the one on which Algorithm 3 counts the fewest transfers.
    """
    calls = np.concatenate([np.zeros(0, np.int32), *lines], dtype=np.int32)
    start = np.cumsum([0, *map(len, lines)])
    return BlockTrip(*_average_trip(cells, calls, start, ends, trips))


@njit(cache=True, nogil=True)
def _average_trip(
    cells: Ints, calls: Ints, start: Ints, ends: Ints, trips: Floats
) -> tuple[float, float, float, float]:
    """Algorithm 4, with one search for all the trips that board in one block."""
    lines, served = _lines_in_blocks(len(cells), calls, start)
    graph = _graph(cells, calls)
    gate, gap = _nearest_served(cells, ends, served)
    length = np.empty(len(cells), np.int64)
    direct = np.empty(len(cells), np.bool_)
    onward = np.zeros_like(lines)
    walk = ride = transfers = with_path = total = 0.0
    done = np.zeros(len(ends), np.bool_)
    for first in range(len(ends)):
        if done[first]:
            continue
        length[:] = UNREACHED
        if served[gate[first]]:
            _search(gate[first], graph, lines, length, direct, onward)
        for origin in range(first, len(ends)):
            if gate[origin] != gate[first]:
                continue
            done[origin] = True
            for destination in range(len(ends)):
                flow = trips[origin, destination]
                off = gate[destination]
                total += flow
                if length[off] == UNREACHED:
                    walk += flow * _distance(cells, ends[origin], ends[destination])
                    continue
                with_path += flow
                walk += flow * (gap[origin] + gap[destination]) * (origin != destination)
                ride += flow * length[off]
                if not direct[off]:
                    transfers += flow * (1 if _share_a_line(onward, lines, off, off) else 2)
    return walk / total, ride / TICKS / total, transfers / total, with_path / total


@njit(cache=True, nogil=True)
def _lines_in_blocks(size: int, calls: Ints, start: Ints) -> tuple[Ints, Flags]:
    """For each block, one bit for each line that passes, and whether any does."""
    lines = np.zeros((size, len(start) // 64 + 1), np.int64)
    served = np.zeros(size, np.bool_)
    for line in range(len(start) - 1):
        for block in calls[start[line] : start[line + 1]]:
            if block >= 0:
                lines[block, line // 64] |= 1 << line % 64
                served[block] = True
    return lines, served


@njit(cache=True, nogil=True)
def _graph(cells: Ints, calls: Ints) -> tuple[Ints, Ints, Ints]:
    """Algorithm 1. Block `b` has edges to `heads[b, :degree[b]]`, which are `ticks` long."""
    leaving = np.zeros(len(cells), np.int32)
    for block in calls:
        if block >= 0:
            leaving[block] += 1
    degree = np.zeros(len(cells), np.int32)
    heads = np.empty((len(cells), leaving.max()), np.int32)
    ticks = np.empty(heads.shape, np.int64)
    for call in range(len(calls) - 1):
        tail = calls[call]
        head = calls[call + 1]
        if tail < 0 or head < 0:
            continue
        edge = 0
        while edge < degree[tail] and heads[tail, edge] != head:
            edge += 1
        if edge == degree[tail]:
            heads[tail, edge], ticks[tail, edge] = head, round(TICKS * _distance(cells, tail, head))
            degree[tail] += 1
    return degree, heads, ticks


@njit(cache=True, nogil=True)
def _nearest_served(cells: Ints, ends: Ints, served: Flags) -> tuple[Ints, Floats]:
    """Algorithm 2: where each trip end meets the lines (the lowest of equals), and how far off."""
    gate = ends.copy()
    gap = np.zeros(len(ends))
    for end in range(len(ends)):
        if served[ends[end]]:
            continue
        gap[end] = np.inf
        for block in range(len(cells)):
            if served[block] and _distance(cells, ends[end], block) < gap[end]:
                gate[end], gap[end] = block, _distance(cells, ends[end], block)
    return gate, gap


@njit(cache=True, nogil=True)
def _search(
    source: int, graph: tuple[Ints, ...], lines: Ints, length: Ints, direct: Flags, onward: Ints
) -> None:
    """Shortest rides from a block, with all that Algorithm 3 asks about the paths that tie.

    `direct` says that a shortest path keeps to blocks on the source's lines. `onward` holds the
    lines of each block in which a shortest path first leaves them. Nearly all edges are one block
    long, so a plain queue that revisits a block when its label changes is quicker than a heap.
    """
    degree, heads, ticks = graph
    size = len(length)
    queue = np.empty(size + 1, np.int32)
    queued = np.zeros(size, np.bool_)
    length[source] = 0
    direct[source] = True
    queue[0] = source
    onward[source, :] = 0
    front = 0
    back = 1
    while front != back:
        tail = queue[front]
        front = front + 1 if front < size else 0
        queued[tail] = False
        for edge in range(degree[tail]):
            head = heads[tail, edge]
            reached = length[tail] + ticks[tail, edge]
            if reached > length[head]:
                continue
            shorter = reached < length[head]
            stays = direct[tail] and _share_a_line(lines, lines, source, head)
            changed = shorter or (stays and not direct[head])
            length[head], direct[head] = reached, stays or (direct[head] and not shorter)
            for word in range(lines.shape[1]):
                bits = onward[tail, word] | (0 if shorter else onward[head, word])
                if direct[tail] and not stays:
                    bits |= lines[head, word]
                changed |= bits != onward[head, word]
                onward[head, word] = bits
            if changed and not queued[head]:
                queue[back] = head
                queued[head] = True
                back = back + 1 if back < size else 0


@njit(cache=True, nogil=True, inline="always")
def _share_a_line(these: Ints, those: Ints, one: int, other: int) -> bool:
    common = 0
    for word in range(these.shape[1]):
        common |= these[one, word] & those[other, word]
    return common != 0


@njit(cache=True, nogil=True, inline="always")
def _distance(cells: Ints, one: int, other: int) -> float:
    across = cells[one, 0] - cells[other, 0]
    up = cells[one, 1] - cells[other, 1]
    return np.sqrt(across * across + up * up)
