from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support import strategy_twin
from support.towns import city_of, grid_town
from transitopt.models.service.market import Travellers, TravelMarket
from transitopt.models.service.model import Operation, ServiceModel
from transitopt.models.zones import Zones


def one_way(stops, minutes, headway_min):
    return to.Route(tuple(stops), headway_min, back=(), hop_minutes=[minutes])


def test_spiess_and_florians_four_lines():
    """The paper's time, and its flows: 1/2 on lines 1 and 2, then 1/12 on 3 and 5/12 on 4."""
    lines = [
        one_way("AB", [25], 12),
        one_way("AXY", [7, 6], 12),
        one_way("XYB", [4, 4], 30),
        one_way("YB", [10], 6),
    ]
    city = city_of({"AB": 25, "AX": 7, "XY": 6, "YB": 10}, {"AB": 120}, lines)
    today = to.problems.Service(city, frequencies_only=True, transfer_min=0).baseline()

    assert today.metrics["average_travel_time"] == pytest.approx(27.75)
    assert today.details["route_boardings"] == pytest.approx([60, 60, 10, 50])
    assert today.details["link_loads"] == pytest.approx([60, 60, 60, 60, 0, 0, 0, 0])
    assert today.metrics["wait_min"] == pytest.approx(3 + 2.5 / 2)
    assert today.metrics["ride_min"] == pytest.approx(23.5)


def test_a_passenger_stays_aboard_past_the_end_of_a_loop():
    city = city_of({"AB": 2, "BC": 3, "CA": 4}, {"CB": 10}, [to.Route("ABCA", 20)])
    today = to.problems.Service(city).baseline()

    assert today.metrics["average_travel_time"] == pytest.approx(10 + 4 + 2)
    assert today.details["link_loads"] == pytest.approx([10, 0, 10, 0, 0, 0])
    assert today.details["route_boardings"] == [10]


def random_lines(rng):
    for kind in ("two-way", "two-way", "two-way", "one-way", "loop"):
        stops = rng.choice(25, rng.integers(3, 8), replace=False).tolist()
        route = to.Route(
            stops + stops[:1] * (kind == "loop"), back=() if kind == "one-way" else None
        )
        minutes = [rng.uniform(1, 6, len(run) - 1) for run in route.runs]
        yield replace(route, headway_min=rng.uniform(3, 30), hop_minutes=minutes)


@pytest.mark.parametrize("seed", range(4))
def test_costs_and_flows_match_the_plain_algorithm(seed):
    """With 40 zones, destinations fill one block and part of another."""
    rng = np.random.default_rng(seed)
    town = grid_town()
    zones = Zones(tuple(range(40)), rng.uniform(0, 4, (40, 2)), rng.uniform(0, 5, (40, 40)))
    city = replace(town, xy=town.xy + rng.uniform(-0.4, 0.4, (25, 2)), zones=zones)
    weights = {"walk_weight": 1.7, "wait_weight": 2.1, "transfer_min": 1 + seed}
    given = Operation(
        frequencies_only=True, transfer_km=0.7, max_walk_km=0.6, unserved_min=999, **weights
    )
    routes = to.RouteSet(random_lines(rng))
    ours = ServiceModel(city, given).appraise(routes)

    edges, flows = strategy_twin.graph(city, routes, given), Counter()
    costs = ours.market.trips.matrix(ours.costs)
    for end in range(40):
        trips = {("from", zone): zones.demand[zone, end] for zone in range(40)}
        cost, loaded = strategy_twin.assign(edges, ("to", end), trips)
        flows.update(loaded)
        assert costs[:, end] == pytest.approx([min(cost[origin], 999) for origin in trips], 1e-5)
    expected = [
        flows[number, run[k - 1], run[k]] if k else 0
        for number, route in enumerate(routes)
        for run in route.runs
        for k in range(len(run))
    ]
    assert sum(expected) > 1000
    assert ours.flows.aboard == pytest.approx(expected, rel=0.01, abs=0.01)


def test_a_sample_keeps_every_trip_and_varies_its_destinations():
    market, rng = TravelMarket(grid_town(), Travellers()), np.random.default_rng(1)
    samples = [market.sample(6, rng) for _ in range(60)]

    assert all(len(sample.ends) == 6 for sample in samples)
    assert samples[0].count.sum(axis=(0, 2)) == pytest.approx(market.demand.sum(axis=1))
    assert {int(end) for sample in samples for end in sample.ends} == set(range(25))
