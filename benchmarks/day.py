"""Plans for a whole day, judged from outside by `tools/ride.py`, `tools/drive.py` and a validator.

    python benchmarks/day.py [CHECK]... [--seeds 1 2] [--seconds S] [--out DIR]

The checks are madison, budgets, terre-haute, cairns and speed. Each row is a search with the
default settings and its plan, against the agency's own feed. The last column names the targets that
a row misses.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import gtfs_guru
import pandas as pd
from common import SHARED, best_time, madison, peak_mb, terre_haute

import transitopt as to
from transitopt.cities import build_city
from transitopt.formats.folder import write_folder

sys.path.append(str(SHARED / "tools"))
from drive import drive
from ride import calls, ride

DATA = SHARED / "data"
DAY = {"periods": "06:00,09:00,15:00,19:00,22:00", "window": None}
EVERY_HOUR = [f"{hour:02d}:00" for hour in range(6, 23)]
MOST_MB = 4000
counted_madison = partial(madison, counts=DATA / "cities/madison/stop_boardings.csv")


class Case(NamedTuple):
    build: Callable[[], to.City]
    feed: Path
    seconds: float
    times: list[str]
    """Those at which the plan is ridden."""
    least_gain: float = 0.0


CAIRNS = DATA / "gtfs/cairns_gtfs.zip"
CASES = {
    "madison": Case(
        partial(counted_madison, **DAY),
        DATA / "cities/madison/gtfs.zip",
        240,
        ["07:30", "10:00", "13:00", "17:00", "19:30"],
        6,
    ),
    "terre-haute": Case(
        partial(terre_haute, date="2015-01-07", **DAY),
        DATA / "cities/terre_haute/terre-haute-gtfs.zip",
        30,
        EVERY_HOUR,
    ),
    "cairns": Case(
        lambda: build_city(gtfs=CAIRNS, periods="auto", name="Cairns").city,
        CAIRNS,
        60,
        ["08:00", "10:00", "13:00", "17:00", "20:00"],
    ),
}


def pulsed_share(feed: Path, date: str, hubs: list[str]) -> float | None:
    """The percent of midday departures at the hubs in each one's busiest five minutes in 30."""
    rows = calls(feed, date)
    rows = rows[rows.trip.eq(rows.trip.shift(-1)) & rows.minute.between(600, 840)]
    leaving = [rows.minute[rows.stop_id == hub].to_numpy() for hub in hubs]
    pulsed = [max(((minutes - slot) % 30 < 5).sum() for slot in range(30)) for minutes in leaving]
    return round(100 * sum(pulsed) / sum(map(len, leaving))) if any(pulsed) else None


def judged(case: Case, folder: Path, name: str, seed: int, seconds: float, **keys: float) -> dict:
    """Search, plan, and measure the plan's feed with the outside tools."""
    started = time.perf_counter()
    result = to.solve(to.problems.Service(to.load(folder), **keys), seed=seed, seconds=seconds)
    plan = to.plan(result, out=folder / name)
    taken = time.perf_counter() - started
    result.save(folder / name / "result")
    feeds = [case.feed, folder / name / "gtfs.zip"]
    rides = {at: ride(folder, feeds, at) for at in case.times}
    gains = {at: 100 * (1 - new["minutes"] / old["minutes"]) for at, (old, new) in rides.items()}
    unserved = [new["unserved_share"] - old["unserved_share"] for old, new in rides.values()]
    driven = drive(folder, *feeds)
    hubs = list({pulse["stop"] for some in plan.figures["pulses"].values() for pulse in some})
    pulsed_today, pulsed = (pulsed_share(feed, plan.figures["date"], hubs) for feed in feeds)
    return {
        "search s": round(result.seconds),
        "in all s": round(taken),
        "MB": round(peak_mb()),
        "stated": round(plan.gain_percent, 1),
        "ridden": " ".join(f"{gain:.1f}" for gain in gains.values()),
        "mean": round(statistics.mean(gains.values()), 1),
        "least": round(min(gains.values()), 2),
        "more unserved": round(max(unserved), 2),
        "buses": plan.buses,
        "today": plan.buses_today,
        "hours %": round(100 * driven["hours"][1] / driven["hours"][0], 1),
        "known_pace": driven["known_pace"],
        "stranded": driven["stranded"],
        "pulsed %": pulsed,
        "pulsed today": pulsed_today,
        "errors": len(gtfs_guru.validate(str(feeds[1])).errors()),
    }


