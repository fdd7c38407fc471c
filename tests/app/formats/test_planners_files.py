"""Zones and trips as a GIS, a census or a survey gives them."""

import gzip
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import openmatrix
import openpyxl
import pyogrio.raw
import pytest
import shapely

import transitopt as to
from transitopt import InputError
from transitopt.formats.demand_places import Places
from transitopt.formats.demand_tables import Asked, read_demand, read_trips
from transitopt.formats.gtfs.clock import Window
from transitopt.formats.zone_tables import read_zones

UTM = np.array([(500_000, 5_538_630.7), (500_000, 5_539_742.6)])
"""In zone 32N: 9 degrees east, and 50 and 50.01 north."""
DEGREES = pytest.approx(np.array([(9, 50), (9, 50.01)]), abs=2e-5)
SQUARES = shapely.box(*(UTM - 200).T, *(UTM + 200).T)
IDS = ("01001", "01002")


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


def write_layer(path, crs="EPSG:32632", **options):
    columns = [np.array(IDS, object), np.array([700, -666666666])]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(SQUARES),
        columns,
        ["GEOID20", "pop"],
        geometry_type="Polygon",
        crs=crs,
        **options,
    )
    return path


@pytest.mark.parametrize("name", ["z.gpkg", "z.shp", "z.geojson", "z.fgb", "z.zip"])
def test_zones_in_metres_land_in_their_places(tmp_path, name, caplog):
    if name == "z.zip":
        (tmp_path / "a/b").mkdir(parents=True)
        write_layer(tmp_path / "a/b/wards.shp")
        shutil.make_archive(tmp_path / "z", "zip", tmp_path / "a")
    else:
        write_layer(tmp_path / name)
    zones = read_zones(tmp_path / name)
    order = np.argsort(zones.ids)
    assert tuple(sorted(zones.ids)) == IDS and zones.lonlat[order] == DEGREES
    assert zones.attributes["population"][order].tolist() == [700, 0]
    assert "population is blank for 1" in caplog.text


def test_what_a_gis_file_leaves_open_is_asked_for(tmp_path, monkeypatch):
    write_layer(tmp_path / "z.shp").with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="--crs"):
        read_zones(tmp_path / "z.shp")
    assert read_zones(tmp_path / "z.shp", crs="EPSG:32632").lonlat == DEGREES
    for layer in "wards", "blocks":
        write_layer(tmp_path / "z.gpkg", layer=layer)
    with pytest.raises(InputError, match=r"several layers.*z\.gpkg:"):
        read_zones(tmp_path / "z.gpkg")
    assert read_zones(tmp_path / "z.gpkg:blocks").ids == IDS
    (tmp_path / "z.shx").unlink()
    with pytest.raises(InputError, match=r"\.shx"):
        read_zones(tmp_path / "z.shp")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"transitopt\[gis\]"):
        read_zones(tmp_path / "z.gpkg:blocks")


def write_points(path, fields, **options):
    """A layer of as many points as the fields have values."""
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = [np.array(v, object if isinstance(v[0], str) else None) for v in fields.values()]
    points = shapely.to_wkb(shapely.points(9, 50 + np.arange(len(columns[0])) / 100))
    pyogrio.raw.write(
        path, points, columns, list(fields), geometry_type="Point", crs="EPSG:4326", **options
    )
    return path


def keyed(tmp_path, fields):
    """A GeoPackage whose first field is its key."""
    return write_points(tmp_path / "z.gpkg", fields, layer_options={"FID": next(iter(fields))})


@pytest.mark.parametrize(
    ("fields", "ids"),
    [
        ({"id": [2, 5], "name": ["a", "b"]}, ("2", "5")),
        ({"TAZ": [1, 2], "name": ["a", "b"]}, ("1", "2")),
        ({"fid": [2, 5], "pop": [7, 8]}, ("2", "5")),
        ({"fid": [2, 5], "taz": [5, 2]}, ("5", "2")),
        ({"id": [1, 2], "taz": [2, 1]}, ("2", "1")),
    ],
)
def test_a_geopackages_key_or_a_field_holds_the_ids(tmp_path, fields, ids):
    zones = read_zones(keyed(tmp_path, fields), ids_matter=True)
    assert zones.ids == ids and zones.attributes.keys() <= {"population"}


