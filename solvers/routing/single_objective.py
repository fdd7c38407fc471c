"""The plan for one objective like travel time: a cooling, and then perhaps another method."""

import math
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from transitopt.solvers.local.methods import ANNEALING
from transitopt.solvers.routing.chain import CORRECTIONS, Chain, Work
from transitopt.solvers.routing.lns import RuinAndRecreate
from transitopt.solvers.routing.memetic import MemeticWorker, Population
from transitopt.solvers.search import Search

COOLING_MOVES = 25_000
"""For each call that a design may make. With fewer, cooling on does more than ruin and recreate."""
SHORT_COOLING = 0.4
"""The share of those moves that is enough for a first design."""
MEMETIC_COOLINGS = 3
"""The least that a chain's run must last, in whole coolings, for the memetic algorithm to pay."""
COOLING_SHARES = {"sa": (1.0, 1.0), "anneal": (0.75, 0.98), "lns": (0, 0.5), "memetic": (0, 0.3)}
"""For each solver, the least and the most of a run that goes to the cooling."""
UPHILL = (0.0, 0.1, 0.8, 0.95, 1.0), np.log((0.05, 0.027, 0.0035, 0.001, 0.0001))
"""The share of moves that go uphill, at points of the cooling."""
FREEZING_UPHILL = 0.006
"""The share at which a design freezes. The other methods take their temperatures from there."""


class Method(NamedTuple):
    """A solver's name, and the options of the memetic algorithm."""

    name: Literal["anneal", "sa", "lns", "memetic"]
    population: int | None = None
    restart_after: int | None = None


class SingleObjective:
    """One chain's cooling, and what follows it.

    `sa` cools throughout. `lns` and `memetic` cool briefly, for a first design and a temperature.
    `anneal` ends with ruin and recreate. If the run proves long enough for several coolings, it
    changes to the memetic algorithm instead.
    """

    def __init__(
        self,
        search: Search,
        chain: Chain,
        method: Method,
        shared_population: "SharedPopulation | None",
    ) -> None:
        self.search = search
        self.chain = chain
        self.method = method.name
        self.shared_population = shared_population
        self.enough = COOLING_MOVES * chain.space.routes * chain.space.streets.max_stops
        self.moves = 0
        self.done = 0.0
        """The share of the cooling that is over."""
        self.next_method: RuinAndRecreate | MemeticWorker | None = None
        chain.start(search.archive.genomes[0], search.rng, True, per_route_min=0.0)
        self.freezing = chain.temperature
        search.began(chain.named(ANNEALING))

    def work(self, moves: int, pace: float, progress: float) -> Work:
        """Return the chain's work for a step of so many moves, and of `pace` of the plan's time."""
        chain = self.chain
        if not self.next_method:
            pace = self._cool(moves, pace, progress)
            if self.done >= 1 and chain.connected and self.search.archive.feasible:
                self.next_method = self._next_method(progress)
        if self.shared_population and isinstance(self.next_method, MemeticWorker):
            self.shared_population.collect(self.next_method, progress)
        if self.next_method:
            return partial(self.next_method.run, moves)
        self.moves += moves
        uphill = math.exp(np.interp(self.done, *UPHILL))
        if uphill >= FREEZING_UPHILL:
            self.freezing += 0.1 * (chain.temperature - self.freezing)
        return partial(chain.run, moves, uphill, CORRECTIONS * pace)

    def _cool(self, moves: int, pace: float, progress: float) -> float:
        """Advance the cooling, and return the share of it that the next step takes."""
        least, most = COOLING_SHARES[self.method]
        soonest = progress / least if least else math.inf
        self.done = max(self.done, min(self.moves / self.enough, soonest), progress / most)
        is_long = self.moves > MEMETIC_COOLINGS * self.enough * progress > 0
        if not least or (self._may_use_memetic(progress) and is_long):
            stride = moves / (SHORT_COOLING * self.enough)
            self.done += stride
            return max(pace / most if not least else pace, stride)
        return pace

    def _may_use_memetic(self, progress: float) -> bool:
        is_chosen = self.method == "memetic" or (self.method == "anneal" and progress < 0.5)
        return is_chosen and self.shared_population is not None

    def _next_method(self, progress: float) -> RuinAndRecreate | MemeticWorker | None:
        if self.method == "sa":
            return None
        search = self.search
        (rng,) = search.rng.spawn(1)
        if self.shared_population and self._may_use_memetic(progress):
            return MemeticWorker(
                self.chain, self.shared_population.begun(self, progress), self.freezing, rng
            )
        return RuinAndRecreate(self.chain, search.archive.genomes[0], self.freezing, rng)


class SharedPopulation:
    """The one population for which all of a run's `chains` make children."""

    def __init__(self, method: Method, chains: int) -> None:
        self.method = method
        self.chains = chains
        self.population: Population | None = None

    def begun(self, first: SingleObjective, progress: float) -> Population:
        """Return the population. It is sized by the pace of the first chain that asks for it."""
        if self.population:
            return self.population
        search = first.search
        moves = self.chains * first.moves / max(progress, 1e-9)
        self.population = Population(first.chain.space, moves, *self.method[1:])
        if search.start:
            walker = first.chain.walker
            walker.load(search.archive.genomes[0])
            self.population.start_from(walker.trip_ticks(walker.totals()), walker.genome)
        return self.population

    def collect(self, worker: MemeticWorker, progress: float) -> None:
        """Take in a worker's children, between two steps."""
        while worker.children:
            worker.population.offer(worker.children.pop(), progress)
