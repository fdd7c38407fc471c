"""Trips by the time of day, as trips an hour in a window."""

import re

import numpy as np

from transitopt.formats.gtfs.clock import DAY_MIN, Window
from transitopt.formats.tables import Table
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError

HOUR_NAMES = ("hr", "hour_of_day", "start_hour", "departure_hour", "time_of_day", "time_slot")
_CLOCK = r"(\d{1,2})(?:[:h](\d\d)(?::\d\d)?|\.0|h)?\s*([ap]m)?"
_SLOT = re.compile(rf"{_CLOCK}(?:\s*(?:-|\u2013|to)\s*{_CLOCK})?", re.IGNORECASE)
PERIOD_HEADERS = re.compile(r"(^|_)(period|tod|time|peak|date|day|weekday|daytype|month|year)($|_)")


def shares_in(window: Window | None, table: Table, remedy: str) -> Floats:
    """For each row, what its trips add to the trips an hour."""
    if window is None:
        raise InputError(
            f'{table.name} gives trips by the column "{table.header("hour")}"; say which hours '
            "count with --window"
        )
    shares = overlaps(window, table)
    if len(table) and not shares.any():
        raise InputError(f"{table.name} has no trips for {window}; give {remedy}")
    return shares


def overlaps(window: Window, table: Table) -> Floats:
    """Return the share of each row's slot that lies in a window, over the window's hours."""
    slots = table.parsed("hour", slot_of, complex)
    start = slots.real
    end = slots.imag
    usual = np.diff(np.unique(start)).min(initial=60)
    length = np.where(np.isnan(end), usual, (end - start - 1) % DAY_MIN + 1)
    days = start[:, None] + DAY_MIN * np.arange(-1, 3)
    inside = (np.minimum(days + length[:, None], window.end) - np.maximum(days, window.start)).clip(
        0
    )
    return inside.sum(axis=1) / length * 60 / window.minutes


def refuse_periods(table: Table, keys: list[str]) -> None:
    """Trips of several days or periods do not add up to an hour's."""
    if table.frame.duplicated(keys).any():
        for column in filter(PERIOD_HEADERS.search, set(table.columns) - {*keys}):
            if table.frame[column].nunique() > 1:
                name = table.header(column)
                raise InputError(
                    f'{table.name} gives trips for several values of the column "{name}". Keep the '
                    f"rows of one or, if it holds hours, give --column hour={name}"
                )


def slot_of(cell: str) -> complex:
    """Return the minutes at which a slot starts and ends, as a real and an imaginary part.

    The end is NaN where the cell gives a start alone. Raises ValueError for any other text.
    """
    found = _SLOT.fullmatch(cell)
    if not found or int(found[1]) > 47:
        raise ValueError("is not an hour like 7, 07:00 or 07:00-08:00")
    start = _minutes(*found.groups()[:3])
    end = _minutes(*found.groups()[3:]) if found[4] else np.nan
    if found[6] and not found[3] and start + DAY_MIN / 2 < end:  # As in 3-6pm.
        start += DAY_MIN / 2
    return complex(start, end + (end % 5 == 4))  # 07:00-07:59 is a whole hour.


def is_slot(cell: str) -> bool:
    """Return whether a cell is an hour, a time of day or a range of them."""
    try:
        slot_of(cell)
    except ValueError:
        return False
    return True


def _minutes(hour: str, minute: str | None, half: str | None) -> float:
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return 60 * hours + int(minute or 0)
