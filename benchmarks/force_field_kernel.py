"""The compiled route generator against plain NumPy, and its cost at 512 and 5,120 stops.

    python benchmarks/force_field_kernel.py

Exits with 1 below the target of 30 times.
"""

import sys
import time
import tracemalloc

import numpy as np
from common import ROOT, best_time, peak_mb

import transitopt as to
from transitopt.models.force_field.generator import build_network
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.force_field import ForceField

sys.path.append(str(ROOT / "tests" / "support"))
from plain_force_field import PlainGenerator

TARGET = 30


def genomes(problem: ForceField, count: int) -> list[tuple[int, ...]]:
    rng = np.random.default_rng(1)
    return [problem.operators.sampling(rng) for _ in range(count)]


def speed_up(problem: ForceField) -> float:
    decoder, keys = problem.decoder, problem.parameters
    plans = [decoder.plan(genome) for genome in genomes(problem, 3)]
    plain = PlainGenerator(problem.city, keys.exponent, keys.level_trips)
    expected = [plain.network(plan, decoder.rules) for plan in plans]
    assert [build_network(decoder.field, decoder.rules, plan).paths() for plan in plans] == expected

    slow = best_time(lambda: [plain.network(plan, decoder.rules) for plan in plans], repeat=1)
    fast = best_time(lambda: [build_network(decoder.field, decoder.rules, plan) for plan in plans])
    print(
        f"the same routes: NumPy {1000 * slow / len(plans):.0f} ms a network, "
        f"kernel {1000 * fast / len(plans):.1f} ms, {slow / fast:.0f} times faster"
    )
    return slow / fast


def print_cost(city: to.City, networks: int) -> None:
    started = time.perf_counter()
    problem = ForceField(city)
    set_up = time.perf_counter() - started
    orders = genomes(problem, networks)
    seconds = (
        best_time(lambda: [evaluator_of(problem).evaluate(order) for order in orders], repeat=1)
        / networks
    )
    tracemalloc.start()
    evaluator_of(problem).evaluate(orders[0])
    network_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    keys = problem.parameters
    print(
        f"{len(city.stops):,} stops, {sum(keys.routes):,} routes, retreats={keys.retreats}: "
        f"{1000 * seconds:.1f} ms and {network_mb:.1f} MB to build and score a network; "
        f"set-up {set_up:.1f} s; process peak {peak_mb():,.0f} MB"
    )


def main() -> None:
    city = to.load("synthetic-512")
    ratio = speed_up(ForceField(city))
    print_cost(city, 100)
    print_cost(to.synthetic_city(5120, terminals=1170), 5)
    sys.exit(int(ratio < TARGET))


if __name__ == "__main__":
    main()
