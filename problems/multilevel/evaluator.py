"""The last step of `multilevel`: its lines in order of level."""

from typing import Any

from transitopt.problems.design import Design
from transitopt.problems.evaluator import Evaluator
from transitopt.problems.multilevel.operation import LevelledLines


class MultilevelEvaluator(Evaluator):
    front_limit = 100
    paper_keys = ("backend",)

    def finish(self, genome: Any) -> Design:
        """Return the design with its lines in order of level, so that notes and tables agree."""
        routes = self.routes_of(genome)
        levels = LevelledLines(self.problem.levels, routes).level_of
        order = sorted(range(len(routes)), key=lambda k: (routes[k].fixed, levels[k]))
        return self.score_found(self.parts.carry(routes, [routes[k] for k in order]), genome)
