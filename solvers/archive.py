"""The best designs of a run."""

from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.problems.problem import Score


class Archive:
    """Every feasible genome that no other beats; until there is one, the least infeasible."""

    def __init__(self, objectives: int) -> None:
        self.genomes: list[Any] = []
        self.points: Floats = np.empty((0, objectives))
        self.violation = float("inf")

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    def add(self, genome: Any, score: Score) -> bool:
        """Offer a genome, and say whether it was kept."""
        if score.violation > self.violation:
            return False
        point = np.array(score.objectives)
        if score.violation < self.violation:
            self.genomes, self.points, self.violation = [genome], point[None, :], score.violation
            return True
        if not self.feasible or (self.points <= point).all(axis=1).any():
            return False
        kept = np.flatnonzero((self.points < point).any(axis=1))
        self.genomes = [*(self.genomes[position] for position in kept.tolist()), genome]
        self.points = np.vstack([self.points[kept], point])
        return True
