"""The shuttle's costs and constraints, against sums done by hand."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import transitopt as to
from transitopt.datasets.synthetic_community import synthetic_community
from transitopt.problems.shuttle import Shuttle

TABLES = {
    "nodes.csv": "id,role\nD,depot\nA,stop\nB,stop\nM,metro\nN,metro\n",
    "links.csv": "from,to,length_km,travel_time\n"
    + "".join(
        f"{a},{b},{km},{2 * km}\n{b},{a},{km},{2 * km}\n"
        for a, b, km in [("D", "A", 1), ("A", "M", 2), ("A", "B", 1), ("B", "N", 2)]
    ),
    "demand.csv": "from,to,demand\nA,M,120\nB,N,60\nM,B,30\n",
}
ROUTES = ["D-A-M", "D-A-B-N"]


@pytest.fixture
def folder(tmp_path):
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.fixture
def hamlet(folder):
    """Odds of 3 to 1 for a route that is 5 minutes quicker, and a minute at each stop."""
    values = {"dwell_s": 60, "metro_min": 3, "logit_per_hour": 12 * math.log(3)}
    return lambda **changes: Shuttle(to.load(folder), **{**values, **changes})


def test_a_hamlet_gives_the_hand_worked_costs(hamlet):
    """From A to M takes 4 minutes on route 1, and 6 + 3 by metro on route 2: 90 and 30 ride.

    Round trips are 2 (6 + 3) = 18 and 2 (8 + 4) = 24 minutes, so one vehicle each carries
    27 on A-M; and 12 on A-B, 36 on B-N and 12 on N-B.
    """
    design = hamlet().score(ROUTES)
    waiting = 4 * (90 * 9 + 120 * 12) / 60
    in_vehicle = 3 * (90 * 4 + 30 * 9 + 60 * 4 + 30 * 7) / 60
    overload = 0.14 * (1.08**27 + 1.08**12 + 1.08**36 + 1.08**12 - 4)

    assert design.feasible
    assert [(r.vehicles, r.headway_min) for r in design.routes] == [(1, 18), (1, 24)]
    assert design.details["route_boardings"] == [90, 120]
    assert design.details["route_peak_load"] == [90, 90]
    assert design.details["hop_minutes"][0] == [[3, 5], [5, 3]]
    assert (waiting, in_vehicle) == (150, 54)
    assert design.metrics == pytest.approx(
        {
            "total_cost": 600 + 150 + 54 + overload,
            "supplier_cost": 600,
            "user_cost": 204,
            "waiting_cost": 150,
            "in_vehicle_cost": 54,
            "overload_penalty": overload,
            "length_penalty": 0,
            "fleet": 2,
            "routes": 2,
            "average_length_km": 3.5,
            "average_headway_min": 21,
            "max_load_factor": 36 / 45,
        }
    )


def test_small_vehicles_bring_in_the_second_headway_rule(hamlet):
    """With 15 places, 90 an hour need a bus every 10 minutes: 18 / 10 and 24 / 10, rounded up."""
    assert [route.vehicles for route in hamlet(capacity=15).score(ROUTES).routes] == [2, 3]


def test_given_headways_and_vehicles_are_kept(hamlet):
    routes = [to.Route(("D", "A", "M"), headway_min=10), to.Route(tuple("DABN"), vehicles=4)]
    design = hamlet().score(routes)
    assert [(r.vehicles, r.headway_min) for r in design.routes] == [(2, 10), (4, 6)]
    assert design.metrics["waiting_cost"] == pytest.approx(4 * (90 * 5 + 120 * 3) / 60)


@pytest.mark.parametrize(
    ("changes", "routes", "broken"),
    [
        ({}, ["D-A-M"], {"uncovered_stops": 1, "unserved_trips": 90}),
        ({}, ["A-M", "D-A-B-N"], {"route_ends": 1}),
        ({}, ["D-A-B-A-M"], {"repeated_stops": 2}),
        ({"min_km": 3.5}, ROUTES, {"route_length_km": 0.5}),
        ({"fleet": 1}, ROUTES, {"fleet": 1}),
    ],
)
def test_each_constraint_is_named_with_its_size(hamlet, changes, routes, broken):
    assert hamlet(**changes).score(routes).violations == pytest.approx(broken)


def test_the_length_penalty_is_part_of_the_total(hamlet):
    free, short = hamlet().score(ROUTES).metrics, hamlet(min_km=3.5).score(ROUTES).metrics
    assert short["length_penalty"] == short["total_cost"] - free["total_cost"] == 150


def plain_assignment(problem, routes):
    """Riding minutes, and each route's boardings and peak load, one trip at a time."""
    city, parameters = problem.city, problem.parameters
    stations, hops = parameters.stations, problem.community.metro_segments
    minutes = {(a, b): city.links.minutes[k] for (a, b), k in city.links.index.items()}
    riding, boardings, loads = 0, Counter(), [Counter() for _ in routes]
    for a, b in np.argwhere(city.trips):
        stop, wanted = city.stops[a], city.stops[b]
        stop, wanted = (wanted, stop) if stop in stations else (stop, wanted)
        rides = {}
        for k, route in enumerate(routes):
            if stop not in route.stops:
                continue
            options = []
            for used in [wanted] if wanted in route.stops else set(stations) & set(route.stops):
                ends = (stop, used) if city.stops[a] == stop else (used, stop)
                run = next(r for r in route.runs if r.index(ends[0]) < r.index(ends[1]))
                links = list(pairwise(run[run.index(ends[0]) : run.index(ends[1]) + 1]))
                metro = parameters.metro_min * hops[stations.index(used), stations.index(wanted)]
                bus = sum(minutes[city.index[x], city.index[y]] for x, y in links)
                options.append((bus + metro, links))
            rides[k] = min(options)
        weights = {k: math.exp(-parameters.logit_per_hour * t / 60) for k, (t, _) in rides.items()}
        for k, (time, links) in rides.items():
            riders = city.trips[a, b] * weights[k] / sum(weights.values())
            riding += riders * time
            boardings[k] += riders
            loads[k].update(dict.fromkeys(links, riders))
    return riding, boardings, [max(load.values()) for load in loads]


