"""Today's network is all that a passenger can use in the window, each pattern at its frequency."""

from collections import Counter

import pytest

from support.small_town import STOPS, WEDNESDAY, feed_tables, line, write_feed
from transitopt import InputError
from transitopt.cities import read_gtfs

MORNING = range(300, 660, 20)
"""Three departures an hour, from long before the window until after it."""
MAIN = line("1", "A B C D", [0, 3, 6, 9], MORNING)


@pytest.fixture
def read(tmp_path):
    def run(tables, **options):
        tables = tables if isinstance(tables, dict) else feed_tables(tables)
        feed = write_feed(tmp_path / "feed.zip", tables)
        return read_gtfs(feed, WEDNESDAY, "07:00-09:00", **options)

    return run


def lines(timetable):
    return {r.name: (*map("".join, r.runs), r.headway_min) for r in timetable.routes}


def with_column(tables, table, name, value):
    """`value` is given each row as a dict."""
    header, *rows = tables[table].splitlines()
    cells = (value(dict(zip(header.split(","), row.split(","), strict=True))) for row in rows)
    rows = [f"{row},{cell}" for row, cell in zip(rows, cells, strict=True)]
    return tables | {table: "\n".join([f"{header},{name}", *rows]) + "\n"}


def with_access(trips, pickup, drop_off):
    tables = with_column(feed_tables(trips), "stop_times.txt", "pickup_type", pickup)
    return with_column(tables, "stop_times.txt", "drop_off_type", drop_off)


def test_branches_and_short_turns_each_keep_their_frequency(read):
    branch = line("1", "A B N", [0, 3, 5], range(305, 660, 30))
    short = line("1", "A B", [0, 3], range(310, 660, 60))
    found = read(MAIN + branch + short)
    assert lines(found) == {"1": ("ABCD", 20), "1 (2)": ("ABN", 30), "1 (3)": ("AB", 60)}
    assert {route.number for route in found.routes} == {"1"}


def test_each_branch_is_paired_with_its_own_way_back(read):
    others = [(s, [0, 3, 6, 9][: s.count(" ") + 1]) for s in ("N B A", "A B N", "D C B A")]
    trips = MAIN + [trip for way in others for trip in line("1", *way, MORNING)]
    assert {frozenset(route.runs) for route in read(trips).routes} == {
        frozenset(map(tuple, pair)) for pair in (("ABCD", "DCBA"), ("ABN", "NBA"))
    }


def test_a_peak_direction_keeps_its_extra_trips(read):
    back = line("1", "D C B A", [0, 3, 6, 9], range(300, 660, 60))
    assert lines(read(MAIN + back)) == {"1": ("ABCD", "DCBA", 60), "1 (2)": ("ABCD", 30)}


def test_trips_that_began_before_the_window_count_where_they_run_in_it(read):
    coaches = line("C", "S B C D", [0, 110, 112, 114], range(315, 420, 30))
    assert lines(read(MAIN + coaches))["C"] == ("BCD", 30)


def test_a_stop_that_only_sees_a_bus_arrive_in_the_window_is_served(read):
    assert lines(read(MAIN + line("E", "S B N", [0, 5, 15], [410])))["E"] == ("BN", 120)


def test_departures_are_those_of_the_window_when_service_thins_out(read):
    """Six buses leave A in the window. They and two earlier ones leave B."""
    found = read(line("1", "A B D", [0, 20, 30], range(360, 480, 10)))
    assert lines(found) == {"1": ("ABD", pytest.approx(120 / 7, abs=1e-3))}


@pytest.mark.parametrize("kind", [1, 2])
def test_calls_that_nobody_can_simply_use_are_passed(read, kind):
    def closed(call):
        return kind * (call["stop_id"] in "AC")

    found = read(with_access(line("1", "A B C D", [0, None, 6, 9], MORNING), closed, closed))
    assert lines(found) == {"1": ("BD", 20)}
    assert found.routes[0].hop_minutes == ((pytest.approx(6, abs=0.01),),)
    assert "36 calls" in found.left_out[0] and not found.warnings


