"""Feeds on other clocks, with impossible speeds or rules on changing, and of several agencies."""

import numpy as np
import pytest

from support.small_town import STOPS, WEDNESDAY, feed_tables, line, usual_trips, write_feed
from transitopt.cities import read_gtfs

OCEAN = (-1_400_000, -6_000_000)
ALONG = {name: (1000 * km, 0) for km, name in enumerate("ABCDE")}


@pytest.fixture
def read(tmp_path):
    def read(*feeds, date=WEDNESDAY, window="07:00-09:00"):
        paths = [tmp_path / str(number) / "gtfs.zip" for number in range(len(feeds))]
        for path, tables in zip(paths, feeds, strict=True):
            path.parent.mkdir(exist_ok=True)
            write_feed(path, tables)
        return read_gtfs(paths, date, window)

    return read


def all_year(tables, timezone="Europe/Copenhagen"):
    return tables | {
        "agency.txt": f"agency_name,agency_timezone\nSomebody,{timezone}\n",
        "calendar.txt": tables["calendar.txt"].replace("20250331", "20251231"),
    }


def with_types(tables, **types):
    routes = tables["routes.txt"]
    for name, kind in types.items():
        routes = routes.replace(f"\n{name},{name},3\n", f"\n{name},{name},{kind}\n")
    return tables | {"routes.txt": routes}


# Clocks


@pytest.mark.parametrize(
    ("zone", "date", "start", "said"),
    [
        ("Etc/UTC", WEDNESDAY, 6 * 60 + 30, "60 minutes later"),
        ("Etc/UTC", "2025-07-02", 5 * 60 + 30, "120 minutes later"),
        ("Australia/Darwin", WEDNESDAY, 16 * 60, "510 minutes earlier"),
        ("Pacific/Honolulu", WEDNESDAY, 20 * 60 + 30, "660 minutes later"),
    ],
)
def test_trains_of_another_time_zone_leave_by_the_clock_of_the_buses(read, zone, date, start, said):
    """Each leaves at 07:30 in Copenhagen. In Honolulu that is on the evening before."""
    trains = all_year(feed_tables(line("R", "A D", [0, 2], [start]), route_type=2), zone)
    timetable = read(trains, all_year(feed_tables()), date=date)
    assert timetable.timezone == "Europe/Copenhagen"
    (train,) = (trip for trip in timetable.trips if trip.route_name == "R")
    assert (train.arrivals.tolist(), train.minutes.tolist()) == ([450, 452], [450, 452])
    feed, day, _ = timetable.feeds[0]
    assert feed.on(day).minute % 1440 == feed.calls.departure[0] % 1440 == 450
    (warning,) = timetable.warnings
    assert zone in warning and said in warning


def test_time_zones_that_agree_need_no_word(read):
    trains = all_year(feed_tables(line("R", "A D", [0, 2]), route_type=2), "Europe/Paris")
    assert not read(feed_tables(), trains).warnings


@pytest.mark.parametrize(
    ("agency", "name"),
    [
        ("MET,CET,https://a.dk,Europe/Copenhagen", "CET"),
        ("Japan,Europe/London,https://a.dk,Europe/Copenhagen", "Europe/London"),
        ("1,Buses, GMT,https://a.dk,Europe/Copenhagen", "Buses, GMT"),
        ('1,"Buses, Inc.",https://a.dk,europe/copenhagen,,', "Buses, Inc."),
    ],
)
def test_the_time_zone_is_that_of_its_column(read, agency, name):
    header = "agency_id,agency_name,agency_url,agency_timezone"
    timetable = read(feed_tables() | {"agency.txt": f"{header}\n{agency}\n"})
    assert (timetable.timezone, timetable.warnings) == ("Europe/Copenhagen", ())
    assert timetable.feeds[0].feed.carried.agencies["agency_name"].tolist() == [name]


# Speeds


@pytest.mark.parametrize(
    ("moved", "minutes"),
    [
        ({"C": OCEAN}, [0, 2, 4, 6, 8]),
        ({"A": OCEAN}, [0, 2, 4, 6, 8]),
        ({"B": OCEAN, "D": OCEAN}, [0, 2, 4, 6, 8]),
        ({"D": OCEAN, "E": OCEAN}, [0, 2, 4, 6, 8]),
        ({"B": (1000, 8000)}, [0, 2, 4, 6, 8]),
        ({"E": (4000, 8000)}, [0, 2, 4, 6, 8]),
        ({"C": (2000, 40_000)}, [0, None, None, None, 8]),
    ],
)
def test_a_stop_that_no_bus_could_reach_is_skipped_and_named(read, moved, minutes):
    timetable = read(feed_tables(line("1", "A B C D E", minutes), ALONG | moved))
    (route,) = timetable.routes
    kept = [km for km, stop in enumerate(ALONG) if stop not in moved]
    assert route.stops == tuple(stop for stop in ALONG if stop not in moved)
    assert route.hop_minutes[0] == pytest.approx(2 * np.diff(kept), abs=0.01)
    (warning,) = timetable.warnings
    assert f"in time: {', '.join(moved)}." in warning


@pytest.mark.parametrize(
    ("route_type", "km", "minutes"), [(2, 900, 180), (200, 900, 600), (1100, 3000, 200)]
)
def test_a_true_long_distance_line_is_left_alone(read, route_type, km, minutes):
    stops = ALONG | {"far": (0, -1000 * km)}
    timetable = read(feed_tables(line("X", "A B far", [0, 2, minutes], [420]), stops, route_type))
    assert timetable.trips[0].minutes.tolist() == [420, 422, 420 + minutes]
    assert not timetable.warnings


