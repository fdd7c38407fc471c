"""One run's budget, archive and history, which behave alike for every solver."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.fronts import spread
from transitopt.models.settings import UNBOUNDED, Settings, setting
from transitopt.operators import pick
from transitopt.operators.variables import value_moves
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.problem import Problem
from transitopt.problems.score import Score
from transitopt.solvers.archive import Archive
from transitopt.solvers.scoring import NO_LIMITS, Scorer, Tolerated
from transitopt.solvers.variation import Variation

SNAPSHOT_GROWTH = 1.12
SNAPSHOT_POINTS = 40
SAMPLING_SHARE = 0.3
"""The most of a budget in seconds that goes to drawing a first population."""


class Budget(Settings):
    """What a run may use. It ends at whichever limit comes first."""

    evaluations: int | None = setting(None, ge=1, le=UNBOUNDED)
    seconds: float | None = setting(None, gt=0, le=1e9)
    workers: int = setting(1, ge=1, le=1024)
    seed: int = setting(1, ge=0, le=2**128)

    def __str__(self) -> str:
        limits = [f"{self.evaluations:,} evaluations"] if self.evaluations else []
        limits += [f"{self.seconds:g} s"] if self.seconds else []
        return f"for {' or '.join(limits)}" if limits else "to its end"


class Snapshot(NamedTuple):
    """The front at a moment of a run, thinned, in the objectives' own signs."""

    evaluations: int
    seconds: float
    front: list[list[float]]


class BudgetSpent(Exception):
    """Unwinds a solver from the middle of a step."""


