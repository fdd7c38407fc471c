"""The quality of a front, all objectives minimised, on a scale that runs share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from transitopt.models.arrays import Floats
from transitopt.problems.score import WORST

REFERENCE = 1.1
"""Each coordinate of the reference point, scaled. Beyond 1, so that a front's ends count."""


@dataclass(frozen=True, eq=False)
class Scale:
    """Maps `ideal` to 0 and `ideal + span` to 1."""

    ideal: Floats
    span: Floats

    @classmethod
    def over(
        cls, fronts: Sequence[Floats], fixed: Mapping[int, Sequence[float]] | None = None
    ) -> "Scale":
        """From the best to the worst value in any front, but for columns with `fixed` ends.

        An objective that has one value throughout gets a span of 1.
        """
        ends = [column[column < WORST] for column in np.vstack(fronts).T]
        for column, given in (fixed or {}).items():
            ends[column] = np.array(given)
        ideal = np.array([values.min() if len(values) else 0.0 for values in ends])
        span = np.array([np.ptp(values) if len(values) else 0.0 for values in ends])
        return cls(ideal, np.where(span > 1e-9 * np.abs(ideal), span, 1.0))

    def __call__(self, points: Floats) -> Floats:
        return (points - self.ideal) / self.span

    def unscaled(self, position: float) -> Floats:
        return self.ideal + position * self.span

    def hypervolume(self, front: Floats) -> float:
        """The scaled volume that a front dominates up to the reference point."""
        scaled = self(front)
        inside = scaled[(scaled < REFERENCE).all(axis=1)]
        if not len(inside):
            return 0.0
        if inside.shape[1] == 1:
            return float(REFERENCE - inside.min())
        return float(moocore.hypervolume(inside, ref=np.full(inside.shape[1], REFERENCE)))

    def igd_plus(self, front: Floats, best_known: Floats) -> float:
        """How far a front falls short of each best known point, on average (Ishibuchi 2015)."""
        if not len(front):
            return math.inf
        if front.shape[1] == 1:
            return float(self(front).min() - self(best_known).min())
        return float(moocore.igd_plus(self(front), ref=self(best_known)))


def attainment(fronts: Sequence[Floats], runs: int) -> Floats:
    """The corners of the region that at least `runs` of these two-objective fronts dominate."""
    found = [front for front in fronts if len(front)]
    if runs > len(found):
        return np.empty((0, 2))
    sets = np.repeat(np.arange(len(found)), [len(front) for front in found])
    level = 100 * (runs - 0.5) / len(found)
    corners = moocore.eaf(np.vstack(found), sets, percentiles=[level])[:, :2]
    return corners[np.argsort(corners[:, 0])]
