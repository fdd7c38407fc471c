"""Time and peak memory of `transitopt city`, on real cities and on ten copies of two of them.

The large cities are synthetic. One has copies of Porto Alegre's roads, feed and zones, side by side
and joined by a motorway. The other has copies of Madison's feed, wards and counts, joined by an
express bus. Each build runs in its own process, after one that fills Numba's cache.

    python benchmarks/city_size.py [--copies 10] [--counts]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import osmium
import pandas as pd
from common import SHARED
from osmium.osm.mutable import Node, Way

POA, TERRE_HAUTE = (SHARED / "data/cities" / name for name in ("porto_alegre", "terre_haute"))
MADISON = SHARED / "data/cities/madison"
APART_DEGREES = 0.3
APART_IDS = 10**10
CENTRE = (-51.2, -30.04)
IDS = ["id", "Ward", "stop_id", "stop_code", "route_id", "trip_id", "shape_id", "block_id"]
MADISON_OPTIONS = ("--column=id=Ward", "--column=population=total")
MADISON_OPTIONS += ("--date=2014-10-15", "--window=06:00-20:00")


def copy_roads(target: Path, copies: int) -> Path:
    source = POA / "poa_osm.pbf"
    nodes = {n.id: (n.lon, n.lat) for n in osmium.FileProcessor(source, osmium.osm.NODE)}
    ways = [
        (way.id, [node.ref for node in way.nodes], dict(way.tags))
        for way in osmium.FileProcessor(source, osmium.osm.WAY)
    ]
    main = (node for _, refs, tags in ways if tags.get("highway") == "primary" for node in refs)
    gate = min(main, key=lambda n: abs(complex(*nodes[n]) - complex(*CENTRE)))
    with osmium.SimpleWriter(target) as writer:
        for copy in range(copies):
            for id_, (lon, lat) in nodes.items():
                spot = lon + copy * APART_DEGREES, lat
                writer.add_node(Node(id=id_ + copy * APART_IDS, location=spot))
        for shift in range(0, copies * APART_IDS, APART_IDS):
            for id_, refs, tags in ways:
                writer.add_way(Way(id=id_ + shift, nodes=[r + shift for r in refs], tags=tags))
        gates = [gate + copy * APART_IDS for copy in range(copies)]
        tags = {"highway": "motorway", "oneway": "no"}
        writer.add_way(Way(id=copies * APART_IDS, nodes=gates, tags=tags))
    return target


def copied(table: pd.DataFrame, copies: int, more_ids: tuple[str, ...] = ()) -> str:
    ids = table.columns.intersection([*IDS, *more_ids])
    lons = table.columns.intersection(["lon", "stop_lon", "shape_pt_lon"])
    parts = (
        table.assign(
            **{column: table[column] + f"_{copy}" for column in ids},
            **{column: table[column].astype(float) + copy * APART_DEGREES for column in lons},
        )
        for copy in range(copies if len(ids) else 1)
    )
    return pd.concat(parts).to_csv(index=False)


def large_city(folder: Path, copies: int) -> dict[str, Path]:
    feed, zones = folder / "feed.zip", folder / "zones.csv"
    with zipfile.ZipFile(POA / "poa_eptc.zip") as given, zipfile.ZipFile(feed, "w") as packed:
        for name in given.namelist():
            packed.writestr(name, copied(pd.read_csv(given.open(name), dtype=str), copies))
    zones.write_text(copied(pd.read_csv(POA / "poa_hexgrid.csv", dtype=str), copies))
    return {"osm": copy_roads(folder / "roads.osm.pbf", copies), "gtfs": feed, "zones": zones}


def express(copies: int) -> dict[str, pd.DataFrame]:
    """A bus every 15 minutes each way through each copy's busiest stop, 30 minutes apart."""
    busiest = pd.read_csv(MADISON / "stop_boardings.csv", index_col=0).boardings.idxmax()
    stops = [f"{busiest}_{copy}" for copy in range(copies)]
    trips = []
    calls = []
    for start in range(300, 1260, 15):
        for direction, way in enumerate((stops, stops[::-1])):
            trip = {"trip_id": f"express_{start}_{direction}"}
            trips.append(trip | {"route_id": "express", "service_id": "express"})
            for call, stop in enumerate(way):
                clock = "{:02d}:{:02d}:00".format(*divmod(start + 30 * call, 60))
                times = {"arrival_time": clock, "departure_time": clock}
                calls.append(trip | times | {"stop_id": stop, "stop_sequence": call})
    rows = {
        "routes.txt": [{"route_id": "express", "route_type": 3}],
        "calendar_dates.txt": [{"service_id": "express", "date": 20141015, "exception_type": 1}],
        "trips.txt": trips,
        "stop_times.txt": calls,
    }
    return {name: pd.DataFrame(some) for name, some in rows.items()}


