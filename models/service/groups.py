"""The groups of residents that a city's zones count, and how far they live from service."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transitopt.models.arrays import Flags, Floats
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.strategies import Timetabled

EVERYONE = "everyone"
MOST_GROUPS = 8
NEAR_KM = 0.4
FREQUENT_MIN = 15.0
"""A stop has frequent service if its buses leave at least this often."""
_LEEWAY = 1.05
"""A window may cut one departure off a line that keeps exactly to that headway."""
_NO_GROUPS = ("population", "jobs", "schools", "households", "dwellings", "housing_units")
_IN_PERCENT = re.compile(r"(?<![a-z])(pct|perc|percent|percentage)(?![a-z])|%", re.IGNORECASE)


def groups_of(attributes: Mapping[str, Floats]) -> list[str]:
    """Return the zones' columns that could count some of the residents, or give their share."""
    residents = np.nan_to_num(attributes.get("population", np.zeros(1)))
    others = {
        name: np.nan_to_num(values)
        for name, values in attributes.items()
        if name.lower().replace(" ", "_") not in _NO_GROUPS
    }
    return [
        name
        for name, values in others.items()
        if residents.any() and values.min() >= 0 and values.any()
        if values.max() <= (100 if _IN_PERCENT.search(name) else 1)
        or ((values <= residents).all() and values.sum() > residents.sum() / 100)
    ][:MOST_GROUPS]


class People(NamedTuple):
    """The people of each place, who are its trips where the places have no residents."""

    everyone: Floats
    groups: dict[str, Floats]
    are_residents: bool

    @classmethod
    def of(
        cls, market: TravelMarket, attributes: Mapping[str, Floats], groups: Sequence[str]
    ) -> "People":
        """Return everyone, and the groups that some columns count or give the shares of."""
        residents = np.nan_to_num(attributes.get("population", np.zeros(1)))
        everyone = residents if residents.any() else market.trip_ends[0]
        members = {}
        for name in groups:
            values = np.nan_to_num(attributes[name]).clip(0)
            is_share = values.max() <= 1 and (values % 1).any()
            if _IN_PERCENT.search(name) and 1 < values.max() <= 100:
                values = values / 100
                is_share = True
            members[name] = values * everyone if is_share else values
        return cls(everyone, members, bool(residents.any()))


def departures_per_hour(market: TravelMarket, lines: Timetabled) -> Floats:
    """Return for each stop the vehicles an hour that leave it, on all lines together."""
    runs = lines.runs
    per_hour = lines.vehicles_per_hour
    per_hour[runs.start[1:] - 1] = 0
    return np.bincount(runs.stop, per_hour, len(market.stops.ids)).astype(float)


def is_frequent(per_hour: Floats) -> Flags:
    """Return which of some stops, with so many departures an hour, have frequent service."""
    return per_hour * _LEEWAY >= 60 / FREQUENT_MIN


def km_to_nearest(homes_xy: Floats, stops_xy: Floats) -> Floats:
    """Return the straight line from each home to the nearest of some stops; infinite if none."""
    if not len(stops_xy):
        return np.full(len(homes_xy), np.inf)
    return KDTree(stops_xy).query(homes_xy)[0]
