"""What a design is set against: today's lines at new headways, and a design that protects less."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from transitopt.operators.service.descent import descend, rebalance
from transitopt.operators.service.lines import Lines, ServiceSpace

REBALANCINGS = 10


def at_best_headways(space: ServiceSpace) -> Lines:
    """Today's lines, with all the buses that are allowed shared out anew."""
    free = copy.copy(space)
    rng = np.random.default_rng(0)
    free.limits = space.limits._replace(max_changes=None)
    best = free.allocated(space.today, space.limits.buses)
    if free.has_steps and free.fits(space.today):
        best = min(best, space.today, key=partial(_rank, free))
    least = _rank(free, best)
    for _ in range(REBALANCINGS):
        if (rank := _rank(free, tried := rebalance(free, best, rng))) < least:
            best = tried
            least = rank
    return best


def with_and_without_protection(
    space: ServiceSpace, network: Lines, bursts: int, excess: Callable[[Lines], float] | None
) -> list[Lines]:
    """Two equal searches from a network, so that what it had left to gain is not put down to
    the protection."""
    unprotected = copy.copy(space)
    found = []
    unprotected.limits = space.limits._replace(protected=None)
    for each in space, unprotected:
        best = network
        rng = np.random.default_rng(0)
        for _ in range(bursts):
            best = descend(each, best, rng, excess)
        found.append(best)
    return found


def _rank(space: ServiceSpace, network: Lines) -> tuple[bool, float]:
    """Whether headways in steps break the budget or lose service, and the mean minutes."""
    appraisal = space.model.appraise(space.decode(network))
    if not space.has_steps:
        return False, appraisal.minutes
    unserved = appraisal.share(appraisal.unserved) / 100 * appraisal.total
    is_serving = unserved <= space.limits.unserved_trips * (1 + 1e-6)
    is_covering = not space.lost(appraisal.lines.rides)
    return not (space.fits(network) and is_serving and is_covering), appraisal.minutes
