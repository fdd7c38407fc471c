"""Other objectives for a walk that has found no feasible design, and whose violation shows no way.

A rule on a largest value, say, eases only when many routes have changed, which the walk's own
objective may never favour.
"""

import math
from collections.abc import Callable

import numpy as np

from transitopt.models.arrays import Floats

TieBreak = Callable[[Floats, Floats], float]
"""A cost in temperatures, from each route's stops and its length in mean segments."""

PATIENCE = 15
"""Moves for each route within which the violation should shrink by `PROGRESS`."""
PROGRESS = 0.1
MEMORY = 0.98


def _largest(values: Floats, power: int = 8) -> float:
    """Falls by about 3 when one of the largest values falls by 1."""
    return 3 * len(values) * float(np.mean(values**power)) ** (1 / power)


TIE_BREAKS: tuple[TieBreak, ...] = (
    lambda stops, _: _largest(stops),
    lambda _, segments: _largest(segments),
    lambda stops, _: -_largest(stops, -8),
    lambda _, segments: 4 * segments.sum(),
    lambda *_: 0.0,
)
"""Trim the longest routes, by stops or by length; extend the shortest; run little; or drift."""


class WaysOut:
    """Tries each other objective for as long as it helps, with the walk's own in between."""

    def __init__(self, routes: int) -> None:
        self._patience: float = PATIENCE * routes
        self._turns = self._idle = 0
        self._to_beat = math.inf
        self._ties = 0.0

    @property
    def tie_break(self) -> TieBreak | None:
        """With one, less violation always wins, and it decides between equal ones."""
        return TIE_BREAKS[self._turns // 2 % len(TIE_BREAKS)] if self._turns % 2 else None

    def watch(self, violation: float, tie: bool) -> None:
        """Call it for each move, with the walk's violation and whether the move would leave it."""
        self._ties = MEMORY * self._ties + (1 - MEMORY) * tie
        self._idle += 1
        if violation < self._to_beat:
            self._to_beat = (1 - PROGRESS) * violation
            self._idle = 0
        if self._idle > self._patience and (self.tie_break or self._ties > 0.5):
            self._turns, self._idle, self._patience = self._turns + 1, 0, 1.1 * self._patience
