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
from transitopt.formats.numerals import UNCALCULATED, Numerals, unambiguous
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
        packed = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in packed.infolist())
        require_at_most(size, MOST_BYTES, "unpacked bytes", name, "save the table as CSV")
        members = [m for m in packed.namelist() if not re.search(r"__MACOSX|/$", m)]
        if len(members) == 1:  # A zipped table.
            return open_sheets(packed.read(members[0]), name)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if only is not None and only not in book.sheetnames:
            raise InputError(f"{name}: {unknown('sheet', only, book.sheetnames)}")
        typed = None
        if any(re.search(rb"<(\w+:)?f[ >/]", packed.read(m)) for m in members if "sheets/" in m):
            typed = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        shown = [page for page in book.worksheets if page.sheet_state == "visible"]
        pages = shown if only is None else [book[only]]
        names = [f"{name}:{page.title}" if len(shown) > 1 else name for page in pages]
        asks = any(b"fullCalcOnLoad" in packed.read(m) for m in members if "workbook.xml" in m)
        texts = (_as_csv(page, typed, asks) for page in pages)
        return [Sheet(n, text, is_worksheet=True) for n, text in zip(names, texts, strict=True)]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"{name} is cut off or is no xlsx workbook; save it again") from error


def _as_csv(page: Any, typed: Any, asks: bool) -> bytes:
    """`typed` is the workbook with its formulas, if it has any."""
    page.reset_dimensions()  # Some programs declare a wrong size, which would hide rows.
    rows = _marked(page, typed, asks) if typed else page.iter_rows(values_only=True)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode()


def _marked(page: Any, typed: Any, asks: bool) -> Iterator[list[Any]]:
    """Programs that write formulas store no value for them, or a 0 and a request to calculate."""
    typed[page.title].reset_dimensions()
    both = zip(page.iter_rows(), typed[page.title].iter_rows(), strict=True)
    rows = [
        [(cell, as_typed.data_type == "f") for cell, as_typed in zip(*pair, strict=True)]
        for pair in both
    ]
    asks = asks and not any(cell.value for row in rows for cell, is_formula in row if is_formula)
    for row in rows:
        yield [
            UNCALCULATED
            if is_formula and cell.data_type != "str" and (asks or cell.value is None)
            else cell.value
            for cell, is_formula in row
        ]


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return unambiguous(value)
    return "" if value is None else " ".join(str(value).splitlines())
