"""Even changes from one period's headway to the next."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.service.timetable import Departures

LEEWAY = 0.2
"""A gap may be this share too short or too long, as when running times change. Mending a smaller
fault would take a bus out of its pulse for little gain."""
MOST_MOVED = 3
"""The departures over which a fault is spread, at most."""


def evened(periods: Sequence[Sequence[Departures]]) -> list[list[Departures]]:
    """Return one line's trips, period by period, with even gaps where one period meets the next.

    Such a gap should lie between the two headways. Where it does not, the nearest departures move
    by whole minutes. The agency's own trips stay as they are, and no trip is added or dropped.
    """
    timetable = [list(departures) for departures in periods]
    for before, after in pairwise(timetable):
        for direction in (0, 1):
            _even_out(before, after, direction)
    return timetable


def _even_out(before: list[Departures], after: list[Departures], direction: int) -> None:
    sides = [_starts(timetable, direction) for timetable in (before, after)]
    if not all(map(len, sides)):
        return
    stated = [timetable[0].headway_min for timetable in (before, after)]
    headways = [h or _usual_gap_min(starts) for h, starts in zip(stated, sides, strict=True)]
    if not any(stated):
        return
    shortest = min(h for h in headways if h)
    longest = max(h if h else math.inf for h in headways)
    gap_min = sides[1][0] - sides[0][-1]
    if (1 - LEEWAY) * shortest <= gap_min <= (1 + LEEWAY) * longest:
        return
    excess_min = gap_min - min(max(gap_min, shortest), longest)
    # A long gap is shared with the shorter headways, which have room to grow, and the reverse.
    moves_earlier_side = not stated[1] or bool(
        stated[0] and (stated[0] < stated[1]) == (excess_min > 0)
    )
    starts = sides[0][::-1] if moves_earlier_side else sides[1]
    headway_min = stated[0 if moves_earlier_side else 1] or shortest
    room_min = longest - headway_min if excess_min > 0 else headway_min - shortest
    room_min = max(room_min, LEEWAY * shortest)
    moved = min(max(math.ceil(abs(excess_min) / room_min), 1), MOST_MOVED, max(len(starts) - 1, 1))
    shifts = np.zeros(len(starts))
    shifts[:moved] = np.rint(excess_min * (1 - np.arange(moved) / moved))
    if moves_earlier_side:
        _set_starts(before, direction, (starts + shifts)[::-1])
    else:
        _set_starts(after, direction, starts - shifts)


def _starts(timetable: Sequence[Departures], direction: int) -> Floats:
    starts = [d.starts for d in timetable if d.pattern.direction == direction]
    return np.sort(np.concatenate([[], *starts]))


def _set_starts(timetable: list[Departures], direction: int, starts: Floats) -> None:
    timetable[:] = [
        d._replace(starts=starts) if d.pattern.direction == direction else d for d in timetable
    ]


def _usual_gap_min(starts: Floats) -> float | None:
    return float(np.median(np.diff(starts))) if len(starts) > 1 else None
