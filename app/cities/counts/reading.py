"""A table of counts as the passengers an hour at each stop, on each route, or both.

First it is decided what each row is: which stop, route and trip, which days and which hours.
Then rows of other days, and rows that repeat others' passengers, are left out. Only then are the
rest added up, and scaled to the trips and hours that nobody counted.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.cities.account import Account
from transitopt.cities.counts import doubts
from transitopt.cities.counts.adding import WHOLE_DAY, Missing, estimate
from transitopt.cities.counts.calls import PlaceCalls
from transitopt.cities.counts.columns import CountTable, read_count_table
from transitopt.cities.counts.day_shares import (
    LONGER_THAN_A_DAY,
    day_shares,
    like_the_date,
    with_spans,
)
from transitopt.cities.counts.days import DAY_COLUMNS, DayReader, Days
from transitopt.cities.counts.hours import hours_of, with_times_apart
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.places import ALL, PLACE, SUMMARY, Members, Places
from transitopt.cities.counts.schedule import Schedule
from transitopt.cities.counts.subtotals import boardings_in, parts_alone, without_place_totals
from transitopt.cities.counts.words import is_no_label
from transitopt.cities.options import CityOptions
from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.clock import Window
from transitopt.formats.tables import Table
from transitopt.models.arrays import Ints


class Counts(NamedTuple):
    file: str
    table: pd.DataFrame
    """A row for each count: `stop` and `route` ("" for all), `kind`, and `count` an hour."""
    stops: Mapping[str, Members]
    """The positions of the timetable's stops that each of the table's stands for."""
    routes: Mapping[str, list[tuple[str, str]]]
    """The feed and the id of the routes that each of the table's stands for."""


def read_counts(
    path: Path,
    named: Mapping[str, str],
    timetable: Timetable,
    options: CityOptions,
    account: Account,
) -> Counts:
    """Return the counts for a timetable's date and window, and say in the account how.

    `named` gives the headers of some roles. Raises InputError if the table cannot be used.
    """
    notes = Notes(path.name, account)
    schedule = Schedule(timetable)
    places = Places(schedule, notes)
    window = timetable.window
    given = read_count_table(path, named, places.are_routes, notes)
    given = given._replace(table=with_times_apart(given.table, timetable.timezone, window))
    rows, days = _rows_of(given, places, options, notes)
    is_vouched_for = options.counts_per == "day"
    rows = like_the_date(rows, days, schedule, is_vouched_for, notes)
    doubts.about_days(rows, given, timetable.date, options.counts_per, notes)
    dividing = _dividing_columns(given)
    rows = parts_alone(rows, given.table, dividing, options.counts_per is not None, notes)
    doubts.about_directions(rows, given.table, notes)
    where = rows.groupby("place")[PLACE].first()
    calls = PlaceCalls(places.calls_at(where), where.index.max() + 1, schedule)
    rows = _divided_by_days(rows, given.table, notes)
    rows["count"] *= day_shares(rows, days, calls, is_vouched_for, notes)
    rows = _in_slots(rows, window, notes)
    missing = _meaning_of_missing(rows, given, options.counts_missing)
    in_window = estimate(rows, calls, window, missing)
    if not np.nansum(in_window.passengers[where.index[where.kind == "boardings"]]):
        raise notes.error(f"it has no boardings for {window}; give another --window")
    doubts.about_gaps(rows, calls, in_window, missing, options.counts_missing is None, notes)
    hourly = in_window.passengers[where.index] * 60 / window.minutes
    counts = without_place_totals(where.assign(count=hourly).dropna(), notes)
    daily = estimate(rows, calls, WHOLE_DAY, missing).passengers[where.index]
    a_day = boardings_in(where.assign(count=daily).dropna())
    an_hour = boardings_in(counts)
    notes.tell(
        f"They come to {a_day:,.0f} boardings a day, and {an_hour:,.0f} an hour in {window}."
    )
    doubts.about_the_total(an_hour, timetable, notes)
    return _labelled(counts, places, notes)


def _rows_of(
    given: CountTable, places: Places, options: CityOptions, notes: Notes
) -> tuple[pd.DataFrame, list[Days]]:
    """Return what each row is, and the distinct days to which its `days` refers.

    `row` is its position in the table, and `place` numbers the distinct values of `PLACE`.
    `trip` is one of the feeds' trips. `bus` tells apart the calls of trips that are not.
    """
    table = given.table
    if not np.nansum(given.counts[given.kinds == "boardings"]):
        raise notes.error("it holds no boardings; add some")
    notes.tell(f"A count in {notes.file} is for {_what_a_row_is(given)}.")
    hours = hours_of(table, notes)
    days, day_numbers = DayReader(table, places.schedule, options.counts_dates, notes).days()
    rows = pd.DataFrame(
        {
            "row": np.arange(len(table)),
            "stop": places.stops_of(table, given.stop_columns),
            "route": places.routes_of(table, given.route_columns),
            "kind": pd.Categorical(given.kinds),
            "trip": ALL,
            "days": day_numbers,
            "start": hours.start,
            "end": hours.end,
            "per": options.counts_per or given.per,
            "count": given.counts,
        }
    )
    trips = places.trips_of(table) if "trip" in table else None
    rows["bus"] = _buses(rows, table, has_other_trips=trips is None and "trip" in table)
    if trips is not None:
        by_trip = trips >= 0
        rows["trip"] = trips
        rows.loc[by_trip, "route"] = places.routes_of_trips(trips[by_trip])
        rows.loc[by_trip, ["start", "end", "bus"]] = np.nan, np.nan, ALL
    rows = rows[(rows[["stop", "route", "trip"]] != SUMMARY).all(axis=1)]
    if ((rows.stop == ALL) & (rows.route == ALL)).all():
        raise notes.error(
            "no row names a stop, a route or one of the feed's trips; name a column with "
            "--column stop=NAME or --column route=NAME"
        )
    rows = rows.assign(
        place=rows.groupby(["kind", "stop", "route"], observed=True, sort=False).ngroup()
    )
    is_of_all_trips = rows.trip == ALL
    has_a_total = rows.place.isin(rows.place[is_of_all_trips & rows["count"].notna()])
    rows = rows[is_of_all_trips == has_a_total]
    rows, days = with_spans(rows, days, places.schedule)
    return rows.assign(is_total=_are_totals(rows, days, table)), days


