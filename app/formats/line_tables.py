"""The lines that run today, as `lines.csv` and `line_stops.csv`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.tables import Table, read_table
from transitopt.formats.writing import as_text
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.kernels.runs import pack
from transitopt.models.routes import Route, RouteSet

_TEXTS = ("name", "mode", "level")
_NUMBERS = ("headway_min", "vehicles")
_LINES = ("line", *_TEXTS, *_NUMBERS, "fixed", "return")
_CALLS = ("line", "direction", "sequence", "stop", "minutes")
_DIRECTIONS = ("out", "back")
_RETURNS = ("same", "own", "none")


def line_rows(lines: RouteSet) -> Iterator[Sequence[Any]]:
    yield _LINES
    for number, line in enumerate(lines, 1):
        way_back = "same" if line.back is None else "own" if line.back else "none"
        cells = [as_text(getattr(line, column)) for column in (*_TEXTS, *_NUMBERS)]
        yield number, *cells, int(line.fixed), way_back


def call_rows(lines: RouteSet) -> Iterator[Sequence[Any]]:
    yield _CALLS
    for number, line in enumerate(lines, 1):
        runs = line.runs if line.back or line.hop_minutes else line.runs[:1]
        for way, stops in enumerate(runs):
            minutes = (None, *line.hop_minutes[way]) if line.hop_minutes else (None,) * len(stops)
            for call, stop in enumerate(stops):
                yield number, _DIRECTIONS[way], call + 1, as_text(stop), minutes[call]


def read_lines(lines_path: Path, calls_path: Path, city: City, nodes_file: str) -> RouteSet:
    lines = read_table(lines_path, _LINES[:1], _LINES[1:], allow_empty=True)
    calls = read_table(calls_path, ("line", "stop"), _CALLS, allow_empty=True)
    owner = calls.positions("line", lines.ids("line", "line"), "line", lines.name)
    stops = np.array(city.stops, object)[calls.positions("stop", city.stops, "stop", nodes_file)]
    way = calls.choices("direction", _DIRECTIONS)
    minutes = calls.numbers("minutes", np.nan, low=0)
    sequence = calls.numbers("sequence") if calls.filled("sequence") else owner
    order = np.argsort(sequence, stable=True)
    routes = []
    for row, (fields, way_back) in enumerate(_line_fields(lines)):
        mine = order[owner[order] == row]
        out, back = mine[way[mine] == "out"], mine[way[mine] == "back"]
        runs = [out, back] if len(back) and way_back != "none" else [out]
        hops = [tuple(minutes[run[1:]].tolist()) for run in runs]
        timed = np.concatenate([run[1:] for run in runs])
        if untimed := np.isnan(minutes[timed]).all():
            hops = []
        else:
            calls.take(timed).numbers("minutes")
        try:
            route = _route([tuple(stops[run]) for run in runs], way_back, hops, fields)
            if untimed:
                pack(city, RouteSet([route]))
        except InputError as error:
            raise lines.error(row, f"{error}; correct it here or in {calls.name}") from None
        routes.append(route)
    return RouteSet(routes)


def _line_fields(lines: Table) -> Iterator[tuple[dict[str, Any], str]]:
    columns: dict[str, list[Any]] = {"fixed": lines.flags("fixed", default=False).tolist()}
    columns |= {name: [text or None for text in lines.text(name, "")] for name in _TEXTS}
    for name in _NUMBERS:
        values = lines.numbers(name, np.nan, low=0).tolist()
        columns[name] = [None if np.isnan(value) else value for value in values]
    for row, way_back in enumerate(lines.choices("return", _RETURNS)):
        yield {name: values[row] for name, values in columns.items()}, way_back


def _route(
    runs: list[tuple[str, ...]],
    way_back: str,
    hops: list[tuple[float, ...]],
    fields: dict[str, Any],
) -> Route:
    back: tuple[str, ...] | None = () if way_back == "none" else None
    if len(runs) == 2 and (way_back == "own" or runs[1] != runs[0][::-1]):
        back = runs[1]
    elif way_back == "own":
        raise InputError('its return is "own", but it has no stops in the direction "back"')
    if back is None and len(hops) == 1 and runs[0][0] != runs[0][-1]:
        hops = [hops[0], hops[0][::-1]]
    return Route(runs[0], back=back, hop_minutes=tuple(hops) or None, **fields)
