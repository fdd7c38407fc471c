"""One run from its settings to its saved result, with a checkpoint in between.

`Job.of` checks the settings. `Job.run` reuses a finished run or else searches, which is the loop of
`solvers/run.py`. The designs that the search has kept are then scored in full for the `Result`.
"""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from transitopt import solvers
from transitopt.formats import checkpoint
from transitopt.models.errors import InputError
from transitopt.models.kernels.cores import allowing, cores
from transitopt.models.routes import RouteSet
from transitopt.outputs import reserving
from transitopt.outputs.folders import require_outside_experiment
from transitopt.outputs.kinds import RESULT, TABLES
from transitopt.problems.design import Design
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.fixed import without
from transitopt.problems.limits import unmet
from transitopt.problems.problem import Problem
from transitopt.runs import starts
from transitopt.runs.result import Result
from transitopt.runs.reuse import CannotCompare, EarlierRun, MutableState
from transitopt.runs.specification import Digests, figures, made_with_own_code, specify
from transitopt.runs.specification.settings import WORKING, as_run
from transitopt.solvers import unused
from transitopt.solvers.run import State, begin, final_designs, run
from transitopt.solvers.search import Budget, Search
from transitopt.solvers.solver import Solver, method_of

log = logging.getLogger("transitopt")
BOUNDS_SHARE = 0.03
"""The time that goes to proving bounds after a search, as a share of that search's."""
FEWEST_BOUNDS_SECONDS = 0.05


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
        digests: Digests | None = None,
        **limits: Any,
    ) -> "Job":
        """Return the job for the arguments of `solve`.

        `limits` are the fields of a `Budget`, and one that is None takes its default. Jobs that
        share their `digests` hash their common data only once.
        """
        if not isinstance(problem, Problem):
            raise InputError(f"{problem!r} is not a problem, like to.problems.Routing(city)")
        chosen = solvers.choose(problem, solver, options)
        given = {name: value for name, value in limits.items() if value is not None}
        if not (chosen.ends_itself or "evaluations" in given):
            given.setdefault("seconds", evaluator_of(problem).default_seconds)
        budget = Budget.checked({"workers": cores(), **given})
        networks = () if start is None else tuple(starts.networks_in(start, problem.city))
        specification = specify(problem, chosen, budget, networks, digests or Digests())
        return cls(problem, chosen, budget, networks, specification)

    def specified_again(self, digests: Digests) -> "Job":
        """Return the job with a specification of what its problem and its solver hold by now."""
        specification = specify(self.problem, self.solver, self.budget, self.start, digests)
        return replace(self, specification=specification)

    def earlier_run(self, folder: Path) -> EarlierRun:
        """Return what a folder holds, to be compared with this job."""
        return EarlierRun(folder, self.specification, self.problem, self.solver, self.start)

    def run(
        self,
        folder: Path | None = None,
        resume: bool = False,
        progress: Callable[[Search], None] | None = None,
    ) -> Result:
        """Search, keeping a checkpoint in `folder`. With `resume`, go on from the one there."""
        if resume and folder is None:
            raise InputError("resuming needs the folder of the earlier run: give it as --out")
        if folder and not resume:
            require_outside_experiment(folder)
        if folder and resume:
            try:
                if result := self.earlier_run(folder).finished():
                    log.info("The run in %s is finished already.", folder)
                    return result
            except CannotCompare as cause:
                log.warning("warning: the run in %s starts again: %s.", folder, cause)
                checkpoint.set_aside(folder)
        return self.search_and_report(folder, resume, progress)

    def search_and_report(
        self, folder: Path | None, resume: bool, progress: Callable[[Search], None] | None = None
    ) -> Result:
        """Do the search of `run`, where any checkpoint to resume from is known to be this job's."""
        working = MutableState(self.problem, self.solver)
        baseline = self.problem.baseline()
        # Even a resumed run begins, since that compiles its kernels before the clock starts.
        with allowing(self.budget.workers):
            state = begin(self.solver, self._search())
        _warned(state.search.notes)
        if folder and resume and (folder / checkpoint.NAME).exists():
            if not (kept := checkpoint.read(folder)):
                log.warning("warning: %s was begun by another release, and starts again.", folder)
            # One that has scored nothing could not be checked, and may hold what has changed since.
            elif kept.search.evaluations:
                known = checkpoint.read_specification(folder).get(WORKING, [])
                known += working.found_in(state.search.problem)
                working = MutableState(kept.search.problem, self.solver, known)
                state = kept
            state.adopt(self.budget)
        log.info("%s", self)
        if state.search.evaluations:
            log.info("Resuming after %s evaluations.", f"{state.search.evaluations:,}")
        if folder and not resume and checkpoint.set_aside(folder):
            log.warning(
                "warning: starting afresh, though %s held an unfinished run. To go on with that "
                "instead, stop now, rename %s to %s and add --resume.",
                *(folder, checkpoint.SET_ASIDE, checkpoint.NAME),
            )
        writer = _CheckpointWriter(folder, self.specification, working) if folder else None
        interrupted = run(state, progress, writer)
        with allowing(self.budget.workers):
            result = self._result(state, baseline, interrupted)
            is_checked = folder and made_with_own_code(self.specification) and not interrupted
            checked = result.solutions if is_checked else ()
            rescored = figures.figures_when_rescored(self.problem, checked)
        specification = as_run(self.specification, working.found_in(state.search.problem), rescored)
        return replace(result, specification=specification)

    def save(self, result: Result, folder: Path, pictures: bool = True) -> list[Path]:
        """Write a result, and only then clear away what an unfinished run leaves."""
        written = result.save(folder, pictures=pictures)
        if not result.interrupted:
            checkpoint.clear(folder)
        return written

    def _search(self) -> Search:
        problem = unused.watching(self.problem)
        evaluator = evaluator_of(problem)
        search = Search(problem, self.budget, [evaluator.genome_of(r) for r in self.start])
        free = [without(problem.own_parts.fixed, routes) for routes in self.start]
        kept = (evaluator.design_of(genome).routes for genome in search.start[: len(self.start)])
        search.notes += unused.foreseen(problem, self.solver, bool(self.start))
        search.notes += starts.losses(free, kept, problem.city)
        return search

    def _result(self, state: State, baseline: Design | None, interrupted: bool) -> Result:
        problem = self.problem
        search = state.search
        counts = sorted(search.variation.counts.items())
        solutions = tuple(final_designs(search, self.start))
        if not interrupted:
            solutions = (
                search.evaluator.reviewed(solutions[0], search.evaluations),
                *solutions[1:],
            )
        remarks = [] if interrupted else _warned(unused.observed(search, self.solver))
        values = (pair for design in solutions for pair in design.metrics.items())
        undefined = {name for name, value in values if math.isnan(value)} & {*problem.objectives}
        undefined |= {name for name, size in solutions[0].violations.items() if math.isnan(size)}
        remarks += _warned(
            f"{name} is not a number, which counts as the worst." for name in sorted(undefined)
        )
        return Result(
            **Result.stating(problem),
            solutions=solutions,
            baseline=baseline,
            bounds=self._bounds(search, solutions, interrupted),
            solver=self.solver.name,
            method=method_of(self.solver, search),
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
                *remarks,
                *unmet(problem.own_parts.limits, solutions[0], bool(problem.own_parts.scenarios)),
            ),
            history=tuple(search.history),
            traces=dict(search.traces),
            operators={name: dict(achieved) for name, achieved in counts},
            specification=self.specification,
        )

    def _bounds(
        self, search: Search, solutions: Sequence[Design], interrupted: bool
    ) -> dict[str, float]:
        """Return for each objective the closer of the problem's bound and the solver's."""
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
        problem = self.problem
        budget = self.budget
        return (
            f"{problem.name} on {problem.city.name}, optimising {', '.join(problem.objectives)}\n"
            f"parameters: {_pairs(problem.parameters)}\n"
            + "".join(f"limit: {limit}\n" for limit in problem.own_parts.limits.values())
            + "".join(f"{note}\n" for note in evaluator_of(problem).notes())
            + f"solver: {self.solver.name} {budget}, seed {budget.seed}"
        )


