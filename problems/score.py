"""What a solver sees of a design."""

import math
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

WORST = 1e15
"""Stands in for an infinite or undefined value, which solvers cannot rank."""


class _Pair(NamedTuple):
    objectives: tuple[float, ...]
    violation: float


class Score(_Pair):
    """Values to minimise, and the sum of a design's violations."""

    broken: Mapping[str, float] = MappingProxyType({})
    """The violations by name."""
    partial = False
    """Whether scoring stopped at a broken rule, so that the objectives are not known."""

    @classmethod
    def of(cls, objectives: Iterable[float], broken: Mapping[str, float]) -> "Score":
        score = cls(tuple(map(finite, objectives)), finite(sum(broken.values(), 0.0)))
        if broken:
            score.broken = {name: finite(size) for name, size in broken.items()}
        return score

    def exceeds(self, tolerated: Mapping[str, float]) -> bool:
        return any(size > tolerated.get(name, math.inf) for name, size in self.broken.items())


def finite(value: float) -> float:
    return value if math.isfinite(value) else WORST
