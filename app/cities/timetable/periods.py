"""How much service each of a city's periods has today, and the share of trips that this implies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from transitopt.cities.account import Account
from transitopt.formats.gtfs.week import with_buses
from transitopt.models.agency import Agency
from transitopt.models.arrays import Flags, Floats
from transitopt.models.city import City
from transitopt.models.geo import Plane
from transitopt.models.periods import DATE_STRIDE_MIN, Period, by_date

SERVED_KM = 0.8
"""A zone has service if a vehicle calls within this distance of it."""

Ratio = Floats | float
"""A period's trips an hour over those of a mean hour: for each pair of zones, or for all alike."""


def bus_starts(agency: Agency) -> Floats:
    """Return the minutes at which the buses that call twice in the area set out."""
    open_calls = np.bincount(agency.call_trip, agency.is_open, len(agency.trip_route))
    return agency.call_minute[agency.trip_start[:-1]][agency.is_bus & (open_calls > 1)]


def with_served_periods(city: City, account: Account) -> City:
    """Return a city without the periods of later dates whose buses all stay outside its area.

    Raises InputError if the first date has such a period.
    """
    assert city.agency
    starts = bus_starts(city.agency)
    periods = []
    for some in by_date(city.periods):
        on_date = starts[starts // DATE_STRIDE_MIN == some[0].day]
        periods += with_buses(some, on_date, account.warnings, " in the area")
    return replace(city, periods=tuple(periods))


def calls_per_hour_in(period: Period, agency: Agency) -> float:
    """Return the departures an hour from stops in the area, of buses that set out in a period."""
    leaves = _are_calls_of(period, agency) & agency.is_bus[agency.call_trip]
    leaves[agency.trip_start[1:] - 1] = False
    return float(leaves.sum()) * 60 / period.window.minutes


def assumed_ratios(
    city: City, base: Sequence[Period], only_where_served: bool = False
) -> dict[str, Ratio]:
    """Return each period's trips, by its name, over those of the mean hour of the `base` periods.

    Trips are taken to follow the buses' departures from stops. With `only_where_served`, a pair of
    zones has its trips only in the periods in which both have service.
    """
    assert city.agency
    calls = {period.name: calls_per_hour_in(period, city.agency) for period in city.periods}
    base_min = sum(period.window.minutes for period in base)
    shares = {period.name: period.window.minutes / base_min for period in base}
    if not only_where_served:
        mean_calls = sum(calls[name] * share for name, share in shares.items())
        return {name: rate / mean_calls for name, rate in calls.items()}
    served = _served_pairs(city)
    mean = np.sum([calls[name] * share * served[name] for name, share in shares.items()], axis=0)
    # On a later date, a pair may have service in none of the base periods.
    mean[mean == 0] = np.inf
    return {name: (rate * served[name] / mean).astype(np.float32) for name, rate in calls.items()}


def _are_calls_of(period: Period, agency: Agency) -> Flags:
    """Return which calls are open, and are made by a trip that sets out in a period."""
    starts = agency.call_minute[agency.trip_start[:-1]]
    return agency.is_open & period.on_axis.holds(starts)[agency.call_trip]


def _served_pairs(city: City) -> dict[str, Flags]:
    """Return for each period, by its name, the pairs of zones between which it may have trips."""
    agency = city.agency
    assert agency and city.zones and city.lonlat is not None
    xy = Plane.around(city.lonlat).to_km(agency.stop_lonlat)
    first_date = by_date(city.periods)[0]
    km = {}
    for period in city.periods:
        stops = np.unique(agency.call_stop[_are_calls_of(period, agency)])
        km[period.name] = KDTree(xy[stops]).query(city.zones.xy)[0]
    # A zone that is never so near to service has it whenever its nearest served stop does.
    reach_km = np.min([km[period.name] for period in first_date], axis=0).clip(SERVED_KM)
    served = {}
    for name, distances in km.items():
        is_near = distances <= reach_km
        pairs = np.outer(is_near, is_near)
        # No period is left without any trips.
        served[name] = pairs if city.zones.demand[pairs].any() else np.ones_like(pairs)
    # Nor does a pair lose its trips because its zones never have service at the same time.
    never = ~np.any([served[period.name] for period in first_date], axis=0)
    return {name: pairs | never for name, pairs in served.items()}
