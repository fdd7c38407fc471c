"""Demand fitted to counts. Line 1 runs A-B and line 2 C-D, 3 km each, both ways all day."""

import numpy as np
import pytest

import transitopt as to
from support import shared
from support.small_town import WEDNESDAY, feed_tables, line, write_feed, write_zones
from transitopt.cities import build_city

STOPS = {"A": (0, 0), "B": (3000, 0), "C": (0, 5000), "D": (3000, 5000)}
DAY = range(360, 1320, 15)
"""Sixteen hours, of which the window is two."""


@pytest.fixture
def fit(tmp_path):
    ways = (("1", "A B"), ("1", "B A"), ("2", "C D"), ("2", "D C"))
    tables = feed_tables([trip for way in ways for trip in line(*way, [0, 9], DAY)], STOPS)
    zones = {stop.lower(): (*place, 100, 100) for stop, place in STOPS.items()}
    files = {
        "gtfs": write_feed(tmp_path / "f.zip", tables),
        "zones": write_zones(tmp_path / "z.csv", zones),
    }

    def run(text, **options):
        (tmp_path / "counts.csv").write_text(text)
        period = {"date": WEDNESDAY, "window": "07:00-09:00", "counts": tmp_path / "counts.csv"}
        return build_city(**files | period | options)

    return run


def by_route(city):
    return to.problems.Service(city).baseline().details["route_boardings"]


PUBLISHED = {
    "by stop": "stop_id,boardings\nA,800\nB,800\nC,160\nD,160\nTotal,1920\n",
    "by route": "Route;Avg Weekday Boardings\nRoute 01;1.600,0\n2;320\n",
    "by both": "route,stop,ons,offs\n1,A,800,800\n1,B,800,\n2,C,160,160\n2,D,,160\n",
    "by name": "Stop Name,Ons\nA Square,800\nb square,800\nC Square,160\nD Square,160\n",
    "by direction": "line,direction,boardings\n1,east,900\n1,west,700\n2,east,320\n",
    "by kind of day": "route,day type,riders\n1,Weekday,1600\n1,Sunday,9\n2,Weekday,320\n",
    "by date": "route,date,riders\n1,3 Mar,1500\n1,4 Mar,1700\n2,3 Mar,320\n",
    "by hour": "route,hour,boardings\n1,7,150\n1,8,50\n1,9,999\n2,7,20\n2,8,20\n",
}


@pytest.mark.parametrize("form", PUBLISHED)
def test_counts_as_agencies_publish_them(fit, form):
    built = fit(PUBLISHED[form])
    assert by_route(built.city) == pytest.approx([100, 20], rel=0.06)
    assert not built.account.warnings and "fitted" in built.city.notes[0]


def test_without_zones_and_for_other_periods(fit):
    assert by_route(fit(PUBLISHED["by stop"], zones=None).city) == pytest.approx(
        [100, 20], rel=0.06
    )
    for per, hours in ("window", 2), ("hour", 1):
        city = fit(PUBLISHED["by stop"], counts_per=per).city
        assert by_route(city) == pytest.approx([1600 / hours, 320 / hours], rel=0.06)


def test_what_the_counts_leave_open_stays_as_in_the_prior(fit, tmp_path):
    (tmp_path / "od.csv").write_text("from,to,trips\na,b,30\nb,a,10\nc,d,4\nd,c,4\n")
    trips = fit(PUBLISHED["by route"], demand=tmp_path / "od.csv").city.zones.demand
    assert [trips[0, 1], trips[1, 0], trips[0, 2]] == pytest.approx([75, 25, 0], rel=0.02)


def test_counts_that_match_nothing_are_named_and_the_fit_is_kept_with_the_city(fit, tmp_path):
    built = fit(PUBLISHED["by stop"] + "gone,80\n")
    assert (
        "1 count, with 4.0% of the passengers (not in the feed): gone" in built.account.warnings[0]
    )
    built.save(tmp_path / "town")
    assert to.load(tmp_path / "town").fit == built.city.fit and built.city.fit["unmatched"] == 1
    assert "untested" in str(built.account)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("stop,boardings\n7,1\n", "--column stop="),
        ("where,boardings\nA,1\n", "--column stop="),
        ("stop,people\nA,1\n", "--column boardings="),
        ("stop,boardings\nA,-1\n", "line 2"),
        ("stop,boardings\nA,0\n", "no boardings"),
        ("stop,day,boardings\nA,Sat,1\nA,Sun,1\n", "Wednesday"),
        ("stop,day,boardings\nA,Werktag,1\nB,Weekday,1\n", "line 2.*no kind of day"),
        ("stop,period,boardings\nA,AM,1\nA,PM,2\n", '"period"'),
    ],
)
def test_counts_that_cannot_be_used(fit, text, words):
    with pytest.raises(to.InputError, match=words):
        fit(text)


def test_through_running_comes_from_blocks_and_is_stored(tmp_path):
    stops = {"A": (0, 0), "B": (3000, 0), "C": (6000, 0)}
    tables = feed_tables(line("1", "A B", [0, 9], DAY) + line("2", "B C", [12, 21], DAY), stops)
    header, *rows = tables["trips.txt"].splitlines()
    blocks = [f"{row},bus{n % len(DAY)}" for n, row in enumerate(rows)]
    tables["trips.txt"] = "\n".join([f"{header},block_id", *blocks]) + "\n"
    build_city(gtfs=write_feed(tmp_path / "f.zip", tables), window="07:00-09:00").save(
        tmp_path / "t"
    )
    assert to.load(tmp_path / "t").through == (("1", 0, "2", 0, 3.0),)


def test_madisons_wards_are_split_and_withheld_stops_are_told_better_than_before():
    data = shared("data/cities/madison")
    files = {
        "gtfs": data / "gtfs.zip",
        "zones": data / "wards.csv",
        "counts": data / "stop_boardings.csv",
    }
    named = ["id=Ward", "population=total"]
    city = build_city(**files, column=named, date="2014-10-15", window="06:00-20:00").city
    assert len(city.zones) > 400 and 200_000 < city.zones.attributes["population"].sum() < 260_000
    assert (
        city.fit["withheld"]["rank_correlation"] > city.fit["unfitted"]["rank_correlation"] + 0.05
    )
    assert np.allclose(city.zones.demand, city.zones.demand.T, rtol=0.05, atol=0.01)
