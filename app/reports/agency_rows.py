"""Which of the agency's own rows of GTFS hold for the stops and lines of a design."""

from collections import Counter, defaultdict

import numpy as np

from transitopt.formats.gtfs.modes import type_of
from transitopt.formats.gtfs.transfers import ID_COLUMNS
from transitopt.models.agency import Agency
from transitopt.models.city import City
from transitopt.models.feed_rows import Row
from transitopt.models.routes import Route

_OF_A_NUMBER = ("route_id", "agency_id", "route_color", "route_text_color", "route_sort_order")
"""What a redrawn line keeps of the route whose name it has."""
_OF_ONE_DEPARTURE = ("trip_id", "trip_short_name")


def route_row(city: City, route: Route) -> Row:
    """Return what the agency says of a line.

    One of today's has all of it, and a redrawn one what goes with its number. A new one belongs
    to the agency whose buses call most at its stops.
    """
    agency = city.agency
    if not (agency and agency.rows):
        return {}
    is_namesake = np.isin(agency.trip_route, [route.name or "", route.number or ""])
    trips = np.flatnonzero(is_namesake & (agency.trip_type == type_of(route)))
    if not len(trips):
        return _usual_agency(agency, route)
    row = agency.rows.trip_routes[trips[0]]
    namesakes = (line for line in city.existing or () if line.number == route.number)
    if any({*line.runs} == {*route.runs} for line in namesakes):
        return row
    name = "route_short_name" if "route_short_name" in row else "route_long_name"
    return {column: row[column] for column in (name, *_OF_A_NUMBER) if column in row}


def repeated_trip_row(row: Row) -> Row:
    """Return what holds for the repetitions of one of the agency's trips at a new headway."""
    return {column: cell for column, cell in row.items() if column not in _OF_ONE_DEPARTURE}


def merged_stop_rows(city: City) -> list[Row]:
    """Return for each of a city's stops what the agency says of all that were merged into it."""
    members = defaultdict(list)
    if city.agency and city.agency.rows:
        for site, row in zip(
            city.agency.stop_site.tolist(), city.agency.rows.stops.rows, strict=True
        ):
            members[site].append(row)
    return [_in_common(members[stop] or [{}]) for stop in city.stops]


def unmerged_transfers(agency: Agency) -> list[Row]:
    """Return the rules on changing that name no stop which was merged with others."""
    sizes = Counter(agency.stop_site.tolist())
    stops = zip(agency.stop_ids.tolist(), agency.stop_site.tolist(), strict=True)
    merged = {stop for stop, site in stops if sizes[site] > 1}
    rules = agency.rows.transfers.rows if agency.rows else ()
    return [row for row in rules if merged.isdisjoint(map(row.get, ID_COLUMNS["stop"]))]


def _usual_agency(agency: Agency, route: Route) -> Row:
    assert agency.rows
    is_on_route = np.isin(agency.stop_site, route.stops)[agency.call_stop]
    trips = agency.call_trip[is_on_route & agency.is_bus[agency.call_trip]]
    if not len(trips):
        trips = np.flatnonzero(agency.is_bus)
    calls = Counter(agency.rows.trip_routes[trip]["agency_id"] for trip in trips.tolist())
    return {"agency_id": calls.most_common(1)[0][0]} if calls else {}


def _in_common(rows: list[Row]) -> Row:
    first, *others = rows
    return {
        column: cell
        for column, cell in first.items()
        if all(other.get(column) == cell for other in others)
    }
