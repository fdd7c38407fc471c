"""Origin-destination tables: one row for each pair, or a matrix."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.headers import Columns, cleaned, several_sheets
from transitopt.formats.numerals import Numerals, written
from transitopt.formats.omx import read_omx
from transitopt.formats.sheets import Row, Sheet, open_sheets, split_part
from transitopt.formats.tables import TOTAL, Table, find_ids, table_of, unknown_id
from transitopt.formats.writing import as_text
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError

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
_LONG = Columns(("from", "to", "demand"), (), {**ENDS, "demand": _TRIPS})
_MOST_LONG_ROWS = 20_000


def read_demand(
    path: Path, ids: Sequence[str], kind: str = "zone", home: str = "the zones table"
) -> Floats:
    """Trips from each of `ids` (row) to each (column). Pairs that are not given have none.

    The file is CSV, xlsx or OMX. `file.omx:name` and `file.xlsx:name` pick a matrix or sheet.
    """
    file, part = split_part(Path(path))
    if file.suffix.lower() == ".omx":
        return read_omx(file, part, ids, kind, home)
    sheets, places = open_sheets(path), _Places(ids, kind, home)
    pairs = [sheet for sheet in sheets if {"from", "to"} <= _LONG.found_in(_LONG.best_row(sheet))]
    long = [sheet for sheet in pairs if _is_header(_LONG.best_row(sheet))]
    matrices = [(s, top) for s in sheets if s not in long and (top := places.matrix_header(s))]
    if len(long) + len(matrices) > 1:
        raise several_sheets([*long, *(sheet for sheet, _ in matrices)])
    if matrices:
        return places.read_matrix(*matrices[0])
    if long:
        return places.read_long(table_of(long, _LONG, allow_empty=True))
    raise InputError(
        f"{file.name} is no table of trips: give it the columns from, to and demand, or make it a "
        f"matrix with the {kind} ids of {home} along its top and down its side"
    )


def _is_header(row: Row) -> bool:
    """A title may hold the words "from" and "to" as well."""
    return row.separator != " " or len(row.cells) == len(_LONG.found_in(row)) == 3


@dataclass(frozen=True)
class _Places:
    ids: Sequence[str]
    kind: str
    home: str

    def read_long(self, table: Table) -> Floats:
        size = len(self.ids)
        start, end = (table.positions(c, self.ids, self.kind, self.home) for c in ("from", "to"))
        pairs, trips = start.astype(np.int64) * size + end, table.numbers("demand", low=0)
        # Rows that differ in another column, such as the hour, are parts of one pair's trips.
        repeated = table.frame.drop(columns="demand").duplicated().to_numpy()
        for row in np.flatnonzero(repeated)[:1]:
            raise table.error(
                row,
                f'trips from "{self.ids[start[row]]}" to "{self.ids[end[row]]}" are on line '
                f"{table.line(int(np.argmax(pairs == pairs[row])))} too; add them up in one row",
            )
        if len(table.columns) > 3 and len(np.unique(pairs)) < len(pairs):
            log.warning("%s has several rows for some pairs; their trips are added up.", table.name)
        return np.bincount(pairs, trips, size * size).astype(float, copy=False).reshape(size, size)

    def matrix_header(self, sheet: Sheet) -> Row | None:
        """The first row that consists mostly of ids."""
        known = set(self.ids)
        for row in sheet.top_rows():
            labels = [label for cell in row.cells[1:] if (label := cleaned(cell))]
            found = {label for label in labels if {label, label.removesuffix(".0")} & known}
            if len(found) >= max(min(2, len(known)), len(labels) / 2):
                # In a matrix without labels, the first row's trips may well look like ids.
                corner = cleaned(row.cells[0])
                unlabelled = corner[:1].isdigit() and len(found | ({corner} & known)) < len(known)
                return None if unlabelled else row
        return None

    def read_matrix(self, sheet: Sheet, header: Row) -> Floats:
        margin = max(0, next(n for n, cell in enumerate(header.cells) if cell.strip()) - 1)
        below = islice(sheet.rows_from(header), 1, None)
        rows = (row._replace(cells=row.cells[margin:]) for row in below if any(row.cells[margin:]))
        numerals = sheet.numerals(
            header,
            lambda: (c for row in islice(sheet.rows_from(header), 1, None) for c in row.cells[1:]),
        )
        labels = _trimmed([cleaned(cell) for cell in header.cells[margin:]])
        # R and some planning packages leave the corner cell out.
        labels = labels if labels[0] in self.ids and labels.count(labels[0]) == 1 else labels[1:]
        width = len(labels)
        labels = labels[: -1 if self._is_total(labels[-1]) else None]
        index = {id_: position for position, id_ in enumerate(self.ids)}
        seen: set[int] = set()
        columns = np.array([self._position(sheet, header, c, index, seen) for c in labels])
        trips, seen = np.zeros((len(self.ids), len(self.ids))), set()
        for row in rows:
            label, cells = cleaned(row.cells[0]), row.cells[1:]
            if self._is_total(label) or not (label or any(map(str.strip, cells))):
                continue
            origin = self._position(sheet, row, label, index, seen)
            if sheet.is_worksheet:  # It does not store a row's last blank cells.
                cells += [""] * (width - len(cells))
            if len(cells) < width or any(map(str.strip, cells[width:])):
                fault = f"{len(cells)} numbers stand under {width} {self.kind}s"
                remedy = "give one for each, or restore a cut-off file"
                raise sheet.error(row.line, f"{fault}; {remedy}")
            figures = row._replace(cells=cells[: len(labels)])
            trips[origin, columns] = _trips(sheet, figures, labels, numerals)
        if lacking := [self.ids[column] for column in columns if column not in seen]:
            raise InputError(
                f'{sheet.name} has a column but no row for {self.kind} "{lacking[0]}"; '
                "add the row, or restore the file if it is cut off"
            )
        return trips

    def _is_total(self, label: str) -> bool:
        return bool(TOTAL.fullmatch(label)) and label not in self.ids

    def _position(
        self, sheet: Sheet, row: Row, label: str, index: dict[str, int], seen: set[int]
    ) -> int:
        position = index[label] if label in index else int(find_ids([label], self.ids)[0])
        if position < 0:
            raise sheet.error(row.line, unknown_id(label, self.ids, self.kind, self.home))
        if position in seen:
            raise sheet.error(row.line, f'{self.kind} "{label}" is there twice; keep one')
        seen.add(position)
        return position


def _trimmed(cells: list[str]) -> list[str]:
    while not cells[-1]:
        cells.pop()
    return cells


def _trips(sheet: Sheet, row: Row, labels: Sequence[str], numerals: Numerals) -> Floats:
    """One row of a matrix. Pivot tables leave a cell blank, or put a dash, for no trips."""
    cells = row.cells
    values = numerals.read_all([cell or "0" for cell in cells] if "" in cells else cells)
    if values is not None and np.isfinite(values).all() and (values >= 0).all():
        return values
    values = np.zeros(len(cells))
    for column, cell in enumerate(cells):
        try:
            values[column] = 0 if cell.strip() in ("", "-") else numerals.read(cell)
            if not 0 <= values[column] < np.inf:
                raise ValueError("must be a number, 0 or more")
        except ValueError as fault:
            where = f'demand "{cell[:40]}" in column "{labels[column]}"'
            raise sheet.error(row.line, f"{where} {fault}") from None
    return values


def demand_rows(trips: Floats, ids: Sequence[str]) -> Iterator[Sequence[Any]]:
    """The rows that `read_demand` reads: pairs, unless they are many and a matrix is shorter."""
    labels = [as_text(id_) for id_ in ids]
    if np.count_nonzero(trips) <= max(_MOST_LONG_ROWS, trips.size / 10):
        starts, ends = np.nonzero(trips)
        yield _LONG.required
        for start, end, value in zip(starts, ends, written(trips[starts, ends]), strict=True):
            yield labels[start], labels[end], value
    else:
        yield ["", *labels]
        for label, row in zip(labels, trips, strict=True):
            distinct, cells = np.unique(row, return_inverse=True)
            yield [label, *np.array(written(distinct), object)[cells].tolist()]
