"""Scores keep the agency's rules on changing, and written feeds what it says in its own words."""

from dataclasses import replace

import gtfs_guru
import numpy as np
import pytest

import transitopt as to
from support import kerb_town as town
from support.kerb_town import both_ways, rows_of
from support.small_town import degrees, feed_tables, line, write_feed
from transitopt.cities import build_city
from transitopt.models.service.clock import Riders
from transitopt.models.service.timetable import connections
from transitopt.models.window import Window
from transitopt.problems.service import Service

CORNER = {"west": 0j, "hub": 3000 + 0j, "north": 3000 + 3000j}
"""Too far apart to walk."""


def across_the_hub(folder, rule):
    """The minutes from west to north by the score, and by the clock for who leaves by 07:00."""
    trips = line("1", "west hub", [0, 9], range(360, 720, 10))
    trips += line("2", "hub north", [0, 9], range(360, 720, 10))
    tables = town.tables_of(trips, {stop: place + 1 for stop, place in CORNER.items()})
    tables["transfers.txt"] = f"from_stop_id,to_stop_id,transfer_type,min_transfer_time\n{rule}"
    zones = {stop: (place.real + 1, place.imag, 100, 100) for stop, place in CORNER.items()}
    city = town.build(folder, tables, zones=zones)
    problem = Service(city)
    leaving = Window(419, 420)
    timetable = connections(problem.model.timetable(city.existing), leaving)
    ridden = Riders(problem.model.market, leaving, phase=1).minutes(timetable)
    return problem.baseline().journeys.minutes[0, 2], ridden[0, 2, -1]


@pytest.mark.parametrize(
    ("rule", "scored", "ridden"),
    [
        ("", 33, 19),
        ("hub,hub,2,900\n", 48, 39),
        ("hub,hub,2,660\n", 44, 29),
        ("hub,hub,3,\n", 180, np.inf),
    ],
)
def test_a_change_takes_the_time_that_the_agency_demands(tmp_path, rule, scored, ridden):
    """Two waits of 5, two rides of 9 and a penalty of 5. The 07:00 is at the hub at 07:09."""
    assert across_the_hub(tmp_path, rule) == pytest.approx((scored, ridden), abs=0.01)


