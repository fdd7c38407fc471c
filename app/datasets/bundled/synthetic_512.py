"""A synthetic city of 512 stops and 117 terminals, the size of Chen et al.'s (2022) study area.

Their Shenzhen data is not published; only the sizes and the parameters (Table 3) are theirs.
"""

from dataclasses import replace
from typing import Any

from transitopt.datasets.synthetic import synthetic_city
from transitopt.models.city import City

TRIPS_PER_HOUR = 500_000
PAPER = {
    "routes": (80, 60, 60),
    "min_stops": (10, 20, 30),
    "groups": 70,
    "crossover_length": 30,
    "mutation_length": 5,
    "level_trips": 540,
    "min_cosine": 0,
    "retreats": 0,
}


def city() -> City:
    plain = synthetic_city(512, seed=1, terminals=117)
    # Squared and rounded, gravity demand has empty pairs and pairs that fill several routes, as
    # counted trips do. Left smooth, every pair would fall in the same demand level.
    peaked = plain.demand**2
    demand = (peaked * (TRIPS_PER_HOUR / peaked.sum())).round()
    # Routing must serve every stop, and some dead ends are no terminals.
    defaults: dict[str, Any] = {"force-field": PAPER, "routing": {"terminals_only": False}}
    return replace(plain, demand=demand, default_problem="force-field", defaults=defaults)
