"""Experiments on real processes: the same results anywhere, and none lost."""

import errno
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pandas as pd
import pytest

import transitopt as to
from support.waiting import gone, until
from transitopt.experiments import cluster, workers

STUDY = """
instances = ["mandl"]
problem = "mine:StoppingPattern"
solvers = [
    "deap:nsga2",
    "deap:islands",
    {{ name = "deap:nsga2", label = "mine", operators = {{ mutations = ["mine:drop_first"] }} }},
]
seeds = [1, 2]
evaluations = 300
figures = []
parameters = {{ gate = '{gate}' }}
constraints = {{ few = "mine:too_many_calls" }}
"""
RUNS = 6


@pytest.fixture(scope="module")
def study(home):
    (home / "gate").mkdir()
    (home / "study.toml").write_text(STUDY.format(gate=home / "gate"))
    return home / "study.toml"


@pytest.fixture(scope="module")
def unbroken(study):
    return to.Experiment.read(study).run(study.with_name("unbroken"), workers=1).folder


@pytest.fixture
def gate(study, unbroken):
    """A closed gate, at which runs wait in their middle."""
    folder = study.with_name("gate")
    (folder / "closed").touch()
    yield folder
    for file in folder.iterdir():
        file.unlink()


def waiting_at(gate, count):
    """The pid of each waiting run, with that of its parent."""
    until(lambda: len(list(gate.glob("*.pid"))) >= count)
    return [tuple(map(int, file.stem.split("-"))) for file in gate.glob("*.pid")]


def outcome(folder):
    """All that an experiment found, without the times."""
    runs = pd.read_csv(folder / "runs.csv").drop(columns="seconds")
    results = [json.loads((folder / run / "result.json").read_text()) for run in runs.folder]
    assert list(runs.status) == ["done"] * len(runs)
    return runs.to_csv(), [(result["solutions"], result["operators"]) for result in results]


def stamps(folder, name="result.json"):
    return {path: path.stat().st_mtime_ns for path in folder.rglob(name) if path.is_file()}


@contextmanager
def started(*arguments, **options):
    # A shell's background jobs, and so perhaps these tests, are started deaf to Ctrl-C.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)
    signal.signal(signal.SIGINT, usual)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_the_file_is_obeyed(unbroken):
    runs = pd.read_csv(unbroken / "runs.csv")
    assert list(runs.solver) == ["deap:nsga2"] * 2 + ["deap:islands"] * 2 + ["mine"] * 2
    assert list(runs.seed) == [1, 2] * 3 and set(runs.evaluations) == {300}
    for run in runs.itertuples():
        result = to.Result.load(unbroken / run.folder)
        assert run.best_walk == result.best.metrics["walk"]
        assert max(design.metrics["calls"] for design in result.solutions) <= 8
        assert ("drop_first" in result.operators) == (run.solver == "mine")


def test_a_killed_experiment_on_two_workers_ends_as_an_unbroken_one(
    study, unbroken, gate, tmp_path
):
    command = ["experiment", study, "--workers", 2, "--out", tmp_path]
    with started("transitopt", *command) as process:
        runners = waiting_at(gate, 2)
        process.kill()
    until(lambda: all(gone(pid) for pid, _ in runners))
    assert len(stamps(tmp_path, "checkpoint.pickle")) == 2
    (gate / "closed").unlink()

    to.Experiment.read(study).run(tmp_path, workers=2)
    assert outcome(tmp_path) == outcome(unbroken)
    assert not stamps(tmp_path, "checkpoint.*")


def test_finished_runs_are_not_redone_and_a_change_is_noticed(cli, study, unbroken):
    before = stamps(unbroken)
    again = cli("experiment", study, "--out", unbroken, "--resume")
    assert again.code == 0 and "6 of the 6 runs are finished" in again.err
    assert "hypervolume" in again.out

    changed = study.with_name("changed.toml")
    for old, new, words in [
        ("= 300", "= 400", "evaluations was 300 and is 400"),
        ("{ gate", "{ spacing = 2, gate", "spacing was 1 and is 2"),
        ("mine:drop_first", "mine:flip", "code for the operators has changed"),
    ]:
        changed.write_text(study.read_text().replace(old, new))
        cli("experiment", changed, "--out", unbroken).refused(words)
    assert stamps(unbroken) == before and len(before) == RUNS


def test_runs_are_spared_by_solve_and_by_an_experiment_with_fewer(cli, study, unbroken, tmp_path):
    out = shutil.copytree(unbroken, tmp_path / "copy")
    before = stamps(out)
    cli("solve", "mandl", "--out", min(before).parent).refused("part of an experiment")
    fewer = study.with_name("fewer.toml")
    fewer.write_text(study.read_text().replace("[1, 2]", "[1]"))
    assert "leave out 3 runs" in cli("experiment", fewer, "--out", out).err
    assert stamps(out) == before