def _what_a_row_is(given: CountTable) -> str:
    table = given.table
    roles = {
        "one stop": given.stop_columns,
        "one route": given.route_columns,
        "one trip": "trip" in table,
        "one direction": "direction" in table,
        "one time of day": "hour" in table or "time" in table or "period" in table,
        "the days that it names": any(column in table for column in DAY_COLUMNS),
    }
    *others, last = (words for words, is_there in roles.items() if is_there)
    return f"{', '.join(others)} and {last}" if others else last


def _buses(rows: pd.DataFrame, table: Table, has_other_trips: bool) -> Ints:
    """Return a number for each call, where rows are calls that cannot be found in the feeds."""
    if not has_other_trips:
        return np.where(rows.start == rows.end, rows.start, ALL).astype(int)
    columns = [column for column in ("trip", "direction") if column in table]
    numbers = table.frame.groupby(columns, observed=True).ngroup().to_numpy()
    return np.where(table.parsed("trip", is_no_label, bool), ALL, numbers)


def _are_totals(rows: pd.DataFrame, days: list[Days], table: Table) -> pd.Series:
    """Return whether each row is the sum of several days, and not their mean."""
    are_several = np.array([bool(some.span and some.span.first < some.span.last) for some in days])
    may_be_total = rows.per.isin(["", "total", *LONGER_THAN_A_DAY])
    return may_be_total & (are_several[rows.days] | ("days" in table))


def _dividing_columns(given: CountTable) -> list[str]:
    """Return the columns that may divide the passengers of one place and time among rows."""
    roles = ["direction", "period", *given.stop_columns, *given.route_columns]
    return [column for column in (*roles, *given.others) if column in given.table]


def _divided_by_days(rows: pd.DataFrame, table: Table, notes: Notes) -> pd.DataFrame:
    """Return totals as means, where a column gives the number of their days."""
    if "days" not in table or not rows.is_total.any():
        return rows.copy()
    notes.tell(f'A count is divided by the number of days under "{table.header("days")}".')
    lengths = pd.Series(table.numbers("days", np.nan, low=0)[rows.row], rows.index)
    counts = rows["count"] / lengths.where(lengths > 0).where(rows.is_total, 1)
    return rows.assign(count=counts, is_total=False)


def _in_slots(rows: pd.DataFrame, window: Window, notes: Notes) -> pd.DataFrame:
    """Return counts for the window, or for an hour, as the passengers of a slot."""
    is_of_window = rows.per.isin(["window", "hour"]) & rows.start.isna() & (rows.trip == ALL)
    start = rows.start.mask(is_of_window, window.start)
    end = rows.end.mask(is_of_window, window.end)
    counts = rows["count"] * np.where((rows.per == "hour") & (start < end), (end - start) / 60, 1)
    if is_of_window.any():
        unit = "an hour of " if (rows.per == "hour").all() else ""
        notes.tell(f"A count is taken as that of {unit}the window.")
    elif (rows.start.isna() & (rows.trip == ALL)).all():
        notes.tell("The window gets its share of a day's passengers by its departures.")
    elif (rows.per == "window").any():
        notes.warn("its rows have their own trips or hours, so --counts-per window is not used.")
    return rows.assign(count=counts, start=start, end=end)


def _meaning_of_missing(rows: pd.DataFrame, given: CountTable, asked: str | None) -> Missing:
    """A table without a row of zeros leaves them out, if it counts by trip or single passengers."""
    if asked:
        return Missing(asked)
    by_line = pd.Series(given.counts).groupby(given.table.frame.index.to_numpy()).max()
    if (by_line == 0).any():
        return Missing.UNCOUNTED
    figures = by_line.dropna()
    is_by_trip = (rows.trip != ALL).any()
    if is_by_trip and (figures == 1).all():
        return Missing.ZERO
    has_single_passengers = (figures == 1).any() and (figures % 1 == 0).all()
    return Missing.ZERO_IF_LISTED if is_by_trip or has_single_passengers else Missing.UNCOUNTED


def _labelled(counts: pd.DataFrame, places: Places, notes: Notes) -> Counts:
    keys = places.schedule.route_keys
    table = counts.assign(
        stop=places.stops.labels_of(counts.stop),
        route=places.routes.labels_of(counts.route),
        kind=counts.kind.astype(str),
    )
    stops = dict(zip(places.stops.labels, places.stops.members, strict=True))
    routes = {
        label: [keys[route] for route in members]
        for label, members in zip(places.routes.labels, places.routes.members, strict=True)
    }
    return Counts(notes.file, table.reset_index(drop=True), stops, routes)
