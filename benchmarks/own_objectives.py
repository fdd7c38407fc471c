"""How well the search does on objectives that a user writes in plain NumPy, on one core.

    python benchmarks/own_objectives.py routing mumford1 --seconds 10
    python benchmarks/own_objectives.py riders mumford1 --seconds 10 --seeds 1 2 3 4 5 6 7 8 9 10
    python benchmarks/own_objectives.py front mumford1 --seconds 10 --solver pymoo:nsga2
    python benchmarks/own_objectives.py service --seconds 60

For `front`, a figure is the hypervolume in percent of the built-in objectives'. For the others it
is the percent by which a search for the objective ends worse on it than a search for the built-in
travel time, which ignores it. There is one figure for each seed, and then their mean.
"""

import argparse
from collections.abc import Callable, Iterator

import moocore
import networkx as nx
import numpy as np
from common import porto_alegre
from mumford_instances import ROUTE_TIME, TRAVEL, problem, published

import transitopt as to

Measure = Callable[[to.Design], float]


def mean_minutes(design: to.Design) -> float:
    journeys = design.journeys
    return float((journeys.minutes * journeys.trips).sum() / journeys.trips.sum())


def rough_objectives(trips: np.ndarray) -> dict[str, Measure]:
    """Objectives to minimise that are not smooth, or that oppose travel time."""

    def longest_trip(design: to.Design) -> float:
        return design.journeys.minutes[trips > 0].max()

    def worst_stop(design: to.Design) -> float:
        return ((design.journeys.minutes * trips).sum(axis=1) / trips.sum(axis=1)).max()

    def beyond_20_min(design: to.Design) -> float:
        return trips[design.journeys.minutes > 20].sum()

    def with_transfers(design: to.Design) -> float:
        return 100 - design.metrics["d0"]

    def with_operator_cost(design: to.Design) -> float:
        return design.metrics[TRAVEL] + design.metrics[ROUTE_TIME] / 500

    def ninth_decile(design: to.Design) -> float:
        return np.quantile(design.journeys.minutes, 0.9, weights=trips, method="inverted_cdf")

    def with_uneven_routes(design: to.Design) -> float:
        return design.metrics[TRAVEL] + np.std([len(route.stops) for route in design.routes])

    measures = (
        longest_trip,
        worst_stop,
        beyond_20_min,
        with_transfers,
        with_operator_cost,
        ninth_decile,
        with_uneven_routes,
    )
    return {measure.__name__: measure for measure in measures}


def losses(usual: to.Problem, measures: dict[str, Measure], given: argparse.Namespace) -> Iterator:
    for name, measure in measures.items():
        usual = usual.with_metric(name, measure)
    ignoring = [solved(usual, seed, given).best for seed in given.seeds]
    for name in measures:
        found = [solved(usual.optimising(name), seed, given).best for seed in given.seeds]
        pairs = zip(found, ignoring, strict=True)
        yield (
            name,
            [100 * (a.metrics[name] - b.metrics[name]) / abs(b.metrics[name]) for a, b in pairs],
        )


def routing(given: argparse.Namespace) -> Iterator:
    usual = problem(given.instance, TRAVEL)
    return losses(usual, rough_objectives(usual.city.trips), given)


def riders(given: argparse.Namespace) -> Iterator:
    usual = problem(given.instance, TRAVEL)
    city = usual.city
    by_car = nx.floyd_warshall_numpy(city.to_networkx(), city.stops, weight="travel_time")

    def fewer_riders(design: to.Design) -> float:
        return -(city.trips / (1 + np.exp(0.2 * (design.journeys.minutes - by_car)))).sum()

    return losses(usual, {"riders": fewer_riders}, given)


def service(given: argparse.Namespace) -> Iterator:
    usual = to.problems.Service(porto_alegre(), objectives=[TRAVEL])
    measures = {"renamed": mean_minutes, "jobs": lambda design: -design.metrics["jobs_45_min"]}
    return losses(usual, measures, given)


def front(given: argparse.Namespace) -> Iterator:
    usual = problem(given.instance)
    own = usual.with_metric("renamed", mean_minutes).optimising("renamed", ROUTE_TIME)
    corner = 1.1 * published(given.instance, "John").max(axis=0)

    def volume(stated: to.Problem, seed: int) -> float:
        points = solved(stated, seed, given).to_frame()[[TRAVEL, ROUTE_TIME]]
        return moocore.hypervolume(points.to_numpy(), ref=corner)

    yield given.solver or "default", [100 * volume(own, s) / volume(usual, s) for s in given.seeds]


def solved(stated: to.Problem, seed: int, given: argparse.Namespace) -> to.Result:
    return to.solve(stated, given.solver, seed=seed, seconds=given.seconds, workers=1)


def main() -> None:
    kinds = {"routing": routing, "riders": riders, "front": front, "service": service}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("instance", nargs="?", default="mumford1")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--solver")
    given = parser.parse_args()
    for name, figures in kinds[given.kind](given):
        each = ", ".join(f"{figure:.2f}" for figure in figures)
        print(f"| {name} | {each} | {np.mean(figures):.2f} |", flush=True)


if __name__ == "__main__":
    main()
