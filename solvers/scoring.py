"""Scoring genomes: a cache of scored designs, and the cores."""

from collections.abc import Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

from transitopt.problems.base import Problem, Score

CACHED_DESIGNS = 20_000


@cache
def threads(workers: int) -> ThreadPoolExecutor:
    """The process's pool of threads, for kernels that free the GIL."""
    return ThreadPoolExecutor(workers, thread_name_prefix="transitopt")


class Scorer:
    """Scores each design once. Neither the cache nor the workers change any result."""

    def __init__(self, problem: Problem[Any, Any], workers: int) -> None:
        self.problem = problem
        self.workers = workers
        self._cache: dict[Hashable, Score] = {}

    def scores(self, genomes: Sequence[Any]) -> Iterator[Score]:
        """Scores in order, computed as they are asked for, so that a caller can stop early."""
        if self.workers > 1 and self.problem.threaded and len(genomes) > 1:
            return threads(self.workers).map(self._score, genomes)
        return map(self._score, genomes)

    def _score(self, genome: Any) -> Score:
        score = self._cache.get(genome)
        if score is None:
            if len(self._cache) >= CACHED_DESIGNS:
                self._cache = {}
            score = self._cache[genome] = self.problem.evaluate(genome)
        return score
