"""The force field fitted to a city: it grows thousands of routes, and the search picks some."""

from functools import partial

from numpy.random import Generator

from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet
from transitopt.operators import Operators
from transitopt.operators.force_field import selection
from transitopt.operators.force_field.selection import Choice, Pool
from transitopt.problems.service.yardstick import Yardstick, covering

POOL_ROUTES = 4000
FEWEST_IN_A_NETWORK = 50
SLACK = 1.2
"""A route may have this many times the stops of today's longest."""


class Candidates:
    def __init__(self, city: City, yardstick: Yardstick) -> None:
        today = [len(set(route.stops)) for route in city.existing or () if not route.fixed]
        longest = int(SLACK * max(today, default=2 * len(city.stops) ** 0.5))
        routes = max(len(today), FEWEST_IN_A_NETWORK)
        self.pool = Pool(selection.grown_routes(city, routes, longest, POOL_ROUTES))
        if not self.pool.routes:
            raise InputError(f"the force field finds no route between two terminals of {city.name}")
        self.coverer = yardstick.coverer(self.pool.routes)
        self.position = {path: position for position, path in enumerate(self.pool.routes)}

    def decode(self, choice: Choice) -> RouteSet:
        return RouteSet(self.coverer.courses[position].timed for position in choice)

    def covering_routes(self, rng: Generator) -> Choice:
        return tuple(sorted(self.position[path] for path in covering(self.coverer, rng)))

    @property
    def operators(self) -> Operators[Choice]:
        others = selection.swap_for_any, selection.add_route, selection.drop_route
        mutations = [partial(m, self.pool) for m in (*[selection.swap_for_similar] * 3, *others)]
        return Operators(self.covering_routes, [selection.deal_routes], mutations)
