"""Buses, hours, headways and coverage on an agency's own stops.

Today, eight trips set out at 07:00, and each line's two buses can run all of its trips. In an hour,
lines 1 to 4 drive 6 x 9, 8 x 6, 12 x 9 and 4 x 6 minutes, or 234. With layovers that is 4.29 hours.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import transitopt as to
from support import kerb_town as town
from support.kerb_town import headways_in, planned_trips, retimed, route_through, solve
from support.small_town import line
from transitopt.operators.service import agency_budget
from transitopt.operators.service.descent import descend
from transitopt.problems.service import Service

BUSES, HOURS = 8, 4.29


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return town.build(tmp_path_factory.mktemp("budget"))


def driven_hours(trips):
    """The vehicle-hours an hour, with layovers, of the segments that start from 07:00 to 09:00."""
    segments = [pair for trip in trips for pair in pairwise(trip.departures)]
    return 1.1 * sum(arrives - leaves for leaves, arrives in segments if 420 <= leaves < 540) / 120


def buses_in(trips):
    """The number of blocks. Each rests for a tenth of a trip's time before it starts the next."""
    blocks = defaultdict(list)
    for trip in trips:
        assert trip.block or trip.start >= 540
        blocks[trip.block].append(trip)
    blocks.pop("", None)
    for earlier, later in (pair for block in blocks.values() for pair in pairwise(block)):
        km = abs(town.place_of(earlier.stops[-1]) - town.place_of(later.stops[0])) / 1000
        deadhead_minutes = 60 * 1.3 * km / 25 if km > 0.1 else 0
        busy_min = 1.1 * (earlier.arrivals[-1] - earlier.start) + deadhead_minutes
        assert earlier.start + busy_min <= later.start + 0.02, (earlier, later)
    return len(blocks)


def test_the_default_budget_is_todays_buses_and_hours(city):
    problem = Service(city)
    given, today = problem.parameters, problem.baseline()
    assert (given.fleet, given.max_vehicle_hours) == pytest.approx((BUSES, HOURS))
    assert (today.metrics["fleet"], today.metrics["vehicle_hours"]) == pytest.approx((BUSES, HOURS))
    assert today.feasible


@pytest.mark.parametrize(
    ("headway", "layover", "buses"),
    [(30, 10, 1), (10, 10, 2), (7.5, 10, 3), (6, 10, 4), (6, 0, 3), (10, 12, 3)],
)
def test_a_changed_line_has_whole_buses_for_its_round_trip(city, tmp_path, headway, layover, buses):
    """Line 1 drives for 18 minutes, so with 10% of layover its round trip takes 19.8."""
    problem = Service(
        city, fleet=20, layover_percent=layover, protect_coverage=False, max_unserved=100
    )
    result = town.result_of(problem, retimed(city, {"1": headway})[:1])
    assert result.best.metrics["fleet"] == result.best.routes[0].vehicles == buses
    assert result.best.metrics["vehicle_hours"] == pytest.approx(18 * (1 + layover / 100) / headway)
    assert len({trip.block for trip in planned_trips(result, tmp_path)}) == buses


@pytest.mark.parametrize(("offsets", "buses"), [((3, 23), 1), ((0, 9), 2), ((0, 21), 2)])
def test_offsets_that_one_bus_cannot_keep_cost_another(city, tmp_path, offsets, buses):
    """Every 30 minutes, line 1's one bus can set out back from 9.9 to 20.1 minutes later."""
    one, *others = retimed(city, {"1": 30})
    result = town.result_of(Service(city), [replace(one, offsets_min=offsets), *others])
    trips = planned_trips(result, tmp_path)
    assert result.best.metrics["fleet"] == buses_in(trips) == 6 + buses
    starts = {(t.stops[0], t.start % 30) for t in trips if t.number == "1"}
    assert starts == {("a2E", offsets[0]), ("g2W", offsets[1])}


def test_a_loop_has_whole_buses_for_its_one_way_round(tmp_path):
    """Ten blocks take 15 minutes, and 16.5 with the layover, so every 7.5 needs three buses."""
    stops = "c2E d2E e2E f2N f3N f4W e4W d4W c4S c3S c2E"
    loop = line("O", stops, [1.5 * call for call in range(11)], range(360, 720, 20), direction=0)
    city = town.build(tmp_path, town.tables_of(town.usual_trips() + loop))
    result = town.result_of(Service(city, fleet=20), retimed(city, {"O": 7.5}))
    trips = [trip for trip in planned_trips(result, tmp_path / "plan") if trip.number == "O"]
    assert {" ".join(trip.stops) for trip in trips} == {stops}
    assert (headways_in(trips), buses_in(trips)) == ({"O": {7.5}}, 3)
    assert result.best.metrics["fleet"] == BUSES + 3


