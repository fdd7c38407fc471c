"""Sums along strategies: the transpose of loading them, 32 destinations at a time."""

from typing import Any

from transitopt.models.arrays import Floats
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.lanes import each, load, store, table, total, where_less
from transitopt.models.service.strategy_kernels import (
    TIE_MIN,
    Labels,
    Rides,
    Walks,
    attractive_lines,
)

MOST_BOARDINGS = 30


@njit(cache=True, nogil=True)
def skim(
    rides: Rides,
    access: Walks,
    transfers: Walks,
    labels: Labels,
    costs: Floats,
    values: Floats,
    sums: Floats,
) -> None:
    """Fill `sums` with the expected total, for a rider from each place, of the `values` of the
    calls at which they board (first row) and alight (second row)."""
    egress, board, alight, _ = labels
    stops = len(board)
    start = rides.start
    calls = rides.stop
    ride, rates = attractive_lines(rides, labels)
    boarding = table(stops, 0.0)
    alighting = table(stops, 0.0)
    weighted = table(stops, 0.0)
    setting_out = table(len(rides.rate), 0.0)
    for _boarding in range(MOST_BOARDINGS):
        change = each(0)
        for run in range(len(rides.rate)):
            to_come = load(setting_out, max(rides.onward[run], 0))
            for call in range(start[run + 1] - 1, start[run], -1):
                off = load(alighting, calls[call]) + values[1, call]
                to_come = where_less(
                    load(alight, calls[call]) + TIE_MIN, load(ride, call), off, to_come
                )
                stop = calls[call - 1]
                rate = where_less(load(ride, call - 1), load(board, stop), rides.rate[run], 0)
                store(weighted, stop, load(weighted, stop) + rate * (to_come + values[0, call - 1]))
            if rides.is_entered[run]:
                step = to_come - load(setting_out, run)
                change = change + step * step
                store(setting_out, run, to_come)
        for stop in range(stops):
            rate = load(rates, stop)
            mean = where_less(0, rate, load(weighted, stop) / rate, 0)
            change = change + (mean - load(boarding, stop)) * (mean - load(boarding, stop))
            store(boarding, stop, mean)
            store(weighted, stop, each(0))
        for stop in range(stops):
            cost = load(alight, stop)
            onward = _walked_to(transfers, stop, board, cost, boarding)
            store(alighting, stop, where_less(cost + TIE_MIN, load(egress, stop), onward, 0))
        if not total(change) > 0:
            break
    for place in range(len(costs)):
        store(sums, place, _walked_to(access, place, board, load(costs, place), boarding))


@njit(cache=True, nogil=True, inline="always")
def _walked_to(walks: Walks, row: int, board: Floats, best: Any, values: Floats) -> Any:
    """The value of the first stop that gives the cost `best`."""
    found = each(0)
    for walk in range(walks.start[row + 1] - 1, walks.start[row] - 1, -1):
        stop = walks.stop[walk]
        found = where_less(best, load(board, stop) + walks.cost[walk], found, load(values, stop))
    return found
