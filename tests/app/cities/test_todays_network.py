"""What becomes of a feed's service when its stops are merged, cut at the edge and scored."""

import csv
import io
import zipfile

import numpy as np
import pytest

import transitopt as to
from support import small_town as small
from support.small_town import STOPS, ZONES, feed_tables, line, usual_trips, write_feed, write_zones
from transitopt.cities import build_city


def built(town, trips, stops=STOPS, **changes):
    write_feed(town["gtfs"], feed_tables(trips, stops))
    return build_city(**town | changes)


def today(city):
    return to.problems.Service(city).baseline()


def served(city):
    return {stop for route in city.existing for run in route.runs for stop in run}


def test_every_stretch_inside_the_area_is_kept(town):
    stops = STOPS | {"far": (1500, 9000), "E": (2000, 0), "F": (3000, 0)}
    trips = line("1", "A B far C D far E F", [0, 3, 20, 40, 43, 60, 80, 83])
    assert served(built(town, trips, stops).city) == set("ABCDEF")


def test_a_stop_that_a_line_visits_only_in_passing_is_not_lost(town):
    stops = STOPS | {"spur": (1000, 750)}
    city = built(town, line("1", "A B spur B2 C", [0, 3, 4, 5, 8]), stops, merge_m=200).city
    assert "spur" in served(city)


def test_a_stop_without_service_changes_neither_demand_nor_todays_score(town):
    write_zones(town["zones"], ZONES | {"edge": (3000, 0, 500, 0), "out": (2500, -450, 900, 0)})
    plain = built(town, usual_trips()).city
    idle = built(town, usual_trips(), STOPS | {"idle": (2500, 0)}).city
    assert "idle" in idle.stops and not idle.demand[idle.index["idle"]].any()
    assert today(idle).metrics["unserved_share"] == 0
    minutes = [today(city).metrics["average_travel_time"] for city in (plain, idle)]
    assert minutes[0] == pytest.approx(minutes[1], rel=0.01)


def test_a_stations_platforms_are_one_stop_even_without_merging(town):
    stops = STOPS | {"west": (1250, 500), "east": (1750, 500)}
    tables = feed_tables(line("1", "A west", [0, 4]) + line("2", "east D", [0, 4]), stops)
    rows = [
        f"{row},{'hub' * (row[:4] in ('west', 'east'))}" for row in tables["stops.txt"].splitlines()
    ]
    tables["stops.txt"] = "\n".join([rows[0] + "parent_station", *rows[1:]]) + "\n"
    first, second = build_city(gtfs=write_feed(town["gtfs"], tables), merge_m=0).city.existing
    assert first.stops[-1] == second.stops[0]


def test_a_station_set_back_from_the_road_is_kept_and_a_lone_one_is_named(town, tmp_path):
    def with_rail(north_m):
        stops = {"quay": (3000, north_m), "A": STOPS["A"]}
        trains = feed_tables(
            line("Coast", "quay A", [0, 3]) + line("Hill", "A top", [0, 3]),
            stops | {"top": (0, 1000)},
            2,
        )
        return build_city(**town | {"gtfs": [town["gtfs"], write_feed(tmp_path / "r.zip", trains)]})

    assert "Coast" in [route.name for route in with_rail(-300).city.existing]
    assert any("one station" in w and "Coast" in w for w in with_rail(-900).account.warnings)


def test_a_line_far_from_the_others_keeps_its_stops_without_roads(town):
    stops = STOPS | {"X": (9000, 500), "Y": (10_000, 500)}
    city = built(town, usual_trips() + line("3", "X Y", [0, 2]), stops, osm=None, zones=None).city
    assert {"X", "Y"} <= served(city)


def test_a_town_across_the_180th_meridian_is_the_same_town(tmp_path, monkeypatch):
    def build(folder):
        folder.mkdir()
        files = (
            small.write_osm(folder / "a.osm"),
            write_feed(folder / "b.zip"),
            write_zones(folder / "c.csv"),
        )
        build_city(**dict(zip(("osm", "gtfs", "zones"), files, strict=True))).save(folder / "town")
        return to.load(folder / "town")

    home, degrees = build(tmp_path / "home"), small.degrees

    def moved(*metres):
        lon, lat = degrees(*metres)
        return round((lon + 169.98 + 180) % 360 - 180, 7), lat

    monkeypatch.setattr(small, "degrees", moved)
    there = build(tmp_path / "there")
    assert np.ptp(there.lonlat[:, 0]) > 359
    assert there.links.length_km == pytest.approx(home.links.length_km, abs=0.002)
    assert there.zones.xy == pytest.approx(home.zones.xy, abs=0.002)


def test_an_occasional_trip_may_stay_but_sets_no_limit_for_new_lines(town):
    trips = line("1", "A B C D", [0, 3, 6, 9], range(300, 1300, 20)) + line(
        "1", "A B N", [0, 3, 5], [600]
    )
    city = built(town, trips, window="06:00-20:00").city
    problem = to.problems.Service(city)
    assert [route.headway_min for route in city.existing] == [20, 840]
    assert problem.parameters.max_headway_min == 60 and problem.baseline().feasible
    assert problem.score([to.Route(("A", "B", "C"), 840)]).violations["headway_min"] == 780
    assert len(to.problems.Service(city, freeze=["1"]).today.frozen) == 2


@pytest.mark.parametrize("route_type", [3, 11, 200, 702, 109])
def test_names_ids_and_kinds_of_vehicle_survive_to_an_exported_feed(tmp_path, route_type):
    stops = {"-12": (0, 0), "@Home": (1000, 0), "SUM": (2000, 0)}
    trips = line("+7", "-12 @Home SUM", [0, 3, 6]) + line("+7", "-12 @Home", [0, 3])
    feed = write_feed(tmp_path / "feed.zip", feed_tables(trips, stops, route_type))
    build_city(gtfs=feed).save(tmp_path / "town")
    city = to.load(tmp_path / "town")
    to.solve(to.problems.Routing(city, routes=1), evaluations=5, workers=1).save(tmp_path, False)
    to.Result.load(tmp_path, city).export(tmp_path / "new.zip", solution="existing")

    def rows(name, *columns):
        text = zipfile.ZipFile(tmp_path / "new.zip").read(name).decode()
        return [[row[c] for c in columns] for row in csv.DictReader(io.StringIO(text))]

    assert rows("routes.txt", "route_short_name", "route_type") == [["+7", str(route_type)]] * 2
    assert rows("stops.txt", "stop_id", "stop_name") == [[s, f"{s} Square"] for s in stops]
