"""Figures worked by hand on a street A-B-C-D with 6 minutes, and so 2 km, between stops."""

from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support.towns import city_of, grid_town
from transitopt.models.zones import Zones
from transitopt.problems.service import Service, reporting

STREET = {"AB": 6, "BC": 6, "CD": 6}
TODAY = [to.Route("ABC", 10, name="main"), to.Route("CD", 20, name="spur")]


@pytest.fixture
def street():
    return city_of(STREET, {"AC": 240, "AD": 60}, TODAY)


def test_todays_figures(street):
    today = Service(street).baseline()

    assert today.feasible
    assert {name: today.metrics[name] for name in reporting.METRICS} == pytest.approx(
        {
            "average_travel_time": 0.8 * (5 + 12) + 0.2 * (5 + 12 + 5 + 10 + 6),
            "fleet": 24 * 1.1 / 10 + 12 * 1.1 / 20,
            "whole_buses": 3 + 1,
            "unserved_share": 0,
            "max_load_factor": 300 / (6 * 80),
            "coverage": 100,
            "wait_min": 5 + 0.2 * 10,
            "ride_min": 12 + 0.2 * 6,
            "boardings_per_trip": 1.2,
            "lines": 2,
            "changed_lines": 0,
            "worse_share": 0,
            "better_share": 0,
        }
    )
    assert [route.vehicles for route in today.routes] == [2.64, 0.66]
    assert today.details["zone_minutes"] == [21.2, None, None, None]
    assert today.details["route_boardings"] == today.details["route_peak_load"] == [300, 60]
    assert today.details["link_loads"] == [300, 300, 60, 0, 0, 0]
    assert "nobody walks" in " ".join(today.details["assumptions"])


def test_demand_over_more_hours_is_lighter(street):
    today = Service(street, demand_hours=10).baseline()

    assert today.details["route_boardings"] == [30, 6]
    assert today.metrics["average_travel_time"] == pytest.approx(21.2)


@pytest.mark.parametrize(("trips", "limit"), [(1500, 1), (1700, None)])
def test_without_lines_loads_are_limited_only_if_buses_can_carry_them(trips, limit):
    """A bus every 3 minutes carries 1,600 an hour."""
    problem = Service(city_of({"AB": 6}, {"AB": trips}))
    best = to.solve(problem, evaluations=20).best

    assert problem.parameters.max_load_factor == limit
    assert best.feasible
    assert ("Loads are not limited" in " ".join(best.notes)) == (limit is None)


def test_dropping_a_district_is_counted_and_never_a_gain(street):
    design = Service(street).score([to.Route("ABC", 8)])

    assert design.metrics["average_travel_time"] == pytest.approx(0.8 * 16 + 0.2 * 180)
    assert design.metrics["coverage"] == pytest.approx(90)
    assert design.metrics["worse_share"] == pytest.approx(20)
    assert design.violations == pytest.approx({"unserved_share": 20, "lost_coverage": 2})


def test_routes_without_headways_share_the_fleet(street):
    design = Service(street).score(["A-B-C-D"])

    assert design.routes[0].headway_min == 12  # 39.6 minutes for a round, and 3.3 buses.
    assert design.metrics["better_share"] == pytest.approx(20)
    assert design.feasible


@pytest.mark.parametrize(("max_walk_km", "minutes"), [(2, 2 * 26), (1, 2 * (6.5 + 0) + 3 * 15 + 6)])
def test_a_trip_walks_all_the_way_if_it_may_and_that_is_quicker(max_walk_km, minutes):
    """Walking takes 16.25 minutes a km. The trip is 1.6 km long, and starts 0.4 km from A."""
    zones = Zones(("home", "work"), np.array([[0.4, 0], [2, 0]]), np.array([[7, 1], [0, 0]]))
    xy = np.c_[[0, 2, 4, 6], np.zeros(4)]
    city = city_of(STREET, {}, [to.Route("ABCD", 30)], xy=xy, zones=zones)
    today = Service(city, walk_weight=2, wait_weight=3, max_walk_km=max_walk_km).baseline()

    assert today.metrics["average_travel_time"] == pytest.approx(minutes)


