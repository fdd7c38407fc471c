"""A city for a whole day or week. Line 1 runs A-B and line 2 C-D, 3 km each and 5 km apart.

| Hours | Line 1 | Line 2 | Departures an hour, both ways |
| --- | --- | --- | --- |
| 05:30 | Once | | |
| 06:00-08:00 | Every 30 minutes | Every 30 minutes | 8 |
| 08:00-12:00 | Hourly | | 2 |
| Saturday, 08:00-12:00 | Hourly, and line 3 to E one way | | 3 |

The working day's mean hour has (2 x 8 + 4 x 2) / 6 = 4 departures.
"""

import datetime as dt
import json

import numpy as np
import pytest

import transitopt as to
from support.small_town import WEDNESDAY, feed_tables, line, write_feed, write_osm, write_zones
from transitopt.cities import build_city
from transitopt.formats.folder import write_folder
from transitopt.formats.gtfs.bounds import asked_windows, fitted_windows
from transitopt.models.errors import InputError
from transitopt.models.periods import DATE_STRIDE_MIN

SATURDAY = "2025-03-08"
WEEK = [WEDNESDAY, SATURDAY]
STOPS = {"A": (0, 0), "B": (3000, 0), "C": (0, 5000), "D": (3000, 5000), "E": (6000, 0)}
PEAK = range(360, 480, 30)
MIDDAY = range(480, 720, 60)


def both_ways(name, stops, starts, **others):
    ways = stops, stops[::-1]
    return [trip for way in ways for trip in line(name, way, [0, 9], starts, **others)]


TRIPS = [
    *both_ways("1", "A B", [330, *PEAK]),
    *both_ways("1", "A B", MIDDAY, service="daily"),
    *both_ways("2", "C D", PEAK),
    *line("3", "B E", [0, 9], MIDDAY, service="saturday"),
]


@pytest.fixture
def build(tmp_path):
    """Builds the town. `demand` and `counts` are the text of their tables."""

    def table(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    def run(trips=TRIPS, route_type=3, demand=(), counts=None, **options):
        tables = feed_tables(trips, STOPS, route_type)
        tables["calendar.txt"] += "daily,1,1,1,1,1,1,0,20250301,20250331\n"
        tables["calendar.txt"] += "saturday,0,0,0,0,0,1,0,20250301,20250331\n"
        zones = {stop.lower(): (*STOPS[stop], 100, 100) for stop in "ABCD"}
        usual = {
            "gtfs": write_feed(tmp_path / "f.zip", tables),
            "zones": write_zones(tmp_path / "z.csv", zones),
            "demand": [table(f"od{number}.csv", text) for number, text in enumerate(demand)],
            "counts": counts and table("counts.csv", counts),
            "date": WEDNESDAY,
            "periods": "6,8,12",
        }
        return build_city(**usual | options)

    return run


def names(city):
    return [period.name for period in city.periods]


def starts(city):
    return city.agency.call_minute[city.agency.trip_start[:-1]]


def on_each_line(city):
    """For each period, the trips an hour between a and b, and those between c and d."""
    trips = [period.demand(city.zones.demand) for period in city.periods]
    return np.array([[some[0, 1] + some[1, 0], some[2, 3] + some[3, 2]] for some in trips])


def said(built):
    return " ".join([*built.account.warnings, *built.account.facts["Periods"]])


@pytest.mark.parametrize(
    ("bounds", "windows"),
    [
        (" 6, 9:30 ,15:00", "06:00-09:30 09:30-15:00"),
        ([6, "09:00", dt.time(15)], "06:00-09:00 09:00-15:00"),
        ("22:00,02:00,05:00", "22:00-26:00 26:00-29:00"),
        ("22:00,26:00", "22:00-26:00"),
        ("6,18,6", "06:00-18:00 18:00-30:00"),
        ("5,1", "05:00-25:00"),
    ],
)
def test_bounds_as_people_write_them(bounds, windows):
    assert " ".join(map(str, asked_windows(bounds))) == windows


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"periods": "6,15,9,19"}, "09:00 is out of order"),
        ({"periods": "22,2,1"}, "01:00 is out of order"),
        ({"periods": "6,9,9"}, "09:00 is repeated"),
        ({"periods": "6,noon"}, '"noon" is no time'),
        ({"periods": ""}, "needs a start and an end"),
        ({"periods": "6,18,31"}, "more than 24 hours"),
        ({"periods": "6,6:20,9"}, "06:00-06:20 is too short"),
        ({"periods": "6,12,14"}, "no bus sets out during 12:00-14:00 .* from 05:30 to 11:00"),
        ({"window": "07:00-09:00"}, "--periods or --window, not both"),
        ({"gtfs": (), "osm": "town.osm", "date": None}, "give a feed with --gtfs"),
        ({"route_type": 2}, "there are none in f.zip"),
        ({"date": [WEDNESDAY, "2025-03-06"]}, "both working days"),
        ({"date": [WEDNESDAY, "2025-03-09"]}, "no service on Sun 2025-03-09"),
        ({"date": WEEK, "periods": "6,8"}, "on Sat 2025-03-08.* Leave out that --date"),
        ({"demand": ["x"] * 3}, "given 3 times.* 06:00-08:00, 08:00-12:00"),
        ({"demand": ["x"] * 2, "periods": None}, "give --periods, or one table"),
    ],
)
def test_each_slip_has_its_message(build, options, words):
    with pytest.raises(InputError, match=words):
        build(**options)


