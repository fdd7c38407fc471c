"""The plan for objectives that a user wrote: search on their surrogates, and then on themselves.

1. A short survey scores some random moves, to which the surrogates are first fitted.
2. The plan for the built-in objectives runs at full speed on the surrogates. In each step the
   user's code judges some moves, which refines them.
3. A surrogate may have led the search astray. So with one objective, a short control cools for the
   built-in one, whose design may be the better one by the user's objective too.
4. The rest of the run anneals from the best designs, and the user's code judges every move that the
   surrogates let pass.

The less the surrogates explain, the sooner the second stage ends. If they are exact, it never does.
"""

import time
from functools import partial
from typing import cast

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.routing.surrogate import FIRST_CHANGES
from transitopt.operators.routing.surrogates import Surrogates
from transitopt.operators.variables import without_values
from transitopt.problems.routing.problem import ROUTE_TIME
from transitopt.solvers.routing.aim import Aim
from transitopt.solvers.routing.chain import Chain, Plan, Work
from transitopt.solvers.routing.fastest import Fastest, Method, SharedPopulation
from transitopt.solvers.routing.phases import (
    FAST,
    FRONT,
    LEANEST,
    Capped,
    Phase,
    Weighted,
    ladder,
)
from transitopt.solvers.routing.refereed import RefereedWalker
from transitopt.solvers.search import Search

SURVEY_SHARE = 0.1
"""The most of a run that the survey may take."""
LEARNING_SHARES = 0.02, 0.4
"""The least and the most of the second stage's time that the user's code gets."""
MOST_JUDGED = 0.7
"""The most of a run that is left after the second stage. Even a poor surrogate gives a start."""
CONTROL_SHARE = 0.15
"""The share of that rest which goes to the control."""
CONTROL = (Phase(1.0, (FAST,), 0.03, 0.0005),)
WITH_VARIABLES = 0.1
"""A surrogate knows nothing of variables, so with any it counts as missing at least this share."""
MOVES_PER_JUDGED = 6
"""For each route: under a budget of evaluations, so many compiled moves weigh as one judged."""
FEWEST_JUDGED = 10
"""Moves are judged in batches of at least so many, since each batch first scores its start."""
SURVEY_DOUBT, LEARNING_DOUBT = 1e6, 30
"""In temperatures: how bad the kernel may think a move that is judged in order to learn from it."""
UPHILL_PER_ASK, MOST_UPHILL = 1e-3, 0.04
"""The share of moves that go uphill when the last stage starts: so much for each design that it
can score for each call, and at most so much."""


