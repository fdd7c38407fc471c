"""Plans for real cities, checked from outside: by a validator, by their rows, and by a ride.

python benchmarks/plans.py [porto-alegre] [madison-fitted] [terre-haute]
    [--seconds 40] [--out DIR]
"""

import argparse
import tempfile
import time
from pathlib import Path

import gtfs_guru
from common import terre_haute
from feeds import calls_of, table
from stated_gain import CITIES, DATA, ridden

import transitopt as to
from transitopt.formats.folder import write_folder

CITIES = CITIES | {"terre-haute": (terre_haute, DATA / "terre_haute/terre-haute-gtfs.zip")}


def check(name: str, seconds: float, folder: Path) -> None:
    build, todays = CITIES[name]
    write_folder(city := build(), folder / "city")
    result, feed = to.solve(to.problems.Service(city), seconds=seconds), folder / "gtfs.zip"
    started = time.perf_counter()
    plan = to.plan(result, out=folder)
    taken = time.perf_counter() - started
    calls = calls_of(feed, city.timetable["date"]).merge(table(feed, "trips"))
    trips = (
        calls.groupby(["block_id", "trip_id"])
        .minute.agg(["min", "max"])
        .sort_values(["block_id", "min"])
    )
    figures = {
        "validator errors": len(gtfs_guru.validate(str(feed)).errors()),
        "new stop ids": len({*calls.stop_id} - {*table(todays, "stops").stop_id}),
        "clashes": (trips["min"] < trips["max"].groupby("block_id").shift()).sum(),
        "blocks": calls.block_id.nunique(),
        "whole_buses": result.baseline.metrics["whole_buses"],
        "the search's gain": round(result.best.metrics["gain_percent"], 1),
        "ridden": round(ridden(folder / "city", todays, feed), 1),
        "seconds": round(taken),
    }
    own = {key: value for key, value in plan.figures.items() if key != "lines"}
    print(name, figures, own, sep="\n  ", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cities", nargs="*", default=["porto-alegre", "madison-fitted", "terre-haute"]
    )
    parser.add_argument("--seconds", type=float, default=40)
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.cities:
            check(name, given.seconds, (given.out or Path(scratch)) / name)
