import json
from dataclasses import replace

import cloudpickle
import numpy as np
import pytest

import transitopt as to
from support.solver_suite import SolverSuite
from transitopt.problems.force_field import ForceField
from transitopt.solvers.papers.force_field import frontier, marks


@pytest.fixture(scope="module")
def small():
    return to.synthetic_city(60, terminals=24)


class TestForceField(SolverSuite):
    objectives = ("load", "gini")
    evaluations = 120
    paper_objectives = 2

    @pytest.fixture
    def problem(self, small):
        return ForceField(small)


def test_the_bundled_city_has_the_sizes_of_tables_2_and_3():
    city = to.load("synthetic-512")
    assert (len(city.stops), city.is_terminal.sum()) == (512, 117)
    assert city.default_problem == "force-field" and "synthetic" in city.notes[0]
    result = to.solve(ForceField(city), "paper", evaluations=6, workers=1)
    assert result.parameters["groups"] == 70 and result.feasible
    sizes = np.array([len(route.stops) for route in result.best.routes])
    assert len(sizes) == 200 and (sizes >= np.repeat([10, 20, 30], [80, 60, 60])).all()


def test_one_genome_gives_one_network_and_the_same_scores_by_any_way(small):
    problem, rng = ForceField(small), np.random.default_rng(1)
    genome, other = problem.operators.sampling(rng), problem.operators.sampling(rng)
    routes = problem.decode(genome)
    assert problem.decode(other) != routes
    twins = problem, ForceField(small), cloudpickle.loads(cloudpickle.dumps(problem))
    assert all(twin.decode(genome) == routes for twin in twins)
    as_text = problem.score([str(route) for route in routes])
    assert as_text.feasible and as_text.routes == routes
    assert dict(problem.assess(routes).metrics) == pytest.approx(as_text.metrics)
    with pytest.raises(to.InputError, match="each number"):
        problem.decode(genome[1:])


@pytest.mark.parametrize(
    ("keys", "routes", "min_stops"),
    [
        ({"routes": 10}, (4, 3, 3), (3, 7, 10)),
        ({"routes": "2,5", "min_stops": "8,4"}, (5, 2), (4, 8)),
        ({"routes": (2, 5), "min_stops": 6}, (7,), (6,)),
    ],
)
def test_kinds_of_route_are_completed_and_put_short_first(small, keys, routes, min_stops):
    parameters = ForceField(small, **keys).parameters
    assert (parameters.routes, parameters.min_stops) == (routes, min_stops)


def test_only_the_papers_own_city_forbids_retreats_by_default(small):
    assert ForceField(small).parameters.retreats == 30
    assert ForceField(to.load("synthetic-512")).parameters.retreats == 0


def test_a_city_with_few_terminals_gets_no_more_routes_than_it_can_hold():
    result = to.solve(ForceField(to.synthetic_city(60, terminals=5)), "paper", evaluations=60)
    assert result.feasible and 0 < len(result.best.routes) <= 10


@pytest.mark.parametrize(
    ("routes", "min_stops", "why"),
    [(5000, 2, "only 105 pairs"), (4, 16, "only 15 stops"), (20, 13, "dead end")],
)
def test_a_shortfall_is_counted_and_explained(cli, tmp_path, routes, min_stops, why):
    keys = "--set", f"routes={routes}", "--set", f"min_stops={min_stops}"
    run = "--solver", "paper", "--evaluations", 5, "--workers", 1, "--out", tmp_path
    outcome = cli("solve", "mandl", "--problem", "force-field", *keys, *run)
    (solution,) = json.loads((tmp_path / "result.json").read_text())["solutions"]
    built, said = len(solution["routes"]), " ".join((outcome.out + outcome.err).split())
    assert outcome.code == 3 and solution["violations"] == {"missing_routes": routes - built}
    assert f"Only {built} of {routes} routes" in said and why in said


