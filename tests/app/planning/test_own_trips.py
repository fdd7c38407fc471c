"""A line that a design leaves alone is the agency's own trips, in a plan and in an export."""

from collections import defaultdict

import gtfs_guru
import numpy as np
import pytest

import transitopt as to
from support import kerb_town as town
from support.kerb_town import both_ways, planned_trips, solve, trips_in
from support.small_town import degrees, line
from transitopt.problems.service import Service

BEYOND = {"farE": 7000 + 500j, "farW": 7000 + 520j}
PLATFORMS = {"west": -20 + 520j, "middle": 1020 + 1520j, "east": 2520 + 2020j}
UNEVEN = (395, 417, 431, 452, 470, 499, 521, 533, 560, 590, 620)
BEND = [(40, 492), (700, 492), (750, 470), (800, 492), (3040, 492), (7000, 500)]


def quirky_tables():
    """The usual town, but for line 1 and with a metro, a ferry and a line in frequencies.txt.

    Line 1 runs unevenly to a village beyond the roads, and takes longer as the morning goes on. It
    has blank times, a wait, boarding rules, headsigns, a shape and one short working.
    """
    out, back = "a2E b2E c2E d2E e2E f2E g2E farE", "farW g2W f2W e2W d2W c2W b2W a2W"
    trips = [trip for trip in town.usual_trips() if trip["route"] not in ("1", "4")]
    for late, start in enumerate(UNEVEN):
        minutes = [0, None, 3, 5.5, None, 8.25, 10, 18 + late / 4]
        trips += line("1", out, minutes, [start], direction=1, shape="bend")
        trips += line("1", back, [0, 8, 9.5, 11, 12.5, 14, 15.5, 17], [start + 22], direction=0)
    trips += line("1", "a2E b2E c2E d2E", [0, 1.5, 3, 4.5], [445], direction=1)
    for direction, stops in enumerate(["west middle east", "east middle west"]):
        trips += line("M", stops, [0, 2, 5], range(363, 720, 13), direction=direction)
    trips += line("F", "west east", [0, 12], range(400, 720, 40))
    repeated = len(trips)
    trips += both_ways("4", "f1 f2 f3 f4 f5", 60, (5, 6))
    tables = town.tables_of(trips, BEYOND | PLATFORMS, {"M": 1, "F": 4})

    def of_call(row):
        rules = {"b2E": ("2", "3"), "g2E": ("1", "0"), "e2W": ("1", "1"), "g2W": ("0", "1")}
        pickup, drop_off = rules.get(row["stop_id"], ("0", "0"))
        cells = {"pickup_type": pickup, "drop_off_type": drop_off}
        if row["stop_id"] == "c2E":
            cells["departure_time"] = row["departure_time"][:-2] + "45"
        return cells

    def of_trip(row):
        return {"trip_headsign": f"Line {row['route_id']}, way {row['direction_id']}".strip()}

    points = ["bend,{},{},{}".format(*degrees(*point), k) for k, point in enumerate(BEND)]
    return tables | {
        "stop_times.txt": town.edited(tables["stop_times.txt"], of_call),
        "trips.txt": town.edited(tables["trips.txt"], of_trip),
        "shapes.txt": "\n".join(["shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence", *points]),
        "frequencies.txt": "trip_id,start_time,end_time,headway_secs\n"
        + "".join(
            f"{trip},06:05:00,08:00:00,1500\n{trip},08:00:00,12:00:00,1080\n"
            for trip in (repeated, repeated + 1)
        ),
    }


def in_the_window(trips, numbers, start=420, end=540):
    """The trips of some lines that set out in a window, without their blocks and shapes."""
    return [
        trip._replace(block="", shape=())
        for trip in trips
        if trip.number in numbers and start <= trip.start < end
    ]


def gains_in(figures):
    return [figures["gain_percent"], *figures["gain_percent_at_other_times"].values()]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("quirky")


@pytest.fixture(scope="module")
def city(folder):
    return town.build(folder, quirky_tables(), town.streets())


@pytest.fixture(scope="module")
def published(city, folder):
    return trips_in(folder / "feed.zip")


@pytest.fixture(scope="module")
def result(city, folder):
    """Line 3 runs half as often, and nothing else changes."""
    result = town.result_of(Service(city), town.retimed(city, {"3": 20}))
    result.save(folder / "design", pictures=False)
    return result


@pytest.fixture(params=["plan", "export", "export --every-trip"])
def feed(request, cli, result, folder, tmp_path):
    command, *options = request.param.split()
    options += ["--out", tmp_path] if command == "plan" else ["--gtfs", tmp_path / "gtfs.zip"]
    assert cli(command, folder / "design", *options).code == 0
    return tmp_path / "gtfs.zip"


def test_unchanged_lines_and_rail_keep_every_call_time_rule_direction_and_headsign(feed, published):
    written, kept = trips_in(feed), ("1", "2", "4", "M", "F")
    assert {trip.number for trip in in_the_window(written, kept)} == {*kept}
    assert in_the_window(written, kept) == in_the_window(published, kept)
    assert town.headways_in(written)["3"] == {20}
    assert not gtfs_guru.validate(str(feed)).errors()