class Search:
    """One run as a solver sees it: a random generator, the operators, and `score`.

    `solve` makes it, and hands it to `Solver.start`.

    Parameters
    ----------
    problem
        The problem that is solved.
    budget
        The run's seconds, evaluations, workers and seed.
    start
        The genomes of the warm starts.

    Attributes
    ----------
    rng
        The NumPy generator from which a solver draws.
    variation
        The problem's operators. ``sample(rng)`` and ``mutate(genome, rng)`` give a repaired genome,
        and ``cross(first, second, rng)`` gives two.
    """

    def __init__(
        self, problem: Problem[Any, Any], budget: Budget, start: Sequence[Any] = ()
    ) -> None:
        self.problem = problem
        self.evaluator = evaluator_of(problem)
        self.budget = budget
        self.rng = np.random.default_rng(budget.seed)
        self.variation = Variation(problem.operators, self.evaluator.surrogate())
        self.scorer = Scorer(problem, budget.workers)
        self.archive = Archive(len(problem.objectives), self.evaluator.rules.names)
        self.start = [self.variation.repaired(genome, self.rng) for genome in start]
        """The user's starts, and then the problem's own."""
        self._warm_starts = len(self.start)
        self.start += self.evaluator.starting_genomes()
        self.evaluations = 0
        """Genomes scored so far, those found in the cache included."""
        self.history: list[Snapshot] = []
        self.traces: dict[str, list[Any]] = defaultdict(list)
        """Series that a solver records for its own plots, as plain JSON values."""
        self.notes: list[str] = []
        """Sentences that a solver has for the reader of the result."""
        self.methods: list[str] = []
        """The methods that have run, in order, for a solver that has several."""
        self.bounds: dict[str, float] = {}
        """For an objective, a value that the solver has proven no feasible design to beat."""
        self._stopped = False
        self._cut_at = math.inf
        self.start_clock()

    def start_clock(self, seconds: float = 0.0) -> None:
        self._started = time.monotonic() - seconds

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def progress(self) -> float:
        """The share of the budget that is used, from 0 to 1; always 0 without a budget."""
        by_count = self.evaluations / self.budget.evaluations if self.budget.evaluations else 0.0
        by_clock = self.seconds / self.budget.seconds if self.budget.seconds else 0.0
        return min(1.0, max(by_count, by_clock))

    @property
    def evaluations_left(self) -> int:
        return (self.budget.evaluations or 2**62) - self.evaluations

    @property
    def seconds_left(self) -> float:
        return (self.budget.seconds or math.inf) - self.seconds

    @property
    def over(self) -> bool:
        """Whether to stop. A run scores at least one genome, however short its budget."""
        return self._stopped or (self.evaluations > 0 and self.out_of_time)

    def began(self, method: str) -> None:
        """Note for the result that a method runs."""
        if method not in self.methods:
            self.methods.append(method)

    def stop(self) -> None:
        """End the run before its budget is spent."""
        self._stopped = True

    def stop_in(self, seconds: float) -> None:
        """Cut the run short after a while, even in the middle of a step."""
        self._cut_at = time.monotonic() + seconds

    @property
    def out_of_time(self) -> bool:
        return self.progress >= 1 or time.monotonic() >= self._cut_at

    def first_genomes(self, count: int | None = None) -> list[Any]:
        """Return the genomes to begin with: the warm starts, and then random samples.

        If time is short they repeat, so that some is left for the search.

        Parameters
        ----------
        count
            How many are wanted. Of more starts than that, all are scored and a spread of the best
            is given. By default all starts are given, with one sample if there are none or the
            sampling is your own.

        Returns
        -------
        list
            Repaired genomes.
        """
        genomes = [*self.start]
        sampled = "sampling" in self.problem.own_parts.operators
        count = count or len(genomes) + (sampled or not genomes)
        if len(genomes) > count:
            self.score(genomes)
            best = [self.archive.genomes[k] for k in spread(self.archive.points, count)]
            genomes = [*dict.fromkeys(best + genomes)][:count]
        until = self.seconds + SAMPLING_SHARE * (self.budget.seconds or math.inf)
        while len(genomes) < count:
            if genomes and (self._stopped or self.out_of_time or self.seconds > until):
                break
            genomes.append(self.variation.sample(self.rng))
        return list(islice(cycle(genomes), count))

    def score(self, genomes: Sequence[Any], tolerated: Tolerated = NO_LIMITS) -> list[Score]:
        """Score some genomes, count them against the budget, and archive the best.

        Parameters
        ----------
        genomes
            Repaired genomes.
        tolerated
            For each of a user's constraints, the excess beyond which a design just gets the worst
            score, without being scored further.

        Returns
        -------
        list
            A score for each, with its ``objectives`` as values to minimise and its total
            ``violation``, which is 0 for a feasible design.

        Raises
        ------
        BudgetSpent
            If the budget ends before all are scored. Let it pass, since it ends the run.
        """
        allowed = [] if self.over else genomes[: self.evaluations_left]
        scores = []
        computed = self.scorer.scores(allowed, self.progress, tolerated)
        for genome, score in zip(allowed, computed, strict=True):
            scores.append(score)
            self.variation.credit(genome, score.violation == 0, self.archive.add(genome, score))
            self.variation.learn(genome, score)
            self.spend(1)
            if self.over:
                break
        self.variation.forget()
        if len(scores) < len(genomes):
            raise BudgetSpent
        return scores

    def keep_warm_starts(self) -> None:
        """Archive the user's starts, so that the result is no worse even if a solver ignores them.

        They are not counted, since a solver that does begin from them scores them as its own.
        """
        starts = self.start[: self._warm_starts]
        for genome, score in zip(starts, self.scorer.scores(starts), strict=True):
            self.archive.add(genome, score)

    def vary_variables(self, tries: int) -> None:
        """Try other values of the variables on archived designs, for a solver of routes alone."""
        moves = value_moves(self.variation.operators)
        for _ in range(tries if moves and self.archive.genomes else 0):
            move = pick(moves, self.rng)
            changed = move(pick(self.archive.genomes, self.rng), self.rng)
            self.score([self.variation.made(move, changed, self.rng)])

    def tolerated_beside(self, violations: Iterable[float]) -> Tolerated:
        """Where the best survive, no child that breaks a rule outlives feasible parents."""
        return NO_LIMITS if any(violations) else dict.fromkeys(self.evaluator.rules.names, 0.0)

    def spend(self, evaluations: int) -> None:
        """Count evaluations. A solver calls this for those that it makes in its own kernel."""
        self.evaluations += evaluations
        if not self.history or self.evaluations >= SNAPSHOT_GROWTH * self.history[-1].evaluations:
            self.snapshot()

    def snapshot(self) -> None:
        if self.archive.feasible:
            points = self.archive.points
            front = points[spread(points, SNAPSHOT_POINTS)] * self.evaluator.signs
            if self.history and self.history[-1].evaluations == self.evaluations:
                self.history.pop()
            self.history.append(Snapshot(self.evaluations, round(self.seconds, 4), front.tolist()))