def test_failed_runs_are_recorded_and_the_others_go_on(cli, home, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "ATTEMPTS", 1)
    file = home / "faults.toml"
    text = STUDY.split("solvers")[0] + 'solvers = "deap:nsga2"\nseeds = [1]\nevaluations = 200\n'
    text += 'figures = []\nvariants.bad.parameters.fault = "raise"\nvariants.good = {}\n'
    file.write_text(text + 'variants.worse.parameters.fault = "crash"')
    code, out, err = cli("experiment", file, "--out", tmp_path, "--workers", 2)
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert code == 1 and "2 of 3 runs failed" in err and "ZeroDivisionError: no buses" in out
    assert list(runs.status) == ["failed", "done", "failed"] and "code -9" in runs.error[2]
    assert "in misbehave" in (tmp_path / runs.folder[0] / "error.txt").read_text()

    before = stamps(tmp_path)
    file.write_text(text.replace("raise", ""))
    assert cli("experiment", file, "--out", tmp_path).code == 0
    assert stamps(tmp_path).items() > before.items()
    assert not (tmp_path / runs.folder[0] / "error.txt").exists()


def test_a_full_disk_or_an_unwritable_folder_damages_nothing(cli, study, unbroken, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = stamps(unbroken, "*")
    more = study.with_name("more.toml")
    more.write_text(study.read_text().replace("[1, 2]", "[1, 2, 3]"))
    cli("experiment", more, "--out", study / "out").refused("cannot write", "study.toml")
    monkeypatch.setattr(os, "fsync", full)
    cli("experiment", more, "--out", unbroken, "--workers", 1).refused("No space left")
    assert stamps(unbroken, "*").items() >= before.items()
    assert len(stamps(unbroken)) == RUNS


@pytest.fixture
def dask_cluster(tmp_path):
    """A scheduler and two worker processes on loopback: the address, and the workers by pid."""
    distributed = pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", file]
    worker = ["distributed.cli.dask_worker", *local, "--nthreads", 1, "--no-nanny"]
    options = {"cwd": tmp_path, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        stack.enter_context(
            started("distributed.cli.dask_scheduler", *local, "--port", 0, **options)
        )
        pair = [stack.enter_context(started(*worker, **options)) for _ in range(2)]
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, {process.pid: process for process in pair}


def test_dask_gives_the_same_results_though_a_worker_is_killed(
    study, unbroken, gate, dask_cluster, tmp_path
):
    """The workers cannot import `mine`. Then Ctrl-C leaves no run behind, and lambdas travel."""
    address, dask_workers = dask_cluster
    command = ["transitopt", "experiment", study, "--scheduler", address, "--out", tmp_path / "out"]
    with started(*command) as process:
        runners = waiting_at(gate, 2)
        assert {parent for _, parent in runners} == set(dask_workers)
        dask_workers[runners[0][1]].kill()
        until(lambda: gone(runners[0][0]))
        (gate / "closed").unlink()
        assert process.wait(60) == 0
    assert outcome(tmp_path / "out") == outcome(unbroken)

    for file in gate.iterdir():
        file.unlink()
    (gate / "closed").touch()
    with started(*command[:-1], tmp_path / "stopped") as process:
        ((runner, _),) = waiting_at(gate, 1)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    until(lambda: gone(runner))

    import mine

    def problem(city):
        return mine.StoppingPattern(city).with_objective("cost", lambda d: 3 * d.metrics["calls"])

    keys = {"solvers": "deap:nsga2", "seeds": [1], "evaluations": 150, "figures": []}
    experiment = to.Experiment(study.parent, instances="mandl", problem=problem, **keys)
    found = experiment.run(tmp_path / "lambda", scheduler=address).result(0)
    here = to.solve(problem(to.load("mandl")), "deap:nsga2", evaluations=150)
    assert found.solutions == here.solutions


def test_a_script_with_lambdas_needs_no_main_guard_under_spawn(tmp_path, home):
    script = """
import multiprocessing, mine, transitopt as to
multiprocessing.set_start_method("spawn")
price = 3
cost = lambda design: price * design.metrics["calls"]
priced = lambda city: mine.StoppingPattern(city).with_objective("cost", cost)
keys = dict(instances="mandl", problem=priced, solvers="deap:nsga2", seeds=[1], evaluations=150)
found = to.Experiment(**keys, figures=[]).run("spawned").result(0)
assert found.solutions == to.solve(priced(found.city), "deap:nsga2", evaluations=150).solutions
assert found.best.metrics["cost"] == 3 * found.best.metrics["calls"]
"""
    (home / "script.py").write_text(script)
    subprocess.run([sys.executable, home / "script.py"], cwd=tmp_path, check=True)


def test_a_scheduler_that_does_not_answer_is_named(cli, study, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        cli("experiment", study, "--scheduler", address, "--out", tmp_path).refused(address)
