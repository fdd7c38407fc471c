"""Delimited text as a sheet. It is split only when its header has shown the separator."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from transitopt.formats.cells import MOST_TITLE_ROWS, Row, Sheet
from transitopt.formats.numerals import Numerals

SEPARATORS = ",;\t| "


@dataclass
class TextSheet(Sheet):
    name: str
    data: bytes
    """UTF-8 text."""

    def top_rows(self) -> Iterator[Row]:
        """Every way to split each of the first lines."""
        for number, line in enumerate(islice(io.BytesIO(self.data), MOST_TITLE_ROWS), 1):
            text = line.decode().strip("\n")
            for separator in SEPARATORS:
                if text.strip() and (separator == "," or separator in text):
                    try:
                        yield Row(number, next(_reader([text], separator)), separator)
                    except csv.Error:
                        continue

    def rows_from(self, first: Row) -> Iterator[Row]:
        reader = _reader(map(bytes.decode, self._stream_from(first.line)), first.separator)
        line = first.line
        try:
            for cells in reader:
                yield Row(line, cells, first.separator)
                line = first.line + reader.line_num
        except csv.Error:
            raise self.error(line, "a quotation mark is never closed; close or remove it") from None

    def below(self, header: Row) -> pd.DataFrame:
        try:
            cells = self._parse(header, len(header.cells))
        except pd.errors.ParserError:
            cells = self._parse_ragged(header)
        lines = self.data.count(b"\n") + (not self.data.endswith(b"\n"))
        if header.line + len(cells) - 1 == lines:
            cells.index += header.line
        else:
            cells.index = [row.line for row in self.rows_from(header)][: len(cells)]
        self._refuse_cut_off(header)
        return cells.iloc[1:]

    def numerals(self, header: Row, cells: Callable[[], Iterable[str]]) -> Numerals:
        return Numerals(header.separator, cells)

    def _stream_from(self, line: int) -> io.BytesIO:
        stream = io.BytesIO(self.data)
        for _ in range(line - 1):
            stream.readline()
        return stream

    def _parse(self, header: Row, width: int) -> pd.DataFrame:
        read = partial(
            pd.read_csv,
            sep=header.separator,
            names=range(width),
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
        cells = read(self._stream_from(header.line), dtype="category")
        # From 3.1, pandas makes numbers of a column whose cells, header and all, look like them.
        if not all(isinstance(cell, str) for cell in cells.iloc[0]):
            return read(self._stream_from(header.line), dtype=str).astype("category")
        return cells

    def _parse_ragged(self, header: Row) -> pd.DataFrame:
        """Rows may be longer than the header, if what is beyond it is blank."""
        width = widest = len(header.cells)
        for row in self.rows_from(header):
            widest = max(widest, len(row.cells))
            if beyond := "".join(row.cells[width:]).strip():
                raise self.error(
                    row.line,
                    f'"{beyond[:40]}" lies beyond the header\'s {width} columns; put quotes around '
                    f'cells that hold a "{header.separator}"',
                )
        try:
            return self._parse(header, widest)
        except pd.errors.ParserError:
            raise self.error(
                row.line,
                "a quotation mark is never closed; close it, or restore the file if it is cut off",
            ) from None

    def _refuse_cut_off(self, header: Row) -> None:
        """A file that ends in the middle of a row would otherwise seem to have blanks there."""
        if self.data.endswith(b"\n") or header.separator == " ":
            return
        *_, before, last = b"", *self.data[-10_000:].rsplit(b"\n", 2)
        marks = [line.count(header.separator.encode()) for line in (before, last)]
        if 0 < marks[1] < len(header.cells) - 1 <= marks[0]:
            raise self.error(
                self.data.count(b"\n") + 1,
                f"the last row has {marks[1] + 1} of {len(header.cells)} cells; complete it, or "
                "restore the file if it is cut off",
            )


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)
