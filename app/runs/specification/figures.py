"""Scoring stored designs again, since a user's function may read what no specification holds."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from transitopt.formats.result_file import route_from_json, route_to_json
from transitopt.models.fronts import spread
from transitopt.models.routes import RouteSet
from transitopt.problems.design import Design
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.problem import Problem
from transitopt.solvers.archive import Archive

Figures = dict[str, float | None]
"""Metrics and violations by name. As in a result's file, one that is not finite is None."""

DESIGNS_CHECKED = 3
"""More would see a change that bears on few designs, and take as much longer."""
TOLERANCE = 1e-9
"""The share by which a figure may differ, as it does if a sum is taken in another order."""
SEARCH_TOLERANCE = 1e-6
"""The same for a search's figures, which a compiled solver may have added up move by move."""
_VIOLATION = "the violation of "
_TOTAL_VIOLATION = "the total violation"


class Mismatch(NamedTuple):
    """A stored figure that today's problem does not give."""

    in_words: str
    is_chance: bool = False
    """Whether all that differ do so on each try, as those of a simulation would."""


def figures_when_rescored(problem: Problem[Any, Any], designs: Sequence[Design]) -> list[Any]:
    """Return, for each design that is checked, the figures that its stored routes give otherwise.

    A user's `finish`, for one, may report what `score` does not. A design that cannot be scored
    again has None. The list is empty if all give their own figures.
    """
    exceptions: list[Figures | None] = []
    for design in _checked(designs):
        try:
            again = _rescored(problem, design)
        except Exception:  # A user's function may need what only the search had.
            exceptions.append(None)
            continue
        differing = _differing(_figures(design), again, TOLERANCE)
        exceptions.append({name: _value(again, name) for name in differing})
    return exceptions if any(otherwise != {} for otherwise in exceptions) else []


def mismatch_in_result(
    problem: Problem[Any, Any],
    designs: Sequence[Design],
    exceptions: Sequence[Figures | None] | None,
    ignored: Collection[str] = (),
    tolerance: float = TOLERANCE,
) -> Mismatch | None:
    """Score a few of a result's designs again, and return a figure that differs, if one does.

    Parameters
    ----------
    exceptions
        What `figures_when_rescored` gave at the end of the run. Without them, a figure is left out
        if today's report also gives it otherwise than a scoring of the routes always does.
    ignored
        The names of figures to leave out.
    """
    mismatches = []
    for position, design in enumerate(_checked(designs)):
        otherwise = exceptions[position] if exceptions else {}
        if otherwise is None:
            continue
        stored = _figures(design) | otherwise
        score = partial(_rescored, problem, design)
        mismatch = _compared(stored, score, problem.objectives, ignored, tolerance)
        if mismatch and not exceptions:
            unrepeatable = _unrepeatable(problem, design)
            if unrepeatable is None:
                continue
            left_out = {*ignored, *unrepeatable}
            mismatch = _compared(stored, score, problem.objectives, left_out, tolerance)
        mismatches.append(mismatch)
    return _gravest(mismatches)


def archived(archive: Archive) -> list[tuple[Any, list[float], float]]:
    """Return a few of a search's best genomes, each with its objectives and its violation."""
    if not archive.genomes:
        return []
    positions = spread(archive.points, DESIGNS_CHECKED)
    return [(archive.genomes[k], archive.points[k].tolist(), archive.violation) for k in positions]


def mismatch_in_archive(
    problem: Problem[Any, Any], genomes: Sequence[tuple[Any, list[float], float]]
) -> Mismatch | None:
    """Score `archived` genomes again, and return a figure that differs, if one does."""
    evaluator = evaluator_of(problem)

    def figures(objectives: Sequence[float], violation: float) -> Figures:
        values = np.multiply(evaluator.signs, objectives).tolist()
        return dict(zip(problem.objectives, values, strict=True)) | {_TOTAL_VIOLATION: violation}

    def score(genome: Any) -> Figures:
        return figures(*evaluator.evaluate(genome))

    mismatches = []
    for genome, objectives, violation in genomes:
        stored = figures(objectives, violation)
        again = partial(score, genome)
        mismatches.append(_compared(stored, again, problem.objectives, (), SEARCH_TOLERANCE))
    return _gravest(mismatches)


