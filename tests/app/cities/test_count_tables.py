"""Tables of counts as agencies export them, each with the passengers that it comes to.

Line 1 runs A-B and line 2 B-C, both ways. On weekdays they set out every 15 minutes from 06:00 to
22:00, and at weekends line 1 alone does, every hour. Monday 17 March has Sunday's service, which
leaves March 2025 with 20 working days and 11 others. The window is two of the sixteen hours, so a
day's 1,600 boardings are 100 an hour.
"""

import datetime as dt
import zipfile

import openpyxl
import pytest

import transitopt as to
from support.small_town import WEDNESDAY, feed_tables, line, write_feed
from transitopt.cities.account import Account
from transitopt.cities.counts.reading import read_counts
from transitopt.cities.options import CityOptions
from transitopt.formats.gtfs import read_gtfs

SATURDAY = "2025-03-08"
STOPS = {"A": (0, 0), "B": (3000, 0), "C": (6000, 0)}
DAY = range(360, 1320, 15)
WAYS = (("1", "A B"), ("1", "B A"), ("2", "B C"), ("2", "C B"))
TRIPS = [trip for way in WAYS for trip in line(*way, [0, 9], DAY)]
TRIPS += [trip for way in WAYS[:2] for trip in line(*way, [0, 9], DAY[::4], service="rest")]
FROM_A = range(64)
"""The ids of the weekday trips that leave A. Those from 4 to 11 do so in the window.
The weekend's begin at 256."""


@pytest.fixture(scope="module")
def timetables(tmp_path_factory):
    tables = feed_tables(TRIPS, STOPS)
    tables["calendar.txt"] += "rest,0,0,0,0,0,1,1,20250301,20250331\n"
    tables["calendar_dates.txt"] = (
        "service_id,date,exception_type\nweek,20250317,2\nrest,20250317,1"
    )
    feed = write_feed(tmp_path_factory.mktemp("feed") / "f.zip", tables)
    return {date: read_gtfs(feed, date, "07:00-09:00") for date in (WEDNESDAY, SATURDAY)}


@pytest.fixture
def read(timetables, tmp_path):
    """Return the counts an hour by "stop route", the warnings, and the account's sentences."""

    def run(source, date=WEDNESDAY, named=None, kind="boardings", name="counts.csv", **options):
        if isinstance(source, str):
            (tmp_path / name).write_text(source.replace("|", "\n") + "\n")
            source = tmp_path / name
        account = Account()
        chosen = CityOptions.checked(options)
        table = read_counts(source, named or {}, timetables[date], chosen, account).table
        table = table[table.kind == kind]
        found = dict(zip((table.stop + " " + table.route).str.strip(), table["count"], strict=True))
        return found, " ".join(account.warnings), " ".join(account.facts["Counts"])

    return run


def rows(header, form, values):
    return "|".join([header, *(form.format(value) for value in values)])


