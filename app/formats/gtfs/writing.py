"""A timetable as a GTFS feed."""

import datetime as dt
import math
import zipfile
import zoneinfo
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from transitopt.formats.gtfs.clock import WEEKDAYS, Window, asked_date
from transitopt.formats.gtfs.transfers import ALIGHT, ID_COLUMNS, STAY_ABOARD
from transitopt.formats.writing import csv_text
from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.window import USUAL_WINDOW

Row = Mapping[str, Any]

LONGEST_SHORT_NAME = 12
_URL = "https://example.com"
_NO_CELLS: Row = {}
_OUR_AGENCY = "design"
_UNDETERMINED_LANGUAGE = "und"


class Period(NamedTuple):
    """When a feed runs: for a year from `date`, on its kind of day, during `window`."""

    date: dt.date
    window: Window
    timezone: str
    later_dates: tuple[dt.date, ...] = ()
    """Those of other kinds, on which it runs other trips."""

    @classmethod
    def of(cls, city: City, date: str | None, window: str | None, timezone: str | None) -> "Period":
        """What is not given is that of the feed from which the city was built."""
        date = date or city.timetable.get("date")
        day = asked_date(date) if date else _next_weekday()
        zone = timezone or city.timetable.get("timezone") or "Etc/UTC"
        if zone != "Etc/UTC" and zone not in zoneinfo.available_timezones():
            raise InputError(f'unknown time zone "{zone}"; give one like --timezone Europe/Zurich')
        return cls(day, Window.of(window or city.timetable.get("window") or USUAL_WINDOW), zone)

    def with_dates_of(self, city: City) -> "Period":
        """Return it with the later dates of a city that has periods on several."""
        later = dict.fromkeys(period.date for period in city.periods if period.day)
        return self._replace(later_dates=tuple(map(dt.date.fromisoformat, later)))

    @property
    def service_ids(self) -> list[str]:
        return ["design", *(f"design-{WEEKDAYS[day.weekday()]}" for day in self.later_dates)]

    def __str__(self) -> str:
        dates = self.date, *self.later_dates
        days = ", ".join("Monday to Friday" if d.weekday() < 5 else f"{d:%A}s" for d in dates)
        return f"{days}, {self.window} ({self.timezone}), for a year from {min(dates)}"


class Stops(NamedTuple):
    ids: Sequence[str]
    names: Sequence[str]
    lonlat: Floats
    rows: Sequence[Row] = ()
    """What else the agency says of each, if it says anything."""


class Line(NamedTuple):
    """A route of the feed."""

    number: str
    route_type: int
    colour: str
    """Like "#1f77b4"."""
    row: Row = _NO_CELLS
    """What the agency says of it, which goes before the number and the colour."""


class Trip(NamedTuple):
    """One trip, with times in minutes after midnight, and NaN between timepoints."""

    line: int
    direction: str
    stops: Ints
    arrivals: Floats
    departures: Floats
    shape: int | None = None
    headsign: str = ""
    rules: tuple[Ints, Ints] | None = None
    """The pickup type and the drop-off type of each call, if any is not the usual one."""
    block: int | None = None
    repeats: tuple[float, float] | None = None
    """The headway at which it repeats, and the minute before which the last one sets out."""
    row: Row = _NO_CELLS
    call_rows: Sequence[Row] = ()
    """What else the agency says of it and of each of its calls, if it says anything."""
    day: int = 0
    """The position of the date on whose kind of day it runs."""


class Contents(NamedTuple):
    """What a feed holds. Trips refer to the rest by position, and what none uses is left out."""

    stops: Stops
    lines: Sequence[Line]
    trips: Sequence[Trip]
    shapes: Sequence[Floats]
    agencies: Sequence[Row] = ()
    stations: Sequence[Row] = ()
    transfers: Sequence[Row] = ()
    """The agency's own rows, to which those of the stops, lines and trips refer by id."""
    language: str = ""


