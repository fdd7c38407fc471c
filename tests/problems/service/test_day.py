"""`service` in a city with periods. The town is that of `support.pulse_town`."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support import kerb_town
from support import pulse_town as town
from support.kerb_town import result_of, solve
from support.pulse_town import retimed
from support.small_town import WEDNESDAY
from transitopt.models.errors import InputError
from transitopt.problems.service import Service
from transitopt.runs.evaluation import evaluate
from transitopt.runs.specification import made_with_own_code

NAMES = ["06:00-08:00", "08:00-12:00", "12:00-14:00"]
ROUNDS = 16 + 12 + 12
"""In the periods. Each takes 24 minutes, and 26.4 with its layover."""
HOURS = ROUNDS * 26.4 / 60


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return town.build(tmp_path_factory.mktemp("day"))


@pytest.fixture(scope="module")
def problem(city):
    return Service(city)


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    return town.build(tmp_path_factory.mktemp("week"), date=[WEDNESDAY, town.SATURDAY])


def headways(design):
    return {route.name: route.period_headways_min for route in design.routes}


def minutes(design, start, end):
    zones = list(town.ZONES)
    return design.journeys.minutes[zones.index(start), zones.index(end)]


def test_todays_lines_have_a_headway_in_each_period_or_none(problem):
    today = problem.baseline()

    assert list(today.scenarios) == NAMES
    assert headways(today) == {
        "E": (30, 60, 30),
        "N": (30, 60, 30),
        "W": (30, 60, 60),
        "S": (30, None, 60),
    }
    assert [len(design.routes) for design in today.scenarios.values()] == [4, 3, 4]
    assert today.feasible
    assert today.metrics["gain_percent"] == 0


def test_hours_are_counted_for_the_mean_hour_the_day_and_the_year(problem):
    metrics = problem.baseline().metrics
    daily = (ROUNDS + 2) * 26.4 / 60

    assert metrics["fleet"] == 4
    assert metrics["vehicle_hours"] == pytest.approx(HOURS / 8)
    assert metrics["daily_hours"] == pytest.approx(daily)
    assert metrics["annual_hours"] == pytest.approx(255 * daily)
    km = (ROUNDS + 2) * 6
    assert metrics["annual_cost"] == pytest.approx(255 * (80 * daily + 1.5 * km), rel=1e-3)


def test_a_saturday_counts_for_52_days(week):
    today = Service(week).baseline()
    annual = (255 * (ROUNDS + 2) + 52 * 8) * 26.4 / 60

    assert list(today.scenarios) == [*NAMES, "Sat 08:00-12:00"]
    assert headways(today)["W"] == (30, 60, 60, None)
    assert today.metrics["annual_hours"] == pytest.approx(annual)
    assert today.metrics["daily_hours"] == pytest.approx(annual / 307)
    other = Service(week, days_a_year=[200, 100]).baseline()
    assert other.metrics["annual_hours"] == pytest.approx((200 * 42 + 100 * 8) * 26.4 / 60)


def test_the_objective_weighs_periods_by_their_trips(problem):
    """Trips are assumed to follow the buses, of which the periods have 16, 12 and 12 rounds."""
    today = problem.baseline()
    each = [design.metrics["average_travel_time"] for design in today.scenarios.values()]
    journeys = today.journeys

    assert len(set(each)) == 3
    assert today.metrics["average_travel_time"] == pytest.approx(np.dot(each, [0.4, 0.3, 0.3]))
    assert np.average(journeys.minutes, weights=journeys.trips) == pytest.approx(
        today.metrics["average_travel_time"], rel=1e-5
    )


def test_each_period_has_its_own_running_times(tmp_path):
    trips = [
        trip | {"minutes": [0, 4, 8]} if 480 <= trip["start"] < 720 else trip
        for trip in town.usual_trips()
    ]
    city = town.build(tmp_path, trips)
    through = to.Route(["W2", "W1", "H", "E1", "E2"], 30)
    design = Service(city).score([*city.existing, through])

    running = [sum(there.details["hop_minutes"][-1][0]) for there in design.scenarios.values()]
    assert running == [24, 16, 24]


def test_a_change_at_a_pulse_waits_as_long_as_the_timetable_says(city, problem):
    """Half a headway, two rides of 12 minutes, the penalty of 5, and the wait at the hub."""
    timed = problem.baseline().scenarios
    at_random = Service(city, keep_pulses=False).baseline().scenarios

    assert minutes(timed["06:00-08:00"], "e2", "n2") == pytest.approx(15 + 24 + 5 + 3, abs=0.02)
    assert minutes(at_random["06:00-08:00"], "e2", "n2") == pytest.approx(
        15 + 24 + 5 + 15, abs=0.02
    )
    # From 12:00, E is back at :27 and :57, and W leaves on the hour: 18 minutes later on average.
    assert minutes(timed["12:00-14:00"], "e2", "w2") == pytest.approx(15 + 24 + 5 + 18, abs=0.02)


def test_timed_transfers_leave_the_other_figures_of_a_journey_right(city, problem):
    peak = problem.baseline().scenarios["06:00-08:00"]
    at_random = Service(city, keep_pulses=False).baseline().scenarios["06:00-08:00"]
    east, north = (list(town.ZONES).index(zone) for zone in ("e2", "n2"))

    assert peak.journeys.waits[east, north] == pytest.approx(15 + 3, abs=0.02)
    assert peak.journeys.walks[east, north] == pytest.approx(0, abs=0.02)
    assert peak.journeys.transfers[east, north] == pytest.approx(1)
    far = np.zeros((len(town.ZONES),) * 2)
    far[east, north] = 10
    for design in (peak, at_random):
        loads = dict(zip(headways(design), design.journeys.assign(far), strict=True))
        assert loads["E"] == pytest.approx([0, 0, 10, 10])
        assert loads["N"] == pytest.approx([10, 10, 0, 0])


def test_a_timed_transfer_makes_no_way_where_there_is_none(problem):
    assert minutes(problem.baseline().scenarios["08:00-12:00"], "e2", "s2") == 180


def test_pulses_are_found_only_where_lines_meet(tmp_path, problem):
    shifts = dict(zip("ENWS", (0, 7, 14, 21), strict=True))
    staggered = {name: [m + shifts[name] for m in starts] for name, starts in town.STARTS.items()}
    apart = town.build(tmp_path, town.usual_trips(staggered))

    hub = {"stop": "H", "name": "H Square", "minutes": [0, 30]}
    assert problem.baseline().details["pulses"]["06:00-08:00"] == [hub]
    assert not any(Service(apart).baseline().details["pulses"].values())
    named = Service(apart, pulses="H Square@15+45").baseline()
    assert named.details["pulses"]["08:00-12:00"] == [hub | {"minutes": [15, 45]}]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pulses": "Hub"}, 'unknown stop for a pulse "Hub"'),
        ({"pulses": "H@75"}, "give the minutes past the hour"),
        ({"days_a_year": "255,52"}, "one number for each of the city's dates: 2025-03-05"),
        ({"backend": "highs"}, "backend is for one window"),
        ({"from_today": False}, "from_today=false is for one window"),
        ({"max_daily_hours": 0.5}, "max_daily_hours=0.5 is too few"),
        ({"max_annual_cost": 100}, "max_annual_cost=100 is too little"),
    ],
)
def test_a_bad_key_is_named(city, keys, message):
    with pytest.raises(InputError, match=message):
        Service(city, **keys)


def test_one_window_takes_a_budget_in_percent_and_no_key_of_a_day(tmp_path):
    city = kerb_town.build(tmp_path)
    today = Service(city).budget

    assert Service(city, budget_percent=90).budget == (
        today.fleet,
        pytest.approx(0.9 * today.hours),
    )
    assert Service(city, budget_percent=110).budget == (math.inf, pytest.approx(1.1 * today.hours))
    with pytest.raises(InputError, match="max_daily_hours needs a city with periods"):
        Service(city, max_daily_hours=100)


def test_each_budget_limits_the_same_hours(city):
    """One more round of W at midday takes 0.44 hours, which is 2.5% of those of the periods."""
    more = retimed(city, W=(30, 48, 60))
    daily = (ROUNDS + 3) * 0.44
    cost = 255 * (80 * daily + 1.5 * 6 * (ROUNDS + 3))
    limits = {
        "budget_percent": 102.5,
        "max_daily_hours": daily,
        "max_annual_hours": 255 * daily,
        "max_annual_cost": cost,
    }
    assert Service(city).score(more).violations == {"vehicle_hours": pytest.approx(0.44 / 8)}
    for key, limit in limits.items():
        assert Service(city, fleet=9, **{key: 1.001 * limit}).score(more).feasible
        assert not Service(city, fleet=9, **{key: 0.997 * limit}).score(more).feasible


def test_a_new_budget_replaces_the_hours_that_a_result_stored(city, tmp_path, caplog):
    """The design takes 2.5% more than today's hours, which the result has as its limit."""
    result_of(Service(city, fleet=9), retimed(city, W=(30, 48, 60))).save(tmp_path)

    def is_feasible(**given):
        return evaluate(city, tmp_path / "result.json", None, given).solutions[0].feasible

    assert not is_feasible()
    assert is_feasible(budget_percent=103)
    assert "budget_percent takes the place of the result's max_vehicle_hours=" in caplog.text
    assert not is_feasible(budget_percent=102)
    assert not is_feasible(budget_percent=103, max_vehicle_hours=2)


