"""What `--out` gets: result.json, the tables, and the promise that none is half-written."""

import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import pytest

import transitopt as to
from support import riverside
from transitopt.formats import result_file
from transitopt.formats.writing import write_csv

FORMAT_1 = Path(__file__).with_name("format_1.json")
"""Users have files like this one. Never edit it to make a test pass."""


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_format_1_always_opens_and_no_field_is_lost(tmp_path):
    result = to.Result.load(FORMAT_1, riverside.town())
    assert result.best.routes[0].runs == (("A", "D", "E"), ("E", "B", "A"))
    assert result.best.routes[1].runs == (("F", "E"),)
    assert result.baseline.routes[0] == riverside.RAIL
    assert result.baseline.metrics["average_travel_time"] == math.inf
    names = {path.name for path in result.save(tmp_path)}
    pictures = {"map.png", "front.png", "convergence.png", "report.html"}
    assert (
        names == contents(tmp_path).keys() == {"result.json", "routes.csv", "front.csv", *pictures}
    )
    stored, again = (json.loads(p.read_text()) for p in (FORMAT_1, tmp_path / "result.json"))
    assert {name: again[name] for name in stored} == stored


def test_the_promised_fields_are_enough_and_unknown_ones_are_ignored(tmp_path):
    stored = json.loads(FORMAT_1.read_text())
    promised = list(stored)[: list(stored).index("baseline") + 1]
    (tmp_path / "result.json").write_text(json.dumps({k: stored[k] for k in promised} | {"new": 1}))
    assert to.Result.load(tmp_path).to_frame().loc[0, "fleet"] == 6


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "a newer transitopt"),
        ('"versions"', "", "line 25: not whole JSON"),
        ('"solver": "anneal",', "", "it lacks solver"),
        ('"solutions"', '"answers"', "not a result file"),
        ('"fleet":6.0},"viol', '"fleet":"many"},"viol', "not a result file"),
        ('"fleet":6.0},"viol', '"buses":6.0},"viol', 'lacks its "fleet"'),
        ('"headway_min":7.5', '"headway_min":-1', "above 0 minutes"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, old, new, words):
    (tmp_path / "result.json").write_text(FORMAT_1.read_text().replace(old, new))
    with pytest.raises(to.InputError, match=words):
        to.Result.load(tmp_path)


def test_the_tables_hold_each_line_and_solution_with_the_notes(tmp_path):
    riverside.result().save(tmp_path, pictures=False)
    lines, front = rows(tmp_path / "routes.csv"), rows(tmp_path / "front.csv")
    assert [line["solution"] for line in lines] == [*"0000011"]
    assert [line["change"] for line in lines[:5]] == ["new headway", "new", "new", "new", "kept"]
    wanted = {"stops": "A-D-E", "back": "E-B-A", "minutes": "5.0", "length_km": "1.875"}
    assert wanted.items() <= lines[2].items()
    assert [(row["solution"], row["fleet"]) for row in front] == [("0", "6.0"), ("1", "2.0")]
    assert lines[0]["notes"] == front[0]["notes"] == riverside.NOTE


def test_names_stay_text_in_the_tables(tmp_path):
    riverside.result().save(tmp_path, pictures=False)
    lines = rows(tmp_path / "routes.csv")
    assert (lines[0]["from"], lines[0]["to"]) == (riverside.MARKUP, "'" + riverside.FORMULA)
    assert (lines[2]["route"], lines[3]["to"]) == ("'+2", riverside.NAMES[3])


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@A1", "\t=1", "\r=1", " =1", "'=1"])
def test_no_cell_is_a_formula_but_numbers_stay_numbers(tmp_path, text):
    write_csv(tmp_path / "a.csv", [{"name": text, "change": -1.5}])
    assert rows(tmp_path / "a.csv") == [{"name": f"'{text}", "change": "-1.5"}]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(28, "No space left on device"), to.InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_save_leaves_the_earlier_files_whole(tmp_path, monkeypatch, failure, raised):
    result = riverside.result()
    result.save(tmp_path, pictures=False)
    earlier = contents(tmp_path)

    def write_half(path, _):
        path.write_text("{")
        raise failure

    monkeypatch.setattr(result_file, "write", write_half)
    with pytest.raises(raised):
        replace(result, solutions=result.solutions[1:]).save(tmp_path, pictures=False)
    assert contents(tmp_path) == earlier


def test_pictures_of_another_result_do_not_outlive_it(tmp_path):
    result, picture = riverside.result(), tmp_path / "map.png"
    result.save(tmp_path, pictures=False)
    picture.touch()
    to.Result.load(tmp_path).save(tmp_path, pictures=False)
    assert picture.exists()
    replace(result, seed=2).save(tmp_path, pictures=False)
    assert not picture.exists()


def test_a_line_off_the_links_is_saved_without_its_length(tmp_path):
    result = riverside.result()
    design = to.Design(to.RouteSet(["A-E"]), result.best.metrics)
    replace(result, solutions=(design,)).save(tmp_path)
    (line,) = rows(tmp_path / "routes.csv")
    assert line["stops"] == "A-E" and "length_km" not in line
