"""Plans for real cities, judged from outside by `tools/ride.py`, `tools/drive.py` and a validator.

    python benchmarks/plans.py [CITY]... [--seeds 1 2 3] [--seconds S] [--out DIR]

Each row is a search with the default settings and its plan, against the agency's own feed. The row
"frequencies" keeps every line. The last column names the targets that a row misses.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import gtfs_guru
import pandas as pd
from common import SHARED, madison, porto_alegre, terre_haute

import transitopt as to
from transitopt.cities import build_city
from transitopt.formats.folder import write_folder
from transitopt.models.window import clock, window_of

sys.path.append(str(SHARED / "tools"))
from drive import drive
from ride import ride

DATA = SHARED / "data"
MIDDAY = "10:00-14:00"


class Case(NamedTuple):
    build: Callable[[], to.City]
    feed: Path
    seconds: float
    least_gain: float = 0.0


def from_its_feed(name: str, seconds: float) -> Case:
    feed = DATA / "gtfs" / name
    return Case(lambda: build_city(gtfs=feed, name=feed.stem).city, feed, seconds)


CASES = {
    "porto-alegre": Case(porto_alegre, DATA / "cities/porto_alegre/poa_eptc.zip", 120, 10),
    "madison": Case(
        partial(madison, counts=DATA / "cities/madison/stop_boardings.csv", window=MIDDAY),
        DATA / "cities/madison/gtfs.zip",
        90,
        10,
    ),
    "terre-haute": Case(
        partial(terre_haute, date="2015-01-07", window=MIDDAY),
        DATA / "cities/terre_haute/terre-haute-gtfs.zip",
        20,
    ),
    "cairns": from_its_feed("cairns_gtfs.zip", 20),
    "samtrans": from_its_feed("samtrans-2017-11-28.zip", 60),
}


def judged(case: Case, folder: Path, name: str, seed: int, seconds: float, **keys: bool) -> dict:
    """Search, plan, and measure the plan's feed with the outside tools."""
    city = to.load(folder)
    started = time.perf_counter()
    result = to.solve(to.problems.Service(city, **keys), seed=seed, seconds=seconds)
    plan = to.plan(result, out=folder / name)
    taken = time.perf_counter() - started
    result.save(folder / name / "result", pictures=False)
    feed = folder / name / "gtfs.zip"
    today, after = ride(folder, [case.feed, feed], at=clock(window_of(city).middle))
    driven = drive(folder, case.feed, feed)
    reversals_today, reversals = driven["reversals"]
    return {
        "seconds": round(taken),
        "stated": round(result.best.metrics["gain_percent"], 1),
        "ridden": round(100 * (1 - after["minutes"] / today["minutes"]), 1),
        "unserved": round(after["unserved_share"], 2),
        "unserved today": round(today["unserved_share"], 2),
        "buses": plan.buses,
        "buses today": plan.buses_today,
        "hours": driven["hours"][1],
        "hours today": driven["hours"][0],
        "known_pace": driven["known_pace"],
        "new_pace": driven["new_pace"],
        "stranded": driven["stranded"],
        "more reversals": None
        if reversals_today is None
        else round(reversals - reversals_today, 1),
        "errors": len(gtfs_guru.validate(str(feed)).errors()),
    }


def misses(row: dict, least_gain: float) -> Iterator[str]:
    targets = {
        "stated": abs(row["stated"] - row["ridden"]) <= 2,
        "gain": row["ridden"] >= least_gain,
        "unserved": row["unserved"] <= row["unserved today"],
        "hours": row["hours"] <= row["hours today"],
        "known_pace": row["known_pace"] >= 0.98,
        "new_pace": (row["new_pace"] or 1) >= 0.95,
        "stranded": row["stranded"] == 0,
        "reversals": (row["more reversals"] or 0) <= 0.5,
        "errors": row["errors"] == 0,
    }
    return (name for name, is_met in targets.items() if not is_met)


def check(name: str, seeds: list[int], seconds: float | None, folder: Path) -> None:
    case = CASES[name]
    seconds = seconds or case.seconds
    write_folder(case.build(), folder)
    alone = judged(case, folder, "frequencies", 1, seconds / 4, frequencies_only=True)
    rows = {"frequencies": alone | {"misses": " ".join(misses(alone, 0))}}
    for seed in seeds:
        row = judged(case, folder, f"seed-{seed}", seed, seconds)
        least_gain = max(case.least_gain, alone["ridden"])
        rows[f"seed {seed}"] = row | {"misses": " ".join(misses(row, least_gain))}
    table = pd.DataFrame.from_dict(rows, orient="index").to_string(na_rep="")
    print(f"{name}, searches of {seconds:g} s\n{table}\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("cities", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for city_name in given.cities:
            check(city_name, given.seeds, given.seconds, (given.out or Path(scratch)) / city_name)
