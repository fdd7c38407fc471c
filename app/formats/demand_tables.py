"""Origin-destination tables: one row for each pair, or a matrix."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from transitopt.formats.cells import Row
from transitopt.formats.demand_hours import HOUR_NAMES, overlaps, refuse_periods, shares_in
from transitopt.formats.demand_matrices import matrix_header, read_matrix
from transitopt.formats.demand_places import Demand, Places
from transitopt.formats.gtfs.clock import Window
from transitopt.formats.headers import Columns, several_sheets
from transitopt.formats.numerals import written
from transitopt.formats.omx import read_omx
from transitopt.formats.sheets import open_sheets, split_part
from transitopt.formats.tables import Table, table_of
from transitopt.formats.writing import as_text
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError, listed
from transitopt.models.periods import Period

log = logging.getLogger(__name__)


def end_names(*words: str) -> tuple[str, ...]:
    """The usual headers for one end of a trip or link: `origin`, `origin_id`, `from_stop`..."""
    kinds = ("", "_id", "_stop", "_stop_id", "_node", "_node_id", "_zone", "_zone_id", "_taz")
    return tuple(word + kind for kind in kinds for word in words)


ENDS = {
    "from": end_names("origin", "source", "orig", "o", "from", "start"),
    "to": end_names("destination", "target", "dest", "d", "to", "end"),
}
_TRIPS = ("trips", "trips_per_hour", "flow", "passengers", "volume", "count", "value", "pax")
TRIP_ROLES = ("from", "to", "demand", "hour")
_SYNONYMS = {**ENDS, "demand": _TRIPS, "hour": HOUR_NAMES}
_MOST_LONG_ROWS = 1000


class Asked(NamedTuple):
    """What `transitopt city` knows of a table of trips."""

    named: Mapping[str, str]
    window: Window | None
    periods: Sequence[Period] = ()
    """Those whose own trips are wanted too, if the table has a column of hours."""


def read_demand(
    path: Path, ids: Sequence[str], kind: str = "zone", home: str = "the zones table"
) -> Floats:
    """Trips from each of `ids` (row) to each (column). Pairs that are not given have none.

    The file is CSV, xlsx or OMX. `file.omx:name` and `file.xlsx:name` pick a matrix or sheet.
    """
    return read_trips(path, Places(ids, kind, home)).trips


def read_trips(path: Path, places: Places, asked: Asked | None = None) -> Demand:
    file, part = split_part(Path(path))
    named = asked.named if asked else None
    if file.suffix.lower() == ".omx":
        if named:
            raise InputError(
                f'{file.name} has no columns to name; pick a matrix as in "{file.name}:bus"'
            )
        return read_omx(file, part, places)
    sheets = open_sheets(path)
    columns = Columns(TRIP_ROLES[:3], TRIP_ROLES[3:], _SYNONYMS, named)
    long = [s for s in sheets if _is_header(columns.best_row(s), columns)] or (
        sheets if named else []
    )
    matrices = [(s, top) for s in sheets if s not in long and (top := matrix_header(s, places))]
    if len(long) + len(matrices) > 1:
        raise several_sheets([*long, *(sheet for sheet, _ in matrices)])
    if matrices:
        return read_matrix(*matrices[0], places)
    if long:
        return _read_long(table_of(long, columns, allow_empty=True), places, asked)
    flag = " or name them with --column from=NAME" * bool(asked)
    raise InputError(
        f"{file.name} is no table of trips: give it the columns from, to and demand{flag}, or make "
        f"it a matrix with the {places.kind} ids of {places.home} along its top and down its side"
    )


def _is_header(row: Row, columns: Columns) -> bool:
    """A title may hold the words "from" and "to" as well."""
    found = columns.found_in(row)
    return {"from", "to"} <= found and (row.separator != " " or len(row.cells) == len(found) >= 3)


def _read_long(table: Table, places: Places, asked: Asked | None) -> Demand:
    size = len(places.ids)
    cells = np.r_[table.text("from"), table.text("to")]
    codes, labels = pd.factorize(cells)
    found = places.find(
        labels.tolist(),
        lambda n, fault: table.error(int(np.argmax(codes == n)) % len(table), fault),
    )
    (start, end) = found[codes].reshape(2, -1)
    trips = table.numbers("demand", low=0)
    # Rows that differ in another column, such as the purpose, are parts of one pair's trips.
    others = table.frame.drop(columns="demand")
    for row in np.flatnonzero(others.duplicated())[:1]:
        first = table.line(int((others == others.iloc[row]).all(axis=1).to_numpy().argmax()))
        pair = f'from "{cells[row]}" to "{cells[len(table) + row]}"'
        raise table.error(row, f"trips {pair} are on line {first} too; add them up in one row")
    keys = ["from", "to", *["hour"] * (bool(asked) and "hour" in table)]
    in_periods = {}
    if asked:
        refuse_periods(table, keys)
    if asked and "hour" in table:
        in_periods = {p.name: trips * overlaps(p.window, table) for p in asked.periods}
        remedy = "other --periods" if asked.periods else "another --window"
        trips = trips * shares_in(asked.window, table, remedy)
    if table.frame.duplicated(keys).any():
        log.warning("%s has several rows for some pairs; their trips are added up.", table.name)
    inside = (start >= 0) & (end >= 0)
    pairs = start[inside].astype(np.int64) * size + end[inside]

    def as_matrix(by_row: Floats) -> Floats:
        cells = np.bincount(pairs, by_row[inside], size * size)
        return cells.astype(float, copy=False).reshape(size, size)

    by_period = {name: as_matrix(by_row) for name, by_row in in_periods.items()}
    return Demand(as_matrix(trips), trips[~inside].sum(), labels[found < 0].tolist(), by_period)


def read_period_trips(
    paths: Sequence[Path], places: Places, named: Mapping[str, str], periods: Sequence[Period]
) -> Demand:
    """Return the trips of a city's periods, with the mean hour of its first date.

    There is one table for them all, or one for each period of the first date, or of all dates.
    Raises InputError for any other number.
    """
    first_date = [period for period in periods if not period.day]
    if len(paths) == 1:
        span = Window(first_date[0].window.start, first_date[-1].window.end)
        return read_trips(paths[0], places, Asked(named, span, first_date))
    if len(paths) not in (len(first_date), len(periods)):
        of_first = f", or {len(first_date)} for the first date" * (
            1 < len(first_date) < len(periods)
        )
        raise InputError(
            f"--demand is given {len(paths)} times; give one table for the whole day{of_first}, or "
            f"one for each period: {listed((period.name for period in periods), len(periods))}"
        )
    tables = {
        period.name: read_trips(path, places, Asked(named, period.window, [period]))
        for period, path in zip(periods, paths, strict=False)
    }
    minutes = [period.window.minutes for period in first_date]
    firsts = [tables[period.name] for period in first_date]
    return Demand(
        np.average([table.trips for table in firsts], axis=0, weights=minutes),
        float(np.average([table.beyond for table in firsts], weights=minutes)),
        list(dict.fromkeys(id_ for table in tables.values() for id_ in table.outsiders)),
        {name: table.trips for name, table in tables.items()},
    )


def demand_rows(trips: Floats, ids: Sequence[str]) -> Iterator[Sequence[Any]]:
    """The rows that `read_demand` reads: pairs, unless they are many and a matrix is shorter."""
    labels = [as_text(id_) for id_ in ids]
    if np.count_nonzero(trips) <= max(_MOST_LONG_ROWS, trips.size / 10):
        starts, ends = np.nonzero(trips)
        yield TRIP_ROLES[:3]
        for start, end, value in zip(starts, ends, written(trips[starts, ends]), strict=True):
            yield labels[start], labels[end], value
    else:
        yield ["", *labels]
        for label, row in zip(labels, trips, strict=True):
            distinct, cells = np.unique(row, return_inverse=True)
            yield [label, *np.array(written(distinct), object)[cells].tolist()]
