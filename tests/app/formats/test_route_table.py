"""routes.csv read back, as it was written and as a spreadsheet's user leaves it."""

import csv
import json
import re
from dataclasses import replace

import openpyxl
import pytest

import transitopt as to
from support import kerb_town as town
from support import pulse_town, riverside
from transitopt.formats.edits import edit
from transitopt.formats.route_files import read_networks
from transitopt.problems.service import Service

EARLY, MIDDAY = "headway_min[06:00-08:00]", "headway_min[08:00-12:00]"


def saved(result, folder):
    result.save(folder, pictures=False)
    with (folder / "routes.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def kerbs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kerbs")
    city = town.build(folder)
    problem = Service(city, transfer_min=2)
    routes = edit(city, "draw 07 through a2E, f2E, f5N every 15\nreroute 3 via c3N, f3N")
    result = town.result_of(problem, routes)
    result = replace(result, solutions=(*result.solutions, problem.baseline()))
    return result, saved(result, folder / "result"), folder / "result"


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    city = pulse_town.build(folder)
    result = town.result_of(Service(city), edit(city, "run W every 20 until 08:00"))
    return result, saved(result, folder / "result")


@pytest.fixture
def read(tmp_path):
    def write_and_read(result, rows, changes=None, without=(), delimiter=","):
        """The first network, after the cells of some lines are changed."""
        rows = [row | (changes or {}).get(row["route"], {}) for row in rows]
        with (tmp_path / "mine.csv").open("w", newline="", encoding="utf-16") as file:
            columns = [column for column in rows[0] if column not in without]
            writer = csv.DictWriter(file, columns, delimiter=delimiter, extrasaction="ignore")
            writer.writeheader()
            writer.writerows(rows)
        found = read_networks(tmp_path / "mine.csv", result.city)
        return {route.name: route for route in found.networks[0]}, " ".join(found.notes)

    return write_and_read


def test_an_unedited_table_has_the_routes_and_figures_of_its_result(cli, kerbs):
    result, _, folder = kerbs
    assert to.read_routes(folder / "routes.csv", result.city) == [
        design.routes for design in result.solutions
    ]
    scored = json.loads(cli("evaluate", result.city.source, folder / "routes.csv", "--json").out)
    for design, again in zip(result.solutions, scored, strict=True):
        assert again["metrics"] == pytest.approx(dict(design.metrics), rel=1e-9)


def test_an_edit_in_a_column_that_is_not_read_is_told(kerbs, read):
    result, rows, _ = kerbs
    assert "not read" not in read(result, rows)[1]
    assert (
        'Line 1 has "F2" in the column "to", which is not read'
        in read(result, rows, {"1": {"to": "F2"}})[1]
    )
    with pytest.raises(to.InputError, match="to close the line, delete its row"):
        read(result, rows, {"1": {"change": "Closed"}})


def test_a_table_that_changes_nothing_says_so(kerbs, read):
    result, rows, _ = kerbs
    for solution, is_today in ("0", False), ("1", True):
        _, told = read(result, [row for row in rows if row["solution"] == solution])
        assert ("changes nothing" in told) == is_today


def test_guarded_names_one_way_lines_and_rail_read_back(tmp_path):
    result = riverside.result()
    result.save(tmp_path, pictures=False)
    networks = to.read_routes(tmp_path / "routes.csv", result.city)
    assert [n.key for n in networks] == [design.routes.key for design in result.solutions]
    assert networks[0][2].name == "+2"


def test_variables_read_back_and_may_be_edited(mandl, tmp_path):
    problem = to.problems.Routing(mandl).with_variable("size", [40, 80], per="route")
    problem = problem.with_variable("fare", ["1", "2"]).with_variable("hub", [False, True], "stop")
    values = {"size": [40, 80], "fare": "2", "hub": {"6": True}}
    design = problem.score(["1-2-3", "4-6-8"], values)
    saved(replace(town.solve(problem), solutions=(design,)), tmp_path)
    path = tmp_path / "routes.csv"
    assert to.read_routes(path, mandl) == [design.routes]
    path.write_text(path.read_text().replace(",40,", ",80,"))
    assert to.read_routes(path, mandl)[0].variables["size"] == (80, 80)


