"""Large neighbourhood search (Shaw 1998) for any problem."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from numpy.random import Generator

from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet
from transitopt.operators import name_of, pick
from transitopt.operators.ruin import refilled
from transitopt.problems.fixed import without
from transitopt.problems.score import Score
from transitopt.solvers.local.acceptance import Accept
from transitopt.solvers.local.descents import Descents
from transitopt.solvers.local.selection import REJECTED, Choice, Select
from transitopt.solvers.local.walk import Incumbent
from transitopt.solvers.search import Search

OnRoutes = Callable[[RouteSet, Generator], Iterable[Any]]
"""An operator that takes routes and returns routes."""

DESCENTS_PER_WEIGHTING = 3
"""With several objectives, the descents after which new weights are drawn."""
KICKS = (2, 3, 4)
"""The number of mutations in one kick is drawn from these."""


class Kicks(Descents):
    """Mutates the incumbent several times, descends, and asks the criterion about the outcome.

    This is iterated local search, for a problem that cannot turn routes back into a genome.
    """

    def __init__(
        self, search: Search, accept: Accept, select: Select, patience: int | None
    ) -> None:
        super().__init__(search, select, patience)
        self.incumbent = Incumbent(search, accept)
        self.descents = 0
        self.merit = REJECTED
        """Of the last descent's outcome."""

    def descended(self, genome: Any, score: Score) -> None:
        if self.incumbent.genome is None:
            self.incumbent.genome = genome
            self.incumbent.score = score
        self.merit = self.incumbent.offer(genome, score)

    def next_start(self) -> Any:
        if self.descents % DESCENTS_PER_WEIGHTING == 0:
            self.incumbent.aim_elsewhere()
            self.walk.weights = self.incumbent.weights
        self.descents += 1
        return self._moved_far(self.incumbent.genome)

    def _moved_far(self, genome: Any) -> Any:
        for _ in range(pick(KICKS, self.search.rng)):
            genome = self.search.variation.mutate(genome, self.search.rng)
        return genome


class Neighbourhoods(Kicks):
    """The same, but it ruins the incumbent's routes and recreates them.

    Without any `recreate`, routes from a new sample take the place of those that were removed.
    """

    def __init__(
        self,
        search: Search,
        ruin: Sequence[OnRoutes],
        recreate: Sequence[OnRoutes],
        accept: Accept,
        select: Select,
        patience: int | None,
    ) -> None:
        super().__init__(search, accept, select, patience)
        self.ruins = Choice(ruin, select)
        self.recreations = Choice(recreate or [self.sampled_routes], select)
        self._removed = 0

    def _moved_far(self, genome: Any) -> Any:
        search = self.search
        evaluator = search.evaluator
        if self.descents > 1:
            self.ruins.reward(self.merit)
            self.recreations.reward(self.merit)
        whole = evaluator.routes_of(genome)
        free = self._free(whole)
        ruin = self.ruins.next(search.rng)
        recreate = self.recreations.next(search.rng)
        kept = _routes_by(ruin, free, search.rng)
        self._removed = len(free) - len(kept)
        routes = evaluator.parts.carry(whole, _routes_by(recreate, kept, search.rng))
        search.variation.counts[name_of(ruin)]["made"] += 1
        made = evaluator.genome_of(routes)
        return search.variation.made(recreate, made, search.rng, (name_of(ruin),))

    def sampled_routes(self, kept: RouteSet, rng: Generator) -> RouteSet:
        """Recreate with the routes of a design that the problem's sampling draws."""
        variation = self.search.variation
        sample = variation.repaired(variation.operators.sampling(rng), rng)
        offered = self._free(self.search.evaluator.routes_of(sample))
        return refilled(kept, offered, self._removed, rng)

    def _free(self, routes: RouteSet) -> RouteSet:
        """The routes that the search may change, without the values of any variables."""
        unfixed = without(self.search.evaluator.parts.fixed, routes)
        return RouteSet(route for route in unfixed if not route.fixed)


def _routes_by(operator: OnRoutes, routes: RouteSet, rng: Generator) -> RouteSet:
    changed = operator(routes, rng)
    try:
        return RouteSet(changed)
    except (TypeError, InputError) as error:
        raise InputError(
            f"{name_of(operator)} returned {changed!r:.80}, which is no list of routes ({error})"
        ) from None
