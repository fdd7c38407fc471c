"""The memetic algorithm for `routing`: a population, recombination and a short annealing.

A child takes the most useful routes of two parents in turn, as in the greedy partition crossover of
graph colouring (Galinier and Hao 1999). Its last few routes are drawn anew, and then it settles.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats, Ints
from transitopt.operators.routing.recreating import BEAM, DirectRides, Savings
from transitopt.operators.routing.walk import CONNECTING, Batch
from transitopt.operators.routing.walker import Genome, RouteSpace
from transitopt.solvers.local.methods import MEMETIC
from transitopt.solvers.routing.chain import Chain

SETTLING_MOVES = 20
"""For each call that a design may make."""
SETTLING_TEMPERATURES, MARGIN = (0.1, 0.03), 0.25
"""At the start and the end; and the `Batch.margin`. As shares of where a cooling froze."""
APART = 0.36
"""The share of its links by which a design must at first differ from a better one, to be kept."""
CHILDREN_PER_CALL = 40
"""For each call that a design may make. More children of one population only find the same design
again, so the search restarts with a new one."""
SETTLED = 0.2
"""The share of its links by which a new population keeps away from each earlier one's best."""
MOST_RUINED, RETRIED, NOISE = 3, 3, 0.2
"""Of a child's routes: those that are drawn anew, and those that give way to a better new one."""


class Member(NamedTuple):
    cost: float
    genome: Genome
    rides: DirectRides
    links: Ints
    """For each route, its links' numbers and then -1."""


