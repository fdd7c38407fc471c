"""A design's timetable as the contents of a feed, for `export` and for `plan`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from transitopt.formats.gtfs.modes import type_of
from transitopt.formats.gtfs.writing import Contents, Line, Stops, Trip
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.geo import simplified
from transitopt.models.kernels.runs import pack
from transitopt.models.positions import lonlat_run
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.model import AgencyModel, model_of
from transitopt.models.service.model import Operation
from transitopt.models.service.timetable import NONE, Departures, Pattern, staggered
from transitopt.models.window import Window
from transitopt.reports.lines import line_names
from transitopt.reports.style import colours

GREY = "#808080"


def scoring_model(city: City, parameters: Mapping[str, Any]) -> AgencyModel | None:
    """Return the model on the agency's stops, if it scored a result with these parameters."""
    if "max_vehicle_hours" not in parameters:
        return None
    keys = Operation.model_fields.keys() & parameters.keys()
    model = model_of(city, Operation(**{key: parameters[key] for key in keys}))
    return model if isinstance(model, AgencyModel) else None


def lines_of(city: City, routes: RouteSet) -> list[Line]:
    """Return each route with the number and the colour that it has in the report."""
    named = [replace(r, name=name) for r, name in zip(routes, line_names(routes), strict=True)]
    coloured = zip(named, colours(routes, city.existing), strict=True)
    return [Line(str(route.number), type_of(route), colour) for route, colour in coloured]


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
    stops = Stops(city.stops, list(map(city.stop_name, city.stops)), city.lonlat)
    return Contents(stops, lines_of(city, routes), trips, shapes)


def on_agency_stops(
    model: AgencyModel, routes: RouteSet, timetable: Sequence[Departures], every_trip: bool = True
) -> Contents:
    """Return a timetable's trips in its order. Lines with one number are one route of the feed."""
    agency = model.agency
    designed = lines_of(model.city, routes)
    lines: dict[tuple[str, int], Line] = {}
    trips: list[Trip] = []
    published = agency.published.shapes if agency.published else ()
    shapes = [published[shape] for shape in range(len(published))]
    drawn: dict[bytes, int] = {}
    for route, pattern, starts, headway_min in timetable:
        if route == NONE:
            own = pattern.like_trip
            line = Line(str(agency.trip_route[own]), int(agency.trip_type[own]), GREY)
        else:
            line = designed[route]
        lines.setdefault(line[:2], line)
        trip = template(model, pattern)._replace(line=list(lines).index(line[:2]))
        if trip.shape is None and (pattern.like_trip == NONE or not agency.published):
            trip = trip._replace(shape=drawn.setdefault(pattern.stops.tobytes(), len(shapes)))
            if trip.shape == len(shapes):
                shapes.append(simplified(model.layer.segments.shape(pattern.stops.tolist())))
        is_listed = every_trip or len(starts) < 2
        trips += _repeated(trip, starts, headway_min, None if is_listed else starts[-1] + 1 / 60)
    stops = Stops(agency.stop_ids.tolist(), agency.stop_names.tolist(), agency.stop_lonlat)
    return Contents(stops, list(lines.values()), trips, shapes)


def template(model: AgencyModel, pattern: Pattern) -> Trip:
    """Return a pattern's trip for minute 0, with what the feed says of the one that it repeats."""
    agency, published, own = model.agency, model.agency.published, pattern.like_trip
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
    )


def _plain_trip(line: int, pattern: Pattern, shape: int | None) -> Trip:
    minutes = np.rint(60 * pattern.minutes) / 60
    return Trip(line, str(pattern.direction), pattern.stops, minutes, minutes, shape)


def _repeated(trip: Trip, starts: Floats, headway_min: Any, until: float | None) -> Iterator[Trip]:
    """A trip at each start or, `until` some minute, as one that repeats."""
    repeats = None if until is None else (headway_min, until)
    for start in starts[: 1 if repeats else None].tolist():
        times = {"arrivals": trip.arrivals + start, "departures": trip.departures + start}
        yield trip._replace(**times, repeats=repeats)
