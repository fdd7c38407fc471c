"""Loads when riders avoid full buses.

A minute on a hop counts `1 + crowding_weight x (load factor - 1)` once the bus is over full. At
the equilibrium nobody can do better by another strategy (Spiess and Florian 1989). It is found
by the method of Frank and Wolfe.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from transitopt.models.arrays import Floats
from transitopt.models.service.model import Appraisal
from transitopt.models.service.strategies import Strategies

MOST_ROUNDS = 12
GAP = 0.02
"""Rounds end when riders could save less than this share of what crowding costs them."""


class Crowded(NamedTuple):
    load_factors: Floats
    """For each route, on its busiest hop."""
    share: float
    """Of the minutes ridden, the percent in buses that are over full."""


def crowded(free: Appraisal) -> Crowded:
    journeys, runs, trips = free.journeys, free.runs, free.journeys.trips
    places, weight = free.places_per_hour[free.route_of_call], free.model.operation.crowding_weight

    def felt(aboard: Floats) -> Floats:
        return runs.minutes * (1 + weight * (aboard / places - 1).clip(0))

    def slope(step: float, aboard: Floats, shift: Floats, outside: float) -> float:
        return float(felt(aboard + step * shift) @ shift + outside)

    aboard = free.flows.aboard
    outside = trips.sum_of(free.costs) - aboard @ runs.minutes  # Walks, waits and transfers.
    for _ in range(MOST_ROUNDS):
        minutes = felt(aboard)
        if not (suffered := (minutes - runs.minutes) @ aboard):
            break
        best = Strategies(journeys, trips, free.lines.felt(minutes))
        loads = best.flows(trips.count).aboard
        towards = aboard, loads - aboard, trips.sum_of(best.costs) - loads @ minutes - outside
        if -slope(0, *towards) < GAP * suffered:
            break
        step = 1.0 if slope(1, *towards) <= 0 else brentq(slope, 0, 1, towards)
        aboard, outside = aboard + step * towards[1], outside + step * towards[2]
    ridden = aboard * runs.minutes
    over_full = ridden[aboard > places * (1 + 1e-6)].sum()
    return Crowded(free.peaks(aboard / places), float(100 * over_full / (ridden.sum() or np.inf)))
