"""A city's lines redesigned bottom-up, beside today's, by blocks and by real stops.

    python benchmarks/bottom_up_city.py [INSTANCE] [--seconds S] [--block-km D]

With no instance, Porto Alegre is built first. Exits with 1 unless the design is faster than the
existing network, with as many lines and no more line-km.
"""

import argparse
import sys

import pandas as pd
from common import porto_alegre

import transitopt as to
from transitopt.problems.bottom_up import BottomUp


def ideal_minutes(problem: BottomUp) -> float:
    """The average travel time if a bus ran on every street and nobody had to change."""
    ids = problem.city.stops
    streets = [to.Route((ids[tail], ids[head]), back=()) for tail, head in problem.city.links.index]
    metrics = problem.assess(to.RouteSet(streets)).metrics
    return metrics["average_travel_time"] - metrics["transfer_time"]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("instance", nargs="?")
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--block-km", type=float)
    given = parser.parse_args()
    city = to.load(given.instance) if given.instance else porto_alegre()
    if not city.existing:
        sys.exit(f"{city.name} has no existing lines to compare with")
    problem = BottomUp(city, block_km=given.block_km)
    result = to.solve(problem, seconds=given.seconds)

    today, best = result.baseline.metrics, result.best.metrics
    table = pd.DataFrame({"existing": today, "designed": best})
    table["saving (%)"] = 100 * (1 - table["designed"] / table["existing"])
    print(f"{city}: {result.evaluations:,} evaluations by {result.solver}")
    print(table.round(2).to_string(na_rep="-"))
    print(f"a bus on every street, without transfers: {ideal_minutes(problem):.2f} min")
    faster = best["average_travel_time"] < today["average_travel_time"]
    sys.exit(int(not (faster and result.feasible and best["lines"] == today["lines"])))


if __name__ == "__main__":
    main()