def test_unchanged_lines_share_their_buses_and_a_changed_one_takes_its_own(tmp_path):
    """One bus runs line 1 out and back, and then line 5, every hour."""
    trips = []
    for name, junctions, first in (("1", "a2 b2 c2 d2 e2", 0), ("5", "a2 b2 c2 c3 c4", 30)):
        out = junctions.split()
        for direction, way in enumerate((out, out[::-1])):
            starts = range(360 + first + 10 * direction, 720, 60)
            trips += line(name, town.stops_along(way), [0, 2, 4, 6, 8], starts, direction=direction)
    city = town.build(tmp_path, town.tables_of(trips))
    problem = Service(city)
    assert problem.parameters.fleet == 1
    design = problem.score(retimed(city, {"5": 30}))
    assert (design.metrics["fleet"], design.violations["fleet"]) == (2, 1)


@pytest.mark.parametrize(
    ("keys", "budget"),
    [
        ({"fleet": 12}, (12, None)),
        ({"max_vehicle_hours": 9}, (None, 9)),
        ({"fleet": 12, "max_vehicle_hours": 5}, (12, 5)),
        ({"fleet": BUSES}, (BUSES, HOURS)),
        ({"fleet": 6}, (6, HOURS)),
        ({"max_vehicle_hours": 3.5}, (BUSES, 3.5)),
    ],
)
def test_raising_one_part_of_the_budget_above_todays_lifts_the_other(city, keys, budget):
    given = Service(city, **keys).parameters
    assert (given.fleet, given.max_vehicle_hours) == pytest.approx(budget)


@pytest.mark.parametrize(
    ("keys", "buses", "hours"),
    [
        ({}, (1, BUSES), (0, HOURS)),
        ({"fleet": 5}, (1, 5), (0, HOURS)),
        ({"max_vehicle_hours": 3}, (1, BUSES), (0, 3)),
        ({"fleet": 14}, (BUSES + 1, 14), (1.2 * HOURS, 14)),
        ({"max_vehicle_hours": 12}, (BUSES + 1, 99), (1.2 * HOURS, 12)),
    ],
)
def test_the_written_timetable_keeps_the_budget_and_uses_a_larger_one(
    city, tmp_path, keys, buses, hours
):
    result = solve(Service(city, **keys), evaluations=30)
    trips, metrics = planned_trips(result, tmp_path), result.best.metrics
    assert buses[0] <= buses_in(trips) == metrics["fleet"] <= buses[1]
    assert driven_hours(trips) == pytest.approx(metrics["vehicle_hours"])
    assert hours[0] < driven_hours(trips) <= hours[1] + 1e-9
    assert headways_in(trips) == {route.name: {route.headway_min} for route in result.best.routes}
    assert all(
        60 % route.headway_min == 0 for design in result.solutions for route in design.routes
    )


def test_a_design_beyond_the_hours_is_infeasible_by_that_much(city):
    """Line 1 every 10 minutes needs no third bus, but drives 54 minutes more in an hour."""
    violations = Service(city).score(retimed(city, {"1": 10})).violations
    assert violations == {"vehicle_hours": pytest.approx(1.1 * 54 / 60)}


def test_the_longest_headway_holds_in_the_plan(city, tmp_path):
    result = solve(Service(city, max_headway_min=14, fleet=10), evaluations=20)
    gaps = set().union(*headways_in(planned_trips(result, tmp_path)).values())
    assert max(gaps) <= 14 and all(60 % gap == 0 or gap == 14 for gap in gaps)


def test_a_users_own_headway_holds_in_the_plan(city, tmp_path):
    mine = route_through(city, town.CROSSTOWN, 17, name="mine")
    result = solve(Service(city).with_fixed([mine]), evaluations=20)
    trips = planned_trips(result, tmp_path)
    assert headways_in(trips)["mine"] == {17}
    assert buses_in(trips) <= BUSES and driven_hours(trips) <= HOURS + 1e-9


@pytest.mark.parametrize(
    "pose", [lambda city: Service(city, freeze=["3"]), lambda city: Service(city).with_fixed(["3"])]
)
def test_a_frozen_or_fixed_line_keeps_its_departures_while_others_change(city, tmp_path, pose):
    """A free search takes buses from line 3, which few ride."""
    result = solve(pose(city), evaluations=20)
    trips = planned_trips(result, tmp_path)
    starts = [t.start for t in trips if t.number == "3" and t.start < 540]
    assert starts == sorted(2 * [*range(420, 540, 10)])
    assert result.best.metrics["gain_percent"] > 0
    assert buses_in(trips) <= BUSES and driven_hours(trips) <= HOURS + 1e-9


