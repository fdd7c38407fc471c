"""What a user may start a run from, and what of it the problem cannot keep."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from transitopt.formats.route_files import read_routes
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.routes import Route, RouteSet
from transitopt.problems.design import Design
from transitopt.runs.result import Result

SAME_HEADWAY_MIN = 0.11
"""A search rounds headways to a tenth of a minute, which is not worth a note."""
_GIVEN_NAME = re.compile(r"(N\d+)?")


def networks_in(start: Any, city: City) -> list[RouteSet]:
    """Routes, a design, a result or its file, or several of these."""
    if isinstance(start, Path) or (isinstance(start, str) and os.access(start, os.F_OK)):
        return read_routes(start, city)
    if isinstance(start, RouteSet) and start:
        return [start]
    if isinstance(start, Result | Design):
        return [d.routes for d in (start.solutions if isinstance(start, Result) else [start])]
    if not isinstance(start, Iterable) or isinstance(start, str) or not (items := list(start)):
        raise InputError(f"start takes routes, designs or results, not {start!r:.60}")
    items = [list(item) if isinstance(item, Iterator) else item for item in items]
    if all(_is_route(item, city) for item in items):
        return [RouteSet(items)]
    return [network for item in items for network in networks_in(item, city)]


def losses(given: Sequence[RouteSet], kept: Iterable[RouteSet], city: City) -> Iterator[str]:
    """Yield sentences on the routes, headways and names that encoding and repair changed."""
    lost: list[Route] = []
    retimed: list[Route] = []
    unnamed: list[Route] = []
    numbers = {route.number for route in city.existing or ()}
    for before, after in zip(given, kept, strict=True):
        for route in before:
            twins = [other for other in after if _has_the_path_of(other, route)]
            if not twins:
                lost.append(route)
                continue
            if not any(_has_the_headways_of(twin, route) for twin in twins):
                retimed.append(route)
            is_own_name = route.number not in numbers and not _GIVEN_NAME.fullmatch(
                route.name or ""
            )
            if numbers and is_own_name and all(twin.name != route.name for twin in twins):
                unnamed.append(route)
    among = f", in {len(given)} networks," * (len(given) > 1)
    if fixed := [route for route in lost if route.fixed]:
        yield f"A start holds no route fixed ({_names(fixed)}); with_fixed or --fixed does."
    if changed := [route for route in lost if not route.fixed]:
        yield (
            f"{len(changed)} of the start's routes{among} were changed or left out to fit the "
            f"problem: {_names(changed)}. A search holds only lines that it could draw itself, "
            "within its limits on length, detours and turns; with_fixed or --fixed keeps any line."
        )
    if retimed:
        yield (
            f"{len(retimed)} of the start's routes{among} were given other headways, to fit the "
            f"problem's budget and the headways that it allows: {_names(retimed)}."
        )
    if unnamed:
        yield f"A search names new lines itself, also {_names(unnamed)}, unless they are fixed."


def _has_the_path_of(kept: Route, given: Route) -> bool:
    is_timed = given.calls and kept.headway_min  # Other problems know only the merged stops.
    has_its_calls = not is_timed or {*(given.calls or ())} == {*(kept.calls or ())}
    return {*kept.runs} == {*given.runs} and kept.fixed >= given.fixed and has_its_calls


def _has_the_headways_of(kept: Route, given: Route) -> bool:
    """A route without a headway, as in a problem that has none, differs from no other."""
    pairs: Iterable[tuple[float | None, float | None]] = [(kept.headway_min, given.headway_min)]
    if kept.period_headways_min and given.period_headways_min:
        pairs = zip(kept.period_headways_min, given.period_headways_min, strict=False)
    is_alike = all(abs((one or 0) - (other or 0)) <= SAME_HEADWAY_MIN for one, other in pairs)
    return is_alike or not (kept.headway_min and given.headway_min)


def _names(routes: Iterable[Route]) -> str:
    ends = (route.name or f"{route.stops[0]} to {route.stops[-1]}" for route in routes)
    return listed(dict.fromkeys(ends), 5)


def _is_route(item: Any, city: City) -> bool:
    if isinstance(item, Route | str) or not isinstance(item, Iterable):
        return isinstance(item, Route | str)
    texts = (stop for stop in item if isinstance(stop, str) and stop not in city.index)
    nested = any(isinstance(p, Route | Iterable) and not isinstance(p, str) for p in item)
    return not nested and not any(set(text.split("-")) <= city.index.keys() for text in texts)
