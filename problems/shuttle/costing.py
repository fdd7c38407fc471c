"""What given routes cost and which constraints they break: eqs. 1 to 18 of Xiong et al. (2019)."""

from dataclasses import replace
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.runs import pack
from transitopt.models.routes import Route, RouteSet
from transitopt.models.shuttle.frequencies import Allocation, FrequencyTask, vehicles_for
from transitopt.models.shuttle.logit_assignment import assign
from transitopt.operators.shuttle.published import Limits
from transitopt.problems.design import Design
from transitopt.problems.shuttle.parameters import ShuttleParameters


class Costing:
    """Routes with their passengers, ready to be given vehicles. Rail lines are set aside."""

    def __init__(self, limits: Limits, parameters: ShuttleParameters, routes: RouteSet) -> None:
        self.limits, self.parameters, self.routes = limits, parameters, routes
        self.buses = RouteSet(route for route in routes if not route.fixed)
        community = limits.community
        runs = pack(community.city, self.buses)
        if parameters.speed_kmh:
            runs = runs._replace(minutes=60 * runs.km / parameters.speed_kmh)
        metro_min, logit = parameters.metro_min * community.metro_hops, parameters.logit_per_hour
        self.runs = runs
        self.riders = riders = assign(
            runs, community.stations, community.trips, metro_min, logit / 60
        )
        dwell_min = parameters.dwell_s / 60
        self.task = FrequencyTask.from_runs(
            runs, riders.boardings, riders.loads, parameters, dwell_min
        )
        self.length_km = runs.round_trip(runs.km) / np.bincount(runs.route)

    def open_task(self, fleet: int | None = None) -> FrequencyTask:
        """The frequency setting that is left to do: that of routes without vehicles or headway.

        With a `fleet`, just that many vehicles are shared out, if the routes can run on them.
        """
        task, rules = self.task, self.task.rules
        stated = self._stated_vehicles()
        if fleet is not None:
            least = (task.carrying if rules.overloading == "never" else task.fewest).sum()
            changes = {"fleet": max(fleet, int(least)), "vehicle_cost_per_hour": 0.0}
            return replace(task, rules=rules.model_copy(update=changes))
        if not stated.any():
            return task
        if rules.fleet is not None:
            rules = rules.model_copy(update={"fleet": max(rules.fleet - int(stated.sum()), 0)})
        arrays = task.round_trip_min, task.boardings_per_hour, task.loads_per_hour
        trips, boardings, loads = (values[stated == 0] for values in arrays)
        return FrequencyTask(trips, boardings, loads, rules)

    def design(self, allocation: Allocation) -> Design:
        """The design in which the open routes get the vehicles of an allocation."""
        vehicles = self._stated_vehicles()
        vehicles[vehicles == 0] = allocation.vehicles
        headways = self.task.headways(vehicles)
        for position, route in enumerate(self.buses):
            if route.headway_min and not route.vehicles:
                headways[position] = route.headway_min
        timed = iter(zip(headways.tolist(), vehicles.tolist(), strict=True))
        routes = RouteSet(r if r.fixed else _timed(r, *next(timed)) for r in self.routes)
        load_factors = headways / self.task.full_headway_min
        return Design(
            routes,
            self._metrics(headways, vehicles, load_factors),
            self._violations(headways, vehicles, load_factors),
            details={"peak_load_factor": load_factors.round(6).tolist()},
        )

    def route_figures(self) -> dict[str, list[Any]]:
        """What reports and feeds show of each route. The minutes include the dwell at a stop."""
        dwelling = self.runs._replace(minutes=self.runs.minutes + self.parameters.dwell_s / 60)
        hops = pack(self.limits.community.city, self.routes).hop_minutes()
        boardings, peaks = np.zeros((2, len(self.routes)))
        ours = [position for position, route in enumerate(self.routes) if not route.fixed]
        for position, minutes in zip(ours, dwelling.hop_minutes(), strict=True):
            hops[position] = minutes
        boardings[ours] = self.task.boardings_per_hour
        peaks[ours] = self.task.loads_per_hour.max(axis=1, initial=0)
        return {
            "hop_minutes": hops,
            "route_boardings": boardings.round(2).tolist(),
            "route_peak_load": peaks.round(2).tolist(),
        }

    def _stated_vehicles(self) -> Ints:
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

    def _metrics(self, headways: Floats, vehicles: Ints, load_factors: Floats) -> dict[str, float]:
        parameters, costs = self.parameters, self.task.costs(headways, vehicles)
        in_vehicle = parameters.ride_cost_per_hour * self.riders.riding_min / 60
        length_penalty = parameters.length_cost_per_km * self._km_out_of_limits()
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
            "average_length_km": self.length_km.sum() / count,
            "average_headway_min": headways.sum() / count,
            "max_load_factor": load_factors.max(initial=0),
        }

    def _violations(self, headways: Floats, vehicles: Ints, load_factors: Floats) -> dict[str, Any]:
        parameters, required = self.parameters, self.limits.required
        shortest, longest = parameters.min_headway_min, parameters.max_headway_min or np.inf
        overloads = load_factors if parameters.overloading == "never" else load_factors[:0]
        unserved = self.riders.unserved
        return {
            "route_ends": sum(not self._joins_depot_and_station(route) for route in self.buses),
            "repeated_stops": sum(len(run) - len(set(run)) for r in self.buses for run in r.runs),
            "uncovered_stops": len(required.difference(self.runs.stop.tolist())),
            "unserved_trips": unserved[sorted(required)].sum() if unserved.any() else 0,
            "route_length_km": self._km_out_of_limits(),
            "fleet": 0 if parameters.fleet is None else vehicles.sum() - parameters.fleet,
            "headway_min": _outside(headways, shortest, longest),
            "load_factor": _outside(overloads, 0, 1),
        }

    def _km_out_of_limits(self) -> float:
        return _outside(self.length_km, self.parameters.min_km, self.parameters.max_km)

    def _joins_depot_and_station(self, route: Route) -> bool:
        ends, parameters = (route.stops[0], route.stops[-1]), self.parameters
        return parameters.depot in ends and any(end in parameters.stations for end in ends)


def _timed(route: Route, headway_min: float, vehicles: int) -> Route:
    return replace(route, headway_min=headway_min, vehicles=vehicles)


def _outside(values: Floats, low: float, high: float) -> float:
    """By how much values lie outside a range, in all, rounding errors apart."""
    excess = [max(low - value, value - high) for value in values.tolist()]
    return sum((size for size in excess if size > 1e-8), 0.0)
