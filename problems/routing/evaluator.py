"""Scoring genomes of `routing` by its kernels, where these know all there is to know."""

from typing import Any, cast

from transitopt.models.passengers.demand import FixedDemand
from transitopt.models.passengers.quickest import QuickestPath
from transitopt.operators.routing import Genome
from transitopt.problems.evaluator import Evaluator, evaluator_of
from transitopt.problems.routing.scoring import ROUTE_TIME, TRAVEL
from transitopt.problems.score import Score


class RoutingEvaluator(Evaluator):
    compiled_parts = (QuickestPath, FixedDemand)

    def __init__(self, problem: Any) -> None:
        super().__init__(problem)
        self.has_compiled_objectives = set(problem.objectives) <= {TRAVEL, ROUTE_TIME}
        self.is_compiled = self.has_compiled_objectives and self.assumptions.built_in_scores
        """Whether the kernels alone can score a genome."""

    def evaluate(self, genome: Genome) -> Score:
        minutes = self.problem.space.exact_scores(genome) if self.is_compiled else None
        return super().evaluate(genome) if minutes is None else self.score_of(*minutes)

    def score_of(self, travel_min: float, route_min: float) -> Score:
        """Return the score of a feasible design from the two figures that the kernels give."""
        values = {TRAVEL: travel_min, ROUTE_TIME: route_min}
        return Score(tuple([values[name] for name in self.problem.objectives]), 0.0)


def kernels_of(problem: Any) -> RoutingEvaluator:
    """Return the evaluator of a routing problem, which knows what its kernels can score."""
    return cast(RoutingEvaluator, evaluator_of(problem))
