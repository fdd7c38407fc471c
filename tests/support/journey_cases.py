"""Small networks with every kind of route, and checks that hold for any passenger model."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

import transitopt as to
from support.towns import grid_town
from transitopt.models.zones import Zones

STOPS = 12


def plain_city():
    """Twelve stops, 0 to 11, for routes that bring their own times."""
    town = grid_town()
    inside = (town.links.tail < STOPS) & (town.links.head < STOPS)
    links = type(town.links)(*(getattr(town.links, n)[inside] for n in ("tail", "head", "minutes")))
    return to.City("plain", range(STOPS), links, np.ones((STOPS, STOPS)), town.xy[:STOPS])


def zoned_city(seed, zones=40):
    """The same stops, shifted, among zones of which some are remote and some attract nobody."""
    rng = np.random.default_rng(seed)
    city = plain_city()
    demand = rng.uniform(0, 5, (zones, zones))
    demand[:, ::7] = 0
    np.fill_diagonal(demand, 0)
    places = Zones(tuple(range(zones)), rng.uniform(-1, 4.5, (zones, 2)), demand)
    return replace(city, xy=city.xy + rng.uniform(-0.4, 0.4, (STOPS, 2)), zones=places)


def random_routes(seed, whole_minutes=False):
    """Two-way and one-way routes, a loop, one with its own way back and one that crosses itself.

    Stop 11 has no route. Whole minutes, of which some are 0, make many paths equally quick.
    """
    rng = np.random.default_rng(seed)

    def stops():
        return rng.choice(STOPS - 1, rng.integers(3, 6), replace=False).tolist()

    def timed(route):
        sizes = [len(run) - 1 for run in route.runs]
        if whole_minutes:
            minutes = [rng.integers(0, 4, size).astype(float) for size in sizes]
            return replace(route, headway_min=2.0 * rng.integers(1, 4), hop_minutes=minutes)
        minutes = [rng.uniform(1, 6, size) for size in sizes]
        return replace(route, headway_min=rng.uniform(3, 20), hop_minutes=minutes)

    trunk = stops()
    loop = stops()
    out = stops()
    crossing = stops()
    routes = [
        to.Route(trunk),
        to.Route([*trunk[:3], *(stop for stop in stops()[:2] if stop not in trunk)]),
        to.Route(stops(), back=()),
        to.Route([*loop, loop[0]]),
        to.Route(out, back=[out[-1], *(stop for stop in stops() if stop not in out), out[0]]),
        to.Route([*crossing, crossing[0], crossing[2]], back=()),
    ]
    return to.RouteSet(map(timed, routes))


def random_trips(seed, places=STOPS):
    return np.random.default_rng(seed).uniform(0, 9, (places, places))


def loads_of(journeys, trips):
    return journeys.replaced(trips=trips).loads


def riding_minutes(routes, loads):
    """The passenger-minutes aboard."""
    pairs = zip(routes, loads, strict=True)
    return sum(np.concatenate(route.hop_minutes) @ load for route, load in pairs)


def net_arrivals(routes, loads):
    """At each stop, the passengers who arrive aboard less those who leave aboard."""
    net = np.zeros(STOPS)
    for route, load in zip(routes, loads, strict=True):
        segments = [segment for run in route.runs for segment in pairwise(run)]
        for (tail, head), passengers in zip(segments, load, strict=True):
            net[int(tail)] -= passengers
            net[int(head)] += passengers
    return net
