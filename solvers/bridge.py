"""A problem for loops that a user runs in pymoo or DEAP."""

import pickle
from collections.abc import Hashable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import cloudpickle

from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.problem import Problem
from transitopt.problems.score import Score
from transitopt.solvers.scoring import Scorer
from transitopt.solvers.variation import Variation


class Bridge(Variation):
    """Varies and scores genomes, each design once. Plain pickle takes it, lambdas and all."""

    def __init__(self, problem: Problem[Any, Any]) -> None:
        super().__init__(problem.operators, evaluator_of(problem).surrogate())
        self.problem = problem
        self._scorer = Scorer(problem, workers=1)

    def score(self, genomes: Sequence[Any]) -> list[Score]:
        self.forget()
        scores = list(self._scorer.scores(genomes))
        for genome, score in zip(genomes, scores, strict=True):
            self.learn(genome, score)
        return scores

    def key(self, genome: Any) -> Hashable:
        return self._scorer.evaluator.key(genome)

    @cached_property
    def _pickled(self) -> bytes:
        return cloudpickle.dumps(self.problem)

    def __reduce__(self) -> tuple[Any, ...]:
        return _revived, (self._pickled,)

    def __deepcopy__(self, memo: Any) -> "Bridge":
        return self


@lru_cache(maxsize=4)
def _revived(pickled: bytes) -> Bridge:
    """A pool sends the problem with every task, and a worker unpacks it once."""
    return Bridge(pickle.loads(pickled))
