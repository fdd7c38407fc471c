"""The last step on an agency's stops: the best design gets its offsets, and must beat today's.

The search steers by a model in which buses come at random, so it cannot see what today's timed
transfers are worth. Only a ride on the timetables shows whether its best design is a gain.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.model import AgencyModel
from transitopt.problems.design import Design
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.service import alternatives
from transitopt.problems.service.offsets import Tuner
from transitopt.problems.service.today import among

if TYPE_CHECKING:
    from transitopt.problems.service.problem import Service

WORK_PER_EVALUATION = 2e6
MOST_WORK = 1e9
"""Connections to scan for the best design's offsets. Two cores scan the most in about ten seconds."""
RIVAL_SHARE = 0.2
"""The share of that work which goes to each of the other finalists."""
TIME_OBJECTIVES = ("average_travel_time", "clock_min", "gain_percent")


class Finalists:
    """Chooses solution 0 of one problem."""

    def __init__(self, problem: "Service") -> None:
        self._problem = problem

    @cached_property
    def gain_by_headways(self) -> float:
        """The gain of today's lines with all the buses that are allowed shared out anew."""
        clock = self._problem.outcomes.clock
        return clock.metrics(clock.compared(self._at_best_headways))["gain_percent"]

    def selected(self, front: list[Design], evaluations: int) -> list[Design]:
        """Return a front whose first design is the one that rides quickest.

        Where travel time by the built-in model comes first, the finalists are the search's best,
        today's lines at new headways, and today's timetable. None may leave more trips unserved
        than today, unless the user has allowed that.
        """
        problem = self._problem
        if not isinstance(problem.model, AgencyModel):
            return front
        work = min(MOST_WORK, WORK_PER_EVALUATION * evaluations)
        best = self._scored(self._tuned(front[0].routes, work), front[0])
        if not (best.feasible and self._key(best)[0] <= self._key(front[0])[0]):
            best = front[0]
        if not self._is_after_time:
            return [best.settled(), *front[1:]]
        chosen = max([best, *self._rivals(front, work)], key=self._merit)
        if chosen is best:
            return [best.settled(), *front[1:]]
        note = (
            "The design that the search ranked first is left out. Its timetable gains "
            f"{best.metrics['gain_percent']:.1f}%{'' if self._serves_enough(best) else ' and serves fewer trips than today'}, "
            "so this one is better to ride. A longer search may find one that is better still."
        )
        rest = [design for design in front[1:] if self._follows(design, chosen)]
        return [chosen.amended(notes=[note]).settled(), *rest]

    def _rivals(self, front: list[Design], work: float) -> Iterator[Design]:
        """The other finalists, as far as they are feasible."""
        problem = self._problem
        networks = [self._tuned(design.routes, RIVAL_SHARE * work) for design in front[1:2]]
        networks += [self._at_best_headways, RouteSet([*problem.space.kept, *problem.today.free])]
        evaluator = evaluator_of(problem)
        for routes in networks:
            design = evaluator.rules.applied(evaluator.assessed(self._completed(routes, front[0])))
            if design.feasible:
                yield design

    @property
    def _is_after_time(self) -> bool:
        problem = self._problem
        parts = problem.own_parts
        is_built_in = problem.has_usual_passengers and not (parts.demand or parts.scenarios)
        return (
            is_built_in and problem.objectives[0] in TIME_OBJECTIVES and bool(problem.today.lines)
        )

    def _merit(self, design: Design) -> tuple[bool, float]:
        return self._serves_enough(design), round(design.metrics["gain_percent"], 6)

    def _serves_enough(self, design: Design) -> bool:
        gain = design.details.get("gain")
        if not gain or self._problem.space.limits.unserved_trips > self._unserved_today + 1e-3:
            return True
        return gain["unserved_share_after"] <= gain["unserved_share_before"]

    @cached_property
    def _unserved_today(self) -> float:
        today = self._problem.model.appraise(self._problem.today.lines)
        return today.share(today.unserved) / 100 * today.total

    def _key(self, design: Design) -> tuple[float, ...]:
        return tuple(round(v, 9) for v in evaluator_of(self._problem).rank(design).objectives)

    def _follows(self, design: Design, first: Design) -> bool:
        """Whether a design is worse than the first in the first objective, and better in another."""
        ours, theirs = self._key(design), self._key(first)
        return ours[0] > theirs[0] and any(a < b for a, b in zip(ours, theirs, strict=True))

    @cached_property
    def _at_best_headways(self) -> RouteSet:
        space = self._problem.space
        routes = space.decode(alternatives.at_best_headways(space))
        if isinstance(space.model, AgencyModel):
            return self._tuned(routes, 0.5 * RIVAL_SHARE * MOST_WORK)
        return routes

    def _tuned(self, routes: RouteSet, work: float) -> RouteSet:
        may_shift = ~among(routes, self._problem.today.frozen)
        spare_buses = (
            self._problem.space.limits.whole_fleet - self._problem.model.usage(routes).fleet
        )
        return self._tuner.tuned(routes, may_shift.tolist(), work, spare_buses)

    @cached_property
    def _tuner(self) -> Tuner:
        model: Any = self._problem.model
        return Tuner(model)

    def _completed(self, routes: RouteSet, like: Design) -> RouteSet:
        return self._problem.own_parts.carry(like.routes, routes)

    def _scored(self, routes: RouteSet, like: Design) -> Design:
        evaluator = evaluator_of(self._problem)
        return evaluator.rules.applied(evaluator.assessed(routes))