def described_tables():
    """The usual town, where line 4 is Vale's line 1, with a school bus and many columns."""
    trips = town.usual_trips() + both_ways("S", "a4 b4 c4", 60)
    tables = town.tables_of(trips, types={"S": 712})

    def of_stop(row):
        stop = row["stop_id"]
        cells = {"stop_code": f"0{stop}", "wheelchair_boarding": "12"[stop[2] in "NS"]}
        cells |= {"shelter": "yes", "level_id": "street", "location_type": "0"}
        return cells | ({"parent_station": "c2", "platform_code": stop[2]} if "c2" in stop else {})

    def of_route(row):
        if row["route_id"] == "4":
            return {"agency_id": "V", "route_short_name": "1", "route_color": "red"}
        return {"agency_id": "T", "route_color": "00AA00", "route_desc": "Daily."}

    def of_trip(row):
        return {"bikes_allowed": "2", "trip_short_name": f"Bus {row['trip_id']}"}

    def of_call(row):
        return {"timepoint": int(row["stop_sequence"] == "0"), "stop_headsign": "Onward"}

    lon, lat = degrees(1000, 500)
    return tables | {
        "agency.txt": "agency_id,agency_name,agency_url,agency_timezone,agency_lang\n"
        "T,Town,https://town.dk,Europe/Copenhagen,da\nV,Vale,vale,Europe/Copenhagen,da\n",
        "stops.txt": town.edited(tables["stops.txt"], of_stop) + f"c2,Cross,{lon},{lat},,1,,,1,,\n",
        "routes.txt": town.edited(tables["routes.txt"], of_route),
        "trips.txt": town.edited(tables["trips.txt"], of_trip),
        "stop_times.txt": town.edited(tables["stop_times.txt"], of_call),
        "transfers.txt": "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_trip_id\n"
        "c2,c2,2,120,\nf2E,f2N,1,,4\nf2E,f2S,1,,0\nc4E,c4N,1,,4\n",
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("described")


@pytest.fixture(scope="module")
def city(folder):
    return town.build(folder, described_tables())


@pytest.fixture(scope="module", params=["plan", "export"])
def feed(request, city, folder):
    """Line 3 runs half as often, and a new line follows Vale's."""
    routes = [*town.retimed(city, {"3": 20}), town.route_through(city, "f1 f2 f3", 30, name="N1")]
    result = town.result_of(Service(city, fleet=30, max_vehicle_hours=30, min_km=0), routes)
    path = folder / request.param / "gtfs.zip"
    if request.param == "plan":
        to.plan(result, out=path.parent)
    else:
        result.export(path)
    return path


def by_id(feed, kind):
    return {row[f"{kind}_id"]: row for row in rows_of(feed, f"{kind}s.txt")}


def test_the_feed_is_valid_and_in_the_agencys_language(feed):
    found = gtfs_guru.validate(str(feed))
    assert not found.errors()
    assert "missing_timepoint_value" not in {notice.code for notice in found.warnings()}
    assert rows_of(feed, "feed_info.txt")[0]["feed_lang"] == "da"


def test_stops_keep_their_columns_and_their_station(feed, folder):
    written, given = by_id(feed, "stop"), by_id(folder / "feed.zip", "stop")
    assert written.keys() == given.keys()
    for column in given["c2"].keys() - {"level_id", "stop_lon", "stop_lat"}:
        assert all(written[stop][column] == given[stop][column] for stop in given), column
    assert "level_id" not in written["c2N"]


def test_each_route_keeps_its_id_its_name_and_its_agency(feed):
    names = {row["agency_id"]: row["agency_name"] for row in rows_of(feed, "agency.txt")}
    routes = by_id(feed, "route")
    assert {id_: (r["route_short_name"], names[r["agency_id"]]) for id_, r in routes.items()} == {
        "1": ("1", "Town"),
        "2": ("2", "Town"),
        "3": ("3", "Town"),
        "4": ("1", "Vale"),
        "S": ("S", "Town"),
        "r6": ("N1", "Vale"),
    }
    assert (routes["2"]["route_color"], routes["S"]["route_type"]) == ("00AA00", "712")
    assert routes["2"]["route_desc"].startswith("Daily. A ")


def test_kept_trips_keep_all_and_repeated_ones_what_is_not_of_one_departure(feed):
    trips = by_id(feed, "trip")
    assert (trips["4"]["trip_short_name"], trips["4"]["bikes_allowed"]) == ("Bus 4", "2")
    calls = [row for row in rows_of(feed, "stop_times.txt") if row["trip_id"] == "4"]
    assert [call["timepoint"] for call in calls] == [*"1000000"]
    assert {call["stop_headsign"] for call in calls} == {"Onward"}
    repeated = [trip for trip in trips.values() if trip["route_id"] == "3"]
    assert {(trip["trip_short_name"], trip["bikes_allowed"]) for trip in repeated} == {("", "2")}
    assert all(trip["shape_id"] for trip in trips.values())


def test_transfers_remain_where_their_stops_and_trips_do(feed):
    """Trip 0 ends before the window, and trip 4 does not call at c4E."""
    rules = [tuple(row.values()) for row in rows_of(feed, "transfers.txt")]
    assert rules == [("c2", "c2", "2", "120", ""), ("f2E", "f2N", "1", "", "4")]


def test_a_merged_stop_keeps_what_holds_for_all_its_stops(city, tmp_path):
    design = to.Design(city.existing, {})
    result = town.solve(Service(city))
    replace(result, solutions=(design,), parameters={}).export(tmp_path / "merged.zip")
    assert not gtfs_guru.validate(str(tmp_path / "merged.zip")).errors()
    stops = {id_[:2]: row for id_, row in by_id(tmp_path / "merged.zip", "stop").items()}
    assert [stops[at]["wheelchair_boarding"] for at in ("b2", "c3", "c4")] == ["1", "2", ""]
    assert (stops["b2"]["shelter"], stops["b2"].get("stop_code")) == ("yes", None)


@pytest.mark.parametrize(
    ("freeze", "frozen"), [("1", {"1 [Town]", "1 [Vale]"}), ("1 [Vale]", {"1 [Vale]"})]
)
def test_two_lines_1_are_frozen_together_or_alone(city, freeze, frozen):
    assert {route.name for route in Service(city, freeze=[freeze]).today.frozen} == frozen


def test_ids_that_two_feeds_use_for_different_things_stay_apart(tmp_path):
    """Each feed has a trip 0 of a route 1 of an agency 1, from a stop A in a station S."""
    feeds = []
    for name, north_m in (("Town", 0), ("Vale", 900)):
        places = {"A": (0, north_m), "B": (900, north_m), "S": (20, north_m)}
        tables = feed_tables(line("1", "A B", [0, 3], [420]), places)
        kinds = {"A": {"parent_station": "S"}, "S": {"location_type": "1"}}
        tables["stops.txt"] = town.edited(
            tables["stops.txt"], lambda r, k=kinds: k.get(r["stop_id"])
        )
        tables["agency.txt"] = f"agency_id,agency_name\n1,{name}\n"
        tables["transfers.txt"] = "from_stop_id,to_stop_id,transfer_type,to_route_id\nS,B,1,1\n"
        feeds.append(write_feed(tmp_path / f"{name}.zip", tables))
    rows = build_city(gtfs=feeds).city.agency.rows
    assert rows.agencies.rows[1] == {"agency_id": "1_2", "agency_name": "Vale"}
    assert rows.trips.rows[1] == {"trip_id": "0_2", "route_id": "1_2"}
    assert rows.trip_routes[1]["agency_id"] == "1_2"
    assert [row.get("parent_station") for row in rows.stops.rows] == ["S", None, "S_2", None]
    assert [*rows.transfers.rows[1].values()] == ["S_2", "B_2", "1_2", "1"]


def test_a_school_bus_adds_nothing_to_the_fleet_and_makes_no_stop_a_station(city, tmp_path):
    ours, plain = (Service(each).baseline().metrics for each in (city, town.build(tmp_path)))
    assert (ours["fleet"], ours["vehicle_hours"]) == (plain["fleet"], plain["vehicle_hours"])
    assert set(city.roles) == {"stop"}