@pytest.mark.parametrize(("key", "field"), [("fid", "ward"), ("id", "taz")])
def test_a_key_and_a_field_that_could_each_be_the_ids(tmp_path, key, field):
    path = keyed(tmp_path, {key: [2, 5], field: [5, 2]})
    with pytest.raises(InputError, match=f"{key}, {field}; say which with --column id="):
        read_zones(path, ids_matter=True)
    assert read_zones(path, named={"id": key}, ids_matter=True).ids == ("2", "5")
    assert read_zones(path, named={"id": field}, ids_matter=True).ids == ("5", "2")


def test_each_layer_in_a_zip_opens_by_the_name_that_the_refusal_gives(tmp_path):
    layers = {
        "2010/wards": ("2010/wards.shp", None),
        "2020/wards": ("2020/wards.shp", None),
        "city.gpkg:wards": ("city.gpkg", "wards"),
        "wfs:blocks": ("city.gpkg", "wfs:blocks"),
    }
    for name, (file, layer) in layers.items():
        write_points(tmp_path / "gis" / file, {"id": [name]}, layer=layer)
    packed = shutil.make_archive(tmp_path / "z", "zip", tmp_path / "gis")
    with pytest.raises(InputError, match="several layers") as refusal:
        read_zones(Path(packed))
    assert set(re.search("layers: (.*); name", str(refusal.value))[1].split(", ")) == set(layers)
    for name in layers:
        assert read_zones(Path(f"{packed}:{name}")).ids == (name,)
    with pytest.raises(InputError, match="several layers"):
        read_zones(Path(f"{packed}:wards"))


@pytest.mark.parametrize("name", ["new!", "a;b", "old.zip {1} #%20"])
def test_a_path_is_no_uri(tmp_path, name):
    folder = tmp_path / name
    folder.mkdir()
    write_layer(tmp_path / "plain.shp")
    for file in list(tmp_path.glob("plain.*")):
        file.rename(folder / f"{name}{file.suffix}")
    assert read_zones(folder / f"{name}.shp").lonlat == DEGREES
    packed = Path(shutil.make_archive(tmp_path / "z", "zip", folder))
    assert read_zones(packed.rename(folder / f"{name}.zip")).ids == IDS


RUSSIAN = "Центральный район", "Северное Бутово", "Нижние Котлы", "Старая площадь", "Речной вокзал"