ONE_HUNDRED = {
    # Days
    "a week's dates": "stop,date,ons|A,2025-03-11,1500|A,2025-03-12,1700|A,2025-03-15,9",
    "a holiday": "stop,date,ons|A,2025-03-17,90|A,2025-03-18,1600",
    "dates of another year": "stop,date,ons|A,2019-10-04,1600|A,2019-10-05,9",
    "American dates": "stop,date,ons|A,3/14/2025,1600|A,3/8/2025,9",
    "British dates": "stop,date,ons|A,14/03/25,1600|A,08/03/25,9",
    "German dates": "stop;date;ons|A;07.03.2025;1600|A;08.03.2025;9",
    "dates in words": 'stop,date,ons|A,"Friday, March 7, 2025",1600|A,8-Mar-25,9',
    "serial dates": "stop,date,ons|A,45723,1600|A,45724,9",
    "dates at midnight": "stop,date,ons|A,2025-03-07 00:00:00,1600|A,2025-03-08 00:00:00,9",
    "dates under day": "stop,day,ons|A,2025-03-07,1600|A,2025-03-08,9",
    "dates in three columns": "stop,year,month,day,ons|A,2025,3,7,1600|A,2025,3,8,9",
    "dates and their total": "stop,date,ons|A,20250306,1500|A,20250307,1700|A,Total,3200",
    "a date and its kind": "stop,date,day,ons|A,2025-03-06,Sunday,9|A,2025-03-07,Weekday,1600",
    "a blank date's count": "stop,date,ons|A,20250306,|A,20250307,1600",
    "kinds of day": "stop,day_type,ons|A,WEEKDAY,1600|A,Sat,9|A,Sun/Hol,9|A,Total,1618",
    "totals by kind of day": "stop,day_type,ons|A,Total Weekday,1600|A,Total Saturday,9",
    "days of the week": "stop,day,ons|A,Mon,9|A,Wed,1600|A,Sat,9",
    "ranges of days": "stop,day,ons|A,Mon-Thu,1600|A,Friday,9",
    "an unknown header of days": "stop,Tagesart,ons|A,Weekday,1600|A,Saturday,9",
    "services": "stop,service_id,ons|A,week,1600|A,rest,9",
    "seasons": "stop,signup,ons|A,Spring,1500|A,Fall,1700",
    "a column for each day": "stop,Weekday,Saturday,Sunday|A,1600,9,9",
    "headers with days": "stop,Avg Weekday Ons,Avg Saturday Ons,Total Ons|A,1600,9,99999",
    "a column for each date": "stop,2025-03-06,2025-03-07,2025-03-08,Total|A,1500,1700,9,3209",
    # A's departures in March are 20 x 64 + 11 x 16, and C's 20 x 64.
    "a month's total": f"stop,month,total_boardings|A,2025-03,{25 * (20 * 64 + 11 * 16)}",
    "a month's weekdays": "stop,month,day_type,total_ons|A,Mar-25,Weekday,32000|A,Mar-25,Sat,9",
    "months' means": "stop,month,avg_weekday_ons|A,2025-02-01,1500|A,2025-03-01,1700",
    "a week's total": f"stop,weekly boardings|A,{25 * (5 * 64 + 2 * 16)}",
    "a holiday with its weekday": "stop,date,day,ons|A,2025-03-17,Mon,9|A,2025-03-18,Tue,1600",
    "a column for each day of a month": "stop,month,"
    + ",".join(map(str, range(1, 32)))
    + "|A,2025-03,"
    + ",".join("9" if day % 7 in (1, 2) or day == 17 else "1600" for day in range(1, 32)),
    "from and to": "stop,From,To,total_ons|A,2025-03-03,2025-03-07,8000",
    "a week's number": f"stop,year,week,total_ons|A,2025,10,{25 * (5 * 64 + 2 * 16)}",
    "a week's end": f"stop,week ending,total_ons|A,2025-03-16,{25 * (5 * 64 + 2 * 16)}",
    "a quarter's weekdays": "stop,quarter,total_weekday_ons|A,2024 Q1,104000",
    "a date beside a fiscal year": "stop,date,fiscal year,ons|A,2025-03-07,FY25,1600",
    "a number of days": "stop,service days,total boardings|A,20,32000",
    "a total and a mean": "stop,Total Boardings,Average Boardings|A,32000,1600",
    # Hours
    "timestamps": "stop,date,ons|A,2025-03-12 07:00,150|A,2025-03-12 08:00,50|A,2025-03-12 09:00,9",
    "serial timestamps": "stop,time,ons|A,45728.291667,150|A,45728.333333,50|A,45731.291667,9",
    "Unix times": "stop,timestamp,ons|A,1741759200,150|A,1741762800,50",
    "hours by their ends": "stop,hour ending,ons|A,7,9|A,8,150|A,9,50",
    "departures each way": rows(
        "route,dir,departure_time,ons",
        "1,{},12.5",
        (f"{way},{h}:{m:02}" for way in "EW" for h in (7, 8) for m in (0, 15, 30, 45)),
    ),
    "a column for each door": "stop,front_ons,rear_ons|A,1000,600",
    "all fares": "stop,fare,ons|A,Adult,1000|A,Child,600|A,All fares,1600",
    "serial times": "stop,hour,ons|A,0.291667,150|A,0.333333,50",
    "timestamps in UTC": "stop,timestamp,ons|A,2025-03-12T06:00Z,150|A,2025-03-12T07:00Z,50",
    "hours of two days": rows(
        "stop,date,hour,ons", "A,2025-03-{}", ("11,7,90", "11,8,50", "12,7,210", "12,8,50")
    ),
    "an hour that one day lacks": "stop,date,hour,ons|A,20250311,7,90|A,20250311,8,110|"
    "A,20250312,7,90|A,20250312,8,",
    "a kind of day in two cases": "stop,day,hour,ons|A,Weekday,7,150|A,weekday,8,50|A,Sat,7,5",
    "hours and their total": "stop,hour,ons|A,7,150|A,8,50|A,9,700|A,Total,900",
    "hours and their period": "stop,hour,ons|A,7,150|A,8,50|A,06:00-09:00,999",
    "quarter hours": rows(
        "stop,time,ons", "A,{},25", (f"{h}:{m:02}" for h in (7, 8) for m in (0, 15, 30, 45))
    ),
    "periods with hours": "stop,period,ons|A,AM peak (6-9am),300|A,PM peak (3-6pm),9",
    "periods and their total": "stop,period,ons|A,AM,600|A,PM,1000|A,All day,1600",
    "a start and an end": "stop,start_time,end_time,ons|A,06:00,09:59,400|A,10:00,15:59,9",
    "a column for each hour": "stop,06:00,07:00,08:00,Total|A,9,150,50,209",
    # Subtotals and parts
    "directions and their total": "stop,direction,ons|A,N,900|A,S,700|A,Total,1600",
    "both directions as a blank": "stop,direction_id,ons|A,0,900|A,,1600",
    "totals in two columns": "stop,dir,fare,ons|A,N,Adult,600|A,N,Child,300|A,N,Subtotal,900|"
    "A,S,Adult,700|A,S,Subtotal,700|A,Both,,1600",
    "a total beside loads": "stop,dir,ons,load|A,N,900,12|A,S,700,14|A,Gesamt,1600,13",
    "a fare that is not known": "stop,fare,ons|A,Adult,1000|A,Child,500|A,,100",
    "a spreadsheet's subtotals": "stop,dir,ons|A,N,900|A,S,700|A Total,,1600|Grand Total,,1600",
    "a row that sums every column": "stop,date,ons|A,20250307,1600|A,20250308,9|Sum,40500615,1609",
    "a footnote and a repeated header": "stop,dir,ons|A,N,900|stop,dir,ons|A,S,700|Source: APC,,",
    "ons and offs as rows": "stop,movement,passengers|A,Boarding,1600|A,Alighting,900",
    # Trips
    "every trip": rows("trip_id,stop_id,boardings", "{},A,25", FROM_A),
    "the trips in the window": rows("trip_id,stop_id,ons", "{},A,25", FROM_A[4:12]) + "|20,A,900",
    "weekend trips without dates": rows("trip,stop,ons", "{},A,25", FROM_A) + "|257,A,900",
    "trips on different days": rows("trip,stop,date,ons", "{},A,20250311,25", FROM_A)
    + "|4,A,20250312,25",
    "trips' totals for a month": rows("trip,stop,month,total_ons", "{},A,2025-03,500", FROM_A),
}


