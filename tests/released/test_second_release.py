"""The second release's programs run, and the files that it wrote open whole.

`second.tar.xz` holds them as that release left them. Never change it to make a test pass.
Examples that are the same as the first release's are only in `first.tar.xz`.
"""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import transitopt as to
from support import run_briefly
from support.released import (
    assert_example_runs,
    assert_experiment_goes_on,
    assert_result_opens_whole,
    scripts_in,
    unpack,
)
from transitopt import cities
from transitopt.cities import read_gtfs
from transitopt.compat.specifications import in_released_terms
from transitopt.formats.folder import write_folder

ARCHIVE = Path(__file__).with_name("second.tar.xz")
PROBLEMS = ["bottom-up", "force-field", "multilevel", "routing", "service", "shuttle"]


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch):
    unpack(ARCHIVE, tmp_path)
    monkeypatch.chdir(tmp_path)
    # An experiment puts its folder on the path, and imports the user's module from there.
    monkeypatch.setattr("sys.path", [*sys.path])
    yield
    sys.modules.pop("own_model", None)


@pytest.mark.parametrize("script", scripts_in(ARCHIVE, "examples"))
def test_its_examples_run_unchanged(script, monkeypatch, capsys):
    assert_example_runs(script, monkeypatch, capsys)


@pytest.mark.parametrize("script", scripts_in(ARCHIVE, "pages"))
def test_the_code_on_its_pages_runs(script):
    names = run_briefly(Path(script).read_text("utf-8"))
    assert names["result"].feasible


@pytest.mark.parametrize("name", [*PROBLEMS, "town"])
def test_its_results_open_whole(name):
    assert_result_opens_whole(name)


def test_its_moved_modules_and_renamed_classes_import_under_their_old_names():
    from transitopt.api import solve
    from transitopt.cities.laying import Hop
    from transitopt.cities.osm import read_roads
    from transitopt.cities.roads import Roads
    from transitopt.operators.routing.walk import Leg
    from transitopt.result import Result

    assert (solve, Result) == (to.solve, to.Result)
    assert (read_roads, Roads) == (cities.read_roads, cities.Roads)
    assert Hop(1.5, 3.0, None).minutes == 3.0
    assert Leg(moves=7).after(3).moves == 4


def test_its_result_keeps_a_limit_a_fixed_route_and_a_metric_of_the_user():
    co2_kg = runpy.run_path("own_model.py")["co2_kg"]
    result = assert_result_opens_whole("rules", {"co2_kg": co2_kg})
    assert result.objectives == ("average_travel_time", "co2_kg")
    assert result.limits["d0"]["at_least"] == 80
    assert [route.stops for route in result.fixed] == [("9", "15", "7", "10", "14")]


def test_its_instance_folder_is_read_whole_and_written_again():
    write_folder(to.load("town"), "copy")

    stored = json.loads(Path("town/instance.json").read_text("utf-8"))
    again = json.loads(Path("copy/instance.json").read_text("utf-8"))
    for field in ("name", "notes", "default_problem", "defaults", "timetable", "fit"):
        assert again[field] == stored[field], field
    assert "through.csv" in stored["written"]
    for table in stored["written"]:
        assert Path("copy", table).read_bytes() == Path("town", table).read_bytes(), table
    with np.load("town/agency.npz") as agency, np.load("copy/agency.npz") as agency_again:
        for name, values in agency.items():
            np.testing.assert_array_equal(agency_again[name], values, err_msg=name)


def test_its_result_is_planned_again_in_the_folder_of_its_plan(cli):
    stored = json.loads(Path("plan/plan.json").read_text("utf-8"))
    assert cli("plan", "results/town", "--out", "plan").code == 0

    again = json.loads(Path("plan/plan.json").read_text("utf-8"))
    assert again.keys() >= stored.keys()
    for figure in ("buses", "buses_today", "vehicle_hours_today", "date", "window"):
        assert again[figure] == stored[figure], figure


def test_writing_over_its_files_loses_none_that_may_have_been_edited():
    def contents(folder):
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}

    city = to.load("town")
    result = to.Result.load("results/town", city)
    with pytest.raises(to.InputError, match="no export"):
        result.export(gtfs="plan/gtfs.zip")

    Path("results/routing/routes.csv").write_text("mine")
    before = contents("results/routing")
    for _ in range(2):
        result.save("results/routing", pictures=False)
    after = contents("results/routing")
    assert after.keys() == {*before, "routes.csv.edited", "result.json.earlier"}
    assert after["routes.csv.edited"] == b"mine"
    assert after["result.json.earlier"] == before["result.json"]

    before = contents("town")
    write_folder(to.load("mandl"), "town")
    after = contents("town")
    assert after.pop("instance.json.earlier") == before["instance.json"]
    assert after.keys() == {"instance.json", "nodes.csv", "links.csv", "demand.csv"}


def test_the_feed_of_its_plan_is_read():
    stored = json.loads(Path("plan/plan.json").read_text("utf-8"))
    timetable = read_gtfs("plan/gtfs.zip", date=stored["date"], window=stored["window"])
    numbers = {route.number for route in timetable.routes}
    assert numbers == {line["number"] for line in stored["lines"]}


@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11),
    reason="a user's code is compared by its bytecode, and the stored runs have Python 3.11's",
)
def test_its_experiment_with_code_of_the_user_redoes_only_the_unfinished_run():
    assert_experiment_goes_on(runs=9)


def test_its_hash_of_the_operators_of_service_under_a_rule_is_recognised():
    problem = to.problems.Service(to.load("mandl")).with_limit("lines", at_most=9)
    problem = problem.with_operators(mutations=problem.operators.mutations)
    solver = to.solvers.choose(problem)
    _, now = in_released_terms({"limits": None}, None, {"maximised": None}, problem, solver, ())
    assert now["outline"]["the own code for the operators"] == "6eeebda1f94e"


@pytest.mark.parametrize(
    ("name", "others", "stored"),
    [
        ("routing", [], "cdcbf9622fca"),
        ("routing", ["total_route_time"], "9d64e7ea1112"),
        ("service", [], "ab666df064bc"),
        ("bottom-up", [], "8aa5ce68e30c"),
    ],
)
def test_its_hash_of_the_usual_mutations_for_a_users_objective_is_recognised(name, others, stored):
    problem = to.problems.find(name)(to.load("mandl")).with_metric("mine", len)
    problem = problem.optimising("mine", *others)
    usual = problem.operators.mutations
    specification = {"limits": None, "own code for the operators": stored}

    def outline(mutations):
        varied = problem.with_operators(mutations=mutations)
        solver = to.solvers.choose(varied)
        _, now = in_released_terms(specification, None, {"maximised": None}, varied, solver, ())
        return now["outline"]["the own code for the operators"]

    assert outline(usual) == stored != outline(usual[1:])


def test_a_run_that_it_began_on_merged_stops_goes_on_only_on_those():
    """The stored specification of such a run differs from today's, until the feed is put aside."""

    def differences():
        problem = to.problems.Service(to.load("town"))
        stored = {"limits": None}, None, {"maximised": None}
        before, now = in_released_terms(*stored, problem, to.solvers.choose(problem), ())
        return [value for key, value in before.items() if "stops" in key and value != now[key]]

    (difference,) = differences()
    assert "without agency.npz" in difference
    Path("town/agency.npz").rename("agency.npz")
    assert differences() == []
