"""How a network is counted, and which limits it breaks."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from transitopt.models.arrays import Flags, Floats
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.coverage import OCCASIONAL_MIN
from transitopt.models.service.model import Appraisal
from transitopt.operators.service.lines import (
    HEADWAY_STEPS,
    TOLERANCE,
    ServiceSpace,
    detours,
    lengths_km,
)
from transitopt.problems.design import together
from transitopt.problems.service.reporting import PASSENGER_METRICS, passenger_metrics
from transitopt.problems.service.today import Today, among


@dataclass(eq=False)
class Rules:
    space: ServiceSpace
    today: Today
    given: Any
    """The parameters."""

    def completed(self, routes: RouteSet) -> RouteSet:
        """Routes with the city's fixed lines. Those without a headway share the spare buses."""
        routes = RouteSet([*routes, *compress(self.today.fixed, ~among(self.today.fixed, routes))])
        if not (bare := [route for route in routes if route.headway_min is None]):
            return routes
        model, limits = self.space.model, self.space.limits
        spare = self.given.fleet - self.fleet(RouteSet(r for r in routes if r.headway_min))
        headway = model.cycles_min(model.runs(bare)).sum() / max(spare, TOLERANCE)
        headway = math.ceil(HEADWAY_STEPS * headway - TOLERANCE) / HEADWAY_STEPS
        headway = min(max(headway, limits.min_headway_min), limits.max_headway_min)
        return RouteSet(r if r.headway_min else replace(r, headway_min=headway) for r in routes)

    def fleet(self, routes: RouteSet) -> float:
        """The buses that routes with headways count as."""
        return math.fsum(self._buses(routes)[self._counted(routes)])

    def staffed(self, routes: RouteSet) -> Iterator[Route]:
        for route, buses in zip(routes, self._buses(routes).tolist(), strict=True):
            yield route if route.fixed else replace(route, vehicles=round(buses, 2))

    def metrics(self, appraisal: Appraisal) -> dict[str, Any]:
        routes, today = appraisal.routes, self.today.lines
        buses = appraisal.buses[self._counted(routes)]
        return {
            "average_travel_time": appraisal.minutes,
            "fleet": math.fsum(buses),
            "unserved_share": appraisal.share(appraisal.unserved),
            "max_load_factor": appraisal.load_factors.max(initial=0),
            "coverage": appraisal.coverage,
            "whole_buses": np.ceil(buses - TOLERANCE).sum(),
            "lines": appraisal.is_bus.sum(),
            "changed_lines": max(len(routes), len(today)) - among(routes, today).sum(),
            **together(PASSENGER_METRICS, lambda: passenger_metrics(appraisal, self._costs_today)),
        }

    def excesses(self, appraisal: Appraisal, metrics: Mapping[str, float]) -> dict[str, float]:
        sizes = [*self._network_excesses(metrics), *self._line_excesses(appraisal)]
        sizes.append(("lost_coverage", self.space.lost(appraisal.lines.rides)))
        return {name: size for name, size in sizes if size > TOLERANCE}

    def _buses(self, routes: RouteSet) -> Floats:
        model = self.space.model
        return model.cycles_min(model.runs(routes)) / np.array([r.headway_min for r in routes])

    @cached_property
    def _costs_today(self) -> Floats | None:
        return self.space.model.appraise(self.today.lines).costs if self.today.lines else None

    def _counted(self, routes: RouteSet) -> Flags:
        counted = np.array([not route.fixed for route in routes], bool)
        if self.given.frozen_buses_count:
            return counted
        return counted & ~among(routes, self.today.frozen)

    def _network_excesses(self, metrics: Mapping[str, float]) -> Iterator[tuple[str, float]]:
        given = self.given
        yield "fleet", metrics["fleet"] - given.fleet
        yield "unserved_share", metrics["unserved_share"] - given.max_unserved
        yield "max_load_factor", metrics["max_load_factor"] - (given.max_load_factor or math.inf)
        yield "coverage", given.min_coverage - metrics["coverage"]
        if given.max_changes is not None:
            yield "changed_lines", metrics["changed_lines"] - given.max_changes

    def _line_excesses(self, appraisal: Appraisal) -> Iterator[tuple[str, float]]:
        """Frozen lines are exempt from the limits, and today's courses from that on detours."""
        routes, runs, limits = appraisal.routes, appraisal.runs, self.space.limits
        free = appraisal.is_bus & ~among(routes, self.today.frozen)
        courses = [frozenset(route.runs) for route in routes]
        today = {frozenset(route.runs) for route in self.today.lines}
        new = free & np.array([course not in today for course in courses], bool)
        headways = appraisal.headways_min[free]
        longest = np.full(len(routes), limits.max_headway_min)
        for rare in np.flatnonzero(appraisal.headways_min > OCCASIONAL_MIN):
            same = [r.headway_min or 0 for r in self.today.lines if {*r.runs} == courses[rare]]
            longest[rare] = max([longest[rare], *(h for h in same if h > OCCASIONAL_MIN)])
        yield "headway_min", _beyond(headways, limits.min_headway_min, longest[free])
        yield "length_km", _beyond(lengths_km(runs)[free], limits.min_km, limits.max_km)
        yield "detour", _beyond(detours(runs, self.space.paths)[new], 0, limits.max_detour)
        yield "frozen_lines", (~among(self.today.frozen, routes)).sum()
        if not self.space.may_reroute:
            yield "changed_courses", len(today.symmetric_difference(courses))


def _beyond(values: Floats, low: float, high: Floats | float) -> float:
    return float(np.abs(values - values.clip(low, high)).sum())
