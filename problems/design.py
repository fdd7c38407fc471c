"""A network with its scores."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from transitopt.models.routes import RouteSet


class LazyMetrics(Mapping[str, float]):
    """Metrics of which the costly ones are computed only if someone asks for them."""

    def __init__(self, known: Mapping[str, float], rest: Callable[[], Mapping[str, float]]) -> None:
        self._known = dict(known)
        self._rest: Callable[[], Mapping[str, float]] | None = rest

    def _all(self) -> dict[str, float]:
        if self._rest is not None:
            self._known, self._rest = {**self._known, **self._rest()}, None
        return self._known

    def __getitem__(self, name: str) -> float:
        return self._known[name] if name in self._known else self._all()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())

    def __repr__(self) -> str:
        return repr(self._all())


@dataclass(frozen=True)
class Design:
    """Routes, and what a problem's model says of them."""

    routes: RouteSet
    metrics: Mapping[str, float]
    violations: Mapping[str, float] = field(default_factory=dict)
    """By how much each broken constraint is broken. Those that hold are left out."""
    notes: tuple[str, ...] = ()
    """Sentences that a reader of these figures should see."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else the model reports, such as loads, as plain JSON values."""

    def __post_init__(self) -> None:
        broken = {name: float(size) for name, size in self.violations.items() if not size <= 0}
        object.__setattr__(self, "violations", broken)

    @property
    def feasible(self) -> bool:
        return not self.violations
