import json
import re
from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support.solver_suite import SolverSuite
from support.towns import city_of, grid_town
from transitopt.problems.service import Service


@pytest.fixture(scope="module")
def town():
    return grid_town()


def solved(city, evaluations=150, **given):
    return to.solve(Service(city, **given), seed=1, evaluations=evaluations)


def as_given(routes):
    return {replace(route, vehicles=None) for route in routes}


class TestService(SolverSuite):
    objectives = ("average_travel_time", "fleet")
    evaluations = 50

    @pytest.fixture
    def problem(self, town):
        return Service(town, pool_lines=12)


@pytest.mark.parametrize("from_today", [True, False])
def test_the_first_solution_beats_today_with_no_more_buses(town, from_today):
    result = solved(town, 400, from_today=from_today)
    best, today = result.best.metrics, result.baseline.metrics

    assert best["average_travel_time"] < 0.9 * today["average_travel_time"]
    assert best["fleet"] <= today["fleet"]
    assert best["unserved_share"] <= today["unserved_share"]
    assert len(result.solutions) > 2
    assert len({route.name for route in result.best.routes}) == len(result.best.routes)


@pytest.mark.parametrize("counted", [True, False])
def test_frozen_and_fixed_lines_come_back_unchanged(town, counted):
    result = solved(town, freeze="ring,south", frozen_buses_count=counted, max_headway_min=20)

    assert result.feasible
    assert result.best.metrics["changed_lines"] > 0
    assert all(set(town.existing[2:]) <= as_given(design.routes) for design in result.solutions)


def test_freezing_every_line_gives_today(town):
    result = solved(town, 40, freeze="west,zigzag,ring,south")

    assert [as_given(design.routes) for design in result.solutions] == [set(town.existing)]


@pytest.mark.parametrize("most", [0, 1, 2])
def test_no_more_lines_change_than_allowed(town, most):
    result = solved(town, max_changes=most)

    for design in result.solutions:
        assert len(as_given(design.routes) - set(town.existing)) <= most
        assert len(set(town.existing) - as_given(design.routes)) <= most
    assert (result.best.metrics["better_share"] > 0) == (most > 0)


def test_frequencies_alone_reach_the_square_root_rule():
    """Equal lines with 9 to 1 passengers should run 3 to 1: every 8 and 24 minutes."""
    lines = [to.Route(stops, 12, hop_minutes=[[5], [5]]) for stops in ("AB", "BC")]
    city = city_of({"AB": 9, "BC": 9}, {"AB": 90, "BC": 10}, lines)
    best = solved(city, 300, frequencies_only=True).best

    assert [route.headway_min for route in best.routes] == pytest.approx([8, 24], rel=0.06)
    assert best.metrics["average_travel_time"] == pytest.approx(5 + 0.9 * 4 + 0.1 * 12, abs=0.05)
    assert [route.hop_minutes for route in best.routes] == [line.hop_minutes for line in lines]


@pytest.mark.parametrize("controls", [{"frequencies_only": True}, {"freeze": "west,zigzag"}])
def test_a_fleet_that_cannot_do_is_refused_with_one_that_would(town, controls):
    with pytest.raises(to.InputError, match=r"fleet=1 is too small.*would do") as refusal:
        Service(town, fleet=1, **controls)
    enough = int(re.search(r"fleet=(\d+) would do", str(refusal.value))[1])

    assert solved(town, 20, fleet=enough, **controls).feasible


def test_a_search_with_too_few_buses_says_what_would_do(cli):
    command = ["solve", "mandl", "--problem", "service", "--evaluations", 30, "--set"]
    outcome = cli(*command, "fleet=1")
    advice = re.search(r"(fleet=\d+) would do", outcome.out)[1]

    assert outcome.code == 3
    assert advice in outcome.err
    assert cli(*command, advice).code == 0


def test_a_result_is_scored_alike_when_read_back(cli, tmp_path, caplog):
    result = to.solve(Service(to.load("mandl")), evaluations=60, out=tmp_path)
    outcome = cli("evaluate", "mandl", tmp_path / "result.json", "--json")

    assert result.baseline is None
    assert "warning" not in caplog.text
    assert result.best.metrics["unserved_share"] == 0
    assert [d["metrics"] for d in json.loads(outcome.out)] == [d.metrics for d in result.solutions]


def test_a_search_goes_on_from_given_routes(town):
    first = solved(town)
    again = to.solve(Service(town), evaluations=1, start=first.best.routes)

    assert again.best.metrics == pytest.approx(first.best.metrics)


def test_every_operator_keeps_the_limits_on_lines_and_fleet(town):
    limits = {"min_km": 3, "max_km": 8, "max_detour": 1.4, "min_headway_min": 6}
    problem, rng = Service(town, **limits), np.random.default_rng(1)
    operators = problem.operators
    genome, changed = operators.sampling(rng), set()
    for turn in range(400):
        mutation = operators.mutations[turn % len(operators.mutations)]
        crossed = operators.crossovers[0](genome, operators.sampling(rng), rng)[0]
        before = operators.repair(crossed, rng) if turn % 7 == 0 else genome
        genome = operators.repair(mutation(before, rng), rng)
        changed |= {mutation.func} if genome != before else set()
        broken = problem.assess(problem.decode(genome)).violations
        assert broken.keys() <= {"unserved_share", "max_load_factor", "lost_coverage"}
    assert changed == {mutation.func for mutation in operators.mutations}


@pytest.mark.parametrize(("fleet", "warns"), [(13, True), (14, False)])
def test_a_small_fleet_is_warned_of_only_if_no_start_is_feasible(mandl, caplog, fleet, warns):
    """Scaled down alike, these lines need 15 buses. With headways chosen one by one, 14 will do."""
    lines = "5-4-6-8-10-14-13-11", "1-2-3-6-8-15-7-10", "9-15-8-10-11-12-4-2"
    limits = {"bus_capacity": 40, "demand_hours": 10, "max_load_factor": 1, "max_headway_min": 60}
    city = replace(mandl, existing=to.RouteSet(lines))
    problem = Service(city, fleet=fleet, frequencies_only=True, wait_weight=2, **limits)
    assert to.solve(problem, evaluations=3).feasible != warns
    assert ("may find no feasible network" in caplog.text) == warns


def test_a_line_is_frozen_by_its_number_as_people_type_it(mandl):
    def frozen(names, typed):
        stops = [("1", "2", "3"), ("2", "4", "6"), ("6", "8", "10")]
        lines = (to.Route(path, 10, name=name) for path, name in zip(stops, names, strict=True))
        problem = to.problems.Service(replace(mandl, existing=to.RouteSet(lines)), freeze=[typed])
        return [route.name for route in problem.today.frozen]

    assert frozen(["02", "02 (2)", "72"], "2") == ["02", "02 (2)"]
    assert frozen(["02", "2", "72"], "2") == ["2"]
    with pytest.raises(to.InputError, match="line to freeze"):
        frozen(["02", "002", "72"], "2")
