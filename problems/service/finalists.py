"""The last step on an agency's stops: the best design gets its offsets, and must beat today's.

The search steers by a model in which buses come at random, so it cannot see what today's timed
transfers are worth. Only a ride on the timetables shows whether its best design is a gain.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from transitopt.models.errors import InputError
from transitopt.models.routes import RouteSet
from transitopt.problems.design import Design
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.service import alternatives
from transitopt.problems.service.offsets import Tuner
from transitopt.problems.service.today import among

if TYPE_CHECKING:
    from transitopt.problems.service.problem import Service

TRIES_PER_EVALUATION = 3
"""The offsets to try for the best design. That takes about a fifth as long as the search did."""
TRIES_FOR_HEADWAYS_ALONE = 40
TIME_OBJECTIVES = ("average_travel_time", "clock_min", "gain_percent")


class Finalists:
    """Chooses solution 0 of one problem."""

    def __init__(self, problem: "Service") -> None:
        self._problem = problem

    @cached_property
    def gain_by_headways(self) -> float:
        """The gain of today's lines with all the buses that are allowed shared out anew."""
        problem = self._problem
        clock = problem.outcomes.clock
        gain = clock.metrics(clock.compared(self._at_best_headways))["gain_percent"]
        may_stay = problem.is_on_agency_stops and problem.space.fits(problem.space.today)
        return max(gain, 0.0) if may_stay else gain

    def selected(
        self, front: list[Design], evaluations: int, starts: Sequence[RouteSet]
    ) -> list[Design]:
        """Return a front whose first design has its offsets, and is the best to ride.

        Where the first objective is travel time by the built-in model, the search's best design
        competes with today's timetable, today's lines at new headways, and the user's first start.
        One that leaves more trips unserved than today loses, unless the user has allowed that.
        """
        if not self._problem.is_on_agency_stops:
            return front
        best = self._with_offsets(front[0], TRIES_PER_EVALUATION * evaluations)
        chosen = best
        if self._is_after_time:
            chosen = max([best, *self._rivals(best, starts[:1])], key=self._merit)
        is_as_ranked = self._values(chosen) == self._values(front[0])
        rest = [design for design in front[1:] if is_as_ranked or self._follows(design, chosen)]
        if chosen is not best and chosen.routes.key != best.routes.key:
            note = (
                "This design takes the place of the one that the search ranked first. That one "
                f"is left out, and gains {best.metrics['gain_percent']:z.1f}%{self._fault(best)}. "
                "A longer search may find a better one."
            )
            chosen = chosen.amended(notes=[note])
        return [chosen.settled(), *rest]

    def _with_offsets(self, design: Design, tries: int) -> Design:
        """The design with tuned offsets, unless they spoil what a user has added."""
        problem = self._problem
        evaluator = evaluator_of(problem)
        if "finish" in evaluator.assumptions.changes:  # A user's last step is the last.
            return design
        may_add_buses = problem.objectives[0] in TIME_OBJECTIVES
        routes = self._tuned(design.routes, tries, may_add_buses)
        tuned = self._scored(routes, design)
        is_as_good = tuned.feasible and self._values(tuned)[0] <= self._values(design)[0]
        return tuned if is_as_good else design

    def _rivals(self, best: Design, starts: Sequence[RouteSet]) -> list[Design]:
        problem = self._problem
        networks = [problem.today.with_kept, self._at_best_headways, *self._drivable(starts)]
        designs = (self._scored(routes, best) for routes in networks)
        return [design for design in designs if design.feasible]

    def _drivable(self, starts: Sequence[RouteSet]) -> Iterator[RouteSet]:
        """The starts that are designs of this problem as they stand."""
        problem = self._problem
        for routes in starts:
            with suppress(InputError):  # It may be another city's.
                is_whole = all(route.headway_min for route in routes)
                if is_whole and not any(problem.model.remarks(routes)):
                    evaluator: Any = evaluator_of(problem)
                    yield evaluator.named(routes)

    @property
    def _is_after_time(self) -> bool:
        problem = self._problem
        parts = problem.own_parts
        is_built_in = problem.has_usual_passengers and not (parts.demand or parts.scenarios)
        is_built_in &= "finish" not in evaluator_of(problem).assumptions.changes
        return (
            is_built_in and problem.objectives[0] in TIME_OBJECTIVES and bool(problem.today.lines)
        )

    def _merit(self, design: Design) -> tuple[float, ...]:
        return self._serves_enough(design), round(design.metrics["gain_percent"], 6)

    def _fault(self, design: Design) -> str:
        """Why a design would lose whatever its gain, as the end of a sentence, or ""."""
        return "" if self._serves_enough(design) else ", but serves fewer trips than today's"

    def _serves_enough(self, design: Design) -> bool:
        if "gain" not in design.details or self._may_serve_fewer:
            return True
        gain = design.details["gain"]
        return gain["unserved_share_after"] <= gain["unserved_share_before"]

    @cached_property
    def _may_serve_fewer(self) -> bool:
        problem = self._problem
        today = problem.model.appraise(problem.today.lines)
        allowed: Any = problem.parameters.max_unserved
        return allowed > today.share(today.unserved) + 1e-4

    def _values(self, design: Design) -> list[float]:
        """A design's objectives, each as a value to minimise."""
        return [round(value, 9) for value in evaluator_of(self._problem).rank(design).objectives]

    def _follows(self, design: Design, first: Design) -> bool:
        """Whether a design is worse than another in the first objective, but not in all."""
        ours = self._values(design)
        theirs = self._values(first)
        return ours[0] > theirs[0] and any(a < b for a, b in zip(ours, theirs, strict=True))

    @cached_property
    def _at_best_headways(self) -> RouteSet:
        space = self._problem.space
        routes = space.decode(alternatives.at_best_headways(space))
        if self._problem.is_on_agency_stops:
            return self._tuned(routes, TRIES_FOR_HEADWAYS_ALONE, may_add_buses=True)
        return routes

    def _tuned(self, routes: RouteSet, tries: int, may_add_buses: bool) -> RouteSet:
        problem = self._problem
        may_shift = ~among(routes, problem.today.frozen)
        spare_buses = problem.space.limits.whole_fleet - problem.model.usage(routes).fleet
        tuned = self._tuner.tuned(
            routes, may_shift.tolist(), tries, spare_buses if may_add_buses else 0
        )
        return RouteSet((replace(route, vehicles=None) for route in tuned), routes.variables)

    @cached_property
    def _tuner(self) -> Tuner:
        model: Any = self._problem.model
        return Tuner(model)

    def _scored(self, routes: RouteSet, like: Design) -> Design:
        """The design of some routes, with the variables and the exact step of another."""
        problem = self._problem
        evaluator = evaluator_of(problem)
        design = evaluator.assessed(problem.own_parts.carry(like.routes, routes), fully=True)
        return evaluator.rules.applied(evaluator.explained(design, None))
