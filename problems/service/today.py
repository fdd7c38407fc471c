"""Today's lines, sorted by what the planner allows, and the limits that they suggest."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from transitopt.models.city import City
from transitopt.models.errors import InputError, unknown
from transitopt.models.kernels.paths import Paths, without_loops
from transitopt.models.names import folded
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.coverage import OCCASIONAL_MIN
from transitopt.models.service.model import ServiceModel
from transitopt.operators.service.lines import lengths_km
from transitopt.problems.fixed import missing, stands_for
from transitopt.problems.service.parameters import ServiceParameters

USUAL_HEADWAYS_MIN = (3.0, 30.0)
SHORTEST_KM = 2.0
CROSSING_SLACK = 1.25
"""By default a line may be this many times as long as the shortest way across the city."""


class Today(NamedTuple):
    """The existing lines, each with a headway."""

    lines: RouteSet
    fixed: RouteSet
    frozen: RouteSet
    free: RouteSet

    @property
    def has_buses(self) -> bool:
        return bool(self.free or self.frozen)

    @property
    def with_kept(self) -> RouteSet:
        """Today's lines, and any others that must run beside them."""
        return RouteSet([*self.fixed, *self.frozen, *self.free])

    @classmethod
    def of(
        cls, model: ServiceModel, given: ServiceParameters, kept: Sequence[Route] = ()
    ) -> "Today":
        """Sort a city's lines. Routes to be `kept` are frozen, whether or not they run today."""
        city = model.city
        kept = [model.with_headway(route) for route in kept]
        lines = model.todays_lines(given.usual_headway_min)
        controls = given.freeze, given.frequencies_only, given.max_changes is not None
        for key, used in zip(("freeze", "frequencies_only", "max_changes"), controls, strict=True):
            if used and not lines:
                raise InputError(f"{key} needs today's lines, and {city.name} has none")
        names = [route.name or str(number) for number, route in enumerate(lines, 1)]
        known = [called for line in zip(names, lines, strict=True) for called in _called(*line)]
        to_freeze = {_as_known(name, known, names) for name in given.freeze}
        buses = [(name, route) for name, route in zip(names, lines, strict=True) if not route.fixed]
        held = [
            bool(_called(name, route) & to_freeze) or any(stands_for(route, k) for k in kept)
            for name, route in buses
        ]
        new = [
            model.with_headway(replace(r, headway_min=r.headway_min or given.usual_headway_min))
            for r in missing(RouteSet(kept), RouteSet(lines))
        ]
        others = [route for (_, route), frozen in zip(buses, held, strict=True) if not frozen]
        return cls(
            RouteSet(lines),
            RouteSet(route for route in (*lines, *new) if route.fixed),
            RouteSet([*compress((r for _, r in buses), held), *(r for r in new if not r.fixed)]),
            RouteSet(r for r in others if all({*r.runs} != {*k.runs} for k in new)),
        )


def _as_known(name: str, known: Sequence[str], names: Sequence[str]) -> str:
    """Return the one known name that a typed one means, so that "2" freezes line "02"."""
    alike = {name} if name in known else {other for other in known if folded(other) == folded(name)}
    if len(alike) != 1:
        raise unknown("line to freeze", name, names)
    return alike.pop()


def _called(name: str, route: Route) -> set[str]:
    """The names that freeze a line: "1 [Vale] (2)" answers to "1 [Vale]" and to "1" as well."""
    return {name, route.number or name, name.partition(" [")[0]}


def line_limits(model: ServiceModel, today: Today, given: ServiceParameters) -> dict[str, float]:
    """Limits on headway and length: those given, and else ones that today's lines meet."""
    headways = [route.headway_min or 0 for route in today.free]
    regular = max(OCCASIONAL_MIN, _typical_headway_min(model, today.free))
    headways = [*USUAL_HEADWAYS_MIN, *(min(headway, regular) for headway in headways)]
    km = lengths_km(model.drawn(today.free)).tolist()
    shortest = min(SHORTEST_KM, math.floor(10 * min(km, default=0)) / 10)
    longest = math.ceil(10 * max(*km, 0.1, CROSSING_SLACK * _crossing_km(model.city))) / 10
    limits = {}
    for unit, low, high in (
        ("headway_min", min(headways), max(headways)),
        ("km", shortest, longest),
    ):
        least = getattr(given, f"min_{unit}")
        most = getattr(given, f"max_{unit}")
        limits[f"min_{unit}"] = min(low, most or low) if least is None else least
        limits[f"max_{unit}"] = max(high, least or high) if most is None else most
    return limits


def _typical_headway_min(model: ServiceModel, lines: RouteSet) -> float:
    """Lines with this headway or less have three in four of the buses."""
    if not lines:
        return 0.0
    headways = np.array([line.headway_min for line in lines], float)
    buses = model.cycles_min(lines) / headways
    return float(np.quantile(headways, 0.75, weights=buses, method="inverted_cdf"))


def service_of(route: Route) -> Hashable:
    """Equal for routes with the same stops, headway and offsets, whatever their names and times."""
    periods = route.period_headways_min, route.period_offsets_min
    return frozenset(route.runs), route.headway_min, route.offsets_min, periods


def among(routes: Iterable[Route], others: Iterable[Route]) -> np.ndarray:
    """For each route, whether one of `others` gives the same service. Each matches only once."""
    unmatched = Counter(map(service_of, others))
    found = []
    for service in map(service_of, routes):
        found.append(unmatched[service] > 0)
        unmatched[service] -= 1
    return np.array(found, bool)


def is_today(routes: RouteSet, today: RouteSet) -> bool:
    """Return whether some routes give just the service of today's."""
    return len(today) == len(routes) and bool(among(today, routes).all())


def on_these_stops(routes: Iterable[Route], city: City) -> Iterator[Route]:
    """Yield routes with the city's stop for each that was merged into it, along its links.

    A city for another window of the same feed has other merged stops, and lacks some.
    """
    agency = city.agency
    merged = (
        dict(zip(agency.stop_ids.tolist(), agency.stop_site.tolist(), strict=True))
        if agency
        else {}
    )
    paths = Paths(city)
    for route in routes:
        runs = [[city.index.get(stop) for stop in run] for run in route.runs]
        segments = [segment for run in runs for segment in pairwise(run)]
        is_timed = route.hop_minutes and not any(None in run for run in runs)
        if not agency or is_timed or all(segment in city.links.index for segment in segments):
            yield route
            continue
        known = (city.index.get(merged.get(stop, "")) for stop in route.stops)
        sites = [site for site in known if site is not None]
        walk = without_loops(site for leg in pairwise(sites) for site in paths.between(*leg))
        if len(walk) > 1 and not route.fixed:
            yield Route(
                tuple(city.stops[site] for site in walk), route.headway_min, name=route.name
            )


def _crossing_km(city: City) -> float:
    """The way from the stop farthest from a central one to the stop farthest from that."""
    paths = Paths(city, city.links.length_km)
    stop = int((paths.parts == np.bincount(paths.parts).argmax()).argmax())
    for _ in range(2):
        km = np.nan_to_num(paths.costs_from(stop), posinf=0)
        stop = int(km.argmax())
    return float(km.max())
