"""All that a user has added to a problem, or swapped in it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from transitopt.models.passengers.journeys import Demand, Passengers
from transitopt.models.passengers.part import Part
from transitopt.models.routes import RouteSet
from transitopt.models.variables import Variable, carried
from transitopt.operators import name_of
from transitopt.problems.limits import Limit
from transitopt.problems.rules import Measure
from transitopt.problems.scenarios import Scenarios


@dataclass(frozen=True)
class Parts:
    """Each `with_` method of a problem sets one field. What is empty or None is built in."""

    variables: tuple[Variable, ...] = ()
    passengers: Passengers | None = None
    demand: Demand | None = None
    scenarios: Scenarios | None = None
    metrics: Mapping[str, Measure] = field(default_factory=dict)
    constraints: Mapping[str, Measure] = field(default_factory=dict)
    limits: Mapping[str, Limit] = field(default_factory=dict)
    fixed: RouteSet = RouteSet()  # noqa: RUF009  (immutable)
    operators: Mapping[str, Any] = field(default_factory=dict)
    """By kind, such as "mutations". They act on routes alone."""
    backends: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    """By subproblem. An amended model is among them."""
    amendments: Mapping[str, tuple[Callable[..., Any], ...]] = field(default_factory=dict)

    @property
    def has_rules(self) -> bool:
        """Whether there is a constraint or a limit."""
        return bool(self.constraints or self.limits)

    def limit(self, metric: str) -> Limit:
        """Return the limit on a metric, whose bounds are infinite if none was set."""
        return self.limits.get(metric, Limit(metric))

    def carry(self, old: RouteSet, new: Iterable[Any]) -> RouteSet:
        """Return routes that a model has completed or reordered, with the variables of `old`."""
        return carried(self.variables, old, new)

    def described(self, stops: Sequence[str]) -> dict[str, Any]:
        """Return the parts that replace or extend the model, as plain values for a result."""
        described: dict[str, Any] = {}
        if self.variables:
            described["variables"] = {
                variable.name: {"per": variable.per, "choices": list(variable.choices)}
                | ({"stops": list(stops)} if variable.per == "stop" else {})
                for variable in self.variables
            }
        if self.passengers:
            described["passengers"] = label_of(self.passengers)
        if self.demand:
            described["demand"] = label_of(self.demand)
        if self.scenarios:
            described["scenarios"] = list(self.scenarios.cities)
            described["combine"] = self.scenarios.combine_name
        return described


def label_of(part: Any) -> str:
    """Return a built-in model with its options, or else the name of a user's function."""
    return repr(part) if isinstance(part, Part) else name_of(part)
