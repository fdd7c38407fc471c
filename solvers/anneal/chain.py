"""The general loop: one design that moves by any problem's mutations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.problems.score import WORST, Score
from transitopt.solvers.anneal.penalties import Penalties
from transitopt.solvers.anneal.ways_out import WaysOut
from transitopt.solvers.search import Search

MOVES_PER_STEP = 20
MOVES_PER_WEIGHTING = 200
FADING = 0.995
"""The share of the largest gain so far that the next move is still hoped to make."""


@dataclass
class Typical:
    """A running geometric mean, which a rare huge value does not upset."""

    count: int = 0
    log: float = 0.0

    def add(self, value: float) -> float:
        self.count += 1
        self.log += (math.log(value) - self.log) / min(self.count, 500)
        return math.exp(self.log)


class Chain:
    """One design that moves. Less violation always wins, and a feasible design stays feasible."""

    def __init__(self, search: Search, first: float, last: float) -> None:
        """`first` and `last` are temperatures, as shares of the typical worsening."""
        self.search, self.first, self.last = search, first, last
        self.genome: Any = None
        self.score = Score((), math.inf)
        self.weights: Floats = np.ones(len(search.problem.objectives))
        self.worsening, self.infringement = Typical(), Typical()
        self.moves = 0

    def step(self) -> None:
        search = self.search
        if self.genome is None:
            genomes = search.first_genomes()
            scored = zip(genomes, search.score(genomes), strict=True)
            self.genome, self.score = min(scored, key=lambda pair: pair[1][::-1])
        for _ in range(MOVES_PER_STEP):
            if self.moves % MOVES_PER_WEIGHTING == 0 and len(self.weights) > 1:
                self._aim_elsewhere()
            self.moves += 1
            self._try(search.variation.mutate(self.genome, search.rng))

    def _try(self, genome: Any) -> None:
        (score,) = self.search.score([genome])
        if self._accepts(score, score.violation, self.score.violation):
            self.genome, self.score = genome, score

    def _aim_elsewhere(self) -> None:
        """Draw new weights, and go on from the archived design that is best under them."""
        archive = self.search.archive
        if archive.feasible:
            floor = 0.01 * np.abs(archive.points).max(axis=0) + 1e-12
            shares = self.search.rng.dirichlet(np.full(len(self.weights), 0.5)) + 1e-6
            if self.search.progress < self.search.evaluator.first_objective_share:
                shares = np.eye(len(shares))[0]
            self.weights = shares / np.maximum(np.ptp(archive.points, axis=0), floor)
            best = int((archive.points @ self.weights).argmin())
            self.genome, self.score = archive.genomes[best], Score(tuple(archive.points[best]), 0)

    @property
    def _heat(self) -> float:
        return self.first * (self.last / self.first) ** self.search.progress

    def _worse(self, score: Score) -> float:
        return float(np.subtract(score.objectives, self.score.objectives) @ self.weights)

    def _accepts(self, score: Score, violation: float, present: float) -> bool:
        if violation != present:
            if present == 0:
                return False
            worse, typical, heat = violation - present, self.infringement, self.first
        else:
            worse, typical, heat = self._worse(score), self.worsening, self._heat
        if worse <= 1e-12:
            return True
        if worse >= WORST / 1e3:
            return False
        return worse < heat * typical.add(worse) * self.search.rng.exponential()


class PricedChain(Chain):
    """A chain that may break the user's rules at a price. The model's own limits stay hard."""

    def __init__(self, search: Search, first: float, last: float) -> None:
        super().__init__(search, first, last)
        self.penalties, self.gain = Penalties(), 0.0
        self.ways_out: WaysOut | None = None
        self.safe: tuple[Any, Score] | None = None
        # What a subclass adds to a model cannot be told from the model's own violations.
        self.priced = (
            None if search.evaluator.assumptions.amends_model else search.evaluator.rules.names
        )

    def _try(self, genome: Any) -> None:
        search, penalties = self.search, self.penalties
        before, hard_before = self._split(self.score)
        if not self.score.violation:
            self.safe = self.genome, self.score
        elif not self.safe and before and self._found_way_out(genome):
            return
        scale = math.exp(self.worsening.log)
        allowed = self._heat * scale * search.rng.exponential()
        room = (
            allowed + self._cost(before) + self.gain if self.safe and not hard_before else math.inf
        )
        tolerated = {name: room / price for name, price in penalties.prices.items()}
        (score,) = search.score([genome], tolerated)
        after, hard = self._split(score)
        if score.partial:
            taken = False
        elif hard != hard_before:
            # A start that keeps the rules may be hard to come by again.
            spoilt = after and not before and search.progress < 0.2
            taken = not spoilt and self._accepts(score, hard, hard_before)
        else:
            worse = self._worse(score)
            if 1e-12 < worse < WORST / 1e3:
                self.worsening.add(worse)
            self.gain = max(-worse if -worse < WORST / 1e3 else 0, FADING * self.gain)
            taken = worse + self._cost(after) - self._cost(before) <= allowed + 1e-12
        if self.ways_out and not self.safe and not score.partial:
            self.ways_out.watch(self.score.violation, after == before)
        if taken:
            self.genome, self.score, before = genome, score, after
        penalties.pace(self.moves, search.progress)
        penalties.adapt(before)
        if penalties.lost and self.safe:
            penalties.went_back(before.keys() & penalties.prices.keys())
            self.genome, self.score = self.safe

    def _found_way_out(self, genome: Any) -> bool:
        """Make the move by another aim, if the walk's own has left it stuck."""
        search, present = self.search, self.score
        self.ways_out = self.ways_out or WaysOut(len(search.problem.decode(self.genome)))
        if not (tie_break := self.ways_out.tie_break):
            return False
        (score,) = search.score([genome])
        old, new = ((self._split(s)[1], s.violation) for s in (present, score))
        self.ways_out.watch(present.violation, old == new)
        if old == new:
            networks = map(search.problem.decode, (self.genome, genome))
            sizes = [np.array([len(route.stops) for route in routes], float) for routes in networks]
            before, after = (tie_break(stops, stops) for stops in sizes)
            old, new = (before + search.rng.exponential(), 0), (after, 0)
        if new < old:
            self.genome, self.score = genome, score
        return True

    def _cost(self, broken: Mapping[str, float]) -> float:
        if not self.worsening.count:  # No scale is known yet, so less violation wins.
            return WORST * sum(broken.values())
        return self.penalties.cost(broken, math.exp(self.worsening.log))

    def _split(self, score: Score) -> tuple[Mapping[str, float], float]:
        """The violations that have a price, and the sum of the others."""
        broken = score.broken or ({"": score.violation} if score.violation else {})
        soft = {n: size for n, size in broken.items() if self.priced is None or n in self.priced}
        return soft, sum(size for name, size in broken.items() if name not in soft)


def general_chain(search: Search, first: float, last: float) -> Chain:
    ruled = search.evaluator.rules.constraints or search.evaluator.assumptions.amends_model
    return (PricedChain if ruled else Chain)(search, first, last)