def test_an_unchanged_line_keeps_its_shape_and_its_stops_beyond_the_area(feed, city):
    assert "farE" not in city.agency.stop_ids[: city.agency.stops_inside]
    shapes = {trip.shape for trip in trips_in(feed) if trip.stops[-1] == "farE"}
    assert len(shapes) == 1
    assert town.metres(*shapes) == pytest.approx([complex(*point) for point in BEND], abs=0.2)
    (far,) = [row for row in town.rows_of(feed, "stops.txt") if row["stop_id"] == "farE"]
    assert abs(town.metres([far["stop_lon"], far["stop_lat"]]) - BEYOND["farE"]) < 0.2
    assert far["stop_name"] == "farE Square"


def test_trips_of_frequencies_txt_run_at_each_of_their_headways(result, tmp_path):
    trips = in_the_window(planned_trips(result, tmp_path), ["4"])
    assert [trip.start for trip in trips if trip.direction == "0"] == [440, 465, 480, 498, 516, 534]


def test_trips_under_way_at_the_start_and_those_that_riders_need_later_are_kept(result, tmp_path):
    trips = planned_trips(result, tmp_path)
    assert [trip.start for trip in trips if trip.stops[-1] == "farE"] == [*UNEVEN[1:]]


def test_no_block_has_two_kinds_of_vehicle_and_only_buses_are_counted(result, tmp_path):
    kinds = defaultdict(set)
    for trip in planned_trips(result, tmp_path):
        kinds[trip.block].add(trip.route_type)
    kinds.pop("", None)
    assert {*map(frozenset, kinds.values())} == {frozenset([kind]) for kind in (1, 3, 4)}
    assert [*kinds.values()].count({3}) == result.best.metrics["fleet"]


def test_a_line_at_a_new_headway_still_runs_beyond_the_area_with_its_rules(city, tmp_path):
    routes = [route for route in town.retimed(city, {"1": 30}) if route.name != "1 (2)"]
    result = town.result_of(Service(city, fleet=20), routes)
    trips = [trip for trip in planned_trips(result, tmp_path) if trip.number == "1"]
    assert town.headways_in(trips) == {"1": {30}}
    assert {(trip.stops[0], trip.stops[-1], trip.direction, trip.rules[1]) for trip in trips} == {
        ("a2E", "farE", "1", "23"),
        ("farW", "a2W", "0", "01"),
    }


@pytest.mark.parametrize("keys", [{"max_changes": 0}, {"freeze": ["1", "2", "3", "4"]}])
def test_where_nothing_may_change_the_plan_is_todays_timetable(city, published, tmp_path, keys):
    result = solve(Service(city, **keys), evaluations=20)
    numbers = {trip.number for trip in published}
    written = planned_trips(result, tmp_path)
    assert in_the_window(written, numbers) == in_the_window(published, numbers)
    figures = to.plan(result).figures
    assert {result.best.metrics["gain_percent"], *gains_in(figures), figures["stops_lost"]} == {0}
    assert figures["buses"] == figures["buses_today"]
    assert figures["vehicle_hours"] == figures["vehicle_hours_today"]
    assert all(line["unchanged"] for line in figures["lines"])


@pytest.mark.parametrize(
    ("window", "hours", "minutes"),
    [
        ("07:00-07:30", (6, 12), (420, 450)),
        ("07:10-08:05", (6, 12), (430, 485)),
        ("06:00-11:00", (6, 12), (360, 660)),
        ("23:00-01:00", (22, 28), (1380, 1500)),
    ],
)
def test_todays_timetable_gains_exactly_nothing_in_any_window(tmp_path, window, hours, minutes):
    city = town.build(tmp_path, town.tables_of(town.usual_trips(hours)), window=window)
    result = solve(Service(city, max_changes=0))
    assert {result.best.metrics["gain_percent"], *gains_in(to.plan(result).figures)} == {0}
    written, published = planned_trips(result, tmp_path / "plan"), trips_in(tmp_path / "feed.zip")
    before, after = (
        [trip._replace(headsign="") for trip in in_the_window(trips, town.LINES, *minutes)]
        for trips in (published, written)
    )
    assert after == before


def test_past_midnight_a_changed_line_runs_through_the_window(tmp_path):
    city = town.build(tmp_path, town.tables_of(town.usual_trips((22, 28))), window="23:00-01:00")
    result = town.result_of(Service(city), town.retimed(city, {"3": 20}))
    trips = in_the_window(planned_trips(result, tmp_path / "plan"), ["3"], 1380, 1500)
    assert np.bincount([int(trip.direction) for trip in trips]).tolist() == [6, 6]
    assert not gtfs_guru.validate(str(tmp_path / "plan/gtfs.zip")).errors()


def test_a_search_leaves_the_rail_and_a_frozen_line_as_they_are(city, published, tmp_path):
    result = solve(Service(city, freeze=["1"]), evaluations=30)
    assert result.best.metrics["changed_lines"] > 0
    kept = ("1", "M", "F")
    assert in_the_window(planned_trips(result, tmp_path), kept) == in_the_window(published, kept)


def test_a_feed_of_rail_alone_is_refused_with_the_reason(cli, tmp_path):
    town.build(tmp_path, town.tables_of(types=dict.fromkeys(town.LINES, 1)))
    cli("solve", tmp_path / "town", "--evaluations", 1, "--out", tmp_path / "design")
    cli("plan", tmp_path / "design", "--out", tmp_path / "plan").refused("no bus runs")
    assert not [*(tmp_path / "plan").glob("*")]
