"""One run's surrogates of a user's objectives, as the moves of `service` use them."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.service.jobs import Jobs
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.strategies import Timetabled, expected_costs
from transitopt.models.service.surrogate import Changes, Surrogate
from transitopt.models.service.weightings import Weightings
from transitopt.operators import draw
from transitopt.operators.service.lines import Lines, ServiceSpace

MOST_DESIGNS = 300
"""Older ones are forgotten, so that the fit follows an objective that is not linear."""
GROWTH = 0.25
"""The fit is renewed when the designs that it knows have grown by this share."""
DESIGNS_PER_SKIP, SKIPPED_IF_EXACT = 30, 15
"""Learning from a design costs an assignment. So after each it skips some: one for every so many
that it knows, or so many if it has proved exact."""
CONVINCING = 4
"""The designs after which a fit that is exact is no longer put down to chance."""


class KnownSurrogate:
    """That of an objective for which it is known whose minutes count, so that nothing is learnt."""

    def __init__(self, market: TravelMarket) -> None:
        self._market = market

    def learn(self, genome: Lines, objectives: Sequence[float]) -> None:
        """Do nothing."""

    def drawn(self, space: ServiceSpace, rng: Generator) -> tuple[ServiceSpace, float]:
        """Return a space that steers for the objective, in which to make a whole burst."""
        return space.steered_by(self._market), 1.0


class Surrogates:
    """A surrogate for each objective that may depend on the journeys.

    `aimed` are the positions of those among all objectives. `demands` and `attributes` are what
    `Weightings` takes, and `jobs` gives the built-in metrics of access, if the city has any.
    """

    def __init__(
        self,
        space: ServiceSpace,
        aimed: Sequence[int],
        demands: Sequence[Floats],
        attributes: Mapping[str, Floats],
        jobs: Jobs | None,
    ) -> None:
        self.space = space
        self.aimed = aimed
        self.each = [Surrogate(space.model.market, jobs) for _ in aimed]
        self._candidates = demands, attributes
        self._jobs = jobs
        self._may_be_access = jobs is not None
        self._weightings: Weightings | None = None
        self._designs: deque[tuple[Floats, ...]] = deque(maxlen=MOST_DESIGNS)
        self._seen: deque[Lines] = deque(maxlen=8)
        self._to_skip = 0
        self._unfitted = 0

    def learn(self, genome: Lines, objectives: Sequence[float]) -> None:
        """Note a design's objectives beside its weighted minutes, and fit again if that is due."""
        if genome in self._seen:
            return
        self._seen.append(genome)
        if self._to_skip:
            self._to_skip -= 1
            return
        model = self.space.model
        routes = self.space.decode(genome)
        trips = model.market.trips
        lines = model.lines(routes)
        minutes = trips.matrix(expected_costs(model.market, trips, lines))
        if not self._weightings:
            self._weightings = Weightings(model.market, *self._candidates, minutes)
        sums = self._weightings.sums(minutes)
        if self._designs and np.array_equal(sums.by_place, self._designs[-1][1]):
            return
        usage = model.usage(routes)
        resources = np.array([usage.fleet, usage.hours, usage.km])
        self._designs.append(
            (*sums, self._access(lines), resources, np.array(objectives)[self.aimed])
        )
        self._unfitted += 1
        if len(self._designs) > 2 and self._unfitted >= GROWTH * len(self._designs):
            self._fit(self._weightings)
        is_exact = all(one.is_exact for one in self.each) and len(self._designs) >= CONVINCING
        self._to_skip = SKIPPED_IF_EXACT if is_exact else len(self._designs) // DESIGNS_PER_SKIP

    def drawn(self, space: ServiceSpace, rng: Generator) -> tuple[ServiceSpace, float]:
        """Return a space that steers for one objective, and the share of a burst to make there."""
        shares = np.array([surrogate.explained for surrogate in self.each]) ** 2
        chosen = draw(shares, rng) if np.count_nonzero(shares) > 1 else int(shares.argmax())
        market = self.each[chosen].market
        return space if market is space.market else space.steered_by(market), shares[chosen]

    def _access(self, lines: Timetabled) -> Floats:
        """It takes another assignment, so it is left out once no objective has proved to be it."""
        if not self._jobs:
            return np.zeros(0)
        if not self._may_be_access:
            return np.zeros(len(self._jobs.labels))
        return -np.array([*self._jobs.reachable(lines).values()])

    def _fit(self, weightings: Weightings) -> None:
        self._unfitted = 0
        *changes, objectives = (np.diff(rows, axis=0) for rows in zip(*self._designs, strict=True))
        for surrogate, objective in zip(self.each, objectives.T, strict=True):
            surrogate.fit(weightings, Changes(*changes), objective)
        is_access = any(surrogate.is_access for surrogate in self.each)
        is_travel = all(surrogate.is_exact for surrogate in self.each)
        self._may_be_access &= is_access or (is_travel and len(self._designs) < CONVINCING)
