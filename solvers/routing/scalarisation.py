"""A weighted sum of a user's objectives: its surrogate for the kernel, and its true value."""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.routing.observations import Timed
from transitopt.models.routing.tick_times import TripTimes
from transitopt.operators.routing.surrogates import Surrogates
from transitopt.problems.score import WORST

TIE_BREAK = 0.1
"""Where a move leaves the objectives as they are, this share of the surrogate's opinion counts."""
MEMORY = 0.999
"""The share of its count of ties that a scalarisation keeps from one move to the next."""


class Position(NamedTuple):
    """A design that the user's code has scored."""

    objectives: tuple[float, ...]
    route_ticks: int
    trip_ticks: float
    """The sum of its times under the surrogate's weights."""


class Scalarisation:
    """Says by how much the kernel has misjudged a move, and teaches the surrogates as it does so.

    `prices` turn each objective into minutes of mean travel time, so that a walk can treat their
    sum as it treats those.
    """

    def __init__(self, surrogates: Surrogates, prices: Floats) -> None:
        self.surrogates = surrogates
        self.prices = prices
        self.weights = surrogates.weights(prices)
        self.ties = 0.0
        """The share of recent moves that left the sum as it was."""
        self._fits = self._fits_by_now()

    @property
    def surrogate_error(self) -> float:
        """The minutes by which the surrogates typically misjudge a move."""
        return self.surrogates.error(self.prices)

    def renewed(self) -> bool:
        """Fit the surrogates if that is due, and return whether the weights have changed."""
        self.surrogates.fit_if_due()
        former = self._fits
        self._fits = self._fits_by_now()
        if all(old is new for old, new in zip(former, self._fits, strict=True)):
            return False
        self.weights = self.surrogates.weights(self.prices)
        return True

    def minutes(self, objectives: tuple[float, ...]) -> float:
        """Return the priced sum."""
        return float(self.prices @ objectives)

    def misjudged(self, old: Position, new: Position, times: TripTimes) -> float:
        """Return the minutes that a move truly adds, less those that the kernel thinks it does.

        `times` has the old design's times, and as its tried ones those of the new.
        """
        changes = np.subtract(new.objectives, old.objectives)
        if np.abs(changes).max() < WORST / 1e3:
            before = Timed(times.direct, times.via, old.route_ticks)
            after = Timed(times.tried_direct, times.tried_via, new.route_ticks)
            self.surrogates.observe(before, after, changes.tolist())
        ticks = new.trip_ticks - old.trip_ticks
        ticks += self.weights.per_route_tick * (new.route_ticks - old.route_ticks)
        thought = ticks / self.surrogates.space.trip_ticks_per_min
        true = float(self.prices @ changes)
        self.ties = MEMORY * self.ties + (1 - MEMORY) * (true == 0)
        return (true or TIE_BREAK * thought - 1e-12) - thought

    def _fits_by_now(self) -> list[object]:
        return [surrogate.weights for surrogate in self.surrogates.each]
