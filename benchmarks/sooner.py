"""The search of `service` against another release's with ten times as long, and at three sizes.

    python benchmarks/sooner.py against PYTHON [--seconds 40]
    python benchmarks/sooner.py sizes [--seconds 120]

PYTHON is the interpreter of the other release. That release builds the instance, and this one
scores both designs. The other did not protect coverage, so neither does.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import SHARED

import transitopt as to

POA = SHARED / "data/cities/porto_alegre"
FILES = [f"--osm={POA}/poa_osm.pbf", f"--gtfs={POA}/poa_eptc.zip", f"--zones={POA}/poa_hexgrid.csv"]
TIME = "average_travel_time"


def run(python: str, *arguments: object) -> tuple[float, float]:
    """The command's seconds, and its peak memory in GB."""
    env = {k: v for k, v in os.environ.items() if k != "PYTHONPATH" or python == sys.executable}
    command, started = [python, "-m", "transitopt", *map(str, arguments)], time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(command)}")
    return time.perf_counter() - started, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    ) / 1e9


def against(python: str, seconds: float, folder: Path) -> None:
    run(python, "city", *FILES, "--out", folder / "poa")
    solving = "solve", folder / "poa", "--seconds", 10 * seconds, "--out", folder / "other"
    whole, _ = run(python, *solving)
    problem = to.problems.Service(to.load(folder / "poa"), protect_coverage=False)
    theirs = problem.assess(to.Result.load(folder / "other").best.routes).metrics[TIME]
    print(
        f"The other release in {10 * seconds:g} s ({whole:.0f} s in all): {theirs:.2f} minutes",
        flush=True,
    )
    for seed in 1, 2, 3:
        started = time.perf_counter()
        ours = to.solve(problem, seconds=seconds, seed=seed).best.metrics[TIME]
        spent = f"{seconds:g} s ({time.perf_counter() - started:.0f} s in all), seed {seed}"
        print(f"This one in {spent}: {ours:.2f} ({ours / theirs - 1:+.2%})", flush=True)


def sizes(seconds: float, folder: Path) -> None:
    for merge_m in 0, 100, None:
        merging = [] if merge_m is None else ["--merge-m", merge_m]
        run(sys.executable, "city", *FILES, *merging, "--out", folder / "poa")
        solving = "solve", folder / "poa", "--seconds", seconds, "--out", folder / "out"
        whole, gigabytes = run(sys.executable, *solving)
        result, stops = to.Result.load(folder / "out"), len(to.load(folder / "poa").stops)
        gain = f"{result.evaluations} evaluations, gain {result.best.metrics['gain_percent']:.1f}%"
        print(f"{stops:,} stops: {whole:.0f} s in all, {gigabytes:.2f} GB, {gain}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["against", "sizes"])
    parser.add_argument("python", nargs="?")
    parser.add_argument("--seconds", type=float)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if given.what == "sizes":
            sizes(given.seconds or 120, Path(scratch))
        else:
            against(given.python, given.seconds or 40, Path(scratch))
