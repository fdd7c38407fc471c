"""A compiled walk for rules, objectives and variables that are written in Python."""

import math
from typing import Any

from numpy.random import Generator

from transitopt.models.arrays import Ints
from transitopt.models.kernels.callbacks import callable_from_kernels
from transitopt.models.routing.surrogate import Weights
from transitopt.operators.routing.walk import Leg, Outcome
from transitopt.operators.routing.walker import DECK, Walker
from transitopt.operators.variables import without_values
from transitopt.problems.routing.problem import Routing
from transitopt.solvers.routing.aim import Aim
from transitopt.solvers.routing.referee import Referee

LEG_MOVES = 2000
UNWEIGHED = 1e-100
"""A weight on travel time that does no more than have the trips timed."""


class RefereedWalker(Walker):
    """It serves a chain as any walker does, but shelves only designs that its referee passes.

    With an `aim`, the surrogate of that stands for the ticks of all trips. While the walk
    `is_judged`, the user's objectives have the last word on each move. Else only the rules have.
    """

    def __init__(self, problem: Routing, front: bool) -> None:
        super().__init__(problem.space, front)
        self.referee = Referee(problem, self)
        self.aim: Aim | None = None
        self.is_judged = False
        self.finds: dict[int, Any] = {}
        """The latest design on each place of the shelf, with its values."""
        self._trip_ticks_per_min = problem.space.trip_ticks_per_min
        self._is_unseen = False
        """Whether the walk has moved since the referee last knew where it stands."""

    @property
    def genome(self) -> Any:
        return self.referee.judge.with_values(super().genome)

    def aim_at(self, aim: Aim) -> None:
        """Walk towards another sum of the objectives."""
        self.aim = aim
        self.shelf.value[:] = math.inf
        self._is_unseen = True

    def load(self, genome: Any, rng: Generator | None = None) -> int:
        self._is_unseen = self.table.changed[:] = True
        mended = super().load(without_values(genome), rng)
        self.referee.judge.take_values(genome, super().genome)
        return mended

    def trip_ticks(self, outcome: Outcome) -> float:
        """With an aim, its true sum. A design that breaks a rule is worse than any other."""
        referee = self.referee
        if self.aim and not referee.is_spent:
            self.look(self.aim)
        if referee.broken or (self.aim and (self._is_unseen or not referee.position)):
            return math.inf
        if self.aim and referee.position:
            return self.aim.minutes(referee.position.objectives) * self._trip_ticks_per_min
        return outcome.trip_ticks

    def look(self, aim: Aim | None) -> Outcome:
        """Have the referee know where the walk stands, and with an `aim` its objectives there."""
        referee = self.referee
        referee.aim = aim
        referee.is_weighted = bool(self.aim)
        now = self._standing(is_timed=bool(aim))
        if self._is_unseen or (aim and not referee.position):
            referee.look(now, is_timed=bool(aim))
        elif aim and referee.position:
            referee.position = referee.position._replace(trip_ticks=now.trip_ticks)
        self._is_unseen = False
        return now

    def walk(self, leg: Leg, deck: Ints = DECK, weights: Weights | None = None) -> Outcome:
        referee = self.referee
        if not (leg.per_trip_tick or leg.per_route_tick):
            self._is_unseen = True
            return super().walk(leg, deck)
        if not leg.moves:  # Only the totals are wanted, and a relief keeps them off the shelf.
            return super().walk(leg._replace(relief=1.0), deck)
        if self.aim and self.aim.renewed():
            self.shelf.value[:] = math.inf
        if self.is_judged or referee.has_rules:
            outcome = self._refereed(leg, deck)
        else:
            self._is_unseen = True
            outcome = super().walk(leg, deck, self._weights)
        for place in self.news():
            if not self.is_judged:
                self.finds[place] = referee.judge.with_values(self.shelved(place))
        return outcome

    @property
    def _weights(self) -> Weights | None:
        return self.aim.weights if self.aim else None

    def _standing(self, is_timed: bool) -> Outcome:
        leg = Leg(0, per_trip_tick=float(is_timed), relief=1.0)
        return super().walk(leg, weights=self._weights)

    def _refereed(self, leg: Leg, deck: Ints) -> Outcome:
        referee = self.referee
        address, _kept_alive = callable_from_kernels(referee)
        outcomes: list[Outcome] = []
        left = leg.moves
        while left > 0:
            rest = leg.after(leg.moves - left)
            referee.heat = rest.temperature
            part = self._aimed(rest._replace(moves=min(left, LEG_MOVES)))
            outcomes.append(super().walk(part._replace(referee=address), deck, self._weights))
            if error := referee.error:
                referee.error = None
                raise error
            referee.close_leg(outcomes[-1])
            left = 0 if referee.is_spent else left - outcomes[-1].moves
            if referee.must_go_back:
                self.load(referee.safe)
                self._is_unseen = False
                referee.went_back()
                referee.position = None
                outcomes.append(super().walk(leg._replace(moves=0), deck, self._weights))
        counts = map(sum, zip(*(outcome[3:] for outcome in outcomes), strict=True))
        outcome = Outcome(*outcomes[-1][:3], *counts)
        if referee.aim:  # Ties say nothing of the temperature.
            return outcome._replace(moves=round(outcome.moves * (1 - referee.aim.ties)))
        return outcome

    def _aimed(self, leg: Leg) -> Leg:
        """The leg with what its referee needs, and without its aim while that has another."""
        referee = self.referee
        tie_break = None if referee.safe else referee.ways_out.tie_break
        self._is_unseen |= tie_break is not referee.tie_break
        referee.tie_break = tie_break
        aim = self.aim if self.is_judged and leg.per_trip_tick and not tie_break else None
        if aim or self._is_unseen:
            self.look(aim)
        referee.aim = aim
        if tie_break:
            leg = Leg(leg.moves, per_gap=1e200, temperature=1.0)
        reads_times = referee.judge.reads_times
        if reads_times:
            leg = leg._replace(per_trip_tick=leg.per_trip_tick or UNWEIGHED)
        return leg._replace(
            relief=referee.relief(referee.broken),
            ask_first=referee.refusals > 0.5 and not (reads_times or aim),
            doubt=leg.doubt or (aim.doubt if aim else 0.0),
        )
