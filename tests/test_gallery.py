"""Each design of the gallery beats, on its own objective, the design that ignores its variant.

The scripts run as they stand. Their figures are worked out again here by the plain twins, and a
win must have a margin, so that chance or a start from the rival cannot account for it.
"""

import re
import runpy
from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy.stats import mannwhitneyu

import transitopt as to
from support import ROOT, logit_twin, strategy_twin
from support.routing_twin import twin_scores

TIME = "average_travel_time"


@pytest.fixture
def script(request, tmp_path, monkeypatch):
    """The variables of the script that the test is named after, once it has drawn its picture."""
    name = request.node.name.replace("test_", "gallery_", 1)
    monkeypatch.chdir(tmp_path)
    variables = runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert imread(tmp_path / "out" / f"{name}.png").std() > 0
    return SimpleNamespace(**variables)


def timed(city, routes):
    """The routes, with the minutes of their segments as the twins need them."""
    streets = city.to_networkx()

    def minutes(run):
        return tuple(streets[tail][head]["travel_time"] for tail, head in pairwise(run))

    return [replace(route, hop_minutes=tuple(map(minutes, route.runs))) for route in routes]


def street_minutes(city):
    lengths = dict(nx.all_pairs_dijkstra_path_length(city.to_networkx(), weight="travel_time"))
    return np.array([[lengths[start][end] for end in city.stops] for start in city.stops])


def bus_minutes(city, routes):
    """The least minutes between all stops, with five for each transfer."""
    rides = np.full(city.trips.shape, np.inf)
    for route in timed(city, routes):
        for run, minutes in zip(route.runs, route.hop_minutes, strict=True):
            for on, off in combinations(range(len(run)), 2):
                pair = city.index[run[on]], city.index[run[off]]
                rides[pair] = min(rides[pair], sum(minutes[on:off]) + 5)
    for via in range(len(rides)):
        rides = np.minimum(rides, rides[:, [via]] + rides[via])
    np.fill_diagonal(rides, 5)
    return rides - 5


def mean_minutes(city, design):
    return twin_scores(city, design.routes, transfer_min=5)[TIME]


def assert_wins(winner, rival, metric, twin, margin):
    """Both are feasible and scored as the twin does, and the winner is lower by that share."""
    assert winner.feasible and rival.feasible
    figures = twin(winner), twin(rival)
    assert (winner.metrics[metric], rival.metrics[metric]) == pytest.approx(figures, rel=1e-4)
    assert figures[0] < (1 - margin) * figures[1]


def test_frequencies_and_capacity(script, mandl):
    at_stops = SimpleNamespace(stops=mandl.stops, xy=mandl.xy, zones=SimpleNamespace(xy=mandl.xy))
    no_walks = {"access_km": 0, "transfer_km": 0, "max_walk_km": 0}
    given = to.problems.Service(mandl, wait_weight=2).parameters.model_copy(update=no_walks)

    def perceived_minutes(design):
        routes = timed(mandl, design.routes)
        edges = strategy_twin.graph(at_stops, routes, given)
        total, loads = 0, Counter()
        for end, column in enumerate(mandl.trips.T):
            trips = {("from", start): count for start, count in enumerate(column) if count}
            costs, flows = strategy_twin.assign(edges, ("to", end), trips)
            total += sum(count * costs[start] for start, count in trips.items())
            loads.update({hop: flow for hop, flow in flows.items() if hop})
        aboard = [flow / 10 * routes[hop[0]].headway_min / 60 for hop, flow in loads.items()]
        buses = [1.1 * sum(map(sum, route.hop_minutes)) / route.headway_min for route in routes]
        assert max(aboard) <= 40.01 and sum(buses) <= 14.001
        return total / mandl.trips.sum()

    assert_wins(script.together, script.in_turn, TIME, perceived_minutes, margin=0.03)


def test_logit_route_choice(script, mandl):
    def logit_minutes(design):
        routes, total = timed(mandl, design.routes), 0
        for end, column in zip(mandl.stops, mandl.trips.T, strict=True):
            for start, paths in logit_twin.paths_to(routes, int(end), transfer_min=5).items():
                if trips := column[mandl.index[str(start)]]:
                    minutes = np.array([logit_twin.minutes_of(path, 5) for path in paths])
                    total += trips * np.average(minutes, weights=np.exp(-0.2 * minutes))
        return total / mandl.trips.sum()

    assert mean_minutes(mandl, script.for_quickest) < 10.19  # The proven optimum is 10.18.
    assert_wins(script.for_logit, script.for_quickest, TIME, logit_minutes, margin=0.03)


def test_mode_choice(script, mandl):
    by_car = 0.7 * street_minutes(mandl)
    by_car[:, mandl.index["10"]] += 10

    def riders(design):
        odds_of_car = np.exp(0.3 * (bus_minutes(mandl, design.routes) + 5 - by_car))
        return (mandl.trips / (1 + odds_of_car)).sum()

    # More riders are better, so the design that ignores the car must be the lower one.
    assert_wins(script.for_captives, script.for_choosers, "riders", riders, margin=0.02)


