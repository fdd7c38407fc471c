"""A city and the limits on its routes, in the form that the routing kernels read."""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.kernels.paths import Paths

ABSENT = 2**16 - 1
"""The ticks of a link that does not exist, and the clock of a stop that a route misses."""
FAR = ABSENT // 2
"""No route is longer than this, and a trip that takes as long counts as impossible."""
EXACT_SCALES = (1, 2, 10, 60, 100)
DETOUR = 4
"""How many times the longest drive across the city a trip may take before it is `FAR`."""


class Streets(NamedTuple):
    """Stops are grouped in blocks of `WIDTH`; a set of stops is one bit mask for each block."""

    link_ticks: Ints
    """Ticks from stop to stop, along links that also lead back."""
    neighbours: Ints
    degree: Ints
    """How many entries of a stop's row of `neighbours` count."""
    terminal: Flags
    needed: Ints
    """The set of stops that must be served."""
    trips: Floats
    """Row `block * stops + origin` holds the trips to the stops of a block. A surrogate puts its
    own weights here, which may be negative."""
    transfer: int
    min_stops: int
    max_stops: int
    fixed: int
    """How many of a design's last routes may not change."""
    width: int
    """The most stops of any route, fixed ones too."""
    aversion: int = 0
    """Ticks that a surrogate adds to a trip with transfers, unless a direct ride is then quicker.
    They count in sums alone, and leave the tables of times as they are."""


def tick_scale(paths: Paths, max_stops: int, transfer_min: float) -> tuple[float, bool]:
    """Ticks in a minute, and whether all times are whole ticks. If not, they are rounded."""
    minutes = np.append(paths.graph.data, transfer_min)
    reach = paths.costs_from(int(paths.degree.argmax()))
    longest_trip = DETOUR * (2 * reach[np.isfinite(reach)].max() + 2 * transfer_min)
    finest = FAR / max(np.sort(minutes + 1)[-max_stops:].sum(), longest_trip)
    for scale in EXACT_SCALES:
        if scale <= finest and np.allclose(minutes * scale, np.rint(minutes * scale), 0, 1e-9):
            return scale, True
    return finest, False


def ticks_of_links(paths: Paths, scale: float) -> Ints:
    links = paths.graph.tocoo()
    link_ticks = np.full(links.shape, ABSENT, np.uint16)
    link_ticks[links.row, links.col] = np.rint(links.data * scale)
    return link_ticks


def padded_neighbours(paths: Paths) -> tuple[Ints, Ints]:
    degree = paths.degree.astype(np.int32)
    neighbours = np.zeros((len(degree), degree.max()), np.int32)
    neighbours[np.arange(degree.max()) < degree[:, None]] = paths.graph.indices
    return neighbours, degree


def in_blocks(matrix: Floats | Flags) -> Floats:
    """A matrix with a column for each stop, cut into strips of `WIDTH` and stacked."""
    padded = np.pad(matrix.astype(np.float32), ((0, 0), (0, -matrix.shape[1] % WIDTH)))
    return np.vstack(np.hsplit(padded, padded.shape[1] // WIDTH)).copy(order="C")


def stop_set(flags: Flags) -> Ints:
    return in_blocks(flags[None, :]).astype(np.int64) @ (1 << np.arange(WIDTH))
