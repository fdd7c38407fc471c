"""The two kernels of `routing`: one loads and repairs a design, and one anneals it.

The Metropolis rule accepts a move that worsens the cost by less than the temperature times an
exponential random number. `walk` draws that allowance before it scores the move. Its tests then run
from the cheapest to the dearest, and most moves fail long before every trip has been timed:

1. Route time, if travel time does not count.
2. An estimate from the direct rides of the stops that the move touches.
3. Whether all stops are still served and connected.
4. Every trip, in rounds. A move that is far off after the first round is dropped.
5. A user's own code, through a callback. Its answer NaN ends the walk.
"""

import math
from typing import NamedTuple

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.callbacks import call_back
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.tick_lanes import kernel_part
from transitopt.models.routing.route_table import (
    DRAFTS,
    RouteTable,
    count_gaps,
    is_repeated,
    measure,
    set_clocks,
)
from transitopt.models.routing.streets import Streets
from transitopt.models.routing.tick_times import (
    TripTimes,
    keep_tried,
    ride_round,
    start_rounds,
    try_direct_rides,
)
from transitopt.operators.routing.incumbents import Incumbents, offer
from transitopt.operators.routing.moves import draft_move, make_legal
from transitopt.operators.routing.random_numbers import random_below, random_exponential

AUDIT_EVERY = 128
"""One in so many of the moves that the estimate rejects is scored in full all the same."""
ATTEMPTS = 2000
MADE, FEASIBLE, IMPROVED = range(3)
RELIEF, TRUSTED = range(2)
"""What a callback leaves in its `notes`: the relief once a move is taken, and how many moves may
be taken after that before it is asked again."""


class Batch(NamedTuple):
    """Some moves to make, their temperature, and the cost that they lower.

    The cost is a weighted sum of the ticks of all trips, the ticks of all routes, and the gaps.
    """

    moves: int
    per_trip_tick: float = 0.0
    """With none, trips are not timed, and the walk may pass through designs with gaps."""
    per_route_tick: float = 0.0
    per_gap: float = 0.0
    temperature: float = 0.0
    margin: float = math.inf
    """By how much the estimate from direct rides may overstate the cost of a move."""
    changes: int = 2**62
    """End early, at a design without gaps, after this many moves were accepted."""
    free_ticks: int = 0
    """The route time that costs nothing."""
    cooling: float = 1.0
    """The factor by which each move changes the temperature."""
    focus: int = 2**62
    """Only so many of the first routes may change."""
    callback: int = 0
    """The address of a Python function that prices what the kernel does not know."""
    ask_first: bool = False
    """Whether it is asked before a move's trips are timed, or after."""
    relief: float = 0.0
    """The most that one move may take off that price; above 0 while a rule is broken."""
    surrogate_error: float = 0.0
    """By how much the cost of a move typically overstates what the callback will make of it."""
    per_any_route_tick: float = 0.0
    """A surrogate's cost of route time, which has no free ticks and may be negative."""

    def after(self, moves: int) -> "Batch":
        """Return what is left of the batch once so many of its moves are made."""
        cooled = self.temperature * self.cooling**moves
        return self._replace(moves=self.moves - moves, temperature=cooled)


CONNECTING = Batch(0, per_gap=1.0, temperature=0.15, changes=0)
"""A walk that ends as soon as all stops are served and connected."""


class Outcome(NamedTuple):
    """The totals of the design at the end of a batch, and counts of its moves."""

    trip_ticks: float
    route_ticks: int
    gaps: int
    accepted: int
    uphill: int
    misjudged: int
    """Audited moves that were accepted."""
    disconnected: int
    """Moves made from designs with gaps."""
    moves: int


