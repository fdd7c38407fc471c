import json
import zipfile
from dataclasses import replace

import gtfs_guru
import numpy as np
import pandas as pd
import pytest

import transitopt as to
from support.small_town import (
    STOPS,
    feed_tables,
    line,
    usual_trips,
    write_feed,
    write_osm,
    write_zones,
)
from transitopt.cities import build_city
from transitopt.formats.folder import write_folder

WINDOW = "07:00-09:00"


def town_of(folder, trips=None, stops=STOPS, roads=True, window=WINDOW):
    files = {
        "gtfs": write_feed(folder / "feed.zip", feed_tables(trips, stops)),
        "zones": write_zones(folder / "zones.csv"),
        "osm": write_osm(folder / "town.osm") if roads else None,
    }
    write_folder(build_city(**files, window=window).city, folder / "town")
    return to.load(folder / "town")


def result_of(city, routes=None):
    """A result whose design is these routes, or else today's."""
    problem = to.problems.Service(city)
    result = to.solve(problem, evaluations=2)
    return replace(result, solutions=(problem.score(routes or city.existing),))


def calls_in(folder):
    with zipfile.ZipFile(folder / "gtfs.zip") as feed:
        calls, trips, routes = (
            pd.read_csv(feed.open(f"{name}.txt"), dtype=str)
            for name in ("stop_times", "trips", "routes")
        )
    calls["minute"] = pd.to_timedelta(calls.departure_time).dt.total_seconds() / 60
    return calls.merge(trips).merge(routes)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return town_of(tmp_path_factory.mktemp("plan"))


@pytest.mark.parametrize("roads", [True, False])
def test_a_plan_is_a_valid_feed_at_the_agencys_stops_within_todays_buses(cli, tmp_path, roads):
    town_of(tmp_path, roads=roads)
    cli("solve", tmp_path / "town", "--evaluations", 30, "--out", tmp_path / "design")
    out = tmp_path / "plan"
    assert cli("plan", tmp_path / "design", "--out", out).code == 0
    figures, calls = json.loads((out / "plan.json").read_text()), calls_in(out)
    assert not gtfs_guru.validate(str(out / "gtfs.zip")).errors()
    assert {*calls.stop_id} <= {*STOPS}
    assert figures["buses_today"] == 4  # Four trips set out at 07:00.
    assert figures["buses"] == calls.block_id.nunique() <= 4
    for _, block in calls.groupby("block_id", dropna=False):
        spans = block.groupby("trip_id").minute.agg(["min", "max"]).sort_values("min").to_numpy()
        assert (np.diff(spans.ravel()) >= 0).all()


def test_lines_keep_their_numbers_their_sides_of_the_street_and_an_even_beat(town, tmp_path):
    to.plan(result_of(town), out=tmp_path)
    calls = calls_in(tmp_path)
    trips = calls.groupby(["route_short_name", "direction_id", "trip_id"])
    courses = {(key[0], " ".join(trip.stop_id)) for key, trip in trips}
    assert courses == {("1", "A B C D"), ("1", "D C B2 A"), ("2", "S B N"), ("2", "N B S")}
    for _, starts in trips.minute.min().groupby(level=[0, 1]):
        (headway,) = {*np.diff(sorted(starts))}
        assert 60 % headway == 0


def test_the_gain_is_that_of_the_timetable_and_not_the_designs(town):
    result = result_of(town)
    boastful = result.best.amended(metrics={"gain_percent": 99.0})
    plain, told = to.plan(result), to.plan(replace(result, solutions=(boastful,)))
    assert plain.gain_percent == told.gain_percent
    hourly = result_of(town, [replace(r, headway_min=60) for r in town.existing])
    slower = to.plan(hourly, allow_infeasible=True)
    assert slower.gain_percent < plain.gain_percent - 10


def test_rare_lines_take_turns_with_one_bus(tmp_path):
    rare = [
        trip
        for k, stops in enumerate(["A B", "B C", "C D", "S N"])
        for trip in line(f"R{k}", stops, [0, 5], [425 + 60 * k])
    ]
    city = town_of(tmp_path, rare, window="07:00-11:00")
    plan = to.plan(result_of(city))
    assert (plan.buses, plan.buses_today, len(plan.trips)) == (1, 1, 4)


def test_lines_beyond_the_fleet_are_refused_and_nothing_is_written(cli, tmp_path):
    """One bus runs today. Three lines of over half an hour's cycle need two, even hourly."""
    city = town_of(tmp_path, line("1", "A B C D C B2 A", range(0, 57, 9), [420, 480]))
    routes = [to.Route(stops, headway_min=60) for stops in ("ABCD", "ABC", "BCD")]
    result_of(city, routes).save(tmp_path / "design", pictures=False)
    outcome = cli("plan", tmp_path / "design", "--out", tmp_path / "plan")
    assert outcome.code == 3 and "no plan fits" in outcome.err and "short" in outcome.err
    assert not [*(tmp_path / "plan").glob("*")]


def test_the_agencys_own_feed_is_never_replaced(town, tmp_path):
    before = write_feed(tmp_path / "gtfs.zip").read_bytes()
    with pytest.raises(to.InputError, match="did not write"):
        to.plan(result_of(town), out=tmp_path)
    assert (tmp_path / "gtfs.zip").read_bytes() == before


def test_a_plans_feed_is_no_export_and_an_edit_of_it_is_kept(town, tmp_path):
    result = result_of(town)
    made = to.plan(result, out=tmp_path / "plan")
    feed = tmp_path / "plan" / "gtfs.zip"
    with pytest.raises(to.InputError, match="part of something else"):
        result.export(gtfs=feed)
    with zipfile.ZipFile(feed, "a") as packed:
        packed.writestr("fare_attributes.txt", "fare_id,price\n1,2.50\n")
    with_fares = feed.read_bytes()
    made.save(feed.parent)
    assert feed.with_name("gtfs.zip.edited").read_bytes() == with_fares != feed.read_bytes()

    result.export(gtfs=tmp_path / "gtfs.zip")
    with pytest.raises(to.InputError, match=r"part of a plan.*gtfs\.zip"):
        made.save(tmp_path)


def test_a_name_stays_text_in_the_page(tmp_path):
    trips = [trip | {"route": f"<i>{trip['route']}"} for trip in usual_trips()]
    to.plan(result_of(town_of(tmp_path, trips)), out=tmp_path / "plan")
    page = (tmp_path / "plan/plan.html").read_text("utf-8")
    assert r"\u003ci\u003e1" in page and "<i>" not in page


def test_a_city_without_a_feed_has_no_plan():
    with pytest.raises(to.InputError, match="city --gtfs"):
        to.plan(result_of(to.load("synthetic-town")))
