"""The rows of routes.csv and front.csv."""

from collections.abc import Iterator, Mapping
from typing import Any

from transitopt.problems.design import Design
from transitopt.reports.findings import Findings
from transitopt.reports.lines import column_for, line_rows


def route_rows(found: Findings) -> Iterator[dict[str, Any]]:
    """One row for each line of each solution. A solution's first row holds the data's notes."""
    for number, design in enumerate(found.solutions):
        notes = {"notes": " ".join(found.notes)} if found.notes else {}
        rows = line_rows(found.city, design, found.baseline, found.variables("route"))
        for route, row in zip(design.routes, rows, strict=True):
            calls = {"stops": str(route)}
            if route.back is not None:
                calls["back"] = "-".join(route.back) or "none"
            yield {"solution": number, "route": row["route"], **calls, **row, **notes}
            notes = {}


def front_rows(found: Findings) -> Iterator[dict[str, Any]]:
    notes = {"notes": " ".join(found.notes)} if found.notes else {}
    for number, design in enumerate(found.solutions):
        row = solution_row(found, design, found.shown_variables(design))
        yield {"solution": number, **row, "feasible": design.feasible, **notes}


def solution_row(
    found: Findings, design: Design, variables: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Return a design's metrics, its objectives in each scenario, and its or other `variables`."""
    row: dict[str, Any] = dict(design.metrics)
    for name, there in design.scenarios.items():
        shown = (objective for objective in found.objectives if objective in there.metrics)
        row |= {f"{objective}[{name}]": there.metrics[objective] for objective in shown}
    for name, value in (design.variables if variables is None else variables).items():
        row[column_for(name, {*row, "solution", "feasible", "notes"})] = value
    return row
