"""Loads when riders avoid full buses.

A minute on a segment counts `1 + crowding_weight x (load factor - 1)` once the bus is over full. At
the equilibrium nobody can do better by another strategy (Spiess and Florian 1989). It is found
by simplicial decomposition: each round adds the strategies that are best at the present loads,
and shifts riders from the dearest to the cheapest of those found so far.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from transitopt.models.arrays import Floats
from transitopt.models.service.model import Appraisal
from transitopt.models.service.strategies import Strategies

MOST_ROUNDS = 12
SHIFTS = 30
GAP = 0.005
"""Rounds end when riders could save less than this share of what crowding costs them."""


class Crowded(NamedTuple):
    load_factors: Floats
    """For each route, on its busiest segment."""
    share: float
    """Of the minutes ridden, the percent in buses that are over full."""


def crowded(free: Appraisal) -> Crowded:
    market = free.market
    runs = free.runs
    trips = free.trips
    places = free.places_at_calls
    weight = free.model.operation.crowding_weight

    def felt(flows: Floats) -> Floats:
        return np.append(runs.minutes * (1 + weight * (flows[:-1] / places - 1).clip(0)), 1)

    def slope(step: float, flows: Floats, shift: Floats) -> float:
        return float(felt(flows + step * shift) @ shift)

    # A plan is the loads of some strategies, and then what their walks, waits and transfers cost.
    loads = free.flows.aboard
    plans = np.array([[*loads, trips.sum_of(free.costs) - loads @ runs.minutes]])
    shares = np.ones(1)
    for _ in range(MOST_ROUNDS):
        prices = felt(flows := shares @ plans)
        if not (suffered := (prices[:-1] - runs.minutes) @ flows[:-1]):
            break
        best = Strategies(market, trips, free.lines.felt(prices[:-1]))
        least = trips.sum_of(best.costs)
        loads = best.flows(trips.count).aboard
        if prices @ flows - least < GAP * suffered:
            break
        plans = np.vstack([plans, [*loads, least - loads @ prices[:-1]]])
        shares = np.r_[shares, 0]
        for _ in range(SHIFTS):
            costs = plans @ felt(flows := shares @ plans)
            giver = np.where(shares > 0, costs, -np.inf).argmax()
            taker = costs.argmin()
            towards = flows, shares[giver] * (plans[taker] - plans[giver])
            if slope(0, *towards) >= 0:
                break
            step = shares[giver] * (
                1.0 if slope(1, *towards) <= 0 else brentq(slope, 0, 1, towards)
            )
            shares[[giver, taker]] += (-step, step)
    aboard = (shares @ plans)[:-1]
    ridden = aboard * runs.minutes
    over_full = ridden[aboard > places * (1 + 1e-6)].sum()
    return Crowded(free.peaks(aboard / places), float(100 * over_full / (ridden.sum() or np.inf)))
