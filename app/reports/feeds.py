"""A design's timetable as the contents of a feed, for `export` and for `plan`."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from transitopt.formats.gtfs.modes import type_of
from transitopt.formats.gtfs.writing import Contents, Line, Stops, Trip
from transitopt.models.agency import Agency
from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.geo import simplified
from transitopt.models.kernels.runs import pack
from transitopt.models.positions import lonlat_run
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.day_model import DayModel, DayOperation
from transitopt.models.service.agency.model import AgencyModel, has_agency_stops
from transitopt.models.service.timetable import NONE, Departures, Pattern, staggered
from transitopt.models.window import Window
from transitopt.reports import agency_rows
from transitopt.reports.lines import line_names
from transitopt.reports.style import colours

GREY = "#808080"


def scoring_model(city: City, parameters: Mapping[str, Any]) -> AgencyModel | None:
    """Return the model on the agency's stops, if it scored a result with these parameters."""
    if "max_vehicle_hours" not in parameters or not has_agency_stops(city):
        return None
    keys = DayOperation.model_fields.keys() & parameters.keys()
    operation = DayOperation(**{key: parameters[key] for key in keys})
    return DayModel(city, operation) if city.periods else AgencyModel(city, operation)


def lines_of(city: City, routes: RouteSet) -> list[Line]:
    """Return each route with its number and colour in the report, and the agency's row on it."""
    named = [replace(r, name=name) for r, name in zip(routes, line_names(routes), strict=True)]
    coloured = zip(named, colours(routes, city.existing), strict=True)
    return [
        Line(str(route.number), type_of(route), colour, agency_rows.route_row(city, route))
        for route, colour in coloured
    ]


def on_city_stops(city: City, routes: RouteSet, window: Window, every_trip: bool) -> Contents:
    """Return regular trips that set out in a window, for routes with headways."""
    assert city.lonlat is not None
    trips: list[Trip] = []
    shapes: list[Floats] = []
    # Two departures at least, or the headway of a rare line would be lost.
    longest = max(route.headway_min or 0 for route in routes)
    reach = Window(window.start, window.end + 2 * longest)
    for route, pattern, starts, headway_min in staggered(pack(city, routes), routes, window, reach):
        assert headway_min
        starts = starts[starts >= window.start - 1e-9]
        end = max(window.end, starts[0] + headway_min + 1 / 60)
        trip = _plain_trip(route, pattern, len(shapes))
        trips += _repeated(
            trip, starts[starts < end - 1e-9], headway_min, None if every_trip else end
        )
        shapes.append(np.array(lonlat_run(city, [city.stops[stop] for stop in pattern.stops])))
    names = list(map(city.stop_name, city.stops))
    stops = Stops(city.stops, names, city.lonlat, agency_rows.merged_stop_rows(city))
    contents = Contents(stops, lines_of(city, routes), trips, shapes)
    if city.agency is None:
        return contents
    transfers = agency_rows.unmerged_transfers(city.agency)
    return _with_rows(contents, city.agency)._replace(transfers=transfers)


def on_agency_stops(
    model: AgencyModel, routes: RouteSet, timetable: Sequence[Departures], every_trip: bool = True
) -> Contents:
    """Return a timetable's trips in its order.

    Each keeps the route that it had in the agency's feed. Other lines of one number are one route.
    """
    agency = model.agency
    designed = lines_of(model.city, routes)
    lines: dict[Hashable, Line] = {}
    trips: list[Trip] = []
    published = agency.published.shapes if agency.published else ()
    shapes = [published[shape] for shape in range(len(published))]
    drawn: dict[bytes, int] = {}
    for route, pattern, starts, headway_min in timetable:
        line = _line_of(agency, pattern.like_trip, None if route == NONE else designed[route])
        key = line.row.get("route_id") or line[:2]
        first = lines.setdefault(key, line)
        lines[key] = first._replace(row={**line.row, **first.row})
        trip = template(model, pattern)._replace(line=list(lines).index(key))
        if headway_min:
            trip = trip._replace(row=agency_rows.repeated_trip_row(trip.row))
        if trip.shape is None:
            trip = trip._replace(shape=drawn.setdefault(trip.stops.tobytes(), len(shapes)))
            if trip.shape == len(shapes):
                shapes.append(_shape_along(model, trip.stops))
        is_listed = every_trip or len(starts) < 2
        trips += _repeated(trip, starts, headway_min, None if is_listed else starts[-1] + 1 / 60)
    rows = agency.rows.stops.rows if agency.rows else ()
    stops = Stops(agency.stop_ids.tolist(), agency.stop_names.tolist(), agency.stop_lonlat, rows)
    return _with_rows(Contents(stops, list(lines.values()), trips, shapes), agency)