def sampled_genome(problem: Problem[Any, Any]) -> Any:
    """Return a genome of a problem, always the same one."""
    rng = np.random.default_rng(0)
    operators = problem.operators
    genome = operators.sampling(rng)
    return operators.repair(genome, rng) if operators.repair else genome


def _checked(designs: Sequence[Design]) -> list[Design]:
    """The best design, and others spread along the front."""
    positions = np.linspace(0, len(designs) - 1, min(DESIGNS_CHECKED, len(designs)))
    return [designs[round(position)] for position in positions]


def _rescored(problem: Problem[Any, Any], design: Design) -> Figures:
    """The figures of a design's routes as a file gives them back.

    The stored details and notes stand in for those that only its genome could tell.
    """
    evaluator = evaluator_of(problem)
    stored = (route_from_json(route_to_json(route)) for route in design.routes)
    routes = evaluator.given_routes(RouteSet(stored, design.variables), {})
    if "score" in evaluator.assumptions.changes:
        return _figures(problem.score(routes))
    assessed = evaluator.assessed(routes, fully=True)
    lacking = {name: part for name, part in design.details.items() if name not in assessed.details}
    explained = replace(assessed.amended(details=lacking), notes=design.notes)
    return _figures(evaluator.rules.applied(explained))


def _unrepeatable(problem: Problem[Any, Any], like: Design) -> list[str] | None:
    """The figures that a design reported today does not give again; None if it gives none."""
    evaluator = evaluator_of(problem)
    genomes = []
    try:
        genomes.append(sampled_genome(problem))
        if type(problem).encode is not Problem.encode:
            genomes.append(evaluator.genome_of(like.routes))
        reported = [evaluator.reported(genome) for genome in genomes]
    except Exception:  # The user's code fails today, which the comparison has shown already.
        return []
    names: list[str] = []
    try:
        for design in reported:
            again = _rescored(problem, design)
            by_chance = _differing(again, _rescored(problem, design), 0)
            differing = _differing(_figures(design), again, TOLERANCE)
            names += (name for name in differing if name not in by_chance)
    except Exception:  # A user's function may need what only the search had.
        return None
    return names


def _compared(
    stored: Figures,
    score: Callable[[], Figures],
    objectives: Sequence[str],
    ignored: Collection[str] = (),
    tolerance: float = TOLERANCE,
) -> Mismatch | None:
    try:
        today = score()
        differing = [name for name in _differing(stored, today, tolerance) if name not in ignored]
        by_chance = _differing(today, score(), 0) if differing else []
    except Exception as error:  # Whatever the user's code raises today, it did not raise then.
        return Mismatch(f"a stored design can no longer be scored ({error!r:.200})")
    if not differing:
        return None
    name = min(differing, key=lambda name: (name in by_chance, name not in objectives))
    before = _shown(_value(stored, name))
    now = _shown(_value(today, name))
    return Mismatch(f"{name} of a stored design was {before} and is {now}", name in by_chance)


def _gravest(mismatches: Sequence[Mismatch | None]) -> Mismatch | None:
    return min(filter(None, mismatches), key=lambda mismatch: mismatch.is_chance, default=None)


def _figures(design: Design) -> Figures:
    violations = {_VIOLATION + name: size for name, size in design.violations.items()}
    values = {**design.metrics, **violations}
    return {name: float(value) if math.isfinite(value) else None for name, value in values.items()}


def _differing(before: Figures, now: Figures, tolerance: float) -> list[str]:
    """The names of the figures that differ. A metric that only `now` has is no difference."""
    names = [*before, *(name for name in now if name.startswith(_VIOLATION))]
    return [
        name
        for name in dict.fromkeys(names)
        if not _is_close(_value(before, name), _value(now, name), tolerance)
    ]


def _value(figures: Mapping[str, float | None], name: str) -> float | None:
    """A design lists only the constraints that it breaks."""
    return figures.get(name, 0.0 if name.startswith(_VIOLATION) else None)


def _is_close(one: float | None, other: float | None, tolerance: float) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=tolerance, abs_tol=min(tolerance, TOLERANCE))


def _shown(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.12g}"
