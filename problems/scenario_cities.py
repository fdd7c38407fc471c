"""The city of one scenario, from the trips or the city that a user gave for it."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.problems.tables import checked_table


def scenario_city(city: City, uses_zones: bool, name: str, given: Any) -> tuple[City, list[str]]:
    """Return a scenario's city, and sentences on whatever had to be assumed to make it.

    `given` is a city, or trips between the stops or between the zones. `uses_zones` says which of
    the two the model reads. Trips of the other kind are carried over to them.
    """
    what = f'the scenario "{name}"'
    if isinstance(given, City):
        _require_same_network(city, given, what)
        return _with_one_demand(city, _with_what_it_lacks(city, given), uses_zones, name)
    zones = city.zones
    shape = getattr(given, "shape", (len(given),) if isinstance(given, list) else ())
    fits_stops = shape[:1] == (len(city.stops),)
    fits_zones = bool(zones) and shape[:1] == (len(zones or ()),)
    if zones and (fits_zones if fits_zones != fits_stops else uses_zones):
        trips = checked_table(what, "trips", given, zones.ids, "zone")
        changed = replace(city, zones=replace(zones, demand=trips))
    else:
        changed = replace(city, demand=checked_table(what, "trips", given, city.stops, "stop"))
    return _with_one_demand(city, changed, uses_zones, name)


def _require_same_network(city: City, other: City, what: str) -> None:
    if other.stops != city.stops:
        raise InputError(f"{what} must have the stops of {city.name}, in the same order")
    if other.zones and (not city.zones or other.zones.ids != city.zones.ids):
        raise InputError(f"{what} must have the zones of {city.name} in the same order, or none")
    for tail, head in city.links.index.keys() - other.links.index.keys():
        raise InputError(
            f'{what} lacks the link from "{city.stops[tail]}" to "{city.stops[head]}", along which '
            "a route may run. To close it, give it a long travel time"
        )


def _with_what_it_lacks(city: City, other: City) -> City:
    """A city made from tables has neither zones nor today's lines, and takes these over."""
    lacking: dict[str, Any] = {}
    if city.zones and not other.zones:
        lacking |= {"zones": city.zones, "xy": city.xy}
    if city.existing and not other.existing:
        lacking |= {"existing": city.existing, "timetable": city.timetable, "through": city.through}
    return replace(other, **lacking) if lacking else other


def _with_one_demand(
    city: City, changed: City, uses_zones: bool, name: str
) -> tuple[City, list[str]]:
    """A city has its demand between stops and between zones. If one changed, the other follows."""
    zones = changed.zones
    if not (zones and city.zones and changed.xy is not None):
        return changed, []
    same_at_stops = np.array_equal(changed.trips, city.trips)
    same_in_zones = np.array_equal(zones.demand, city.zones.demand)
    if same_at_stops == same_in_zones:
        return changed, []
    used = _stops_in_use(city)
    if same_at_stops:
        return replace(changed, demand=zones.demand_at(changed.xy, used)), []
    if not uses_zones:
        return changed, []
    nearest = np.flatnonzero(used)[KDTree(changed.xy[used]).query(zones.xy)[1]]
    spread = _spread_over_zones(changed, nearest, name)
    note = (
        f'The trips of the scenario "{name}" are between stops, and the model\'s between zones. '
        "Each stop's are shared among the zones nearest to it, as today's are."
    )
    return replace(changed, zones=replace(zones, demand=spread)), [note]


def _stops_in_use(city: City) -> Flags:
    """The stops to which the city's zones were tied: those with any trips."""
    used = (city.demand + city.demand.T).sum(axis=0) > 0
    return used if used.any() else ~used


def _spread_over_zones(city: City, nearest: Ints, name: str) -> Floats:
    """The zones' trips, scaled so that they add up to the city's trips between stops."""
    assert city.zones
    size = len(city.stops)
    cells = np.ix_(nearest, nearest)
    before = np.zeros((size, size))
    np.add.at(before, cells, city.zones.demand)
    zones_at = np.bincount(nearest, minlength=size)
    pairs = np.outer(zones_at, zones_at)
    for origin, destination in np.argwhere((city.trips > 0) & (pairs == 0))[:1]:
        stop = city.stops[destination if zones_at[origin] else origin]
        raise InputError(
            f'the scenario "{name}" has trips at stop "{stop}", which is the nearest to no zone. '
            f"This model reads trips between zones: give those, {len(nearest)} by {len(nearest)}"
        )
    growth = np.divide(city.trips, before, out=np.zeros_like(before), where=before > 0)
    # Trips between two zones of one stop grow as all the others do.
    np.fill_diagonal(growth, city.trips.sum() / ((before.sum() - before.trace()) or 1))
    new = np.where(before > 0, 0, city.trips / pairs.clip(1))
    return city.zones.demand * growth[cells] + new[cells]
