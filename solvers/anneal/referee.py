"""A user's rules, in plain Python, as the referee of a compiled walk."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import LazyJourneys
from transitopt.models.routes import LazyRoutes, RouteSet
from transitopt.models.routing.streets import FAR
from transitopt.operators.routing.walk import RELIEF, TRUSTED
from transitopt.operators.routing.walker import Genome, Walker
from transitopt.problems.design import Design, Lazy
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.routing.problem import ROUTE_TIME, TRAVEL, Routing
from transitopt.problems.routing.scoring import SHARES, Scoring
from transitopt.problems.score import finite
from transitopt.problems.travel import RIDERS
from transitopt.solvers.anneal.penalties import Penalties
from transitopt.solvers.anneal.ways_out import TieBreak, WaysOut

FIRST_COST = 3.0
"""What a rule costs when it is first broken, in temperatures."""
ASKS_PER_TRUSTED_MOVE, MOST_TRUSTED = 20, 24
"""Rules that have long raised no objection are asked about only one in several moves."""
DECISIVE = 1e100
"""A cost beyond any aim's, but below that of a gap."""
MEMORY = 0.995
"""The share of its running figures that the referee keeps from one move to the next."""

Broken = Mapping[str, float]


class KernelScoring(Scoring):
    """Scores the design in a walker's table with what the kernel knows, and others as usual."""

    latest: tuple[RouteSet, Callable[[dict[str, Any]], dict[str, Any]]] | None = None
    """The routes in the table, and what lays the kernel's figures over the model's."""

    def design(self, routes: RouteSet) -> Design:
        if not self.latest or routes is not self.latest[0]:
            return super().design(routes)
        known = self.latest[1]
        usual = Once(super().design, routes)
        # The kernel keeps the model's own limits, so there are no violations.
        metrics = Lazy(lambda: known(self._unread(usual)))
        return Design(routes, metrics, journeys=LazyJourneys(lambda: usual().journeys))

    def _unread(self, usual: Once[Design]) -> dict[str, Any]:
        """The model's metrics, none of which does any work until it is read."""
        names = (TRAVEL, ROUTE_TIME, *SHARES, *([RIDERS] if self.travel.demand else ()))
        return {name: Once(_metric_of, usual, name) for name in names}


def _metric_of(design: Once[Design], name: str) -> float:
    return design().metrics[name]


