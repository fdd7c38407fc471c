"""The plan of a whole day or week. The town is that of `support.pulse_town`."""

import csv
import json
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import gtfs_guru
import numpy as np
import pytest

import transitopt as to
from support import pulse_town as town
from support.kerb_town import result_of, rows_of, solve, trips_in
from support.pulse_town import retimed, starts_in
from support.small_town import WEDNESDAY, degrees
from transitopt.models.errors import InputError
from transitopt.models.service.agency.transitions import evened
from transitopt.models.service.timetable import Departures, Pattern
from transitopt.models.window import Window
from transitopt.problems.service import Service

OPEN = {"fleet": 20, "budget_percent": 400}
HALVES = Window(0, 180), Window(180, 360)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("week")


@pytest.fixture(scope="module")
def city(folder):
    return town.build(folder, date=[WEDNESDAY, town.SATURDAY])


@pytest.fixture(scope="module")
def today(city):
    return solve(Service(city, max_changes=0))


@pytest.fixture(scope="module")
def changed(city, today):
    """E is more frequent, and a new line runs through the hub from west to south."""
    through = to.Route(
        ["W2", "W1", "H", "S1", "S2"], name="T", period_headways_min=[30, 60, 30, 60]
    )
    design = Service(city, **OPEN).score([*retimed(city, E=(15, 30, 10, 30)), through])
    return replace(
        today, parameters=Service(city, **OPEN).parameters.model_dump(), solutions=(design,)
    )


def test_changing_nothing_gives_back_the_agencys_own_week(today, folder, tmp_path):
    plan = to.plan(today, out=tmp_path)
    ours, theirs = tmp_path / "gtfs.zip", folder / "feed.zip"

    def calls(feed):
        columns = "trip_id", "stop_id", "arrival_time", "departure_time"
        return sorted([row[c] for c in columns] for row in rows_of(feed, "stop_times.txt"))

    assert calls(ours) == calls(theirs)
    assert starts_in(ours, "design") == starts_in(theirs, "week")
    assert starts_in(ours, "design-saturday") == starts_in(theirs, "saturday")
    days = [
        (row["monday"], row["saturday"], row["sunday"]) for row in rows_of(ours, "calendar.txt")
    ]
    assert days == [("1", "0", "0"), ("0", "1", "0")]
    assert (plan.buses, plan.buses_today, plan.gain_percent) == (4, 4, 0)


def test_a_line_runs_at_each_periods_headway_and_other_trips_stay(changed, tmp_path):
    to.plan(changed, out=tmp_path)
    weekday = starts_in(tmp_path / "gtfs.zip", "design")

    within = [*range(360, 480, 15), *range(480, 720, 30), *range(720, 840, 10)]
    assert weekday["E", "H"] == [300, *within, 840]
    assert weekday["N", "H"] == town.STARTS["N"]
    saturday = starts_in(tmp_path / "gtfs.zip", "design-saturday")["E", "H"]
    assert 480 <= saturday[0] < 510
    assert np.diff(saturday).tolist() == [30] * 7
    assert not gtfs_guru.validate(str(tmp_path / "gtfs.zip")).errors()


def test_a_changed_line_meets_the_pulse(changed, tmp_path):
    to.plan(changed, out=tmp_path)
    trips = [trip for trip in trips_in(tmp_path / "gtfs.zip") if 360 <= trip.start < 480]

    through = [trip.departures[2] for trip in trips if trip.number == "T"]
    assert len(through) == 8
    assert {minute % 30 for minute in through} == {0}
    arrivals = {trip.arrivals[-1] % 15 for trip in trips if trip.stops == ("E2", "E1", "H")}
    assert arrivals == {13}


def test_a_named_pulse_moves_the_changed_lines(city, today, tmp_path):
    problem = Service(city, pulses="H@10", **OPEN)
    result = replace(today, parameters=problem.parameters.model_dump())
    result = replace(result, solutions=(problem.score(retimed(city, S=(60, 60, 30, 60))),))
    to.plan(result, out=tmp_path)

    assert starts_in(tmp_path / "gtfs.zip", "design")["S", "H"][:6] == [*range(370, 720, 60)]


def test_blocks_run_all_day_with_the_buses_that_the_design_counts(changed, tmp_path):
    plan = to.plan(changed, out=tmp_path)
    services = {
        row["block_id"]: row["service_id"] for row in rows_of(tmp_path / "gtfs.zip", "trips.txt")
    }
    blocks = defaultdict(list)
    for trip in trips_in(tmp_path / "gtfs.zip"):
        blocks[trip.block].append(trip)

    weekday = [trips for block, trips in blocks.items() if services[block] == "design"]
    assert len(weekday) == plan.buses == changed.best.metrics["fleet"]
    assert any(trips[0].start < 400 and trips[-1].start > 780 for trips in weekday)
    for one, other in (pair for trips in blocks.values() for pair in pairwise(trips)):
        metres = np.hypot(*np.subtract(town.STOPS[one.stops[-1]], town.STOPS[other.stops[0]]))
        rested = one.start + 1.1 * (one.arrivals[-1] - one.start)
        assert rested + 1.3 * metres / 1000 * 60 / 25 <= other.start + 0.02


def test_the_plan_has_the_gain_of_its_design_in_each_period(changed, tmp_path):
    to.plan(changed, out=tmp_path)
    figures = json.loads((tmp_path / "plan.json").read_text())
    gains = {name: there.metrics["gain_percent"] for name, there in changed.best.scenarios.items()}

    assert {p["name"]: p["gain_percent"] for p in figures["periods"]} == pytest.approx(
        gains, abs=0.01
    )
    assert min(gains.values()) > 1
    assert figures["periods"][0]["trips_today"] == 32
    assert figures["periods"][0]["trips"] == 32 + 8 + 8
    assert "Sat 08:00-12:00" in (tmp_path / "plan.html").read_text()


