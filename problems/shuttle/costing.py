"""What given routes cost and which constraints they break: eqs. 1 to 18 of Xiong et al. (2019)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import Journeys
from transitopt.models.routes import Route, RouteSet
from transitopt.models.shuttle.frequencies import Allocation, FrequencyTask, greedy, vehicles_for
from transitopt.models.shuttle.logit_assignment import assign
from transitopt.models.shuttle.skims import counted_trips, shuttle_journeys
from transitopt.operators.shuttle.published import Limits
from transitopt.problems.design import together
from transitopt.problems.shuttle.parameters import ShuttleParameters


class Costing:
    """Routes with their passengers, ready to be given vehicles. Rail lines are set aside."""

    def __init__(self, limits: Limits, parameters: ShuttleParameters, routes: RouteSet) -> None:
        self.limits = limits
        self.parameters = parameters
        self.routes = routes
        self.buses = RouteSet(route for route in routes if not route.fixed)
        community = limits.community
        runs = pack(community.city, self.buses)
        if parameters.speed_kmh:
            runs = runs._replace(minutes=60 * runs.km / parameters.speed_kmh)
        metro_min = parameters.metro_min * community.metro_segments
        logit = parameters.logit_per_hour
        self.runs = runs
        self.riders = riders = assign(
            runs, community.stations, community.trips, metro_min, logit / 60
        )
        dwell_min = parameters.dwell_s / 60
        self.task = FrequencyTask.from_runs(
            runs, riders.boardings, riders.loads, parameters, dwell_min, self.buses
        )
        self.length_km = runs.round_trip(runs.km) / np.bincount(runs.route)

    def open_task(self, fleet: int | None = None) -> FrequencyTask:
        """The frequency setting that is left to do: that of routes without vehicles or headway.

        With a `fleet`, just that many vehicles are shared out, if the routes can run on them.
        """
        task = self.task
        rules = self.task.rules
        stated = self.stated_vehicles()
        if stated.any():
            if rules.fleet is not None:
                rules = rules.model_copy(update={"fleet": max(rules.fleet - int(stated.sum()), 0)})
            arrays = task.round_trip_min, task.boardings_per_hour, task.loads_per_hour
            trips, boardings, loads = (values[stated == 0] for values in arrays)
            routes = list(compress(self.buses, stated == 0))
            task = FrequencyTask(trips, boardings, loads, rules, routes=routes)
        if fleet is None:
            return task
        least = (task.carrying if rules.overloading == "never" else task.fewest).sum()
        changes = {"fleet": max(fleet, int(least)), "vehicle_cost_per_hour": 0.0}
        return replace(task, rules=rules.model_copy(update=changes))

    def route_figures(self) -> dict[str, list[Any]]:
        """What reports and feeds show of each route. The minutes include the dwell at a stop."""
        dwelling = self.runs._replace(minutes=self.runs.minutes + self.parameters.dwell_s / 60)
        segments = pack(self.limits.community.city, self.routes).hop_minutes()
        boardings, peaks = np.zeros((2, len(self.routes)))
        ours = [position for position, route in enumerate(self.routes) if not route.fixed]
        for position, minutes in zip(ours, dwelling.hop_minutes(), strict=True):
            segments[position] = minutes
        boardings[ours] = self.task.boardings_per_hour
        peaks[ours] = self.task.loads_per_hour.max(axis=1, initial=0)
        return {
            "hop_minutes": segments,
            "route_boardings": boardings.round(2).tolist(),
            "route_peak_load": peaks.round(2).tolist(),
        }

    def stated_vehicles(self) -> Ints:
        """Each route's own vehicles, or those that its headway takes; 0 if it has neither."""
        stated = np.zeros(len(self.buses), np.int64)
        for position, route in enumerate(self.buses):
            if route.vehicles:
                stated[position] = np.ceil(route.vehicles)
            elif route.headway_min:
                stated[position] = vehicles_for(
                    self.task.round_trip_min[position], route.headway_min
                )
        return stated

    def km_out_of_limits(self) -> float:
        return _outside(self.length_km, self.parameters.min_km, self.parameters.max_km)

    def joins_depot_and_station(self, route: Route) -> bool:
        ends = (route.stops[0], route.stops[-1])
        parameters = self.parameters
        return parameters.depot in ends and any(end in parameters.stations for end in ends)


