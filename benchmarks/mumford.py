"""Gaps to the best known designs on Mumford's instances, with default settings on every core.

Prints rows of the table in docs/benchmarks.md. A design that beats ours in records/ replaces it.
"""

import argparse
from statistics import median

import moocore
import numpy as np
from common import ROOT
from mumford_instances import BEST_KNOWN, LIMITS, ROUTE_TIME, TRAVEL, problem, published

import transitopt as to
from transitopt.formats import result_file

RECORDS = ROOT / "benchmarks" / "records"


def one_objective(name: str, objective: str, seconds: float, seeds: range) -> list[str]:
    values, known = [], BEST_KNOWN[objective][name]
    for seed in seeds:
        result = to.solve(problem(name, objective), seed=seed, seconds=seconds)
        values.append(result.best.metrics[objective])
        keep_if_record(name, objective, result)
    gaps = [
        f"{v:.6g} ({100 * (round(v, 4) / known - 1):+.2f}%)" for v in (median(values), min(values))
    ]
    return [str(known), *gaps]


def keep_if_record(name: str, objective: str, result: to.Result) -> None:
    path = RECORDS / (f"{name}.json" if objective == TRAVEL else f"{name}-route-time.json")
    held = to.Result.load(path).best.metrics[objective] if path.exists() else np.inf
    if result.feasible and result.best.metrics[objective] < held:
        stored = {**result.to_json(), "command": command_for(name, result.to_json())}
        stored["instance"] = {**stored["instance"], "source": name}
        RECORDS.mkdir(exist_ok=True)
        result_file.write(path, stored)


def command_for(name: str, stored: dict) -> str:
    budget = " ".join(f"--{key} {value:.0f}" for key, value in stored["budget"].items() if value)
    aim = f"--objective {stored['objectives'][0]}"
    return f"transitopt solve {name} {aim} --seed {stored['seed']} {budget}"


def bounds(name: str, seconds: float) -> list[str]:
    """Our best design, our bound and the gap, for each objective."""
    cells = []
    for objective, ending, share in (TRAVEL, "", 1), (ROUTE_TIME, "-route-time", 0.1):
        best = to.Result.load(RECORDS / f"{name}{ending}.json").best.metrics[objective]
        bound = problem(name, objective).proven_bounds(share * seconds)[objective]
        cells += [f"{best:.6g}", f"{bound:.6g}", f"{100 - 100 * bound / best:.2f}%"]
    return cells


def front(name: str, solver: str | None, seconds: float, seeds: range) -> list[str]:
    """Hypervolume over that of John's front, up to 1.1 times its worst values."""
    john = published(name, "John")
    rivals = np.vstack([john, published(name, "Huesselmann").reshape(-1, 2)])
    corner, scores = 1.1 * john.max(axis=0), []
    for seed in seeds:
        result = to.solve(problem(name), solver, seed=seed, seconds=seconds)
        points = result.to_frame()[[TRAVEL, ROUTE_TIME]].to_numpy()
        beaten = sum((points <= rival + 1e-7).all(axis=1).any() for rival in rivals)
        volume = moocore.hypervolume(points, ref=corner) / moocore.hypervolume(john, ref=corner)
        scores.append((beaten, volume))
    summaries = np.median(scores, axis=0), np.max(scores, axis=0)
    return [f"{len(rivals)} designs", *(f"{n:.0f} dominated, volume {v:.3f}" for n, v in summaries)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("aim", choices=["travel", "route-time", "front", "bounds"])
    parser.add_argument("instances", nargs="*", default=list(LIMITS))
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--solver", help="for a front; by default, the problem's own choice")
    given = parser.parse_intermixed_args()
    seeds = range(1, given.seeds + 1)
    for name in given.instances:
        if given.aim == "front":
            cells = front(name, given.solver, given.seconds, seeds)
        elif given.aim == "bounds":
            cells = bounds(name, given.seconds)
        else:
            objective = TRAVEL if given.aim == "travel" else ROUTE_TIME
            cells = one_objective(name, objective, given.seconds, seeds)
        budget = f"{given.seeds} x {given.seconds:g} s"
        print("|", " | ".join([given.aim, name, budget, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
