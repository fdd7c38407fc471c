"""The hours for which a city's lines were read, and for which a timetable is made."""

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats
from transitopt.models.errors import InputError

if TYPE_CHECKING:
    from transitopt.models.city import City

DAY_MIN = 1440
USUAL_WINDOW = "07:00-09:00"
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

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def holds(self, minutes: Floats) -> Flags:
        return (self.start <= minutes) & (minutes < self.end)

    def overlaps(self, minutes: Floats) -> bool:
        """Return whether a trip with these times is under way at some moment of the window."""
        return bool(minutes[0] < self.end and minutes[-1] > self.start)

    def part_of(self, minutes: Floats) -> slice:
        """Return the calls between which some trips drive in the window, or else the last two.

        The trips make the same calls, and each has a row of times.
        """
        leaving = np.flatnonzero(self.holds(minutes[:, :-1]).any(axis=0))
        return slice(leaving[0], leaving[-1] + 2) if len(leaving) else slice(-2, None)

    def driving_min(self, minutes: Floats) -> float:
        """Return the minutes of the segments on which such trips set out in the window."""
        return float(np.diff(minutes)[self.holds(minutes[..., :-1])].sum())

    def __str__(self) -> str:
        return f"{clock(self.start)}-{clock(self.end)}"


def window_of(city: "City") -> Window:
    """Return the window of a city's feed, or a usual one if it has none."""
    return Window.of(city.timetable.get("window") or USUAL_WINDOW)


def clock(minutes: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(int(minutes), 60))


def minutes_of(text: str) -> float:
    """Minutes after midnight, which may pass 24:00, or NaN for a blank."""
    if not text:
        return float("nan")
    if not (found := _TIME.fullmatch(text)):
        raise ValueError("is not a time like 07:30:00")
    return int(found[1]) * 60 + int(found[2]) + int(found[3] or 0) / 60
