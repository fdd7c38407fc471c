"""The last step of `shuttle`: frequencies by an exact back end."""

from dataclasses import replace
from typing import Any

from transitopt.problems.design import Design
from transitopt.problems.evaluator import Evaluator, evaluator_of


class ShuttleEvaluator(Evaluator):
    def finish(self, genome: Any) -> Design:
        """Return the routes with exact frequencies, unless the greedy's are better."""
        problem = self.problem
        backend = problem.parameters.backend
        routes = evaluator_of(problem.allocating_by(backend)).routes_of(genome)
        exact = self.score_found(routes, genome)
        if self.parts.backends:
            return exact
        parameters = problem.parameters.model_copy(update={"backend": "paper"})
        greedy = evaluator_of(problem._changed(parameters=parameters))
        quick = greedy.score_found(greedy.routes_of(genome), genome)
        new = self.rank(exact)
        old = self.rank(quick)
        pairs = zip(new.objectives, old.objectives, strict=True)
        harmed = any(after > before + 1e-9 * abs(before) for after, before in pairs)
        if new.violation > old.violation or (new.violation == old.violation and harmed):
            kept = (
                f"The greedy's frequencies are kept: the back end {backend}'s "
                "suit the aims less well."
            )
            return replace(quick, notes=(kept, *quick.notes))
        return exact