def write_gtfs(path: Path, city: City, contents: Contents, about: str, period: Period) -> None:
    """Write a feed, with a text `about` it on each route. The same contents give the same bytes."""
    # Yesterday's trips that run past midnight belong to yesterday's timetable.
    contents = contents._replace(trips=[trip for trip in contents.trips if trip.arrivals[0] >= 0])
    stops = contents.stops
    trips = contents.trips
    names = [one_line(name) or id_ for id_, name in zip(stops.ids, stops.names, strict=True)]
    routes = _routes(contents, names, about)
    numbered = list(zip(trip_ids(trips), trips, strict=True))
    drawn = sorted({trip.shape for trip in trips if trip.shape is not None})
    tables = {
        "agency": list(_agencies(contents, routes.values(), city, period)),
        **_validity(contents, city, period),
        "stops": _stops(contents, names),
        "routes": list(routes.values()),
        "trips": list(_trips(numbered, routes, names, period.service_ids)),
        "stop_times": list(_stop_times(numbered, stops.ids)),
        "frequencies": [_frequency(id_, trip) for id_, trip in numbered if trip.repeats],
        "shapes": [row for shape in drawn for row in _shape(shape, contents.shapes[shape])],
    }
    tables["transfers"] = _transfers(contents.transfers, tables)
    with zipfile.ZipFile(path, "w") as feed:
        for name, rows in tables.items():
            if rows:
                member = zipfile.ZipInfo(f"{name}.txt")
                member.external_attr = 0o644 << 16
                feed.writestr(member, csv_text(rows, guard=False), zipfile.ZIP_DEFLATED)


def _agencies(
    contents: Contents, routes: Iterable[Row], city: City, period: Period
) -> Iterator[Row]:
    """The routes' agencies, on one clock, with placeholders for what GTFS demands and they lack."""
    known = {row["agency_id"]: _tidy(row) for row in contents.agencies}
    placeholders = {"agency_name": one_line(f"Design for {city.name}"), "agency_url": _URL}
    for id_ in dict.fromkeys(route["agency_id"] for route in routes):
        own = known.get(id_, {})
        yield {"agency_id": id_, **placeholders, **own, "agency_timezone": period.timezone}


def _validity(contents: Contents, city: City, period: Period) -> dict[str, list[Row]]:
    dates = period.date, *period.later_dates
    last_day = dt.date.fromordinal(min(max(dates).toordinal() + 364, dt.date.max.toordinal()))
    first, last = (day.isoformat().replace("-", "") for day in (min(dates), last_day))
    calendar: list[Row] = []
    for id_, weekday in zip(period.service_ids, map(dt.date.weekday, dates), strict=True):
        days = {name: int(k == weekday or max(k, weekday) < 5) for k, name in enumerate(WEEKDAYS)}
        calendar.append({"service_id": id_, **days, "start_date": first, "end_date": last})
    language = contents.language or _UNDETERMINED_LANGUAGE
    publisher = {"feed_publisher_name": "transitopt", "feed_publisher_url": _URL}
    return {
        "calendar": calendar,
        "feed_info": [
            {**publisher, "feed_lang": language, "feed_start_date": first, "feed_end_date": last}
            | {"feed_version": city.fingerprint}
        ],
    }


def _stops(contents: Contents, names: Sequence[str]) -> list[Row]:
    """The stops at which trips call, and then their stations."""
    stops = contents.stops
    rows: list[Row] = []
    for stop in np.unique(np.concatenate([trip.stops for trip in contents.trips])).tolist():
        lon, lat = stops.lonlat[stop].round(6).tolist()
        own = _tidy(stops.rows[stop]) if stops.rows else {}
        place = {"stop_name": names[stop], "stop_lat": lat, "stop_lon": lon}
        rows.append({"stop_id": stops.ids[stop], **place, **own})
    parents = {row.get("parent_station") for row in rows}
    stations = [_tidy(row) for row in contents.stations if row["stop_id"] in parents]
    if not stations:
        return rows
    return [*({**row, "location_type": 0} for row in rows), *stations]


