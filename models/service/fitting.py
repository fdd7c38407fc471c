"""Trips that reproduce counts, and are otherwise as like a prior matrix as they can be.

    minimise   the sum of T log(T / prior) - T over pairs of places
             + the sum of (modelled - counted)^2 / (2 x TRUST x counted) over counts

This is the entropy model of Van Zuylen and Willumsen (1980), with counts that may be wrong.
Modelled counts are linear in the trips, so its dual is smooth and convex, with one unknown a count.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, diags_array, hstack
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.strategies import Strategies, Timetabled

TRUST = 0.005
"""A count is missed by this share before its trips are multiplied by e. A campus or a station may
need a thousand times the trips of a prior that knows only residents. At 0.03, those lose a fifth of
their counts, and withheld counts are predicted no better."""
MOST_ROUNDS = (15, 100)
"""Of the two stages. After the first, the flows are near enough to tell the dual's curvature."""
NEIGHBOURS = WIDTH
"""The destinations of one catchment: as many as the kernels take at once."""
_STEEPEST = 12.0


class Catchment(NamedTuple):
    """The trips by bus to a few neighbouring places, on just the runs that they use.

    Without the other runs, a round of the fit takes time in proportion to a region's size, and
    not to its square.
    """

    strategies: Strategies
    calls: Ints
    """The position of each of their calls among those of all lines."""
    cells: Ints
    """The position of each trip in the flattened tables of `strategies`."""
    pairs: Ints
    """The position of each trip in the flattened matrix of all places."""


class Fitter:
    """A `counting` has a row a count, and columns for boarding and then alighting at each call."""

    def __init__(self, market: TravelMarket, lines: Timetabled) -> None:
        self.prior = market.demand
        self._call_count = len(lines.rides.stop)
        self._catchments = list(_catchments(market, lines))
        self._pairs = np.concatenate([np.zeros(0, int), *(c.pairs for c in self._catchments)])
        self._splits = np.cumsum([len(catchment.pairs) for catchment in self._catchments])[:-1]

    def at_calls(self, trips: Floats) -> Floats:
        """Return the passengers of a matrix who board, and then those who alight, at each call."""
        return self._loaded(trips.take(self._pairs))

    def scaled(self, counting: csr_array, counts: Floats) -> Floats:
        """Return the prior, with the total of the counts."""
        return self.prior * counts.sum() / ((counting @ self.at_calls(self.prior)).sum() or np.inf)

    def fitted(
        self,
        counting: csr_array,
        counts: Floats,
        both_ways: bool,
        stages: Sequence[int] = MOST_ROUNDS,
        start: Floats | None = None,
    ) -> Floats:
        """Return the matrix. With `both_ways`, a pair of places has as many trips each way.

        `stages` has the most rounds of each stage of the descent. A `start` takes the place of the
        scaled prior, and has trips only where that has any.
        """
        matrix = self.scaled(counting, counts) if start is None else start.copy()
        if both_ways:
            matrix = (matrix + matrix.T) / 2
        variance = TRUST * (counts + counts.mean() / 20)
        prior = matrix.take(self._pairs)
        backs, back = self._ways_back()
        # A way back that is not ridden still has the trips of the way there.
        weight = 1 + both_ways * (back == len(prior))

        def trips_at(prices: Floats) -> Floats:
            sums = self._summed(counting.T @ prices)
            if both_ways:
                sums = (sums + np.append(sums, 0)[back]) / 2
            return prior * np.exp(sums.clip(max=_STEEPEST), dtype=float)

        def dual(prices: Floats) -> tuple[float, Floats]:
            trips = trips_at(prices)
            value = (weight * trips).sum() - prices @ counts + variance @ prices**2 / 2
            return value, counting @ self._loaded(trips) - counts + variance * prices

        prices: Floats = np.zeros(len(counts))
        trips = prior
        for rounds in stages:
            root = _root_of_curvature(counting, counts, variance, self._loaded(trips))
            prices = _descended(dual, prices, root, rounds)
            trips = trips_at(prices)
        matrix.put(self._pairs, trips)
        if both_ways:
            matrix.put(backs, trips)
        return matrix

    def _ways_back(self) -> tuple[Ints, Ints]:
        """Return each ridden trip's way back: in the flattened matrix, and among the ridden.

        One that is not ridden stands just after the last that is.
        """
        size = len(self.prior)
        origins, ends = np.divmod(self._pairs, size)
        backs = ends * size + origins
        position = np.full(size * size, len(backs), np.int32)
        position[self._pairs] = np.arange(len(backs))
        return backs, position[backs]

    def _loaded(self, trips: Floats) -> Floats:
        """Return `at_calls` for the ridden trips."""
        at_calls = np.zeros((2, self._call_count))
        for catchment, some in zip(self._catchments, np.split(trips, self._splits), strict=False):
            table = np.zeros_like(catchment.strategies.costs)
            table.put(catchment.cells, some)
            flows = catchment.strategies.flows(table)
            at_calls[:, catchment.calls] += flows.boarding, flows.alighting
        return at_calls.ravel()

    def _summed(self, values: Floats) -> Floats:
        """Return each ridden trip's expected sum of values that are laid out as `at_calls`."""
        values = values.reshape(2, -1)
        return np.concatenate(
            [c.strategies.along(*values[:, c.calls]).take(c.cells) for c in self._catchments]
        )


