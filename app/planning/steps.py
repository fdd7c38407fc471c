"""Change in steps: whole networks, each of which keeps the changes of the one before."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from transitopt.formats.writing import write_csv
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.routes import Route, RouteSet
from transitopt.outputs import reserving, writing
from transitopt.outputs.kinds import RESULT, STEPS
from transitopt.problems.design import Design
from transitopt.problems.service import Service
from transitopt.problems.service.names import named
from transitopt.runs.job import Job
from transitopt.runs.result import Result

TABLE = "steps.csv"
FIGURES = ("changed_lines", "gain_percent", "average_travel_time", "fleet", "worse_share")
Pattern = frozenset[tuple[str, ...]]


class Step(NamedTuple):
    """One step of a redesign, as `steps` returns it."""

    result: Result
    """The step's search. Its best design is the whole network after the step."""
    opened: list[str]
    """The lines that the step opens, each described in words."""
    closed: list[str]
    """The lines that it closes."""
    retimed: list[str]
    """The lines to which it gives another headway."""

    def row(self) -> dict[str, Any]:
        figures = {name: round(self.result.best.metrics[name], 2) for name in FIGURES}
        changes = {name: "; ".join(getattr(self, name)) for name in self._fields[1:]}
        return {**figures, "feasible": self.result.feasible, **changes}


def steps(
    city: City,
    changes: Sequence[int],
    *,
    seed: int = 1,
    seconds: float | None = None,
    evaluations: int | None = None,
    out: str | Path | None = None,
    **parameters: Any,
) -> list[Step]:
    """Redesign a city in steps, each of which an agency could stop at.

    Each step is a search of `Service`. It keeps the lines that earlier steps opened and reopens
    none that they closed, but may alter a headway again. None gains less than the one before.

    Parameters
    ----------
    city
        A city that has lines today.
    changes
        For each step, the most of today's lines that are changed in all, like ``[2, 5, 10]``.
    seed
        The seed of each search.
    seconds, evaluations
        The budget of each search.
    out
        A folder that gets steps.csv, and a result for each step in step-1, step-2 and so on. The
        steps of an earlier run there are removed.
    **parameters
        Parameters of `Service`.

    Returns
    -------
    list of Step
        The steps, up to any that found no feasible network.

    Raises
    ------
    InputError
        If `changes` do not rise, a parameter is unknown, or `out` holds other files of the same
        names.
    """
    if not changes or changes[0] < 1 or [*changes] != sorted({*changes}):
        raise InputError(f"changes={[*changes]}: give rising numbers of lines, like 2, 5, 10")
    if "max_changes" in parameters:
        raise InputError("each step sets max_changes; give the numbers as changes instead")
    parameters.setdefault("objectives", ["average_travel_time"])
    problems = [Service(city, max_changes=most, **parameters) for most in changes]
    places = [f"step-{number}" for number in range(1, len(changes) + 1)]
    files = [f"{place}/{name}" for place in places for name in (RESULT.record, *RESULT.files)]
    taken: list[Step] = []
    with reserving(out, STEPS, [TABLE, *files]):
        for step in _searches(problems, seed=seed, seconds=seconds, evaluations=evaluations):
            saved = places[: len(taken)]
            taken.append(step)
            if out is not None:
                with writing(out, STEPS, keep=saved) as staged:
                    step.result.save(staged.path(places[len(saved)]))
                    rows = ({"step": n, **s.row()} for n, s in enumerate(taken, 1))
                    write_csv(staged.path(TABLE), rows)
    return taken


def _searches(problems: list[Service], **budget: Any) -> Iterator[Step]:
    """They end at one that is stopped or that finds no feasible network."""
    before = today = problems[0].today.lines
    for problem in problems:
        old = _by_pattern(today).keys()
        new = _by_pattern(before).keys()
        opened = new - old
        closed = old - new
        if opened or closed:
            problem = problem.with_constraint("earlier_steps", partial(_undone, opened, closed))
        job = Job.of(problem, None, None, None if before is today else before, **budget)
        result = job.run(None, False, None)
        if result.feasible:
            result = replace(result, solutions=(_best_after(before, result.best, problem),))
        yield _step(result, before)
        if result.interrupted or not result.feasible:
            return
        before = result.best.routes


def _best_after(before: RouteSet, found: Design, problem: Service) -> Design:
    """A step's design, in which lines keep their names; or the one before, if that is quicker."""
    today = problem.today.lines
    takes_numbers = problem.is_on_agency_stops
    unnamed = RouteSet(
        r if _pattern(r) in _by_pattern(today) else replace(r, name=None) for r in found.routes
    )
    best = problem.score(named(unnamed, [*today, *before], takes_numbers))
    unchanged = problem.score(before)
    is_quicker = unchanged.metrics["gain_percent"] > best.metrics["gain_percent"]
    return unchanged if is_quicker and unchanged.feasible else best


def _undone(opened: set[Pattern], closed: set[Pattern], design: Design) -> int:
    patterns = _by_pattern(design.routes).keys()
    return len(opened - patterns) + len(closed & patterns)


def _step(result: Result, before: RouteSet) -> Step:
    old = _by_pattern(before)
    new = _by_pattern(result.best.routes)
    return Step(
        result,
        [
            f"{_named(route)} {_every(route)}"
            for pattern, route in new.items()
            if pattern not in old
        ],
        [_named(route) for pattern, route in old.items() if pattern not in new],
        [
            f"{_named(route)} {_every(route)}"
            for pattern, route in new.items()
            if pattern in old and _every(route) != _every(old[pattern])
        ],
    )


def _pattern(route: Route) -> Pattern:
    return frozenset(route.runs)


def _by_pattern(routes: Iterable[Route]) -> dict[Pattern, Route]:
    return {_pattern(route): route for route in routes}


def _named(route: Route) -> str:
    return f"{route.name or 'a line'} ({route.stops[0]} to {route.stops[-1]})"


def _every(route: Route) -> str:
    return f"every {route.headway_min:.1f} min"