@pytest.mark.parametrize("form", ONE_HUNDRED)
def test_a_table_that_says_what_it_means_is_read_without_a_warning(read, form):
    found, warnings, _ = read(ONE_HUNDRED[form])
    assert sum(found.values()) == pytest.approx(100)
    assert warnings.count("no trips are counted on the routes 2") == warnings.count("counts.csv")


IN_DOUBT = {
    # A table, its count an hour and the words of its warning, and then those that settle it.
    "a month": (
        "stop,month,ons|C,March 2025,32000",
        100,
        "total of its days",
        {"counts_per": "day"},
        2000,
    ),
    "months as dates": (
        "stop,date,ons|C,2025-03-01,32000|C,2025-02-01,32000",
        100,
        "--counts-per day",
        {"counts_per": "total"},
        100,
    ),
    "a mean of all days": (
        "stop,month,avg_ons|C,2025-03,1600",
        155,
        "for each departure",
        {"counts_per": "day"},
        100,
    ),
    "too many for a day": (
        "stop,ons|C,64000",
        4000,
        "on a mean trip",
        {"counts_per": "month"},
        200,
    ),
    "a title": (
        "Monthly boardings|stop,ons|C,32000",
        2000,
        "--counts-per month",
        {"counts_per": "month"},
        100,
    ),
    "one period": (
        "stop,period,ons|A,AM Peak,1600",
        100,
        "--counts-per window",
        {"counts_per": "window"},
        800,
    ),
    "the order in a date": (
        "stop,date,ons|A,07/03/2025,1600|A,08/03/2025,800",
        100,
        "7 March",
        {"counts_dates": "month-first"},
        100,
    ),
    "dates a week apart": (
        "stop,date,ons|C,2025-03-03,8000|C,2025-03-10,8000",
        500,
        "a week apart",
        {"counts_per": "week"},
        100,
    ),
    "trips by their start": (
        "route,start_time,ons|1,7:00,12.5|1,8:00,12.5",
        12.5,
        "departure=start_time",
        {"named": {"departure": "start_time"}},
        100,
    ),
    "a blank hour": (
        "stop,hour,ons|A,7,100|A,8,",
        100,
        "adds 100%",
        {"counts_missing": "zero"},
        100,
    ),
    "an hour without a row": (
        "stop,hour,ons|A,7,100",
        100,
        "--counts-missing zero",
        {"counts_missing": "zero"},
        50,
    ),
    "single passengers": (
        "stop,hour,ons|A,7,100|C,7,1|C,8,1",
        51,
        "no row of zeros",
        {"counts_missing": "uncounted"},
        101,
    ),
    "a sample of trips": (
        rows("trip,stop,ons", "{},A,25", FROM_A[::4]),
        100,
        "are a sample",
        {"counts_missing": "zero"},
        25,
    ),
    "a sample of other trips": (
        rows("trip,stop,ons", "x{},A,25", FROM_A[::4]),
        100,
        "are a sample",
        {"counts_missing": "zero"},
        25,
    ),
    "a sample of calls": (
        "stop,time,ons|A,7:01,25|A,7:32,25|A,9:14,99",
        100,
        "sample",
        {"counts_missing": "zero"},
        25,
    ),
    "an unknown column": (
        "stop,source,ons|A,APC,1500|A,survey,1700",
        200,
        "season=source",
        {"named": {"season": "source"}},
        100,
    ),
}


