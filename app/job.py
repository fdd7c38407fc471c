"""One run from its settings to its saved result, with a checkpoint in between."""

import logging
import math
import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from transitopt import solvers, starts
from transitopt.formats import checkpoint, result_file
from transitopt.formats.writing import require_writable
from transitopt.models.errors import InputError, listed
from transitopt.models.kernels.cores import allowing
from transitopt.models.routes import RouteSet
from transitopt.problems.design import Design
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.fixed import without
from transitopt.problems.limits import unmet
from transitopt.problems.problem import Problem
from transitopt.result import Result, replaceable
from transitopt.solvers import unused
from transitopt.solvers.run import State, begin, final_designs, run
from transitopt.solvers.search import Budget, Search
from transitopt.solvers.solver import Solver
from transitopt.specification import changes, specify

log = logging.getLogger("transitopt")
BOUNDS_SHARE, FEWEST_BOUNDS_SECONDS = 0.03, 0.05
SET_ASIDE = "checkpoint.old"


@dataclass(frozen=True)
class Job:
    """A problem, a solver that fits it and a budget, all checked."""

    problem: Problem[Any, Any]
    solver: Solver
    budget: Budget
    start: tuple[RouteSet, ...]
    specification: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        problem: Problem[Any, Any],
        solver: Any = None,
        options: Mapping[str, Any] | None = None,
        start: Any = None,
        **limits: Any,
    ) -> "Job":
        """`limits` are the fields of a Budget. One that is None takes its default."""
        if not isinstance(problem, Problem):
            raise InputError(f"{problem!r} is not a problem, like to.problems.Routing(city)")
        chosen = solvers.choose(problem, solver, options)
        given = {name: value for name, value in limits.items() if value is not None}
        if not (chosen.ends_itself or "evaluations" in given):
            given.setdefault("seconds", problem.default_seconds)
        budget = Budget.checked({"workers": cores(), **given})
        networks = () if start is None else tuple(starts.networks_in(start, problem.city))
        return cls(problem, chosen, budget, networks, specify(problem, chosen, budget, networks))

    def finished(self, folder: Path) -> Result | None:
        """This job's whole result, if the folder has it. Another job's files are an InputError."""
        saved, kept = (_written_at(folder / name) for name in (result_file.NAME, checkpoint.NAME))
        if kept:
            self._require_same(checkpoint.read_specification(folder), folder)
        if saved <= kept:
            return None
        result = Result.load(folder, self.problem.city)
        self._require_same(result.specification, folder)
        return None if result.interrupted else result

    def run(
        self,
        folder: Path | None = None,
        resume: bool = False,
        progress: Callable[[Search], None] | None = None,
    ) -> Result:
        """Search, keeping a checkpoint in `folder`. With `resume`, go on from the one there."""
        if resume and folder is None:
            raise InputError("resuming needs the folder of the earlier run: give it as --out")
        if folder and resume and (result := self.finished(folder)):
            log.info("The run in %s is finished already.", folder)
            return result
        if folder:
            require_writable(folder)
            replaceable(folder, pictures=False)
        baseline = self.problem.baseline()
        # Even a resumed run begins, since that compiles its kernels before the clock starts.
        with allowing(self.budget.workers):
            state = begin(self.solver, self._search())
        _warned(state.search.notes)
        if folder and resume and (folder / checkpoint.NAME).exists():
            if not (kept := checkpoint.read(folder)):
                log.warning("warning: %s was begun by another release, and starts again.", folder)
            state = kept or state
            state.adopt(self.budget)
        log.info("%s", self)
        if state.search.evaluations:
            log.info("Resuming after %s evaluations.", f"{state.search.evaluations:,}")
        if folder and not resume:
            _set_aside(folder)
        interrupted = run(state, progress, _Keeper(folder, self.specification) if folder else None)
        with allowing(self.budget.workers):
            return self._result(state, baseline, interrupted)

    def save(self, result: Result, folder: Path, pictures: bool = True) -> list[Path]:
        """Write a result, and only then clear away what an unfinished run leaves."""
        written = result.save(folder, pictures=pictures)
        if not result.interrupted:
            clear_unfinished(folder)
        return written

    def _search(self) -> Search:
        problem = unused.watching(self.problem)
        evaluator = evaluator_of(problem)
        search = Search(problem, self.budget, [evaluator.genome_of(r) for r in self.start])
        free = [without(problem.own_parts.fixed, routes) for routes in self.start]
        kept = (evaluator.design_of(genome).routes for genome in search.start[: len(self.start)])
        search.notes += unused.foreseen(problem, self.solver, bool(self.start))
        search.notes += starts.losses(free, kept)
        return search

    def _require_same(self, stored: Mapping[str, Any], folder: Path) -> None:
        differences = changes(stored, self.specification) if stored else ["it names no settings"]
        if differences:
            raise InputError(
                f"{folder} holds a different run: {listed(differences)}. "
                "Go back to its settings, delete it, or choose another folder"
            )

    def _result(self, state: State, baseline: Design | None, interrupted: bool) -> Result:
        problem, search = self.problem, state.search
        counts, solutions = sorted(search.variation.counts.items()), tuple(final_designs(search))
        if not interrupted:
            solutions = (
                search.evaluator.reviewed(solutions[0], search.evaluations),
                *solutions[1:],
            )
        idle = [] if interrupted else _warned(unused.observed(search, self.solver))
        values = (pair for design in solutions for pair in design.metrics.items())
        undefined = {name for name, value in values if math.isnan(value)} & {*problem.objectives}
        undefined |= {name for name, size in solutions[0].violations.items() if math.isnan(size)}
        idle += _warned(
            f"{name} is not a number, which counts as the worst." for name in sorted(undefined)
        )
        return Result(
            **Result.stating(problem),
            solutions=solutions,
            baseline=baseline,
            bounds=self._bounds(search, solutions, interrupted),
            solver=self.solver.name,
            solver_options=self.solver.model_dump(mode="json"),
            seed=self.budget.seed,
            evaluations=search.evaluations,
            seconds=state.seconds,
            budget=self.budget.model_dump(exclude={"seed"}),
            interrupted=interrupted,
            notes=(
                *problem.city.notes,
                *search.evaluator.notes(),
                *search.notes,
                *idle,
                *unmet(problem.own_parts.limits, solutions[0]),
            ),
            history=tuple(search.history),
            traces=dict(search.traces),
            operators={name: dict(achieved) for name, achieved in counts},
            specification=self.specification,
        )

    def _bounds(
        self, search: Search, solutions: Sequence[Design], interrupted: bool
    ) -> dict[str, float]:
        """The problem's, which get more work after a longer run, and the solver's own."""
        # Under a budget of evaluations, nothing in a result may depend on the clock.
        timed = not (interrupted or self.budget.evaluations)
        share = BOUNDS_SHARE * min(search.seconds, self.budget.seconds or 0) * timed
        bounds = self.problem.proven_bounds(FEWEST_BOUNDS_SECONDS + share)
        for name, bound in search.bounds.items():
            closer = min if name in self.problem.maximised else max
            bounds[name] = closer(bound, bounds.get(name, bound))
        for name, value in (pair for design in solutions for pair in design.metrics.items()):
            if math.isclose(value, bounds.get(name, math.nan)):  # They differ only by rounding.
                bounds[name] = float(value)
        return bounds

    def __str__(self) -> str:
        problem, budget = self.problem, self.budget
        return (
            f"{problem.name} on {problem.city.name}, optimising {', '.join(problem.objectives)}\n"
            f"parameters: {_pairs(problem.parameters)}\n"
            + "".join(f"limit: {limit}\n" for limit in problem.own_parts.limits.values())
            + "".join(f"{note}\n" for note in evaluator_of(problem).notes())
            + f"solver: {self.solver.name} {budget}, seed {budget.seed}"
        )


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def clear_unfinished(folder: Path) -> None:
    """Delete checkpoints, and the files that a killed run was in the middle of writing."""
    for name in (checkpoint.NAME, SET_ASIDE):
        with suppress(OSError):
            (folder / name).unlink()
    for half_written in folder.glob(".writing-*"):
        shutil.rmtree(half_written, ignore_errors=True)


