"""Zones: the places where trips start and end, a walk away from the stops."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from transitopt.models.arrays import Flags, Floats, frozen
from transitopt.models.errors import InputError

PART_AT = " at "
"""A part of a zone is called by the zone's id, these letters, and the id of its stop."""


@dataclass(frozen=True, eq=False)
class Zones:
    """The places where trips start and end, a walk away from the stops.

    Raises
    ------
    InputError
        If an id is used twice, or an array has the wrong size or a missing number.
    """

    ids: tuple[str, ...]
    """The id of each zone. Arrays over zones follow this order."""
    xy: Floats
    """Centres in km, on the plane of the city's `xy`."""
    demand: Floats
    """Trips an hour from each zone (row) to each zone (column)."""
    attributes: Mapping[str, Floats] = field(default_factory=dict)
    """The zones' numeric columns by name. They are those of the city's own file, such as `jobs`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "xy", frozen(self.xy, np.float64))
        object.__setattr__(self, "demand", frozen(self.demand, np.float64))
        columns = {name: frozen(values, np.float64) for name, values in self.attributes.items()}
        object.__setattr__(self, "attributes", columns)
        count = len(self.ids)
        if len(set(self.ids)) < count:
            raise InputError("two zones have the same id; give each its own")
        if self.xy.shape != (count, 2) or not np.isfinite(self.xy).all():
            raise InputError(f"each of the {count} zones needs an x and a y")
        if self.demand.shape != (count, count):
            raise InputError(f"zone demand must be {count} by {count}, one row a zone")
        if not (np.isfinite(self.demand).all() and (self.demand >= 0).all()):
            raise InputError("zone demand must hold no negative or missing numbers")

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def homes_xy(self) -> Floats:
        """Where each zone's residents are taken to live.

        That is its centre, but for a part that was split off at a stop to fit counts. Its residents
        are at the centre of the whole zone, or they would seem to live at today's stops.
        """
        position = {id_: k for k, id_ in enumerate(self.ids)}
        wholes = (position.get(id_.partition(PART_AT)[0], k) for k, id_ in enumerate(self.ids))
        return self.xy[list(wholes)]

    def demand_at(self, stops_xy: Floats, among: Flags | None = None) -> Floats:
        """Trips between stops, when every zone uses the nearest `among` them. No trip is lost."""
        from scipy.spatial import KDTree

        stops = np.arange(len(stops_xy)) if among is None else np.flatnonzero(among)
        nearest = stops[KDTree(stops_xy[stops]).query(self.xy)[1]]
        trips = np.zeros((len(stops_xy), len(stops_xy)))
        np.add.at(trips, (nearest[:, None], nearest[None, :]), self.demand)
        return trips
