"""The rows of routes.csv and front.csv."""

from collections.abc import Iterator
from typing import Any

from transitopt.reports.findings import Findings
from transitopt.reports.lines import line_rows


def route_rows(found: Findings) -> Iterator[dict[str, Any]]:
    """One row for each line of each solution. A solution's first row holds the data's notes."""
    for number, design in enumerate(found.solutions):
        notes = {"notes": " ".join(found.notes)} if found.notes else {}
        rows = line_rows(found.city, design, found.baseline)
        for route, row in zip(design.routes, rows, strict=True):
            calls = {"stops": str(route)}
            if route.back is not None:
                calls["back"] = "-".join(route.back) or "none"
            yield {"solution": number, "route": row["route"], **calls, **row, **notes}
            notes = {}


def front_rows(found: Findings) -> Iterator[dict[str, Any]]:
    notes = {"notes": " ".join(found.notes)} if found.notes else {}
    for number, design in enumerate(found.solutions):
        yield {"solution": number, **design.metrics, "feasible": design.feasible, **notes}
