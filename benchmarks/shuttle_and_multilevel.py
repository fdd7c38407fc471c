"""The figures of `shuttle` and `multilevel` in docs/benchmarks.md. Each run has one worker.

python benchmarks/shuttle_and_multilevel.py [CASE]...
"""

import sys
import time
from typing import Any

import pandas as pd
from common import Sampling

import transitopt as to
from transitopt.datasets.bundled import tiantongyuan, zhaoyuan
from transitopt.datasets.synthetic_community import synthetic_community
from transitopt.problems.multilevel import Multilevel
from transitopt.problems.shuttle import Shuttle

SEEDS = range(1, 6)


def show(title: str, rows: list[dict[str, float]]) -> None:
    table = pd.DataFrame(rows).to_string(index=False, float_format="{:,.2f}".format)
    print(f"{title}\n{table}\n", flush=True)


def figures(problem: Any, design: to.Design) -> dict[str, float]:
    names = {
        "shuttle": ("total_cost", "fleet"),
        "multilevel": ("total_travel_time", "d0", "d1", "d2", "dun", "fleet", "total_route_time"),
    }
    metrics = {name: design.metrics[name] for name in names[problem.name]}
    return {**metrics, "lines": len(design.routes), "feasible": design.feasible}


def run(title: str, problem: Any, solver: Any, evaluations: int | None = None) -> None:
    to.solve(problem, solver, evaluations=1, workers=1)
    rows = []
    for seed in SEEDS:
        started = time.process_time()
        best = to.solve(problem, solver, seed=seed, evaluations=evaluations, workers=1).best
        rows.append({**figures(problem, best), "cpu_s": time.process_time() - started})
    show(f"{title}, {getattr(solver, 'name', solver)}", rows)


def shuttles() -> None:
    problem = Shuttle(to.load("tiantongyuan"))
    given = problem.baseline(), problem.score(tiantongyuan.PUBLISHED_LINES)
    show("Tiantongyuan, Tables 7 and 8", [figures(problem, design) for design in given])
    run("Tiantongyuan", problem, "paper")
    run("Tiantongyuan", problem, "anneal", 10_000)
    run("Tiantongyuan", problem, Sampling(), 10_000)


def large_community() -> None:
    for solver in ("paper", "anneal"):
        run("200 synthetic stops", Shuttle(synthetic_community(200)), solver, 3000)


def mandl(cap: float = 110) -> None:
    problem = Multilevel(to.load("mandl"), routes=7, max_total_min=cap)
    run(f"Mandl, cap {cap}", problem, "paper")
    run(f"Mandl, cap {cap}", problem, "anneal", 10_000)
    run(f"Mandl, cap {cap}", problem, Sampling(), 10_000)


def three_levels() -> None:
    problem = Multilevel(to.load("zhaoyuan"))
    show("Zhaoyuan, Table 8", [figures(problem, problem.score(zhaoyuan.PUBLISHED_LINES))])
    run("Zhaoyuan", problem, "paper")
    run("Zhaoyuan", problem, "anneal", 10_000)
    run("Zhaoyuan", problem, Sampling(), 2000)


CASES = {
    "tiantongyuan": shuttles,
    "community": large_community,
    "mandl-110": mandl,
    "zhaoyuan": three_levels,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        CASES[name]()