def _warned(notes: Iterable[str]) -> list[str]:
    for note in (said := list(notes)):
        log.warning("warning: %s", note)
    return said


def _written_at(path: Path) -> int:
    """When a file was last written, or 0 if there is none to be seen."""
    try:
        return max(1, path.stat().st_mtime_ns)
    except OSError:
        return 0


@dataclass
class _Keeper:
    """Writes checkpoints. A failure leaves the last one whole, and must not end a long search."""

    folder: Path
    specification: Mapping[str, Any]
    failing: bool = False

    def __call__(self, state: State) -> None:
        try:
            checkpoint.write(self.folder, self.specification, state)
            self.failing = False
        except InputError as error:
            if not self.failing:
                log.warning("warning: no checkpoint was saved (%s). The search goes on.", error)
            self.failing = True


def _set_aside(folder: Path) -> None:
    """Forgetting --resume should not destroy hours of search."""
    with suppress(FileNotFoundError):
        (folder / checkpoint.NAME).replace(folder / SET_ASIDE)
        log.warning(
            "warning: starting afresh, though %s held an unfinished run. To go on with that "
            "instead, stop now, rename %s to %s and add --resume.",
            *(folder, SET_ASIDE, checkpoint.NAME),
        )


def _pairs(settings: Any) -> str:
    """Parameters as `--set` takes them."""
    return " ".join(f"{key}={_text(value)}" for key, value in settings if value is not None)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)