def misses(row: dict, least_gain: float, budget_percent: float | None = None) -> Iterator[str]:
    targets = {
        "gain": row["least"] >= least_gain,
        "unserved": row["more unserved"] <= 0,
        "hours": row["hours %"] <= 100,
        "buses": row["buses"] <= row["today"],
        "known_pace": row["known_pace"] >= 0.98,
        "stranded": row["stranded"] == 0,
        "pulse": (row["pulsed %"] or 0) >= (row["pulsed today"] or 0) / 2,
        "memory": row["MB"] <= MOST_MB,
        "errors": row["errors"] == 0,
    }
    if budget_percent:
        targets |= {"hours": abs(row["hours %"] / budget_percent - 1) <= 0.02}
        del targets["gain"], targets["unserved"]
    return (name for name, is_met in targets.items() if not is_met)


def show(title: str, rows: dict[str, dict]) -> None:
    table = pd.DataFrame.from_dict(rows, orient="index").to_string(na_rep="")
    print(f"{title}\n{table}\n", flush=True)


def check_city(name: str, seeds: list[int], seconds: float | None, folder: Path) -> None:
    case = CASES[name]
    write_folder(case.build(), folder)
    rows = {}
    for seed in seeds:
        row = judged(case, folder, f"seed-{seed}", seed, seconds or case.seconds)
        rows[f"seed {seed}"] = row | {"misses": " ".join(misses(row, case.least_gain))}
    show(f"{name}, ridden at {' '.join(case.times)}", rows)


def check_budgets(seeds: list[int], seconds: float | None, folder: Path) -> None:
    """Both the stated gain and the mean of the ridden ones must rise with the budget."""
    case = CASES["madison"]
    write_folder(case.build(), folder)
    rows = {}
    for seed in seeds:
        leaner = None
        for percent in (90, 100, 110):
            name = f"seed-{seed}-{percent}"
            row = judged(case, folder, name, seed, seconds or case.seconds, budget_percent=percent)
            missed = list(misses(row, 0, percent))
            if leaner and any(row[gain] <= leaner[gain] for gain in ("stated", "mean")):
                missed.append("rising")
            rows[f"seed {seed}, {percent}%"] = row | {"misses": " ".join(missed)}
            leaner = row
    show("madison, with budgets in percent of today's", rows)


def check_speed() -> None:
    """Time the score of today's lines with one of them retimed, as a user and a search ask it."""
    builds = {
        "four periods": DAY,
        "one period": DAY | {"periods": "06:00,22:00"},
        "one window": {"window": "06:00-22:00"},
        "the morning peak as a window": {"window": "06:00-09:00"},
    }
    rows = {}
    for name, when in builds.items():
        problem = to.problems.Service(counted_madison(**when))
        first, *others = problem.city.existing
        routes = to.RouteSet([to.Route(first.stops, 30, first.back, first.name), *others])

        def as_searched(problem=problem, routes=routes):
            design = problem.assess(routes)
            return design.metrics["average_travel_time"], design.feasible

        works = {"score s": partial(problem.score, routes), "assess s": as_searched}
        rows[name] = {column: round(best_time(work, repeat=3), 3) for column, work in works.items()}
    for row in rows.values():
        for column, seconds in list(row.items()):
            row[f"four periods / {column[:-2]}"] = round(rows["four periods"][column] / seconds, 1)
    show("madison, on one core (target: four periods take at most 4 times as long as one)", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("checks", nargs="*", default=[*CASES, "budgets", "speed"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for check in given.checks:
            place = (given.out or Path(scratch)) / check
            if check == "speed":
                check_speed()
            elif check == "budgets":
                check_budgets(given.seeds, given.seconds, place)
            else:
                check_city(check, given.seeds, given.seconds, place)
