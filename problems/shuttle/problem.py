"""The shuttle problem: its genome, its checks, and how its designs are reported."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Path
from transitopt.models.kernels.runs import pack
from transitopt.models.routes import Route, RouteSet
from transitopt.models.shuttle.community import Community
from transitopt.models.shuttle.frequencies import Allocation, greedy
from transitopt.operators import Operators
from transitopt.operators.shuttle import moves as shuttle_moves
from transitopt.operators.shuttle.published import (
    MOST_REMEMBERED,
    Limits,
    Plan,
    published_operators,
)
from transitopt.problems.design import Design
from transitopt.problems.problem import Problem
from transitopt.problems.shuttle.costing import Costing
from transitopt.problems.shuttle.parameters import ShuttleParameters

USUAL_MAX_KM = 10.0
ROOM_FOR_DETOURS = 1.25
"""The derived length limit, as a multiple of what the farthest stop needs."""


class Shuttle(Problem[Plan, ShuttleParameters]):
    """Shuttles from a depot to metro stations, at least cost to passengers and operator."""

    name = "shuttle"
    parameter_type = ShuttleParameters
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

    def derive(self, given: ShuttleParameters) -> Mapping[str, Any]:
        self.community = community = Community(self.city, given.depot, given.stations)
        self._routes: dict[Path, Route] = {}
        return {
            "depot": self.city.stops[community.depot],
            "stations": tuple(self.city.stops[station] for station in community.stations),
            "max_km": given.max_km or max(self._ample_km(), 2 * given.min_km),
        }

    def _ample_km(self) -> float:
        needed = map(self.community.shortest_km_through, self.community.bus_stops)
        farthest = max(km for km in needed if km < math.inf)
        return max(USUAL_MAX_KM, math.ceil(ROOM_FOR_DETOURS * farthest))

    @cached_property
    def limits(self) -> Limits:
        """What the operators work within."""
        community, max_km = self.community, self.parameters.max_km
        needed = {stop: community.shortest_km_through(stop, max_km) for stop in community.bus_stops}
        return Limits(community, max_km, frozenset(s for s in needed if needed[s] <= max_km + 1e-9))

    @cached_property
    def _skipped(self) -> list[int]:
        return [stop for stop in self.community.bus_stops if stop not in self.limits.required]

    def check(self) -> None:
        community, parameters = self.community, self.parameters
        if parameters.min_km > parameters.max_km:
            raise InputError(f"min_km={parameters.min_km:g} is above max_km={parameters.max_km:g}")
        if not community.trips.any():
            stations = community.names(community.stations)
            raise InputError(f"{self.city.name} has no trips to or from its stations ({stations})")
        if self._skipped and (parameters.unreachable == "refuse" or not self.limits.required):
            raise InputError(self._why_out_of_reach())
        self.backend("frequencies", parameters.backend)

    def _why_out_of_reach(self) -> str:
        community, reasons = self.community, []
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
        published = published_operators(self.limits)
        moves = (
            shuttle_moves.reroute,
            shuttle_moves.change_station,
            shuttle_moves.swap_tails,
            shuttle_moves.add_or_drop_route,
        )
        mutations: list[Any] = [*published.mutations, *(partial(m, self.limits) for m in moves)]
        # The fleet of least total cost need not suit any other aim, so the search takes it over.
        if self.objectives != ("total_cost",) or self.extra_constraints:
            most = self.parameters.fleet
            mutations.append(partial(shuttle_moves.resize_fleet, self._in_service, most))
        return replace(published, mutations=mutations)

    def _in_service(self, plan: Plan) -> int:
        return sum(greedy(self._costing(plan).open_task(plan.fleet)).vehicles)

    def encode(self, routes: RouteSet) -> Plan:
        pack(self.city, routes)
        index, from_depot = self.city.index, self.community.km_to(self.community.depot)
        paths = [tuple(index[stop] for stop in route.stops) for route in routes if not route.fixed]
        outward = [p if from_depot[p[0]] <= from_depot[p[-1]] else p[::-1] for p in paths]
        return Plan(tuple(map(self.community.route_along, outward)))

    def decode(self, genome: Plan) -> RouteSet:
        if genome.fleet is None:
            return RouteSet(map(self._route, genome.routes))
        costing = self._costing(genome)
        vehicles = greedy(costing.open_task(genome.fleet)).vehicles
        return RouteSet(
            replace(r, vehicles=n) for r, n in zip(costing.buses, vehicles, strict=True)
        )

    def _route(self, path: Path) -> Route:
        # A Route remembers how it lies on the links, so using it again saves that work.
        if path not in self._routes:
            if len(self._routes) >= MOST_REMEMBERED // 10:
                self._routes.clear()
            self._routes[path] = Route(tuple(self.city.stops[stop] for stop in path))
        return self._routes[path]

    def _costing(self, plan: Plan) -> Costing:
        return Costing(self.limits, self.parameters, RouteSet(map(self._route, plan.routes)))

    def assess(self, routes: RouteSet) -> Design:
        costing = Costing(self.limits, self.parameters, routes)
        return costing.design(greedy(costing.open_task()))

    def assess_fully(self, routes: RouteSet) -> Design:
        return self._report(Costing(self.limits, self.parameters, routes))

    def finish(self, genome: Plan) -> Design:
        """The routes with exact frequencies, unless the greedy's better suit the problem's aims."""
        costing = self._costing(genome)
        exact = self._report(costing, genome.fleet)
        quick = costing.design(greedy(costing.open_task(genome.fleet)))
        new, old = (self.rank(self._extended(design)) for design in (exact, quick))
        harmed = any(
            a > b + 1e-9 * abs(b) for a, b in zip(new.objectives, old.objectives, strict=True)
        )
        if new.violation > old.violation or (new.violation == old.violation and harmed):
            kept = "The greedy's frequencies are kept: those of least cost suit the aims less well."
            exact = self._explained(costing, quick, kept)
        design = self._extended(exact)
        return replace(design, metrics={name: float(v) for name, v in design.metrics.items()})

    def _report(self, costing: Costing, fleet: int | None = None) -> Design:
        task, name = costing.open_task(fleet), self.parameters.backend
        if not len(task.round_trip_min):
            return self._explained(costing, costing.design(greedy(task)))
        allocation: Allocation = self.backend("frequencies", name)(task)
        design = costing.design(allocation)
        total = design.metrics["total_cost"]
        by_greedy = costing.design(greedy(task)).metrics["total_cost"]
        bound = None if allocation.bound is None else total - allocation.cost + allocation.bound
        record = {
            "backend": name,
            "status": allocation.status,
            "bound": bound,
            "greedy_cost": by_greedy,
        }
        said = f"Frequencies by {name}: {allocation.status}"
        if name != "paper" and allocation.status != "infeasible":
            gain = by_greedy - total
            said += f", {gain:,.2f} $/h ({gain / (by_greedy or 1):.2%}) below the greedy's"
        return self._explained(costing, design, f"{said}.", frequencies=record)

    def _explained(self, costing: Costing, design: Design, *notes: str, **more: Any) -> Design:
        details = {**design.details, **costing.route_figures(), **more}
        return replace(design, notes=(*notes, *self._remarks(costing)), details=details)

    def _remarks(self, costing: Costing) -> tuple[str, ...]:
        community, remarks = self.community, [costing.task.shortage]
        if self._skipped:
            trips, names = (
                costing.riders.unserved[self._skipped].sum(),
                community.names(self._skipped),
            )
            remarks.append(
                f"Stops out of reach are left out, with {trips:,.0f} trips an hour: {names}."
            )
        if (other := self.city.trips.sum() - community.trips.sum()) > 1e-6 * community.trips.sum():
            remarks.append(
                f"Only trips between a stop and a station count: {other:,.0f} others are left out."
            )
        return tuple(remark for remark in remarks if remark)