def test_the_buses_of_frozen_lines_can_be_left_out_of_the_fleet(city, tmp_path):
    problem = Service(city, freeze=["3"], frozen_buses_count=False)
    assert problem.parameters.fleet == problem.baseline().metrics["fleet"] == BUSES - 2
    result = solve(Service(city, freeze=["3"], frozen_buses_count=False, fleet=4), evaluations=20)
    assert buses_in(planned_trips(result, tmp_path)) - 2 == result.best.metrics["fleet"] <= 4


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"freeze": ["1", "3"], "fleet": 3}, "at least 4.00 buses"),
        ({"freeze": ["3"], "max_vehicle_hours": 1.5}, "need 1.98"),
        ({"max_changes": 0, "fleet": 7}, "at least 8.00 buses"),
    ],
)
def test_a_budget_too_small_for_the_lines_that_must_run_is_refused(city, keys, words):
    with pytest.raises(to.InputError, match=words):
        solve(Service(city, **keys))


def test_losses_are_counted_at_the_agencys_stops(city):
    """Line 4 has ten stops. Those at f2 and f4 are across the street from other lines' stops."""
    closed = [route for route in city.existing if route.name != "4"]
    design = Service(city).score(closed)
    lost = {f"f{row}{heading}" for row in range(1, 6) for heading in "NS"}
    assert {*design.details["lost_stops"]} == lost and design.metrics["stops_lost"] == 10
    assert design.violations["lost_coverage"] == 6
    assert Service(city, protect_km=0).score(closed).violations["lost_coverage"] == 10
    assert "lost_coverage" not in Service(city, protect_km=0.6).score(closed).violations


@pytest.mark.parametrize("protect_km", [0, 0.4])
def test_every_stop_of_today_keeps_service_nearby_in_the_plan(city, tmp_path, protect_km):
    result = solve(Service(city, protect_km=protect_km), evaluations=60)
    trips = planned_trips(result, tmp_path)
    served = {stop for trip in trips if trip.start < 540 for stop in trip.stops}
    today = {stop for trip in town.usual_trips() for stop in trip["stops"]}
    for stop in today:
        nearest_m = min(abs(town.place_of(stop) - town.place_of(other)) for other in served)
        assert nearest_m <= 1000 * protect_km, stop
    stated = result.best.metrics["stops_lost"], to.plan(result).figures["stops_lost"]
    assert {*stated} == {len(today - served)}


@pytest.mark.parametrize("keys", [{"max_headway_min": 12}, {"min_headway_min": 20}])
def test_limits_on_headways_leave_the_default_budget_at_todays(city, keys):
    given = Service(city, **keys).parameters
    assert (given.fleet, given.max_vehicle_hours) == pytest.approx((BUSES, HOURS))


def test_a_line_rarer_than_the_window_still_has_a_trip_in_it(city):
    problem = Service(city, min_km=0)
    rare = route_through(city, "a2 b2 c2 d2 e2 f2 g2", 5000)
    assert problem.score([rare]).metrics["vehicle_hours"] > 0


def test_a_limit_between_the_usual_headways_is_one_of_them_if_the_budget_needs_it(city):
    """Every 15 minutes, the lines' 60 minutes of round trips take 4.4 hours, and every 19, 3.5."""
    result = solve(Service(city, frequencies_only=True, max_headway_min=19), evaluations=20)
    assert result.feasible
    assert max(route.headway_min for route in result.best.routes) == 19


@pytest.mark.parametrize(("many_lines", "is_barred"), [(40, True), (2, False)])
def test_only_a_burst_on_many_lines_may_overdraw_the_hours(
    city, monkeypatch, many_lines, is_barred
):
    """Line 4 every 20 minutes drives 12 minutes more in an hour: 4.51 hours, which is 1% over."""
    monkeypatch.setattr(agency_budget, "MANY_LINES", many_lines)
    problem = Service(city, fleet=9, max_vehicle_hours=4.47)
    price_of = problem.space.pricing(problem.space.today, np.random.default_rng(0))
    slightly_over, far_over = (problem.encode(retimed(city, {"4": h})) for h in (20, 15))
    assert price_of(slightly_over) > 1 and np.isinf(price_of(slightly_over)) == is_barred
    assert np.isinf(price_of(far_over))


def test_a_burst_that_overdraws_ends_within_the_budget_and_the_coverage(city, monkeypatch):
    monkeypatch.setattr(agency_budget, "MANY_LINES", 2)
    monkeypatch.setattr(agency_budget, "OVERDRAFT", 0.3)
    problem = Service(city)
    fill, were_within = problem.space.filled, []

    def filled(network, *others):
        were_within.append(problem.space.fits(network))
        return fill(network, *others)

    monkeypatch.setattr(problem.space, "filled", filled)
    for seed in range(12):
        found = descend(problem.space, problem.space.today, np.random.default_rng(seed))
        broken = problem.score(problem.decode(found)).violations
        assert not {"fleet", "vehicle_hours", "lost_coverage"} & {*broken}
    assert not all(were_within)
