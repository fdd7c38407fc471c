import math
from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support.journey_cases import loads_of, plain_city, random_routes, random_trips
from support.towns import city_of
from transitopt.models.kernels.runs import pack
from transitopt.models.shuttle.community import Community
from transitopt.models.shuttle.frequencies import FrequencyRules, FrequencyTask
from transitopt.models.shuttle.logit_assignment import assign
from transitopt.models.shuttle.skims import counted_trips, shuttle_journeys

METRO_MIN = np.array([[0, 3.0], [3.0, 0]])


def test_two_routes_to_two_stations():
    """From A to M it is 4 minutes on one route, or 6 to N and 3 by metro on the other."""
    city = city_of({"AM": 4, "AN": 6, "AB": 1}, {"AM": 10, "NA": 5, "AB": 7, "MN": 2, "BM": 1})
    community = Community(city, "A", ["M", "N"])
    runs = pack(city, to.RouteSet(["A-M", "A-N"]))
    journeys = shuttle_journeys(community, runs, METRO_MIN, 0.2, np.array([5.0, 1.0]))
    direct = 1 / (1 + math.exp(-0.2 * 5))
    expected = direct * (4 + 5) + (1 - direct) * (9 + 1)

    assert journeys.minutes[0, :3] == pytest.approx([0, math.inf, expected])
    assert journeys.minutes[2] == pytest.approx([expected, math.inf, 0, math.inf])
    assert journeys.waits[0, 2] == pytest.approx(1 + 4 * direct)
    assert loads_of(journeys, city.trips)[0][0] == pytest.approx(10 * direct)
    assert counted_trips(community).tolist() == [[0, 0, 10, 0], [0, 0, 1, 0], [0] * 4, [5, 0, 0, 0]]


@pytest.mark.parametrize("seed", range(3))
def test_the_minutes_add_up_to_the_models_riding_and_waiting(seed):
    city = replace(plain_city(), demand=random_trips(seed))
    community = Community(city, "0", ["7", "3"])
    routes = random_routes(seed)
    runs = pack(city, routes)
    headways = np.array([route.headway_min for route in routes])
    riders = assign(runs, community.stations, community.trips, METRO_MIN, 0.3)
    rules = FrequencyRules(wait_cost_per_hour=60, wait_share=0.4)
    task = FrequencyTask.from_runs(runs, riders.boardings, riders.loads, rules)
    waiting_min = task.costs(headways, np.ones(len(routes), int)).waiting
    journeys = shuttle_journeys(community, runs, METRO_MIN, 0.3, 0.4 * headways)
    trips = counted_trips(community)
    served = np.isfinite(journeys.minutes)

    assert (journeys.waits * trips).sum() == pytest.approx(waiting_min)
    assert journeys.minutes[served] @ trips[served] == pytest.approx(
        riders.riding_min + waiting_min
    )
    assert trips[~served].sum() == pytest.approx(riders.unserved.sum())
