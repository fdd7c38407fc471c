"""Writing CSV tables that spreadsheets open safely."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

_FORMULA = re.compile(r"'*\s*[=+\-@]")


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    path.write_bytes(csv_bytes(rows))


def csv_bytes(rows: Iterable[Mapping[str, Any]]) -> bytes:
    """Excel misreads accents unless a byte-order mark announces them."""
    text = csv_text(rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def csv_text(rows: Iterable[Mapping[str, Any]], guard: bool = True) -> str:
    """A table in which, with `guard`, a spreadsheet runs no cell as a formula."""
    safe = as_text if guard else lambda cell: cell
    rows = list(rows)
    text = io.StringIO()
    columns = list(dict.fromkeys(column for row in rows for column in row))
    writer = csv.writer(text)
    writer.writerow(map(safe, columns))
    writer.writerows([safe(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def as_text(cell: Any) -> Any:
    """A cell, with an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
