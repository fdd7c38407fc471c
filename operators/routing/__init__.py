"""Operators on a fixed number of simple paths, the genome of `routing`.

Most take a `RouteSpace` first; bind it with `functools.partial` to get a plain operator.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from transitopt.models.kernels.paths import Path, oriented
from transitopt.operators.routing.moves import MOVES
from transitopt.operators.routing.surrogates import Surrogates
from transitopt.operators.routing.walk import CONNECTING, Batch
from transitopt.operators.routing.walker import Genome, RouteSpace, deck_of

__all__ = ["Genome", "RouteSpace"]

CONNECTING_MOVES = 400
"""Moves for each stop that the repair may spend on serving and connecting them all."""
LOCAL_MOVES = 30
"""Moves for each route in one local search."""
FITTED_MOVES = 75
"""The same on a surrogate, where the walk must pay for a dearer scoring of its outcome."""


def demand_led_routes(space: RouteSpace, rng: Generator) -> Genome:
    """Routes that are each the fastest path of a random trip. The repair completes them."""
    draws = rng.random(space.routes) * space.cumulative_trips[-1]
    trips = np.searchsorted(space.cumulative_trips, draws, "right").tolist()
    return tuple(space.paths.between(*divmod(trip, len(space.paths.neighbours))) for trip in trips)


def repair(space: RouteSpace, genome: Genome, rng: Generator) -> Genome:
    """Make the routes legal, distinct and of the right number, then connect all stops."""
    walker = space.walker
    repaired = walker.load(genome, rng)
    if repaired < 0:
        return genome
    moves = CONNECTING_MOVES * len(space.streets.link_ticks)
    moved = walker.walk(CONNECTING._replace(moves=moves)).accepted
    return walker.genome if repaired or moved or len(genome) != space.routes else genome


def uniform_routes(first: Genome, second: Genome, rng: Generator) -> tuple[Genome, Genome]:
    """Keep the routes that the parents share, and deal out the others at random."""
    one = dict.fromkeys(map(oriented, first))
    other = dict.fromkeys(map(oriented, second))
    common = [route for route in one if route in other]
    rest = [route for route in (*one, *other) if (route in one) != (route in other)]
    dealt = [rest[place] for place in rng.permutation(len(rest))]
    return (*common, *dealt[::2]), (*common, *dealt[1::2])


def trade_route(first: Genome, second: Genome, rng: Generator) -> tuple[Genome, Genome]:
    """Trade one route for the other parent's route that has most stops in common with it."""
    i = int(rng.integers(len(first)))
    stops = set(first[i])
    j = max(
        range(len(second)), key=lambda j: 2 * len(stops.intersection(second[j])) - len(second[j])
    )
    return (*first[:i], second[j], *first[i + 1 :]), (*second[:j], first[i], *second[j + 1 :])


def covering_routes(first: Genome, second: Genome, rng: Generator) -> tuple[Genome, Genome]:
    """Take from each parent in turn the route with the most new stops, after Mumford (2013)."""
    return _covering(first, second, rng), _covering(second, first, rng)


def single_moves(space: RouteSpace) -> list[Callable[[Genome, Generator], Genome]]:
    """A mutation for each of the annealer's moves, which makes one move that leaves no gap."""
    return [SingleMove(space, move) for move in MOVES]


class SingleMove:
    def __init__(self, space: RouteSpace, move: str) -> None:
        self.space = space
        self.deck = deck_of({move: 1})
        self.__name__ = move

    def __call__(self, genome: Genome, rng: Generator) -> Genome:
        walker = self.space.walker
        if walker.load(genome, rng) < 0:
            return genome
        walker.walk(Batch(200, per_gap=1.0, changes=1), self.deck)
        return walker.genome


def local_search(
    space: RouteSpace,
    passengers: bool,
    operator: bool,
    genome: Genome,
    rng: Generator,
    surrogate: Surrogates | None = None,
) -> Genome:
    """A short, cool walk towards less travel time, less route time, or a random mix of them.

    A run's `surrogate` of a user's objectives takes the place of those two. The less it explains,
    the sooner the walk ends.
    """
    walker = space.walker
    if walker.load(genome, rng) < 0:
        return genome
    now = walker.totals()
    if now.gaps:
        return genome
    weights = None
    moves = changes = LOCAL_MOVES * space.routes
    if surrogate and surrogate.has_news:
        moves = changes = FITTED_MOVES * space.routes
        operator = bool(surrogate.of_route_time)
        passengers = bool(surrogate.of_travel)
        if passengers:
            weights, changes = surrogate.drawn(rng)
    price = 10 ** rng.uniform(-3.5, 1) if passengers and operator else float(operator)
    per_trip_tick = passengers / (now.trip_ticks + 1)
    per_route_tick = price / (now.route_ticks + 1)
    temperature = 10 ** rng.uniform(-4, -2.5) * (passengers + 4 * price) / space.routes
    batch = Batch(moves, per_trip_tick, per_route_tick, 1e9, temperature, margin=temperature)
    walker.walk(batch._replace(changes=changes), weights=weights)
    return walker.genome


def local_searches(
    space: RouteSpace, passengers: bool, operator: bool
) -> list[Callable[[Genome, Generator], Genome]]:
    """Local search, as often as all single moves together."""
    return [partial(local_search, space, passengers, operator)] * len(MOVES)


def _covering(first: Genome, second: Genome, rng: Generator) -> Genome:
    pools = [
        [parent[place] for place in rng.permutation(len(parent))] for parent in (first, second)
    ]
    child: list[Path] = []
    served: set[int] = set()
    stops = len(set().union(*first, *second))
    while len(child) < len(first) and (pool := pools[len(child) % 2]):
        candidates = range(len(pool) if child and len(served) < stops else 1)
        improved_places = [
            len(set(pool[place]) - served) / len(pool[place]) for place in candidates
        ]
        # A route of nothing but new stops would not meet the others.
        child.append(pool.pop(int(np.argmax(np.mod(improved_places, 1)))))
        served.update(child[-1])
    return tuple(child)
