"""GTFS and GeoJSON: valid, true to the design, and never at the cost of another file."""

import csv
import io
import json
import zipfile
from dataclasses import replace

import gtfs_guru
import numpy as np
import pytest

import transitopt as to
from support import riverside, shared
from transitopt.cities import build_city, read_gtfs
from transitopt.formats.folder import write_folder


@pytest.fixture
def saved(tmp_path):
    """The folder of a result whose instance lies beside it."""
    write_folder(riverside.town(), tmp_path / "town")
    riverside.result(to.load(tmp_path / "town")).save(tmp_path / "out", pictures=False)
    return tmp_path / "out"


@pytest.fixture
def feed(tmp_path):
    return tmp_path / "feed.zip"


def table(feed, name):
    with zipfile.ZipFile(feed) as packed:
        return list(csv.DictReader(io.StringIO(packed.read(f"{name}.txt").decode())))


def errors(feed):
    return [notice.code for notice in gtfs_guru.validate(str(feed)).errors()]


def assert_reads_back(feed, routes):
    """The feed holds the same calls, and headways to the half second."""
    found = read_gtfs(feed).routes
    assert [line.runs for line in found] == [route.runs for route in routes]
    headways = [route.headway_min for route in routes]
    assert [line.headway_min for line in found] == pytest.approx(headways, abs=0.009)
    return found


@pytest.mark.parametrize("style", [(), ("--every-trip",)])
def test_the_feed_is_valid_and_reads_back_as_the_design(cli, saved, feed, style):
    outcome = cli("export", saved, "--gtfs", feed, *style)
    assert outcome.code == 0 and riverside.NOTE in outcome.out
    assert errors(feed) == []
    lines = assert_reads_back(feed, riverside.AMPLE)
    assert [line.name for line in lines] == ["1", "Loop around the old town", "+2", "4", "S1"]
    assert lines[2].hop_minutes == ((3, 2), (3, 2))
    assert lines[4] == riverside.RAIL


def test_the_validator_would_notice_a_fault(feed, tmp_path):
    riverside.result().export(feed)
    with zipfile.ZipFile(feed) as packed:
        packed.extractall(tmp_path / "spoilt")
    calls = tmp_path / "spoilt" / "stop_times.txt"
    calls.write_text(calls.read_text().replace(",B,", ",nowhere,"))
    assert "foreign_key_violation" in errors(calls.parent)


@pytest.mark.parametrize(
    "sources",
    [
        ["cities/porto_alegre/poa_eptc.zip", "cities/porto_alegre/poa_trensurb.zip"],
        ["cities/terre_haute/terre-haute-gtfs.zip"],
    ],
)
def test_a_real_network_survives_the_round_trip(feed, sources):
    city = build_city(gtfs=[shared(f"data/{source}") for source in sources], stops=200).city
    design = to.Design(city.existing, {})
    riverside.result(city, solutions=(design,), baseline=None).export(feed)
    assert errors(feed) == []
    assert_reads_back(feed, city.existing)


def test_times_are_those_that_the_model_used(feed):
    result = riverside.result()
    design = to.Design(
        to.RouteSet(riverside.AMPLE[:1]), {}, details={"hop_minutes": [[[1, 1.5]] * 2]}
    )
    replace(result, solutions=(design,)).export(feed, window="23:59-01:00", every_trip=True)
    times = [row["departure_time"] for row in table(feed, "stop_times")]
    assert times[:4] == ["23:59:00", "24:00:00", "24:01:30", "24:06:30"]
    assert len(table(feed, "trips")) == 2 * 9 and errors(feed) == []


def test_shapes_follow_the_streets(feed):
    riverside.result().export(feed)
    shape = table(feed, "trips")[0]["shape_id"]
    rows = [row for row in table(feed, "shapes") if row["shape_id"] == shape]
    points = [[float(row["shape_pt_lon"]), float(row["shape_pt_lat"])] for row in rows]
    assert points == [[8.5, 47.41], riverside.BEND, [8.51, 47.41], [8.52, 47.41]]


def test_names_stay_text_and_the_data_is_labelled(feed):
    riverside.result().export(feed)
    names = [row["stop_name"] for row in table(feed, "stops")]
    assert names == [
        riverside.MARKUP,
        "Praça $x^$",
        "=SUM(1,2)",
        'Two lines, "quoted"',
        "E",
        "招远",
    ]
    assert read_gtfs(feed).stop_names[2] == riverside.FORMULA
    assert all(riverside.NOTE in row["route_desc"] for row in table(feed, "routes"))


def test_the_calendar_follows_the_city_unless_told_otherwise(feed):
    riverside.result().export(feed)
    assert list(table(feed, "calendar")[0].values())[1:] == [*"1111100", "20250318", "20260317"]
    assert table(feed, "agency")[0]["agency_timezone"] == "Europe/Zurich"
    riverside.result().export(feed, date="2030-06-01", timezone="Asia/Tokyo")
    assert list(table(feed, "calendar")[0].values())[1:] == [*"0000010", "20300601", "20310531"]
    assert table(feed, "agency")[0]["agency_timezone"] == "Asia/Tokyo"


