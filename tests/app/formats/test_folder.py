import csv
import json
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import transitopt as to
from transitopt.formats.folder import read_folder, write_folder
from transitopt.models.geo import Plane
from transitopt.models.links import Links
from transitopt.models.zones import Zones


def town(zone_count=4, seed=0):
    """A city with every field filled, and ids that readers are apt to spoil."""
    rng = np.random.default_rng(seed)
    lonlat = np.array([-51.2, -30.0]) + rng.random((4, 2)) / 20
    plane = Plane.around(lonlat)
    tail, head = [0, 1, 1, 2, 2, 3, 3], [1, 0, 2, 1, 3, 2, 0]
    links = Links(
        tail,
        head,
        rng.random(7) * 9,
        rng.random(7),
        {"lanes": [1, 2, np.nan, 2, 3, 1, 1], "main_street": rng.random(7)},
        tuple(
            np.array([lonlat[a], lonlat.mean(0), lonlat[b]])
            for a, b in zip(tail, head, strict=True)
        ),
    )
    zones = Zones(
        tuple(f"0{n}" for n in range(zone_count)),
        plane.to_km(np.round(lonlat[0] + rng.random((zone_count, 2)) / 20, 6)),
        rng.random((zone_count, zone_count)),
        {"population": rng.random(zone_count), "healthcare": np.arange(float(zone_count))},
    )
    a, b, c, d = stops = ("007", "NA", "-3", 'x,"y"')
    lines = [
        to.Route((a, b, c)),
        to.Route((a, b, c), 7.5, name="=1+1", level="trunk", hop_minutes=((1, 2), (3, 4.25))),
        to.Route((a, b), back=(b, a), name="São João", vehicles=2.5),
        to.Route((a, b, c), back=(c, d, a), hop_minutes=((1, 2), (0, 4))),
        to.Route((a, b, c, d, a), 12, hop_minutes=((1, 2, 3, 4),)),
        to.Route((d, a), back=()),
        to.Route((a, c), 6, name="1", mode="rail", hop_minutes=((3,), (3,)), fixed=True),
    ]
    return to.City(
        "Tōwn",
        stops,
        links,
        zones.demand_at(plane.to_km(lonlat)),
        lonlat=lonlat,
        terminals=[True, False, True, True],
        roles=("depot", "stop", "stop", "metro"),
        stop_names=("@Praça", "two\nlines", "", "'=quoted"),
        zones=zones,
        existing=to.RouteSet(lines),
        notes=("Demand is modelled.",),
        default_problem="service",
        defaults={"routing": {"routes": 2, "transfer_min": 2.5}},
        timetable={"timezone": "America/Sao_Paulo"},
    )


def plain(value):
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return value


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


@pytest.fixture
def folder(tmp_path):
    write_folder(town(), tmp_path)
    return tmp_path


@settings(max_examples=15)
@given(
    seed=st.integers(0, 1000),
    without=st.sets(st.sampled_from(["zones", "existing", "terminals", "roles", "stop_names"])),
    own_demand=st.booleans(),
)
def test_writing_and_reading_back_loses_nothing(tmp_path_factory, seed, without, own_demand):
    city = replace(town(seed=seed), **dict.fromkeys(without))
    city = replace(city, demand=city.demand + np.eye(4) * own_demand)
    folder = tmp_path_factory.mktemp("city")
    write_folder(city, folder)
    again = read_folder(folder)
    np.testing.assert_equal(plain(again), plain(city))
    assert (folder / "demand.csv").exists() == (own_demand or "zones" in without)


@pytest.mark.parametrize(
    "change",
    [
        {"xy": np.arange(8.0).reshape(4, 2)},
        {"lonlat": None, "links": Links([0, 1, 2], [1, 2, 2], [1, 2, 3]), "existing": None},
        {"lonlat": None, "xy": None, "zones": None, "links": Links([], [], []), "existing": None},
        {"existing": to.RouteSet(), "demand": np.zeros((4, 4))},
    ],
)
def test_unusual_cities_come_back_too(tmp_path, change):
    city = replace(town(), **change)
    write_folder(city, tmp_path)
    np.testing.assert_equal(plain(read_folder(tmp_path)), plain(city))


def test_dense_demand_is_stored_as_a_matrix(tmp_path):
    city = town(zone_count=150)
    write_folder(city, tmp_path)
    assert len((tmp_path / "zone_demand.csv").read_text("utf-8").splitlines()) == 151
    np.testing.assert_equal(plain(read_folder(tmp_path)), plain(city))


def test_no_cell_is_a_formula(folder):
    for path in folder.glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+")) or cell == "-3"]


def test_hand_edits_take_effect(folder):
    (folder / "zone_demand.csv").write_text("from,to,demand\n00,01,70\n")
    edit(folder / "lines.csv", "7.5", "20")
    with (folder / "links.csv").open("a") as file:
        file.write("007,-3,4,1.5,,,\n")
    city = read_folder(folder)
    assert city.demand.sum() == 70
    assert city.existing[1].headway_min == 20
    assert city.links.minutes[city.links.index[0, 2]] == 4
    assert city.links.shapes[-1].tolist() == city.lonlat[[0, 2]].tolist()
    (folder / "demand.csv").write_text("from,to,demand\n007,NA,5\n")
    assert read_folder(folder).demand.sum() == 5


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("instance.json", '"format": 1', '"format": 2', "format 2.*upgrade"),
        ("instance.json", '"notes"', '"note"', 'did you mean "notes"'),
        ("instance.json", '"service",', '"service"', "instance.json, line 8: not valid JSON"),
        ("line_stops.csv", "1,out,2,NA", "1,out,2,N", 'line_stops.csv, line 3: stop "N" is not in'),
        ("line_stops.csv", "1,out,2,NA,\n", "", 'lines.csv, line 2: .* no link from "007" to "-3"'),
        ("line_stops.csv", "2,out,2,NA,1", "2,out,2,NA,", "line 6: minutes is missing"),
        ("lines.csv", "7.5", "0", "lines.csv, line 3: .*headway"),
        ("zones.csv", "01,", "9,", 'zone_demand.csv, line 6: zone "01" is not in zones.csv'),
        ("zones.csv", "lon,lat", "lat,lon", "zones.csv: .*swapped"),
    ],
)
def test_bad_edits_are_named(folder, file, old, new, message):
    edit(folder / file, old, new)
    with pytest.raises(to.InputError, match=message):
        read_folder(folder)


def test_rewriting_leaves_no_stale_table(folder, mandl):
    write_folder(mandl, folder, {"account.md": "Kept all.", "map.png": lambda path: path.touch()})
    names = {"nodes.csv", "links.csv", "demand.csv", "instance.json", "account.md", "map.png"}
    assert {path.name for path in folder.iterdir()} == names
    assert json.loads((folder / "instance.json").read_text())["format"] == 1
    assert read_folder(folder).fingerprint == mandl.fingerprint


def test_a_failed_write_leaves_the_earlier_instance(folder, mandl):
    with pytest.raises(ZeroDivisionError):
        write_folder(mandl, folder, {"map.png": lambda path: 1 / 0})
    np.testing.assert_equal(plain(read_folder(folder)), plain(town()))


def test_someones_own_table_is_not_overwritten(tmp_path):
    (tmp_path / "zones.csv").write_text("mine")
    with pytest.raises(to.InputError, match=r"zones.csv.*another folder"):
        write_folder(town(), tmp_path)
    assert (tmp_path / "zones.csv").read_text() == "mine"
