"""A network in operation: its lines at their levels, carrying the design hour's trips."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.kernels.runs import Runs, pack
from transitopt.models.multilevel.frequency_share import SETTLED, Assignment, Choices, assign
from transitopt.models.multilevel.line_costs import CostTerms, cost_terms
from transitopt.models.multilevel.modes import LEVELS
from transitopt.models.multilevel.skims import journeys_at
from transitopt.models.passengers.journeys import Journeys
from transitopt.models.routes import Route, RouteSet
from transitopt.models.vehicles import vehicles_of
from transitopt.problems.multilevel.levels import Levels

ROUNDING = 1e-9


class LevelledLines:
    """Any routes, each with a level, and timed by that level's mode unless it has a timetable."""

    def __init__(self, levels: Levels, routes: RouteSet) -> None:
        self.levels = levels
        self.routes = routes
        self.limits = levels.limits
        self.outlines = [levels.outline(route) for route in routes]
        self.level_of = levels.of(routes, self.outlines)
        self.ours = [position for position, route in enumerate(routes) if not route.fixed]
        self.rated_load = np.array([self.limits.rated_loads[level] for level in self.level_of])
        self.runs = self._timed(pack(levels.city, routes))

    def carry(
        self, trips: Floats, choices: Choices | None = None, shares: Floats | None = None
    ) -> "Operation":
        """Assign trips an hour. Lines without a headway or vehicles follow their loads."""
        limits = self.limits
        round_trips = self.runs.round_trip(self.runs.minutes).tolist()
        given = list(map(_given_per_hour, self.routes, round_trips))
        least = np.array([per_hour or limits.min_per_hour for per_hour in given])
        most = np.array([per_hour or limits.max_per_hour or np.inf for per_hour in given])
        room = self.rated_load * limits.load_factor
        riders = assign(self.runs, trips, room, least, most, limits.transfer_min, choices, shares)
        return Operation(self, riders)

    def _timed(self, runs: Runs) -> Runs:
        route = np.repeat(runs.route, runs.start[1:] - runs.start[:-1])
        on_links = runs.link >= 0
        if any(timetabled := [line.hop_minutes is not None for line in self.routes]):
            on_links &= ~np.array(timetabled)[route]
        by_mode = self.levels.minutes[np.array(self.level_of, int)[route], runs.link]
        return runs._replace(minutes=np.where(on_links, by_mode, runs.minutes))


