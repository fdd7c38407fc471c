"""Bottom-up and the force field on real cities, judged by `service` at today's fleet.

    python benchmarks/real_cities.py [bottom-up] [force-field] [--seconds 30] [--city FOLDER]...

The defaults get `--seconds`, and every other row a third of that. The judge sees only the stops of
each line, so all lines share one headway.
"""

import argparse
from itertools import pairwise

import numpy as np
import pandas as pd
from common import Sampling, porto_alegre, terre_haute

import transitopt as to
from transitopt.models.kernels.paths import Paths, without_loops

TRAVEL = "average_travel_time"


class Judge:
    def __init__(self, city: to.City) -> None:
        self.city, self.service = city, to.problems.Service(city)
        self.today = self.service.baseline()

    def __call__(self, routes: to.RouteSet) -> dict[str, float]:
        bare = [to.Route(route.stops, back=route.back) for route in routes if not route.fixed]
        design = self.service.score(bare)
        names = (TRAVEL, "fleet", "lines", "unserved_share", "wait_min", "ride_min")
        model = self.service.model
        ours, theirs = (model.appraise(d.routes) for d in (design, self.today))
        both = model.market.trips.count * ~(ours.unserved | theirs.unserved)
        return {
            "against today (%)": 100 * (design.metrics[TRAVEL] / self.today.metrics[TRAVEL] - 1),
            "on trips both serve (%)": 100
            * (np.vdot(both, ours.costs) / np.vdot(both, theirs.costs) - 1),
            **{name: design.metrics[name] for name in names},
            "headway_min": design.routes[0].headway_min,
        }

    def taut(self, routes: to.RouteSet, step: int = 6) -> to.RouteSet:
        """The same routes, through every sixth of their stops by the quickest ways."""
        paths, city = Paths(self.city), self.city
        kept = ([city.index[s] for s in (*r.stops[:-1:step], r.stops[-1])] for r in routes)
        walks = (without_loops(s for leg in pairwise(k) for s in paths.between(*leg)) for k in kept)
        return to.RouteSet([city.stops[stop] for stop in walk] for walk in walks)


def compare(name: str, judge: Judge, seconds: float) -> None:
    kind, city, rows = (
        to.problems.find(name),
        judge.city,
        {"today's lines": judge(judge.today.routes)},
    )
    fitted, published = kind(city), kind(city, formulation="published")
    runs = {
        "published, paper": (published, "paper", seconds / 3),
        "published, default solver": (published, None, seconds / 3),
        "fitted, default solver": (fitted, None, seconds),
        "fitted, random": (fitted, Sampling(), seconds / 3),
    }
    for row, (problem, solver, budget) in runs.items():
        result = to.solve(problem, solver, seconds=budget)
        own = (
            result.best.metrics[problem.objectives[0]]
            / result.baseline.metrics[problem.objectives[0]]
        )
        rows[row] = judge(result.best.routes) | {"by its own model (%)": 100 * (own - 1)}
        if row == "published, default solver" and name == "force-field":
            rows["  those routes pulled taut"] = judge(judge.taut(result.best.routes))
    today = judge.today.metrics
    print(f"{name} on {city}; today {today[TRAVEL]:.2f} min with {today['fleet']:.2f} buses")
    print(pd.DataFrame(rows).T.round(2).to_string(na_rep=""), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=["bottom-up", "force-field"])
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--city", action="append")
    given = parser.parse_args()
    for city in map(to.load, given.city) if given.city else (porto_alegre(), terre_haute()):
        for name in given.problems:
            compare(name, Judge(city), given.seconds)


if __name__ == "__main__":
    main()