@pytest.mark.parametrize("depot", ["E1", "E1 Square", "{},{}".format(*degrees(1500, 0))])
def test_blocks_start_and_end_at_a_depot(today, depot, tmp_path):
    """From E1 to the hub is 1.5 km, or 4.68 minutes at 25 km/h for 1.3 times the straight line."""
    plan = to.plan(today, out=tmp_path, depot=depot)
    with (tmp_path / "blocks.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    blocks = defaultdict(list)
    for row in rows:
        blocks[row["block_id"]].append(row)

    assert plan.headlines()[-1].startswith(f"On {WEDNESDAY}, buses drive ")
    assert all((day[0]["from"], day[-1]["to"]) == ("depot", "depot") for day in blocks.values())
    assert min(row["leaves"] for row in rows) == "04:55:00"
    in_feed = {
        row["trip_id"]: row["block_id"] for row in rows_of(tmp_path / "gtfs.zip", "trips.txt")
    }
    assert {row["trip_id"]: row["block_id"] for row in rows if row["kind"] == "trip"} == in_feed


@pytest.mark.parametrize(
    ("depot", "message"), [("Garage", "unknown stop for the depot"), ("55,10", "longitude first")]
)
def test_a_depot_that_cannot_be_found_is_refused(today, depot, message):
    with pytest.raises(InputError, match=message):
        to.plan(today, depot=depot)


def test_an_export_has_the_plans_trips(changed, tmp_path):
    to.plan(changed, out=tmp_path)
    changed.export(gtfs=tmp_path / "export.zip")

    for service in ("design", "design-saturday"):
        assert starts_in(tmp_path / "export.zip", service) == starts_in(
            tmp_path / "gtfs.zip", service
        )
    with pytest.raises(InputError, match="takes no --window"):
        changed.export(gtfs=tmp_path / "other.zip", window="07:00-08:00")


def test_a_period_past_midnight_is_planned(tmp_path):
    starts = {name: range(22 * 60, 26 * 60, 30) for name in "ENWS"}
    city = town.build(tmp_path, town.usual_trips(starts), periods="22:00,00:00,02:00")
    result = result_of(Service(city, max_headway_min=60), retimed(city, E=(30, 60)))
    to.plan(result, out=tmp_path / "plan")

    planned = starts_in(tmp_path / "plan" / "gtfs.zip", "design")
    assert planned["E", "H"] == [1320, 1350, 1380, 1410, 1440, 1500]


def every(headway_min, first, start, end):
    starts = np.arange(start + first % headway_min, end, headway_min, dtype=float)
    return [Departures(0, Pattern(np.arange(2), np.array([0.0, 9.0])), starts, headway_min)]


@pytest.mark.parametrize("headways_min", [(20, 30), (30, 20), (12, 15), (60, 10), (15, 60)])
def test_the_gaps_between_two_periods_lie_between_their_headways(headways_min):
    before, after = headways_min
    for minute in range(60):
        periods = [every(before, minute, 0, 180), every(after, minute, 180, 360)]
        starts = np.concatenate([period[0].starts for period in evened(periods, HALVES)])

        assert len(starts) == 180 / before + 180 / after
        assert 0.8 * min(headways_min) <= np.diff(starts).min()
        assert np.diff(starts).max() <= 1.2 * max(headways_min)


def test_the_agencys_own_trips_do_not_move_to_even_out_a_gap():
    own = [every(60, 55, 0, 180)[0]._replace(headway_min=None)]
    before, after = evened([own, every(30, 0, 180, 360)], HALVES)

    assert before[0].starts.tolist() == [55, 115, 175]
    assert np.diff([175, *after[0].starts]).min() >= 20


@pytest.mark.parametrize(
    ("first_own", "expected"),
    [(237, [71, 154]), (665, [71, 131])],
    ids=["a long gap is halved", "a rest of hours stays"],
)
def test_a_gap_before_the_agencys_own_trips_is_not_just_moved(first_own, expected):
    """From 71 to 237 are two gaps of 83 minutes. No trip leaves its period to get nearer to 665."""
    own = [every(60, 0, first_own, first_own + 180)[0]._replace(headway_min=None)]
    before, _ = evened([every(60, 11, 60, 180), own], [Window(60, 180), Window(180, 900)])

    assert before[0].starts.tolist() == expected


def test_a_line_that_loses_a_period_is_not_unchanged(city, today):
    problem = Service(city, protect_coverage=False, max_unserved=100)
    design = problem.score(retimed(city, N=(30, 60, 30, None)))
    result = replace(today, parameters=problem.parameters.model_dump(), solutions=(design,))
    lines = to.plan(result, allow_infeasible=True).figures["lines"]

    assert [line["designed_as"] for line in lines if not line["unchanged"]] == ["N"]


def test_each_date_has_its_own_headline_and_a_weekend_its_name(tmp_path):
    city = town.build(tmp_path, date=[town.SATURDAY, WEDNESDAY], periods="08:00,12:00")
    saturday, wednesday, *_ = to.plan(solve(Service(city, max_changes=0))).headlines()

    assert [period.name for period in city.periods] == ["Sat 08:00-12:00", "Wed 08:00-12:00"]
    assert saturday.startswith(f"On {town.SATURDAY}, 16 trips in 08:00-12:00 need 2 buses")
    assert wednesday.startswith(f"On {WEDNESDAY}, 24 trips in 08:00-12:00 need 4 buses")
