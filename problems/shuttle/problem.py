"""The shuttle problem: its genome, its checks, and how its designs are reported."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

from numpy.random import Generator

from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Path
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Memo, Once
from transitopt.models.passengers.journeys import LazyJourneys
from transitopt.models.routes import LazyRoutes, Route, RouteSet
from transitopt.models.shuttle.community import Community
from transitopt.operators import Operators, name_of
from transitopt.operators.shuttle import moves as shuttle_moves
from transitopt.operators.shuttle.published import (
    MOST_REMEMBERED,
    Limits,
    Plan,
    published_operators,
)
from transitopt.problems.derived import city_property
from transitopt.problems.design import Design, Lazy, LazyNotes
from transitopt.problems.problem import Problem
from transitopt.problems.shuttle.costing import Costing, FleetAllocation
from transitopt.problems.shuttle.evaluator import ShuttleEvaluator
from transitopt.problems.shuttle.parameters import ShuttleParameters
from transitopt.problems.shuttle.statement import formulate
from transitopt.problems.signatures import takes

USUAL_MAX_KM = 10.0
ROOM_FOR_DETOURS = 1.25
"""The derived length limit, as a multiple of what the farthest stop needs."""


class SharedFleet(LazyRoutes):
    """Routes that share a given fleet. Each has its vehicles once the routes are read."""

    def __init__(self, bare: RouteSet, fleet: int, allocate: Callable[[], Iterable[Route]]) -> None:
        super().__init__(allocate)
        vars(self).update(bare=bare, fleet=fleet)

    bare: RouteSet
    fleet: int


class Shuttle(Problem[Plan, ShuttleParameters]):
    """Shuttles from a depot to metro stations, at least cost to passengers and operator.

    This is the problem of Xiong et al. (2019). A genome is a named tuple of ``routes``, as
    positions in ``city.stops``, and a ``fleet``, which is None for the cheapest.

    A route that comes with vehicles or a headway keeps them, and if it has both its vehicles count.
    The back end minimises the built-in total cost, so under another objective its frequencies are
    not called optimal.
    """

    name = "shuttle"
    parameter_type = ShuttleParameters
    formulate = staticmethod(formulate)
    metrics: ClassVar = {
        "total_cost": "total cost ($/h)",
        "supplier_cost": "supplier cost ($/h)",
        "user_cost": "user cost ($/h)",
        "waiting_cost": "waiting cost ($/h)",
        "in_vehicle_cost": "in-vehicle cost ($/h)",
        "overload_penalty": "overload penalty ($/h)",
        "length_penalty": "length penalty ($/h)",
        "fleet": "vehicles",
        "routes": "routes",
        "average_length_km": "average route length (km)",
        "average_headway_min": "average headway (min)",
        "max_load_factor": "peak load / capacity",
    }
    default_objectives = ("total_cost",)
    default_solvers = ("anneal", "deap:nsga2")
    line_violations = ("route_ends", "repeated_stops", "route_length_km")
    subproblems = ("frequencies",)
    refusals: ClassVar = {
        "passengers": "its frequencies and costs are derived from the paper's own logit (eq. 6)",
        "demand": "it minimises a total cost, which the fewest riders would make least",
    }
    evaluator_type = ShuttleEvaluator

    _allocator = "paper"
    """The back end beneath `assess`: the greedy, except in the problem that makes a report."""

    @takes(ShuttleParameters)
    def __init__(self) -> None: ...

    def derive(self, given: ShuttleParameters) -> Mapping[str, Any]:
        community = self.community
        return {
            "depot": self.city.stops[community.depot],
            "stations": tuple(self.city.stops[station] for station in community.stations),
            "max_km": given.max_km or max(self._ample_km(), 2 * given.min_km),
        }

    @city_property
    def community(self) -> Community:
        """The streets, the depot and the stations, with the trips to and from these."""
        return Community(self.city, self.parameters.depot, self.parameters.stations)

    def _ample_km(self) -> float:
        needed = map(self.community.shortest_km_through, self.community.bus_stops)
        farthest = max(km for km in needed if km < math.inf)
        return max(USUAL_MAX_KM, math.ceil(ROOM_FOR_DETOURS * farthest))

    @city_property
    def limits(self) -> Limits:
        """What the operators work within."""
        community = self.community
        max_km = self.parameters.max_km
        needed = {stop: community.shortest_km_through(stop, max_km) for stop in community.bus_stops}
        return Limits(community, max_km, frozenset(s for s in needed if needed[s] <= max_km + 1e-9))

    @cached_property
    def space(self) -> Limits:
        """The limits within which operators draw the routes that are not fixed."""
        served = {self.city.index[s] for r in self.own_parts.fixed if not r.fixed for s in r.stops}
        # A plan holds at least one route of its own.
        left = self.limits.required - served or frozenset([min(self.limits.required)])
        return replace(self.limits, required=left) if served else self.limits

    @cached_property
    def _skipped(self) -> list[int]:
        return [stop for stop in self.community.bus_stops if stop not in self.limits.required]

    def check(self) -> None:
        community = self.community
        parameters = self.parameters
        if parameters.min_km > parameters.max_km:
            raise InputError(f"min_km={parameters.min_km:g} is above max_km={parameters.max_km:g}")
        if not community.trips.any():
            stations = community.names(community.stations)
            raise InputError(f"{self.city.name} has no trips to or from its stations ({stations})")
        if self._skipped and (parameters.unreachable == "refuse" or not self.limits.required):
            raise InputError(self._why_out_of_reach())
        self.backend("frequencies", parameters.backend)

    def _why_out_of_reach(self) -> str:
        community = self.community
        reasons = []
        needed = {stop: community.shortest_km_through(stop) for stop in self._skipped}
        if far := [stop for stop in needed if needed[stop] < math.inf]:
            enough = math.ceil(100 * max(needed[stop] for stop in far) - 1e-7) / 100
            reasons.append(
                f"no route within max_km={self.parameters.max_km:g} can serve these stops: "
                f"{community.names(far)}; max_km={enough:g} would do."
            )
        if cut_off := [stop for stop in needed if needed[stop] == math.inf]:
            reasons.append(
                "no loop-free route from the depot to a station can serve these stops, which lie "
                f"on dead ends or lack two-way links: {community.names(cut_off)}."
            )
        remedy = " To leave them out, set unreachable=skip" if self.limits.required else ""
        return " Also, ".join(reasons) + remedy

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        return {"unreachable": "skip"}

    def default_operators(self) -> Operators[Plan]:
        space = self.space
        published = published_operators(space)
        moves = (
            shuttle_moves.reroute,
            shuttle_moves.change_station,
            shuttle_moves.swap_tails,
            shuttle_moves.add_or_drop_route,
        )
        mutations: list[Any] = [*published.mutations, *(partial(m, space) for m in moves)]
        # The fleet of least total cost need not suit any other aim, so the search takes it over.
        ruled = self.own_parts.has_rules or self._evaluator.assumptions.amends_model
        if self.objectives != ("total_cost",) or ruled:
            most = self._rules.fleet
            mutations.append(partial(shuttle_moves.resize_fleet, self._in_service, most))
        last_resort = self.parameters.overloading == "last_resort"
        if ruled and last_resort and self.objectives == ("total_cost",):
            published = replace(published, repair=partial(self._none_idle, published.repair))
        return replace(published, mutations=mutations)

    def _none_idle(self, repair: Any, plan: Plan, rng: Generator) -> Plan:
        """Hold back only the vehicles that a user's rule asks for, since buses may be too full."""
        plan = repair(plan, rng)
        if plan.fleet is None or plan.fleet > (usual := self._in_service(Plan(plan.routes))):
            return plan
        violation = self._evaluator.evaluate(plan).violation
        for fleet in range(plan.fleet + 1, usual + 1):
            if (more := self._evaluator.evaluate(Plan(plan.routes, fleet)).violation) > violation:
                return Plan(plan.routes, fleet - 1)
            violation = more
        return Plan(plan.routes)

    @cached_property
    def _rules(self) -> ShuttleParameters:
        """The parameters, with the fleet held to a user's limit on it."""
        most = self.own_parts.limit("fleet").at_most
        if most >= (self.parameters.fleet or math.inf):
            return self.parameters
        return self.parameters.model_copy(update={"fleet": max(int(most), 0)})

    def _in_service(self, plan: Plan) -> int:
        return sum(self._allocation(self._bare(plan), plan.fleet).allocation.vehicles)

    def encode(self, routes: RouteSet) -> Plan:
        pack(self.city, routes)
        index = self.city.index
        from_depot = self.community.km_to(self.community.depot)
        paths = [tuple(index[stop] for stop in route.stops) for route in routes if not route.fixed]
        outward = [p if from_depot[p[0]] <= from_depot[p[-1]] else p[::-1] for p in paths]
        return Plan(tuple(map(self.community.route_along, outward)))

    def decode(self, genome: Plan) -> RouteSet:
        bare = self._bare(genome)
        if genome.fleet is None:
            return bare
        return SharedFleet(
            bare, genome.fleet, lambda: self._allocation(bare, genome.fleet).routes()
        )

    def assess(self, routes: RouteSet) -> Design:
        if isinstance(routes, SharedFleet):
            allocated = Once(self._allocation, routes.bare, routes.fleet)
        else:
            allocated = Once(self._allocation, routes)
        return Design(
            LazyRoutes(lambda: self.own_parts.carry(routes, allocated().routes())),
            Lazy(lambda: allocated().metrics()),
            Lazy(lambda: allocated().violations()),
            LazyNotes(lambda: (*allocated().notes(), *self._remarks(allocated().costing))),
            Lazy(lambda: allocated().details()),
            LazyJourneys(lambda: allocated().journeys()),
        )

    def assess_fully(self, routes: RouteSet) -> Design:
        return self.allocating_by(self.parameters.backend).assess(routes)

    def allocating_by(self, backend: str) -> Self:
        """Return the problem whose `assess` sets frequencies by a named back end."""
        return self._changed(_allocator=backend)

    def _bare(self, plan: Plan) -> RouteSet:
        # A Route remembers how it lies on the links, so using it again saves that work.
        routes = (self._routes.get(path, self._route) for path in plan.routes)
        return RouteSet([*routes, *self.own_parts.fixed])

    def _route(self, path: Path) -> Route:
        return Route(tuple(self.city.stops[stop] for stop in path))

    @city_property
    def _routes(self) -> Memo[Path, Route]:
        return Memo(MOST_REMEMBERED // 10)

    def _allocation(self, routes: RouteSet, fleet: int | None = None) -> FleetAllocation:
        solve = self.backend("frequencies", self._allocator)
        name = name_of(solve) if "frequencies" in self.own_parts.backends else self._allocator
        costing = Costing(self.limits, self._rules, routes)
        return FleetAllocation(costing, fleet, solve, name, self._optimises_built_in_cost)

    @cached_property
    def _optimises_built_in_cost(self) -> bool:
        """Whether the cost that a back end minimises is the one objective of this problem."""
        changes = set(self._evaluator.assumptions.changes)
        is_changed = changes & {"assess", "assess_fully", "finish", "rank"}
        return self.objectives == ("total_cost",) and not is_changed

    def _remarks(self, costing: Costing) -> tuple[str, ...]:
        community = self.community
        remarks = [costing.task.shortage]
        if self._skipped:
            trips = costing.riders.unserved[self._skipped].sum()
            names = community.names(self._skipped)
            remarks.append(
                f"Stops out of reach are left out, with {trips:,.0f} trips an hour: {names}."
            )
        if (other := self.city.trips.sum() - community.trips.sum()) > 1e-6 * community.trips.sum():
            remarks.append(
                f"Only trips between a stop and a station count: {other:,.0f} others are left out."
            )
        return tuple(remark for remark in remarks if remark)
