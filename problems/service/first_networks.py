"""Networks that are known before any search."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from transitopt.operators.service.descent import LOAD_MARGIN, descend, rebalance
from transitopt.operators.service.lines import (
    Course,
    Line,
    Lines,
    ServiceSpace,
    buses_of,
    lengths_km,
)
from transitopt.operators.service.pool import Coverer, line_pool

LOAD_ROUNDS = 4
MOST_COVERS = 4
HALVINGS = 6
SLACK = 1.05


def with_room(space: ServiceSpace, network: Lines, load_factor: float) -> Lines:
    """The same lines, with more buses on those that are too full."""
    for _ in range(LOAD_ROUNDS if network else 0):
        loads = space.model.appraise(space.decode(network)).load_factors[len(space.kept) :]
        if loads.max() <= load_factor:
            break
        growth = np.maximum(1, LOAD_MARGIN * loads / load_factor).tolist()
        lines = [Line(line.course, line.buses * g) for line, g in zip(network, growth, strict=True)]
        most = [
            Line(line.course, line.course.cycle_min / space.limits.min_headway_min)
            for line in lines
        ]
        network = tuple(map(min, lines, most))
    return network


def balanced(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
    """The same lines and fleet, with the buses shared out by waiting and load."""
    for _ in range(LOAD_ROUNDS):
        network = rebalance(space, network, rng)
    return network


def rival(coverer: Coverer, excess: Callable[[Lines], float] | None, rng: Generator) -> list[Lines]:
    """Where far fewer lines than today's cover the city: such lines, improved to stand beside them.

    A search from today's spends most of its time closing them one by one. It seldom opens a line,
    though, so several covers are laid over each other for it to choose from.
    """
    space = coverer.space
    size = len(coverer.cover())
    if not 0 < size < len(space.today) / 2:
        return []
    covers = min(MOST_COVERS, 3 * len(space.today) // (4 * size))
    lines = [line for _ in range(covers) for line in coverer.cover(rng)]
    network = space.repair(space.allocated(lines, space.limits.buses), rng)
    for _ in range(LOAD_ROUNDS):
        network = descend(space, rebalance(space, network, rng), rng, excess)
    return [network]


def within_rules(
    space: ServiceSpace, pool: Sequence[Course], size: int, excess: Callable[[Lines], float]
) -> Lines:
    """A network that covers the city with lines of which each, alone, breaks a user's rules least.

    Where the rules are about single lines, the search may need a long time to come by one.
    """

    def alone(course: Course) -> float:
        return excess((Line(course, course.cycle_min / space.limits.max_headway_min),))

    if not pool:
        return ()
    least = min(map(alone, pool))
    narrow = space.narrowed(lambda course: alone(course) <= least)
    # The generators aim at this length, and would else draw lines that are all refused.
    km = lengths_km(space.model.drawn(course.timed for course in pool if alone(course) <= least))
    narrow.limits = space.limits._replace(max_km=min(space.limits.max_km, SLACK * km.max()))
    drawn = line_pool(narrow, size, np.random.default_rng(0)).values()
    cover = Coverer(space, [c for some in drawn for c in some if alone(c) <= least]).cover()
    return with_room(
        space, space.allocated(cover, space.limits.buses), space.limits.max_load_factor
    )


def fewest_buses(space: ServiceSpace) -> float:
    """A lower bound on the buses of the lines that may change, from those that must stay."""
    limits = space.limits
    today = space.today
    least = [line.course.cycle_min / space.longest_headway_min(line.course) for line in today]
    pairs = zip(today, least, strict=True)
    savings = sorted(line.buses - (0 if space.may_reroute else buses) for line, buses in pairs)
    return buses_of(today) - sum(max(saving, 0) for saving in savings[::-1][: limits.max_changes])


def leanest(space: ServiceSpace, network: Lines, will_do: Callable[[Lines], bool]) -> Lines | None:
    """A network's lines with about the fewest buses that will do, or None if none are found."""

    def at(buses: float) -> Lines:
        return with_room(space, space.allocated(network, buses), space.limits.max_load_factor)

    if will_do(sparsest := at(0.0)):
        return sparsest
    low = 0.0
    high = buses_of(network)
    best = network if will_do(network) else next(filter(will_do, map(at, (high, 2 * high))), None)
    for _ in range(HALVINGS if best else 0):
        middle = (low + high) / 2
        if will_do(tried := at(middle)):
            best = min(best or tried, tried, key=buses_of)
            high = middle
        else:
            low = middle
    return best
