"""Time and peak memory of `transitopt city`, on two real cities and on ten Porto Alegres.

The large city is synthetic: copies of Porto Alegre's roads, feed and zones, side by side and
joined by a motorway. Each build runs in its own process, after one that fills Numba's cache.

    python benchmarks/city_size.py [--copies 10]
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
APART_DEGREES = 0.3
APART_IDS = 10**10
CENTRE = (-51.2, -30.04)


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


def copied(table: pd.DataFrame, copies: int) -> str:
    ids = table.columns.intersection(["id", "stop_id", "route_id", "trip_id", "shape_id"])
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


def build(files: dict[str, Path], out: Path) -> dict[str, float]:
    options = [f"--{key}={path}" for key, path in (files | {"out": out}).items()]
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
    copies = parser.parse_args().copies
    small = {"osm": TERRE_HAUTE / "osm.pbf", "gtfs": TERRE_HAUTE / "terre-haute-gtfs.zip"}
    usual = {"osm": "poa_osm.pbf", "gtfs": "poa_eptc.zip", "zones": "poa_hexgrid.csv"}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        build(small, folder / "warm")
        rows = {
            "Terre Haute": build(small, folder / "small"),
            "Porto Alegre": build({k: POA / name for k, name in usual.items()}, folder / "usual"),
        }
        rows[f"{copies} Porto Alegres"] = build(large_city(folder, copies), folder / "large")
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
