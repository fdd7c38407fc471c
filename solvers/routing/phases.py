"""Plans for a front: one cooling for each of many targets, from the best design for that target."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.operators import drawn_shares
from transitopt.operators.routing.surrogates import Surrogates
from transitopt.solvers.local.methods import ANNEALING
from transitopt.solvers.routing.callback_walker import CallbackWalker
from transitopt.solvers.routing.chain import CORRECTIONS, Chain, Work
from transitopt.solvers.routing.scalarisation import Scalarisation
from transitopt.solvers.search import Search

OVERCHARGE = 1.5
"""Going over a cap on route time costs this multiple of the most that it has gained so far."""


class Phase(NamedTuple):
    """A part of a plan, with a cooling for each target between two shares of uphill moves."""

    share: float
    """Of the plan's time."""
    targets: tuple[float, ...]
    """Places on the front, from 0 for the least route time found to 1 for the fastest design."""
    first_uphill: float
    last_uphill: float


def front_targets(count: int) -> tuple[float, ...]:
    """Return places on the front, closer together at the low route times where it is steep."""
    return tuple((step / count) ** 1.5 for step in range(count))


LEAST_ROUTE_TIME = -math.inf
"""The target of route time alone."""
LEAST_TRAVEL_TIME = math.inf
"""The target of travel time alone."""
ROUTE_TIME_PHASES = (Phase(1.0, (LEAST_ROUTE_TIME,), 0.06, 0.002),)
FRONT_PHASES = (
    Phase(0.3, (LEAST_TRAVEL_TIME, LEAST_ROUTE_TIME), 0.04, 0.001),
    Phase(0.4, front_targets(12)[::-1], 0.022, 0.001),
    Phase(0.3, front_targets(40), 0.008, 0.001),
)


class Phased(ABC):
    """The chains share out each phase's targets, and cool once for each."""

    def __init__(
        self, search: Search, chain: Chain, phases: tuple[Phase, ...], number: int, chains: int
    ) -> None:
        """It is the plan of chain `number`, among so many `chains`."""
        self.search = search
        self.chain = chain
        self.phases = phases
        self.number = number
        self.chains = chains
        self.cooling: tuple[Phase, float] | None = None
        self.temperature_factor = 1.0
        """A factor on the temperature at which each cooling starts."""
        search.began(chain.named(ANNEALING))

    def work(self, moves: int, pace: float, progress: float) -> Work:
        """Return the chain's work for a step of so many moves, and of `pace` of the plan's time."""
        for phase in self.phases:
            if progress < phase.share or phase is self.phases[-1]:
                break
            progress -= phase.share
        share, targets, first, last = phase
        turns = math.ceil(len(targets) / self.chains)
        turn, done = divmod(min(progress / share, 1 - 1e-9) * turns, 1)
        if self.cooling != (phase, turn):
            self.cooling = phase, turn
            place = (int(turn) * self.chains + self.number) % len(targets)
            self._start(targets[place], place)
            self.chain.temperature *= self.temperature_factor
        uphill = first * (last / first) ** done
        return partial(self.chain.run, moves, uphill, CORRECTIONS * pace * turns / share)

    @abstractmethod
    def _start(self, target: float, place: int) -> None:
        """Start the chain for a target, which has some `place` among those of its phase."""


class EpsilonConstraint(Phased):
    """The epsilon-constraint method: the least travel time under each of many caps on route time.

    That also reaches the parts of a front that no weighted sum does. `in_minutes` gives the travel
    times and the route times of the archive's points.
    """

    def __init__(
        self,
        search: Search,
        chain: Chain,
        phases: tuple[Phase, ...],
        in_minutes: Callable[[Floats], tuple[Floats, Floats]],
        number: int = 0,
        chains: int = 1,
    ) -> None:
        super().__init__(search, chain, phases, number, chains)
        self.in_minutes = in_minutes

    def _start(self, target: float, place: int) -> None:
        archive = self.search.archive
        rng = self.search.rng
        travel, length = self.in_minutes(archive.points)
        if target in (LEAST_ROUTE_TIME, LEAST_TRAVEL_TIME) or not archive.feasible:
            best = int((length if target == LEAST_ROUTE_TIME else travel).argmin())
            self.chain.start(
                archive.genomes[best],
                rng,
                target != LEAST_ROUTE_TIME,
                float(target == LEAST_ROUTE_TIME),
            )
            return
        cap = length.min() * ((length.max() + 1e-9) / (length.min() + 1e-9)) ** target
        best = int(np.where(length <= cap, travel, np.inf).argmin())
        gain = (travel[best] - travel) / np.maximum(length - cap, 0.03 * cap + 1e-9)
        self.chain.start(archive.genomes[best], rng, True, OVERCHARGE * gain.max(), cap)


class WeightedSums(Phased):
    """The least weighted sums of a user's objectives, each scaled to its range on the front.

    An end of the front stands for each objective alone, in turn. With over two objectives, the
    weights between the ends are drawn at random.
    """

    def __init__(
        self, search: Search, chain: Chain, phases: tuple[Phase, ...], surrogates: Surrogates
    ) -> None:
        ends = (LEAST_TRAVEL_TIME,) * len(surrogates.each)
        phases = tuple(
            p._replace(targets=ends) if LEAST_TRAVEL_TIME in p.targets else p for p in phases
        )
        super().__init__(search, chain, phases, 0, 1)
        self.surrogates = surrogates

    def _start(self, target: float, place: int) -> None:
        archive = self.search.archive
        shares = self._shares(target, place) / archive.spans
        walker = self.chain.walker
        assert isinstance(walker, CallbackWalker)
        walker.minimise(Scalarisation(self.surrogates, self.surrogates.prices(shares)))
        best = archive.best_under(shares)
        self.chain.start(archive.genomes[best], self.search.rng, True, per_route_min=0.0)

    def _shares(self, target: float, place: int) -> Floats:
        count = len(self.surrogates.each)
        if target == LEAST_TRAVEL_TIME:
            return np.eye(count)[place]
        if count > 2:
            return drawn_shares(count, self.search.rng)
        # The targets are spaced evenly again, and then closer at both ends.
        first = math.sin(math.pi / 2 * (0.02 + 0.98 * target ** (1 / 1.5))) ** 2
        return np.array([first, 1 - first])
