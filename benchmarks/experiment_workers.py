"""How much faster an experiment is on two workers than on one. The target is 1.7 times.

The whole command is timed, with its start, tables and pictures. The runs have a budget of
evaluations, so both sides do the same work; it is sized so that each takes over 10 s.
Takes about two minutes, and needs two idle cores.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import transitopt as to

TARGET, SHORTEST_RUN_SECONDS = 1.7, 10
INSTANCE, SOLVER = "mandl", "deap:nsga2"


def evaluations_for(seconds: float) -> int:
    problem = to.problems.Routing(to.load(INSTANCE))
    trial = to.solve(problem, SOLVER, seconds=seconds / 3, workers=1)
    return round(trial.evaluations * seconds / trial.seconds)


def timed(file: Path, workers: int) -> tuple[float, pd.DataFrame]:
    out = file.with_name(f"on-{workers}")
    command = ["experiment", str(file), "--workers", str(workers), "--out", str(out)]
    started = time.monotonic()
    subprocess.run([sys.executable, "-m", "transitopt", *command], check=True, capture_output=True)
    return time.monotonic() - started, pd.read_csv(out / "runs.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=12, help="for each run, about")
    parser.add_argument("--runs", type=int, default=6)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "workers.toml")
        file.write_text(
            f'instances = ["{INSTANCE}"]\nproblem = "routing"\nsolvers = ["{SOLVER}"]\n'
            f"seeds = {list(range(given.runs))}\nevaluations = {evaluations_for(given.seconds)}\n"
        )
        (one, alone), (two, shared) = timed(file, 1), timed(file, 2)
    same = alone.drop(columns="seconds").equals(shared.drop(columns="seconds"))
    shortest = min(alone.seconds.min(), shared.seconds.min())
    print(f"{given.runs} runs of {alone.evaluations[0]:,} evaluations; the same results: {same}")
    print(f"shortest run {shortest:.1f} s (target {SHORTEST_RUN_SECONDS} s or more)")
    print(f"one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times (target {TARGET})")
    sys.exit(0 if same and shortest >= SHORTEST_RUN_SECONDS and one / two >= TARGET else 1)


if __name__ == "__main__":
    main()
