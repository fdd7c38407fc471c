"""Budgets for a day or a year, and what they leave for the mean hour of the periods."""

import math

from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.model import Usage
from transitopt.operators.service.day.budget import CostLimit
from transitopt.problems.service.parameters import ServiceParameters

METRICS = {
    "daily_hours": "vehicle-hours a day",
    "annual_hours": "vehicle-hours a year",
    "annual_cost": "operating cost a year",
}
"""These include the trips outside the periods."""


def annual_figures(model: DayModel, usage: Usage, given: ServiceParameters) -> dict[str, float]:
    """Return the `METRICS` of a network that takes so much in the mean hour."""
    outside_hours, outside_km = model.outside_periods
    hours = usage.hours * model.annual_hours.sum() + outside_hours
    km = usage.km * model.annual_hours.sum() + outside_km
    return {
        "daily_hours": hours / _days(model),
        "annual_hours": hours,
        "annual_cost": given.cost_of(hours, km),
    }


def most_hours(model: DayModel, daily: float, annual: float) -> float:
    """Return the vehicle-hours that the mean hour may take, within those of a day and a year."""
    hours = min(daily * _days(model), annual) - model.outside_periods[0]
    return hours / model.annual_hours.sum()


def cost_limit(model: DayModel, annual: float, given: ServiceParameters) -> CostLimit:
    """Return what the mean hour may cost, within the cost of a year."""
    prices = given.cost_per_vehicle_hour, given.cost_per_vehicle_km
    outside = math.fsum(map(math.prod, zip(prices, model.outside_periods, strict=True)))
    return CostLimit((annual - outside) / model.annual_hours.sum(), *prices)


def _days(model: DayModel) -> float:
    return sum(date.days_a_year for date in model.dates)
