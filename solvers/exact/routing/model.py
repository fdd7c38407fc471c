"""The choice among all routes, as a relaxation that is tightened until it is exact.

Each trip is a flow along rides, and a ride can be taken if a chosen route offers it. A trip may
pay its `horizon` in place of any ride, so only the rides of quicker journeys are in the model. A
horizon starts at the quickest way with one transfer, and moves out where a design proves it wrong.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations, pairwise

import numpy as np
from scipy.sparse import csr_array

from transitopt.models.graphs import connected_components
from transitopt.models.kernels.paths import Path, oriented
from transitopt.models.kernels.runs import pack
from transitopt.models.kernels.transit_times import transit_times
from transitopt.models.outcomes import Outcome
from transitopt.operators.routing import Genome
from transitopt.problems.routing.problem import ROUTE_TIME, TRAVEL, Routing
from transitopt.solvers.exact.program import Program, Terms

Ride = tuple[int, int, float]
"""From a stop to another, in so many minutes."""
SLACK = 1e-9


class RouteChoice:
    """Variable k is 1 if `routes[k]` runs. The fixed routes come last."""

    def __init__(self, problem: Routing, routes: Sequence[Path]) -> None:
        self.problem = problem
        paths = problem.paths
        fixed = problem.space.fixed
        self.segment = paths.graph.toarray()
        self.is_symmetric = bool((self.segment == self.segment.T).all())
        free = sorted({*routes} - {*map(oriented, fixed)})
        self.routes = [*(min(path, path[::-1], key=self._minutes) for path in free), *fixed]
        self.trips = problem.city.trips / problem.city.trips.sum()
        if self.is_symmetric:
            self.trips = np.triu(self.trips + self.trips.T)
        self.horizon = paths.matrix + problem.transfer_min
        self.crossings = {frozenset([stop]) for stop in np.flatnonzero(problem.needed).tolist()}
        """Sets of stops that some route must leave."""
        self.barred: list[list[int]] = []

    def solve(self, backend: str, seconds: float) -> tuple[Outcome, list[int]]:
        problem = self.problem
        count = len(self.routes)
        program = Program([True] * count)
        program.require(dict.fromkeys(range(count), 1), *[problem.parameters.routes] * 2)
        for kept in range(count - len(problem.space.fixed), count):
            program.require({kept: 1}, low=1)
        for stops in sorted(self.crossings, key=sorted):
            leaving = (k for k, r in enumerate(self.routes) if 0 < len(stops & {*r}) < len(r))
            program.require(dict.fromkeys(leaving, 1), low=1)
        for design in self.barred:
            program.require(dict.fromkeys(design, 1), high=len(design) - 1)
        sums: dict[str, Terms] = {ROUTE_TIME: dict(enumerate(map(self._minutes, self.routes)))}
        if self._times_trips:
            sums[TRAVEL] = self._travel(program)
        for metric, terms in sums.items():
            if (most := self._at_most(metric)) < math.inf:
                program.require(terms, high=most * (1 + SLACK))
        if self.is_symmetric and (least := self._at_least(ROUTE_TIME)) > 0:
            program.require(sums[ROUTE_TIME], low=least * (1 - SLACK))
        if (least := max(self._at_least("d0"), 100 - self._most_indirect)) > 0:
            program.require(self._direct(program), low=least / 100 - SLACK)
        return program.minimise(sums[problem.objectives[0]], backend, seconds)

    def genome(self, chosen: Sequence[int]) -> Genome:
        return tuple(self.routes[k] for k in chosen)

    def tightened(self, genome: Genome) -> bool:
        """Whether the model flattered a design, which it then no longer does."""
        problem = self.problem
        size = len(self.segment)
        segments = np.array([segment for path in genome for segment in pairwise(path)]).T
        graph = csr_array((np.ones(len(segments.T)), segments), (size, size))
        parts = connected_components(graph, directed=False)[1]
        if len(apart := np.unique(parts[problem.needed])) > 1:
            self.crossings |= {frozenset(np.flatnonzero(parts == part).tolist()) for part in apart}
            return True
        runs = pack(problem.city, problem.decode(genome))
        minutes = transit_times(runs, size, problem.transfer_min)[0]
        flattered = (self.trips > 0) & (minutes > self.horizon + 1e-6) & self._times_trips
        self.horizon[flattered] = minutes[flattered]
        return bool(flattered.any())

    @property
    def _times_trips(self) -> bool:
        return TRAVEL in self.problem.objectives or self._at_most(TRAVEL) < math.inf

    @property
    def _most_indirect(self) -> float:
        return sum(map(self._at_most, ("d1", "d2", "dun")))

    def _at_least(self, metric: str) -> float:
        return self.problem.own_parts.limit(metric).at_least

    def _at_most(self, metric: str) -> float:
        return self.problem.own_parts.limit(metric).at_most

    def _minutes(self, path: Path) -> float:
        return float(self.segment[path[:-1], path[1:]].sum())

    def _rides(self, path: Path) -> Iterator[Ride]:
        for run in path, path[::-1]:
            clock = accumulate(self.segment[run[:-1], run[1:]].tolist(), initial=0.0)
            for (start, leaves), (end, arrives) in combinations(zip(run, clock, strict=True), 2):
                yield start, end, round(arrives - leaves, 9)

    def _travel(self, program: Program) -> Terms:
        quickest = self.problem.paths.matrix
        penalty = self.problem.transfer_min
        offers: dict[Ride, list[int]] = defaultdict(list)
        for number, path in enumerate(self.routes):
            for ride in self._rides(path):
                offers[ride].append(number)
        rides = list(offers)
        costs = {}
        start, end, minutes = (np.array(column) for column in zip(*rides, strict=True))
        offered: dict[Ride, int] = {}
        for origin, goal in np.argwhere(self.trips).tolist():
            trips = float(self.trips[origin, goal])
            horizon = float(self.horizon[origin, goal])
            transfers = (start != origin) * 1 + (end != goal)
            least = quickest[origin, start] + minutes + quickest[end, goal] + penalty * transfers
            useful = (least < horizon - SLACK) & (start != goal) & (end != origin)
            leaving: dict[int, dict[int, float]] = defaultdict(dict)
            costs[unridden := program.variable()] = trips * horizon
            leaving[origin][unridden] = 1
            for ride in (rides[k] for k in np.flatnonzero(useful)):
                here, there, ridden = ride
                same = min(ride, (there, here, ridden)) if self.is_symmetric else ride
                if same not in offered:
                    offered[same] = program.any_of(offers[ride])
                flow = program.any_of([offered[same]])
                costs[flow] = trips * (ridden + penalty * (here != origin))
                leaving[here][flow], leaving[there][flow] = 1, -1
            for stop in sorted(leaving.keys() - {goal}):
                program.require(leaving[stop], *[float(stop == origin)] * 2)
        return costs

    def _direct(self, program: Program) -> Terms:
        """The share of trips that have a route in common, though they may prefer to change."""
        calling = [
            {k for k, r in enumerate(self.routes) if s in r} for s in range(len(self.segment))
        ]
        return {
            program.any_of(sorted(calling[origin] & calling[goal])): float(self.trips[origin, goal])
            for origin, goal in np.argwhere(self.trips).tolist()
        }
