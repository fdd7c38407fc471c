"""A lower bound on the total route time of any design.

The routes' links hold a spanning tree. Let each link charge a part of its minutes to that tree, and
the rest to every route along it: the cheapest tree and the cheapest distinct routes then bound the
total (Lagrangian relaxation). The parts are found by gradient steps.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.graphs import minimum_spanning_tree
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.paths import Path, Paths

VISITS_PER_SECOND, VISITS_PER_ROUND = 4e7, 20_000
"""Work is counted in stops visited, and a round as some more, so that a bound repeats."""
MOST_ROUNDS = 20_000
STRIDE = 0.1, 0.0005
"""At the start and the end, as shares of a link's minutes."""


def least_route_min(
    paths: Paths,
    needed: Flags,
    routes: int,
    stops: tuple[int, int],
    fixed: Sequence[Path],
    seconds: float,
) -> float:
    """For so many `routes` of from and up to so many `stops`, beside the `fixed` ones."""
    graph = paths.graph
    size = len(needed)
    tail = np.repeat(np.arange(size), paths.degree)
    head = graph.indices
    ends, link = np.unique(np.sort([tail, head], axis=0), axis=1, return_inverse=True)
    minutes = np.full(ends.shape[1], np.inf)
    np.minimum.at(minutes, link, graph.data)
    driven = {tuple(sorted(segment)) for path in fixed for segment in pairwise(path)}
    most = minutes * needed[ends[0]] * [tuple(segment) not in driven for segment in ends.T.tolist()]
    network = graph.indptr, head, link, needed
    best = float(most @ _tree(ends, most, size))
    share = np.full(len(most), 0.1)
    drift, spread = np.zeros((2, len(most)))
    spent = 0
    allowed = int(seconds * VISITS_PER_SECOND)
    while routes and spent < allowed:
        charged = share * most
        in_tree = _tree(ends, charged, size)
        cost, uses, visits = _cheapest(*network, minutes - charged, routes, *stops, allowed - spent)
        if not np.isfinite(cost):
            break
        best = max(best, float(charged @ in_tree) + cost)
        spent += max(visits + VISITS_PER_ROUND + 10 * len(most), allowed // MOST_ROUNDS)
        slope = in_tree - uses
        drift = 0.8 * drift + 0.2 * slope
        spread = 0.99 * spread + 0.01 * slope**2
        stride = STRIDE[0] * (STRIDE[1] / STRIDE[0]) ** (spent / allowed)
        share = np.clip(share + stride * drift / (np.sqrt(spread) + 0.3), 0, 1)
    best += sum(min(_minutes(paths, path), _minutes(paths, path[::-1])) for path in fixed)
    return float(np.ceil(best - 1e-6) if (graph.data % 1 == 0).all() else best)


def _minutes(paths: Paths, path: Path) -> float:
    return float(sum(paths.graph[segment] for segment in pairwise(path)))


def _tree(ends: Ints, costs: Floats, size: int) -> Ints:
    """1 for the links of a cheapest spanning forest. SciPy is given ranks, since it drops zeros."""
    order = np.argsort(costs, kind="stable")
    ranks = csr_array((np.arange(1.0, len(order) + 1), ends[:, order]), shape=(size, size))
    return np.bincount(order[minimum_spanning_tree(ranks).data.astype(int) - 1], None, len(order))


@njit(cache=True, nogil=True)
def _cheapest(
    start: Ints,
    head: Ints,
    link: Ints,
    needed: Flags,
    costs: Floats,
    routes: int,
    min_stops: int,
    max_stops: int,
    most_visits: int,
) -> tuple[float, Floats, int]:
    """The cost of the cheapest distinct paths and each link's uses; infinite if work runs out."""
    to_go = np.zeros((min_stops, len(head)))  # After a segment, for so many more without a U-turn.
    for segments in range(1, min_stops):
        for stop in range(len(needed)):
            for segment in range(start[stop], start[stop + 1]):
                to_go[segments, segment] = np.inf
                for turn in range(start[head[segment]], start[head[segment] + 1]):
                    if head[turn] != stop:
                        further = costs[link[turn]] + to_go[segments - 1, turn]
                        to_go[segments, segment] = min(to_go[segments, segment], further)
    kept = np.full((routes, max_stops), -1)
    kept_cost = np.full(routes, np.inf)
    path = np.zeros(max_stops, np.int64)
    tried = np.zeros(max_stops, np.int64)
    so_far = np.zeros(max_stops)
    on_path = np.zeros(len(needed), np.bool_)
    dearest = 0
    visits = 0
    for origin in range(len(needed)):
        depth, path[0], tried[0] = 0 if needed[origin] else -1, origin, start[origin]
        while depth >= 0 and visits < most_visits:
            stop = path[depth]
            segment = tried[depth]
            on_path[stop] = segment < start[stop + 1] and depth + 1 < max_stops
            if not on_path[stop]:
                depth -= 1
                continue
            tried[depth], visits, cost = (
                segment + 1,
                visits + 1,
                so_far[depth] + costs[link[segment]],
            )
            least = cost + to_go[max(min_stops - depth - 2, 0), segment]
            if on_path[head[segment]] or not least < kept_cost[dearest]:
                continue
            depth += 1
            path[depth], tried[depth], so_far[depth] = head[segment], start[head[segment]], cost
            if depth + 1 >= min_stops and origin < head[segment]:
                kept_cost[dearest] = cost
                for call in range(max_stops):
                    kept[dearest, call] = link[tried[call] - 1] if call < depth else -1
                dearest = int(kept_cost.argmax())
    uses = np.zeros(len(costs))
    for used in kept.ravel():
        uses[used] += used >= 0
    return kept_cost.sum() if visits < most_visits else np.inf, uses, visits
