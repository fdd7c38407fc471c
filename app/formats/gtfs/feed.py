"""One feed's tables as arrays: its stops, routes, trips, calls and departures."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.calendar import Calendar
from transitopt.formats.gtfs.calls import Calls, Unusable, read_calls
from transitopt.formats.gtfs.clock import DAY_MIN
from transitopt.formats.gtfs.departures import Departures, read_departures
from transitopt.formats.gtfs.modes import is_on_demand, mode_of
from transitopt.formats.gtfs.remarks import Remarks
from transitopt.formats.gtfs.stops import Stops
from transitopt.formats.tables import Table
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError, counted, listed
from transitopt.models.geo import unwrapped

_EMPTY_RUN = re.compile(r"(not in|out of) service|dead.?head|leerfahrt|betriebsfahrt", re.I)


class Trips(NamedTuple):
    route: Ints
    service: Ints
    direction: np.ndarray
    """The feed's text for it, or "" where it gives none."""
    shape: np.ndarray
    block: np.ndarray
    headsign: np.ndarray


@dataclass(frozen=True, eq=False)
class Feed:
    archive: Archive
    timezone: str
    stops: Stops
    route_ids: tuple[str, ...]
    route_names: tuple[str, ...]
    route_types: tuple[int, ...]
    trip_ids: tuple[str, ...]
    trips: Trips
    calls: Calls
    departures: Departures
    calendar: Calendar
    remarks: Remarks

    @cached_property
    def route_modes(self) -> tuple[str | None, ...]:
        """None for a bus."""
        return tuple(map(mode_of, self.route_types))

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


def read_feed(archive: Archive, keep_booked: bool = False) -> Feed:
    remarks, titles = Remarks(), ["route_short_name", "route_long_name"]
    routes = archive.table("routes.txt", ["route_id", "route_type"], titles)
    routes = routes.take(~routes.frame.duplicated(["route_id", "route_type"]).to_numpy())
    route_ids = routes.ids("route_id", "route")
    labels = zip(*(routes.text(title, "") for title in titles), route_ids, strict=True)
    names = tuple(short or long or id_ for short, long, id_ in labels)
    types = tuple(routes.numbers("route_type", low=0).astype(int).tolist())
    optional = ["direction_id", "shape_id", "block_id", "trip_headsign"]
    table = archive.table("trips.txt", ["trip_id", "route_id", "service_id"], optional)
    table = table.take(~table.frame.duplicated(["trip_id", "route_id", "service_id"]).to_numpy())
    trip_ids = table.ids("trip_id", "trip")
    services, service = np.unique(table.text("service_id"), return_inverse=True)
    route = remarks.referred_to(table, "route", route_ids)
    trips = Trips(route, service, *(table.text(column, "") for column in optional))
    stops, calls, unusable = read_calls(archive, trip_ids, keep_booked, remarks)
    on_demand = np.array([*map(is_on_demand, types)])[route] & (not keep_booked)
    unusable = unusable._replace(
        booked=unusable.booked | on_demand, closed=unusable.closed | _signed_empty(table)
    )
    _account_for_trips(archive.name, unusable, np.array(names, object)[route], remarks)
    usable = np.flatnonzero(~np.any(unusable, axis=0) & (route >= 0))
    calendar = Calendar.read(archive, tuple(services))
    if unlisted := calendar.unlisted():
        remarks.warnings.append(
            f"{table.name}: trips are left out whose service is in no calendar: {listed(unlisted)}."
        )
    timezone = _timezone(archive, stops, remarks.warnings)
    departures = read_departures(archive, trip_ids, usable, calls, remarks)
    return Feed(
        archive,
        timezone,
        stops,
        route_ids,
        names,
        types,
        trip_ids,
        trips,
        calls,
        departures,
        calendar,
        remarks,
    )


def _signed_empty(trips: Table) -> Flags:
    if "trip_headsign" not in trips:
        return np.zeros(len(trips), bool)
    return trips.parsed("trip_headsign", lambda sign: bool(_EMPTY_RUN.fullmatch(sign)), bool)


def _account_for_trips(feed: str, trips: Unusable, routes: np.ndarray, remarks: Remarks) -> None:
    none_left = np.any(trips, axis=0).all()
    if trips.booked.any():
        count, names = counted(int(trips.booked.sum()), "trip"), dict.fromkeys(routes[trips.booked])
        booked = f"{count} of {listed(names)} run on demand or must be booked"
        remedy = "If they run to their times all the same, give --keep-booked"
        if none_left:
            raise InputError(f"{feed} has no regular service: {booked}. {remedy}")
        remarks.warnings.append(f"{feed}: {booked}, and are left out. {remedy}.")
    where = f"{feed}/stop_times.txt"
    if none_left:
        wanted = "with a first and a last time" if trips.untimed.any() else "open to passengers"
        raise InputError(f"{where}: no trip has two stops {wanted}")
    if trips.untimed.any():
        remarks.warnings.append(
            f"{where}: {trips.untimed.sum():,} of {len(routes):,} trips lack two stops "
            "with a first and a last time, and are left out. Is the file cut off?"
        )
    if trips.closed.any():
        closed = counted(int(trips.closed.sum()), "trip")
        remarks.facts.append(f"{feed}: left out {closed} without passengers, such as depot runs.")


def _timezone(archive: Archive, stops: Stops, warnings: list[str]) -> str:
    """It is looked for in any cell, since a comma in an agency's name shifts those after it."""
    text = archive.text("agency.txt")
    cells = (cell.strip(' "') for cell in re.split(r"[,;\t\n]", text))
    timezone = next((cell for cell in cells if _offset(cell) is not None), "")
    if not timezone and "agency_timezone" in text.lower():
        warnings.append(f"{archive.name}/agency.txt: agency_timezone names no known time zone.")
    if _looks_swapped(stops.lonlat, timezone):
        warnings.append(
            f"{archive.name}/stops.txt: latitude and longitude look swapped, for the stops lie far "
            f"from the time zone {timezone}. If so, exchange the names stop_lat and stop_lon."
        )
    return timezone


def _offset(timezone: str) -> dt.timedelta | None:
    if not re.fullmatch(r"[A-Za-z]+(/[\w+-]+)+|UTC|GMT|[CEMW]ET|Israel|Japan|Singapore", timezone):
        return None
    try:
        return dt.datetime(2020, 1, 1, tzinfo=ZoneInfo(timezone)).utcoffset()
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def _looks_swapped(lonlat: Floats, timezone: str) -> bool:
    """Whether the latitude suits the time zone's meridian, and the longitude does not."""
    if (offset := _offset(timezone)) is None:
        return False
    meridian = 15 * offset / dt.timedelta(hours=1)
    given, swapped = np.abs((np.median(unwrapped(lonlat), axis=0) - meridian + 180) % 360 - 180)
    return bool(given > 30 and swapped < min(30, given - 15))
