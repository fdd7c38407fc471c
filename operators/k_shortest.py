"""K shortest paths between pairs of stops: the baseline of Chen et al. (2022), section 5.1."""

from collections.abc import Sequence
from itertools import chain, zip_longest

from transitopt.models.city import City
from transitopt.models.graphs import yen
from transitopt.models.kernels.paths import Path, Paths, traced


def k_shortest_paths(
    city: City, pairs: Sequence[tuple[int, int]], k: int = 1, roads: Paths | None = None
) -> list[Path]:
    """The shortest path in km for every pair of stop indices, then every second shortest, to `k`.

    Paths are simple and follow two-way links (Yen 1971). A pair may have fewer than `k`.
    Given `roads`, their links and costs apply instead.
    """
    graph = (roads or Paths(city, city.links.length_km)).graph
    ranked = []
    for origin, destination in pairs:
        trees = yen(graph, origin, destination, k, return_predecessors=True)[1]
        ranked.append([traced(before, origin, destination) for before in trees])
    return [path for path in chain.from_iterable(zip_longest(*ranked)) if path]
