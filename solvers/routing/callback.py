"""A user's rules and objectives, in plain Python, as the callback of the compiled kernel.

The kernel screens each move by its own cost, and asks the callback only about those that pass. That
is delayed acceptance (Christen and Fox 2005). The answer is what the move costs beyond the kernel's
figure: the prices of the rules that it breaks, and the error of the objectives' surrogate.
"""

import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from transitopt.operators.routing.walk import RELIEF, TRUSTED, Outcome
from transitopt.operators.routing.walker import Walker
from transitopt.problems.routing.problem import Routing
from transitopt.problems.score import Score
from transitopt.solvers.archive import Archive
from transitopt.solvers.local.penalties import Penalties
from transitopt.solvers.local.ways_out import TieBreak, WaysOut
from transitopt.solvers.routing.scalarisation import Position, Scalarisation
from transitopt.solvers.routing.user_scorer import UserScore, UserScorer

FIRST_COST = 3.0
"""What a rule costs when it is first broken, in temperatures."""
CALLS_PER_TRUSTED_MOVE, MOST_TRUSTED = 20, 24
"""Rules that have long raised no objection are asked about only one in several moves."""
DECISIVE = 1e100
"""A cost beyond any objective's, but below that of a gap."""
MEMORY = 0.995
"""The share of its running figures that the callback keeps from one move to the next."""

Broken = Mapping[str, float]


class _Tried(NamedTuple):
    """The move that the callback was last asked about."""

    accepted: int
    """The moves of the batch that had been taken before it."""
    broken: Broken
    position: Position | None


