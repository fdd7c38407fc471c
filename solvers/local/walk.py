"""The general loop: one design that moves by any problem's mutations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError
from transitopt.operators import drawn_shares, name_of
from transitopt.problems.score import WORST, Score
from transitopt.solvers.local.acceptance import Accept, WalkState
from transitopt.solvers.local.penalties import Penalties
from transitopt.solvers.local.selection import ACCEPTED, BETTER, NEW_BEST, REJECTED, Choice, Select
from transitopt.solvers.local.ways_out import WaysOut
from transitopt.solvers.search import Search

MOVES_PER_STEP = 20
MOVES_PER_WEIGHTING = 200
"""With several objectives, the moves after which a walk draws new weights."""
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


class Incumbent:
    """A design, and the criterion by which another takes its place.

    Less violation always wins, and a feasible design gives way only to a feasible one. Several
    objectives are compared by a weighted sum.
    """

    def __init__(self, search: Search, accept: Accept) -> None:
        self.search = search
        self.accept = accept
        self.genome: Any = None
        self.score = Score((), math.inf)
        self.weights: Floats = np.ones(len(search.problem.objectives))
        self.worsening = Typical()
        self.infringement = Typical()

    def begin(self) -> None:
        """Start from the best of the run's first designs."""
        genomes = self.search.first_genomes()
        scored = zip(genomes, self.search.score(genomes), strict=True)
        self.genome, self.score = min(scored, key=lambda pair: pair[1][::-1])

    def offer(self, genome: Any, score: Score) -> float:
        """Take a design if the criterion accepts it, and return the merit of that outcome."""
        if not self._accepts(score, score.violation, self.score.violation):
            return REJECTED
        return self._take(genome, score)

    def rank(self, score: Score) -> tuple[float, float]:
        """Return a value by which better designs sort first."""
        return score.violation, float(self.weights @ score.objectives)

    def aim_elsewhere(self) -> None:
        """Draw new weights, and go on from the archived design that is best under them."""
        archive = self.search.archive
        if archive.feasible and len(self.weights) > 1:
            shares = drawn_shares(len(self.weights), self.search.rng)
            if self.search.progress < self.search.evaluator.first_objective_share:
                shares = np.eye(len(shares))[0]
            self.weights = shares / archive.spans
            best = archive.best_under(self.weights)
            self.genome = archive.genomes[best]
            self.score = Score(tuple(archive.points[best]), 0)

    def _take(self, genome: Any, score: Score) -> float:
        is_better = self.rank(score) < self.rank(self.score)
        self.genome = genome
        self.score = score
        if not is_better:
            return ACCEPTED
        return BETTER if self._above_best() else NEW_BEST

    def _above_best(self) -> float:
        archive = self.search.archive
        if self.score.violation or not archive.feasible:
            return 0.0
        return max(float(((self.score.objectives - archive.points) @ self.weights).max()), 0.0)

    def _worse(self, score: Score) -> float:
        return float(np.subtract(score.objectives, self.score.objectives) @ self.weights)

    def _allowed(self, progress: float, typical: float) -> float:
        allowed = self.accept(WalkState(progress, typical, self._above_best()), self.search.rng)
        if isinstance(allowed, bool) or not isinstance(allowed, Real) or math.isnan(allowed):
            raise InputError(
                f"the acceptance criterion {name_of(self.accept)} returned {allowed!r:.60}. It "
                "should return by how much a design may be worse, such as 0.1 * state.typical"
            )
        return float(allowed)

    def _accepts(self, score: Score, violation: float, present: float) -> bool:
        if violation == present:
            worse = self._worse(score)
            typical = self.worsening
            progress = self.search.progress
        elif present:
            worse = violation - present
            typical = self.infringement
            progress = 0.0
        else:
            return False
        if worse <= 1e-12:
            return True
        return worse < WORST / 1e3 and worse < self._allowed(progress, typical.add(worse))


class Walk(Incumbent):
    """An incumbent that is offered its own mutations, one after another."""

    def __init__(self, search: Search, accept: Accept, select: Select) -> None:
        super().__init__(search, accept)
        self.mutations = Choice(search.variation.operators.mutations, select)
        self.moves = 0

    def step(self) -> None:
        if self.genome is None:
            self.begin()
        for _ in range(MOVES_PER_STEP):
            if self.moves % MOVES_PER_WEIGHTING == 0:
                self.aim_elsewhere()
            self.move()

    def move(self) -> float:
        """Try one mutation, and return the merit of its outcome."""
        search = self.search
        self.moves += 1
        mutation = self.mutations.next(search.rng)
        merit = self._try(search.variation.mutate_by(mutation, self.genome, search.rng))
        self.mutations.reward(merit)
        return merit

    def _try(self, genome: Any) -> float:
        (score,) = self.search.score([genome])
        return self.offer(genome, score)


class PricedWalk(Walk):
    """A walk that may break the user's rules at a price. The model's own limits stay hard."""

    def __init__(self, search: Search, accept: Accept, select: Select) -> None:
        super().__init__(search, accept, select)
        self.penalties = Penalties()
        self.gain = 0.0
        self.ways_out: WaysOut | None = None
        self.safe: tuple[Any, Score] | None = None
        # What a subclass adds to a model cannot be told from the model's own violations.
        self.priced = (
            None if search.evaluator.assumptions.amends_model else search.evaluator.rules.names
        )

    def _try(self, genome: Any) -> float:
        search = self.search
        penalties = self.penalties
        before, hard_before = self._split(self.score)
        if not self.score.violation:
            self.safe = self.genome, self.score
        elif not self.safe and before and self._found_way_out(genome):
            return ACCEPTED
        allowed = self._allowed(search.progress, math.exp(self.worsening.log))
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
        merit = self._take(genome, score) if taken else REJECTED
        before = after if taken else before
        penalties.pace(self.moves, search.progress)
        penalties.adapt(before)
        if penalties.lost and self.safe:
            penalties.went_back(before.keys() & penalties.prices.keys())
            self.genome, self.score = self.safe
        return merit

    def _found_way_out(self, genome: Any) -> bool:
        """Make the move by another objective, if the walk's own has left it stuck."""
        search = self.search
        present = self.score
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
            old = (before + search.rng.exponential(), 0)
            new = (after, 0)
        if new < old:
            self.genome = genome
            self.score = score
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


def walk_for(search: Search, accept: Accept, select: Select) -> Walk:
    """Return the kind of walk that suits a run's problem."""
    is_ruled = search.evaluator.rules.constraints or search.evaluator.assumptions.amends_model
    return (PricedWalk if is_ruled else Walk)(search, accept, select)
