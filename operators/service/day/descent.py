"""A burst of local search through all the periods."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.random import Generator

from transitopt.models.kernels.cores import begun
from transitopt.operators import draw, pick
from transitopt.operators.service.agency_lines import CREDIT_SPREAD
from transitopt.operators.service.day.allocation import loads_of
from transitopt.operators.service.day.lines import DayNetwork
from transitopt.operators.service.day.moves import cover, moves_for
from transitopt.operators.service.day.screen import DayScreen
from transitopt.operators.service.day.space import DaySpace
from transitopt.operators.service.descent import (
    MENDINGS,
    AgencyDescent,
    Excess,
    Trial,
    moves_in_a_burst,
)
from transitopt.operators.service.surrogates import Surrogates

TRIALS_PER_THREAD = 3


def descend(
    space: DaySpace,
    network: DayNetwork,
    rng: Generator,
    excess: Excess | None = None,
    surrogate: Surrogates | None = None,
) -> DayNetwork:
    """Try many moves within the budget, and keep each that saves time over all the periods.

    The arguments are those of the `descend` of one window.
    """
    share = 1.0
    if surrogate:
        space, share = surrogate.drawn(space, rng)  # type: ignore[assignment]
    moves = moves_in_a_burst(space)
    if share * max(len(network), moves) < 1 and share < 1:
        return pick(moves_for(space), rng)(space, network, rng)
    return _DayDescent(space, network, rng, excess).after(moves, share)  # type: ignore[arg-type, return-value]


class _DayDescent(AgencyDescent):
    space: DaySpace
    screen: Any

    def _prepare(self, network: Any) -> None:
        space, rng = self.space, self.rng
        self.moves = moves_for(space)  # type: ignore[assignment]
        self.screen = DayScreen(space, space.model.trip_shares, rng)
        worth = loads_of(space, network)[0].sum() * rng.lognormal(0, CREDIT_SPREAD)
        self.price_of = space.budget.pricing(network, worth)
        self.best = None  # type: ignore[assignment]

    def _filled(self, found: Any, start: Any) -> Any:
        return self.space.allocated(found, self.space.spendable(start))

    def _trial(self, network: Any, price: float) -> Trial:
        viewed = self.screen.viewed(network, self.best and self.best.rides, self.rng)
        lost = [period.lost for period in viewed.periods]
        breaks = sum(lost) + (self.excess(network) if self.excess else 0)
        return Trial(network, viewed, max(lost), breaks, price)

    def _timing(self, trials: list[Trial], on_threads: bool = False) -> Iterator[Any]:
        networks = [trial.rides for trial in trials]
        limits = list(map(self._limits, trials))
        parts = [slice(k, k + TRIALS_PER_THREAD) for k in range(0, len(trials), TRIALS_PER_THREAD)]
        minutes = begun(lambda k: self.screen.minutes(networks[k], limits[k]), parts, on_threads)
        timed = zip(trials, chain.from_iterable(minutes), strict=True)
        return ((trial, each * trial.price) for trial, each in timed)

    def _stranded(self, trial: Any) -> float:
        """The trips that have no stop at one end, beyond those that may be unserved."""
        beyond = 0.0
        for space, period in zip(self.space.periods, trial.rides.periods, strict=True):
            stranded = space.model.market.stranded(period.lines.rides.stop)
            beyond += max(stranded - space.limits.unserved_trips, 0)
        return beyond

    def _most_stranded(self) -> float:
        return self._stranded(self.best) + 1e-6

    def _covering(self, network: Any) -> Any:
        trial = self._trial(network, math.inf)
        for _ in range(MENDINGS):
            lost = np.array([period.lost for period in trial.rides.periods])  # type: ignore[attr-defined]
            if not lost.any():
                break
            moved = cover(self.space, network, draw(lost, self.rng), self.rng)
            if moved is not network:
                mended = self._trial(self._settled(moved, network), math.inf)  # type: ignore[arg-type]
                if mended.breaks < trial.breaks:
                    trial = mended
                    network = mended.network
        return network


def rebalance(space: DaySpace, network: DayNetwork, rng: Generator) -> DayNetwork:
    """Take some hours from where they save least waiting, and spend them where they save most."""
    hours = sum(line.buses for line in network)
    lean = space.allocated(network, hours * rng.uniform(0.9, 0.99))
    return space.allocated(lean, space.spendable(network))  # type: ignore[arg-type]
