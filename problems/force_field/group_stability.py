"""How many terminal groups make an order of groups mean a score (Chen et al. 2022, 5.2.1)."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError
from transitopt.operators.force_field.permutations import random_order
from transitopt.problems.force_field.decoder import Decoder, GrownRoutes
from transitopt.problems.force_field.problem import ForceField


class Stability(NamedTuple):
    """How far scores scatter when only the choice of terminals within groups varies."""

    groups: int
    dispersion: float
    """Eq. 24, on load and Gini relative to their means."""
    load_deviation: float
    """Eq. 25 for the load."""
    gini_deviation: float


def stability(
    problem: ForceField, groups: Iterable[int] | None = None, networks: int = 50, seed: int = 1
) -> list[Stability]:
    """Measure how far scores scatter under one order of the groups (Chen et al. 2022, eq. 24).

    Parameters
    ----------
    problem
        The problem whose generator is studied.
    groups
        The numbers of groups to try. By default there are ten, up to the paper's 100 groups for 117
        terminals.
    networks
        How many networks are grown for each number.
    seed
        The seed of the random choices.

    Returns
    -------
    list
        For each number of ``groups``, its ``dispersion``, ``load_deviation`` and
        ``gini_deviation``.

    Raises
    ------
    InputError
        If a number is out of range.
    """
    problem = problem.published
    terminals = len(problem.decoder.terminals)
    if groups is None:
        groups = np.ceil(np.arange(10, 101, 10) * terminals / 117).astype(int).tolist()
    counts = sorted(set(groups))
    rng = np.random.default_rng(seed)
    if networks < 2 or not counts or counts[0] < 1 or counts[-1] > terminals:
        raise InputError(f"stability needs at least 2 networks, and from 1 to {terminals} groups")
    rows = []
    for count in counts:
        parameters = problem.parameters.model_copy(update={"groups": count})
        decoder = Decoder(problem.decoder.field, parameters)
        order = random_order(count, rng)
        drawn = (
            GrownRoutes(decoder.network(order, rng), problem.city.stops, problem.own_parts.fixed)
            for _ in range(networks)
        )
        scores = [problem.assess(routes).metrics for routes in drawn]
        rows.append(Stability(count, *scatter(np.array([(s["load"], s["gini"]) for s in scores]))))
    return rows


def scatter(points: Floats) -> tuple[float, float, float]:
    """Eq. 24 for rows of two scores, and eq. 25 for each of the two."""
    means = points.mean(axis=0)
    squares = (((points - means) / np.where(means, means, 1)) ** 2).sum(axis=0)
    # The squared distances between all pairs sum to 2n times those from the mean.
    first, second = np.sqrt(squares) / len(points)
    return float(2 * len(points) * squares.sum()), float(first), float(second)


def stable_groups(rows: Sequence[Stability]) -> int:
    """Find how many groups are needed before their order decides the scores.

    Parameters
    ----------
    rows
        What `stability` returns.

    Returns
    -------
    int
        The fewest groups from which on the dispersion stays at or below the mean of all tried.
    """
    rows = sorted(rows)
    limit = np.mean([row.dispersion for row in rows])
    unsettled = [place for place, row in enumerate(rows[:-1]) if row.dispersion > limit]
    return rows[max(unsettled, default=-1) + 1].groups
