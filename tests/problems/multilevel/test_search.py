"""Whole designs, by the paper's pipeline and by the other solvers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

import transitopt as to
from support import shared
from support.solver_suite import SolverSuite
from support.traffic_town import town
from transitopt.models.multilevel.modes import LEVELS, SKELETON
from transitopt.operators.multilevel.level_lines import Line
from transitopt.problems.multilevel import Multilevel
from transitopt.solvers.exact.flows import backend
from transitopt.solvers.papers.multilevel.corridors import lay_level
from transitopt.solvers.papers.multilevel.layout import Layout

TWO_WAYS = {"AN": 1, "NB": 1, "AS": 1.1, "SB": 1.1, "BX": 1}
"""From A to B by the north, or a little further by the south."""


def levels_of(design):
    return {route.level for route in design.routes}


def only_line(solver, **columns):
    problem = Multilevel(town(TWO_WAYS, {"AB": 500}, **columns), routes=1, max_km=12)
    (route,) = to.solve(problem, solver, evaluations=400, workers=1).best.routes
    return "N" if {"A", "N", "B"} <= set(route.stops) else "S", route.level


@pytest.mark.parametrize("solver", ["paper", "anneal"])
@pytest.mark.parametrize(
    ("columns", "via"),
    [
        ({}, "N"),
        ({"fatal_crashes": [3, 0, 0, 0, 0]}, "S"),
        ({"fatal_crashes": [3, 0, 0, 0, 0], "essential": [1, 0, 0, 0, 0], "volume": 0}, "N"),
        ({"volume": [3000, 0, 0, 0, 0]}, "S"),
        ({"volume": [3000, 0, 0, 0, 0], "exclusive_lane": [1, 0, 0, 0, 0]}, "N"),
    ],
)
def test_crashes_and_traffic_move_the_line(solver, columns, via):
    assert only_line(solver, **columns) == (via, "skeleton")


def test_a_narrow_road_is_left_to_feeders():
    assert only_line("paper", lanes=[1, 2, 2, 2, 2]) == ("S", "skeleton")
    assert only_line("anneal", lanes=[1, 2, 2, 2, 2]) == ("N", "feeder")


def test_crashes_too_few_to_close_a_road_still_turn_the_skeleton_away():
    assert only_line("paper", injury_crashes=[6, 0, 0, 0, 10]) == ("S", "skeleton")


@pytest.mark.parametrize("name", ["paper", "ortools", "highs"])
def test_a_full_section_turns_demand_away_to_the_next_line(name):
    """Six buses an hour take 300 of the 500 trips."""
    limits = {"routes": 5, "skeleton_routes": 3, "max_per_hour": 6}
    empty = Layout(Multilevel(town(TWO_WAYS, {"AB": 500}), **limits).levels)
    north, south = lay_level(empty, SKELETON, backend(name)).lines
    assert (north.stops, south.stops) == ((0, 2, 1), (0, 3, 1))
    assert empty.with_line(north).waiting.sum() == 200
    assert empty.with_line(north).with_line(south).waiting.sum() == 0


def test_feeders_avoid_overlap():
    def feeder(penalty):
        city = town(TWO_WAYS, {"AB": 500})
        layout = Layout(Multilevel(city, routes=2, overlap_penalty=penalty).levels)
        return lay_level(layout.with_line(Line((0, 2), SKELETON)), 2, backend("paper")).lines[1]

    assert (feeder(1).stops, feeder(2).stops) == ((0, 2, 1), (0, 3, 1))


@pytest.mark.parametrize("acceptance", ["improving", "metropolis"])
def test_the_pipeline_lays_three_levels_and_anneals_the_arterials(mandl, acceptance):
    options = {"acceptance": acceptance, "cooling": 0.95, "start_temperature": 0.2}
    result = to.solve(Multilevel(mandl, routes=7), "paper", options=options)
    rises = np.diff(result.traces["arterial_cost"]) > 0
    assert result.feasible and levels_of(result.best) == set(LEVELS)
    assert result.evaluations == 135  # 0.95 ^ 135 is the first power below 1 / 1,000.
    assert rises.any() == (acceptance == "metropolis")
    assert result.traces["arterial_cost"][-1] < result.traces["arterial_cost"][0]


def test_the_pipeline_stops_laying_lines_when_time_is_up_and_says_so(mandl):
    result = to.solve(Multilevel(mandl, routes=7), "paper", seconds=1e-6)
    assert len(result.best.routes) < 7
    assert any(note.startswith("Time ran out") for note in result.notes)


def test_the_pipeline_uses_the_back_end_that_it_is_given(mandl):
    solved = []

    def counted(network):
        solved.append(network)
        return backend("paper")(network)

    to.solve(Multilevel(mandl).with_backend("flows", counted), "paper", evaluations=1)
    assert solved
    with pytest.raises(to.InputError, match="simplex"):
        Multilevel(mandl, backend="simplex")


@pytest.mark.parametrize("cap", [None, 110])
def test_mandl_beats_table_6(mandl, cap):
    problem = Multilevel(mandl, routes=7, max_total_min=cap)
    best = to.solve(problem, evaluations=10_000 if cap else 1000).best
    assert best.feasible and levels_of(best) == set(LEVELS)
    assert best.metrics["d0"] >= 87.22 and best.metrics["d2"] == best.metrics["dun"] == 0
    assert best.metrics["total_travel_time"] <= 204_250
    assert best.metrics["total_route_time"] <= (cap or np.inf)


def test_the_pipeline_beats_table_6_within_its_minutes(mandl):
    best = to.solve(Multilevel(mandl, routes=7, max_total_min=110), "paper").best
    assert best.feasible and levels_of(best) == set(LEVELS)
    assert best.metrics["d0"] >= 87.22 and best.metrics["total_travel_time"] <= 204_250


@pytest.mark.parametrize(("name", "slower"), [("zhaoyuan", 0), ("zhaoyuan-first-fit", 2 * 9)])
def test_links_that_are_slower_than_a_way_round(name, slower):
    links = to.load(name).links
    quickest = shortest_path(coo_array((links.minutes, (links.tail, links.head))).toarray())
    assert (links.minutes > 1.01 * quickest[links.tail, links.head]).sum() == slower


def test_the_benchmarks_mandl_is_the_same_problem(mandl):
    theirs = Multilevel(to.load(shared("data/benchmarks/csv/mandl1")), routes=7)
    ours = Multilevel(mandl, routes=7)
    assert theirs.parameters == ours.parameters
    assert to.solve(theirs, evaluations=100).best == to.solve(ours, evaluations=100).best


@pytest.mark.parametrize(("solver", "evaluations"), [(None, 1500), ("paper", 50)])
def test_zhaoyuan_is_served_within_the_papers_limits(solver, evaluations):
    best = to.solve(Multilevel(to.load("zhaoyuan")), solver, evaluations=evaluations).best
    assert best.feasible and len(best.routes) <= 15 and best.metrics["fleet"] <= 300
    assert best.metrics["d0"] > 85.23 and best.metrics["dun"] == 0
    assert all(6 <= round(line["length_km"], 6) <= 12 for line in best.details["lines"])
    assert all(4 <= route.headway_min <= 15 for route in best.routes)


@pytest.mark.parametrize("solver", ["paper", "anneal"])
def test_a_level_without_roads_or_demand_is_reported(mandl, solver):
    def best(city, **values):
        return to.solve(Multilevel(city, **values), solver, evaluations=30).best

    lanes = {"lanes": np.ones(len(mandl.links))}
    narrow = best(replace(mandl, links=replace(mandl.links, attributes=lanes)))
    assert levels_of(narrow) == {"feeder"}
    assert narrow.notes[0].startswith("There is no skeleton line: no road is eligible")
    assert narrow.notes[1].startswith("There is no arterial line: no road is eligible")

    quiet = best(mandl, min_trips="100,20000,50")
    assert levels_of(quiet) == {"skeleton", "feeder"}
    assert "no arterial line" in quiet.notes[0] and "threshold of 20,000" in quiet.notes[0]


@pytest.mark.parametrize("km", [{"AB": 1}, {"AB": 1, "BC": 1}, {"AB": 1, "CD": 1}])
def test_a_town_too_small_for_three_levels_is_solved_with_fewer(km):
    problem = Multilevel(town(km, dict.fromkeys(km, 5)), min_trips=1)
    best = to.solve(problem, evaluations=100).best
    assert best.feasible and best.metrics["d0"] == 100


@pytest.mark.parametrize("seed", range(4))
def test_operators_keep_lines_simple_and_between_terminals(seed):
    problem = Multilevel(to.synthetic_city(30, seed, terminals=12), routes=6)
    operators, rng = problem.operators, np.random.default_rng(seed)
    genomes = [operators.sampling(rng), operators.sampling(rng)]
    for mutation in [*operators.mutations] * 8:
        crossed = operators.crossovers[0](*genomes, rng)
        genomes = [operators.repair(mutation(genome, rng), rng) for genome in crossed]
        design = problem.assess(problem.decode(genomes[0]))
        assert not design.violations.keys() & {"terminals", "line_length", "routes"}
        assert all(len(set(route.stops)) == len(route.stops) for route in design.routes)


def test_passenger_operator_and_emission_cost_give_a_front(mandl):
    costs = ["passenger_cost", "operator_cost", "emission_cost"]
    result = to.solve(Multilevel(mandl, objectives=costs), evaluations=300, workers=1)
    front = result.to_frame()
    assert result.feasible and front["operator_cost"].iloc[-1] < front["operator_cost"].iloc[0]


class TestMultilevel(SolverSuite):
    objectives = ("passenger_cost", "operator_cost")
    paper_objectives = 2
    evaluations = 120

    @pytest.fixture
    def problem(self, mandl):
        return Multilevel(mandl, max_transfers=2)
