import numpy as np
import pytest

import transitopt as to
from support import shared
from transitopt.formats.limits import MOST_STOPS

TABLES = {
    "nodes.csv": "id\na\nb\nc\n",
    "links.csv": "from,to,travel_time\na,b,2\nb,a,3\nb,c,4\nc,b,4\n",
    "demand.csv": "from,to,demand\na,c,10\n",
}
MATRICES = {
    "TownTravelTimes.txt": "0  2  Inf\n\n3  0  4\n\nInf  4  0\n",
    "TownDemand.txt": "0 0 10\n0 0 0\n0 0 0\n",
    "TownCoords.txt": "3\n0 0\n1 0\n2 1\n",
}


@pytest.fixture
def load(tmp_path):
    def save_and_load(files):
        for name, text in files.items():
            if text is not None:
                (tmp_path / name).write_text(text, "utf-8")
        return to.load(tmp_path)

    return save_and_load


def minutes(city):
    links = city.links
    return {city.stops[a] + city.stops[b]: links.minutes[n] for (a, b), n in links.index.items()}


@pytest.mark.parametrize(
    ("links", "expected", "note"),
    [
        ("from,to,time\na,b,2\nc,b,4\n", {"ab": 2, "ba": 2, "bc": 4, "cb": 4}, "both ways"),
        ("u,v,time,oneway\na,b,2,yes\nc,b,4,no\n", {"ab": 2, "bc": 4, "cb": 4}, ""),
        ("from,to,Length (m)\na,b,1000\nb,a,500\n", {"ab": 3, "ba": 1.5}, "modelled"),
        ("from,to,km,speed_kmh\na,b,1,30\nb,a,1,60\n", {"ab": 2, "ba": 1}, ""),
        ("from,to,seconds\na,b,90\nb,a,60\nb,c,60\n", {"ab": 1.5, "ba": 1, "bc": 1}, ""),
        ("from,to,minutes\na,b,2\na,a,1\nb,a,3\na,b,2\n", {"ab": 2, "ba": 3}, ""),
    ],
)
def test_links_as_people_list_them(load, links, expected, note):
    city = load(TABLES | {"links.csv": links})
    assert minutes(city) == expected
    assert [note in text for text in city.notes] == [True] * bool(note)


def test_extra_link_columns_are_kept_in_both_directions(load):
    city = load(TABLES | {"links.csv": "from,to,time,Lanes,Essential\na,b,2,3,yes\nb,c,4,,no\n"})
    expected = {"lanes": [3, np.nan, 3, np.nan], "essential": [1, 0, 1, 0]}
    np.testing.assert_equal(city.links.attributes, expected)


@pytest.mark.parametrize(
    ("header", "points", "in_degrees", "width_km"),
    [
        ("lat,lon", "60.0,10.0 60.01,10.01 60.0,10.02", True, 1.11),
        ("x,y", "10.0,60.0 10.01,60.01 10.02,60.0", True, 1.11),
        ("lat,lon", "13,14 1,16 5,30", False, 16),
        ("x,y", "0.5,0.1 1.0,0.2 1.5,0.3", False, 1),
        ("easting,northing", "478000,6678000 478100,6678000 478200,6678000", False, 0.2),
        ("x,y", "478000,6678000 479000,6678000 480000,6678000", False, 2),
    ],
)
def test_degrees_are_told_from_a_plane(load, header, points, in_degrees, width_km):
    rows = "".join(f"{stop},{point}\n" for stop, point in zip("abc", points.split(), strict=True))
    city = load(TABLES | {"nodes.csv": f"id,{header}\n{rows}"})
    assert (city.lonlat is not None) == in_degrees
    assert np.ptp(city.xy[:, 0]) == pytest.approx(width_km, abs=0.01)


