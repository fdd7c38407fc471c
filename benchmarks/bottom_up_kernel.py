"""The compiled block model against Algorithms 1 to 4 in networkx, on a city's existing lines.

    python benchmarks/bottom_up_kernel.py [INSTANCE]

With no instance, Porto Alegre is built first. Exits with 1 below the target of 50 times.
"""

import sys
import time
from collections.abc import Callable
from functools import cache
from itertools import groupby
from typing import Any

import networkx as nx
import numpy as np
from common import ROOT, best_time, porto_alegre

import transitopt as to
from transitopt.models.bottom_up.block_times import average_trip
from transitopt.models.bottom_up.blocks import Blocks

sys.path.append(str(ROOT / "tests" / "support"))
from block_twin import algorithm_4

TARGET = 50
Cell = tuple[int, int]
tree = cache(nx.single_source_dijkstra_path)


def search_each_trip(graph: nx.DiGraph, origin: Cell, destination: Cell) -> list[list[Cell]]:
    return [nx.dijkstra_path(graph, origin, destination)]


def search_each_origin(graph: nx.DiGraph, origin: Cell, destination: Cell) -> list[list[Cell]]:
    if destination not in tree(graph, origin):
        raise nx.NetworkXNoPath
    return [tree(graph, origin)[destination]]


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(*arguments), time.perf_counter() - started


def main() -> None:
    city = to.load(sys.argv[1]) if len(sys.argv) > 1 else porto_alegre()
    if not city.existing:
        sys.exit(f"{city.name} has no existing lines to score")
    blocks = Blocks(city, 1.0)
    flat = [blocks.footprint(route).blocks for route in city.existing]
    cells, ends = list(map(tuple, blocks.cells.tolist())), blocks.ends
    lines = [
        [[cells[b] for b in run] for real, run in groupby(line, lambda b: b >= 0) if real]
        for line in flat
    ]
    pairs = np.argwhere(blocks.trips)
    demand = {(cells[ends[o]], cells[ends[d]]): blocks.trips[o, d] for o, d in pairs}
    print(f"{city.name}: {len(lines)} lines, {len(cells)} blocks, {len(demand):,} pairs with trips")

    ours = average_trip(blocks.cells, flat, ends, blocks.trips)
    kernel = best_time(lambda: average_trip(blocks.cells, flat, ends, blocks.trips), number=20)
    print(f"kernel: {1000 * kernel:.2f} ms, {ours.transfers:.3f} transfers a trip")
    ratios = []
    for search in (search_each_trip, search_each_origin):
        (walk, ride, transfers, with_path), seconds = timed(algorithm_4, lines, demand, search)
        # networkx takes any one of the paths that tie, the kernel that with the fewest transfers.
        assert np.allclose([walk, ride, with_path], [ours.walk, ours.ride, ours.with_path])
        assert ours.transfers <= transfers + 1e-9
        ratios.append(seconds / kernel)
        print(
            f"networkx, {search.__name__.replace('_', ' ')}: {seconds:.2f} s, "
            f"{transfers:.3f} transfers a trip; the kernel is {ratios[-1]:,.0f} times faster"
        )
    sys.exit(int(min(ratios) < TARGET))


if __name__ == "__main__":
    main()
