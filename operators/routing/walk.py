"""The two routing kernels: one mends a design, and one walks from it by Metropolis moves.

The walk draws the worsening that it will accept before it scores a move. Tests then run from
the cheapest to the dearest, and most moves fail long before every trip has been timed.
A referee in Python is asked only about the few that are left. Its answer NaN ends the walk.
"""

import math
from typing import NamedTuple

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.callbacks import call_back
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.tick_lanes import part
from transitopt.models.routing.route_table import (
    DRAFTS,
    Table,
    count_gaps,
    is_repeated,
    measure,
    set_clocks,
)
from transitopt.models.routing.streets import Streets
from transitopt.models.routing.tick_times import (
    Times,
    keep_tried,
    ride_round,
    start_rounds,
    try_direct_rides,
)
from transitopt.operators.routing.dice import below, exponential
from transitopt.operators.routing.moves import draft_move, fit
from transitopt.operators.routing.shelf import Shelf, offer

AUDIT_EVERY = 128
"""One in so many of the moves that the estimate rejects is scored in full all the same."""
ATTEMPTS = 2000
MADE, FEASIBLE, IMPROVED = range(3)
RELIEF, TRUSTED = range(2)
"""What a referee leaves in its `notes`: the relief once a move is taken, and how many moves may
be taken after that before it is asked again."""


class Leg(NamedTuple):
    """A stretch of a walk. The cost is a weighted sum of ticks and gaps."""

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
    referee: int = 0
    """The address of a Python function that prices what the kernel does not know."""
    ask_first: bool = False
    """Whether it is asked before a move's trips are timed, or after."""
    relief: float = 0.0
    """The most that one move may take off that price; above 0 while a rule is broken."""
    doubt: float = 0.0
    """By how much the cost of a move typically overstates what the referee will make of it."""
    per_any_route_tick: float = 0.0
    """A surrogate's cost of route time, which has no free ticks and may be negative."""

    def after(self, moves: int) -> "Leg":
        """Return what is left of the leg once so many of its moves are made."""
        cooled = self.temperature * self.cooling**moves
        return self._replace(moves=self.moves - moves, temperature=cooled)


CONNECTING = Leg(0, per_gap=1.0, temperature=0.15, changes=0)
"""A walk that ends as soon as all stops are served and connected."""


class Outcome(NamedTuple):
    trip_ticks: float
    route_ticks: int
    gaps: int
    accepted: int
    uphill: int
    misjudged: int
    """Audited moves that were accepted."""
    astray: int
    """Moves made from designs with gaps."""
    moves: int


@njit(cache=True, nogil=True, _nrt=False)
def mend(streets: Streets, table: Table, stops: Ints, sizes: Ints, dice: Ints) -> int:
    """Fill a table from routes laid end to end, changing those that break a rule.

    Returns how many were changed, or -1 if it found no legal route to put in the place of one.
    """
    changed, start, routes = 0, len(stops), len(table.slot) - DRAFTS
    free = routes - streets.fixed
    for route in range(routes - 1, free - 1, -1):
        slot, start = table.slot[route], start - sizes[route]
        for call in range(sizes[route]):
            table.stops[slot, call] = stops[start + call]
        table.size[slot] = sizes[route]
        measure(streets.hop, table, slot)
    start = 0
    for route in range(free):
        slot, given = table.slot[route], sizes[route] if route < len(sizes) else 0
        row = table.stops[slot]
        size, wanted = min(given, len(row)), 0
        for call in range(size):
            row[call] = stops[start + call]
        attempt = 0
        while (
            not fit(streets, table, slot, size, wanted, dice)
            or is_repeated(table, route, 0, route)
            or is_repeated(table, route, free, routes)
        ):
            attempt += 1
            if attempt == ATTEMPTS:
                return -1
            size, wanted = below(dice, table.size[slot] + 1), below(dice, streets.max_stops + 1)
            if size == 0 or attempt > 3:
                row[0], size = below(dice, len(streets.hop)), 1
        same = table.size[slot] == given
        for call in range(given if same else 0):
            same &= row[call] == stops[start + call]
        changed, start = changed + (not same), start + given
    return changed


