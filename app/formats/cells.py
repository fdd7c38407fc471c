"""A sheet of cells: what delimited text, a worksheet and a GIS layer all become."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from transitopt.formats.numerals import Numerals, numeral, reads_two_ways
from transitopt.models.errors import InputError

MOST_TITLE_ROWS = 30


class Row(NamedTuple):
    line: int
    cells: list[str]
    separator: str = ","
    """What the line was split at, if it is one of a text file."""


class Sheet(ABC):
    """Rows of cells that know their line. Which row is the header is for a reader to find."""

    name: str
    caption = ""
    """A worksheet's own name."""
    literal = False
    """Whether a program wrote it, with decimal points and without a row of totals."""

    @abstractmethod
    def top_rows(self) -> Iterator[Row]:
        """The candidates for a header."""

    @abstractmethod
    def rows_from(self, first: Row) -> Iterator[Row]:
        """That row and all below it."""

    @abstractmethod
    def below(self, header: Row) -> pd.DataFrame:
        """The cells under a header as categorical text, by line and by number of column."""

    @abstractmethod
    def numerals(self, header: Row, cells: Callable[[], Iterable[str]]) -> Numerals:
        """The reader of the numbers under a header. `cells` may show their decimal mark."""

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")


class ValueSheet(Sheet):
    """A sheet whose values come one by one, each row of them after the number of its line."""

    def __init__(
        self, name: str, rows: Iterable[tuple[int, Iterable[object]]], literal: bool = False
    ) -> None:
        self.name = name
        self.literal = literal
        self.rows: list[Row] = []
        """Those that hold anything, without their last blank cells."""
        given = [(line, tuple(values)) for line, values in rows]
        self._texts = {v.strip() for _, values in given for v in values if isinstance(v, str)}
        self._numbers: set[str] = set()
        for line, values in given:
            cells = [self._cell(value) for value in values]
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                self.rows.append(Row(line, cells))
        self.width = max((len(row.cells) for row in self.rows), default=0)

    def top_rows(self) -> Iterator[Row]:
        return map(self._padded, self.rows[:MOST_TITLE_ROWS])

    def rows_from(self, first: Row) -> Iterator[Row]:
        return (self._padded(row) for row in self.rows if row.line >= first.line)

    def below(self, header: Row) -> pd.DataFrame:
        rows = list(self.rows_from(header))
        frame = pd.DataFrame([row.cells for row in rows], [row.line for row in rows])
        return frame.astype("category").iloc[1:]

    def numerals(self, header: Row, cells: Callable[[], Iterable[str]]) -> Numerals:
        if self.literal:
            return Numerals("\t", cells, self._numbers)
        # A worksheet's true numbers say nothing about those that it holds as text.
        return Numerals(";", lambda: (c for c in cells() if c in self._texts), self._numbers)

    def _cell(self, value: object) -> str:
        if value is None:
            return ""
        if not isinstance(value, float):
            return sys.intern(" ".join(str(value).splitlines()))  # Equal cells share their memory.
        text = numeral(float(value))
        if reads_two_ways(text):
            if text in self._texts:  # That text stays in doubt, so the number must differ from it.
                return f"{text}0"
            self._numbers.add(text)
        return sys.intern(text)

    def _padded(self, row: Row) -> Row:
        return Row(row.line, row.cells + [""] * (self.width - len(row.cells)))
