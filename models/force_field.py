"""The pseudo force field route generator of Chen et al. (2022), sections 4.1 and 4.2.

Every stop carries a charge that stands for its unserved demand. A route grows from a terminal,
one link at a time, in the direction in which the charges pull it.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.paths import Path, Paths

TIE = 1e-6
"""Cosines closer than this are equal, so that rounding never decides between two stops."""
FREE_RETREATS = 30
"""The steps back that a route is allowed where the paper's rules are eased."""
TOP_LEVEL = np.iinfo(np.int16).max
_ROWS_AT_ONCE = 256


class Field(NamedTuple):
    """A city as the generator reads it. Building routes leaves it unchanged."""

    x: Floats
    y: Floats
    decay: Floats
    """For two stops, what turns the vector between them into the pull of a unit charge."""
    levels: Ints
    """The demand level from each stop (row) to each stop."""
    levels_to: Ints
    """The transpose of `levels`, so that both are read along rows."""
    first_link: Ints
    neighbour: Ints
    """Stop `s` has two-way links to `neighbour[first_link[s]:first_link[s + 1]]`."""
    terminal: Ints
    """For each stop, its row in `hops`, or -1 where no route may end."""
    hops: Ints
    """The fewest links from each terminal to each stop."""


class Rules(NamedTuple):
    """How a route grows."""

    min_cosine: float
    """A link whose cosine with the force is below this is not taken."""
    retreats: int
    """How many steps a route may take back out of dead ends before it is given up."""
    max_stops: int


class Plan(NamedTuple):
    """The routes to build. The tables have a row for each kind of route, in building order."""

    min_stops: Ints
    quotas: Ints
    """How many routes each group of terminals is to start."""
    starts: Ints
    """The terminals in the order of trial; group `g` has `first_start[g]:first_start[g + 1]`."""
    first_start: Ints


class Network(NamedTuple):
    """Routes end to end: route `r` calls at `stop[start[r]:start[r + 1]]`."""

    start: Ints
    stop: Ints

    @classmethod
    def of(cls, paths: Sequence[Sequence[int]]) -> "Network":
        start = np.cumsum([0, *map(len, paths)], dtype=np.int32)
        return cls(start, np.fromiter(chain.from_iterable(paths), np.int32))

    def paths(self) -> list[Path]:
        stops = self.stop.tolist()
        return [tuple(stops[first:last]) for first, last in pairwise(self.start.tolist())]


def require_fit(city: City) -> Floats:
    """The stops' positions. A city without them, or without two terminals, is refused."""
    if city.xy is None or not np.isfinite(city.xy).all() or not np.ptp(city.xy, axis=0).any():
        raise InputError(
            f"{city.name} lacks coordinates for its stops, and the force field steers routes by "
            "them. Give every stop x and y, or lon and lat, or choose the problem routing"
        )
    if (count := city.is_terminal.sum()) < 2:
        raise InputError(f"{city.name} has {count} terminal(s), and a route needs two; mark more")
    return city.xy


