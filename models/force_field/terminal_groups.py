"""Terminals in groups, and the routes that each group owes (Chen et al. 2022, 4.2 and 5.2.1)."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.vq import kmeans2

from transitopt.models.arrays import Floats, Ints


def group_terminals(xy: Floats, groups: int) -> Ints:
    """A group for each position, by K-means from a fixed seed. No group is empty."""
    places, place = np.unique(xy, axis=0, return_inverse=True)
    if groups >= len(places):
        labels = place.ravel()
    else:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "One of the clusters is empty")
            labels = kmeans2(xy, _first_centres(places, groups), iter=20, minit="matrix")[1]
    for empty in np.setdiff1d(np.arange(groups), labels):
        labels[np.flatnonzero(labels == np.bincount(labels).argmax())[-1]] = empty
    return labels.astype(np.int64)


def apportion(total: int, shares: ArrayLike) -> Ints:
    """Whole numbers that sum to `total`: the shares rounded down, and the largest remainders up."""
    exact = np.asarray(shares, float)
    counts = np.floor(exact + 1e-9).astype(np.int64)
    counts[np.argsort((counts - exact).round(9), kind="stable")[: total - counts.sum()]] += 1
    return counts


def route_quotas(sizes: Ints, routes: Sequence[int]) -> Ints:
    """The routes of each kind (row) for each group, in proportion to its terminals (eq. 10).

    Each row sums to what was asked. While there are enough routes, every group gets one.
    """
    quotas = np.array([apportion(count, count * sizes / sizes.sum()) for count in routes])
    for idle in np.flatnonzero(quotas.sum(axis=0) == 0):
        totals = quotas.sum(axis=0)
        donor = np.where(totals > 1, totals / sizes, 0).argmax()
        if totals[donor] > 1:
            kind = quotas[:, donor].argmax()
            quotas[kind, [donor, idle]] += (-1, 1)
    return quotas


def printed_quotas(sizes: Ints, routes: Sequence[int]) -> Ints:
    """Eq. 10 as printed: every share rounded down, and one short route for a group with none."""
    quotas = np.outer(routes, sizes) // sizes.sum()
    quotas[0, quotas.sum(axis=0) == 0] = 1
    return quotas


def _first_centres(places: Floats, count: int) -> Floats:
    """K-means++ seeding. SciPy's own measures every centre anew for each that it adds."""
    rng = np.random.default_rng(0)
    chosen = [int(rng.integers(len(places)))]
    gaps = np.full(len(places), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(rng.choice(len(places), p=gaps / gaps.sum())))
    return places[chosen]
