"""A timetable as a GTFS feed."""

import datetime as dt
import math
import zipfile
import zoneinfo
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from transitopt.formats.gtfs.clock import WEEKDAYS, Window, asked_date
from transitopt.formats.ownership import SIGNATURE
from transitopt.formats.writing import csv_text
from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.window import USUAL_WINDOW

Row = dict[str, Any]

LONGEST_SHORT_NAME = 12
_URL = "https://example.com"


class Period(NamedTuple):
    """When a feed runs: for a year from `date`, on its kind of day, during `window`."""

    date: dt.date
    window: Window
    timezone: str

    @classmethod
    def of(cls, city: City, date: str | None, window: str | None, timezone: str | None) -> "Period":
        """What is not given is that of the feed from which the city was built."""
        date = date or city.timetable.get("date")
        day = asked_date(date) if date else _next_weekday()
        zone = timezone or city.timetable.get("timezone") or "Etc/UTC"
        if zone != "Etc/UTC" and zone not in zoneinfo.available_timezones():
            raise InputError(f'unknown time zone "{zone}"; give one like --timezone Europe/Zurich')
        return cls(day, Window.of(window or city.timetable.get("window") or USUAL_WINDOW), zone)

    def __str__(self) -> str:
        days = "Monday to Friday" if self.date.weekday() < 5 else f"{self.date:%A}s"
        return f"{days}, {self.window} ({self.timezone}), for a year from {self.date}"


class Stops(NamedTuple):
    ids: Sequence[str]
    names: Sequence[str]
    lonlat: Floats


class Line(NamedTuple):
    """A route of the feed."""

    number: str
    route_type: int
    colour: str
    """Like "#1f77b4"."""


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


class Contents(NamedTuple):
    """What a feed holds. Trips refer to the rest by position, and what none uses is left out."""

    stops: Stops
    lines: Sequence[Line]
    trips: Sequence[Trip]
    shapes: Sequence[Floats]


def write_gtfs(path: Path, city: City, contents: Contents, about: str, period: Period) -> None:
    """Write a feed, with a text `about` it on each route. The same contents give the same bytes."""
    # Yesterday's trips that run past midnight belong to yesterday's timetable.
    contents = contents._replace(trips=[trip for trip in contents.trips if trip.arrivals[0] >= 0])
    stops, _, trips, shapes = contents
    names = [one_line(name) or id_ for id_, name in zip(stops.ids, stops.names, strict=True)]
    ids = list(_trip_ids(trips))
    numbered = list(zip(ids, trips, strict=True))
    has_rules = any(trip.rules for trip in trips)
    called = np.unique(np.concatenate([trip.stops for trip in trips])).tolist()
    drawn = sorted({trip.shape for trip in trips if trip.shape is not None})
    tables = {
        **_preamble(city, period),
        "stops": [_stop(stops.ids[stop], names[stop], stops.lonlat[stop]) for stop in called],
        "routes": list(_routes(contents, names, about)),
        "trips": list(_trips(numbered, names)),
        "stop_times": [row for pair in numbered for row in _calls(*pair, stops.ids, has_rules)],
        "frequencies": [_frequency(id_, trip) for id_, trip in numbered if trip.repeats],
        "shapes": [row for shape in drawn for row in _shape(shape, shapes[shape])],
    }
    with zipfile.ZipFile(path, "w") as feed:
        feed.comment = SIGNATURE
        for name, rows in tables.items():
            if rows:
                member = zipfile.ZipInfo(f"{name}.txt")
                member.external_attr = 0o644 << 16
                feed.writestr(member, csv_text(rows, guard=False), zipfile.ZIP_DEFLATED)


def _preamble(city: City, period: Period) -> dict[str, list[Row]]:
    last_day = dt.date.fromordinal(min(period.date.toordinal() + 364, dt.date.max.toordinal()))
    first, last = (day.isoformat().replace("-", "") for day in (period.date, last_day))
    weekday = period.date.weekday()
    days = {name: int(k == weekday or max(k, weekday) < 5) for k, name in enumerate(WEEKDAYS)}
    agency = {"agency_id": "design", "agency_name": one_line(f"Design for {city.name}")}
    publisher = {"feed_publisher_name": "transitopt", "feed_publisher_url": _URL}
    return {
        "agency": [{**agency, "agency_url": _URL, "agency_timezone": period.timezone}],
        "calendar": [{"service_id": "design", **days, "start_date": first, "end_date": last}],
        "feed_info": [
            {**publisher, "feed_lang": "mul", "feed_start_date": first, "feed_end_date": last}
            | {"feed_version": city.fingerprint}
        ],
    }


