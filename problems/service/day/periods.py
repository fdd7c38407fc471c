"""The problem in each period, and one design from what it says of some routes in each."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from transitopt.models.errors import counted, listed
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import LazyJourneys
from transitopt.models.routes import LazyRoutes, Route, RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.service.clock import RiddenTimes
from transitopt.operators.service.lines import TOLERANCE
from transitopt.problems.design import Design, Lazy, LazyNotes, Named, together
from transitopt.problems.parts import Parts
from transitopt.problems.service import outcomes
from transitopt.problems.service.assessment import Assessor
from transitopt.problems.service.day import combining
from transitopt.problems.service.day.budgets import annual_figures
from transitopt.problems.service.day.clock import DayClock
from transitopt.problems.service.equity import lost_stops
from transitopt.problems.service.parameters import OF_THE_WHOLE
from transitopt.problems.service.supply import Supply
from transitopt.problems.service.today import among, is_today

if TYPE_CHECKING:
    from transitopt.problems.service.problem import Service

UNSERVED_LEEWAY = 0.1
"""The percent of a period's trips that may be unserved beyond today's. With rare lines, a few
journeys lie so near the limit that almost any change tips one over it in one of the periods."""
SLOWER_BY = 0.05
"""The percent by which an hour must be slower than today to count as slower. Less reads as 0.0%."""


def problem_in(problem: "Service", day: DayModel, period: int) -> "Service":
    """Return a problem in one of its city's periods, without the limits on all of them together.

    It has the problem's passengers and demand. Its open limits are those that today's lines keep
    in that period.
    """
    model = day.periods[period]
    held = day.in_period([*problem.today.frozen, *problem.today.fixed], period)
    given = problem.parameters.model_copy(update={**dict.fromkeys(OF_THE_WHOLE), "freeze": ()})
    own = problem.own_parts
    parts = Parts(own.variables, own.passengers, own.demand, fixed=held)
    there = problem._changed(
        city=model.city, _of_city={"model": model}, parameters=given, own_parts=parts
    )
    derived = {k: v for k, v in there.derive(given).items() if k not in OF_THE_WHOLE}
    if "max_unserved" in derived:
        derived["max_unserved"] += UNSERVED_LEEWAY
    return there._changed(parameters=given.model_copy(update=derived))


class DayAssessor:
    """Assesses routes in every period. A design computes only what is read of it."""

    def __init__(self, problem: "Service") -> None:
        assert isinstance(problem.model, DayModel)
        assert isinstance(problem.outcomes.clock, DayClock)
        self.problem = problem
        self.model = problem.model
        self.clock = problem.outcomes.clock
        self.parts = problem.own_parts
        self._assessors = [Assessor(there, with_gain=False) for there in problem.periods.values()]

    def design(self, routes: RouteSet) -> Design:
        """Return the design of routes. Its `scenarios` are the designs in the periods."""
        rules = self.problem.rules
        complete = Once(lambda: self.parts.carry(routes, self._completed(routes)))
        compared = Once(lambda: self.clock.compared(complete()))
        each = [self._in_period(k, complete, compared) for k in range(len(self._assessors))]
        metrics = Lazy(lambda: self._metrics(complete(), each, compared))
        details = Lazy(lambda: self._details(complete(), each, compared))
        return Design(
            LazyRoutes(lambda: RouteSet(rules.with_vehicles(complete()), complete().variables)),
            metrics,
            Lazy(lambda: self._excesses(complete(), each, metrics)),
            LazyNotes(lambda: self._notes(routes, each, metrics, details)),
            details,
            LazyJourneys(lambda: combining.journeys(self.model, complete(), each)),
            Named(zip(self.problem.periods, each, strict=True)),
        )

    def _completed(self, routes: RouteSet) -> RouteSet:
        return RouteSet(map(self.model.with_headway, self.problem.rules.completed(routes)))

    def _in_period(
        self, period: int, complete: Once[RouteSet], compared: Once[RiddenTimes]
    ) -> Design:
        routes = LazyRoutes(lambda: self._running_in(complete(), period))
        by_the_clock = together(
            outcomes.BY_THE_CLOCK, lambda: self.clock.in_period(compared(), period)
        )
        return self._assessors[period].design(routes).amended(by_the_clock)

    def _running_in(self, routes: RouteSet, period: int) -> RouteSet:
        return self.parts.carry(routes, self.model.in_period(routes, period))

    def _metrics(
        self, routes: RouteSet, each: Sequence[Design], compared: Once[RiddenTimes]
    ) -> dict[str, Any]:
        problem = self.problem
        today = problem.today.lines
        usage = self.model.usage(routes)
        fleet = usage.fleet - problem.rules.uncounted(routes).fleet
        combined = combining.metrics(self.model, each, bool(self.parts.demand))
        return {
            **combined,
            "fleet": fleet,
            "whole_buses": fleet,
            "lines": sum(not route.fixed for route in routes),
            "changed_lines": max(len(routes), len(today)) - among(routes, today).sum(),
            **together(outcomes.BY_THE_CLOCK, lambda: self.clock.metrics(compared())),
            "stops_lost": Once(lambda: len(self._lost_stops(routes))),
            **annual_figures(self.model, usage, problem.parameters),
        }

    def _details(
        self, routes: RouteSet, each: Sequence[Design], compared: Once[RiddenTimes]
    ) -> dict[str, Any]:
        problem = self.problem
        details = {
            **combining.details(self.model, routes, each),
            "lost_stops": Once(self._lost_stops, routes),
            "assumptions": Once(lambda: [*each[0].details["assumptions"], *self._assumptions()]),
            "pulses": Once(self._pulses),
            "comparison": Once(lambda: problem.outcomes.comparison(routes, compared())),
        }
        if not is_today(routes, problem.today.lines):
            details["gain"] = Once(
                lambda: self.clock.case(compared(), problem.finalists.gain_by_headways)
            )
        return details

    def _excesses(
        self, routes: RouteSet, each: Sequence[Design], metrics: Mapping[str, float]
    ) -> dict[str, float]:
        problem = self.problem
        given = problem.parameters
        most_cost = given.max_annual_cost or np.inf
        sizes = {
            "fleet": metrics["fleet"] - problem.budget.fleet,
            "vehicle_hours": metrics["vehicle_hours"] - problem.budget.hours,
            "annual_cost": metrics["annual_cost"] - most_cost * (1 + TOLERANCE),
            "span_gaps": sum(map(self._has_a_new_gap, routes)),
            "lines_at_hubs": self._lacking_at_hubs(routes),
        }
        if given.max_changes is not None:
            sizes["changed_lines"] = metrics["changed_lines"] - given.max_changes
        for design in each:
            for name, size in design.violations.items():
                sizes[name] = max(size, sizes.get(name, 0))
        return {name: size for name, size in sizes.items() if size > TOLERANCE}

    def _lacking_at_hubs(self, routes: RouteSet) -> int:
        lacking = 0
        for k, period in enumerate(self.model.periods):
            lacking += period.lacking_at_hubs(period.pulses_met(self.model.in_period(routes, k)))
        return lacking

    def _has_a_new_gap(self, route: Route) -> bool:
        is_as_today = _span_of(route) in self._spans_today
        return not is_as_today and self.model.has_a_gap(route.period_headways_min or ())

    @cached_property
    def _spans_today(self) -> set[Hashable]:
        """Those of the lines that must run are allowed too."""
        return {*map(_span_of, self.problem.today.with_kept)}

    def _lost_stops(self, routes: RouteSet) -> list[str]:
        return lost_stops(Supply(self.model, self.problem.today.lines), Supply(self.model, routes))

    def _pulses(self) -> dict[str, list[dict[str, Any]]]:
        agency = self.model.agency
        return {
            name: [
                {
                    "stop": str(agency.stop_ids[pulse.stop]),
                    "name": str(agency.stop_names[pulse.stop]),
                    "minutes": sorted(pulse.minutes),
                }
                for pulse in model.pulses.all
            ]
            for name, model in zip(self.problem.periods, self.model.periods, strict=True)
        }

    def _assumptions(self) -> Iterator[str]:
        dates = (f"{date.days_a_year:g} days like {date.date}" for date in self.model.dates)
        yield (
            f"A year has {listed(dates)}. Means are over the trips of all periods, hours and km "
            "are those of their mean hour, and loads and lost residents those of the worst period."
        )

    def _notes(
        self,
        given: RouteSet,
        each: Sequence[Design],
        metrics: Mapping[str, float],
        details: Mapping[str, Any],
    ) -> Iterator[str]:
        yield from dict.fromkeys(note for design in each for note in design.notes)
        yield from _on_unused_headways(self.model, given)
        for name, design in zip(self.problem.periods, each, strict=True):
            if design.violations:
                yield f"In {name} it breaks its limits on {listed(design.violations)}."
        yield from outcomes.headline(metrics, details)
        if "gain" in details:
            yield from by_time_of_day(details["gain"])
        yield from on_pulses(details["pulses"])


def slower_times(gain: Mapping[str, Any], by_period: bool = False) -> dict[str, float]:
    """Return by how many percent each hour, or period, is slower than today, for those that are."""
    by_hour = {name: hour["percent"] for name, hour in gain["by_hour"].items()}
    gains = gain["by_period"] if by_period else by_hour
    return {name: -percent for name, percent in gains.items() if -percent > SLOWER_BY}


def by_time_of_day(gain: Mapping[str, Any]) -> Iterator[str]:
    """Yield sentences on the gain in each period, and on the worst hour."""
    periods = (f"{percent:z.1f}% in {name}" for name, percent in gain["by_period"].items())
    worst = min(gain["by_hour"], key=lambda name: gain["by_hour"][name]["percent"])
    yield (
        f"The gain is {', '.join(periods)}. It is least in {worst}, at "
        f"{gain['by_hour'][worst]['percent']:z.1f}%."
    )
    if slower := slower_times(gain):
        yield f"It is slower than today in {counted(len(slower), 'hour')}: {listed(slower)}."


def on_pulses(pulses: Mapping[str, Sequence[Mapping[str, Any]]]) -> Iterator[str]:
    """Yield a sentence on the pulses to which lines are timed, if there are any."""
    hubs: dict[str, str] = {}
    for pulse in (pulse for in_period in pulses.values() for pulse in in_period):
        minutes = " and ".join(f":{minute:02d}" for minute in pulse["minutes"])
        hubs.setdefault(pulse["stop"], f"{pulse['name']} ({pulse['stop']}) at {minutes}")
    if hubs:
        yield (
            f"Any changed line is timed to the pulses at its hubs: {'; '.join(hubs.values())}. "
            "Unchanged lines keep their times."
        )


def _span_of(route: Route) -> Hashable:
    """A route's stops, and the periods in which it runs."""
    return frozenset(route.runs), *map(bool, route.period_headways_min or ())


def _on_unused_headways(model: DayModel, routes: RouteSet) -> Iterator[str]:
    unused = []
    for route in routes:
        mean_min = model.with_headway(route).headway_min if route.period_headways_min else None
        if route.headway_min and mean_min and abs(route.headway_min - mean_min) > 0.01:
            unused.append(route)
    if unused:
        yield (
            f"The headway_min of {listed(route.name or str(route) for route in unused)} is not the "
            "mean of the period_headways_min, which count."
        )
