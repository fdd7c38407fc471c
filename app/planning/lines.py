"""A design's bus lines at the agency's stops, under the numbers that riders know."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from transitopt.formats.gtfs.modes import type_of
from transitopt.models.errors import InputError
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.model import Appraisal
from transitopt.planning.courses import Course, Pilot

RESEMBLANCE = 0.4
"""A new line takes a number if the two have this share of all their stops in common."""


class PlannedLine(NamedTuple):
    number: str
    route_type: int
    courses: list[Course]
    designed: Route
    runs: list[int]
    """Those of the design that its courses follow."""


def planned_lines(design: Appraisal, pilot: Pilot, as_today: set[str]) -> Iterator[PlannedLine]:
    """All but the lines with the numbers `as_today`, and rail."""
    numbers = _numbers(design.routes, pilot.city.existing or RouteSet())
    for position, (route, minutes) in enumerate(
        zip(design.routes, design.runs.hop_minutes(), strict=True)
    ):
        if route.fixed or route.number in as_today:
            continue
        courses = [pilot.course(*way) for way in zip(route.runs, minutes, strict=True)]
        if not all(courses):
            raise InputError(
                f"line {route.name or route} does not pass two of the agency's stops; design the "
                "lines on a city that is built from the buses' feed"
            )
        runs = np.flatnonzero(design.runs.route == position).tolist()
        yield PlannedLine(numbers[position], type_of(route), [c for c in courses if c], route, runs)


def _numbers(routes: Sequence[Route], today: RouteSet) -> list[str]:
    """A line that runs as one of today's keeps its number. The free ones go to the most alike."""
    known = {frozenset(route.runs): route.number for route in today}
    numbers = [known.get(frozenset(route.runs)) for route in routes]
    buses = [old for old in today if old.number and not old.fixed]
    pairs = ((_alike(new, old), k, old.number) for k, new in enumerate(routes) for old in buses)
    for alike, position, number in sorted(pairs, key=lambda pair: -pair[0]):
        if alike >= RESEMBLANCE and not numbers[position] and number not in numbers:
            numbers[position] = number
    taken = {*numbers, *known.values()}
    free = (name for n in range(1, len(routes) + len(taken) + 1) if (name := f"N{n}") not in taken)
    return [number or next(free) for number in numbers]


def _alike(one: Route, other: Route) -> float:
    first, second = ({stop for run in route.runs for stop in run} for route in (one, other))
    return len(first & second) / len(first | second)