@njit(cache=True, nogil=True, _nrt=False)
def load_routes(
    streets: Streets, table: RouteTable, stops: Ints, sizes: Ints, rng_state: Ints
) -> int:
    """Fill a table from routes laid end to end, changing those that break a rule.

    Returns how many were changed, or -1 if it found no legal route to put in the place of one.
    """
    changed = 0
    start = len(stops)
    routes = len(table.slot) - DRAFTS
    free = routes - streets.fixed
    for route in range(routes - 1, free - 1, -1):
        slot = table.slot[route]
        start = start - sizes[route]
        for call in range(sizes[route]):
            table.stops[slot, call] = stops[start + call]
        table.size[slot] = sizes[route]
        measure(streets.link_ticks, table, slot)
    start = 0
    for route in range(free):
        slot = table.slot[route]
        given = sizes[route] if route < len(sizes) else 0
        row = table.stops[slot]
        size = min(given, len(row))
        wanted = 0
        for call in range(size):
            row[call] = stops[start + call]
        attempt = 0
        while (
            not make_legal(streets, table, slot, size, wanted, rng_state)
            or is_repeated(table, route, 0, route)
            or is_repeated(table, route, free, routes)
        ):
            attempt += 1
            if attempt == ATTEMPTS:
                return -1
            size = random_below(rng_state, table.size[slot] + 1)
            wanted = random_below(rng_state, streets.max_stops + 1)
            if size == 0 or attempt > 3:
                row[0] = random_below(rng_state, len(streets.link_ticks))
                size = 1
        same = table.size[slot] == given
        for call in range(given if same else 0):
            same &= row[call] == stops[start + call]
        changed = changed + (not same)
        start = start + given
    return changed


@njit(cache=True, nogil=True, _nrt=False)
def walk(
    streets: Streets,
    table: RouteTable,
    times: TripTimes,
    incumbents: Incumbents,
    batch: Batch,
    deck: Ints,
    counts: Ints,
    rng_state: Ints,
    notes: Floats,
) -> Outcome:
    """Make a batch of Metropolis moves on the design in `table`.

    The moves are drawn from `deck` and tallied in `counts`. `notes` is where a callback leaves its
    `RELIEF` and `TRUSTED`.
    """
    routes = len(table.slot) - DRAFTS
    focus = min(batch.focus, routes - streets.fixed)
    is_timed = batch.per_trip_tick > 0

    # The totals of the present design.
    gaps = count_gaps(streets.needed, table)
    route_ticks = 0
    for route in range(routes):
        route_ticks += table.length[table.slot[route]]
    trip_ticks = 0.0
    slack = 0.0  # The most that the rounds after the first have saved of late.
    if is_timed:
        for block in range(len(times.touched)):
            times.touched[block] = streets.needed[block]
        for route in range(routes):
            _touch(streets, table, times, route, route)
        try_direct_rides(streets, table, times)
        trip_ticks, slack = _time_trips(streets, table, times, math.inf)
        keep_tried(times)
    temperature = batch.temperature
    relief = batch.relief
    if gaps == 0 and relief == 0:
        _offer(incumbents, table, batch, trip_ticks, route_ticks)

    made = accepted = uphill = misjudged = disconnected = trusted = 0
    for _ in range(batch.moves):
        if accepted >= batch.changes and gaps == 0:
            break

        # Draft a move and put it in place. Swapping again takes it back.
        move = deck[random_below(rng_state, len(deck))]
        counts[move, MADE] += 1
        made += 1
        disconnected += gaps > 0
        temperature *= batch.cooling
        first, second = draft_move(move, streets, table, focus, rng_state)
        if first < 0 or _changes_nothing(table, first, second):
            continue
        new_route_ticks = route_ticks + _swap(table, first, second)
        new_gaps = gaps
        new_trip_ticks = trip_ticks
        allowed = temperature * random_exponential(rng_state)
        leeway = relief  # By how much the callback may yet lower the move's cost.
        if batch.surrogate_error > 0:
            leeway += batch.surrogate_error * random_exponential(rng_state)
        calls_back = batch.callback != 0 and trusted == 0

        # 1. Route time.
        worse = _route_cost(batch, new_route_ticks) - _route_cost(batch, route_ticks)
        passes = (is_timed or worse - batch.per_gap * gaps - leeway <= allowed) and not (
            is_repeated(table, first, 0, routes)
            or (second >= 0 and is_repeated(table, second, 0, routes))
        )

        # 2. The estimate from direct rides. A few of the moves that fail it go on, as an audit.
        estimate = 0.0
        is_audited = False
        if passes and is_timed:
            for block in range(len(times.touched)):
                times.touched[block] = 0
            _touch(streets, table, times, first, routes)
            if second >= 0:
                _touch(streets, table, times, second, routes + 1)
            estimate = batch.per_trip_tick * try_direct_rides(streets, table, times)
            is_audited = worse + estimate - batch.margin - leeway > allowed
            passes = not is_audited or random_below(rng_state, AUDIT_EVERY) == 0

        # 3. Unserved and unconnected stops.
        if passes:
            new_gaps = count_gaps(streets.needed, table)
            counts[move, FEASIBLE] += new_gaps == 0
            worse += batch.per_gap * (new_gaps - gaps)
            passes = new_gaps == 0 or (not is_timed and worse - leeway <= allowed)

        # Rules that refuse most moves are cheaper to ask before the trips are timed.
        if passes and calls_back and batch.ask_first:
            worse += call_back(batch.callback, accepted, new_gaps, new_route_ticks, math.nan)
            leeway = 0.0
            passes = is_audited or worse + estimate - batch.margin <= allowed

        # 4. Every trip.
        saved_later = 0.0
        if passes and is_timed:
            limit = trip_ticks + (allowed - worse + leeway) / batch.per_trip_tick
            new_trip_ticks, saved_later = _time_trips(streets, table, times, limit + 2 * slack)
            worse += batch.per_trip_tick * (new_trip_ticks - trip_ticks)

        # 5. The user's code.
        if passes and calls_back and not batch.ask_first and worse - leeway <= allowed:
            known = new_trip_ticks if is_timed else math.nan
            worse += call_back(batch.callback, accepted, new_gaps, new_route_ticks, known)

        if not (passes and worse <= allowed):
            _swap(table, first, second)
            if math.isnan(worse):
                break
            continue

        # The move is accepted.
        if is_timed:
            slack = max(saved_later, 0.99 * slack)
            keep_tried(times)
        if batch.callback != 0:
            relief = notes[RELIEF] if calls_back else 0.0
            trusted = int(notes[TRUSTED]) if calls_back else trusted - 1
        gaps = new_gaps
        route_ticks = new_route_ticks
        trip_ticks = new_trip_ticks
        accepted += 1
        uphill += worse > 0
        misjudged += is_audited
        if gaps == 0 and relief == 0 and (calls_back or batch.callback == 0):
            counts[move, IMPROVED] += _offer(incumbents, table, batch, trip_ticks, route_ticks)
    return Outcome(trip_ticks, route_ticks, gaps, accepted, uphill, misjudged, disconnected, made)


