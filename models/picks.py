"""Picking one point of a front, all objectives minimised and each scaled to the front's range."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError, unknown


def pick(points: Floats, objectives: Sequence[str], weights: Mapping[str, float] | None) -> int:
    """The row at the knee or, given weights by objective, at the compromise."""
    return compromise(points, weight_vector(weights, objectives)) if weights else knee(points)


def knee(points: Floats) -> int:
    """The row with the least sum, beyond which a small gain in one objective costs much in another.

    With two objectives it lies farthest from the line between the front's ends. A front that
    does not bulge beyond its ends has no knee, and gives the even compromise.
    """
    scaled = _scaled(points)
    sums = scaled.sum(axis=1)
    if sums.min() > sums[scaled.argmin(axis=0)].min() - 1e-9 and points.shape[1] == 2:
        return compromise(points, np.ones(2))
    return int(sums.argmin())


def compromise(points: Floats, weights: Floats) -> int:
    """The row whose largest weighted shortfall from the best values is least (Chebyshev).

    Unlike a weighted sum, this can reach every point of a front that does not bulge.
    """
    shortfalls = _scaled(points) * weights
    return int(np.lexsort((shortfalls.sum(axis=1), shortfalls.max(axis=1).round(12)))[0])


def weight_vector(weights: Mapping[str, float], objectives: Sequence[str]) -> Floats:
    """A user's weights in the order of the objectives. One that is left out weighs 1."""
    for name, weight in weights.items():
        if name not in objectives:
            raise unknown("objective", name, objectives)
        if not 0 <= weight < math.inf:
            raise InputError(f"the weight of {name} is {weight}; it must be 0 or more")
    vector = np.array([weights.get(name, 1.0) for name in objectives], dtype=float)
    if not vector.any():
        raise InputError("every weight is 0; at least one objective must matter")
    return vector


def _scaled(points: Floats) -> Floats:
    points = np.nan_to_num(points, nan=1e300, posinf=1e300, neginf=-1e300)
    span = np.ptp(points, axis=0)
    return (points - points.min(axis=0)) / np.where(span > 0, span, 1)