class Callback:
    """Prices each move that the kernel would take, and keeps the best designs that it sees."""

    def __init__(self, problem: Routing, walker: Walker) -> None:
        self.walker = walker
        self.scorer = UserScorer(problem, walker)
        self.penalties = Penalties()
        self.temperature = 1.0
        self.tie_break: TieBreak | None = None
        self.ways_out = WaysOut(problem.space.routes)
        self.scalarisation: Scalarisation | None = None
        """The weighted objectives by which it prices moves. Without them, it prices rules alone."""
        self.is_weighted = False
        """Whether the kernel's ticks are a surrogate's sum, and so say nothing of travel time."""
        self.broken: Broken = {}
        self.position: Position | None = None
        """Where the walk stands, if the objectives there are known."""
        self.last_feasible: Any = None
        """The feasible design that was met last."""
        self.nearest: tuple[float, Any] = math.inf, ()
        """The least violation so far, and its design."""
        self.best = Archive(len(problem.objectives))
        """Of the feasible designs whose objectives it has scored."""
        self.finds: list[tuple[Any, Score]] = []
        """The designs that have entered that archive since this list was last emptied."""
        self.most_evaluations = 0
        self.deadline = math.inf
        self.refusals = 0.0
        """The share of recent moves that added to the violation."""
        self.must_go_back = False
        self.error: BaseException | None = None
        self.has_rules = problem.own_parts.has_rules or self.scorer.reads_times
        """Whether a design that the kernel allows may be infeasible."""
        self._tried: _Tried | None = None
        self._accepted = self._unopposed = self._scored_gaps = 0
        self._shape = self._scored_shape = 0.0
        self._mean_link_ticks = problem.paths.graph.data.mean() * problem.space.ticks_per_min
        self._drops: dict[str, float] = {}

    @property
    def is_spent(self) -> bool:
        """Whether it may score no more designs in this step."""
        return self.scorer.evaluations >= self.most_evaluations or time.monotonic() > self.deadline

    def score_present(self, now: Outcome, is_timed: bool) -> None:
        """Score the design where the walk stands, between two batches."""
        self.moved_to(
            *self.scored(now.gaps, now.route_ticks, now.trip_ticks if is_timed else math.nan)
        )

    def close_batch(self, now: Outcome) -> None:
        """Learn where a batch has ended."""
        if self._caught_up(now.accepted) and not self.must_go_back:
            last_feasible = self.last_feasible
            self.score_present(now, is_timed=False)
            self.must_go_back = bool(self.broken and last_feasible)
        self._accepted = 0
        self._tried = None

    def went_back(self) -> None:
        """Learn that the walk is back at the `last_feasible` design."""
        if self.penalties.lost:
            self.penalties.went_back(self.broken)
        self.broken = {}
        self.must_go_back = False
        self._unopposed //= 2

    def relief(self, broken: Broken) -> float:
        """The most that one move is likely to take off the price of violations."""
        if not broken:
            return 0.0
        if self.tie_break:
            return DECISIVE
        likely = {name: min(size, self._drops.get(name, size)) for name, size in broken.items()}
        return self.cost(likely) + 1e-300

    def cost(self, broken: Broken) -> float:
        """The price of some violations."""
        return self.penalties.cost(broken, FIRST_COST * self.temperature)

    def __call__(self, accepted: int, gaps: int, route_ticks: int, trip_ticks: float) -> float:
        """What the drafted design costs beyond the kernel's figure, or NaN to end the batch."""
        try:
            return self._price(accepted, gaps, route_ticks, trip_ticks)
        except BaseException as error:  # No exception can pass through the kernel.
            self.error = error
            return math.nan

    def scored(self, gaps: int, route_ticks: int, trip_ticks: float) -> tuple[Broken, Any]:
        """Return the violations of the table's design, and with a scalarisation its `Position`.

        `trip_ticks` is NaN if the trips were not timed.
        """
        table = self.walker.table
        self._scored_gaps = gaps
        if self.tie_break:
            slots = table.slot[: len(table.queue)]
            self._scored_shape = self.tie_break(
                1.0 * table.size[slots], table.length[slots] / self._mean_link_ticks
            )
        is_timed = not math.isnan(trip_ticks)
        true_ticks = math.nan if self.is_weighted else trip_ticks
        score = self.scorer.score(route_ticks, true_ticks, is_timed, whole=bool(self.scalarisation))
        self.has_rules |= bool(score.broken)
        if not self.scalarisation:
            return score.broken, None
        if not (gaps or score.broken):
            self._offer(score)
        return score.broken, Position(score.objectives, route_ticks, trip_ticks)

    def moved_to(self, broken: Broken, position: Position | None) -> None:
        """The walk has moved to the design that was scored last."""
        self.broken, self.position, self._shape = broken, position, self._scored_shape
        if self._scored_gaps:
            return
        if not broken:
            self.last_feasible = self.scorer.genome
        elif not self.last_feasible and (violation := sum(broken.values())) < self.nearest[0]:
            self.nearest = violation, self.scorer.genome

    def _price(self, accepted: int, gaps: int, route_ticks: int, trip_ticks: float) -> float:
        unseen = self._caught_up(accepted)
        self.must_go_back = self.penalties.lost and self.last_feasible is not None
        if self.must_go_back or self.is_spent:
            self._accepted -= unseen
            return math.nan
        before = self.broken
        after, position = self.scored(gaps, route_ticks, trip_ticks)
        if unseen and after:
            self.must_go_back = True
            return math.nan
        self._accepted -= unseen  # Unless this move is taken, those before it are still unseen.
        self._tried = _Tried(accepted, after, position)
        change = self._price_of_rules(before, after)
        if self.tie_break:
            return math.copysign(DECISIVE, change) if change else self._scored_shape - self._shape
        if self.scalarisation and self.position:
            change += self.scalarisation.misjudged(self.position, position, self.walker.times)
        return change

    def _price_of_rules(self, before: Broken, after: Broken) -> float:
        self._unopposed = 0 if after or not self.last_feasible else self._unopposed + 1
        trusted = min(self._unopposed // CALLS_PER_TRUSTED_MOVE, MOST_TRUSTED)
        for name, size in before.items():
            self._drops[name] = max(size - after.get(name, 0), MEMORY * self._drops.get(name, 0))
        self.penalties.adapt(before)
        change = self.cost(after) - self.cost(before) if before or after else 0.0
        self.refusals = MEMORY * self.refusals + (1 - MEMORY) * (change > 0)
        if not self.last_feasible:
            self.ways_out.watch(sum(before.values()), change == 0)
        self.walker.notes[RELIEF] = self.relief(after)
        self.walker.notes[TRUSTED] = 0 if self.scalarisation else trusted
        return change

    def _caught_up(self, accepted: int) -> int:
        """Learn whether the last move was taken. Returns how many were taken without asking."""
        if self._tried and accepted > self._tried.accepted:
            self._accepted = self._tried.accepted + 1
            self.moved_to(self._tried.broken, self._tried.position)
        unseen = accepted - self._accepted
        self._accepted = accepted
        self._tried = None
        return unseen

    def _offer(self, score: UserScore) -> None:
        if self.best.would_keep(score.objectives):
            find = self.scorer.genome, Score(score.objectives, 0.0)
            self.best.add(*find)
            self.finds.append(find)
