"""What a design is set against: today's lines at new headways, and a design that protects less."""

import copy
from collections.abc import Callable

import numpy as np

from transitopt.operators.service.descent import descend, rebalance
from transitopt.operators.service.lines import Network, ServiceSpace

REBALANCINGS = 10


def at_best_headways(space: ServiceSpace) -> Network:
    """Today's lines, with all the buses that are allowed shared out anew."""
    free, rng = copy.copy(space), np.random.default_rng(0)
    free.limits = space.limits._replace(max_changes=None)
    best = free.allocated(space.today, space.limits.buses)
    least = _minutes(free, best)
    for _ in range(REBALANCINGS):
        if (minutes := _minutes(free, tried := rebalance(free, best, rng))) < least:
            best, least = tried, minutes
    return best


def with_and_without_protection(
    space: ServiceSpace, network: Network, bursts: int, excess: Callable[[Network], float] | None
) -> list[Network]:
    """Two equal searches from a network, so that what it had left to gain is not put down to
    the protection."""
    unprotected, found = copy.copy(space), []
    unprotected.limits = space.limits._replace(protected=None)
    for each in space, unprotected:
        best, rng = network, np.random.default_rng(0)
        for _ in range(bursts):
            best = descend(each, best, rng, excess)
        found.append(best)
    return found


def _minutes(space: ServiceSpace, network: Network) -> float:
    return space.model.appraise(space.decode(network)).minutes
