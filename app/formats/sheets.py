"""A delimited text file or a worksheet, as rows of cells that know their line."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from transitopt.formats.limits import MOST_BYTES, require_at_most
from transitopt.formats.numerals import Numerals, unambiguous
from transitopt.formats.text import as_utf8, read_bytes
from transitopt.models.errors import InputError, unknown

SEPARATORS = ",;\t| "
MOST_TITLE_ROWS = 30


class Row(NamedTuple):
    line: int
    cells: list[str]
    separator: str


@dataclass(frozen=True)
class Sheet:
    name: str
    data: bytes
    """UTF-8 text. A worksheet is held as comma-separated text, with one line for each row."""
    is_worksheet: bool = False

    def top_rows(self) -> Iterator[Row]:
        """Every way to split each of the first lines: the candidates for a header."""
        for number, line in enumerate(islice(io.BytesIO(self.data), MOST_TITLE_ROWS), 1):
            text = line.decode().strip("\n")
            for separator in SEPARATORS:
                if text.strip() and (separator == "," or separator in text):
                    try:
                        yield Row(number, next(_reader([text], separator)), separator)
                    except csv.Error:
                        continue

    def stream_from(self, line: int) -> io.BytesIO:
        stream = io.BytesIO(self.data)
        for _ in range(line - 1):
            stream.readline()
        return stream

    def rows_from(self, first: Row) -> Iterator[Row]:
        """That row and all below it, blank ones included."""
        reader = _reader(map(bytes.decode, self.stream_from(first.line)), first.separator)
        line = first.line
        try:
            for cells in reader:
                yield Row(line, cells, first.separator)
                line = first.line + reader.line_num
        except csv.Error:
            raise self.error(line, "a quotation mark is never closed; close or remove it") from None

    def numerals(self, header: Row, cells: Callable[[], Iterable[str]]) -> Numerals:
        """A worksheet's true numbers say nothing about those that it holds as text."""
        return Numerals(";", tuple) if self.is_worksheet else Numerals(header.separator, cells)

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")


def _reader(lines: Any, separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def split_part(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet or matrix that a path such as `trips.xlsx:morning` names."""
    file, colon, part = path.name.rpartition(":")
    return (path.with_name(file), part) if colon and file and not path.exists() else (path, None)


def open_sheets(source: Path | bytes, name: str | None = None) -> list[Sheet]:
    """The sheets that hold anything. The content tells the format, whatever the extension."""
    part = None
    if not isinstance(source, bytes):
        path, part = split_part(Path(source))
        source, name = read_bytes(path), name or path.name
    name = name or "the table"
    if source.startswith(b"PK\x03\x04"):
        sheets = _worksheets(source, name, part)
    elif source.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or protected Excel file; save it as xlsx or CSV")
    else:
        sheets = [Sheet(name, _unfenced(as_utf8(source, name)))]
    sheets = [sheet for sheet in sheets if sheet.data and not sheet.data.isspace()]
    if not sheets:
        raise InputError(f"{name} is empty; export or download it again")
    return sheets


def _unfenced(data: bytes) -> bytes:
    """A table copied from Markdown, without the fence around it."""
    return re.sub(rb"(?m)^```.*", b"", data) if data.startswith(b"```") else data


def _worksheets(data: bytes, name: str, only: str | None) -> list[Sheet]:
    import openpyxl

    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        require_at_most(size, MOST_BYTES, "unpacked bytes", name, "save the table as CSV")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if only is not None and only not in book.sheetnames:
            raise InputError(f"{name}: {unknown('sheet', only, book.sheetnames)}")
        shown = [page for page in book.worksheets if page.sheet_state == "visible"]
        pages = shown if only is None else [book[only]]
        names = [f"{name}:{page.title}" if len(shown) > 1 else name for page in pages]
        return [Sheet(n, _as_csv(p), is_worksheet=True) for n, p in zip(names, pages, strict=True)]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"{name} is cut off or is no xlsx workbook; save it again") from error


def _as_csv(page: Any) -> bytes:
    page.reset_dimensions()  # Some programs declare a wrong size, which would hide rows.
    text = io.StringIO()
    rows = page.iter_rows(values_only=True)
    csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode()


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return unambiguous(value)
    return "" if value is None else " ".join(str(value).splitlines())
