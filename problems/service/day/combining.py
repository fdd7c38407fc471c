"""The figures of a whole day or week, from those of its periods."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import Journeys
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.problems.design import Design
from transitopt.problems.travel import RIDERS, minutes_a_trip

WORST = ("max_load_factor", "crowded_load_factor", "residents_lost", "residents_further")
"""The metrics whose highest value counts."""
HOURLY = ("vehicle_hours", "vehicle_km", "operating_cost", RIDERS)
"""Those that are rates an hour, and so are weighed by time. All others are weighed by trips."""


def metrics(model: DayModel, each: Sequence[Design], responds: bool) -> dict[str, Once[float]]:
    """Return each metric of the periods' designs as one value, which waits to be read.

    Where demand `responds` by a user's model, means are over the trips that are made.
    """

    def value(name: str) -> float:
        values = np.array([design.metrics[name] for design in each], float)
        if name in WORST:
            return values.max()
        if name in HOURLY:
            return values @ model.time_shares
        return values @ (_shares_of_riders(model, each) if responds else model.trip_shares)

    return {name: Once(value, name) for name in each[0].metrics}


def details(model: DayModel, routes: RouteSet, each: Sequence[Design]) -> dict[str, Once[Any]]:
    """Return the details of the routes, the links and the zones, which wait to be read.

    Boardings and the loads of links are those of the mean hour. A route's loads are its highest,
    and its running times those of the first period in which it runs.
    """

    def over_routes(name: str, combine: Callable[[Floats], Floats]) -> list[float]:
        values = _by_route(model, routes, [design.details[name] for design in each])
        table = np.array([[value or 0 for value in row] for row in values], float)
        return combine(table.reshape(len(routes), len(each))).round(3).tolist()

    def hop_minutes() -> list[Any]:
        values = _by_route(model, routes, [design.details["hop_minutes"] for design in each])
        return [next(filter(None, row)) for row in values]

    def by_zone() -> list[float | None]:
        return zone_minutes(model, [design.details["zone_minutes"] for design in each])

    def link_loads() -> list[float]:
        loads = [design.details["link_loads"] for design in each]
        return (model.time_shares @ np.array(loads)).round(2).tolist()

    highest = partial(np.max, axis=1)
    return {
        "zone_minutes": Once(by_zone),
        "route_boardings": Once(over_routes, "route_boardings", lambda t: t @ model.time_shares),
        "route_peak_load": Once(over_routes, "route_peak_load", highest),
        "route_load_factor": Once(over_routes, "route_load_factor", highest),
        "hop_minutes": Once(hop_minutes),
        "link_loads": Once(link_loads),
    }


def journeys(model: DayModel, routes: RouteSet, each: Sequence[Design]) -> Journeys:
    """Return the trips and the loads of the mean hour, and each journey as the mean of its trips.

    One that nobody makes is the mean over time.
    """
    periods = [design.journeys for design in each]
    trips = Once(lambda: [s * j.trips for s, j in zip(model.time_shares, periods, strict=True)])

    def mean(name: str) -> Floats:
        weights = [t + 1e-12 * share for t, share in zip(trips(), model.time_shares, strict=True)]
        return np.average([j.table(name) for j in periods], axis=0, weights=weights)

    def loads(_: Floats) -> list[Floats]:
        rows = _by_route(model, routes, [j.loads for j in periods])
        shared = (zip(model.time_shares, row, strict=True) for row in rows)
        return [np.sum([s * load for s, load in row if load is not None], axis=0) for row in shared]

    names = ("minutes", "transfers", "waits", "walks")
    tables = {name: partial(mean, name) for name in names if periods[0].has(name)}
    has_loads = periods[0].has("loads")
    return Journeys(**tables, trips=lambda: sum(trips()), loads=loads if has_loads else None)


def _shares_of_riders(model: DayModel, each: Sequence[Design]) -> Floats:
    trips = model.annual_hours * [design.metrics[RIDERS] for design in each]
    return trips / trips.sum() if trips.any() else model.trip_shares


def _by_route(model: DayModel, routes: RouteSet, lists: Sequence[Sequence[Any]]) -> list[list[Any]]:
    """A row for each route with its entry in each period's list, or None where it does not run."""
    entries = list(map(iter, lists))
    rows = (zip(model.views(route), entries, strict=True) for route in routes)
    return [[next(values) if view else None for view, values in row] for row in rows]


def zone_minutes(model: DayModel, each: Sequence[Sequence[float | None]]) -> list[float | None]:
    """Return the mean minutes of a year's trips from each zone, given those of each period."""
    minutes = np.array(each, float)
    leaving = np.array([period.market.trip_ends[0] for period in model.periods])
    leaving *= model.annual_hours[:, None] * np.isfinite(minutes)
    spent = (leaving * np.nan_to_num(minutes)).sum(axis=0)
    return minutes_a_trip(spent, leaving.sum(axis=0))
