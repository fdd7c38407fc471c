"""Scoring on Mumford3, against `travel_times` of the plain SciPy scorer, and time to start."""

import math
import os
import runpy
import subprocess
import sys
import tempfile
import time

import numpy as np
from common import SHARED, best_time
from mumford_instances import DATA, problem

import transitopt as to
from transitopt.operators.routing.walk import FEASIBLE, Batch
from transitopt.problems.evaluator import evaluator_of

MOVES = 5_000


def scoring() -> None:
    plain = runpy.run_path(str(SHARED / "tools" / "score.py"))
    stated = problem("mumford3", "average_travel_time")
    design = to.solve(stated, evaluations=300_000).best
    instance = plain["read"](DATA / "csv" / "mumford3")
    routes = [list(route.stops) for route in design.routes]
    both = evaluator_of(problem("mumford3"))
    genome = stated.encode(design.routes)
    theirs = plain["score"](instance, routes)
    assert np.allclose(
        both.evaluate(genome).objectives, [theirs[n] for n in both.problem.objectives]
    )

    walker, per_tick = stated.space.walker, 1 / stated.space.trip_ticks_per_min

    def seconds_a_move(margin: float) -> tuple[float, float]:
        """For each move drawn, and for each that got as far as timing every trip."""
        walker.load(genome)
        walker.counts[:] = 0
        batch = Batch(MOVES, per_tick, temperature=3e-4, margin=margin)
        seconds = best_time(lambda: walker.walk(batch))
        return seconds / MOVES, 6 * seconds / walker.counts[:, FEASIBLE].sum()

    baseline = best_time(lambda: plain["travel_times"](instance, routes, 5.0), 5)
    times = {
        "travel_times in score.py": baseline,
        "a design, both objectives": best_time(lambda: both.evaluate(genome), 200),
        "a move, every trip timed": seconds_a_move(math.inf)[1],
        "a move, as in annealing": seconds_a_move(0.0)[0],
    }
    for name, seconds in times.items():
        print(f"{name:28}{1e6 * seconds:10.1f} µs {baseline / seconds:8.0f} x")


def starting() -> None:
    with tempfile.TemporaryDirectory() as cache:
        solve = ["solve", "mandl", "--evaluations", "100"]
        for name, arguments in ("--help", ["--help"]), ("first run", solve), ("later run", solve):
            started = time.perf_counter()
            command = [sys.executable, "-m", "transitopt", *arguments]
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            subprocess.run(command, env=environment, check=True, capture_output=True)
            print(f"{name:28}{time.perf_counter() - started:10.2f} s")


if __name__ == "__main__":
    scoring()
    starting()
