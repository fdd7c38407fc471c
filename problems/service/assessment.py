"""The design of any routes under `service`, by its own passengers and demand or by a user's."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import Journeys, LazyJourneys
from transitopt.models.routes import LazyRoutes, RouteSet
from transitopt.models.service.model import Appraisal
from transitopt.models.service.skims import journeys_of
from transitopt.models.vehicles import disagreements
from transitopt.operators import name_of
from transitopt.problems.design import Design, Lazy, LazyNotes, together
from transitopt.problems.service import outcomes, reporting
from transitopt.problems.travel import RIDERS, mean_over, minutes_by_origin

if TYPE_CHECKING:
    from transitopt.problems.service.problem import Service


class Assessor:
    """Assesses routes for one problem. A design computes only what is read of it."""

    def __init__(self, problem: "Service", with_gain: bool = True) -> None:
        """The gain of one period of a day is left out, since it takes the whole day's timetable."""
        self._with_gain = with_gain
        self.problem = problem
        self.model = problem.model
        self.rules = problem.rules
        self.parts = problem.own_parts
        travel = problem.travel_models
        self._is_swapped = bool(travel.demand) or not problem.has_usual_passengers

    def design(self, routes: RouteSet) -> Design:
        """Return the design of routes, with the city's rail and with headways where they lack."""
        rules = self.rules
        complete = Once(lambda: self.parts.carry(routes, rules.completed(routes)))
        appraisal = Once(lambda: self.model.appraise(complete()))
        journeys = LazyJourneys(lambda: self._journeys(appraisal()))
        loaded = Once(lambda: self._loaded(appraisal(), journeys))
        by_headways = self._gain_by_headways if self._with_gain else None
        asked = Once(lambda: self.problem.outcomes.of(loaded(), by_headways))
        made = self._trips_made(journeys)
        metrics = Lazy(lambda: self._metrics(loaded(), journeys) | asked()[0] | made)
        details = Lazy(lambda: self._details(loaded(), journeys) | asked()[1])
        notes = LazyNotes(lambda: self._notes(appraisal(), journeys))
        return Design(
            LazyRoutes(lambda: RouteSet(rules.with_vehicles(complete()), complete().variables)),
            metrics,
            Lazy(lambda: rules.excesses(appraisal(), metrics)),
            notes + LazyNotes(outcomes.headline, metrics, details),
            details,
            journeys,
        )

    def _gain_by_headways(self) -> float:
        return self.problem.finalists.gain_by_headways

    def _journeys(self, appraisal: Appraisal) -> Journeys:
        travel = self.problem.travel_models
        routes = appraisal.routes
        if self.problem.has_usual_passengers:
            return travel.with_trips(journeys_of(self.model, routes, appraisal), routes)
        return travel.journeys(self.model.as_run(routes))

    def _loaded(self, appraisal: Appraisal, journeys: Journeys) -> Appraisal:
        """The network with the trips aboard that are made, all on their optimal strategies."""
        if not self.parts.demand:
            return appraisal
        hours = self.problem.parameters.demand_hours
        return self.model.appraise(appraisal.routes, lambda: journeys.trips / hours)

    def _metrics(self, loaded: Appraisal, journeys: Journeys) -> dict[str, Any]:
        metrics = self.rules.metrics(loaded)
        if not self._is_swapped:
            return metrics
        # Those who no longer travel count as unserved or worse off too, so these are of all trips.
        wanted = self.problem.travel_models.trips
        longest = np.float32(self.problem.parameters.unserved_min)
        metrics |= {
            "average_travel_time": Once(lambda: mean_over(journeys.trips, journeys.minutes)),
            "unserved_share": Once(lambda: 100 * mean_over(wanted, journeys.minutes >= longest)),
            **together(reporting.CHANGES, self._changes, journeys),
        }
        if not self.problem.has_usual_passengers:
            metrics = {
                name: metrics[name] for name in metrics if name not in reporting.PASSENGER_METRICS
            }
            if journeys.has("waits"):
                metrics["wait_min"] = Once(lambda: mean_over(journeys.trips, journeys.waits))
        if journeys.has("loads"):
            capacity = loaded.places_per_hour
            metrics["max_load_factor"] = Once(
                lambda: (self._peaks(journeys) / capacity).max(initial=0)
            )
        return metrics

    def _trips_made(self, journeys: Journeys) -> dict[str, Any]:
        """The trips of a user's demand model, which take the place of the built-in forecast."""
        return {RIDERS: Once(lambda: journeys.trips.sum())} if self.parts.demand else {}

    def _changes(self, journeys: Journeys) -> Mapping[str, float]:
        wanted = self.problem.travel_models.trips
        today = journeys.minutes if self._minutes_today is None else self._minutes_today
        change = journeys.minutes - today
        return {
            "worse_share": 100 * mean_over(wanted, change > reporting.NOTICEABLE_MIN),
            "better_share": 100 * mean_over(wanted, change < -reporting.NOTICEABLE_MIN),
        }

    def _peaks(self, journeys: Journeys) -> Floats:
        """The passengers an hour on each route's busiest segment."""
        peaks = np.array([load.max() for load in journeys.loads], float)
        return peaks / self.problem.parameters.demand_hours

    def _details(self, loaded: Appraisal, journeys: Journeys) -> dict[str, Any]:
        parts = self.parts
        passengers = None if self.problem.has_usual_passengers else self._passengers_name
        demand = parts.demand and name_of(parts.demand)
        details = reporting.details(loaded, self.problem.parameters, passengers, demand)
        if self.model.city.fit.get("weights_are_fitted") and not self._is_swapped:
            # Only the weights that were fitted with the demand reproduce the counts.
            details["route_boardings"] = Once(self._forecast_boardings, loaded.routes)
        if self._is_swapped:
            details["zone_minutes"] = Once(minutes_by_origin, journeys)
            if journeys.has("loads"):
                details["route_peak_load"] = Once(lambda: self._peaks(journeys).round(2).tolist())
        return details

    def _forecast_boardings(self, routes: RouteSet) -> list[float]:
        return self.problem.outcomes.ridership(routes).boardings.round(2).tolist()

    def _notes(self, appraisal: Appraisal, journeys: Journeys) -> Iterator[str]:
        if not self.problem.parameters.max_load_factor:
            yield reporting.NO_LOAD_LIMIT
        routes = appraisal.routes
        stated = (replace(r, vehicles=None) if self.model.shares_buses(r) else r for r in routes)
        yield from disagreements(stated, appraisal.usage.vehicles.tolist())
        yield from self.model.remarks(routes)
        if not self.problem.has_usual_passengers:
            lacking = "Boardings" if journeys.has("loads") else "Loads, boardings"
            yield (
                f"Travel times are by the passenger model {self._passengers_name}. {lacking} and "
                "the crowded figures are by optimal strategies, since it does not give them."
            )

    @property
    def _passengers_name(self) -> str:
        return name_of(self.problem.travel_models.passengers)

    @cached_property
    def _minutes_today(self) -> Floats | None:
        return self.problem.travel_models.minutes_today() if self.problem.today.lines else None
