"""Lines and headways together: door-to-door time against fleet."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from transitopt.models.errors import InputError
from transitopt.models.passengers.journeys import Passengers
from transitopt.models.passengers.strategies import OptimalStrategies
from transitopt.models.routes import LazyRoutes, RouteSet
from transitopt.models.service.agency.model import AgencyModel, has_agency_stops
from transitopt.models.service.model import ServiceModel
from transitopt.operators import Operators
from transitopt.operators.service.lines import (
    TOLERANCE,
    Course,
    Limits,
    Lines,
    ServiceSpace,
)
from transitopt.operators.service.moves import exchange_lines, resize_fleet
from transitopt.operators.service.pool import covering_network, varied_today
from transitopt.problems.derived import city_property
from transitopt.problems.design import Design
from transitopt.problems.problem import Problem
from transitopt.problems.service import outcomes, reporting
from transitopt.problems.service.day.horizon import DayHorizon
from transitopt.problems.service.evaluator import RESOURCES, ServiceEvaluator
from transitopt.problems.service.exact_step import ExactStep
from transitopt.problems.service.finalists import Finalists
from transitopt.problems.service.first_networks import fewest_buses
from transitopt.problems.service.horizon import Horizon
from transitopt.problems.service.outcomes import Outcomes
from transitopt.problems.service.parameters import Budget, ServiceParameters
from transitopt.problems.service.rules import Rules
from transitopt.problems.service.starts import Starts
from transitopt.problems.service.statement import formulate
from transitopt.problems.service.today import Today, among, line_limits, on_these_stops
from transitopt.problems.signatures import takes
from transitopt.problems.travel import RIDERS


class Service(Problem[Lines, ServiceParameters]):
    """Lines and headways for the buses that a city has.

    A limit that is left open takes a value that today's network meets. In a city without lines, a
    network that covers it stands in for today's. A genome is a tuple of lines, each a named tuple
    of a ``course``, which is its path, and its ``buses``. Get courses through `encode`.

    In a city with periods, each line has a headway in each period or none, and the second objective
    is ``daily_hours``. A design's `scenarios` are then its periods, and your own metrics and limits
    are on the whole day. Means are over the trips of all periods. Hours, km, cost and riders are
    those of the mean hour, and loads and lost residents are those of the worst period.

    Notes
    -----
    **Passengers** may stay aboard past the end of a loop, and where a bus runs through as another
    of today's lines. Walks are 1.3 times the straight line. Without zones, trips start and end at
    stops, and nobody walks.

    **Zones with residents or jobs** give further metrics. ``residents_lost`` have no stop within a
    walk, and ``residents_further`` walk over 200 m further. ``jobs_30_min``, ``jobs_45_min`` and
    ``jobs_60_min`` are the jobs that the mean resident reaches, and a name like
    ``jobs_45_min_no_car`` is the same for one of the ``groups``.

    **The gain by the clock** has passengers take the earliest arrival (Dibbelt et al. 2018). They
    leave over an hour about the window's middle, from at most 512 zones, and need a minute to
    change. ``details["gain"]`` also has ``trips_losing_service_share``, the parts that are due
    ``by_frequencies`` and ``by_lines``, and the gain under ``other_demands``. Solution 0 has a
    ``coverage_price``, which is a lower estimate of what protecting the coverage costs. Without a
    feed both timetables are regular ones, and in a town of a few lines the minutes at which they
    set out can move the gain by several points.

    **A new line** on an agency's stops takes the quickest round trip that buses can drive, without
    U-turns. It ends where buses turn today, or where it can circle a block within 2 km. A segment
    that buses drive today takes their mean time, and any other takes the pace of the twelve that
    are most like it. The line takes the number of a closed one with which it shares 40% of its
    stops, and is else called N1, N2 and so on.

    **A line with a new headway** repeats one of its own trips in each direction. That trip is
    slowed down if it is quicker than the mean of all buses on its way, since a search would else
    favour the lines that are timed most hopefully. A line that runs one way only does not get more
    frequent.

    **Buses.** A changed line has whole buses of its own. Unchanged lines share the fewest that can
    drive their trips, with deadheads at 25 km/h for 1.3 times the straight line. Today's fleet is
    counted in that way too, and includes the buses that are beyond the edge of the area. A line
    that comes with ``vehicles`` alone keeps them. If it has a headway too, the headway counts.

    **With periods**, a line runs without a break on each date, unless it runs in both peaks and
    rests between them. Coverage and loads hold in each period, and unserved trips may rise by 0.1
    points. A hub with a pulse is a stop at which buses of three routes wait and leave within five
    minutes, in at least half of the hours. Each hub keeps three lines. Buses are not held, so a
    line through two hubs may miss the pulse of the second.
    A search for ``riders`` does not protect the hours.
    """

    name = "service"
    parameter_type = ServiceParameters
    formulate = staticmethod(formulate)
    metrics = outcomes.BY_THE_CLOCK | reporting.METRICS | outcomes.METRICS
    maximised = frozenset({"coverage", "better_share", "gain_percent", RIDERS})
    default_objectives = ("average_travel_time", "fleet")
    default_solvers = ("anneal", "anneal")
    default_seconds = 30.0
    subproblems = ("line_choice",)
    threaded = True
    uses_zones = True

    @takes(ServiceParameters)
    def __init__(self) -> None: ...

    def derive(self, given: ServiceParameters) -> Mapping[str, Any]:
        self._require_trips()
        horizon = self._horizon
        local = {**self.outcomes.labels, **horizon.metrics}
        self._also_measuring({**self.metrics, **local}, [n for n in local if n.startswith("jobs_")])
        has_own_rule = given.max_unserved is not None or given.min_coverage > 0
        protect = given.protect_coverage
        values = {
            **line_limits(self.model, Today.of(self.model, given), given),
            "protect_coverage": not has_own_rule if protect is None else protect,
            "groups": self.outcomes.groups,
        }
        if horizon.objectives:
            self.objectives = tuple(self._objectives_given or horizon.objectives)
        return values | horizon.derived(given, values)

    def check(self) -> None:
        self._require_trips()
        must_run = self.today.frozen if self.parameters.max_changes != 0 else self.today.lines
        if self.is_on_agency_stops:
            least = self.rules.fleet(must_run)
        else:
            least = self.rules.fleet(self.today.frozen) + fewest_buses(self.space)
        if (fleet := self._budget_with_limits.fleet) < least - TOLERANCE:
            raise InputError(
                f"fleet={fleet:g} is too small: the lines that must run need at least "
                f"{least:.2f} buses. {self.starts.shortfall()}"
            )
        self._horizon.require_enough(must_run)
        least = self.model.usage(must_run).hours
        if (hours := self._budget_with_limits.hours) < least - TOLERANCE:
            raise InputError(
                f"max_vehicle_hours={hours:g} is too few: the lines that must run need "
                f"{least:.2f}. {self.starts.shortfall()}"
            )

    def decode(self, genome: Lines) -> RouteSet:
        if self.own_parts.scenarios:  # The buses that a headway takes depend on the running times.
            return RouteSet(replace(route, vehicles=None) for route in self.space.decode(genome))
        return LazyRoutes(partial(self.space.decode, genome))

    def encode(self, routes: RouteSet) -> Lines:
        """Return the genome nearest to some routes, for a warm start.

        Routes that break a limit on length or detour, or cannot be driven back, are left out. Those
        of another city from the same feed are moved to this one's stops.
        """
        routes = self.rules.completed(RouteSet(on_these_stops(routes, self.city)))
        lines = []
        for route, is_kept in zip(routes, among(routes, self.space.kept), strict=True):
            if not (is_kept or route.fixed) and (line := self.space.line_of(route)):
                lines.append(line)
        if not self.space.may_reroute:
            courses = {line.course for line in lines}
            lines += [line for line in self.space.today if line.course not in courses]
        return tuple(lines)

    def key(self, genome: Lines) -> Hashable:
        """Return the lines at their rounded headways, which slightly different fleets share."""
        return self.space.key(genome)

    def default_passengers(self) -> Passengers:
        options = OptimalStrategies.model_fields.keys() & type(self.parameters).model_fields.keys()
        return OptimalStrategies(**self.parameters.model_dump(include=options))

    def assess(self, routes: RouteSet) -> Design:
        return self._assessor(routes)

    def baseline(self) -> Design | None:
        return self.score(self.today.lines) if self.today.lines else None

    def starting_genomes(self) -> list[Lines]:
        return self.starts.genomes()

    def default_operators(self) -> Operators[Lines]:
        space = self.space
        starts = self.starts
        moves, descend, rebalance = self._horizon.mutations()
        plain = list(dict.fromkeys(moves))
        bursts = 0 if RESOURCES.issuperset(self.objectives) else len(plain)
        bursts *= 3 if self.is_on_agency_stops else 1
        mutations = [*plain, *[descend] * bursts, *[resize_fleet, rebalance] * 2]
        bound = {mutation: partial(mutation, space) for mutation in mutations}
        return Operators(
            sampling=(
                partial(varied_today, space, moves=moves)
                if starts.from_today
                else partial(covering_network, starts.coverer)
            ),
            crossovers=[partial(exchange_lines, space)],
            mutations=[bound[mutation] for mutation in mutations],
            repair=space.repair,
        )

    def exact_step(self, backend: str = "highs") -> ExactStep:
        """Choose lines and headways from a pool by integer programming, with a proven gap.

        The pool holds today's lines, and others from the force field, waypoints and shortest paths.
        Each may run every 4, 7.5, 15 or 30 minutes, at the longest headway allowed, or as today.
        The gap is that of a simpler model, in which sampled trips ride one line all the way or else
        pay for a transfer, and in which no bus is full.

        Parameters
        ----------
        backend
            "highs" or "ortools". A back end that `with_backend` has set is used in its place.

        Returns
        -------
        object
            Its ``status``, its mean ``minutes``, their ``bound_minutes`` and the ``gap_percent``.

        Raises
        ------
        InputError
            If the back end is unknown, or the city has periods.
        """
        return self._horizon.exact_step(backend)

    @city_property
    def model(self) -> ServiceModel:
        """What times any lines, and assigns the city's trips to them."""
        return self._horizon.model()

    @cached_property
    def periods(self) -> dict[str, "Service"]:
        """The problem in each period, by the period's name. It is empty for one window."""
        return self._horizon.periods()

    @city_property
    def outcomes(self) -> Outcomes:
        """What compares any lines with today's."""
        today = RouteSet(self.model.todays_lines(self.parameters.usual_headway_min))
        return Outcomes(self._horizon.clock_type(self.model, today), self.parameters)

    @cached_property
    def today(self) -> Today:
        """Today's lines and the fixed routes, sorted by whether they may change."""
        return Today.of(self.model, self.parameters, self.own_parts.fixed)

    @cached_property
    def rules(self) -> Rules:
        """What counts the buses of any lines, and finds the limits that they break."""
        return Rules(self)

    @cached_property
    def space(self) -> ServiceSpace:
        """The networks that the operators may draw."""
        given = self.parameters
        fleet, hours = self._budget_with_limits
        frozen = self.today.frozen
        unserved_share = self._most("unserved_share", given.max_unserved)
        limits = Limits(
            **given.model_dump(include={"min_headway_min", "max_headway_min", "min_km", "max_km"}),
            max_detour=given.max_detour,
            max_changes=given.max_changes,
            buses=min(fleet - self.rules.fleet(frozen), hours - self.model.usage(frozen).hours),
            whole_fleet=fleet + self.rules.uncounted(frozen).fleet,
            whole_hours=hours,
            max_load_factor=self._most("max_load_factor", given.max_load_factor),
            unserved_trips=unserved_share / 100 * self.model.market.total,
        )
        return self._horizon.space(limits, RouteSet([*self.today.fixed, *frozen]))

    @cached_property
    def budget(self) -> Budget:
        """The most buses and vehicle-hours that the parameters allow."""
        given = self.parameters
        keys = "fleet", "max_vehicle_hours", "max_daily_hours", "max_annual_hours"
        limits = (getattr(given, key) for key in keys)
        fleet, hours, daily, annual = (math.inf if limit is None else limit for limit in limits)
        if given.budget_percent:
            today = self.model.usage(self.today.with_kept)
            hours = min(hours, given.budget_percent / 100 * today.hours)
        return Budget(fleet, self._horizon.most_hours(hours, daily, annual))

    @cached_property
    def finalists(self) -> Finalists:
        """What times the best designs' departures, and sets them against today's lines."""
        return self._horizon.finalists_type(self)

    @property
    def _budget_with_limits(self) -> Budget:
        fleet = min(self._most("fleet", self.budget.fleet), self._most("whole_buses", None))
        hours = self._most("vehicle_hours", self.budget.hours)
        others = (self._most(metric, None) for metric in ("daily_hours", "annual_hours"))
        return Budget(fleet, self._horizon.most_hours(hours, *others))

    @cached_property
    def starts(self) -> Starts:
        """The pool of candidate lines, and the networks that a search starts from."""
        return self._horizon.starts_type(self)

    @property
    def pool(self) -> dict[str, list[Course]]:
        """The candidate lines, by where they come from. They are the same in every run."""
        return self.starts.pool

    @property
    def is_on_agency_stops(self) -> bool:
        """Whether designs are scored on a feed's own stops, with whole buses."""
        return isinstance(self.model, AgencyModel)

    @cached_property
    def has_usual_passengers(self) -> bool:
        """Whether passengers follow optimal strategies under this problem's own parameters."""
        return self.travel_models.passengers == Service.default_passengers(self)

    @cached_property
    def evaluator_type(self) -> type[ServiceEvaluator]:  # type: ignore[override]
        """What scores genomes for a search."""
        return self._horizon.evaluator_type

    @cached_property
    def _horizon(self) -> Horizon:
        has_periods = self.city.periods and has_agency_stops(self.city)
        return DayHorizon(self) if has_periods else Horizon(self)

    @cached_property
    def _assessor(self) -> Callable[[RouteSet], Design]:
        return self._horizon.assessor()

    @property
    def _todays_routes(self) -> RouteSet:
        return self.model.as_run(self.today.lines)

    @property
    def _longest_min(self) -> float:
        return self.parameters.unserved_min

    def _most(self, metric: str, parameter: float | None) -> float:
        """The tighter of a parameter and a user's limit on the same figure."""
        return min(
            math.inf if parameter is None else parameter, self.own_parts.limit(metric).at_most
        )

    def _require_trips(self) -> None:
        if not self.model.market.total:
            raise InputError(f"{self.city.name} has no trips between two places; give it demand")
