"""Lines through waypoints, judged between blocks and checked by real streets."""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.bottom_up.block_times import average_trip
from transitopt.models.bottom_up.blocks import Blocks
from transitopt.models.bottom_up.street_times import minutes_between
from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Path
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Memo, Once
from transitopt.models.passengers.journeys import Journeys
from transitopt.models.positions import trip_ends
from transitopt.models.routes import Route, RouteSet
from transitopt.operators import Operators
from transitopt.operators.bottom_up import networks
from transitopt.operators.bottom_up.lines import Line, LineSpace
from transitopt.operators.bottom_up.networks import NetworkSpace, WaypointLines
from transitopt.problems.bottom_up.evaluator import BottomUpEvaluator
from transitopt.problems.bottom_up.parameters import BottomUpParameters
from transitopt.problems.bottom_up.statement import formulate
from transitopt.problems.derived import city_property
from transitopt.problems.design import Design, Lazy, together
from transitopt.problems.fixed import in_every_design, require_room
from transitopt.problems.problem import Problem
from transitopt.problems.service.yardstick import (
    METRICS,
    PERCEIVED,
    Fittable,
    covering,
    formulation_of,
)
from transitopt.problems.signatures import takes
from transitopt.problems.travel import mean_over, minutes_by_origin

ROUNDING = 1e-6
"""The excess over a limit that is put down to the order of a sum."""
CANDIDATES = 2000
"""Random lines from which the fitted formulation picks its first networks."""
ASSUMPTIONS = (
    "Every line, new or existing, runs at {bus_kmh:g} km/h every {headway_min:g} minutes, and "
    "has room for everyone. People walk at {walk_kmh:g} km/h.",
    "The average travel time is between blocks of {block_km:g} km. The exact travel time, and "
    "the minutes of each zone, are by real stops, roads and transfers.",
)


