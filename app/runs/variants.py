"""A problem's variant as the command line and experiment files say it: in text."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from transitopt import problems
from transitopt.formats.route_files import routes_to_fix
from transitopt.models.errors import InputError
from transitopt.problems.fixed import CLOSED_LINES, StayClosed
from transitopt.problems.limits import parse_limit
from transitopt.problems.problem import Problem

AnyProblem = Problem[Any, Any]


def varied(
    problem: AnyProblem,
    metrics: Mapping[str, Any],
    limits: Iterable[str],
    fixed: Iterable[Any],
    home: Path = Path(),
) -> AnyProblem:
    """Return the problem with more metrics, limits like "d0>=75", and fixed routes.

    A metric may be named as "module:function". A fixed route may be a file in the folder `home`.
    """
    for name, measure in metrics.items():
        problem = problem.with_metric(name, function(measure))
    for metric, bounds in map(parse_limit, limits):
        problem = problem.with_limit(metric, **bounds)
    read = [_routes(problem, given, home) for given in fixed]
    routes = [route for some, _ in read for route in some]
    closed = {number for _, numbers in read for number in numbers}
    if closed:
        problem = problem.with_constraint(CLOSED_LINES, StayClosed(tuple(sorted(closed))))
    return problem.with_fixed(routes) if routes else problem


def function(given: Any) -> Any:
    """Return a function that is given as itself or as "module:name"."""
    found = problems.imported(given) if isinstance(given, str) and ":" in given else given
    if not callable(found):
        raise InputError(f'{given!r} should be a function, named as "module:name"')
    return found


def _routes(problem: AnyProblem, given: Any, home: Path) -> tuple[Iterable[Any], set[str]]:
    """The routes of a file, or else one route or a line's name, and the lines that are closed."""
    city = problem.city
    if not isinstance(given, str | Path) or any(given == r.name for r in city.existing or ()):
        return [given], set()
    path = home / given
    # Unlike `Path.exists`, this takes a long route's text as no file, and not as an error.
    names_file = path.suffix.lower() in (".txt", ".csv", ".json") or os.access(path, os.F_OK)
    return routes_to_fix(path, city) if names_file else ([given], set())
