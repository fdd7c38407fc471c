"""Networks that are known before any search."""

from collections.abc import Callable

import numpy as np

from transitopt.operators.service_descent import LOAD_MARGIN
from transitopt.operators.service_lines import Line, Network, ServiceSpace, buses_of

LOAD_ROUNDS = 4
HALVINGS = 6


def with_room(space: ServiceSpace, network: Network, load_factor: float) -> Network:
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


def leanest(
    space: ServiceSpace, network: Network, will_do: Callable[[Network], bool]
) -> Network | None:
    """A network's lines with about the fewest buses that will do, or None if none are found."""

    def at(buses: float) -> Network:
        return with_room(space, space.staffed(network, buses), space.limits.max_load_factor)

    if will_do(sparsest := at(0.0)):
        return sparsest
    low, high = 0.0, buses_of(network)
    best = next(filter(will_do, map(at, (high, 2 * high))), None)
    for _ in range(HALVINGS if best else 0):
        middle = (low + high) / 2
        if will_do(tried := at(middle)):
            best, high = tried, middle
        else:
            low = middle
    return best
