"""A burst of local search through all the periods."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from transitopt.operators import draw, pick
from transitopt.operators.service.agency_budget import has_many_lines
from transitopt.operators.service.day.balance import HourlyGains
from transitopt.operators.service.day.lines import DayNetwork, hours_of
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
from transitopt.operators.service.surrogates import KnownSurrogate, Surrogates

ROUGH_SHARE = 0.3
"""Of the bursts among few lines, those that use a rough screen. Among many all do, since an exact
one keeps overlapping lines for the sake of their timed transfers, and gains less by the clock."""
EMPHASIS_EXPONENTS = (0.5, 1.2)
"""A burst takes a power of the periods' emphasis from this range, as any one may overshoot."""
REFILLED_SHARE = 0.7
"""Of the bursts from a lean network, those that first spend the whole budget. It applies in a large
city whose hours are balanced, where a walk takes every design at first and would stay lean after
one cut."""
LINES_PER_BURST = 20
"""For each so many lines, a burst grows by that of one window. This pays for its full score."""


def descend(
    space: DaySpace,
    network: DayNetwork,
    rng: Generator,
    excess: Excess | None = None,
    surrogate: Surrogates | KnownSurrogate | None = None,
    gains: Callable[[DayNetwork], HourlyGains] | None = None,
) -> DayNetwork:
    """Try many moves within the budget, and keep each that saves time over all the periods.

    The arguments are those of the `descend` of one window. With what gives a network's `gains` by
    the clock, it favours the periods that gain least.
    """
    share = 1.0
    if surrogate:
        space, share = surrogate.drawn(space, rng)  # type: ignore[assignment]
    moves = round(moves_in_a_burst(space) * np.clip(len(network) / LINES_PER_BURST, 1, 4))
    if share * max(len(network), moves) < 1 and share < 1:
        return pick(moves_for(space), rng)(space, network, rng)
    is_lean = space.spendable(network) < math.inf  # type: ignore[arg-type]
    if gains and is_lean and has_many_lines(space.today) and rng.random() < REFILLED_SHARE:
        network = space.allocated(network, math.inf)
    hourly = gains(network) if gains else None
    if hourly:
        space = space.emphasising(hourly.emphasis() ** rng.uniform(*EMPHASIS_EXPONENTS))
    burst = _DayDescent(space, network, rng, excess, hourly)
    return burst.after(moves, share)  # type: ignore[return-value]


class _DayDescent(AgencyDescent):
    space: DaySpace
    screen: Any

    def __init__(
        self,
        space: DaySpace,
        network: Any,
        rng: Generator,
        excess: Excess | None,
        gains: HourlyGains | None,
    ) -> None:
        self._gains = gains
        super().__init__(space, network, rng, excess)

    def _prepare(self, network: Any) -> None:
        space = self.space
        rng = self.rng
        self.moves = moves_for(space)  # type: ignore[assignment]
        has_many = space.budget.has_small_steps(network)
        self.most_mended = 0 if has_many else self.most_mended  # It seldom pays among many.
        is_rough = rng.random() < ROUGH_SHARE or has_many
        self.screen = DayScreen(space, self._gains, is_rough, rng)
        self.price_of = space.pricing(network, rng)
        self.best = None  # type: ignore[assignment]

    def _filled(self, found: Any, start: Any) -> Any:
        return self.space.allocated(found, self.space.spendable(start))

    def _trial(self, network: Any, price: float) -> Trial:
        viewed = self.screen.viewed(network, self.best and self.best.rides, self.rng)
        lost = [period.lost for period in viewed.periods]
        lacking = sum(period.lacking for period in viewed.periods)
        breaks = sum(lost) + lacking + (self.excess(network) if self.excess else 0)
        return Trial(network, viewed, max(lost), breaks, price)

    def _for_screen(self, trial: Trial) -> Any:
        """Its screen has weighted the waits already, period by period."""
        return trial.rides

    def _timing(self, trials: list[Trial], may_use_threads: bool = False) -> Iterator[Any]:
        """It uses no threads: its kernels are so short that they would wait for the GIL."""
        limits = list(map(self._limits, trials))
        minutes = self.screen.minutes([trial.rides for trial in trials], limits)
        return ((trial, each * trial.price) for trial, each in zip(trials, minutes, strict=True))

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
    lean = space.allocated(network, hours_of(network) * rng.uniform(0.9, 0.99))
    return space.allocated(lean, space.spendable(network))  # type: ignore[arg-type]