def test_the_advice_on_a_small_budget_names_the_keys_that_were_set(city):
    """Today's rounds take 0.44 hours each, on 255 days."""
    advice = Service(city, fleet=1, max_annual_hours=2000).starts.shortfall()

    hours = math.ceil(255 * (ROUNDS + 2) * 0.44)
    assert advice == f"Today's lines would do, with fleet=4 and max_annual_hours={hours}."


def test_more_hours_do_not_bring_more_buses(city):
    assert Service(city, budget_percent=150).budget.fleet == 4


def test_a_span_may_have_a_gap_only_between_the_peaks(tmp_path):
    """Of four periods, the first and the third are the peaks."""
    city = town.build(tmp_path, periods="6,8,12,13,14")
    problem = Service(city, fleet=9, budget_percent=200)

    def has_a_gap(*headways_min):
        extra = to.Route(["W2", "W1", "H", "E1", "E2"], period_headways_min=headways_min)
        return "span_gaps" in problem.score([*city.existing, extra]).violations

    assert not has_a_gap(None, 30, 30, None)
    assert not has_a_gap(30, None, 30, 30)
    assert has_a_gap(None, 30, None, 30)
    assert has_a_gap(30, 30, None, 30)


def test_a_place_keeps_service_in_each_period_in_which_it_has_some(city, problem):
    design = problem.score(retimed(city, W=(30, 60, None)))

    assert "lost_coverage" in design.violations
    assert [there.feasible for there in design.scenarios.values()] == [True, True, False]
    assert design.metrics["stops_lost"] == 0
    assert any("In 12:00-14:00 it breaks" in note for note in design.notes)
    assert problem.score(retimed(city, W=None)).details["lost_stops"] == ["W1", "W2"]


