"""What a search of `service` adds to a design: names for new lines, advice, and its review."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from transitopt.models.errors import counted
from transitopt.models.routes import RouteSet
from transitopt.operators.service.surrogates import KnownSurrogate, Surrogates
from transitopt.problems.design import Design, LazyNotes
from transitopt.problems.evaluator import Evaluator
from transitopt.problems.fixed import closed_numbers
from transitopt.problems.service import alternatives, names
from transitopt.problems.service.day import budgets
from transitopt.problems.service.judging import SEARCHED
from transitopt.problems.travel import RIDERS

RESOURCES = frozenset(
    [
        "fleet",
        "whole_buses",
        "vehicle_hours",
        "vehicle_km",
        "operating_cost",
        *budgets.METRICS,
        "lines",
        "changed_lines",
    ]
)
"""The metrics that say what a network takes, and nothing of its passengers."""
TRAVEL = "average_travel_time"
MOST_BURSTS = 40
MOST_BURSTS_ON_REAL_STOPS = 2


class ServiceEvaluator(Evaluator):
    first_objective_share = 0.75
    front_limit = 12

    def surrogate(self) -> Surrogates | KnownSurrogate | None:
        problem = self.problem
        aimed = [k for k, name in enumerate(problem.objectives) if name not in RESOURCES]
        is_travel = all(problem.objectives[k] == TRAVEL for k in aimed)
        if not aimed or (is_travel and self.assumptions.built_in_figures):
            return None
        if self._is_after_riders([problem.objectives[k] for k in aimed]):
            return KnownSurrogate(problem.outcomes.judge.market_for_riders())
        demands = [there.model.market.demand for there in self.scenario_problems.values()]
        outcomes = problem.outcomes
        return Surrogates(problem.space, aimed, demands, outcomes.attributes, outcomes.jobs)

    def explained(self, design: Design, genome: Any) -> Design:
        starts = self.problem.starts
        details = {"exact_step": lambda: starts.exact_step.summary} if starts.backend else None
        notes = LazyNotes(self._advice, design.violations) + design.notes
        return replace(design.amended(details=details), notes=notes)

    def finish(self, genome: Any) -> Design:
        """Return the design with its new lines named, and after those that run today."""
        return self.score_found(self.named(self.routes_of(genome)), genome)

    def named(self, routes: RouteSet) -> RouteSet:
        """Return routes with a name for each new line, and their variables."""
        named_fixed = (route for route in self.parts.fixed if route.name)
        known = RouteSet([*self.problem.today.lines, *named_fixed])
        takes_numbers = self.problem.is_on_agency_stops
        retired = closed_numbers(self.parts.constraints)
        return self.parts.carry(routes, names.named(routes, known, takes_numbers, retired))

    def selected(
        self, designs: list[Design], evaluations: int, starts: Sequence[RouteSet]
    ) -> list[Design]:
        return self.problem.finalists.selected(self.front_of(designs), evaluations, starts)

    def reviewed(self, best: Design, evaluations: int) -> Design:
        """Add the price of protecting today's coverage, from a search a tenth as long or less."""
        problem = self.problem
        most = MOST_BURSTS_ON_REAL_STOPS if problem.is_on_agency_stops else MOST_BURSTS
        bursts = min(most, evaluations // 40)
        is_protected = problem.space.limits.protected and problem.starts.may_redraw
        if not (is_protected and best.feasible and bursts):
            return best
        pair = alternatives.with_and_without_protection(
            problem.space, problem.encode(best.routes), bursts, problem.starts.own_excess
        )
        designs = (self.parts.carry(best.routes, problem.decode(lines)) for lines in pair)
        kept, lifted = (self.assessed(routes).metrics for routes in designs)
        price = max(0.0, lifted["gain_percent"] - kept["gain_percent"])
        note = (
            f"Today's coverage is protected. A short search without that gains {price:.1f} points "
            f"more, and ends service at {counted(int(lifted['stops_lost']), 'stop')}; a whole one "
            "(protect_coverage=false) may gain more still."
        )
        return best.amended(notes=[note], details={"coverage_price": price}).settled()

    def _is_after_riders(self, aims: Sequence[str]) -> bool:
        """Whether some objectives are the built-in forecast, with at most the travel time."""
        is_built_in = self.assumptions.built_in_figures and RIDERS not in self.parts.metrics
        return is_built_in and {*aims} <= {RIDERS, TRAVEL} and bool(self.problem.today.lines)

    def _advice(self, violations: Mapping[str, float]) -> Iterator[str]:
        starts = self.problem.starts
        if RIDERS in self.problem.objectives and not self.parts.demand:
            yield SEARCHED
        if violations and (shortfall := starts.shortfall()):
            yield shortfall
        if starts.backend:
            yield str(starts.exact_step)
