import math
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest

import transitopt as to
from support.journey_cases import (
    STOPS,
    loads_of,
    net_arrivals,
    plain_city,
    random_routes,
    random_trips,
    riding_minutes,
    zoned_city,
)
from support.towns import city_of
from transitopt.models.passengers.quickest import QuickestPath


def test_of_equally_quick_paths_the_direct_one_is_loaded():
    city = city_of({"AB": 2, "BC": 3, "AC": 10, "CD": 1}, {"AC": 7, "CB": 2, "AD": 9})
    journeys = QuickestPath()(city, ["A-B", "B-C", "A-C"])

    assert journeys.minutes[0].tolist() == [0, 2, 10, math.inf]
    assert journeys.transfers[0].tolist() == [0, 0, 0, -1]
    assert [load.tolist() for load in loads_of(journeys, city.trips)] == [[0, 0], [0, 2], [7, 0]]
    assert not journeys.has("waits")


def test_riding_past_the_end_of_a_loop_is_a_transfer():
    city = city_of({"AB": 2, "BC": 3, "CA": 4}, {"CB": 10})
    journeys = QuickestPath()(city, [to.Route("ABCA")])

    assert journeys.minutes[2, 1] == 4 + 5 + 2
    assert loads_of(journeys, city.trips)[0].tolist() == [10, 0, 10]


@pytest.mark.parametrize("seed", range(4))
def test_loads_match_dijkstra(seed):
    routes = random_routes(seed)
    trips = random_trips(seed)
    graph = nx.DiGraph()
    expected = {}
    for number, route in enumerate(routes):
        for way, run in enumerate(route.runs):
            calls = [(number, way, position) for position in range(len(run))]
            for stop, call in zip(run, calls, strict=True):
                graph.add_edge(int(stop), call, weight=2)
                graph.add_edge(call, int(stop), weight=0)
            for segment, minutes in zip(pairwise(calls), route.hop_minutes[way], strict=True):
                graph.add_edge(*segment, weight=minutes)
                expected[segment] = 0
    for origin in graph.nodes & range(STOPS):
        paths = nx.single_source_dijkstra_path(graph, origin)
        for destination in paths.keys() & range(STOPS):
            for segment in expected.keys() & pairwise(paths[destination]):
                expected[segment] += trips[origin, destination]
    loads = loads_of(QuickestPath(transfer_min=2)(plain_city(), routes), trips)

    assert np.concatenate(loads) == pytest.approx(list(expected.values()))


@pytest.mark.parametrize(("seed", "transfer_min"), list(product(range(4), (0, 1))))
def test_among_many_ties_no_passenger_or_minute_is_lost(seed, transfer_min):
    routes = random_routes(seed, whole_minutes=True)
    journeys = QuickestPath(transfer_min=transfer_min)(plain_city(), routes)
    served = np.isfinite(journeys.minutes)
    trips = random_trips(seed)
    loads = loads_of(journeys, trips)
    riding = journeys.minutes - transfer_min * journeys.transfers
    made = trips * served

    assert riding_minutes(routes, loads) == pytest.approx(riding[served] @ trips[served])
    assert net_arrivals(routes, loads) == pytest.approx(made.sum(axis=0) - made.sum(axis=1))


def test_zones_take_the_best_two_stops_or_walk():
    city = zoned_city(1, zones=20)
    routes = random_routes(1)
    trips = random_trips(1, 20)
    by_stop = QuickestPath()(plain_city(), routes)
    journeys = QuickestPath()(city, routes)
    per_km = 1.3 * 60 / 4.8

    def walks(zone):
        km = [math.dist(city.zones.xy[zone], xy) for xy in city.xy]
        return [(stop, far * per_km) for stop, far in enumerate(km) if far <= max(0.8, min(km))]

    at_stops = np.zeros((STOPS, STOPS))
    kinds = set()
    for pair in product(range(20), repeat=2):
        km = math.dist(*city.zones.xy[list(pair)])
        options = [(km * per_km, km * per_km, 0, ()) if km <= 2 else (math.inf, 0, -1, ())]
        for (first, access), (last, egress) in product(*map(walks, pair)):
            if first != last and by_stop.transfers[first, last] >= 0:
                whole = access + by_stop.minutes[first, last] + egress
                options += [(whole, access + egress, by_stop.transfers[first, last], (first, last))]
        *expected, stops = min(options)
        found = [journeys.table(name)[pair] for name in ("minutes", "walks", "transfers")]
        assert found == pytest.approx(expected)
        kinds.add((bool(stops), expected[2] >= 0))
        if stops:
            at_stops[stops] += trips[pair]

    assert len(kinds) == 3
    expected_loads = np.concatenate(loads_of(by_stop, at_stops))
    assert np.concatenate(loads_of(journeys, trips)) == pytest.approx(expected_loads)
