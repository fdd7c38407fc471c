"""Dates and times of day, as feeds and users write them."""

import datetime as dt

from transitopt.models.errors import InputError
from transitopt.models.window import DAY_MIN, Window, clock, minutes_of

__all__ = ["DAY_MIN", "WEEKDAYS", "Window", "asked_date", "clock", "day_of", "minutes_of"]

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def asked_date(date: dt.date | str) -> dt.date:
    """A date that a user gave."""
    try:
        return dt.date.fromisoformat(date) if isinstance(date, str) else date
    except ValueError:
        raise InputError(f'date "{date}": write it as YYYY-MM-DD, like 2025-03-18') from None


def day_of(text: str) -> int:
    """The ordinal of a date written as 20190415 or 2019-04-15."""
    try:
        return dt.date.fromisoformat(text).toordinal()
    except ValueError:
        raise ValueError("is not a date like 20190415") from None
