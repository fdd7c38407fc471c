"""Routes from the pseudo force field of Chen et al. (2022), for use in any problem.

Here a route may turn away from the force and back out of dead ends, which the paper's may not,
so that routes are found on sparse streets too.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.force_field import generator
from transitopt.models.force_field.generator import FREE_RETREATS, Field, Plan, Rules
from transitopt.models.kernels.paths import Path

EXPONENT = 2.0


def force_field_paths(
    city: City,
    routes: int,
    min_stops: int,
    max_stops: int,
    rng: Generator,
    exponent: float = EXPONENT,
) -> list[Path]:
    """Up to `routes` simple paths between terminals, as stop indices, along two-way links.

    Each is drawn to the demand that those before it left unserved, and no two have the same
    ends. Their lengths spread between the limits, short ones first. A lower `exponent` draws
    routes towards distant demand, and so makes them straighter.
    """
    field = _field(city, routes, min_stops, max_stops, exponent)
    return _paths(field, _lengths(field, routes, min_stops, max_stops, rng), max_stops, rng)


def force_field_sampling(
    city: City, routes: int, min_stops: int, max_stops: int, exponent: float = EXPONENT
) -> Callable[[Generator], tuple[Path, ...]]:
    """Make a sampling operator for `Routing` that grows routes along the force field.

    Parameters
    ----------
    city
        A city with coordinates.
    routes
        The number of routes.
    min_stops, max_stops
        The fewest and the most stops on a route.
    exponent
        The power of distance by which a stop's pull falls.

    Returns
    -------
    callable
        The operator, for ``with_operators(sampling=...)``.

    Raises
    ------
    InputError
        If the city has no coordinates, or fewer than two terminals.
    """
    field = _field(city, routes, min_stops, max_stops, exponent)
    return partial(force_field_routes, field, routes, min_stops, max_stops)


def force_field_routes(
    field: Field, routes: int, min_stops: int, max_stops: int, rng: Generator
) -> tuple[Path, ...]:
    """Exactly `routes` paths. Where the pairs of terminals run out, a fresh field adds more."""
    paths: list[Path] = []
    while len(paths) < routes:
        lengths = _lengths(field, routes - len(paths), min_stops, max_stops, rng)
        more = _paths(field, lengths, max_stops, rng)
        more = more or _paths(field, np.full_like(lengths, min_stops), max_stops, rng)
        if not more:
            raise InputError(
                f"the force field finds no route of {min_stops} to {max_stops} stops between two "
                "terminals; widen these limits or allow more terminals"
            )
        paths += more
    return tuple(paths)


def _field(city: City, routes: int, min_stops: int, max_stops: int, exponent: float) -> Field:
    if routes < 1 or not 2 <= min_stops <= max_stops or not exponent >= 0:
        raise InputError(
            f"routes={routes}, min_stops={min_stops}, max_stops={max_stops}, exponent={exponent}: "
            "the force field needs routes >= 1, 2 <= min_stops <= max_stops and exponent >= 0"
        )
    return generator.force_field(city, exponent, generator.typical_trips(city.trips))


def _lengths(field: Field, routes: int, min_stops: int, max_stops: int, rng: Generator) -> Ints:
    # A route runs on past its least length until it meets a terminal, so leave it room to.
    longest = min(max_stops, len(field.x)) - len(field.x) // len(field.segments) + 1
    return rng.integers(min_stops, max(min_stops, longest) + 1, routes)


def _paths(field: Field, lengths: Ints, max_stops: int, rng: Generator) -> list[Path]:
    kinds, counts = np.unique(lengths, return_counts=True)
    terminals = np.flatnonzero(field.terminal >= 0)
    starts = np.array([rng.permutation(terminals) for _ in kinds])
    plan = Plan(kinds, counts[:, None], starts, np.array([0, len(terminals)]))
    return generator.build_network(field, Rules(-1.0, FREE_RETREATS, max_stops), plan).paths()
