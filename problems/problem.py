"""What every problem is: a genome, a model, objectives, constraints and operators."""

import copy
import math
from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from transitopt import problems
from transitopt.models.city import City
from transitopt.models.errors import InputError, unknown
from transitopt.models.routes import RouteSet
from transitopt.models.settings import Settings
from transitopt.operators import Genome, Operators
from transitopt.problems.design import Design

Parameters = TypeVar("Parameters", bound=Settings)
Measure = Callable[[Design], float]

WORST = 1e15
"""Stands in for an infinite or undefined value, which solvers cannot rank."""


class Score(NamedTuple):
    """What a solver sees of a design: values to minimise, and the sum of its violations."""

    objectives: tuple[float, ...]
    violation: float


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
    threaded: ClassVar[bool] = False
    """Whether `evaluate` is thread-safe and spends its time in kernels that free the GIL."""

    def __init__(
        self, city: City, *, objectives: Sequence[str] | None = None, **parameters: Any
    ) -> None:
        self.city = city
        self.extra_objectives: dict[str, Measure] = {}
        self.extra_constraints: dict[str, Measure] = {}
        self.replaced_operators: dict[str, Any] = {}
        self._backends: dict[str, Callable[..., Any]] = {}
        self.objectives = self._known(objectives or self.default_objectives)
        stated = {key: value for key, value in parameters.items() if value is not None}
        offered = {**city.defaults.get(self.name, {}), **stated}
        given: Any = self.parameter_type.checked(offered)
        complete = {**offered, **self.derive(given)}
        self.parameters: Parameters = given.checked(complete)
        self.check()

    # What a subclass writes.

    @abstractmethod
    def decode(self, genome: Genome) -> RouteSet:
        """The network that a genome stands for, always the same one."""

    @abstractmethod
    def assess(self, routes: RouteSet) -> Design:
        """Metrics and violations of any routes. It may fill in what they lack, like headways."""

    @abstractmethod
    def default_operators(self) -> Operators[Genome]: ...

    def derive(self, given: Parameters) -> Mapping[str, Any]:
        """Values, taken from the city, for the parameters that were left open."""
        return {}

    def check(self) -> None:
        """Raise an InputError if no design can exist, or the city lacks what the model needs."""

    def assess_fully(self, routes: RouteSet) -> Design:
        """The assessment that is reported, where search uses a quicker one."""
        return self.assess(routes)

    def encode(self, routes: RouteSet) -> Genome:
        """The genome nearest to given routes, for a warm start."""
        raise InputError(f"the problem {self.name} cannot start from given routes")

    def starting_genomes(self) -> Sequence[Genome]:
        """Genomes that every search starts from, before any are sampled."""
        return ()

    def key(self, genome: Genome) -> Hashable:
        """Equal for genomes that are the same design."""
        return genome

    def finish(self, genome: Genome) -> Design:
        """The design to report for a genome that a search kept."""
        return self.score(self.decode(genome))

    def baseline(self) -> Design | None:
        """The city's existing network under this model."""
        return self.score(self.city.existing) if self.city.existing else None

    @classmethod
    def parameters_for(cls, routes: RouteSet) -> Mapping[str, Any]:
        """Limits that suit given routes, for scoring them when the user sets none."""
        return {}

    # What a user calls.

    def score(self, routes: Iterable[Any]) -> Design:
        """Score any routes: a RouteSet, or lists of stop ids."""
        design = self._extended(self.assess_fully(RouteSet(routes)))
        return replace(design, metrics={k: float(v) for k, v in design.metrics.items()})

    def with_objective(self, name: str, measure: Measure) -> Self:
        """Also minimise `measure(design)`, which becomes the metric `name`."""
        if name in self.metrics or name in self.extra_objectives:
            raise InputError(f'"{name}" is a metric already; give the new objective another name')
        extra = {**self.extra_objectives, name: measure}
        return self._but(extra_objectives=extra, objectives=(*self.objectives, name))

    def with_constraint(self, name: str, excess: Measure) -> Self:
        """Also require `excess(design) <= 0`."""
        return self._but(extra_constraints={**self.extra_constraints, name: excess})

    def with_operators(self, **operators: Any) -> Self:
        """Replace any of `sampling`, `crossovers`, `mutations` and `repair`."""
        kinds = [kind.name for kind in fields(Operators)]
        for kind, given in operators.items():
            if kind not in kinds:
                raise unknown("kind of operator", kind, kinds)
            if kind in ("crossovers", "mutations") and callable(given):
                operators[kind] = [given]
        changed = self._but(replaced_operators={**self.replaced_operators, **operators})
        changed.__dict__.pop("operators", None)
        return changed

    def with_backend(self, subproblem: str, solve: Callable[..., Any]) -> Self:
        """Solve an exact subproblem with a callable of one's own."""
        return self._but(_backends={**self._backends, subproblem: solve})

    def optimising(self, *objectives: str) -> Self:
        """Optimise just these metrics."""
        changed = self._but(objectives=self._known(objectives))
        changed.__dict__.pop("operators", None)
        return changed

    # What solvers call.

    @cached_property
    def operators(self) -> Operators[Genome]:
        return replace(self.default_operators(), **self.replaced_operators)

    def backend(self, subproblem: str, name: str) -> Callable[..., Any]:
        """The callable that solves an exact subproblem."""
        return self._backends.get(subproblem) or problems.find_backend(subproblem, name)

    def evaluate(self, genome: Genome) -> Score:
        return self.rank(self._extended(self.assess(self.decode(genome))))

    def rank(self, design: Design) -> Score:
        """A design's objectives, negated where they are maximised, and its total violation."""
        values = [float(design.metrics[name]) for name in self.objectives]
        signed = [sign * value for sign, value in zip(self.signs, values, strict=True)]
        return Score(tuple(map(_finite, signed)), _finite(sum(design.violations.values(), 0.0)))

    @property
    def signs(self) -> tuple[int, ...]:
        return tuple([-1 if name in self.maximised else 1 for name in self.objectives])

    def _extended(self, design: Design) -> Design:
        for name, measure in self.extra_objectives.items():
            metrics: Any = design.metrics
            design = replace(design, metrics=ChainMap({name: float(measure(design))}, metrics))
        if not self.extra_constraints:
            return design
        extra = {name: float(excess(design)) for name, excess in self.extra_constraints.items()}
        broken = {name: size for name, size in extra.items() if not size <= 0}
        return replace(design, violations={**design.violations, **broken})

    def _known(self, objectives: Sequence[str]) -> tuple[str, ...]:
        known = [*self.metrics, *self.extra_objectives]
        objectives = [objectives] if isinstance(objectives, str) else objectives
        if not objectives:
            raise InputError("name at least one objective")
        for name in objectives:
            if name not in known:
                raise unknown("objective", name, known)
        return tuple(dict.fromkeys(objectives))

    def _but(self, **changes: Any) -> Self:
        changed = copy.copy(self)
        changed.__dict__.update(changes)
        return changed

    def __repr__(self) -> str:
        return f"<{self.name} on {self.city.name}: {', '.join(self.objectives)}; {self.parameters}>"


def _finite(value: float) -> float:
    return value if math.isfinite(value) else WORST