def test_a_depot_and_a_metro_make_a_shuttle_community(load):
    city = load(TABLES | {"nodes.csv": "id,role\na,Depot\nb,\nc,metro\n"})
    assert (city.roles, city.default_problem) == (("depot", "stop", "metro"), "shuttle")


def test_mumfords_matrices(load):
    city = load(MATRICES)
    assert (city.name, minutes(city)) == ("Town", {"12": 2, "21": 3, "23": 4, "32": 4})
    assert (city.demand[0, 2], city.xy[2].tolist()) == (10, [2, 1])


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        (
            "links.csv",
            "from,to,time\na,b,2\nb,d,4\n",
            'links.csv, line 3: stop "d" is not in nodes.csv',
        ),
        ("links.csv", "from,to,time\na,b,-2\n", 'links.csv, line 2: travel_time "-2" must be 0'),
        ("links.csv", "from,to,time\na,b,2\nb,c,\n", "links.csv, line 3: travel_time is missing"),
        ("links.csv", "from,to,time\na,b,2\na,b,5\n", "5 minutes here and 2 on line 2"),
        ("links.csv", "from,to,length\na,b,2\n", "neither times nor lengths in a known unit"),
        ("links.csv", "from,to,time\na,b,2\n", "not connected"),
        ("nodes.csv", "id,lat,lon\na,116.4,39.9\nb,116.5,39.8\nc,116.4,39.7\n", "swapped"),
        ("nodes.csv", "id,lat,lon\na,46.9,7.4\nb,46.8,7.5\nc,0,0\n", "line 4: longitude 0"),
        ("nodes.csv", "id\n" + "\n".join(map(str, range(MOST_STOPS + 1))), "15,001 stops"),
        ("demand.csv", "from,to,demand\n", "demand.csv holds no trips"),
        ("demand.csv", None, "has no demand table"),
        ("TownTravelTimes.txt", "0 2 Inf\n3 0 -4\nInf 4 0\n", 'line 2: time "-4" in column 3'),
        ("TownTravelTimes.txt", "0 2 Inf\n3 0 4\nInf 4", "line 3: 2 cells where 3 numbers belong"),
        ("TownTravelTimes.txt", "0 " * (MOST_STOPS + 1), "15,001 stops"),
        ("TownDemand.txt", "0 0 1\n0 0 0\n", "TownDemand.txt has 2 rows for 3 stops"),
        ("TownDemand.txt", "0 0 Inf\n0 0 0\n0 0 0\n", 'line 1: demand "Inf" in column 3'),
        ("TownDemand.txt", None, "needs TownDemand.txt beside it"),
    ],
    ids=range(17),
)
def test_bad_instances_get_one_message(cli, tmp_path, file, text, words):
    for name, content in ((TABLES if file in TABLES else MATRICES) | {file: text}).items():
        if content is not None:
            (tmp_path / name).write_text(content)
    outcome = cli("solve", tmp_path, "--evaluations", 10)
    outcome._replace(err=" ".join(outcome.err.split())).refused(words)


def test_misspelt_names_and_paths_suggest_the_nearest(tmp_path):
    (tmp_path / "town").mkdir()
    for instance, message in [("mandel", '"mandl"'), (tmp_path / "towm", "did you mean .*town")]:
        with pytest.raises(to.InputError, match=message):
            to.load(instance)


@pytest.mark.parametrize("name", ["Mandl", "Mumford0", "Mumford1", "Mumford2", "Mumford3"])
def test_both_benchmark_formats_hold_the_same_city(name):
    folder = shared("data/benchmarks")
    tables = to.load(folder / "csv" / name.lower().replace("mandl", "mandl1"))
    matrices = to.load(folder / "matrix" / f"{name}TravelTimes.txt")
    assert tables.stops == matrices.stops
    assert tables.links.index.keys() == matrices.links.index.keys()
    assert minutes(tables) == minutes(matrices)
    assert (tables.demand == matrices.demand).all()
    assert (tables.lonlat is not None) == (name == "Mandl")
