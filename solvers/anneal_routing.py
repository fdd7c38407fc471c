"""Annealing of plain `routing`, with the loop over moves compiled whole.

A run is a series of phases. In each, the chains share out some aims and cool once for each.
With both objectives, an aim is the least travel time under a cap on route time, which also
reaches the parts of a front that no weighted sum does.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from transitopt.operators.routing.chain import Chain, split
from transitopt.operators.routing.moves import MOVES
from transitopt.problems.routing import ROUTE_TIME, TRAVEL, Routing
from transitopt.solvers.scoring import threads
from transitopt.solvers.search import Search

CHAINS = 2
"""Under an evaluation budget, whatever the workers, so that the result does not depend on them."""
BOTH = TRAVEL, ROUTE_TIME
OVERCHARGE = 1.5
STEPS = 600
STEP_SECONDS = 0.25
STEP_MOVES = 20, 50_000
AGILITY = 40
"""A chain corrects its temperature about this many times over in one cooling."""


class Phase(NamedTuple):
    share: float
    """Of the budget."""
    aims: tuple[float, ...]
    """Caps on route time, from 0 for the least found to 1 for that of the fastest design."""
    first_uphill: float
    last_uphill: float


LEAN, FAST = -math.inf, math.inf
"""The aims of route time alone and of travel time alone."""


def _ladder(rungs: int) -> tuple[float, ...]:
    """Rungs are closer at the lean end, where the front is steep."""
    return tuple((rung / rungs) ** 1.5 for rung in range(rungs))


PLANS = {
    frozenset({TRAVEL}): [Phase(0.95, (FAST,), 0.015, 0.001), Phase(0.05, (FAST,), 0.001, 0.0001)],
    frozenset({ROUTE_TIME}): [Phase(1.0, (LEAN,), 0.06, 0.002)],
    frozenset(BOTH): [
        Phase(0.2, (FAST, LEAN), 0.04, 0.001),
        Phase(0.4, _ladder(12)[::-1], 0.03, 0.002),
        Phase(0.4, _ladder(40), 0.015, 0.002),
    ],
}


class Cooling(NamedTuple):
    """Where one chain stands in the plan."""

    name: tuple[int, int]
    aim: float
    uphill: float
    share: float


def cooling_at(plan: list[Phase], progress: float, chain: int, chains: int) -> Cooling:
    number = 0
    while progress >= plan[number].share and number < len(plan) - 1:
        progress, number = progress - plan[number].share, number + 1
    share, aims, first, last = plan[number]
    turns = math.ceil(len(aims) / chains)
    turn, done = divmod(min(progress / share, 1 - 1e-9) * turns, 1)
    aim = aims[(int(turn) * chains + chain) % len(aims)]
    return Cooling((number, int(turn)), aim, first * (last / first) ** done, share / turns)


class CompiledChains:
    """Each move counts as one evaluation."""

    def __init__(self, problem: Routing, search: Search) -> None:
        self.problem, self.search = problem, search
        self.plan = PLANS[frozenset(problem.objectives)]
        count = CHAINS if search.budget.evaluations else search.budget.workers
        self.chains = [Chain(problem.space, len(problem.objectives) > 1) for _ in range(count)]
        self.coolings: list[tuple[int, int] | None] = [None] * count
        self.moves = min(
            max((search.budget.evaluations or 0) // STEPS, STEP_MOVES[0]), STEP_MOVES[1]
        )
        self.pace = 1 / STEPS
        """The share of the budget that a step takes."""

    def step(self) -> None:
        search = self.search
        if not search.archive.genomes:
            search.score(search.first_genomes(max(1, len(search.start))))
            return
        before, started = search.progress, time.monotonic()
        shares = split(min(self.moves, search.evaluations_left), len(self.chains))
        tasks = [(self._cooling(number, before), moves) for number, moves in enumerate(shares)]
        spread = threads(search.budget.workers).map if search.budget.workers > 1 else map
        list(spread(self._run, self.chains, tasks))
        seconds = time.monotonic() - started
        for chain in self.chains:
            self._harvest(chain)
        search.spend(sum(shares))
        if search.budget.evaluations:
            self.pace = self.moves / search.budget.evaluations
        elif search.budget.seconds:
            wanted = min(STEP_SECONDS, search.budget.seconds / STEPS)
            self.moves = max(STEP_MOVES[0], int(self.moves * min(2, wanted / (seconds + 1e-9))))
            self.pace = wanted / search.budget.seconds

    def _cooling(self, number: int, progress: float) -> Cooling:
        cooling = cooling_at(self.plan, progress, number, len(self.chains))
        if cooling.name != self.coolings[number]:
            self.coolings[number] = cooling.name
            self._start(self.chains[number], cooling.aim)
        return cooling

    def _run(self, chain: Chain, task: tuple[Cooling, int]) -> None:
        cooling, moves = task
        chain.run(moves, cooling.uphill, min(AGILITY * self.pace / cooling.share, 0.5))

    def _start(self, chain: Chain, aim: float) -> None:
        """Send a chain off from the archived design that is best for its aim."""
        archive, rng = self.search.archive, self.search.rng
        if aim in (LEAN, FAST) or not archive.feasible:
            name = ROUTE_TIME if aim == LEAN else TRAVEL
            best = int(archive.points[:, self.problem.objectives.index(name)].argmin())
            chain.start(archive.genomes[best], rng, aim != LEAN, per_route_min=float(aim == LEAN))
            return
        travel, length = (archive.points[:, self.problem.objectives.index(n)] for n in BOTH)
        cap = length.min() * ((length.max() + 1e-9) / (length.min() + 1e-9)) ** aim
        best = int(np.where(length <= cap, travel, np.inf).argmin())
        # Going over the cap must cost more than any archived design has gained by it.
        gain = (travel[best] - travel) / np.maximum(length - cap, 0.03 * cap + 1e-9)
        chain.start(archive.genomes[best], rng, True, OVERCHARGE * gain.max(), cap)

    def _harvest(self, chain: Chain) -> None:
        """Archive what is new on a chain's shelf, and credit its moves."""
        walker, archive, problem = chain.walker, self.search.archive, self.problem
        for place in walker.news():
            genome, shelf = walker.shelved(place), walker.shelf
            if place:
                minutes = problem.space.minutes(shelf.value[place], shelf.length[place])
                archive.add(genome, problem.score_of(*minutes))
            else:
                archive.add(genome, problem.evaluate(genome))
        for move, counts in zip(MOVES, walker.counts.tolist(), strict=True):
            self.search.variation.counts[move].update(
                dict(zip(("made", "feasible", "improved"), counts, strict=True))
            )
        walker.counts[:] = 0
