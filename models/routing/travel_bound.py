"""A lower bound on the average travel time of any design.

A trip takes its quickest way along the streets, and then either a transfer or the detour of a
direct route. The best routes by that measure are a p-median problem, and any prices on the trips
bound it: what the routes save is at most the prices, and for each route the most that one could
save beyond them (Lagrangian relaxation). Good prices come from gradient steps on a smoothed form.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.kernels.paths import Path, Paths
from transitopt.models.routing.stretches import Stretches

STEPS_PER_SECOND = 5e7
"""Of walks from stretch to stretch. Work is counted, not timed, so that a bound repeats."""
FEWEST_ROUNDS = 40
MOST_ROUNDS = 400
ROUNDS_PER_SECOND = 2000
MOST_STRETCHES = 3e6
LADDER = [(share / 5, 3) for share in range(1, 5)] + [(1.0, memory) for memory in range(3, 9)]
"""Ever stronger and dearer: the share of the transfer penalty that counts, and the `memory`."""
HEAT, STRIDE = (1.0, 0.04), (0.12, 0.004)
"""At the first round and the last, as shares of a mean pair's and of a trip's penalty."""
ROUNDS_TO_COOL = 6
"""The last heat is at least this over the rounds, since colder prices need more of them."""


def least_travel_min(
    paths: Paths,
    routes: int,
    max_stops: int,
    transfer_min: float,
    fixed: Sequence[Path],
    seconds: float,
) -> float:
    """For so many `routes` beside the `fixed` ones, from about so many seconds of work."""
    trips = paths.city.trips / paths.city.trips.sum()
    quickest = float(trips[trips > 0] @ paths.matrix[trips > 0])
    steps = seconds * STEPS_PER_SECOND / max_stops
    chosen = None
    most = min(steps / FEWEST_ROUNDS, MOST_STRETCHES)
    for share, memory in LADDER if transfer_min and trips.size < most else ():
        room = most / 4 if memory > 3 else most
        if not (found := Stretches.of(paths, max_stops, share * transfer_min, memory, room)):
            break
        chosen = found, share * transfer_min
    if not chosen:
        return quickest
    stretches, penalty = chosen
    rounds = min(steps / len(stretches.shorter), max(FEWEST_ROUNDS, seconds * ROUNDS_PER_SECOND))
    worst = np.minimum(_detours(paths, fixed), penalty).ravel()
    saved = _most_saved(stretches, trips.ravel(), worst, routes, int(min(rounds, MOST_ROUNDS)))
    return quickest + max(0.0, float(trips.ravel() @ worst) - saved)


def _detours(paths: Paths, routes: Sequence[Path]) -> Floats:
    """The least detour of each trip on one of the routes."""
    minutes = np.full_like(paths.matrix, np.inf)
    for run in (path[::step] for path in routes for step in (1, -1)):
        clock = np.cumsum([0, *(paths.graph[segment] for segment in pairwise(run))])
        for (start, leaves), (end, arrives) in combinations(zip(run, clock, strict=True), 2):
            minutes[start, end] = min(minutes[start, end], arrives - leaves)
    return minutes - np.where(np.isfinite(minutes), paths.matrix, 0)


def _most_saved(
    stretches: Stretches, trips: Floats, worst: Floats, routes: int, rounds: int
) -> float:
    """By the best prices that Adam (Kingma and Ba 2015) finds. Prices are minutes for each trip."""
    pair = stretches.pair
    scale = float(worst.max())
    weight = trips[pair]
    saving = np.maximum(worst[pair] - stretches.detour, 0)
    if not (scale and routes):
        return 0.0
    prices = worst / 2
    drift = np.zeros(len(worst))
    spread = np.zeros(len(worst))
    last = max(HEAT[1], ROUNDS_TO_COOL / rounds), STRIDE[1]
    for done, (temperature, stride) in enumerate(
        np.geomspace((HEAT[0], STRIDE[0]), last, rounds), 1
    ):
        beyond = np.maximum(saving - prices[pair], 0)
        unit = temperature * 2 * scale / np.count_nonzero(trips)
        uses = stretches.uses((weight * beyond).sum(axis=0) / unit)
        excess = routes * np.bincount(pair.ravel(), (uses * (beyond > 0)).ravel(), len(worst)) - 1
        drift = 0.7 * drift + 0.3 * excess
        spread = 0.9 * spread + 0.1 * excess**2
        step = drift / (1 - 0.7**done) / (np.sqrt(spread / (1 - 0.9**done)) + 0.1)
        prices = np.clip(prices + stride * scale * step, 0, worst)
    rewards = (weight * np.maximum(saving - prices[pair], 0)).sum(axis=0)
    return float(trips @ prices) + routes * stretches.best(rewards)
