"""Lines as the assignment's kernels read them, put together quickly from each line's own piece."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.service.strategy_kernels import TIE_MIN, Rides

NOWHERE = (-1.0, -1.0, 0.0, 0.0)
"""A run that is none of today's. Those have their number, that of the run as which their buses go
on, the minutes between, and the headway at which they do. Any other run that is a loop has
the minutes between its rounds there."""
_COLUMNS = 3 + len(NOWHERE)


class Piece(NamedTuple):
    """One line's calls and runs, as bytes, since those are joined fastest."""

    stop: bytes
    minutes: bytes
    runs: bytes

    @classmethod
    def of(
        cls,
        stops: Sequence[int] | Ints,
        minutes: Sequence[float] | Floats,
        sizes: Sequence[int],
        through: Sequence[Sequence[float]] = (NOWHERE, NOWHERE),
        shares: Sequence[float] = (1.0, 1.0),
    ) -> "Piece":
        """`sizes` are the calls of each run, and `shares` its part of the departures."""
        runs = [(size, not way, *through[way], shares[way]) for way, size in enumerate(sizes)]
        arrays = np.array(stops, np.int32), np.array(minutes, np.float32), np.array(runs, float)
        return cls(*(array.tobytes() for array in arrays))


def rides_of(
    pieces: Sequence[Piece], headways_min: Sequence[float] | Floats, wait_weight: float
) -> Rides:
    stop, minutes, runs = (bytearray().join([piece[part] for piece in pieces]) for part in range(3))
    calls = np.frombuffer(stop, np.int32), np.frombuffer(minutes, np.float32)
    table = np.frombuffer(runs).reshape(-1, _COLUMNS)
    headways = np.array([h for h, piece in zip(headways_min, pieces, strict=True) if piece.runs])
    start, *rest = _runs(*calls, table, headways, wait_weight)
    return Rides(start, *calls, *rest)


@njit(cache=True)
def _runs(stop: Ints, minutes: Floats, runs: Floats, headways: Floats, wait_weight: float) -> tuple:
    size = len(runs)
    line = -1
    start = np.zeros(size + 1, np.int32)
    rate = np.empty(size, np.float32)
    as_today = np.full(int(runs[:, 2:4].max()) + 2 if size else 1, -1)
    for run in range(size):
        line += int(runs[run, 1])
        start[run + 1], rate[run] = (
            start[run] + int(runs[run, 0]),
            2 * runs[run, 6] / (wait_weight * headways[line]),
        )
        if headways[line] == runs[run, 5]:
            as_today[int(runs[run, 2])] = run
    onward = np.full(size, -1)
    layover = np.zeros(size, np.float32)
    is_entered = np.zeros(size, np.bool_)
    for run in range(size):
        if stop[start[run]] == stop[start[run + 1] - 1]:
            onward[run] = run
            layover[run] = runs[run, 4] * (runs[run, 2] < 0)
        elif as_today[int(runs[run, 2])] == run:
            onward[run], layover[run] = as_today[int(runs[run, 3])], runs[run, 4]
        if onward[run] >= 0:
            is_entered[onward[run]] = True
            # Nobody is to circle for ever on links that take no time.
            layover[run] += max(0.0, 2 * TIE_MIN - minutes[start[run] : start[run + 1]].sum())
    return start, rate, onward, layover, is_entered
