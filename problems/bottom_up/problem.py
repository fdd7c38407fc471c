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
from transitopt.models.bottom_up.street_times import street_minutes
from transitopt.models.errors import InputError, listed
from transitopt.models.kernels.paths import Path
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Memo, Once
from transitopt.models.positions import km_per_unit, trip_ends
from transitopt.models.routes import LazyRoutes, Route, RouteSet, memo_of
from transitopt.operators import Operators
from transitopt.operators.bottom_up import networks
from transitopt.operators.bottom_up.lines import Line, LineSpace
from transitopt.operators.bottom_up.networks import Network, NetworkSpace
from transitopt.problems.bottom_up.parameters import BottomUpParameters
from transitopt.problems.bottom_up.statement import formulate
from transitopt.problems.design import Design, Lazy, LazyNotes, together
from transitopt.problems.fixed import missing, require_room
from transitopt.problems.keys import takes
from transitopt.problems.problem import Problem
from transitopt.problems.score import Score
from transitopt.problems.service.yardstick import (
    METRICS,
    PERCEIVED,
    Yardstick,
    covering,
    is_fitted,
)

ROUNDING = 1e-6
"""The excess over a limit that is put down to the order of a sum."""
CANDIDATES = 2000
"""Random lines from which the fitted formulation picks its first networks."""
TIE_BREAK = 1e-4
"""Lines for each minute of travel time, where the number of lines is the only objective."""
ASSUMPTIONS = (
    "Every line, new or existing, runs at {bus_kmh:g} km/h every {headway_min:g} minutes, and "
    "has room for everyone. People walk at {walk_kmh:g} km/h.",
    "The average travel time is between blocks of {block_km:g} km. The exact travel time, and "
    "the minutes of each zone, are by real stops, roads and transfers.",
)


