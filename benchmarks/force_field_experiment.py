"""Chen et al.'s (2022) whole experiment on synthetic-512: 50 individuals and 200 routes.

    python benchmarks/force_field_experiment.py [GENERATIONS]

By default it runs the paper's 800 generations, on two cores. Exits with 1 if that takes more
than 15 minutes or 2 GB, or if no design beats the first generation's leader in both objectives.
"""

import sys
import time

from common import peak_mb

import transitopt as to
from transitopt.problems.force_field import ForceField

MOST_SECONDS, MOST_MB = 900, 2000


def main() -> None:
    started = time.perf_counter()
    problem = ForceField(to.load("synthetic-512"))
    generations = int(sys.argv[1]) if len(sys.argv) > 1 else 800
    result = to.solve(problem, "paper", seed=1, workers=2, options={"generations": generations})
    seconds = time.perf_counter() - started
    print(f"{result.evaluations:,} evaluations in {seconds:.0f} s and {peak_mb():,.0f} MB")

    first, last = result.traces["generations"][0], result.traces["generations"][-1]
    for name, row in (("first", first), ("last", last)):
        print(f"{name} leader:", ", ".join(f"{key} {value:.4g}" for key, value in row.items()))
    opening = to.solve(problem, "paper", seed=1, options={"generations": 1}).to_frame()
    front = result.to_frame()
    for name in result.objectives:
        print(f"least {name}: {opening[name].min():.4g} at first, {front[name].min():.4g} at last")
    better = (front["load"] < first["load"]) & (front["gini"] < first["gini"])
    print(f"{better.sum()} of {len(front)} designs beat the first leader in both objectives")
    met = result.feasible and better.any() and seconds <= MOST_SECONDS and peak_mb() <= MOST_MB
    sys.exit(int(not met))


if __name__ == "__main__":
    main()
