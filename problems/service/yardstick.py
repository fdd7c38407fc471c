"""`service` at today's fleet, as the judge of the lines that another method draws."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from transitopt.models.city import City
from transitopt.models.kernels.paths import Path
from transitopt.models.memo import Once
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.strategies import expected_costs
from transitopt.operators.service.lines import NEW, Course
from transitopt.operators.service.pool import Coverer
from transitopt.problems.design import Design, Lazy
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


def is_fitted(city: City, given: Any, objectives: Sequence[str] | None) -> bool:
    """Whether a method is fitted to the city: if asked, or for a feed's city given with no keys."""
    if given.formulation or PERCEIVED in (objectives or ()):
        return given.formulation != "published"
    buses_run = bool(city.timetable) and not all(route.fixed for route in city.existing or ())
    return buses_run and not (given.model_fields_set or objectives)


class Yardstick:
    def __init__(self, city: City, fleet: float | None = None) -> None:
        self.service: Any = Service(city, fleet=fleet, protect_coverage=False)

    def within(self, fleet: float) -> "Yardstick":
        fewer = fleet < self.service.parameters.fleet
        return Yardstick(self.service.city, fleet) if fewer else self

    def staffed(self, routes: RouteSet) -> RouteSet:
        """With the city's rail, and one headway for the lines that have none."""
        return self.service.rules.completed(routes)

    def judged(self, design: Design) -> Design:
        """A design of staffed routes, with the figures of `service` first among its own."""
        metrics = Lazy(self._metrics, design.routes)
        excess = Lazy(lambda: {"fleet": round(metrics["fleet"] - self.service.parameters.fleet, 9)})
        model = self.service.model
        details = Lazy(
            lambda: reporting.details(model.appraise(design.routes), self.service.parameters)
        )
        design = design.amended(violations=excess, notes=[NOTE], details=details)
        return replace(design, metrics=metrics | design.metrics)

    def _metrics(self, routes: RouteSet) -> dict[str, Any]:
        """Without the work of loading the lines."""
        model = self.service.model
        trips, total = model.market.trips, model.market.total
        costs = Once(lambda: expected_costs(model.market, trips, model.lines(routes)))
        unserved = Once(lambda: trips.count[costs() >= np.float32(model.operation.unserved_min)])
        return {
            PERCEIVED: Once(lambda: trips.sum_of(costs()) / total),
            "unserved_share": Once(lambda: 100 * unserved().sum(dtype=float) / total),
            "fleet": Once(self.service.rules.fleet, routes),
        }

    def coverer(self, paths: Iterable[Path]) -> Coverer:
        model, ids = self.service.model, self.service.city.stops
        routes = {path: Route(tuple([ids[stop] for stop in path])) for path in paths}
        cycles = model.cycles_min(model.runs(routes.values())).tolist()
        courses = [Course(NEW, *pair, c) for pair, c in zip(routes.items(), cycles, strict=True)]
        return Coverer(self.service.space, courses)


def covering(coverer: Coverer, rng: Generator) -> list[Path]:
    """Lines that reach as many trips as they can, less the last while they need too many buses."""
    limits = coverer.space.limits
    courses = [line.course for line in coverer.cover(rng)] or [coverer.courses[0]]
    needed = np.cumsum([course.cycle_min for course in courses]) / limits.max_headway_min
    return [course.path for course in courses[: max(1, (needed <= limits.buses).sum())]]
