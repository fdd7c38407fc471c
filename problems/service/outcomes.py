"""What a board asks of a network: the gain, who loses, crowding, access to jobs, and cost."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from transitopt.models.errors import InputError, counted, unknown
from transitopt.models.memo import Once
from transitopt.models.routes import RouteSet
from transitopt.models.service.clock import RiddenTimes
from transitopt.models.service.coverage import FURTHER_KM, Coverage
from transitopt.models.service.crowding import crowded
from transitopt.models.service.groups import People, groups_of
from transitopt.models.service.jobs import Jobs
from transitopt.models.service.model import Appraisal
from transitopt.models.service.ridership import Forecast, Ridership
from transitopt.models.service.strategies import Timetabled
from transitopt.problems.design import together
from transitopt.problems.service.gain import Clock, in_words
from transitopt.problems.service.judging import Judge
from transitopt.problems.service.parameters import ServiceParameters
from transitopt.problems.service.supply import Supply
from transitopt.problems.service.today import is_today
from transitopt.problems.travel import RIDERS

BY_THE_CLOCK = {"clock_min": "clock time (min)", "gain_percent": "gain by the clock (%)"}
OF_RESIDENTS = {
    "residents_lost": "residents who lose their stop",
    "residents_further": f"residents who walk {1000 * FURTHER_KM:.0f} m further",
}
METRICS = {
    RIDERS: "riders an hour (modelled)",
    "stops_lost": "stops that lose service",
    "crowded_load_factor": "highest load factor, riders responding",
    "crowded_share": "riding in over-full buses (%)",
    "vehicle_hours": "vehicle-hours an hour",
    "vehicle_km": "vehicle-km an hour",
    "operating_cost": "operating cost an hour",
}


class Outcomes:
    def __init__(self, clock: Clock, given: ServiceParameters) -> None:
        model = self.model = clock.model
        self.given = given
        self.clock = clock
        zones = model.city.zones if model.market.xy is not None else None
        self.attributes = zones.attributes if zones else {}
        self.groups = tuple(groups_of(self.attributes)) if given.groups is None else given.groups
        for name in given.groups or ():
            if not self.attributes:
                raise InputError(f"groups needs zones with columns, and {model.city.name} has none")
            if name not in self.attributes:
                raise unknown("column of the zones", name, self.attributes)
        has_jobs = np.nansum(self.attributes.get("jobs", 0)) > 0
        self.people = People.of(model.market, self.attributes, self.groups)
        self.jobs = Jobs(model.market, self.attributes["jobs"], self.people) if has_jobs else None

    @cached_property
    def judge(self) -> Judge:
        return Judge(self)

    @cached_property
    def coverage(self) -> Coverage:
        model = self.model
        today = model.lines(self.clock.today)
        return Coverage(model.market, today, self.given.protect_km, model.outside_xy)

    @property
    def labels(self) -> dict[str, str]:
        """Of the metrics that only some cities' zones allow."""
        residents = OF_RESIDENTS if "population" in self.attributes else {}
        return residents | (self.jobs.labels if self.jobs else {})

    def of(
        self, appraisal: Appraisal, by_headways: Callable[[], float] | None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return metrics and details, all unread.

        `by_headways` gives the gain of new headways alone. Without it, the details have no gain
        and no comparison.
        """
        lines = appraisal.lines
        given = self.given
        compared = Once(self.clock.compared, appraisal.routes)
        loads = Once(crowded, appraisal)
        lost = Once(lambda: self.coverage.lost_stops(lines))
        stops = self.model.market.stops
        usage = appraisal.usage
        metrics = {
            **together(BY_THE_CLOCK, lambda: self.clock.metrics(compared())),
            RIDERS: Once(lambda: self.ridership(appraisal.routes).riders),
            "stops_lost": Once(lambda: len(lost())),
            "crowded_load_factor": Once(lambda: loads().load_factors.max(initial=0)),
            "crowded_share": Once(lambda: loads().share),
            "vehicle_hours": usage.hours,
            "vehicle_km": usage.km,
            "operating_cost": given.cost_of(usage.hours, usage.km),
            **(
                together(OF_RESIDENTS, self._losers, lines)
                if "population" in self.attributes
                else {}
            ),
            **(together(self.jobs.labels, self.jobs.reachable, lines) if self.jobs else {}),
        }
        details = {
            "route_load_factor": Once(lambda: loads().load_factors.round(3).tolist()),
            "lost_stops": Once(lambda: [stops.ids[stop] for stop in lost()]),
        }
        today = self.clock.today
        routes = appraisal.routes
        if by_headways and today:
            details["comparison"] = Once(lambda: self.comparison(routes, compared()))
        if by_headways and today and not is_today(routes, today):
            details["gain"] = Once(lambda: self.clock.case(compared(), by_headways()))
        return metrics, details

    def comparison(self, routes: RouteSet, ridden: RiddenTimes) -> dict[str, Any]:
        """Return the figures that set some routes against today's, once they have been ridden."""
        return self.judge.figures(Supply(self.model, routes), ridden)

    def ridership(self, routes: RouteSet) -> Ridership:
        """Return the riders an hour that are forecast on some routes.

        Without lines today there is nothing to respond to, so they are all who take the bus.
        """
        forecast = Forecast.of(self.model, self.clock.today or routes, self.judge.weights)
        return forecast.ridership(self.model, routes)

    def _losers(self, lines: Timetabled) -> dict[str, float]:
        residents = np.nan_to_num(self.attributes["population"])
        return dict(zip(OF_RESIDENTS, self.coverage.losers(lines, residents), strict=True))


def headline(metrics: Mapping[str, float], details: Mapping[str, Any]) -> Iterator[str]:
    if "gain" not in details:
        return
    yield from in_words(details["gain"])
    stops = counted(int(metrics["stops_lost"]), "stop")
    residents = ""
    if "residents_lost" in metrics:
        residents = (
            f" Residents who walk over {1000 * FURTHER_KM:.0f} m further: "
            f"{metrics['residents_further']:,.0f}; left without a stop: "
            f"{metrics['residents_lost']:,.0f}."
        )
    worse = f"{metrics['worse_share']:.1f}% of trips feel over five minutes longer"
    yield f"All service ends at {stops}, and {worse}.{residents}"