@pytest.mark.parametrize(
    ("limits", "broken"),
    [
        ({"fleet": 3}, {"fleet": 0.3}),
        ({"min_headway_min": 12}, {"headway_min": 2}),
        ({"max_headway_min": 15}, {"headway_min": 5}),
        ({"min_km": 3}, {"length_km": 1}),
        ({"max_km": 3.5}, {"length_km": 0.5}),
        ({"max_load_factor": 0.5}, {"max_load_factor": 0.125}),
        ({"max_headway_min": 15, "freeze": "spur"}, {}),
    ],
)
def test_each_limit_reports_its_excess(street, limits, broken):
    assert Service(street, **limits).baseline().violations == pytest.approx(broken)


def test_limits_on_what_changes():
    city = city_of({**STREET, "AD": 6}, {"AC": 24, "AD": 6}, TODAY)

    def broken(routes, **limits):
        return Service(city, fleet=9, max_unserved=100, max_km=9, **limits).score(routes).violations

    assert broken([to.Route("ABCD", 10)]) == pytest.approx({"detour": 3 - 2})
    assert broken(TODAY[:1], min_coverage=95) == pytest.approx({"coverage": 5})
    assert broken(TODAY[:1], freeze="spur") == {"frozen_lines": 1}
    assert broken(TODAY[:1], frequencies_only=True) == {"changed_courses": 1}
    assert broken([to.Route("CBA", 10), to.Route("AD", 20)], max_changes=1) == {}
    assert broken([to.Route("ABC", 9), to.Route("AD", 20)], max_changes=1) == {"changed_lines": 1}


def test_a_timetable_counts_only_when_no_course_may_change():
    """The town's timetable gives 2 minutes a hop, and its links 3."""
    town = grid_town()
    redrawn = [r if r.fixed else replace(r, hop_minutes=None, name=None) for r in town.existing]
    problem = Service(town)
    hops_an_hour = 12 / 12 + 16 / 20 + 4 / 7.77 + 8 / 30

    assert problem.score(redrawn).metrics == problem.baseline().metrics
    assert problem.parameters.fleet == pytest.approx(3 * 1.1 * hops_an_hour)
    assert Service(town, frequencies_only=True).parameters.fleet == pytest.approx(
        2.2 * hops_an_hour
    )


def test_fixed_lines_run_beside_any_routes_and_need_no_buses():
    design = Service(grid_town()).score([to.Route((0, 1, 2), 11)])

    assert [route.name for route in design.routes] == [None, "rail"]
    assert design.metrics["fleet"] == pytest.approx(1.2)
    assert design.details["route_boardings"][1] > 0


@pytest.mark.parametrize(("counted", "fleet"), [(True, 3.3), (False, 0.66)])
def test_the_buses_of_frozen_lines_count_if_asked(street, counted, fleet):
    problem = Service(street, freeze="main", frozen_buses_count=counted)

    assert problem.parameters.fleet == problem.baseline().metrics["fleet"] == pytest.approx(fleet)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"freeze": "mian"}, 'line to freeze "mian"; did you mean "main"'),
        ({"min_km": 5, "max_km": 4}, "min_km=5 is above max_km=4"),
        ({"min_headway_min": 20, "max_headway_min": 10}, "min_headway_min=20 is above"),
        ({"backend": "cplex"}, "'highs' or 'ortools'"),
    ],
)
def test_bad_settings_are_refused(street, given, message):
    with pytest.raises(to.InputError, match=message):
        Service(street, **given)


@pytest.mark.parametrize(
    ("trips", "given", "message"),
    [
        ({}, {}, "no trips"),
        ({"AD": 1}, {"frequencies_only": True}, "frequencies_only needs today's lines"),
        ({"AD": 1}, {"max_changes": 0}, "max_changes needs today's lines"),
        ({"AD": 1}, {"min_km": 50}, "no line of 50 to 50 km"),
    ],
)
def test_what_a_city_lacks_is_named(trips, given, message):
    with pytest.raises(to.InputError, match=message):
        Service(city_of(STREET, trips), **given)
