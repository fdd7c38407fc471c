"""The operators of Xiong et al. (2019), on routes from a depot to the metro."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

from numpy.random import Generator

from transitopt.models.kernels.paths import Path
from transitopt.models.memo import Memo
from transitopt.models.shuttle.community import ANY_STATION, Community
from transitopt.operators import Operators, pick

MOST_REMEMBERED = 50_000
MOST_TRIES = 12
"""Stops that a growing route tries before it heads for a station."""


class Plan(NamedTuple):
    """The genome: any number of routes, as stop indices from the depot to a station."""

    routes: tuple[Path, ...]
    fleet: int | None = None
    """The vehicles to put in service. Left open, it is the number that costs least."""

    def replacing(self, position: int, *routes: Path) -> "Plan":
        """The plan with one route replaced by any number of others."""
        return Plan((*self.routes[:position], *routes, *self.routes[position + 1 :]), self.fleet)


@dataclass
class Limits:
    """Where routes may go, and which stops they must cover."""

    community: Community
    max_km: float
    required: frozenset[int]

    def __post_init__(self) -> None:
        self._insertions: Memo[tuple[Path, int], tuple[float, Path]] = Memo(MOST_REMEMBERED)

    def insertion(self, route: Path, stop: int) -> tuple[float, Path]:
        """The km added by the cheapest detour to a stop, and the new route; `()` if none fits."""
        return self._insertions.get((route, stop), self._cheapest_detour)

    def _cheapest_detour(self, wanted: tuple[Path, int]) -> tuple[float, Path]:
        route, stop = wanted
        community = self.community
        taken = set(route)
        away = community.km_to(stop)
        segments = [community.streets[a][b] for a, b in pairwise(route)]
        room = self.max_km - sum(segments)
        best = (math.inf, route[:0])
        bounds = [
            (away[route[i]] + away[route[i + 1]] - segment, i) for i, segment in enumerate(segments)
        ]
        for at_least, i in sorted(bounds):
            if at_least > room + 1e-9:
                break
            out = community.way(stop, route[i], taken, room + segments[i] - away[route[i + 1]])
            left = room + segments[i] - community.length_km(out)
            if out and (back := community.way(stop, route[i + 1], taken.union(out), left)):
                added = community.length_km(out) + community.length_km(back) - segments[i]
                best = added, route[:i] + out[::-1] + back[1:] + route[i + 2 :]
                room = added - 1e-6
        return best


def published_operators(limits: Limits, shortcut_chance: float = 0.1) -> Operators[Plan]:
    return Operators(
        sampling=partial(generate_network, limits),
        crossovers=[partial(exchange_tails, limits)],
        mutations=[partial(take_shortcut, limits, shortcut_chance)],
        repair=partial(cover_stops, limits),
    )


def generate_network(limits: Limits, rng: Generator) -> Plan:
    """Algorithm 1: lead routes from one uncovered stop to the next until none is left."""
    routes: list[Path] = []
    uncovered = set(limits.required)
    while uncovered:
        route = wander(limits, uncovered, rng)
        if uncovered.isdisjoint(route):
            route = limits.community.shortest_through(pick(sorted(uncovered), rng))
        routes.append(route)
        uncovered.difference_update(route)
    return Plan(tuple(routes))


def wander(limits: Limits, stops: Iterable[int], rng: Generator) -> Path:
    """A route through random ones of `stops`, for as long as a station stays within reach."""
    community = limits.community
    choices = sorted(stops)
    route: Path = (community.depot,)
    ending = community.way(community.depot, ANY_STATION)
    while onward := _onward(limits, route, choices, rng):
        route = route + onward[0][1:]
        ending = onward[1]
    return route + ending[1:]


def _onward(
    limits: Limits, route: Path, stops: list[int], rng: Generator
) -> tuple[Path, Path] | None:
    """The way to a random stop, and from there to a station, within the length limit."""
    community = limits.community
    taken = set(route)
    room = limits.max_km - community.length_km(route)
    away = community.km_to(route[-1])
    home = community.km_to(ANY_STATION)
    near = [stop for stop in stops if stop not in taken and away[stop] + home[stop] <= room]
    for position in rng.permutation(len(near))[:MOST_TRIES]:
        stop = near[position]
        # Lengths are the same both ways, so one table of distances serves all these searches.
        leg = community.way(stop, route[-1], taken, room - home[stop])[::-1]
        left = room - community.length_km(leg)
        if leg and (ending := community.way(stop, ANY_STATION, taken.union(leg), left)):
            return leg, ending
    return None


def exchange_tails(limits: Limits, first: Plan, second: Plan, rng: Generator) -> tuple[Plan, Plan]:
    """Algorithm 3: a route of each parent goes on as the other does."""
    i, j = (pick(range(len(parent.routes)), rng) for parent in (first, second))
    one, other = crossed(limits.community, first.routes[i], second.routes[j], rng)
    return first.replacing(i, one), second.replacing(j, other)


def crossed(community: Community, one: Path, other: Path, rng: Generator) -> tuple[Path, Path]:
    """Two routes cut at a stop that they share, or else anywhere, and joined crosswise."""
    if shared := [stop for stop in one[1:-1] if stop in other[1:-1]]:
        stop = pick(shared, rng)
        i = one.index(stop)
        j = other.index(stop)
    else:
        i = pick(range(1, len(one)), rng)
        j = pick(range(1, len(other)), rng)
    return community.route_along(one[:i] + other[j:]), community.route_along(other[:j] + one[i:])


def take_shortcut(limits: Limits, chance: float, plan: Plan, rng: Generator) -> Plan:
    """Algorithm 4: each roundabout stretch in turn has a `chance` to become the shortest path."""
    community = limits.community
    for _ in plan.routes:
        position = pick(range(len(plan.routes)), rng)
        route = plan.routes[position]
        km = [0.0, *accumulate(community.streets[a][b] for a, b in pairwise(route))]
        for i in range(len(route) - 2):
            shortest = community.km_to(route[i])
            for j in range(i + 2, len(route)):
                if km[j] - km[i] > shortest[route[j]] + 1e-9 and rng.random() < chance:
                    stops = route[:i] + community.way(route[i], route[j]) + route[j + 1 :]
                    return plan.replacing(position, community.route_along(stops))
    return plan


def cover_stops(limits: Limits, plan: Plan, rng: Generator) -> Plan:
    """The repair: put each uncovered stop on a route that has room for it, or on a new one."""
    community = limits.community
    routes = [r if community.is_route(r) else community.route_along(r) for r in plan.routes]
    uncovered = limits.required.difference(*routes)
    while uncovered:
        stop = pick(sorted(uncovered), rng)
        detours = [limits.insertion(route, stop) for route in routes]
        # Short detours are favoured, but chance lets a repeated repair come out differently.
        prices = [(km + 0.1) * (1 + 2 * rng.random()) for km, _ in detours]
        if min(prices, default=math.inf) < math.inf:
            position = prices.index(min(prices))
            routes[position] = detours[position][1]
        else:
            routes.append(community.shortest_through(stop))
        uncovered = uncovered.difference(*routes)
    return Plan(tuple(sorted(set(routes))), plan.fleet)
