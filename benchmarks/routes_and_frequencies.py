"""Routes with frequencies on Mandl's network: our front against 122 published route sets.

The sets are published without frequencies or scores, so one rule sets the frequencies of all, and
one assignment scores them. None is a start of our search.
"""

import argparse
import re
from dataclasses import replace

import numpy as np
from common import SHARED

import transitopt as to
from transitopt.models.service.strategies import Strategies
from transitopt.operators import name_of

SEATS, LOAD_FACTOR = 40, 1.25
RULES = {"bus_capacity": SEATS, "max_load_factor": LOAD_FACTOR, "layover_percent": 0}
RULES |= {"min_headway_min": 0.1, "max_headway_min": 60, "max_unserved": 0, "fleet": 200}
RULES |= {"min_km": 0, "max_km": 1000, "max_detour": 1000}
MOST_LINES, FREE_ROUNDS, ROUNDS = 12, 12, 40
MOVES = {"reroute", "move_end", "straighten", "swap_tails", "join", "open_line", "close_line"}
AIMS = ("average_travel_time", "fleet")


class ByLoad(to.problems.Service):
    """Each line runs as often as its peak load needs, and at least hourly."""

    front_limit = None
    first_objective_share = 0.0

    def assess(self, routes):
        lines = self.model.lines(to.RouteSet(replace(route, headway_min=60) for route in routes))
        market, hourly = self.model.market, np.full(len(routes), 10.0)
        firsts = lines.runs.start[np.searchsorted(lines.runs.route, range(len(routes)))]
        for turn in range(ROUNDS):
            rate = (lines.rides.rate * hourly[lines.runs.route]).astype(np.float32)
            running = lines._replace(rides=lines.rides._replace(rate=rate))
            flows = Strategies(market, market.trips, running).flows(market.trips.count)
            needed = np.maximum.reduceat(flows.aboard, firsts) / (SEATS * LOAD_FACTOR)
            if turn >= FREE_ROUNDS and (needed <= 0.9999 * hourly).all():
                break
            # Loads follow frequencies, so after a while these only rise, which ends the chase.
            hourly = np.maximum(1.005 * needed, hourly if turn >= FREE_ROUNDS else 1.0)
        pairs = zip(routes, hourly.tolist(), strict=True)
        return super().assess(to.RouteSet(replace(r, headway_min=60 / f) for r, f in pairs))

    def key(self, genome):
        return tuple(line.course for line in genome)


def published() -> dict[str, list[str]]:
    text = (SHARED / "data/benchmarks/mandl_literature_routes.txt").read_text("utf-8")
    blocks = (block.splitlines() for block in re.split(r"\n\s*\n", text.strip()))
    return {name.strip(): [route.strip() for route in routes] for name, _, *routes in blocks}


def point(design: to.Design) -> tuple[float, ...]:
    return tuple(design.metrics[aim] for aim in AIMS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=120_000)
    parser.add_argument("--solver", default="deap:nsga2")
    given, problem = parser.parse_args(), ByLoad(to.load("mandl"), **RULES)
    theirs = {name: problem.score(routes) for name, routes in published().items()}
    moves = [move for move in problem.operators.mutations if name_of(move) in MOVES]
    ruled = problem.with_operators(mutations=moves).with_limit("lines", at_most=MOST_LINES)
    result = to.solve(ruled, given.solver, evaluations=given.evaluations, workers=1)
    ours, points = (np.array([*map(point, some)]) for some in (result.solutions, theirs.values()))
    print("| Published set | Minutes | Buses | Ours with no more buses: minutes | Buses | Lines |")
    for name, (minutes, buses) in sorted(
        zip(theirs, points.tolist(), strict=True), key=lambda p: p[1][1]
    ):
        if not (points < (minutes, buses)).all(axis=1).any():
            best = next((d for d in result.solutions if d.metrics["fleet"] <= buses), None)
            match = (
                "{:.2f} | {:.1f} | {}".format(*point(best), len(best.routes)) if best else "none"
            )
            print(f"| {name} | {minutes:.2f} | {buses:.1f} | {match} |")
    standing = [name for name, d in theirs.items() if not (ours <= point(d)).all(axis=1).any()]
    print(f"Our {len(ours)} designs span {ours[[0, -1]].round(2).tolist()}")
    print(f"They dominate {len(theirs) - len(standing)} of {len(theirs)}; not {standing}.")
    print("Break a rule:", {n: dict(d.violations) for n, d in theirs.items() if not d.feasible})


if __name__ == "__main__":
    main()
