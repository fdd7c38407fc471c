"""The limits that a city with periods suggests, and the keys that only such a city takes."""

from typing import TYPE_CHECKING, Any

from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet
from transitopt.operators.service.lines import TOLERANCE
from transitopt.problems.service.day.budgets import annual_figures
from transitopt.problems.service.parameters import NEEDING_PERIODS, OF_A_DAY, ServiceParameters
from transitopt.problems.service.today import Today, line_limits

if TYPE_CHECKING:
    from transitopt.problems.service.problem import Service


def derived_for_a_day(problem: "Service", given: ServiceParameters) -> dict[str, Any]:
    """Return the limits that are left open, but for those that each period derives for itself.

    Hours and buses are separate budgets here, since more hours can be spent outside the peak.
    """
    for key, is_set in (("backend", given.backend), ("from_today=false", not given.from_today)):
        if is_set:
            raise InputError(f"{key} is for one window, and {problem.city.name} has periods")
    model: Any = problem.model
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
    budgets = ("max_vehicle_hours", "budget_percent", *OF_A_DAY)
    if all(getattr(given, key) is None for key in budgets):
        values["max_vehicle_hours"] = usage.hours
    return values


def require_enough(problem: "Service", must_run: RouteSet) -> None:
    """Raise an InputError if a budget of a day or a year is less than what must run takes."""
    model: Any = problem.model
    given = problem.parameters
    for metric, least in annual_figures(model, model.usage(must_run), given).items():
        most = getattr(given, f"max_{metric}")
        if most is not None and most < least - TOLERANCE:
            raise InputError(
                f"max_{metric}={most:g} is too {'little' if 'cost' in metric else 'few'}: the "
                f"trips outside the periods and the lines that must run take {least:,.1f}"
            )


def refuse_without_periods(problem: "Service", given: ServiceParameters) -> None:
    """Raise an InputError if a key is set that a city with one window has no use for."""
    for key in NEEDING_PERIODS:
        if getattr(given, key) is not None:
            raise InputError(
                f"{key} needs a city with periods, and {problem.city.name} has none. Build it with "
                "`transitopt city --periods`"
            )
    if given.budget_percent and not problem.city.existing:
        raise InputError(f"budget_percent needs today's lines, and {problem.city.name} has none")


def _longest_headway_min(in_periods: list[float]) -> float:
    """Beyond an hour, a limit must suit every period, since a peak has many occasional lines."""
    return max(min(max(in_periods), 60.0), min(in_periods))
