"""Surrogate-assisted search: the plan for objectives that a user wrote.

A surrogate is a weighted sum of the times between stops, plus a price on route time, fitted to the
values that the user's code has given. Weights may be negative, so an objective that opposes travel
time is steered its own way.

1. A short survey scores some random moves, to which the surrogates are first fitted.
2. The plan for the built-in objectives runs at full speed on the surrogates. In each step the
   user's code scores some moves, which refines them.
3. A surrogate may have led the search astray. So with one objective, a short control cools for the
   built-in one, whose design may be the better one by the user's objective too.
4. The rest of the run anneals from the best designs, and the user's code scores every move that the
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
from transitopt.solvers.routing.callback_walker import CallbackWalker
from transitopt.solvers.routing.chain import Chain, ChainPlan, Work
from transitopt.solvers.routing.phases import (
    FRONT_PHASES,
    LEAST_TRAVEL_TIME,
    ROUTE_TIME_PHASES,
    EpsilonConstraint,
    Phase,
    WeightedSums,
    front_targets,
)
from transitopt.solvers.routing.scalarisation import Scalarisation
from transitopt.solvers.routing.single_objective import Method, SharedPopulation, SingleObjective
from transitopt.solvers.search import Search

SURVEY_SHARE = 0.1
"""The most of a run that the survey may take."""
LEARNING_SHARES = 0.02, 0.4
"""The least and the most of the second stage's time that the user's code gets."""
MOST_DELAYED_ACCEPTANCE = 0.7
"""The most of a run that is left after the second stage. Even a poor surrogate gives a start."""
CONTROL_SHARE = 0.15
"""The share of that rest which goes to the control."""
CONTROL = (Phase(1.0, (LEAST_TRAVEL_TIME,), 0.03, 0.0005),)
WITH_VARIABLES = 0.1
"""A surrogate knows nothing of variables, so with any it counts as missing at least this share."""
MOVES_PER_SCORED = 6
"""For each route: under a budget of evaluations, so many compiled moves weigh as one scored."""
FEWEST_SCORED = 10
"""Moves are scored in batches of at least so many, since each batch first scores its start."""
SURVEY_ERROR, LEARNING_ERROR = 1e6, 30
"""In temperatures: how bad the kernel may think a move that is scored in order to learn from it."""
UPHILL_PER_EVALUATION, MOST_UPHILL = 1e-3, 0.04
"""The share of moves that go uphill when the last stage starts: so much for each design that it
can score for each call, and at most so much."""


class SurrogateAssisted:
    """The stages, for one chain."""

    def __init__(
        self, search: Search, chain: Chain, method: Method, surrogates: Surrogates
    ) -> None:
        self.search = search
        self.chain = chain
        self.method = method
        self.surrogates = surrogates
        self.walker = cast(CallbackWalker, chain.walker)
        self.plan: ChainPlan | None = None
        self.done = 0.0
        """The share of the present stage that is over."""
        self.progress = 0.0
        """The run's, at the last step."""
        self.owed = 0.0
        """The scored moves that the second stage has yet to make."""
        self.control_end: float | None = None
        """The run's progress at which the control ends, once that has begun."""
        self.seconds_per_evaluation = 1e-3
        self._minimise(np.ones(len(surrogates.each)))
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
        if self.walker.checks_objectives:
            return self.plan.work(moves, pace * speed, self.done)
        if self.done < 1 or end == 1:
            work = self.plan.work(moves, min(pace * speed, 1.0), self.done)
            return work if self.control_end else partial(self._learning_beside, work, moves)
        self.done = 0.0
        if len(self.surrogates.each) == 1 and not self.control_end:
            self.chain.remark = " on the built-in objective"
            self.plan = WeightedSums(self.search, self.chain, CONTROL, self._unfitted_surrogates())
            self.control_end = progress + CONTROL_SHARE * (1 - progress)
            return self.plan.work(moves, pace, self.done)
        self.chain.remark = " by delayed acceptance"
        self.plan = self._delayed_acceptance_plan()
        self.walker.checks_objectives = True
        return self.plan.work(FEWEST_SCORED, pace, self.done)

    @property
    def _end_of_stage(self) -> float:
        """The run's progress at which the present stage is to end."""
        if self.walker.checks_objectives:
            return 1.0
        return self.control_end or 1 - min(2 * self._need, MOST_DELAYED_ACCEPTANCE)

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
        return is_fitted or self.walker.callback.scorer.evaluations > 2 * FIRST_CHANGES

    def _survey(self) -> None:
        if self.chain.connected:
            self._score_moves(FEWEST_SCORED, SURVEY_ERROR)
        else:
            self.chain.run(1000, uphill=0.0, correction=0.0)

    def _learning_beside(self, work: Work, moves: int) -> None:
        """Do a step's work on the surrogates, after the scored moves that are owed."""
        if self.owed >= FEWEST_SCORED:
            if self.chain.connected and self.chain.costs.per_trip_tick:
                self._score_moves(int(self.owed), LEARNING_ERROR)
            self.owed %= 1
        started = time.monotonic()
        work()
        if self.search.budget.evaluations:
            as_many_evaluations = moves / (MOVES_PER_SCORED * self.chain.space.routes)
        else:
            as_many_evaluations = (time.monotonic() - started) / self.seconds_per_evaluation
        share = float(np.clip(3 * self._need, *LEARNING_SHARES))
        self.owed += as_many_evaluations * share / (1 - share)

    def _score_moves(self, count: int, surrogate_error: float) -> None:
        """Walk on until the user's code has scored so many designs."""
        chain = self.chain
        callback = self.walker.callback
        started = time.monotonic()
        before = callback.scorer.evaluations
        most_evaluations = callback.most_evaluations
        temperature = chain.temperature
        batch = chain.costs._replace(
            moves=200 * count,
            temperature=temperature,
            margin=chain.margin * temperature,
            surrogate_error=surrogate_error * temperature,
        )
        callback.most_evaluations = min(most_evaluations, before + count + 1)
        self.walker.checks_objectives = True
        self.walker.walk(batch)
        self.walker.checks_objectives = False
        callback.most_evaluations = most_evaluations
        self.surrogates.fit_if_due()
        seconds = (time.monotonic() - started) / max(callback.scorer.evaluations - before, 1)
        self.seconds_per_evaluation += 0.5 * (seconds - self.seconds_per_evaluation)

    def _plan_on_surrogates(self) -> ChainPlan:
        surrogates = self.surrogates
        if self._is_capped:
            return self._capped(FRONT_PHASES if surrogates.of_travel else ROUTE_TIME_PHASES)
        if len(surrogates.each) > 1:
            return WeightedSums(self.search, self.chain, FRONT_PHASES, surrogates)
        self._minimise(np.ones(1))
        is_plain = not (self.walker.callback.has_rules or self.search.problem.own_parts.variables)
        may_use_memetic = self.method.name == "memetic" or (is_plain and not surrogates.unexplained)
        population = SharedPopulation(self.method, 1) if may_use_memetic else None
        return SingleObjective(self.search, self.chain, self.method, population)

    def _delayed_acceptance_plan(self) -> ChainPlan:
        """It reheats the designs only as far as it has the time to cool them again."""
        search = self.search
        space = self.chain.space
        evaluations = float(search.evaluations_left)
        if not search.budget.evaluations:
            evaluations = search.seconds_left / self.seconds_per_evaluation
        targets = (
            (LEAST_TRAVEL_TIME,) if len(self.surrogates.each) == 1 else (*front_targets(20), 1.0)
        )
        evaluations_per_call = evaluations / len(targets) / (space.routes * space.streets.max_stops)
        uphill = float(np.clip(UPHILL_PER_EVALUATION * evaluations_per_call, 1e-6, MOST_UPHILL))
        phases = (Phase(1.0, targets, uphill, uphill / 20),)
        if self._is_capped and self.surrogates.of_travel:
            plan: EpsilonConstraint | WeightedSums = self._capped(phases)
        else:
            plan = WeightedSums(search, self.chain, phases, self.surrogates)
        plan.temperature_factor = uphill / MOST_UPHILL
        return plan

    @property
    def _is_capped(self) -> bool:
        """Whether one objective is the route time, and there is at most one other."""
        problem = self.search.problem
        of_route_time = [problem.objectives[k] for k in self.surrogates.of_route_time]
        # A variable may have a part in an objective that the routes' moves do not show.
        is_whole = of_route_time == [ROUTE_TIME] or not problem.own_parts.variables
        return is_whole and len(of_route_time) == 1 and len(self.surrogates.of_travel) <= 1

    def _capped(self, phases: tuple[Phase, ...]) -> EpsilonConstraint:
        surrogates = self.surrogates
        (route_objective,) = surrogates.of_route_time
        shares = np.zeros(len(surrogates.each))
        shares[surrogates.of_travel or route_objective] = 1
        prices = self._minimise(shares)
        archive = self.search.archive
        space = self.chain.space
        space.walker.load(without_values(archive.genomes[0]))
        route_min = space.walker.totals().route_ticks / space.ticks_per_min
        slope = surrogates.each[route_objective].weights.per_route_tick * space.ticks_per_min
        at_zero = archive.points[0, route_objective] - slope * route_min
        in_minutes = partial(_in_minutes, prices, route_objective, at_zero, slope)
        return EpsilonConstraint(self.search, self.chain, phases, in_minutes)

    def _minimise(self, shares: Floats) -> Floats:
        prices = self.surrogates.prices(shares)
        self.walker.minimise(Scalarisation(self.surrogates, prices))
        return prices


def _in_minutes(
    prices: Floats, route_objective: int, at_zero: float, slope: float, points: Floats
) -> tuple[Floats, Floats]:
    """Return some points' priced sums, and the route times that their `route_objective` implies."""
    return points @ prices, np.maximum((points[:, route_objective] - at_zero) / slope, 0)