def _routes(contents: Contents, stop_names: Sequence[str], about: str) -> dict[int, Row]:
    """The rows of the lines that have trips, by their positions."""
    first_trips = {trip.line: trip for trip in reversed(contents.trips)}
    positions = sorted(first_trips)
    own_ids = [contents.lines[position].row.get("route_id") for position in positions]
    ids = _distinct(own_ids, [f"r{position + 1}" for position in positions])
    rows: dict[int, Row] = {}
    for position, id_ in zip(positions, ids, strict=True):
        first, last = first_trips[position].stops[[0, -1]]
        ends = f"{stop_names[first]} to {stop_names[last]}"
        ends = f"Loop from {stop_names[first]}" if first == last else ends
        rows[position] = _route(id_, contents.lines[position], ends, about)
    return rows


def _route(id_: str, line: Line, ends: str, about: str) -> Row:
    own = _tidy(line.row)
    is_named = "route_short_name" in own or "route_long_name" in own
    is_short = len(line.number) <= LONGEST_SHORT_NAME
    colour = own.get("route_color", line.colour[1:].upper())
    if "route_color" not in own:
        own.pop("route_text_color", None)
    row = {
        "route_id": id_,
        "agency_id": _OUR_AGENCY,
        "route_short_name": one_line(line.number) if is_short and not is_named else "",
        "route_long_name": ends if is_short or is_named else one_line(line.number),
        "route_type": line.route_type,
        "route_color": colour,
        "route_text_color": "000000" if _is_light(colour) else "FFFFFF",
    }
    description = one_line(f"{own.get('route_desc', '')} {about}")
    return row | own | {"route_id": id_, "route_desc": description}


def block_id(block: int) -> str:
    return f"b{block + 1}"


def trip_ids(trips: Sequence[Trip]) -> list[str]:
    """Return the ids that a feed of these trips gives them."""
    counts: Counter[str] = Counter()
    ours = []
    for trip in trips:
        way = f"r{trip.line + 1}d{int(trip.direction == '1')}"
        counts[way] += 1
        ours.append(f"{way}t{counts[way]}")
    return _distinct([trip.row.get("trip_id") for trip in trips], ours)


def _distinct(own_ids: Sequence[str | None], our_ids: Sequence[str]) -> list[str]:
    """The agency's id for each thing that alone has it, and for the others one of ours."""
    uses = Counter(own_ids)
    ids = []
    for own, ours in zip(own_ids, our_ids, strict=True):
        while ours in uses:
            ours += "_"
        ids.append(own if own and uses[own] == 1 else ours)
    return ids


def _trips(
    numbered: Sequence[tuple[str, Trip]],
    routes: Mapping[int, Row],
    stop_names: Sequence[str],
    service_ids: Sequence[str],
) -> Iterator[Row]:
    has_blocks = any(trip.block is not None for _, trip in numbered)
    for id_, trip in numbered:
        row = {
            "route_id": routes[trip.line]["route_id"],
            "service_id": service_ids[trip.day],
            "trip_id": id_,
            "trip_headsign": one_line(trip.headsign) or stop_names[trip.stops[-1]],
            "direction_id": trip.direction,
            "shape_id": "" if trip.shape is None else f"s{trip.shape + 1}",
        }
        if has_blocks:
            row["block_id"] = "" if trip.block is None else block_id(trip.block)
        yield row | {column: cell for column, cell in _tidy(trip.row).items() if column not in row}


