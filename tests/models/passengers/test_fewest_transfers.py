import numpy as np
import pytest

import transitopt as to
from support.journey_cases import STOPS, loads_of, plain_city, random_routes, random_trips
from support.towns import city_of
from transitopt.models.kernels.runs import pack
from transitopt.models.multilevel.frequency_share import assign
from transitopt.models.passengers.fewest_transfers import FewestTransfers


def test_two_routes_share_by_frequency_and_a_slow_third_is_left():
    """Six and three buses an hour take 10 and 13 minutes to B, and the third route 16."""
    links = {"AB": 10, "AX": 6, "XB": 7, "AY": 8, "YB": 8, "BC": 4}
    city = city_of(links, {"AB": 90})
    routes = ["A-B", to.Route("AXB", 20), to.Route("AYB", 2), to.Route("BC", 12)]
    journeys = FewestTransfers()(city, routes)

    assert journeys.minutes[0, 1] == pytest.approx(30 / 9 + 11)
    assert [load[0] for load in loads_of(journeys, city.trips)] == pytest.approx([60, 30, 0, 0])
    assert journeys.minutes[2, 0] == pytest.approx(6 + 4 + 5 + 30 / 9 + 11)
    assert journeys.waits[2, 0] == pytest.approx(6 + 30 / 9)
    assert journeys.transfers[2, 0] == 1


def test_a_third_transfer_is_no_path():
    city = city_of({"AB": 1, "BC": 1, "CD": 1, "DE": 1}, {"AE": 1})
    journeys = FewestTransfers(headway_min=4)(city, ["A-B", "B-C", "C-D", "D-E"])

    assert journeys.transfers[0].tolist() == [0, 0, 1, 2, -1]
    assert journeys.minutes[0].tolist() == [0, 3, 11, 19, np.inf]


@pytest.mark.parametrize("seed", range(4))
def test_the_arrays_add_up_to_the_assignment(seed):
    city = plain_city()
    routes = random_routes(seed, whole_minutes=seed > 1)
    trips = random_trips(seed) * (random_trips(seed + 1) > 4) * (1 - np.eye(STOPS))
    per_hour = np.array([60 / route.headway_min for route in routes])
    runs = pack(city, routes)
    riders = assign(runs, trips, np.ones(len(routes)), per_hour, per_hour, 3.0)
    journeys = FewestTransfers(transfer_min=3)(city, routes)
    served = journeys.transfers >= 0
    total = riders.riding_min + riders.waiting_min + 3 * riders.transfers

    assert journeys.minutes[served] @ trips[served] == pytest.approx(total)
    assert (journeys.waits * trips).sum() == pytest.approx(riders.waiting_min)
    assert trips[~served].sum() == pytest.approx(riders.trips_by_transfers[3])
    assert [load.max() for load in loads_of(journeys, trips)] == pytest.approx(riders.peak_load)