def demand_levels(trips: Floats, level_trips: float) -> Ints:
    """How many routes each pair of stops needs (eq. 26); none where nobody travels."""
    return np.minimum(trips // level_trips + (trips > 0), TOP_LEVEL).astype(np.int16)


def typical_trips(trips: Floats) -> float:
    """The demand that the average passenger's pair of stops has: a level's width for any city."""
    return float(f"{np.vdot(trips, trips) / trips.sum():.3g}") if trips.any() else 1.0


def force_field(city: City, exponent: float, level_trips: float) -> Field:
    """The field in which a charge's pull falls with distance to the power `exponent`."""
    xy = require_fit(city)
    size, graph = len(xy), Paths(city).graph
    graph.sort_indices()
    decay, levels = np.zeros((size, size), np.float32), np.empty((size, size), np.int16)
    for first in range(0, size, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        apart = cdist(xy[rows], xy)
        apart[apart == 0] = np.inf
        # Only a force's direction counts, so each row is scaled to stay within single precision.
        nearest = apart.min(axis=1, keepdims=True)
        decay[rows] = (nearest / apart) ** (exponent + 1)
        levels[rows] = demand_levels(city.trips[rows], level_trips)
    ends = np.flatnonzero(city.is_terminal)
    terminal = np.full(size, -1, np.int32)
    terminal[ends] = np.arange(len(ends))
    hops = np.minimum(dijkstra(graph, indices=ends, unweighted=True), TOP_LEVEL).astype(np.int16)
    links = graph.indptr.astype(np.int32), graph.indices.astype(np.int32)
    x, y = xy.T.copy()
    return Field(x, y, decay, levels, levels.T.copy(), *links, terminal, hops)


def build_network(field: Field, rules: Rules, plan: Plan) -> Network:
    """Build a plan's routes, or as many as can be built. The same plan gives the same routes."""
    demand = _Demand(field.levels.copy(), field.levels_to.copy(), np.empty(len(field.x), np.int32))
    tables = Plan(*(np.array(table, np.int64, order="C") for table in plan))
    terminals = len(field.hops)
    room = min(int(tables.quotas.sum()), terminals * (terminals - 1) // 2)
    rules = Rules(float(rules.min_cosine), int(rules.retreats), min(rules.max_stops, len(field.x)))
    start, stop = np.zeros(room + 1, np.int32), np.empty((room + 1) * rules.max_stops, np.int32)
    built = _build(field, rules, tables, demand, Network(start, stop))
    return Network(start[: built + 1], stop[: start[built]].copy())


class _Demand(NamedTuple):
    """What the routes built so far have left unserved."""

    levels: Ints
    levels_to: Ints
    outgoing: Ints


@njit(cache=True, nogil=True)
def _build(field: Field, rules: Rules, plan: Plan, demand: _Demand, network: Network) -> int:
    """Go round the groups until each has met its quota, or a whole round builds nothing.

    What is then still owed goes to the other groups, a route each in every further round.
    """
    for stop in range(len(field.x)):
        demand.outgoing[stop] = demand.levels[stop].sum()
    paired = np.zeros((len(field.hops), len(field.hops)), np.bool_)
    built = 0
    for kind in range(len(plan.min_stops)):
        owed, target = plan.quotas[kind], built + plan.quotas[kind].sum()
        sharing = False
        while built < target:
            before = built
            for group in range(len(owed)):
                if sharing:
                    owed[group] = 1
                for turn in range(plan.first_start[group], plan.first_start[group + 1]):
                    if owed[group] == 0 or built == target:
                        break
                    route = network.stop[network.start[built] :]
                    route[0] = plan.starts[kind, turn]
                    size = _grow(field, rules, demand, paired, plan.min_stops[kind], route)
                    if size:
                        _serve(field, demand, paired, route[:size])
                        network.start[built + 1] = network.start[built] + size
                        built += 1
                        owed[group] -= 1
            if built == before:
                if sharing:
                    break
                sharing = True
    return built


@njit(cache=True, nogil=True)
def _grow(
    field: Field, rules: Rules, demand: _Demand, paired: Flags, min_stops: int, route: Ints
) -> int:
    """Grow a route from `route[0]`. Returns its number of stops, or 0 if it is given up."""
    origin = field.terminal[route[0]]
    reach = min(min_stops + len(field.x) // len(field.hops), TOP_LEVEL)
    valid = np.empty(len(field.x), np.bool_)
    for stop in range(len(valid)):
        valid[stop] = field.hops[origin, stop] < reach  # eqs. 5 and 6
    charges, charged = _charges(demand, valid), valid.copy()
    visited = np.zeros(len(valid), np.bool_)
    size, retreats, here = 0, 0, route[0]
    while True:
        route[size] = here
        size += 1
        end = field.terminal[here]
        if size >= min_stops and end >= 0 and not paired[origin, end]:
            return size
        visited[here], charged[here] = True, False  # eq. 15
        _add(charges, demand.levels[here], np.int32(valid[here]))  # eq. 14
        while True:
            here = -1
            if size < rules.max_stops:
                here = _next_stop(field, rules, charges, charged, visited, route[size - 1])
            if here >= 0:
                break
            if retreats == rules.retreats or size == 1:
                return 0
            retreats += 1
            size -= 1
            _add(charges, demand.levels[route[size]], np.int32(-np.int32(valid[route[size]])))


@njit(cache=True, nogil=True)
def _charges(demand: _Demand, valid: Flags) -> Ints:
    """Each stop's levels towards valid stops (eq. 13), summed over the fewer columns."""
    most_are_valid = 2 * valid.sum() > len(valid)
    charges = demand.outgoing.copy() if most_are_valid else np.zeros(len(valid), np.int32)
    for stop in range(len(valid)):
        if valid[stop] != most_are_valid:
            _add(charges, demand.levels_to[stop], np.int32(-1 if most_are_valid else 1))
    return charges


@njit(cache=True, nogil=True)
def _add(charges: Ints, levels: Ints, times: np.int32) -> None:
    for stop in range(len(charges)):
        charges[stop] += times * levels[stop]


@njit(cache=True, nogil=True)
def _next_stop(
    field: Field, rules: Rules, charges: Ints, charged: Flags, visited: Flags, here: int
) -> int:
    """The new neighbour with the largest cosine to the force (eqs. 8 and 9), or -1."""
    east, north = _direction(field.x, field.y, field.decay[here], charges, charged, here)
    best, largest = -1, rules.min_cosine - 2 * TIE
    for link in range(field.first_link[here], field.first_link[here + 1]):
        stop = field.neighbour[link]
        if not visited[stop]:
            dx, dy = field.x[stop] - field.x[here], field.y[stop] - field.y[here]
            length = np.sqrt(dx * dx + dy * dy)
            cosine = (east * dx + north * dy) / length if length else 0.0
            if cosine > largest + TIE:
                best, largest = stop, cosine
    return best


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _direction(
    x: Floats, y: Floats, decay: Floats, charges: Ints, charged: Flags, here: int
) -> tuple[float, float]:
    """The unit vector of the force on a stop (eqs. 4 and 7); zero where the pulls cancel."""
    east = north = total = 0.0
    x0, y0 = x[here], y[here]
    for stop in range(len(x)):
        pull = np.float64(np.int32(charges[stop] * charged[stop])) * decay[stop]
        dx, dy = pull * (x[stop] - x0), pull * (y[stop] - y0)
        east += dx
        north += dy
        total += abs(dx) + abs(dy)
    force = np.sqrt(east * east + north * north)
    return (east / force, north / force) if force > TIE * total else (0.0, 0.0)


@njit(cache=True, nogil=True)
def _serve(field: Field, demand: _Demand, paired: Flags, route: Ints) -> None:
    """Take a route's pair of terminals, and a level off each pair of its stops (eqs. 11, 12)."""
    first, last = field.terminal[route[0]], field.terminal[route[-1]]
    paired[first, last] = paired[last, first] = True
    for stop in route:
        levels, levels_to, served = demand.levels[stop], demand.levels_to[stop], 0
        for other in route:
            served += levels[other] > 0
            levels[other] -= levels[other] > 0
            levels_to[other] -= levels_to[other] > 0
        demand.outgoing[stop] -= served