class Referee:
    """Follows the design in a walker's table, and prices each move that the kernel would take."""

    def __init__(self, problem: Routing, walker: Walker) -> None:
        self.problem, self.walker, self.penalties = problem, walker, Penalties()
        self.heat = 1.0
        self.tie_break: TieBreak | None = None
        self.ways_out = WaysOut(problem.space.routes)
        self.broken: Broken = {}
        self.safe: Genome | None = None
        """The feasible design that was met last."""
        self.nearest: tuple[float, Genome] = math.inf, ()
        """The least violation so far, and its design."""
        self.asked = self.may_ask = 0
        self.reads_times = evaluator_of(problem).assumptions.amends_model
        self.other_objectives = False
        """Whether `assess` has given another value for an objective than the kernel's."""
        self.refusals = 0.0
        """The share of recent moves that added to the violation."""
        self.must_go_back = False
        self.error: BaseException | None = None
        self._checks_objectives = self.reads_times
        self._paths: list[Any] = [()] * problem.space.routes
        self._routes: list[Any] = [None] * problem.space.routes
        self._tried: tuple[int, Broken] | None = None
        self._accepted = self._unopposed = self._judged_gaps = 0
        self._shape = self._judged_shape = 0.0
        self._hop = problem.paths.graph.data.mean() * problem.space.ticks_per_min
        self._drops: dict[str, float] = {}
        self._rules = evaluator_of(problem).rules
        self._scoring = KernelScoring(problem)
        self._assess = problem._changed(_scoring=self._scoring).assess

    def look(self, gaps: int) -> None:
        """Judge the design where the walk stands, between two legs."""
        self._stand(self._judged(gaps, math.nan, math.nan))

    def close_leg(self, accepted: int, gaps: int) -> None:
        if self._caught_up(accepted) and not self.must_go_back:
            safe = self.safe
            self.look(gaps)
            self.must_go_back = bool(self.broken and safe)
        self._accepted, self._tried = 0, None

    def went_back(self) -> None:
        if self.penalties.lost:
            self.penalties.went_back(self.broken)
        self.broken, self.must_go_back = {}, False
        self._unopposed //= 2

    def relief(self, broken: Broken) -> float:
        """The most that one move is likely to take off the price of violations."""
        if not broken:
            return 0.0
        if self.tie_break:
            return DECISIVE
        likely = {name: min(size, self._drops.get(name, size)) for name, size in broken.items()}
        return self._cost(likely) + 1e-300

    def __call__(self, accepted: int, gaps: int, route_ticks: int, trip_ticks: float) -> float:
        """What the drafted design costs more than the present one, or NaN to end the leg."""
        try:
            return self._price(accepted, gaps, route_ticks, trip_ticks)
        except BaseException as error:  # No exception can pass through the kernel.
            self.error = error
            return math.nan

    def _price(self, accepted: int, gaps: int, route_ticks: int, trip_ticks: float) -> float:
        unseen = self._caught_up(accepted)
        self.must_go_back = self.penalties.lost and self.safe is not None
        if self.must_go_back or self.asked >= self.may_ask:
            self._accepted -= unseen
            return math.nan
        before, after = self.broken, self._judged(gaps, route_ticks, trip_ticks)
        if unseen and after:
            self.must_go_back = True
            return math.nan
        self._accepted -= unseen  # Unless this move is taken, those before it are still unseen.
        self._tried = accepted, after
        self._unopposed = 0 if after or not self.safe else self._unopposed + 1
        trusted = min(self._unopposed // ASKS_PER_TRUSTED_MOVE, MOST_TRUSTED)
        for name, size in before.items():
            self._drops[name] = max(size - after.get(name, 0), MEMORY * self._drops.get(name, 0))
        self.penalties.adapt(before)
        change = self._cost(after) - self._cost(before) if before or after else 0.0
        self.refusals = MEMORY * self.refusals + (1 - MEMORY) * (change > 0)
        if not self.safe:
            self.ways_out.watch(sum(before.values()), change == 0)
        self.walker.notes[RELIEF], self.walker.notes[TRUSTED] = self.relief(after), trusted
        if not self.tie_break:
            return change
        return math.copysign(DECISIVE, change) if change else self._judged_shape - self._shape

    def _caught_up(self, accepted: int) -> int:
        """Learn whether the last move was taken. Returns how many were taken without asking."""
        if self._tried and accepted > self._tried[0]:
            self._accepted = self._tried[0] + 1
            self._stand(self._tried[1])
        unseen, self._accepted, self._tried = accepted - self._accepted, accepted, None
        return unseen

    def _stand(self, broken: Broken) -> None:
        """The walk has moved to the design that was judged last."""
        self.broken, self._shape = broken, self._judged_shape
        if self._judged_gaps:
            return
        if not broken:
            self.safe = tuple(self._paths)
        elif not self.safe and (violation := sum(broken.values())) < self.nearest[0]:
            self.nearest = violation, tuple(self._paths)

    def _cost(self, broken: Broken) -> float:
        return self.penalties.cost(broken, FIRST_COST * self.heat)

    def _judged(self, gaps: int, route_ticks: float, trip_ticks: float) -> Broken:
        """The violations of the design in the table. Ticks that are not known are NaN."""
        problem, table = self.problem, self.walker.table
        self.asked += 1
        changed = table.changed
        for route in changed.nonzero()[0].tolist():
            slot = table.slot[route]
            self._paths[route] = path = tuple(table.stops[slot, : table.size[slot]].tolist())
            self._routes[route] = problem.route_along(path)
        changed.fill(False)
        self._judged_gaps = gaps
        if self.tie_break:
            slots = table.slot[: len(self._paths)]
            self._judged_shape = self.tie_break(
                1.0 * table.size[slots], table.length[slots] / self._hop
            )
        minutes = problem.space.minutes(trip_ticks, route_ticks)
        routes = LazyRoutes(self._routes.copy().copy)
        self._scoring.latest = routes, partial(self._known, self.asked, *minutes)
        design = self._assess(routes)
        self._scoring.latest = None
        if self._checks_objectives:
            for name, ours in zip((TRAVEL, ROUTE_TIME), minutes, strict=True):
                if name in problem.objectives and not math.isnan(ours):
                    self.other_objectives |= design.metrics[name] != ours
        broken = self._rules.violations(self._rules.measured(design))
        return {name: finite(size) for name, size in broken.items()}

    def _known(
        self, asked: int, travel_min: float, route_min: float, metrics: dict[str, Any]
    ) -> dict[str, Any]:
        """A design's metrics, with what the kernel knows in place of the model's work."""

        def timed(quick: Callable[[], float], model: Once[float]) -> float:
            self.reads_times |= asked == self.asked
            return model() if math.isnan(travel_min) or asked != self.asked else quick()

        metrics[TRAVEL] = Once(timed, lambda: travel_min, metrics[TRAVEL])
        metrics["d0"] = Once(timed, self._direct_share, metrics["d0"])
        return metrics if math.isnan(route_min) else {**metrics, ROUTE_TIME: route_min}

    def _direct_share(self) -> float:
        times, trips = self.walker.times, self.walker.streets.trips
        direct = times.tried_direct <= np.minimum(times.tried_via, FAR - 1)
        return 100 * float(np.vdot(trips, direct.astype(np.float32))) / self._trips()

    def _trips(self) -> float:
        space = self.problem.space
        return space.trip_ticks_per_min / space.ticks_per_min
