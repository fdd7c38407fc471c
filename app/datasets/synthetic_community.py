"""Seeded synthetic communities with a depot and metro stations, for the shuttle problem."""

from dataclasses import replace

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist

from transitopt.datasets.synthetic import CIRCUITY, synthetic_city
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.links import Links

SPACING_KM = 0.35
SPEED_KMH = 30.0
TRIPS_PER_STOP = 40.0


def synthetic_community(stops: int, seed: int = 1, *, stations: int = 3) -> City:
    """Make a synthetic community for `Shuttle`, with a depot in the west and stations in the east.

    Parameters
    ----------
    stops
        The number of stops.
    seed
        The same seed gives the same community.
    stations
        The number of metro stations.

    Returns
    -------
    City
        A community without dead ends.

    Raises
    ------
    InputError
        If there are too few stops for the stations.
    """
    city = synthetic_city(stops, seed, spacing_km=SPACING_KM)
    if not 0 < stations < stops:
        raise InputError(f"stations={stations}: choose from 1 to {stops - 1}")
    rng = np.random.default_rng(seed)
    xy = np.asarray(city.xy)
    km = CIRCUITY * cdist(xy, xy)
    eastwards = np.argsort(xy[:, 0])
    depot = eastwards[0]
    metro = rng.choice(eastwards[-max(stops // 2, stations) :], stations, replace=False)
    roles = ["depot" if s == depot else "metro" if s in metro else "stop" for s in range(stops)]

    shares = rng.lognormal(0, 0.5, (stops, 1)) * np.exp(-km[:, metro] / km.max())
    shares[metro] = 0
    demand = np.zeros((stops, stops))
    demand[:, metro] = TRIPS_PER_STOP * stops * shares / shares.sum()

    tail, head = np.array(_without_dead_ends(city, km).to_directed().edges).T
    lengths = km[tail, head].round(3)
    return replace(
        city,
        name=f"synthetic-community-{stops}",
        links=Links(tail, head, 60 * lengths / SPEED_KMH, lengths),
        demand=0.6 * demand + 0.4 * demand.T,
        roles=tuple(roles),
        default_problem="shuttle",
    )


def _without_dead_ends(city: City, km: np.ndarray) -> nx.Graph:
    """The streets, with the shortest way round each stop whose loss would cut others off."""
    streets = nx.Graph(list(city.links.index))
    while cuts := sorted(nx.articulation_points(streets)):
        rest = nx.restricted_view(streets, cuts[:1], [])
        part = min(nx.connected_components(rest), key=len)
        pairs = [(one, other) for one in sorted(part) for other in rest if other not in part]
        streets.add_edge(*min(pairs, key=km.__getitem__))
    return streets
