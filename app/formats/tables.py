"""The one table reader. Cells stay text until a column is asked for as something else."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from transitopt.formats.cells import Sheet, ValueSheet
from transitopt.formats.headers import Columns, cleaned
from transitopt.formats.ids import find_ids, unknown_id
from transitopt.formats.numerals import MISSING, Numerals, require_calculated
from transitopt.formats.sheets import open_sheets
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError, listed

log = logging.getLogger(__name__)

TOTAL = re.compile(r"(grand |row |column )?(totals?|sum):?", re.IGNORECASE)
_FLAGS = dict.fromkeys(("1", "1.0", "yes", "y", "true", "t"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "no", "n", "false", "f"), False)
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[-+\d.,e\s'\u2019]*")
_QUANTITY = re.compile(r"\d[\d.,]*\s?(%|k?m|km/?h|mph|min|s|sec|(veh|pcu)/h)")
# Names and codes are often digits without being quantities.
_LABEL = re.compile(r"(^|_)(name|id|code|ref|date|notes?|comments?)$")


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of a file. Methods take `default` for blank cells and absent columns."""

    name: str
    frame: pd.DataFrame
    """Categorical text, so that work is done once for each distinct cell; indexed by line."""
    numerals: Numerals
    headers: Mapping[str, str]
    literal: bool = False
    """Whether a program wrote it, so that a last id like "SUM" is no row of totals."""

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.frame.columns)

    def filled(self, column: str) -> bool:
        """Whether the column is there and holds anything."""
        return column in self and any(self._distinct(column)[1])

    def line(self, row: int) -> int:
        return int(self.frame.index[row])

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.line(row)}: {message}")

    def cell_error(self, row: int, column: str, fault: str) -> InputError:
        cell = self.frame[column].iloc[row]
        if not cell:
            return self.error(row, f"{column} is missing; fill it in or remove the row")
        return self.error(row, f'{column} "{cell[:60]}" {fault}')

    def take(self, rows: Flags | Ints) -> "Table":
        return replace(self, frame=self.frame.iloc[np.asarray(rows)])

    def literally(self, literal: bool = True) -> "Table":
        return replace(self, literal=literal)

    def blanked(self, columns: Sequence[str], is_blank: Callable[[str], object]) -> "Table":
        changed = {
            c: self.frame[c].map(lambda cell: "" if is_blank(cell) else cell) for c in columns
        }
        return replace(self, frame=self.frame.assign(**changed).astype("category"))

    def header(self, column: str) -> str:
        """A column's name as the file has it."""
        return self.headers.get(column, column)

    def distinct(self) -> "Table":
        return replace(self, frame=self.frame.drop_duplicates())

    def text(self, column: str, default: str | None = None) -> NDArray[Any]:
        codes, cells = self._distinct(column, optional=default is not None)
        if default is None and "" in cells:
            raise self.cell_error(int(np.argmax(codes == cells.index(""))), column, "")
        return np.array([cell or default for cell in cells], dtype=object)[codes]

    def parsed(
        self, column: str, read: Callable[[str], Any], dtype: DTypeLike = float
    ) -> NDArray[Any]:
        """Each cell through `read`, whose ValueError says what is wrong with the cell."""
        codes, cells = self._distinct(column)
        values = np.empty(len(cells), dtype)
        for code, cell in enumerate(cells):
            try:
                values[code] = read(cell)
            except ValueError as fault:
                raise self.cell_error(int(np.argmax(codes == code)), column, str(fault)) from None
        return values[codes]

    def numbers(
        self, column: str, default: float | None = None, low: float = -np.inf, high: float = np.inf
    ) -> Floats:
        if default is not None and column not in self:
            return np.full(len(self), float(default))
        codes, cells = self._distinct(column)
        plain = self.numerals.read_all(cells)
        values = self.parsed(column, self.numerals.read) if plain is None else plain[codes]
        bounds = f"{low:g} or more" if high == np.inf else f"between {low:g} and {high:g}"
        missing = np.isnan(values)
        self.refuse(np.isinf(values), column, "is not a finite number; write one or remove the row")
        self.refuse((values < low) | (values > high), column, f"must be {bounds}")
        if default is None:
            self.refuse(missing, column, "is not a number; write one or remove the row")
            return values
        return np.where(missing, default, values)

    def flags(self, column: str, default: bool | None = None) -> Flags:
        if default is not None and column not in self:
            return np.full(len(self), default)
        return self.parsed(column, partial(_flag, blank=default), bool)

    def choices(self, column: str, choices: Sequence[str]) -> NDArray[Any]:
        """Each cell as one of the choices, in lower case. A blank is the first."""
        texts = np.array([text.lower() for text in self.text(column, choices[0])], object)
        self.refuse(~np.isin(texts, choices), column, f"must be one of {listed(choices)}")
        return texts

    def ids(self, column: str, kind: str = "stop") -> tuple[str, ...]:
        ids = tuple(self.text(column))
        if ids and not self.literal and TOTAL.fullmatch(ids[-1]):
            raise self.error(-1, f'"{ids[-1]}" is a row of totals, not a {kind}; remove it')
        for row in np.flatnonzero(self.frame[column].duplicated())[:1]:
            first = self.line(ids.index(ids[row]))
            fault = f'{kind} "{ids[row]}" is on line {first} too; give each its own id'
            raise self.error(row, fault)
        return ids

    def found_in(self, column: str, ids: Sequence[str]) -> Ints:
        """Where each cell stands in `ids`, or -1."""
        codes, cells = self._distinct(column)
        return find_ids(cells, ids)[codes]

    def positions(
        self, column: str, ids: Sequence[str], kind: str = "stop", home: str = "the nodes table"
    ) -> Ints:
        """The same, where each cell must be one of the ids, which come from the file `home`."""
        found = self.found_in(column, ids)
        for row in np.flatnonzero(found < 0)[:1]:
            cell = self.frame[column].iloc[row]
            if not cell:
                raise self.cell_error(row, column, "")
            raise self.error(row, unknown_id(cell, ids, kind, home))
        return found

    def attributes(self, without: Sequence[str]) -> dict[str, Floats]:
        """Every other column that holds mostly numbers, or yes and no; NaN for a blank."""
        found = {}
        for column in self.columns:
            if column in without or _LABEL.search(column):
                continue
            codes, cells = self._distinct(column)
            counts = zip(map(str.lower, cells), np.bincount(codes).tolist(), strict=True)
            given = {cell: count for cell, count in counts if cell not in MISSING}
            if not given or _mostly(given, _NUMBER.fullmatch):
                found[column] = self.numbers(column, np.nan)
            elif _mostly(given, _FLAGS.__contains__):
                found[column] = self.parsed(column, partial(_flag, blank=np.nan))
            elif _mostly(given, _QUANTITY.fullmatch):
                log.warning('%s: column "%s" is not used; remove its units.', self.name, column)
        return found

    def refuse(self, rows: Flags, column: str, fault: str) -> None:
        """Raise the error for the first of these rows, if there is one."""
        if rows.any():
            raise self.cell_error(int(rows.argmax()), column, fault)

    def _distinct(self, column: str, optional: bool = False) -> tuple[Ints, list[str]]:
        """A code for each row, and the cells in the order in which they first occur."""
        if column not in self:
            if optional:
                return np.zeros(len(self), int), [""]
            raise InputError(f'{self.name} has no column "{column}"; add it')
        cells = self.frame[column].array
        codes, used = pd.factorize(cells.codes)
        return codes, cells.categories.to_numpy(object)[used].tolist()


