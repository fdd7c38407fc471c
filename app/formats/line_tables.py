"""The lines that run today, as `lines.csv` and `line_stops.csv`."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.tables import Table, read_table
from transitopt.formats.writing import as_text
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.kernels.runs import pack
from transitopt.models.routes import Route, RouteSet, Through

log = logging.getLogger(__name__)

_TEXTS = ("name", "mode", "level")
_NUMBERS = ("headway_min", "vehicles")
_LINES = ("line", *_TEXTS, *_NUMBERS, "fixed", "return")
_CALLS = ("line", "direction", "sequence", "stop", "minutes")
_THROUGH = ("name", "direction", "next_name", "next_direction", "minutes")
_DIRECTIONS = ("out", "back")
_RETURNS = ("same", "own", "none")
_LINE_IDS = ("line_id", "route", "route_id")
_OF_LINES = {
    "line": (*_LINE_IDS, "id"),
    "name": ("line_name", "route_name", "route_short_name"),
    "headway_min": ("headway", "headway_mins", "headway_minutes", "interval", "interval_min"),
    "headway_s": ("headway_sec", "headway_secs", "headway_seconds"),
    "per_hour": ("trips_per_hour", "buses_per_hour", "departures_per_hour", "frequency_per_hour"),
    "vehicles": ("buses",),
    "route_type": (),
}
_OF_CALLS = {
    "line": _LINE_IDS,
    "stop": ("stop_id", "node", "node_id"),
    "direction": ("direction_id", "dir"),
    "sequence": ("stop_sequence", "seq", "stop_seq", "order", "stop_order", "position"),
    "minutes": ("travel_time", "travel_time_min"),
}
LONGEST_BARE_HEADWAY = 240
"""Beyond this, a headway without a unit may well be in seconds."""


def line_rows(lines: RouteSet) -> Iterator[Sequence[Any]]:
    typed = any(line.route_type is not None for line in lines)
    yield *_LINES, *["route_type"] * typed
    for number, line in enumerate(lines, 1):
        way_back = "same" if line.back is None else "own" if line.back else "none"
        cells = [as_text(getattr(line, column)) for column in (*_TEXTS, *_NUMBERS)]
        yield number, *cells, int(line.fixed), way_back, *[line.route_type] * typed


def call_rows(lines: RouteSet) -> Iterator[Sequence[Any]]:
    yield _CALLS
    for number, line in enumerate(lines, 1):
        runs = line.runs if line.back or line.hop_minutes else line.runs[:1]
        for way, stops in enumerate(runs):
            minutes = (None, *line.hop_minutes[way]) if line.hop_minutes else (None,) * len(stops)
            for call, stop in enumerate(stops):
                yield number, _DIRECTIONS[way], call + 1, as_text(stop), minutes[call]


def through_rows(city: City) -> Iterator[Sequence[Any]]:
    yield _THROUGH
    for line, run, after, next_run, minutes in city.through:
        yield as_text(line), _DIRECTIONS[run], as_text(after), _DIRECTIONS[next_run], minutes


def read_through(path: Path, lines: RouteSet) -> tuple[Through, ...]:
    """Rows on lines that are no longer there are passed over."""
    table = read_table(path, _THROUGH, allow_empty=True)
    runs = {r.name: len(r.runs) for r in lines}
    ways = [
        (table.choices(column, _DIRECTIONS) == "back").astype(int).tolist()
        for column in _THROUGH[1::2]
    ]
    names = map(table.text, _THROUGH[:3:2])
    minutes = table.numbers("minutes", low=0).tolist()
    rows = map(Through, next(names), ways[0], next(names), ways[1], minutes)
    return tuple(
        t for t in rows if t.run < runs.get(t.line, 0) and t.next_run < runs.get(t.next_line, 0)
    )


def read_lines(lines_path: Path, calls_path: Path, city: City, nodes_file: str) -> RouteSet:
    lines = _table(lines_path, ("line",), _LINES, _OF_LINES)
    calls = _table(calls_path, ("line", "stop"), _CALLS, _OF_CALLS)
    owner = calls.positions("line", lines.ids("line", "line"), "line", lines.name)
    stops = np.array(city.stops, object)[calls.positions("stop", city.stops, "stop", nodes_file)]
    way = calls.choices("direction", (*_DIRECTIONS, "0", "1"))
    way = np.where(np.isin(way, ("back", "1")), "back", "out")
    minutes = calls.numbers("minutes", np.nan, low=0)
    sequence = calls.numbers("sequence") if calls.filled("sequence") else owner
    order = np.argsort(sequence, stable=True)
    routes = []
    for row, (fields, way_back) in enumerate(_line_fields(lines)):
        mine = order[owner[order] == row]
        out = mine[way[mine] == "out"]
        back = mine[way[mine] == "back"]
        runs = [out, back] if len(back) and way_back != "none" else [out]
        segments = [tuple(minutes[run[1:]].tolist()) for run in runs]
        timed = np.concatenate([run[1:] for run in runs])
        if untimed := np.isnan(minutes[timed]).all():
            segments = []
        else:
            calls.take(timed).numbers("minutes")
        try:
            route = _route([tuple(stops[run]) for run in runs], way_back, segments, fields)
            if untimed:
                pack(city, RouteSet([route]))
        except InputError as error:
            raise lines.error(row, f"{error}; correct it here or in {calls.name}") from None
        routes.append(route)
    return RouteSet(routes)


def _table(
    path: Path, required: Sequence[str], usual: Sequence[str], synonyms: Mapping[str, Sequence[str]]
) -> Table:
    known = (*usual, *synonyms)
    table = read_table(path, required, known, synonyms=synonyms, allow_empty=True)
    for column in table.columns:
        if column not in known and any(cell[:1].isdigit() for cell in table.text(column, "")):
            message = '%s: column "%s" is not used. Those that are: %s.'
            log.warning(message, table.name, table.header(column), listed(dict.fromkeys(known), 12))
    return table


def _headways(lines: Table) -> Floats:
    minutes = lines.numbers("headway_min", np.nan, low=0)
    if "min" not in lines.header("headway_min").lower():
        fault = "may be minutes or seconds; name the column headway_min or headway_s"
        lines.refuse(minutes > LONGEST_BARE_HEADWAY, "headway_min", fault)
    from_seconds = lines.numbers("headway_s", np.nan, low=0) / 60
    for other in (from_seconds, 60 / lines.numbers("per_hour", np.nan, low=1e-3)):
        minutes = np.where(np.isnan(minutes), other, minutes)
    return minutes


def _line_fields(lines: Table) -> Iterator[tuple[dict[str, Any], str]]:
    columns: dict[str, list[Any]] = {"fixed": lines.flags("fixed", default=False).tolist()}
    columns |= {name: [text or None for text in lines.text(name, "")] for name in _TEXTS}
    for name, kind in (("headway_min", float), ("vehicles", float), ("route_type", int)):
        values = _headways(lines) if name == "headway_min" else lines.numbers(name, np.nan, low=0)
        columns[name] = [None if np.isnan(value) else kind(value) for value in values]
    for row, way_back in enumerate(lines.choices("return", _RETURNS)):
        yield {name: values[row] for name, values in columns.items()}, way_back


def _route(
    runs: list[tuple[str, ...]],
    way_back: str,
    segments: list[tuple[float, ...]],
    fields: dict[str, Any],
) -> Route:
    back: tuple[str, ...] | None = () if way_back == "none" else None
    if len(runs) == 2 and (way_back == "own" or runs[1] != runs[0][::-1]):
        back = runs[1]
    elif way_back == "own":
        raise InputError('its return is "own", but it has no stops in the direction "back"')
    if back is None and len(segments) == 1 and runs[0][0] != runs[0][-1]:
        segments = [segments[0], segments[0][::-1]]
    return Route(runs[0], back=back, hop_minutes=tuple(segments) or None, **fields)
