import shutil
from dataclasses import replace
from itertools import pairwise

import pandas as pd
import pytest

import transitopt as to


def courses(design):
    return {frozenset(route.runs) for route in design.routes}


def test_each_step_runs_by_itself_and_keeps_the_changes_before_it(tmp_path):
    city, caps = to.load("synthetic-town"), [2, 3, 6]
    taken = to.steps(city, caps, evaluations=60, out=tmp_path)
    judge = to.problems.Service(city)
    designs = [judge.baseline(), *(judge.score(step.result.best.routes) for step in taken)]
    today = {(frozenset(route.runs), route.headway_min) for route in designs[0].routes}
    for cap, step, (before, after) in zip(caps, taken, pairwise(designs), strict=True):
        assert after.feasible
        assert len(today - {(frozenset(r.runs), r.headway_min) for r in after.routes}) <= cap
        assert courses(before) - courses(designs[0]) <= courses(after)
        assert not (courses(designs[0]) - courses(before)) & courses(after)
        assert len(step.opened) == len(courses(after) - courses(before))
        assert len(step.closed) == len(courses(before) - courses(after))
    named = {(r.name, frozenset(r.runs)) for step in taken for r in step.result.best.routes}
    assert len(named) == len(dict(named)) == len({course for _, course in named})
    minutes = [design.metrics["average_travel_time"] for design in designs]
    assert minutes == sorted(minutes, reverse=True) and minutes[-1] < minutes[1] < minutes[0]
    table = pd.read_csv(tmp_path / "steps.csv")
    assert [*table.average_travel_time] == pytest.approx(minutes[1:], abs=0.006)
    assert courses(to.Result.load(tmp_path / "step-2").best) == courses(designs[2])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--changes", "5,2"], "rising"),
        (["--changes", "few"], "like 2,5,10"),
        (["--changes", "2", "--set", "max_changes=3"], "each step sets"),
        (["--changes", "2", "--set", "seed=3"], '"seed" is not a parameter'),
    ],
)
def test_bad_steps_are_refused(cli, tmp_path, arguments, words):
    outcome = cli("steps", "synthetic-town", *arguments, "--out", tmp_path)
    assert outcome.code == 2 and words in outcome.err


def test_a_users_own_table_of_steps_is_kept(cli, tmp_path):
    (tmp_path / "steps.csv").write_text("mine")
    assert cli("steps", "synthetic-town", "--changes", 2, "--out", tmp_path).code == 2
    assert (tmp_path / "steps.csv").read_text() == "mine"


def test_fewer_steps_leave_none_of_the_earlier_ones_but_keep_edits(tmp_path, monkeypatch):
    monkeypatch.setattr(to.Result, "_draw", lambda *_: None)
    city = to.load("mandl")
    city = replace(city, existing=to.RouteSet([to.Route(["1", "2", "3", "6"], headway_min=10)]))
    keys = {"evaluations": 2, "out": tmp_path, "max_load_factor": 1000}
    taken = to.steps(city, [1, 2, 3], **keys)
    with pytest.raises(to.InputError, match="part of a series of steps"):
        taken[0].result.save(tmp_path / "step-2")
    (tmp_path / "steps.csv").write_text("approved")
    (tmp_path / "step-2" / "routes.csv").write_text("redrawn")
    to.steps(city, [1], **keys)
    assert (tmp_path / "steps.csv.edited").read_text() == "approved"
    assert [path.name for path in (tmp_path / "step-2").iterdir()] == ["routes.csv.edited"]
    assert not (tmp_path / "step-3").exists()

    (tmp_path / "steps-files.json").unlink()  # Earlier releases wrote none.
    shutil.copytree(tmp_path / "step-1", tmp_path / "step-3")
    to.steps(city, [1], **keys)
    assert [path.name for path in (tmp_path / "step-3").iterdir()] == ["result.json.earlier"]
