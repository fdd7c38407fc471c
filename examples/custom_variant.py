"""Two ways to state a variant: add to a problem, or subclass it. Every solver takes either."""

import sys
from collections import Counter
from itertools import pairwise

import transitopt as to

EVALUATIONS = 300 if "--quick" in sys.argv else 10_000
city = to.load("mandl")

# Trade travel time against emissions, with at least 90% of trips direct.
greener = (
    to.problems.Routing(city, routes=6, max_stops=8)
    .with_objective("co2_kg", lambda design: 1.3 * design.metrics["total_route_time"])
    .with_constraint("direct", lambda design: 90 - design.metrics["d0"])
    .optimising("average_travel_time", "co2_kg")
)
result = to.solve(greener, "deap:nsga2", seed=1, evaluations=EVALUATIONS)
print(result.to_frame()[["average_travel_time", "co2_kg", "d0"]].round(2))


class NarrowStreets(to.problems.Routing):
    """No street carries more than two routes."""

    def assess(self, routes):
        uses = Counter(frozenset(link) for route in routes for link in pairwise(route.stops))
        excess = sum(max(count - 2, 0) for count in uses.values())
        return super().assess(routes).amended(violations={"crowded_streets": excess})


narrow = NarrowStreets(city, objectives=["average_travel_time"], routes=6, max_stops=8)
best = to.solve(narrow, "anneal", seed=1, evaluations=EVALUATIONS).best
print("With narrow streets:", best)
