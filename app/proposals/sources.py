"""What a user may propose, as the network that it stands for and the problem that judges it."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

from transitopt.cities.timetable.agency import with_network
from transitopt.cities.timetable.other_feed import with_other_feed
from transitopt.formats import result_file, route_files
from transitopt.formats.gtfs.counterpart import read_counterpart
from transitopt.formats.gtfs.period import named
from transitopt.formats.networks import require_known_stops
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed, unknown
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.day_model import DayOperation
from transitopt.outputs.kinds import RESULT
from transitopt.planning.adapting import adapted
from transitopt.problems.service import Service
from transitopt.problems.service.supply import Supply
from transitopt.problems.service.today import among, service_of
from transitopt.runs.result import Result

PARAMETERS = (*DayOperation.model_fields, "cost_per_vehicle_hour", "cost_per_vehicle_km", "groups")
"""The parameters of `service` that bear on a comparison. Its limits do not."""


class Proposal(NamedTuple):
    problem: Service
    """That of today's city."""
    supply: Supply
    notes: Sequence[str]
    dates: Sequence[dt.date] = ()
    """For a feed, the date that was read for each of the city's."""
    is_searched: bool = False


def of_routes(city: City, routes: RouteSet, parameters: Mapping[str, Any]) -> Proposal:
    """Return some routes, with the city's rail, and with headways where they have none."""
    require_known_stops(routes, city, "the proposal")
    problem = _problem(city, parameters)
    complete = problem.assess(routes).routes
    bare = [route for route in routes if not (route.headway_min or route.vehicles)]
    changed = RouteSet(compress(complete, ~among(complete, problem.today.lines)))
    notes = [*problem.model.remarks(changed), *_on_copies(changed, complete)]
    if names := [route.name or str(route) for route in bare if not route.period_headways_min]:
        notes.append(f"Lines without a headway share today's spare buses: {listed(names)}.")
    return Proposal(problem, Supply(problem.model, RouteSet(complete)), notes)


def of_result(city: City, result: Result, solution: int, parameters: Mapping[str, Any]) -> Proposal:
    """Return a result's design as `plan` would run it, under the result's own parameters."""
    routes = result.design(solution).routes
    require_known_stops(routes, city, "the result")
    notes: list[str] = []
    if result.instance.get("hash", city.fingerprint) != city.fingerprint:
        notes.append(f"The result was not made on {city.name} as it is now, so figures may differ.")
    if city.agency and city.zones and "max_vehicle_hours" not in result.parameters:
        runnable = adapted(replace(result, city=city), solution)
        routes = runnable.design.routes
        notes += runnable.notes
    proposal = of_routes(city, RouteSet(routes, {}), {**own_keys(result.parameters), **parameters})
    is_searched = result.solver != result_file.NO_SOLVER
    return proposal._replace(notes=[*notes, *proposal.notes], is_searched=is_searched)


def of_file(city: City, path: Path, solution: int, parameters: Mapping[str, Any]) -> Proposal:
    """Return the network of a result, a table of routes or a file of edits."""
    if path.is_dir() and not (path / RESULT.record).exists():
        feeds = listed(file.name for file in sorted(path.glob("*.zip")))
        remedy = f". Give one of the files in it: {feeds}" if feeds else ""
        raise InputError(f"{path} is not the folder of a GTFS feed, a result or a plan{remedy}")
    if route_files.is_result(path):
        return of_result(city, Result.load(path), solution, parameters)
    read = route_files.read_networks(path, city)
    routes = read.networks[result_file.position(solution, len(read.networks))]
    proposal = of_routes(city, routes, parameters)
    return proposal._replace(notes=[*read.notes, *proposal.notes])


def of_feeds(
    city: City,
    feeds: Sequence[Path],
    dates: Sequence[dt.date],
    keep_booked: bool,
    parameters: Mapping[str, Any],
) -> Proposal:
    """Return what some feeds run together, in place of all that the city's own do."""
    problem = _problem(city, parameters)
    if not problem.is_on_agency_stops:
        raise InputError(
            f"a feed can only be set against a city's own, and {city.name} has none with buses. "
            "Build it with `transitopt city --gtfs`, again if it is from an earlier release"
        )
    timetable, read = read_counterpart(feeds, problem.city, dates, keep_booked)
    other = with_other_feed(problem.city, timetable)
    operation = problem.parameters.model_copy(update={"pulses": None})
    model = type(problem.model)(other, operation)
    supply = Supply(model, RouteSet(model.todays_lines(operation.usual_headway_min)))
    days = listed(named(date.toordinal()) for date in read)
    notes = [f"The proposed timetable is that of {days}.", *timetable.warnings]
    return Proposal(problem, supply, [*notes, *_on_missing_modes(city, other)], read)


def own_keys(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a result's parameters that bear on a comparison, if `service` made it."""
    if "layover_percent" not in parameters:
        return {}
    # An earlier release kept no groups for zones without jobs.
    return {key: parameters[key] for key in PARAMETERS if parameters.get(key) not in (None, [], ())}


def require_known(parameters: Iterable[str]) -> None:
    """Raise an InputError for a parameter that does not bear on a comparison."""
    for key in parameters:
        if key in Service.parameter_type.model_fields and key not in PARAMETERS:
            raise InputError(f"{key}: compare makes no search, and so takes no limits on one")
        if key not in PARAMETERS:
            raise unknown("parameter", key, PARAMETERS)


def _problem(city: City, parameters: Mapping[str, Any]) -> Service:
    if not city.existing:
        raise InputError(
            f"{city.name} has no lines today, so there is nothing to compare with; score routes "
            "on their own with `transitopt evaluate`"
        )
    require_known(parameters)
    has_own_stops = city.agency and city.zones and not city.agency.drives
    return Service(with_network(city) if has_own_stops else city, **parameters)


def _on_copies(changed: RouteSet, routes: RouteSet) -> Iterator[str]:
    """The forecast goes by headways, and so cannot see that two lines' buses run together."""
    for service in dict.fromkeys(map(service_of, changed)):
        names = [route.name or str(route) for route in routes if service_of(route) == service]
        if len(names) > 1:
            yield (
                f"Lines {listed(names)} have the same stops and headways, so their buses may run "
                "together. Modelled riders count them as evenly spaced. To run a line more often, "
                "shorten its headway instead."
            )


def _on_missing_modes(today: City, other: City) -> Iterator[str]:
    kinds = {route.mode for route in other.existing or ()}
    fixed = [route for route in today.existing or () if route.fixed]
    if gone := dict.fromkeys(route.number for route in fixed if route.mode not in kinds):
        yield (
            f"The proposal has nothing like today's {listed(gone)}, so that service counts as "
            "ended. If it goes on running, give its feed too."
        )
