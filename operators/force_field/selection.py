"""Operators on a choice among routes that the force field has grown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.kernels.paths import Path, Paths, oriented, without_loops
from transitopt.operators import pick
from transitopt.operators.force_field.sampling import force_field_paths

Choice = tuple[int, ...]
"""Positions in the pool, in order."""

EXPONENTS = (1.0, 2.0)
TAUTNESS = (1, 3, 6)
"""A route is also offered with only one in so many of its stops kept, and quickest ways between."""
FELT_STOPS = 10
MOST_ROUNDS = 60
TYPICAL_RANK = 15
"""A similar route is, on average, the fifteenth most similar."""


def grown_routes(city: City, routes: int, longest: int, size: int) -> list[Path]:
    """The routes of network after network, until there are about `size`."""
    paths = Paths(city)
    rng = np.random.default_rng(0)
    pool: dict[Path, None] = {}
    for turn in range(MOST_ROUNDS):
        exponent = EXPONENTS[turn % len(EXPONENTS)]
        # Some networks feel only a few stops, and so reach the outskirts too.
        felt = rng.random(len(city.stops)) < (FELT_STOPS / len(city.stops) if turn % 3 else 1)
        pulled = city if felt.all() else replace(city, demand=np.outer(felt, felt) + 0.0)
        for path in force_field_paths(pulled, routes, max(2, longest // 5), longest, rng, exponent):
            for step in TAUTNESS:
                kept = (*path[:-1:step], path[-1])
                legs = map(paths.between, kept, kept[1:])
                pool[oriented(without_loops(stop for leg in legs for stop in leg))] = None
        if len(pool) >= size:
            break
    return list(pool)


@dataclass(eq=False)
class Pool:
    routes: Sequence[Path]

    @cached_property
    def calls(self) -> Floats:
        calls = np.zeros((len(self.routes), 1 + max(map(max, self.routes))), np.float32)
        for row, path in zip(calls, self.routes, strict=True):
            row[list(path)] = 1
        return calls

    @cached_property
    def sizes(self) -> Floats:
        return self.calls.sum(axis=1)

    def like(self, route: int, rng: Generator) -> int:
        """One of the routes that have most of their stops in common with a given one."""
        shared = self.calls[:, self.routes[route]].sum(axis=1)
        sizes = self.sizes
        ranked = np.argsort(-shared / (sizes + sizes[route] - shared), kind="stable")
        return int(ranked[min(rng.geometric(1 / TYPICAL_RANK), len(ranked) - 1)])


def swap_for_similar(pool: Pool, choice: Choice, rng: Generator) -> Choice:
    old = pick(choice, rng)
    return tuple(sorted({*choice} - {old} | {pool.like(old, rng)}))


def swap_for_any(pool: Pool, choice: Choice, rng: Generator) -> Choice:
    return add_route(pool, tuple({*choice} - {pick(choice, rng)}), rng)


def add_route(pool: Pool, choice: Choice, rng: Generator) -> Choice:
    return tuple(sorted({*choice, pick(range(len(pool.routes)), rng)}))


def drop_route(pool: Pool, choice: Choice, rng: Generator) -> Choice:
    return tuple(sorted({*choice} - {pick(choice, rng)})) or choice


def deal_routes(first: Choice, second: Choice, rng: Generator) -> tuple[Choice, Choice]:
    """Both children keep the routes that the parents share, and the others are dealt out."""
    common = {*first} & {*second}
    rest = rng.permutation(sorted({*first} ^ {*second})).tolist()
    one, other = (tuple(sorted({*common, *rest[start::2]})) for start in (0, 1))
    return one or first, other or second