@contextmanager
def reserving_for_run(folder: Path | None, pictures: bool) -> Iterator[None]:
    """Keep other runs out of a folder, and refuse one that cannot take checkpoints and a result."""
    with reserving(folder, RESULT, RESULT.files if pictures else TABLES):
        if folder:
            checkpoint.require_room(folder)
        yield


def _warned(notes: Iterable[str]) -> list[str]:
    for note in (said := list(notes)):
        log.warning("warning: %s", note)
    return said


@dataclass
class _CheckpointWriter:
    """Writes checkpoints. A failure leaves the last one whole, and must not end a long search."""

    folder: Path
    specification: Mapping[str, Any]
    working: MutableState
    failing: bool = False

    def __call__(self, state: State) -> None:
        working = self.working.found_in(state.search.problem)
        specification = {**self.specification, WORKING: working}
        is_checked = made_with_own_code(specification)
        best = figures.archived(state.search.archive) if is_checked else []
        try:
            checkpoint.write(self.folder, specification, state, best)
            self.failing = False
        except InputError as error:
            if not self.failing:
                log.warning("warning: no checkpoint was saved (%s). The search goes on.", error)
            self.failing = True


def _pairs(settings: Any) -> str:
    """Parameters as `--set` takes them."""
    return " ".join(f"{key}={_text(value)}" for key, value in settings if value is not None)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)
