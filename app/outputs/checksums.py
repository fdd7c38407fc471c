"""Checksums, which tell a file as we wrote it from one that was changed since.

They stand inside the files, so they follow a file or a folder that is copied or moved. A folder
has them in its record, and a single file has its own in a mark. A file's own checksum is that of
its content with zeros in the checksum's place.
"""

import json
import re
import zlib
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from transitopt.outputs.kinds import Kind

BLANK = "00000000"
UNKNOWN = ""
"""In place of the checksum of a file that looks like ours, and may have been changed."""


def checksum(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


def checksum_of(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            crc = zlib.crc32(chunk, crc)
    return f"{crc:08x}"


def mark(kind: str) -> str:
    """Return the words that a single file of this kind must hold. `seal` completes them."""
    return f"Written by transitopt ({kind}), checksum {BLANK}"


def seal(path: Path, kind: str) -> None:
    """Write a file's own checksum into its mark."""
    _fill_in(path, _before_checksum_in_mark(kind))


def is_intact(path: Path, kind: str) -> bool | None:
    """Return whether a file is as it was sealed, or None if it has no mark of this kind."""
    return _is_intact(path.read_bytes(), _before_checksum_in_mark(kind))


def write_record(path: Path, kind: Kind, checksums: Mapping[str, str]) -> None:
    """Add the checksums to a record as its last field, or make a record of them alone."""
    start = path.read_bytes().rstrip().removesuffix(b"}").rstrip() + b"," if path.exists() else b"{"
    field = json.dumps({kind.field: {**checksums, kind.record: BLANK}}, indent=1)
    path.write_bytes(start + field.removeprefix("{").encode() + b"\n")
    _fill_in(path, _before_checksum_in_record(kind))


def read_record(folder: Path, kind: Kind) -> dict[str, str]:
    """Return the checksums in a folder's record by file name, or none if it has no record.

    Only that field is parsed, since an edit may have spoilt the rest.
    """
    try:
        content = (folder / kind.record).read_bytes()
        *_, field = re.findall(rb'"%b":\s*(\{[^{}]*\})' % kind.field.encode(), content)
        checksums = json.loads(field)
    except (OSError, ValueError):
        return {}
    return {name: str(value) for name, value in checksums.items() if _stays_inside(name)}


def is_record_intact(folder: Path, kind: Kind) -> bool:
    return bool(_is_intact((folder / kind.record).read_bytes(), _before_checksum_in_record(kind)))


def _stays_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # It knows both kinds of slash.
    return not path.anchor and ".." not in path.parts


def _before_checksum_in_mark(kind: str) -> bytes:
    return mark(kind).removesuffix(BLANK).encode()


def _before_checksum_in_record(kind: Kind) -> bytes:
    return f'"{kind.record}": "'.encode()


def _fill_in(path: Path, label: bytes) -> None:
    content = path.read_bytes()
    before, found, after = content.rpartition(label + BLANK.encode())
    assert found, f"{path.name} has no place for its checksum"
    path.write_bytes(before + label + checksum(content).encode() + after)


def _is_intact(content: bytes, label: bytes) -> bool | None:
    before, found, after = content.rpartition(label)
    if not found:
        return None
    as_unsealed = before + label + BLANK.encode() + after[len(BLANK) :]
    return after.startswith(checksum(as_unsealed).encode())