def _stop_times(numbered: Sequence[tuple[str, Trip]], stop_ids: Sequence[str]) -> Iterator[Row]:
    trips = [trip for _, trip in numbered]
    has_rules = any(trip.rules for trip in trips)
    has_timepoints = any("timepoint" in row for trip in trips for row in trip.call_rows)
    of_our_call = {"timepoint": "1"} if has_timepoints else {}
    for id_, trip in numbered:
        columns: dict[str, Iterable[Any]] = {
            "trip_id": [id_] * len(trip.stops),
            "arrival_time": map(time_of_day, trip.arrivals.tolist()),
            "departure_time": map(time_of_day, trip.departures.tolist()),
            "stop_id": [stop_ids[stop] for stop in trip.stops.tolist()],
            "stop_sequence": range(1, len(trip.stops) + 1),
        }
        if has_rules:
            pickup, drop_off = trip.rules or np.zeros((2, len(trip.stops)), int)
            columns |= {"pickup_type": pickup.tolist(), "drop_off_type": drop_off.tolist()}
        for call, cells in enumerate(zip(*columns.values(), strict=True)):
            others = _tidy(trip.call_rows[call]) if trip.call_rows else of_our_call
            yield dict(zip(columns, cells, strict=True)) | others


def _transfers(rules: Sequence[Row], tables: Mapping[str, Sequence[Row]]) -> list[Row]:
    """The agency's rules whose stops, routes and trips are in the feed, and still go together."""
    if not rules:
        return []
    station = {row["stop_id"]: row.get("parent_station") for row in tables["stops"]}
    route_ids = {row["route_id"] for row in tables["routes"]}
    route_of = {row["trip_id"]: row["route_id"] for row in tables["trips"]}
    calls = {(row["trip_id"], row["stop_id"]) for row in tables["stop_times"]}
    calls_in_stations = {(trip, station[stop]) for trip, stop in calls}

    def holds_at(rule: Row, end: int) -> bool:
        stop, route, trip = (rule.get(columns[end]) for columns in ID_COLUMNS.values())
        if not trip:
            return stop in station and (not route or route in route_ids)
        links_trips = int(rule["transfer_type"]) in (STAY_ABOARD, ALIGHT)
        at_station = not links_trips and (trip, stop) in calls_in_stations
        calls_there = not stop or (trip, stop) in calls or at_station
        return trip in route_of and route in (None, route_of[trip]) and calls_there

    # Some readers look for the columns of the stops even where the rules need none.
    usual = dict.fromkeys([*ID_COLUMNS["stop"], "transfer_type", "min_transfer_time"], "")
    return [{**usual, **rule} for rule in rules if holds_at(rule, 0) and holds_at(rule, 1)]


def _frequency(id_: str, trip: Trip) -> Row:
    assert trip.repeats
    headway_min, end = trip.repeats
    return {
        "trip_id": id_,
        "start_time": time_of_day(trip.departures[0]),
        "end_time": time_of_day(end),
        "headway_secs": round(60 * headway_min),
        "exact_times": 0,
    }


def _shape(position: int, lonlat: Floats) -> Iterator[Row]:
    for sequence, (lon, lat) in enumerate(np.round(lonlat, 6).tolist(), 1):
        point = {"shape_pt_lat": lat, "shape_pt_lon": lon, "shape_pt_sequence": sequence}
        yield {"shape_id": f"s{position + 1}", **point}


def _tidy(row: Row) -> dict[str, str]:
    """A row whose cells are as they were, unless they hold what GTFS forbids."""
    return {column: cell if _is_legible(cell) else one_line(cell) for column, cell in row.items()}


def _is_legible(text: str) -> bool:
    return text.isprintable() and "\ufffd" not in text


def _is_light(colour: str) -> bool:
    return bool(np.dot(list(bytes.fromhex(colour)), (0.3, 0.59, 0.11)) > 140)


@lru_cache(maxsize=100_000)
def time_of_day(minutes: float) -> str:
    """Return minutes after midnight as GTFS writes them, like "25:07:30", or "" for NaN."""
    if math.isnan(minutes):
        return ""
    seconds = round(60 * minutes)
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def one_line(text: str) -> str:
    """Text without the line breaks and replacement characters that GTFS forbids."""
    return " ".join(text.replace("\ufffd", "?").split())


def _next_weekday() -> dt.date:
    today = dt.date.today()
    return today + dt.timedelta(7 - today.weekday() if today.weekday() > 4 else 0)