def large_madison(folder: Path, copies: int) -> dict[str, Path]:
    files = {"gtfs": folder / "madison.zip"}
    added = express(copies)
    with (
        zipfile.ZipFile(MADISON / "gtfs.zip") as given,
        zipfile.ZipFile(files["gtfs"], "w") as packed,
    ):
        for name in {*added, "agency.txt", "calendar.txt", "stops.txt", "shapes.txt"}:
            table = pd.read_csv(given.open(name), dtype=str)
            more = added.get(name, pd.DataFrame()).reindex(columns=table.columns)
            text = copied(table, copies, ("route_short_name",))
            packed.writestr(name, text + more.to_csv(index=False, header=False))
    for option, name in ("zones", "wards.csv"), ("counts", "stop_boardings.csv"):
        files[option] = folder / name
        files[option].write_text(copied(pd.read_csv(MADISON / name, dtype=str), copies))
    return files


def with_counts(folder: Path, copies: int) -> dict[str, dict[str, float]]:
    names = {"gtfs": "gtfs.zip", "zones": "wards.csv", "counts": "stop_boardings.csv"}
    usual = {option: MADISON / name for option, name in names.items()}
    build(usual, folder / "warm", MADISON_OPTIONS)
    return {
        "Madison": build(usual, folder / "usual", MADISON_OPTIONS),
        f"{copies} Madisons": build(
            large_madison(folder, copies), folder / "large", MADISON_OPTIONS
        ),
    }


def with_roads(folder: Path, copies: int) -> dict[str, dict[str, float]]:
    small = {"osm": TERRE_HAUTE / "osm.pbf", "gtfs": TERRE_HAUTE / "terre-haute-gtfs.zip"}
    usual = {"osm": "poa_osm.pbf", "gtfs": "poa_eptc.zip", "zones": "poa_hexgrid.csv"}
    build(small, folder / "warm")
    return {
        "Terre Haute": build(small, folder / "small"),
        "Porto Alegre": build({k: POA / name for k, name in usual.items()}, folder / "usual"),
        f"{copies} Porto Alegres": build(large_city(folder, copies), folder / "large"),
    }


def build(files: dict[str, Path], out: Path, more: tuple[str, ...] = ()) -> dict[str, float]:
    options = [*(f"--{key}={path}" for key, path in (files | {"out": out}).items()), *more]
    started = time.perf_counter()
    command = [sys.executable, "-m", "transitopt", "city", *options]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status:
        sys.exit(f"{out.name} was not built")
    return {
        "stops": len(pd.read_csv(out / "nodes.csv")),
        "zones": len(pd.read_csv(out / "zones.csv")),
        "seconds": seconds,
        "peak GB": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9,
        "folder MB": sum(path.stat().st_size for path in out.iterdir()) / 1e6,
        "median error %": pd.read_csv(out / "calibration.csv").error_percent.abs().median(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, default=10)
    parser.add_argument("--counts", action="store_true", help="Build Madison, with its counts.")
    arguments = parser.parse_args()
    cities = with_counts if arguments.counts else with_roads
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.DataFrame(cities(Path(scratch), arguments.copies)).T
    print(table.round(2).to_string())
    print(f"The copies take {table.seconds.iloc[-1] / table.seconds.iloc[-2]:.1f} times as long.")


if __name__ == "__main__":
    main()