@njit(cache=True, nogil=True, _nrt=False)
def walk(
    streets: Streets,
    table: Table,
    times: Times,
    shelf: Shelf,
    leg: Leg,
    deck: Ints,
    counts: Ints,
    dice: Ints,
    notes: Floats,
) -> Outcome:
    """Walk from the design in the table, with moves drawn from `deck` and tallied in `counts`."""
    routes, timed = len(table.slot) - DRAFTS, leg.per_trip_tick > 0
    gaps, length, ticks, slack = count_gaps(streets.needed, table), 0, 0.0, 0.0
    for route in range(routes):
        length += table.length[table.slot[route]]
    if timed:
        for block in range(len(times.touched)):
            times.touched[block] = streets.needed[block]
        for route in range(routes):
            _touch(streets, table, times, route, route)
        try_direct_rides(streets, table, times)
        ticks, slack = _time_trips(streets, table, times, math.inf)
        keep_tried(times)
    accepted = uphill = misjudged = astray = made = trusted = 0
    temperature, relief, focus = leg.temperature, leg.relief, min(leg.focus, routes - streets.fixed)
    if gaps == 0 and relief == 0:
        _offer(shelf, table, leg, ticks, length)
    for _ in range(leg.moves):
        if accepted >= leg.changes and gaps == 0:
            break
        move = deck[below(dice, len(deck))]
        counts[move, MADE] += 1
        made += 1
        astray += gaps > 0
        temperature *= leg.cooling
        first, second = draft_move(move, streets, table, focus, dice)
        if first < 0 or _changes_nothing(table, first, second):
            continue
        longer = _swap(table, first, second)
        allowed = temperature * exponential(dice)
        worse = _route_cost(leg, length + longer) - _route_cost(leg, length)
        new_gaps, new_ticks, doubted, hope, later, estimate = gaps, ticks, False, relief, 0.0, 0.0
        if leg.doubt > 0:
            hope += leg.doubt * exponential(dice)
        asking = leg.referee != 0 and trusted == 0
        taken = (timed or worse - leg.per_gap * gaps - hope <= allowed) and not (
            is_repeated(table, first, 0, routes)
            or (second >= 0 and is_repeated(table, second, 0, routes))
        )
        if taken and timed:
            for block in range(len(times.touched)):
                times.touched[block] = 0
            _touch(streets, table, times, first, routes)
            if second >= 0:
                _touch(streets, table, times, second, routes + 1)
            estimate = leg.per_trip_tick * try_direct_rides(streets, table, times)
            doubted = worse + estimate - leg.margin - hope > allowed
            taken = not doubted or below(dice, AUDIT_EVERY) == 0
        if taken:
            new_gaps = count_gaps(streets.needed, table)
            counts[move, FEASIBLE] += new_gaps == 0
            worse += leg.per_gap * (new_gaps - gaps)
            taken = new_gaps == 0 or (not timed and worse - hope <= allowed)
        if taken and asking and leg.ask_first:
            worse += call_back(leg.referee, accepted, new_gaps, length + longer, math.nan)
            hope = 0.0
            taken = doubted or worse + estimate - leg.margin <= allowed
        if taken and timed:
            limit = ticks + (allowed - worse + hope) / leg.per_trip_tick
            new_ticks, later = _time_trips(streets, table, times, limit + 2 * slack)
            worse += leg.per_trip_tick * (new_ticks - ticks)
        if taken and asking and not leg.ask_first and worse - hope <= allowed:
            known = new_ticks if timed else math.nan
            worse += call_back(leg.referee, accepted, new_gaps, length + longer, known)
        if not (taken and worse <= allowed):
            _swap(table, first, second)
            if math.isnan(worse):
                break
            continue
        if timed:
            slack = max(later, 0.99 * slack)
            keep_tried(times)
        if leg.referee != 0:
            relief, trusted = (notes[RELIEF], int(notes[TRUSTED])) if asking else (0.0, trusted - 1)
        gaps, length, ticks = new_gaps, length + longer, new_ticks
        accepted, uphill, misjudged = accepted + 1, uphill + (worse > 0), misjudged + doubted
        if gaps == 0 and relief == 0 and (asking or leg.referee == 0):
            counts[move, IMPROVED] += _offer(shelf, table, leg, ticks, length)
    return Outcome(ticks, length, gaps, accepted, uphill, misjudged, astray, made)


@part
def _time_trips(streets: Streets, table: Table, times: Times, limit: float) -> tuple[float, float]:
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


@part
def _touch(streets: Streets, table: Table, times: Times, route: int, former: int) -> None:
    """Get a new route ready for timing, and note its stops and those of the one it replaced."""
    slot, old = table.slot[route], table.slot[former]
    set_clocks(streets.hop, table, slot)
    for block in range(len(times.touched)):
        times.touched[block] |= table.members[slot, block] | table.members[old, block]


@part
def _changes_nothing(table: Table, first: int, second: int) -> bool:
    drafted = table.mark[table.slot[len(table.slot) - DRAFTS]]
    same = drafted == table.mark[table.slot[first]]
    return same or (second >= 0 and drafted == table.mark[table.slot[second]])


@part
def _swap(table: Table, first: int, second: int) -> int:
    """Swap the drafts with routes, and return by how much the design grew."""
    longer, slot = 0, table.slot
    for draft in range(1 + (second >= 0)):
        route, spare = second if draft else first, len(slot) - DRAFTS + draft
        longer += table.length[slot[spare]] - table.length[slot[route]]
        slot[route], slot[spare], table.changed[route] = slot[spare], slot[route], True
    return longer


@part
def _route_cost(leg: Leg, length: int) -> float:
    return leg.per_route_tick * max(length - leg.free_ticks, 0) + leg.per_any_route_tick * length


@part
def _offer(shelf: Shelf, table: Table, leg: Leg, ticks: float, length: int) -> bool:
    cost = leg.per_trip_tick * ticks + _route_cost(leg, length)
    timed = leg.per_trip_tick > 0
    aimed = timed or leg.per_route_tick > 0
    return aimed and offer(shelf, table, cost, ticks if timed else math.nan, length)
