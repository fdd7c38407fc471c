import zipfile

import numpy as np
import pytest

import transitopt as to
from support import small_town as small
from support.small_town import STOPS, feed_tables, grid, line, usual_trips, write_feed, write_osm
from transitopt.cities import build_city


@pytest.fixture
def city(cli, town, tmp_path):
    """Runs the command on the town's files as they then are."""

    def run(*options):
        files = [word for key, path in town.items() for word in (f"--{key}", path)]
        return cli("city", *files, "--out", tmp_path / "town", *options)

    return run


def test_the_folder_holds_the_whole_city_with_its_map_and_account(city, town, tmp_path):
    outcome, folder = city(), tmp_path / "town"
    assert outcome.code == 0
    assert "reading the roads" in outcome.err and "Demand is modelled" in outcome.out
    assert "Demand is modelled" in (folder / "account.md").read_text(encoding="utf-8")
    assert "stop,B2,merged,B" in (folder / "account.csv").read_text()
    assert (folder / "preview.png").read_bytes().startswith(b"\x89PNG")
    built, loaded = build_city(**town, name="town").city, to.load(folder)
    assert loaded.default_problem == "service"
    assert loaded.fingerprint == built.fingerprint
    for field in ("name", "stop_names", "notes", "defaults", "timetable"):
        assert getattr(loaded, field) == getattr(built, field)
    assert all(map(np.array_equal, loaded.links.shapes, built.links.shapes))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--date", "2025-03-08"], ["no service on Sat 2025-03-08", "Fri 2025-03-07"]),
        (["--date", "2031-01-01"], ["between Mon 2025-03-03 and Mon 2025-03-31"]),
        (["--date", "05/03/2025"], ["YYYY-MM-DD"]),
        (["--window", "14:00-15:00"], ["no line sets out", "07:00-09:00"]),
        (["--window", "morning"], ["HH:MM-HH:MM"]),
        (["--stops", "20000"], ["stops=20000", "15000"]),
        (["--merge-m", "9000"], ["no two stops"]),
        (["--demand-model", "magic"], ["gravity", "bands"]),
    ],
)
def test_bad_options_are_named_and_nothing_is_written(city, tmp_path, options, words):
    city(*options).refused(*words)
    assert not (tmp_path / "town").exists()


@pytest.mark.parametrize("file", ["osm", "gtfs", "zones"])
def test_missing_empty_and_cut_off_files(city, town, file):
    path = town[file]
    path.write_bytes(path.read_bytes()[: -7 if file == "zones" else -200])
    city().refused(path.name, "cut off")
    path.write_bytes(b"")
    city().refused(f"{path.name} is empty")
    path.unlink()
    city().refused(path.name, "o such file")


def test_zones_without_a_population_need_a_table_of_trips(city, town):
    small.write_zones(town["zones"], header="id,lon,lat,homes,jobs")
    city().refused("zones.csv", 'column "population"', "homes, jobs", "--demand")


def moved(east_m):
    return feed_tables(stops={stop: (x + east_m, y) for stop, (x, y) in STOPS.items()})


def test_a_feed_that_misses_the_extract(city, town, tmp_path):
    other = write_feed(tmp_path / "other.zip", moved(20_000))
    assert "warning: other.zip misses the area" in city("--gtfs", other).err
    town["gtfs"] = other
    city().refused("the feed misses town.osm", "longitude 10.3")


def test_swapped_latitude_and_longitude(city, town):
    small.write_zones(town["zones"], header="id,lat,lon,population,jobs")
    city().refused("zones.csv", "swapped")
    del town["zones"]
    tables = feed_tables()
    tables["stops.txt"] = tables["stops.txt"].replace("stop_lon,stop_lat", "stop_lat,stop_lon")
    write_feed(town["gtfs"], tables)
    city().refused("swapped", "stop_lat")
    del town["osm"]
    assert "look swapped, for the stops lie far from the time zone" in city().err


def test_cut_off_stops(city, town):
    dead_end = ([(3000, 500), (4000, 500)], {"highway": "primary", "oneway": "yes"})
    write_osm(town["osm"], [*grid(), dead_end])
    stops, spur = STOPS | {"X": (3500, 500), "Y": (4000, 500)}, line("3", "X Y", [0, 2])
    write_feed(town["gtfs"], feed_tables(usual_trips() + spur, stops))
    assert "warning: Cut-off stops were dropped (X, Y)" in city().err
    write_feed(town["gtfs"], feed_tables(spur, stops))
    city().refused("stops are cut off", "wider extract")


def test_a_feed_that_unpacks_beyond_the_limit_is_refused_unread(city, town):
    with zipfile.ZipFile(town["gtfs"], "a") as packed:
        packed.writestr("shapes.txt", "")
        packed.getinfo("shapes.txt").file_size = 2_100_000_000
    outcome = city()
    outcome.refused("feed.zip", "bytes unpacked", "2,000,000,000")
    assert "reading" not in outcome.err


def test_too_many_zones_are_refused_before_the_large_files_are_read(city, town):
    small.write_zones(town["zones"], {n: (n % 3000, n // 30, 1, 1) for n in range(15_001)})
    outcome = city()
    outcome.refused("15,001 zones", "15,000")
    assert "reading" not in outcome.err


def test_too_many_stops_are_refused_before_they_are_linked(city, town, monkeypatch):
    monkeypatch.setattr("transitopt.cities.stop_network.merging.MOST_STOPS", 5)
    outcome = city()
    outcome.refused("6 stops", "--stops")
    assert "linking" not in outcome.err


def test_a_folder_with_someones_tables_is_refused_at_once(cli, town, tmp_path):
    outcome = cli("city", "--gtfs", town["gtfs"], "--out", tmp_path)
    outcome.refused("zones.csv", "another folder")
    assert "reading" not in outcome.err