class Operation:
    """The figures of a network with its riders. Fixed lines cost nothing and break no limit."""

    def __init__(self, network: LevelledLines, riders: Assignment) -> None:
        self.network = network
        self.riders = riders
        self.limits = network.limits
        runs = network.runs
        ours = network.ours
        self.vehicles = riders.vehicles(runs)
        self.fleet = float(self.vehicles[ours].sum())
        self.route_min = float(runs.outward(runs.minutes)[ours].sum())
        self.needed_per_hour = riders.peak_load / (network.rated_load * self.limits.load_factor)
        counts = riders.trips_by_transfers
        self.shares = (counts * (100 / max(counts.sum(), ROUNDING))).tolist()
        self.unserved_min = self.limits.unserved_min * float(counts[-1])

    def travel(self) -> dict[str, float]:
        """The metrics of the paper's Table 6, over the whole demand table."""
        riders = self.riders
        limits = self.limits
        served = riders.riding_min + riders.waiting_min + limits.transfer_min * riders.transfers
        total = (served + self.unserved_min) / limits.peak_share
        # An unserved trip counts as three transfers, or high aversion would favour serving nobody.
        transfers = float(riders.trips_by_transfers @ (0, 1, 2, 3)) / limits.peak_share
        return {
            "perceived_travel_time": total + limits.transfer_aversion_min * transfers,
            "total_travel_time": total,
            **dict(zip(("d0", "d1", "d2", "dun"), self.shares, strict=True)),
            "fleet": self.fleet,
            "total_route_time": self.route_min,
        }

    @cached_property
    def terms(self) -> CostTerms:
        network = self.network
        limits = self.limits
        paid = np.array([not route.fixed for route in network.routes], float)
        delay_s = network.levels.traffic.signal_delay_s
        lines = network.runs, self.riders, network.rated_load, paid
        return cost_terms(*lines, delay_s, limits.doors, limits.transfer_min)

    def costs(self) -> dict[str, float]:
        """Eq. 13 and its three parties' shares. Unserved trips are weighted like riding."""
        weights = self.limits.weights
        *times, operator, emission = (w * t for w, t in zip(weights, self.terms, strict=True))
        passenger = sum(times) + weights[0] * self.unserved_min
        filled = self.riders.peak_load / (self.network.rated_load * self.riders.per_hour)
        return {
            "max_load_factor": float(filled[self.network.ours].max(initial=0)),
            "passenger_cost": passenger,
            "operator_cost": operator,
            "emission_cost": emission,
            "total_cost": passenger + operator + emission,
        }

    @cached_property
    def lacking_per_hour(self) -> dict[int, float]:
        """For each overloaded line, the departures an hour that its load asks for in vain."""
        highest = self.limits.max_per_hour or np.inf
        running = self.riders.per_hour.tolist()
        needed = self.needed_per_hour.tolist()
        return {
            k: needed[k] - running[k]
            for k in self.network.ours
            if needed[k] > min(running[k] * (1 + SETTLED), max(highest, running[k])) + ROUNDING
        }

    def violations(self) -> dict[str, float]:
        network = self.network
        limits = self.limits
        outlines = [network.outlines[k] for k in network.ours]
        per_hour = self.riders.per_hour[network.ours].tolist()
        lowest = limits.min_per_hour
        highest = limits.max_per_hour or np.inf
        sizes = {
            "overload": sum(self.lacking_per_hour.values()),
            "closed_links": sum(
                network.outlines[k].closed_links[network.level_of[k]] for k in network.ours
            ),
            "frequency": sum(max(lowest - f, f - highest, 0) for f in per_hour),
            "line_length": sum(outline.km_outside_limits for outline in outlines),
            "terminals": sum(outline.ends_off_terminals for outline in outlines),
            "fleet": self.fleet - (limits.max_fleet or np.inf),
            "routes": len(outlines) - limits.routes,
            "total_route_time": self.route_min - (limits.max_total_min or np.inf),
            "unserved": sum(self.shares[limits.max_transfers + 1 :]) - limits.max_unserved_share,
        }
        return {name: size for name, size in sizes.items() if size > ROUNDING}

    def journeys(self) -> Journeys:
        """Return the journeys between all stops, with the trips of the whole demand table."""
        city = self.network.levels.city
        per_hour = self.riders.per_hour
        found = journeys_at(self.network.runs, len(city.stops), per_hour, self.limits.transfer_min)
        return found.replaced(trips=city.trips)

    def routes(self) -> RouteSet:
        """The routes with their levels, modes, headways and vehicles."""
        network = self.network
        figures = network.level_of, self.riders.per_hour.tolist(), self.vehicles.tolist()
        return RouteSet(map(self._completed, network.routes, *figures))

    def _completed(self, route: Route, level: int, per_hour: float, vehicles: float) -> Route:
        timetabled = route.fixed or route.hop_minutes is not None
        changes: dict[str, Any] = {
            "level": LEVELS[level],
            "mode": route.mode if timetabled else self.limits.modes[level],
            "headway_min": route.headway_min or 60 / per_hour,
            "vehicles": vehicles_of(route, vehicles),
        }
        return replace(route, **changes)


def _given_per_hour(route: Route, round_trip_min: float) -> float | None:
    """The frequency that a route's headway states, or else that its vehicles can keep."""
    if route.headway_min:
        return 60 / route.headway_min
    return 60 * route.vehicles / round_trip_min if route.vehicles and round_trip_min else None
