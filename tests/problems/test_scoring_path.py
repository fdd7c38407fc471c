"""What a subclass or a user's rule says holds in the search, the last step and the report."""

import json
import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support.problems import NAMES, PAIRS, calls, make, solve
from transitopt.models.passengers import quickest
from transitopt.models.shuttle.frequencies import FrequencyRules
from transitopt.solvers.exact.frequencies import backend


def first_objective(name):
    return to.problems.find(name).default_objectives[0]


def doubled(design, metric):
    return replace(design, metrics={**design.metrics, metric: 2 * design.metrics[metric]})


@pytest.mark.parametrize(("name", "solver", "count"), PAIRS)
def test_a_subclasss_metric_and_violation_reach_the_result(name, solver, count):
    base, metric = to.problems.find(name), first_objective(name)

    class Changed(base):
        metrics = base.metrics | {"calls": "calls at stops"}
        permit = 0

        def assess(self, routes):
            design = super().assess(routes)
            changes = {metric: 2 * design.metrics[metric], "calls": calls(design.routes)}
            return design.amended(changes, {"permit": self.permit})

    problem = make(name, Changed).optimising(*("calls", metric)[:count])
    result = solve(problem, solver)
    for design in result.solutions:
        usual = make(name).score(design.routes).metrics[metric]
        assert design.metrics[metric] == pytest.approx(2 * usual, rel=0.02)
        assert design.metrics["calls"] == calls(design.routes)
    searched = [point[0] for moment in result.history for point in moment.front]
    assert min(searched, default=None) == (calls(result.best.routes) if result.feasible else None)

    problem.permit = 3
    refused = solve(problem, solver, evaluations=15)
    assert not refused.feasible and not refused.history
    assert refused.best.violations["permit"] == 3


@pytest.mark.parametrize("name", NAMES)
def test_evaluate_and_the_baseline_go_through_a_subclass(name, cli, tmp_path, monkeypatch):
    base, metric = to.problems.find(name), first_objective(name)
    module = f"seven_{base.__name__}"
    (tmp_path / f"{module}.py").write_text(
        f"import transitopt as to\nclass Seven(to.problems.{base.__name__}):\n"
        f"    def assess(self, r): return super().assess(r).amended({{'{metric}': 7}}, {{'no': 1}})"
    )
    monkeypatch.chdir(tmp_path)
    problem = make(name)
    solve(problem, evaluations=5, out="run")
    scored = cli("evaluate", problem.city.source, "run", "--problem", f"{module}:Seven", "--json")
    (design,) = json.loads(scored.out)
    assert design["metrics"][metric] == 7 and design["violations"]["no"] == 1
    baseline = make(name, sys.modules[module].Seven).baseline()
    assert baseline.metrics[metric] == 7 if problem.city.existing else baseline is None


def test_evaluate_says_when_it_lacks_the_code_of_a_result(cli, tmp_path, caplog):
    solve(make("routing"), out=tmp_path / "plain")
    solve(make("routing").with_constraint("mine", lambda _: 0), out=tmp_path / "own")
    cli("evaluate", "mandl", tmp_path / "plain")
    assert "code of your own" not in caplog.text
    cli("evaluate", "mandl", tmp_path / "own")
    assert "code of your own" in caplog.text


@pytest.mark.parametrize("name", NAMES)
def test_the_search_can_read_all_that_the_report_has(name):
    keys = {"backend": "ortools", "pool_lines": 6} if name == "service" else {}
    reported, seen = solve(make(name, **keys), evaluations=5).best, []

    def look(design):
        seen.append((set(design.metrics), set(dict(design.details)), list(design.notes)))
        return 0

    problem = make(name, **keys).with_constraint("look", look)
    problem.evaluate(problem.operators.sampling(np.random.default_rng(1)))
    assert seen[0][:2] == (set(reported.metrics), set(reported.details))


