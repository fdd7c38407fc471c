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
    """Search for the best designs of a problem.

    Parameters
    ----------
    problem
        The problem, with any parts of your own.
    solver
        A name such as "pymoo:nsga2", a `Solver`, or a configured pymoo algorithm. By default it is
        the problem's own choice, or "deap:nsga2" if you have given a crossover.
    seed
        The seed of every random choice.
    seconds, evaluations
        The budget. The run ends at whichever comes first. With neither it gets the problem's
        `default_seconds`, and the solver "paper" runs to its published end. With `evaluations`
        alone, a seed always gives the same result, on any number of workers.
    workers
        The number of cores to use. By default it is all of them.
    start
        A warm start: routes, a design, a result, the path of a file of routes, or a list of these.
        The result is never worse than the start after its repair.
    options
        The options of a solver that is given by name, like ``{"population": 200}``.
    progress
        A function that is called with the `Search` after each step.
    out
        A folder that gets a checkpoint while the run lasts, and then the result without pictures.
    resume
        Whether to go on with the run in `out`. A checkpoint is a pickle, and opening one can run
        any code, so resume only from your own.

    Returns
    -------
    Result
        The non-dominated feasible designs of the whole run, each scored again by the problem. If
        none is feasible, it holds the one that comes nearest.

    Raises
    ------
    InputError
        If the solver does not fit the problem, the budget or an option is out of range, or `out` is
        in use or holds a different run.

    Notes
    -----
    **The clock** starts after loading, compiling and finding the problem's own starts. It stands
    still while a checkpoint is written, and scoring the reported designs in full comes on top.
    Drawing the first population takes at most 30% of `seconds`.

    **Workers** score a generation's designs on threads if the problem sets `threaded`, and else in
    processes. A run times its first designs, and shares them out only where that pays. Selection
    and variation stay on one core, so many cores are best used by an `Experiment`.

    **A checkpoint** is written after each tenth of the time so far, between once a second and once
    a minute. Without `resume`, an unfinished run's checkpoint is set aside as ``checkpoint.old``. A
    run whose checkpoint is from another release starts again.

    **Resuming** needs the same settings, apart from `workers`, and the same code and data of your
    own. A function counts by its instructions and the values that it reads, an array or a table by
    its content, and a path by its file. Caches and counters that change during the run do not
    count. If your problem holds something that cannot be compared, such as a database connection,
    the run is done again with a warning. Up to three stored designs are also scored again, which
    shows most changes in a file that your function opens.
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
    """Pick one design from a front.

    Each objective is scaled to its range on the front. The knee has the least sum of these, so
    beyond it a small gain in one objective costs much in another. The compromise has the least
    largest weighted shortfall from the best values.

    Parameters
    ----------
    result
        The result of a search.
    weights
        How much each objective matters, like ``{"fleet": 2}``. One that is left out weighs 1. With
        weights the compromise is picked, and without them the knee.

    Returns
    -------
    int
        The design's position in ``result.solutions``.

    Raises
    ------
    InputError
        If a weight is not that of an objective, or is out of range.
    """
    signs = [-1 if name in result.maximised else 1 for name in result.objectives]
    values = [[design.metrics[name] for name in result.objectives] for design in result.solutions]
    return picks.pick(np.array(values) * signs, result.objectives, weights)
