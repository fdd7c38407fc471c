"""Models of demand between places. Each shares out a given number of trips and loses none."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError


def distance_bands(
    homes_xy: Floats,
    places_xy: Floats,
    arrivals: Floats,
    residents: Floats | None = None,
    edges_km: Sequence[float] = (3.0, 6.0),
    shares: Sequence[float] = (0.7, 0.3),
) -> Floats:
    """Trips from each home (row) to each school or office (column), after Li et al., section II.

    `shares[k]` of a place's `arrivals` come from the homes farther than `edges_km[k - 1]` and
    within `edges_km[k]`: evenly as in the paper, or in proportion to `residents` when given.
    The share of a band without homes goes to the other bands in proportion, and a place with no
    home in any band draws on the nearest home. So each column sums to its arrivals.
    """
    if len(edges_km) != len(shares) or (np.diff([0, *edges_km]) <= 0).any():
        raise InputError("distance bands need rising edges in km, and one share for each edge")
    if min(shares, default=-1) < 0 or not np.isclose(sum(shares), 1):
        raise InputError(f"the shares of the distance bands must sum to 1, not {list(shares)}")
    weights = np.ones(len(homes_xy)) if residents is None else np.asarray(residents, float)
    if not (weights > 0).any():
        raise InputError("distance bands need at least one home with residents")
    km = cdist(homes_xy, places_xy)
    band = np.searchsorted(edges_km, km).astype(np.int8)
    draw = np.zeros_like(km)
    for number, share in enumerate(shares):
        draw += share * _summing_to_one((band == number) * weights[:, None], axis=0)
    remote = np.flatnonzero(~draw.any(axis=0))
    draw[np.where(weights[:, None] > 0, km[:, remote], np.inf).argmin(axis=0), remote] = 1
    return _summing_to_one(draw, axis=0) * arrivals


def gravity(xy: Floats, departures: Floats, attraction: Floats, decay_km: float = 4.0) -> Floats:
    """Trips between zones by Wilson's (1967) production-constrained gravity model.

    A zone's `departures` go to the other zones in proportion to `attraction * exp(-km /
    decay_km)`. They stay at home only if no other zone attracts. Each row sums to its departures.
    """
    if not decay_km > 0:
        raise InputError(f"the gravity model's decay must be above 0 km, not {decay_km}")
    pull = cdist(xy, xy)
    np.fill_diagonal(pull, np.inf)
    pull[:, np.asarray(attraction) <= 0] = np.inf
    # Counting from the nearest destination keeps a remote zone's pulls from all rounding to zero.
    nearest = pull.min(axis=1)
    alone = np.flatnonzero(np.isinf(nearest))
    nearest[alone] = 0
    pull -= nearest[:, None]
    pull /= -decay_km
    np.exp(pull, out=pull)
    pull *= attraction
    pull[alone, alone] = 1
    pull = _summing_to_one(pull, axis=1)
    pull *= np.asarray(departures)[:, None]
    return pull


def _summing_to_one(weights: Floats, axis: int) -> Floats:
    """Scale in place, as the matrices can be large. Lines of zeros stay so."""
    totals = weights.sum(axis=axis, keepdims=True)
    return np.divide(weights, totals, out=weights, where=totals > 0)
