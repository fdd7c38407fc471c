"""The pseudo force field route generator of Chen et al. (2022), sections 4.1 and 4.2.

Every stop carries a charge that stands for its unserved demand. A route grows from a terminal,
one link at a time, in the direction in which the charges pull it.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.graphs import dijkstra
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.paths import Path, Paths

TIE = 1e-6
"""Cosines closer than this are equal, so that rounding never decides between two stops."""
FREE_RETREATS = 30
"""The steps back that a route is allowed where the paper's rules are eased."""
OWN_ROUNDS = 2
"""The rounds in which a group works on its own quota: the first, and the paper's retry."""
NO_FORCE = 1e-10
"""Below this share of the pulls that make it up, a force is taken to be rounding."""
TOP_LEVEL = np.iinfo(np.int16).max
_ROWS_AT_ONCE = 256

# Without Python's check for division by zero, Numba can drop most of its reference counting.
_kernel = njit(cache=True, nogil=True, error_model="numpy")


class Field(NamedTuple):
    """A city as the generator reads it. Building routes leaves it unchanged."""

    x: Floats
    y: Floats
    """Positions, scaled so that the city's longer side is 1."""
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
    """For each stop, its row in `segments`, or -1 where no route may end."""
    segments: Ints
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


class PackedRoutes(NamedTuple):
    """Routes end to end: route `r` calls at `stop[start[r]:start[r + 1]]`."""

    start: Ints
    stop: Ints

    @classmethod
    def of(cls, paths: Sequence[Sequence[int]]) -> "PackedRoutes":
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
    size = len(xy)
    graph = Paths(city).graph
    graph.sort_indices()
    decay = np.zeros((size, size), np.float32)
    levels = np.empty((size, size), np.int16)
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
    segments = np.minimum(dijkstra(graph, indices=ends, unweighted=True), TOP_LEVEL).astype(
        np.int16
    )
    links = graph.indptr.astype(np.int32), graph.indices.astype(np.int32)
    x, y = ((xy - xy.min(axis=0)) / np.ptp(xy, axis=0).max()).T.copy()
    return Field(x, y, decay, levels, levels.T.copy(), *links, terminal, segments)


