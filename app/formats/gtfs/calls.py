"""A feed's stop_times.txt: the calls that a passenger who simply turns up can use."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from transitopt.formats.gtfs import speeds
from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.clock import DAY_MIN, minutes_of
from transitopt.formats.gtfs.columns import carried
from transitopt.formats.gtfs.remarks import Remarks
from transitopt.formats.gtfs.stops import Stops, usable_stops
from transitopt.formats.tables import Table
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError, counted, listed
from transitopt.models.geo import along_km

_NEVER = 1
_BOOKED = 2
_AREAS = ("location_id", "location_group_id")
_HOURS = "start_pickup_drop_off_window"
_REQUIRED = ("trip_id", "stop_sequence")
_OPTIONAL = ("stop_id", "arrival_time", "departure_time", "pickup_type", "drop_off_type")


class TripRoutes(NamedTuple):
    """For each of a feed's trips, its id and what is known of its route."""

    trip_ids: tuple[str, ...]
    route: Ints
    route_type: Ints
    route_name: np.ndarray


class Listed(NamedTuple):
    """All calls from each trip's first time to its last, laid out like `Calls`."""

    start: Ints
    stop: Ints
    arrival: Floats
    departure: Floats
    pickup: Ints
    drop_off: Ints
    others: pd.DataFrame
    """The text of their other columns."""


class Calls(NamedTuple):
    """Trip `t` makes calls `start[t]:start[t + 1]`. Times are minutes, NaN between timepoints."""

    start: Ints
    stop: Ints
    arrival: Floats
    departure: Floats
    lead: Floats
    """For each trip, the minutes that it drives before its first call."""
    listed: Listed

    def of(self, trip: int) -> slice:
        return slice(self.start[trip], self.start[trip + 1])

    def later(self, minutes: Floats) -> "Calls":
        """Return the same calls, with each trip's so many minutes later."""

        def shifted(calls: Any) -> Any:
            shift = np.repeat(minutes, np.diff(calls.start))
            return calls._replace(arrival=calls.arrival + shift, departure=calls.departure + shift)

        return shifted(self)._replace(listed=shifted(self.listed))


class Unusable(NamedTuple):
    """Which trips have lost their calls, and why."""

    untimed: Flags
    booked: Flags
    closed: Flags