def test_trips_are_assumed_to_follow_the_departures(build):
    built = build(date=WEEK)
    city = built.city
    assert names(city) == ["06:00-08:00", "08:00-12:00", "Sat 08:00-12:00"]
    assert (city.timetable["date"], city.timetable["window"]) == (WEDNESDAY, "06:00-12:00")
    assert [p.demand_factor for p in city.periods] == pytest.approx([8 / 4, 2 / 4, 3 / 4])
    assert all(period.demand_pattern is None for period in city.periods)
    assert city.zones.demand.sum() == pytest.approx(30 * 4)
    assert "assumed" in city.notes[-1]
    assert "06:00-08:00 has 16 departures and 240 trips an hour" in said(built)
    assert "No bus sets out during 06:00-08:00 on Sat" in said(built)


def test_the_agency_has_every_trip_of_each_date_and_lines_have_those_of_the_periods(build):
    city = build(date=WEEK).city
    minutes = starts(city)
    assert np.bincount((minutes // DATE_STRIDE_MIN).astype(int)).tolist() == [26, 12]
    assert minutes.max() == city.agency.published.call_departure.max() - 9 == DATE_STRIDE_MIN + 660
    trip_line = city.agency.as_built.trip_line
    assert minutes[trip_line < 0].tolist() == [330, 330]
    assert np.bincount(trip_line[trip_line >= 0]).tolist() == [24, 8, 4]
    # The periods last 600 minutes, in which the lines leave 12, 4 and 4 times each way.
    assert {route.name: route.headway_min for route in city.existing} == {
        "1": 50,
        "2": 150,
        "3": 150,
    }
    assert len(city.agency.hop_ends) == 5


def test_a_trip_counts_whole_in_the_period_in_which_it_sets_out(build):
    trips = line("1", "A B D C", [0, 9, 25, 40], [355, 715])
    city = build(trips, periods="6,12").city
    assert [(route.stops, route.headway_min) for route in city.existing] == [(tuple("ABDC"), 360)]
    assert city.agency.as_built.trip_line.tolist() == [-1, 0]


def test_a_trip_of_two_feeds_is_there_once_and_a_feed_may_rest_on_saturday(build, tmp_path):
    working_days = feed_tables(both_ways("1", "A B", [330, *PEAK]), STOPS)
    feeds = [write_feed(tmp_path / "other.zip", working_days), tmp_path / "f.zip"]
    built = build(gtfs=feeds, date=WEEK)
    assert len(starts(built.city)) == 26 + 12
    assert "f.zip repeats 10 trips" in said(built)
    assert "other.zip has no service on Sat" in said(built)


def test_trips_beyond_the_area_are_kept_but_make_no_period(build, tmp_path):
    trips = [*TRIPS, *both_ways("2", "C D", PEAK, service="saturday")]
    built = build(trips, date=WEEK, osm=write_osm(tmp_path / "town.osm"))
    assert len(starts(built.city)) == 26 + 12 + 8
    assert names(built.city) == ["06:00-08:00", "08:00-12:00", "Sat 08:00-12:00"]
    assert "No bus sets out in the area during 06:00-08:00 on Sat" in said(built)


@pytest.mark.parametrize(
    ("bounds", "minutes"), [("22,2", [1380, 1470, 1500]), ("0,2", [30, 60, 1380])]
)
def test_night_trips_fall_in_their_period_however_the_feed_writes_them(build, bounds, minutes):
    built = build(line("1", "A B", [0, 9], [30, 1380, 1500]), periods=bounds, zones=None)
    assert sorted(starts(built.city)) == minutes
    assert "moved 1 trip" in said(built)


def test_several_dates_take_the_window_or_else_their_own_periods(build):
    city = build(date=WEEK, periods=None, window="09:00-11:00").city
    assert names(city) == ["09:00-11:00", "Sat 09:00-11:00"]
    # The two trips at 05:30 are as many as in the median hour.
    city = build(date=WEEK, periods=None).city
    assert names(city) == ["05:00-08:00", "08:00-12:00", "Sat 08:00-12:00"]


@pytest.mark.parametrize(
    ("buses", "hours"),
    [
        ([1, 9, 9, 9, 4, 4, 4, 4, 4, 4, 9, 9, 9, 3, 3, 3, 1], [6, 9, 15, 18, 21]),
        ([10, 11, 10, 10, 11, 10], [5, 11]),
        ([3], [5, 6]),
        ([4, 4, 0, 0, 0, 0, 4, 4], [5, 7, 13]),
    ],
)
def test_auto_follows_the_buses_of_each_hour_from_five(buses, hours):
    minutes = np.repeat(60.0 * np.arange(5, 5 + len(buses)), buses)
    windows = fitted_windows(minutes, minutes + 60)
    assert [windows[0].start / 60, *(window.end / 60 for window in windows)] == hours


BY_HOUR = "from,to,hour,trips\na,b,6,40\na,b,7,20\nc,d,7,60\na,b,9,60\na,b,20,999\n"


def test_a_table_by_hour_gives_each_period_its_own_trips(build):
    city = build(demand=[BY_HOUR], date=WEEK).city
    # The mean hour has 120 / 6 and 60 / 6 trips, and Saturday three quarters of that.
    assert on_each_line(city) == pytest.approx(np.array([[30, 30], [15, 0], [15, 7.5]]))
    assert [p.demand_factor for p in city.periods] == pytest.approx([2, 0.5, 0.75])
    assert city.periods[0].demand_pattern.dtype == np.float32
    assert "Sat 08:00-12:00 is assumed" in city.notes[-1]
    doubled = build(demand=[BY_HOUR], trips_per_hour=60).city
    assert on_each_line(doubled) == pytest.approx(np.array([[60, 60], [30, 0]]))


def test_a_period_that_the_table_lacks_follows_the_departures(build):
    built = build(demand=["from,to,hour,trips\nA,B,6,50\nA,B,7,30\n"], zones=None)
    totals = [period.demand(built.city.zones.demand).sum() for period in built.city.periods]
    assert totals == pytest.approx([40, 10])
    assert "no trips in the area for 08:00-12:00" in said(built)


def test_a_table_for_each_period_loses_no_pair_that_only_saturday_has(build):
    tables = [f"from,to,trips\n{rows}\n" for rows in ("a,b,60", "a,b,15", "a,b,5\nc,d,7")]
    city = build(demand=tables, date=WEEK).city
    assert on_each_line(city) == pytest.approx(np.array([[60, 0], [15, 0], [5, 7]]), abs=1e-4)
    assert not city.notes
    of_first_date = build(demand=tables[:2], date=WEEK).city
    assert of_first_date.zones.demand.sum() == pytest.approx(30)
    assert all(period.demand_pattern is None for period in of_first_date.periods)


ALONG_THE_LINES = "from,to,trips\na,b,1\nb,a,1\nc,d,1\nd,c,1\n"


def test_a_days_counts_are_shared_among_the_periods_with_service(build):
    # The periods have 24 of the day's 26 departures, so their mean hour has 40 and 20 boardings.
    built = build(counts="route,boardings\n1,260\n2,130\n", demand=[ALONG_THE_LINES], date=WEEK)
    expected = np.array([[40 * 2, 20 * 6 / 2], [40 / 2, 0], [40 * 3 / 4, 0]])
    assert on_each_line(built.city) == pytest.approx(expected, rel=0.03)
    assert "has no counts for Sat 08:00-12:00" in said(built)
    assert "where no bus ran" in said(built)


def test_counts_that_name_saturday_are_used_for_it(build):
    counts = "route,day type,boardings\n1,Weekday,260\n2,Weekday,130\n1,Saturday,400\n"
    built = build(counts=counts, demand=[ALONG_THE_LINES], date=WEEK)
    expected = np.array([[80, 60], [20, 0], [100, 0]])
    assert on_each_line(built.city) == pytest.approx(expected, rel=0.03)
    assert "has no counts" not in said(built)


def test_counts_by_hour_are_fitted_period_by_period(build):
    peak = "route,hour,boardings\n1,6,30\n1,7,50\n2,6,20\n2,7,20\n"
    midday = "".join(f"1,{hour},70\n" for hour in range(8, 12))
    city = build(counts=peak + midday, demand=[ALONG_THE_LINES]).city
    found = on_each_line(city)
    assert [*found[0], found[1, 0]] == pytest.approx([40, 20, 70], rel=0.05)
    trips = [period.demand(city.zones.demand) for period in city.periods]
    assert np.average(trips, axis=0, weights=[2, 4]) == pytest.approx(city.zones.demand, abs=1e-4)
    assert not any("assumed" in note for note in city.notes)

    built = build(counts=peak, demand=[ALONG_THE_LINES])
    assert on_each_line(built.city) == pytest.approx(np.array([[40, 20], [10, 5]]), rel=0.03)
    assert "has no counts for 08:00-12:00" in said(built)


def test_a_days_counts_keep_the_hours_of_a_table(build):
    city = build(counts="route,boardings\n1,260\n2,130\n", demand=[BY_HOUR]).city
    assert on_each_line(city) == pytest.approx(np.array([[60, 60], [30, 0]]), rel=0.03)


@pytest.fixture
def folder(build, tmp_path):
    write_folder(build(demand=[BY_HOUR], date=WEEK).city, tmp_path / "town")
    return tmp_path / "town"


def edit_periods(folder, change):
    manifest = json.loads((folder / "instance.json").read_text())
    change(manifest["periods"])
    (folder / "instance.json").write_text(json.dumps(manifest))


def test_the_folder_keeps_the_periods_and_an_edited_factor(build, folder):
    built = build(demand=[BY_HOUR], date=WEEK).city
    assert to.load(folder).fingerprint == built.fingerprint
    assert [period.day for period in to.load(folder).periods] == [0, 0, 1]
    edit_periods(folder, lambda periods: periods[2].update(demand_factor=3))
    assert to.load(folder).periods[2].demand_factor == 3


def test_a_city_for_one_window_leaves_no_trace_of_periods(build, folder):
    write_folder(build(periods=None, date=[WEDNESDAY]).city, folder)
    assert "periods" not in (folder / "instance.json").read_text()
    assert not (folder / "periods.npz").exists()


def test_bad_edits_of_the_periods(folder):
    as_written = (folder / "instance.json").read_text()
    for change, words in [
        (lambda periods: periods[0].update(demand_factor=0), "demand_factor is 0"),
        (lambda periods: periods[0].update(factor=2), "demand_factor"),
        (lambda periods: periods[0].update(window="06:00-09:00"), "without overlaps"),
        (lambda periods: periods[0].update(window="early"), "HH:MM-HH:MM"),
        (lambda periods: periods[0].update(window="05:45-08:00"), "periods.npz has demand for"),
        (lambda periods: periods[0].pop("date"), "date is missing"),
        (lambda periods: periods.insert(0, periods.pop(1)), "in order"),
        (lambda periods: periods.pop(), "not those for which agency.npz"),
    ]:
        edit_periods(folder, change)
        with pytest.raises(InputError, match=words):
            to.load(folder)
        (folder / "instance.json").write_text(as_written)


def test_files_that_do_not_fit_the_periods(folder):
    header, *rows = (folder / "zones.csv").read_text().splitlines()
    (folder / "zones.csv").write_text("\n".join([header, *rows[::-1], ""]))
    with pytest.raises(InputError, match="other zones"):
        to.load(folder)
    for name, words in ("periods.npz", "missing or damaged"), ("agency.npz", "need the trips"):
        (folder / name).unlink()
        with pytest.raises(InputError, match=words):
            to.load(folder)


def test_the_command_takes_periods_and_several_dates(build, cli, tmp_path):
    build()
    dates = ["--date", WEDNESDAY, "--date", SATURDAY]
    outcome = cli(
        "city", "--gtfs", tmp_path / "f.zip", *dates, "--periods", "6,8,12", "--out", tmp_path / "t"
    )
    assert outcome.code == 0
    assert names(to.load(tmp_path / "t")) == ["06:00-08:00", "08:00-12:00", "Sat 08:00-12:00"]
