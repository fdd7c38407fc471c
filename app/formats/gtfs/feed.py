"""One feed's tables as arrays: its stops, routes, trips, calls and departures."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.calendar import Calendar
from transitopt.formats.gtfs.clock import DAY_MIN, minutes_of
from transitopt.formats.limits import require_at_most
from transitopt.formats.places import CITY_DEGREES, read_lonlat
from transitopt.formats.tables import Table
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError, counted, listed

MOST_FEED_STOPS = 200_000
MOST_DEPARTURES = 5_000_000
_MODES = {0: "tram", 1: "metro", 2: "rail", 4: "ferry", 5: "tram", 7: "funicular", 12: "monorail"}
_EXTENDED_MODES = {1: "rail", 3: "rail", 4: "metro", 5: "metro", 6: "metro", 9: "tram", 10: "ferry"}


class Stops(NamedTuple):
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: Floats


class Trips(NamedTuple):
    route: Ints
    service: Ints
    direction: np.ndarray
    """The feed's text for it, or "" where it gives none."""
    shape: np.ndarray


class Calls(NamedTuple):
    """Trip `t` makes calls `start[t]:start[t + 1]`. Times are minutes, NaN between timepoints."""

    start: Ints
    stop: Ints
    arrival: Floats
    departure: Floats


class Departures(NamedTuple):
    """Each start of a trip; a trip in frequencies.txt starts many times."""

    trip: Ints
    minute: Floats

    def only(self, chosen: Flags) -> "Departures":
        return Departures(self.trip[chosen], self.minute[chosen])


@dataclass(frozen=True, eq=False)
class Feed:
    archive: Archive
    timezone: str
    stops: Stops
    route_ids: tuple[str, ...]
    route_names: tuple[str, ...]
    route_modes: tuple[str | None, ...]
    """None for a bus."""
    trips: Trips
    calls: Calls
    departures: Departures
    calendar: Calendar
    remarks: tuple[str, ...]

    def on(self, day: int) -> Departures:
        """The departures of one service day, some of which may lie past 24:00."""
        running = self.calendar.running(day)[self.trips.service]
        return self.departures.only(running[self.departures.trip])

    def around(self, day: int) -> Departures:
        """Those of the days before and after as well, all on this day's clock."""
        days = {shift: self.on(day + shift) for shift in (-1, 0, 1)}
        minutes = [found.minute + shift * DAY_MIN for shift, found in days.items()]
        return Departures(np.concatenate([d.trip for d in days.values()]), np.concatenate(minutes))

    def by_bus(self, trips: Ints) -> Flags:
        return np.array([mode is None for mode in self.route_modes])[self.trips.route[trips]]


def read_feed(archive: Archive) -> Feed:
    names = ["route_short_name", "route_long_name"]
    routes = archive.table("routes.txt", ["route_id", "route_type"], names)
    route_ids = routes.ids("route_id", "route")
    labels = zip(*(routes.text(name, "") for name in names), route_ids, strict=True)
    required = ["trip_id", "route_id", "service_id"]
    table = archive.table("trips.txt", required, ["direction_id", "shape_id"])
    trip_ids = table.ids("trip_id", "trip")
    services, service = np.unique(table.text("service_id"), return_inverse=True)
    route = table.positions("route_id", route_ids, "route", "routes.txt")
    trips = Trips(route, service, table.text("direction_id", ""), table.text("shape_id", ""))
    remarks: list[str] = []
    stops, calls = _stops_and_calls(archive, trip_ids, remarks)
    calendar = Calendar.read(archive, tuple(services))
    if unlisted := calendar.unlisted():
        remarks.append(
            f"{table.name}: trips are left out whose service is in no calendar: {listed(unlisted)}."
        )
    return Feed(
        archive,
        _timezone(archive, stops, remarks),
        stops,
        route_ids,
        tuple(short or long or id_ for short, long, id_ in labels),
        tuple(_mode(int(kind)) for kind in routes.numbers("route_type", low=0)),
        trips,
        calls,
        _departures(archive, trip_ids, calls, remarks),
        calendar,
        tuple(remarks),
    )


def _timezone(archive: Archive, stops: Stops, remarks: list[str]) -> str:
    agencies = archive.table("agency.txt", ["agency_name"], ["agency_timezone"])
    timezone = next(iter(agencies.text("agency_timezone", "")), "")
    if _looks_swapped(stops.lonlat, timezone):
        remarks.append(
            f"{archive.name}/stops.txt: latitude and longitude look swapped, for the stops lie far "
            f"from the time zone {timezone}. If so, exchange the names stop_lat and stop_lon."
        )
    return timezone


def _looks_swapped(lonlat: Floats, timezone: str) -> bool:
    """Whether the latitude suits the time zone's meridian, and the longitude does not."""
    try:
        offset = dt.datetime(2020, 1, 1, tzinfo=ZoneInfo(timezone)).utcoffset()
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False
    meridian = 15 * (offset or dt.timedelta()) / dt.timedelta(hours=1)
    given, swapped = np.abs((np.median(lonlat, axis=0) - meridian + 180) % 360 - 180)
    return bool(given > 30 and swapped < min(30, given - 15))


