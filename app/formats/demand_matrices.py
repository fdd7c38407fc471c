"""Trips as a matrix, with ids along its top and down its side."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from transitopt.formats.cells import Row, Sheet
from transitopt.formats.demand_places import Demand, Places
from transitopt.formats.headers import cleaned
from transitopt.formats.ids import find_ids
from transitopt.formats.numerals import Numerals
from transitopt.formats.tables import TOTAL
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError


def matrix_header(sheet: Sheet, places: Places) -> Row | None:
    """The first row that consists mostly of ids or, of a wider region, holds most of them."""
    size = len(places.ids)
    for row in sheet.top_rows():
        labels = [label for cell in row.cells[1:] if (label := cleaned(cell))]
        if len(labels) < min(2, size):
            continue
        found = {*find_ids(labels, places.ids).tolist()} - {-1}
        if len(found) >= max(
            min(2, size), (min(len(labels), size) if places.open else len(labels)) / 2
        ):
            # In a matrix without labels, the first row's trips may well look like ids.
            corner = cleaned(row.cells[0])
            found |= {*find_ids([corner], places.ids).tolist()} - {-1}
            wider = places.open and len(labels) > size
            return None if corner[:1].isdigit() and len(found) < size and not wider else row
    return None


def read_matrix(sheet: Sheet, header: Row, places: Places) -> Demand:
    first = next(column for column, cell in enumerate(header.cells) if cell.strip())
    # Where the corner is blank, the ids down the side stand one column before the header's first.
    before = (cell for row in sheet.rows_from(header) for cell in row.cells[:first])
    margin = first - 1 if first and any(map(str.strip, before)) else first
    below = islice(sheet.rows_from(header), 1, None)
    rows = (row._replace(cells=row.cells[margin:]) for row in below if any(row.cells[margin:]))
    numerals = sheet.numerals(
        header,
        lambda: (c for row in islice(sheet.rows_from(header), 1, None) for c in row.cells[1:]),
    )
    ids = places.ids
    kind = places.kind

    def is_total(label: str) -> bool:
        return bool(TOTAL.fullmatch(label)) and label not in ids

    labels = _trimmed([cleaned(cell) for cell in header.cells[margin:]])
    # R and some planning packages leave the corner cell out.
    labels = labels if labels[0] in ids and labels.count(labels[0]) == 1 else labels[1:]
    width = len(labels)
    labels = labels[: -1 if is_total(labels[-1]) else None]
    columns = places.find(labels, lambda _, fault: sheet.error(header.line, fault))
    inside = columns >= 0
    known = dict(zip(labels, columns.tolist(), strict=True))
    for twice in np.flatnonzero(np.bincount(columns[inside]) > 1)[:1]:
        raise sheet.error(header.line, f'{kind} "{ids[twice]}" is there twice; keep one')
    trips = np.zeros((len(ids), len(ids)))
    beyond = 0.0
    seen = set()
    for row in rows:
        label = cleaned(row.cells[0])
        cells = row.cells[1:]
        if is_total(label) or not (label or any(map(str.strip, cells))):
            continue
        origin = known[label] if label in known else _origin(sheet, row, label, places)
        if origin >= 0 and origin in seen:
            raise sheet.error(row.line, f'{kind} "{label}" is there twice; keep one')
        seen.add(origin)
        if len(cells) < width or any(map(str.strip, cells[width:])):
            fault = f"{len(cells)} numbers stand under {width} {kind}s"
            raise sheet.error(row.line, f"{fault}; give one for each, or restore a cut-off file")
        values = _trips(sheet, row._replace(cells=cells[: len(labels)]), labels, numerals)
        beyond += values[~inside | (origin < 0)].sum()
        if origin >= 0:
            trips[origin, columns[inside]] = values[inside]
    if lacking := [ids[column] for column in columns[inside] if column not in seen]:
        raise InputError(
            f'{sheet.name} has a column but no row for {kind} "{lacking[0]}"; '
            "add the row, or restore the file if it is cut off"
        )
    return Demand(trips, beyond, [label for label in labels if known[label] < 0])


def _origin(sheet: Sheet, row: Row, label: str, places: Places) -> int:
    """The place of a row that has no column of the same name."""
    labels = [label, *places.ids[:1]] if places.open else [label]
    return int(places.find(labels, lambda _, fault: sheet.error(row.line, fault))[0])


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
