"""What steers a search through a day, and its offsets. The town is that of `support.pulse_town`."""

import math
from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support import pulse_town as town
from support.kerb_town import solve
from support.small_town import line
from transitopt.operators.service.day import descent
from transitopt.operators.service.day.balance import HourlyGains
from transitopt.operators.service.day.lines import hours_of
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.service import Service
from transitopt.problems.service.day.finalists import DayFinalists
from transitopt.problems.service.day.offsets import DayTuner
from transitopt.solvers.local.acceptance import AfterRandomWalk, HillClimbing, WalkState


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return town.build(tmp_path_factory.mktemp("day"))


def two_periods(gain, more_unserved=(0, 0)):
    halves = np.array([0.5, 0.5])
    return HourlyGains(np.array(gain), np.array(more_unserved), np.arange(2), halves, halves)


def test_an_uneven_gain_counts_as_little_more_than_its_least():
    """The smooth minimum adds ln 2 half points, since the worse period has half of the trips."""
    assert two_periods([0.05, 0.05]).counted() == pytest.approx(0.05)
    assert two_periods([0.02, 0.2]).counted() == pytest.approx(0.02 + 0.005 * math.log(2))


def test_the_worst_served_hour_has_a_price():
    assert two_periods([0.05, 0.05], [-0.01, 0.002]).counted() == pytest.approx(0.04)


@pytest.mark.parametrize(("worst", "price"), [(-0.1, 0.01), (-0.003, 0.006), (0, 0), (0.01, 0)])
def test_a_slower_hour_has_a_further_price_of_at_most_a_point(worst, price):
    gains = two_periods([worst, 0.2])

    assert gains._replace(prices_slower=True).counted() == pytest.approx(gains.counted() - price)


@pytest.mark.parametrize(
    ("settings", "is_priced"),
    [({}, True), ({"protect_hours": False}, False), ({"budget_percent": 80}, False)],
)
def test_a_slower_hour_has_that_price_only_where_it_would_be_refused(city, settings, is_priced):
    """Under a cut, today's network is not there to fall back on."""
    gains = evaluator_of(Service(city, **settings)).hourly.hourly_gains(city.existing)

    assert gains.prices_slower == is_priced


@pytest.mark.parametrize("protect_hours", [True, False])
def test_the_last_step_starts_from_the_design_that_the_search_ranked_first(
    city, monkeypatch, protect_hours
):
    """The uneven design has less mean time, but halves the morning's service."""
    monkeypatch.setattr(DayFinalists, "selected", lambda self, front, evaluations, starts: front)
    problem = Service(city, fleet=20, budget_percent=300, protect_hours=protect_hours)
    even = problem.score(town.retimed(city, **dict.fromkeys("ENWS", (15, 60, 15))))
    uneven = problem.score(town.retimed(city, **dict.fromkeys("ENWS", (60, 15, 15))))
    front = evaluator_of(problem).selected([uneven, even], 1, [])

    assert uneven.metrics["average_travel_time"] < even.metrics["average_travel_time"]
    assert front[0] is (even if protect_hours else uneven)


def test_the_period_that_gains_least_has_the_emphasis():
    """It has three quarters of the weight and half of the other quarter, for half of the trips."""
    well_served = [-0.1, -0.1]

    assert two_periods([0.05, 0.05], well_served).emphasis() == pytest.approx([1, 1])
    assert two_periods([0.02, 0.2], well_served).emphasis() == pytest.approx([1.75, 0.25])


def test_hours_go_to_the_period_that_has_the_emphasis(city):
    space = Service(city, budget_percent=125, fleet=20).space

    def departures(emphasis):
        network = space.emphasising(np.array(emphasis)).allocated(space.today, math.inf)
        return sum(line.frequencies for line in network)

    early, late = departures([9, 1, 1]), departures([1, 1, 9])
    assert early[0] > late[0]
    assert early[2] < late[2]


def test_a_cut_does_not_go_back_to_own_trips_that_leave_a_stop_without_service(tmp_path):
    """Today T serves S1, which S passes only on its one early trip out. Then S replaces T."""
    trips = town.usual_trips({name: town.STARTS[name] for name in "ENW"})
    trips += line("S", "W2 W1 H S1 S2", [0, 6, 12, 18, 24], [360, 720, 750, 780, 810], direction=0)
    trips += line("S", "S2 H W1 W2", [0, 10, 16, 22], [375, 405, 435, 465, 735], direction=1)
    trips += line("T", "H S1", [0, 6], town.EARLY, direction=0)
    trips += line("T", "S1 H", [0, 6], [start + 15 for start in town.EARLY], direction=1)
    city = town.build(tmp_path, trips)
    problem = Service(city, protect_coverage=True, max_unserved=100, fleet=9, budget_percent=200)
    network = problem.encode(to.RouteSet(town.retimed(city, S=(30, None, 30), T=None)))

    for share in np.linspace(1, 0.7, 11):
        lean = problem.space.allocated(network, share * hours_of(network))
        assert problem.assess(problem.decode(lean)).feasible


