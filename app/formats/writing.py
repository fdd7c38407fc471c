"""Writing files so that a failure leaves the earlier ones whole."""

import csv
import io
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from transitopt.models.errors import InputError

_FORMULA = re.compile(r"'*\s*[=+\-@]")


@dataclass
class Staged:
    """Files that are being written beside the folder's own."""

    folder: Path
    scratch: Path
    written: list[Path] = field(default_factory=list)

    def path(self, name: str) -> Path:
        """Where to write the file that will become `name`. Files land in the order asked for."""
        self.written.append(self.folder / name)
        return self.scratch / name


@contextmanager
def replacing(folder: Path) -> Iterator[Staged]:
    """Write files aside, and move them into `folder` only when all are complete."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            staged = Staged(folder, Path(scratch))
            yield staged
            for target in staged.written:
                if target.is_dir():
                    raise InputError(f"cannot write {target}: a folder has that name")
                with (staged.scratch / target.name).open("rb+") as file:
                    os.fsync(file.fileno())
            for target in staged.written:
                (staged.scratch / target.name).replace(target)
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror or error
        raise InputError(f"cannot write to {folder}: {reason}") from None


def require_writable(folder: Path) -> None:
    """Fail now rather than after a long run."""
    with replacing(folder):
        pass


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    path.write_bytes(csv_bytes(rows))


def csv_bytes(rows: Iterable[Mapping[str, Any]]) -> bytes:
    """Excel misreads accents unless a byte-order mark announces them."""
    text = csv_text(rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def csv_text(rows: Iterable[Mapping[str, Any]], guard: bool = True) -> str:
    """A table in which, with `guard`, a spreadsheet runs no cell as a formula."""
    safe = as_text if guard else lambda cell: cell
    rows, text = list(rows), io.StringIO()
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
