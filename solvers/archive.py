"""The best designs of a run."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.problems.score import Score


class Archive:
    """Every feasible genome that no other beats; until there is one, the least infeasible.

    A design that breaks only the user's `own` rules is nearer than one that breaks the model's.
    """

    def __init__(self, objectives: int, own: Collection[str] = ()) -> None:
        self._own = own
        self._in_model = float("inf")
        self.genomes: list[Any] = []
        self.points: Floats = np.empty((0, objectives))
        self.violation = float("inf")

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def spans(self) -> Floats:
        """The range of each objective, or a hundredth of its size if that is more."""
        least = 0.01 * np.abs(self.points).max(axis=0) + 1e-12
        return np.maximum(np.ptp(self.points, axis=0), least)

    def best_under(self, weights: Floats) -> int:
        """Return the position of the design with the least weighted sum of its objectives."""
        return int((self.points @ weights).argmin())

    def would_keep(self, objectives: Sequence[float]) -> bool:
        """Return whether a feasible design with these values would be kept."""
        if not self.feasible:
            return True
        if len(objectives) == 1:
            return bool(objectives[0] < self.points[0, 0])
        return not (self.points <= objectives).all(axis=1).any()

    def add(self, genome: Any, score: Score) -> bool:
        """Offer a genome, and say whether it was kept."""
        in_model = score.violation
        if self._own and score.broken:
            in_model = sum(size for name, size in score.broken.items() if name not in self._own)
        offered = (in_model, score.violation)
        kept = (self._in_model, self.violation)
        if offered > kept or score.partial:
            return False
        point = np.array(score.objectives)
        if offered < kept:
            self._in_model = in_model
            self.genomes = [genome]
            self.points = point[None, :]
            self.violation = score.violation
            return True
        if not (self.feasible and self.would_keep(score.objectives)):
            return False
        unbeaten = np.flatnonzero((self.points < point).any(axis=1))
        self.genomes = [*(self.genomes[position] for position in unbeaten.tolist()), genome]
        self.points = np.vstack([self.points[unbeaten], point])
        return True
