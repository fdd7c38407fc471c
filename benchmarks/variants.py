"""A rule in plain Python against the same rule built in, at equal time on every core.

python benchmarks/variants.py [RULE ...] [--seconds 20] [--seeds 5]
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
from mumford_instances import LIMITS, ROUTE_TIME, TRAVEL, problem

import transitopt as to

CLOSED = {"53", "90"}
"""The link that good designs of Mumford2 use most."""


class Case(NamedTuple):
    free: to.Problem
    rule: Callable[[to.Design], float]
    built_in: to.Problem


def mumford2(city: to.City | None = None, **changes: int) -> to.Problem:
    keys = LIMITS["mumford2"] | changes
    return to.problems.Routing(city or problem("mumford2").city, objectives=[TRAVEL], **keys)


def closed_link() -> Case:
    nodes, links, demand = mumford2().city.to_frames()
    shut = links["from"].isin(CLOSED) & links["to"].isin(CLOSED)

    def uses(design: to.Design) -> float:
        return sum({a, b} == CLOSED for route in design.routes for a, b in pairwise(route.stops))

    return Case(mumford2(), uses, mumford2(to.City.from_frames(nodes, links[~shut], demand)))


def terminals() -> Case:
    """Routes may end at every third stop, and at dead ends."""
    free = mumford2()
    allowed = (np.arange(len(free.city.stops)) % 3 == 0) | (free.paths.degree == 1)
    ends = {stop for stop, may in zip(free.city.stops, allowed, strict=True) if may}

    def elsewhere(design: to.Design) -> float:
        return sum((r.stops[0] not in ends) + (r.stops[-1] not in ends) for r in design.routes)

    return Case(free, elsewhere, mumford2(replace(free.city, terminals=allowed)))


def stops(design: to.Design) -> list[int]:
    return [len(route.stops) for route in design.routes]


def multilevel() -> Case:
    def stated(**more: float) -> to.Problem:
        return to.problems.Multilevel(to.load("zhaoyuan"), **more)

    return Case(stated(), lambda d: d.metrics[ROUTE_TIME] - 300, stated(max_total_min=300))


def service() -> Case:
    city = to.load("synthetic-town")
    free = to.problems.Service(city, objectives=[TRAVEL])
    same = {key: getattr(free.parameters, key) for key in ("fleet", "max_unserved", "min_km")}
    hops = zip(city.links.index, city.links.length_km.tolist(), strict=True)
    km = {(city.stops[a], city.stops[b]): length for (a, b), length in hops}

    def too_long(design: to.Design) -> float:
        return max(sum(map(km.get, pairwise(route.stops))) for route in design.routes) - 9

    return Case(free, too_long, to.problems.Service(city, objectives=[TRAVEL], max_km=9, **same))


def bottom_up() -> Case:
    free = to.problems.BottomUp(to.load("synthetic-town"))
    keys = dict(free.parameters) | {"max_line_km": 90}
    return Case(free, lambda d: d.metrics["line_km"] - 90, to.problems.BottomUp(free.city, **keys))


CASES: dict[str, Callable[[], Case]] = {
    "never-binds": lambda: Case(mumford2(), lambda d: max(stops(d)) - 100, mumford2()),
    "closed-link": closed_link,
    "route-time-2800": lambda: Case(
        mumford2(), lambda d: d.metrics[ROUTE_TIME] - 2800, problem("mumford2")
    ),
    "at-most-17-stops": lambda: Case(
        mumford2(), lambda d: max(stops(d)) - 17, mumford2(max_stops=17)
    ),
    "at-most-12-stops": lambda: Case(
        mumford2(), lambda d: int(any(n > 12 for n in stops(d))), mumford2(max_stops=12)
    ),
    "terminals": terminals,
    "multilevel-route-time": multilevel,
    "service-line-km": service,
    "bottom-up-line-km": bottom_up,
}


def best(stated: to.Problem, case: Case, seconds: float, seed: int) -> float:
    """The first objective of the best design that keeps the rule; of a front, that point."""
    designs = to.solve(stated, seconds=seconds, seed=seed).solutions
    kept = [d for d in designs if d.feasible and case.rule(d) <= 1e-6]
    return min((d.metrics[stated.objectives[0]] for d in kept), default=np.inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", nargs="*", default=list(CASES), metavar="RULE", help=str([*CASES]))
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    print(f"{'median of seeds':24}{'built in':>14}{'in Python':>14}{'gap':>9}   by seed")
    for name in given.rules:
        case, seeds = CASES[name](), range(1, given.seeds + 1)
        ruled = case.free.with_constraint(name, case.rule)
        pairs = [[best(p, case, given.seconds, s) for p in (case.built_in, ruled)] for s in seeds]
        built_in, python = map(median, zip(*pairs, strict=True))
        each = " ".join(f"{ours / theirs - 1:+.2%}" for theirs, ours in pairs)
        row = f"{built_in:14,.4f}{python:14,.4f}{python / built_in - 1:+9.2%}"
        print(f"{name:24}{row}   {each}", flush=True)


if __name__ == "__main__":
    main()