def on_all_dates(model: DayModel, routes: RouteSet) -> Contents:
    """Return every trip of each date in turn.

    One of the agency's that runs on several keeps its id on the first, and gets a number after.
    """
    timetables = [model.timetable_on(routes, day) for day in range(len(model.dates))]
    contents = on_agency_stops(model, routes, [d for timetable in timetables for d in timetable])
    days = [day for day, timetable in enumerate(timetables) for d in timetable for _ in d.starts]
    first_day: dict[str, int] = {}
    trips = []
    for day, trip in zip(days, contents.trips, strict=True):
        id_ = trip.row.get("trip_id")
        is_repeated = id_ and first_day.setdefault(id_, day) != day
        row = {**trip.row, "trip_id": f"{id_}_{day + 1}"} if is_repeated else trip.row
        trips.append(trip._replace(day=day, row=row))
    return contents._replace(trips=trips)


def template(model: AgencyModel, pattern: Pattern) -> Trip:
    """Return a pattern's trip for minute 0, with what the feed says of the one that it repeats."""
    agency = model.agency
    published = model.agency.published
    own = pattern.like_trip
    if own == NONE or published is None:
        return _plain_trip(0, pattern, None)
    calls = agency.calls_of(own)
    start = agency.call_minute[calls.start]
    rules = published.call_pickup[calls], published.call_drop_off[calls]
    return Trip(
        line=0,
        direction=str(published.trip_direction[own]),
        stops=agency.call_stop[calls],
        arrivals=(published.call_arrival[calls] - start) * pattern.stretch,
        departures=(published.call_departure[calls] - start) * pattern.stretch,
        shape=int(published.trip_shape[own]) if published.trip_shape[own] >= 0 else None,
        headsign=str(published.trip_headsign[own]),
        rules=rules if np.any(rules) else None,
        row=agency.rows.trips.rows[own] if agency.rows else {},
        call_rows=agency.rows.calls.rows[calls] if agency.rows else (),
    )


def _with_rows(contents: Contents, agency: Agency) -> Contents:
    """The contents with the agency's rows to which those of their stops and lines refer."""
    if agency.rows is None:
        return contents
    return contents._replace(
        agencies=agency.rows.agencies.rows,
        stations=agency.rows.stations.rows,
        transfers=agency.rows.transfers.rows,
        language=str(agency.rows.language),
    )


def _line_of(agency: Agency, like_trip: int, designed: Line | None) -> Line:
    """The route of a trip: that of the agency's which it repeats, unless the design renames it."""
    if like_trip == NONE:
        assert designed
        return designed
    number = str(agency.trip_route[like_trip])
    line = designed or Line(number, int(agency.trip_type[like_trip]), GREY)
    if agency.rows and line.number == number:
        return line._replace(row=agency.rows.trip_routes[like_trip])
    return line


def _shape_along(model: AgencyModel, stops: Ints) -> Floats:
    """The way that buses drive between stops. It is straight where none do, and beyond the area."""
    agency = model.agency
    pieces = [
        model.pattern_builder.segments.shape(ends)
        if max(ends) < agency.stops_inside
        else agency.stop_lonlat[list(ends)]
        for ends in pairwise(stops.tolist())
    ]
    return simplified(np.vstack(pieces))


def _plain_trip(line: int, pattern: Pattern, shape: int | None) -> Trip:
    minutes = np.rint(60 * pattern.minutes) / 60
    return Trip(line, str(pattern.direction), pattern.stops, minutes, minutes, shape)


def _repeated(trip: Trip, starts: Floats, headway_min: Any, until: float | None) -> Iterator[Trip]:
    """A trip at each start or, `until` some minute, as one that repeats."""
    repeats = None if until is None else (headway_min, until)
    for start in starts[: 1 if repeats else None].tolist():
        times = {"arrivals": trip.arrivals + start, "departures": trip.departures + start}
        yield trip._replace(**times, repeats=repeats)
