"""What the page's scripts draw, as plain values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from transitopt.formats.result_file import NO_SOLVER, plain
from transitopt.models import picks
from transitopt.models.errors import InputError
from transitopt.models.service.agency.model import AgencyModel
from transitopt.problems.design import Design
from transitopt.problems.service import equity
from transitopt.problems.service.supply import Supply
from transitopt.reports.feeds import scoring_model
from transitopt.reports.findings import Findings
from transitopt.reports.geometry import Chart
from transitopt.reports.lines import headway_columns, route_columns, zone_minutes
from transitopt.reports.page_figures import figures_of
from transitopt.reports.page_lines import PageLines, windows_of
from transitopt.reports.page_map import PageMap

MOST_DESIGNS = 200


def search_data(chart: Chart, found: Findings) -> dict[str, Any]:
    """Return the data for a result's solutions, at the agency's stops if it was scored there."""
    try:
        return _search_data(chart, found, scoring_model(chart.city, found.parameters))
    except InputError:
        # Lines that were edited by hand may not fit the agency's stops, and still have a report.
        return _search_data(chart, found, None)


def comparison_data(
    chart: Chart,
    today: Supply,
    proposal: Supply,
    figures: Mapping[str, Any],
    violations: Mapping[str, float],
) -> dict[str, Any]:
    """Return the data for one proposal. `violations` are the sizes of the limits that it breaks."""
    models = [side.model for side in (today, proposal) if isinstance(side.model, AgencyModel)]
    page = _Networks(chart, models)
    before, after = models or (None, None)
    old, new = ({"zone_minutes": equity.zone_minutes(side)} for side in (today, proposal))
    existing = page.network(Design(today.routes, {}, details=old), before, None)
    design = Design(proposal.routes, {}, violations, details=new)
    return page.described(existing, [{"number": 0, **page.network(design, after, figures)}], design)


def _search_data(chart: Chart, found: Findings, model: AgencyModel | None) -> dict[str, Any]:
    page = _Networks(chart, [model] if model else [], found.variables("route"))
    knee = _knee(found)
    spread = np.linspace(0, len(found.solutions) - 1, MOST_DESIGNS).round().astype(int).tolist()
    designs = []
    for number in sorted({*spread, knee or 0}):
        design = found.solutions[number]
        network = page.network(design, model, figures_of(design, found.baseline))
        notes = [*design.notes, *found.variables_in_words(design)]
        designs.append({"number": number, "notes": notes, **network})
    existing = None
    if found.baseline:
        existing = page.network(found.baseline, model, None)
        existing["violations"] = plain(found.violations_today)
    best = found.solutions[0]
    names = dict.fromkeys([*found.objectives, *found.labels, *best.metrics])
    search = {
        "objectives": found.objectives,
        "metrics": [
            {"name": name, "label": found.label(name), "maximised": name in found.maximised}
            for name in names
            if name in best.metrics
        ],
        "solutionCount": len(found.solutions),
        "knee": knee,
        "isSearched": found.solver != NO_SOLVER,
    }
    return page.described(existing, designs, best) | {"search": plain(search)}


class _Networks:
    """Describes networks one by one, and then the stops, streets and timetables that they use."""

    def __init__(
        self, chart: Chart, models: Sequence[AgencyModel], variables: Sequence[str] = ()
    ) -> None:
        self._city = chart.city
        self._windows = windows_of(models[0]) if models else []
        self._variables = variables
        self._map = PageMap(chart, models)
        self._lines = PageLines(self._map, variables)

    def network(
        self, design: Design, model: AgencyModel | None, figures: Mapping[str, Any] | None
    ) -> dict[str, Any]:
        minutes = zone_minutes(self._city, design)
        lost = (figures or {}).get("lost_stops", design.details.get("lost_stops"))
        described = {
            **self._lines.network(design, model),
            "metrics": design.metrics,
            "violations": design.violations,
            "figures": figures,
            "zoneMinutes": None if minutes is None else minutes.round(2),
            "gain": design.details.get("gain"),
            "coveragePrice": design.details.get("coverage_price"),
            "lostStops": None if lost is None else self._map.stops_with(lost),
        }
        return plain(described)

    def described(
        self, existing: dict[str, Any] | None, designs: list[dict[str, Any]], first: Design
    ) -> dict[str, Any]:
        city = self._city
        return {
            **self._map.described(),
            **self._lines.described(),
            "existing": existing,
            "designs": designs,
            "dates": [{"date": date, "window": window} for date, window in self._windows],
            "lineVariables": list(route_columns(self._variables).items()),
            "periodHeadways": list(headway_columns(city, first.routes).items()),
            "periods": [{"day": period.day, "window": period.window} for period in city.periods],
            "fit": plain(city.fit),
            "zones": self._map.zones() if designs[0]["zoneMinutes"] else None,
        }


def _knee(found: Findings) -> int | None:
    if len(found.solutions) < 3 or len(found.objectives) < 2:
        return None
    signs = [-1 if name in found.maximised else 1 for name in found.objectives]
    values = [[design.metrics[name] for name in found.objectives] for design in found.solutions]
    return picks.knee(np.array(values) * signs)
