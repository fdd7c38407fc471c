"""The commands as a user meets them, and what each kind of bad input is told."""

import json
import shutil
import subprocess
import sys

import pytest

from support import ROOT


@pytest.fixture
def folder(tmp_path):
    """Mandl's tables, to be spoilt."""
    return shutil.copytree(ROOT / "app" / "datasets" / "data" / "mandl", tmp_path / "town")


def append(path, text):
    path.write_text(path.read_text() + text)


def test_help_loads_no_heavy_library():
    code = "import sys, transitopt.cli as cli; cli.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "numpy", "pandas", "pymoo", "deap", "pyomo"} & set(loaded)


def test_list_names_instances_problems_and_solvers(cli):
    listing = cli("list")
    assert listing.code == 0
    assert all(name in listing.out for name in ("mandl", "routing", "service", "pymoo:nsga2"))


def test_demo_says_where_its_pictures_are(cli, tmp_path):
    outcome = cli("demo", "--out", tmp_path)
    assert outcome.code == 0 and str(tmp_path / "map.png") in outcome.out
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_evaluate_gives_back_what_solve_stored(cli, tmp_path):
    assert cli("solve", "mandl", "--evaluations", 300, "--out", tmp_path).code == 0
    stored = json.loads((tmp_path / "result.json").read_text())["solutions"]
    scored = json.loads(cli("evaluate", "mandl", tmp_path / "result.json", "--json").out)
    assert [one["metrics"] for one in scored] == [pytest.approx(one["metrics"]) for one in stored]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "rutes=4"], ['"rutes"', 'did you mean "routes"']),
        (["--solver", "pymoo:nsga"], ['did you mean "pymoo:nsga']),
        (["--solver", "aneal"], ['did you mean "anneal"']),
        (["--problem", "routin"], ['did you mean "routing"']),
        (["--objective", "travel_time"], ['did you mean "average_travel_time"']),
        (["--solver", "deap:ga"], ["deap:ga cannot solve routing", "pymoo:nsga2"]),
        (["--solver", "paper"], ["no published algorithm", "anneal"]),
        (["--set", "routes=-1"], ["routes=-1"]),
        (["--set", "routes=2", "--set", "max_stops=4"], ["15 stops", "routes to at least 5"]),
        (["--set", "min_stops=9"], ["min_stops=9", "max_stops=8"]),
        (["--seconds", "0"], ["seconds"]),
    ],
)
def test_a_bad_request_is_refused(cli, arguments, words):
    cli("solve", "mandl", *arguments).refused(*words)


@pytest.mark.parametrize(
    ("routes", "words"), [("1-2-99", ['"99"']), ("1-2-9", ['"2"', '"9"', "link"])]
)
def test_a_route_off_the_network_is_refused(cli, tmp_path, routes, words):
    (tmp_path / "routes.txt").write_text(routes)
    cli("evaluate", "mandl", tmp_path / "routes.txt").refused(*words)


@pytest.mark.parametrize(
    ("table", "row", "words"),
    [
        ("links", "1,31,4", ["links.csv, line", '"31"']),
        ("links", "1,9,-4", ["links.csv, line", "-4"]),
        ("links", "1,9,", ["links.csv, line"]),
        ("demand", "1,15,-7", ["demand.csv, line", "-7"]),
    ],
)
def test_a_bad_row_is_refused(cli, folder, table, row, words):
    append(folder / f"{table}.csv", row + "\n")
    cli("solve", folder).refused(*words)


def test_demand_between_unconnected_parts_is_refused(cli, folder):
    append(folder / "nodes.csv", "16,9,9\n17,9,8\n")
    append(folder / "links.csv", "16,17,2\n17,16,2\n")
    append(folder / "demand.csv", "1,16,5\n")
    cli("solve", folder).refused('"1" to "16"', "not connected")


def test_a_dead_end_that_is_no_terminal_is_named(cli, folder):
    header, *rows = (folder / "nodes.csv").read_text().splitlines()
    marked = [f"{row},{int(not row.startswith('9,'))}" for row in rows]
    (folder / "nodes.csv").write_text("\n".join([header + ",terminal", *marked]))
    cli("solve", folder).refused("these stops: 9.", "terminals_only=false")
    assert cli("solve", folder, "--set", "terminals_only=false", "--evaluations", 50).code == 0


def test_limits_that_no_design_meets_exit_3(cli):
    """No path through Mandl's network calls at all 15 stops."""
    limits = ["--set", "min_stops=15", "--set", "max_stops=15", "--set", "routes=2"]
    outcome = cli("solve", "mandl", *limits, "--evaluations", 20)
    assert outcome.code == 3 and "No feasible design" in outcome.err
