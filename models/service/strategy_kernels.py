"""The compiled half of the optimal-strategies assignment: 32 destinations at a time.

Spiess and Florian (1989) settle links one by one from a heap, for one destination. Their optimum
is also the fixed point of

    board(stop) = (1 + sum of rate x ride) / (sum of rate), over lines with ride < board(stop),

and repeating that update from above is Newton's method. It needs only scans along the lines,
which are the same for every destination, so each step serves a whole vector of them.
"""

from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.lanes import (
    WIDTH,
    each,
    load,
    minimum,
    store,
    table,
    total,
    where_less,
)

NEVER = 1e9
TIE_MIN = 1e-3
"""Options closer than this are equal: a passenger then stays aboard, or ends the trip on foot."""
STRAY_SHARE = 1e-7
"""Loading ends when no more than this share of the trips is still under way."""


class Rides(NamedTuple):
    """Lines as in `Runs`. A run's `rate` is the reciprocal of the cost of waiting for it alone."""

    start: Ints
    stop: Ints
    minutes: Floats
    rate: Floats
    onward: Ints
    """The run into which passengers may stay aboard, such as a loop's next round; or -1."""
    layover: Floats
    """The minutes that they then sit."""
    is_entered: Flags
    """Whether some run leads into this one."""


class Walks(NamedTuple):
    """The walks from row `r` are `start[r]:start[r + 1]`, each to a `stop` at a `cost`."""

    start: Ints
    stop: Ints
    cost: Floats


class Labels(NamedTuple):
    """Expected costs to the destinations of one block, with a row for each stop."""

    egress: Floats
    """Of walking to the destination."""
    board: Floats
    """Of waiting here for the first attractive line."""
    alight: Floats
    """Of getting off here: the better of walking to the destination and a transfer."""
    setting_out: Floats
    """With a row for each run: of being aboard as it leaves its first stop."""


@njit(cache=True, nogil=True)
def settle(
    rides: Rides, access: Walks, transfers: Walks, ends: Ints, cap: float, tolerance: float
) -> Labels:
    """The labels towards the places `ends`, once a round gains under `tolerance` on average."""
    stops = len(transfers.start) - 1
    egress = table(stops, NEVER)
    board = table(stops, cap)
    alight = table(stops, NEVER)
    for lane, place in enumerate(ends):
        for walk in range(access.start[place], access.start[place + 1]):
            egress[access.stop[walk], lane] = alight[access.stop[walk], lane] = access.cost[walk]
    # A timed transfer costs less than nothing, and must not bring a way to nowhere under the cap.
    for timed in np.flatnonzero(transfers.cost < 0):
        stop = transfers.stop[timed]
        board[stop] = max(board[stop, 0], cap - transfers.cost[timed])
    rates = table(stops, 0.0)
    sums = table(stops, 1.0)
    start = rides.start
    calls = rides.stop
    minutes = rides.minutes
    setting_out = table(len(rides.rate), cap)
    while True:
        gained = each(0)
        for run in range(len(rides.rate)):
            rate = rides.rate[run]
            aboard = _at_the_end(rides, run, setting_out)
            for call in range(start[run + 1] - 1, start[run], -1):
                aboard = minimum(aboard, load(alight, calls[call])) + minutes[call]
                stop = calls[call - 1]
                attractive = where_less(aboard, load(board, stop), rate, 0)
                store(rates, stop, load(rates, stop) + attractive)
                store(sums, stop, load(sums, stop) + attractive * aboard)
            if rides.is_entered[run]:
                before = load(setting_out, run)
                gained = gained + (before - minimum(aboard, before))
                store(setting_out, run, minimum(aboard, before))
        for stop in range(stops):
            before = load(board, stop)
            after = minimum(load(sums, stop) / load(rates, stop), before)
            gained = gained + (before - after)
            store(board, stop, after)
            store(rates, stop, each(0))
            store(sums, stop, each(1))
        for stop in range(stops):
            store(alight, stop, _cheapest(transfers, stop, board, load(egress, stop)))
        if not total(gained) > tolerance * stops * WIDTH:
            return Labels(egress, board, alight, setting_out)


@njit(cache=True, nogil=True)
def trip_costs(access: Walks, board: Floats, on_foot: Floats, costs: Floats) -> None:
    """Fill `costs` with each place's best of `on_foot` and a walk to a stop."""
    for place in range(len(costs)):
        store(costs, place, _cheapest(access, place, board, load(on_foot, place)))


@njit(cache=True, nogil=True)
def weighted_sum(weights: Floats, values: Floats) -> float:
    """The sum of two tables' products, gathered in double precision."""
    result = 0.0
    for row in range(len(weights)):
        result += total(load(weights, row) * load(values, row))
    return result