def test_loads_hold_in_each_period(city):
    fullest = Service(city).baseline().scenarios["06:00-08:00"].metrics["max_load_factor"]
    problem = Service(city, max_load_factor=1.5 * fullest)
    design = problem.score(retimed(city, S=(60, None, 60)))

    assert "max_load_factor" in design.scenarios["06:00-08:00"].violations
    assert "max_load_factor" in design.violations
    assert "max_load_factor" not in problem.baseline().violations


@pytest.mark.parametrize("given", [(30, 60), (None, None, None), (30, 0, 30), "30"])
def test_headways_that_do_not_fit_the_periods_are_refused(city, problem, given):
    with pytest.raises(InputError, match="period"):
        problem.score(retimed(city, E=given))


def test_a_headway_that_is_not_used_gets_a_note(problem):
    first, *others = problem.baseline().routes
    design = problem.score([replace(first, headway_min=5), *others])

    assert any("is not the mean of the period_headways_min" in note for note in design.notes)


@pytest.fixture(scope="module")
def richer(city):
    return solve(Service(city, budget_percent=150, fleet=8), evaluations=25)


def test_a_search_spends_a_larger_budget_and_no_hour_is_slower(richer):
    best = richer.best

    assert best.feasible
    assert 1.4 * HOURS < 8 * best.metrics["vehicle_hours"] <= 1.5 * HOURS
    assert best.metrics["gain_percent"] > 5
    assert min(hour["percent"] for hour in best.details["gain"]["by_hour"].values()) >= 0
    assert richer.objectives == ("average_travel_time", "daily_hours")


