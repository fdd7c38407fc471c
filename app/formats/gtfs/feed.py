"""One feed's tables as arrays: its stops, routes, trips, calls and departures."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transitopt.formats.gtfs.agencies import (
    looks_swapped,
    minutes_ahead,
    read_agencies,
    read_language,
)
from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.calendar import Calendar
from transitopt.formats.gtfs.calls import Calls, TripRoutes, Unusable, read_calls
from transitopt.formats.gtfs.clock import DAY_MIN
from transitopt.formats.gtfs.columns import Carried, carried
from transitopt.formats.gtfs.departures import Departures, read_departures
from transitopt.formats.gtfs.modes import is_on_demand, mode_of
from transitopt.formats.gtfs.remarks import Remarks
from transitopt.formats.gtfs.stops import Stops, carried_stops, stop_table
from transitopt.formats.gtfs.transfers import Transfers, read_transfers
from transitopt.formats.tables import Table
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError, counted, listed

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
    stops: Stops
    route_ids: tuple[str, ...]
    route_names: tuple[str, ...]
    route_types: tuple[int, ...]
    route_modes: tuple[str | None, ...]
    """None for a bus that may be redesigned."""
    route_agency: Ints
    """The position of each route's agency among those that are `carried`."""
    route_timezones: tuple[str, ...]
    """The time zone that each route's times are in, or "" if the feed names none."""
    trip_ids: tuple[str, ...]
    trips: Trips
    calls: Calls
    departures: Departures
    calendar: Calendar
    transfers: Transfers
    carried: Carried
    remarks: Remarks

    @cached_property
    def timezone(self) -> str:
        """That of the route with the most departures."""
        routes = self.trips.route[self.departures.trip]
        return self.route_timezones[np.bincount(routes, minlength=1).argmax()]

    @property
    def has_buses(self) -> bool:
        """Whether it runs any that may be redesigned."""
        return bool(self.by_bus(self.departures.trip).any())

    def on_clock(self, timezone: str, day: int) -> "Feed":
        """Return the feed with its times as the clocks of a time zone show them on a day."""
        ahead = {zone: minutes_ahead(timezone, zone, day) for zone in set(self.route_timezones)}
        if not any(ahead.values()):
            return self
        shift = np.array([ahead[zone] for zone in self.route_timezones])[self.trips.route]
        trip, minute = self.departures
        return replace(
            self,
            route_timezones=(timezone,) * len(self.route_ids),
            calls=self.calls.later(shift),
            departures=Departures(trip, minute + shift[trip]),
        )

    def on(self, day: int) -> Departures:
        """The departures of one service day, some of which may lie past 24:00."""
        running = self.calendar.running(day)[self.trips.service]
        return self.departures.only(running[self.departures.trip])

    def around(self, day: int) -> Departures:
        """Those of the days before and after as well, all on this day's clock."""
        days = {shift: self.on(day + shift) for shift in (-1, 0, 1)}
        minutes = [found.minute + shift * DAY_MIN for shift, found in days.items()]
        return Departures(np.concatenate([d.trip for d in days.values()]), np.concatenate(minutes))

    def sets_out(self, departures: Departures) -> Floats:
        """Return the minute of each departure's first call, even if passengers cannot use it."""
        return (departures.minute - self.calls.lead[departures.trip]).round(6)

    def by_bus(self, trips: Ints) -> Flags:
        return np.array([mode is None for mode in self.route_modes])[self.trips.route[trips]]


def read_feed(archive: Archive, keep_booked: bool = False) -> Feed:
    remarks = Remarks()
    titles = ["route_short_name", "route_long_name"]
    routes = archive.table(
        "routes.txt", ["route_id", "route_type"], [*titles, "agency_id"], others=True
    )
    routes = routes.take(~routes.frame.duplicated(["route_id", "route_type"]).to_numpy())
    route_ids = routes.ids("route_id", "route")
    labels = zip(*(routes.text(title, "") for title in titles), route_ids, strict=True)
    names = tuple(short or long or id_ for short, long, id_ in labels)
    types = tuple(routes.numbers("route_type", low=0).astype(int).tolist())
    optional = ["direction_id", "shape_id", "block_id", "trip_headsign"]
    table = archive.table("trips.txt", ["trip_id", "route_id", "service_id"], optional, others=True)
    table = table.take(~table.frame.duplicated(["trip_id", "route_id", "service_id"]).to_numpy())
    trip_ids = table.ids("trip_id", "trip")
    services, service = np.unique(table.text("service_id"), return_inverse=True)
    route = remarks.referred_to(table, "route", route_ids)
    trips = Trips(route, service, *(table.text(column, "") for column in optional))
    all_stops = stop_table(archive)
    of_trips = TripRoutes(trip_ids, route, np.array(types)[route], np.array(names, object)[route])
    stops, calls, unusable = read_calls(archive, all_stops, of_trips, keep_booked, remarks)
    on_demand = np.array([*map(is_on_demand, types)])[route] & (not keep_booked)
    unusable = unusable._replace(
        booked=unusable.booked | on_demand, closed=unusable.closed | _signed_empty(table)
    )
    _account_for_trips(archive.name, unusable, of_trips.route_name, remarks)
    usable = np.flatnonzero(~np.any(unusable, axis=0) & (route >= 0))
    calendar = Calendar.read(archive, tuple(services))
    if unlisted := calendar.unlisted():
        remarks.warnings.append(
            f"{table.name}: trips are left out whose service is in no calendar: {listed(unlisted)}."
        )
    agencies, route_agency = read_agencies(archive, routes, remarks)
    feed = Feed(
        archive=archive,
        stops=stops,
        route_ids=route_ids,
        route_names=names,
        route_types=types,
        route_modes=tuple(map(mode_of, types)),
        route_agency=route_agency,
        route_timezones=tuple(agencies["agency_timezone"].iloc[route_agency]),
        trip_ids=trip_ids,
        trips=trips,
        calls=calls,
        departures=read_departures(archive, trip_ids, usable, calls, remarks),
        calendar=calendar,
        transfers=read_transfers(archive, stops, route_ids, trip_ids, remarks),
        carried=Carried(
            language=read_language(archive, agencies, remarks),
            agencies=agencies,
            stops=carried_stops(all_stops, remarks),
            routes=carried(routes, ("route_id", "route_type", "agency_id"), remarks),
            trips=carried(table, ("trip_id", "route_id", "service_id", *optional), remarks),
        ),
        remarks=remarks,
    )
    if looks_swapped(stops.lonlat, feed.timezone):
        remarks.warnings.append(
            f"{archive.name}/stops.txt: latitude and longitude look swapped, for the stops lie far "
            f"from the time zone {feed.timezone}. If so, exchange the names stop_lat and stop_lon."
        )
    return feed


def _signed_empty(trips: Table) -> Flags:
    if "trip_headsign" not in trips:
        return np.zeros(len(trips), bool)
    return trips.parsed("trip_headsign", lambda sign: bool(_EMPTY_RUN.fullmatch(sign)), bool)


def _account_for_trips(feed: str, trips: Unusable, routes: np.ndarray, remarks: Remarks) -> None:
    none_left = np.any(trips, axis=0).all()
    if trips.booked.any():
        count = counted(int(trips.booked.sum()), "trip")
        names = dict.fromkeys(routes[trips.booked])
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
