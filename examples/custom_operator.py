"""Add a mutation of one's own, and see whether it earns its place.

A genome of `routing` is a tuple of routes, each a tuple of positions in `city.stops`. The
problem's repair runs after every operator, so a mutation may break the rules.
"""

import sys

import networkx as nx
import pandas as pd

import transitopt as to

city = to.load("mandl")
problem = to.problems.Routing(city, routes=6, max_stops=8)
streets = nx.relabel_nodes(city.to_networkx(), city.index)


def straighten(genome, rng):
    """Send one route between its two ends by the fastest path."""
    position = rng.integers(len(genome))
    route = genome[position]
    fastest = tuple(nx.shortest_path(streets, route[0], route[-1], weight="travel_time"))
    return (*genome[:position], fastest, *genome[position + 1 :])


varied = problem.with_operators(mutations=[*problem.operators.mutations, straighten])
result = to.solve(varied, "pymoo:nsga2", evaluations=300 if "--quick" in sys.argv else 10_000)
print(pd.DataFrame(result.operators).T.sort_values("improved", ascending=False))
