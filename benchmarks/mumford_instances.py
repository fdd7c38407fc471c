"""Mumford's (2013) instances, and what others have published for them."""

import json

import numpy as np
from common import SHARED

import transitopt as to

TRAVEL, ROUTE_TIME = "average_travel_time", "total_route_time"
DATA = SHARED / "data" / "benchmarks"
LIMITS = {
    "mumford0": {"routes": 12, "min_stops": 2, "max_stops": 15},
    "mumford1": {"routes": 15, "min_stops": 10, "max_stops": 30},
    "mumford2": {"routes": 56, "min_stops": 10, "max_stops": 22},
    "mumford3": {"routes": 60, "min_stops": 12, "max_stops": 25},
}
BEST_KNOWN = {
    TRAVEL: dict(zip(LIMITS, (13.8018, 21.2057, 23.9997, 26.7372), strict=True)),
    ROUTE_TIME: dict(zip(LIMITS, (94, 408, 1330, 1663), strict=True)),
}


def problem(name: str, *objectives: str) -> to.Problem:
    city = to.load(DATA / "csv" / name if name in LIMITS else name)
    return to.problems.Routing(city, objectives=objectives, **LIMITS.get(name, {}))


def published(name: str, author: str) -> np.ndarray:
    """The two objectives of each design by "John" or "Huesselmann"."""
    files = DATA / "john2016_fronts.jsonl", DATA / "published_route_sets.jsonl"
    rows = [json.loads(line) for file in files for line in file.read_text("utf-8").splitlines()]
    ours = [r for r in rows if r["instance"] == name and r.get("source", "John").startswith(author)]
    return np.array([[row["published"][key] for key in (TRAVEL, ROUTE_TIME)] for row in ours])
