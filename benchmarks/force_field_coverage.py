"""Demand served by the force field against shortest paths, and under each reading of the paper.

    python benchmarks/force_field_coverage.py [INSTANCE]...

By default, synthetic-512 and Porto Alegre. Figures are means over five random networks.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from common import porto_alegre

import transitopt as to
from transitopt.problems.force_field import ForceField, coverage

SEEDS = range(1, 6)


def against_shortest_paths(city: to.City) -> pd.DataFrame:
    """Chen et al.'s section 5.1: 184 routes of 30 stops, and one level for every pair."""
    keys = {"routes": 184, "min_stops": 30, "min_cosine": 0, "retreats": 30}
    problem, rows = ForceField(city, level_trips=2 * city.trips.max(), **keys), []
    for seed in SEEDS:
        curves = coverage(problem, seed)
        km = curves["force field"].length_km
        for name, curve in curves.items():
            for equal, count in (("routes", len(km)), ("length", curve.routes_for(km[-1]))):
                totals = {key: values[count - 1] for key, values in curve._asdict().items()}
                rows.append({"equal": equal, "method": name, "routes": count, **totals})
    return pd.DataFrame(rows).groupby(["equal", "method"]).mean()


def readings(city: to.City) -> pd.DataFrame:
    """The city's own numbers of routes, under eq. 4 and eq. 7, with and without retreats."""
    rows = []
    routes = ForceField(city).published.parameters.routes
    for exponent, (min_cosine, retreats) in product((2, 0), ((0, 0), (0, 30), (-1, 30))):
        keys = {"exponent": exponent, "min_cosine": min_cosine, "retreats": retreats}
        problem = ForceField(city, routes=routes, **keys)
        for seed in SEEDS:
            genome = problem.operators.sampling(np.random.default_rng(seed))
            rows.append({**keys, **problem.finish(genome).metrics})
    return pd.DataFrame(rows).groupby(list(keys), sort=False).mean()


def main() -> None:
    for city in [*map(to.load, sys.argv[1:])] or [to.load("synthetic-512"), porto_alegre()]:
        print(city, against_shortest_paths(city).round(1).to_string(), sep="\n")
        print(readings(city).round(2).to_string())
        if today := ForceField(city).published.baseline():
            print("existing lines:", {name: round(v, 2) for name, v in today.metrics.items()})


if __name__ == "__main__":
    main()
