"""The gain by the clock, who loses, crowding, jobs and cost, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support.towns import city_of, grid_town
from transitopt.models.routes import Through
from transitopt.models.service import fitting
from transitopt.models.service.strategies import Strategies
from transitopt.models.zones import Zones
from transitopt.problems.service import Service

STREET = {"AB": 6, "BC": 6, "CD": 6}
TODAY = [to.Route("ABC", 10, name="main"), to.Route("CD", 20, name="spur")]
SAMPLING_MIN = 1.0
"""People leave at 32 moments of an hour, so a mean wait is right to within this."""


@pytest.fixture
def street():
    return city_of(STREET, {"AC": 240, "AD": 60}, TODAY)


def with_zones(city, stops_km, trips, **attributes):
    """A zone at each stop, along a straight road."""
    xy = np.column_stack([stops_km, np.zeros(len(stops_km))])
    zones = Zones(tuple(city.stops), xy, trips, attributes)
    return replace(city, xy=xy, zones=zones, demand=zones.demand)


def test_the_gain_is_in_minutes_of_the_clock_whatever_they_feel_like():
    city = city_of(STREET, {"AC": 100}, [to.Route("ABC", 30)])
    for tastes in {}, {"wait_weight": 3, "transfer_min": 60}:
        design = Service(city, fleet=9, **tastes).score([to.Route("ABC", 15)])
        case = design.details["gain"]
        assert case["minutes_before"] == pytest.approx(15 + 12, abs=SAMPLING_MIN)
        assert design.metrics["clock_min"] == pytest.approx(7.5 + 12, abs=SAMPLING_MIN)
        assert design.metrics["gain_percent"] == pytest.approx(100 * 7.5 / 27, abs=1.5)


def test_a_saved_transfer_penalty_is_no_saved_time():
    """With a bus every minute, the change at C costs a minute and half a headway."""
    city = city_of(STREET, {"AD": 100}, [to.Route("ABC", 1), to.Route("CD", 1)])
    problem = Service(city, transfer_min=30)
    direct = problem.score([to.Route("ABCD", 1)])
    assert (
        direct.metrics["average_travel_time"]
        < 0.4 * problem.baseline().metrics["average_travel_time"]
    )
    assert 100 * 1 / 19.5 <= direct.metrics["gain_percent"] <= 100 * 2 / 20.5


def test_trips_that_one_network_does_not_serve_are_compared_in_neither(street):
    case = Service(street).score([to.Route("ABC", 10)]).details["gain"]
    assert (case["percent"], case["trips_compared_share"]) == pytest.approx((0, 80))


def test_new_frequencies_are_told_from_new_lines():
    """Two equal lines carry 25 and 1. The square-root rule turns 20 and 20 into 12 and 60.

    Each divides the hour in which people leave, so the mean wait is half of it at any phase.
    """
    today = [to.Route("AB", 20), to.Route("CD", 20)]
    problem = Service(city_of(STREET, {"AB": 250, "CD": 10}, today), max_headway_min=100)
    case = problem.score([to.Route("AB", 12), to.Route("CD", 60)]).details["gain"]
    after = (25 * 12 + 60) / 2 / 26 + 6
    assert case["by_frequencies"] == pytest.approx(100 * (1 - after / 16), abs=2)
    assert case["by_lines"] == pytest.approx(0, abs=2)
    others = case["other_demands"].values()
    assert min(others) < case["percent"] < max(others)


def test_riders_leave_a_full_line_until_the_other_is_as_good():
    """A-B takes 10 minutes with 480 places an hour, and A-C-B takes 30 with 1,600.

    Waiting for the first alone feels like 5 + t, and for either like (60 + 12 t + 40 x 30) / 52.
    Both are 30 when t = 25 = 10 x (1 + 4 x 0.375), so it carries 1.375 x 480 of the 1,000.
    """
    lines = [to.Route("AB", 10), to.Route("ACB", 3)]
    city = city_of({"AB": 10, "AC": 15, "BC": 15}, {"AB": 1000}, lines)
    today = Service(city).baseline()
    assert today.metrics["max_load_factor"] == pytest.approx(1000 / 480)
    assert today.details["route_load_factor"] == pytest.approx([1.375, 340 / 1600], abs=0.002)
    assert today.metrics["crowded_share"] == pytest.approx(100 * 6600 / (6600 + 340 * 30), abs=0.1)
    assert Service(city, crowding_weight=0).baseline().metrics[
        "crowded_load_factor"
    ] == pytest.approx(1000 / 480)


def test_jobs_within_reach_of_everyone_and_of_a_group():
    """From A, B is 10 + 15 minutes away, C 40 and D 55. From D it is the other way round."""
    city = city_of(dict.fromkeys(STREET, 15), {}, [to.Route("ABCD", 20)])
    people = {"population": [300, 0, 0, 100], "no_car": [0, 0, 0, 50], "poor": [0.5, 0, 0, 0.5]}
    city = with_zones(city, [0, 5, 10, 15], 1 - np.eye(4), jobs=[1, 10, 100, 1000], **people)
    from_a, from_d = np.array([11, 111, 1111]), np.array([1100, 1110, 1111])
    metrics = Service(city, wait_weight=2).baseline().metrics
    for group, jobs in (("", 0.75 * from_a + 0.25 * from_d), ("_no_car", from_d)):
        assert [metrics[f"jobs_{m}_min{group}"] for m in (30, 45, 60)] == pytest.approx(jobs)
    assert metrics["jobs_30_min_poor"] == metrics["jobs_30_min"]
    assert "jobs_30_min_poor" not in Service(city, groups="no_car").metrics
    assert Service(city, objectives=["jobs_45_min_no_car"]).signs == (-1,)
    with pytest.raises(to.InputError, match='did you mean "no_car"'):
        Service(city, groups="nocar")


def test_hours_km_and_cost(street):
    metrics = Service(street, cost_per_vehicle_hour=100, cost_per_vehicle_km=2).baseline().metrics
    assert (metrics["vehicle_hours"], metrics["vehicle_km"]) == pytest.approx((3.3, 6 * 8 + 3 * 4))
    assert metrics["operating_cost"] == pytest.approx(330 + 120)


@pytest.mark.parametrize(
    ("lines", "keys", "lost", "further", "without", "unmet"),
    [
        ([("ABC", 10)], {}, ["D"], 8, 0, 0),
        ([("ABC", 10)], {"protect_km": 0}, ["D"], 8, 0, 1),
        ([("AB", 10)], {}, ["C", "D"], 12, 12, 4),
        ([("AB", 10)], {"protect_coverage": False}, ["C", "D"], 12, 12, 0),
        ([("AB", 10), ("BCD", 90)], {}, [], 0, 0, 4),
    ],
)
def test_who_loses_a_stop(street, lines, keys, lost, further, without, unmet):
    """D is 300 m beyond C."""
    city = with_zones(street, [0, 3, 6, 6.3], 1 - np.eye(4), population=[1, 2, 4, 8])
    design = Service(city, **keys).score([to.Route(*line) for line in lines])
    assert design.details["lost_stops"] == lost and design.metrics["stops_lost"] == len(lost)
    assert (design.metrics["residents_further"], design.metrics["residents_lost"]) == (
        further,
        without,
    )
    assert design.violations.get("lost_coverage", 0) == unmet


@pytest.mark.parametrize("keys", [{}, {"from_today": False}, {"backend": "highs"}])
def test_a_redesign_keeps_a_stop_that_nobody_uses_and_says_what_that_costs(keys):
    city = city_of(STREET, {"AB": 100}, [to.Route("ABCD", 20)])
    protected = to.solve(Service(city, **keys), evaluations=200, workers=1).best
    free = to.solve(Service(city, protect_coverage=False, **keys), evaluations=200, workers=1).best
    assert (protected.metrics["stops_lost"], free.metrics["stops_lost"]) == (0, 2)
    price = free.metrics["gain_percent"] - protected.metrics["gain_percent"]
    assert (
        0 < protected.details["coverage_price"] <= price + 1
        and "coverage_price" not in free.details
    )


def test_the_new_figures_can_be_limited_and_a_users_own_may_take_their_names(street):
    limited = Service(street).with_limit("operating_cost", at_most=250)
    best = to.solve(limited, evaluations=200, workers=1).best
    assert best.feasible and best.metrics["operating_cost"] <= 250
    assert (
        Service(street).with_metric("vehicle_km", lambda d: 7).baseline().metrics["vehicle_km"] == 7
    )


def test_riders_stay_aboard_a_bus_that_runs_through_while_both_lines_are_as_today(street):
    problem = Service(replace(street, through=(Through("main", 0, "spur", 0, 2.0),)))
    today = problem.baseline()
    assert today.metrics["average_travel_time"] == pytest.approx(0.8 * 17 + 0.2 * (17 + 2 + 6))
    assert (today.details["route_boardings"], today.details["route_peak_load"]) == (
        [300, 0],
        [300, 60],
    )
    changed = problem.score([TODAY[0], replace(TODAY[1], headway_min=10)])
    assert changed.details["route_boardings"] == [300, 60]


@pytest.mark.parametrize("heavy", [0, 10**9])
def test_the_same_seed_gives_the_same_design_on_any_number_of_threads(monkeypatch, heavy):
    monkeypatch.setattr("transitopt.operators.service.descent.HEAVY_CALLS", heavy)
    monkeypatch.setattr("transitopt.models.service.strategies.THREADED_CALLS", 0)
    problem = Service(to.load("synthetic-town"))
    one, four = (to.solve(problem, evaluations=15, workers=n).best for n in (1, 4))
    assert one == four


def test_sums_along_strategies_are_the_transpose_of_loading_them():
    city = replace(grid_town(), through=(Through("west", 1, "zigzag", 0, 1.0),))
    model, rng = Service(city).model, np.random.default_rng(0)
    trips = model.market.trips
    strategies = Strategies(model.market, trips, model.lines(city.existing))
    flows = strategies.flows(trips.count)
    on, off = rng.random((2, len(flows.boarding)))
    assert flows.alighting.sum() == pytest.approx(flows.boarding.sum())
    expected = flows.boarding @ on + flows.alighting @ off
    assert trips.sum_of(strategies.along(on, off)) == pytest.approx(expected, rel=1e-5)


def test_the_fit_loads_each_catchment_as_the_whole_network_would(monkeypatch):
    """Two places at a time, so that each catchment leaves some runs out."""
    city = replace(grid_town(), through=(Through("west", 1, "zigzag", 0, 1.0),))
    model = Service(city).model
    market, lines = model.market, model.lines(city.existing)
    flows = Strategies(market, market.trips, lines).flows(market.trips.count)
    monkeypatch.setattr(fitting, "NEIGHBOURS", 2)
    fitter = fitting.Fitter(market, lines)
    assert min(len(catchment.calls) for catchment in fitter._catchments) < len(flows.boarding)
    expected = np.r_[flows.boarding, flows.alighting]
    assert fitter.at_calls(market.demand) == pytest.approx(expected, rel=1e-4, abs=1e-4)