def read_calls(
    archive: Archive, stop_table: Table, trips: TripRoutes, keep_booked: bool, remarks: Remarks
) -> tuple[Stops, Calls, Unusable]:
    size = len(trips.trip_ids)
    times, trip, flexible = _stop_times(archive, trips.trip_ids, remarks)
    row = remarks.referred_to(times, "stop", stop_table.ids("stop_id"))
    stops, position = usable_stops(stop_table, np.isin(np.arange(len(stop_table)), row), remarks)
    stop = np.append(position, -1)[row]
    order = np.lexsort((times.numbers("stop_sequence"), trip))
    order = order[stop[order] >= 0]
    times = times.take(order)
    trip = trip[order]
    stop = stop[order]
    arrival, departure = (minutes_in(times, f"{end}_time") for end in ("arrival", "departure"))
    stop_times = speeds.StopTimes(
        trip, trips.route[trip], trips.route_type[trip], stops.lonlat[stop], _or(departure, arrival)
    )

    in_reach = ~speeds.stray_calls(stop_times)
    _account_for_strays(archive.name, stops, stop[~in_reach], remarks)
    times = times.take(in_reach)
    stop_times = stop_times.only(in_reach)
    trip = stop_times.trip
    stop = stop[in_reach]

    estimated = speeds.estimated_minutes(stop_times)
    is_estimated = ~np.isnan(estimated)
    departure = _or(estimated, stop_times.minutes)
    arrival = _or(estimated, _or(arrival[in_reach], departure))
    is_hurried = speeds.hurried_calls(stop_times._replace(minutes=departure))
    others = _other_columns(times, is_estimated, np.isnan(departure), remarks)

    guessed = _beyond_timepoints(trip, departure, stops.lonlat[stop])
    if open_ended := len(np.unique(trip[~np.isnan(guessed)])):
        remarks.warnings.append(
            f"{times.name}: the first or last time is blank for {counted(open_ended, 'trip')}, "
            "and was estimated at the feed's usual speed."
        )
    arrival = _or(arrival, guessed)
    departure = _or(departure, guessed)
    timed = _between(trip, ~np.isnan(departure), ~np.isnan(arrival))
    pickup, drop_off = (times.numbers(f"{kind}_type", 0) for kind in ("pickup", "drop_off"))
    barred = [_NEVER] if keep_booked else [_NEVER, _BOOKED]
    boards = ~np.isin(pickup, barred)
    alights = np.where(boards, drop_off != _NEVER, ~np.isin(drop_off, barred))
    used = _between(trip, timed & boards, timed & alights) & (boards | alights)
    ends = used & ~_between(trip, used, used, strictly=True)
    if np.isnan(departure[ends]).any():
        guessed = np.where(ends, _by_distance(departure, stops.lonlat[stop]), np.nan)
        arrival = _or(arrival, guessed)
        departure = _or(departure, guessed)

    def count(calls: Flags) -> Ints:
        return np.bincount(trip[calls], minlength=size)

    lost = count(used) < 2
    booked = lost & (flexible | (count((pickup == _BOOKED) & ~boards) > 0))
    untimed = lost & ~booked & (count(timed) < 2)
    _account_for_calls(
        times.name, timed & ~used & ~lost[trip], ~ends & used & (boards ^ alights), remarks
    )
    retimed = np.unique(trip[is_estimated & ~lost[trip]])
    hurried = np.flatnonzero(is_hurried & ~lost[trip])
    segments = [f"{stops.ids[stop[call - 1]]} to {stops.ids[stop[call]]}" for call in hurried]
    _account_for_speeds(times.name, trips.route_name[retimed], segments, remarks)
    start = np.searchsorted(trip[used], np.arange(size + 1))
    lead = np.zeros(size)
    set_out = departure[timed][np.searchsorted(trip[timed], np.flatnonzero(~lost))]
    lead[~lost] = (departure[used][start[:-1][~lost]] - set_out) % DAY_MIN
    columns: tuple[Any, ...] = (
        stop,
        arrival,
        departure,
        pickup.astype(np.int8),
        drop_off.astype(np.int8),
    )
    first_rows = np.searchsorted(trip[timed], np.arange(size + 1))
    every_call = Listed._make([first_rows, *(column[timed] for column in (*columns, others))])
    calls = Calls(start, stop[used], arrival[used], departure[used], lead, every_call)
    return stops, calls, Unusable(untimed, booked, lost & ~booked & ~untimed)


def minutes_in(table: Table, column: str) -> Floats:
    return table.parsed(column, minutes_of) if column in table else np.full(len(table), np.nan)


def _stop_times(
    archive: Archive, trip_ids: tuple[str, ...], remarks: Remarks
) -> tuple[Table, Ints, Flags]:
    """The rows of known trips at stops, each one's trip, and the trips with GTFS-Flex rows."""
    times = archive.table("stop_times.txt", _REQUIRED, [*_OPTIONAL, *_AREAS, _HOURS], others=True)
    trip = remarks.trips_of(times, trip_ids)
    flexible = np.zeros(len(times), bool)
    for column in (column for column in (*_AREAS, _HOURS) if column in times):
        flexible |= times.parsed(column, bool, bool)
    if flexible.all():
        raise InputError(
            f"{archive.name} is a GTFS-Flex feed: it has only on-demand service, and no lines "
            "with times. Give a feed with a timetable, or roads alone"
        )
    kept = (trip >= 0) & ~flexible
    return times.take(kept), trip[kept], np.isin(np.arange(len(trip_ids)), trip[flexible])


