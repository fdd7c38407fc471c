"""The last step in a city with periods: the best design must beat today's all through the day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from transitopt.models.fronts import spread
from transitopt.models.routes import RouteSet
from transitopt.operators.service.agency_budget import has_many_lines
from transitopt.operators.service.day.balance import HourlyGains
from transitopt.operators.service.day.descent import rebalance
from transitopt.operators.service.day.space import DaySpace
from transitopt.operators.service.lines import buses_of
from transitopt.problems.design import Design
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.service.day import budgets
from transitopt.problems.service.day.evaluator import DayEvaluator
from transitopt.problems.service.day.offsets import DayTuner
from transitopt.problems.service.day.periods import slower_times
from transitopt.problems.service.finalists import Finalists
from transitopt.problems.service.today import among, is_today

REBALANCINGS = 2
HOURS = frozenset(["vehicle_hours", "operating_cost", *budgets.METRICS])
LEANER_SHARES = (0.95, 0.9, 0.85, 0.8)
"""Of the hours of solution 0, for the designs that fill out a front against the `HOURS`."""
TRIES_A_ROUND = 2
"""So many of the tries that one window would get make one round of `DayTuner`."""
NOTHING_BETTER = (
    "Solution 0 is today's network, since the search found none that is better and at no time of "
    "day slower. A longer search, a larger budget or protect_hours=false may find one."
)


class DayFinalists(Finalists):
    """Chooses solution 0 of one problem."""

    def selected(
        self, front: list[Design], evaluations: int, starts: Sequence[RouteSet]
    ) -> list[Design]:
        first, *others = super().selected(front, evaluations, starts)
        if self._evaluator.refuses_slower and is_today(first.routes, self._problem.today.lines):
            first = first.amended(notes=[NOTHING_BETTER]).settled()
        if self._is_after_time and {*self._problem.objectives[1:]} & HOURS and first.feasible:
            others = self._front_after(first, [*others, *self._leaner(first)])
        return [first, *others]

    def _leaner(self, best: Design) -> Iterator[Design]:
        """A design at ever longer headways. A search has little time left for its front."""
        space = self._space
        network = self._problem.encode(best.routes)
        for share in LEANER_SHARES:
            lean = space.allocated(network, share * buses_of(network))
            design = self._scored(self._evaluator.named(space.decode(lean)), best)
            if design.feasible:
                yield design.settled()

    def _front_after(self, first: Design, others: Sequence[Design]) -> list[Design]:
        following = [design for design in others if self._follows(design, first)]
        if not following:
            return []
        front = self._evaluator.front_of(following)
        points = np.array([self._values(design) for design in front])
        room = (self._evaluator.front_limit or len(others)) - 1
        return [front[k] for k in sorted(spread(points, room))]

    def _merit(self, design: Design) -> tuple[float, ...]:
        serves_enough, gain = super()._merit(design)
        return serves_enough, not self._losses(design), gain

    def _losses(self, design: Design) -> dict[str, float]:
        """The percent by which a design is slower than today, in each time that is protected.

        In a large city those are whole periods, since an hour's sample is a small part of it.
        """
        if "gain" not in design.details or not self._evaluator.refuses_slower:
            return {}
        return slower_times(design.details["gain"], has_many_lines(self._problem.today.lines))

    def _rivals(self, best: Design, starts: Sequence[RouteSet]) -> list[Design]:
        """Tuned offsets may have made one hour slower for the sake of the others."""
        untuned = (replace(route, period_offsets_min=None, vehicles=None) for route in best.routes)
        design = self._scored(RouteSet(untuned), best)
        return [*[design] * design.feasible, *super()._rivals(best, starts)]

    def _fault(self, design: Design) -> str:
        slower = self._losses(design)
        if not slower:
            return super()._fault(design)
        worst = max(slower, key=slower.__getitem__)
        return f", but is {slower[worst]:.1f}% slower than today in {worst}"

    @cached_property
    def _may_serve_fewer(self) -> bool:
        return self._problem.parameters.max_unserved is not None

    @cached_property
    def _at_best_headways(self) -> RouteSet:
        """Today's lines in today's periods, with the budget shared out anew."""
        space = self._space
        rng = np.random.default_rng(0)
        network = space.today
        for _ in range(REBALANCINGS):
            network = rebalance(space, network, rng)
        return space.decode(network)

    def _tuned(self, routes: RouteSet, tries: int, may_add_buses: bool) -> RouteSet:
        problem = self._problem
        before = problem.model.usage(routes)
        most_buses = problem.space.limits.whole_fleet if may_add_buses else before.fleet

        def fits(shifted: RouteSet) -> bool:
            usage = problem.model.usage(shifted)
            return usage.fleet <= most_buses and usage.hours <= before.hours + 1e-9

        worth = HourlyGains.balanced if problem.parameters.protect_hours else HourlyGains.mean
        tuner = DayTuner(self._evaluator.hourly, worth, fits)
        may_shift = ~among(routes, problem.today.frozen)
        tuned = tuner.tuned(routes, may_shift.tolist(), tries // TRIES_A_ROUND)
        return RouteSet((replace(route, vehicles=None) for route in tuned), routes.variables)

    @property
    def _evaluator(self) -> DayEvaluator:
        return cast(DayEvaluator, evaluator_of(self._problem))

    @property
    def _space(self) -> DaySpace:
        return cast(DaySpace, self._problem.space)
