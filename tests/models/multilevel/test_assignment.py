"""The frequency-share assignment and the trip look-up, against published figures and a twin."""

from collections import Counter
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest
from pytest import approx

import transitopt as to
from support.traffic_town import town
from transitopt.datasets.bundled.zhaoyuan import PUBLISHED_LINES
from transitopt.models.kernels.runs import pack
from transitopt.models.multilevel.frequency_share import assign
from transitopt.problems.multilevel import Multilevel

BAAJ = ["10-13", "10-11-12", "10-14", "1-2-3-6-8-10", "9-15-7-10", "5-4-6-8-10", "1-2-4-5"]


def test_baaj_and_mahmassanis_lines_score_as_in_table_6(mandl):
    metrics = Multilevel(mandl, routes=7).score(BAAJ).metrics
    assert [round(metrics[name], 2) for name in ("d0", "d1", "d2", "dun")] == [80.99, 19.01, 0, 0]
    assert metrics["total_travel_time"] == approx(217_954, rel=0.005)
    assert metrics["total_route_time"] == 106


def test_table_8_is_direct_for_81_79_percent_and_overloaded():
    city = to.load("zhaoyuan")
    design = Multilevel(city).score(PUBLISHED_LINES)
    assert city.demand.sum() == 209_563
    assert round(design.metrics["d0"], 2) == 81.79
    assert design.violations.keys() == {"overload"}
    assert "limit of 15 an hour (max_per_hour) cannot carry the demand" in design.notes[0]


def test_direct_lines_share_by_frequency_unless_they_are_too_slow():
    """Lines of 6, 9 and 12 minutes. The first two come 4 + 2 times an hour: a wait of 5."""
    city = town({"AB": 2, "AC": 1, "BC": 2, "AD": 2, "BD": 2}, {"AB": 90})
    lines = {"AB": 15, "ACB": 30, "ADB": 1}
    design = Multilevel(city).score([to.Route(tuple(s), headway) for s, headway in lines.items()])
    assert [line["loads"][0] for line in design.details["lines"]] == [[60], [30, 30], [0, 0]]
    assert design.metrics["total_travel_time"] == approx(60 * 6 + 30 * 9 + 90 * 5)


def plain_assignment(city, routes, per_hour):
    """Loads by route and hop, minutes waited, and trips by transfers, one trip at a time."""
    rides = {stop: [] for stop in city.stops}
    for line, route in enumerate(routes):
        for run in route.runs:
            for i, j in combinations(range(len(run)), 2):
                hops = list(pairwise(run[i : j + 1]))
                links = [city.links.index[city.index[a], city.index[b]] for a, b in hops]
                rides[run[i]].append(((line, run), hops, city.links.minutes[links].sum()))

    @cache
    def least(stop, goal, legs):
        if not legs:
            return -5 if stop == goal else np.inf
        onward = (t + 5 + least(hops[-1][1], goal, legs - 1) for _, hops, t in rides[stop])
        return min(onward, default=np.inf)

    def travel(stop, goal, legs, trips):
        best = {}
        for run, hops, minutes in rides[stop]:
            way = round(minutes + 5 + least(hops[-1][1], goal, legs - 1), 9), len(hops), hops
            best[run] = min(way, best.get(run, way))
        limit = (1.5 if legs == 1 else 1.1) * least(stop, goal, legs) + 1e-9
        taken = {run: hops for run, (minutes, _, hops) in best.items() if minutes <= limit}
        combined = sum(per_hour[line] for line, _ in taken)
        waited = trips * 30 / combined
        for (line, _), hops in taken.items():
            riders = trips * per_hour[line] / combined
            loads.update({(line, hop): riders for hop in hops})
            waited += travel(hops[-1][1], goal, legs - 1, riders) if legs > 1 else 0
        return waited

    loads, waiting, counts = Counter(), 0, [0] * 4
    for a, b in np.argwhere(city.trips):
        ends = city.stops[a], city.stops[b]
        legs = next((n for n in (1, 2, 3) if least(*ends, n) < np.inf), 4)
        counts[legs - 1] += city.trips[a, b]
        waiting += travel(*ends, legs, city.trips[a, b]) if legs < 4 else 0
    return loads, waiting, counts


@pytest.mark.parametrize("seed", range(8))
def test_the_kernel_agrees_with_a_plain_twin_at_its_fixed_point(seed):
    city = to.synthetic_city(16, seed)
    problem = Multilevel(city, routes=4 + seed)
    routes = problem.decode(problem.operators.sampling(np.random.default_rng(seed)))
    ones = np.ones(len(routes))
    riders = assign(pack(city, routes), city.trips, 50 * ones, ones, np.inf * ones)
    loads, waiting, counts = plain_assignment(city, routes, riders.per_hour)

    calls = [
        (line, hop)
        for line, route in enumerate(routes)
        for run in route.runs
        for hop in pairwise((None, *run))
    ]
    assert riders.load == approx([loads[call] for call in calls], abs=1e-6)
    assert (riders.waiting_min, *riders.trips_by_transfers) == approx((waiting, *counts))
    assert riders.per_hour == approx(np.maximum(riders.peak_load / 50, 1), rel=0.002)


def test_the_look_up_gives_the_best_two_ways_with_transfers_marked(mandl):
    ways = Multilevel(mandl, routes=7).itineraries(BAAJ, 1, 10)
    assert [(str(way), way.minutes) for way in ways] == [
        ("1-2-3-6-8-10", 8 + 2 + 3 + 2 + 8),
        ("1-2-4-T-4-6-8-10", 8 + 3 + 5 + 4 + 2 + 8),
    ]
    assert Multilevel(mandl).itineraries(BAAJ[:3], 1, 10) == []
    with pytest.raises(to.InputError, match='unknown stop "99"'):
        Multilevel(mandl).itineraries(BAAJ, 1, 99)