def _flag(cell: str, blank: float | None) -> float:
    flag = blank if cell.lower() in MISSING else _FLAGS.get(cell.lower())
    if flag is None:
        raise ValueError("must be 1 or 0, yes or no")
    return flag


def _mostly(counts: Mapping[str, int], fits: Callable[[str], object]) -> bool:
    return 2 * sum(count for cell, count in counts.items() if fits(cell)) > sum(counts.values())


def read_table(
    source: Path | bytes,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    name: str | None = None,
    synonyms: Mapping[str, Sequence[str]] | None = None,
    others: bool = True,
    allow_empty: bool = False,
    named: Mapping[str, str] | None = None,
) -> Table:
    """A delimited text file or xlsx workbook that has the required columns.

    Columns that are neither required nor optional are kept under their lower-case headers,
    unless `others` is off.
    """
    columns = Columns(required, optional, synonyms or {}, named)
    return table_of(open_sheets(source, name), columns, others, allow_empty)


def table_of(
    sheets: Sequence[Sheet], columns: Columns, others: bool = True, allow_empty: bool = False
) -> Table:
    sheet, header = columns.locate(sheets)
    places = columns.positions(sheet, header, others)
    cells = sheet.below(header)
    frame = pd.DataFrame({name: _tidy(cells[p].array) for name, p in places.items()}, cells.index)
    frame = frame[(frame != "").any(axis=1)]
    if frame.empty and not allow_empty:
        raise InputError(f"{sheet.name} has a header but no rows; export it again")
    distinct = [frame[column].array.categories for column in frame]
    numerals = sheet.numerals(header, lambda: (cell for some in distinct for cell in some))
    headers = {name: cleaned(header.cells[place]) for name, place in places.items()}
    table = Table(sheet.name, frame, numerals, headers, sheet.literal)
    if isinstance(sheet, ValueSheet):
        for column in table.columns:
            table.parsed(column, require_calculated, object)
    return table


def _tidy(cells: pd.Categorical) -> pd.Categorical:
    texts = cells.categories.tolist()
    joined = "".join(texts)
    tidied = list(map(str.strip if joined.isascii() and "'" not in joined else cleaned, texts))
    if tidied == texts:
        return cells
    codes, distinct = pd.factorize(np.array(tidied, dtype=object))
    return pd.Categorical.from_codes(codes[cells.codes], distinct)