def _other_columns(
    times: Table, is_estimated: Flags, is_blank: Flags, remarks: Remarks
) -> pd.DataFrame:
    """What a written feed repeats of each call. One without the agency's time is no timepoint."""
    others = carried(times, (*_REQUIRED, *_OPTIONAL), remarks)
    if "timepoint" in others or is_estimated.any():
        stated = others.get("timepoint", "1")
        others["timepoint"] = pd.Categorical(np.where(is_estimated | is_blank, "0", stated))
    return others


def _between(trip: Ints, opens: Flags, closes: Flags, strictly: bool = False) -> Flags:
    """In each trip, the calls from the first that `opens` to a later last one that `closes`."""
    call = np.arange(len(trip))
    size = trip.max(initial=0) + 1
    first = np.full(size, len(trip))
    last = np.full(size, -1)
    np.minimum.at(first, trip[opens], call[opens])
    np.maximum.at(last, trip[closes], call[closes])
    first = first[trip] + strictly
    last = last[trip] - strictly
    return (first <= call) & (call <= last) & (strictly | (first < last))


def _beyond_timepoints(trip: Ints, minutes: Floats, lonlat: Floats) -> Floats:
    """Times for a trip's first and last calls where they are blank and another's is not."""
    guessed = np.full(len(trip), np.nan)
    known = np.flatnonzero(~np.isnan(minutes))
    if not len(known):
        return guessed
    km = along_km(lonlat)
    changes = np.flatnonzero(np.diff(trip[known]))
    first = known[np.r_[0, changes + 1]]
    last = known[np.r_[changes, -1]]
    driven = (km[last] - km[first]).sum()
    pace = (
        ((minutes[last] - minutes[first]) % DAY_MIN).sum() / driven if driven else speeds.USUAL_PACE
    )
    ends = trip.searchsorted(trip[first]), trip.searchsorted(trip[last], "right") - 1
    for anchor, end in zip((first, last), ends, strict=True):
        guessed[end] = minutes[anchor] + pace * (km[end] - km[anchor])
    return np.where(np.isnan(minutes), guessed, np.nan)


def _by_distance(minutes: Floats, lonlat: Floats) -> Floats:
    along = along_km(lonlat) + 1e-6 * np.arange(len(lonlat))
    known = ~np.isnan(minutes)
    return np.interp(along, along[known], minutes[known])


def _or(minutes: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(minutes), others, minutes)


def _account_for_strays(feed: str, stops: Stops, strays: Ints, remarks: Remarks) -> None:
    if len(strays):
        ids = [stops.ids[stop] for stop in np.unique(strays)]
        remarks.warnings.append(
            f"{feed}/stops.txt: trips skip {counted(len(ids), 'stop')} too far from the stops "
            f"before and after to be reached in time: {listed(ids)}. Correct each one's position."
        )


def _account_for_speeds(
    name: str, retimed_routes: np.ndarray, hurried_segments: list[str], remarks: Remarks
) -> None:
    if len(retimed_routes):
        trips = counted(len(retimed_routes), "trip")
        remarks.warnings.append(
            f"{name}: the same time at every stop, or an impossible speed, is given for {trips} of "
            f"{listed(dict.fromkeys(retimed_routes))}. Their times after the first are estimated."
        )
    if hurried_segments:
        remarks.warnings.append(
            f"{name}: trips drive at an impossible speed from stop "
            f"{listed(dict.fromkeys(hurried_segments), 4)}. They are read as they are, so check "
            "those times and the stops' positions."
        )


def _account_for_calls(name: str, passed: Flags, one_sided: Flags, remarks: Remarks) -> None:
    if passed.any():
        calls = counted(int(passed.sum()), "call")
        remarks.facts.append(f"{name}: left out {calls} where nobody may simply board or alight.")
    if one_sided.any():
        calls = counted(int(one_sided.sum()), "call")
        remarks.facts.append(
            f"{name}: {calls} for boarding or alighting only will allow both, "
            "except where a timetable is ridden."
        )
