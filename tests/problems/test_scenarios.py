"""One network serves several demands or running times."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pytest

import transitopt as to
from support.problems import NAMES, make, solve
from support.towns import city_of, grid_town
from transitopt.models.zones import Zones

TRAVEL = "average_travel_time"
ROUTES = ["A-B", "B-C"]


@pytest.fixture
def two_futures():
    """A-B takes 4 minutes and B-C 6, so A to C takes 15 with its transfer."""
    city = city_of({"AB": 4, "BC": 6}, {"AB": 10, "AC": 10})
    near, far = np.zeros((2, 3, 3))
    near[0, 1], far[0, 2] = 30, 10
    return to.problems.Routing(city, routes=2, objectives=[TRAVEL]), {"near": near, "far": far}


def scaled(city, factor, slower=1.0):
    zones = city.zones and replace(city.zones, demand=factor * city.zones.demand)
    links = replace(city.links, minutes=slower * city.links.minutes)
    return replace(city, demand=factor * city.demand, zones=zones, links=links)


@pytest.mark.parametrize(
    ("combine", "minutes", "direct"),
    [("worst", 15, 0), ("mean", 9.5, 50), (lambda values: values @ [0.75, 0.25], 6.75, 75)],
)
def test_figures_are_combined_and_the_worst_of_a_share_is_its_least(
    two_futures, combine, minutes, direct
):
    problem, futures = two_futures
    design = problem.with_scenarios(futures, combine).score(ROUTES)
    assert (design.metrics[TRAVEL], design.metrics["d0"]) == (minutes, direct)
    assert [there.metrics[TRAVEL] for there in design.scenarios.values()] == [4, 15]


@pytest.mark.parametrize("scenarios_first", [True, False])
def test_rules_hold_in_each_whichever_is_added_first(two_futures, scenarios_first):
    def ruled(problem):
        return (
            problem.with_metric("trips", lambda design: design.journeys.trips.sum())
            .with_constraint("few", lambda design: design.metrics["trips"] - 25)
            .with_limit(TRAVEL, at_most=12)
        )

    problem, futures = two_futures
    if scenarios_first:
        problem = ruled(problem.with_scenarios(futures, "mean"))
    else:
        problem = ruled(problem).with_scenarios(futures, "mean")
    design = problem.score(ROUTES)
    assert (design.metrics["trips"], design.violations) == (20, {"few": 5, TRAVEL: 3})
    assert design.scenarios["near"].violations == {"few": 5}
    assert design.scenarios["far"].violations == {TRAVEL: 3}


def test_a_function_that_reads_the_scenarios_is_about_them_all(two_futures):
    def spread(design):
        return np.ptp([there.metrics[TRAVEL] for there in design.scenarios.values()])

    problem, futures = two_futures
    problem = problem.with_scenarios(futures, sum).with_metric("spread", spread)
    design = problem.with_constraint("even", lambda d: spread(d) - 10).score(ROUTES)
    assert (design.metrics[TRAVEL], design.metrics["spread"]) == (19, 11)
    assert design.violations == {"even": 1}


@pytest.mark.parametrize("name", NAMES)
def test_the_citys_own_demand_as_the_one_scenario_changes_nothing(name):
    problem = make(name)
    routes = solve(problem, evaluations=10).best.routes
    usual, same = problem.score(routes), problem.with_scenarios({"a": problem.city}).score(routes)
    assert (same.metrics, same.violations) == (usual.metrics, usual.violations)


@pytest.mark.parametrize("name", NAMES)
def test_each_scenario_is_the_plain_problem_on_its_city(name, tmp_path):
    problem = make(name)
    (objective,) = problem.objectives
    cities = {"quiet": scaled(problem.city, 0.6), "slow": scaled(problem.city, 0.9, slower=1.1)}
    problem = problem.with_scenarios(cities, "mean")
    result = solve(problem, evaluations=30, out=tmp_path)
    best = result.best
    plain = (type(problem)(city, **result.parameters) for city in cities.values())
    each = [one.score(best.routes).metrics[objective] for one in plain]
    assert [there.metrics[objective] for there in best.scenarios.values()] == pytest.approx(each)
    assert best.metrics[objective] == pytest.approx(np.mean(each))
    assert to.Result.load(tmp_path, problem.city).to_json() == result.to_json()
    assert result.to_frame().loc[0, f"{objective}[slow]"] == pytest.approx(each[1])
    assert not result.bounds and "scenarios" in result.assumptions["changes"]


def test_the_search_serves_the_scenarios_and_not_the_citys_own_demand(mandl):
    problem = to.problems.Routing(mandl, routes=4, max_stops=8, objectives=[TRAVEL])
    trips = np.zeros((15, 15))
    trips[mandl.index["1"], mandl.index["9"]] = 1
    best = solve(problem.with_scenarios({"one": trips}), evaluations=600).best
    assert best.metrics[TRAVEL] == 8 + 2 + 3 + 3 + 8  # 1-2-3-6-15-9, without a transfer.


def test_trips_between_stops_and_between_zones_stand_for_each_other():
    town = grid_town()
    zones = Zones(town.zones.ids[:20], town.zones.xy[:20], town.zones.demand[:20, :20])
    city = replace(town, zones=zones, demand=zones.demand_at(town.xy))
    service = to.problems.Service(city)
    usual = service.baseline().metrics["max_load_factor"]
    both = service.with_scenarios({"stops": 2 * city.trips, "zones": 3 * zones.demand}).baseline()
    loads = [there.metrics["max_load_factor"] for there in both.scenarios.values()]
    assert loads == pytest.approx([2 * usual, 3 * usual])
    assert 'scenario "stops" are between stops' in " ".join(both.notes)
    halved = to.problems.Routing(city, routes=5).with_scenarios({"less": zones.demand / 2})
    assert halved.score(["0-1"]).journeys.trips.sum() == pytest.approx(city.trips.sum() / 2)


def test_a_subclass_works_out_its_cached_values_for_each_city(two_futures):
    class Counting(to.problems.Routing):
        @cached_property
        def total(self):
            return self.city.trips.sum()

        def assess(self, routes):
            return super().assess(routes).amended({"total": self.total})

    plain, futures = two_futures
    problem = Counting(plain.city, routes=2)
    assert problem.score(ROUTES).metrics["total"] == 20
    design = problem.with_scenarios(futures).score(ROUTES)
    assert [there.metrics["total"] for there in design.scenarios.values()] == [30, 10]


@pytest.mark.parametrize(
    ("scenarios", "combine", "words"),
    [
        ({}, "worst", "trips or cities by name"),
        ({"a": np.ones((2, 2))}, "worst", r'"a" gave its trips of shape \(2, 2\).* 3 by 3'),
        ({"a": np.full((3, 3), np.nan)}, "worst", '"a" gave NaN'),
        ({"a": -np.ones((3, 3))}, "worst", '"a" gave -1, a negative'),
        ({"a": np.zeros((3, 3))}, "worst", '"a", letters has no trips'),
        ({"a": city_of({"AB": 1}, {"AB": 1})}, "worst", '"a" must have the stops'),
        ({"a": city_of({"AB": 1, "AC": 1}, {"AB": 1})}, "worst", '"a" lacks the link'),
        ({"a": np.ones((3, 3))}, "wrost", 'did you mean "worst"'),
        ({"a": np.ones((3, 3))}, sorted, "sorted, which combines the scenarios, returned"),
    ],
)
def test_a_mistake_is_named(two_futures, scenarios, combine, words):
    with pytest.raises(to.InputError, match=words):
        two_futures[0].with_scenarios(scenarios, combine).score(ROUTES)


def test_todays_lines_keep_their_own_unserved_share_under_a_scaled_demand():
    problem = to.problems.Service(to.load("synthetic-town"))
    trips = problem.city.zones.demand
    scaled_down = problem.with_scenarios({str(k): trips * k for k in (0.3, 0.7, 0.9)})
    assert problem.parameters.max_unserved > 0 and scaled_down.baseline().feasible
    assert problem.with_demand(to.parts.ElasticDemand()).baseline().feasible


def test_a_city_made_from_tables_takes_over_the_zones_and_a_note_tells_of_no_difference():
    problem = to.problems.Service(grid_town())
    bare = to.City.from_frames(*problem.city.to_frames())
    design = problem.with_scenarios({"tables": bare, "own": problem.city}).baseline()
    assert design.scenarios["tables"].metrics == problem.baseline().metrics
    assert '"tables" and "own" give the same figures' in " ".join(design.notes)