@pytest.mark.parametrize("seed", range(6))
def test_the_logit_kernel_agrees_with_a_plain_twin(seed):
    problem = Shuttle(synthetic_community(25, seed), logit_per_hour=10 * seed, backend="paper")
    design = problem.finish(problem.operators.sampling(np.random.default_rng(seed)))
    riding, boardings, peaks = plain_assignment(problem, design.routes)
    hours = [route.headway_min / 60 for route in design.routes]
    waited = sum(boardings[k] * headway / 2 for k, headway in enumerate(hours))

    assert design.metrics["in_vehicle_cost"] == pytest.approx(3 * riding / 60)
    assert design.metrics["waiting_cost"] == pytest.approx(4 * waited)
    assert design.details["peak_load_factor"] == pytest.approx(
        np.multiply(peaks, hours) / 45, abs=1e-5
    )


def test_depot_and_stations_can_be_named_in_place_of_roles(cli, folder):
    solve = "solve", folder, "--problem", "shuttle", "--evaluations", 50
    with_roles = cli(*solve)
    (folder / "nodes.csv").write_text("id\nD\nA\nB\nM\nN\n")
    cli(*solve).refused("no depot", "depot=ID", "no metro station", "stations=ID,ID")
    cli(*solve, "--set", "depot=D").refused("no metro station")
    cli(*solve, "--set", "depot=D", "--set", "stations=M,X").refused('"X"')
    cli(*solve, "--set", "depot=M", "--set", "stations=M,N").refused('"M"', "both")
    named = cli(*solve, "--set", "depot=D", "--set", "stations=M,N")
    assert (named.code, named.out) == (0, with_roles.out)


def test_a_stop_beyond_the_length_limit_is_named(hamlet):
    with pytest.raises(to.InputError, match='these stops: "B"; max_km=4 would do'):
        hamlet(max_km=3.5)
    design = hamlet(max_km=3.5, unreachable="skip").score(["D-A-M"])
    assert design.feasible
    assert 'Stops out of reach are left out, with 90 trips an hour: "B".' in design.notes


def test_a_stop_on_a_dead_end_is_named(hamlet):
    with pytest.raises(to.InputError, match=r'dead ends .*"B", "N"'):
        hamlet(stations="M")
