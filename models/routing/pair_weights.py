"""A weight for each pair of stops, by ridge regression on changes of their travel times."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from transitopt.models.arrays import Flags, Floats
from transitopt.models.routing.streets import Streets, in_blocks

ANY_PAIR = 0.3
"""How much a pair without trips is expected to matter, beside one with the mean number."""
TERMS_PER_PAIR = 3
"""A pair's weight is the sum of a term of its own and one for each of its stops."""
ITERATIONS = 12
"""Of conjugate gradients in one fit. Few will do, since each fit goes on from the last."""


class Pairs:
    """The pairs of stops that get weights. With equal times both ways, i-j stands for j-i too.

    Attributes
    ----------
    trips
        Those of each pair.
    at
        The number of the pair in each cell of a kernel's table, or -1.
    prior
        The spread that each pair's weight is expected to have.
    """

    def __init__(self, streets: Streets, trips: Floats, needed: Flags) -> None:
        self.stops = len(trips)
        is_pair = np.outer(needed, needed) & ~np.eye(self.stops, dtype=bool)
        if (streets.link_ticks == streets.link_ticks.T).all():
            is_pair = np.triu(is_pair)
            trips = trips + trips.T
        self.ends = np.nonzero(is_pair)
        self.trips = trips[self.ends].astype(float)
        numbers = np.zeros((self.stops, self.stops))
        numbers[self.ends] = 1 + np.arange(len(self.trips))
        self.at = in_blocks(numbers).astype(np.int32) - 1
        self.prior = self.trips / self.trips.mean() + ANY_PAIR

    def __len__(self) -> int:
        return len(self.trips)

    def in_blocks(self, weights: Floats) -> Floats:
        """Return a weight for each pair as a table for the kernels."""
        return np.append(weights, 0)[self.at]

    def sizes(self, pair_ticks: csr_array) -> Floats:
        """Return the size of each of some changes, by how much it is expected to matter."""
        return np.sqrt(pair_ticks.power(2) @ np.square(self.prior, dtype=np.float32))

    def by_stop(self, values: Floats) -> Floats:
        """Return the sum for each stop of a value for each of its pairs."""
        first, second = self.ends
        sums = np.bincount(first, values, self.stops) + np.bincount(second, values, self.stops)
        return sums.astype(float)


class PairWeights:
    """The regression. Its terms are one for each pair and then one for each stop."""

    def __init__(self, pairs: Pairs) -> None:
        self.pairs = pairs
        self._terms: Floats = np.zeros(len(pairs) + pairs.stops)

    @property
    def weights(self) -> Floats:
        """For each pair, what one more tick adds to the objective."""
        return self._spread(self._terms)

    def fit(
        self, pair_ticks: csr_array, scales: Floats, beside: Floats, wanted: Floats, noise: float
    ) -> Floats:
        """Fit the weights together with some other columns, and return the coefficients of those.

        Parameters
        ----------
        pair_ticks
            With a row for each change, and a column for each pair.
        scales
            A factor on each row. `beside` and `wanted` have it already.
        beside
            The other columns. Their coefficients are not damped.
        wanted
            The objective's change in each row.
        noise
            The share of what those columns miss that the weights cannot explain either.
        """
        pairs = self.pairs
        norms = np.linalg.norm(beside, axis=0) + 1e-300
        solving = np.linalg.pinv(beside / norms) / norms[:, None]

        def predicted(terms: Floats) -> Floats:
            return scales * (pair_ticks @ self._spread(terms).astype(np.float32))

        def gradient(missed: Floats) -> Floats:
            rest = missed - beside @ (solving @ missed)
            by_pair = pairs.prior * (pair_ticks.T @ (scales * rest).astype(np.float32))
            return np.concatenate([by_pair, pairs.by_stop(by_pair)])

        squares = pairs.prior**2 * (pair_ticks.power(2).T @ np.square(scales, dtype=np.float32))
        damping = TERMS_PER_PAIR * squares.sum() / len(wanted) * noise / (1 - noise) + 1e-300
        diagonal = np.concatenate([squares, TERMS_PER_PAIR * pairs.by_stop(squares)]) + damping
        shape = len(diagonal), len(diagonal)
        normal = LinearOperator(shape, lambda x: gradient(predicted(x)) + damping * x, dtype=float)
        preconditioner = LinearOperator(shape, lambda x: x / diagonal, dtype=float)
        self._terms, _ = cg(
            normal, gradient(wanted), self._terms, maxiter=ITERATIONS, M=preconditioner
        )
        return solving @ (wanted - predicted(self._terms))

    def _spread(self, terms: Floats) -> Floats:
        of_pairs, of_stops = np.split(terms, [len(self.pairs)])
        first, second = self.pairs.ends
        return self.pairs.prior * (of_pairs + of_stops[first] + of_stops[second])
