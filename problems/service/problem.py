"""Lines and headways together: door-to-door time against fleet."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from transitopt.models.errors import InputError
from transitopt.models.passengers.journeys import Passengers
from transitopt.models.passengers.strategies import OptimalStrategies
from transitopt.models.routes import LazyRoutes, RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.agency.model import AgencyModel, has_agency_stops, model_of
from transitopt.models.service.model import ServiceModel
from transitopt.operators import Operators
from transitopt.operators.service import descent
from transitopt.operators.service.agency_lines import AgencySpace
from transitopt.operators.service.day import descent as day_descent
from transitopt.operators.service.day.space import DaySpace
from transitopt.operators.service.lines import (
    TOLERANCE,
    Course,
    Limits,
    Network,
    ServiceSpace,
)
from transitopt.operators.service.moves import exchange_lines, resize_fleet
from transitopt.operators.service.pool import covering_network, varied_today
from transitopt.problems.derived import city_property
from transitopt.problems.design import Design
from transitopt.problems.keys import takes
from transitopt.problems.problem import Problem
from transitopt.problems.service import outcomes, reporting
from transitopt.problems.service.assessment import Assessor
from transitopt.problems.service.day import budgets
from transitopt.problems.service.day.clock import DayClock
from transitopt.problems.service.day.finalists import DayFinalists
from transitopt.problems.service.day.parameters import (
    derived_for_a_day,
    refuse_without_periods,
    require_enough,
)
from transitopt.problems.service.day.periods import DayAssessor, problem_in
from transitopt.problems.service.day.starts import DayStarts
from transitopt.problems.service.evaluator import RESOURCES, ServiceEvaluator
from transitopt.problems.service.exact_step import ExactStep, take_exact_step
from transitopt.problems.service.finalists import Finalists
from transitopt.problems.service.first_networks import fewest_buses
from transitopt.problems.service.gain import Clock
from transitopt.problems.service.outcomes import Outcomes
from transitopt.problems.service.parameters import Budget, ServiceParameters, lifted
from transitopt.problems.service.rules import Rules
from transitopt.problems.service.starts import Starts
from transitopt.problems.service.statement import formulate
from transitopt.problems.service.today import Today, among, line_limits, on_these_stops

DAY_OBJECTIVES = ("average_travel_time", "daily_hours")


class Service(Problem[Network, ServiceParameters]):
    """Lines and headways for the buses that a city has.

    A genome is a tuple of lines, each a course with its share of the fleet. `ServiceParameters`
    describes the parameters. A limit that is left open takes a value that today's network meets.
    In a city without lines, a network that covers it from a pool of candidates stands in for that.

    In a city with periods, each line has a headway in each period or none, and each period is a
    scenario. The second objective is then the vehicle-hours a day.
    """

    name = "service"
    parameter_type = ServiceParameters
    formulate = staticmethod(formulate)
    metrics = outcomes.BY_THE_CLOCK | reporting.METRICS | outcomes.METRICS
    maximised = frozenset({"coverage", "better_share", "gain_percent"})
    default_objectives = ("average_travel_time", "fleet")
    default_solvers = ("anneal", "anneal")
    default_seconds = 30.0
    subproblems = ("line_choice",)
    threaded = True
    uses_zones = True
    evaluator_type = ServiceEvaluator

    @takes(ServiceParameters)
    def __init__(self) -> None: ...

    def derive(self, given: ServiceParameters) -> Mapping[str, Any]:
        self._require_trips()
        local = self.outcomes.labels | (budgets.METRICS if self.has_periods else {})
        self._also_measuring({**self.metrics, **local}, [n for n in local if n.startswith("jobs_")])
        has_own_rule = given.max_unserved is not None or given.min_coverage > 0
        protect = given.protect_coverage
        values = {
            **line_limits(self.model, Today.of(self.model, given), given),
            "protect_coverage": not has_own_rule if protect is None else protect,
            "groups": self.outcomes.groups,
        }
        if self.has_periods:
            self.objectives = tuple(self._objectives_given or DAY_OBJECTIVES)
            return values | derived_for_a_day(self, given)
        refuse_without_periods(self, given)
        limits = ["fleet", "max_unserved", "max_load_factor"]
        limits += ["max_vehicle_hours"] * self.is_on_agency_stops
        if left_open := [key for key in limits if getattr(given, key) is None]:
            unlimited = self._changed(parameters=given.model_copy(update=values))
            usual = unlimited.starts.limits_of_reference()
            values |= {key: usual[key] for key in left_open if key not in lifted(given, usual)}
        return values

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
        if self.has_periods:
            require_enough(self, must_run)
        least = self.model.usage(must_run).hours
        if (hours := self._budget_with_limits.hours) < least - TOLERANCE:
            raise InputError(
                f"max_vehicle_hours={hours:g} is too few: the lines that must run need "
                f"{least:.2f}. {self.starts.shortfall()}"
            )

    def decode(self, genome: Network) -> RouteSet:
        if self.own_parts.scenarios:  # The buses that a headway takes depend on the running times.
            return RouteSet(replace(route, vehicles=None) for route in self.space.decode(genome))
        return LazyRoutes(partial(self.space.decode, genome))

    def encode(self, routes: RouteSet) -> Network:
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

    def key(self, genome: Network) -> Hashable:
        """Return the lines at their rounded headways, which slightly different fleets share."""
        return self.space.key(genome)

    def default_passengers(self) -> Passengers:
        options = OptimalStrategies.model_fields.keys() & type(self.parameters).model_fields.keys()
        return OptimalStrategies(**self.parameters.model_dump(include=options))

    def assess(self, routes: RouteSet) -> Design:
        return self._assessor.design(routes)

    def baseline(self) -> Design | None:
        return self.score(self.today.lines) if self.today.lines else None

    def starting_genomes(self) -> list[Network]:
        return self.starts.genomes()

    def default_operators(self) -> Operators[Network]:
        space = self.space
        starts = self.starts
        search: Any = day_descent if self.has_periods else descent
        moves = search.moves_for(space)
        plain = list(dict.fromkeys(moves))
        bursts = 0 if RESOURCES.issuperset(self.objectives) else len(plain)
        bursts *= 3 if self.is_on_agency_stops else 1
        evaluator: Any = self._evaluator
        steering = {"gains": evaluator.hourly_gains} if evaluator.balances_hours else {}
        descents: list[Any] = [
            partial(search.descend, excess=starts.own_excess, **steering)
        ] * bursts
        mutations = [*plain, *descents, *[resize_fleet, search.rebalance] * 2]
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
        """Choose lines and headways from the pool, under the fleet limit, with a proven gap.

        Parameters
        ----------
        backend
            "highs" or "ortools". A back end that `with_backend` has set is used in its place.

        Returns
        -------
        ExactStep
            The choice, with its mean minutes and their bound by the step's own, simpler model.
        """
        if self.has_periods:
            raise InputError(f"the exact step is for one window, and {self.city.name} has periods")
        solve = self.backend("line_choice", backend)
        starts = self.starts
        given = self.parameters
        return take_exact_step(self.space, self.pool, starts.reference, given, solve, backend)

    @city_property
    def model(self) -> ServiceModel:
        """What times any lines, and assigns the city's trips to them."""
        if self.has_periods:
            return DayModel(self.city, self.parameters)
        return model_of(self.city, self.parameters)

    @property
    def has_periods(self) -> bool:
        """Whether it designs one set of lines for the periods of a day or a week."""
        return bool(self.city.periods) and has_agency_stops(self.city)

    @cached_property
    def periods(self) -> dict[str, "Service"]:
        """The problem in each period, by the period's name. It is empty for one window."""
        periods = enumerate(self.city.periods if self.has_periods else ())
        return {period.name: problem_in(self, position) for position, period in periods}

    @city_property
    def outcomes(self) -> Outcomes:
        """What compares any lines with today's."""
        clock: Any = DayClock if self.has_periods else Clock
        today = RouteSet(self.model.todays_lines(self.parameters.usual_headway_min))
        return Outcomes(clock(self.model, today), self.parameters)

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
        is_protected = given.protect_coverage and any(not r.fixed for r in self.today.lines)
        is_protected &= not self.has_periods  # Each of those protects its own.
        limits = Limits(
            **given.model_dump(include={"min_headway_min", "max_headway_min", "min_km", "max_km"}),
            max_detour=given.max_detour,
            max_changes=given.max_changes,
            buses=min(fleet - self.rules.fleet(frozen), hours - self.model.usage(frozen).hours),
            whole_fleet=fleet + self.rules.uncounted(frozen).fleet,
            whole_hours=hours,
            max_load_factor=self._most("max_load_factor", given.max_load_factor),
            unserved_trips=unserved_share / 100 * self.model.market.total,
            protected=self.outcomes.coverage if is_protected else None,
        )
        kept = RouteSet([*self.today.fixed, *self.today.frozen])
        if isinstance(self.model, DayModel):
            most = self._most("annual_cost", given.max_annual_cost)
            cost = budgets.cost_limit(self.model, most, given)
            periods = [there.space for there in self.periods.values()]
            return DaySpace(self.model, limits, cost, kept, self.today.free, periods)
        if isinstance(self.model, AgencyModel):
            return AgencySpace(self.model, limits, kept, self.today.free)
        return ServiceSpace(self.model, limits, kept, self.today.free)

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
        return Budget(fleet, self._hours_within(hours, daily, annual))

    @cached_property
    def finalists(self) -> Finalists:
        """What times the best designs' departures, and sets them against today's lines."""
        return (DayFinalists if self.has_periods else Finalists)(self)

    @property
    def _budget_with_limits(self) -> Budget:
        fleet = min(self._most("fleet", self.budget.fleet), self._most("whole_buses", None))
        hours = self._most("vehicle_hours", self.budget.hours)
        others = (self._most(metric, None) for metric in ("daily_hours", "annual_hours"))
        return Budget(fleet, self._hours_within(hours, *others))

    def _hours_within(self, hourly: float, daily: float, annual: float) -> float:
        """The vehicle-hours an hour that keep limits on those of an hour, a day and a year."""
        if not isinstance(self.model, DayModel):
            return hourly
        return min(hourly, budgets.most_hours(self.model, daily, annual))

    @cached_property
    def starts(self) -> Starts:
        """The pool of candidate lines, and the networks that a search starts from."""
        return (DayStarts if self.has_periods else Starts)(self)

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
    def _assessor(self) -> Assessor | DayAssessor:
        return (DayAssessor if self.has_periods else Assessor)(self)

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
