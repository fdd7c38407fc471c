"""Prices for broken rules, which let a walk pass through infeasible designs."""

import math
from collections.abc import Iterable, Mapping

ASTRAY_SHARE = 0.3
"""The share of its time that a walk should spend beyond a rule that tempts it."""
SWINGS = 300
"""In one run a price can rise by this many factors of e."""
FASTEST_RATE = 0.1
LOST_AFTER = 1.5
"""A walk is lost if its prices have risen by so many factors of e since it was last feasible."""
RANGE = math.exp(12)
"""How far a price may move from its first value, either way."""


class Penalties:
    """Each rule's price rises while the walk breaks it, and falls while it does not.

    So it settles where breaking the rule just pays, whatever the rule's units.
    """

    def __init__(self) -> None:
        self.prices: dict[str, float] = {}
        self._first: dict[str, float] = {}
        self._rate = FASTEST_RATE
        self._risen = 0.0

    def cost(self, broken: Mapping[str, float], first_cost: float) -> float:
        """What violations cost. A rule that is broken for the first time costs `first_cost`."""
        total = 0.0
        for name, size in broken.items():
            if name not in self.prices:
                self.prices[name] = self._first[name] = first_cost / size
            total += self.prices[name] * size
        return total

    def pace(self, calls: int, progress: float) -> None:
        """Fit the speed of change to a run in which `adapt` has had so many calls so far."""
        self._rate = min(SWINGS * progress / max(calls, 1), FASTEST_RATE) or FASTEST_RATE

    def adapt(self, broken: Mapping[str, float]) -> None:
        """Call it after each move, with the violations of the design where the walk stands."""
        for name, price in self.prices.items():
            price *= math.exp(self._rate * ((name in broken) - ASTRAY_SHARE))
            self.prices[name] = min(
                max(price, self._first[name] / RANGE), self._first[name] * RANGE
            )
        self._risen = self._risen + self._rate * (1 - ASTRAY_SHARE) if broken else 0.0

    @property
    def lost(self) -> bool:
        """Whether to go back to a feasible design. A largest value, say, shows no way back."""
        return self._risen > LOST_AFTER

    def went_back(self, broken: Iterable[str]) -> None:
        self._risen = 0.0
        for name in broken:
            self.prices[name] *= math.exp(LOST_AFTER)
