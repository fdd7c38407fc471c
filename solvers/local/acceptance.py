"""Acceptance criteria: by how much a new design may be worse than the present one, and be taken.

A criterion is any function `accept(state, rng)` that returns that margin. It keeps nothing from one
call to the next, so one criterion can serve many runs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from numpy.random import Generator

from transitopt.models.settings import LARGE, Options, setting


class WalkState(NamedTuple):
    """What an acceptance criterion is told. With several objectives, it is of their weighted sum.

    Attributes
    ----------
    progress
        The share of the budget that is used, from 0 to 1.
    typical
        By how much a worse design is typically worse, in the objective's units.
    above_best
        By how much the present design is worse than the best one so far, in the same units.
    """

    progress: float
    typical: float
    above_best: float


Accept = Callable[[WalkState, Generator], float]


class Metropolis(Options):
    """The criterion of simulated annealing (Kirkpatrick et al. 1983), with geometric cooling."""

    start_temperature: float = setting(0.15, gt=0, le=LARGE)
    """First temperature, as a share of the typical worsening."""
    end_temperature: float = setting(0.003, gt=0, le=LARGE)
    """Last temperature, as a share of the typical worsening."""

    def __call__(self, state: WalkState, rng: Generator) -> float:
        cooling = self.end_temperature / self.start_temperature
        temperature = self.start_temperature * cooling**state.progress
        return temperature * state.typical * rng.exponential()


class RecordToRecord(Options):
    """Take any design that is near the best one so far (Dueck 1993)."""

    deviation: float = setting(1.0, ge=0, le=LARGE)
    """How near at first, in typical worsenings. It falls evenly to zero by the end of the run."""

    def __call__(self, state: WalkState, rng: Generator) -> float:
        return max(self.deviation * (1 - state.progress) * state.typical - state.above_best, 0.0)


class HillClimbing(Options):
    """Take no design that is worse."""

    def __call__(self, state: WalkState, rng: Generator) -> float:
        return 0.0


@dataclass(frozen=True)
class AfterRandomWalk:
    """Take every design for a first `share` of the run, and then follow another criterion."""

    share: float
    accept: Accept

    def __call__(self, state: WalkState, rng: Generator) -> float:
        # The progress is 0 without a budget, and between two designs that break the limits.
        return math.inf if 0 < state.progress < self.share else self.accept(state, rng)
