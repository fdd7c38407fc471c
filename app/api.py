"""Solving a problem."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from transitopt import solvers
from transitopt.models.routes import RouteSet
from transitopt.problems.base import Problem
from transitopt.result import Result
from transitopt.solvers.running import final_designs, run
from transitopt.solvers.search import Budget, Search


def solve(
    problem: Problem[Any, Any],
    solver: Any = None,
    *,
    seed: int = 1,
    seconds: float | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    start: Iterable[Any] | None = None,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[Search], None] | None = None,
) -> Result:
    """Search for the best designs.

    `solver` is a name such as "pymoo:nsga2" (with its `options`), a Solver, or a configured
    pymoo algorithm; by default, the best one measured for the problem. The run ends after
    `seconds` or `evaluations`, whichever comes first. With `evaluations` alone, a seed always
    gives the same result, on any number of `workers` (by default, every core). `start` is a set
    of routes to start from. `progress` is called with the search after each step.
    """
    chosen = solvers.choose(problem, solver, options)
    if seconds is None and evaluations is None and not chosen.ends_itself:
        seconds = problem.default_seconds
    workers = cores() if workers is None else workers
    limits = {"seconds": seconds, "evaluations": evaluations, "workers": workers, "seed": seed}
    warm = [] if start is None else [problem.encode(RouteSet(start))]
    search = Search(problem, Budget.checked(limits), warm)
    baseline = problem.baseline()
    interrupted = run(chosen, search, progress)
    elapsed = search.seconds
    return Result(
        problem=problem.name,
        parameters=problem.parameters.model_dump(mode="json"),
        objectives=problem.objectives,
        solutions=tuple(final_designs(search)),
        baseline=baseline,
        solver=chosen.name,
        solver_options=chosen.model_dump(mode="json"),
        seed=seed,
        evaluations=search.evaluations,
        seconds=elapsed,
        budget=search.budget.model_dump(exclude={"seed"}),
        interrupted=interrupted,
        labels=dict(problem.metrics),
        maximised=tuple(sorted(problem.maximised)),
        notes=(*problem.city.notes, *search.notes),
        history=tuple(search.history),
        traces=dict(search.traces),
        operators={name: dict(counts) for name, counts in sorted(search.variation.counts.items())},
        instance=Result.describe(problem.city),
        city=problem.city,
    )


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