@pytest.mark.parametrize("form", IN_DOUBT)
def test_a_table_that_could_mean_two_things_names_the_flag_that_settles_it(read, form):
    text, first, words, settling, second = IN_DOUBT[form]
    found, warnings, _ = read(text)
    assert sum(found.values()) == pytest.approx(first) and words in warnings
    found, warnings, _ = read(text, **settling)
    assert sum(found.values()) == pytest.approx(second) and words not in warnings


@pytest.mark.parametrize(
    ("text", "count", "words"),
    [
        ("stop,ons|A,800|A,800", 100, "are added to it (1 row, first on line 3)"),
        (
            "trip,stop,stop_sequence,ons|4,A,1,25|4,A,1,25",
            100,
            "count once (1 row, first on line 3)",
        ),
        ("stop,ons|A,1600|Total,3200", 100, "200% of the other rows"),
        ("stop,fare,ons|A,Single,1500|A,All day,100", 100, "less than their parts"),
        ("stop,dir,ons|A,N,1600|A,S,", 100, "blank beside others"),
        ("route,dir,ons|1,N,1600", 100, 'only the direction "N"'),
        ("stop,1,99|A,1600,5", 100, "no route for, and that name no hour or day: 99"),
        ("stop,date,ons|A,20250311,2400|A,20250312,0|A,20250313,2400", 100, "2025-03-12 are far"),
        ("stop,made,ons|A,2025-03-08,1600", 100, '--column "date=made"'),
        ("stop,Route 1 Ons,Route 99 Ons|A,1600,5", 100, "no hour or day: Route 99 Ons"),
        ("stop,hour,ons|A,6,300|A,9,9|A,15,9", 100, "until the next time"),
    ],
)
def test_what_may_be_a_slip_is_warned_of(read, text, count, words):
    found, warnings, _ = read(text)
    assert sum(found.values()) == pytest.approx(count) and words in warnings


