"""The encoding and the operators."""

from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import transitopt as to
from transitopt.models.links import Links
from transitopt.operators.bottom_up import ranked
from transitopt.operators.bottom_up.lines import LineSpace, ranked_stops, waypoint_lines
from transitopt.operators.bottom_up.networks import pooled_lines, redraw_waypoints


@pytest.fixture(scope="module")
def town():
    return to.load("synthetic-town")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def diamond(**changes):
    """From w to e by n (2 minutes on side streets) or s (2.4 on main ones); x has no road."""
    tail, head = [0, 1, 0, 2], [1, 3, 2, 3]
    main = {"main_street": [0, 0, 1, 1] * 2}
    links = Links(tail + head, head + tail, [1, 1, 1.2, 1.2] * 2, [1.1] * 8, main)
    xy = [(0, 0), (1, 0.1), (1, -0.5), (2, 0), (1, 0)]
    city = to.City("diamond", tuple("wnsex"), links, 1 - np.eye(5), xy, terminals=[1, 0, 0, 1, 0])
    return replace(city, **changes)


def test_legs_prefer_main_streets():
    assert LineSpace(diamond()).path((0, 3)) == (0, 2, 3)
    assert LineSpace(diamond(), side_street_penalty=0).path((0, 3)) == (0, 1, 3)


def test_legs_are_shortest_paths_and_are_routed_once(town, monkeypatch):
    space, graph = LineSpace(town, side_street_penalty=0), town.to_networkx()
    stops = [town.stops[stop] for stop in space.path((6, 250))]
    shortest = nx.dijkstra_path_length(graph, "7", "251", "travel_time")
    assert nx.path_weight(graph, stops, "travel_time") == pytest.approx(shortest)
    space.path((250, 251))
    monkeypatch.setattr(space.paths, "between", None)
    assert space.path((6, 250, 251))[-1] == 251


def test_a_box_holds_the_reachable_stops_within_its_margin(rng):
    narrow, wide = (LineSpace(diamond(), box_margin=margin) for margin in (0.1, 0.25))
    assert narrow.box(0, 3).tolist() == [1]
    assert sorted(wide.box(0, 3)) == [1, 2]
    assert narrow.draw(rng) == (0, 1, 3)
    assert LineSpace(diamond(), box_margin=0).draw(rng) == (0, 3)


def test_a_short_box_and_an_unreachable_waypoint_are_named():
    notes = to.solve(to.problems.BottomUp(diamond(), routes=1), evaluations=5).best.notes
    assert "no waypoints: x." in notes[0]
    assert "1 line(s) have fewer than 2 waypoints" in notes[1]
    with pytest.raises(to.InputError, match='from "w" to "x"'):
        to.problems.BottomUp(diamond()).decode(((0, 4, 3),))


@pytest.mark.parametrize(
    ("changes", "keys", "words"),
    [
        ({}, {"min_terminal_km": 3}, "no eligible pair.*2.00 km apart.*min_terminal_km"),
        ({"terminals": [1, 0, 0, 0, 0]}, {}, "no eligible pair.*1 terminal"),
        ({"terminals": [0, 0, 0, 0, 0]}, {}, "no eligible pair.*0 terminal"),
        ({"terminals": [1, 0, 0, 0, 1]}, {}, "no eligible pair.*no two are joined"),
        ({}, {"routes": 2, "max_line_km": 4}, "2 line.*2.20 km.*max_line_km=4"),
        ({}, {"keep_todays_time": True}, "needs existing lines"),
        ({"xy": None}, {}, "no coordinates"),
        ({"demand": np.eye(5)}, {}, "no trips"),
    ],
)
def test_what_cannot_be_designed_is_named(changes, keys, words):
    with pytest.raises(to.InputError, match=words):
        to.solve(to.problems.BottomUp(diamond(**changes), **keys), evaluations=5)


def test_waypoints_are_ranked_by_the_lines_that_call():
    """The line that calls at w twice counts once there."""
    city = diamond(existing=to.RouteSet(map(list, ["wsw", "se", "nes"])))
    assert ranked_stops(city).tolist() == [2, 3, 0, 1, 4]
    assert LineSpace(city, waypoint_stops=2, box_margin=1).box(0, 3).tolist() == [2]


def test_generated_lines_are_distinct_simple_paths_between_terminals(town, rng):
    paths = waypoint_lines(town, 30, rng)
    assert len(set(paths)) == len(paths) > 25
    for path in paths:
        assert len(set(path)) == len(path)
        assert town.is_terminal[[path[0], path[-1]]].all()
        assert all(hop in town.links.index for hop in pairwise(path))


@pytest.mark.parametrize("objective", ["average_travel_time", "lines"])
def test_every_operator_keeps_to_the_encoding_and_the_limits(town, rng, objective):
    problem = to.problems.BottomUp(town, objectives=[objective], max_line_km=90)
    operators = problem.operators
    network = operators.repair(operators.sampling(rng), rng)
    for mutation in [*operators.mutations] * 15:
        child = operators.crossovers[0](network, mutation(network, rng), rng)[0]
        network = operators.repair(mutation(child, rng), rng)
        assert problem.assess(problem.decode(network)).feasible
        assert len(network) == 12 or objective == "lines"
        for first, *via, last in network:
            ends = town.xy[[first, last]]
            margin = 0.1 * np.ptp(ends, axis=0).max()
            assert town.is_terminal[[first, last]].all() and len(via) <= 2
            assert np.hypot(*(ends[0] - ends[1])) >= problem.parameters.min_terminal_km
            assert (abs(town.xy[via] - ends.mean(0)) <= np.ptp(ends, axis=0) / 2 + margin).all()


def test_a_child_has_its_parents_lines_and_a_mutant_its_terminals(town, rng):
    problem = to.problems.BottomUp(town, max_line_km=1000)
    space, first, second = problem.network_space(), *map(problem.operators.sampling, [rng] * 2)
    child = set(pooled_lines(space, first, second, rng))
    assert len(child) == 12 and child < {*first, *second} and child not in ({*first}, {*second})
    (new,) = set(redraw_waypoints(space, first, rng, first[3])) - set(first)
    assert (new[0], new[-1]) == (first[3][0], first[3][-1])


def test_ranks_mate_mutate_and_migrate_with_the_papers_chances(rng):
    def shares(draw, cases):
        drawn = [draw() for _ in range(2000)]
        return pytest.approx([np.mean([case in one for one in drawn]) for case in cases], abs=0.035)

    mates = shares(lambda: ranked.couples("abcdef", rng), map(tuple, ["ab", "ae", "ef"]))
    assert mates == [1, 3 / 6, 3 / 11]
    assert shares(lambda: ranked.mutants(4, rng), range(4)) == [0.75, 0.5, 0.25, 0]
    places = [(3, "d"), (4, "D"), (5, "C"), (6, "B"), (7, "A")]
    arrivals = shares(lambda: [*enumerate(ranked.migration("abcdefgh", "ABCDEFGH", rng))], places)
    assert arrivals == [1, 0.25, 0.5, 0.75, 1]


def test_greedy_mutation_keeps_the_first_improvement_of_each_gene():
    steps = iter([1, -1, 5, 5, 5, -2, -100])
    best = ranked.greedy_mutation(10, "abc", lambda n, _: n + next(steps), int.__lt__, tries=3)
    assert best == 10 - 1 - 2
