"""Seeded synthetic cities of any size."""

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.sparse import coo_array
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from transitopt.formats.limits import MOST_STOPS
from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.graphs import minimum_spanning_tree
from transitopt.models.links import Links
from transitopt.models.settings import LARGE, Settings

STREETS_PER_STOP = 1.8
CIRCUITY = 1.15
DECAY_KM = 4.0


class _Request(Settings):
    stops: int = Field(ge=3, le=MOST_STOPS)
    seed: int = Field(ge=0, le=2**128)
    terminals: int | None = Field(ge=2, le=MOST_STOPS)
    spacing_km: float = Field(gt=0, le=LARGE)
    trips_per_stop: float = Field(gt=0, le=LARGE)


def synthetic_city(
    stops: int,
    seed: int = 1,
    *,
    terminals: int | None = None,
    spacing_km: float = 0.6,
    trips_per_stop: float = 100.0,
) -> City:
    """Make a synthetic, connected city with a few centres and gravity demand.

    Parameters
    ----------
    stops
        The number of stops.
    seed
        The same seed gives the same city.
    terminals
        The number of stops at which a route may end. By default it is all of them.
    spacing_km
        The usual distance between neighbouring stops, in km.
    trips_per_stop
        The total demand divided by the number of stops, in trips an hour.

    Returns
    -------
    City
        A city whose notes say that it is synthetic.

    Raises
    ------
    InputError
        If a number is out of range.
    """
    _Request.checked(locals())
    if terminals is not None and terminals > stops:
        raise InputError(f"terminals={terminals}: a city of {stops} stops cannot have that many")
    rng = np.random.default_rng(seed)
    xy = _scattered(stops, rng) * spacing_km
    one, other = _streets(xy).T
    km = (CIRCUITY * np.hypot(*(xy[one] - xy[other]).T)).round(3)
    minutes = (60 * km / rng.uniform(16, 28, len(km))).round(2)
    links = Links(np.r_[one, other], np.r_[other, one], np.tile(minutes, 2), np.tile(km, 2))
    demand = _gravity(xy, rng) * trips_per_stop * stops
    return City(
        f"synthetic-{stops}",
        tuple(str(stop + 1) for stop in range(stops)),
        links,
        demand,
        xy=xy,
        terminals=None if terminals is None else rng.permutation(stops) < terminals,
        notes=("The city and its demand are synthetic.",),
    )


def _scattered(count: int, rng: Generator) -> Floats:
    """The points of a shaken grid that lie nearest its middle."""
    side = np.arange(-(reach := int(np.sqrt(count)) + 1), reach + 1)
    grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    points = grid + rng.uniform(-0.35, 0.35, grid.shape)
    points = points[np.argsort(np.hypot(*(points / (1.2, 1)).T))[:count]]
    return (points - points.min(axis=0)).round(3)


def _streets(xy: Floats) -> Ints:
    """A spanning tree of the triangulation, and then its shortest other edges."""
    corners = Delaunay(xy, qhull_options="QJ").simplices if len(xy) > 3 else np.array([[0, 1, 2]])
    edges = np.unique(np.sort(corners[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)), axis=0)
    lengths = np.hypot(*(xy[edges[:, 0]] - xy[edges[:, 1]]).T)
    tree = minimum_spanning_tree(coo_array((lengths, tuple(edges.T)), shape=(len(xy),) * 2))
    shortest = edges[np.argsort(lengths)[: int(STREETS_PER_STOP * len(xy))]]
    return np.unique(np.vstack([np.sort(np.column_stack(tree.nonzero())), shortest]), axis=0)


def _gravity(xy: Floats, rng: Generator) -> Floats:
    """Shares of all trips, between homes everywhere and jobs around a few centres."""
    centres = xy[rng.choice(len(xy), 1 + round(len(xy) ** 0.25), replace=False)]
    nearness = np.exp(-((6 * cdist(xy, centres) / np.ptp(xy)) ** 2)).sum(axis=1)
    homes = rng.lognormal(0, 0.5, len(xy))
    jobs = rng.lognormal(0, 0.7, len(xy)) * (0.15 + nearness)
    trips = np.exp(cdist(xy, xy) / -DECAY_KM)
    trips *= homes[:, None]
    trips *= jobs
    trips = trips + trips.T
    np.fill_diagonal(trips, 0)
    return trips / trips.sum()