def test_a_saturday_takes_saturdays_counts_and_warns_of_a_table_that_names_no_day(read):
    for form in "a week's dates", "kinds of day", "a column for each day", "services":
        assert read(ONE_HUNDRED[form], SATURDAY)[:2] == ({"A": pytest.approx(9 / 16)}, "")
    assert read(ONE_HUNDRED["a month's total"], SATURDAY)[0] == {"A": pytest.approx(25)}
    assert "most are for weekdays" in read("stop,ons|A,16", SATURDAY)[1]
    assert 'says "Sunday"' in read("stop,ons|A,16", name="sunday.csv")[1]
    assert read("stop,weekday_ons|A,16", SATURDAY, counts_per="day")[0] == {"A": 1}


@pytest.mark.parametrize(
    ("text", "date", "words"),
    [
        ("stop,weekday_boardings|A,9", SATURDAY, "for weekdays, and none for a day like Saturday"),
        ("stop,day_type,ons|A,Saturday,9", WEDNESDAY, "for Saturday, .* like Wednesday"),
        ("stop,date,ons|A,2025-03-09,9", WEDNESDAY, "for Sunday 2025-03-09"),
        ("trip,stop,ons|257,A,9", WEDNESDAY, "trips that run on other days"),
        ("stop,date,ons|A,2025-03-07,9|A,2025-02-30,9", WEDNESDAY, "line 3.*not a date"),
        ("stop,start_date,end_date,ons|A,20250307,20250301,9", WEDNESDAY, "line 2.*end_date"),
        ("stop,hour,ons|A,17,9", WEDNESDAY, "no boardings for 07:00-09:00"),
        ("stop,Datum,ons|A,07.03.2025,9|A,08.03.2025,9", WEDNESDAY, '--column "date=Datum"'),
        ("stop,Weekday,,Sat,|,Ons,Offs,Ons,Offs|A,9,9,9,9", WEDNESDAY, "make the header one row"),
        (f"stop,{','.join(map(str, range(1, 31)))}|A" + ",9" * 30, WEDNESDAY, "days of a month"),
        ("stop,ons|A,|Total,9", WEDNESDAY, "no count names a stop"),
        ("stop,ons,entries|A,9,9", WEDNESDAY, "could each be"),
        ("stop,1,2|A,9,nine|B,9,9|C,9,9", WEDNESDAY, 'line 2: 2 "nine"'),
    ],
)
def test_a_table_that_cannot_be_used_is_refused_with_its_cause(read, text, date, words):
    with pytest.raises(to.InputError, match=words):
        read(text, date)


BY_BOTH = {"A 1": 100, "B 1": 50, "B 2": 20, "C 2": 10}


@pytest.mark.parametrize(
    "text",
    [
        "stop,1,2,Total|A,1600,,1600|B,800,320,1120|C,,160,160|Total,2400,480,2880",
        "stop,1.0,2.0|A,1.6E+03,n/a|B,8.0E+02,320|C,-,160",
        "stop,1 Ons,2 Ons,Ons|A,1600,,1600|B,800,320,1120|C,,160,160",
        "stop,lat,1,2,Boardings|A,55,1600,,1600|B,55,800,320,1120|C,55,,160,160",
        "route,stop,ons|1,A,1600|,B,800|1 Total,,2400|2,B,320|,C,160|2 Total,,480",
        "route,stop,ons|1,A,1600|1,B,800|1,,2400|2,B,320|2,C,160|2,All,480|,B,1120",
    ],
)
def test_counts_by_stop_and_route_count_once_in_any_layout(read, text):
    found, warnings, told = read(text)
    assert found == pytest.approx(BY_BOTH) and not warnings
    assert "2,880 boardings a day, and 180 an hour" in told


