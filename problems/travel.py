"""Who travels how: a passenger model and a demand model at work, with what they return checked."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from transitopt.models.arrays import Flags, Floats, frozen
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.passengers.demand import CarLogit, ElasticDemand
from transitopt.models.passengers.journeys import Demand, Journeys, LazyJourneys, Loads, Passengers
from transitopt.models.routes import RouteSet
from transitopt.operators import name_of
from transitopt.problems.design import Named
from transitopt.problems.tables import checked_table

RIDERS = "riders"
"""The metric that a demand model adds: the sum of the trips that are made."""


def minutes_a_trip(minutes: Floats, trips: Floats) -> list[float | None]:
    """Return each place's minutes over its trips, rounded, or None where it has no trips."""
    pairs = zip(minutes.tolist(), trips.tolist(), strict=True)
    return [round(spent / count, 2) if count else None for spent, count in pairs]


def minutes_by_origin(journeys: Journeys) -> list[float | None]:
    """Return the mean minutes of the trips from each place, or None where none start."""
    trips = journeys.trips
    return minutes_a_trip((trips * journeys.minutes).sum(axis=1), trips.sum(axis=1))


class Travel:
    """The journeys on any routes in one city.

    Parameters
    ----------
    city
        The city that the passenger model is given. If it has zones, they are the places. Trips
        within one place need no bus, and are left out.
    passengers, demand
        The two models. Without a demand model, all trips are made.
    today
        The routes that run today, for a demand model that is stated about them.
    longest_min
        What a journey counts as at most, in a problem that prices unserved trips.
    """

    def __init__(
        self,
        city: City,
        passengers: Passengers,
        demand: Demand | None,
        today: RouteSet | None,
        longest_min: float = np.inf,
    ) -> None:
        self.city = city
        self.trips = city.trips
        if city.zones:
            self.trips = frozen(city.zones.demand * ~np.eye(len(city.zones), dtype=bool), float)
        self.passengers = passengers
        self.longest_min = longest_min
        self._today = today
        self._ids = city.zones.ids if city.zones else city.stops
        self._place = "zone" if city.zones else "stop"
        self._passenger_model = f"the passenger model {name_of(passengers)}"
        self._demand_model = f"the demand model {name_of(demand)}"
        self._demand_reads_variables = reads_variables(demand)
        self.demand = demand
        if isinstance(demand, ElasticDemand | CarLogit):
            self.demand = demand.on(city, self.minutes_today)

    def journeys(self, routes: RouteSet) -> Journeys:
        """Return the journeys on some routes. Neither model is called until they are read."""
        return LazyJourneys(self._journeys, routes)

    def with_trips(self, journeys: Journeys, routes: RouteSet) -> Journeys:
        """Return journeys that need no check, with the trips that are made on their routes."""
        if not self.demand:
            return journeys.replaced(trips=self.trips)
        return journeys.replaced(trips=partial(self._trips_made, journeys, routes))

    def _journeys(self, routes: RouteSet) -> Journeys:
        given = self._given(routes)
        journeys = self.with_trips(self._checked(given, routes), routes)
        # A mistake is named at once where that costs little, even if no figure reads the table.
        for name in (name for name in given.ready if name != "trips"):
            getattr(journeys, name)
        return journeys

    def _given(self, routes: RouteSet) -> Journeys:
        given = self.passengers(self.city, routes)
        if not isinstance(given, Journeys) or not given.has("minutes"):
            raise InputError(
                f"{self._passenger_model} should return to.Journeys(minutes=...), "
                f"not {type(given).__name__} {given!r:.40}"
            )
        return given

    def _checked(self, given: Journeys, routes: RouteSet) -> Journeys:
        tables: dict[str, Callable[..., Any]] = {"minutes": partial(self._minutes, given)}
        for name in filter(given.has, ("transfers", "waits", "walks")):
            tables[name] = partial(self._where_served, given, name)
        if given.has("transfer_shares"):
            tables["transfer_shares"] = partial(self._shares, given)
        if given.has("trips"):
            self._require_same_trips(given)
        if given.has("loads"):
            tables["loads"] = partial(self._loads, given, routes)
        return Journeys(**tables)

    def _table(self, name: str, table: Any, **allowed: Any) -> Floats:
        return checked_table(self._passenger_model, name, table, self._ids, self._place, **allowed)

    def _minutes(self, given: Journeys) -> Floats:
        minutes = self._table("minutes", given.minutes, infinite=True)
        return minutes if self.longest_min == np.inf else minutes.clip(max=self.longest_min)

    def _where_served(self, given: Journeys, name: str) -> Any:
        """A table whose cells mean nothing where there is no path, and are set there."""
        no_path = np.isinf(self._table("minutes", given.minutes, infinite=True))
        table = self._table(name, given.table(name), unread=no_path)
        if name != "transfers":
            return np.where(no_path, 0, table)
        table = np.where(no_path, -1 if self.longest_min == np.inf else 0, table)
        return table.astype(int) if (table % 1 == 0).all() else table

    def _shares(self, given: Journeys) -> Floats:
        if len(shares := given.transfer_shares) != 3:
            raise InputError(
                f"{self._passenger_model} should give three arrays as its transfer_shares, for "
                "no, one and two transfers"
            )
        return np.array([self._table("transfer_shares", share) for share in shares])

    def _require_same_trips(self, given: Journeys) -> None:
        trips = self._table("trips", given.trips)
        if not np.allclose(trips, self.trips):
            raise InputError(
                f"{self._passenger_model} gave other trips than the city's, which would not be "
                "used. Leave them out, and let with_demand say how many people travel"
            )

    def _loads(self, given: Journeys, routes: RouteSet, trips: Floats) -> Loads:
        part = self._passenger_model
        if self.demand and not callable(given.assign):
            raise InputError(
                f"{part} gave loads that cannot follow the demand. Give them as a function of the "
                "trips that are made: loads=lambda trips: ..."
            )
        loads = given.assign(trips) if callable(given.assign) else given.assign
        segments = [sum(len(run) - 1 for run in route.runs) for route in routes]
        try:
            arrays = [np.array(load, float) for load in loads]  # type: ignore[union-attr]
        except (TypeError, ValueError):
            arrays = []
        if [array.shape for array in arrays] != [(count,) for count in segments]:
            raise InputError(
                f"{part} gave loads of the wrong shape. They should be, for each route, the "
                f"passengers on each segment, outward and then back: here {segments} figures"
            )
        for route, array in zip(routes, arrays, strict=True):
            if not (np.isfinite(array) & (array >= 0)).all():
                raise InputError(
                    f"{part} gave a load that is NaN, infinite or negative on route "
                    f"{route.name or route}"
                )
        return arrays

    def _trips_made(self, journeys: Journeys, routes: RouteSet) -> Floats:
        assert self.demand
        more = {"variables": Named(routes.variables)} if self._demand_reads_variables else {}
        # Copies, which the model is free to change.
        made = self.demand(self.trips.copy(), journeys.minutes.copy(), **more)
        return checked_table(self._demand_model, "trips", made, self._ids, self._place)

    def minutes_today(self) -> Floats:
        """Return the minutes of the journeys on today's routes."""
        if not self._today:
            raise InputError(
                f"{self._demand_model} is stated about today's journeys, and {self.city.name} has "
                "no lines today. Give it today=problem.score(routes).journeys.minutes"
            )
        return self._minutes(self._given(self._today))


def reads_variables(respond: Any) -> bool:
    """Return whether a demand model has an argument named `variables`."""
    try:
        return "variables" in inspect.signature(respond).parameters
    except (TypeError, ValueError):
        return False


def mean_over(trips: Floats, figures: Floats | Flags) -> float:
    """Return the mean of a figure for each journey over some trips; infinite if there are none."""
    total = trips.sum()
    # Not `@`, whose threads would compete with the search's own.
    spent = np.einsum("ij,ij", np.where(trips > 0, figures, 0), trips)
    return float(spent / total) if total else np.inf