def test_a_design_computes_only_what_is_read(monkeypatch):
    timed, usual = [], quickest.transit_times
    monkeypatch.setattr(quickest, "transit_times", lambda *a: timed.append(1) or usual(*a))
    design = make("routing").assess(to.RouteSet(["1-2-3"])).amended({"x": lambda: 1 / 0}, {"y": 1})
    design = replace(design, notes=design.notes + ("A note.",))  # noqa: RUF005
    assert (str(design.routes[0]), design.metrics["total_route_time"]) == ("1-2-3", 8 + 2)
    assert "x" in design.metrics and design.notes == ("A note.",) and not timed
    assert design.metrics["d0"] > 0 and design.violations["y"] == 1
    assert timed == [1]


@pytest.mark.parametrize("name", NAMES)
def test_a_lazy_design_pickles_as_its_values(name):
    problem = make(name)
    design = problem.design_of(problem.operators.sampling(np.random.default_rng(1)))
    assert pickle.loads(pickle.dumps(design)) == design.settled()


def test_a_rule_that_the_exact_step_would_break_is_kept():
    """On these routes HiGHS and the greedy share the vehicles out differently."""
    exact, greedy = (make("shuttle", backend=name, fleet=20) for name in ("highs", "paper"))
    rng = np.random.default_rng(0)
    plans = (exact.operators.sampling(rng) for _ in range(200))
    plan = next(p for p in plans if exact.reported(p).routes != greedy.reported(p).routes)
    quick = greedy.reported(plan).routes
    design = exact.with_constraint("same", lambda d: int(d.routes != quick)).reported(plan)
    assert design.feasible and design.routes == quick
    assert "back end highs" in design.notes[0]


@pytest.mark.parametrize("name", NAMES)
def test_a_last_step_of_ones_own_cannot_hide_a_broken_rule(name):
    class Shorter(to.problems.find(name)):
        def finish(self, genome):
            design = super().finish(genome)
            return replace(design, routes=design.routes[:1], notes=("Cut.",))

    problem = make(name, Shorter).with_constraint("two", lambda d: 2 - len(d.routes))
    best = solve(problem.with_objective("n", lambda d: len(d.routes)), evaluations=10).best
    assert (best.violations["two"], best.metrics["n"], best.notes) == (1, 1, ("Cut.",))


def test_a_rule_on_the_order_of_routes_outlasts_their_sorting():
    problem = make("multilevel")
    genome = problem.encode(solve(problem).best.routes[::-1])
    first = problem.decode(genome)[0].stops
    assert problem.reported(genome).routes[0].stops != first
    ruled = problem.with_constraint("first", lambda d: int(d.routes[0].stops != first))
    assert ruled.reported(genome).feasible


@pytest.mark.parametrize("hook", ["assess_fully", "finish"])
@pytest.mark.parametrize("name", NAMES)
def test_a_later_hook_changes_the_report_and_keeps_what_assess_did(name, hook):
    base, metric = to.problems.find(name), first_objective(name)

    def later(self, given):
        return getattr(base, hook)(self, given).amended({"late": 1}, notes=["Late."])

    def assess(self, routes):
        return doubled(base.assess(self, routes), metric)

    problem = make(name, type("Both", (base,), {"assess": assess, hook: later}))
    genome = problem.operators.sampling(np.random.default_rng(1))
    design, usual = problem.reported(genome), make(name).reported(genome)
    assert design.metrics[metric] == pytest.approx(2 * usual.metrics[metric])
    assert design.metrics["late"] == 1 and "Late." in design.notes


