"""A stored run is reused if it is the one that is asked for, and never if it may be another."""

import logging
import signal
import sqlite3
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import transitopt as to
from transitopt.runs.specification.settings import OUTLINE, OWN_CODE, RESCORED, made_with_own_code

LENGTH = "total_route_time"


@pytest.fixture
def routing(mandl):
    return to.problems.Routing(mandl, routes=6, max_stops=8)


@pytest.fixture
def rates(tmp_path):
    path = tmp_path / "rate.txt"
    path.write_text("1")
    return path


def costing(problem, cost):
    return problem.with_metric("cost", cost).optimising("cost")


def solved(problem, folder, **more):
    settings = {"evaluations": 24, "workers": 1, "options": {"population": 6}} | more
    return to.solve(problem, "deap:ga", out=folder / "run", resume=True, **settings)


def assert_reused(problem, folder, **more):
    solved(problem, folder, progress=lambda _: pytest.fail("it was run again"), **more)


def press_ctrl_c(search):
    if search.evaluations >= 12:
        signal.raise_signal(signal.SIGINT)


def reading(path):
    name = str(path)
    return lambda design: float(np.loadtxt(name)) * design.metrics[LENGTH]


def test_a_variant_that_keeps_records_is_reused_until_its_rate_changes(routing, tmp_path):
    class Recording(to.problems.Routing):
        def __init__(self, rate):
            super().__init__(routing.city, **routing.parameters.model_dump())
            self.state = {"rate": rate}
            self.seen = []
            self.cache = {}
            self.lock = threading.Lock()
            self.log = logging.getLogger("mine")

        def assess(self, routes):
            design = super().assess(routes)
            self.state["calls"] = self.state.get("calls", 0) + 1
            self.seen.append(routes)
            self.last = self.cache.setdefault(routes, design.metrics[LENGTH])
            return design

    def variant(rate):
        return Recording(rate).optimising(LENGTH)

    used = variant(1)
    solved(used, tmp_path)
    assert_reused(used, tmp_path)
    assert_reused(variant(1), tmp_path)
    with pytest.raises(to.InputError, match=r"the attribute state has changed \(in rate\)\."):
        solved(variant(2), tmp_path)


def test_a_run_that_began_with_a_full_cache_is_reused_with_an_empty_one(routing, tmp_path):
    cache = {}
    problem = costing(routing, lambda design: cache.setdefault("rate", 2) * design.metrics[LENGTH])
    problem.score(["1-2-3"])
    solved(problem, tmp_path)
    cache.clear()
    assert_reused(problem, tmp_path)


def test_a_counter_does_not_stop_a_checkpoint_from_going_on(routing, tmp_path, caplog):
    calls = []
    problem = costing(routing, lambda design: calls.append(1) or design.metrics[LENGTH])
    solved(problem, tmp_path, progress=press_ctrl_c)
    with caplog.at_level("INFO", "transitopt"):
        solved(problem, tmp_path)
    assert "Resuming after" in caplog.text
    assert_reused(problem, tmp_path)


def test_what_cannot_be_compared_is_run_again(routing, tmp_path, caplog):
    with closing(sqlite3.connect(":memory:")) as database:
        problem = costing(routing, lambda _: database.execute("pragma user_version").fetchone()[0])
        solved(problem, tmp_path)
        assert "starts again" not in caplog.text
        database.execute("pragma user_version = 7")
        assert solved(problem, tmp_path).best.metrics["cost"] == 7
    assert caplog.text.count("holds a sqlite3.Connection (in cost > database)") == 1


@pytest.mark.parametrize("progress", [None, press_ctrl_c])
def test_a_file_that_a_function_reads_is_seen_in_the_figures(routing, tmp_path, rates, progress):
    problem = costing(routing, reading(rates))
    cost = solved(problem, tmp_path, progress=progress).best.metrics["cost"]
    rates.write_text("2")
    with pytest.raises(
        to.InputError, match=f"cost of a stored .* was {cost:g} and is {2 * cost:g}"
    ):
        solved(problem, tmp_path)
    rates.write_text("1")
    assert solved(problem, tmp_path).evaluations == 24


