"""One run's surrogates of a user's objectives, as the routing moves use them."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Flags, Floats
from transitopt.models.routing.observations import Timed
from transitopt.models.routing.pair_weights import Pairs
from transitopt.models.routing.surrogate import Surrogate, Weights
from transitopt.operators import drawn_shares
from transitopt.operators.routing.walker import Genome, RouteSpace

CHECKED_EVERY = 8
"""Of the designs that a search scores, surrogates that have proved exact see one in so many."""


class Surrogates:
    """A surrogate for each objective of a problem, in their order."""

    def __init__(self, space: RouteSpace, needed: Flags, objectives: int) -> None:
        self.space = space
        pairs = Pairs(space.streets, space.paths.city.trips, needed)
        self.each = [
            Surrogate(space.streets, pairs, space.ticks_per_min) for _ in range(objectives)
        ]
        self._last: tuple[Genome, Timed, Sequence[float]] | None = None
        self._offered = 0

    @property
    def has_news(self) -> bool:
        """Whether a fit has shown an objective to be other than its built-in name says."""
        return any(one.is_fitted and not one.is_as_presumed for one in self.each)

    @property
    def unexplained(self) -> float:
        """The share of the variance that the worst of the surrogates misses."""
        return max(surrogate.unexplained for surrogate in self.each)

    @property
    def of_route_time(self) -> list[int]:
        """The positions of the objectives that rise and fall exactly with the route time."""
        return [k for k, surrogate in enumerate(self.each) if surrogate.is_route_time]

    @property
    def of_travel(self) -> list[int]:
        """The positions of the other objectives."""
        return [k for k, surrogate in enumerate(self.each) if not surrogate.is_route_time]

    def learn(self, genome: Genome, objectives: Sequence[float]) -> None:
        """Note how a design's objectives differ from those of the one that was given before it."""
        self._offered += 1
        is_settled = all(surrogate.is_exact and surrogate.is_fitted for surrogate in self.each)
        if is_settled and self._offered % CHECKED_EVERY:
            return
        walker = self.space.walker
        if (self._last and genome == self._last[0]) or walker.load(genome):
            return
        totals = walker.totals()
        if totals.gaps:
            return
        timed = Timed(walker.times.direct.copy(), walker.times.via.copy(), totals.route_ticks)
        if self._last:
            self.observe(self._last[1], timed, np.subtract(objectives, self._last[2]).tolist())
            self.fit_if_due()
        self._last = genome, timed, objectives

    def observe(self, before: Timed, after: Timed, changes: Sequence[float]) -> None:
        """Note by how much each objective rose from one design to another."""
        for surrogate, change in zip(self.each, changes, strict=True):
            surrogate.observe(before, after, change)

    def fit_if_due(self) -> None:
        for surrogate in self.each:
            surrogate.fit_if_due()

    def prices(self, shares: Floats) -> Floats:
        """Return multiples of some `shares` under which the objectives add up to minutes.

        A usual move then changes their sum by about as much as it changes the mean travel time.
        """
        return shares / self._usual(shares)

    def weights(self, prices: Floats) -> Weights:
        """Return the model of a priced sum of the objectives, in the ticks of all trips."""
        table = np.zeros(self.space.streets.trips.shape)
        per_route_tick = 0.0
        aversion = 0.0
        for price, surrogate in zip(prices.tolist(), self.each, strict=True):
            scale = price * self.space.trip_ticks_per_min
            table += scale * surrogate.weights.per_trip_tick
            per_route_tick += scale * surrogate.weights.per_route_tick
            aversion += price * surrogate.unit * surrogate.weights.aversion
        return Weights(
            table.astype(np.float32), per_route_tick, round(aversion / self._usual(prices))
        )

    def error(self, prices: Floats) -> float:
        """Return the typical error of that model on one move, in minutes."""
        return float(np.linalg.norm(prices * [surrogate.error for surrogate in self.each]))

    def drawn(self, rng: Generator) -> tuple[Weights, int]:
        """Return the model of a random mix of the objectives, and for how many moves to trust it.

        Route time is left out, since a walk prices that for itself.
        """
        mixed = self.of_travel
        shares = np.zeros(len(self.each))
        shares[mixed] = drawn_shares(len(mixed), rng)
        unexplained = float(shares @ [surrogate.unexplained for surrogate in self.each])
        units = [surrogate.unit for surrogate in self.each]
        moves = (1 / max(unexplained, 1e-3)) ** rng.uniform(1, 4)
        return self.weights(self.prices(shares / units)), int(moves)

    def _usual(self, prices: Floats) -> float:
        """What a priced sum changes by, when the mean travel time changes by a minute."""
        return float(prices @ [surrogate.unit for surrogate in self.each])
