import numpy as np
import pytest

from support import shared
from support.small_town import STOPS, WEDNESDAY, degrees, feed_tables, line, usual_trips, write_feed
from transitopt import InputError, Route
from transitopt.cities import read_gtfs

USUAL = (
    Route(tuple("ABCD"), 20, ("D", "C", "B2", "A"), "1", hop_minutes=((3, 3, 3), (3, 3, 3))),
    Route(tuple("SBN"), 30, None, "2", hop_minutes=((2, 2), (2, 2))),
)


@pytest.fixture
def read(tmp_path):
    return lambda tables, **when: read_gtfs(write_feed(tmp_path / "feed.zip", tables), **when)


def each(change):
    return lambda tables: {name: change(text) for name, text in tables.items()}


def with_rows(change):
    return each(lambda text: "\n".join(change(*text.splitlines())) + "\n")


def only_dates(tables):
    del tables["calendar.txt"]
    return tables | {"calendar_dates.txt": "service_id,date,exception_type\nweek,20250305,1\n"}


def in_a_folder_from_a_mac(tables):
    forks = {f"__MACOSX/town/._{name}": b"\x00\x05\x16\x07" for name in tables}
    return {f"town/{name}": text for name, text in tables.items()} | forks


AS_PUBLISHED = {
    "clean": lambda tables: tables,
    "byte-order mark": each(lambda text: text.encode("utf-8-sig")),
    "spaces in headers": with_rows(lambda header, *rows: [header.replace(",", " , "), *rows]),
    "duplicate rows": with_rows(lambda header, *rows: [header, *rows, *rows]),
    "folder and __MACOSX": in_a_folder_from_a_mac,
    "only calendar_dates": only_dates,
    "no direction_id": lambda t: t | {"trips.txt": t["trips.txt"].replace("direction_id", "other")},
    "unsorted calls": lambda tables: (
        tables
        | with_rows(lambda h, *rows: [h, *rows[::-1]])({"stop_times.txt": tables["stop_times.txt"]})
    ),
}


@pytest.mark.parametrize("way", AS_PUBLISHED)
def test_a_feed_reads_the_same_however_it_was_published(read, way):
    timetable = read(AS_PUBLISHED[way](feed_tables()))
    assert timetable.routes.routes == USUAL
    assert (str(timetable.date), str(timetable.window)) == (WEDNESDAY, "07:00-09:00")
    assert not timetable.warnings


def test_ids_stay_text_and_a_legacy_encoding_keeps_its_names(read):
    stops = {"NA": (0, 0), "007": (500, 0), "7": (1000, 0), "Praça": (1500, 0)}
    tables = feed_tables(line("1", "NA 007 7 Praça", [0, 1, 2, 3]), stops)
    timetable = read(each(lambda text: text.encode("cp1252"))(tables))
    assert timetable.routes[0].stops == ("NA", "007", "7", "Praça")
    assert timetable.stop_names[-1] == "Praça Square"


def test_the_stops_names_tell_the_code_page_of_the_other_tables(read):
    names = ["Центральный рынок", "Железнодорожный вокзал", "Городская больница", "Улица Мира"]
    stops = dict(zip("ABCD", names, strict=True))
    tables = feed_tables(line("Юг", "A D", [0, 9]))
    for stop, name in stops.items():
        tables["stops.txt"] = tables["stops.txt"].replace(f"{stop} Square", name)
    assert read(each(lambda text: text.encode("cp1251"))(tables)).routes[0].name == "Юг"


def test_rows_that_refer_to_nothing_are_reported(read):
    tables = feed_tables(usual_trips() + line("3", "A N", [0, 5], service="Week"))
    tables["frequencies.txt"] = "trip_id,start_time,end_time,headway_secs\nx,6:00:00,9:00:00,60\n"
    service, frequency = read(tables).warnings
    assert "in no calendar: Week" in service and "1 row whose trip is not in" in frequency


def test_frequencies_repeat_a_trip(read):
    tables = feed_tables(line("1", "A D", [0, 9], [0]))
    tables["frequencies.txt"] = (
        "trip_id,start_time,end_time,headway_secs\n0,6:00:00,16:00:00,1800\n0,16:00:00,18:00:00,600"
    )
    peak, midday = read(tables), read(tables, window="10:00-12:00")
    assert str(peak.window) == "16:00-18:00"
    assert (peak.routes[0].headway_min, midday.routes[0].headway_min) == (10, 30)


