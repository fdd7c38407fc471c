"""The solvers of each case, side by side."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from transitopt.experiments import ranks
from transitopt.experiments.cases import Case
from transitopt.experiments.indicators import REFERENCE, Scale
from transitopt.experiments.records import Record
from transitopt.experiments.references import Reference
from transitopt.models import picks
from transitopt.models.arrays import Floats
from transitopt.models.fronts import non_dominated
from transitopt.problems.evaluator import evaluator_of

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Comparison:
    case: Case
    records: Sequence[Record]
    scale: Scale
    references: Sequence[Reference] = ()

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.case.problem.objectives

    @property
    def signs(self) -> tuple[int, ...]:
        return evaluator_of(self.case.problem).signs

    @property
    def criterion(self) -> str:
        """What the solvers are ranked by."""
        return "hypervolume" if len(self.objectives) > 1 else self.objectives[0]

    @cached_property
    def by_solver(self) -> dict[str, list[Record]]:
        """The runs that did not fail."""
        return _grouped((r for r in self.records if not r.error), lambda r: r.run.solver)

    @cached_property
    def hypervolume(self) -> dict[Record, float]:
        return {r: self.scale.hypervolume(r.points) for r in self.records if not r.error}

    @cached_property
    def igd_plus(self) -> dict[Record, float]:
        best_known = self._pooled[non_dominated(self._pooled)]
        return {r: self.scale.igd_plus(r.points, best_known) for r in self.records if not r.error}

    @cached_property
    def losses(self) -> dict[str, Floats]:
        """Each solver's runs by the criterion, with less better."""
        several = len(self.objectives) > 1
        return {
            solver: np.array([-self.hypervolume[r] if several else r.best[0] for r in records])
            for solver, records in self.by_solver.items()
        }

    @cached_property
    def medians(self) -> dict[str, float]:
        """The median loss of each solver, best first."""
        medians = {solver: ranks.quantile(losses, 0.5) for solver, losses in self.losses.items()}
        return dict(sorted(medians.items(), key=lambda item: item[1]))

    @cached_property
    def tests(self) -> list[ranks.RankTest]:
        return ranks.pairwise({solver: self.losses[solver] for solver in self.medians})

    @property
    def any_feasible(self) -> bool:
        return len(self._pooled) > 0

    def scale_marks(self) -> dict[str, list[float]]:
        """The values of each objective that are scaled to 0, to 1 and to the reference point."""
        marks = np.column_stack([self.scale.unscaled(at) * self.signs for at in (0, 1, REFERENCE)])
        return dict(zip(self.objectives, marks.tolist(), strict=True))

    def median_run(self, solver: str) -> Record:
        losses = self.losses[solver]
        return self.by_solver[solver][np.argsort(losses, kind="stable")[(len(losses) - 1) // 2]]

    def pick(self, weights: Mapping[str, float]) -> tuple[Record, int]:
        """The run and solution at the knee of all fronts together, or at the compromise."""
        front = non_dominated(self._pooled)
        own = {name: weight for name, weight in weights.items() if name in self.objectives}
        chosen = front[picks.pick(self._pooled[front], self.objectives, own)]
        return [(r, number) for r in self.records for number in range(len(r.points))][chosen]

    @cached_property
    def _pooled(self) -> Floats:
        return np.vstack([record.points for record in self.records])


def compare(
    records: Sequence[Record], references: Mapping[Case, Sequence[Reference]]
) -> list[Comparison]:
    """A comparison for each case. Variants and sweeps of a problem share an instance's scale."""
    scales = {key: _scale(group) for key, group in _grouped(records, _scale_key).items()}
    return [
        Comparison(case, group, scales[_scale_key(group[0])], references.get(case, ()))
        for case, group in _grouped(records, lambda record: record.run.case).items()
    ]


def _scale_key(record: Record) -> Hashable:
    case = record.run.case
    return case.instance, case.problem.name, case.problem.objectives


def _scale(records: Sequence[Record]) -> Scale:
    problem = records[0].run.case.problem
    bounds = {name: ends for record in records for name, ends in record.run.case.bounds.items()}
    fixed = {
        column: [evaluator_of(problem).signs[column] * end for end in bounds[name]]
        for column, name in enumerate(problem.objectives)
        if name in bounds
    }
    return Scale.over([record.points for record in records], fixed)


def _grouped(records: Iterable[Record], key: Callable[[Record], Key]) -> dict[Key, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)