@pytest.mark.parametrize(
    ("name", "hooks"),
    [(name, ["assess_fully"]) for name in ("shuttle", "multilevel", "bottom-up", "service")]
    + [("service", ["finish"]), ("shuttle", ["assess_fully", "finish"])],
)
def test_a_change_that_had_to_be_made_in_several_hooks_counts_once(name, hooks):
    base, metric = to.problems.find(name), first_objective(name)

    def doubling(hook):
        return lambda self, given: doubled(getattr(base, hook)(self, given), metric)

    problem = make(name, type("Each", (base,), {h: doubling(h) for h in ("assess", *hooks)}))
    genome = problem.operators.sampling(np.random.default_rng(1))
    usual = make(name).reported(genome).metrics[metric]
    assert problem.reported(genome).metrics[metric] == pytest.approx(2 * usual)


def test_an_own_back_end_sets_the_frequencies_of_search_and_report():
    def eight(task):
        return backend("paper")(replace(task, rules=FrequencyRules(fleet=8)))

    result = solve(make("shuttle").with_backend("frequencies", eight))
    assert result.best.metrics["fleet"] == 8
    assert result.history[-1].front[0][0] == pytest.approx(result.best.metrics["total_cost"])
    assert result.best.details["frequencies"]["backend"] == "eight"


def test_a_back_end_that_finds_no_answer_makes_the_design_infeasible():
    def never(task):
        return replace(backend("paper")(task), status="infeasible")

    assert solve(make("shuttle").with_backend("frequencies", never)).best.violations == {
        "frequencies": 1
    }


def test_a_constraint_named_like_a_limit_of_the_model_hides_nothing():
    problem, routes = make("routing"), ["1-2-3"]
    assert problem.score(routes).violations["route_count"] == 5
    for size, expected in (-1, 5), (2, 5), (9, 9):
        ruled = problem.with_constraint("route_count", lambda _, size=size: size)
        assert ruled.score(routes).violations["route_count"] == expected


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda p: p.with_constraint("c", lambda d: d.metrics["d0"] >= 90), '"c".* boolean'),
        (lambda p: p.with_constraint("c", lambda d: np.True_), '"c".* boolean'),
        (lambda p: p.with_constraint("c", lambda d: None), '"c" returned None'),
        (lambda p: p.with_objective("o", lambda d: [1, 2]), r'"o" returned \[1, 2\]'),
        (lambda p: p.with_constraint("c", 90), '"c" should be a function'),
        (lambda p: p.with_constraint("c", id).with_constraint("c", id), '"c" is a constraint'),
        (lambda p: p.with_operators(mutations=["move"]), "mutations should be a function"),
        (lambda p: p.with_operators(sampling=None), "sampling should be a function"),
        (lambda p: p.with_backend("frequencies", id), 'routing has no .* "frequencies"'),
        (lambda _: make("shuttle").with_backend("frequncies", id), 'mean "frequencies"'),
        (lambda _: make("shuttle").with_backend("flows", id), 'of shuttle "flows"'),
        (lambda _: make("shuttle").with_backend("frequencies", id), "must return an Allocation"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(change, words):
    with pytest.raises(to.InputError, match=words):
        solve(change(make("routing")))


def test_a_mistake_in_assess_is_named():
    class Forgetful(to.problems.Routing):
        def assess(self, routes):
            super().assess(routes)

    class Silent(to.problems.Routing):
        metrics = to.problems.Routing.metrics | {"co2": "CO2"}

    with pytest.raises(to.InputError, match="must return a Design, not None"):
        solve(make("routing", Forgetful))
    with pytest.raises(to.InputError, match='gives no "co2"'):
        solve(make("routing", Silent).optimising("co2"))


def test_a_large_design_prints_in_a_few_lines():
    routes = [[str(stop) for stop in range(100 * k, 100 * k + 40)] for k in range(50)]
    design = to.Design(to.RouteSet([*routes, ["5", "20", "30"]]), {"load": 2.5}, {"fleet": 3})
    lines = str(design).splitlines()
    assert lines[:3] == [
        "<Design of 51 routes, breaks fleet=3",
        "  load=2.5",
        "  0 ... 5 ... 20 ... 30 ... 39 (40 stops)",
    ]
    assert len(lines) == 7 and lines[-1] == "  and 47 more>"
