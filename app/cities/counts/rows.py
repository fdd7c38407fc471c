"""What each figure of a table of counts is for, as the rows that the later steps work on.

| Column | Holds |
| --- | --- |
| `row` | The figure's position in its `CountTable` |
| `count` | The passengers, or NaN for a blank |
| `kind` | "boardings" or "alightings" |
| `stop`, `route` | Their numbers in `Places`, or `ALL` |
| `place` | One number for each kind, stop and route |
| `trip` | One of the feeds' trips, or `ALL` |
| `bus` | A number that tells a call from others, if the feeds do not have it; or `ALL` |
| `days` | The position of its `Days` in a list of the table's |
| `start`, `end` | Its slot or its moment, as in `Hours` |
| `per` | What the user or its header says that it is for, as in `Heading` |
| `is_total` | Whether it is the sum of its days, and not their mean |
"""

import re

import numpy as np
import pandas as pd

from transitopt.cities.counts.columns import CountTable
from transitopt.cities.counts.day_shares import LONGER_THAN_A_DAY, on_service_days, with_spans
from transitopt.cities.counts.days import DAY_COLUMNS, DayReader, Days
from transitopt.cities.counts.hours import TIME_COLUMNS, hours_of
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.places import ALL, PLACE, SUMMARY, Places
from transitopt.cities.counts.words import is_no_label
from transitopt.cities.options import CityOptions
from transitopt.formats.gtfs.clock import Window
from transitopt.formats.tables import Table
from transitopt.models.arrays import Ints


def rows_of(
    given: CountTable, places: Places, options: CityOptions, notes: Notes
) -> tuple[pd.DataFrame, list[Days]]:
    """Return the rows, and the distinct days to which their `days` refer."""
    table = given.table
    if not np.nansum(given.counts[given.kinds == "boardings"]):
        raise notes.error("it holds no boardings; add some")
    notes.tell(f"A count in {notes.file} is for {_what_a_row_is(given)}.")
    hours = hours_of(table, notes)
    days, day_numbers = DayReader(table, places.schedule, options, notes).days()
    rows = pd.DataFrame(
        {
            "row": np.arange(len(table)),
            "count": given.counts,
            "kind": pd.Categorical(given.kinds),
            "stop": places.stops_of(table, given.stop_columns),
            "route": places.routes_of(table, given.route_columns),
            "days": day_numbers,
            "start": hours.start,
            "end": hours.end,
            "per": options.counts_per or given.per,
        }
    )
    rows = _with_places(_with_trips(rows, table, places), notes)
    if not re.search("service|operat", table.header("date"), re.IGNORECASE):
        rows = on_service_days(rows, days, places.schedule)
    rows, days = with_spans(rows, days, places.schedule)
    return rows.assign(is_total=_are_totals(rows, days, table)), days


def divided_by_days(rows: pd.DataFrame, table: Table, notes: Notes) -> pd.DataFrame:
    """Return totals as means, where a column gives the number of their days."""
    if "days" not in table or not rows.is_total.any():
        return rows.copy()
    notes.tell(f'A count is divided by the number of days under "{table.header("days")}".')
    lengths = pd.Series(table.numbers("days", np.nan, low=0)[rows.row], rows.index)
    counts = rows["count"] / lengths.where(lengths > 0).where(rows.is_total, 1)
    return rows.assign(count=counts, is_total=False)


def in_slots(rows: pd.DataFrame, window: Window, notes: Notes) -> pd.DataFrame:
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


def _what_a_row_is(given: CountTable) -> str:
    table = given.table
    roles = {
        "one stop": given.stop_columns,
        "one route": given.route_columns,
        "one trip": "trip" in table,
        "one direction": "direction" in table,
        "one time of day": any(c in table for c in (*TIME_COLUMNS, "end_time", "period")),
        "the days that it names": any(column in table for column in DAY_COLUMNS),
    }
    *others, last = (words for words, is_there in roles.items() if is_there)
    return f"{', '.join(others)} and {last}" if others else last


def _with_trips(rows: pd.DataFrame, table: Table, places: Places) -> pd.DataFrame:
    """One of the feeds' trips gives a row its route, and stands in for its time."""
    trips = places.trips_of(table) if "trip" in table else None
    rows["bus"] = _buses(rows, table, has_other_trips=trips is None and "trip" in table)
    rows["trip"] = ALL if trips is None else trips
    by_trip = rows.trip >= 0
    if by_trip.any():
        rows.loc[by_trip, "route"] = places.routes_of_trips(rows.trip[by_trip].to_numpy())
        rows.loc[by_trip, ["start", "end"]] = np.nan
        rows.loc[by_trip, "bus"] = ALL
    return rows


def _with_places(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Number the places. Where one has a count for all trips, those for single trips go."""
    rows = rows[(rows[["stop", "route", "trip"]] != SUMMARY).all(axis=1)]
    is_placed = (rows.stop != ALL) | (rows.route != ALL)
    if not rows["count"][is_placed].any():
        raise notes.error(
            "no count names a stop, a route or one of the feed's trips; name a column with "
            "--column stop=NAME or --column route=NAME"
        )
    # A grand total checks the other rows only where it is for the same days, hours and trips.
    scope = rows.groupby([rows.days, rows.start.isna(), rows.trip == ALL]).ngroup()
    rows = rows[scope.isin(scope[is_placed])]
    rows = rows.assign(place=rows.groupby(PLACE, observed=True, sort=False).ngroup())
    is_of_all_trips = rows.trip == ALL
    has_a_total = rows.place.isin(rows.place[is_of_all_trips & rows["count"].notna()])
    return rows[is_of_all_trips == has_a_total]


def _buses(rows: pd.DataFrame, table: Table, has_other_trips: bool) -> Ints:
    """Return a number for each call, where rows are calls that cannot be found in the feeds."""
    if has_other_trips:
        columns = [column for column in ("trip", "direction") if column in table]
        numbers = table.frame.groupby(columns, observed=True).ngroup().to_numpy()
        return np.where(table.parsed("trip", is_no_label, bool), ALL, numbers)
    is_moment = rows.start == rows.end
    if not is_moment.any():
        return np.full(len(rows), ALL)
    # Two buses may call in one minute: one each way, or two whose rows are alike.
    cells = [table.text(column, "") for column in table.columns]
    repeat = rows.groupby([rows.kind, *cells], observed=True).cumcount()
    numbers = rows.groupby([rows.start, table.text("direction", ""), repeat]).ngroup()
    return np.where(is_moment, numbers, ALL).astype(int)


def _are_totals(rows: pd.DataFrame, days: list[Days], table: Table) -> pd.Series:
    """Return whether each row is the sum of several days, and not their mean."""
    are_several = np.array([bool(some.span and some.span.first < some.span.last) for some in days])
    may_be_total = rows.per.isin(["", "total", *LONGER_THAN_A_DAY])
    return may_be_total & (are_several[rows.days] | ("days" in table))
