"""A problem as solvers see it: genomes in, and scores or designs out.

Every genome and every given network takes one path::

    decode --> fixed routes and variables --> assess, in each scenario --> the user's rules
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from transitopt.compat.problems import counted_once
from transitopt.models.errors import InputError, listed, unknown
from transitopt.models.fronts import non_dominated
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import LazyJourneys
from transitopt.models.routes import LazyRoutes, RouteSet
from transitopt.models.variables import with_values
from transitopt.operators import Operators, Surrogate, name_of
from transitopt.operators.variables import GenomeWithValues, ValueEncoding, without_values
from transitopt.problems import fixed
from transitopt.problems.assumptions import Assumptions, built_in
from transitopt.problems.design import Design, Lazy, Named
from transitopt.problems.parts import Parts
from transitopt.problems.rules import OwnRules
from transitopt.problems.score import WORST, Score
from transitopt.problems.travel import RIDERS

if TYPE_CHECKING:
    from transitopt.problems.problem import Problem


def evaluator_of(problem: "Problem[Any, Any]") -> "Evaluator":
    """Return the object that scores a problem's genomes."""
    return problem._evaluator


class Evaluator:
    """Scores one problem's genomes. A built-in problem's subclass adds its shortcuts."""

    first_objective_share: ClassVar[float] = 0.0
    """The share of an annealing run that goes to the first objective alone, before the front."""
    front_limit: ClassVar[int | None] = None
    """The most designs to report, for a problem whose last step is slow."""
    paper_keys: ClassVar[tuple[str, ...]] = ()
    """The parameters that only the problem's published algorithm reads."""
    compiled_parts: ClassVar[tuple[type, ...]] = ()
    """The classes of passenger and demand model that the problem's kernels know."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.parts: Parts = problem.own_parts
        self.signs = tuple(-1 if name in problem.maximised else 1 for name in problem.objectives)
        """For each objective, the factor that makes it a value to minimise."""
        constraints = [*self.parts.constraints.items(), *self.parts.limits.items()]
        combine = self._combined_value if self.parts.scenarios else None
        self.rules = OwnRules(self.parts.metrics, constraints, combine)
        self.encoding = ValueEncoding(self.parts.variables, len(problem.city.stops), self._decoded)
        self.assumptions = Assumptions.of(problem, self.compiled_parts)
        self._being_finished = RouteSet()
        """In a user's last step, the routes whose values are lent to those that it scores."""

    # Genomes.

    def routes_of(self, genome: Any) -> RouteSet:
        """Return a genome's routes, with the fixed ones and the values of the variables."""
        if self.parts.variables:
            return self.encoding.decode(genome)
        return self._decoded(without_values(genome))

    def genome_of(self, routes: RouteSet) -> Any:
        """Return the genome that is nearest to some routes and their values, not yet repaired."""
        genome = self.problem.encode(RouteSet(fixed.without(self.parts.fixed, routes), {}))
        if not self.parts.variables:
            return genome
        return self.encoding.encode(genome, self.given_routes(routes, {}))

    def starting_genomes(self) -> list[Any]:
        """Return the genomes that every search starts from, with each variable's first choice."""
        genomes = list(self.problem.starting_genomes())
        if not self.parts.variables:
            return genomes
        return [self.encoding.aligned(self.encoding.completed(genome)) for genome in genomes]

    def with_values(self, operators: Operators[Any]) -> Operators[Any]:
        """Return operators on routes alone as operators on this problem's genomes."""
        return self.encoding.operators(operators) if self.parts.variables else operators

    def key(self, genome: Any) -> Hashable:
        """Return a value that is equal for genomes of one design."""
        if isinstance(genome, GenomeWithValues):
            return self.problem.key(genome.routes), genome.values_key
        return self.problem.key(genome)

    def decoded_key(self, genome: Any) -> Hashable:
        """Return such a value, where only decoding shows that genomes are one design; or None."""
        return None

    # The search.

    def evaluate(self, genome: Any) -> Score:
        """Return the score by which a search steers."""
        return self.steering(self.design_of(genome))

    def evaluate_within(self, genome: Any, tolerated: Mapping[str, float]) -> Score:
        """Return that score, or the worst once a rule is broken by more than is `tolerated`."""
        if not tolerated:
            return self.evaluate(genome)
        design = self.rules.measured(self.explained(self.assessed(self.routes_of(genome)), genome))
        broken, is_whole = self.rules.screened(design, tolerated)
        if is_whole:
            return self.steering(replace(design, violations=broken))
        score = Score.of([WORST] * len(self.signs), broken)
        score.partial = True
        return score

    @property
    def default_seconds(self) -> float:
        """The length of a search that is given no budget."""
        return self.problem.default_seconds

    def design_of(self, genome: Any) -> Design:
        """Return a genome's design, of which only what is read will be computed."""
        return self.rules.applied(self.explained(self.assessed(self.routes_of(genome)), genome))

    def assessed(self, routes: RouteSet, fully: bool = False) -> Design:
        """Return what the model says of some routes, in all scenarios and before a user's rules."""
        if scenarios := self.parts.scenarios:
            plain = RouteSet(routes)
            each = {name: e.assessed(plain, fully) for name, e in self._in_scenarios().items()}
            return scenarios.combined(plain, each, self.problem.maximised)
        problem = self.problem
        design = counted_once(problem, "assess_fully", routes) if fully else problem.assess(routes)
        if not isinstance(design, Design):
            kind = type(problem).__name__
            raise InputError(f"{kind}.assess must return a Design, not {design!r:.60}")
        if self.parts.demand:
            design = design.amended(Lazy(_riders_if_lacking, design))
        if self.parts.passengers:
            self._require_metrics(design)
        if self.parts.variables:
            completed = LazyRoutes(partial(self.parts.carry, routes, design.routes))
            design = replace(design, routes=completed)
        if self.parts.fixed:
            design = design.amended(violations=Lazy(self._beside_fixed, design))
        return design

    def explained(self, design: Design, genome: Any) -> Design:
        """Return a design with the notes and details that only its genome can tell."""
        return design

    def rank(self, design: Design) -> Score:
        """Return a design's objectives, negated where they are maximised, and its violations."""
        objectives = self.problem.objectives
        for name in objectives:
            if name not in design.metrics:
                kind = type(self.problem).__name__
                raise InputError(f'{kind}.assess gives no "{name}" to optimise')
        signed = zip(self.signs, objectives, strict=True)
        values = [sign * float(design.metrics[name]) for sign, name in signed]
        return Score.of(values, design.violations)

    def steering(self, design: Design) -> Score:
        """Return `rank`, or something finer where that gives a search no slope."""
        return self.rank(design)

    def surrogate(self) -> Surrogate | None:
        """Return a new model of the objectives for one run's moves, unless they know them."""
        return None

    # The report.

    def score_given(self, routes: Iterable[Any] | Design, variables: Mapping[str, Any]) -> Design:
        """Return the design of a user's routes, with a note on the variables that had no value."""
        routes = routes.routes if isinstance(routes, Design) else routes
        given = self.parts.carry(self._being_finished, routes)
        design = self.rules.applied(self.assessed(self.given_routes(given, variables), fully=True))
        lacking = [
            f"{variable.name}={variable.choices[0]!r}"
            for variable in self.parts.variables
            if variable.name not in {*given.variables, *variables}
        ]
        note = f"These variables were given no value, and have their first: {listed(lacking)}."
        return design.amended(notes=[note] if lacking else []).settled()

    def given_routes(self, routes: RouteSet, variables: Mapping[str, Any]) -> RouteSet:
        """Return a user's routes with a checked value of each variable."""
        declared = [variable.name for variable in self.parts.variables]
        for name in variables:
            if not declared:
                raise InputError(f'there is no variable "{name}"; declare it with with_variable')
            if name not in declared:
                raise unknown("variable", name, declared)
        if variables:
            routes = routes.with_variables({**routes.variables, **variables})
        return with_values(self.parts.variables, routes, self.problem.city.stops)

    def score_found(self, routes: RouteSet, genome: Any) -> Design:
        """Return the design of routes that come from a genome, with all its figures."""
        design = self.explained(self.assessed(routes, fully=True), genome)
        return self.rules.applied(design).settled()

    def finish(self, genome: Any) -> Design:
        """Return the design of a genome after the problem's built-in last step."""
        return self.score_found(self.routes_of(genome), genome)

    def reported(self, genome: Any) -> Design:
        """Return the design after the last step, which cannot pass it off as feasible."""
        has_own_step = "finish" in self.assumptions.changes
        problem = self.problem
        if has_own_step and self.parts.variables:
            problem = problem._changed()
            evaluator_of(problem)._being_finished = self.routes_of(genome)
        design = counted_once(problem, "finish", genome)
        if has_own_step:
            design = self._scored_again(design, genome)
        elif not design.feasible:
            # A rule may depend on what the last step changes, such as the order of the routes.
            searched = self.score_found(self.routes_of(genome), genome)
            design = searched if searched.feasible else design
        return self._lightened(design)

    @property
    def random_walk_share(self) -> float:
        """The first share of an annealing run, in which it takes every feasible design."""
        return 0.0

    def front_of(self, designs: Sequence[Design]) -> list[Design]:
        """Return those of some designs that no other beats, in order of the objectives."""
        points = np.array([self.rank(design).objectives for design in designs])
        return [designs[position] for position in non_dominated(points.round(9))]

    def selected(
        self, designs: list[Design], evaluations: int, starts: Sequence[RouteSet]
    ) -> list[Design]:
        """Return the front to report, from a search's feasible designs and a user's starts."""
        return self.front_of(designs)

    def reviewed(self, best: Design, evaluations: int) -> Design:
        """Return the best design of a search of some length, with what further work can tell."""
        return best

    def notes(self) -> Sequence[str]:
        """Return sentences on how the problem was posed, for every result."""
        return ()

    # Scenarios and fixed routes.

    def check_scenarios(self) -> None:
        """Raise an InputError if the problem cannot be posed in one of its scenarios."""
        for name, evaluator in self._in_scenarios().items():
            try:
                evaluator.problem.check()
            except InputError as error:
                raise InputError(f'in the scenario "{name}", {error}') from None

    def _in_scenarios(self) -> dict[str, "Evaluator"]:
        return {name: evaluator_of(there) for name, there in self.scenario_problems.items()}

    @cached_property
    def scenario_problems(self) -> dict[str, Any]:
        """The problem on each scenario's city."""
        cities = self.parts.scenarios.cities if self.parts.scenarios else {}
        alone = self.problem._with_parts(scenarios=None)
        return {name: alone._changed(city=city) for name, city in cities.items()}

    def _combined_value(self, metric: str, values: Sequence[float]) -> float:
        assert self.parts.scenarios
        return self.parts.scenarios.combined_value(metric, values, metric in self.problem.maximised)

    def _decoded(self, genome: Any) -> RouteSet:
        routes = self.problem.decode(genome)
        if self.parts.variables and not isinstance(routes, RouteSet):
            routes = RouteSet(routes)
        lacking = fixed.missing(self.parts.fixed, routes)
        return RouteSet([*routes, *lacking]) if lacking else routes

    def _beside_fixed(self, design: Design) -> dict[str, float]:
        """The violations that change when fixed routes are required, and exempt from limits."""
        if lacking := len(fixed.missing(self.parts.fixed, design.routes)):
            return {"fixed_routes": lacking}
        sizes = design.violations
        return {
            name: round(sizes.get(name, 0) - own, 9) for name, own in self._fixed_excess.items()
        }

    @cached_property
    def _fixed_excess(self) -> dict[str, float]:
        """By how much the fixed routes alone break the limits on a single route."""
        if not self.problem.line_violations:
            return {}
        plain = self.problem._with_parts(passengers=None, demand=None)
        kind = built_in(plain) if self.assumptions.amends_model else type(plain)
        alone = kind.assess(plain, self.given_routes(self.parts.fixed, {})).violations
        return {name: alone[name] for name in plain.line_violations if name in alone}

    def _require_metrics(self, design: Design) -> None:
        for name in (*self.problem.objectives, *self.parts.limits):
            if name not in self.parts.metrics and name not in design.metrics:
                raise InputError(
                    f'"{name}" cannot be optimised or limited, since the passenger model '
                    f"{name_of(self.parts.passengers)} does not give what it is computed from. "
                    "Let its Journeys have transfers, waits and loads too"
                )

    def _scored_again(self, finished: Design, genome: Any) -> Design:
        """A user's last step keeps its figures, but its routes must keep the constraints too."""
        routes = self.parts.carry(self.routes_of(genome), finished.routes)
        again = self.score_found(routes, genome).amended(finished.metrics, finished.violations)
        told = replace(again, notes=finished.notes, details=finished.details)
        return self.rules.applied(told).settled()

    def _lightened(self, design: Design) -> Design:
        """A result's design computes its journeys anew if asked, so as to hold no assignment."""
        routes = design.routes

        def journeys(scenario: str | None) -> Any:
            again = self.assessed(routes, fully=True)
            return (again if scenario is None else again.scenarios[scenario]).journeys

        each = {
            name: replace(there, journeys=LazyJourneys(journeys, name))
            for name, there in design.scenarios.items()
        }
        return replace(design, journeys=LazyJourneys(journeys, None), scenarios=Named(each))


def _riders_if_lacking(design: Design) -> dict[str, Once[float]]:
    """A problem of a user's own need not know the metric that a demand model brings."""
    return {} if RIDERS in design.metrics else {RIDERS: Once(lambda: design.journeys.trips.sum())}