def test_counts_by_stop_beside_counts_by_route_are_both_kept_but_not_added(read):
    found, warnings, told = read("stop,route,ons|A,,1600|B,,1120|C,,160|,1,2400|,2,480")
    assert found == pytest.approx({"A": 100, "B": 70, "C": 10, "1": 150, "2": 30})
    assert "not added up" in warnings and "2,880 boardings a day" in told


def test_a_header_says_whether_stops_are_named_by_id_or_by_code(tmp_path):
    tables = feed_tables(TRIPS[:256], STOPS)
    header, *stops = tables["stops.txt"].splitlines()
    more = ("B,", "C,hub", "A,")  # Each stop's code is the next one's id.
    lines = [f"{stop},{cells}" for stop, cells in zip(stops, more, strict=True)]
    tables["stops.txt"] = "\n".join([f"{header},stop_code,parent_station", *lines, ""])
    timetable = read_gtfs(write_feed(tmp_path / "f.zip", tables), WEDNESDAY, "07:00-09:00")

    def stop_of(header, cell="B", **named):
        (tmp_path / "c.csv").write_text(f"{header},ons\n{cell},16\n")
        account = Account()
        counts = read_counts(tmp_path / "c.csv", named, timetable, CityOptions(), account)
        (position,) = counts.stops[cell]
        return timetable.stops[position], "".join(account.warnings)

    assert stop_of("stop_id") == ("B", "") and stop_of("Stop Code") == ("A", "")
    assert stop_of("stop_id", "hub") == ("B", "")
    assert stop_of("stop")[0] == "B" and '--column "stop_code=stop"' in stop_of("stop")[1]
    assert stop_of("sign", stop_code="sign") == ("A", "")


def test_a_gtfs_ride_dataset_is_read_as_it_is(read, tmp_path):
    """Half the trips are counted, one is cancelled, and nobody boards at a trip's last stop."""
    header = "trip_id,stop_id,stop_sequence,record_use,boardings,alightings,service_date"
    calls = [
        f"{n},{stop},{call},0,{cells},20250311"
        for n, trip in list(enumerate(TRIPS[:256]))[::2]
        for call, (stop, cells) in enumerate(zip(trip["stops"], ("25,", ",25"), strict=True))
    ]
    text = "\n".join([header, *calls, "5,A,0,1,0,0,20250311", ""])
    with zipfile.ZipFile(tmp_path / "ride.zip", "w") as packed:
        packed.writestr("ride/ride_feed_info.txt", "ride_files\n0\n")
        packed.writestr("ride/board_alight.txt", text)
    found, _, told = read(tmp_path / "ride.zip")
    assert {place: n for place, n in found.items() if n} == dict.fromkeys(BY_BOTH, 100)
    assert "6,400 boardings a day if the calls that nobody counted were as busy" in told
    assert read(tmp_path / "ride.zip", kind="alightings")[0] == dict.fromkeys(BY_BOTH, 100)


def test_the_other_tables_of_gtfs_ride(read, tmp_path):
    header = (
        "total_boardings,avg_boardings,ridership_start_date,ridership_end_date,"
        "ridership_start_time,ridership_end_time,monday,saturday,direction_id,stop_id"
    )
    mondays = "800,7,20250301,20250331,7:00:00,9:00:00,1,0,,A"  # Four, without the holiday.
    text = f"{header}|{mondays}|9,9,20250301,20250331,7:00:00,9:00:00,0,1,,A"
    assert read(text, name="ridership.txt")[:2] == ({"A": pytest.approx(100)}, "")
    assert read(tmp_path)[0] == {"A": pytest.approx(100)}
    taps = ("7:01:00", "7:01:00", "8:14:00", "8:59:00", "9:03:00")
    riders = rows("rider_id,boarding_stop_id,boarding_time", "r,A,{}", taps)
    assert read(riders)[:2] == ({"A": 2}, "")