class BottomUp(Problem[WaypointLines, BottomUpParameters], Fittable):
    """Lines through waypoints on real roads, for the least travel time between blocks.

    This is the problem of Li, Zhao, Li and Ouyang. A genome is a sorted tuple of lines, each a
    tuple of a terminal, its waypoints and a terminal. The city needs coordinates and some trips.

    The fitted formulation starts from lines that reach as many trips as they can. It takes up to
    twice today's number, three waypoints, a ``box_margin`` of 0.5 and any two terminals, and does
    not prefer main streets.
    """

    name = "bottom-up"
    parameter_type = BottomUpParameters
    formulate = staticmethod(formulate)
    metrics: ClassVar = {
        "average_travel_time": "average travel time (min)",
        "access_time": "access (min)",
        "waiting_time": "waiting (min)",
        "riding_time": "riding (min)",
        "transfer_time": "transfers (min)",
        "no_path_share": "no path (%)",
        "lines": "lines",
        "line_km": "line length (km)",
        "exact_travel_time": "exact travel time (min)",
    }
    default_objectives = ("average_travel_time",)
    default_solvers = ("anneal", "anneal")
    threaded = True
    uses_zones = True
    refusals: ClassVar = {
        "passengers": "the paper's block model is the method's way of judging a network",
        "demand": "the paper's block model gives one mean, and no minutes for demand to respond to",
    }
    evaluator_type = BottomUpEvaluator

    @takes(BottomUpParameters)
    def __init__(self) -> None: ...

    def derive(self, given: BottomUpParameters) -> Mapping[str, Any]:
        city = self.city
        today = RouteSet(route for route in city.existing or () if not route.fixed)
        formulation, self.formulation_note = formulation_of(city, given, self._objectives_given)
        if formulation == "fitted":
            return self._fitted(given, len(today))
        routes = given.routes or len(today) or round(math.sqrt(len(city.stops)))
        max_km = given.max_line_km or round(float(pack(city, today).km.sum()) / 2, 6) or None
        gap = given.min_terminal_km
        if gap is None:
            # Lines as far apart as their mean allowance could never fit it.
            gap = min(LineSpace(city).min_terminal_km, (max_km or math.inf) / routes / 2)
            gap = math.floor(100 * gap) / 100
        stops = given.waypoint_stops or len(city.stops)
        return {
            "formulation": "published",
            "routes": routes,
            "max_line_km": max_km,
            "min_terminal_km": gap,
            "waypoint_stops": stops,
        }

    def _fitted(self, given: BottomUpParameters, lines_today: int) -> Mapping[str, Any]:
        """The fleet limits the lines, and boxes are wide, so that few terminals reach everyone."""
        self._also_measuring({**METRICS, **self.metrics})
        self.objectives = tuple(self._objectives_given or [PERCEIVED])
        usual = {
            "routes": max(2 * lines_today, round(math.sqrt(len(self.city.stops)))),
            "waypoint_stops": len(self.city.stops),
            "min_terminal_km": 0.0,
            "box_margin": 0.5,
            "waypoints": 3,
            "side_street_penalty": 0.0,
        }
        open_ = {key: value for key, value in usual.items() if key not in given.model_fields_set}
        return {**open_, "formulation": "fitted"}

    def check(self) -> None:
        if not trip_ends(self.city)[1].any():
            raise InputError(f"{self.city.name} has no trips to serve")
        if self.parameters.keep_todays_time and not self.city.existing:
            raise InputError(f"keep_todays_time needs existing lines; {self.city.name} has none")
        require_room(self.own_parts.fixed, self.parameters.routes)
        if self.yardstick:
            self.yardstick.service.check()

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        return {"routes": sum(not route.fixed for route in routes) or None}

    @city_property
    def blocks(self) -> Blocks:
        return Blocks(self.city, self.parameters.block_km)

    @city_property
    def lines(self) -> LineSpace:
        keys = {"waypoints", "waypoint_stops", "min_terminal_km"}
        keys |= {"box_margin", "side_street_penalty"}
        return LineSpace(self.city, **self.parameters.model_dump(include=keys))

    def network_space(self) -> NetworkSpace:
        """What the operators may build. An InputError says why, if that is nothing."""
        kept = self.own_parts.fixed
        given = self.parameters
        most = require_room(
            kept, int(min(given.routes, max(self.own_parts.limit("lines").at_most, len(kept) + 1)))
        )
        fewest = 1 if self._counts_lines else most
        if self.has_own_objective and not self._counts_lines:
            at_least = self.own_parts.limit("lines").at_least - len(kept)
            fewest = math.ceil(min(max(at_least, 1), most))
        max_km = min(given.max_line_km or math.inf, self.own_parts.limit("line_km").at_most)
        max_km -= sum(self.blocks.footprint(route).km for route in kept if not route.fixed)
        space = NetworkSpace(self.lines, fewest, most, max_km)
        shortest_km = self.lines.km(space.shortest[0])
        if fewest * shortest_km > max_km + ROUNDING:
            raise InputError(
                f"{fewest} line(s) of at least {shortest_km:.2f} km do not fit max_line_km="
                f"{max_km:g}{' beside the fixed routes' * bool(kept)}. Raise it, or lower routes "
                "or min_terminal_km"
            )
        return space

    @property
    def has_own_objective(self) -> bool:
        """Whether an objective is a user's, and so may depend on the number of lines in any way."""
        ours = {*BottomUp.metrics, *METRICS} - self.own_parts.metrics.keys()
        return not ours.issuperset(self.objectives)

    @property
    def _counts_lines(self) -> bool:
        return "lines" in self.objectives or bool(self.yardstick)

    def default_operators(self) -> Operators[WaypointLines]:
        space = self.network_space()
        first = space
        if not self._counts_lines and space.most * self.lines.km(space.shortest[0]) <= space.max_km:
            first = NetworkSpace(self.lines, space.most, space.most, space.max_km)
        mutations = [
            networks.redraw_waypoints,
            networks.nudge_waypoint,
            networks.move_terminal,
            networks.replace_line,
            networks.swap_ends,
            *([networks.add_or_drop_line] if space.fewest < space.most else []),
        ]
        return Operators(
            sampling=self._covering if self.yardstick else partial(networks.random_lines, first),
            crossovers=[partial(networks.pool_lines, space)],
            mutations=[partial(mutation, space) for mutation in mutations],
            repair=partial(networks.within_limits, space),
        )

    def _covering(self, rng: Generator) -> WaypointLines:
        coverer, lines = self._candidates
        return tuple(sorted(lines[path] for path in covering(coverer, rng)))

    @cached_property
    def _candidates(self) -> tuple[Any, dict[Path, Line]]:
        assert self.yardstick
        rng = np.random.default_rng(0)
        drawn = (self.lines.draw(rng) for _ in range(CANDIDATES))
        lines = {self.lines.path(line): line for line in drawn}
        return self.yardstick.coverer(lines), lines

    def decode(self, genome: WaypointLines) -> RouteSet:
        lines = [self._routes.get(line, self._route) for line in genome]
        return RouteSet([*lines, *self._staying])

    def encode(self, routes: RouteSet) -> WaypointLines:
        pack(self.city, routes)
        buses = [route for route in routes if not route.fixed]
        paths = [tuple(self.city.index[stop] for stop in route.stops) for route in buses]
        return tuple(sorted(map(self.lines.nearest, paths)))

    def key(self, genome: WaypointLines) -> Hashable:
        return tuple(sorted(map(self.lines.path, genome)))

    def assess(self, routes: RouteSet) -> Design:
        judge = self.yardstick
        complete = self._with_fixed_lines(routes)
        routes = self.own_parts.carry(routes, judge.completed(complete) if judge else complete)
        journeys = self._street_journeys(routes)
        metrics = Lazy(together, BottomUp.metrics, self._metrics, routes, journeys)
        details = {
            "zone_minutes": Once(minutes_by_origin, journeys),
            "assumptions": Once(lambda: [t.format_map(dict(self.parameters)) for t in ASSUMPTIONS]),
        }
        excesses = Lazy(self._excesses, metrics, sum(not route.fixed for route in routes))
        design = Design(routes, metrics, excesses, (), Lazy(dict, details), journeys)
        return judge.judged(design) if judge else design

    def _excesses(self, metrics: Lazy, lines: int) -> dict[str, float]:
        limits = self.parameters
        sizes: dict[str, float] = {"lines": lines - limits.routes}
        if limits.max_line_km:
            sizes["line_km"] = metrics["line_km"] - limits.max_line_km - ROUNDING
        if limits.keep_todays_time:
            allowed = self.todays_metrics["average_travel_time"] + ROUNDING
            sizes["todays_time"] = metrics["average_travel_time"] - allowed
        return sizes

    def _metrics(self, routes: RouteSet, journeys: Journeys) -> dict[str, Any]:
        blocks = self.blocks
        given = self.parameters
        footprints = [blocks.footprint(route) for route in routes]
        trip = average_trip(blocks.cells, [f.blocks for f in footprints], blocks.ends, blocks.trips)
        parts = {
            "access_time": 60 * trip.walk * given.block_km / given.walk_kmh,
            "waiting_time": trip.with_path * given.headway_min / 2,
            "riding_time": 60 * trip.ride * given.block_km / given.bus_kmh,
            "transfer_time": trip.transfers * given.headway_min / 2,
        }
        km = [f.km for f, route in zip(footprints, routes, strict=True) if not route.fixed]
        return {
            "average_travel_time": sum(parts.values()),
            **parts,
            "no_path_share": 100 * (1 - trip.with_path),
            "lines": len(km),
            "line_km": math.fsum(km),
            "exact_travel_time": Once(lambda: mean_over(journeys.trips, journeys.minutes)),
        }

    def _street_journeys(self, routes: RouteSet) -> Journeys:
        """The journeys by real stops, roads and transfers, on which `exact_travel_time` rests."""
        given = self.parameters

        def minutes() -> Floats:
            runs = pack(self.city, routes)
            wait_min = given.headway_min / 2
            return minutes_between(self.city, runs, given.bus_kmh, given.walk_kmh, wait_min)

        return Journeys(minutes, trips=trip_ends(self.city)[1])

    def _with_fixed_lines(self, routes: RouteSet) -> RouteSet:
        """Rail runs whatever the buses do, so a network that names none of it gets the city's."""
        if not self._fixed or any(route.fixed for route in routes):
            return routes
        return RouteSet([*routes, *self._fixed])

    def _route(self, line: Line) -> Route:
        stops = tuple(self.city.stops[stop] for stop in self.lines.path(line))
        return Route(stops, None if self.yardstick else self.parameters.headway_min)

    @cached_property
    def _routes(self) -> Memo[Line, Route]:
        return Memo()

    @cached_property
    def _fixed(self) -> list[Route]:
        return [route for route in self.city.existing or () if route.fixed]

    @property
    def _staying(self) -> list[Route]:
        return in_every_design(self.city, self.own_parts.fixed)

    @cached_property
    def todays_metrics(self) -> Mapping[str, float]:
        """The figures of the lines that run today."""
        routes = self.city.existing or RouteSet()
        return Lazy(self._metrics, routes, self._street_journeys(routes))
