"""How `solve` and `plan` grow with a city: synthetic grids of 500 and 5,000 stops in a feed.

    python benchmarks/plan_size.py [--seconds 120] [--out DIR]

It times the two commands as a user runs them, and `to.plan` alone in a warm process. The targets
are a `plan` at most ten times as long for ten times the stops, and ten minutes and 4 GB for both.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import best_time

import transitopt as to

SPACING_KM = 0.4
KM_PER_DEGREE = 111.195
GRIDS = ((20, 25), (50, 100))


def write_feed(folder: Path, rows: int, columns: int) -> None:
    """A line both ways along each row and every second column, at 20 km/h and uneven headways."""
    rng = np.random.default_rng(1)
    grid = np.arange(rows * columns).reshape(rows, columns)
    north, east = np.divmod(grid.ravel(), columns)
    step = SPACING_KM / KM_PER_DEGREE
    stops = {"stop_id": grid.ravel(), "stop_name": grid.ravel()}
    stops |= {"stop_lat": north * step, "stop_lon": 10 + east * step}
    streets = [*grid, *grid.T[::2]]
    trips, calls = [], []
    for route, street in enumerate(streets):
        headway = int(rng.choice([10, 15, 20, 30]))
        for direction, way in enumerate((street, street[::-1])):
            for start in range(270 + int(rng.integers(headway)), 660, headway):
                trips.append((route, "all", len(trips), direction))
                seconds = 60 * start + 72 * np.arange(len(way))
                times = [f"{s // 3600}:{s // 60 % 60:02d}:{s % 60:02d}" for s in seconds]
                calls += zip(
                    [len(trips) - 1] * len(way), times, times, way, range(len(way)), strict=True
                )
    routes = range(len(streets))
    tables = {
        "agency": pd.DataFrame({"agency_name": ["Synthetic"], "agency_timezone": ["Africa/Lagos"]}),
        "calendar_dates": pd.DataFrame(
            [{"service_id": "all", "date": 20250312, "exception_type": 1}]
        ),
        "stops": pd.DataFrame(stops),
        "routes": pd.DataFrame({"route_id": routes, "route_short_name": routes, "route_type": 3}),
        "trips": pd.DataFrame(trips, columns=["route_id", "service_id", "trip_id", "direction_id"]),
        "stop_times": pd.DataFrame(
            calls, columns=["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"]
        ),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.txt", index=False)


def timed(*arguments: object) -> tuple[float, float]:
    """The seconds and the GB of one command."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "transitopt", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"this failed: {' '.join(command)}")
    return time.perf_counter() - started, usage.ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )


def measure(folder: Path, rows: int, columns: int, seconds: float, more: list[str]) -> dict:
    write_feed(folder / "feed", rows, columns)
    city, result = folder / "city", folder / "result"
    timed("city", "--gtfs", folder / "feed", "--window", "07:00-09:00", *more, "--out", city)
    solve_s, solve_gb = timed("solve", city, "--seconds", seconds, "--out", result)
    plan_s, plan_gb = timed("plan", result, "--out", folder / "plan")
    found = to.Result.load(result, to.load(city))
    return {
        "stops": rows * columns,
        "merged stops": len(found.city.stops),
        "solve (s)": solve_s,
        "plan (s)": plan_s,
        "to.plan (s)": best_time(lambda: to.plan(found, out=folder / "plan"), repeat=1),
        "most GB": max(solve_gb, plan_gb),
        "gain (%)": found.best.metrics["gain_percent"],
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--out", type=Path)
    given, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = given.out or Path(scratch)
        sizes = [
            measure(root / f"{r * c}", r, c, given.seconds * r * c / 5000, flags) for r, c in GRIDS
        ]
    table = pd.DataFrame(sizes)
    print(table.round(2).to_string(index=False))
    print(
        "Large over small:", (table.iloc[1] / table.iloc[0]).filter(like="plan").round(1).to_dict()
    )
