"""Redesign a city for today's fleet, and check that the gain is no artefact.

    python benchmarks/service.py FOLDER [SECONDS]

FOLDER is one that `transitopt city` wrote. The main run takes SECONDS (120). Four side runs take
a sixth of that each. It prints the tables of docs/service.md, and fails if a target is missed.
"""

import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import transitopt as to
from transitopt.problems.service import Service

LEAST_GAIN_PERCENT, MOST_GB = 10, 4
TIME = "average_travel_time"
COLUMNS = ("gain_percent", TIME, "fleet", "whole_buses", "lines", "unserved_share", "worse_share")


def solve_as_a_user(folder: Path, seconds: float) -> tuple[to.Result, float]:
    """The command line's result, and its peak memory in GB."""
    with tempfile.TemporaryDirectory() as out:
        command = ["-m", "transitopt", "solve", folder, "--seconds", str(seconds), "--out", out]
        subprocess.run([sys.executable, *command], check=True, capture_output=True)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        return to.Result.load(out), peak / (2**30 if sys.platform == "darwin" else 2**20)


def gain(new: float, old: float) -> float:
    return 100 * (1 - new / old)


def show(label: str, design: to.Design, today: to.Design) -> None:
    cells = [f"{round(design.metrics[name], 2):g}" for name in COLUMNS]
    saved = gain(design.metrics[TIME], today.metrics[TIME])
    print(f"| {label} | {saved:.1f} | {' | '.join(cells)} |")


def show_side_runs(city: to.City, folder: Path, seconds: float) -> None:
    account = pd.read_csv(folder / "account.csv", dtype=str)
    cut = set(account.iloc[:, 1][account.iloc[:, 2] == "cut"])
    frozen = tuple(route.name for route in city.existing if {route.name, route.number} & cut)
    for label, given in (
        ("frequencies only", {"frequencies_only": True}),
        (f"the {len(frozen)} lines that leave the area frozen", {"freeze": frozen}),
    ):
        result = to.solve(Service(city, objectives=[TIME], **given), seconds=seconds)
        if "frequencies_only" in given:
            show("today, by the agency's running times", result.baseline, result.baseline)
        show(label, result.best, result.baseline)
    problem = Service(city, exact_seconds=seconds)
    for backend in ("highs", "ortools"):
        step = problem.exact_step(backend)
        if step.network is None:
            print(step)
        else:
            label = f"exact step alone, {backend}, gap {step.gap_percent:.2f}%"
            show(label, problem.score(problem.decode(step.network)), problem.baseline())


def gain_under(city: to.City, routes: to.RouteSet, minutes: np.ndarray, **given: float) -> float:
    """The gain with other link times or weights, with headways stretched to today's fleet."""
    problem = Service(replace(city, links=replace(city.links, minutes=minutes)), **given)
    today = problem.baseline().metrics
    stretch = max(1, problem.score(routes).metrics["fleet"] / today["fleet"])
    slower = [r if r.fixed else replace(r, headway_min=r.headway_min * stretch) for r in routes]
    return gain(problem.score(slower).metrics[TIME], today[TIME])


def show_checks(city: to.City, routes: to.RouteSet) -> None:
    problem, links = Service(city), city.links
    old, new = (problem.model.appraise(some) for some in (problem.today.lines, routes))
    count = old.market.trips.count * ~(old.unserved | new.unserved)
    used = np.isin(np.arange(len(links)), old.runs.link)
    one_speed = links.length_km * links.minutes[used].sum() / links.length_km[used].sum()
    gains = {
        "trips that both networks serve": gain(
            (count * new.costs).sum(), (count * old.costs).sum()
        ),
        "links without a bus today are 25% slower": gain_under(
            city, routes, links.minutes * np.where(used, 1, 1.25)
        ),
        "every link has today's mean speed": gain_under(city, routes, one_speed),
        "walking and waiting count double": gain_under(
            city, routes, links.minutes, walk_weight=2, wait_weight=2
        ),
    }
    print("\n| check | perceived gain (%) |")
    for label, percent in gains.items():
        print(f"| {label} | {percent:.1f} |")
    for label, network in (("today's", old), ("new", new)):
        km, minutes = (
            network.per_route(values) for values in (network.runs.km, network.runs.minutes)
        )
        departures = network.is_bus / network.headways_min
        print(f"{label} buses average {60 * (km @ departures) / (minutes @ departures):.1f} km/h")


def main() -> None:
    folder, seconds = Path(sys.argv[1]), float(sys.argv[2]) if len(sys.argv) > 2 else 120.0
    city = to.load(folder)
    result, gigabytes = solve_as_a_user(folder, seconds)
    best, today = result.best.metrics, result.baseline.metrics
    print(f"{city!r}: {result.evaluations:,} evaluations in {seconds:g} s, {gigabytes:.2f} GB\n")
    print(f"| network | perceived gain (%) | {' | '.join(COLUMNS)} |")
    show("today", result.baseline, result.baseline)
    for number, design in enumerate(result.solutions):
        show(f"solution {number}", design, result.baseline)
    show_side_runs(city, folder, seconds / 6)
    show_checks(city, result.best.routes)
    targets = {
        "gain": gain(best[TIME], today[TIME]) >= LEAST_GAIN_PERCENT,
        "fleet": best["fleet"] <= today["fleet"],
        "unserved trips": best["unserved_share"] <= today["unserved_share"],
        "memory": gigabytes <= MOST_GB,
    }
    if missed := [name for name, met in targets.items() if not met]:
        sys.exit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
