"""The fastest trip between every two stops of a route network, with a penalty for transfers."""

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.runs import Runs

TIE_MIN = 1e-9


def transit_times(runs: Runs, stops: int, transfer_min: float) -> tuple[Floats, Ints]:
    """Minutes and transfers from each stop (row) to each stop; infinite and -1 with no path.

    Of two equally fast paths, the one with fewer transfers counts.
    """
    minutes, transfers = _rounds(runs.start, runs.stop, runs.minutes, stops, float(transfer_min))
    return minutes.T, transfers.T


def transfer_shares(transfers: Ints, trips: Floats) -> dict[str, float]:
    """Percent of trips with 0, 1 and 2 transfers, and with more or no path (`dun`)."""
    classes = np.where((transfers < 0) | (transfers > 2), 3, transfers)
    shares = 100 * np.bincount(classes.ravel(), trips.ravel(), minlength=4) / trips.sum()
    return dict(zip(("d0", "d1", "d2", "dun"), shares.tolist(), strict=True))


@njit(cache=True, nogil=True)
def _rounds(
    start: Ints, stop: Ints, segment: Floats, size: int, transfer: float
) -> tuple[Floats, Ints]:
    """Round k rides every run once more, for all origins at once. Rows are destinations."""
    best = np.full((size, size), np.inf)
    transfers = np.full((size, size), -1, np.int32)
    for origin in range(size):
        best[origin, origin] = -transfer
    aboard = np.empty(size)
    for round_ in range(size):
        before = best.copy()
        for run in range(len(start) - 1):
            aboard[:] = np.inf
            for call in range(start[run], start[run + 1]):
                waiting = before[stop[call]]
                arrived = best[stop[call]]
                minutes = segment[call]
                for origin in range(size):
                    riding = aboard[origin] + minutes
                    arrived[origin] = min(arrived[origin], riding)
                    aboard[origin] = min(riding, waiting[origin] + transfer)
        improved = False
        for destination in range(size):
            for origin in range(size):
                if best[destination, origin] < before[destination, origin] - TIE_MIN:
                    transfers[destination, origin] = round_
                    improved = True
        if not improved:
            break
    for origin in range(size):
        best[origin, origin] = transfers[origin, origin] = 0
    return best, transfers