def test_a_spreadsheet_may_change_marks_and_drop_zeros(kerbs, read, tmp_path):
    result, rows, _ = kerbs
    commas = [{k: re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", v) for k, v in row.items()} for row in rows]
    routes, _ = read(result, commas, {"07": {"route": "7"}}, delimiter=";")
    assert to.RouteSet(routes.values()) == result.best.routes
    book = openpyxl.Workbook()
    book.active.append(["My proposal"])
    for cells in (rows[0], *(row.values() for row in rows)):
        book.active.append([float(c) if re.fullmatch(r"[\d.]+", c) else c for c in cells])
    book.save(tmp_path / "mine.xlsx")
    assert to.read_routes(tmp_path / "mine.xlsx", result.city)[0] == result.best.routes


def test_rows_may_be_deleted_added_and_edited(kerbs, read):
    result, rows, _ = kerbs
    added = {"route": "X", "stops": "c1N Square, c4N square", "headway_min": "12"}
    rows = [rows[0], added, *(row for row in rows[1:] if row["route"] != "4")]
    changes = {"3": {"headway_min": "20"}, "07": {"stops": "a2E, d2E"}, "2": {"vehicles": "3"}}
    routes, notes = read(result, rows, changes)
    assert [*routes] == ["1", "X", "2", "3", "07"]
    assert routes["X"].calls[0] == ("c1N", "c2N", "c3N", "c4N")
    assert routes["07"].calls[0] == ("a2E", "b2E", "c2E", "d2E")
    before = next(route for route in result.best.routes if route.name == "3")
    assert routes["3"] == replace(before, headway_min=20, offsets_min=None, vehicles=None)
    assert (routes["2"].headway_min, routes["2"].vehicles) == (None, 3)
    assert "Line 2 runs as often as 3 vehicles can" in notes


@pytest.mark.parametrize("without", [(), ["as_scored"]], ids=["now", "earlier release"])
def test_headway_min_and_the_periods_may_each_be_edited(day, read, without):
    result, rows = day
    changes = {"S": {"headway_min": "15"}, "N": {EARLY: "10", MIDDAY: "", "headway_min": "40"}}
    routes, notes = read(result, rows, changes, without)
    assert {name: route.period_headways_min for name, route in routes.items()} == {
        "E": (30, 60, 30),
        "N": (10, None, 30),
        "W": (20, 60, 60),
        "S": (15, None, 15),
    }
    assert "headway_min of line S was edited" in notes


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"headway_min": "15", EARLY: "10"}, "clear headway_min"),
        ({"headway_min": "0"}, "delete its row"),
        ({"headway_min": "often"}, "is not a number"),
        ({"stops": "H, E2 Sqare"}, 'did you mean "E2 Square"'),
        ({"stops": "01/02/2003"}, "into the date"),
        ({"as_scored": "{"}, "clear the cell"),
    ],
)
def test_a_mistake_is_named_with_its_line(day, read, cells, message):
    result, rows = day
    with pytest.raises(to.InputError, match=rf"^mine\.csv, line 3: .*{message}"):
        read(result, rows, {rows[1]["route"]: cells})


def test_an_empty_table_is_not_taken_for_no_edits(day, tmp_path):
    (tmp_path / "routes.csv").touch()
    with pytest.raises(to.InputError, match="holds no routes"):
        to.read_routes(tmp_path / "routes.csv", day[0].city)


def test_a_table_has_a_column_for_each_period_or_for_none(day, read):
    result, rows = day
    with pytest.raises(to.InputError, match=re.escape(f'has no column "{EARLY}"')):
        read(result, rows, without=[EARLY])
