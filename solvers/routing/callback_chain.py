"""The compiled search of a problem with rules, objectives or variables of a user's own."""

import math
import time
from typing import Any, cast

from transitopt.operators.routing.surrogates import Surrogates
from transitopt.operators.routing.walker import Walker
from transitopt.operators.variables import value_moves
from transitopt.problems.score import Score
from transitopt.solvers.routing.callback_walker import CallbackWalker
from transitopt.solvers.routing.chain import ChainPlan
from transitopt.solvers.routing.chains import FEWEST_MOVES, STEPS, Chains, timed
from transitopt.solvers.routing.single_objective import Method
from transitopt.solvers.routing.surrogate_assisted import SurrogateAssisted
from transitopt.solvers.routing.values import ValueSearch
from transitopt.solvers.search import Search

MOVES_PER_EVALUATION = 30
"""For each route: so many moves count as an evaluation, even if the user's code saw none."""


class CallbackChain(Chains):
    """One chain, since the user's code holds the GIL. Each design that it sees is an evaluation."""

    def __init__(self, search: Search, method: Method) -> None:
        super().__init__(search, method)
        self.moves = [10 * FEWEST_MOVES]
        (self.chain,) = self.chains
        self.walker = cast(CallbackWalker, self.chain.walker)
        self.callback = self.walker.callback
        has_values = bool(value_moves(search.variation.operators))
        self.values = ValueSearch(search, self.chain) if has_values else None

    def _follow_plans(self) -> None:
        search = self.search
        started = time.monotonic()
        callback = self.callback
        progress = search.progress
        evaluations = callback.scorer.evaluations
        callback.most_evaluations = evaluations + search.evaluations_left
        callback.deadline = started + search.seconds_left
        callback.penalties.pace(evaluations, progress)
        checked_objectives = self.walker.checks_objectives
        (moves,) = self.moves
        (plan,) = self.plans
        busy = timed(plan.work(moves, self.pace, progress))
        if self.values:
            busy += timed(self.values.keep_up)
        spent = callback.scorer.evaluations - evaluations
        spent += self._archive_finds(search.evaluations_left - spent)
        spent = max(spent, moves // (MOVES_PER_EVALUATION * self.problem.space.routes), 1)
        search.spend(min(spent, search.evaluations_left))
        self._keep_pace(spent, search.progress - progress, busy, time.monotonic() - started)
        if self.walker.checks_objectives and not checked_objectives:
            self.moves = [10 * FEWEST_MOVES]

    def _keep_pace(self, spent: int, advance: float, busy: float, seconds: float) -> None:
        """Size the next step by whichever part of the budget is running out sooner."""
        budget = self.search.budget
        if budget.seconds and advance > spent / (budget.evaluations or math.inf) + 1e-12:
            self._keep_time(budget.seconds, [busy], seconds)
        elif budget.evaluations:
            wanted = max(budget.evaluations / STEPS, FEWEST_MOVES)
            self.moves = [max(FEWEST_MOVES, int(self.moves[0] * min(2.0, (wanted / spent) ** 0.5)))]
            self.pace = wanted / budget.evaluations

    def _walkers(self) -> list[Walker]:
        return [CallbackWalker(self.problem, len(self.problem.objectives) > 1)]

    def _plans(self) -> list[ChainPlan]:
        surrogates = self.search.variation.surrogate
        if not surrogates:
            return super()._plans()
        return [
            SurrogateAssisted(self.search, self.chain, self.method, cast(Surrogates, surrogates))
        ]

    def _archive_finds(self, evaluations_left: int) -> int:
        """Archive the step's finds, and return how many of them the user's code saw first here.

        The archive trusts no figure of the kernel's that may be rounded.
        """
        search = self.search
        callback = self.callback
        unscored = [genome for _, genome in sorted(self.walker.finds.items())]
        scored: list[tuple[Any, Score]] = callback.finds
        if len(self.problem.objectives) == 1:
            scored = scored[-1:]
        for genome, score in scored:
            if self.problem.space.is_lossless:
                search.archive.add(genome, score)
            elif search.archive.would_keep(score.objectives):
                unscored.append(genome)
        if callback.nearest[1] and not search.archive.feasible:
            unscored.append(callback.nearest[1])
        self.walker.finds = {}
        callback.finds = []
        counted = 0
        for genome in unscored:
            if counted and (counted >= evaluations_left or search.seconds_left < 0):
                break
            score = self.evaluator.evaluate(genome)
            search.archive.add(genome, score)
            search.variation.learn(genome, score)
            counted += bool(self.walker.scalarisation)
        self._tally(self.chain)
        return counted
