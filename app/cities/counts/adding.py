"""From rows for some trips, hours and days, to the passengers at each place in a window."""

from enum import Enum
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.cities.counts.calls import PlaceCalls, holds, overlap
from transitopt.cities.counts.columns import CountTable
from transitopt.cities.counts.places import ALL
from transitopt.formats.gtfs.clock import DAY_MIN, Window
from transitopt.models.arrays import Flags, Floats, Ints

WHOLE_DAY = Window(0, DAY_MIN)
_PART = ["place", "trip", "start", "end"]
"""A part of a place's day: one trip, or one slot."""


class Missing(Enum):
    """What it means that a table has no row for a place on some trip, hour or day."""

    UNCOUNTED = "uncounted"
    ZERO_IF_LISTED = "listed"
    """Nobody was there, if the table has that trip, hour or day for another place."""
    ZERO = "zero"


class Estimate(NamedTuple):
    """Each array has an entry for each place, which is NaN where nothing was counted."""

    counted: Floats
    """The passengers on the calls that were counted."""
    passengers: Floats
    """Those on all calls, if the others were as busy."""


def likely_missing(rows: pd.DataFrame, given: CountTable) -> Missing:
    """A table without a row of zeros leaves them out, if it counts by trip or single passengers."""
    by_line = pd.Series(given.counts).groupby(given.table.frame.index.to_numpy()).max()
    if (by_line == 0).any():
        return Missing.UNCOUNTED
    figures = by_line.dropna()
    is_by_trip = (rows.trip != ALL).any()
    if is_by_trip and (figures == 1).all():
        return Missing.ZERO
    has_single_passengers = (figures == 1).any() and (figures % 1 == 0).all()
    return Missing.ZERO_IF_LISTED if is_by_trip or has_single_passengers else Missing.UNCOUNTED


def estimate(rows: pd.DataFrame, calls: PlaceCalls, window: Window, missing: Missing) -> Estimate:
    """Return the passengers in a window on a day like the city's.

    A row's `count` is that of one day, or NaN. Each trip or slot has the mean of its days.
    """
    rows = rows.assign(days_listed=_days_listed(rows, missing))
    cells = _cut_to(window, rows, calls)
    parts = cells.groupby(_PART, as_index=False).agg(
        passengers=("passengers", "sum"),
        days=("passengers", "count"),
        rows=("passengers", "size"),
        days_listed=("days_listed", "max"),
        calls=("calls", "mean"),
    )
    days = parts.days
    if missing is not Missing.UNCOUNTED:
        # A day without a row had nobody, while one with a blank was not counted.
        blanks = parts.rows - parts.days
        days = np.maximum(parts.days_listed - blanks, parts.days)

    def by_place(values: pd.Series) -> Floats:
        return np.bincount(parts.place, values, calls.size).astype(float)

    counted = by_place(parts.passengers / days.clip(lower=1))
    is_inside = calls.are_in(window)
    all_calls = calls.count(is_inside & calls.is_today)
    counted_calls = by_place(parts.calls * (days > 0))
    is_known = by_place(days) > 0
    if missing is not Missing.UNCOUNTED:
        # Likewise, a call without a row was counted, unless it has only blanks.
        listed = all_calls if missing is Missing.ZERO else _listed_calls(rows, calls, is_inside)
        counted_calls = np.maximum(counted_calls, listed - by_place(parts.calls * (days == 0)))
        has_counts = np.bincount(rows.place, rows["count"].notna(), calls.size) > 0
        is_known |= has_counts & (counted_calls > 0)
    # A place without calls keeps its count, so that the account can say what was left out.
    is_known &= (counted_calls > 0) | (all_calls == 0)
    scale = np.where(all_calls > 0, all_calls / np.maximum(counted_calls, 1e-9), 1)
    return Estimate(
        np.where(is_known, counted, np.nan), np.where(is_known, counted * scale, np.nan)
    )


def _days_listed(rows: pd.DataFrame, missing: Missing) -> pd.Series:
    """Return for each row on how many days its trip, or its route, has any count."""
    among = ["likeness"] if missing is Missing.ZERO else ["likeness", "route", "trip"]
    counted_days = rows.days.where(rows["count"].notna())
    return counted_days.groupby([rows[column] for column in among]).transform("nunique")


