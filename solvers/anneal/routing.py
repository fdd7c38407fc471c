"""Annealing of plain `routing`: compiled chains side by side, which report after each step."""

import time
from typing import Any, cast

from transitopt.operators.routing.chain import Chain, split
from transitopt.operators.routing.moves import MOVES
from transitopt.problems.overrides import overrides
from transitopt.problems.problem import Problem
from transitopt.problems.routing.problem import TRAVEL, Routing
from transitopt.solvers.anneal.routing_plans import Fastest, Phased, Work
from transitopt.solvers.scoring import threads
from transitopt.solvers.search import Search

CHAINS = 2
"""Under an evaluation budget, whatever the workers, so that the result does not depend on them."""
STEPS = 600
STEP_SECONDS = 0.2
FEWEST_MOVES, MOST_MOVES = 10, 50_000
"""For one chain in one step."""
TALLIES = "made", "feasible", "improved"


def compiles(problem: Problem[Any, Any]) -> bool:
    """Whether the kernels know the problem's score and moves, and can draw its routes."""
    if not isinstance(problem, Routing) or overrides(problem, "default_operators"):
        return False
    replaced = {"mutations", "repair"} & set(problem.replaced_operators)
    return problem.plain and not replaced and problem.space.walker.load(()) >= 0


class CompiledChains:
    """Each move counts as one evaluation."""

    def __init__(self, search: Search) -> None:
        problem = cast(Routing, search.problem)
        self.problem, self.search = problem, search
        evaluations = search.budget.evaluations or 0
        count = CHAINS if evaluations else search.budget.workers
        self.chains = [Chain(problem.space, len(problem.objectives) > 1) for _ in range(count)]
        self.plans: list[Fastest | Phased] = []
        self.moves = [min(max(evaluations // (count * STEPS), FEWEST_MOVES), MOST_MOVES)] * count
        self.pace = sum(self.moves) / evaluations if evaluations else 1 / STEPS
        """The share of the budget that a step takes."""

    def step(self) -> None:
        search, started = self.search, time.monotonic()
        if not self.plans:
            self._begin()
            return
        moves = self.moves
        if sum(moves) > search.evaluations_left:
            moves = split(search.evaluations_left, len(moves))
        works = [plan.work(n, self.pace) for plan, n in zip(self.plans, moves, strict=True)]
        # Were this thread to sleep, the system would wake two others on its one core.
        spread = threads(search.budget.workers - 1).map if search.budget.workers > 1 else map
        others = spread(_timed, works[1:])
        busy = [_timed(works[0]), *others]
        for chain in self.chains:
            self._harvest(chain)
        search.spend(sum(moves))
        if search.budget.seconds and not search.budget.evaluations:
            self._keep_time(search.budget.seconds, busy, time.monotonic() - started)

    def _begin(self) -> None:
        search, chains = self.search, self.chains
        search.score(search.first_genomes())
        if self.problem.objectives == (TRAVEL,):
            self.plans = [Fastest(search, chain) for chain in chains]
        else:
            self.plans = [Phased(search, chain, n, len(chains)) for n, chain in enumerate(chains)]

    def _harvest(self, chain: Chain) -> None:
        for genome, minutes in chain.finds():
            self.search.archive.add(genome, self.problem.score_of(*minutes))
        for move, counts in zip(MOVES, chain.walker.counts.tolist(), strict=True):
            self.search.variation.counts[move].update(dict(zip(TALLIES, counts, strict=True)))
        chain.walker.counts[:] = 0

    def _keep_time(self, budget: float, busy: list[float], seconds: float) -> None:
        """Give all chains work of one length, which dwarfs what a step spends besides."""
        wanted = min(STEP_SECONDS, max(budget / STEPS, 5 * (seconds - max(busy))))
        factors = [min(3.0, wanted / (taken + 1e-9)) for taken in busy]
        pairs = zip(self.moves, factors, strict=True)
        self.moves = [max(FEWEST_MOVES, int(moves * factor)) for moves, factor in pairs]
        self.pace = wanted / budget


def _timed(work: Work) -> float:
    started = time.monotonic()
    work()
    return time.monotonic() - started
