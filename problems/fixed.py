"""Lines that stay as they are in every design, and lines that stay closed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from transitopt.models.city import City
from transitopt.models.errors import InputError, unknown
from transitopt.models.kernels.runs import pack
from transitopt.models.routes import Route, RouteSet
from transitopt.problems.design import Design

CLOSED_LINES = "closed_lines"


@dataclass(frozen=True)
class StayClosed:
    """The constraint that no route runs under the number of a line that edits have closed."""

    numbers: tuple[str, ...]

    def __call__(self, design: Design) -> float:
        return sum(route.number in self.numbers for route in design.routes)


def closed_numbers(constraints: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the numbers of the lines that some constraints keep closed."""
    rule = constraints.get(CLOSED_LINES)
    return rule.numbers if isinstance(rule, StayClosed) else ()


def in_every_design(city: City, own: RouteSet) -> list[Route]:
    """Return the routes that a user has fixed, and then the city's other fixed lines, like rail."""
    of_city = RouteSet(route for route in city.existing or () if route.fixed)
    return [*own, *missing(of_city, own)]


def lines_to_fix(city: City, given: Any) -> RouteSet:
    """Routes, or the names of today's lines. Only one with a timetable is `fixed` as rail is."""
    if isinstance(given, Route | str) or not isinstance(given, Iterable):
        given = [given]
    today = {route.name: route for route in city.existing or () if route.name}
    for name in (given := list(given)):
        if today and isinstance(name, str) and name not in today and "-" not in name:
            raise unknown("line", name, today)
    try:
        routes = RouteSet(today.get(r, r) if isinstance(r, str) else r for r in given)
    except (InputError, TypeError) as error:
        raise InputError(
            f'fixed routes are a list like ["1-2-3", "4-5"], or names of today\'s lines: {error}'
        ) from None
    pack(city, routes)
    return RouteSet(replace(r, fixed=r.fixed and r.hop_minutes is not None) for r in routes)


def stands_for(route: Route, fixed: Route) -> bool:
    """Whether a route makes a fixed one's calls, at its headway if it has one."""
    same_calls = route.stops[0] in (fixed.stops[0], fixed.runs[-1][0]) and {*route.runs} == {
        *fixed.runs
    }
    if route.period_headways_min:  # One that states none for the periods is given them later.
        return same_calls and fixed.period_headways_min in (None, route.period_headways_min)
    return same_calls and fixed.headway_min in (None, route.headway_min)


def missing(fixed: RouteSet, routes: RouteSet) -> list[Route]:
    return [line for line in fixed if not any(stands_for(route, line) for route in routes)]


def without(fixed: RouteSet, routes: RouteSet) -> RouteSet:
    """The routes that are left when each fixed one is taken out once."""
    rest = list(routes)
    for line in fixed:
        if twins := [route for route in rest if stands_for(route, line)]:
            rest.remove(twins[-1])
    return RouteSet(rest)


def require_room(fixed: RouteSet, routes: int) -> int:
    """How many of a number of routes are left to design."""
    if (left := routes - sum(not route.fixed for route in fixed)) < 1:
        raise InputError(
            f"routes={routes} counts the {len(fixed)} fixed routes, and so leaves none to design; "
            "raise it"
        )
    return left