def test_times_past_midnight_belong_to_the_next_morning(read):
    tables = feed_tables(line("night", "A B D", [0, 10, 30], range(1425, 1600, 15)))
    saturday = read(tables, date="2025-03-08", window="00:00-02:00")
    assert (saturday.routes[0].headway_min, saturday.routes[0].hop_minutes) == (15, ((10, 20),))
    with pytest.raises(InputError, match="no line sets out during 00:00-02:00 on Mon"):
        read(tables, date="2025-03-10", window="00:00-02:00")


def test_blank_times_are_filled_in_by_distance(read):
    (route,) = read(feed_tables(line("1", "A B D", [0, None, 12]))).routes
    assert route.hop_minutes == ((4, 8),)
    assert route.back == ()


def test_a_pattern_takes_the_mean_times_of_its_trips(read):
    slow = line("1", "A B C D", [0, 6, 9, 12], [450, 510])
    (route,) = read(feed_tables(line("1", "A B C D", [0, 3, 6, 9], [420, 480]) + slow)).routes
    assert (route.stops, route.headway_min) == (tuple("ABCD"), 30)
    assert route.hop_minutes == ((4.5, 3, 3),)


def test_a_loop_is_driven_once_and_follows_its_shape(read):
    tables = feed_tables(line("O", "A N B A", [0, 5, 7, 10], shape="ring"))
    ring = [(0, 500), (0, 1000), (1000, 1000), (1000, 500), (0, 500)]
    rows = ["ring,{},{},{}".format(*degrees(*point), n) for n, point in enumerate(ring)]
    tables["shapes.txt"] = "\n".join(
        ["shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence", *rows]
    )
    timetable = read(tables)
    assert timetable.routes[0].runs == (tuple("ANBA"),)
    assert timetable.lines[0].patterns[0].km == pytest.approx([0, 1.5, 2, 3], abs=0.01)


def test_feeds_merge_rail_is_fixed_and_the_buses_set_the_period(tmp_path):
    trains = line("1", "A D", [0, 2], [*range(420, 540, 60), *range(960, 1080, 2)])
    tables = feed_tables(trains, {"A": STOPS["A"], "D": (3000, 0)}, route_type=2)
    feeds = write_feed(tmp_path / "bus.zip"), write_feed(tmp_path / "rail.zip", tables)
    *buses, rail = read_gtfs(feeds).routes
    assert tuple(buses) == USUAL
    assert (rail.name, rail.stops, rail.headway_min) == ("1 (2)", ("A", "D_2"), 60)
    assert (rail.mode, rail.fixed) == ("rail", True)


def test_the_busiest_day_is_the_default_and_a_holiday_is_refused(read):
    tables = feed_tables(usual_trips() + line("3", "A N", [0, 5], service="fair"))
    tables["calendar_dates.txt"] = (
        "service_id,date,exception_type\nfair,20250321,1\nweek,20250312,2\n"
    )
    assert (str(read(tables).date), len(read(tables).lines)) == ("2025-03-21", 3)
    assert read(tables, date=WEDNESDAY).idle == ("3",)
    nearest = "Mon 2025-03-10, Tue 2025-03-11, Thu 2025-03-13"
    with pytest.raises(InputError, match=f"no service on Wed 2025-03-12.*{nearest}"):
        read(tables, date="2025-03-12")


def test_a_cut_off_table_is_reported(read):
    tables = feed_tables()
    tables["stop_times.txt"] = "".join(tables["stop_times.txt"].splitlines(True)[:49])
    (warning,) = read(tables).warnings
    assert "8 of 20 trips" in warning and "cut off" in warning


@pytest.mark.parametrize(
    ("path", "routes"),
    [
        ("gtfs/cairns_gtfs.zip", 22),
        ("gtfs/samtrans-2017-11-28.zip", 85),
        ("gtfs/saopaulo.zip", 72),
        ("cities/porto_alegre/poa_trensurb.zip", 2),
        ("cities/terre_haute/terre-haute-gtfs.zip", 11),
    ],
)
def test_published_feeds_account_for_every_route_at_a_plausible_speed(path, routes):
    timetable = read_gtfs(shared(f"data/{path}"))
    assert len({line.route_id for line in timetable.lines}) + len(timetable.idle) == routes
    runs = [pattern for line in timetable.lines for pattern in line.patterns]
    assert 8 < np.median([60 * run.km[-1] / run.minutes[-1] for run in runs]) < 50
