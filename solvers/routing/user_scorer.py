"""Scoring the design in a walker's table by the user's own problem."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from transitopt.models.routes import LazyRoutes, RouteSet
from transitopt.operators.routing.walker import Genome, Walker
from transitopt.operators.variables import with_values_of
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.routing.kernel_scoring import KernelDesign
from transitopt.problems.routing.problem import Routing
from transitopt.problems.score import finite


class UserScore(NamedTuple):
    broken: Mapping[str, float]
    """The violations by name."""
    objectives: tuple[float, ...] = ()
    """Each as a value to minimise; none if they were not asked for."""


class UserScorer:
    """Follows the routes in a walker's table, and holds the values of the variables beside them.

    A route's values stay with its place in the table, whatever the moves make of the route.
    """

    def __init__(self, problem: Routing, walker: Walker) -> None:
        self.problem = problem
        self.walker = walker
        self.variables: Mapping[str, Any] = {}
        self.evaluations = 0
        """The designs that it has scored."""
        self.reads_times = evaluator_of(problem).assumptions.amends_model
        """Whether a rule has wanted the trips timed."""
        self._paths: list[Any] = [()] * problem.space.routes
        self._routes: list[Any] = [None] * problem.space.routes

    @property
    def genome(self) -> Any:
        """The design that it scored last."""
        return self.with_values(tuple(self._paths))

    def with_values(self, paths: Genome) -> Any:
        """Return the genome of some routes in the table's order, with the present values."""
        if not self.variables:
            return paths
        routes = RouteSet(map(self.problem.route_along, paths), self.variables)
        return evaluator_of(self.problem).encoding.encode(paths, routes)

    def take_values(self, genome: Any, paths: Genome) -> None:
        """Take the values of a genome whose routes are now the `paths` in the table."""
        if self.problem.own_parts.variables:
            routes = evaluator_of(self.problem).routes_of(with_values_of(genome, paths))
            self.variables = dict(routes.variables)

    def score(self, route_ticks: int, trip_ticks: float, is_timed: bool, whole: bool) -> UserScore:
        """Score the rules of the design in the table, and for the `whole` its objectives too.

        `trip_ticks` is NaN if it is not known. `is_timed` says if the walker has the times.
        """
        self.evaluations += 1
        self._follow()
        space = self.problem.space
        routes: RouteSet = LazyRoutes(self._routes.copy().copy)
        if self.variables:
            routes = routes.with_variables(self.variables)
        travel_min, route_min = space.minutes(trip_ticks, route_ticks)
        times = self.walker.times if is_timed else None
        known = KernelDesign(self.problem, routes, route_min, travel_min, times)
        evaluator = evaluator_of(self.problem)
        with known:
            design = evaluator.rules.measured(evaluator.assessed(routes))
            broken = evaluator.rules.violations(design)
            self.reads_times |= known.was_asked_for_times
            objectives = evaluator.rank(design).objectives if whole else ()
        return UserScore({name: finite(size) for name, size in broken.items()}, objectives)

    def _follow(self) -> None:
        table = self.walker.table
        for route in table.changed.nonzero()[0].tolist():
            slot = table.slot[route]
            path = tuple(table.stops[slot, : table.size[slot]].tolist())
            if path != self._paths[route]:
                self._paths[route] = path
                self._routes[route] = self.problem.route_along(path)
        table.changed.fill(False)
