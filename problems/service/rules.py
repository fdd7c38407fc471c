"""How a network is counted, and which limits it breaks."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.memo import Once
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.coverage import OCCASIONAL_MIN
from transitopt.models.service.model import Appraisal, Usage
from transitopt.models.vehicles import vehicles_of
from transitopt.operators.service.lines import (
    TOLERANCE,
    detours,
    lengths_km,
)
from transitopt.problems.design import together
from transitopt.problems.service.reporting import (
    CHANGES,
    PASSENGER_METRICS,
    changes,
    passenger_metrics,
)
from transitopt.problems.service.today import among

if TYPE_CHECKING:
    from transitopt.problems.service.problem import Service

SINGLE_PRECISION = 1e-6
"""Trips are summed in single precision, so the same share of a scaled demand differs so much."""


class Rules:
    """Counts any routes for one problem."""

    def __init__(self, problem: "Service") -> None:
        self.problem = problem
        self.model = problem.model
        self.today = problem.today
        self.given: Any = problem.parameters

    def completed(self, routes: RouteSet) -> RouteSet:
        """Return routes with the city's fixed lines, and each with a headway.

        One that has vehicles alone runs as often as they can. Those with neither share the spare
        buses, at one headway.
        """
        model = self.model
        rail = compress(self.today.fixed, ~among(self.today.fixed, routes))
        routes = RouteSet([*map(model.with_headway, routes), *rail])
        if not (bare := [route for route in routes if route.headway_min is None]):
            return routes
        others = RouteSet(route for route in routes if route.headway_min)
        fleet = self.problem.budget.fleet - self.fleet(others)
        hours = self.problem.budget.hours - model.usage(others).hours
        headway = model.common_headway_min(bare, fleet, hours)
        headway = min(max(headway, self.given.min_headway_min), self.given.max_headway_min)
        return RouteSet(r if r.headway_min else replace(r, headway_min=headway) for r in routes)

    def fleet(self, routes: RouteSet) -> float:
        """Return the buses that routes with headways count as."""
        return self.model.usage(routes).fleet - self.uncounted(routes).fleet

    def uncounted(self, routes: RouteSet) -> Usage:
        """Return what the frozen lines among some routes need, if that is left out of the fleet."""
        if self.given.frozen_buses_count:
            return Usage(np.zeros(0), 0.0, 0.0, 0.0, 0.0)
        return self.model.usage(RouteSet(compress(routes, among(routes, self.today.frozen))))

    def with_vehicles(self, routes: RouteSet) -> Iterator[Route]:
        """Yield routes with the buses that their headways need, or with their own if enough."""
        for route, buses in zip(routes, self.model.usage(routes).vehicles.tolist(), strict=True):
            is_enough = vehicles_of(route, buses) == route.vehicles
            if route.fixed or (is_enough and not self.model.shares_buses(route)):
                yield route
            else:
                yield replace(route, vehicles=round(buses, 2))

    def metrics(self, appraisal: Appraisal) -> dict[str, Any]:
        """Return the values for a `Lazy`. Those that need the assignment wait to be read."""
        routes = appraisal.routes
        today = self.today.lines
        uncounted = self.uncounted(routes)
        return {
            "average_travel_time": Once(lambda: appraisal.minutes),
            "fleet": appraisal.usage.fleet - uncounted.fleet,
            "unserved_share": Once(lambda: appraisal.share(appraisal.unserved)),
            "max_load_factor": Once(lambda: appraisal.load_factors.max(initial=0)),
            "coverage": appraisal.coverage,
            "whole_buses": appraisal.usage.whole_buses - uncounted.whole_buses,
            "lines": appraisal.is_bus.sum(),
            "changed_lines": max(len(routes), len(today)) - among(routes, today).sum(),
            **together(CHANGES, lambda: changes(appraisal, self._costs_today)),
            **together(PASSENGER_METRICS, passenger_metrics, appraisal),
        }

    def excesses(self, appraisal: Appraisal, metrics: Mapping[str, float]) -> dict[str, float]:
        sizes = [*self._network_excesses(metrics), *self._line_excesses(appraisal)]
        sizes.append(("lost_coverage", self.problem.space.lost(appraisal.lines.rides)))
        return {name: size for name, size in sizes if size > TOLERANCE}

    @cached_property
    def _costs_today(self) -> Floats | None:
        return self.model.appraise(self.today.lines).costs if self.today.lines else None

    def _network_excesses(self, metrics: Mapping[str, float]) -> Iterator[tuple[str, float]]:
        given = self.given
        yield "fleet", metrics["fleet"] - self.problem.budget.fleet
        yield "vehicle_hours", metrics["vehicle_hours"] - self.problem.budget.hours
        unserved = metrics["unserved_share"]
        if unserved > given.max_unserved * (1 + SINGLE_PRECISION):
            yield "unserved_share", unserved - given.max_unserved
        yield "max_load_factor", metrics["max_load_factor"] - (given.max_load_factor or math.inf)
        yield "coverage", given.min_coverage - metrics["coverage"]
        if given.max_changes is not None:
            yield "changed_lines", metrics["changed_lines"] - given.max_changes

    def _line_excesses(self, appraisal: Appraisal) -> Iterator[tuple[str, float]]:
        """Frozen lines are exempt from the limits, and today's courses from that on detours."""
        routes = appraisal.routes
        runs = self.model.drawn(routes)
        limits = self.problem.space.limits
        free = appraisal.is_bus & ~among(routes, self.today.frozen)
        courses = [frozenset(route.runs) for route in routes]
        today = {frozenset(route.runs) for route in self.today.lines}
        new = free & np.array([course not in today for course in courses], bool)
        new &= ~np.array([self.model.runs_at_another_time(route) for route in routes], bool)
        headways = appraisal.headways_min[free]
        longest = np.full(len(routes), limits.max_headway_min)
        for rare in np.flatnonzero(appraisal.headways_min > OCCASIONAL_MIN):
            same = [r.headway_min or 0 for r in self.today.lines if {*r.runs} == courses[rare]]
            longest[rare] = max([longest[rare], *(h for h in same if h > OCCASIONAL_MIN)])
        yield "headway_min", _beyond(headways, limits.min_headway_min, longest[free])
        yield "length_km", _beyond(lengths_km(runs)[free], limits.min_km, limits.max_km)
        yield "detour", _beyond(detours(runs, self.problem.space.paths)[new], 0, limits.max_detour)
        yield "frozen_lines", (~among(self.today.frozen, routes)).sum()
        if not self.problem.space.may_reroute:
            yield "changed_courses", len(today.symmetric_difference(courses))


def _beyond(values: Floats, low: float, high: Floats | float) -> float:
    return float(np.abs(values - values.clip(low, high)).sum())
