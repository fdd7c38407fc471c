"""What every problem is: a genome, a model, objectives, constraints and operators."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from difflib import get_close_matches
from functools import cached_property
from typing import (
    Any,
    ClassVar,
    Generic,
    Self,
    TypeVar,
)

from transitopt.models.city import City
from transitopt.models.errors import InputError, unknown
from transitopt.models.routes import RouteSet
from transitopt.models.settings import Settings
from transitopt.operators import Genome, Operators
from transitopt.problems import fixed, imported
from transitopt.problems.design import Design, Lazy
from transitopt.problems.limits import Limit
from transitopt.problems.overrides import built_in, counted_once, overrides
from transitopt.problems.rules import Measure, OwnRules
from transitopt.problems.score import WORST, Score

Parameters = TypeVar("Parameters", bound=Settings)

BACKENDS = {
    name: f"transitopt.solvers.exact.{name}:backend"
    for name in ("frequencies", "flows", "line_choice")
}
"""Where each subproblem's named back ends are. `with_backend` passes another."""
_STATED = {"objectives", "extra_objectives", "extra_constraints", "metric_limits", "fixed_routes"}
_STATED |= {"replaced_operators", "own_backends"}


class Problem(ABC, Generic[Genome, Parameters]):
    """A formulation on one city. It knows no solver.

    A subclass sets the class attributes and writes `decode`, `assess` and `default_operators`.
    The `with_` methods return changed copies.
    """

    name: ClassVar[str]
    parameter_type: ClassVar[type[Settings]] = Settings
    metrics: ClassVar[Mapping[str, str]]
    """Each metric that can be an objective, with a label for tables and axes."""
    maximised: ClassVar[frozenset[str]] = frozenset()
    default_objectives: ClassVar[tuple[str, ...]]
    default_solvers: ClassVar[tuple[str, str]] = ("anneal", "pymoo:nsga2")
    """The best solver measured for one objective, and for several."""
    default_seconds: ClassVar[float] = 10.0
    first_objective_share: ClassVar[float] = 0.0
    """The share of an annealing run that goes to the first objective alone, before the front."""
    front_limit: ClassVar[int | None] = None
    """The most designs to report, for a problem whose `finish` is slow."""
    subproblems: ClassVar[tuple[str, ...]] = ()
    """The exact subproblems for which it, or its published algorithm, asks `backend`."""
    paper_keys: ClassVar[tuple[str, ...]] = ()
    """The parameters that only its published algorithm reads."""
    line_violations: ClassVar[tuple[str, ...]] = ()
    """The violations that are sums over lines, from which fixed routes are exempt."""
    threaded: ClassVar[bool] = False
    """Whether `evaluate` is thread-safe and spends its time in kernels that free the GIL."""
    _replaceable: Collection[str] = ()
    """Metrics whose names a user's own may take, since programs may have used them first."""

    def __init__(
        self, city: City, *, objectives: Sequence[str] | None = None, **parameters: Any
    ) -> None:
        self.city = city
        self.extra_objectives: dict[str, Measure] = {}
        self.extra_constraints: dict[str, Measure] = {}
        self.metric_limits: dict[str, Limit] = {}
        self.fixed_routes = RouteSet()
        self._amendments: dict[str, tuple[Any, ...]] = {}
        self._fixed_excess: dict[str, float] = {}
        self.replaced_operators: dict[str, Any] = {}
        self.own_backends: dict[str, Callable[..., Any]] = {}
        self.stated_objectives = (objectives,) if isinstance(objectives, str) else objectives
        self.objectives = tuple(self.stated_objectives or self.default_objectives)
        stated = {key: value for key, value in parameters.items() if value is not None}
        offered = {**city.defaults.get(self.name, {}), **stated}
        given: Any = self.parameter_type.checked(offered)
        complete = {**offered, **self.derive(given)}
        self.parameters: Parameters = given.checked(complete)
        self.objectives = self._known(self.objectives)
        self.check()

    # What a subclass writes.

    @abstractmethod
    def decode(self, genome: Genome) -> RouteSet:
        """The network that a genome stands for, always the same one."""

    @abstractmethod
    def assess(self, routes: RouteSet) -> Design:
        """Metrics and violations of any routes, for the search and the report alike.

        It may fill in what they lack, like headways.
        """

    @abstractmethod
    def default_operators(self) -> Operators[Genome]: ...

    def derive(self, given: Parameters) -> Mapping[str, Any]:
        """Values, taken from the city, for the parameters that were left open."""
        return {}

    def check(self) -> None:
        """Raise an InputError if no design can exist, or the city lacks what the model needs."""

    def encode(self, routes: RouteSet) -> Genome:
        """The genome nearest to given routes, for a warm start."""
        raise InputError(f"the problem {self.name} cannot start from given routes")

    def starting_genomes(self) -> Sequence[Genome]:
        """Genomes that every search starts from, before any are sampled."""
        return ()

    def key(self, genome: Genome) -> Hashable:
        """Equal for genomes that are the same design."""
        return genome

    def decoded_key(self, genome: Genome) -> Hashable:
        """Like `key`, where only decoding shows that two genomes are one design; else None."""
        return None

    def assess_fully(self, routes: RouteSet) -> Design:
        """`assess` for the report, where the model beneath it has a dearer form."""
        return self.assess(routes)

    def finish(self, genome: Genome) -> Design:
        """A last step on a genome that a search kept: change its routes, and `score` them."""
        return self.score(self._with_fixed(self.decode(genome)))

    def baseline(self) -> Design | None:
        """The city's existing network under this model."""
        return self.score(self.city.existing) if self.city.existing else None

    def proven_bounds(self, seconds: float = 0.1) -> dict[str, float]:
        """For each objective that can be bounded, a value that no feasible design beats.

        More `seconds` of work give closer bounds.
        """
        return {}

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        """Limits that suit given routes, for scoring them when the user sets none."""
        return {}

    # What a user calls.

    def score(self, routes: Iterable[Any]) -> Design:
        """Score any routes: a RouteSet, or lists of stop ids."""
        given = routes if isinstance(routes, RouteSet) else RouteSet(routes)
        return self._extended(counted_once(self, "assess_fully", given)).settled()

    def with_metric(self, name: str, measure: Measure, *, maximise: bool = False) -> Self:
        """Also report `measure(design)` as the metric `name`, which can be limited or optimised."""
        if name in self.metrics and (
            name in self.extra_objectives or name not in self._replaceable
        ):
            raise InputError(f'"{name}" is a metric already; give the new one another name')
        extra = {**self.extra_objectives, name: _function(f'the metric "{name}"', measure)}
        maximised = self.maximised | {name} if maximise else self.maximised - {name}
        labels = {**self.metrics, name: name}
        return self._but(extra_objectives=extra, metrics=labels, maximised=maximised)

    def with_objective(self, name: str, measure: Measure) -> Self:
        """Also minimise `measure(design)`, which becomes the metric `name`."""
        return self.with_metric(name, measure).optimising(*self.objectives, name)

    def with_constraint(self, name: str, excess: Measure) -> Self:
        """Also require `excess(design) <= 0`."""
        if name in self.extra_constraints:
            raise InputError(f'"{name}" is a constraint already; give the new one another name')
        rule = _function(f'the constraint "{name}"', excess)
        return self._but(extra_constraints={**self.extra_constraints, name: rule})

    def with_limit(
        self, metric: str, *, at_most: float | None = None, at_least: float | None = None
    ) -> Self:
        """Also require a metric to keep within bounds. A second limit on it tightens the first."""
        (metric,) = self._known([metric], "metric")
        limit = self.metric_limits.get(metric, Limit(metric)).tightened(at_least, at_most)
        return self._refitted(metric_limits={**self.metric_limits, metric: limit})

    def with_fixed(self, routes: Iterable[Any]) -> Self:
        """Keep routes, or today's lines by name, in every design.

        They count towards the number of routes and the fleet, and are exempt from limits on a line.
        """
        kept = list(self.fixed_routes)
        for line in fixed.lines_to_fix(self.city, routes):
            kept += fixed.missing(RouteSet([line]), RouteSet(kept))
        changed = self._refitted(fixed_routes=RouteSet(kept))
        if kept and self.line_violations:
            alone = built_in(self).assess(self, changed.fixed_routes).violations
            changed._fixed_excess = {n: alone[n] for n in self.line_violations if n in alone}
        return changed

    def with_amendment(
        self, subproblem: str, amend: Callable[[Any], object], backend: str = "highs"
    ) -> Self:
        """Let `amend` change an exact subproblem's Pyomo or OR-Tools model before each solve."""
        _function(f'the amendment of "{subproblem}"', amend)
        if subproblem not in BACKENDS:
            raise unknown("subproblem", subproblem, self.subproblems or BACKENDS)
        if subproblem in self.own_backends.keys() - self._amendments.keys():
            raise InputError(f'"{subproblem}" has your own back end, and so no model to amend')
        both = (*self._amendments.get(subproblem, ()), amend)
        solve = imported(BACKENDS[subproblem])(backend, *both)
        changed = self._but(_amendments={}).with_backend(subproblem, solve)
        return changed._but(_amendments={**self._amendments, subproblem: both})

    def with_operators(self, **operators: Any) -> Self:
        """Replace any of `sampling`, `crossovers`, `mutations` and `repair`."""
        kinds = [kind.name for kind in fields(Operators)]
        for kind, given in operators.items():
            if kind not in kinds:
                raise unknown("kind of operator", kind, kinds)
            if kind in ("crossovers", "mutations"):
                several = given if isinstance(given, Iterable) else [given]
                checked = [_function(f"each of the {kind}", one) for one in several]
                operators[kind] = tuple(checked) if isinstance(given, tuple) else checked
            elif given is not None or kind != "repair":
                _function(f"the {kind}", given)
        return self._but(replaced_operators={**self.replaced_operators, **operators})

    def with_backend(self, subproblem: str, solve: Callable[..., Any]) -> Self:
        """Solve an exact subproblem with a callable of one's own, in the search too."""
        ours = built_in(self) is type(self)
        # A user's own class may ask for a subproblem of any name.
        known = self.subproblems if ours else [*self.subproblems, *BACKENDS]
        if subproblem not in known and (ours or get_close_matches(subproblem, known, cutoff=0.8)):
            if not known:
                raise InputError(f'{self.name} has no subproblem, so none called "{subproblem}"')
            raise unknown(f"subproblem of {self.name}", subproblem, dict.fromkeys(known))
        checked = _function(f'the back end for "{subproblem}"', solve)
        if subproblem in self._amendments:
            raise InputError(f'a back end of your own would drop the amendment of "{subproblem}"')
        return self._but(own_backends={**self.own_backends, subproblem: checked})

    def optimising(self, *objectives: str | Sequence[str]) -> Self:
        """Optimise just these metrics."""
        names = [n for one in objectives for n in ([one] if isinstance(one, str) else one)]
        return self._but(objectives=self._known(names))

    # What solvers call.

    @cached_property
    def operators(self) -> Operators[Genome]:
        return replace(self.default_operators(), **self.replaced_operators)

    @cached_property
    def own_rules(self) -> OwnRules:
        constraints: list[Any] = [*self.extra_constraints.items(), *self.metric_limits.items()]
        return OwnRules(self.extra_objectives, constraints)

    def at_most(self, metric: str) -> float:
        """The declared upper limit on a metric, for operators that can keep to it."""
        return self.metric_limits.get(metric, Limit(metric)).at_most

    def backend(self, subproblem: str, name: str) -> Callable[..., Any]:
        """The callable that solves an exact subproblem."""
        if subproblem in self.own_backends:
            return self.own_backends[subproblem]
        if subproblem not in BACKENDS:
            raise unknown("subproblem", subproblem, [*BACKENDS, *self.own_backends])
        return imported(BACKENDS[subproblem])(name)

    def design_of(self, genome: Genome) -> Design:
        """The scoring path: decode, assess, and then the user's metrics and constraints."""
        return self._extended(self.assess(self._with_fixed(self.decode(genome))))

    def broken_by(self, assessed: Design) -> dict[str, float]:
        """The violations of what `assess` gave, the user's constraints included."""
        return self.own_rules.violations(self.own_rules.measured(assessed))

    def evaluate(self, genome: Genome) -> Score:
        return self._steering(self.design_of(genome))

    def evaluate_within(self, genome: Genome, tolerated: Mapping[str, float]) -> Score:
        """`evaluate`, but cut short if a user's constraint is broken by more than is tolerated."""
        if not tolerated or overrides(self, "evaluate"):
            return self.evaluate(genome)
        assessed = self._exempted(self.assess(self._with_fixed(self.decode(genome))))
        design = self.own_rules.measured(assessed)
        broken, whole = self.own_rules.screened(design, tolerated)
        if whole:
            return self._steering(replace(design, violations=broken))
        score = Score.of([WORST] * len(self.objectives), broken)
        score.partial = True
        return score

    def reported(self, genome: Genome) -> Design:
        """The outcome of `finish`, which no last step can pass off as feasible."""
        design = counted_once(self, "finish", genome)
        if overrides(self, "finish"):
            again = self.score(design.routes)
            both = again.amended(design.metrics, design.violations)
            told = replace(both, notes=design.notes, details=design.details)
            return self.own_rules.applied(told).settled()
        # A rule may depend on what the last step changes, such as the order of the routes.
        if (
            not design.feasible
            and (searched := self.score(self._with_fixed(self.decode(genome)))).feasible
        ):
            return searched
        return design

    def reviewed(self, best: Design, evaluations: int) -> Design:
        """The best design of a search of some length, with what only further work can tell."""
        return best

    def rank(self, design: Design) -> Score:
        """A design's objectives, negated where they are maximised, and its total violation."""
        for name in self.objectives:
            if name not in design.metrics:
                raise InputError(f'{type(self).__name__}.assess gives no "{name}" to optimise')
        values = [float(design.metrics[name]) for name in self.objectives]
        signed = [sign * value for sign, value in zip(self.signs, values, strict=True)]
        return Score.of(signed, design.violations)

    @property
    def signs(self) -> tuple[int, ...]:
        return tuple([-1 if name in self.maximised else 1 for name in self.objectives])

    def _also_measuring(self, metrics: Mapping[str, str], *objectives: str) -> None:
        """For `derive`: metrics that the parameters bring, and the default objectives then."""
        vars(self).update(metrics={**metrics, **self.metrics})
        self.objectives = tuple(self.stated_objectives or objectives)

    def _steering(self, design: Design) -> Score:
        """The score by which a search steers."""
        return self.rank(design)

    def _refit(self) -> None:
        """Make room in the genome and the operators for the fixed routes and the limits."""

    def _refitted(self, **changes: Any) -> Self:
        changed = self._but(**changes)
        changed._refit()
        return changed

    def _with_fixed(self, routes: RouteSet) -> RouteSet:
        lacking = fixed.missing(self.fixed_routes, routes)
        return RouteSet([*routes, *lacking]) if lacking else routes

    def _extended(self, design: Design) -> Design:
        return self.own_rules.applied(self._exempted(design))

    def _exempted(self, design: Design) -> Design:
        if not isinstance(design, Design):
            raise InputError(
                f"{type(self).__name__}.assess must return a Design, not {design!r:.60}"
            )
        if not self.fixed_routes:
            return design
        return design.amended(violations=Lazy(self._beside_fixed, design))

    def _beside_fixed(self, design: Design) -> dict[str, float]:
        if lacking := len(fixed.missing(self.fixed_routes, design.routes)):
            return {"fixed_routes": lacking}
        sizes = design.violations
        return {
            name: round(sizes.get(name, 0) - own, 9) for name, own in self._fixed_excess.items()
        }

    def _known(self, objectives: Sequence[str], kind: str = "objective") -> tuple[str, ...]:
        known = list(self.metrics)
        objectives = [objectives] if isinstance(objectives, str) else objectives
        if not objectives:
            raise InputError("name at least one objective")
        for name in objectives:
            if name not in known:
                raise unknown(kind, name, known)
        return tuple(dict.fromkeys(objectives))

    def _but(self, **changes: Any) -> Self:
        changed = copy.copy(self)
        changed.__dict__.update(changes)
        for derived in ("operators", "own_rules") if changes.keys() & _STATED else ():
            changed.__dict__.pop(derived, None)
        return changed

    def __repr__(self) -> str:
        return f"<{self.name} on {self.city.name}: {', '.join(self.objectives)}; {self.parameters}>"


def _function(what: str, given: Any) -> Any:
    if not callable(given):
        raise InputError(f"{what} should be a function, not {given!r:.60}")
    return given