def _root_of_curvature(
    counting: csr_array, counts: Floats, variance: Floats, at_calls: Floats
) -> csr_array:
    """Return a matrix that, times its transpose, is roughly the dual's Hessian.

    It knows that counts at one merged stop see the same passengers, which is what makes a plain
    descent slow. A call's passengers are raised to what its counts say, and half of each belongs
    to the way back.
    """
    modelled = counting.T @ (counting @ at_calls)
    growth = (counting.T @ counts / modelled.clip(1e-9)).clip(1, 1000)
    at_counts = counting @ diags_array(np.sqrt(growth * at_calls.clip(0) / 2))
    return hstack([at_counts, diags_array(np.sqrt(variance))], format="csr")


def _descended(
    function: Callable[[Floats], tuple[float, Floats]], start: Floats, root: csr_array, rounds: int
) -> Floats:
    """Return the minimum by L-BFGS, in variables in which `root @ root.T` has no steep side."""
    curvature = (root @ root.T).tocsc()
    # Some releases of SuperLU refuse 64-bit indices.
    curvature.indices = curvature.indices.astype(np.int32)
    curvature.indptr = curvature.indptr.astype(np.int32)
    divided = splu(curvature).solve

    def in_steps(steps: Floats) -> tuple[float, Floats]:
        value, slopes = function(start + divided(root @ steps))
        return value, root.T @ divided(slopes)

    options = {"maxiter": rounds, "ftol": 1e-6}
    found = minimize(
        in_steps, np.zeros(root.shape[1]), jac=True, method="L-BFGS-B", options=options
    )
    return start + divided(root @ found.x)


def _catchments(market: TravelMarket, lines: Timetabled) -> Iterator[Catchment]:
    size = len(market.demand)
    # A tree lists neighbours side by side.
    order = np.arange(size) if market.xy is None else KDTree(market.xy, leafsize=4).indices
    run_sizes = np.diff(lines.rides.start)
    for first in range(0, size, NEIGHBOURS):
        ends = order[first : first + NEIGHBOURS]
        strategies = Strategies(market, market.trips_to(ends), lines)
        is_ridden = strategies.by_bus
        is_ridden[0, :, : len(ends)] &= market.demand[:, ends] + market.demand[ends].T > 0
        is_ridden[0, :, len(ends) :] = False
        places = np.flatnonzero(is_ridden[0].any(axis=1))
        if not len(places):
            continue
        aboard = strategies.flows(is_ridden.astype(np.float32)).aboard
        is_used = np.add.reduceat(aboard, lines.rides.start[:-1]) > 0
        row, lane = np.nonzero(is_ridden[0, places])
        yield Catchment(
            strategies.cut_to(places, is_used),
            calls=np.flatnonzero(np.repeat(is_used, run_sizes)),
            cells=row * WIDTH + lane,
            pairs=places[row] * size + ends[lane],
        )
