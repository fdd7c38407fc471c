"""The moves of `routing`: small changes to one route or two, written into a table's draft slots.

A move may leave any sequence of stops. `make_legal` then makes a legal route of it, or gives up.
Functions take a row of stops with its size, and return the new size.
"""

from transitopt.models.arrays import Ints
from transitopt.models.kernels.tick_lanes import kernel_part
from transitopt.models.routing.route_table import DRAFTS, RouteTable, block_and_lane, measure
from transitopt.models.routing.streets import ABSENT, Streets
from transitopt.operators.routing.random_numbers import random_below

MOVES = (
    "move_end",
    "detour",
    "turn_stretch",
    "swap_tails",
    "borrow_tail",
    "copy_route",
    "new_route",
)
MOVE_END, DETOUR, TURN_STRETCH, SWAP_TAILS, BORROW_TAIL, COPY_ROUTE, NEW_ROUTE = range(len(MOVES))


@kernel_part
def draft_move(
    move: int, streets: Streets, table: RouteTable, focus: int, rng_state: Ints
) -> tuple[int, int]:
    """Draft a move of the first `focus` routes. Returns those that the drafts replace, or -1."""
    routes = len(table.slot) - DRAFTS
    first = random_below(rng_state, focus)
    second = random_below(rng_state, routes)
    slot = table.slot[routes]
    spare = table.slot[routes + 1]
    row = table.stops[slot]
    other = table.stops[spare]
    size = _copy(table, second if move == COPY_ROUTE else first, row, rng_state)
    keep_size = random_below(rng_state, 2)
    wanted = size * keep_size
    if move == NEW_ROUTE:
        row[0], size, wanted = random_below(rng_state, len(streets.link_ticks)), 1, size
    elif move in (MOVE_END, COPY_ROUTE):
        size, wanted = _move_end(row, size, rng_state)
    elif move == DETOUR:
        size = _detour(streets, row, size, other, rng_state)
    elif move == TURN_STRETCH:
        size = _turn_stretch(streets, row, size, rng_state)
    else:
        call = random_below(rng_state, size)
        second = _route_at(table, row[call], second, first)
        if second < 0:
            return -1, -1
        move = move if second < focus else BORROW_TAIL
        other_size = _copy(table, second, other, rng_state)
        meeting = _position(other, other_size, row[call])
        for offset in range(1, max(size - call, other_size - meeting)):
            here = call + offset
            there = meeting + offset
            row[here], other[there] = other[there], row[here]
        size, swapped_size = call + other_size - meeting, meeting + size - call
        if move == SWAP_TAILS and not make_legal(
            streets, table, spare, swapped_size, other_size * keep_size, rng_state
        ):
            return -1, -1
    if not make_legal(streets, table, slot, size, wanted, rng_state):
        return -1, -1
    return first, second if move == SWAP_TAILS else -1


@kernel_part
def make_legal(
    streets: Streets, table: RouteTable, slot: int, size: int, wanted: int, rng_state: Ints
) -> bool:
    """Make a legal route of a slot's stops, `wanted` long unless that is 0, or return False."""
    row = table.stops[slot]
    size = table.size[slot] = _simple_path(streets.link_ticks, row, size, table.reached)
    if size == 0:
        return False
    wanted = max(streets.min_stops, min(wanted or size, streets.max_stops))
    if size > wanted and random_below(rng_state, 2):
        _reverse(row, 0, size - 1)
    size = min(size, wanted)
    for _ in range(2):
        onward = random_below(rng_state, 2)
        while size < (
            wanted if streets.terminal[row[size - 1]] or not onward else streets.max_stops
        ):
            row[size] = _free_neighbour(streets, row, size, -1, rng_state)
            if row[size] < 0:
                break
            size += 1
        while size > 1 and not streets.terminal[row[size - 1]]:
            size -= 1
        _reverse(row, 0, size - 1)
    table.size[slot] = size
    measure(streets.link_ticks, table, slot)
    return size >= streets.min_stops and streets.terminal[row[size - 1]] & streets.terminal[row[0]]


