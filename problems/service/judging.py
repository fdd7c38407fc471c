"""Any network against today's: what is gained, what it costs, who rides and who loses.

These are the figures of compare.json, and of the page of a search, a plan or a comparison. A name
that ends in `_today` has today's value of the figure before it.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.clock import RiddenTimes
from transitopt.models.service.jobs import Jobs
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.model import Usage
from transitopt.models.service.ridership import (
    FREQUENCY_ELASTICITY,
    RIDING_ELASTICITIES,
    Forecast,
    Ridership,
)
from transitopt.models.service.weights import Weights
from transitopt.models.window import Window
from transitopt.problems.service import equity
from transitopt.problems.service.gain import ridden_figures
from transitopt.problems.service.supply import Supply

if TYPE_CHECKING:
    from transitopt.problems.service.outcomes import Outcomes

JOBS = "jobs_45_min"
DECIMALS = 4
OVERFULL = 1.5
"""A line is named if its buses have this many times their places in riders. Modelled loads are too
rough to name one that is only just full."""
SEARCHED = "A search fits its design to the modelled demand, so expect fewer riders than forecast."

Hours = Mapping[int, float]
"""For some periods, by their positions, the hours for which each counts."""


class _Period(NamedTuple):
    """One of a city's periods, or its one window."""

    name: str
    date: str | None
    window: Window
    day: int
    forecast: Forecast

    @property
    def hours(self) -> float:
        return self.window.minutes / 60


class _Measured(NamedTuple):
    """One network in one period. Its amounts are those of an hour."""

    supply: Supply
    usage: Usage
    ridership: Ridership
    jobs: Mapping[str, float]


