"""What each chain of the compiled annealer does with its share of a run.

Before each step a plan is asked for a chain's work, which then runs beside the other chains'.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from transitopt.operators.routing.breeding import Breeder, Population
from transitopt.operators.routing.chain import Chain
from transitopt.operators.routing.hopping import Hopper
from transitopt.operators.routing.walker import RouteSpace
from transitopt.problems.routing.problem import ROUTE_TIME, TRAVEL
from transitopt.solvers.search import Search

Work = Callable[[], None]

AGILITY = 40
"""A chain corrects its temperature about this many times over in one cooling."""
COOLING_SHARE = 0.75, 0.98
"""The least and the most of a run that goes to cooling, before ruin and recreate."""
COOLING_MOVES = 25_000
"""For each call that a design may make. With fewer, cooling on does more than ruin and recreate."""
BREEDING_COOLINGS, SHORT_COOLING = 3, 0.4
"""In such coolings: the least that a chain's run must last for breeding, and its cooling then."""
UPHILL = (0.0, 0.1, 0.8, 0.95, 1.0), np.log((0.05, 0.027, 0.0035, 0.001, 0.0001))
"""The share of moves that go uphill, at points of a cooling for travel time."""
FREEZING_UPHILL = 0.006
OVERCHARGE = 1.5


class Fastest:
    """Travel time alone: one cooling, then ruin and recreate from the best of all chains.

    A run that is long enough for many coolings makes a short one, and then breeds designs.
    """

    def __init__(self, search: Search, chain: Chain, nursery: "Nursery | None") -> None:
        self.search, self.chain, self.nursery = search, chain, nursery
        self.enough = COOLING_MOVES * chain.space.routes * chain.space.streets.max_stops
        self.moves, self.done = 0, 0.0
        self.hopper: Hopper | None = None
        self.breeder: Breeder | None = None
        chain.start(search.archive.genomes[0], search.rng, True, per_route_min=0.0)
        self.freezing = chain.temperature

    def work(self, moves: int, pace: float) -> Work:
        search, chain, nursery = self.search, self.chain, self.nursery
        if nursery and self.breeder:
            nursery.collect(self.breeder)
            return partial(self.breeder.run, moves)
        if self.hopper:
            return partial(self.hopper.run, moves)
        soonest, latest = (search.progress / share for share in COOLING_SHARE)
        self.done = max(self.done, min(self.moves / self.enough, soonest), latest)
        is_long = self.moves > BREEDING_COOLINGS * self.enough * search.progress > 0
        if nursery and is_long and search.progress < 0.5:
            stride = moves / (SHORT_COOLING * self.enough)
            self.done, pace = self.done + stride, max(pace, stride)
        if self.done >= 1 and chain.connected and search.archive.feasible:
            (rng,) = search.rng.spawn(1)
            if nursery and search.progress < 0.5:
                self.breeder = Breeder(chain, nursery.population, self.freezing, rng)
            else:
                self.hopper = Hopper(chain, search.archive.genomes[0], self.freezing, rng)
            return self.work(moves, pace)
        self.moves += moves
        uphill = math.exp(np.interp(self.done, *UPHILL))
        if uphill >= FREEZING_UPHILL:
            self.freezing += 0.1 * (chain.temperature - self.freezing)
        return partial(chain.run, moves, uphill, AGILITY * pace)


class Nursery:
    """The population that all chains breed for."""

    def __init__(self, search: Search, space: RouteSpace) -> None:
        self.search, self.space = search, space

    @cached_property
    def population(self) -> Population:
        search = self.search
        population = Population(self.space, search.evaluations / search.progress)
        if search.start:
            population.start_from(search.archive.genomes[0])
        return population

    def collect(self, breeder: Breeder) -> None:
        while breeder.born:
            self.population.offer(breeder.born.pop(), self.search.progress)


class Phase(NamedTuple):
    share: float
    """Of the budget."""
    aims: tuple[float, ...]
    """Caps on route time, from 0 for the least found to 1 for that of the fastest design."""
    first_uphill: float
    last_uphill: float


def _ladder(rungs: int) -> tuple[float, ...]:
    """Rungs are closer at the lean end, where the front is steep."""
    return tuple((rung / rungs) ** 1.5 for rung in range(rungs))


LEAN, FAST = -math.inf, math.inf
"""The aims of route time alone and of travel time alone."""
LEANEST = (Phase(1.0, (LEAN,), 0.06, 0.002),)
FRONT = (
    Phase(0.3, (FAST, LEAN), 0.04, 0.001),
    Phase(0.4, _ladder(12)[::-1], 0.022, 0.001),
    Phase(0.3, _ladder(40), 0.008, 0.001),
)


class Phased:
    """The chains share out each phase's aims, and cool once for each, from the archive's best.

    The least travel time under a cap on route time also reaches the parts of a front that no
    weighted sum does.
    """

    def __init__(self, search: Search, chain: Chain, number: int, chains: int) -> None:
        self.search, self.chain, self.number, self.chains = search, chain, number, chains
        self.phases = FRONT if TRAVEL in search.problem.objectives else LEANEST
        self.cooling: tuple[Phase, float] | None = None

    def work(self, moves: int, pace: float) -> Work:
        progress = self.search.progress
        for phase in self.phases:
            if progress < phase.share or phase is self.phases[-1]:
                break
            progress -= phase.share
        share, aims, first, last = phase
        turns = math.ceil(len(aims) / self.chains)
        turn, done = divmod(min(progress / share, 1 - 1e-9) * turns, 1)
        if self.cooling != (phase, turn):
            self.cooling = phase, turn
            self._start(aims[(int(turn) * self.chains + self.number) % len(aims)])
        uphill = first * (last / first) ** done
        return partial(self.chain.run, moves, uphill, AGILITY * pace * turns / share)

    def _start(self, aim: float) -> None:
        archive, rng = self.search.archive, self.search.rng
        columns = dict(zip(self.search.problem.objectives, archive.points.T, strict=True))
        if aim in (LEAN, FAST) or not archive.feasible:
            best = int(columns[ROUTE_TIME if aim == LEAN else TRAVEL].argmin())
            self.chain.start(archive.genomes[best], rng, aim != LEAN, float(aim == LEAN))
            return
        travel, length = columns[TRAVEL], columns[ROUTE_TIME]
        cap = length.min() * ((length.max() + 1e-9) / (length.min() + 1e-9)) ** aim
        best = int(np.where(length <= cap, travel, np.inf).argmin())
        # Going over the cap must cost more than any archived design has gained by it.
        gain = (travel[best] - travel) / np.maximum(length - cap, 0.03 * cap + 1e-9)
        self.chain.start(archive.genomes[best], rng, True, OVERCHARGE * gain.max(), cap)
