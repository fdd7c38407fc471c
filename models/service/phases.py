"""When lines that only have headways set out: in an exported feed, and when one is ridden."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

USUAL_WINDOW = "07:00-09:00"
_GOLDEN = (5**0.5 - 1) / 2


def first_departure_s(run: Any, headway_s: Any, window_s: int) -> Any:
    """The seconds from a window's start to each run's first departure, by the run's number.

    Lines that all set out together would run in bunches, which is unfair to a network of many.
    None starts so late that it loses a departure.
    """
    return np.floor(run * _GOLDEN % 1 * headway_s).astype(int) % ((window_s - 1) % headway_s + 1)


def window_min(timetable: Mapping[str, str]) -> int:
    """The length of the window for which a city's lines were read."""
    hours = re.findall(r"(\d+):(\d\d)(?::\d\d)?", timetable.get("window") or USUAL_WINDOW)
    start, end = [60 * int(hour) + int(minute) for hour, minute in hours[:2]] or (0, 120)
    return (end - start - 1) % 1440 + 1
