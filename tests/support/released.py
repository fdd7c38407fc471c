"""Checks that the archive of every release must pass, in the folder that it is unpacked in."""

import json
import runpy
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import transitopt as to


def scripts_in(archive, folder):
    """Return the names of the Python files in one folder of an archive."""
    with tarfile.open(archive) as packed:
        names = packed.getnames()
    return [name for name in names if Path(name).match(f"{folder}/*.py")]


def unpack(archive, folder):
    with tarfile.open(archive) as packed:
        packed.extractall(folder, filter="data")


def assert_example_runs(script, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [script, "--quick"])
    runpy.run_path(script, run_name="__main__")
    assert capsys.readouterr().out.strip()


def assert_result_opens_whole(name, own_metrics=None):
    """Assert that a result keeps every field, scores as it did and can be saved again.

    `own_metrics` holds the functions of the user's metrics, by name. Returns the result.
    """
    stored = json.loads(Path("results", name, "result.json").read_text("utf-8"))
    city = to.load(stored["instance"]["source"] or "town")
    result = to.Result.load(f"results/{name}", city)
    again = result.to_json()
    assert {field: again[field] for field in stored} == stored
    assert result.city.fingerprint == stored["instance"]["hash"]

    problem = to.problems.find(result.problem)(result.city, **result.parameters)
    for metric, function in (own_metrics or {}).items():
        problem = problem.with_metric(metric, function)
    scored = problem.score(result.best.routes)
    for metric in result.objectives:
        assert scored.metrics[metric] == pytest.approx(result.best.metrics[metric], rel=1e-3)
    assert "report.html" in {path.name for path in result.save("copy")}
    return result


def assert_experiment_goes_on(runs):
    """Assert that an experiment does its one unfinished run, and leaves the others as they are.

    The stored runs.csv is that of an unbroken experiment with so many `runs`.
    """
    results = {path: path.read_bytes() for path in Path("study").rglob("result.json")}
    before = pd.read_csv("study/runs.csv")
    assert len(before) == runs
    assert len(results) == runs - 1

    findings = to.Experiment.read("study.toml").run("study", workers=1)
    assert findings.failed == 0
    assert all(path.read_bytes() == stored for path, stored in results.items())
    assert not list(Path("study").rglob("checkpoint.*"))
    same = ["folder", "evaluations", "solutions", "best_average_travel_time"]
    pd.testing.assert_frame_equal(pd.read_csv("study/runs.csv")[same], before[same])
