"""Mutations beyond the published one, which can only shorten a route. Each needs the repair."""

from collections.abc import Callable

from numpy.random import Generator

from transitopt.operators import pick
from transitopt.operators.shuttle.published import Limits, Plan, crossed


def reroute(limits: Limits, plan: Plan, rng: Generator) -> Plan:
    """Leave a route for a few random links, and rejoin it further on."""
    community = limits.community
    position = pick(range(len(plan.routes)), rng)
    route = plan.routes[position]
    leave = pick(range(1, len(route)), rng)
    rejoin = min(leave + pick(range(6), rng), len(route) - 1)
    stops = list(route[:leave])
    tail = route[rejoin:]
    for _ in range(pick(range(1, 5), rng)):
        if free := [s for s in community.streets[stops[-1]] if s not in stops and s not in tail]:
            stops.append(pick(free, rng))
    stops += community.way(stops[-1], tail[0], {*stops, *tail}, limits.max_km)[1:]
    return plan.replacing(position, community.route_along((*stops, *tail)))


def change_station(limits: Limits, plan: Plan, rng: Generator) -> Plan:
    """End a route at another station, from somewhere in its second half."""
    community = limits.community
    position = pick(range(len(plan.routes)), rng)
    route = plan.routes[position]
    kept = route[: pick(range(len(route) // 2, len(route)), rng) + 1]
    room = limits.max_km - community.length_km(kept)
    near = [end for end in community.ends if community.km_to(end)[kept[-1]] <= room]
    station = pick(near or community.ends, rng)
    stops = kept + community.way(kept[-1], station, set(kept), room)[1:]
    return plan.replacing(position, community.route_along((*stops, station)))


def swap_tails(limits: Limits, plan: Plan, rng: Generator) -> Plan:
    """Cross two routes of the same plan, which keeps nearly every stop covered."""
    if len(plan.routes) < 2:
        return plan
    i, j = rng.permutation(len(plan.routes))[:2]
    one, other = crossed(limits.community, plan.routes[i], plan.routes[j], rng)
    return plan.replacing(i, one).replacing(j, other)


def add_or_drop_route(limits: Limits, plan: Plan, rng: Generator) -> Plan:
    """Drop a route, replace it by the shortest through one of its stops, or split it in two."""
    community = limits.community
    position = pick(range(len(plan.routes)), rng)
    served = [stop for stop in plan.routes[position] if stop in limits.required]
    served = served or sorted(limits.required)
    new = [community.shortest_through(pick(served, rng)) for _ in range(pick(range(3), rng))]
    return plan.replacing(position, *new)


def resize_fleet(
    in_service: Callable[[Plan], int], most: int | None, plan: Plan, rng: Generator
) -> Plan:
    """Put a few more or fewer vehicles in service."""
    fleet = in_service(plan)
    step = int(rng.geometric(min(0.6, 8 / fleet)))
    grow = fleet <= len(plan.routes) or (fleet < (most or fleet + 1) and rng.random() < 0.5)
    resized = max(fleet + step if grow else fleet - step, 1)
    return Plan(plan.routes, resized if most is None else min(resized, most))