def test_the_front_shows_what_fewer_hours_lose(richer):
    hours = [design.metrics["daily_hours"] for design in richer.solutions]
    minutes = [design.metrics["average_travel_time"] for design in richer.solutions]

    assert all(design.feasible for design in richer.solutions)
    assert hours == sorted(hours, reverse=True)
    assert minutes == sorted(minutes)
    assert len([h for h in hours if 0.75 * hours[0] < h < 0.96 * hours[0]]) >= 3


def test_a_stored_design_scores_the_same_again(richer, city, tmp_path):
    richer.save(tmp_path, pictures=False)
    stored = to.Result.load(tmp_path, city)
    again = Service(city, **stored.parameters).score(stored.best.routes)

    assert again.metrics == pytest.approx(richer.best.metrics)
    assert "headway_min[08:00-12:00]" in (tmp_path / "routes.csv").read_text()


def test_a_smaller_budget_is_kept(city):
    best = solve(Service(city, budget_percent=85), evaluations=10).best

    assert best.feasible
    assert 0.8 * HOURS <= 8 * best.metrics["vehicle_hours"] <= 0.85 * HOURS


def test_the_controls_hold_in_every_period(city, problem):
    today = headways(problem.baseline())
    keys = {"budget_percent": 150, "fleet": 8}

    def found(problem):
        best = solve(problem, evaluations=8).best
        assert best.feasible
        return headways(best)

    assert found(Service(city, max_changes=0, **keys)) == today
    assert found(Service(city, freeze="S", **keys))["S"] == today["S"]
    assert found(Service(city, **keys).with_fixed(["W"]))["W"] == today["W"]
    alone = found(Service(city, frequencies_only=True, **keys))
    assert alone.keys() == today.keys()
    assert alone != today
    assert alone["S"][1] is None


def test_a_users_parts_work_through_the_periods(city):
    def wait_at_midday(design):
        return design.scenarios["08:00-12:00"].metrics["wait_min"]

    problem = Service(city, budget_percent=130, fleet=8)
    elastic = problem.with_demand(lambda trips, minutes: trips * (minutes < 60))
    own = problem.with_metric("midday_wait", wait_at_midday).optimising("midday_wait")
    doubled = problem.with_scenarios({"more": 2 * city.zones.demand})
    usual = problem.baseline().metrics

    riders = [there.metrics["riders"] for there in elastic.baseline().scenarios.values()]
    assert elastic.baseline().metrics["riders"] == pytest.approx(np.dot(riders, [2, 4, 2]) / 8)
    assert solve(own, evaluations=40).best.metrics["midday_wait"] < wait_at_midday(own.baseline())
    loads = doubled.baseline().metrics["max_load_factor"]
    assert loads == pytest.approx(2 * usual["max_load_factor"], rel=1e-3)


def test_a_population_solver_searches_a_week_and_its_problem_can_be_pickled(week):
    problem = Service(week, budget_percent=130, fleet=8)
    problem.operators  # noqa: B018  (so that they are pickled too)
    result = solve(pickle.loads(pickle.dumps(problem)), "memetic", evaluations=15)

    assert result.best.feasible
    assert (
        result.best.metrics["average_travel_time"] < result.baseline.metrics["average_travel_time"]
    )
    assert all(len(route.period_headways_min) == 4 for route in result.best.routes)


def test_a_limit_is_on_the_whole_day(problem):
    def wait_at_midday(design):
        return design.scenarios["08:00-12:00"].metrics["wait_min"]

    own = problem.with_metric("midday_wait", wait_at_midday).with_limit("midday_wait", at_most=99)
    unmet = solve(problem.with_limit("wait_min", at_most=1), evaluations=2)

    assert solve(own, evaluations=2).best.feasible
    assert f"reached wait_min={unmet.best.metrics['wait_min']:.6g}." in " ".join(unmet.notes)


def test_todays_network_comes_back_with_a_word_and_as_no_users_code(city):
    result = solve(Service(city, max_changes=0))

    assert any(note.startswith("Solution 0 is today's network") for note in result.best.notes)
    assert not made_with_own_code(result.specification)


def test_a_cost_is_broken_by_an_amount_of_money(city, problem):
    cost = problem.baseline().metrics["annual_cost"]
    broken = Service(city, max_annual_cost=cost - 5000).score(city.existing).violations

    assert broken["annual_cost"] == pytest.approx(5000, abs=1)


def test_a_year_has_no_more_than_366_days(week):
    with pytest.raises(InputError, match="add up to 600"):
        Service(week, days_a_year=(300, 300))
