"""`solve` with workers and `--resume`, and `pick`."""

import io
import os
import signal
import sys
from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support.stopping_pattern import StoppingPattern
from support.waiting import gone, until
from transitopt.cli import main
from transitopt.solvers import scoring
from transitopt.solvers.search import Search


def test_solve_finds_a_users_module_and_does_not_redo_a_run(cli, home, tmp_path, monkeypatch):
    monkeypatch.chdir(home)
    command = ["solve", "mandl", "--problem", "mine:StoppingPattern", "--solver", "deap:nsga2"]
    command += ["--evaluations", 100, "--resume"]
    cli(*command).refused("--out")
    first, again = cli(*command, "--out", tmp_path), cli(*command, "--out", tmp_path)
    assert (first.code, again.code, again.out) == (0, 0, first.out)
    assert "finished already" in again.err
    cli(*command, "--out", tmp_path, "--set", "spacing=2").refused("spacing was 1 and is 2")
    cli(*command, "--out", tmp_path / "result.json").refused("cannot write", "it is a file")


def test_a_name_that_the_locale_lacks_is_escaped(front, monkeypatch):
    replace(to.Result.load(front), notes=("S\xe3o Paulo",)).save(front, pictures=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    with pytest.raises(SystemExit, match="0"):
        main(["pick", str(front)])
    assert rb"S\xe3o Paulo" in sys.stdout.buffer.getvalue()


def test_scoring_moves_to_processes_and_survives_their_death(mandl, monkeypatch):
    for threshold in ("START_SECONDS", "SHARE_SECONDS"):
        monkeypatch.setattr(scoring, threshold, 1e-9)
    monkeypatch.setattr(scoring, "_seconds_to_send", lambda genome: 0)
    problem = StoppingPattern(mandl).with_objective("process", lambda design: os.getpid())
    scorer, rng = scoring.Scorer(problem, workers=2), np.random.default_rng(1)

    def scoring_processes():
        genomes = [problem.operators.sampling(rng) for _ in range(20)]
        scorer._cache.clear()
        scores = list(scorer.scores(genomes, progress=0.1))
        assert [s.objectives[:2] for s in scores] == [
            problem.evaluate(genome).objectives[:2] for genome in genomes
        ]
        return {int(score.objectives[2]) for score in scores} - {os.getpid()}

    try:
        first, second = until(lambda: len(found := scoring_processes()) == 2 and found)
        os.kill(first, signal.SIGKILL)
        until(lambda: not scoring_processes())
    finally:
        scorer.close()
    assert gone(second)


@pytest.fixture
def front(mandl, tmp_path):
    """Scaled, with speed turned round: (0, 1), (0.1, 0.5), (0.2, 0.2), (0.6, 0.1), (1, 0)."""
    problem = StoppingPattern(mandl, objectives=["calls", "speed"])
    result = to.solve(problem, "deap:nsga2", evaluations=1)
    points = [(2, 0), (3, 50), (4, 80), (8, 90), (12, 100)]
    designs = [replace(result.best, metrics={"calls": c, "speed": s}) for c, s in points]
    replace(result, solutions=tuple(designs)).save(tmp_path, pictures=False)
    return tmp_path


def test_pick_gives_the_knee_or_a_compromise(cli, front):
    assert "The knee is solution 2." in cli("pick", front).out
    assert "compromise is solution 1." in cli("pick", front, "--weight", "calls=4").out
    assert to.pick(to.Result.load(front), {"calls": 0}) == 4


@pytest.mark.parametrize(
    ("weight", "words"),
    [
        ("cals=1", '"calls"'),
        ("calls", "OBJECTIVE=WEIGHT"),
        ("calls=-1", "0 or"),
        ("calls=nan", "nan"),
    ],
)
def test_pick_refuses_a_bad_weight(cli, front, weight, words):
    cli("pick", front, "--weight", weight).refused(words)


@pytest.mark.parametrize("solver", ["pymoo:nsga2", "pymoo:nsga3", "pymoo:moead", "deap:islands"])
def test_slow_sampling_leaves_time_to_search(mandl, solver, monkeypatch):
    """By this clock a sample takes a second, and nothing else takes any time."""
    drawn, problem = [], StoppingPattern(mandl)

    def sampling(rng):
        drawn.append(problem.operators.sampling(rng))
        return drawn[-1]

    monkeypatch.setattr(Search, "seconds", property(lambda search: len(drawn)))
    result = to.solve(problem.with_operators(sampling=sampling), solver, seconds=9, evaluations=150)
    assert (result.operators["sampling"]["made"], result.evaluations) == (3, 150)