class Fitted:
    """The stages, for one chain."""

    def __init__(
        self, search: Search, chain: Chain, method: Method, surrogates: Surrogates
    ) -> None:
        self.search = search
        self.chain = chain
        self.method = method
        self.surrogates = surrogates
        self.walker = cast(RefereedWalker, chain.walker)
        self.plan: Plan | None = None
        self.done = 0.0
        """The share of the present stage that is over."""
        self.progress = 0.0
        """The run's, at the last step."""
        self.owed = 0.0
        """The judged moves that the second stage has yet to make."""
        self.control_end: float | None = None
        """The run's progress at which the control ends, once that has begun."""
        self.seconds_per_ask = 1e-3
        self._aim_at(np.ones(len(surrogates.each)))
        chain.start(search.archive.genomes[0], search.rng, True, per_route_min=0.0)

    def work(self, moves: int, pace: float, progress: float) -> Work:
        """Return the chain's work for a step of so many moves, and of `pace` of the run."""
        if not self.plan:
            if not (self._is_surveyed or progress > SURVEY_SHARE):
                return self._survey
            self.chain.remark = " on a fitted surrogate"
            self.plan = self._plan_on_surrogates()
            self.progress = progress
        end = self._end_of_stage
        speed = (1 - self.done) / max(end - self.progress, 1e-9)
        self.done = min(self.done + (progress - self.progress) * speed, 1.0)
        self.progress = progress
        if self.walker.is_judged:
            return self.plan.work(moves, pace * speed, self.done)
        if self.done < 1 or end == 1:
            work = self.plan.work(moves, min(pace * speed, 1.0), self.done)
            return work if self.control_end else partial(self._learning_beside, work, moves)
        self.done = 0.0
        if len(self.surrogates.each) == 1 and not self.control_end:
            self.chain.remark = " on the built-in objective"
            self.plan = Weighted(self.search, self.chain, CONTROL, self._unfitted_surrogates())
            self.control_end = progress + CONTROL_SHARE * (1 - progress)
            return self.plan.work(moves, pace, self.done)
        self.chain.remark = " by delayed acceptance"
        self.plan = self._judged_plan()
        self.walker.is_judged = True
        return self.plan.work(FEWEST_JUDGED, pace, self.done)

    @property
    def _end_of_stage(self) -> float:
        """The run's progress at which the present stage is to end."""
        if self.walker.is_judged:
            return 1.0
        return self.control_end or 1 - min(2 * self._need, MOST_JUDGED)

    def _unfitted_surrogates(self) -> Surrogates:
        """Before its first fit, a surrogate is the built-in objective."""
        return cast(Surrogates, self.search.evaluator.surrogate())

    @property
    def _need(self) -> float:
        """How much the search needs the user's code, from 0 to 1."""
        least = WITH_VARIABLES if self.search.problem.own_parts.variables else 0.0
        return max(self.surrogates.unexplained, least) ** 0.75

    @property
    def _is_surveyed(self) -> bool:
        """An objective that is infinite on most designs may give too few changes for a fit."""
        is_fitted = all(surrogate.is_fitted for surrogate in self.surrogates.each)
        return is_fitted or self.walker.referee.judge.asked > 2 * FIRST_CHANGES

    def _survey(self) -> None:
        if self.chain.connected:
            self._judge(FEWEST_JUDGED, SURVEY_DOUBT)
        else:
            self.chain.run(1000, uphill=0.0, agility=0.0)

    def _learning_beside(self, work: Work, moves: int) -> None:
        """Do a step's work on the surrogates, after the judged moves that are owed."""
        if self.owed >= FEWEST_JUDGED:
            if self.chain.connected and self.chain.aim.per_trip_tick:
                self._judge(int(self.owed), LEARNING_DOUBT)
            self.owed %= 1
        started = time.monotonic()
        work()
        if self.search.budget.evaluations:
            as_many_asks = moves / (MOVES_PER_JUDGED * self.chain.space.routes)
        else:
            as_many_asks = (time.monotonic() - started) / self.seconds_per_ask
        share = float(np.clip(3 * self._need, *LEARNING_SHARES))
        self.owed += as_many_asks * share / (1 - share)

    def _judge(self, asks: int, doubt: float) -> None:
        """Walk on until the user's code has scored so many designs."""
        chain = self.chain
        referee = self.walker.referee
        started = time.monotonic()
        asked = referee.judge.asked
        may_ask = referee.may_ask
        heat = chain.temperature
        leg = chain.aim._replace(
            moves=200 * asks, temperature=heat, margin=chain.margin * heat, doubt=doubt * heat
        )
        referee.may_ask = min(may_ask, asked + asks + 1)
        self.walker.is_judged = True
        self.walker.walk(leg)
        self.walker.is_judged = False
        referee.may_ask = may_ask
        self.surrogates.fit_if_due()
        seconds = (time.monotonic() - started) / max(referee.judge.asked - asked, 1)
        self.seconds_per_ask += 0.5 * (seconds - self.seconds_per_ask)

    def _plan_on_surrogates(self) -> Plan:
        surrogates = self.surrogates
        if self._is_capped:
            return self._capped(FRONT if surrogates.of_travel else LEANEST)
        if len(surrogates.each) > 1:
            return Weighted(self.search, self.chain, FRONT, surrogates)
        self._aim_at(np.ones(1))
        is_plain = not (self.walker.referee.has_rules or self.search.problem.own_parts.variables)
        may_breed = self.method.name == "memetic" or (is_plain and not surrogates.unexplained)
        population = SharedPopulation(self.method, 1) if may_breed else None
        return Fastest(self.search, self.chain, self.method, population)

    def _judged_plan(self) -> Plan:
        """It reheats the designs only as far as it has the time to cool them again."""
        search = self.search
        space = self.chain.space
        asks = float(search.evaluations_left)
        if not search.budget.evaluations:
            asks = search.seconds_left / self.seconds_per_ask
        aims = (FAST,) if len(self.surrogates.each) == 1 else (*ladder(20), 1.0)
        asks_per_call = asks / len(aims) / (space.routes * space.streets.max_stops)
        uphill = float(np.clip(UPHILL_PER_ASK * asks_per_call, 1e-6, MOST_UPHILL))
        phases = (Phase(1.0, aims, uphill, uphill / 20),)
        if self._is_capped and self.surrogates.of_travel:
            plan: Capped | Weighted = self._capped(phases)
        else:
            plan = Weighted(search, self.chain, phases, self.surrogates)
        plan.warmth = uphill / MOST_UPHILL
        return plan

    @property
    def _is_capped(self) -> bool:
        """Whether one objective is the route time, and there is at most one other."""
        problem = self.search.problem
        of_route_time = [problem.objectives[k] for k in self.surrogates.of_route_time]
        # A variable may have a part in an objective that the routes' moves do not show.
        is_whole = of_route_time == [ROUTE_TIME] or not problem.own_parts.variables
        return is_whole and len(of_route_time) == 1 and len(self.surrogates.of_travel) <= 1

    def _capped(self, phases: tuple[Phase, ...]) -> Capped:
        surrogates = self.surrogates
        (lean,) = surrogates.of_route_time
        shares = np.zeros(len(surrogates.each))
        shares[surrogates.of_travel or lean] = 1
        prices = self._aim_at(shares)
        archive = self.search.archive
        space = self.chain.space
        space.walker.load(without_values(archive.genomes[0]))
        route_min = space.walker.totals().route_ticks / space.ticks_per_min
        slope = surrogates.each[lean].weights.per_route_tick * space.ticks_per_min
        at_zero = archive.points[0, lean] - slope * route_min
        in_minutes = partial(_in_minutes, prices, lean, at_zero, slope)
        return Capped(self.search, self.chain, phases, in_minutes)

    def _aim_at(self, shares: Floats) -> Floats:
        prices = self.surrogates.prices(shares)
        self.walker.aim_at(Aim(self.surrogates, prices))
        return prices


def _in_minutes(
    prices: Floats, lean: int, at_zero: float, slope: float, points: Floats
) -> tuple[Floats, Floats]:
    """Some points' priced sums, and the route times that their objective `lean` stands for."""
    return points @ prices, np.maximum((points[:, lean] - at_zero) / slope, 0)
