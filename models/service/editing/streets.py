"""The cheapest path for a bus that must call at some places in turn, and should not turn back."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.graphs import dijkstra
from transitopt.models.kernels.paths import Path

U_TURN_MIN = 15.0
"""The longest detour that is made to avoid a U-turn. More sends lines far beyond their stops."""
DROPPED_SHARE = 0.2
"""What a minute of a line's old path counts if a deviation leaves it out, against one of new path.
With less, a deviation would cut off the line's meanders. With more, it would double back."""
EXITS = 6
"""A deviation is tried from so many of a line's calls: those from which its first place is near."""


class Drive(NamedTuple):
    """The stops of one direction, and the minutes and penalties of what is new in it."""

    cost: float
    stops: Path
    dropped_min: float = 0.0
    """For a deviation, the minutes of the old path that it leaves out."""


NO_DRIVE = Drive(np.inf, ())


class Streets:
    """Searches over the segments between stops.

    A state of the search is the segment by which a bus has arrived, so that turns can be priced.
    Each stop has one more state, for a bus that stands there and may leave in any direction.
    A place is given as the cost of calling at each stop instead, which is infinite for most.

    Parameters
    ----------
    tail, head, minutes
        The first stop, the last stop and the cost of each segment, in order of the first stop.
    stops
        The number of stops.
    turns_back
        Whether a bus makes a U-turn from each of some segments into each of some others.
    """

    def __init__(
        self,
        tail: Ints,
        head: Ints,
        minutes: Floats,
        stops: int,
        turns_back: Callable[[Ints, Ints], Flags],
    ) -> None:
        self._segments = {
            ends: k for k, ends in enumerate(zip(tail.tolist(), head.tolist(), strict=True))
        }
        self._standing = len(tail)
        self._stop = np.r_[head, np.arange(stops)]
        self._minutes = np.r_[minutes, np.zeros(stops)]
        first = tail.searchsorted(np.arange(stops + 1))
        counts = np.diff(first)[self._stop]
        starts = np.r_[0, counts.cumsum()]
        before = np.repeat(np.arange(len(counts)), counts)
        after = first[self._stop[before]] + np.arange(len(before)) - starts[before]
        costs = minutes[after] + 1e-6
        is_driving = before < self._standing
        costs[is_driving] += U_TURN_MIN * turns_back(before[is_driving], after[is_driving])
        self._forwards = csr_array((costs, after, starts), (len(counts), len(counts)))
        self._backwards = self._forwards.T.tocsr()

    def through(self, places: Sequence[Floats]) -> Drive:
        """Return the cheapest drive from the first of some places to the last, or NO_DRIVE."""
        costs = np.r_[np.full(self._standing, np.inf), places[0]]
        costs, trees = self._onwards(costs, places[1:-1])
        costs = costs + places[-1][self._stop]
        costs[self._standing :] = np.inf
        return self._traced(trees, int(costs.argmin()), costs.min())

    def joining(self, run: Path, following: Path) -> Drive:
        """Return the drive from the last stop of one run that leads straight into another."""
        costs, trees = self._onwards(self._only(self._arrivals(run)[-1]), ())
        state = self._arrivals(following)[1]
        drive = self._traced(trees, state, costs[state] - self._minutes[state])
        return drive._replace(stops=drive.stops[:-1])

    def deviating(self, run: Path, places: Sequence[Floats]) -> Drive:
        """Return a run that leaves its path to call at some places in turn, and then rejoins it."""
        arrivals = np.array(self._arrivals(run))
        elapsed_min = self._minutes[arrivals].cumsum()
        to_go, _ = _spread(self._backwards, places[0][self._stop])
        into_the_end = np.flatnonzero(self._stop == run[-1])
        best = NO_DRIVE
        for leaves in to_go[arrivals].argsort(kind="stable")[:EXITS].tolist():
            costs, trees = self._onwards(self._only(arrivals[leaves]), places)
            states = np.r_[arrivals[:-1], into_the_end[costs[into_the_end].argmin()]]
            totals = costs[states] + DROPPED_SHARE * (elapsed_min - elapsed_min[leaves])
            rejoins = leaves + int(totals[leaves:].argmin())
            if totals[rejoins] < best.cost:
                new = self._traced(trees, states[rejoins], totals[rejoins])
                stops = run[:leaves] + new.stops + run[rejoins + 1 :]
                best = Drive(new.cost, stops, elapsed_min[rejoins] - elapsed_min[leaves])
        return best

    def deviating_either_way(self, run: Path, places: Sequence[Floats]) -> Drive:
        """Return the same for the places in order or in reverse, whichever is quicker in all."""
        orders = (places, places[::-1]) if len(places) > 1 else (places,)
        drives = (self.deviating(run, order) for order in orders)
        return min(drives, key=lambda drive: drive.cost - (1 + DROPPED_SHARE) * drive.dropped_min)

    def _arrivals(self, run: Path) -> list[int]:
        """The state at each call of a run. Where no segment leads to one, the bus stands there."""
        segments = pairwise((-1, *run))
        return [self._segments.get(segment, self._standing + segment[1]) for segment in segments]

    def _only(self, state: int) -> Floats:
        return np.where(np.arange(len(self._stop)) == state, 0.0, np.inf)

    def _onwards(self, costs: Floats, places: Sequence[Floats]) -> tuple[Floats, list[Ints]]:
        """The cost of each state once a bus has called at some places, and each leg's tree."""
        costs, tree = _spread(self._forwards, costs)
        trees = [tree]
        for place in places:
            costs, tree = _spread(self._forwards, costs + place[self._stop])
            trees.append(tree)
        return costs, trees

    def _traced(self, trees: Sequence[Ints], state: int, cost: float) -> Drive:
        if not np.isfinite(cost):
            return NO_DRIVE
        states = [state]
        for before in reversed(trees):
            while before[states[-1]] < len(self._stop):
                states.append(before[states[-1]])
        return Drive(float(cost), tuple(self._stop[states[::-1]].tolist()))


def _spread(graph: csr_array, costs: Floats) -> tuple[Floats, Ints]:
    """The least cost of each state, and the state before it, from states that have `costs`.

    One more state leads to each of those, and is what comes before them.
    """
    size = len(costs)
    seeds = np.flatnonzero(np.isfinite(costs))
    weights = np.r_[graph.data, costs[seeds] + 1e-9]
    arrays = weights, np.r_[graph.indices, seeds], np.r_[graph.indptr, len(weights)]
    seeded = csr_array(arrays, (size + 1, size + 1))
    least, before = dijkstra(seeded, indices=size, return_predecessors=True)
    return least[:size], before[:size]
