"""Turn restrictions: from OpenStreetMap's relations to the moves that a search may make."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints

U_TURN_MIN = 3.0
"""The cost of turning round in the street, which a bus does only for want of a block to circle."""
BANNED_MIN = 1000.0
"""The cost of a banned turn. It is finite, so that a slip in the map cuts no place off."""

Step = tuple[int, bool]
"""The piece of road from one entry in the ways' list of nodes to the next, and if driven so."""


class Restriction(NamedTuple):
    only: bool
    """Whether it names the only way on, and not a banned one."""
    starts: Sequence[int]
    via_nodes: Sequence[int]
    via_ways: Sequence[int]
    ends: Sequence[int]


class Moves(NamedTuple):
    """A state is a segment or, after those, a segment within a ban that spans several.

    The moves from state `s` are `first[s]:first[s + 1]`.
    """

    first: Ints
    to: Ints
    cost: Floats
    segment: Ints
    """For each state."""


def steps_of(rule: Restriction, ways: Mapping[int, range], nodes: Ints) -> Iterator[list[Step]]:
    """Each drive that a restriction describes. `ways` gives their entries in the `nodes`."""
    if not all(way in ways for way in rule.via_ways):
        return
    for start, end in product(
        *([ways[w] for w in some if w in ways] for some in (rule.starts, rule.ends))
    ):
        for node in rule.via_nodes or {nodes[start[0]], nodes[start[-1]]}:
            through, last = _through([ways[way] for way in rule.via_ways], node, nodes)
            for (piece, ahead), out in product(
                _leaving(start, node, nodes), _leaving(end, last, nodes)
            ):
                yield [(piece, not ahead), *through, out]


def _leaving(way: range, node: int | None, nodes: Ints) -> list[Step]:
    entries = [entry for entry in way if nodes[entry] == node]
    ahead = [(entry, True) for entry in entries if entry < way[-1]]
    return ahead + [(entry - 1, False) for entry in entries if entry > way[0]]


def _through(ways: list[range], node: int, nodes: Ints) -> tuple[list[Step], int | None]:
    """Along ways that follow one another from a node, and where they end; None if they do not."""
    steps: list[Step] = []
    while ways:
        way = next((way for way in ways if node in (nodes[way[0]], nodes[way[-1]])), None)
        if way is None:
            return [], None
        ways.remove(way)
        ahead = bool(nodes[way[0]] == node)
        steps += [(entry, ahead) for entry in way[:-1][:: 1 if ahead else -1]]
        node = nodes[way[-1 if ahead else 0]]
    return steps, node


def moves_of(size: int, tail: Ints, head: Ints, bans: Iterable[tuple[int, ...]]) -> Moves:
    """The moves between segments that are sorted by `tail`. A ban is segments in a row."""
    banned = set(bans)
    begun = sorted({ban[:length] for ban in banned for length in range(2, len(ban))})
    states = {drive: len(tail) + number for number, drive in enumerate(begun)}
    segment = np.r_[np.arange(len(tail)), [drive[-1] for drive in begun]].astype(np.int64)
    leaving = np.searchsorted(tail, np.arange(size + 1))
    counts = np.diff(leaving)[head[segment]]
    first = np.r_[0, counts.cumsum()]
    state = np.repeat(np.arange(len(segment)), counts)
    to = leaving[head[segment]][state] + np.arange(len(state)) - first[state]
    cost = U_TURN_MIN * (head[to] == tail[segment[state]])
    for drive, number in {**{ban[:1]: ban[0] for ban in banned}, **states}.items():
        for move in range(first[number], first[number + 1]):
            endings = [(*drive[skipped:], int(to[move])) for skipped in range(len(drive))]
            cost[move] += BANNED_MIN * any(ending in banned for ending in endings)
            to[move] = next((states[ending] for ending in endings if ending in states), to[move])
    return Moves(first, to, cost, segment)
