"""Which hours each row of a table of counts is for."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.cities.counts.dates import SERIAL_TIME, are_dates, split_timestamps
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.words import is_no_label, weekdays_of
from transitopt.formats.demand_hours import is_slot, slot_of
from transitopt.formats.gtfs.clock import DAY_MIN, Window
from transitopt.formats.tables import Table
from transitopt.models.arrays import Floats

TIME_COLUMNS = ("departure", "hour", "time", "start_time")
"""Of these, the first that a table has gives its rows' times."""
SHORTEST_SLOT_MIN = 5
"""Times that keep to no grid as coarse as this are moments, such as those of calls or taps."""
_RANGE = re.compile(r"\d[\d:h]*\s*([ap]m)?\s*(-|\u2013|to)\s*\d[\d:h]*(\s*[ap]m)?", re.IGNORECASE)
_WITH_A_DATE = rf"\d[/.-]\d+[/.-]\d|\d{{8}}|[A-Za-z]{{3}}.*\d{{4}}|^{SERIAL_TIME}$"
_NO_DATE = r"1899-12-3|1900-01-0|.{0,2}$"
"""What a spreadsheet puts before a time of day."""
_ENDS = dict.fromkeys(("from", "start"), "date") | dict.fromkeys(("to", "end", "until"), "end_date")
_MAY_HOLD_DATES = _ENDS | {"period": "date", "day_type": "date"}
_DAY = complex(np.nan, np.nan)


class Hours(NamedTuple):
    """Minutes after midnight. Both are NaN for a whole day, and equal for a moment."""

    start: Floats
    end: Floats


def with_times_apart(table: Table, timezone: str, window: Window) -> Table:
    """Return a table whose dates, times and kinds of day are in the columns of those roles."""
    for column in table.columns:
        if role := _role_by_content(table, column):
            table = _with(table, role, table.frame[column], column)
            table = replace(table, frame=table.frame.drop(columns=column))
    for column, dates in (dict.fromkeys(TIME_COLUMNS, "date") | {"end_time": "end_date"}).items():
        if column in table and table.frame[column].cat.categories.str.contains(_WITH_A_DATE).any():
            parts = split_timestamps(table.frame[column], timezone)
            table = _with(table, column, parts.time, column)
            is_a_time_alone = parts.date.cat.categories.str.match(_NO_DATE).all()
            if dates not in table and not is_a_time_alone:
                table = _with(table, dates, parts.date, column)
    has_times = any(column in table for column in TIME_COLUMNS)
    for column in filter(table.__contains__, ("date", "end_date", "week", "month")):
        parts = split_timestamps(table.frame[column], timezone)
        table = _with(table, column, parts.date, column)
        if column == "date" and not has_times and _tell_hours(parts.time, window):
            table = _with(table, "time", parts.time, column)
        elif column == "end_date" and not has_times and "time" in table:
            table = _with(table, "end_time", parts.time, column)
    return table


def hours_of(table: Table, notes: Notes) -> Hours:
    """Return the slot or the moment of each row."""
    column = next((column for column in TIME_COLUMNS if column in table), None)
    end = np.full(len(table), np.nan)
    if "end_time" in table:
        end = table.parsed("end_time", _slot, complex).real
        end += end % 5 == 4
    start = (end - 60) % DAY_MIN
    if column:
        slots = table.parsed(column, _slot, complex)
        start = slots.real
        end = np.where(np.isnan(end), slots.imag, end)
    if column == "departure":
        return Hours(start, start)
    end = start + (end - start - 1) % DAY_MIN + 1
    is_open = np.isnan(end) & ~np.isnan(start)
    if column and is_open.any():
        header = table.header(column)
        end[is_open] = _ends(start[is_open], header, notes)
        if column == "start_time" and "trip" not in table and (start < end).any():
            notes.warn(
                f'each time under "{header}" is taken to begin a slot with all its buses. If a row '
                f'is one trip, give --column "departure={header}"; to confirm, "time={header}".'
            )
    is_a_day = end - start >= DAY_MIN
    return Hours(np.where(is_a_day, np.nan, start), np.where(is_a_day, np.nan, end))


def _ends(starts: Floats, header: str, notes: Notes) -> Floats:
    """Return the ends of slots of which only the starts are given."""
    distinct = np.unique(starts)
    gaps = np.diff(distinct)
    if np.gcd.reduce([60, *distinct.astype(int)]) < SHORTEST_SLOT_MIN:
        return starts
    if len(gaps) < 2 or gaps.min() <= 60:
        return starts + gaps.min(initial=60)
    notes.warn(
        f'each row is taken to last until the next time under "{header}". If it is for one hour, '
        "write it like 07:00-08:00."
    )
    return np.r_[distinct[1:], distinct[0] + DAY_MIN][distinct.searchsorted(starts)]


def _slot(cell: str) -> complex:
    """A period's name may hold its hours, as "AM peak (06:00-09:00)" does."""
    if is_no_label(cell):
        return _DAY
    found = None if is_slot(cell) else _RANGE.search(cell)
    return slot_of(found[0] if found else cell)


def _role_by_content(table: Table, column: str) -> str | None:
    """Return another role for a column whose header is vague or unknown, if its cells show one."""
    if column.startswith(("stop", "route", "trip")):
        return None
    cells = [cell for cell in table.frame[column].unique() if not is_no_label(cell)]
    if not cells:
        return None
    if "day_type" not in table and all(len(cell) > 2 and weekdays_of(cell) for cell in cells):
        return "day_type"
    has_times = any(role in table for role in TIME_COLUMNS)
    are_times = all(is_slot(cell) or _RANGE.search(cell) for cell in cells)
    if column == "period" and are_times and not has_times and not are_dates(cells):
        return "hour"
    if column in _ENDS and all(":" in cell and is_slot(cell) for cell in cells):
        role = {"date": "hour", "end_date": "end_time"}[_ENDS[column]]
        return None if role in table else role
    if (role := _MAY_HOLD_DATES.get(column, "")) and role not in table and are_dates(cells):
        return role
    is_day = column == "day_type" and table.header(column).lower() == "day"
    if is_day and "month" in table and all(cell.removesuffix(".0").isdecimal() for cell in cells):
        return "day_of_month"
    if column in TIME_COLUMNS and "period" not in table:
        return None if any(re.search(r"\d", cell) for cell in cells) else "period"
    return None


def _tell_hours(times: pd.Series, window: Window) -> bool:
    """Dates that all bear one time outside the window, such as midnight, are dates alone."""
    starts = {slot_of(time).real for time in times.unique() if is_slot(time)}
    return len(starts) > 1 or any(start and window.start <= start < window.end for start in starts)


def _with(table: Table, role: str, cells: pd.Series, source: str) -> Table:
    """Return a table with some cells as the column of a role, under the header of their source."""
    frame = table.frame.assign(**{role: cells.array})
    return replace(table, frame=frame, headers={**table.headers, role: table.header(source)})
