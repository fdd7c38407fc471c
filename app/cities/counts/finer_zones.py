"""Zones split around stops, where they are too large to tell one stop's riders from another's."""

import numpy as np
from scipy.spatial import KDTree

from transitopt.models.arrays import Floats, Ints
from transitopt.models.zones import PART_AT, Zones

MOST_WITHOUT_A_ZONE = 0.25
"""Zones are split if more than this share of the boardings are at no zone's nearest stop."""


def parts_for(xy: Floats, stops_xy: Floats, boardings: Floats) -> tuple[Ints, Ints]:
    """The stops that get a part of their own, and the zone that each is a part of."""
    bare = np.setdiff1d(np.flatnonzero(boardings), KDTree(stops_xy).query(xy)[1])
    if boardings[bare].sum() <= MOST_WITHOUT_A_ZONE * boardings.sum():
        bare = bare[:0]
    return bare, KDTree(xy).query(stops_xy[bare])[1]


def split(zones: Zones, names: list[str], xy: Floats, parents: Ints) -> Zones:
    """A zone's trips and counts are shared evenly between it and its new parts."""
    whole = np.r_[np.arange(len(zones)), parents]
    share = 1 / np.bincount(whole)[whole]
    ids = (
        *zones.ids,
        *(zones.ids[z] + PART_AT + name for z, name in zip(parents, names, strict=True)),
    )

    def shared(values: Floats) -> Floats:
        is_a_share = np.nanmax(values, initial=0) <= 1 and np.nansum(values % 1) > 0
        return values[whole] * (1 if is_a_share else share)

    trips = zones.demand[np.ix_(whole, whole)] * np.outer(share, share)
    attributes = {name: shared(values) for name, values in zones.attributes.items()}
    return Zones(ids, np.vstack([zones.xy, xy]), trips, attributes)
