"""The time that `service` plans for, and the parts of the problem that depend on it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.model import AgencyModel, model_of
from transitopt.models.service.model import ServiceModel
from transitopt.operators.service import descent
from transitopt.operators.service.agency_lines import AgencySpace
from transitopt.operators.service.lines import Limits, ServiceSpace
from transitopt.operators.service.moves import moves_for
from transitopt.problems.design import Design
from transitopt.problems.service.assessment import Assessor
from transitopt.problems.service.evaluator import ServiceEvaluator
from transitopt.problems.service.exact_step import ExactStep, take_exact_step
from transitopt.problems.service.finalists import Finalists
from transitopt.problems.service.gain import Clock
from transitopt.problems.service.parameters import NEEDING_PERIODS, ServiceParameters, lifted
from transitopt.problems.service.starts import Starts

if TYPE_CHECKING:
    from transitopt.problems.service.problem import Service


class Mutations(NamedTuple):
    """Each takes a space, a network and a generator, and returns a network."""

    moves: list[Any]
    descend: Callable[..., Any]
    rebalance: Callable[..., Any]


class Horizon:
    """One window, in which each line has one headway. `DayHorizon` has the periods of a day.

    Attributes
    ----------
    metrics
        Those that the horizon adds to the problem's.
    objectives
        The problem's default ones, where they are not those of its class.
    """

    metrics: Mapping[str, str] = {}
    objectives: tuple[str, ...] | None = None
    evaluator_type: type[ServiceEvaluator] = ServiceEvaluator
    clock_type: type[Clock] = Clock
    starts_type: type[Starts] = Starts
    finalists_type: type[Finalists] = Finalists

    def __init__(self, problem: "Service") -> None:
        self.problem = problem

    def model(self) -> ServiceModel:
        """Return a new model of the problem's city."""
        return model_of(self.problem.city, self.problem.parameters)

    def periods(self) -> dict[str, "Service"]:
        """Return the problem in each period, by the period's name."""
        return {}

    def assessor(self) -> Callable[[RouteSet], Design]:
        """Return what makes the design of any routes."""
        return Assessor(self.problem).design

    def derived(self, given: ServiceParameters, known: Mapping[str, Any]) -> dict[str, Any]:
        """Return the limits that are left open, given the values that are `known` so far."""
        problem = self.problem
        self._refuse_keys_of_a_day(given)
        limits = ["fleet", "max_unserved", "max_load_factor"]
        limits += ["max_vehicle_hours"] * problem.is_on_agency_stops
        left_open = [key for key in limits if getattr(given, key) is None]
        if not left_open:
            return {}
        unlimited = problem._changed(parameters=given.model_copy(update=known))
        usual = unlimited.starts.limits_of_reference()
        return {key: usual[key] for key in left_open if key not in lifted(given, usual)}

    def require_enough(self, must_run: RouteSet) -> None:
        """Raise an InputError if a budget of this horizon alone is less than what must run."""

    def most_hours(self, hourly: float, daily: float, annual: float) -> float:
        """Return the vehicle-hours an hour that keep limits on an hour's, a day's and a year's."""
        return hourly

    def space(self, limits: Limits, kept: RouteSet) -> ServiceSpace:
        """Return the networks that the operators may draw beside the `kept` lines."""
        problem = self.problem
        today = problem.today
        if problem.parameters.protect_coverage and any(not route.fixed for route in today.lines):
            limits = limits._replace(protected=problem.outcomes.coverage)
        if isinstance(problem.model, AgencyModel):
            return AgencySpace(problem.model, limits, kept, today.free)
        return ServiceSpace(problem.model, limits, kept, today.free)

    def mutations(self) -> Mutations:
        """Return what changes the networks of the problem's space."""
        problem = self.problem
        descend = partial(descent.descend, excess=problem.starts.own_excess)
        return Mutations(moves_for(problem.space), descend, descent.rebalance)

    def exact_step(self, backend: str) -> ExactStep:
        """Return the lines and headways that a back end chooses from the pool."""
        problem = self.problem
        solve = problem.backend("line_choice", backend)
        reference = problem.starts.reference
        given = problem.parameters
        return take_exact_step(problem.space, problem.pool, reference, given, solve, backend)

    def _refuse_keys_of_a_day(self, given: ServiceParameters) -> None:
        city = self.problem.city
        for key in NEEDING_PERIODS:
            if getattr(given, key) is not None:
                raise InputError(
                    f"{key} needs a city with periods, and {city.name} has none. Build it with "
                    "`transitopt city --periods`"
                )
        if given.budget_percent and not city.existing:
            raise InputError(f"budget_percent needs today's lines, and {city.name} has none")
