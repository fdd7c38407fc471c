"""The compiled search of a problem with rules, objectives or variables of a user's own."""

import math
import time
from typing import Any, cast

from transitopt.operators.routing.surrogates import Surrogates
from transitopt.operators.routing.walker import Walker
from transitopt.operators.variables import value_moves
from transitopt.problems.score import Score
from transitopt.solvers.routing.chain import Plan
from transitopt.solvers.routing.chains import FEWEST_MOVES, STEPS, Chains, timed
from transitopt.solvers.routing.fastest import Method
from transitopt.solvers.routing.fitted import Fitted
from transitopt.solvers.routing.refereed import RefereedWalker
from transitopt.solvers.routing.values import ValueSearch
from transitopt.solvers.search import Search

MOVES_PER_ASK = 30
"""For each route: so many moves count as an evaluation, even if the user's code saw none."""


class RefereedChain(Chains):
    """One chain, since the user's code holds the GIL. Each design that it sees is an evaluation."""

    def __init__(self, search: Search, method: Method) -> None:
        super().__init__(search, method)
        self.moves = [10 * FEWEST_MOVES]
        (self.chain,) = self.chains
        self.walker = cast(RefereedWalker, self.chain.walker)
        self.referee = self.walker.referee
        has_values = bool(value_moves(search.variation.operators))
        self.values = ValueSearch(search, self.chain) if has_values else None

    def _follow_plans(self) -> None:
        search = self.search
        started = time.monotonic()
        referee = self.referee
        progress = search.progress
        asked = referee.judge.asked
        referee.may_ask = asked + search.evaluations_left
        referee.deadline = started + search.seconds_left
        referee.penalties.pace(asked, progress)
        was_judged = self.walker.is_judged
        (moves,) = self.moves
        (plan,) = self.plans
        busy = timed(plan.work(moves, self.pace, progress))
        if self.values:
            busy += timed(self.values.keep_up)
        spent = referee.judge.asked - asked
        spent += self._harvest(search.evaluations_left - spent)
        spent = max(spent, moves // (MOVES_PER_ASK * self.problem.space.routes), 1)
        search.spend(min(spent, search.evaluations_left))
        self._keep_pace(spent, search.progress - progress, busy, time.monotonic() - started)
        if self.walker.is_judged and not was_judged:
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
        return [RefereedWalker(self.problem, len(self.problem.objectives) > 1)]

    def _plans(self) -> list[Plan]:
        surrogates = self.search.variation.surrogate
        if not surrogates:
            return super()._plans()
        return [Fitted(self.search, self.chain, self.method, cast(Surrogates, surrogates))]

    def _harvest(self, evaluations_left: int) -> int:
        """Archive the step's finds, and return how many of them the user's code saw first here.

        The archive trusts no figure of the kernel's that may be rounded.
        """
        search = self.search
        referee = self.referee
        unscored = [genome for _, genome in sorted(self.walker.finds.items())]
        judged: list[tuple[Any, Score]] = referee.finds
        if len(self.problem.objectives) == 1:
            judged = judged[-1:]
        for genome, score in judged:
            if self.problem.space.is_lossless:
                search.archive.add(genome, score)
            elif search.archive.would_keep(score.objectives):
                unscored.append(genome)
        if referee.nearest[1] and not search.archive.feasible:
            unscored.append(referee.nearest[1])
        self.walker.finds = {}
        referee.finds = []
        counted = 0
        for genome in unscored:
            if counted and (counted >= evaluations_left or search.seconds_left < 0):
                break
            score = self.evaluator.evaluate(genome)
            search.archive.add(genome, score)
            search.variation.learn(genome, score)
            counted += bool(self.walker.aim)
        self._tally(self.chain)
        return counted
