"""What the comparison needs of each run, which is far less than its result holds."""

from dataclasses import dataclass

import numpy as np

from transitopt.experiments.plan import Run
from transitopt.models.arrays import Floats
from transitopt.problems.evaluator import evaluator_of
from transitopt.runs.result import Result
from transitopt.solvers.search import Snapshot


@dataclass(frozen=True, eq=False)
class Record:
    run: Run
    points: Floats
    """The objectives of its feasible solutions, negated where they are maximised."""
    history: tuple[Snapshot, ...] = ()
    evaluations: int | None = None
    seconds: float | None = None
    error: str | None = None
    method: str = ""

    @classmethod
    def of(cls, run: Run, result: Result) -> "Record":
        problem = run.case.problem
        rank = evaluator_of(problem).rank
        ranked = [rank(design).objectives for design in result.solutions if design.feasible]
        points = np.array(ranked).reshape(-1, len(problem.objectives))
        return cls(
            run, points, result.history, result.evaluations, result.seconds, method=result.method
        )

    @classmethod
    def failed(cls, run: Run, error: str) -> "Record":
        return cls(run, np.empty((0, len(run.case.problem.objectives))), error=error)

    @property
    def best(self) -> Floats:
        """The least of each column; infinite if nothing is feasible."""
        return self.points.min(axis=0, initial=np.inf)

    @property
    def status(self) -> str:
        return "failed" if self.error else "done" if len(self.points) else "infeasible"
