"""Stops' positions in km, for models that measure straight distances."""

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError

PLAUSIBLE_CIRCUITY = (0.7, 2.0)
"""The range of link length over straight distance within which coordinates are taken as km."""


def km_per_unit(city: City) -> float:
    """1 for coordinates in km; for schematic ones, the scale that fits the links' lengths."""
    if city.xy is None:
        raise InputError(f"{city.name} has no coordinates: give each stop x and y, or lon and lat")
    links = city.links
    straight = np.hypot(*(city.xy[links.tail] - city.xy[links.head]).T).sum()
    if city.zones is not None or links.shapes is not None or not straight:
        return 1.0
    ratio = float(links.length_km.sum() / straight)
    return 1.0 if not ratio or PLAUSIBLE_CIRCUITY[0] <= ratio <= PLAUSIBLE_CIRCUITY[1] else ratio


def km_positions(city: City) -> Floats:
    return km_per_unit(city) * np.asarray(city.xy)


def trip_ends(city: City) -> tuple[Floats, Floats]:
    """Where trips start and end, in km, and the trips between them: zones, or else stops."""
    if city.zones is not None:
        return city.zones.xy, city.zones.demand
    return km_positions(city), city.trips