@pytest.mark.parametrize(
    ("ids", "encoding", "language", "warns"),
    [
        (("Süd", "Łódź"), "UTF-8", 0, False),
        (("Süd", "Łódź"), "UTF-8", 0x57, False),
        (("Café", "Cœur"), "CP1252", 0, True),
        (("Café", "Köln"), "CP1252", 0x57, False),
        (("Łódź", "Śródmieście"), "CP1250", 0, True),
        (RUSSIAN, "CP1251", 0x57, True),
        (("Юг",), "CP866", 0x65, False),
    ],
)
def test_a_shapefile_without_its_cpg(tmp_path, caplog, ids, encoding, language, warns):
    path = write_points(tmp_path / "z.shp", {"id": ids}, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    with path.with_suffix(".dbf").open("r+b") as table:
        table.seek(29)
        table.write(bytes([language]))
    assert read_zones(path).ids == ids and (".cpg" in caplog.text) == warns


def test_a_shapefile_with_a_wrong_cpg(tmp_path):
    path = write_points(tmp_path / "z.shp", {"id": ["Süd"]}, encoding="CP1252")
    path.with_suffix(".cpg").write_text("UTF-8")
    with pytest.raises(InputError, match=r"not in the encoding.*\.cpg"):
        read_zones(path)


def test_numbers_in_a_layer_or_worksheet_are_as_they_stand(tmp_path):
    layer = write_points(tmp_path / "z.gpkg", {"id": [1.234, 2.0], "pop": [1.125, np.nan]})
    book = openpyxl.Workbook()
    for row in ("id", "lon", "lat", "pop"), (1.234, 9, 50, 1.125, None, "a note"), (2, 9, 50.01):
        book.active.append(row)
    book.save(tmp_path / "z.xlsx")
    for zones in read_zones(layer), read_zones(tmp_path / "z.xlsx"):
        assert zones.ids == ("1.234", "2") and zones.attributes["population"].tolist() == [1.125, 0]


def test_tables_in_metres(saved):
    islets = shapely.box(*(UTM + 900).T, *(UTM + 910).T)
    shapes = [shapely.MultiPolygon(parts).wkt for parts in zip(islets, SQUARES, strict=True)]
    wkt = "id,wkt\n" + "".join(f'{n},"SRID=32632;{shape}"\n' for n, shape in enumerate(shapes))
    assert read_zones(saved(wkt + "homeless,\n")).lonlat == DEGREES
    points = saved("id,easting,northing\n" + "".join(f"{y:.0f},{x},{y}\n" for x, y in UTM))
    assert read_zones(points, crs="EPSG:32632").lonlat == DEGREES
    with pytest.raises(InputError, match="--crs"):
        read_zones(points)


def test_geojson_ids_and_features_without_a_place(saved, caplog):
    def zones(ids, **properties):
        shapes = [{"type": "Point", "coordinates": [9, lat]} for lat in (50, 50.01)] + [None]
        features = [
            {"id": id_, "properties": {k: v[n] for k, v in properties.items()}, "geometry": shape}
            for n, (id_, shape) in enumerate(zip(ids, shapes, strict=True))
        ]
        return read_zones(saved(json.dumps({"features": features}), "z.geojson"), ids_matter=True)

    assert zones("abc").ids == ("a", "b") and "1 zone without a geometry" in caplog.text
    assert zones("abc", taz="xyz").ids == ("x", "y")
    with pytest.raises(InputError, match=r"TAZ10.*--column id="):
        zones(range(3), TAZ10=[2, 1, 3])


def test_named_columns_go_before_guessed_ones(saved):
    path = saved("id,Ward,lon,lat,total,population\n1,b,9,50,70,(X)\n2,a,9,50.01,N,5\n")
    zones = read_zones(path, named={"id": "ward", "population": "total", "jobs": "total"})
    assert zones.ids == ("b", "a")
    assert zones.attributes["population"].tolist() == zones.attributes["jobs"].tolist() == [70, 0]
    with pytest.raises(InputError, match='did you mean "total"'):
        read_zones(path, named={"jobs": "totl"})


@pytest.mark.parametrize(
    ("pair", "words"),
    [("total", "ROLE=NAME"), ("people=total", "population"), ("from=home", "--demand")],
)
def test_a_mistaken_column_option(cli, tmp_path, saved, pair, words):
    files = "--osm", saved("<osm/>", "a.osm"), "--zones", saved("id,lon,lat\n1,9,50\n")
    cli("city", *files, "--column", pair, "--out", tmp_path / "town").refused(words)


def trips_in(path, window=None, **named):
    asked = Asked(named, window and Window.of(window))
    return read_trips(path, Places(IDS, "zone", "zones.csv", open=True), asked)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,trips\n1001,1002,30\n1002,1001,10\n1001,7,40\n7,8,20\n",
        ",7,1001,1002,8,9,10\n7,0,0,0,20,0,0\n1001,40,0,30,0,0,0\n1002,0,10,0,0,0,0\n",
    ],
    ids=["long", "matrix"],
)
def test_a_packed_regional_table_whose_ids_lost_their_zeros(saved, text):
    found = trips_in(saved(gzip.compress(text.encode()), "od.csv.gz"))
    assert (found.trips.tolist(), found.beyond) == ([[0, 30], [10, 0]], 60)
    with pytest.raises(InputError, match="cut off"):
        trips_in(saved(gzip.compress(text.encode())[:-9], "od.csv.gz"))


@pytest.mark.parametrize(
    ("rows", "words"),
    [("7,8,1\n", "--column id="), ("01001,1.002E+3,1\n", "rounded"), ("01001,Total,1\n", "Total")],
)
def test_ids_that_are_slips_are_not_taken_for_other_towns(saved, rows, words):
    with pytest.raises(InputError, match=words):
        trips_in(saved(f"from,to,trips\n{rows}"))


