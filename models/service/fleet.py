"""The fewest buses that can drive some trips, where any bus may take any trip that it can reach.

That is the number of trips less a maximum matching of trips to their successors (Dantzig and
Fulkerson 1954).
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.compiling import njit

EMPTY_KMH = 25.0
EMPTY_CIRCUITY = 1.3
"""A deadhead is this many times the straight line."""
SAME_PLACE_KM = 0.1
NO_TRIP = -1
TOLERANCE_MIN = 1e-6


class Duties(NamedTuple):
    """Trips that buses are to drive one after another. Places are km east + 1j * km north."""

    origin: np.ndarray
    destination: np.ndarray
    leaves: Floats
    free: Floats
    """When its bus may go on: after arriving, and its layover."""
    kind: Ints
    """Its route type. A vehicle keeps to trips of one."""

    def only(self, chosen: Ints | Flags) -> "Duties":
        return Duties._make(values[chosen] for values in self)

    def ready_at(self, places: np.ndarray, trips: Ints | slice = slice(None)) -> Floats:
        """Return when the bus of each of some trips could set out from a place."""
        ready = self.free[trips] + deadhead_min(self.destination[trips], places)
        return np.maximum(ready, self.leaves[trips] + 1e-3) - TOLERANCE_MIN


def deadhead_min(origin: np.ndarray, destination: np.ndarray) -> Floats:
    """Return the deadhead minutes between places."""
    km = np.abs(origin - destination)
    return EMPTY_CIRCUITY * km * (km > SAME_PLACE_KM) * 60 / EMPTY_KMH


class Chains:
    """Finds the fewest buses for any selection of some trips, quickly enough for a search."""

    def __init__(self, duties: Duties) -> None:
        ends, end = np.unique(duties.destination, return_inverse=True)
        starts, start = np.unique(duties.origin, return_inverse=True)
        deadhead_minutes = deadhead_min(ends[:, None], starts)
        self._can_follow = _followers(
            duties.leaves, duties.free, duties.kind, deadhead_minutes, end, start
        )
        """For each trip, a bit for each trip that its bus can take next."""

    def successors(self, chosen: Flags) -> Ints:
        """Return the next trip of each chosen trip's bus, or NO_TRIP, with the fewest buses."""
        return _matching(self._can_follow, chosen)

    def buses(self, chosen: Flags) -> int:
        return int(np.count_nonzero(self.successors(chosen)[chosen] == NO_TRIP))


@njit(cache=True, nogil=True)
def _followers(
    leaves: Floats, free: Floats, kind: Ints, deadhead_minutes: Floats, end: Ints, start: Ints
) -> np.ndarray:
    """By the rule of `Duties.ready_at`. `deadhead_minutes` is from each `end` to each `start`."""
    size = len(leaves)
    can_follow = np.zeros((size, -(-size // 64)), np.uint64)
    for trip in range(size):
        from_here = deadhead_minutes[end[trip]]
        for other in range(size):
            ready = max(free[trip] + from_here[start[other]], leaves[trip] + 1e-3) - TOLERANCE_MIN
            can = (ready <= leaves[other]) & (kind[other] == kind[trip])
            can_follow[trip, other // 64] |= np.uint64(can) << np.uint64(other % 64)
    return can_follow


@njit(cache=True, nogil=True)
def _matching(can_follow: np.ndarray, chosen: Flags) -> Ints:
    """Augmenting paths by breadth-first search. A round looks at each successor only once."""
    size, words = can_follow.shape
    trips = np.flatnonzero(chosen)
    wanted = np.zeros(words, np.uint64)
    for trip in trips:
        wanted[trip // 64] |= np.uint64(1) << np.uint64(trip % 64)
    successor = np.full(size, NO_TRIP)
    predecessor = np.full(size, NO_TRIP)
    reached_from = np.empty(size, np.int64)
    queue = np.empty(size + 1, np.int64)
    has_grown = True
    while has_grown:
        has_grown = False
        unseen = wanted.copy()
        for root in trips[successor[trips] == NO_TRIP]:
            queue[0] = root
            taken = 0
            queued = 1
            end = NO_TRIP
            while taken < queued and end == NO_TRIP:
                trip = queue[taken]
                taken += 1
                for word in range(words):
                    while end == NO_TRIP and can_follow[trip, word] & unseen[word]:
                        bit = np.uint64(trailing_zeros(can_follow[trip, word] & unseen[word]))
                        unseen[word] ^= np.uint64(1) << bit
                        follower = 64 * word + int(np.int64(bit))
                        reached_from[follower] = trip
                        if predecessor[follower] == NO_TRIP:
                            end = follower
                        else:
                            queue[queued] = predecessor[follower]
                            queued += 1
            has_grown |= end != NO_TRIP
            while end != NO_TRIP:
                trip = reached_from[end]
                predecessor[end] = trip
                successor[trip], end = end, successor[trip]
    return successor
