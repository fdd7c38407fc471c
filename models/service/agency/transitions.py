"""Even changes from one period's headway to the next."""

import math
from collections.abc import Sequence

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.service.timetable import Departures
from transitopt.models.window import Window

LEEWAY = 0.2
"""A gap may be this share too short or too long, as when running times change. Mending a smaller
fault would take a bus out of its pulse for little gain."""
MOST_MOVED = 3
"""The departures over which a fault is spread, at most."""


def evened(
    periods: Sequence[Sequence[Departures]], windows: Sequence[Window]
) -> list[list[Departures]]:
    """Return one line's trips, period by period, with even gaps where one period meets the next.

    Such a gap should lie between the two headways. Where it does not, the nearest departures move
    by whole minutes. A gap stays if one would have to leave the window of its period, as where the
    line rests for some hours. The agency's own trips do not move, and no trip is added or dropped.
    """
    timetable = [list(departures) for departures in periods]
    for first in range(len(timetable) - 1):
        pair = slice(first, first + 2)
        for direction in (0, 1):
            _even_out(timetable[pair], windows[pair], direction)
    return timetable


def _even_out(pair: Sequence[list[Departures]], windows: Sequence[Window], direction: int) -> None:
    """Move departures on one side of the bound between two periods, if the gap there is uneven."""
    sides = [_starts(timetable, direction) for timetable in pair]
    if not all(map(len, sides)):
        return
    stated = [timetable[0].headway_min for timetable in pair]
    if not any(stated):
        return
    headways = [h or _usual_gap_min(starts) for h, starts in zip(stated, sides, strict=True)]
    shortest = min(h for h in headways if h)
    longest = max(h if h else math.inf for h in headways)
    gap_min = sides[1][0] - sides[0][-1]
    if (1 - LEEWAY) * shortest <= gap_min <= (1 + LEEWAY) * longest:
        return
    # A long gap is shared with the shorter headways, which have room to grow, and the reverse.
    moves_earlier_side = not stated[1] or bool(
        stated[0] and (stated[0] < stated[1]) == (gap_min > longest)
    )
    side = 0 if moves_earlier_side else 1
    shifts = _shifts_min(gap_min, stated[side] or shortest, shortest, longest, len(sides[side]))
    starts = sides[0] + shifts[::-1] if moves_earlier_side else sides[1] - shifts
    if windows[side].holds(starts).all():
        _set_starts(pair[side], direction, starts)


def _shifts_min(
    gap_min: float, headway_min: float, shortest: float, longest: float, trips: int
) -> Floats:
    """How far each of some trips at a headway moves into a gap, from the nearest one on.

    The gap comes within its limits, unless that would make the others more uneven than it.
    """
    excess_min = gap_min - min(max(gap_min, shortest), longest)
    room_min = longest - headway_min if excess_min > 0 else headway_min - shortest
    room_min = max(room_min, LEEWAY * shortest)
    moved = min(math.ceil(abs(excess_min) / room_min), MOST_MOVED, max(trips - 1, 1))
    to_equal_gaps_min = (gap_min - headway_min) * moved / (moved + 1)
    nearest_min = min(excess_min, to_equal_gaps_min, key=abs)
    return np.rint(nearest_min * np.maximum(1 - np.arange(trips) / moved, 0))


def _starts(timetable: Sequence[Departures], direction: int) -> Floats:
    starts = [d.starts for d in timetable if d.pattern.direction == direction]
    return np.sort(np.concatenate([[], *starts]))


def _set_starts(timetable: list[Departures], direction: int, starts: Floats) -> None:
    timetable[:] = [
        d._replace(starts=starts) if d.pattern.direction == direction else d for d in timetable
    ]


def _usual_gap_min(starts: Floats) -> float | None:
    return float(np.median(np.diff(starts))) if len(starts) > 1 else None
