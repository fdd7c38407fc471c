"""Scoring genomes: a cache of scored designs, and the cores."""

import math
import pickle
import threading
import time
import timeit
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, repeat
from queue import SimpleQueue
from types import MappingProxyType
from typing import Any

import cloudpickle

from transitopt.models.kernels.cores import threads
from transitopt.problems.evaluator import Evaluator, evaluator_of
from transitopt.problems.problem import Problem
from transitopt.problems.score import WORST, Score
from transitopt.solvers.processes import Pool

CACHED_DESIGNS = 20_000
SHARE_SECONDS = 0.01
"""The least work in a batch for which one more worker pays."""
CHUNK_SECONDS = 0.03
"""Work handed over at once: enough to hide the hand-over, little enough to share evenly."""
THREAD_SECONDS = 0.0005
"""Threads that score quicker designs than this spend their time waiting for the GIL."""
START_SECONDS = 4.0
"""The least scoring still to do for which processes are started, since each imports Numba."""

Tolerated = Mapping[str, float]
NO_LIMITS: Tolerated = MappingProxyType({})

_adopted: Evaluator
"""In a worker process, what scores its genomes."""


class Scorer:
    """Scores each design once. Neither the cache nor the workers change any result.

    It times the first designs, and shares out a batch only when that is quicker.
    """

    def __init__(self, problem: Problem[Any, Any], workers: int) -> None:
        self.problem = problem
        self.evaluator = evaluator_of(problem)
        self.workers = workers
        self._cache: dict[Hashable, Score] = {}
        self._timed = 0
        self._seconds = 0.0
        self._processes: WorkerProcesses | None = None
        self._hopeless = Score((WORST,) * len(problem.objectives), WORST)
        self._hopeless.partial = True

    def scores(
        self, genomes: Sequence[Any], progress: float = 0.0, tolerated: Tolerated = NO_LIMITS
    ) -> Iterator[Score]:
        """Scores in order, computed as they are asked for, so that a caller can stop early.

        `progress` is the share of the run that is done, or 0 if that is not known. A design that
        breaks a rule by more than is `tolerated` gets the worst score, perhaps without the model.
        """
        if len(self._cache) >= CACHED_DESIGNS:
            self._cache = {}
        cache = self._cache
        keys = [self.evaluator.key(genome) for genome in genomes]
        fresh: dict[Hashable, Any] = {}
        for key, genome in zip(keys, genomes, strict=True):
            if not _will_do(cache.get(key), tolerated):
                fresh.setdefault(key, genome)
        computed = self._computed([*fresh.values()], progress, tolerated)
        for key in keys:
            if key in fresh:
                del fresh[key]
                cache[key] = next(computed)
            score = cache[key]
            yield self._hopeless if score.broken and score.exceeds(tolerated) else score

    def close(self) -> None:
        if self._processes:
            self._processes.close()

    def _computed(
        self, genomes: list[Any], progress: float, tolerated: Tolerated
    ) -> Iterator[Score]:
        """Score here, with a stopwatch, until the rest is worth giving to workers."""
        for done, genome in enumerate(genomes):
            cost = self._seconds / max(self._timed, 1)
            left = len(genomes) - done
            useful = min(self.workers, left, int(left * cost / SHARE_SECONDS))
            if useful > 1 and (work := self._chunk_scorer(genome, cost, useful, progress)):
                size = max(1, min(math.ceil(left / useful), int(CHUNK_SECONDS / cost)))
                chunks = [genomes[at : at + size] for at in range(done, len(genomes), size)]
                shared = threads(self.workers).map(work, chunks, repeat(dict(tolerated)))
                yield from chain.from_iterable(shared)
                return
            started = time.thread_time()
            score = self._score(genome, tolerated)
            self._timed += 1
            self._seconds += time.thread_time() - started
            yield score

    def _score(self, genome: Any, tolerated: Tolerated) -> Score:
        cache = self._cache
        key = self.evaluator.decoded_key(genome)
        if key is None:
            return self.evaluator.evaluate_within(genome, tolerated)
        if not _will_do(cache.get(key), tolerated):
            cache[key] = self.evaluator.evaluate_within(genome, tolerated)
        return cache[key]

    def _chunk_scorer(
        self, genome: Any, cost: float, useful: int, progress: float
    ) -> Callable[[list[Any], Tolerated], Iterable[Score]] | None:
        """What scores a chunk beside this thread, if anything does yet."""
        if self.problem.threaded and cost >= THREAD_SECONDS:
            return lambda chunk, tolerated: [self._score(genome, tolerated) for genome in chunk]
        to_come = self._seconds * (1 / progress - 1) if progress else self._seconds
        if self._processes is None and to_come > START_SECONDS:
            self._processes = WorkerProcesses(self.problem, genome, cost, useful)
        return self._processes.scores if self._processes and self._processes.ready else None

    def __reduce__(self) -> tuple[Any, ...]:
        """A checkpoint holds no cache, timings or processes, since no result depends on them."""
        return Scorer, (self.problem, self.workers)


class WorkerProcesses:
    """Processes that each hold a copy of the problem. They start while the search goes on.

    If anything goes wrong the team retires, and the search's own process scores as before.
    """

    def __init__(self, problem: Problem[Any, Any], genome: Any, cost: float, size: int) -> None:
        self.problem = problem
        self._members: list[Pool] = []
        self._idle: SimpleQueue[Pool] = SimpleQueue()
        self._joined: list[Pool] = []
        self._retired = False
        with suppress(Exception):  # Whatever a user's problem holds may refuse to be pickled.
            if _seconds_to_send(genome) < cost / 2:
                pickled = cloudpickle.dumps(problem)
                self._members = [Pool() for _ in range(size)]
        for member in self._members:
            threading.Thread(target=self._join, args=(member, pickled, genome), daemon=True).start()

    @property
    def ready(self) -> bool:
        return len(self._joined) > 1 and not self._retired

    def scores(self, genomes: list[Any], tolerated: Tolerated) -> Iterable[Score]:
        member = self._idle.get()
        try:
            return member.call(_score_adopted, genomes, tolerated)
        except Exception:
            self.close()
            # Lazily, so in the search's own thread, where a user's error is raised as it is.
            return map(evaluator_of(self.problem).evaluate_within, genomes, repeat(tolerated))
        finally:
            self._idle.put(member)

    def close(self) -> None:
        self._retired = True
        for member in self._members:
            member.close()

    def _join(self, member: Pool, pickled: bytes, genome: Any) -> None:
        with suppress(Exception):
            member.call(_adopt, pickled, genome)
            self._idle.put(member)
            self._joined.append(member)


def _will_do(known: Score | None, tolerated: Tolerated) -> bool:
    return known is not None and (not known.partial or known.exceeds(tolerated))


def _seconds_to_send(genome: Any) -> float:
    return min(timeit.repeat(lambda: pickle.loads(cloudpickle.dumps(genome)), number=1, repeat=3))


def _adopt(pickled: bytes, genome: Any) -> None:
    global _adopted
    _adopted = evaluator_of(pickle.loads(pickled))
    _adopted.evaluate(genome)


def _score_adopted(genomes: list[Any], tolerated: Tolerated) -> list[Score]:
    return [_adopted.evaluate_within(genome, tolerated) for genome in genomes]
