"""The runs of an experiment. Making the plan finds every mistake that can be found untried."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from transitopt import solvers
from transitopt.experiments import cases
from transitopt.experiments.cases import SOLVER_PREFIX, Case
from transitopt.experiments.description import Description, SolverEntry, blaming
from transitopt.experiments.references import Reference, references_of
from transitopt.models.errors import InputError, listed, unknown
from transitopt.models.picks import weight_vector
from transitopt.operators import name_of
from transitopt.problems.problem import Problem
from transitopt.runs.job import Job
from transitopt.runs.specification import Digests
from transitopt.solvers.solver import Solver

LONGEST_NAME = 80


@dataclass(frozen=True, eq=False)
class Run:
    case: Case
    solver: str
    """The solver's label, which tells it from the same solver with other options."""
    swept: Mapping[str, Any]
    job: Job

    @property
    def seed(self) -> int:
        return self.job.budget.seed

    @property
    def folder(self) -> PurePosixPath:
        """Its place in the experiment's folder."""
        names = map(file_name, (self.case.instance, self.case.label, self.solver))
        return PurePosixPath("runs", *names, f"seed-{self.seed}")

    def __str__(self) -> str:
        return f"{self.case}, {self.solver}, seed {self.seed}"


class Unfit(NamedTuple):
    case: Case
    solver: str
    reason: str

    def __str__(self) -> str:
        return f"{self.solver} cannot solve {self.case}: {self.reason}."


@dataclass(frozen=True)
class Plan:
    description: Description
    runs: Sequence[Run]
    references: Mapping[Case, Sequence[Reference]]
    skipped: Sequence[Unfit]

    def specified_again(self) -> "Plan":
        """Return the plan for what the variants hold by now, which a user may have changed."""
        digests = Digests()
        runs = [replace(run, job=run.job.specified_again(digests)) for run in self.runs]
        return replace(self, runs=runs)


def make_plan(
    description: Description, home: Path, stored: Mapping[str, str] | None = None
) -> Plan:
    every_case = cases.cases_of(description, home, stored or {})
    runs: list[Run] = []
    skipped: list[Unfit] = []
    digests = Digests()
    for case in every_case:
        runs += _runs_of(case, description, skipped, digests)
    if not runs:
        raise InputError(f"solvers: none of them fits. {skipped[0]}")
    _require_distinct(runs)
    _require_sweeps_used(every_case, runs)
    with blaming("weights"):
        _check_weights(description.weights, every_case)
    return Plan(description, runs, references_of(description, every_case, home), skipped)


def unequal_work(runs: Iterable[Run]) -> str:
    """A warning for the runs of a case, unless an evaluation is the same work for all solvers."""
    units: dict[str, list[str]] = defaultdict(list)
    for label, job in {run.solver: run.job for run in runs}.items():
        own = [*job.problem.operators.crossovers, *job.problem.operators.mutations]
        by = f" by {listed(sorted(set(map(name_of, own))), 4)}" * bool(
            job.problem.own_parts.operators
        )
        units[job.solver.unit_of_work(job.problem, job.budget) + by].append(label)
    each = "; ".join(f"for {listed(labels)}, {unit}" for unit, labels in units.items())
    advice = "Counts of evaluations are not comparable: give a budget in seconds alone."
    return f"An evaluation is unequal work here: {each}. {advice}" * (len(units) > 1)


def file_name(label: str) -> str:
    """A label as a name that every file system takes."""
    name = re.sub(r"[^\w=+.,-]+", "-", label.replace(" ", "_")).strip(".")
    if name and len(name.encode()) <= LONGEST_NAME:
        return name
    start = name.encode()[: LONGEST_NAME - 9].decode(errors="ignore")
    return f"{start}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"


def _runs_of(
    case: Case, description: Description, skipped: list[Unfit], digests: Digests
) -> Iterator[Run]:
    budget = {limit: case.layers.get(limit)[0] for limit in ("evaluations", "seconds")}
    for number, entry in enumerate(description.solvers, 1):
        key = f"solvers[{number}]"
        own = {kind: (given, f"{key}.operators.{kind}") for kind, given in entry.operators.items()}
        problem = cases.with_operators(case.problem, own)
        for label, swept, solver in _settings(entry, key, case, problem):
            reason = solver.unfit(problem) if solver else "the problem has no published algorithm"
            if reason or not solver:
                skipped.append(Unfit(case, label, str(reason).removesuffix("; use --objective")))
                if description.skip_unfit:
                    continue
                raise InputError(f"{key}: {skipped[-1]} Drop it, or set skip_unfit = true")
            if not (solver.ends_itself or any(budget.values())):
                raise InputError(f"evaluations: is missing; {label} needs that, or seconds")
            for seed in description.seeds:
                job = Job.of(problem, solver, digests=digests, seed=seed, workers=1, **budget)
                yield Run(case, label, swept, job)


def _settings(
    entry: SolverEntry, key: str, case: Case, problem: Problem[Any, Any]
) -> Iterator[tuple[str, dict[str, Any], Solver | None]]:
    """A solver at each point of the sweep over the options that it has."""
    with blaming(key):
        if isinstance(entry.name, str):
            name = entry.name
            kind = solvers.find(entry.name, problem.name)
        else:
            ready = solvers.as_solver(entry.name, entry.options)
            name = ready.name
            kind = None
    label = entry.label or cases.labelled(name, entry.options)
    if kind is None:
        yield label, {}, None if isinstance(entry.name, str) else ready
        return
    stated = case.layers.merged("sweep")
    sweep = {o: stated[SOLVER_PREFIX + o] for o in kind.model_fields if SOLVER_PREFIX + o in stated}
    origins = [(option, f"{key}.options.{option}") for option in entry.options]
    origins += [(option, origin) for option, (_, origin) in sweep.items()]
    for swept in cases.grid({option: values for option, (values, _) in sweep.items()}):
        with blaming(key, *origins):
            solver = kind.checked(entry.options | swept)
        columns = {SOLVER_PREFIX + option: value for option, value in swept.items()}
        yield cases.labelled(label, swept), columns, solver


def _require_distinct(runs: Sequence[Run]) -> None:
    taken: dict[str, Run] = {}
    for run in runs:
        other = taken.setdefault(str(run.folder).casefold(), run)
        if other is not run:
            key = "solvers" if other.case is run.case else "instances or variants"
            raise InputError(
                f'{key}: "{other}" and "{run}" would share a folder; '
                "drop one of the two, or give it another label"
            )


def _require_sweeps_used(every_case: Sequence[Case], runs: Sequence[Run]) -> None:
    options = {
        SOLVER_PREFIX + option for run in runs for option in type(run.job.solver).model_fields
    }
    used = {name for run in runs for name in run.swept}
    for case in every_case:
        for name, (_, key) in case.layers.merged("sweep").items():
            if name.startswith(SOLVER_PREFIX) and name not in used:
                raise InputError(f"{key}: {unknown('option', name, sorted(options - {name}))}")


def _check_weights(weights: Mapping[str, float], every_case: Sequence[Case]) -> None:
    weight_vector(weights, list({name: 0 for c in every_case for name in c.problem.objectives}))
    for objectives in {case.problem.objectives for case in every_case}:
        if len(objectives) > 1:
            weight_vector({n: w for n, w in weights.items() if n in objectives}, objectives)