def _mode(route_type: int) -> str | None:
    if route_type in (3, 11) or route_type // 100 in (2, 7, 8):
        return None
    return _MODES.get(route_type) or _EXTENDED_MODES.get(route_type // 100, "other")


def _stops_and_calls(
    archive: Archive, trip_ids: tuple[str, ...], remarks: list[str]
) -> tuple[Stops, Calls]:
    required = ["stop_id", "stop_lat", "stop_lon"]
    stops = archive.table("stops.txt", required, ["stop_name", "location_type"])
    require_at_most(len(stops), MOST_FEED_STOPS, "stops", stops.name, "cut the feed to one city")
    times, trip = _stop_times(archive, trip_ids, remarks)
    stop = times.positions("stop_id", stops.ids("stop_id"), "stop", "stops.txt")
    called = np.bincount(stop, minlength=len(stops)) > 0
    lat, lon = (stops.numbers(column, 0.0) for column in ("stop_lat", "stop_lon"))
    placed = (lat != 0) | (lon != 0)
    if skipped := (called & ~placed).sum():
        remarks.append(f"{stops.name}: lines skip {skipped:,} stops without a position.")
    kept = placed & (called | np.isin(stops.text("location_type", ""), ("", "0")))
    if not kept.any():
        raise InputError(f"{stops.name}: no stop has a position; fill in stop_lat and stop_lon")
    stops = stops.take(kept)
    order = np.lexsort((times.numbers("stop_sequence"), trip))
    order = order[kept[stop[order]]]
    arrival = _minutes(times, "arrival_time")[order]
    departure = _minutes(times, "departure_time")[order]
    calls = Calls(
        np.searchsorted(trip[order], np.arange(len(trip_ids) + 1)),
        (np.cumsum(kept) - 1)[stop[order]],
        np.where(np.isnan(arrival), departure, arrival),
        np.where(np.isnan(departure), arrival, departure),
    )
    lonlat = read_lonlat(stops, "stop_lon", "stop_lat")
    _refuse_swapped_rows(stops, lonlat)
    return Stops(stops.ids("stop_id"), tuple(stops.text("stop_name", "")), lonlat), calls


def _refuse_swapped_rows(stops: Table, lonlat: Floats) -> None:
    """A stop may lie far from the rest, as on a long railway, but not at their mirror image."""
    middle = np.median(lonlat, axis=0)
    given, mirrored = (np.abs(p - middle).max(axis=1) for p in (lonlat, lonlat[:, ::-1]))
    fault = "is far from the other stops: latitude and longitude look swapped; exchange them"
    stops.refuse((given > CITY_DEGREES) & (mirrored < 1), "stop_lat", fault)


def _stop_times(
    archive: Archive, trip_ids: tuple[str, ...], remarks: list[str]
) -> tuple[Table, Ints]:
    """The rows of known trips, less those for on-demand areas, and each one's trip."""
    required = ["trip_id", "stop_id", "stop_sequence"]
    areas = ["location_id", "location_group_id"]
    times = archive.table("stop_times.txt", required, ["arrival_time", "departure_time", *areas])
    for area in areas:
        if area in times:
            times = times.take(~times.parsed(area, bool, bool))
    trip = _numbered(times, trip_ids, remarks)
    return times.take(trip >= 0), trip[trip >= 0]


def _numbered(table: Table, trip_ids: tuple[str, ...], remarks: list[str]) -> Ints:
    """The position of each row's trip, or -1."""
    trip = table.found_in("trip_id", trip_ids)
    if (trip < 0).any():
        rows = counted(int((trip < 0).sum()), "row")
        remarks.append(f"{table.name}: left out {rows} whose trip is not in trips.txt.")
    return trip


def _minutes(table: Table, column: str) -> Floats:
    return table.parsed(column, minutes_of) if column in table else np.full(len(table), np.nan)


def _departures(
    archive: Archive, trip_ids: tuple[str, ...], calls: Calls, remarks: list[str]
) -> Departures:
    trips = np.flatnonzero(np.diff(calls.start) >= 2)
    first, last = calls.start[trips], calls.start[trips + 1] - 1
    trips = trips[~np.isnan(calls.departure[first] + calls.arrival[last])]
    where = f"{archive.name}/stop_times.txt"
    if not len(trips):
        raise InputError(f"{where}: no trip has two stops with a first and a last time")
    if len(trips) < len(trip_ids):
        remarks.append(
            f"{where}: {len(trip_ids) - len(trips):,} of {len(trip_ids):,} trips lack two stops "
            "with a first and a last time, and are left out. Is the file cut off?"
        )
    repeated = _repeated(archive, trip_ids, trips, remarks)
    once = np.setdiff1d(trips, repeated.trip)
    minutes = np.r_[calls.departure[calls.start[once]], repeated.minute]
    return Departures(np.r_[once, repeated.trip], minutes)


def _repeated(
    archive: Archive, trip_ids: tuple[str, ...], usable: Ints, remarks: list[str]
) -> Departures:
    table = archive.table("frequencies.txt", ["trip_id", "start_time", "end_time", "headway_secs"])
    trip = _numbered(table, trip_ids, remarks)
    table, trip = table.take(np.isin(trip, usable)), trip[np.isin(trip, usable)]
    start, end = _minutes(table, "start_time"), _minutes(table, "end_time")
    if np.isnan(start + end).any():
        raise table.error(int(np.isnan(start + end).argmax()), "start_time or end_time is blank")
    headway = table.numbers("headway_secs", low=1) / 60
    span = np.where(end < start, end + DAY_MIN, end) - start
    counts = np.ceil(span / headway - 1e-9).astype(int)
    total = int(counts.sum())
    require_at_most(total, MOST_DEPARTURES, "departures", table.name, "check headway_secs")
    row = np.repeat(np.arange(len(table)), counts)
    step = np.arange(total) - (np.cumsum(counts) - counts)[row]
    return Departures(trip[row], start[row] + step * headway[row])
