"""A compiled walk that keeps rules which are written in Python."""

import math

from numpy.random import Generator

from transitopt.models.arrays import Ints
from transitopt.models.kernels.callbacks import callable_from_kernels
from transitopt.operators.routing.walk import Leg, Outcome
from transitopt.operators.routing.walker import DECK, Genome, Walker
from transitopt.problems.routing.problem import Routing
from transitopt.solvers.anneal.referee import Referee

LEG_MOVES = 2000
UNWEIGHED = 1e-100
"""A weight on travel time that does no more than have the trips timed."""


class RefereedWalker(Walker):
    """It serves a chain as any walker does, but shelves only designs that its referee passes."""

    def __init__(self, problem: Routing, front: bool) -> None:
        super().__init__(problem.space, front)
        self.referee, self._loaded = Referee(problem, self), False

    def load(self, genome: Genome, rng: Generator | None = None) -> int:
        self._loaded = self.table.changed[:] = True
        return super().load(genome, rng)

    def walk(self, leg: Leg, deck: Ints = DECK) -> Outcome:
        referee = self.referee
        if not (leg.per_trip_tick or leg.per_route_tick):
            self._loaded = True
            return super().walk(leg, deck)
        if not leg.moves:  # Only the totals are wanted, and a relief keeps them off the shelf.
            return super().walk(leg._replace(relief=1.0), deck)
        if self._loaded:
            referee.look(super().walk(Leg(0)).gaps)
            self._loaded = False
        address, _kept_alive = callable_from_kernels(referee)
        outcomes: list[Outcome] = []
        left = leg.moves
        while left > 0:
            referee.heat = leg.temperature * leg.cooling ** (leg.moves - left)
            part = self._aimed(leg._replace(moves=min(left, LEG_MOVES), temperature=referee.heat))
            outcomes.append(super().walk(part._replace(referee=address), deck))
            if error := referee.error:
                referee.error = None
                raise error
            referee.close_leg(outcomes[-1].accepted, outcomes[-1].gaps)
            left = left - outcomes[-1].moves if referee.asked < referee.may_ask else 0
            if referee.must_go_back:
                assert referee.safe
                self.load(referee.safe)
                self._loaded = False
                referee.went_back()
                outcomes.append(super().walk(leg._replace(moves=0), deck))
        counts = map(sum, zip(*(outcome[3:] for outcome in outcomes), strict=True))
        # To its caller, a design that breaks a rule is worse than any other.
        ticks = math.inf if referee.broken else outcomes[-1].trip_ticks
        return Outcome(ticks, *outcomes[-1][1:3], *counts)

    def _aimed(self, leg: Leg) -> Leg:
        """The leg with what its referee needs, and without its aim while that has another."""
        referee = self.referee
        if (
            wanted := None if referee.safe else referee.ways_out.tie_break
        ) is not referee.tie_break:
            referee.tie_break = wanted
            referee.look(super().walk(Leg(0)).gaps)
        if referee.tie_break:
            leg = Leg(leg.moves, per_gap=1e200, temperature=1.0)
        if referee.reads_times:
            leg = leg._replace(per_trip_tick=leg.per_trip_tick or UNWEIGHED)
        ask_first = referee.refusals > 0.5 and not referee.reads_times
        return leg._replace(relief=referee.relief(referee.broken), ask_first=ask_first)
