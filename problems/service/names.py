"""The names of new lines. A design has them from here on, in every output."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import count

from transitopt.models.routes import Route, RouteSet, likeness

RESEMBLANCE = 0.4
"""A new line may take a number if the two have this share of all their stops in common."""


def named(
    routes: RouteSet, known: Sequence[Route], takes_numbers: bool, retired: Collection[str] = ()
) -> RouteSet:
    """Return routes in which the new lines come last, the most frequent first, each with a name.

    Parameters
    ----------
    routes
        The lines of a design.
    known
        Lines that have names already. One with the stops of any of these is not new.
    takes_numbers
        Whether a new line takes the number of a closed line that it resembles, as riders know it.
        Others are N1, N2 and so on, skipping names in use.
    retired
        The numbers that no new line may take.
    """
    names = {frozenset(route.runs): route.name for route in known}
    old = [route for route in routes if frozenset(route.runs) in names]
    old = [replace(route, name=route.name or names[frozenset(route.runs)]) for route in old]
    new = [route for route in routes if frozenset(route.runs) not in names]
    new.sort(key=lambda route: route.headway_min or 0)
    barred = {*retired, *(route.number for route in old)}
    closed = [route for route in known if route.number not in barred and not route.fixed]
    inherited = _inherited(new, closed if takes_numbers else ())
    taken = {name for route in known for name in (route.name, route.number)}
    free = (name for number in count(1) if (name := f"N{number}") not in taken)
    renamed = (replace(route, name=inherited.get(k) or next(free)) for k, route in enumerate(new))
    return RouteSet([*old, *renamed])


def _inherited(new: Sequence[Route], closed: Iterable[Route]) -> dict[int, str]:
    """By the position of a new line, its number. The most alike pairs choose first."""
    pairs = [
        (likeness(_stops(route), _stops(other)), position, other.number)
        for other in closed
        for position, route in enumerate(new)
        if other.number
    ]
    numbers: dict[int, str] = {}
    for shared, position, number in sorted(pairs, key=lambda pair: -pair[0]):
        if shared >= RESEMBLANCE and position not in numbers and number not in numbers.values():
            numbers[position] = number
    return numbers


def _stops(route: Route) -> set[str]:
    return {stop for run in route.runs for stop in run}
