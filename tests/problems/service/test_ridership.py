"""The forecast of riders, on one line whose two ends are the only zones.

The line takes 9 minutes and runs every 20, so a journey feels like 9 + 2 x 10 = 29 minutes. Riding
and waiting are all of it, and the elasticity is therefore -0.5 - 0.5 = -1.
"""

from dataclasses import replace

import pytest

import transitopt as to
from support import kerb_town
from support.small_town import feed_tables, line, write_feed, write_zones
from transitopt.cities import build_city
from transitopt.problems.service import Service

TRIPS_AN_HOUR = 100
ENDS = {"west": (0, 500, 100, 100), "east": (3000, 500, 100, 100)}


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    def built(zones=ENDS):
        folder = tmp_path_factory.mktemp("riders")
        starts = range(360, 720, 20)
        trips = line("1", "A B C D", [0, 3, 6, 9], starts, direction=0)
        trips += line("1", "D C B A", [0, 3, 6, 9], starts, direction=1)
        return build_city(
            gtfs=write_feed(folder / "feed.zip", feed_tables(trips)),
            zones=write_zones(folder / "zones.csv", zones),
            window="07:00-09:00",
            trips_per_hour=TRIPS_AN_HOUR,
        ).city

    return built


@pytest.fixture(scope="module")
def city(build):
    return build()


def every(city, headway_min):
    return [replace(route, headway_min=headway_min) for route in city.existing]


def test_todays_lines_carry_the_citys_trips(city):
    today = Service(city).baseline()
    assert today.metrics["riders"] == pytest.approx(TRIPS_AN_HOUR)
    assert today.details["comparison"]["riders_percent_range"] == [0, 0]


@pytest.mark.parametrize(("headway_min", "felt_min"), [(10, 19), (60, 69)])
def test_riders_follow_the_weighted_minutes(city, headway_min, felt_min):
    design = Service(city).score(every(city, headway_min))
    growth = 29 / felt_min
    figures = design.details["comparison"]
    assert design.metrics["riders"] == pytest.approx(TRIPS_AN_HOUR * growth, rel=1e-3)
    assert figures["route_boardings"] == pytest.approx({"1": 2 * TRIPS_AN_HOUR * growth}, rel=1e-3)
    by_frequency, by_riding = (100 * (growth**e - 1) for e in (0.5 * 29 / 20, 0.6 * 29 / 9))
    expected = sorted([by_frequency, by_riding])
    assert figures["riders_percent_range"] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("bus_capacity", "named"), [(11, ["1"]), (12, [])])
def test_a_line_whose_riders_are_far_too_many_is_named(city, bus_capacity, named):
    """Each way has 50 riders an hour on 3 buses. That is 16.7 a bus, or 1.5 times 11.1."""
    comparison = to.compare(city, city.existing, bus_capacity=bus_capacity)
    assert (
        comparison.figures["overfull_lines"] == comparison.figures["overfull_lines_today"] == named
    )
    assert any("than the buses hold" in words for words in comparison.headlines()) == bool(named)


def test_no_journey_counts_as_more_than_twice_as_quick(city):
    riders = Service(city).score(every(city, 1)).metrics["riders"]
    assert riders == pytest.approx(2 * TRIPS_AN_HOUR, rel=1e-3)


def test_a_users_weight_replaces_the_fitted_one_and_that_the_published(city):
    fitted = replace(city, fit={"weights": {"wait_weight": 1.5}})
    twice = every(city, 10)
    for problem, growth in (Service(fitted), 24 / 16.5), (Service(fitted, wait_weight=3), 39 / 24):
        assert problem.score(twice).metrics["riders"] == pytest.approx(100 * growth, rel=1e-3)


def test_those_who_walk_today_are_no_riders_however_often_buses_come(build):
    """Homes and jobs are 1 km apart, which feels like 28 minutes on foot and 43 by bus."""
    city = build({"home": (0, 500, 100, 0), "work": (1000, 500, 0, 100)})
    hourly = replace(city, existing=to.RouteSet(every(city, 40)))
    assert Service(hourly).score(every(city, 5)).metrics["riders"] == 0


def test_without_lines_today_the_riders_are_those_who_take_the_bus(mandl):
    """Stops 1 and 2 have 400 trips each way."""
    assert Service(mandl).score([to.Route(["1", "2"], 10)]).metrics["riders"] == 800


def test_a_program_may_still_call_its_own_metric_riders(city):
    problem = Service(city).with_metric("riders", lambda design: 7)
    assert problem.baseline().metrics["riders"] == 7


@pytest.mark.parametrize(
    ("hours", "budget"),
    [({}, {}), ({"window": None, "periods": "7,8,9"}, {"budget_percent": 130, "fleet": 20})],
)
def test_a_search_for_riders_wins_some_within_its_budget(tmp_path, hours, budget):
    problem = Service(kerb_town.build(tmp_path, **hours), objectives=["riders"], **budget)
    result = kerb_town.solve(problem, evaluations=15)
    best, today = result.best.metrics, result.baseline.metrics
    assert result.feasible
    assert best["riders"] > 1.05 * today["riders"]
    gained = result.best.details["comparison"]["riders_percent"]
    assert gained == pytest.approx(100 * (best["riders"] / today["riders"] - 1), abs=0.01)