def _cut_to(window: Window, rows: pd.DataFrame, calls: PlaceCalls) -> pd.DataFrame:
    """Return each part of each day that reaches into a window, with its `passengers` there.

    `calls` says how many calls those passengers were counted on.
    """
    is_moment = rows.start == rows.end
    rows = rows[~is_moment | holds(window, rows.start.to_numpy())]
    rows = rows.assign(
        start=rows.start.mask(is_moment, window.start).fillna(WHOLE_DAY.start),
        end=rows.end.mask(is_moment, window.end).fillna(WHOLE_DAY.end),
        bus=rows.bus.where((rows.bus != ALL) & rows["count"].notna()),
    )
    groups = rows.groupby([*_PART, "days"])
    cells = groups.agg(days_listed=("days_listed", "max"), buses=("bus", "nunique"))
    cells = cells.assign(count=groups["count"].sum(min_count=1)).reset_index()
    place = cells.place.to_numpy()
    start = cells.start.to_numpy()
    end = cells.end.to_numpy()
    shares = _shares(start, end, window, calls.schedule.starts)
    so_far = calls.running(place)
    inside = overlap(so_far, start, end, window)
    in_slot = (so_far(end) - so_far(start)).clip(1)
    inside *= _counted_shares(cells.buses.to_numpy(), in_slot, calls.with_ends[place])
    by_trip = (cells.trip != ALL).to_numpy()
    if by_trip.any():
        trips = cells.trip.to_numpy()[by_trip]
        inside[by_trip], shares[by_trip] = calls.of_trips(place[by_trip], trips, window)
    cells = cells.assign(passengers=cells["count"] * shares, calls=inside)[shares > 0]
    return cells[~_hold_others(cells)]


def _counted_shares(buses: Ints, calls: Floats, with_ends: Floats) -> Floats:
    """Return the share of some calls that so many counted buses are; 1 where none is listed.

    A table may list the buses that end at a stop too. It does if its termini then have a share
    more like that of its other stops.
    """
    is_terminus = (buses > 0) & (with_ends > 1)
    is_on_the_way = (buses > 0) & (with_ends == 1)
    if is_terminus.any() and is_on_the_way.any():
        usual = buses[is_on_the_way].sum() / calls[is_on_the_way].sum()
        expected = [usual * some[is_terminus].sum() for some in (calls, calls * with_ends)]
        if buses[is_terminus].sum() > np.mean(expected):
            calls = calls * with_ends
    return np.where(buses > 0, (buses / calls).clip(max=1), 1)


def _shares(start: Floats, end: Floats, window: Window, departures: Floats) -> Floats:
    """Return each slot's share in a window: by its minutes or, if long, by its departures."""
    moments = np.sort(departures % DAY_MIN)

    def so_far(minutes: Floats) -> Floats:
        days, minute = np.divmod(minutes, DAY_MIN)
        return days * len(moments) + moments.searchsorted(minute)

    by_minutes = overlap(np.asarray, start, end, window) / (end - start)
    by_departures = overlap(so_far, start, end, window) / (so_far(end) - so_far(start)).clip(1)
    return np.where((end - start > 60) & (by_departures > 0), by_departures, by_minutes)


def _hold_others(cells: pd.DataFrame) -> Flags:
    """Return which cells have a slot within which their place has shorter ones that day."""
    by_slot = cells[cells.trip == ALL]
    day = by_slot.groupby(["place", "days"]).ngroup()
    slots = by_slot[["start", "end"]].drop_duplicates()
    is_total = pd.Series(False, cells.index)
    for start, end in slots.itertuples(index=False):

        def are_within(some: pd.DataFrame, start: float = start, end: float = end) -> pd.Series:
            is_shorter = some.end - some.start < end - start
            is_inside = (some.start - start) % DAY_MIN + some.end - some.start <= end - start
            return is_shorter & (is_inside | (end - start >= DAY_MIN))

        if are_within(slots).any():
            has_parts = day.isin(day[are_within(by_slot) & by_slot["count"].notna()])
            is_total |= (by_slot.start == start) & (by_slot.end == end) & has_parts
    return is_total.to_numpy()


def _listed_calls(rows: pd.DataFrame, calls: PlaceCalls, is_inside: Flags) -> Floats:
    """Return each place's calls in a window on the trips, or in the hours, that a table has."""
    counted = rows[rows["count"].notna()]
    on_trips = calls.count(is_inside & calls.calls.trip.isin(counted.trip).to_numpy())
    is_listed = np.zeros(DAY_MIN, bool)
    for start, end in counted[["start", "end"]].dropna().drop_duplicates().itertuples(index=False):
        hours = (
            Window(start, end) if start < end else Window(start // 60 * 60, start // 60 * 60 + 60)
        )
        is_listed |= holds(hours, np.arange(DAY_MIN, dtype=float))
    minute = calls.calls.minute.to_numpy().astype(int) % DAY_MIN
    in_hours = calls.count(is_inside & calls.is_today & (is_listed[minute] | ~is_listed.any()))
    is_by_trip = np.bincount(rows.place, rows.trip != ALL, calls.size) > 0
    return np.where(is_by_trip, on_trips, in_hours)