def test_worst_case_and_cvar(script, mandl):
    def delays(design):
        lost = bus_minutes(mandl, design.routes) - street_minutes(mandl)
        return sorted((lost * trips).sum() / trips.sum() for trips in script.futures.values())

    assert_wins(script.for_worst, script.for_mean, "delay", lambda d: delays(d)[-1], margin=0.05)
    rival = script.cvar.score(script.for_mean.routes)
    assert_wins(script.for_cvar, rival, "delay", lambda d: np.mean(delays(d)[-2:]), margin=0.05)


def test_peak_and_off_peak(script):
    def over_the_day(design):
        return (mean_minutes(script.peak, design) + mean_minutes(script.off_peak, design)) / 2

    assert script.peak.trips.sum() == pytest.approx(script.off_peak.trips.sum())
    for rival in script.for_peak, script.for_off_peak:
        assert_wins(script.for_day, rival, TIME, over_the_day, margin=0.02)


def test_equity(script, mandl):
    def worst_delay(design):
        lost = bus_minutes(mandl, design.routes) - street_minutes(mandl)
        origins = zip(lost, mandl.trips, strict=True)
        return max(np.average(row, weights=trips) for row, trips in origins if trips.any())

    assert_wins(script.equitable, script.efficient, "worst_delay", worst_delay, margin=0.2)
    assert mean_minutes(mandl, script.efficient) < mean_minutes(mandl, script.equitable)


def test_vehicle_sizes(script, mandl):
    def cost(design, sizes=None):
        loads = to.problems.Routing(mandl, routes=4).score(list(design.routes)).journeys.loads
        places = np.array(sizes or design.variables["places"])
        per_hour = np.maximum([max(load) / 5 for load in loads] / places, 6)
        hours = [sum(map(sum, route.hop_minutes)) / 60 for route in timed(mandl, design.routes)]
        return (per_hour * hours * np.where(places == 25, 40, 70)).sum()

    assert_wins(script.mixed, script.one_size, "cost", cost, margin=0.05)
    assert mean_minutes(mandl, script.mixed) <= 11.5 + 1e-6
    # The win is the sizes', and not only that of a longer search for routes.
    assert all(cost(script.mixed) < cost(script.mixed, [places] * 4) for places in (25, 70))


def test_chargers(script, mandl):
    def cost(design):
        has_charger = dict(zip(mandl.stops, design.variables["charger"], strict=True))
        assert all(has_charger[r.stops[0]] or has_charger[r.stops[-1]] for r in design.routes)
        return mean_minutes(mandl, design) + 0.5 * sum(has_charger.values())

    assert mean_minutes(mandl, script.in_turn) < 10.19  # The proven optimum is 10.18.
    assert_wins(script.together, script.in_turn, "cost", cost, margin=0.02)


def test_own_solver(script):
    climbed, sampled = script.climbed, script.sampled
    assert climbed.evaluations == sampled.evaluations
    assert list(sampled.operators) == ["demand_led_routes"]  # The control did nothing but draw.
    assert_wins(
        climbed.best, sampled.best, TIME, lambda d: mean_minutes(script.city, d), margin=0.1
    )


def test_study(script, mandl):
    runs = script.findings.to_frame()
    results = [script.findings.result(row) for row in runs.index]
    minutes = pd.Series([mean_minutes(mandl, result.best) for result in results])
    assert all(result.feasible for result in results)
    assert list(runs[f"best_{TIME}"]) == pytest.approx(list(minutes))

    is_control = runs["solver"] == "random sampling"
    assert all(
        list(results[row].operators) == ["demand_led_routes"] for row in runs.index[is_control]
    )
    tests = pd.read_csv("out/gallery_study/tests.csv").set_index(["first", "second"])
    for solver in "pymoo:ga", "deap:ga":
        assert tests.loc[(solver, "random sampling"), "better"] == solver
        ranks = mannwhitneyu(
            minutes[runs["solver"] == solver], minutes[is_control], alternative="less"
        )
        assert ranks.pvalue < 0.05 / 6  # Two-sided, with Bonferroni's correction for three pairs.


def test_every_script_has_a_test_a_section_and_a_small_picture():
    names = {path.stem for path in ROOT.glob("examples/gallery_*.py")}
    page = (ROOT / "docs/gallery.md").read_text("utf-8")
    pictures = list(ROOT.glob("docs/images/gallery/*.png"))
    assert all(name.replace("gallery_", "test_") in globals() for name in names)
    assert set(re.findall(r"\(\.\./examples/(gallery_\w+)\.py\)", page)) == names
    assert set(re.findall(r"\(images/gallery/(\w+)\.png\)", page)) == names
    assert {picture.stem for picture in pictures} == names
    assert all(picture.stat().st_size < 60_000 for picture in pictures)
