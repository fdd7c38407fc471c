"""The parts of `service` in a city with periods."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn, cast

from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.operators.service.day import descent
from transitopt.operators.service.day.moves import moves_for
from transitopt.operators.service.day.space import DaySpace
from transitopt.operators.service.lines import TOLERANCE, Limits
from transitopt.problems.design import Design
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.service.day import budgets
from transitopt.problems.service.day.clock import DayClock
from transitopt.problems.service.day.evaluator import DayEvaluator
from transitopt.problems.service.day.finalists import DayFinalists
from transitopt.problems.service.day.periods import DayAssessor, problem_in
from transitopt.problems.service.day.starts import DayStarts
from transitopt.problems.service.horizon import Horizon, Mutations
from transitopt.problems.service.parameters import OF_A_DAY, ServiceParameters
from transitopt.problems.service.today import Today, line_limits

if TYPE_CHECKING:
    from transitopt.problems.service.problem import Service


class DayHorizon(Horizon):
    """The periods of a day or a week, in each of which a line has a headway or none."""

    metrics = budgets.METRICS
    objectives = ("average_travel_time", "daily_hours")
    evaluator_type = DayEvaluator
    clock_type = DayClock
    starts_type = DayStarts
    finalists_type = DayFinalists

    def model(self) -> DayModel:
        return DayModel(self.problem.city, self.problem.parameters)

    def periods(self) -> dict[str, "Service"]:
        periods = enumerate(self.problem.city.periods)
        return {period.name: problem_in(self.problem, self._model, k) for k, period in periods}

    def assessor(self) -> Callable[[RouteSet], Design]:
        return DayAssessor(self.problem).design

    def derived(self, given: ServiceParameters, known: Mapping[str, Any]) -> dict[str, Any]:
        """Return the limits that are left open, but for those that each period derives for itself.

        Hours and buses are separate budgets here, since more hours can be spent outside the peak.
        """
        if given.backend:
            self._refuse("backend")
        if not given.from_today:
            self._refuse("from_today=false")
        model = self._model
        today = Today.of(model, given)
        plain = given.model_copy(update={"freeze": ()})
        each = [line_limits(period, Today.of(period, plain), given) for period in model.periods]
        values: dict[str, Any] = {
            "min_headway_min": min(limits["min_headway_min"] for limits in each),
            "max_headway_min": _longest_headway_min([limits["max_headway_min"] for limits in each]),
            "protect_hours": given.protect_hours is not False,
            "keep_pulses": given.keep_pulses is not False,
            "days_a_year": tuple(date.days_a_year for date in model.dates),
        }
        usage = model.usage(today.with_kept)
        if given.fleet is None:
            uncounted = RouteSet() if given.frozen_buses_count else today.frozen
            values["fleet"] = usage.fleet - (model.usage(uncounted).fleet if uncounted else 0)
        keys_of_hours = ("max_vehicle_hours", "budget_percent", *OF_A_DAY)
        if all(getattr(given, key) is None for key in keys_of_hours):
            values["max_vehicle_hours"] = usage.hours
        return values

    def require_enough(self, must_run: RouteSet) -> None:
        given = self.problem.parameters
        usage = self._model.usage(must_run)
        for metric, least in budgets.annual_figures(self._model, usage, given).items():
            most = getattr(given, f"max_{metric}")
            if most is not None and most < least - TOLERANCE:
                raise InputError(
                    f"max_{metric}={most:g} is too {'little' if 'cost' in metric else 'few'}: the "
                    f"trips outside the periods and the lines that must run take {least:,.1f}"
                )

    def most_hours(self, hourly: float, daily: float, annual: float) -> float:
        return min(hourly, budgets.most_hours(self._model, daily, annual))

    def space(self, limits: Limits, kept: RouteSet) -> DaySpace:
        problem = self.problem
        given = problem.parameters
        most_cost = problem._most("annual_cost", given.max_annual_cost)
        cost = budgets.cost_limit(self._model, most_cost, given)
        periods = [there.space for there in problem.periods.values()]
        return DaySpace(self._model, limits, cost, kept, problem.today.free, periods)

    def mutations(self) -> Mutations:
        problem = self.problem
        evaluator = cast(DayEvaluator, evaluator_of(problem))
        gains = evaluator.hourly_gains if evaluator.balances_hours else None
        descend = partial(descent.descend, excess=problem.starts.own_excess, gains=gains)
        return Mutations(moves_for(cast(DaySpace, problem.space)), descend, descent.rebalance)

    def exact_step(self, backend: str) -> NoReturn:
        self._refuse("the exact step")

    @property
    def _model(self) -> DayModel:
        return cast(DayModel, self.problem.model)

    def _refuse(self, what: str) -> NoReturn:
        raise InputError(f"{what} is for one window, and {self.problem.city.name} has periods")


def _longest_headway_min(in_periods: list[float]) -> float:
    """Beyond an hour, a limit must suit every period, since a peak has many occasional lines."""
    return max(min(max(in_periods), 60.0), min(in_periods))
