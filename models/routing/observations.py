"""What a change of design did to the travel times, and to the objective that a user wrote."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels import tick_lanes
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.lanes import WIDTH


class Timed(NamedTuple):
    """A design as the kernels time it. The tables are laid out like `Streets.trips`."""

    direct: Ints
    via: Ints
    route_ticks: int


class Change(NamedTuple):
    """The difference between two designs."""

    objective: float
    route_ticks: int
    trip_ticks: Floats
    """The sum over all trips, under each of several aversions to transfers."""
    pairs: Ints
    """The pairs of stops whose time differs, by their numbers."""
    ticks: Floats
    """By how much it does."""


class Changes(NamedTuple):
    """Many changes, with a row for each."""

    objective: Floats
    route_ticks: Floats
    trip_ticks: Floats
    pair_ticks: csr_array

    @classmethod
    def of(cls, changes: list[Change], pairs: int) -> "Changes":
        """Return a list of changes as arrays, for a network with so many pairs of stops."""
        objective, route_ticks, trip_ticks, numbers, ticks = zip(*changes, strict=True)
        starts = np.cumsum([0, *map(len, numbers)], dtype=np.int32)
        entries = np.concatenate(ticks), np.concatenate(numbers), starts
        return cls(
            np.array(objective),
            np.array(route_ticks, float),
            np.array(trip_ticks),
            csr_array(entries, shape=(len(changes), pairs)),
        )

    def followed_by(self, later: "Changes", most_rows: int, most_entries: int) -> "Changes":
        """Return these and some later changes, less the oldest if they are too many."""
        ends = self.pair_ticks.indptr
        surplus_rows = len(self.objective) + len(later.objective) - most_rows
        surplus_entries = ends[-1] + later.pair_ticks.nnz - most_entries
        first = min(max(surplus_rows, int(ends.searchsorted(surplus_entries))), len(ends) - 1)
        return Changes(
            np.concatenate([self.objective[first:], later.objective]),
            np.concatenate([self.route_ticks[first:], later.route_ticks]),
            np.concatenate([self.trip_ticks[first:], later.trip_ticks]),
            vstack([self.pair_ticks[first:], later.pair_ticks], format="csr"),
        )


@njit(cache=True, nogil=True)
def differences(
    old_direct: Ints,
    old_via: Ints,
    direct: Ints,
    via: Ints,
    pair_at: Ints,
    trips: Floats,
    aversions: Ints,
    aversion: int,
) -> tuple[Floats, Ints, Floats]:
    """Return the `trip_ticks`, `pairs` and `ticks` of a `Change`, the last under one `aversion`.

    `pair_at` gives the number of the pair in each cell of a table, or -1 to leave the cell out.
    `trips` is in the order of those numbers.
    """
    sums = np.zeros(len(aversions))
    pairs = np.empty(len(trips), np.int32)
    ticks = np.empty(len(trips), np.float32)
    count = 0
    for row in range(len(direct)):
        if _are_equal(old_direct, direct, row) and _are_equal(old_via, via, row):
            continue
        for lane in range(WIDTH):
            pair = pair_at[row, lane]
            old = np.int64(old_direct[row, lane]), np.int64(old_via[row, lane])
            new = np.int64(direct[row, lane]), np.int64(via[row, lane])
            if pair < 0 or old == new:
                continue
            for k in range(len(aversions)):
                sums[k] += trips[pair] * (_felt(new, aversions[k]) - _felt(old, aversions[k]))
            pairs[count] = pair
            ticks[count] = _felt(new, aversion) - _felt(old, aversion)
            count += ticks[count] != 0
    return sums, pairs[:count].copy(), ticks[:count].copy()


@tick_lanes.kernel_part
def _felt(direct_and_via: tuple[int, int], aversion: int) -> int:
    return min(direct_and_via[0], direct_and_via[1] + aversion)


@tick_lanes.kernel_part
def _are_equal(one: Ints, other: Ints, row: int) -> bool:
    first = tick_lanes.load(one, row)
    second = tick_lanes.load(other, row)
    apart = tick_lanes.minus(tick_lanes.most(first, second), tick_lanes.least(first, second))
    return tick_lanes.all_zero(apart)
