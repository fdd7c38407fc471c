"""Reconstruct Zhaoyuan's link lengths from Tables 8 and 9 of Wang, Ye and Wang (2020).

    python benchmarks/zhaoyuan_fit.py [--write]

Least squares, with no link longer than a way round. It prints the errors of the bundled fits.
"""

import sys
from itertools import pairwise

import networkx as nx
import numpy as np
from common import ROOT
from scipy.optimize import LinearConstraint, minimize

import transitopt as to
from transitopt.datasets.bundled.zhaoyuan import PUBLISHED_LINES

MIN_PER_KM = 60 / 18
TRANSFER_MIN = 10
"""Table 9 gives 10-12-14-18-19 as 18.34 minutes, and as 28.34 with a transfer."""
SHORTEST_KM, MARGIN_KM = 0.6, 0.03
LINE_WEIGHT = 4
"""Table 8 gives lengths, where Table 9 gives times at a speed that has to be assumed."""
PRIOR_WEIGHT = 0.1
"""Of the schematic map's distances, which settle what the tables leave open."""
LINE_KM = (11.4, 7.8, 10.8, 11.3, 9.0, 11.3, 7.8, 11.2, 7.7, 7.9, 9.2, 9.9)
TRIP_MIN = {
    **{"10-12-14-18-19": 18.340, "10-12-15-T-20-19": 28.328, "2-4-13-14-12-9-10": 25.748},
    **{"2-4-13-12-9-10": 25.124, "2-1-5-T-8-9-10": 38.884, "2-1-T-8-9-10": 35.492},
    **{"5-8-9-10": 14.432, "5-6-T-9-T-10": 33.624, "5-9-T-10": 20.496, "2-4-T-3": 25.468},
    **{"2-3": 10.924, "2-4-13-T-17-3": 34.692, "3-4-17-18-14-12-10": 27.148},
    **{"3-4-13-8-9-10": 27.080, "3-4-13-T-12-9-10": 34.356, "5-8-9-10-12-15": 20.504},
    **{"5-8-9-12-15": 17.808, "5-6-7-T-11-12-15": 32.656, "5-8-13-T-14-15": 26.816},
    **{"3-4-13-8-T-5": 31.268, "3-2-1-5": 22.596, "3-4-T-2-T-1-5": 46.696},
    **{"9-10-T-12-15-20-22": 26.060, "9-12-15-20-22": 19.284},
}

city = to.load("zhaoyuan")
directed = [(city.stops[tail], city.stops[head]) for tail, head in city.links.index]
streets = list(dict.fromkeys(map(frozenset, directed)))


def row(stops) -> np.ndarray:
    used = {frozenset(hop) for hop in pairwise(stop for stop in stops if stop != "T")}
    return np.array([street in used for street in streets], float)


lines = np.array([row(route.stops) for route in PUBLISHED_LINES])
trips = np.array([row(way.split("-")) for way in TRIP_MIN])
riding_min = np.array(
    [minutes - TRANSFER_MIN * way.count("T") for way, minutes in TRIP_MIN.items()]
)


def ways_round(km: np.ndarray) -> np.ndarray:
    """For each link with a way round, a row that gives its length less the shortest one."""
    graph = nx.Graph((*street, {"km": length}) for street, length in zip(streets, km, strict=True))
    bridges, rows = {*map(frozenset, nx.bridges(graph))}, []
    for street in (street for street in streets if street not in bridges):
        rest = nx.restricted_view(graph, [], [tuple(street)])
        rows.append(row(street) - row(nx.shortest_path(rest, *street, "km")))
    return np.array(rows)


def fitted() -> np.ndarray:
    """Each round adds the ways round that the last one made too short."""
    straight = np.array(
        [
            np.linalg.norm(np.subtract(*city.xy[[city.index[s] for s in street]]))
            for street in streets
        ]
    )
    rows = np.vstack([LINE_WEIGHT * lines, trips, PRIOR_WEIGHT * np.eye(len(streets))])
    wanted = np.r_[
        LINE_WEIGHT * np.array(LINE_KM), riding_min / MIN_PER_KM, PRIOR_WEIGHT * straight
    ]
    within_limits = LinearConstraint(lines, 6.05, 11.95)
    km, cuts = straight, ways_round(straight)
    while True:
        km = minimize(
            lambda x: (np.sum((rows @ x - wanted) ** 2), 2 * rows.T @ (rows @ x - wanted)),
            km,
            jac=True,
            method="SLSQP",
            bounds=[(SHORTEST_KM, None)] * len(km),
            constraints=[LinearConstraint(cuts, ub=-MARGIN_KM), within_limits],
            options={"maxiter": 1000, "ftol": 1e-12},
        ).x
        new = ways_round(km)
        if (new @ km).max() < 1e-6 - MARGIN_KM:
            return km.round(2)
        cuts = np.unique(np.vstack([cuts, new]), axis=0)


def errors(km: np.ndarray) -> str:
    rounds = ways_round(km)
    on_lines, on_trips = lines @ km - LINE_KM, MIN_PER_KM * trips @ km - riding_min
    return (
        f"Table 8: {np.sqrt(np.mean(on_lines**2)):.2f} km, at most {abs(on_lines).max():.2f}; "
        f"Table 9: {np.sqrt(np.mean(on_trips**2)):.2f} min, at most {abs(on_trips).max():.2f}; "
        f"{np.sum(rounds @ km > 0.01 * rounds.clip(0) @ km)} links over 1% longer than a way round"
    )


if __name__ == "__main__":
    km = dict(zip(streets, fitted().tolist(), strict=True))
    if "--write" in sys.argv:
        cells = ((a, b, km[frozenset((a, b))]) for a, b in directed)
        text = "".join(f"{a},{b},{x},{round(MIN_PER_KM * x, 2)}\n" for a, b, x in cells)
        path = ROOT / "app/datasets/data/zhaoyuan/links.csv"
        path.write_text(f"from,to,length_km,travel_time\n{text}")
    print("Root mean square errors\nthis fit:", errors(np.array([*km.values()])))
    for name in "zhaoyuan", "zhaoyuan-first-fit":
        stored = dict(zip(map(frozenset, directed), to.load(name).links.km, strict=True))
        print(f"{name}:", errors(np.array([stored[street] for street in streets])))