def test_figures_that_differ_by_chance_raise_no_alarm(routing, tmp_path):
    problem = costing(routing, lambda design: np.random.default_rng().random())
    solved(problem, tmp_path)
    assert_reused(problem, tmp_path)


@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_last_step_of_ones_own_raises_no_alarm(mandl, tmp_path, is_recorded):
    class Discounted(to.problems.Routing):
        def finish(self, genome):
            design = super().finish(genome)
            return design.amended({LENGTH: design.metrics[LENGTH] - 1, "discount": 1})

    problem = Discounted(mandl, objectives=[LENGTH])
    result = solved(problem, tmp_path)
    if not is_recorded:
        specification = {**result.specification, RESCORED: None}
        replace(result, specification=specification).save(tmp_path / "run", pictures=False)
    assert_reused(problem, tmp_path)


PROBLEMS = {
    "shuttle": lambda: to.problems.Shuttle(to.load("tiantongyuan")),
    "multilevel": lambda: to.problems.Multilevel(to.load("zhaoyuan")),
    "force-field": lambda: to.problems.ForceField(to.synthetic_city(60, terminals=24)),
    "bottom-up": lambda: to.problems.BottomUp(to.synthetic_city(40, terminals=8), routes=4),
    "service": lambda: to.problems.Service(to.load("mandl"), fleet=40),
    "scenarios": lambda: (
        to.problems.Routing(city := to.load("mandl"))
        .with_scenarios({"low": city.trips / 2, "high": city.trips}, "mean")
        .with_variable("fare", [1, 2], per="route")
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_problem_gives_its_stored_figures_again(name, tmp_path):
    problem = PROBLEMS[name]().with_metric("told", lambda design: len(design.details))
    problem = problem.optimising(problem.objectives[0])
    result = solved(problem, tmp_path, evaluations=6)
    assert RESCORED not in result.specification
    assert_reused(problem, tmp_path, evaluations=6)


RELEASED_WITHOUT_OWN_CODE = {
    "own code for the problem": "e30f5ed6302f",
    "own code for the solver": "a330395cc0a5",
    "own code for the objectives": "6ab47d70854a",
    "own code for the constraints": "a330395cc0a5",
    "own code for the operators": "6ab47d70854a",
}


def test_a_released_run_goes_on_with_its_lowered_fleet_but_not_with_a_new_part(tmp_path):
    problem = PROBLEMS["shuttle"]().with_limit("fleet", at_most=11)
    result = solved(problem, tmp_path, evaluations=6)
    added = ("maximised", OUTLINE, OWN_CODE)
    released = {key: value for key, value in result.specification.items() if key not in added}
    released |= {"problem.fleet": 11, **RELEASED_WITHOUT_OWN_CODE}
    replace(result, specification=released).save(tmp_path / "run", pictures=False)
    assert not made_with_own_code(released)
    assert_reused(problem, tmp_path, evaluations=6)
    with pytest.raises(to.InputError, match="the set of variables has changed"):
        solved(problem.with_variable("fare", [1, 2]), tmp_path, evaluations=6)


def test_an_experiment_sees_changed_data_and_overlooks_a_counter(routing, tmp_path, rates):
    table = pd.DataFrame({"rate": [1.0]})
    calls = []
    read = reading(rates)

    def cost(design):
        calls.append(1)
        return table.rate[0] * read(design)

    experiment = to.Experiment(
        instances=["mandl"],
        problem=lambda city: costing(routing, cost),
        solvers=["deap:ga"],
        seeds=[1, 2],
        evaluations=10,
        figures=[],
    )
    out = tmp_path / "study"
    assert experiment.run(out, workers=1).failed == 0
    for _ in range(2):
        experiment.run(out, workers=1, progress=lambda _: pytest.fail("it was run again"))
    table.loc[0, "rate"] = 2.0
    with pytest.raises(to.InputError, match=r"has changed \(in cost > table\)"):
        experiment.run(out, workers=1)
    table.loc[0, "rate"] = 1.0
    rates.write_text("2")
    with pytest.raises(to.InputError, match=r"cost of a stored design was .* for 1 more"):
        experiment.run(out, workers=1)
