"""Why the shuttle's saving on Tiantongyuan is below the 36.38% of Xiong et al. (2019).

Each row changes one reading, or the reconstructed links, and solves the problem again.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import transitopt as to
from transitopt.datasets.bundled.tiantongyuan import PUBLISHED_LINES

PARTS = ["supplier_cost", "waiting_cost", "in_vehicle_cost", "overload_penalty"]
PRINTED_COSTS = np.array([[3900, 2600, 1370, 970], [2700, 1800, 624, 505]], float)
PRINTED_HEADWAYS_H = (0.20, 0.15, 0.10, 0.20, 0.15), (0.24, 0.15, 0.24, 0.26)
READINGS = {
    "defaults": {},
    "overloading=priced": {"overloading": "priced"},
    "eq. 8 as printed": {"headway_rule": "printed", "backend": "paper"},
    "a whole headway's wait": {"wait_share": 1},
    "priced, and a whole headway's wait": {"overloading": "priced", "wait_share": 1},
    "a keen logit": {"logit_per_hour": 60},
    "no metro time": {"metro_min": 0},
    "twice the metro time": {"metro_min": 6},
}
city = to.load("tiantongyuan")


def points(before: np.ndarray, after: np.ndarray) -> dict[str, float]:
    """The saving in percent, and what each part of the cost adds to it."""
    parts = 100 * (before - after) / before.sum()
    return {"saving": parts.sum(), **dict(zip(PARTS, parts, strict=True))}


def solved(place: to.City, **keys: object) -> dict[str, float]:
    result = to.solve(to.problems.Shuttle(place, **keys), evaluations=20_000, workers=1)
    costs = (np.array([d.metrics[part] for part in PARTS]) for d in (result.baseline, result.best))
    return {**points(*costs), "vehicles": result.best.metrics["fleet"]}


def stretched(factors: np.ndarray | float) -> to.City:
    links = city.links
    return replace(
        city, links=replace(links, km=links.km * factors, minutes=links.minutes * factors)
    )


def printed_with_waiting_by_eq_7() -> dict[str, float]:
    """The printed costs, but with the waiting that the printed headways give."""
    costs, problem = PRINTED_COSTS.copy(), to.problems.Shuttle(city)
    for row, routes, hours in zip(
        costs, (city.existing, PUBLISHED_LINES), PRINTED_HEADWAYS_H, strict=True
    ):
        timed = [to.Route(r.stops, 60 * h) for r, h in zip(routes, hours, strict=True)]
        row[1] = problem.score(timed).metrics["waiting_cost"]
    print(f"Waiting by eq. 7 at the printed headways: {costs[:, 1].round()} $/h")
    return points(*costs)


def main() -> None:
    rows = {"as printed": points(*PRINTED_COSTS), "printed, eq. 7": printed_with_waiting_by_eq_7()}
    rows |= {name: solved(city, **keys) for name, keys in READINGS.items()}
    reverse = city.links.reverse
    draws = np.random.default_rng(1).uniform(0.7, 1.3, (8, len(reverse)))
    draws = draws[:, np.minimum(np.arange(len(reverse)), reverse)]
    for reading in ("last_resort", "priced"):
        for factor in (0.8, 1.2):
            rows[f"{reading}, links x {factor}"] = solved(stretched(factor), overloading=reading)
        redrawn = [solved(stretched(draw), overloading=reading) for draw in draws]
        for end in (min, max):
            rows[f"{reading}, each link within 30%, {end.__name__}"] = end(
                redrawn, key=lambda r: r["saving"]
            )
    print(pd.DataFrame(rows).T.round(1).to_string(na_rep=""))


if __name__ == "__main__":
    main()
