"""The stretches of route that are little slower than the quickest way between their ends.

A longer stretch never has less of a detour. So the trips that a route serves well, up to some stop,
all begin within the longest such stretch that ends there, and the best route for given rewards is a
longest walk from stretch to stretch.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.paths import Paths
from transitopt.models.routing.streets import padded_neighbours

ENDED = 0
"""The stretch of a route that has ended. Those of one stop follow it."""
_COLDEST = -300.0
"""A logarithm whose exponential can still be squared."""


@dataclass(eq=False)
class Stretches:
    """In order of their number of stops."""

    pair: Ints
    """The trip from the first stop to the last, as a flat index; in a second row, the way back."""
    detour: Floats
    """Their minutes beyond the quickest way."""
    shorter: Ints
    """The stretch without its first stop."""
    onward: Ints
    """For each neighbour of the last stop, the longest stretch that then ends there."""
    sizes: list[int]
    """Where those of each number of stops begin, and where the last end."""
    max_stops: int

    @classmethod
    def of(
        cls, paths: Paths, max_stops: int, detour_min: float, memory: int, most: float
    ) -> "Stretches | None":
        """Those with less of a detour, and any of up to `memory` stops; None if over `most`.

        A walk may return to a stop that its stretch has left behind, so `memory` bars short loops.
        """
        neighbours, degree = padded_neighbours(paths)
        count = len(degree)
        quickest = paths.matrix
        segment = paths.graph.toarray()
        first: Ints = np.arange(count)
        last = first
        minutes = np.zeros((2, count))
        shorter: Ints = np.full(count, ENDED)
        onward = np.full((1, neighbours.shape[1]), ENDED, np.int32)
        parts = [(np.zeros((2, 1), int), np.full((2, 1), np.inf), np.array([ENDED]))]
        parts.append((np.zeros((2, count), int), np.full((2, count), np.inf), shorter))
        sizes = [1, 1 + count]
        for size in range(2, max_stops + 2):
            ahead = neighbours[last]
            rest = 1 + ahead if size == 2 else onward[shorter]
            beyond = np.arange(ahead.shape[1]) >= degree[last, None]
            rest[beyond | (ahead == first[:, None])] = ENDED
            row, turn = np.nonzero(rest >= sizes[-2])
            first = first[row]
            tail = last[row]
            last = ahead[row, turn]
            minutes = minutes[:, row] + [segment[tail, last], segment[last, tail]]
            pair = np.array([first * count + last, last * count + first])
            detour = minutes - quickest.flat[pair]
            kept = ((detour < detour_min).any(axis=0) | (size <= memory)) & (size <= max_stops)
            first = first[kept]
            last = last[kept]
            minutes = minutes[:, kept]
            shorter = rest[row[kept], turn[kept]]
            rest[row[kept], turn[kept]] = sizes[-1] + np.arange(len(first))
            onward = np.vstack([onward, rest.astype(np.int32)])
            if not len(first):
                break
            parts.append((pair[:, kept], detour[:, kept], shorter))
            sizes.append(sizes[-1] + len(first))
            if sizes[-1] > most:
                return None
        pairs, detours, shorters = (np.hstack(column) for column in zip(*parts, strict=True))
        return cls(pairs, detours, shorters, onward, sizes, max_stops)

    def best(self, rewards: Floats) -> float:
        """The most that a walk can collect, with a reward for each stretch within it."""
        gains = self._gains(rewards)
        ahead = np.zeros(len(rewards))
        for _ in range(self.max_stops - 1):
            reached = gains + ahead
            ahead = np.zeros(len(rewards))
            for turn in self.onward.T:
                np.maximum(ahead, reached[turn], out=ahead)
        return float(ahead[: self.sizes[1]].max())

    def uses(self, rewards: Floats) -> Floats:
        """How often each stretch lies in a walk, drawn by the exponential of what it collects."""
        gains = self._gains(rewards)
        odds = np.exp(np.maximum(gains - gains.max(), _COLDEST))
        behind = [(np.arange(len(odds)) < self.sizes[1]) * 1.0]
        for _ in range(self.max_stops - 1):
            behind.append(_shares(self._steps.T @ behind[-1] * odds))
        visits = np.zeros(len(odds))
        ahead: Floats = np.ones(len(odds))
        for chances in behind[:0:-1]:
            visits += _shares(chances * ahead)
            ahead = _shares(self._steps @ (odds * ahead))
        for start, end in reversed([*pairwise(self.sizes)]):
            visits[:start] += np.bincount(self.shorter[start:end], visits[start:end], start)
        return visits

    def _gains(self, rewards: Floats) -> Floats:
        """What a walk collects on coming to a stretch: the rewards of all that end with it."""
        gains = rewards.copy()
        for start, end in pairwise(self.sizes):
            gains[start:end] += gains[self.shorter[start:end]]
        return gains

    @cached_property
    def _steps(self) -> csr_array:
        row, turn = np.nonzero(np.c_[self.onward != ENDED, np.ones(len(self.onward), bool)])
        column = np.c_[self.onward, np.full(len(self.onward), ENDED, np.int32)][row, turn]
        shape = (len(self.onward),) * 2
        return csr_array((np.ones(len(row)), (row.astype(np.int32), column)), shape=shape)


def _shares(odds: Floats) -> Floats:
    return odds / (odds.sum() or 1)