@njit(cache=True, nogil=True)
def add_flows(
    rides: Rides,
    access: Walks,
    transfers: Walks,
    labels: Labels,
    costs: Floats,
    riders: Floats,
    flows: Floats,
) -> None:
    """Send `riders` along their strategies, one boarding a round.

    The rows of `flows` gain, for each call: the passengers who arrive aboard, those who board,
    the cost of the waiting that this line ends, and those who alight.
    """
    egress, board, alight, _ = labels
    stops = len(board)
    start = rides.start
    calls = rides.stop
    ride, rates = attractive_lines(rides, labels)
    waiting = table(stops, 0.0)
    landed = table(stops, 0.0)
    for place in range(len(costs)):
        _walk_on(access, place, board, load(costs, place), load(riders, place), waiting)
    waited = table(stops, 0.0)
    staying = table(len(rides.rate), 0.0)
    stayed = table(len(rides.rate), 0.0)
    under_way = _queue(waiting, rates, waited)
    stray = STRAY_SHARE * under_way
    while under_way > stray:
        for run in range(len(rides.rate)):
            rate = rides.rate[run]
            aboard = load(staying, run)
            last = start[run + 1] - 1
            store(stayed, run, load(stayed, run) + aboard)
            store(staying, run, each(0))
            for call in range(start[run], last + 1):
                stop = calls[call]
                onward = load(ride, call)
                leaving = where_less(load(alight, stop) + TIE_MIN, onward, aboard, 0)
                store(landed, stop, load(landed, stop) + leaving)
                aboard = aboard - leaving
                if call < last:
                    joining = where_less(onward, load(board, stop), load(waiting, stop) * rate, 0)
                    aboard = aboard + joining
            if rides.onward[run] >= 0:
                store(staying, rides.onward[run], load(staying, rides.onward[run]) + aboard)
        waiting[:] = 0
        for stop in range(stops):
            cost = load(alight, stop)
            changing = where_less(cost + TIE_MIN, load(egress, stop), load(landed, stop), 0)
            if total(changing) > 0:
                _walk_on(transfers, stop, board, cost, changing, waiting)
        landed[:] = 0
        under_way = _queue(waiting, rates, waited) + staying.sum()
    _count(rides, labels, ride, waited, stayed, flows)


@njit(cache=True, nogil=True)
def _queue(waiting: Floats, rates: Floats, waited: Floats) -> float:
    """Turn passengers at stops into their waiting, add that to `waited`, and count them."""
    passengers = each(0)
    for stop in range(len(waiting)):
        rate = load(rates, stop)
        passengers = passengers + load(waiting, stop)
        store(waiting, stop, where_less(0, rate, load(waiting, stop) / rate, 0))
        store(waited, stop, load(waited, stop) + load(waiting, stop))
    return total(passengers)


@njit(cache=True, nogil=True)
def _count(
    rides: Rides, labels: Labels, ride: Floats, waited: Floats, stayed: Floats, flows: Floats
) -> None:
    """Flows are linear in the waiting at each stop, so one scan counts those of all rounds."""
    board = labels.board
    alight = labels.alight
    start = rides.start
    calls = rides.stop
    for run in range(len(rides.rate)):
        rate = rides.rate[run]
        aboard = load(stayed, run)
        for call in range(start[run], start[run + 1]):
            stop = calls[call]
            onward = load(ride, call)
            leaving = where_less(load(alight, stop) + TIE_MIN, onward, aboard, 0)
            flows[3, call] += total(leaving)
            if call + 1 < start[run + 1]:
                saving = load(board, stop) - onward
                joining = where_less(0, saving, load(waited, stop) * rate, 0)
                aboard = aboard - leaving + joining
                flows[0, call + 1] += total(aboard)
                flows[1, call] += total(joining)
                flows[2, call] += total(joining * saving)


@njit(cache=True, nogil=True)
def attractive_lines(rides: Rides, labels: Labels) -> tuple[Floats, Floats]:
    """The cost of riding on from each call, and the attractive lines' rate at each stop."""
    ride = table(len(rides.stop), NEVER)
    rates = table(len(labels.board), 0.0)
    for run in range(len(rides.rate)):
        aboard = _at_the_end(rides, run, labels.setting_out)
        store(ride, rides.start[run + 1] - 1, aboard)
        for call in range(rides.start[run + 1] - 1, rides.start[run], -1):
            aboard = minimum(aboard, load(labels.alight, rides.stop[call])) + rides.minutes[call]
            stop = rides.stop[call - 1]
            attractive = where_less(aboard, load(labels.board, stop), rides.rate[run], 0)
            store(ride, call - 1, aboard)
            store(rates, stop, load(rates, stop) + attractive)
    return ride, rates


@njit(cache=True, nogil=True, inline="always")
def _at_the_end(rides: Rides, run: int, setting_out: Floats) -> Any:
    """The cost of staying aboard at a run's last call."""
    aboard = each(NEVER)
    if rides.onward[run] >= 0:
        aboard = load(setting_out, rides.onward[run]) + rides.layover[run]
    return aboard


@njit(cache=True, nogil=True, inline="always")
def _cheapest(walks: Walks, row: int, board: Floats, best: Any) -> Any:
    for walk in range(walks.start[row], walks.start[row + 1]):
        best = minimum(load(board, walks.stop[walk]) + walks.cost[walk], best)
    return best


@njit(cache=True, nogil=True, inline="always")
def _walk_on(walks: Walks, row: int, board: Floats, best: Any, flow: Any, waiting: Floats) -> None:
    """Move a flow to the first stop that gives the cost `best`."""
    for walk in range(walks.start[row], walks.start[row + 1]):
        stop = walks.stop[walk]
        taken = where_less(best, load(board, stop) + walks.cost[walk], 0, flow)
        store(waiting, stop, load(waiting, stop) + taken)
        flow = flow - taken
