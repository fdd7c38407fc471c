"""Lines and headways together: door-to-door time against fleet."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from transitopt.models.arrays import Flags, Floats
from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet
from transitopt.models.service import Appraisal, ServiceModel
from transitopt.operators import Operators
from transitopt.operators import service_moves as moves
from transitopt.operators.service_descent import descend, rebalance
from transitopt.operators.service_lines import (
    TOLERANCE,
    Course,
    Limits,
    Line,
    Network,
    ServiceSpace,
    buses_of,
    detours,
    lengths_km,
)
from transitopt.operators.service_pool import Coverer, covering_network, line_pool, varied_today
from transitopt.problems.base import Problem
from transitopt.problems.design import Design, LazyMetrics
from transitopt.problems.service import reporting, starts
from transitopt.problems.service.exact_step import ExactStep, take_exact_step
from transitopt.problems.service.parameters import ServiceParameters
from transitopt.problems.service.today import Today, among, line_limits


class Service(Problem[Network, ServiceParameters]):
    """Lines and headways for the buses that a city has.

    A limit that is left open takes a value that today's network meets. In a city without lines,
    a network that covers it from a pool of candidates stands in for today's.
    """

    name = "service"
    parameter_type = ServiceParameters
    metrics = reporting.METRICS
    maximised = frozenset({"coverage", "better_share"})
    default_objectives = ("average_travel_time", "fleet")
    default_solvers = ("anneal", "anneal")
    default_seconds = 30.0
    first_objective_share = 0.75
    front_limit = 12
    threaded = True

    def derive(self, given: ServiceParameters) -> Mapping[str, Any]:
        self.parameters = given
        self.today = Today.of(self.city, given)
        self.model = ServiceModel(self.city, given)
        if not self.model.journeys.total:
            raise InputError(f"{self.city.name} has no trips between two places; give it demand")
        lines = line_limits(self.model, self.today, given)
        limits = Limits(
            math.inf, max_detour=given.max_detour, max_changes=given.max_changes, **lines
        )
        kept = RouteSet([*self.today.fixed, *self.today.frozen])
        self.space = ServiceSpace(self.model, limits, kept, self.today.free)
        open_ = [
            key
            for key in ("fleet", "max_unserved", "max_load_factor")
            if getattr(given, key) is None
        ]
        if not open_:
            return lines
        reference = self.model.appraise(self.space.decode(self._reference))
        usual = {
            "fleet": self._fleet(reference),
            "max_unserved": reference.share(reference.unserved),
            "max_load_factor": max(
                1.0, math.ceil(100 * reference.load_factors.max(initial=0)) / 100
            ),
        }
        return lines | {key: usual[key] for key in open_}

    def check(self) -> None:
        given: Any = self.parameters
        frozen = self._fleet_of(self.today.frozen)
        self.space.limits = self.space.limits._replace(
            buses=given.fleet - frozen,
            max_load_factor=given.max_load_factor,
            unserved_trips=given.max_unserved / 100 * self.model.journeys.total,
        )
        least = frozen + self._fewest_buses()
        if given.fleet < least - TOLERANCE:
            raise InputError(
                f"fleet={given.fleet:g} is too small: the lines that must run need at least "
                f"{least:.2f} buses. {self._what_would_do()}"
            )

    def decode(self, genome: Network) -> RouteSet:
        return self.space.decode(genome)

    def encode(self, routes: RouteSet) -> Network:
        """Routes that the limits do not allow are left out."""
        routes, lines = self._completed(routes), []
        for route, is_kept in zip(routes, among(routes, self.space.kept), strict=True):
            if not (is_kept or route.fixed) and (course := self.space.course_of(route)):
                lines.append(Line(course, course.cycle_min / (route.headway_min or math.nan)))
        if not self.space.may_reroute:
            courses = {line.course for line in lines}
            lines += [line for line in self.space.today if line.course not in courses]
        return tuple(lines)

    def assess(self, routes: RouteSet) -> Design:
        return self._design(self.model.appraise(self._completed(routes)))

    def assess_fully(self, routes: RouteSet) -> Design:
        appraisal = self.model.appraise(self._completed(routes))
        staffed = RouteSet(
            route if route.fixed else replace(route, vehicles=round(buses, 2))
            for route, buses in zip(appraisal.routes, appraisal.buses.tolist(), strict=True)
        )
        details = reporting.details(appraisal, self.parameters)
        return replace(self._design(appraisal), routes=staffed, details=details)

    def finish(self, genome: Network) -> Design:
        design = self.score(_named(self.decode(genome), self.today.lines))
        if design.violations.keys() & self.metrics.keys():
            design = replace(design, notes=(self._what_would_do(),))
        if step := self._exact_step:
            details = {**design.details, "exact_step": step.summary}
            design = replace(design, notes=(*design.notes, str(step)), details=details)
        return design

    def baseline(self) -> Design | None:
        return self.score(self.today.lines) if self.today.lines else None

    def starting_genomes(self) -> list[Network]:
        known = [self._exact_step.network] if self._exact_step else []
        if self._from_today or not self.today.free:
            known += [self._reference, *self._lean[:1]]
        rng = np.random.default_rng(0)
        return list(
            dict.fromkeys(
                self.space.repair(network, rng) for network in known if network is not None
            )
        )

    def default_operators(self) -> Operators[Network]:
        space = self.space
        plain = [partial(move, space) for move in dict.fromkeys(moves.moves_for(space))]
        mutations = [*plain, *[partial(moves.resize_fleet, space), partial(rebalance, space)] * 2]
        if "average_travel_time" in self.objectives:
            mutations += [partial(descend, space)] * len(plain)
        return Operators(
            sampling=(
                partial(varied_today, space)
                if self._from_today
                else partial(covering_network, self._coverer)
            ),
            crossovers=[partial(moves.exchange_lines, space)] if space.may_reroute else [],
            mutations=mutations,
            repair=space.repair,
        )

    @cached_property
    def pool(self) -> dict[str, list[Course]]:
        """The candidate lines, by where they come from. They are the same in every run."""
        return line_pool(self.space, self.parameters.pool_lines, np.random.default_rng(0))

    def exact_step(self, backend: str = "highs") -> ExactStep:
        """Choose lines and headways from the pool, under the fleet limit, with a proven gap."""
        solve = self.backend("line_choice", backend)
        return take_exact_step(
            self.space, self.pool, self._reference, self.parameters, solve, backend
        )

    @cached_property
    def _exact_step(self) -> ExactStep | None:
        return self.exact_step(self.parameters.backend) if self.parameters.backend else None

    @property
    def _from_today(self) -> bool:
        given = self.parameters
        bound = given.frequencies_only or given.max_changes is not None
        return bound or (given.from_today and bool(self.today.free))

    @cached_property
    def _coverer(self) -> Coverer:
        return Coverer(self.space, [course for some in self.pool.values() for course in some])

    @cached_property
    def _reference(self) -> Network:
        """Today's lines that may change or, if no bus runs today, a network that covers the city."""
        if self.today.free or self.today.frozen or not self.space.may_reroute:
            return self.space.today
        if not self._coverer.courses:
            limits = self.space.limits
            raise InputError(
                f"no line of {limits.min_km:g} to {limits.max_km:g} km was found between two "
                f"terminals of {self.city.name} along two-way links; widen min_km and max_km, or "
                "mark more terminals"
            )
        return starts.with_room(
            self.space, self._coverer.cover(), self.parameters.max_load_factor or 1
        )

    @cached_property
    def _lean(self) -> list[Network]:
        """Networks that meet every limit but the fleet's, the one with fewest buses first."""

        def will_do(network: Network) -> bool:
            return self.assess(self.decode(network)).violations.keys() <= {"fleet"}

        networks = [self._reference]
        if self.space.may_reroute and self.parameters.max_changes is None:
            networks.append(self._coverer.cover())
        found = [starts.leanest(self.space, network, will_do) for network in networks]
        return sorted((network for network in found if network is not None), key=buses_of)

    @cached_property
    def _costs_today(self) -> Floats | None:
        return self.model.appraise(self.today.lines).costs if self.today.lines else None

    def _what_would_do(self) -> str:
        if not self._lean:
            return "More buses alone were not found to meet the other limits; loosen those."
        buses = math.ceil(self._fleet_of(self.today.frozen) + buses_of(self._lean[0]) - TOLERANCE)
        return f"fleet={buses} would do: a network with that many buses meets every limit."

    def _fewest_buses(self) -> float:
        """A bound on the buses that the lines which may change will need."""
        limits, today = self.space.limits, self.space.today
        sparsest = [line.course.cycle_min / limits.max_headway_min for line in today]
        least = [0.0] * len(today) if self.space.may_reroute else sparsest
        savings = sorted(
            (line.buses - buses for line, buses in zip(today, least, strict=True)), reverse=True
        )
        return buses_of(today) - sum(max(saving, 0) for saving in savings[: limits.max_changes])

    def _completed(self, routes: RouteSet) -> RouteSet:
        """Routes with the city's fixed lines. Those without a headway share the spare buses."""
        missing = ~among(self.today.fixed, routes)
        routes = RouteSet(
            [*routes, *(r for r, add in zip(self.today.fixed, missing, strict=True) if add)]
        )
        if not (bare := [route for route in routes if route.headway_min is None]):
            return routes
        limits = self.space.limits
        spare = (self.parameters.fleet or 0) - self._fleet_of(
            RouteSet(r for r in routes if r.headway_min)
        )
        headway = self.model.cycles_min(self.model.runs(bare)).sum() / max(spare, TOLERANCE)
        headway = float(
            np.clip(math.ceil(10 * headway) / 10, limits.min_headway_min, limits.max_headway_min)
        )
        return RouteSet(r if r.headway_min else replace(r, headway_min=headway) for r in routes)

    def _counted(self, routes: RouteSet) -> Flags:
        """The routes whose buses are part of the fleet."""
        counted = np.array([not route.fixed for route in routes], bool)
        if self.parameters.frozen_buses_count:
            return counted
        return counted & ~among(routes, self.today.frozen)

    def _fleet_of(self, routes: RouteSet) -> float:
        cycles = self.model.cycles_min(self.model.runs(routes))
        return math.fsum((cycles / [route.headway_min for route in routes])[self._counted(routes)])

    def _fleet(self, appraisal: Appraisal) -> float:
        return math.fsum(appraisal.buses[self._counted(appraisal.routes)])

    def _design(self, appraisal: Appraisal) -> Design:
        routes, today = appraisal.routes, self.today.lines
        counted = appraisal.buses[self._counted(routes)]
        known = {
            "average_travel_time": appraisal.minutes,
            "fleet": math.fsum(counted),
            "unserved_share": appraisal.share(appraisal.unserved),
            "max_load_factor": appraisal.load_factors.max(initial=0),
            "coverage": appraisal.coverage,
            "whole_buses": np.ceil(counted - TOLERANCE).sum(),
            "lines": appraisal.is_bus.sum(),
            "changed_lines": max(len(routes), len(today)) - among(routes, today).sum(),
        }
        metrics = LazyMetrics(
            known, lambda: reporting.passenger_metrics(appraisal, self._costs_today)
        )
        excesses = [*self._network_excesses(known), *self._line_excesses(appraisal)]
        return Design(routes, metrics, {name: size for name, size in excesses if size > TOLERANCE})

    def _network_excesses(self, metrics: Mapping[str, float]) -> Iterator[tuple[str, float]]:
        given: Any = self.parameters
        yield "fleet", metrics["fleet"] - given.fleet
        yield "unserved_share", metrics["unserved_share"] - given.max_unserved
        yield "max_load_factor", metrics["max_load_factor"] - given.max_load_factor
        yield "coverage", given.min_coverage - metrics["coverage"]
        if given.max_changes is not None:
            yield "changed_lines", metrics["changed_lines"] - given.max_changes

    def _line_excesses(self, appraisal: Appraisal) -> Iterator[tuple[str, float]]:
        """Frozen lines are exempt from all of these limits, and today's from that on detours."""
        routes, runs, limits = appraisal.routes, appraisal.runs, self.space.limits
        free = appraisal.is_bus & ~among(routes, self.today.frozen)
        courses, today = ({frozenset(r.runs) for r in some} for some in (routes, self.today.lines))
        new = free & np.array([frozenset(route.runs) not in today for route in routes], bool)

        def beyond(values: Floats, low: float, high: float) -> float:
            return float(np.abs(values - values.clip(low, high)).sum())

        headways = appraisal.headways_min[free]
        yield "headway_min", beyond(headways, limits.min_headway_min, limits.max_headway_min)
        yield "length_km", beyond(lengths_km(runs)[free], limits.min_km, limits.max_km)
        yield "detour", beyond(detours(runs, self.space.paths)[new], 0, limits.max_detour)
        yield "frozen_lines", (~among(self.today.frozen, routes)).sum()
        if not self.space.may_reroute:
            yield "changed_courses", len(courses ^ today)


def _named(routes: RouteSet, today: RouteSet) -> RouteSet:
    """New lines become N1, N2 and so on, the most frequent first, skipping names in use."""
    taken, known = {route.name for route in today}, {frozenset(route.runs) for route in today}
    new = [route for route in routes if frozenset(route.runs) not in known]
    names = (name for n in range(len(routes) + len(taken)) if (name := f"N{n + 1}") not in taken)
    new.sort(key=lambda route: route.headway_min or 0)
    old = [route for route in routes if frozenset(route.runs) in known]
    return RouteSet([*old, *(replace(route, name=next(names)) for route in new)])
