"""What tables, pages and exports say of a design's lines and zones."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.kernels.runs import pack
from transitopt.models.routes import Route, RouteSet
from transitopt.problems.design import Design
from transitopt.reports.style import streets_of

_MODELLED = {"boardings_per_hour": "route_boardings", "peak_load_per_hour": "route_peak_load"}
_MODELLED |= {"load_factor": "route_load_factor"}
_COLUMNS = (
    *("solution", "route", "stops", "back", "from", "to", "minutes", "length_km", "headway_min"),
    *("vehicles", "level", "mode", "change", "notes", "path", "colour", "weight"),
)


def line_names(routes: RouteSet) -> list[str]:
    """A different name for each line: its own, or else its position from 1."""
    own = {route.name for route in routes}
    names: dict[str, None] = {}
    for position, route in enumerate(routes, 1):
        name = route.name or (f"new {position}" if str(position) in own else str(position))
        while name in names:
            name = f"{name} ({position})"
        names[name] = None
    return list(names)


def hop_minutes(city: City, design: Design) -> Sequence[Sequence[Sequence[float]]]:
    """For each line and each of its runs, the minutes from stop to stop in the design's model."""
    stored = _for_each_line(design, "hop_minutes")
    return stored or pack(city, design.routes).hop_minutes()


def _for_each_line(design: Design, detail: str) -> Sequence[Any]:
    """A detail with an entry for each line; nothing if the lines have been edited by hand since."""
    segments = [[len(run) - 1 for run in route.runs] for route in design.routes]
    timed = design.details.get("hop_minutes")
    is_stale = timed is not None and segments != [list(map(len, runs)) for runs in timed]
    values = design.details.get(detail, ())
    return values if len(values) == len(segments) and not is_stale else ()


def as_cell(value: Any) -> Any:
    """Return a variable's value as a table shows it: a number as it is, and all else as text."""
    if isinstance(value, list | tuple):
        return f"({', '.join(str(as_cell(part)) for part in value)})"
    return value if type(value) in (int, float) else str(value)


def column_for(variable: str, taken: Collection[str]) -> str:
    """Return the name of a variable's column, which is its own unless another column has that."""
    return column_for(f"{variable}_variable", taken) if variable in taken else variable


def route_columns(variables: Sequence[str]) -> dict[str, str]:
    """Return the column of each variable of a route, in any table or file of lines."""
    columns: dict[str, str] = {}
    for name in variables:
        columns[name] = column_for(name, {*_COLUMNS, *_MODELLED, *columns.values()})
    return columns


def headway_columns(city: City | None, routes: RouteSet) -> dict[str, str]:
    """Return the column for each period's headways by its name, if all the routes have these."""
    names = [period.name for period in city.periods] if city else []
    have_them = all(len(route.period_headways_min or ()) == len(names) for route in routes)
    return {name: f"headway_min[{name}]" for name in names if have_them}


def line_rows(
    city: City | None, design: Design, today: Design | None, variables: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """Return a row for each line, without what is unknown, and with the named `variables`.

    Lengths and minutes are those of the way out.
    """
    routes = design.routes
    columns: dict[str, Sequence[Any]] = {"route": line_names(routes)}
    if city is not None and routes:
        columns["from"] = [city.stop_name(route.stops[0]) for route in routes]
        columns["to"] = [city.stop_name(route.stops[-1]) for route in routes]
        # A user's own problem may run lines off the links, where they cannot be measured.
        with suppress(InputError):
            columns["minutes"] = [
                round(sum(segments[0]), 3) for segments in hop_minutes(city, design)
            ]
            if city.links.km is not None:
                runs = pack(city, routes)
                columns["length_km"] = runs.outward(runs.km).round(3).tolist()
    columns["headway_min"] = [route.headway_min for route in routes]
    by_period = headway_columns(city, routes).values()
    for period, column in enumerate(by_period):
        columns[column] = [route.period_headways_min[period] for route in routes]  # type: ignore[index]
    for name in ("vehicles", "level", "mode"):
        columns[name] = [getattr(route, name) for route in routes]
    columns |= {
        name: v for name, detail in _MODELLED.items() if (v := _for_each_line(design, detail))
    }
    for name, column in route_columns(variables).items():
        if len(design.variables.get(name, ())) == len(routes):  # Not if routes were edited by hand.
            columns[column] = [as_cell(value) for value in design.variables[name]]
    if today is not None and today is not design:
        columns["change"] = list(_changes(routes, today.routes))
    return [
        {
            name: cell
            for name, cell in zip(columns, cells, strict=True)
            if cell is not None or name in by_period
        }
        for cells in zip(*columns.values(), strict=True)
    ]


def zone_minutes(city: City, design: Design | None) -> Floats | None:
    """Mean minutes of the trips from each zone (or stop, without zones); NaN where none start."""
    minutes = np.array(design.details.get("zone_minutes", ()) if design else (), float)
    if len(minutes) != len(city.zones or city.stops):
        return None
    return np.where(np.isfinite(minutes), minutes, np.nan)


def _changes(routes: RouteSet, today: RouteSet) -> Iterator[str]:
    before: dict[Any, list[Route]] = {}
    for route in today:
        before.setdefault(streets_of(route), []).append(route)
    for route in routes:
        alike = before.get(streets_of(route), ())
        kept = any(
            abs((old.headway_min or 0) - (route.headway_min or 0)) < 0.005
            and old.period_headways_min == route.period_headways_min
            for old in alike
        )
        yield "kept" if kept else "new headway" if alike else "new"
