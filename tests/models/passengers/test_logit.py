import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import transitopt as to
from support import logit_twin
from support.journey_cases import STOPS, loads_of, plain_city, random_routes, random_trips
from support.towns import city_of
from transitopt.models.passengers.logit import PathLogit


def test_a_direct_route_against_a_transfer():
    """The direct path takes 5 + 20 minutes, and the other 2 + 4 + 5 + 3 + 6."""
    city = city_of({"AB": 4, "BC": 6, "AC": 20}, {"AC": 100})
    routes = [to.Route("AC", 10), to.Route("AB", 4), to.Route("BC", 6)]
    journeys = PathLogit()(city, routes)
    direct = 1 / (1 + math.exp(0.2 * 5))

    assert journeys.minutes[0, 2] == pytest.approx(20 + 5 * direct)
    assert journeys.waits[0, 2] == pytest.approx(5)
    assert journeys.transfers[0, 2] == pytest.approx(1 - direct)
    assert journeys.transfer_shares[:, 0, 2] == pytest.approx([direct, 1 - direct, 0])
    assert loads_of(journeys, city.trips)[0] == pytest.approx([100 * direct, 0])


def test_nobody_changes_between_routes_that_both_go_all_the_way():
    city = city_of({"AB": 2, "BC": 2, "CD": 2, "DE": 2}, {"BD": 10})
    journeys = PathLogit(transfer_min=0)(city, ["A-B-C-D-E", "A-B-C-D-E"])

    assert not journeys.transfers.any()
    assert journeys.minutes[1, 3] == pytest.approx(4)
    assert loads_of(journeys, city.trips)[0] == pytest.approx([0, 5, 5, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(("seed", "whole_minutes"), list(product(range(4), (False, True))))
def test_the_arrays_and_loads_match_the_listed_paths(seed, whole_minutes):
    routes = random_routes(seed, whole_minutes)
    trips = random_trips(seed)
    minutes = np.where(np.eye(STOPS), 0, np.inf)
    waits = np.zeros((STOPS, STOPS))
    shares = np.zeros((3, STOPS, STOPS))
    loads = [np.zeros(sum(map(len, route.hop_minutes))) for route in routes]
    for end in range(STOPS):
        for origin, paths in logit_twin.paths_to(routes, end, 2).items():
            costs = np.array([logit_twin.minutes_of(path, 2) for path in paths])
            chances = np.exp(-0.3 * costs) / np.exp(-0.3 * costs).sum()
            minutes[origin, end] = chances @ costs if paths else np.inf
            for path, chance in zip(paths, chances, strict=True):
                shares[len(path) - 1, origin, end] += chance
                visited = {origin}
                for ride in path:
                    assert visited.isdisjoint(ride.stops[1:])
                    visited.update(ride.stops)
                    waits[origin, end] += chance * ride.wait
                    loads[ride.route][ride.segments] += chance * trips[origin, end]
    journeys = PathLogit(scale_per_min=0.3, transfer_min=2)(plain_city(), routes)

    assert shares[2].any()
    assert journeys.minutes == pytest.approx(minutes)
    assert journeys.waits == pytest.approx(waits)
    assert journeys.transfer_shares == pytest.approx(shares)
    assert np.concatenate(loads_of(journeys, trips)) == pytest.approx(np.concatenate(loads))


@pytest.mark.parametrize(("whole_minutes", "transfer_min"), list(product((False, True), (0, 3))))
def test_a_large_scale_gives_the_quickest_path(whole_minutes, transfer_min):
    city = plain_city()
    for seed in range(20):
        routes = random_routes(seed, whole_minutes)
        if seed % 2:
            routes = [replace(route, headway_min=None) for route in routes]
        least = [logit_twin.quickest(routes, origin, transfer_min) for origin in range(STOPS)]
        expected = np.array([[row.get(end, np.inf) for end in range(STOPS)] for row in least])
        journeys = PathLogit(scale_per_min=1e6, transfer_min=transfer_min)(city, routes)

        assert journeys.minutes == pytest.approx(expected, abs=1e-5)