class Judge:
    """Sets any supply against today's, under one problem's parameters."""

    def __init__(self, outcomes: "Outcomes") -> None:
        self._outcomes = outcomes
        self._given = outcomes.given
        self._clock = outcomes.clock
        self.today = Supply(outcomes.model, outcomes.clock.today)
        self.weights = Weights.of(outcomes.model.city, outcomes.given)

    def figures(self, proposal: Supply, ridden: RiddenTimes) -> dict[str, Any]:
        """Return all the figures of a proposal, whose timetable has been `ridden` against today's.

        Amounts are totals over the window or the periods. With several dates they are those of the
        average day of a year, and buses are those of the busiest date.
        """
        before = self._measured_today
        after = before if proposal == self.today else self._measured(proposal)
        every = range(len(self._periods))
        days = sorted({period.day for period in self._periods})
        dates = [self._on_date(day, proposal, after, ridden) for day in days]
        buses = max(date["buses"] for date in dates), max(date["buses_today"] for date in dates)
        jobs = self._mean_jobs(after, every), self._mean_jobs(before, every)
        has_periods = isinstance(self.today.model, DayModel)
        figures = {
            "date": dates[0]["date"],
            "window": dates[0]["window"],
            "leaving": dates[0]["window"] if has_periods else str(self.today.model.riding),
            **self._over(self._average_day, after, ridden, buses),
            "lost_stops": equity.lost_stops(self.today, proposal),
            **equity.residents_who_lose(self._outcomes, proposal),
            "overfull_lines": self._overfull(after),
            "overfull_lines_today": self._overfull(before),
            "periods": [self._in_period(k, after, ridden) for k in every],
            "dates": dates,
            "groups": equity.by_group(self._outcomes, proposal, ridden, jobs),
            "assumptions": list(self._assumptions()),
        }
        return rounded(figures)

    @cached_property
    def forecasts(self) -> list[Forecast]:
        """That of each period, or of the one window."""
        return [Forecast.of(*supply, self.weights) for supply in self.today.periods()]

    @cached_property
    def distances_today(self) -> equity.Distances:
        """How far each zone is from today's service, in a city with zones."""
        return equity.Distances.to(self.today)

    @cached_property
    def km_today(self) -> list[Floats]:
        """The km from each zone to a stop with service in each period, in a city with zones."""
        return equity.km_by_period(self.today)

    def market_for_riders(self) -> TravelMarket:
        """Return trips and weights such that a network which saves their time wins riders.

        Half of the trips go by the riders that a minute wins. The other half are the city's own,
        or a search would give up the long journeys and break its limit on unserved trips.
        """
        market = self.today.model.market
        worth = sum(h * self.forecasts[k].worth_of_a_minute for k, h in self._average_day.items())
        demand = market.demand / market.total + worth / (np.sum(worth) or 1)
        return self.weights.applied_to(market).reweighted(demand, market.band)

    @cached_property
    def _periods(self) -> list[_Period]:
        model = self.today.model
        if not isinstance(model, DayModel):
            date = model.city.timetable.get("date")
            return [_Period(str(model.window), date, model.window, 0, self.forecasts[0])]
        return [
            _Period(p.name, p.date, p.window, p.day, forecast)
            for p, forecast in zip(model.city.periods, self.forecasts, strict=True)
        ]

    @cached_property
    def _measured_today(self) -> list[_Measured]:
        return self._measured(self.today)

    def _measured(self, supply: Supply) -> list[_Measured]:
        measured = []
        for period, there in zip(self._periods, supply.periods(), strict=True):
            model, routes = there
            ridership = period.forecast.ridership(model, routes)
            measured.append(_Measured(there, model.usage(routes), ridership, self._jobs(there)))
        return measured

    def _jobs(self, supply: Supply) -> dict[str, float]:
        outcomes = self._outcomes
        if not outcomes.jobs:
            return {}
        jobs = Jobs(supply.model.market, outcomes.jobs.jobs, outcomes.people)
        return jobs.reachable(supply.model.lines(supply.routes))

    @cached_property
    def _days_a_year(self) -> list[float | None]:
        model = self.today.model
        return [date.days_a_year for date in model.dates] if isinstance(model, DayModel) else [None]

    @cached_property
    def _average_day(self) -> Hours:
        days = np.array([each or 1.0 for each in self._days_a_year])
        return {k: p.hours * days[p.day] / days.sum() for k, p in enumerate(self._periods)}

    def _in_period(self, k: int, after: Sequence[_Measured], ridden: RiddenTimes) -> dict[str, Any]:
        period = self._periods[k]
        buses = after[k].usage.fleet, self._measured_today[k].usage.fleet
        about = {"name": period.name, "date": period.date, "window": str(period.window)}
        return about | self._over({k: period.hours}, after, ridden, buses)

    def _on_date(
        self, day: int, proposal: Supply, after: Sequence[_Measured], ridden: RiddenTimes
    ) -> dict[str, Any]:
        periods = {k: period for k, period in enumerate(self._periods) if period.day == day}
        first = periods[min(periods)]
        last = periods[max(periods)]
        about = {
            "date": first.date,
            "window": str(Window(first.window.start, last.window.end)),
            "days_a_year": self._days_a_year[day],
        }
        hours = {k: period.hours for k, period in periods.items()}
        buses = _buses_on(proposal, day), _buses_on(self.today, day)
        return about | self._over(hours, after, ridden, buses)

    def _over(
        self,
        hours: Hours,
        after: Sequence[_Measured],
        ridden: RiddenTimes,
        buses: tuple[float, float],
    ) -> dict[str, Any]:
        """The figures of some periods in a row, which take so many `buses` after and today."""
        rows = self._clock.rows_in([*hours])
        new = {"buses": buses[0], **self._amounts(after, hours)}
        old = {"buses": buses[1], **self._amounts(self._measured_today, hours)}
        by_elasticity = _total(hours, [each.ridership.by_elasticity for each in after])
        percents = [_percent(riders, old["riders"]) for riders in (new["riders"], *by_elasticity)]
        return {
            **ridden_figures(ridden.of_rows(rows), self._clock.riders.trips[rows]),
            "riders_percent": percents[0],
            "riders_percent_range": [min(percents), max(percents)],
            **_paired(new, old),
        }

    def _amounts(self, measured: Sequence[_Measured], hours: Hours) -> dict[str, Any]:
        vehicle_hours = _total(hours, [each.usage.hours for each in measured])
        vehicle_km = _total(hours, [each.usage.km for each in measured])
        boardings: Counter[str] = Counter()
        buses: dict[str, float] = {}
        for k, length in hours.items():
            supply, usage, ridership, _ = measured[k]
            boardings.update(supply.by_number(length * ridership.boardings))
            for number, some in supply.by_number(usage.vehicles).items():
                buses[number] = max(some, buses.get(number, 0))
        jobs = self._mean_jobs(measured, [*hours])
        return {
            "riders": _total(hours, [each.ridership.riders for each in measured]),
            "vehicle_hours": vehicle_hours,
            "vehicle_km": vehicle_km,
            "cost": self._given.cost_of(vehicle_hours, vehicle_km),
            **({JOBS: jobs[JOBS]} if jobs else {}),
            "route_boardings": dict(boardings),
            "route_buses": buses,
        }

    def _overfull(self, measured: Sequence[_Measured]) -> list[str]:
        """The numbers of the bus lines whose modelled riders do not fit, in some period."""
        numbers: set[str] = set()
        for supply, _, ridership, _ in measured:
            is_bus = np.array([not route.fixed for route in supply.routes], bool)
            is_overfull = is_bus & (ridership.aboard > OVERFULL * self._given.bus_capacity)
            numbers.update(number for number, some in supply.by_number(is_overfull).items() if some)
        return sorted(numbers)

    def _mean_jobs(self, measured: Sequence[_Measured], periods: Sequence[int]) -> dict[str, float]:
        """Each figure of access, with the periods weighed by their trips."""
        model = self.today.model
        shares: Floats = model.trip_shares if isinstance(model, DayModel) else np.ones(1)
        return {
            name: float(
                np.average([measured[k].jobs[name] for k in periods], weights=shares[[*periods]])
            )
            for name in measured[0].jobs
        }

    def _assumptions(self) -> Iterator[str]:
        least, most = RIDING_ELASTICITIES
        elasticities = [period.forecast.elasticity for period in self._periods]
        span = dict.fromkeys(f"{-e:.1f}%" for e in (max(elasticities), min(elasticities)))
        yield (
            "Riders are modelled, and no forecast is a count. Today's riders grow by about "
            f"{' to '.join(span)} for each percent that their journeys feel shorter, where "
            f"{self.weights}."
        )
        yield (
            f"That follows from published elasticities of {least:g} to {most:g} to the time in the "
            f"bus, and of {FREQUENCY_ELASTICITY:g} to frequency. The range is what each of them "
            "gives alone. It does not cover errors in the demand, nor changes in fares, "
            "reliability or population."
        )
        people = self._outcomes.people
        for name, members in people.groups.items():
            if people.are_residents and members.sum() > people.everyone.sum():
                yield f"{name} exceeds the residents, so it is no group: it only weighs the zones."
        yield (
            f"A vehicle-hour, layover included, costs {self._given.cost_per_vehicle_hour:g} and a "
            f"vehicle-km {self._given.cost_per_vehicle_km:g}. Deadheads are not counted."
        )


def _total(hours: Hours, hourly: Sequence[Any]) -> Any:
    """The sum over some periods of an amount an hour, which is given for all of them."""
    return np.dot([*hours.values()], [hourly[k] for k in hours]).tolist()


def _buses_on(supply: Supply, day: int) -> float:
    model, routes = supply
    return model.buses_on(routes, day) if isinstance(model, DayModel) else model.usage(routes).fleet


def _paired(new: Mapping[str, Any], old: Mapping[str, Any]) -> dict[str, Any]:
    """Each figure, followed by today's."""
    pairs = (((name, new[name]), (f"{name}_today", old[name])) for name in old)
    return {name: value for pair in pairs for name, value in pair}


def _percent(new: float, old: float) -> float:
    return 100 * (new / old - 1) if old else 0.0


def rounded(value: Any) -> Any:
    """Return plain values, in which a number that is not finite is None."""
    if isinstance(value, Mapping):
        return {name: rounded(each) for name, each in value.items()}
    if isinstance(value, list):
        return [rounded(each) for each in value]
    if isinstance(value, float | np.floating):
        return round(float(value), DECIMALS) + 0.0 if np.isfinite(value) else None
    return value
