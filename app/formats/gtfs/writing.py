"""A design as a GTFS feed."""

import datetime as dt
import zipfile
import zoneinfo
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from transitopt.formats.gtfs.clock import WEEKDAYS, Window, asked_date
from transitopt.formats.gtfs.modes import type_of
from transitopt.formats.ownership import SIGNATURE
from transitopt.formats.writing import csv_text
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.positions import lonlat_run
from transitopt.models.routes import Route
from transitopt.models.service.phases import USUAL_WINDOW, first_departure_s

Row = dict[str, Any]
Lines = dict[Route, str]
"""Routes that have headways, running times and names of their own, each with its colour."""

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


class _Run(NamedTuple):
    """One direction of a line, in seconds."""

    line: int
    direction: int
    stops: Sequence[str]
    elapsed: list[int]
    departures: range

    @property
    def id(self) -> str:
        return f"r{self.line}d{self.direction}"


def write_gtfs(
    path: Path, city: City, lines: Lines, notes: Sequence[str], period: Period, every_trip: bool
) -> None:
    """The same lines always give the same bytes."""
    runs = list(_runs(lines, period.window))
    starts = [(r, start) for r in runs for start in r.departures[: None if every_trip else 1]]
    tables = {
        **about(city, period),
        "stops": _stops(city, runs),
        "routes": list(_routes(city, lines, notes)),
        "trips": [_trip(city, run, start) for run, start in starts],
        "stop_times": [row for run, start in starts for row in _calls(run, start)],
        "frequencies": [] if every_trip else [_frequency(run) for run in runs],
        "shapes": [row for run in runs for row in _shape(city, run)],
    }
    write_tables(path, tables)


def write_tables(path: Path, tables: dict[str, list[Row]]) -> None:
    with zipfile.ZipFile(path, "w") as feed:
        feed.comment = SIGNATURE
        for name, rows in tables.items():
            if rows:
                member = zipfile.ZipInfo(f"{name}.txt")
                member.external_attr = 0o644 << 16
                feed.writestr(member, csv_text(rows, guard=False), zipfile.ZIP_DEFLATED)


def _runs(lines: Lines, window: Window) -> Iterator[_Run]:
    start, end = round(60 * window.start), round(60 * window.end)
    numbers = count()
    for line, route in enumerate(lines, 1):
        headway = max(1, round(60 * (route.headway_min or 0)))
        hops = route.hop_minutes or ()
        for direction, (stops, minutes) in enumerate(zip(route.runs, hops, strict=True)):
            first = start + int(first_departure_s(next(numbers), headway, end - start))
            # Two departures at least, or the headway of a rare line would be lost.
            departures = range(first, max(end, first + headway + 1), headway)
            elapsed = np.rint(60 * np.cumsum([0, *minutes])).astype(int).tolist()
            yield _Run(line, direction, stops, elapsed, departures)


def about(city: City, period: Period) -> dict[str, list[Row]]:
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


def _stops(city: City, runs: Sequence[_Run]) -> list[Row]:
    assert city.lonlat is not None
    called = {stop for run in runs for stop in run.stops}
    return [
        {"stop_id": stop, "stop_name": one_line(city.stop_name(stop))}
        | {"stop_lat": lat, "stop_lon": lon}
        for stop, (lon, lat) in zip(city.stops, city.lonlat.round(6).tolist(), strict=True)
        if stop in called
    ]


def _routes(city: City, lines: Lines, notes: Sequence[str]) -> Iterator[Row]:
    for line, (route, colour) in enumerate(lines.items(), 1):
        name = str(route.number)
        short = len(name) <= LONGEST_SHORT_NAME
        yield {
            "route_id": f"r{line}",
            "agency_id": "design",
            "route_short_name": one_line(name) if short else "",
            "route_long_name": one_line(_ends(city, route) if short else name),
            "route_desc": one_line(" ".join(["A design, not a published service.", *notes])),
            "route_type": type_of(route),
            "route_color": colour[1:].upper(),
            "route_text_color": "000000" if _is_light(colour) else "FFFFFF",
        }


def _trip(city: City, run: _Run, start: int) -> Row:
    return {
        "route_id": f"r{run.line}",
        "service_id": "design",
        "trip_id": _trip_id(run, start),
        "trip_headsign": one_line(city.stop_name(run.stops[-1])),
        "direction_id": run.direction,
        "shape_id": run.id,
    }


def _calls(run: _Run, start: int) -> Iterator[Row]:
    trip = _trip_id(run, start)
    for sequence, (stop, elapsed) in enumerate(zip(run.stops, run.elapsed, strict=True), 1):
        times = dict.fromkeys(("arrival_time", "departure_time"), time_of_day(start + elapsed))
        yield {"trip_id": trip, **times, "stop_id": stop, "stop_sequence": sequence}


def _frequency(run: _Run) -> Row:
    return {
        "trip_id": _trip_id(run, run.departures.start),
        "start_time": time_of_day(run.departures.start),
        "end_time": time_of_day(run.departures.stop),
        "headway_secs": run.departures.step,
        "exact_times": 0,
    }


def _shape(city: City, run: _Run) -> Iterator[Row]:
    for sequence, (lon, lat) in enumerate(lonlat_run(city, run.stops), 1):
        point = {"shape_pt_lat": lat, "shape_pt_lon": lon, "shape_pt_sequence": sequence}
        yield {"shape_id": run.id, **point}


def _trip_id(run: _Run, start: int) -> str:
    return f"{run.id}t{run.departures.index(start) + 1}"


def _ends(city: City, route: Route) -> str:
    first, last = city.stop_name(route.stops[0]), city.stop_name(route.stops[-1])
    return f"Loop from {first}" if route.is_loop else f"{first} to {last}"


def _is_light(colour: str) -> bool:
    return bool(np.dot(list(bytes.fromhex(colour[1:])), (0.3, 0.59, 0.11)) > 140)


def time_of_day(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def one_line(text: str) -> str:
    """Text without the line breaks and replacement characters that GTFS forbids."""
    return " ".join(text.replace("\ufffd", "?").split())


def _next_weekday() -> dt.date:
    today = dt.date.today()
    return today + dt.timedelta(7 - today.weekday() if today.weekday() > 4 else 0)
