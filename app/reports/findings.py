"""What reports need to know of a result."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from transitopt.models.city import City
from transitopt.problems.design import Design
from transitopt.problems.fixed import CLOSED_LINES
from transitopt.reports.lines import as_cell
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
    solver: str
    parts: Mapping[str, Any] = MappingProxyType({})

    def variables(self, per: str | None) -> list[str]:
        """Return the names of the variables of each "route", each "stop", or else the network."""
        declared = self.parts.get("variables", {})
        return [name for name, variable in declared.items() if variable["per"] == per]

    def shown_variables(self, design: Design) -> dict[str, Any]:
        """Return the variables that are not a route's, each as one cell of a table.

        That of the stops lists those whose value is not the first choice, as in "3=True 8=True".
        """
        values = design.variables
        shown = {name: as_cell(values[name]) for name in self.variables(None) if name in values}
        for name in filter(values.__contains__, self.variables("stop")):
            variable = self.parts["variables"][name]
            usual = as_cell(variable["choices"][0])
            cells = zip(variable["stops"], map(as_cell, values[name]), strict=True)
            others = " ".join(f"{stop}={cell}" for stop, cell in cells if cell != usual)
            shown[name] = f"{others}, else {usual}" if others else f"all {usual}"
        return shown

    def variables_in_words(self, design: Design) -> list[str]:
        """Return a sentence for each variable that is not a route's."""
        return [f"{name}: {cell}." for name, cell in self.shown_variables(design).items()]

    @property
    def title(self) -> str:
        name = self.city.name if self.city else self.instance.get("name")
        return f"{name}: {self.problem}" if name else self.problem

    @property
    def violations_today(self) -> dict[str, float]:
        """The limits that today's network breaks, apart from lacking a search's fixed changes."""
        broken = dict(self.baseline.violations) if self.baseline else {}
        broken.pop(CLOSED_LINES, None)
        if broken.pop("fixed_routes", None):
            broken.pop("frozen_lines", None)
        return broken

    def label(self, metric: str) -> str:
        return self.labels.get(metric, metric)

    def scores(self, design: Design) -> str:
        """A design's objectives in words."""
        known = [name for name in self.objectives if name in design.metrics]
        return ", ".join(f"{self.label(name)} {number(design.metrics[name])}" for name in known)
