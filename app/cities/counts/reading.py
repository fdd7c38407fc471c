"""A table of counts as the passengers an hour at each stop, on each route, or both.

First it is decided what each row is: which stop, route and trip, which days and which hours.
Then rows of other days, and rows that repeat others' passengers, are left out. Only then are the
rest added up, and scaled to the trips and hours that nobody counted.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.cities.account import Account
from transitopt.cities.counts import doubts
from transitopt.cities.counts.adding import WHOLE_DAY, Estimate, Missing, estimate, likely_missing
from transitopt.cities.counts.calls import PlaceCalls
from transitopt.cities.counts.columns import read_count_table
from transitopt.cities.counts.day_shares import (
    day_shares,
    for_a_later_date,
    like_the_date,
)
from transitopt.cities.counts.hours import with_times_apart
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.places import ALL, PLACE, Members, Places
from transitopt.cities.counts.rows import divided_by_days, in_slots, rows_of
from transitopt.cities.counts.schedule import Schedule
from transitopt.cities.counts.subtotals import boardings_in, parts_alone, without_place_totals
from transitopt.cities.options import CityOptions
from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.clock import Window
from transitopt.models.errors import InputError


class Counts(NamedTuple):
    file: str
    table: pd.DataFrame
    """A row for each count: `stop` and `route` ("" for all), `kind`, and `count` an hour."""
    stops: Mapping[str, Members]
    """The positions of the timetable's stops that each of the table's stands for."""
    routes: Mapping[str, list[tuple[str, str]]]
    """The feed and the id of the routes that each of the table's stands for."""
    boardings_a_day: float
    by_window: Mapping[Window, pd.DataFrame] = MappingProxyType({})
    """Such a table for each of the date's periods, if the counts tell their hours."""


class NoCountsError(InputError):
    """A table has no boardings for a date, or for its hours."""


def read_counts(
    path: Path,
    named: Mapping[str, str],
    timetable: Timetable,
    options: CityOptions,
    account: Account,
    periods: Sequence[Window] = (),
    first_date: Timetable | None = None,
) -> Counts:
    """Return the counts for a timetable's date and window, and say in the account how.

    `named` gives the headers of some roles, and `periods` the parts of the window whose own counts
    are wanted too. Rows that could stand for a city's `first_date` are not used for another.
    Raises InputError if the table cannot be used.
    """
    notes = Notes(path.name, account)
    schedule = Schedule(timetable)
    places = Places(schedule, notes)
    window = timetable.window
    is_vouched_for = options.counts_per == "day"

    given = read_count_table(path, named, places.are_routes, notes)
    given = given._replace(table=with_times_apart(given.table, timetable.timezone, window))
    rows, days = rows_of(given, places, options, notes)

    if first_date:
        rows = for_a_later_date(rows, days, schedule, Schedule(first_date))
        if not rows["count"].any():
            raise NoCountsError(f"{path.name} has no counts for {timetable.date}")
    rows = like_the_date(rows, days, schedule, is_vouched_for, notes)
    doubts.about_days(rows, days, given, timetable.date, options.counts_per, notes)
    rows = parts_alone(rows, given, options.counts_per is not None, notes)
    doubts.about_directions(rows, given.table, notes)

    where = rows.groupby("place")[PLACE].first()
    calls = PlaceCalls(places.calls_at(where), where.index.max() + 1, schedule)
    rows = divided_by_days(rows, given.table, notes)
    rows["count"] *= day_shares(rows, days, calls, is_vouched_for, notes)
    doubts.about_odd_days(rows, days, notes)
    tells_hours = (rows.start.notna() | (rows.trip != ALL)).any()
    rows = in_slots(rows, window, notes)

    missing = Missing(options.counts_missing or likely_missing(rows, given))
    in_window = estimate(rows, calls, window, missing)
    hourly = _an_hour(where, in_window, window)
    if not boardings_in(hourly):
        remedy = "other --periods" if periods else "another --window"
        raise NoCountsError(f"{path.name}: it has no boardings for {window}; give {remedy}")
    doubts.about_gaps(rows, calls, in_window, missing, options.counts_missing is None, notes)
    hourly = without_place_totals(hourly, notes)

    in_a_day = estimate(rows, calls, WHOLE_DAY, missing)
    a_day = boardings_in(where.assign(count=in_a_day.passengers[where.index]).dropna())
    an_hour = boardings_in(hourly)
    is_scaled = np.nansum(in_a_day.passengers) > 1.05 * np.nansum(in_a_day.counted)
    notes.tell(
        f"They come to {a_day:,.0f} boardings a day"
        f"{' if the calls that nobody counted were as busy' if is_scaled else ''}, and "
        f"{an_hour:,.0f} an hour in {window}."
    )
    doubts.about_the_total(an_hour, timetable, notes)
    by_window = {}
    for period in periods if tells_hours else ():
        in_period = _an_hour(where, estimate(rows, calls, period, missing), period)
        by_window[period] = _labelled(in_period[in_period.index.isin(hourly.index)], places)
    return _as_counts(_labelled(hourly, places), places, a_day)._replace(by_window=by_window)


def _an_hour(where: pd.DataFrame, found: Estimate, window: Window) -> pd.DataFrame:
    """Return the places that were counted in a window, each with its `count` an hour."""
    return where.assign(count=found.passengers[where.index] * 60 / window.minutes).dropna()


def _labelled(counts: pd.DataFrame, places: Places) -> pd.DataFrame:
    table = counts.assign(
        stop=places.stops.labels_of(counts.stop),
        route=places.routes.labels_of(counts.route),
        kind=counts.kind.astype(str),
    )
    return table.reset_index(drop=True)


def _as_counts(table: pd.DataFrame, places: Places, boardings_a_day: float) -> Counts:
    keys = places.schedule.route_keys
    stops = dict(zip(places.stops.labels, places.stops.members, strict=True))
    routes = {
        label: [keys[route] for route in members]
        for label, members in zip(places.routes.labels, places.routes.members, strict=True)
    }
    return Counts(places.notes.file, table, stops, routes, boardings_a_day)
