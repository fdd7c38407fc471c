import math
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from transitopt import InputError
from transitopt.models.shuttle.frequencies import FrequencyRules, FrequencyTask, greedy
from transitopt.solvers.exact.frequencies import backend

BACKENDS = ["paper", "highs", "ortools"]


def random_task(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 5)
    rules = FrequencyRules(
        fleet=None if seed % 7 == 0 else int(rng.integers(count, 5 * count + 1)),
        min_headway_min=rng.uniform(4, 6),
        max_headway_min=None if seed % 2 else rng.uniform(8, 30),
        vehicle_cost_per_hour=rng.choice([0, 20, 80, 300]),
        overloading=["last_resort", "never", "priced"][seed % 3],
    )
    loads = [rng.uniform(0, rng.uniform(50, 450), rng.integers(1, 6)) for _ in range(count)]
    return FrequencyTask(rng.uniform(8, 35, count), [1.5 * max(x) for x in loads], loads, rules)


def headway(task, route, vehicles):
    return max(task.round_trip_min[route] / vehicles, task.rules.min_headway_min)


def plain_cost(task, route, vehicles):
    hours = headway(task, route, vehicles) / 60
    penalty = sum(0.14 * (1.08 ** (load * hours) - 1) for load in task.loads_per_hour[route])
    waiting = 4 * task.boardings_per_hour[route] * hours / 2
    return task.rules.vehicle_cost_per_hour * vehicles + waiting + penalty


def carries(task, route, vehicles):
    return max(task.loads_per_hour[route]) * headway(task, route, vehicles) / 60 <= 45


def in_time(task, route, vehicles):
    return headway(task, route, vehicles) <= (task.rules.max_headway_min or math.inf)


def allowed(task):
    """Every allocation that keeps the rules, with its cost."""
    rules = task.rules
    counts = [range(1, math.ceil(trip / rules.min_headway_min) + 1) for trip in task.round_trip_min]
    costs = [{n: plain_cost(task, k, n) for n in ns} for k, ns in enumerate(counts)]
    timely = [[n for n in ns if in_time(task, k, n)] for k, ns in enumerate(counts)]
    roomy = [[n for n in ns if carries(task, k, n)] for k, ns in enumerate(timely)]

    def within_fleet(options):
        return [ns for ns in product(*options) if sum(ns) <= (rules.fleet or math.inf)]

    kept = within_fleet(timely if rules.overloading == "priced" else roomy)
    if not kept and rules.overloading == "last_resort":
        kept = [ns for ns in within_fleet(timely) if sum(ns) == rules.fleet]
    return {ns: sum(costs[k][n] for k, n in enumerate(ns)) for ns in kept}


def plain_algorithm_2(task):
    rules, vehicles = task.rules, []
    for k, trip in enumerate(task.round_trip_min):
        best = math.sqrt(
            2 * task.boardings_per_hour[k] * trip / 60 / (rules.vehicle_cost_per_hour or 1e-9)
        )
        count = max(1, min(round(best), math.ceil(trip / rules.min_headway_min)))
        while not (carries(task, k, count) and in_time(task, k, count)):
            count += 1
        vehicles.append(count)
    while sum(vehicles) > (rules.fleet or math.inf):
        able = [k for k, n in enumerate(vehicles) if n > 1 and in_time(task, k, n - 1)]
        able = [k for k in able if carries(task, k, vehicles[k] - 1)] or able
        rise = {
            k: plain_cost(task, k, vehicles[k] - 1) - plain_cost(task, k, vehicles[k]) for k in able
        }
        vehicles[min(rise, key=rise.get)] -= 1
    return tuple(vehicles)


@pytest.mark.parametrize("name", ["highs", "ortools"])
def test_exact_back_ends_equal_brute_force_and_never_lose_to_the_greedy(name):
    seen = {"infeasible": 0, "beaten": 0, "overloaded": 0}
    for task in map(random_task, range(120)):
        answer, quick, costs = backend(name)(task), backend("paper")(task), allowed(task)
        if not costs:
            assert answer.status == quick.status == "infeasible"
            seen["infeasible"] += 1
            continue
        assert (answer.status, quick.status, quick.bound) == ("optimal", "feasible", None)
        assert answer.cost == pytest.approx(min(costs.values()), rel=1e-9)
        assert answer.cost == pytest.approx(costs[answer.vehicles], rel=1e-9)
        assert quick.cost == pytest.approx(costs[quick.vehicles], rel=1e-9)
        assert answer.cost * (1 - 1e-8) <= answer.bound <= answer.cost <= quick.cost
        seen["beaten"] += answer.cost < quick.cost - 1e-6
        seen["overloaded"] += answer.note is not None
    assert min(seen.values()) >= 5, seen