@kernel_part
def _move_end(row: Ints, size: int, rng_state: Ints) -> tuple[int, int]:
    """Drop a few stops at one end. Return the size that is left, and the size to grow to."""
    dropped = 0
    while random_below(rng_state, 5) < 3 and dropped < size - 1:
        dropped += 1
    if random_below(rng_state, 2):
        _reverse(row, 0, size - dropped - 1)
    return size - dropped, max(size - dropped, size + random_below(rng_state, 3) - 1)


@kernel_part
def _detour(streets: Streets, row: Ints, size: int, spare: Ints, rng_state: Ints) -> int:
    """Replace up to two stops by up to two others."""
    leave = random_below(rng_state, size - 1) + 1
    rejoin = min(leave + random_below(rng_state, 3), size - 1)
    added = random_below(rng_state, 3)
    if rejoin == leave and added == 0:
        added = 1
    rest = size - rejoin
    for call in range(rest):
        spare[call] = row[rejoin + call]
    for call in range(leave, leave + added):
        towards = spare[0] if call == leave + added - 1 else -1
        row[call] = _free_neighbour(streets, row, call, towards, rng_state)
        if row[call] < 0:
            return 0
    if streets.link_ticks[row[leave + added - 1], spare[0]] == ABSENT:
        return 0
    for call in range(rest):
        row[leave + added + call] = spare[call]
    return leave + added + rest


@kernel_part
def _turn_stretch(streets: Streets, row: Ints, size: int, rng_state: Ints) -> int:
    """Drive a stretch in reverse. Half the time it is the whole tail."""
    last = size - 1 if random_below(rng_state, 2) else random_below(rng_state, size)
    before = streets.neighbours[row[last], random_below(rng_state, streets.degree[row[last]])]
    first = _position(row, last, before) + 1
    if not 0 < first < last:
        return 0
    if last < size - 1 and streets.link_ticks[row[first], row[last + 1]] == ABSENT:
        return 0
    _reverse(row, first, last)
    return size


@kernel_part
def _free_neighbour(streets: Streets, row: Ints, size: int, towards: int, rng_state: Ints) -> int:
    """A stop off the route, next to its end and, unless that is -1, to `towards`; or -1."""
    end = row[size - 1]
    degree = streets.degree[end]
    choice = random_below(rng_state, degree)
    for _ in range(degree):
        stop = streets.neighbours[end, choice]
        if (towards < 0 or streets.link_ticks[stop, towards] != ABSENT) and _position(
            row, size, stop
        ) < 0:
            return stop
        choice = choice + 1 if choice + 1 < degree else 0
    return -1


@kernel_part
def _route_at(table: RouteTable, stop: int, start: int, excepted: int) -> int:
    """The first route from `start` on that calls at a stop, or -1."""
    routes = len(table.slot) - DRAFTS
    block, lane = block_and_lane(stop)
    for turn in range(start, start + routes):
        route = turn if turn < routes else turn - routes
        if route != excepted and table.members[table.slot[route], block] >> lane & 1:
            return route
    return -1


@kernel_part
def _simple_path(link_ticks: Ints, row: Ints, size: int, seen: Ints) -> int:
    """Skip each stop that was visited already, or that no link leads to."""
    for block in range(len(seen)):
        seen[block] = 0
    kept = 0
    for call in range(size):
        stop = row[call]
        block, lane = block_and_lane(stop)
        if not seen[block] >> lane & 1 and (kept == 0 or link_ticks[row[kept - 1], stop] != ABSENT):
            seen[block] |= 1 << lane
            row[kept] = stop
            kept += 1
    return kept


@kernel_part
def _copy(table: RouteTable, route: int, row: Ints, rng_state: Ints) -> int:
    """A route's stops, in either direction."""
    slot = table.slot[route]
    backwards = random_below(rng_state, 2)
    size = table.size[slot]
    for call in range(size):
        row[call] = table.stops[slot, size - 1 - call if backwards else call]
    return size


@kernel_part
def _position(row: Ints, size: int, stop: int) -> int:
    for call in range(size):
        if row[call] == stop:
            return call
    return -1


@kernel_part
def _reverse(row: Ints, first: int, last: int) -> None:
    while first < last:
        row[first], row[last] = row[last], row[first]
        first = first + 1
        last = last - 1