@pytest.mark.parametrize(("which", "routes"), [(1, riverside.LEAN), ("existing", riverside.TODAY)])
def test_any_solution_or_the_existing_network_can_be_chosen(cli, saved, feed, which, routes):
    assert cli("export", saved / "result.json", "--gtfs", feed, "--solution", which).code == 0
    assert_reads_back(feed, routes)


def test_geojson_holds_lines_stops_and_gains(cli, saved, tmp_path):
    assert cli("export", saved, "--geojson", tmp_path / "new" / "a.geojson").code == 0
    collection = json.loads((tmp_path / "new" / "a.geojson").read_text("utf-8"))
    lines, stops, zones = (
        [feature for feature in collection["features"] if feature["properties"]["kind"] == kind]
        for kind in ("line", "stop", "zone")
    )
    assert [len(line["geometry"]["coordinates"]) for line in lines] == [1, 1, 2, 1, 1]
    assert lines[0]["geometry"]["coordinates"][0][:2] == [[8.5, 47.41], riverside.BEND]
    wanted = {"route": "1", "headway_min": 7.5, "length_km": 1.5, "notes": riverside.NOTE}
    assert wanted.items() <= lines[0]["properties"].items()
    assert stops[0]["properties"]["lines"] == ["1", "+2", "S1"]
    assert [zone["properties"]["gained_min"] for zone in zones] == [6, 8, -6, None]
    assert zones[1]["geometry"]["coordinates"] == pytest.approx([8.52, 47.41])


def test_a_benchmark_needs_a_place_and_gets_a_stated_headway(cli, mandl, feed, tmp_path):
    design = to.problems.Routing(mandl).score(["1-2-3-6", "4-12-11"])
    changes = {"solutions": (design,), "baseline": None, "objectives": ("total_route_time",)}
    riverside.result(mandl, **changes).save(tmp_path, pictures=False)
    cli("export", tmp_path, "--gtfs", feed).refused("no longitudes", "--centre")
    outcome = cli("export", tmp_path, "--gtfs", feed, "--centre", "-70.6,-33.4", "--headway-min", 6)
    assert errors(feed) == []
    assert_reads_back(feed, [replace(route, headway_min=6) for route in design.routes])
    assert np.abs(read_gtfs(feed).lonlat - (-70.6, -33.4)).max() < 0.1
    for text in (outcome.err, table(feed, "routes")[0]["route_desc"]):
        assert "Positions are not real" in text and "headway of 6 minutes is assumed" in text


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--solution", "2", "from 0 to 1"),
        ("--solution", "-1", "no solution -1"),
        ("--date", "18/03/2025", "YYYY-MM-DD"),
        ("--window", "morning", "HH:MM-HH:MM"),
        ("--timezone", "Mars/Olympus", "unknown time zone"),
        ("--headway-min", "0", "headway_min=0"),
        ("--centre", "8,47", "drop --centre"),
        ("--instance", "mandl", 'stop "A" is not in mandl'),
    ],
)
def test_a_bad_option_is_refused_and_the_earlier_feed_kept(cli, saved, feed, option, value, words):
    feed.write_text("earlier")
    cli("export", saved, "--gtfs", feed, option, value).refused(words)
    assert feed.read_text() == "earlier"


def test_an_export_overwrites_only_an_export(cli, saved, feed):
    cli("export", saved).refused("--gtfs", "--geojson")
    cli("export", saved, "--gtfs", saved).refused("is a folder")
    cli("export", saved, "--geojson", saved / "result.json").refused("would overwrite")
    cli("export", saved, "--gtfs", feed, "--geojson", feed).refused("its own name")
    assert [cli("export", saved, "--gtfs", feed).code for _ in range(2)] == [0, 0]
    with zipfile.ZipFile(feed, "w") as agencys:
        agencys.writestr("stop_times.txt", "")
    cli("export", saved, "--gtfs", feed).refused("would overwrite")


def test_an_instance_that_moved_or_changed_must_be_named(cli, saved, feed, tmp_path):
    (tmp_path / "town").rename(tmp_path / "moved")
    cli("export", saved, "--gtfs", feed).refused("--instance")
    assert cli("export", saved, "--gtfs", feed, "--instance", tmp_path / "moved").code == 0
    write_folder(replace(riverside.town(), existing=None), tmp_path / "town")
    cli("export", saved, "--gtfs", feed).refused("has changed")


def test_minutes_by_zone_are_not_laid_on_other_zones(tmp_path):
    result = riverside.result(replace(riverside.town(), zones=None))
    (path,) = result.export(geojson=tmp_path / "a.geojson")
    assert "gained_min" not in path.read_text("utf-8")
