"""Moves of a user's variables, between the batches of a compiled walk of the routes."""

import math
from typing import cast

from transitopt.operators import name_of, pick
from transitopt.operators.variables import value_moves, without_values
from transitopt.solvers.local.walk import Typical
from transitopt.solvers.routing.callback_walker import CallbackWalker
from transitopt.solvers.routing.chain import Chain
from transitopt.solvers.search import Search

SHARE = 0.4
"""Of the designs that the user's code scores, the share that differ in a variable."""
FEWEST = 2
"""In one step."""
TEMPERATURE_PER_UPHILL = 3
"""The temperature of these moves, in their typical worsening, for a share of route moves uphill."""


class ValueSearch:
    """Anneals the values of the design where a chain stands, in step with the chain's cooling."""

    def __init__(self, search: Search, chain: Chain) -> None:
        self.search = search
        self.chain = chain
        self.walker = cast(CallbackWalker, chain.walker)
        self.moves = value_moves(search.variation.operators)
        self.worsening = Typical()
        self.made = 0

    def keep_up(self) -> None:
        """Make the moves that are due."""
        walker = self.walker
        callback = walker.callback
        if not (walker.scalarisation and self.chain.connected) or callback.is_spent:
            return
        now = walker.score_present(walker.scalarisation)
        due = max(FEWEST, int((SHARE * callback.scorer.evaluations - self.made) / (1 - SHARE)))
        genome = walker.genome
        for _ in range(0 if now.gaps else due):
            if callback.is_spent:
                break
            self.made += 1
            move = pick(self.moves, self.search.rng)
            changed = move(genome, self.search.rng)
            if self._is_taken(name_of(move), changed, now.route_ticks, now.trip_ticks):
                genome = changed

    def _is_taken(self, name: str, genome: object, route_ticks: int, trip_ticks: float) -> bool:
        callback = self.walker.callback
        scorer = callback.scorer
        scalarisation = self.walker.scalarisation
        assert scalarisation and callback.position
        former = scorer.variables
        finds = len(callback.finds)
        scorer.take_values(genome, without_values(genome))
        broken, position = callback.scored(0, route_ticks, trip_ticks)
        improved = int(len(callback.finds) > finds)
        self.chain.counts[name].update(made=1, feasible=int(not broken), improved=improved)

        worse = scalarisation.minutes(position.objectives) - scalarisation.minutes(
            callback.position.objectives
        )
        temperature = self.chain.temperature
        if 1e-12 < worse < 1e12:
            temperature = TEMPERATURE_PER_UPHILL * self.chain.uphill * self.worsening.add(worse)
        callback.penalties.adapt(callback.broken)
        worse += callback.cost(broken) - callback.cost(callback.broken)
        more_broken = sum(broken.values()) - sum(callback.broken.values())
        if (
            more_broken and not callback.last_feasible
        ):  # Until a design is feasible, nothing else counts.
            worse = math.copysign(math.inf, more_broken)
        if worse <= temperature * self.search.rng.exponential():
            callback.moved_to(broken, position)
            return True
        scorer.variables = former
        return False
