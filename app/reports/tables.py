"""The rows of routes.csv and front.csv."""

from collections.abc import Iterator, Mapping
from typing import Any

from transitopt.formats.route_cells import AS_SCORED, as_scored, needs_as_scored, path_cells
from transitopt.problems.design import Design
from transitopt.reports.findings import Findings
from transitopt.reports.lines import column_for, line_rows, route_columns


def route_rows(found: Findings) -> Iterator[dict[str, Any]]:
    """Yield a row for each line of each solution, from which the line can be read back.

    A solution's first row holds the data's notes, and the variables that are not a route's.
    """
    today = found.city.existing if found.city else None
    is_needed = any(needs_as_scored(design.routes, today) for design in found.solutions)
    for number, design in enumerate(found.solutions):
        notes = {"notes": " ".join(found.notes)} if found.notes else {}
        rows = line_rows(found.city, design, found.baseline, found.variables("route"))
        for position, (route, row) in enumerate(zip(design.routes, rows, strict=True)):
            cells = {"solution": number, "route": row["route"], **path_cells(route), **row, **notes}
            if is_needed:
                cells[AS_SCORED] = as_scored(route, today, _variables(found, design, position))
            yield cells
            notes = {}


def _variables(found: Findings, design: Design, position: int) -> dict[str, Any]:
    """What one row keeps of a design's variables."""
    of_routes = found.variables("route")
    whole = [n for n in of_routes if len(design.variables.get(n, ())) == len(design.routes)]
    columns = route_columns(of_routes)
    others = {name: value for name, value in design.variables.items() if name not in of_routes}
    kept = {
        "columns": {name: columns[name] for name in whole},
        "values": {name: design.variables[name][position] for name in whole},
        "variables": others if position == 0 else {},
    }
    return {key: part for key, part in kept.items() if part}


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
