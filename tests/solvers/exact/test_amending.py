"""A user's constraint in an exact model changes the answer to what is worked out by hand."""

import numpy as np
import pytest

import transitopt as to
from support.problems import make, solve
from transitopt.models.multilevel.flows import FlowNetwork
from transitopt.models.service.line_choice import LineChoice, Row
from transitopt.models.shuttle.frequencies import FrequencyRules, FrequencyTask
from transitopt.solvers.exact import frequencies

pytestmark = pytest.mark.parametrize("backend", ["highs", "ortools"])


def test_frequencies(backend):
    """Routes of an hour with 50 and 200 boardings cost 4 F + 100 / F and 4 F + 400 / F.

    The least is at 5 and 10 vehicles: 40 + 80. With as many on both it is 8 F + 500 / F, which
    is least at 8: 126.5. No more than 6 on the second makes it 40 + 24 + 400 / 6.
    """
    rules = FrequencyRules(vehicle_cost_per_hour=4, overload_weight=0)
    task = FrequencyTask([60, 60], [50, 200], [10, 10], rules)
    exact = to.exact_model(task, backend)
    assert (exact.solve().vehicles, exact.solve().cost) == ((5, 10), pytest.approx(120))
    exact.add(exact.vehicles[0] == exact.vehicles[1])
    assert (exact.solve().vehicles, exact.solve().cost) == ((8, 8), pytest.approx(126.5))

    capped = frequencies.backend(backend, lambda m: m.add(m.vehicles[1] <= 6))(task)
    assert (capped.vehicles, capped.status) == ((5, 6), "optimal")
    assert capped.cost == pytest.approx(64 + 400 / 6) == pytest.approx(capped.bound)
    assert (
        frequencies.backend(backend, lambda m: m.add(sum(m.vehicles) <= 1))(task).status
        == "infeasible"
    )


def test_an_amendment_may_force_a_huge_overload(backend):
    """Three vehicles are shared between two routes. The busier one must get two."""
    task = FrequencyTask([60, 60], [500, 600], [500, 600], FrequencyRules(overloading="priced"))
    forced = frequencies.backend(backend, lambda m: m.add(sum(m.vehicles) <= 3))(task)
    assert (forced.vehicles, forced.status) == ((1, 2), "optimal")


def test_line_choice(backend):
    """Two of three lines may run. They save 5, 4 and 1 for one trip each."""
    each = np.arange(3)
    task = LineChoice(3, [Row(each, np.ones(3), high=2)], each, each, np.array([5.0, 4, 1]), 10)
    exact = to.exact_model(task, backend)
    assert exact.solve().options == (0, 1)
    exact.add(exact.takes[0] + exact.takes[1] <= 1)
    assert (exact.solve().options, exact.solve().outcome.bound) == ((0, 2), pytest.approx(6))


def test_flows(backend):
    """Five units leave A, and go on at 1 a unit or at 3. With two on the cheap arc: 2 + 9."""
    network = FlowNetwork([0, 1, 1], [1, 2, 2], [5, 9, 9], [0, 1, 3], 0, 2, ("A", "B", "C"))
    exact = to.exact_model(network, backend)
    assert exact.solve()[:2] == pytest.approx((5, 5))
    exact.add(exact.flow[exact.arcs.index(("B", "C"))] <= 2)
    assert exact.solve()[:2] == pytest.approx((5, 11))


def test_the_search_uses_the_amended_frequencies(backend):
    def three_at_most(exact):
        for route, vehicles in zip(exact.routes, exact.vehicles, strict=True):
            exact.add(vehicles <= (3 if len(route.stops) > 1 else 0))

    assert max(route.vehicles for route in solve(make("shuttle")).best.routes) > 3
    result = solve(make("shuttle").with_amendment("frequencies", three_at_most, backend), None, 100)
    assert result.feasible and max(route.vehicles for route in result.best.routes) == 3
    assert result.history[-1].front == [[pytest.approx(result.best.metrics["total_cost"])]]
    assert f"{backend} with three_at_most" in result.best.notes[0]


def test_the_search_starts_from_the_amended_choice_of_lines(backend):
    def only_every_15(exact):
        exact.add(
            sum(exact.takes[k] for k, r in enumerate(exact.routes) if r.headway_min != 15) == 0
        )

    problem = make("service", pool_lines=12).with_amendment("line_choice", only_every_15, backend)
    step = problem.exact_step()
    assert {route.headway_min for route in problem.decode(step.network)} == {15}
    assert solve(problem, evaluations=5).best.details["exact_step"]["minutes"] == step.minutes


def test_the_pipeline_lays_its_skeleton_by_the_amended_flows(backend):
    def skeleton_uses(problem):
        routes = solve(problem, "paper", 1).best.routes
        return any({"6", "8"} <= set(r.stops) for r in routes if r.level == "skeleton")

    def avoid_8(exact):
        exact.add(
            sum(flow for flow, arc in zip(exact.flow, exact.arcs, strict=True) if "8" in arc) == 0
        )

    assert skeleton_uses(make("multilevel"))
    assert not skeleton_uses(make("multilevel").with_amendment("flows", avoid_8, backend))


def test_what_has_no_model_is_refused(backend):
    with pytest.raises(to.InputError, match="no model to amend"):
        make("shuttle").with_amendment("frequencies", print, "paper")
    with pytest.raises(to.InputError, match="needs a task"):
        to.exact_model(make("shuttle"), backend)


def test_amendments_add_up_and_none_is_dropped(backend):
    capped = make("shuttle").with_amendment(
        "frequencies", lambda e: e.add(e.vehicles[0] <= 2), backend
    )
    both = capped.with_amendment("frequencies", lambda e: e.add(e.vehicles[1] <= 2), backend)
    assert [route.vehicles for route in solve(both).best.routes[:2]] in (
        [1, 1],
        [1, 2],
        [2, 1],
        [2, 2],
    )
    with pytest.raises(to.InputError, match="would drop the amendment"):
        capped.with_backend("frequencies", print)
    with pytest.raises(to.InputError, match=r"pass it to exact\.add"):
        solve(capped.with_amendment("frequencies", lambda e: e.vehicles[0] <= 1, backend))