@pytest.mark.parametrize(
    ("slots", "per_hour"),
    [
        (("6", "7", "8", "9"), (20 + 40 / 2) / 1.5),
        (("6 AM", "7 AM", "8 AM", "8 PM"), (20 + 40 / 2) / 1.5),
        (("07:45", "08:00", "08:15", "08:30"), (10 + 20 + 40) / 1.5),
        (("5-6", "6:00-10:00", "10-15", "22-5"), 20 / 4),
    ],
)
def test_trips_by_the_hour_are_the_mean_of_the_window(saved, slots, per_hour):
    rows = "".join(f"01001,01002,{slot},{10 * 2**n}\n" for n, slot in enumerate(slots))
    path = saved(f"home,to,Stunde,trips\n{rows}")
    named = {"from": "home", "hour": "Stunde"}
    assert trips_in(path, "07:00-08:30", **named).trips[0, 1] == pytest.approx(per_hour)
    with pytest.raises(InputError, match=r'"Stunde".*--window'):
        trips_in(path, **named)


def test_trips_of_several_periods_are_not_added_up(saved):
    with pytest.raises(InputError, match='column "Period"'):
        trips_in(saved("from,to,Period,trips\n01001,01002,AM,5\n01001,01002,PM,9\n"))


@pytest.mark.parametrize("corner", ["", "zone"])
def test_a_matrix_with_a_margin(saved, corner):
    path = saved(f",,{corner},01001,01002\n,,01001,0,30\n,,01002,10,0\n")
    assert read_demand(path, IDS).tolist() == [[0, 30], [10, 0]]


def test_omx_cells_without_data(tmp_path, caplog):
    with openmatrix.open_file(str(tmp_path / "od.omx"), "w") as file:
        file.create_matrix("said", obj=np.array([[-1.0, 4], [-1, 0]]), attrs={"NA": -1})
        file.create_matrix("unsaid", obj=np.array([[99999.0, 4], [99999, 0]]))
    assert read_demand(tmp_path / "od.omx:said", ("1", "2")).tolist() == [[0, 4], [0, 0]]
    assert "in 2 cells" in caplog.text
    with pytest.raises(InputError, match="99999"):
        read_demand(tmp_path / "od.omx:unsaid", ("1", "2"))


@pytest.mark.parametrize(
    "rows",
    [
        [(None, *IDS), (IDS[0], 0, "=6*2"), (IDS[1], 1, 0)],
        [("from", "to", "trips"), (*IDS, "=6*2")],
    ],
)
def test_a_formula_without_a_value_is_no_zero(tmp_path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "od.xlsx")
    with pytest.raises(InputError, match=r"line 2.*never calculated"):
        read_demand(tmp_path / "od.xlsx", IDS)


@pytest.fixture
def folder(saved, tmp_path):
    saved("id\nA\nB\nC\n", "nodes.csv")
    saved("from,to,minutes\nA,B,1\nB,C,1\nA,C,1\n", "links.csv")
    saved("from,to,trips\nA,C,1\n", "demand.csv")
    saved("route_id,stop_id,seq\n1,A,1\n1,C,3\n1,B,2\n", "line_stops.csv")
    return tmp_path


@pytest.mark.parametrize("column", ["Headway\n1,12", "headway_secs\n1,720", "trips_per_hour\n1,5"])
def test_todays_lines_under_usual_headers(folder, saved, column):
    saved(f"line,{column}\n", "lines.csv")
    assert to.load(folder).existing[0] == to.Route(("A", "B", "C"), 12)


def test_lines_that_cannot_be_told_are_not_passed_over(folder, saved, caplog):
    saved("line,headway\n1,720\n", "lines.csv")
    with pytest.raises(InputError, match="minutes or seconds"):
        to.load(folder)
    saved("line,Frequency\n1,12\n", "lines.csv")
    assert to.load(folder).existing[0].headway_min is None and '"Frequency"' in caplog.text
    (folder / "line_stops.csv").unlink()
    assert to.load(folder).existing is None and "no line_stops.csv" in caplog.text


@pytest.mark.parametrize("time", [0.05, 3, 180])
def test_tntp_times_in_an_unstated_unit(saved, time, caplog):
    head = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 2\n~ length (km)\n"
    path = saved(f"{head}1 2 900 2 {time}\n2 1 900 2 {time}\n", "a_net.tntp")
    saved("<TOTAL OD FLOW> 1,500.0\nOrigin 1\n2 : 1,500.0;\n", "a_trips.tntp")
    city = to.load(path)
    assert city.links.minutes == pytest.approx([3, 3]) and city.demand.sum() == 1500
    assert len(caplog.records) == (time != 3)
