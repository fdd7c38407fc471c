"""Departure minutes for edited lines: branches that take turns, and times like today's."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.routes import Route
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.editing.branches import TRUNK_SHARE
from transitopt.models.service.timetable import Departures, Pattern

NEAR_HEADWAY = 0.15
"""A rerouted line gains or loses at most about this share of its trips to keep its usual gap."""
SAME_MINUTE = 2.0
"""A departure that moves by no more minutes than this is still today's."""

Offsets = tuple[float, ...]
"""The minutes from a period's start to a departure in each direction."""


class Passing(NamedTuple):
    """A bus on a trunk, by the minute at which the leading branch would set out to be with it."""

    minute: float
    turn: int
    """The position of its branch among those that take turns, or -1."""


def passings(leading: Pattern, trips: Sequence[Departures], turn: int) -> Iterator[Passing]:
    """Yield those of one branch's trips that drive along a pattern."""
    for departures in trips:
        pattern = departures.pattern
        shortest = min(len(pattern.stops), len(leading.stops)) - 1
        if _shared_segments(leading, pattern) >= max(TRUNK_SHARE * shortest, 1):
            for start in departures.starts - _lead_min(leading, pattern):
                yield Passing(float(start), turn)


def offsets_in_turn(
    model: AgencyModel, views: Sequence[Route], leaves: Offsets, headway_min: float
) -> list[Offsets]:
    """Return the offsets at which some branches meet a headway apart, if the first `leaves` so."""
    leading = model.pattern_builder.laid(views[0]).patterns
    each_min = headway_min * len(views)
    in_turn = []
    for turn, view in enumerate(views):
        offsets: list[float] = []
        for pattern in model.pattern_builder.laid(view).patterns:
            shared = [_shared_segments(other, pattern) for other in leading]
            way = int(np.argmax(shared)) if turn else len(offsets)
            start = leaves[way] + _lead_min(leading[way], pattern) + turn * headway_min
            offsets.append(round(float(start % each_min), 6))
        in_turn.append(tuple(offsets))
    return in_turn


def usual_headway_min(each_way: Sequence[Floats], mean_min: float) -> float:
    """Return the usual gap between some departures, if it is near their mean headway in a period.

    An hourly line that starts late in a period has a longer mean, and should still stay hourly.
    """
    gaps = np.concatenate([np.diff(np.sort(leaves)) for leaves in each_way])
    usual_min = round(float(np.median(gaps)), 3) if len(gaps) else mean_min
    return usual_min if abs(usual_min - mean_min) <= NEAR_HEADWAY * mean_min else mean_min


def nearest_offset(leaves: Floats, headway_min: float) -> float:
    """Return the offset at which even departures miss some given ones by least, or the latest."""
    if not len(leaves):
        return max(headway_min - 1, 0.0)
    missed_min = _missed_min(leaves, leaves[:, None], headway_min).sum(axis=1)
    return round(float(leaves[missed_min.argmin()] % headway_min), 6)


def are_kept(leaves: Floats, offset: float, headway_min: float, period_min: float) -> bool:
    """Return whether even departures through a period are some given ones, and no others."""
    count = len(np.arange(offset, period_min - 1e-6, headway_min))
    is_near = _missed_min(leaves, offset, headway_min) <= SAME_MINUTE
    return count == len(leaves) and bool(is_near.all())


def _missed_min(leaves: Floats, offset: Floats | float, headway_min: float) -> Floats:
    return np.abs((leaves - offset + headway_min / 2) % headway_min - headway_min / 2)


def _shared_segments(one: Pattern, other: Pattern) -> int:
    return len({*pairwise(one.stops.tolist())} & {*pairwise(other.stops.tolist())})


def _lead_min(leading: Pattern, pattern: Pattern) -> float:
    """How much longer one pattern takes than another to their common stops, in half minutes."""
    _, own, other = np.intersect1d(leading.stops, pattern.stops, return_indices=True)
    lead_min = np.median(leading.minutes[own] - pattern.minutes[other]) if len(own) else 0
    return round(2 * float(lead_min)) / 2
