"""`service` at today's fleet, as the judge of the lines that another method draws."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from transitopt.models.city import City
from transitopt.models.errors import listed
from transitopt.models.kernels.paths import Path
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import LazyJourneys
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.strategies import expected_costs
from transitopt.operators.service.lines import NEW, Course
from transitopt.operators.service.pool import Coverer
from transitopt.problems.derived import city_property
from transitopt.problems.design import Design, Lazy
from transitopt.problems.parts import Parts
from transitopt.problems.service import reporting
from transitopt.problems.service.problem import Service

PERCEIVED = "perceived_min"
METRICS = {
    PERCEIVED: "perceived time (min)",
    "unserved_share": "unserved trips (%)",
    "fleet": "buses",
}
NOTE = (
    "Perceived time is that of the service model, with new lines sharing today's buses at one "
    "headway. To set each line's own, solve service from this result."
)


def formulation_of(city: City, given: Any, objectives: Sequence[str] | None) -> tuple[str, str]:
    """Return the formulation of a method on a city, "fitted" or "published", and a sentence on why.

    Unless the user says which, a city with a feed gets the fitted one. Any objective but perceived
    time, and any parameter away from its default, is taken to be meant for the published one.
    """
    fields = type(given).model_fields
    changed = [key for key in fields if getattr(given, key) != fields[key].default]
    buses_run = bool(city.timetable) and not all(route.fixed for route in city.existing or ())
    if given.formulation:
        chosen = given.formulation
        why = "it was asked for"
    elif PERCEIVED in (objectives or ()):
        chosen = "fitted"
        why = f"only that has the objective {PERCEIVED}"
    elif not buses_run:
        chosen = "published"
        why = "the city has no buses from a feed to be fitted to"
    elif objectives:
        chosen = "published"
        why = f"its objective {listed(objectives)} was asked for"
    elif changed:
        chosen = "published"
        why = f"its parameter {listed(changed)} was set"
    else:
        chosen = "fitted"
        why = "the city has buses from a feed, and no parameter was changed"
    other = "published" if chosen == "fitted" else "fitted"
    advice = (
        f" Give formulation={other} for the other." if buses_run and not given.formulation else ""
    )
    return chosen, f"The formulation is the {chosen} one, since {why}.{advice}"


class Yardstick:
    def __init__(self, city: City, fleet: float | None = None) -> None:
        self.service: Any = Service(replace(city, periods=()), fleet=fleet, protect_coverage=False)

    def within(self, fleet: float) -> "Yardstick":
        fewer = fleet < self.service.parameters.fleet
        return Yardstick(self.service.city, fleet) if fewer else self

    def completed(self, routes: RouteSet) -> RouteSet:
        """Return routes with the city's rail, and one headway for the lines that have none."""
        return self.service.rules.completed(routes)

    def judged(self, design: Design) -> Design:
        """Return a design of completed routes, with the figures and journeys of `service`."""
        metrics = Lazy(self._metrics, design.routes)
        excess = Lazy(lambda: {"fleet": round(metrics["fleet"] - self.service.parameters.fleet, 9)})
        model = self.service.model
        details = Lazy(
            lambda: reporting.details(model.appraise(design.routes), self.service.parameters)
        )
        design = design.amended(violations=excess, notes=[NOTE], details=details)
        journeys = LazyJourneys(lambda: self.service.assess(design.routes).journeys)
        return replace(design, metrics=metrics | design.metrics, journeys=journeys)

    def _metrics(self, routes: RouteSet) -> dict[str, Any]:
        """Without the work of loading the lines."""
        model = self.service.model
        trips = model.market.trips
        total = model.market.total
        costs = Once(lambda: expected_costs(model.market, trips, model.lines(routes)))
        unserved = Once(lambda: trips.count[costs() >= np.float32(model.operation.unserved_min)])
        return {
            PERCEIVED: Once(lambda: trips.sum_of(costs()) / total),
            "unserved_share": Once(lambda: 100 * unserved().sum(dtype=float) / total),
            "fleet": Once(self.service.rules.fleet, routes),
        }

    def coverer(self, paths: Iterable[Path]) -> Coverer:
        model = self.service.model
        ids = self.service.city.stops
        routes = {path: Route(tuple([ids[stop] for stop in path])) for path in paths}
        cycles = model.cycles_min(routes.values()).tolist()
        courses = [Course(NEW, *pair, c) for pair, c in zip(routes.items(), cycles, strict=True)]
        return Coverer(self.service.space, courses)


class Fittable:
    """A part of each problem that has a `formulation`, which may be fitted to a city."""

    city: City
    own_parts: Parts
    parameters: Any

    @cached_property
    def yardstick(self) -> Yardstick | None:
        """What judges the routes of the fitted formulation; None for the published one."""
        if self.parameters.formulation != "fitted":
            return None
        return self._todays_yardstick.within(self.own_parts.limit("fleet").at_most)

    @city_property
    def _todays_yardstick(self) -> Yardstick:
        return Yardstick(self.city)


def covering(coverer: Coverer, rng: Generator) -> list[Path]:
    """Lines that reach as many trips as they can, less the last while they need too many buses."""
    limits = coverer.space.limits
    courses = [line.course for line in coverer.cover(rng)] or [coverer.courses[0]]
    needed = np.cumsum([course.cycle_min for course in courses]) / limits.max_headway_min
    return [course.path for course in courses[: max(1, (needed <= limits.buses).sum())]]
