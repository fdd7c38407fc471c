"""A feed's tables, from a zip file or a folder, however it was packed."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from transitopt.formats.limits import MOST_BYTES, require_at_most
from transitopt.formats.tables import Table, read_table
from transitopt.formats.text import as_utf8
from transitopt.models.errors import InputError, listed

REQUIRED = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_OF_A_WORKBOOK = {"[Content_Types].xml", "mimetype"}
"""Excel's and OpenDocument's files are zip files too, and hold one of these."""
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeDecodeError)


class Archive:
    """Opening one reads only its list of files, and refuses one that is too large."""

    def __init__(self, path: Path, name: str | None = None) -> None:
        self.path = path
        self.name = name or path.resolve().name
        sizes = self._sizes()
        homes = {member.parent for member in sizes if member.name.lower() == "stop_times.txt"}
        if len(homes) > 1 and PurePosixPath() not in homes:
            raise InputError(
                f"{self.name} holds several feeds ({listed(sorted(homes))}); "
                "unpack it and give each with its own --gtfs"
            )
        beside = [member for member in sizes if not homes or member.parent == min(homes)]
        self._members = {member.name.lower(): member for member in beside}
        if absent := [table for table in REQUIRED if table not in self._members]:
            raise InputError(f"{self.name} is not a whole GTFS feed: it lacks {listed(absent)}")
        unpacked = sum(sizes[member] for member in beside)
        remedy = "cut the feed down to one city"
        require_at_most(unpacked, MOST_BYTES, "bytes unpacked", self.name, remedy)

    def table(
        self, name: str, required: Sequence[str], optional: Sequence[str] = (), others: bool = False
    ) -> Table:
        """A table without its repeated rows. One that a feed may omit is then read as empty.

        With `others` it has all its columns, though only the named ones tell rows apart.
        """
        content = self._content(name) if name in self._members else b""
        if name not in REQUIRED and not content.strip(b"\xef\xbb\xbf \r\n"):
            content = ",".join(required).encode() + b"\n"
        table = read_table(
            self._as_utf8(content, name),
            required,
            optional,
            name=f"{self.name}/{name}",
            others=others,
            allow_empty=name not in REQUIRED,
        )
        named = table.frame[[column for column in (*required, *optional) if column in table]]
        return table.literally().take(((named != "").any(axis=1) & ~named.duplicated()).to_numpy())

    def text(self, name: str) -> str:
        """The text of a file, with marks for what is illegible, or "" if the feed lacks it."""
        content = self._content(name) if name in self._members else b""
        try:
            return self._as_utf8(content, name).decode()
        except InputError:
            return content.replace(b"\0", b"").replace(b"\r", b"\n").decode(errors="replace")

    def _as_utf8(self, content: bytes, name: str) -> bytes:
        return as_utf8(content, f"{self.name}/{name}", kindred=lambda: self._content("stops.txt"))

    def _sizes(self) -> dict[PurePosixPath, int]:
        if self.path.is_dir():
            files = [*self.path.glob("*.*"), *self.path.glob("*/*.*")]
            names = {file.relative_to(self.path).as_posix(): file for file in files}
            sizes = {name: file.stat().st_size for name, file in names.items() if file.is_file()}
        elif not self.path.exists():
            raise InputError(f"{self.path}: no such file; give a GTFS feed as a zip file or folder")
        elif not self.path.stat().st_size:
            raise InputError(f"{self.name} is empty; download the feed again")
        else:
            try:
                with zipfile.ZipFile(self.path) as packed:
                    sizes = {item.filename: item.file_size for item in packed.infolist()}
            except _DAMAGED as error:
                raise self._damaged(error) from None
        tables = (name for name in sizes if name.lower().endswith(".txt"))
        return {PurePosixPath(name): sizes[name] for name in tables if "__MACOSX" not in name}

    def _content(self, name: str) -> bytes:
        member = self._members[name]
        try:
            if self.path.is_dir():
                return (self.path / member).read_bytes()
            with zipfile.ZipFile(self.path) as packed:
                item = next(i for i in packed.infolist() if PurePosixPath(i.filename) == member)
                with packed.open(item) as file:
                    # Asking for a size keeps a file that understates its own from filling memory.
                    return file.read(item.file_size + 1)
        except _DAMAGED as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"{self.name} is cut off or is not a readable zip file ({error}); "
            "download the feed again"
        )


def is_feed(path: Path) -> bool:
    """Return whether a path is meant as a feed, whole or not: a zip file or a folder of tables."""
    if path.is_dir():
        files = (*path.glob("*.*"), *path.glob("*/*.*"))
        return any(file.name.lower() in REQUIRED for file in files)
    try:
        with zipfile.ZipFile(path) as packed:
            return _OF_A_WORKBOOK.isdisjoint(packed.namelist())
    except _DAMAGED:
        return path.suffix.lower() == ".zip"
