"""Trips that reproduce counts, and are otherwise as like a prior matrix as they can be.

    minimise   the sum of T log(T / prior) - T over pairs of places
             + the sum of (modelled - counted)^2 / (2 x TRUST x counted) over counts

This is the entropy model of Van Zuylen and Willumsen (1980), with counts that may be wrong.
Modelled counts are linear in the trips, so its dual is smooth and convex, with one unknown a count.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from transitopt.models.arrays import Floats
from transitopt.models.service.market import TravelMarket, in_blocks
from transitopt.models.service.strategies import Strategies, Timetabled

TRUST = 0.03
"""A count is missed by this share before its trips are multiplied by e."""
MOST_ROUNDS = 120
_STEEPEST = 12.0


class Fitter:
    """A `counting` has a row a count, and columns for boarding and then alighting at each call."""

    def __init__(self, market: TravelMarket, lines: Timetabled) -> None:
        self.prior, self._trips = (
            market.demand,
            market.trips_to(np.arange(len(market.demand))),
        )
        self._strategies = Strategies(market, self._trips, lines)

    def at_calls(self, trips: Floats) -> Floats:
        flows = self._strategies.flows(in_blocks(trips))
        return np.r_[flows.boarding, flows.alighting]

    def scaled(self, counting: csr_array, counts: Floats) -> Floats:
        """The prior, with the total of the counts."""
        return self.prior * counts.sum() / ((counting @ self.at_calls(self.prior)).sum() or np.inf)

    def fitted(self, counting: csr_array, counts: Floats, both_ways: bool) -> Floats:
        """With `both_ways`, a pair of places has as many trips each way."""
        prior = self.scaled(counting, counts)
        prior = (prior + prior.T) / 2 if both_ways else prior
        variance = TRUST * (counts + counts.mean() / 20)
        unit = 1 / np.sqrt(np.maximum(counts, counting @ self.at_calls(prior)) + variance)

        def trips_at(prices: Floats) -> Floats:
            sums = self._trips.matrix(self._strategies.along(*np.split(counting.T @ prices, 2)))
            sums = (sums + sums.T) / 2 if both_ways else sums
            return prior * np.exp(sums.clip(max=_STEEPEST), dtype=float)

        def dual(scaled: Floats) -> tuple[float, Floats]:
            trips = trips_at(prices := unit * scaled)
            value = trips.sum() - prices @ counts + variance @ prices**2 / 2
            return value, unit * (counting @ self.at_calls(trips) - counts + variance * prices)

        options = {"maxiter": MOST_ROUNDS, "ftol": 1e-6}
        return trips_at(
            unit * minimize(dual, 0 * unit, jac=True, method="L-BFGS-B", options=options).x
        )