def test_the_greedy_follows_algorithm_2():
    tasks = [
        t for t in map(random_task, range(150)) if t.rules.overloading != "priced" and t.choices
    ]
    assert len(tasks) > 50
    assert [greedy(task).vehicles for task in tasks] == list(map(plain_algorithm_2, tasks))


@pytest.mark.parametrize(("km", "stops", "riders"), [(4, 8, 700), (9.5, 12, 90), (2, 3, 2500)])
def test_the_headway_rule_is_the_numerical_minimum_of_the_cost(km, stops, riders):
    def cheapest(wait_share):
        def cost(hours):
            fleet = 2 * (km + stops / 90 * 30) / (hours * 30)
            return 300 * fleet + 4 * riders * hours * wait_share

        return 60 * minimize_scalar(cost, bounds=(0.001, 5), options={"xatol": 1e-9}).x

    def rule(**rules):
        trip = 2 * (2 * km + stops * 60 / 90)
        return FrequencyTask([trip], [riders], [0], FrequencyRules(**rules)).cheapest_headway_min[0]

    printed = 60 * math.sqrt(2 * 300 * (km + stops / 90 * 30) / (4 * 30 * riders))
    assert rule() == pytest.approx(cheapest(0.5))
    assert rule(headway_rule="printed") == pytest.approx(printed)
    assert rule(wait_share=1) == pytest.approx(cheapest(1)) == pytest.approx(printed)


@pytest.mark.parametrize("name", BACKENDS)
def test_a_small_fleet_says_how_many_vehicles_would_do(name):
    """Full buses leave every 6 and 15 minutes, which takes 5 + 3; every 20 takes 2 + 2."""

    def answer(**rules):
        rules = FrequencyRules(max_headway_min=20, **rules)
        return backend(name)(FrequencyTask([30, 40], [500, 200], [450, 180], rules))

    refused = answer(fleet=7, overloading="never")
    assert (refused.status, refused.vehicles) == ("infeasible", (5, 3))
    assert "8 vehicles would do" in refused.note
    assert answer(fleet=8, overloading="never").headway_min == pytest.approx((6, 40 / 3))
    assert answer(fleet=8).note is None
    assert sum(answer(fleet=7).vehicles) == 7 and "8 vehicles would do" in answer(fleet=7).note
    assert answer(fleet=3).status == "infeasible" and "4 vehicles would do" in answer(fleet=3).note


@pytest.mark.parametrize("name", BACKENDS)
def test_edge_cases(name):
    solve = backend(name)
    assert solve(FrequencyTask([], [], [])).vehicles == ()
    assert solve(FrequencyTask([20, 0], [0, 0], [0, 0])).vehicles == (1, 1)
    assert solve(FrequencyTask([30, 30], [1, 1], [450, 450], capacities=[45, 90])).vehicles == (
        5,
        3,
    )
    crushed = solve(FrequencyTask([60, 60], [9e4, 9e4], [9e4, 9e4], FrequencyRules(fleet=4)))
    assert crushed.vehicles == (2, 2) and math.isfinite(crushed.cost)
    busy = solve(FrequencyTask([30], [5400], [5400], FrequencyRules(overloading="never")))
    assert busy.status == "infeasible" and "every 0.5 minutes" in busy.note


def test_any_installed_pyomo_solver_can_be_named():
    task = random_task(2)
    assert backend("appsi_highs")(task).cost == pytest.approx(min(allowed(task).values()))
    with pytest.raises(InputError, match='"hihgs" is not installed'):
        backend("hihgs")


def test_bad_input_is_named():
    with pytest.raises(InputError, match="boardings_per_hour has 1 entries for 2 routes"):
        FrequencyTask([10, 20], [5], [1, 1])
    with pytest.raises(InputError, match="loads_per_hour must hold no negative or missing"):
        FrequencyTask([10], [5], [[1, math.nan]])
    with pytest.raises(InputError, match="max_headway_min=3 is below min_headway_min=5"):
        FrequencyRules.checked({"min_headway_min": 5, "max_headway_min": 3})