class Population:
    """Good designs that are kept apart, by less and less until the next restart.

    A long run starts several times. Its last start is from the best design of each of the others.

    Parameters
    ----------
    moves
        All that will be made for it.
    size
        Its designs; by default, half the root of the children of one start.
    restart_after
        The fewest children of one start; by default, `CHILDREN_PER_CALL` for each call.
    """

    def __init__(
        self,
        space: RouteSpace,
        moves: float,
        size: int | None = None,
        restart_after: int | None = None,
    ) -> None:
        self.space = space
        self.savings = Savings(space)
        self.members: list[Member] = []
        self.bests: list[Member] = []
        """The best of each earlier start."""
        self.start: Member | None = None
        calls = space.routes * space.streets.max_stops
        self.child_moves = SETTLING_MOVES * calls
        children = moves / self.child_moves
        self.starts = max(1, int(children / (restart_after or CHILDREN_PER_CALL * calls)))
        self.size = size or max(4, int(math.sqrt(children / self.starts) / 2))

    def start_from(self, cost: float, genome: Genome) -> None:
        """Spend the whole run around a good design, with no restart."""
        self.starts = 1
        self.start = self.member(cost, genome)
        self.members.append(self.start)

    def member(self, cost: float, genome: Genome) -> Member:
        stops = self.savings.stops(genome)
        tail = stops[:, :-1]
        head = stops[:, 1:]
        links = np.where(tail == head, -1, self.savings.pair(tail, head))
        return Member(cost, genome, self.savings.rides(genome), links)

    def offer(self, child: Member, progress: float) -> None:
        """A child takes the place of a member that is near it, or else that of the worst."""
        members = self.members
        restarts, done = divmod(min(progress, 1 - 1e-9) * self.starts, 1)
        is_last = len(self.bests) + 1 >= self.starts
        if restarts > len(self.bests) and members:
            self.bests.append(min(members, key=lambda member: member.cost))
            ranked = sorted(self.bests, key=lambda member: member.cost)
            members[:] = ranked[: self.size] if len(self.bests) + 1 == self.starts else []
            return
        worst = max(range(len(members)), key=lambda k: members[k].cost, default=0)
        if len(members) < self.size:
            members.append(child)
        elif child.cost < members[worst].cost:
            if self.bests and not is_last and _apart(child, self.bests).min() < SETTLED:
                return
            apart = _apart(child, members)
            rival = int(apart.argmin()) if apart.min() <= APART * (1 - done) else worst
            members[rival] = min(members[rival], child, key=lambda member: member.cost)

    def inherited(self, count: int, rng: Generator) -> Genome:
        """So many routes of two parents; for a founder, none or half of the start's."""
        free = self.space.routes - len(self.space.fixed)
        routes = []
        if len(self.members) < self.size:
            if not self.start:
                return ()
            return tuple(self.start.genome[k] for k in rng.permutation(free)[: free // 2])
        parents = [self.members[k] for k in rng.choice(self.size, 2, replace=False)]
        cost = self.savings.cost(parents[0].rides, slice(free, None))
        for turn in range(count):
            _, genome, rides, _ = parents[turn % 2]
            best = int(
                (self.savings.gains(rides, cost)[:free] * rng.uniform(0.8, 1, free)).argmax()
            )
            np.minimum.at(cost, rides.pairs[best], rides.ticks[best])
            routes.append(genome[best])
        return tuple(routes)

    def child(self, rng: Generator) -> Genome:
        savings = self.savings
        fixed = self.space.fixed
        free = self.space.routes - len(fixed)
        routes = [*self.inherited(free - int(rng.integers(1, MOST_RUINED + 1)), rng)]
        ruined = range(len(routes), free)
        routes += [(0,)] * len(ruined) + [*fixed]
        rides = savings.rides(routes)
        for number in [*ruined, *rng.permutation(free)[:RETRIED]]:
            cost = savings.cost(rides, np.delete(np.arange(len(routes)), number))
            if route := savings.new_route(cost, NOISE * (len(routes[number]) == 1), rng):
                both = savings.rides([routes[number], route])
                if savings.gains(both, cost).argmax():
                    routes[number] = route
                    rides.pairs[number], rides.ticks[number] = both.pairs[1], both.ticks[1]
        return tuple(routes)


def _apart(child: Member, members: list[Member]) -> Floats:
    """For each other design, the share of the child's links that its nearest routes lack."""
    used = child.links >= 0
    others = np.array([member.links for member in members])
    links, place = np.unique(child.links[used], return_inverse=True)
    on_route = np.zeros((len(links) + 1, len(used)), np.uint8)
    on_route[place, np.nonzero(used)[0]] = 1
    found = links.searchsorted(others).clip(max=len(links) - 1)
    shared = on_route[np.where(links[found] == others, found, len(links))].sum(axis=2)
    return 1 - shared.max(axis=1).sum(axis=1) / used.sum()


class MemeticWorker:
    """Settles children with a chain's walker. `temperature` is where that chain froze."""

    def __init__(
        self, chain: Chain, population: Population, temperature: float, rng: Generator
    ) -> None:
        self.chain = chain
        self.walker = chain.walker
        self.population = population
        self.rng = rng
        first, last = (share * temperature for share in SETTLING_TEMPERATURES)
        moves = population.child_moves
        self.settling = chain.costs._replace(
            moves=moves,
            temperature=first,
            cooling=(last / first) ** (1 / moves),
            margin=MARGIN * temperature,
        )
        self.batch: Batch | None = None
        self.children: list[Member] = []
        """They join the population between steps, when no other worker reads it."""

    def run(self, moves: int) -> None:
        walker = self.walker
        while moves > 0:
            if not self.batch:
                walker.load(self.population.child(self.rng), self.rng)
                joined = walker.walk(CONNECTING._replace(moves=self.settling.moves))
                self.batch = None if joined.gaps else self.settling
                moves -= joined.moves + BEAM * (MOST_RUINED + RETRIED)
                continue
            made = min(moves, self.batch.moves)
            walker.walk(self.batch._replace(moves=made))
            self.batch = self.batch.after(made) if made < self.batch.moves else None
            moves -= made
            if not self.batch:
                ticks = walker.trip_ticks(walker.walk(self._freezing))
                self.chain.tally(MEMETIC, "greedy_partition", ticks)
                self.children.append(self.population.member(ticks, walker.genome))
                moves -= self._freezing.moves

    @property
    def _freezing(self) -> Batch:
        return self.settling._replace(moves=self.settling.moves // 10, temperature=0.0)
