"""One run, stopped in any way, goes on to the result that it would have had."""

import errno
import multiprocessing
import os
import random
import signal
import threading
from dataclasses import replace

import pytest

import transitopt as to
from support.stopping_pattern import StoppingPattern
from transitopt.formats import checkpoint
from transitopt.runs.specification import digest
from transitopt.solvers import run as running

PAPERS = {
    "shuttle": lambda: to.problems.Shuttle(to.load("tiantongyuan")),
    "multilevel": lambda: to.problems.Multilevel(to.load("zhaoyuan")),
    "force-field": lambda: to.problems.ForceField(to.synthetic_city(60, terminals=24)),
    "bottom-up": lambda: to.problems.BottomUp(to.synthetic_city(40, terminals=8), routes=4),
}
BUDGET = {"evaluations": 300, "workers": 1}


@pytest.fixture(autouse=True)
def checkpoint_every_step(monkeypatch):
    monkeypatch.setattr(running, "CHECKPOINT_SECONDS", (0, 0))
    monkeypatch.setattr(running, "CHECKPOINT_SHARE", float("inf"))


@pytest.fixture
def problem(mandl):
    return StoppingPattern(mandl)


def timeless(result):
    history = [(moment.evaluations, moment.front) for moment in result.history]
    return replace(result, seconds=0, history=history, budget={}).to_json()


def assert_survives_a_kill(problem, solver, folder, **settings):
    """A child process gets SIGKILL a random few milliseconds after a random one of its steps."""
    steps, dice = [], random.Random(f"{problem.name} {solver}")
    unbroken = to.solve(problem, solver, progress=lambda s: steps.append(s.evaluations), **settings)
    fatal, delay = dice.choice(steps[1:-2]), dice.uniform(0, 0.005)

    def doom(search):
        if search.evaluations >= steps[-2]:
            os.kill(os.getpid(), signal.SIGKILL)
        if search.evaluations == fatal:
            threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL)).start()

    keywords = {"out": folder, "progress": doom, **settings}
    child = multiprocessing.get_context("fork").Process(
        target=to.solve, args=(problem, solver), kwargs=keywords
    )
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL
    kept = checkpoint.read(folder).search.evaluations

    rest = []
    settings |= {"out": folder, "resume": True, "progress": lambda s: rest.append(s.evaluations)}
    resumed = to.solve(problem, solver, **settings)
    assert 0 < kept <= rest[0] and len(rest) < len(steps)
    assert timeless(resumed) == timeless(unbroken)
    assert not [path for path in folder.iterdir() if path.name.startswith(("checkpoint", "."))]


@pytest.mark.parametrize("solver", sorted({*to.solvers.names()} - {"paper", "exact"}))
def test_every_general_solver_survives_a_kill(mandl, solver, tmp_path):
    problem = to.problems.Routing(mandl).with_constraint("few", lambda d: len(d.routes) - 20)
    problem = problem.optimising(problem.objectives[0]) if solver.endswith(":ga") else problem
    options = {"population": 4 if "islands" in solver else 8}
    options = options if "population" in to.solvers.find(solver, "routing").model_fields else {}
    assert_survives_a_kill(problem, solver, tmp_path, options=options, evaluations=120, workers=1)


def test_the_exact_solver_survives_a_kill(mandl, tmp_path):
    problem = to.problems.Routing(mandl, objectives=["total_route_time"], routes=4, max_stops=5)
    assert_survives_a_kill(problem, "exact", tmp_path, evaluations=600, workers=1)


def test_compiled_annealing_survives_a_kill(mandl, tmp_path):
    problem = to.problems.Routing(mandl)
    assert_survives_a_kill(problem, "anneal", tmp_path, evaluations=800, workers=1)


@pytest.mark.parametrize("name", PAPERS)
def test_every_papers_solver_survives_a_kill(name, tmp_path):
    options = {"pairs": 10, "paths": 3} if name == "multilevel" else {"population": 6}
    settings = {"options": options, "evaluations": 80, "workers": 1}
    assert_survives_a_kill(PAPERS[name](), "paper", tmp_path, **settings)


def interrupted(problem, folder):
    def press_ctrl_c(search):
        if search.evaluations == 120:
            signal.raise_signal(signal.SIGINT)

    return to.solve(problem, "deap:nsga2", out=folder, progress=press_ctrl_c, **BUDGET)


def resumed(problem, folder, **changes):
    return to.solve(problem, "deap:nsga2", out=folder, resume=True, **(BUDGET | changes))


def test_ctrl_c_saves_the_best_so_far_and_the_run_goes_on_with_other_workers(problem, tmp_path):
    interrupted(problem, tmp_path)
    partial = to.Result.load(tmp_path)
    assert (partial.interrupted, partial.evaluations) == (True, 120)
    whole = resumed(problem, tmp_path, workers=2)
    assert timeless(whole) == timeless(to.solve(problem, "deap:nsga2", **BUDGET))
    assert resumed(problem, tmp_path, progress=pytest.fail).seconds == whole.seconds


def test_another_runs_checkpoint_is_refused_and_kept(problem, tmp_path):
    interrupted(problem.with_constraint("few", lambda d: d.metrics["calls"] - 8), tmp_path)
    kept = (tmp_path / checkpoint.NAME).read_bytes()
    with pytest.raises(to.InputError, match=r"seed was 1 and is 2.*constraints has changed"):
        resumed(problem.with_constraint("few", lambda d: d.metrics["calls"] - 9), tmp_path, seed=2)
    assert (tmp_path / checkpoint.NAME).read_bytes() == kept
    interrupted(problem, tmp_path)
    assert (tmp_path / "checkpoint.old").read_bytes() == kept


def test_a_changed_pymoo_algorithm_is_noticed(problem, tmp_path):
    from pymoo.algorithms.moo.nsga2 import NSGA2

    settings = {"evaluations": 20, "out": tmp_path, "resume": True}
    to.solve(problem, NSGA2(pop_size=8), **settings)
    with pytest.raises(to.InputError, match=r"8 children and is .* 2 children"):
        to.solve(problem, NSGA2(pop_size=8, n_offsprings=2), **settings)


@pytest.mark.parametrize("length", [0, 20, -20])
def test_a_damaged_checkpoint_is_named(problem, tmp_path, length):
    interrupted(problem, tmp_path)
    file = tmp_path / checkpoint.NAME
    file.write_bytes(file.read_bytes()[:length])
    with pytest.raises(to.InputError, match=r"checkpoint\.pickle: it is damaged"):
        resumed(problem, tmp_path)


def test_a_full_disk_ends_no_search_and_damages_no_checkpoint(
    problem, tmp_path, monkeypatch, caplog
):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    interrupted(problem, tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with monkeypatch.context() as patch, pytest.raises(to.InputError, match="No space left"):
        patch.setattr(os, "fsync", full)
        resumed(problem, tmp_path)
    assert caplog.text.count("no checkpoint was saved") == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert resumed(problem, tmp_path).evaluations == 300


def test_a_function_counts_by_its_code_and_values_not_its_place():
    def defined(source):
        names = {"__name__": "mine"}
        exec(source, names)
        return digest(names["f"])

    plain = defined("rate = 2\ndef f(x): return rate * x")
    assert plain == defined("\n\nrate = 2\ndef f(x):\n    # cost\n    return rate * x")
    assert plain != defined("rate = 3\ndef f(x): return rate * x")
    assert plain != defined("rate = 2\ndef f(x): return rate + x")
