"""Opening a text file or a workbook as sheets of cells."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from transitopt.formats.cells import Sheet, ValueSheet
from transitopt.formats.delimited import TextSheet
from transitopt.formats.limits import MOST_BYTES, require_at_most
from transitopt.formats.numerals import UNCALCULATED
from transitopt.formats.text import as_utf8, read_bytes
from transitopt.models.errors import InputError, listed, unknown


def split_part(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet, matrix or layer that a path such as `trips.xlsx:morning` names."""
    if path.exists():
        return path, None
    text = path.as_posix()
    for colon in re.finditer(":", text):  # A layer's name may hold colons and slashes.
        if Path(text[: colon.start()]).is_file():
            return Path(text[: colon.start()]), text[colon.end() :]
    file, _, part = path.name.rpartition(":")
    return (path.with_name(file), part) if file else (path, None)


def chosen_part(file: str, part: str | None, names: Sequence[str], kind: str, kinds: str) -> str:
    """The layer or matrix that the user named, or else the only one."""
    if not names:
        raise InputError(f"{file} holds no {kind}; export it again")
    if part is None and len(names) > 1:
        raise InputError(
            f'{file} holds several {kinds}: {listed(names)}; name one, as in "{file}:{names[0]}"'
        )
    if part is not None and part not in names:
        raise InputError(f"{file}: {unknown(kind, part, names)}")
    return part or names[0]


def open_sheets(source: Path | bytes, name: str | None = None) -> list[Sheet]:
    """The sheets that hold anything. The content tells the format, whatever the extension."""
    part = None
    if not isinstance(source, bytes):
        path, part = split_part(Path(source))
        source = read_bytes(path)
        name = name or path.name
    name = name or "the table"
    sheets = _sheets(source, name, part)
    if not sheets:
        raise InputError(f"{name} is empty; export or download it again")
    return sheets


def _sheets(data: bytes, name: str, part: str | None) -> list[Sheet]:
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, name, part)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or protected Excel file; save it as xlsx or CSV")
    text = _unfenced(as_utf8(data, name))
    return [TextSheet(name, text)] if text and not text.isspace() else []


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
            return _sheets(packed.read(members[0]), name, only)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        typed = None
        if any(re.search(rb"<(\w+:)?f[ >/]", packed.read(m)) for m in members if "sheets/" in m):
            typed = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        shown = [page for page in book.worksheets if page.sheet_state == "visible"]
        pages = (
            shown
            if only is None
            else [book[chosen_part(name, only, book.sheetnames, "sheet", "sheets")]]
        )
        asks = any(b"fullCalcOnLoad" in packed.read(m) for m in members if "workbook.xml" in m)
        sheets = []
        for page in pages:
            page.reset_dimensions()  # Some programs declare a wrong size, which would hide rows.
            rows = _marked(page, typed, asks) if typed else page.iter_rows(values_only=True)
            title = f"{name}:{page.title}" if len(shown) > 1 else name
            sheets.append(ValueSheet(title, enumerate(rows, 1)))
            sheets[-1].caption = page.title
        return [_split_if_pasted(sheet) for sheet in sheets if sheet.rows]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"{name} is cut off or is no xlsx workbook; save it again") from error


def _split_if_pasted(sheet: ValueSheet) -> Sheet:
    """A spreadsheet that expects another separator puts each line of a text file in one cell."""
    if sheet.width > 1:
        return sheet
    lines = {row.line: row.cells[0] for row in sheet.rows}
    if sum(bool(re.search(r"[,;\t|]", line)) for line in lines.values()) <= len(lines) / 2:
        return sheet
    text = "".join(lines.get(number, "") + "\n" for number in range(1, max(lines) + 1))
    return TextSheet(sheet.name, text.encode())


def _marked(page: Any, typed: Any, asks: bool) -> Iterator[list[Any]]:
    """A worksheet's values, with a mark for each formula that was never calculated.

    `typed` is the workbook with its formulas. Programs that write formulas store no value for
    them, or a 0 and a request to calculate, which `asks` tells of.
    """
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