def build_network(field: Field, rules: Rules, plan: Plan) -> PackedRoutes:
    """Build a plan's routes, or as many as can be built. The same plan gives the same routes."""
    demand = _Demand(field.levels.copy(), field.levels_to.copy(), np.empty(len(field.x), np.int32))
    tables = Plan(*(np.array(table, np.int64, order="C") for table in plan))
    terminals = len(field.segments)
    room = min(int(tables.quotas.sum()), terminals * (terminals - 1) // 2)
    rules = Rules(float(rules.min_cosine), int(rules.retreats), min(rules.max_stops, len(field.x)))
    start = np.zeros(room + 1, np.int32)
    stop = np.empty((room + 1) * rules.max_stops, np.int32)
    built = _build(field, rules, tables, demand, PackedRoutes(start, stop))
    return PackedRoutes(start[: built + 1], stop[: start[built]].copy())


class _Demand(NamedTuple):
    """What the routes built so far have left unserved."""

    levels: Ints
    levels_to: Ints
    outgoing: Ints


@_kernel
def _build(field: Field, rules: Rules, plan: Plan, demand: _Demand, network: PackedRoutes) -> int:
    """Go round the groups, and again for those that fell short of their quota.

    What is then still owed is shared out, a route a group in each round, until one builds nothing.
    """
    for stop in range(len(field.x)):
        demand.outgoing[stop] = demand.levels[stop].sum()
    paired = np.zeros((len(field.segments), len(field.segments)), np.bool_)
    built = 0
    for kind in range(len(plan.min_stops)):
        owed = plan.quotas[kind]
        target = built + plan.quotas[kind].sum()
        rounds = 0
        before = built
        while built < target and (rounds <= OWN_ROUNDS or built > before):
            rounds = rounds + 1
            before = built
            for group in range(len(owed)):
                if rounds > OWN_ROUNDS:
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
    return built


@_kernel
def _grow(
    field: Field, rules: Rules, demand: _Demand, paired: Flags, min_stops: int, route: Ints
) -> int:
    """Grow a route from `route[0]`. Returns its number of stops, or 0 if it is given up."""
    x = field.x
    y = field.y
    decay = field.decay
    levels = demand.levels
    first_link = field.first_link
    neighbour = field.neighbour
    terminal = field.terminal
    origin = terminal[route[0]]
    valid = _within(field.segments[origin], min_stops + len(x) // len(field.segments))
    charges = _charges(demand, valid)
    charged = valid.copy()
    visited = np.zeros(len(x), np.bool_)
    size = 0
    retreats = 0
    here = route[0]
    while True:
        if here >= 0:
            route[size] = here
            size += 1
            if size >= min_stops and terminal[here] >= 0 and not paired[origin, terminal[here]]:
                return size
            visited[here], charged[here], charges[here] = True, False, 0  # eq. 15
            _add(charges, charged, levels, here, 1 * valid[here])  # eq. 14
        elif retreats < rules.retreats and size > 1:
            retreats += 1
            size -= 1
            _add(charges, charged, levels, route[size], -1 * valid[route[size]])
        else:
            return 0
        last = route[size - 1]
        here = -1
        if size < rules.max_stops:
            force = _direction(x, y, decay, charges, last)
            onward = neighbour[first_link[last] : first_link[last + 1]]
            here = _next_stop(x, y, last, onward, visited, force, rules.min_cosine)


@_kernel
def _within(segments: Ints, stops: int) -> Flags:
    """The valid stops: those that a route of so many stops can reach (eqs. 5 and 6)."""
    valid = np.empty(len(segments), np.bool_)
    limit = min(stops, TOP_LEVEL)
    for stop in range(len(segments)):
        valid[stop] = segments[stop] < limit
    return valid


@_kernel
def _charges(demand: _Demand, valid: Flags) -> Ints:
    """Each valid stop's levels towards valid stops (eq. 13), summed over the fewer columns."""
    levels_to = demand.levels_to
    outgoing = demand.outgoing
    size = len(valid)
    most_are_valid = 2 * np.count_nonzero(valid) > size
    charges = np.zeros(size, np.int32)
    for column in range(size):
        if valid[column] != most_are_valid:
            for stop in range(size):
                charges[stop] += levels_to[column, stop]
    for stop in range(size):
        charge = outgoing[stop] - charges[stop] if most_are_valid else charges[stop]
        charges[stop] = charge * valid[stop]
    return charges


@_kernel
def _add(charges: Ints, charged: Flags, levels: Ints, origin: int, sign: int) -> None:
    """Add a stop's levels to the charges of their destinations, or take them off again."""
    for stop in range(len(charges)):
        charges[stop] += sign * levels[origin, stop] * charged[stop]


@_kernel
def _next_stop(
    x: Floats,
    y: Floats,
    here: int,
    neighbours: Ints,
    visited: Flags,
    force: tuple[float, float],
    min_cosine: float,
) -> int:
    """The new neighbour with the largest cosine to the force (eqs. 8 and 9), or -1."""
    best = -1
    largest = min_cosine - 2 * TIE
    for link in range(len(neighbours)):
        stop = neighbours[link]
        dx = x[stop] - x[here]
        dy = y[stop] - y[here]
        length = np.sqrt(dx * dx + dy * dy)
        cosine = (force[0] * dx + force[1] * dy) / length if length else 0.0
        if cosine > largest + TIE and not visited[stop]:
            best = stop
            largest = cosine
    return best


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _direction(
    x: Floats, y: Floats, decay: Floats, charges: Ints, here: int
) -> tuple[float, float]:
    """The unit vector of the force on a stop (eqs. 4 and 7); zero where the pulls cancel."""
    east = north = total = 0.0
    for stop in range(len(x)):
        pull = np.float64(charges[stop]) * decay[here, stop]
        east += pull * x[stop]
        north += pull * y[stop]
        total += pull
    east = east - total * x[here]
    north = north - total * y[here]
    force = np.sqrt(east * east + north * north)
    return (east / force, north / force) if force > NO_FORCE * total else (0.0, 0.0)


@_kernel
def _serve(field: Field, demand: _Demand, paired: Flags, route: Ints) -> None:
    """Take a route's pair of terminals, and a level off each pair of its stops (eqs. 11, 12)."""
    first = field.terminal[route[0]]
    last = field.terminal[route[-1]]
    paired[first, last] = paired[last, first] = True
    levels = demand.levels
    levels_to = demand.levels_to
    for i in range(len(route)):
        stop = route[i]
        served = 0
        for j in range(len(route)):
            other = route[j]
            served += levels[stop, other] > 0
            levels[stop, other] -= levels[stop, other] > 0
            levels_to[stop, other] -= levels_to[stop, other] > 0
        demand.outgoing[stop] -= served
