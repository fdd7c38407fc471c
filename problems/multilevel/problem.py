"""Lines of three levels: their genome, checks and operators."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from transitopt.models.arrays import Floats, frozen
from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Paths, without_loops
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Memo, Once
from transitopt.models.multilevel.itineraries import Itinerary, TripFinder
from transitopt.models.multilevel.modes import LEVELS
from transitopt.models.passengers.journeys import LazyJourneys
from transitopt.models.routes import LazyRoutes, Route, RouteSet
from transitopt.operators import Operators
from transitopt.operators.multilevel import level_lines
from transitopt.operators.multilevel.level_lines import OPEN, Genome, Line
from transitopt.problems.derived import city_property
from transitopt.problems.design import Design, Lazy, LazyNotes, together
from transitopt.problems.fixed import in_every_design, require_room
from transitopt.problems.multilevel import reporting
from transitopt.problems.multilevel.evaluator import MultilevelEvaluator
from transitopt.problems.multilevel.levels import Levels
from transitopt.problems.multilevel.operation import LevelledLines, Operation
from transitopt.problems.multilevel.parameters import MultilevelParameters, suggested
from transitopt.problems.multilevel.statement import formulate
from transitopt.problems.problem import Problem
from transitopt.problems.signatures import takes

TRIAL_LINES = 30
COSTS = ("max_load_factor", "passenger_cost", "operator_cost", "emission_cost", "total_cost")


class Multilevel(Problem[Genome, MultilevelParameters]):
    """Skeleton, arterial and feeder lines, with frequencies that follow their loads.

    This is the problem of Wang, Ye and Wang (2020). A genome is a tuple of lines, each a named
    tuple of ``stops`` and a ``level``, which is -1 if it is left open.

    Notes
    -----
    The links table may have these further columns, and an empty cell takes the default.

    ``lanes``
        Lanes in this direction, by default 2. Narrow links are left to feeders.
    ``speed_kmh``
        The free-flow speed, where the link has a length.
    ``volume``, ``capacity``
        Vehicles an hour, and the capacity of a lane (Table 2). The time is multiplied by 1 + 0.68
        (volume / capacity of all lanes) ^ 2.48 (eq. 5).
    ``fatal_crashes``, ``serious_crashes``, ``injury_crashes``, ``damage_crashes``
        They are weighted 3, 1.8, 1.3 and 1 into a safety score, from 1 for none to 0 for the worst
        link (eqs. 22 and 23). So the worst link is always closed, unless it is essential, has no
        way around, or ``min_safety`` is 0.
    ``cycle_s``, ``green_ratio``
        The signal at the link's end, which sets idling and emissions (eqs. 11, 12 and 16).
    ``exclusive_lane``
        1 frees buses from traffic and from the limit on lanes.
    ``essential``
        1 keeps a link open whatever its lanes and crashes.
    ``walk_m``
        The metres of the walk to a feeder. Twice ``service_radius_m`` closes the link (eq. 24).

    Closures, lanes and congested times bind every solver. The graded factors of eqs. 4 and 24 steer
    only the solver "paper", and are reported as each line's ``level_cost``.

    The paper only names the modes, so their speeds in km/h and rated loads are typical values:
    subway 35 and 1,200, light-rail 28 and 300, brt 25 and 100, trolleybus 20 and 80, bus 20 and 50,
    and community-bus 18 and 25. The first three run apart from traffic.
    """

    name = "multilevel"
    parameter_type = MultilevelParameters
    formulate = staticmethod(formulate)
    metrics: ClassVar = {
        "perceived_travel_time": "perceived travel time (min)",
        "total_travel_time": "total travel time (min)",
        "d0": "direct (%)",
        "d1": "one transfer (%)",
        "d2": "two transfers (%)",
        "dun": "more or no path (%)",
        "fleet": "vehicles",
        "total_route_time": "total route time (min)",
        "max_load_factor": "highest load factor",
        "passenger_cost": "passenger cost (min/h)",
        "operator_cost": "operator cost (min/h)",
        "emission_cost": "emission cost (min/h)",
        "total_cost": "total cost (min/h)",
    }
    maximised = frozenset({"d0"})
    default_objectives = ("perceived_travel_time",)
    default_solvers = ("anneal", "anneal")
    subproblems = ("flows",)
    line_violations = ("line_length", "terminals")
    refusals: ClassVar = {
        "passengers": "its frequencies are a fixed point of the paper's own assignment (eq. 14)",
        "demand": "it minimises a total of minutes, which the fewest riders would make least",
    }
    evaluator_type = MultilevelEvaluator

    @takes(MultilevelParameters)
    def __init__(self) -> None: ...

    @city_property
    def levels(self) -> Levels:
        return Levels(self.city, self.parameters)

    @cached_property
    def hourly_trips(self) -> Floats:
        return frozen(self.city.trips * self.parameters.peak_share, float)

    def itineraries(
        self, routes: Iterable[Any], origin: Any, destination: Any, count: int = 2
    ) -> list[Itinerary]:
        """Find the best ways between two stops, as in the paper's Table 9.

        Parameters
        ----------
        routes
            A `RouteSet`, or routes, lists of stop ids or texts like "1-2-3".
        origin, destination
            The ids of two stops.
        count
            The most ways to return.

        Returns
        -------
        list
            Each way has its ``minutes`` without waits, and its ``legs``. It prints like
            ``1-2-4-T-4-6``, where T is a transfer.

        Raises
        ------
        InputError
            If a stop is unknown, or a route cannot run in the city.
        """
        runs = LevelledLines(self.levels, RouteSet(routes)).runs
        finder = TripFinder(self.city, runs, self.parameters.transfer_min)
        return finder.best(str(origin), str(destination), count)

    def derive(self, given: MultilevelParameters) -> Mapping[str, Any]:
        return suggested(self.city, given)

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        return {"routes": max(1, sum(not route.fixed for route in routes)), "max_transfers": 2}

    def check(self) -> None:
        city = self.city
        city.require_trips()
        if city.is_terminal.sum() < 2:
            raise InputError(f"{city.name} needs at least two terminals")
        if self.parameters.max_unserved_share == 0 and not self._fixed:
            Paths(city).require_connected(city.trips)
        if not any(self.levels.has_roads):
            raise InputError(
                f"no level has an eligible road in {city.name}: lines need links in both "
                "directions; lower min_lanes or min_safety, or raise service_radius_m"
            )
        require_room(self.own_parts.fixed, self.parameters.routes)
        if self.parameters.backend not in ("paper", "ortools", "highs"):
            self.backend("flows", self.parameters.backend)

    def decode(self, genome: Genome) -> RouteSet:
        lines = [self._routes.get(line, self._route) for line in genome]
        return RouteSet([*lines, *self._staying])

    @cached_property
    def _staying(self) -> list[Route]:
        return in_every_design(self.city, self.own_parts.fixed)

    def encode(self, routes: RouteSet) -> Genome:
        """Return each route's way out, without loops and as far as it can be driven back."""
        pack(self.city, routes)
        index = self.city.index
        usable = Paths(self.city).neighbours
        lines = []
        for route in (route for route in routes if not route.fixed):
            stops = without_loops(index[s] for s in route.stops[: -1 if route.is_loop else None])
            cuts = [k for k in range(1, len(stops)) if stops[k] not in usable[stops[k - 1]]]
            if len(stops := stops[: min(cuts, default=None)]) > 1:
                lines.append(Line(stops))
        if not lines:
            raise InputError("none of the routes to start from follows links in both directions")
        return tuple(lines)

    def assess(self, routes: RouteSet) -> Design:
        if not routes:
            raise InputError("there are no routes to score")
        operation = Once(lambda: LevelledLines(self.levels, routes).carry(self.hourly_trips))
        return Design(
            LazyRoutes(lambda: self.own_parts.carry(routes, operation().routes())),
            Lazy(lambda: operation().travel() | together(COSTS, operation().costs)),
            Lazy(lambda: self._excesses(operation())),
            LazyNotes(lambda: reporting.notes(operation())),
            Lazy(lambda: reporting.details(operation())),
            LazyJourneys(lambda: operation().journeys()),
        )

    def default_operators(self) -> Operators[Genome]:
        room = require_room(self.own_parts.fixed, self.parameters.routes)
        space = replace(self.levels.space, roads=self.levels.space.roads[-room:])
        mutations = (
            level_lines.extend_line,
            level_lines.trim_line,
            level_lines.redirect_end,
            level_lines.trade_length,
            level_lines.reroute,
            level_lines.swap_tails,
            level_lines.split_or_join,
            level_lines.redraw_line,
        )
        return Operators(
            sampling=partial(level_lines.demand_led_lines, space),
            crossovers=[level_lines.share_lines],
            mutations=[partial(mutation, space) for mutation in mutations],
            repair=partial(level_lines.tidy, space),
        )

    def _excesses(self, operation: Operation) -> dict[str, float]:
        network = operation.network
        violations = operation.violations()
        if any(network.routes[k].level not in LEVELS for k in network.ours):
            present = {network.level_of[k] for k in network.ours}
            violations["empty_levels"] = len(self._possible_levels - present)
        return violations

    @city_property
    def _possible_levels(self) -> set[int]:
        """The levels that a network must have, because trials find each a line of its own."""
        levels = self.levels
        rng = np.random.default_rng(0)
        found: dict[frozenset[int], int] = {}
        for level in range(len(LEVELS) if self.parameters.routes >= len(LEVELS) else 0):
            trials = range(TRIAL_LINES if levels.quotas[level] else 0)
            draws = (
                level_lines.new_line(levels.space, levels.roads[level], (), rng) for _ in trials
            )
            for line in chain.from_iterable(draws):
                outline = levels.outline(self._route(line))
                fits = levels.suits(outline, level) and not outline.km_outside_limits
                if fits and found.setdefault(frozenset(line.stops), level) == level:
                    break
        return set(found.values())

    @cached_property
    def _fixed(self) -> tuple[Route, ...]:
        return tuple(route for route in self.city.existing or () if route.fixed)

    @cached_property
    def _routes(self) -> Memo[Line, Route]:
        return Memo()

    def _route(self, line: Line) -> Route:
        level = None if line.level == OPEN else LEVELS[line.level]
        return Route(tuple(self.city.stops[stop] for stop in line.stops), level=level)
