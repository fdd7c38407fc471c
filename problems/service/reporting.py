"""The figures and sentences that describe a network."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.memo import Once
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.agency.period_model import PeriodModel
from transitopt.models.service.market import WALK_CIRCUITY
from transitopt.models.service.model import Appraisal, ServiceModel
from transitopt.problems.service.parameters import ServiceParameters
from transitopt.problems.travel import minutes_a_trip

NOTICEABLE_MIN = 5.0
NO_LOAD_LIMIT = (
    "Loads are not limited, since the demand overfills lines at the shortest headway. "
    "Set demand_hours if it is more than an hour's, or else max_load_factor."
)

METRICS = {
    "average_travel_time": "perceived time (min)",
    "fleet": "buses",
    "unserved_share": "unserved trips, by headways (%)",
    "max_load_factor": "highest load factor",
    "coverage": "trip ends near a stop (%)",
    "worse_share": "trips that feel over 5 min worse (%)",
    "better_share": "trips that feel over 5 min better (%)",
    "wait_min": "waiting (min)",
    "ride_min": "riding (min)",
    "boardings_per_trip": "boardings a trip",
    "whole_buses": "whole buses",
    "lines": "bus lines",
    "changed_lines": "lines changed",
}
CHANGES = ("worse_share", "better_share")
PASSENGER_METRICS = ("wait_min", "ride_min", "boardings_per_trip")


def passenger_metrics(appraisal: Appraisal) -> dict[str, float]:
    """Return means over all trips. Waiting and riding are in plain minutes, without weights."""
    flows = appraisal.flows
    trips = appraisal.total
    return {
        "wait_min": flows.waiting.sum() / appraisal.model.operation.wait_weight / trips,
        "ride_min": flows.aboard @ appraisal.runs.minutes / trips,
        "boardings_per_trip": flows.boarding.sum() / trips,
    }


def changes(appraisal: Appraisal, costs_today: Floats | None) -> dict[str, float]:
    """Return the percent of trips that are noticeably worse and better than today."""
    change = appraisal.costs - (appraisal.costs if costs_today is None else costs_today)
    return {
        "worse_share": appraisal.share(change > NOTICEABLE_MIN),
        "better_share": appraisal.share(change < -NOTICEABLE_MIN),
    }


def details(
    appraisal: Appraisal,
    parameters: ServiceParameters,
    passengers: str | None = None,
    demand: str | None = None,
) -> dict[str, Any]:
    """Return lists in the order of the zones (or stops), the routes and the links.

    `passengers` and `demand` name the models that a user has put in place of the built-in ones.
    """
    return {
        "zone_minutes": Once(zone_minutes, appraisal),
        "route_boardings": Once(lambda: _rounded(appraisal.per_route(appraisal.flows.boarding))),
        "route_peak_load": Once(lambda: _rounded(appraisal.peak_loads)),
        "hop_minutes": Once(appraisal.model.hop_minutes, appraisal.routes),
        "link_loads": Once(_link_loads, appraisal),
        "assumptions": Once(list, assumptions(appraisal.model, parameters, passengers, demand)),
    }


def _rounded(values: Floats) -> list[float]:
    return values.round(2).tolist()


def zone_minutes(appraisal: Appraisal) -> list[float | None]:
    """Return the mean perceived minutes of the trips from each zone, or None where none start."""
    market = appraisal.market
    spent = (market.trips.count * appraisal.costs).sum(axis=(0, 2), dtype=float)
    return minutes_a_trip(spent, market.trip_ends[0])


def _link_loads(appraisal: Appraisal) -> list[float]:
    model = appraisal.model
    routes = appraisal.routes
    drawn = model.drawn(routes)
    link = np.delete(drawn.link, drawn.start[:-1])
    is_bus = np.delete(drawn.per_call(appraisal.is_bus), drawn.start[:-1]).astype(bool)
    loads = np.concatenate([[], *model.on_segments(routes, appraisal.runs, appraisal.flows.aboard)])
    on_links = (link >= 0) & is_bus
    return np.bincount(link[on_links], loads[on_links], len(model.city.links)).round(2).tolist()


def assumptions(
    model: ServiceModel, given: ServiceParameters, passengers: str | None, demand: str | None
) -> Iterator[str]:
    existing = model.city.existing or ()
    if passengers:
        yield (
            f"Perceived time is by the passenger model {passengers}. What follows of strategies, "
            "weights and walks holds only for the figures that it does not give."
        )
    if demand:
        yield (
            f"Demand responds to service by {demand}. Means and loads are of the trips that are "
            "made. Clock time, coverage, and the shares that are unserved, worse and better are of "
            "all the city's trips."
        )
    yield (
        "Passengers follow optimal strategies (Spiess and Florian 1989): they board the first "
        "useful line, and wait half the combined headway. Perceived time is by this model. Only "
        "in the crowded figures do they avoid full buses."
    )
    on_real_stops = isinstance(model, AgencyModel)
    has_periods = model.city.periods or isinstance(model, PeriodModel)
    leaving = "the periods" if has_periods else model.riding
    ridden = (
        f"the agency's timetable and this design's, for those who leave during {leaving}"
        if on_real_stops
        else "a regular timetable of each network, with lines staggered and no timed connections"
    )
    yield (
        f"Clock time comes from riding {ridden}. A change takes a minute and has no penalty. It is "
        "the mean over the trips that both today's network and this one serve within two hours."
    )
    yield (
        f"A vehicle-hour, layover included, costs {given.cost_per_vehicle_hour:g} and a "
        f"vehicle-km {given.cost_per_vehicle_km:g}. Deadheads are not counted."
    )
    yield (
        f"A minute of walking counts as {given.walk_weight:g} and one of waiting as "
        f"{given.wait_weight:g}. Each transfer adds {given.transfer_min:g} minutes."
    )
    if model.market.xy is None:
        yield "There are no zones, so trips start and end at stops, and nobody walks."
    else:
        yield (
            f"People walk at {given.walk_kmh:g} km/h, {WALK_CIRCUITY:g} times the straight line: "
            f"up to {given.access_km:g} km to a stop, {given.transfer_km:g} km between stops, and "
            f"{given.max_walk_km:g} km all the way. Trips within one zone are left out."
        )
    yield (
        f"A trip that cannot be made within {given.unserved_min:g} minutes is unserved, and counts "
        f"as that long. Demand covers {given.demand_hours:g} h"
        + ("." if demand else ", and does not respond to service.")
    )
    if on_real_stops:
        yield (
            "An unchanged line is the agency's own trips, and all such lines share their buses. "
            f"Any other has whole buses for its running time, {given.layover_percent:g}% layover "
            f"and its turns. A bus holds {given.bus_capacity:g}."
        )
        yield (
            "A new line calls at the agency's stops. It takes the agency's times where buses drive "
            "today, and the pace of like stretches nearby elsewhere."
        )
    else:
        yield (
            f"A line needs its running time plus {given.layover_percent:g}% layover, divided by "
            "its headway, in buses. Fractions are summed, as if lines shared buses. "
            f"A bus holds {given.bus_capacity:g}."
        )
    if given.frequencies_only and not on_real_stops:
        yield "Lines keep their paths and, where they have them, the agency's running times."
    elif existing and not on_real_stops:
        yield "Today's bus lines and new ones are both timed by the links, not by the timetable."
    if model.city.timetable and existing:
        yield (
            "Passengers and vehicle-hours beyond the edge of the area are not counted, and a new "
            "line ends there: freeze any line that must keep its through service."
        )
    if any(route.fixed for route in existing):
        yield "Fixed lines, such as rail, run as today and need no buses."
    if any(not (route.headway_min or route.vehicles) for route in existing):
        yield f"Today's lines without a headway run every {given.usual_headway_min:g} minutes."
    if given.freeze and not given.frozen_buses_count:
        yield "The buses of frozen lines are not counted in the fleet."