class BottomUp(Problem[Network, BottomUpParameters]):
    """Lines through waypoints on real roads, for the least travel time between blocks."""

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
    front_limit = 60
    threaded = True

    yardstick: Yardstick | None = None

    @takes(BottomUpParameters)
    def __init__(self) -> None: ...

    def derive(self, given: BottomUpParameters) -> Mapping[str, Any]:
        city = self.city
        today = RouteSet(route for route in city.existing or () if not route.fixed)
        if is_fitted(city, given, self.stated_objectives):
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
        self.yardstick = Yardstick(self.city)
        self._also_measuring(METRICS, PERCEIVED)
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

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        return {"routes": sum(not route.fixed for route in routes) or None}

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.city, self.parameters.block_km)

    @cached_property
    def lines(self) -> LineSpace:
        keys = {"waypoints", "waypoint_stops", "min_terminal_km"}
        keys |= {"box_margin", "side_street_penalty"}
        return LineSpace(self.city, **self.parameters.model_dump(include=keys))

    def _refit(self) -> None:
        require_room(self.fixed_routes, self.parameters.routes)
        self.yardstick = self.yardstick and self.yardstick.within(self.at_most("fleet"))

    def network_space(self) -> NetworkSpace:
        """What the operators may build. An InputError says why, if that is nothing."""
        kept, given = self.fixed_routes, self.parameters
        most = require_room(kept, int(min(given.routes, max(self.at_most("lines"), len(kept) + 1))))
        fewest = 1 if "lines" in self.objectives or self.yardstick else most
        max_km = min(given.max_line_km or math.inf, self.at_most("line_km"))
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

    def default_operators(self) -> Operators[Network]:
        space = self.network_space()
        mutations = [
            networks.redraw_waypoints,
            networks.nudge_waypoint,
            networks.move_terminal,
            networks.replace_line,
            networks.swap_ends,
            *([networks.add_or_drop_line] if space.fewest < space.most else []),
        ]
        return Operators(
            sampling=self._covering if self.yardstick else partial(networks.random_lines, space),
            crossovers=[partial(networks.pool_lines, space)],
            mutations=[partial(mutation, space) for mutation in mutations],
            repair=partial(networks.within_limits, space),
        )

    def _covering(self, rng: Generator) -> Network:
        coverer, lines = self._candidates
        return tuple(sorted(lines[path] for path in covering(coverer, rng)))

    @cached_property
    def _candidates(self) -> tuple[Any, dict[Path, Line]]:
        assert self.yardstick
        rng = np.random.default_rng(0)
        drawn = (self.lines.draw(rng) for _ in range(CANDIDATES))
        lines = {self.lines.path(line): line for line in drawn}
        return self.yardstick.coverer(lines), lines

    def decode(self, genome: Network) -> RouteSet:
        lines = [self._routes.get(line, self._route) for line in genome]
        return LazyRoutes(lambda: [*lines, *self._staying], self.parameters, genome)

    def encode(self, routes: RouteSet) -> Network:
        pack(self.city, routes)
        buses = [route for route in routes if not route.fixed]
        paths = [tuple(self.city.index[stop] for stop in route.stops) for route in buses]
        return tuple(sorted(map(self.lines.nearest, paths)))

    def key(self, genome: Network) -> Hashable:
        return tuple(sorted(map(self.lines.path, genome)))

    def assess(self, routes: RouteSet) -> Design:
        genome, routes = memo_of(routes, self.parameters), self._with_fixed_lines(routes)
        judge = self.yardstick
        routes = judge.staffed(routes) if judge else routes
        spent = Once(self._street_minutes, routes)
        metrics = Lazy(together, BottomUp.metrics, self._metrics, routes, spent)
        details = {
            "zone_minutes": Once(lambda: self._zone_minutes(spent())),
            "assumptions": Once(lambda: [t.format_map(dict(self.parameters)) for t in ASSUMPTIONS]),
        }
        if genome is not None:
            details["waypoints"] = Once(lambda: [[self.city.stops[s] for s in x] for x in genome])
        notes = LazyNotes(
            lambda: [*self._remarks(genome), *self._doubts(metrics)] if genome else ()
        )
        excesses = Lazy(self._excesses, metrics, sum(not route.fixed for route in routes))
        design = Design(routes, metrics, excesses, notes, Lazy(dict, details))
        return judge.judged(design) if judge else design

    def _excesses(self, metrics: Lazy, lines: int) -> dict[str, float]:
        limits = self.parameters
        sizes: dict[str, float] = {"lines": lines - limits.routes}
        if limits.max_line_km:
            sizes["line_km"] = metrics["line_km"] - limits.max_line_km - ROUNDING
        if limits.keep_todays_time:
            allowed = self._today["average_travel_time"] + ROUNDING
            sizes["todays_time"] = metrics["average_travel_time"] - allowed
        return sizes

    def _zone_minutes(self, spent: Floats) -> list[float | None]:
        trips = trip_ends(self.city)[1].sum(axis=1)
        return [round(float(m / n), 2) if n else None for m, n in zip(spent, trips, strict=True)]

    def _steering(self, design: Design) -> Score:
        if self.objectives != ("lines",):
            return self.rank(design)
        # A count gives no slope. Only a network that has got faster can spare another line.
        lines = design.metrics["lines"] + TIE_BREAK * design.metrics["average_travel_time"]
        return Score.of([lines], design.violations)

    def _metrics(self, routes: RouteSet, spent: Once[Floats]) -> dict[str, Any]:
        blocks, given = self.blocks, self.parameters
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
            "exact_travel_time": Once(lambda: spent().sum() / trip_ends(self.city)[1].sum()),
        }

    def _street_minutes(self, routes: RouteSet) -> Floats:
        given, runs = self.parameters, pack(self.city, routes)
        return street_minutes(self.city, runs, given.bus_kmh, given.walk_kmh, given.headway_min / 2)

    def _remarks(self, genome: Network) -> list[str]:
        """What the encoding had to work around."""
        city, lines, remarks = self.city, self.lines, []
        parts = lines.paths.parts
        cut_off = lines.candidates[~np.isin(parts[lines.candidates], parts[lines.pairs])]
        if len(cut_off):
            names = listed(city.stops[stop] for stop in np.sort(cut_off))
            remarks.append(f"No line can reach these stops, so they are no waypoints: {names}.")
        if short := sum(len(line) - 2 < lines.waypoints for line in genome):
            remarks.append(
                f"{short} line(s) have fewer than {lines.waypoints} waypoints, as their box holds "
                "too few or the line-km are tight."
            )
        if (scale := km_per_unit(city)) != 1:
            remarks.append(f"Coordinates are scaled by {scale:.3g} to km that fit the links.")
        return remarks

    def _doubts(self, ours: Mapping[str, float]) -> list[str]:
        """A warning where only the blocks make a design look faster than today's."""
        if self.yardstick or not self.city.existing:
            return []
        today = self._today
        if ours["average_travel_time"] >= today["average_travel_time"]:
            return []
        if ours["exact_travel_time"] <= today["exact_travel_time"]:
            return []
        return [
            "Between blocks this design is faster than today's lines, but by real stops and "
            "transfers it is slower. A smaller block_km brings the two models closer."
        ]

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
        return [*self.fixed_routes, *missing(RouteSet(self._fixed), self.fixed_routes)]

    @cached_property
    def _today(self) -> Mapping[str, float]:
        routes = self.city.existing or RouteSet()
        return Lazy(self._metrics, routes, Once(self._street_minutes, routes))
