"""routes.csv, as a result wrote it or as someone has edited it in a spreadsheet."""

import ast
import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.cells import MOST_TITLE_ROWS
from transitopt.formats.networks import Networks
from transitopt.formats.result_file import as_tuples
from transitopt.formats.route_cells import AS_SCORED
from transitopt.formats.route_rows import Row, RowReader
from transitopt.formats.tables import Table, read_table
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.model import has_agency_stops
from transitopt.problems.service.today import is_today

_TEXTS = ("route", "stops", "back", "level", "mode", "from", "to")
_FIGURES = ("minutes", "length_km", "change", "notes", "load_factor")
_FIGURES_OF_RIDERS = ("boardings_per_hour", "peak_load_per_hour")
_SYNONYMS = {"route": ("line", "name"), "headway_min": ("headway",)}
_CLOSED = re.compile(r"clos|remov|delet|cancel|drop|cut", re.IGNORECASE)
_HEADER = re.compile(r"""(?im)^(?!#)(.*[,;\t|])?[ "']*stops[ "']*([,;\t|].*)?$""")


def has_a_header(text: str) -> bool:
    """Return whether one of a text's first lines names the column `stops`."""
    return bool(_HEADER.search("\n".join(text.split("\n")[:MOST_TITLE_ROWS])))


def read_route_table(path: Path, city: City) -> Networks:
    """Return a network for each solution in a table, in the order of their numbers.

    Raises an InputError that names the line of the first row which cannot be used.
    """
    periods = [period.name for period in city.periods] if has_agency_stops(city) else []
    by_period = [f"headway_min[{period}]" for period in periods]
    known = ["solution", *_TEXTS, "headway_min", *by_period, "vehicles", AS_SCORED]
    known += [*_FIGURES, *_FIGURES_OF_RIDERS]
    optional = [column for column in known if column != "stops"]
    table = read_table(path, ["stops"], optional, synonyms=_SYNONYMS)
    others = [column for column in table.columns if column not in known]
    _require_the_periods(table, by_period, others, city.name)
    _refuse_closing_by_a_word(table)
    rows = _rows(table, [column for column in by_period if column in table])
    reader = RowReader(city, needs_headways=any(row.headway_min for row in rows))
    networks = []
    for positions in _solutions(table):
        routes = []
        for position in positions:
            try:
                routes.append(reader.route(rows[position]))
            except InputError as error:
                raise table.error(position, str(error)) from None
        variables = _variables(
            table.take(np.array(positions)), [rows[k] for k in positions], others
        )
        networks.append(RouteSet(_without_positions(routes, city), variables))
        reader.note_missing_fixed_lines(routes)
    if len(networks) == 1 and is_today(networks[0], reader.today):
        reader.notes.append(f"{table.name} changes nothing, so this is today's network.")
    has_changes = bool({*table.text("change", "kept")} - {"kept"})
    if has_changes and has_agency_stops(city) and AS_SCORED not in table:
        reader.notes.append(
            f"{table.name} has no column {AS_SCORED}, so the calls and departure minutes of "
            "changed lines are found anew. Its result.json may give other figures."
        )
    return Networks(networks, list(dict.fromkeys(reader.notes)))


def _refuse_closing_by_a_word(table: Table) -> None:
    closes = np.array([bool(_CLOSED.match(cell)) for cell in table.text("change", "")], bool)
    table.refuse(closes, "change", "is not read; to close the line, delete its row")


def _require_the_periods(
    table: Table, by_period: Sequence[str], others: Sequence[str], city: str
) -> None:
    strange = [table.header(column) for column in others if column.startswith("headway_min[")]
    lacking = [column for column in by_period if column not in table]
    if strange or 0 < len(lacking) < len(by_period):
        cause = f'the column "{strange[0]}"' if strange else f'no column "{lacking[0]}"'
        wanted = f"takes {listed(by_period, 20)}, or" if by_period else "has no periods, so give"
        raise InputError(f"{table.name} has {cause}, but {city} {wanted} headway_min alone")


def _rows(table: Table, by_period: Sequence[str]) -> list[Row]:
    table.text("stops")
    texts = {column: table.text(column, "") for column in _TEXTS}
    numbers = {}
    for column in ("headway_min", "vehicles", *by_period):
        values = table.numbers(column, math.nan, low=0)
        if column == "headway_min":
            table.refuse(values == 0, column, "must be above 0; to close the line, delete its row")
        numbers[column] = [None if math.isnan(value) else value for value in values.tolist()]
    stored = table.parsed(AS_SCORED, _stored, object) if AS_SCORED in table else None
    return [
        Row(
            {column: cells[row] for column, cells in texts.items()},
            numbers["headway_min"][row],
            tuple(numbers[column][row] or None for column in by_period),
            numbers["vehicles"][row],
            {} if stored is None else stored[row],
        )
        for row in range(len(table))
    ]


def _stored(cell: str) -> dict[str, Any]:
    try:
        stored = json.loads(cell or "{}")
    except ValueError:
        stored = None
    if not isinstance(stored, dict):
        raise ValueError("is damaged; clear the cell, and the line is laid out anew")
    return stored


def _solutions(table: Table) -> list[list[int]]:
    """The rows of each solution. One that names none belongs to that of the row above."""
    numbers = table.numbers("solution", math.nan, low=0).tolist()
    current = next((number for number in numbers if not math.isnan(number)), 0)
    rows = defaultdict(list)
    for row, number in enumerate(numbers):
        current = current if math.isnan(number) else number
        rows[current].append(row)
    return [rows[number] for number in sorted(rows)]


def _without_positions(routes: list[Route], city: City) -> list[Route]:
    """The routes without their names, if those only count them and the city names none so."""
    is_counted = all(route.name == str(k) for k, route in enumerate(routes, 1))
    if is_counted and not any(line.name for line in city.existing or ()):
        return [replace(route, name=None) for route in routes]
    return routes


def _variables(table: Table, rows: Sequence[Row], columns: Sequence[str]) -> dict[str, Any]:
    """Those of the network and its stops as they were stored, and those of routes by their columns.

    Any further column that is filled in may be a variable. A problem reads only those it declares.
    """
    variables: dict[str, Any] = {}
    for row in rows:
        variables |= row.stored.get("variables", {})
    names = {h: name for row in rows for name, h in row.stored.get("columns", {}).items()}
    for column in columns:
        header = table.header(column)
        if header in names or (AS_SCORED not in table and all(table.text(column, ""))):
            name = names.get(header, header)
            cells = zip(table.text(column), rows, strict=True)
            variables[name] = [_value(cell, row.stored, name, table) for cell, row in cells]
    return {name: as_tuples(value) for name, value in variables.items()}


def _value(cell: str, stored: Mapping[str, Any], name: str, table: Table) -> Any:
    """A variable's value, which is text only if it was so before or can be nothing else."""
    if isinstance(stored.get("values", {}).get(name), str):
        return cell
    with suppress(ValueError):
        if not math.isnan(number := table.numerals.read(cell)):
            return int(number) if number.is_integer() else number
    with suppress(ValueError, SyntaxError):
        return ast.literal_eval(cell.capitalize() if cell.isalpha() else cell)
    return stored.get("values", {}).get(name, cell) if cell.startswith("(") else cell
