"""Annealing of plain `routing`: compiled chains side by side, which report after each step."""

import math
import time
from typing import Any, cast

from transitopt.models.kernels.cores import threads
from transitopt.operators.routing.chain import Chain, split
from transitopt.operators.routing.moves import MOVES
from transitopt.operators.routing.walker import Genome, Walker
from transitopt.problems.problem import Problem
from transitopt.problems.routing.evaluator import kernels_of
from transitopt.problems.routing.problem import TRAVEL, Routing
from transitopt.solvers.anneal.refereed import RefereedWalker
from transitopt.solvers.anneal.routing_plans import Fastest, Nursery, Phased, Work
from transitopt.solvers.search import Budget, Search
from transitopt.solvers.solver import Stepper

CHAINS = 2
"""Under an evaluation budget, whatever the workers, so that the result does not depend on them."""
STEPS = 600
STEP_SECONDS = 0.2
FEWEST_MOVES, MOST_MOVES = 10, 50_000
"""For one chain in one step."""
FEWEST_REFEREED = 200
"""Evaluations for each route. With fewer, the general loop's bursts of local search do better."""
MOVES_PER_ASK = 30
"""For each route: so many moves count as an evaluation, even if the rules saw none of them."""
TALLIES = "made", "feasible", "improved"


def compiles(problem: Problem[Any, Any], budget: Budget) -> bool:
    """Whether the kernels know the problem's objectives and moves, and can draw its routes."""
    if not isinstance(problem, Routing):
        return False
    evaluator = kernels_of(problem)
    if not (evaluator.has_compiled_objectives and evaluator.assumptions.built_in_moves):
        return False
    enough = (budget.evaluations or math.inf) >= FEWEST_REFEREED * problem.parameters.routes
    return (evaluator.is_compiled or enough) and problem.space.walker.load(()) >= 0


class CompiledChains:
    """Each move counts as one evaluation."""

    def __init__(self, search: Search) -> None:
        problem = cast(Routing, search.problem)
        self.problem, self.search = problem, search
        self.evaluator = kernels_of(problem)
        evaluations = search.budget.evaluations or 0
        self.chains = [Chain(problem.space, walker) for walker in self._walkers()]
        count = len(self.chains)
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

    def _walkers(self) -> list[Walker]:
        budget, front = self.search.budget, len(self.problem.objectives) > 1
        count = CHAINS if budget.evaluations else budget.workers
        return [Walker(self.problem.space, front) for _ in range(count)]

    def _keep(self, genome: Genome, minutes: tuple[float, float]) -> None:
        self.search.archive.add(genome, self.evaluator.score_of(*minutes))

    def _begin(self) -> None:
        search, chains = self.search, self.chains
        search.score(search.first_genomes())
        if self.problem.objectives == (TRAVEL,):
            nursery = Nursery(search, self.problem.space) if self.evaluator.is_compiled else None
            self.plans = [Fastest(search, chain, nursery) for chain in chains]
        else:
            self.plans = [Phased(search, chain, n, len(chains)) for n, chain in enumerate(chains)]

    def _harvest(self, chain: Chain) -> None:
        for genome, minutes in chain.finds():
            self._keep(genome, minutes)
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


class RefereedChain(CompiledChains):
    """One chain, since the user's rules hold the GIL. Each design that they see is an evaluation.

    Should `assess` turn out to change an objective, the `general` loop takes over.
    """

    def __init__(self, search: Search, general: Stepper) -> None:
        super().__init__(search)
        self.general, self.moves = general, [10 * FEWEST_MOVES]
        self.referee = cast(RefereedWalker, self.chains[0].walker).referee

    def step(self) -> None:
        search, referee, started = self.search, self.referee, time.monotonic()
        if referee.other_objectives:
            self.general.step()
            return
        if not self.plans:
            self._begin()
            return
        asked, progress, (moves,) = referee.asked, search.progress, self.moves
        referee.may_ask = asked + search.evaluations_left
        referee.penalties.pace(asked, progress)
        busy = _timed(self.plans[0].work(moves, self.pace))
        self._harvest(self.chains[0])
        if referee.nearest[1] and not search.archive.feasible:
            self._keep(referee.nearest[1], (math.nan, math.nan))
        spent = max(referee.asked - asked, moves // (MOVES_PER_ASK * self.problem.space.routes), 1)
        search.spend(min(spent, search.evaluations_left))
        if referee.other_objectives:
            search.start = search.archive.genomes[:1]
        elif search.budget.evaluations:
            wanted = max(search.budget.evaluations / STEPS, FEWEST_MOVES)
            self.moves = [max(FEWEST_MOVES, int(moves * min(2.0, (wanted / spent) ** 0.5)))]
            self.pace = wanted / search.budget.evaluations
        if (
            search.budget.seconds
            and search.progress - progress > spent / (search.budget.evaluations or math.inf) + 1e-12
        ):
            self.moves = [moves]
            self._keep_time(search.budget.seconds, [busy], time.monotonic() - started)

    def _walkers(self) -> list[Walker]:
        return [RefereedWalker(self.problem, len(self.problem.objectives) > 1)]

    def _keep(self, genome: Genome, minutes: tuple[float, float]) -> None:
        """The archive trusts no figure of the kernel's."""
        self.search.archive.add(genome, self.evaluator.evaluate(genome))


def _timed(work: Work) -> float:
    started = time.monotonic()
    work()
    return time.monotonic() - started
