"""Small cities for the service problem."""

from itertools import pairwise

import numpy as np

import transitopt as to
from transitopt.models.links import Links
from transitopt.models.zones import Zones


def city_of(minutes, trips, existing=None, **more):
    """Stops named by letters, from two-way link minutes and trips, both keyed like "AB"."""
    stops = sorted({stop for pair in minutes for stop in pair})
    ends = [[stops.index(stop) for stop in pair] for pair in minutes]
    tail, head = np.array([*ends, *(pair[::-1] for pair in ends)]).T
    demand = np.zeros((len(stops), len(stops)))
    for (origin, destination), count in trips.items():
        demand[stops.index(origin), stops.index(destination)] = count
    links = Links(tail, head, np.tile(list(minutes.values()), 2))
    lines = to.RouteSet(existing) if existing else None
    return to.City("letters", stops, links, demand, existing=lines, **more)


def grid_town():
    """Five by five stops 1 km apart, a zone beside each, four bus lines and a railway."""
    xy = np.array([(x, y) for x in range(5) for y in range(5)], float)
    tail, head = np.nonzero(np.abs(xy[:, None] - xy).sum(axis=2) == 1)
    rng = np.random.default_rng(1)
    ids = tuple(f"z{n}" for n in range(25))
    zones = Zones(ids, xy + rng.uniform(-0.4, 0.4, xy.shape), rng.integers(0, 5, (25, 25)))

    def line(name, stops, headway_min, **more):
        runs = to.Route(stops, **more).runs
        timetable = [[2.0 for _ in pairwise(run)] for run in runs]
        return to.Route(stops, headway_min, name=name, hop_minutes=timetable, **more)

    existing = [
        line("west", (0, 1, 2, 3, 4, 9, 14), 12),
        line("zigzag", (0, 5, 6, 11, 12, 17, 18, 23, 24), 20),
        line("ring", (12, 13, 8, 7, 12), 7.77),
        line("south", (10, 15, 20, 21, 22), 30, back=(22, 21, 16, 15, 10)),
        line("rail", (2, 12, 22), 15, mode="rail", fixed=True),
    ]
    links = Links(tail, head, np.full(len(tail), 3.0), np.ones(len(tail)))
    demand, lines = zones.demand_at(xy), to.RouteSet(existing)
    return to.City(
        "grid", range(25), links, demand, xy, zones=zones, existing=lines, default_problem="service"
    )