def test_depot_runs_are_left_out_and_counted(read):
    trips = MAIN + line("1", "S B", [0, 2], range(300, 660, 10))
    barred = with_access(trips, lambda call: int(call["stop_id"] == "S"), lambda call: 0)
    signed = with_column(
        feed_tables(trips), "trips.txt", "trip_headsign",
        lambda trip: "Not In Service" * (int(trip["trip_id"]) >= len(MAIN)),
    )  # fmt: skip
    for found in map(read, (barred, signed)):
        assert lines(found) == {"1": ("ABCD", 20)} and "36 trips" in found.left_out[0]


def test_booked_trips_count_only_on_request(read):
    trips = MAIN + line("D", "S N", [0, 5], MORNING)
    phone = with_access(trips, lambda call: 2 * (call["stop_id"] in "SN"), lambda call: 0)
    typed = feed_tables(trips)
    typed["routes.txt"] = typed["routes.txt"].replace("D,D,3", "D,D,715")
    for tables in phone, typed:
        found = read(tables)
        assert list(lines(found)) == ["1"] and "18 trips of D" in found.warnings[0]
        assert lines(read(tables, keep_booked=True))["D"] == ("SN", 20)
    with pytest.raises(InputError, match=r"no regular service.*--keep-booked"):
        read(feed_tables(MAIN, route_type=715))


def test_flexible_areas_beside_lines_and_alone(read):
    tables = feed_tables(MAIN + line("F", "S N", [None, None], [0]))

    def areas(stops):
        return with_column(
            tables, "stop_times.txt", "location_id", lambda c: "z" * (c["stop_id"] in stops)
        )

    assert "1 trip of F run on demand" in read(areas("SN")).warnings[0]
    with pytest.raises(InputError, match="GTFS-Flex"):
        read(areas("ABCDSN"))


def test_a_trip_under_two_calendars_is_one_bus_and_two_under_one_are_two(read):
    tables = feed_tables(MAIN + [trip | {"service": "spring"} for trip in MAIN])
    tables["calendar_dates.txt"] = "service_id,date,exception_type\nspring,20250305,1\n"
    assert lines(read(tables)) == {"1": ("ABCD", 20)} and "twice" in read(tables).warnings[0]
    assert lines(read(MAIN + MAIN)) == {"1": ("ABCD", 10)}


def test_two_editions_of_a_feed_count_once(tmp_path):
    found = read_gtfs([write_feed(tmp_path / name) for name in ("march.zip", "april.zip")])
    assert Counter(route.number for route in found.routes) == {"1": 1, "2": 1}
    assert "april.zip repeats" in found.warnings[0]


def test_one_faulty_row_does_not_cost_the_feed(read):
    tables = feed_tables(MAIN + line("2", "S N", [0, 5], [0]) + line("9", "S A", [0, 5], MORNING))
    stops = [row for row in tables["stops.txt"].splitlines(True) if not row.startswith("C,")]
    tables["stops.txt"] = "".join(stops) + stops[1].replace("A Square", "A again")
    tables["routes.txt"] = tables["routes.txt"].replace("9,9,3\n", "")
    tables["frequencies.txt"] = (
        "trip_id,start_time,end_time,headway_secs\n18,5:00:00,11:00:00,600\n18,19:00:00,22:00:00,0\n"
    )
    tables["agency.txt"] = "agency_name,agency_timezone\nTown buses, Ltd,Europe/Copenhagen\n"
    found = read(tables)
    assert lines(found) == {"1": ("ABD", 20), "2": ("SN", 10)}
    assert found.timezone == "Europe/Copenhagen"
    causes = "routes.txt: 9", "stops.txt: C", "headway_secs"
    assert all(cause in warning for cause, warning in zip(causes, found.warnings, strict=True))


def test_a_blank_last_time_is_estimated_at_the_feeds_speed(read):
    found = read(MAIN + line("2", "S B N", [0, None, None], MORNING))
    assert found.routes[1].hop_minutes == (pytest.approx((1.5, 1.5), abs=0.01),)
    assert "blank for 18 trips" in found.warnings[0]


def test_most_stops_missing_or_one_in_two_places_is_refused(read):
    tables = feed_tables(MAIN, {"A": STOPS["A"], "B": STOPS["B"]})
    with pytest.raises(InputError, match='stop "C" is not in stops'):
        read(tables)
    tables = feed_tables(MAIN)
    with pytest.raises(InputError, match='stop "A" is on line 2 too'):
        read(tables | {"stops.txt": tables["stops.txt"] + "A,Elsewhere,10.5,55\n"})
