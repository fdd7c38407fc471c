"""Annealing chains that run side by side, one on each core.

Each chain has a plan. In each step of the run, the plan gives the chain some work, all chains do
theirs at once, and the best designs that they have met go into the run's archive.

The kernel counts time in whole 16-bit ticks. Where minutes are not multiples of 1/60 or 1/100, or
trips are too long for such fine ticks, it rounds them. Reported designs are always scored again in
floating point.
"""

import time
from abc import ABC, abstractmethod
from functools import partial
from typing import cast

from transitopt.models.arrays import Floats
from transitopt.models.kernels.cores import threads
from transitopt.operators.routing.moves import MOVES
from transitopt.operators.routing.walker import Walker
from transitopt.problems.routing.evaluator import kernels_of
from transitopt.problems.routing.problem import ROUTE_TIME, TRAVEL, Routing
from transitopt.solvers.routing.chain import Chain, ChainPlan, Work, split
from transitopt.solvers.routing.phases import FRONT_PHASES, ROUTE_TIME_PHASES, EpsilonConstraint
from transitopt.solvers.routing.single_objective import Method, SharedPopulation, SingleObjective
from transitopt.solvers.search import Search

CHAINS = 2
"""Under an evaluation budget, whatever the workers, so that the result does not depend on them."""
STEPS = 600
STEP_SECONDS = 0.2
FEWEST_MOVES, MOST_MOVES = 10, 50_000
"""For one chain in one step."""
TALLIES = "made", "feasible", "improved"


class Chains(ABC):
    """The chains of one run, each with its plan and the number of moves in its next step."""

    def __init__(self, search: Search, method: Method) -> None:
        self.search = search
        self.method = method
        self.problem = cast(Routing, search.problem)
        self.evaluator = kernels_of(self.problem)
        self.chains = [Chain(self.problem.space, walker) for walker in self._walkers()]
        self.plans: list[ChainPlan] = []
        evaluations = search.budget.evaluations or 0
        count = len(self.chains)
        self.moves = [min(max(evaluations // (count * STEPS), FEWEST_MOVES), MOST_MOVES)] * count
        self.pace = sum(self.moves) / evaluations if evaluations else 1 / STEPS
        """The share of the budget that a step takes."""

    def step(self) -> None:
        if self.plans:
            self._follow_plans()
        else:
            self.search.score(self.search.first_genomes())
            self.plans = self._plans()

    @abstractmethod
    def _follow_plans(self) -> None:
        """Do one step's work, archive what it finds, and spend the budget."""

    @abstractmethod
    def _walkers(self) -> list[Walker]:
        """Return a walker for each chain."""

    def _plans(self) -> list[ChainPlan]:
        search = self.search
        chains = self.chains
        objectives = self.problem.objectives
        if objectives == (TRAVEL,):
            population = SharedPopulation(self.method, len(chains))
            shared = population if self.evaluator.is_compiled else None
            return [SingleObjective(search, chain, self.method, shared) for chain in chains]
        phases = FRONT_PHASES if TRAVEL in objectives else ROUTE_TIME_PHASES
        in_minutes = partial(_columns, objectives)
        return [
            EpsilonConstraint(search, chain, phases, in_minutes, number, len(chains))
            for number, chain in enumerate(chains)
        ]

    def _tally(self, chain: Chain) -> None:
        """Pass on what a chain's operators have achieved."""
        counts = self.search.variation.counts
        for move, tallies in zip(MOVES, chain.walker.counts.tolist(), strict=True):
            counts[move].update(dict(zip(TALLIES, tallies, strict=True)))
        chain.walker.counts[:] = 0
        if chain.method:
            self.search.began(chain.method)
        while chain.counts:
            operator, achieved = chain.counts.popitem()
            counts[operator].update(achieved)

    def _keep_time(self, budget: float, busy: list[float], seconds: float) -> None:
        """Size each chain's next step, so that all end together and little time is lost between."""
        wanted = min(STEP_SECONDS, max(budget / STEPS, 5 * (seconds - max(busy))))
        factors = [min(3.0, wanted / (taken + 1e-9)) for taken in busy]
        pairs = zip(self.moves, factors, strict=True)
        self.moves = [max(FEWEST_MOVES, int(moves * factor)) for moves, factor in pairs]
        self.pace = wanted / budget


class CompiledChains(Chains):
    """For the built-in objectives without rules. Each move counts as one evaluation."""

    def _follow_plans(self) -> None:
        search = self.search
        started = time.monotonic()
        moves = self.moves
        if sum(moves) > search.evaluations_left:
            moves = split(search.evaluations_left, len(moves))
        planned = zip(self.plans, moves, strict=True)
        works = [plan.work(count, self.pace, search.progress) for plan, count in planned]
        # Were this thread to sleep, the system would wake two others on its one core.
        spread = threads(search.budget.workers - 1).map if search.budget.workers > 1 else map
        others = spread(timed, works[1:])
        busy = [timed(works[0]), *others]
        for chain in self.chains:
            for genome, minutes in chain.finds():
                search.archive.add(genome, self.evaluator.score_of(*minutes))
            self._tally(chain)
        search.spend(sum(moves))
        if search.budget.seconds and not search.budget.evaluations:
            self._keep_time(search.budget.seconds, busy, time.monotonic() - started)

    def _walkers(self) -> list[Walker]:
        budget = self.search.budget
        count = CHAINS if budget.evaluations else budget.workers
        return [Walker(self.problem.space, len(self.problem.objectives) > 1) for _ in range(count)]


def timed(work: Work) -> float:
    """Do some work, and return the seconds that it took."""
    started = time.monotonic()
    work()
    return time.monotonic() - started


def _columns(objectives: tuple[str, ...], points: Floats) -> tuple[Floats, Floats]:
    columns = dict(zip(objectives, points.T, strict=True))
    return columns.get(TRAVEL, 0 * points[:, 0]), columns[ROUTE_TIME]
