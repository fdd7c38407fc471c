"""How a search through the periods of a day ranks its designs."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from transitopt.models.routes import RouteSet
from transitopt.operators.service.agency_budget import has_many_lines
from transitopt.operators.service.day.balance import HourlyGains, balanced_min
from transitopt.problems.design import Design
from transitopt.problems.score import Score
from transitopt.problems.service.day.steering import Steering
from transitopt.problems.service.evaluator import TRAVEL, ServiceEvaluator

RANDOM_WALK_SHARE = 0.4
MOST_PERIODS_TIMED = 8
"""By default, a search takes as long as that of one window for each of so many periods."""


class DayEvaluator(ServiceEvaluator):
    """Counts a design's travel time as longer, the less its worst hours gain by the clock."""

    first_objective_share = 0.9
    """A whole day takes long to design, and its last step adds leaner designs to the front."""

    @property
    def default_seconds(self) -> float:
        periods = len(self.problem.city.periods)
        return self.problem.default_seconds * min(periods, MOST_PERIODS_TIMED)

    @property
    def random_walk_share(self) -> float:
        """Today's many lines are timed to each other, so the first changes lose by the clock."""
        is_large = has_many_lines(self.problem.today.lines)
        return RANDOM_WALK_SHARE if self.balances_hours and is_large else 0.0

    @cached_property
    def hourly(self) -> Steering:
        """What rides any routes in every hour.

        In a town the last step refuses a design with one slower hour, so that has a price.
        """
        is_town = not has_many_lines(self.problem.today.lines)
        return Steering(self.problem.outcomes.clock, prices_slower=is_town and self.refuses_slower)

    @cached_property
    def refuses_slower(self) -> bool:
        """Whether solution 0 must never be slower than today. Today's network must be feasible."""
        problem = self.problem
        return (
            bool(problem.parameters.protect_hours)
            and problem.assess(problem.today.with_kept).feasible
        )

    @cached_property
    def balances_hours(self) -> bool:
        """Whether the search favours the hours that gain least."""
        problem = self.problem
        is_plain = self.assumptions.built_in_figures and problem.objectives[0] == TRAVEL
        return is_plain and problem.parameters.protect_hours

    def hourly_gains(self, genome: Any) -> HourlyGains:
        """Return the gains by the clock of a genome of routes alone."""
        return self.hourly.hourly_gains(RouteSet(self.problem.decode(genome), {}))

    def evaluate(self, genome: Any) -> Score:
        return self._balanced(super().evaluate(genome), genome)

    def evaluate_within(self, genome: Any, tolerated: Mapping[str, float]) -> Score:
        if not tolerated:
            return self.evaluate(genome)
        return self._balanced(super().evaluate_within(genome, tolerated), genome)

    def selected(
        self, designs: list[Design], evaluations: int, starts: Sequence[RouteSet]
    ) -> list[Design]:
        """Return a front that starts from the design that the search counted as best.

        Others may have less perceived time, at the cost of some hours. They are left out.
        """
        if self.balances_hours:
            best = min(designs, key=self._counted_min)
            designs = [d for d in designs if d.metrics[TRAVEL] >= best.metrics[TRAVEL]]
        return super().selected(designs, evaluations, starts)

    def _counted_min(self, design: Design) -> float:
        gain = self.hourly.hourly_gains(RouteSet(design.routes, {})).counted()
        return balanced_min(design.metrics[TRAVEL], self._today_min, gain)

    def _balanced(self, score: Score, genome: Any) -> Score:
        if score.partial or not self.balances_hours:
            return score
        perceived_min, *others = score.objectives
        gain = self.hourly_gains(genome).counted()
        return Score.of([balanced_min(perceived_min, self._today_min, gain), *others], score.broken)

    @cached_property
    def _today_min(self) -> float:
        return float(self.problem.assess(self.problem.today.lines).metrics[TRAVEL])