def test_a_workbook_with_notes_and_true_dates_and_times(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "of this export"])
    sheet = book.create_sheet("Counts")
    sheet.append(["Stop ID", "Date", "Time", "Boardings"])
    for day, hour, count in (7, 7, 150), (7, 8, 50), (8, 7, 9):
        sheet.append(["A", dt.date(2025, 3, day), dt.time(hour), count])
    book.save(tmp_path / "counts.xlsx")
    assert read(tmp_path / "counts.xlsx")[:2] == ({"A": 100}, "")


def test_a_worksheets_name_may_speak_against_the_date(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Saturday"
    for row in ("stop", "ons"), ("A", 16):
        book.active.append(row)
    book.save(tmp_path / "counts.xlsx")
    assert 'says "Saturday"' in read(tmp_path / "counts.xlsx")[1]


@pytest.mark.parametrize("at_the_end", ["0", ""])
def test_a_sample_of_calls_may_list_the_buses_that_end_at_a_stop(tmp_path, at_the_end):
    """Two of the eight trips each way are counted, with 10 boardings at each stop but the last."""
    trips = line("1", "A B C", [0, 9, 18], DAY) + line("1", "C B A", [0, 9, 18], DAY)
    feed = write_feed(tmp_path / "f.zip", feed_tables(trips, STOPS))
    calls = [
        f"{way}{hour},{stop},{hour}:{9 * call:02},{at_the_end if call == 2 else 10}"
        for way in ("ABC", "CBA")
        for hour in (7, 8)
        for call, stop in enumerate(way)
    ]
    (tmp_path / "c.csv").write_text("\n".join(["trip,stop,time,ons", *calls, ""]))
    timetable = read_gtfs(feed, WEDNESDAY, "07:00-09:00")
    counts = read_counts(tmp_path / "c.csv", {}, timetable, CityOptions(), Account())
    assert counts.table["count"].tolist() == pytest.approx([40, 80, 40])


def test_a_name_that_two_agencies_share_is_warned_of(tmp_path):
    feeds = []
    for name, ways in ("Town", TRIPS[:128]), ("Vale", line("1", "B C", [0, 9], DAY)):
        tables = feed_tables(ways, STOPS) | {"agency.txt": f"agency_name\n{name}\n"}
        feeds.append(write_feed(tmp_path / f"{name}.zip", tables))
    timetable = read_gtfs(feeds, WEDNESDAY, "07:00-09:00")
    for label, feed_names in ("1", ["Town.zip", "Vale.zip"]), ("1 [Vale]", ["Vale.zip"]):
        (tmp_path / "c.csv").write_text(f"route,ons\n{label},16\n")
        account = Account()
        counts = read_counts(tmp_path / "c.csv", {}, timetable, CityOptions(), account)
        assert [feed for feed, _ in counts.routes[label]] == feed_names
        assert ("1 [Town] and 1 [Vale] together" in str(account.warnings)) == (label == "1")


def test_a_night_belongs_to_the_day_on_which_its_service_began(tmp_path):
    """Buses run until 01:00. Friday night's riders bear Saturday's date."""
    tables = feed_tables(line("1", "A B", [0, 9], range(1380, 1500, 30)), STOPS)
    timetable = read_gtfs(write_feed(tmp_path / "f.zip", tables), WEDNESDAY, "23:00-25:00")
    text = "stop,time,ons|A,2025-03-07 23:00,30|A,2025-03-08 00:00,10|A,2025-03-07 00:00,900"
    (tmp_path / "c.csv").write_text(text.replace("|", "\n") + "\n")
    counts = read_counts(tmp_path / "c.csv", {}, timetable, CityOptions(), Account())
    assert counts.table["count"].tolist() == [20]


def test_routes_whose_names_look_like_other_headers_may_each_have_a_column(tmp_path):
    trips = [trip for name in "AX" for trip in line(name, "A B", [0, 9], DAY)]
    feed = write_feed(tmp_path / "f.zip", feed_tables(trips, STOPS))
    (tmp_path / "c.csv").write_text("stop,A,X\nA,1600,800\n")
    timetable = read_gtfs(feed, WEDNESDAY, "07:00-09:00")
    table = read_counts(tmp_path / "c.csv", {}, timetable, CityOptions(), Account()).table
    assert table[["route", "count"]].to_numpy().tolist() == [["A", 100], ["X", 50]]
