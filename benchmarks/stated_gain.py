"""The gain that a result states, against that which the outside `tools/ride.py` finds.

    python benchmarks/stated_gain.py [porto-alegre] [madison] [madison-fitted] [--seconds 30]

It rides the exported design against today's network, as exported and as the agency publishes it.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import SHARED, madison, porto_alegre

import transitopt as to
from transitopt.formats.folder import write_folder

DATA = SHARED / "data/cities"
CITIES = {
    "porto-alegre": (porto_alegre, DATA / "porto_alegre/poa_eptc.zip"),
    "madison": (madison, DATA / "madison/gtfs.zip"),
    "madison-fitted": (
        lambda: madison(counts=DATA / "madison/stop_boardings.csv"),
        DATA / "madison/gtfs.zip",
    ),
}


def ridden(city: Path, before: Path, after: Path) -> float:
    sys.path.append(str(SHARED / "tools"))
    from ride import ride

    old, new = (found["minutes"] for found in ride(city, [before, after]))
    return 100 * (1 - new / old)


def compare(name: str, seconds: float, folder: Path) -> None:
    build, feed = CITIES[name]
    write_folder(city := build(), folder)
    old, new, rows = folder / "old.zip", folder / "new.zip", {}
    for seed in 1, 2, 3:
        result = to.solve(to.problems.Service(city), seed=seed, seconds=seconds, workers=1)
        result.export(new)
        result.export(old, solution="existing")
        perceived = (
            design.metrics["average_travel_time"] for design in (result.best, result.baseline)
        )
        rows[seed] = {
            "perceived": 100 * (1 - next(perceived) / next(perceived)),
            "stated": result.best.metrics["gain_percent"],
            "ridden, exported": ridden(folder, old, new),
            "ridden, agency's": ridden(folder, feed, new),
            "price of coverage": result.best.details.get("coverage_price"),
        }
    print(f"{name}: gain (%) by seed\n{pd.DataFrame(rows).T.round(1).to_string()}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cities", nargs="*", default=list(CITIES))
    parser.add_argument("--seconds", type=float, default=30)
    given = parser.parse_args()
    for name in given.cities:
        with tempfile.TemporaryDirectory() as scratch:
            compare(name, given.seconds, Path(scratch))