def test_a_time_that_is_repeated_until_the_next_timepoint_is_no_fault(read):
    stops = ALONG | {"village": (1000, 6000)}
    timetable = read(feed_tables(line("1", "A B village C D", [0, 0, 0, 0, 25]), stops))
    assert (len(timetable.routes[0].stops), timetable.warnings) == (5, ())


def test_a_wrong_time_on_the_way_is_named_and_costs_no_stop(read):
    stops = {name: (30_000 * number, 0) for number, name in enumerate("ABCD")}
    timetable = read(feed_tables(line("1", "A B C D", [0, 30, 31, 90], [420]), stops))
    assert timetable.routes[0].stops == tuple("ABCD")
    (warning,) = timetable.warnings
    assert "impossible speed from stop B to C" in warning


def test_trips_in_no_time_take_the_pace_of_their_route_or_else_of_their_kind(read):
    """Line 1 takes 2 minutes a km and line 2 takes 4, so buses take 3. No train tells."""
    trips = [
        *line("1", "A C E", [0, 4, 8], [420]),
        *line("1", "A C E", [0, 0, 0], [430]),
        *line("2", "A E", [0, 16], [440]),
        *line("3", "A B E", [0, None, 0], [450]),
        *line("3", "A B E", [0, 0.05, 0.2], [460]),
        *line("R", "A E", [0, 0], [470]),
        *line("short", "A near", [0, 0], [480]),
    ]
    timetable = read(with_types(feed_tables(trips, ALONG | {"near": (300, 0)}), R=2))
    taken = {trip.minutes[0]: trip.minutes[-1] - trip.minutes[0] for trip in timetable.trips}
    assert taken == pytest.approx({420: 8, 430: 8, 440: 16, 450: 12, 460: 12, 470: 6, 480: 0})
    (warning,) = timetable.warnings
    assert "4 trips of 1, 3, R" in warning


# transfers.txt


def test_a_stations_rule_holds_for_its_platforms_unless_they_have_their_own(read):
    tables = feed_tables()
    header, *rows = tables["stops.txt"].splitlines()
    rows = [row + (",hub" if row.startswith("B") else ",") for row in rows]
    tables["stops.txt"] = "\n".join([f"{header},parent_station", *rows]) + "\n"
    tables["transfers.txt"] = (
        "from_stop_id,to_stop_id,transfer_type,min_transfer_time\n"
        "B,B2,3,\nB2,B2,1,\nhub,hub,2,240\nA,A,,90\n"
    )
    timetable = read(tables)
    rules = timetable.feeds[0].feed.transfers.change_min
    named = {tuple(timetable.stops[stop] for stop in pair): rules[pair] for pair in rules}
    assert named == {("B", "B"): 4, ("B2", "B"): 4, ("B", "B2"): np.inf, ("A", "A"): 1.5}
    assert not timetable.warnings
    assert "transfers.txt: scores do not use 1 row" in timetable.left_out[-1]


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("B,B,3,,1", "certain routes or trips only, first on line 2"),
        ("B,nowhere,2,60,", "left out 1 row"),
        ("B,B,7,60,", "left out 1 row"),
        ("B,B,2,soon,", 'line 2: min_transfer_time "soon"'),
    ],
)
def test_a_rule_that_cannot_be_used_is_named(read, row, said):
    header = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id"
    timetable = read(feed_tables() | {"transfers.txt": f"{header}\n{row}\n"})
    assert not timetable.feeds[0].feed.transfers.change_min
    (warning,) = timetable.warnings
    assert "transfers.txt" in warning and said in warning


@pytest.mark.parametrize(
    ("block", "kind", "wait"), [("b", 0, 4), ("b", 5, None), ("", 4, 4), ("", 0, None)]
)
def test_transfers_overrule_blocks_on_who_may_stay_aboard(read, block, kind, wait):
    tables = feed_tables(line("1", "A B", [0, 3], [420]) + line("2", "B N", [0, 2], [427]))
    tables["trips.txt"] = (
        f"trip_id,route_id,service_id,block_id\n0,1,week,{block}\n1,2,week,{block}\n"
    )
    tables["transfers.txt"] = (
        f"from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nB,B,0,1,{kind}\n"
    )
    onward = read(tables).lines[0].patterns[0].onward
    assert (onward and onward[1]) == wait


# Routes


@pytest.mark.parametrize("route_type", [711, 712, 714, 205])
def test_buses_for_one_purpose_are_fixed_lines(read, route_type):
    timetable = read(
        with_types(feed_tables(usual_trips() + line("X", "A N", [0, 5])), X=route_type)
    )
    assert [(r.name, r.route_type) for r in timetable.routes if r.fixed] == [("X", route_type)]
    (warning,) = timetable.warnings
    assert f"route_type {route_type}" in warning


@pytest.mark.parametrize(("route_type", "fixed"), [(711, False), (714, True)])
def test_shuttles_alone_are_a_network_and_replacement_buses_are_not(read, route_type, fixed):
    assert {route.fixed for route in read(feed_tables(route_type=route_type)).routes} == {fixed}


def test_two_feeds_of_one_name_each_keep_their_line_1(read):
    other = feed_tables(line("1", "S N", [0, 4]), STOPS)
    other["agency.txt"] = 'agency_name,agency_timezone\n"Vale, Ltd",Europe/Copenhagen\n'
    timetable = read(feed_tables(), other)
    assert [route.name for route in timetable.routes] == ["1 [Town buses]", "2", "1 [Vale Ltd]"]
    assert len({(line.feed, line.route_id) for line in timetable.lines}) == 3
    assert timetable.feeds[1].feed.route_names == ("1",)
