"""Demand served by the force field and by shortest paths (Chen et al. 2022, section 5.1)."""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.force_field.generator import PackedRoutes
from transitopt.models.force_field.route_loads import served_in_turn
from transitopt.models.kernels.paths import Path, Paths
from transitopt.operators.k_shortest import k_shortest_paths
from transitopt.operators.variables import without_values
from transitopt.problems.force_field.problem import ForceField

MOST_K = 32


class Coverage(NamedTuple):
    """Running totals as routes are added one by one."""

    length_km: Floats
    pairs: Floats
    """Percent of the pairs of stops with demand that a route joins: the paper's measure."""
    trips: Floats
    """Percent of the trips that need no transfer."""

    def routes_for(self, length_km: float) -> int:
        """The fewest routes that are together at least so long, or all that there are."""
        return min(int(np.searchsorted(self.length_km, length_km)) + 1, len(self.length_km))


def coverage(problem: ForceField, seed: int = 1) -> dict[str, Coverage]:
    """Compare the demand that a random force-field network serves with that of shortest paths.

    The baseline "k shortest paths" joins the network's own pairs of terminals, as in the paper:
    first by their shortest paths, and then by the second shortest. "random shortest paths" takes a
    new pair for every route. Both go on until they are as long as the network.

    Parameters
    ----------
    problem
        The problem whose generator is studied.
    seed
        The seed of the random choices.

    Returns
    -------
    dict
        For the network and each baseline, running totals as routes are added: ``length_km``, and
        the percent of ``pairs`` of stops and of ``trips`` that are served directly.

    Raises
    ------
    InputError
        If no route can be built in the city.
    """
    problem = problem.published
    city = problem.city
    rng = np.random.default_rng(seed)
    paths = problem.decoder.network(without_values(problem.operators.sampling(rng))).paths()
    if not paths:
        raise InputError(f"no route could be built on {city.name}; lower min_stops")
    length_km = sum(_km(city, path) for path in paths)
    pairs = rng.permutation(list(combinations(problem.decoder.terminals.tolist(), 2))).tolist()
    networks = {
        "force field": paths,
        "k shortest paths": _same_ends(city, paths, length_km),
        "random shortest paths": _other_ends(city, pairs, len(paths), length_km),
    }
    return {name: _coverage(city, routes) for name, routes in networks.items()}


def _same_ends(city: City, paths: Sequence[Path], length_km: float) -> list[Path]:
    ends = [(path[0], path[-1]) for path in paths]
    k = 2
    while True:
        shortest = k_shortest_paths(city, ends, k)
        if k >= MOST_K or sum(_km(city, path) for path in shortest) >= length_km:
            return shortest
        k *= 2


def _other_ends(city: City, pairs: list[list[int]], routes: int, length_km: float) -> list[Path]:
    streets = Paths(city, city.links.length_km)
    shortest: list[Path] = []
    for path in filter(None, (streets.between(*pair) for pair in pairs)):
        shortest.append(path)
        length_km -= _km(city, path)
        if len(shortest) >= routes and length_km <= 0:
            break
    return shortest


def _coverage(city: City, paths: Sequence[Path]) -> Coverage:
    network = PackedRoutes.of(paths)
    return Coverage(
        np.cumsum([_km(city, path) for path in paths]),
        served_in_turn(network, (city.trips > 0).astype(float)),
        served_in_turn(network, city.trips),
    )


def _km(city: City, path: Path) -> float:
    return float(
        city.links.length_km[[city.links.index[segment] for segment in pairwise(path)]].sum()
    )