@pytest.mark.parametrize(
    ("changes", "keys", "words"),
    [
        ({"xy": None}, {}, "lacks coordinates"),
        ({"xy": np.zeros((60, 2))}, {}, "lacks coordinates"),
        ({"terminals": np.arange(60) == 3}, {}, "1 terminal"),
        ({"demand": np.eye(60)}, {}, "no trips"),
        ({}, {"groups": 25}, "only 24 terminals"),
        ({}, {"routes": 0}, "at least one route"),
        ({}, {"routes": "1,2", "min_stops": "3,4,5"}, "routes has 2 numbers and min_stops has 3"),
    ],
)
def test_what_cannot_work_is_refused(small, changes, keys, words):
    with pytest.raises(to.InputError, match=words):
        ForceField(replace(small, **changes), **keys)


def test_real_lines_are_scored_and_their_faults_counted(mandl):
    lines = [
        to.Route(("2", "4", "5", "2")),
        to.Route(("2", "3", "6"), back=("6", "4", "2")),
        to.Route(("6", "4", "2"), back=()),
        to.Route(("1", "13"), hop_minutes=((9,), (9,)), fixed=True),
    ]
    city = replace(mandl, terminals=np.arange(15) != mandl.index["6"])
    design = ForceField(city, routes=3, min_stops=4).score(lines)
    assert design.violations == {
        "missing_routes": 2,
        "repeated_stops": 1,
        "ends_off_terminals": 2,
        "repeated_terminal_pairs": 1,
    }
    assert design.metrics["routes"] == 3 and "Fixed lines" in design.notes[0]


def test_a_floor_keeps_the_search_from_serving_nobody(small):
    free = to.solve(ForceField(small), "paper", evaluations=300, workers=1)
    floor = free.best.metrics["direct_share"] + 4
    bound = to.solve(ForceField(small, min_direct_share=floor), "paper", evaluations=300, workers=1)
    assert bound.feasible
    assert all(design.metrics["direct_share"] >= floor for design in bound.solutions)


@pytest.mark.parametrize(
    ("points", "corners"),
    [
        ([(1, 9), (2, 4), (5, 3.9), (8, 1), (9, 9)], [0, 1, 3]),  # (5, 3.9) lies in a hollow
        ([(3, 3), (2, 2), (1, 1)], [2]),
        ([(2, 1), (1, 2), (1, 2)], [1, 0]),
    ],
)
def test_the_frontier_is_the_lower_left_hull(points, corners):
    assert frontier(np.array(points, float)).tolist() == corners


def test_collinear_points_are_all_on_the_frontier():
    points = np.array([(1, 4), (2, 3), (3, 2), (4, 1.0)])
    assert marks(points, points[frontier(points)]) == pytest.approx(1)


def test_marks_worked_by_hand():
    """Rays meet the frontier at (2, 2), at its corner (1, 3), and beyond its ends."""
    points, corners = np.array([(4, 4), (1, 3), (2, 20), (30, 3.0)]), np.array([(1, 3), (3, 1.0)])
    assert marks(points, corners) == pytest.approx([1 / 4, 1, 1 / 4, 1 / 9])


def test_the_ga_ends_itself_and_never_loses_its_best(small):
    options = {"population": 10, "generations": 40}
    result = to.solve(ForceField(small), "paper", options=options, workers=1)
    distances = [row["load"] * row["gini"] for row in result.traces["generations"]]
    assert result.evaluations == 400
    assert distances == sorted(distances, reverse=True) and distances[-1] < distances[0]
    least = min(design.metrics["load"] * design.metrics["gini"] for design in result.solutions)
    assert distances[-1] == pytest.approx(least)


def test_the_ga_maximises_a_share(small):
    problem = ForceField(small).optimising("direct_share")
    rows = to.solve(problem, "paper", evaluations=500, workers=1).traces["generations"]
    assert rows[-1]["direct_share"] > rows[0]["direct_share"]
