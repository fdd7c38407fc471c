"""Solving a problem, and picking a design from the result."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.models import picks
from transitopt.problems.problem import Problem
from transitopt.runs.job import Job, reserving_for_run
from transitopt.runs.result import Result
from transitopt.solvers.search import Search


def solve(
    problem: Problem[Any, Any],
    solver: Any = None,
    *,
    seed: int = 1,
    seconds: float | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    start: Any = None,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[Search], None] | None = None,
    out: str | Path | None = None,
    resume: bool = False,
) -> Result:
    """Search for the best designs.

    `solver` is a name such as "pymoo:nsga2" (with its `options`), a Solver, or a configured
    pymoo algorithm; by default, the best one measured for the problem. The run ends after
    `seconds` or `evaluations`, whichever comes first. With `evaluations` alone, a seed always
    gives the same result, on any number of `workers` (by default, every core). `start` is routes,
    a design, a result or a list of these. `progress` is called with the search after each step.

    The folder `out` gets a checkpoint while the run lasts, and then the result without pictures.
    With `resume`, the run goes on from what is there. A checkpoint is a pickle, which can run
    any code: resume only from your own.
    """
    job = Job.of(
        problem,
        solver,
        options,
        start,
        seed=seed,
        seconds=seconds,
        evaluations=evaluations,
        workers=workers,
    )
    folder = None if out is None else Path(out)
    with reserving_for_run(folder, pictures=False):
        result = job.run(folder, resume, progress)
        if folder:
            job.save(result, folder, pictures=False)
    return result


def pick(result: Result, weights: Mapping[str, float] | None = None) -> int:
    """The number of the solution at the knee of the front or, given `weights`, the compromise.

    `weights` says how much each objective matters, like {"fleet": 2}. One left out weighs 1.
    """
    signs = [-1 if name in result.maximised else 1 for name in result.objectives]
    values = [[design.metrics[name] for name in result.objectives] for design in result.solutions]
    return picks.pick(np.array(values) * signs, result.objectives, weights)
