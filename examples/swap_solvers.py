"""One problem on every solver that fits it, with the same budget for each."""

import sys

import moocore

import transitopt as to

SECONDS = 0.1 if "--quick" in sys.argv else 3
REFERENCE = [15, 250]

problem = to.problems.Routing(to.load("mandl"), routes=6, max_stops=8)
print(f"{'solver':16}{'designs':>8}{'hypervolume':>13}")
for solver in to.solvers.fitting(problem):
    front = to.solve(problem, solver, seed=1, seconds=SECONDS).to_frame()[list(problem.objectives)]
    print(f"{solver:16}{len(front):8}{moocore.hypervolume(front, ref=REFERENCE):13.1f}")
