"""The design that a result stands for on the agency's stops, under the limits that it was given."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from transitopt.cities.timetable.agency import with_network
from transitopt.compat.instances import was_on_merged_stops
from transitopt.models.errors import InputError, listed
from transitopt.models.routes import Route, RouteSet
from transitopt.operators.service.agency_lines import HEADWAYS_MIN
from transitopt.planning.default_limits import without_defaults
from transitopt.problems.design import Design
from transitopt.problems.service import Service
from transitopt.reports.lines import line_names
from transitopt.runs.result import Result

BUDGET = ("fleet", "vehicle_hours", "annual_cost")
OF_THE_LINES = (*BUDGET, "headway_min", "lost_coverage", "changed_lines", "frozen_lines")
"""The limits that do not depend on how passengers travel, and so can be checked for any design."""
STRETCHES = 1.05 ** np.arange(70)
"""The factors by which another model's headways are lengthened in turn, until they fit."""


class Adapted(NamedTuple):
    problem: Service
    design: Design
    violations: Mapping[str, float]
    """The limits that it breaks, and that keep it from being planned."""
    notes: list[str]


def adapted(result: Result, solution: int) -> Adapted:
    """Return a design of `service` as it is. Any other is first given headways that can be run."""
    stored = result.design(solution)
    problem = _problem_of(result)
    routes = problem.rules.completed(RouteSet(stored.routes, {}))
    if "max_vehicle_hours" in result.parameters:
        design = problem.assess(routes)
        broken = {n: size for n, size in design.violations.items() if n in OF_THE_LINES}
        violations, notes = without_defaults(
            result, stored.metrics, {**stored.violations, **broken}
        )
        return Adapted(problem, design, violations, notes)
    design = problem.assess(_within_budget(problem, routes))
    broken = {name: size for name, size in design.violations.items() if name in BUDGET}
    notes = list(_changes(stored.routes, design))
    return Adapted(problem, design, {**stored.violations, **broken}, notes)


def _problem_of(result: Result) -> Service:
    city = result.city
    if city is None:
        raise InputError("this result has no city to plan in; pass one to Result.load")
    if not (city.agency and city.zones and city.existing):
        raise InputError(
            "a plan needs the agency's stops and timetable, which the result's city lacks. Build "
            "it with `transitopt city --gtfs`, again if it is from an earlier release"
        )
    city = city if city.agency.drives else with_network(city)
    keys: dict[str, Any] = {}
    if "layover_percent" in result.parameters:
        known = Service.parameter_type.model_fields
        keys = {key: value for key, value in result.parameters.items() if key in known}
    if was_on_merged_stops(result.parameters):
        # Its fleet was fractions of buses, which stand for a share of today's hours.
        today = result.baseline and result.baseline.metrics.get("fleet")
        share = round(keys["fleet"] / today, 6) if today else 1
        keys |= dict.fromkeys(("fleet", "max_unserved", "max_load_factor"))
        if share != 1 and (hours := Service(city, **keys).parameters.max_vehicle_hours):
            keys["max_vehicle_hours"] = share * hours
    problem = Service(city, **keys)
    if not problem.is_on_agency_stops:
        raise InputError(f"no bus runs in the feed of {city.name}, so it has no stops to plan at")
    return problem.with_fixed(result.fixed) if result.fixed else problem


def _within_budget(problem: Service, routes: RouteSet) -> RouteSet:
    """Lines that are as today, or frozen, stay so. The others get the nearest usual headways."""
    model = problem.model
    frozen = {frozenset(route.runs) for route in problem.today.frozen}
    longest = max(60.0, problem.parameters.max_headway_min or 0)

    def stretched(route: Route, factor: float) -> Route:
        if route.fixed or model.shares_buses(route) or frozenset(route.runs) in frozen:
            return route
        designed = route.headway_min or longest
        wished = min(designed * factor, max(designed, longest))
        headway = min(HEADWAYS_MIN, key=lambda usual: abs(np.log(usual / wished)))
        return replace(route, headway_min=float(headway), vehicles=None, period_headways_min=None)

    for factor in STRETCHES:
        fitted = RouteSet(stretched(route, factor) for route in routes)
        is_within_hours = model.usage(fitted).hours <= problem.budget.hours + 1e-9
        if is_within_hours and problem.rules.fleet(fitted) <= problem.budget.fleet:
            break
    return fitted


def _changes(stored: RouteSet, design: Design) -> Iterator[str]:
    yield (
        "This design was made on merged stops, so its own figures do not hold for the plan. To "
        "search on the agency's stops, solve service with --start from it."
    )
    changed = [
        f"{name} every {new.headway_min:g} minutes"
        + (f", not {old.headway_min:g}" if old.headway_min else "")
        for name, old, new in zip(line_names(stored), stored, design.routes, strict=False)
        if old.headway_min != new.headway_min
    ]
    if changed:
        yield f"Headways were set so that whole buses can run them: {listed(changed)}."
    if others := [name for name in design.violations if name not in BUDGET]:
        yield f"On the agency's stops it does not keep these limits of service: {listed(others)}."