class FleetAllocation:
    """Costed routes, of which those without vehicles or headway get what a back end gives them."""

    def __init__(
        self,
        costing: Costing,
        fleet: int | None,
        solve: Callable[..., Allocation],
        backend: str,
        sees_objectives: bool = True,
    ) -> None:
        """Unless the back end `sees_objectives`, what it proves of its own cost is not reported."""
        self.costing = costing
        self.fleet = fleet
        self.backend = backend
        task = costing.open_task(fleet)
        self.vehicles = costing.stated_vehicles()
        self.open = len(task.round_trip_min)
        self.allocation = allocation = (solve if self.open else greedy)(task)
        given = getattr(allocation, "vehicles", ())
        if len(given) != self.open or min(given, default=1) < 1:
            raise InputError(
                f"the back end {backend} must return an Allocation with at least one vehicle for "
                f"each of the {self.open} routes, not {allocation!r:.80}"
            )
        self.vehicles[self.vehicles == 0] = given
        self._is_unproven = not sees_objectives and allocation.status in ("optimal", "feasible")
        self.headways = costing.task.headways(self.vehicles)
        for position, route in enumerate(costing.buses):
            if route.headway_min and not route.vehicles:
                self.headways[position] = route.headway_min
        self.load_factors = self.headways / costing.task.full_headway_min

    def routes(self) -> Iterator[Route]:
        timed = zip(self.headways.tolist(), self.vehicles.tolist(), strict=True)
        return (r if r.fixed else _timed(r, *next(timed)) for r in self.costing.routes)

    def metrics(self) -> dict[str, float]:
        costing = self.costing
        headways = self.headways
        vehicles = self.vehicles
        parameters = costing.parameters
        costs = costing.task.costs(headways, vehicles)
        in_vehicle = parameters.ride_cost_per_hour * costing.riders.riding_min / 60
        length_penalty = parameters.length_cost_per_km * costing.km_out_of_limits()
        count = max(len(vehicles), 1)
        return {
            "total_cost": sum(costs) + in_vehicle + length_penalty,
            "supplier_cost": costs.supplier,
            "user_cost": costs.waiting + in_vehicle,
            "waiting_cost": costs.waiting,
            "in_vehicle_cost": in_vehicle,
            "overload_penalty": costs.overload,
            "length_penalty": length_penalty,
            "fleet": vehicles.sum(),
            "routes": len(vehicles),
            "average_length_km": costing.length_km.sum() / count,
            "average_headway_min": headways.sum() / count,
            "max_load_factor": self.load_factors.max(initial=0),
        }

    def violations(self) -> dict[str, Any]:
        costing = self.costing
        headways = self.headways
        vehicles = self.vehicles
        parameters = costing.parameters
        required = costing.limits.required
        shortest = parameters.min_headway_min
        longest = parameters.max_headway_min or np.inf
        overloads = self.load_factors[: None if parameters.overloading == "never" else 0]
        unserved = costing.riders.unserved
        sizes = {
            "route_ends": sum(not costing.joins_depot_and_station(r) for r in costing.buses),
            "repeated_stops": sum(
                len(run) - len(set(run)) for r in costing.buses for run in r.runs
            ),
            "uncovered_stops": len(required.difference(costing.runs.stop.tolist())),
            "unserved_trips": unserved[sorted(required)].sum() if unserved.any() else 0,
            "route_length_km": costing.km_out_of_limits(),
            "fleet": 0 if parameters.fleet is None else vehicles.sum() - parameters.fleet,
            "headway_min": _outside(headways, shortest, longest),
            "load_factor": _outside(overloads, 0, 1),
        }
        # A back end may have rules of its own, and only its status tells that they are broken.
        if self.allocation.status in ("infeasible", "unknown") and max(sizes.values()) <= 0:
            usual = greedy(costing.open_task(self.fleet)).vehicles
            sizes["frequencies"] = 1 + np.abs(np.subtract(usual, self.allocation.vehicles)).sum()
        return sizes

    def details(self) -> dict[str, Any]:
        figures = ("hop_minutes", "route_boardings", "route_peak_load")
        return {
            "peak_load_factor": self.load_factors.round(6).tolist(),
            **together(figures, self.costing.route_figures),
            **({"frequencies": Once(self._record)} if self.open else {}),
        }

    def journeys(self) -> Journeys:
        """Return the journeys between stops and stations, with the trips that the model counts."""
        costing = self.costing
        parameters = costing.parameters
        community = costing.limits.community
        metro_min = parameters.metro_min * community.metro_segments
        logit_per_min = parameters.logit_per_hour / 60
        wait_min = parameters.wait_share * self.headways
        journeys = shuttle_journeys(community, costing.runs, metro_min, logit_per_min, wait_min)

        def loads(trips: Floats) -> list[Floats]:
            on_buses = iter(journeys.replaced(trips=trips).loads)
            return [
                np.zeros(sum(len(run) - 1 for run in route.runs)) if route.fixed else next(on_buses)
                for route in costing.routes
            ]

        return journeys.replaced(trips=counted_trips(community), loads=loads)

    def notes(self) -> Iterator[str]:
        yield from self._changes()
        if self.open and self._is_unproven and self.backend != "paper":
            yield (
                f"Frequencies by {self.backend}, which minimises the built-in total cost. That is "
                "not all that this problem optimises, so others may do better."
            )
            return
        said = f"Frequencies by {self.backend}: {self.allocation.status}"
        if self.fleet is not None and self.allocation.status == "optimal":
            said += " for this fleet"
        if self.open and self.backend != "paper" and self.allocation.status != "infeasible":
            by_greedy = self._record()["greedy_cost"]
            gain = round(by_greedy - self.metrics()["total_cost"], 6)
            said += f", {abs(gain):,.2f} $/h ({abs(gain) / (by_greedy or 1):.2%}) "
            said += "below the greedy's" if gain >= 0 else "above the greedy's"
        if self.open:
            yield f"{said}."

    def _changes(self) -> Iterator[str]:
        """Sentences on the given vehicles and headways that the model cannot keep."""
        given = zip(self.costing.buses, self.vehicles.tolist(), self.headways.tolist(), strict=True)
        for number, (route, vehicles, headway) in enumerate(given, 1):
            name = route.name or number
            if route.vehicles is not None and route.vehicles != vehicles:
                yield (
                    f"Route {name} needs whole vehicles, so it has {vehicles}, "
                    f"not {route.vehicles:g}."
                )
            if route.vehicles and route.headway_min and abs(route.headway_min - headway) > 0.005:
                yield (
                    f"The {vehicles} vehicles of route {name} run every {headway:.2f} minutes, not "
                    f"every {route.headway_min:g}. To keep a headway, give no vehicles."
                )

    def _record(self) -> dict[str, Any]:
        answer = self.allocation
        if self._is_unproven:
            answer = replace(answer, status="feasible", bound=None)
        total = self.metrics()["total_cost"]
        return {
            "backend": self.backend,
            "status": answer.status,
            "bound": None if answer.bound is None else total - answer.cost + answer.bound,
            "greedy_cost": FleetAllocation(self.costing, self.fleet, greedy, "").metrics()[
                "total_cost"
            ],
        }


def _timed(route: Route, headway_min: float, vehicles: int) -> Route:
    return replace(route, headway_min=headway_min, vehicles=vehicles)


def _outside(values: Floats, low: float, high: float) -> float:
    """By how much values lie outside a range, in all, rounding errors apart."""
    excess = [max(low - value, value - high) for value in values.tolist()]
    return sum((size for size in excess if size > 1e-8), 0.0)
