"""A compiled walk for rules, objectives and variables that are written in Python."""

import math
from typing import Any

from numpy.random import Generator

from transitopt.models.arrays import Ints
from transitopt.models.kernels.callbacks import callable_from_kernels
from transitopt.models.routing.surrogate import Weights
from transitopt.operators.routing.walk import Batch, Outcome
from transitopt.operators.routing.walker import DECK, Walker
from transitopt.operators.variables import without_values
from transitopt.problems.routing.problem import Routing
from transitopt.solvers.routing.callback import Callback
from transitopt.solvers.routing.scalarisation import Scalarisation

BATCH_MOVES = 2000
UNWEIGHED = 1e-100
"""A weight on travel time that does no more than have the trips timed."""


class CallbackWalker(Walker):
    """A walker that keeps only the designs which its callback accepts.

    With a `scalarisation`, the kernel minimises its surrogate in place of travel time. The user's
    rules may always refuse a move, and while `checks_objectives` is set so may their objectives.
    """

    def __init__(self, problem: Routing, front: bool) -> None:
        super().__init__(problem.space, front)
        self.callback = Callback(problem, self)
        self.scalarisation: Scalarisation | None = None
        self.checks_objectives = False
        self.finds: dict[int, Any] = {}
        """The latest incumbent of each place, with the values of its variables."""
        self._trip_ticks_per_min = problem.space.trip_ticks_per_min
        self._is_unseen = False
        """Whether the walk has moved since the callback last knew where it stands."""

    @property
    def genome(self) -> Any:
        return self.callback.scorer.with_values(super().genome)

    def minimise(self, scalarisation: Scalarisation) -> None:
        """Walk towards another sum of the objectives."""
        self.scalarisation = scalarisation
        self.incumbents.value[:] = math.inf
        self._is_unseen = True

    def load(self, genome: Any, rng: Generator | None = None) -> int:
        self._is_unseen = self.table.changed[:] = True
        repaired = super().load(without_values(genome), rng)
        self.callback.scorer.take_values(genome, super().genome)
        return repaired

    def trip_ticks(self, outcome: Outcome) -> float:
        """Return the true sum of any scalarisation, or infinity if the design breaks a rule."""
        callback = self.callback
        if self.scalarisation and not callback.is_spent:
            self.score_present(self.scalarisation)
        if callback.broken or (self.scalarisation and (self._is_unseen or not callback.position)):
            return math.inf
        if self.scalarisation and callback.position:
            return (
                self.scalarisation.minutes(callback.position.objectives) * self._trip_ticks_per_min
            )
        return outcome.trip_ticks

    def score_present(self, scalarisation: Scalarisation | None) -> Outcome:
        """Have the callback score the present design's rules, and any `scalarisation` too."""
        callback = self.callback
        callback.scalarisation = scalarisation
        callback.is_weighted = bool(self.scalarisation)
        now = self._standing(is_timed=bool(scalarisation))
        if self._is_unseen or (scalarisation and not callback.position):
            callback.score_present(now, is_timed=bool(scalarisation))
        elif scalarisation and callback.position:
            callback.position = callback.position._replace(trip_ticks=now.trip_ticks)
        self._is_unseen = False
        return now

    def walk(self, batch: Batch, deck: Ints = DECK, weights: Weights | None = None) -> Outcome:
        callback = self.callback
        if not (batch.per_trip_tick or batch.per_route_tick):
            self._is_unseen = True
            return super().walk(batch, deck)
        if not batch.moves:  # Only the totals are wanted, and a relief bars an incumbent.
            return super().walk(batch._replace(relief=1.0), deck)
        if self.scalarisation and self.scalarisation.renewed():
            self.incumbents.value[:] = math.inf
        if self.checks_objectives or callback.has_rules:
            outcome = self._walk_with_callback(batch, deck)
        else:
            self._is_unseen = True
            outcome = super().walk(batch, deck, self._weights)
        for place in self.improved_places():
            if not self.checks_objectives:
                self.finds[place] = callback.scorer.with_values(self.incumbent(place))
        return outcome

    @property
    def _weights(self) -> Weights | None:
        return self.scalarisation.weights if self.scalarisation else None

    def _standing(self, is_timed: bool) -> Outcome:
        batch = Batch(0, per_trip_tick=float(is_timed), relief=1.0)
        return super().walk(batch, weights=self._weights)

    def _walk_with_callback(self, batch: Batch, deck: Ints) -> Outcome:
        callback = self.callback
        address, _kept_alive = callable_from_kernels(callback)
        outcomes: list[Outcome] = []
        left = batch.moves
        while left > 0:
            rest = batch.after(batch.moves - left)
            callback.temperature = rest.temperature
            part = self._prepared(rest._replace(moves=min(left, BATCH_MOVES)))
            outcomes.append(super().walk(part._replace(callback=address), deck, self._weights))
            if error := callback.error:
                callback.error = None
                raise error
            callback.close_batch(outcomes[-1])
            left = 0 if callback.is_spent else left - outcomes[-1].moves
            if callback.must_go_back:
                self.load(callback.last_feasible)
                self._is_unseen = False
                callback.went_back()
                callback.position = None
                outcomes.append(super().walk(batch._replace(moves=0), deck, self._weights))
        counts = map(sum, zip(*(outcome[3:] for outcome in outcomes), strict=True))
        outcome = Outcome(*outcomes[-1][:3], *counts)
        if callback.scalarisation:  # Ties say nothing of the temperature.
            return outcome._replace(moves=round(outcome.moves * (1 - callback.scalarisation.ties)))
        return outcome

    def _prepared(self, batch: Batch) -> Batch:
        """Return the batch as the callback needs it. A tie-break takes the place of its costs."""
        callback = self.callback
        tie_break = None if callback.last_feasible else callback.ways_out.tie_break
        self._is_unseen |= tie_break is not callback.tie_break
        callback.tie_break = tie_break
        scalarisation = (
            self.scalarisation
            if self.checks_objectives and batch.per_trip_tick and not tie_break
            else None
        )
        if scalarisation or self._is_unseen:
            self.score_present(scalarisation)
        callback.scalarisation = scalarisation
        if tie_break:
            batch = Batch(batch.moves, per_gap=1e200, temperature=1.0)
        reads_times = callback.scorer.reads_times
        if reads_times:
            batch = batch._replace(per_trip_tick=batch.per_trip_tick or UNWEIGHED)
        return batch._replace(
            relief=callback.relief(callback.broken),
            ask_first=callback.refusals > 0.5 and not (reads_times or scalarisation),
            surrogate_error=batch.surrogate_error
            or (scalarisation.surrogate_error if scalarisation else 0.0),
        )
