"""What a user may start a run from, and what of it the problem cannot keep."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from transitopt.formats.route_files import read_routes
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.routes import Route, RouteSet
from transitopt.problems.design import Design
from transitopt.result import Result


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


def losses(given: Sequence[RouteSet], kept: Iterable[RouteSet]) -> Iterator[str]:
    """Sentences on the routes that encoding and repair changed."""
    lost: list[Route] = []
    for before, after in zip(given, kept, strict=True):
        ways = {frozenset(route.runs): route.fixed for route in after}
        lost += [r for r in before if ways.get(frozenset(r.runs), -1) < r.fixed]
    if fixed := dict.fromkeys(route.name or str(route) for route in lost if route.fixed):
        yield f"A start holds no route fixed ({listed(fixed, 3)}); with_fixed or --fixed does."
    if changed := sum(not route.fixed for route in lost):
        among = f", in {len(given)} networks," * (len(given) > 1)
        yield f"{changed} of the start's routes{among} were changed or left out to fit the problem."


def _is_route(item: Any, city: City) -> bool:
    if isinstance(item, Route | str) or not isinstance(item, Iterable):
        return isinstance(item, Route | str)
    texts = (stop for stop in item if isinstance(stop, str) and stop not in city.index)
    nested = any(isinstance(p, Route | Iterable) and not isinstance(p, str) for p in item)
    return not nested and not any(set(text.split("-")) <= city.index.keys() for text in texts)
