"""The problem as a whole: solvers, the synthetic town and the command line."""

import json
import pickle
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import transitopt as to
from support.solver_suite import SolverSuite
from transitopt.solvers.papers.bottom_up import Paper
from transitopt.solvers.search import Budget, Search


@pytest.fixture(scope="module")
def town():
    return to.load("synthetic-town")


@pytest.fixture(scope="module")
def village():
    return to.problems.BottomUp(to.synthetic_city(40, terminals=8), routes=4, max_line_km=16)


class TestBottomUp(SolverSuite):
    objectives = ("average_travel_time", "line_km")
    evaluations = 120
    paper_objectives = 2

    @pytest.fixture
    def problem(self, village):
        return village


def test_the_town_is_labelled_and_has_the_papers_lines_and_demand_bands(town):
    assert (len(town.existing), town.default_problem) == (12, "bottom-up")
    assert "synthetic" in town.notes[0]
    assert town.fingerprint == to.load("synthetic-town").fingerprint
    km, trips = cdist(town.zones.xy, town.zones.xy), town.zones.demand
    assert trips[km <= 3].sum() / trips.sum() == pytest.approx(0.7)
    assert not trips[km > 6].any()


@pytest.mark.parametrize("solver", ["anneal", "paper"])
def test_todays_lines_and_km_give_a_faster_network(town, solver):
    result = to.solve(to.problems.BottomUp(town), solver, evaluations=500, workers=1)
    best, today = result.best.metrics, result.baseline.metrics
    assert result.feasible and result.baseline.feasible
    assert best["lines"] == 12 and best["line_km"] <= today["line_km"]
    assert best["average_travel_time"] < 0.95 * today["average_travel_time"]


def test_fewer_lines_keep_todays_time(town):
    problem = to.problems.BottomUp(town, objectives=["lines"], keep_todays_time=True)
    result = to.solve(problem, evaluations=800)
    best, today = result.best.metrics, result.baseline.metrics
    assert result.feasible and best["lines"] == len(result.best.routes) < 9
    assert best["average_travel_time"] <= today["average_travel_time"]
    assert best["exact_travel_time"] > today["exact_travel_time"]
    assert "by real stops and transfers it is slower" in result.best.notes[-1]
    assert "todays_time" in problem.score(town.existing[:3]).violations


def test_the_number_of_lines_as_a_second_objective_gives_a_front(village):
    result = to.solve(village.optimising("average_travel_time", "lines"), evaluations=500)
    counts = [len(design.routes) for design in result.solutions]
    assert counts == sorted(set(counts), reverse=True) and len(counts) > 2


def test_the_paper_runs_its_cycle_until_it_settles(village):
    result = to.solve(village, "paper", options={"population": 6, "patience": 2})
    cycle = ["reproduction"] * 5 + ["mutation", "migration"]
    stages = result.traces["stages"]
    assert stages == ["start", *cycle * (len(stages) // 7)] and len(stages) > 21
    for name in ("population_1", "population_2"):
        times = np.array(result.traces[name])
        assert times.shape == (len(stages), 6) and (np.diff(times[:, 0]) <= 0).all()
    top = [village.score(d).metrics["average_travel_time"] for d in result.traces["top_designs"]]
    assert top == sorted(top) and top[0] == result.best.metrics["average_travel_time"]


def test_the_paper_goes_on_alike_after_being_pickled(village):
    stepper = Paper(population=4).start(Search(village, Budget()))
    for _ in range(7):
        stepper.step()
    copy = pickle.loads(cloudpickle.dumps(stepper))
    for twin in [stepper, copy] * 12:
        twin.step()
    assert copy.search.traces == stepper.search.traces


def test_loops_and_one_way_lines_set_the_limits_and_can_be_started_from(town):
    straight, bent = town.existing[0].stops, town.existing[2].stops
    today = to.RouteSet([to.Route(straight + straight[-2::-1]), to.Route(bent, back=())])
    problem = to.problems.BottomUp(replace(town, existing=today))
    assert problem.parameters.routes == 2
    assert problem.parameters.max_line_km == pytest.approx(10 + 14 / 2, rel=0.04)
    assert problem.baseline().feasible
    ends = {frozenset(r.stops[:: len(r.stops) - 1]) for r in problem.decode(problem.encode(today))}
    assert ends == {frozenset((stops[0], stops[-1])) for stops in (straight, bent)}
    assert to.solve(problem, start=today, evaluations=20).feasible


def test_schematic_coordinates_are_scaled_to_the_links(village):
    stretched = replace(village.city, xy=100 * village.city.xy)
    best = to.solve(to.problems.BottomUp(stretched, routes=4), evaluations=20).best
    assert "scaled by 0.0115" in best.notes[-1]
    assert best.metrics["average_travel_time"] < 30


def test_solve_and_evaluate_agree_on_the_command_line(cli, tmp_path):
    solved = cli("solve", "mandl", "--problem", "bottom-up", "--evaluations", 60, "--out", tmp_path)
    assert solved.code == 0
    saved = json.loads((tmp_path / "result.json").read_text())["solutions"]
    again = json.loads(cli("evaluate", "mandl", tmp_path / "result.json", "--json").out)
    assert again[0]["metrics"] == pytest.approx(saved[0]["metrics"])
    cli("solve", "synthetic-town", "--set", "min_terminal_km=50").refused("no eligible pair")


@pytest.mark.parametrize(
    ("limit", "is_told"), [({}, True), ({"at_most": 3}, True), ({"at_least": 4}, False)]
)
def test_a_result_says_that_an_own_objective_may_drop_lines(village, limit, is_told):
    own = village.with_metric("mine", lambda design: design.metrics["line_km"]).optimising("mine")
    problem = own.with_limit("lines", **limit) if limit else own
    notes = to.solve(problem, evaluations=10).notes
    assert any("routes=4 is the most" in note for note in notes) == is_told