@kernel_part
def _time_trips(
    streets: Streets, table: RouteTable, times: TripTimes, limit: float
) -> tuple[float, float]:
    """The ticks of all trips, and how many of them the rounds after the first saved.

    Gives up after the first round if that leaves more than `limit`.
    """
    start_rounds(times)
    first = ticks = math.nan
    final = False
    while not (final or first > limit):
        ticks, final = ride_round(streets, table, times)
        first = ticks if math.isnan(first) else first
    return ticks, max(first - ticks, 0.0)


@kernel_part
def _touch(streets: Streets, table: RouteTable, times: TripTimes, route: int, former: int) -> None:
    """Get a new route ready for timing, and note its stops and those of the one it replaced."""
    slot = table.slot[route]
    old = table.slot[former]
    set_clocks(streets.link_ticks, table, slot)
    for block in range(len(times.touched)):
        times.touched[block] |= table.members[slot, block] | table.members[old, block]


@kernel_part
def _changes_nothing(table: RouteTable, first: int, second: int) -> bool:
    drafted = table.link_hash[table.slot[len(table.slot) - DRAFTS]]
    same = drafted == table.link_hash[table.slot[first]]
    return same or (second >= 0 and drafted == table.link_hash[table.slot[second]])


@kernel_part
def _swap(table: RouteTable, first: int, second: int) -> int:
    """Swap the drafts with routes, and return by how much the design grew."""
    longer = 0
    slot = table.slot
    for draft in range(1 + (second >= 0)):
        route = second if draft else first
        spare = len(slot) - DRAFTS + draft
        longer += table.length[slot[spare]] - table.length[slot[route]]
        slot[route], slot[spare], table.changed[route] = slot[spare], slot[route], True
    return longer


@kernel_part
def _route_cost(batch: Batch, length: int) -> float:
    return (
        batch.per_route_tick * max(length - batch.free_ticks, 0) + batch.per_any_route_tick * length
    )


@kernel_part
def _offer(
    incumbents: Incumbents, table: RouteTable, batch: Batch, ticks: float, length: int
) -> bool:
    cost = batch.per_trip_tick * ticks + _route_cost(batch, length)
    timed = batch.per_trip_tick > 0
    has_cost = timed or batch.per_route_tick > 0
    return has_cost and offer(incumbents, table, cost, ticks if timed else math.nan, length)
