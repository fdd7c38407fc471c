"""The inner loops of frequency setting, after Xiong et al. (2019)."""

import math
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit

STEEPEST_EXPONENT = 25.0
"""Beyond it the overload penalty follows its tangent, so that hopeless designs can be ranked."""


class Prices(NamedTuple):
    """The rules as kernels read them."""

    vehicle: float
    headway_hour: float
    """What an hour of headway costs each passenger."""
    overload_weight: float
    log_overload_base: float
    min_headway_min: float


@njit(cache=True, nogil=True)
def _overload(sections: Floats, headway_hours: float, prices: Prices) -> float:
    """Eq. 18 for one route."""
    total = 0.0
    for load in sections:
        exponent = load * headway_hours * prices.log_overload_base
        beyond = max(exponent - STEEPEST_EXPONENT, 0.0)
        total += math.exp(exponent - beyond) * (1 + beyond) - 1
    return prices.overload_weight * total


@njit(cache=True, nogil=True)
def overload_penalty(sections: Floats, headway_hours: Floats, prices: Prices) -> float:
    """Eq. 18."""
    total = 0.0
    for route in range(len(sections)):
        total += _overload(sections[route], headway_hours[route], prices)
    return total


@njit(cache=True, nogil=True)
def route_cost(
    round_trip_min: float, boardings: float, sections: Floats, vehicles: int, prices: Prices
) -> float:
    """The cost of one route with this many vehicles."""
    hours = max(round_trip_min / vehicles, prices.min_headway_min) / 60
    waiting = prices.headway_hour * boardings * hours
    return prices.vehicle * vehicles + waiting + _overload(sections, hours, prices)


@njit(cache=True, nogil=True)
def withdraw(
    routes: tuple, prices: Prices, vehicles: Ints, floor: Ints, fleet: int, while_it_pays: bool
) -> None:
    """Take away the vehicle that is missed least, until the fleet fits or all are at `floor`."""
    round_trip_min, boardings, sections = routes
    rise = np.full(len(vehicles), np.nan)
    while while_it_pays or vehicles.sum() > fleet:
        best = -1
        for k in range(len(vehicles)):
            if vehicles[k] <= floor[k]:
                continue
            if np.isnan(rise[k]):
                trip = round_trip_min[k]
                riders = boardings[k]
                loads = sections[k]
                rise[k] = route_cost(trip, riders, loads, vehicles[k] - 1, prices)
                rise[k] -= route_cost(trip, riders, loads, vehicles[k], prices)
            if best < 0 or rise[k] < rise[best]:
                best = k
        if best < 0 or (vehicles.sum() <= fleet and rise[best] >= 0):
            return
        vehicles[best] -= 1
        rise[best] = np.nan
