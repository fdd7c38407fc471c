"""Larger instances or longer runs, where `examples/compare_solvers.py` cannot tell solvers apart.

    python benchmarks/default_solvers.py [--out DIR]

It takes about half an hour on two cores, and goes on where it was stopped.
"""

import argparse
from pathlib import Path

import transitopt as to
from transitopt.datasets.synthetic_community import synthetic_community

COMMUNITY = synthetic_community(100)
FRONT_BOUNDS = {"total_cost": (14_000, 28_000), "fleet": (20, 35)}
"""With fewer vehicles the overload penalty grows exponentially, and would set the whole scale."""
CASES = [
    ("shuttle", COMMUNITY, ["total_cost"], 5),
    ("shuttle", COMMUNITY, ["total_cost"], 20),
    ("shuttle", {"name": COMMUNITY, "bounds": FRONT_BOUNDS}, ["total_cost", "fleet"], 20),
    ("multilevel", to.synthetic_city(70), ["total_travel_time"], 5),
    ("force-field", "synthetic-512", ["load"], 20),
    ("force-field", "synthetic-512", ["load", "gini"], 20),
]
"""A problem, its instance, its objectives and the seconds of one run."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/default-solvers"))
    out = parser.parse_args().out
    for problem, instance, objectives, seconds in CASES:
        experiment = to.Experiment(
            instances=[instance],
            problem=problem,
            objectives=objectives,
            solvers=["anneal", "memetic", "deap:nsga2", "pymoo:nsga2"],
            seeds=range(1, 11),
            seconds=seconds,
            figures=[],
        )
        print(experiment.run(out / f"{problem}-{len(objectives)}-{seconds}s"), flush=True)


if __name__ == "__main__":
    main()
