"""Dates and times of day, as feeds and users write them."""

import datetime as dt
import re
from typing import NamedTuple

from transitopt.models.arrays import Flags, Floats
from transitopt.models.errors import InputError

DAY_MIN = 1440
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")


class Window(NamedTuple):
    """Minutes after midnight: from `start`, up to but without `end`."""

    start: float
    end: float

    @classmethod
    def of(cls, text: str) -> "Window":
        try:
            start, end = (minutes_of(part.strip()) for part in text.split("-"))
        except ValueError:
            start = end = 0
        if not (start != end and 0 <= start < 2 * DAY_MIN and -DAY_MIN < end - start <= DAY_MIN):
            raise InputError(f'window "{text}": write it as HH:MM-HH:MM, like 07:00-09:00')
        return cls(start, end if end > start else end + DAY_MIN)

    @property
    def minutes(self) -> float:
        return self.end - self.start

    def holds(self, minutes: Floats) -> Flags:
        return (self.start <= minutes) & (minutes < self.end)

    def __str__(self) -> str:
        return f"{clock(self.start)}-{clock(self.end)}"


def clock(minutes: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(int(minutes), 60))


def minutes_of(text: str) -> float:
    """Minutes after midnight, which may pass 24:00, or NaN for a blank."""
    if not text:
        return float("nan")
    if not (found := _TIME.fullmatch(text)):
        raise ValueError("is not a time like 07:30:00")
    return int(found[1]) * 60 + int(found[2]) + int(found[3] or 0) / 60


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