def _stop(id_: str, name: str, lonlat: Floats) -> Row:
    lon, lat = lonlat.round(6).tolist()
    return {"stop_id": id_, "stop_name": name, "stop_lat": lat, "stop_lon": lon}


def _routes(contents: Contents, stop_names: Sequence[str], about: str) -> Iterator[Row]:
    first_trips = {trip.line: trip for trip in reversed(contents.trips)}
    for position, trip in sorted(first_trips.items()):
        number, route_type, colour = contents.lines[position]
        first, last = trip.stops[[0, -1]]
        ends = f"{stop_names[first]} to {stop_names[last]}"
        ends = f"Loop from {stop_names[first]}" if first == last else ends
        is_short = len(number) <= LONGEST_SHORT_NAME
        yield {
            "route_id": f"r{position + 1}",
            "agency_id": "design",
            "route_short_name": one_line(number) if is_short else "",
            "route_long_name": ends if is_short else one_line(number),
            "route_desc": one_line(about),
            "route_type": route_type,
            "route_color": colour[1:].upper(),
            "route_text_color": "000000" if _is_light(colour) else "FFFFFF",
        }


def _trip_ids(trips: Sequence[Trip]) -> Iterator[str]:
    counts: Counter[str] = Counter()
    for trip in trips:
        way = f"r{trip.line + 1}d{int(trip.direction == '1')}"
        counts[way] += 1
        yield f"{way}t{counts[way]}"


def _trips(numbered: Sequence[tuple[str, Trip]], stop_names: Sequence[str]) -> Iterator[Row]:
    has_blocks = any(trip.block is not None for _, trip in numbered)
    for id_, trip in numbered:
        row = {
            "route_id": f"r{trip.line + 1}",
            "service_id": "design",
            "trip_id": id_,
            "trip_headsign": one_line(trip.headsign) or stop_names[trip.stops[-1]],
            "direction_id": trip.direction,
            "shape_id": "" if trip.shape is None else f"s{trip.shape + 1}",
        }
        block = "" if trip.block is None else f"b{trip.block + 1}"
        yield row | {"block_id": block} if has_blocks else row


def _calls(id_: str, trip: Trip, stop_ids: Sequence[str], has_rules: bool) -> Iterator[Row]:
    columns: dict[str, Iterable[Any]] = {
        "trip_id": [id_] * len(trip.stops),
        "arrival_time": map(_time_of_day, trip.arrivals.tolist()),
        "departure_time": map(_time_of_day, trip.departures.tolist()),
        "stop_id": [stop_ids[stop] for stop in trip.stops.tolist()],
        "stop_sequence": range(1, len(trip.stops) + 1),
    }
    if has_rules:
        pickup, drop_off = trip.rules or np.zeros((2, len(trip.stops)), int)
        columns |= {"pickup_type": pickup.tolist(), "drop_off_type": drop_off.tolist()}
    return (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))


def _frequency(id_: str, trip: Trip) -> Row:
    assert trip.repeats
    headway_min, end = trip.repeats
    return {
        "trip_id": id_,
        "start_time": _time_of_day(trip.departures[0]),
        "end_time": _time_of_day(end),
        "headway_secs": round(60 * headway_min),
        "exact_times": 0,
    }


def _shape(position: int, lonlat: Floats) -> Iterator[Row]:
    for sequence, (lon, lat) in enumerate(np.round(lonlat, 6).tolist(), 1):
        point = {"shape_pt_lat": lat, "shape_pt_lon": lon, "shape_pt_sequence": sequence}
        yield {"shape_id": f"s{position + 1}", **point}


def _is_light(colour: str) -> bool:
    return bool(np.dot(list(bytes.fromhex(colour[1:])), (0.3, 0.59, 0.11)) > 140)


@lru_cache(maxsize=100_000)
def _time_of_day(minutes: float) -> str:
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
