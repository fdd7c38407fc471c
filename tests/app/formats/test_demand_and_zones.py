import json

import numpy as np
import openpyxl
import pytest

from support import shared
from transitopt import InputError
from transitopt.formats.demand_tables import read_demand
from transitopt.formats.limits import MOST_ZONES
from transitopt.formats.zone_tables import read_zones

IDS = ("1", "2", "30")
TRIPS = [[0, 5, 0], [2.5, 0, 1], [0, 0, 0]]
NEAR = np.array([[-51.2, -30.0], [-51.1, -30.1]])


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return tmp_path / "t.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "from,to,demand\n1,2,5\n2,1,2.5\n2,30,1\n",
        "Trips;Destination;Origin\n5;2;1\n2,5;1;2\n1;30;2\n",
        "from,to,demand\n1.0,2.0,5\n2.0,1.0,2.5\n2.0,30.0,1\n",
        "origin,dest,hour,trips\n1,2,7,2\n1,2,8,3\n2,1,7,2.5\n2,30,7,1\n",
        ",1,2,30\n1,0,5,0\n2,2.5,0,1\n30,0,0,0\n",
        "Trips from zone to zone\n\nfrom/to;30;1;2\n2;1;2,5;\n1;;;5\n30;-;-;-\n",
        "zone,1,2,30,Total\n1,0,5,0,5\n2,2.5,0,1,3.5\n30,0,0,0,0\nTotal,2.5,5,1,8.5\n",
        "1 2 30\n1 0 5 0\n2 2.5 0 1\n30 0 0 0\n",
    ],
)
def test_every_layout_gives_the_same_trips(saved, text):
    assert read_demand(saved(text), IDS).tolist() == TRIPS


def test_a_matrix_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [[None, 1, 2, 30], [1, None, 5], [2, 2.5, None, 1], [30]]:
        book.active.append([None, *row])
    book.save(tmp_path / "od.xlsx")
    assert read_demand(tmp_path / "od.xlsx", IDS).tolist() == TRIPS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,demand\n1,2,5\n1,31,1\n", 't.csv, line 3: zone "31" is not in zones.csv'),
        ("from,to,demand\n1,2,5\n1,2,6\n", 'line 3: trips from "1" to "2" are on line 2 too'),
        ("from,to,demand\n1,2,-5\n", 'line 2: demand "-5" must be 0 or more'),
        ("from,to,am,pm\n1,2,5,6\n", 'no column "demand"'),
        (",1,2,30\n1,0,5,0\n2,x,0,1\n", 'line 3: demand "x" in column "1" is not a number'),
        (",1,2,30\n1,0,5,0\n2,2,0", "line 3: 2 numbers stand under 3 zones"),
        (",1,2,30\n1,0,5,0\n2,2,0,1\n", 'no row for zone "30"'),
        (",1,2,30\n1,0,5,0\n1,2,0,1\n", 'line 3: zone "1" is there twice'),
        ("0,5,0\n7,0,9\n0,0,0\n", "is no table of trips"),
        ("0,1,2\n1,0,2\n2,1,0\n", "is no table of trips"),
    ],
)
def test_faults_in_demand_are_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_demand(saved(text), IDS, "zone", "zones.csv")


def test_omx_follows_its_lookup_and_names_its_matrices(tmp_path):
    openmatrix = pytest.importorskip("openmatrix")
    path = tmp_path / "od.omx"
    with openmatrix.open_file(str(path), "w") as file:
        file["am"] = np.array(TRIPS)[::-1, ::-1]
        file["pm"] = -np.ones((3, 3))
        file.create_mapping("taz", [30, 2, 1])
        file.create_mapping("district", [1, 1, 2])
    assert read_demand(tmp_path / "od.omx:am", IDS).tolist() == TRIPS
    for name, message in [("", "several matrices: am, pm"), (":pm", '"30" to "30" are -1')]:
        with pytest.raises(InputError, match=message):
            read_demand(tmp_path / f"od.omx{name}", IDS)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="cut off"):
        read_demand(path, IDS)


def test_published_omx_files():
    folder, ids = shared("data/omx"), [str(n) for n in range(1, 25)]
    assert read_demand(folder / "SiouxFalls.omx", ids).sum() == 360_600
    assert read_demand(folder / "no_index.omx:m1", ids[:10]).shape == (10, 10)


def test_zones_under_other_names_and_as_polygons(saved):
    square = '"POLYGON ((-51.2 -30, -51.15 -30, -51.1 -30, -51.1 -30.1, -51.2 -30.1, -51.2 -30))"'
    rows = f"TAZ,WKT,Pop,Employment,Beds\n01,{square},10,,3\n02,POINT (-51.2 -30),0,7,4\n"
    zones = read_zones(saved(rows), NEAR)
    assert zones.ids == ("01", "02")
    np.testing.assert_allclose(zones.lonlat, [[-51.15, -30.05], [-51.2, -30]])
    expected = {"population": [10, 0], "jobs": [0, 7], "beds": [3, 4]}
    np.testing.assert_equal(zones.attributes, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lon,lat\n1,-30,-51.2\n", "swapped"),
        ("id,lon,lat\n1,39.9,116.4\n", 'line 2: lat "116.4" is beyond 90 degrees: .*swapped'),
        ("id,lon,lat\n1,-51.2,-30\n2,-51.2,-30\n3,-30,-51.2\n", "line 4: .*swapped"),
        ("id,lon,lat\n1,7.4,46.9\n", "km from the network: check that both are of the same city"),
        ("id,x,y\n1,478000,6678000\n", 'line 2: x "478000" is not in degrees'),
        ("id,population\n1,5\n", "does not say where its zones are"),
        ("id,lon,lat,jobs\n1,-51.2,-30,-4\n", 'line 2: jobs "-4" must be 0 or more'),
        ("id\n" + "1\n" * (MOST_ZONES + 1), "15,001 zones are more than the limit"),
    ],
    ids=range(8),
)
def test_faults_in_zones_are_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_zones(saved(text), NEAR)


def test_zones_as_geojson(tmp_path):
    square = [[7, 46], [7.02, 46], [7.02, 46.02], [7, 46.02], [7, 46]]
    islet = [[7.1, 46], [7.101, 46], [7.1, 46.001], [7.1, 46]]
    shapes = {"007": ("MultiPolygon", [[islet], [square]]), "NA": ("Point", [7.05, 46.05])}
    features = [
        {"properties": {"TAZ": zone, "Pop": 1.234}, "geometry": {"type": kind, "coordinates": at}}
        for zone, (kind, at) in shapes.items()
    ]
    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps({"features": features}))
    zones = read_zones(path)
    assert zones.ids == ("007", "NA")
    assert zones.lonlat.ravel() == pytest.approx([7.01, 46.01, 7.05, 46.05])
    assert zones.attributes["population"].tolist() == [1.234, 1.234]
    path.write_text('{"features": [{"geometry": null}]}')
    with pytest.raises(InputError, match="each a point or a polygon"):
        read_zones(path)
