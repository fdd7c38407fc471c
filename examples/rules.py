"""A rule of each kind on Mandl's network, and an amended exact model for a community's shuttles."""

import sys
from itertools import pairwise

import transitopt as to

QUICK = "--quick" in sys.argv


def over_the_bridge(design: to.Design) -> int:
    return sum({a, b} == {"8", "10"} for route in design.routes for a, b in pairwise(route.stops))


problem = (
    to.problems.Routing(to.load("mandl"), routes=6, max_stops=8)
    .with_fixed(["9-15-7-10-14"])
    .with_metric("co2_kg", lambda design: 1.3 * design.metrics["total_route_time"])
    .with_limit("co2_kg", at_most=200)
    .with_limit("d0", at_least=90)
    .with_constraint("bridge", lambda design: over_the_bridge(design) - 1)
    .optimising("average_travel_time")
)
print(to.solve(problem, seconds=0.5 if QUICK else 5).best)


def small_lay_bys(exact) -> None:
    """No route takes more than four vehicles. `exact.model` is the OR-Tools or Pyomo model."""
    for vehicles in exact.vehicles:
        exact.add(vehicles <= 4)


usual = to.problems.Shuttle(to.load("tiantongyuan"))
amended = usual.with_amendment("frequencies", small_lay_bys, backend="ortools")
for shuttles in usual, amended:
    best = to.solve(shuttles, evaluations=30 if QUICK else 3000).best
    print(f"{best.metrics['total_cost']:,.0f} $/h with", [route.vehicles for route in best.routes])
print(*usual.city.notes)
