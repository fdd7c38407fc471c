"""Feeds, results, plans and routes against today, in the towns of `kerb_town` and `pulse_town`."""

import csv
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import transitopt as to
from support import kerb_town, pulse_town
from support.small_town import WEDNESDAY, feed_tables, line, write_feed, write_zones
from transitopt.cities import build_city
from transitopt.models.service.groups import groups_of
from transitopt.models.zones import Zones
from transitopt.problems.service import Service

LINES = kerb_town.LINES
NEXT_YEAR = "20260301,20260331"


def trips_of(lines):
    return [trip for name, given in lines.items() for trip in kerb_town.both_ways(name, *given)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("compare")


@pytest.fixture(scope="module")
def city(folder):
    return kerb_town.build(folder)


@pytest.fixture(scope="module")
def week(folder):
    return pulse_town.build(folder / "week", date=[WEDNESDAY, pulse_town.SATURDAY])


@pytest.fixture
def feed(tmp_path):
    def written(lines=LINES, name="proposed.zip", replaced=(), **more):
        tables = kerb_town.tables_of(trips_of(lines), **more)
        for old, new in replaced:
            tables = {table: text.replace(old, new) for table, text in tables.items()}
        return write_feed(tmp_path / name, tables)

    return written


def pulse_feed(path, trips, calendar="saturday,0,0,0,0,0,1,0,20250301,20250331\n"):
    tables = feed_tables(trips, pulse_town.STOPS)
    tables["calendar.txt"] += calendar
    return write_feed(path, tables)


def differences(figures):
    """The names of the figures that are not today's, in any part of a comparison."""
    parts = [figures, *figures["periods"], *figures["dates"], *figures["groups"]]
    paired = ((part, name) for part in parts for name in part if f"{name}_today" in part)
    return {name for part, name in paired if part[name] != part[f"{name}_today"]}


@pytest.mark.parametrize("town", ["one window", "roads", "week"])
def test_a_feed_against_itself_changes_no_figure(city, week, folder, tmp_path, town):
    if town == "roads":
        west = [way for way in kerb_town.streets() if max(x for x, _ in way[0]) <= 2000]
        rows = [([(x, y) for x in range(-500, 2001, 500)], west[0][1]) for y in range(0, 2001, 500)]
        city, folder = kerb_town.build(tmp_path, ways=west + rows), tmp_path
        assert city.agency.stops_inside < len(city.agency.stop_ids)
    elif town == "week":
        city, folder = week, folder / "week"
    figures = to.compare(city, folder / "feed.zip").figures
    assert (figures["gain_percent"], figures["riders_percent"], figures["lost_stops"]) == (0, 0, [])
    assert figures["riders"] > 0
    assert differences(figures) == set()
    assert {hour["gain_percent"] for hour in figures["by_hour"].values()} == {0}


def test_stops_with_other_ids_are_still_todays(city, feed):
    renamed = feed(replaced=[("c2E", "X"), ("a2E", "c2E"), ("X", "a2E"), ("g4W", "new")])
    figures = to.compare(city, renamed).figures
    assert figures["lost_stops"] == []
    assert differences(figures) == set()


def test_a_stop_that_keeps_its_id_but_moves_far_is_lost(city, feed):
    moved = feed(places={"a2E": kerb_town.place_of("a2E") - 900})
    comparison = to.compare(city, moved)
    assert comparison.figures["lost_stops"] == ["a2E"]
    assert "a2E" not in comparison.proposal.model.market.stops.ids


def test_a_feeds_gain_is_what_a_plain_rider_finds(city, folder, feed):
    proposed = feed({**LINES, "1": (LINES["1"][0], 5), "4": (LINES["4"][0], 60)})
    leaving = 450 + (np.arange(32) + 0.5) * 60 / 32
    feeds = folder / "feed.zip", proposed
    before, after = (kerb_town.ridden_minutes(path, city.zones.ids, leaving) for path in feeds)
    trips = city.zones.demand * (1 - np.eye(len(city.zones)))
    weights = np.broadcast_to(trips[:, :, None], before.shape)
    gain = 100 * (1 - np.average(after, weights=weights) / np.average(before, weights=weights))
    slower = 100 * trips[(after - before).mean(axis=2) > 5].sum() / trips.sum()
    figures = to.compare(city, proposed).figures
    assert figures["leaving"] == "07:30-08:30"
    assert figures["gain_percent"] == pytest.approx(gain, abs=0.15)
    assert 0 < slower == pytest.approx(figures["slower_share"], abs=0.5)


def test_hours_and_cost_are_those_of_the_trips(city, feed):
    """Line 3 takes 9 minutes, and has 24 trips in the window. All lines drive 468 minutes."""
    lines = {name: given for name, given in LINES.items() if name != "3"}
    figures = to.compare(
        city, feed(lines), cost_per_vehicle_hour=100, cost_per_vehicle_km=0
    ).figures
    assert figures["vehicle_hours_today"] == pytest.approx(1.1 * 468 / 60)
    assert figures["cost"] == pytest.approx(100 * 1.1 * (468 - 24 * 9) / 60)
    assert figures["route_boardings"].keys() == {"1", "2", "4"}
    assert len(figures["lost_stops"]) == 14
    assert figures["riders_percent"] < 0


def test_a_line_far_from_todays_stops_is_counted(city, tmp_path):
    far = line("9", "p q", [0, 6], range(360, 720, 30)) + line(
        "9", "q p", [0, 6], range(366, 720, 30)
    )
    tables = kerb_town.tables_of(trips_of(LINES) + far, {"p": 9000 + 0j, "q": 11000 + 0j})
    figures = to.compare(city, write_feed(tmp_path / "far.zip", tables)).figures
    assert figures["route_boardings"]["9"] == 0
    assert figures["vehicle_hours"] - figures["vehicle_hours_today"] == pytest.approx(1.1 * 48 / 60)
    assert figures["gain_percent"] == pytest.approx(0, abs=0.02)


def test_a_result_its_plan_and_its_feed_have_one_gain(city, tmp_path):
    result = kerb_town.redesigned(city)
    result.save(tmp_path / "result", pictures=False)
    plan = to.plan(result, out=tmp_path / "plan")
    own = result.best.details["comparison"]
    for proposal in (result, tmp_path / "result", tmp_path / "result" / "routes.csv", plan):
        figures = to.compare(city, proposal).figures
        assert {name: figures[name] for name in own} == own
    for proposal in (tmp_path / "plan", tmp_path / "plan" / "gtfs.zip"):
        comparison = to.compare(city, proposal)
        assert comparison.gain_percent == pytest.approx(
            result.best.metrics["gain_percent"], abs=0.02
        )
        assert comparison.riders_percent == pytest.approx(own["riders_percent"], abs=2)


def test_a_feed_has_the_residents_who_lose_that_its_design_has(city, feed):
    """Without line 4, the zones at f1, f3 and f5 are about 500 m further from a stop."""
    metrics = Service(city).score(to.edit(city, "close 4")).metrics
    figures = to.compare(city, feed({name: LINES[name] for name in "123"})).figures
    assert figures["residents_further"] == metrics["residents_further"] == 3 * 400
    assert figures["residents_lost"] == metrics["residents_lost"] == 0


def test_a_copied_line_is_said_to_run_with_its_original(city):
    copy = replace(city.existing[0], name="Copy")
    notes = " ".join(to.compare(city, [*city.existing, copy]).figures["notes"])
    assert "Lines 1, Copy have the same stops and headways" in notes
    assert "same stops" not in " ".join(to.compare(city, city.existing).figures["notes"])


def test_a_comparison_cannot_be_planned_and_says_what_can(cli, city, tmp_path):
    to.compare(city, city.existing, out=tmp_path / "compared")
    cli("plan", tmp_path / "compared", "--out", tmp_path / "plan").refused("transitopt evaluate")


def test_a_result_is_no_feed_for_a_table_in_its_folder(city, tmp_path):
    result = kerb_town.redesigned(city)
    result.save(tmp_path, pictures=False)
    (tmp_path / "routes.txt").write_text("# Lines to try next")
    gain = result.best.details["comparison"]["gain_percent"]
    assert to.compare(city, tmp_path).gain_percent == gain


def test_a_feed_of_another_year_is_read_on_the_same_weekday_or_the_asked_date(city, feed):
    later = feed(replaced=[("20250301,20250331", NEXT_YEAR)])
    assert to.compare(city, later).figures["feed_dates"] == ["2026-03-04"]
    comparison = to.compare(city, later, date="2026-03-13")
    assert "that of Fri 2026-03-13" in " ".join(comparison.figures["notes"])


def test_a_period_or_a_date_without_buses_loses_its_riders(week, tmp_path):
    early = {name: [m for m in starts if m < 700] for name, starts in pulse_town.STARTS.items()}
    weekdays = [trip for name, starts in early.items() for trip in pulse_town.rounds(name, starts)]
    figures = to.compare(week, pulse_feed(tmp_path / "cut.zip", weekdays), tmp_path / "out").figures
    by_name = {period["name"]: period for period in figures["periods"]}
    assert by_name["06:00-08:00"]["riders_percent"] == 0
    for name in ("12:00-14:00", "Sat 08:00-12:00"):
        assert (by_name[name]["riders_percent"], by_name[name]["vehicle_hours"]) == (-100, 0)
        assert by_name[name]["unserved_share"] > by_name[name]["unserved_share_today"] + 10
    weekday, saturday = figures["dates"]
    assert (weekday["buses"], saturday["buses"], figures["buses"]) == (4, 0, 4)
    assert figures["cost"] == pytest.approx(weekday["cost"] * 255 / (255 + 52))
    assert "Sat 2025-03-08, so all of that day's service counts as ended" in str(figures["notes"])


def test_a_holiday_does_not_stand_in_for_a_saturday_without_buses(week, tmp_path):
    holiday = "saturday,0,0,0,0,0,1,0,20250322,20250322\n"
    comparison = to.compare(
        week, pulse_feed(tmp_path / "few.zip", pulse_town.usual_trips(), holiday)
    )
    assert comparison.figures["feed_dates"] == [WEDNESDAY, pulse_town.SATURDAY]
    assert "No bus sets out in Sat 08:00-12:00." in comparison.headlines()


def test_todays_trips_without_their_blocks_lose_no_rider(tmp_path):
    """The buses of line 1 go on as line 2 at once, so that passengers may stay aboard."""
    starts = range(360, 720, 30)
    trips = line("1", "A B C", [0, 3, 6], starts) + line("2", "C D", [6, 9], starts)
    tables = feed_tables(trips)
    bare = write_feed(tmp_path / "bare.zip", tables)
    in_blocks = kerb_town.edited(
        tables["trips.txt"], lambda row: {"block_id": int(row["trip_id"]) % len(starts)}
    )
    city = build_city(
        gtfs=write_feed(tmp_path / "today.zip", tables | {"trips.txt": in_blocks}),
        zones=write_zones(tmp_path / "zones.csv"),
        window="07:00-09:00",
    ).city
    assert city.through
    assert to.compare(city, bare).riders_percent == 0


def test_rail_that_a_feed_lacks_is_named_and_may_be_given_beside_it(tmp_path, feed):
    rail = feed({"R": ("a1 d1 g1", 15)}, "rail.zip", types={"R": 2})
    buses = feed()
    zones = write_zones(tmp_path / "zones.csv", kerb_town.ZONES)
    city = build_city(gtfs=[buses, rail], zones=zones, window=kerb_town.WINDOW).city
    assert "nothing like today's R" in " ".join(to.compare(city, buses).figures["notes"])
    assert differences(to.compare(city, [buses, rail]).figures) == set()


def test_each_group_stands_beside_everyone(tmp_path, feed):
    """Line 4 closes. Those without a car live by its end, and seniors are half of every zone."""
    zones = {name: (*z, 100 * (name == "f5"), 50) for name, z in kerb_town.ZONES.items()}
    table = write_zones(
        tmp_path / "zones.csv", zones, "id,lon,lat,population,jobs,no_car,pct_seniors"
    )
    city = build_city(gtfs=feed(), zones=table, window=kerb_town.WINDOW).city
    closed = feed({name: given for name, given in LINES.items() if name != "4"}, "closed.zip")
    everyone, no_car, seniors = to.compare(city, closed).figures["groups"]
    assert (everyone["people"], no_car["people"]) == (400 * len(zones), 100)
    assert seniors == pytest.approx({**everyone, "name": "pct_seniors", "people": 200 * len(zones)})
    home = complex(*zones["f5"][:2])
    to_stop = {stop: abs(kerb_town.place_of(stop) - home) for stop in ("f5N", "f4E", "f4W")}
    on_line_3 = min(to_stop["f4E"], to_stop["f4W"])
    assert no_car["stop_m_today"] == pytest.approx(to_stop["f5N"], abs=2)
    assert [no_car["stop_m"], no_car["frequent_stop_m_today"]] == pytest.approx(
        [on_line_3] * 2, abs=2
    )
    assert (no_car["near_stop_share_today"], no_car["near_stop_share"]) == (100, 0)
    assert no_car["jobs_45_min"] <= no_car["jobs_45_min_today"]
    assert no_car["gain_percent"] < everyone["gain_percent"] < 0


def test_all_homes_are_no_group_but_some_are():
    columns = {"population": 100, "Households": 40, "housing units": 45, "no_car_households": 9}
    attributes = {name: np.full(3, float(count)) for name, count in columns.items()}
    assert groups_of(attributes) == ["no_car_households"]


def test_the_residents_of_a_part_that_was_split_off_live_at_the_whole_zones_centre():
    zones = Zones(("7", "8", "7 at 1234"), [[0, 0], [5, 5], [1, 0]], [[0] * 3] * 3)
    assert zones.homes_xy.tolist() == [[0, 0], [5, 5], [0, 0]]


def test_the_command_writes_figures_that_agree_and_keeps_names_as_text(
    cli, folder, city, feed, tmp_path
):
    proposed = feed({**LINES, "=1+1": ("a1 b1 c1", 10)})
    with zipfile.ZipFile(proposed) as packed:
        packed.extractall(tmp_path / "unpacked")
    code, out, _ = cli("compare", folder / "town", tmp_path / "unpacked", "--out", tmp_path / "out")
    figures = json.loads((tmp_path / "out" / "compare.json").read_text())
    assert code == 0
    assert f"riders change by {figures['riders_percent']:+z.1f}%" in out
    with (tmp_path / "out" / "compare_lines.csv").open(encoding="utf-8-sig") as file:
        rows = {row["line"]: row for row in csv.DictReader(file)}
    assert float(rows["3"]["modelled_boardings"]) == figures["route_boardings"]["3"]
    assert rows["'=1+1"]["buses_today"] == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.zip"], "missing.zip does not exist"),
        (["."], "not the folder of a GTFS feed, a result or a plan. Give one of the files"),
        (["empty.zip"], "empty.zip is empty"),
        (["proposed.zip", "--date", "2025-03-09"], "no service on Sun 2025-03-09"),
        (["proposed.zip", "--date", "5 March"], "YYYY-MM-DD"),
        (["proposed.zip", "--solution", "1"], "one network"),
        (["proposed.zip", "--set", "fleet=3"], "fleet: compare makes no search"),
        (["proposed.zip", "--set", "date=2025-03-05"], 'unknown parameter "date"'),
        (["proposed.zip", "edits.txt"], "only GTFS feeds can be given together"),
        (["edits.txt", "--date", WEDNESDAY], "choose from a GTFS feed"),
        (["elsewhere.zip"], "Its stops lie around latitude 45.0"),
        (["rail.zip"], "no bus runs in rail.zip"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(
    cli, folder, city, feed, tmp_path, monkeypatch, arguments, message
):
    feed()
    feed(name="elsewhere.zip", replaced=[(",55.0", ",45.0")])
    feed(name="rail.zip", types=dict.fromkeys(LINES, 2))
    (tmp_path / "empty.zip").touch()
    (tmp_path / "edits.txt").write_text("close 1")
    monkeypatch.chdir(tmp_path)
    code, _, err = cli("compare", folder / "town", *arguments, "--out", "out")
    assert code == 2
    assert message in err
    assert not (tmp_path / "out").exists()


def test_a_city_needs_lines_today_and_for_a_feed_one_of_its_own(mandl, city, feed):
    with pytest.raises(to.InputError, match="no lines today"):
        to.compare(mandl, [to.Route(["1", "2"], 10)])
    with pytest.raises(to.InputError, match="city --gtfs"):
        to.compare(replace(city, agency=None), feed())
    assert to.compare(city, Service(city).baseline()).gain_percent == 0