def test_the_search_sees_the_gains_that_are_stated(city):
    """The stated ones are for moments two minutes apart, which is good to about a point."""
    problem = Service(city, fleet=8, budget_percent=200)
    design = problem.score(town.retimed(city, E=(15, 30, 30), W=(30, 30, 30)))
    stated = [hour["percent"] for hour in design.details["gain"]["by_hour"].values()]
    changes = evaluator_of(problem).hourly.changes(design.routes)

    assert max(stated) > 5
    assert 100 * np.hstack(changes)[0] == pytest.approx(stated, abs=1)


def test_a_hub_keeps_three_lines_in_each_period(city):
    without_north = town.retimed(city, N=None)
    free = {"protect_coverage": False, "max_unserved": 100}

    assert Service(city, **free).score(without_north).violations == {"lines_at_hubs": 1}
    assert Service(city, **free, keep_pulses=False).score(without_north).feasible


def test_a_cut_leaves_a_hub_its_three_lines(tmp_path):
    """Nobody lives along W or S, so only the pulse keeps one of them."""
    zones = {name: zone for name, zone in town.ZONES.items() if name[0] in "hen"}
    city = town.build(tmp_path, zones=zones)
    problem = Service(city, protect_coverage=False, max_unserved=100)
    space = problem.space

    for share in np.linspace(0.9, 0.1, 9):
        lean = space.allocated(space.today, share * hours_of(space.today))
        assert hours_of(lean) < hours_of(space.today)
        assert "lines_at_hubs" not in problem.assess(problem.decode(lean)).violations


def test_a_search_under_a_deep_cut_keeps_the_pulse(city):
    free = {"protect_coverage": False, "max_unserved": 100}
    best = solve(Service(city, budget_percent=75, **free), evaluations=10).best

    assert best.feasible
    assert all(len(period.routes) >= 3 for period in best.scenarios.values())


def tuned(problem, routes, fits=lambda routes: True):
    tuner = DayTuner(evaluator_of(problem).hourly, HourlyGains.mean, fits)
    routes = problem.score(routes).routes
    return tuner.tuned(routes, [True] * len(routes), 60)


@pytest.fixture(scope="module")
def mistimed(city):
    """Line W every 30 minutes, leaving the hub just before the others arrive."""
    routes = town.retimed(city, W=(30, 30, 30))
    return [replace(r, period_offsets_min=((22, 7),) * 3) if r.name == "W" else r for r in routes]


def test_offsets_mend_a_line_that_just_misses_the_others(city, mistimed):
    problem = Service(city, keep_pulses=False, budget_percent=150, fleet=8)
    meeting = problem.score(town.retimed(city, W=(30, 30, 30)))
    meeting = Service(city, budget_percent=150, fleet=8).score(meeting.routes)
    before = problem.score(mistimed).metrics["gain_percent"]
    after = problem.score(tuned(problem, mistimed)).metrics["gain_percent"]

    assert before < meeting.metrics["gain_percent"] - 2
    assert after > meeting.metrics["gain_percent"] - 0.5


def test_no_offset_is_taken_that_does_not_fit_the_budget(city, mistimed):
    problem = Service(city, keep_pulses=False, budget_percent=150, fleet=8)
    routes = tuned(problem, mistimed, fits=lambda routes: False)

    assert [r.period_offsets_min for r in routes if r.name == "W"] == [((22, 7),) * 3]


@pytest.mark.parametrize(("progress", "allowed"), [(0, 0), (0.1, math.inf), (0.3, 0)])
def test_melting_takes_every_design_in_the_first_part_of_a_run(progress, allowed):
    accept = AfterRandomWalk(0.25, HillClimbing())

    assert accept(WalkState(progress, 1, 0), np.random.default_rng(0)) == allowed


def test_a_burst_in_a_large_city_spends_the_budget_again_after_a_cut(city, monkeypatch):
    problem = Service(city, budget_percent=200, fleet=20)
    space = problem.space
    gains = evaluator_of(problem).hourly_gains
    monkeypatch.setattr(descent, "REFILLED_SHARE", 1)

    def spending(gains):
        found = descent.descend(space, space.today, np.random.default_rng(0), gains=gains)
        return space.budget.spending(found)

    assert spending(gains) < 0.6
    monkeypatch.setattr(descent, "has_many_lines", bool)
    assert spending(gains) > 0.9
    assert spending(gains=None) < 0.6
