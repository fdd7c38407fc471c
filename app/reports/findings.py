"""What reports need to know of a result."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from transitopt.models.city import City
from transitopt.problems.design import Design
from transitopt.reports.style import number


class Findings(NamedTuple):
    """The fields of a Result that are drawn. They mean what they mean there."""

    city: City | None
    problem: str
    parameters: Mapping[str, Any]
    objectives: Sequence[str]
    solutions: Sequence[Design]
    baseline: Design | None
    labels: Mapping[str, str]
    maximised: Sequence[str]
    notes: Sequence[str]
    instance: Mapping[str, Any]

    @property
    def title(self) -> str:
        name = self.city.name if self.city else self.instance.get("name")
        return f"{name}: {self.problem}" if name else self.problem

    def label(self, metric: str) -> str:
        return self.labels.get(metric, metric)

    def scores(self, design: Design) -> str:
        """A design's objectives in words."""
        known = [name for name in self.objectives if name in design.metrics]
        return ", ".join(f"{self.label(name)} {number(design.metrics[name])}" for name in known)
