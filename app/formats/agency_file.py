"""agency.npz: the arrays of an `Agency`, which hold no pickles."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.models.agency import Agency, AsBuilt, Changes, Drives, Polylines, Published
from transitopt.models.errors import InputError
from transitopt.models.feed_rows import FeedRows, TextTable

NAME = "agency.npz"
_GROUPS: dict[str, Any] = {
    "roads": dict,
    "published": Published,
    "drives": Drives,
    "as_built": AsBuilt,
    "shapes": Polylines,
    "changes": Changes,
    "rows": FeedRows,
    **{field.name: TextTable for field in fields(FeedRows) if field.type is TextTable},
}
"""The fields that hold several arrays. Each array's name starts with its group's."""


def write(agency: Agency, path: Path) -> None:
    np.savez_compressed(path, **dict(_flat(agency)))


def read(path: Path) -> Agency:
    try:
        with np.load(path) as stored:
            return _nested(Agency, dict(stored))
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged; build the city again, or remove that file") from None


def _flat(group: Any) -> Iterator[tuple[str, Any]]:
    if is_dataclass(group):
        group = {field.name: getattr(group, field.name) for field in fields(group)}
    for name, value in group.items():
        if value is None:
            continue
        if name in _GROUPS:
            yield from ((f"{name}_{inner}", array) for inner, array in _flat(value))
        else:
            yield name, value


def _nested(kind: Any, arrays: Mapping[str, Any]) -> Any:
    values = dict(arrays)
    for name, inner_kind in _GROUPS.items():
        keys = [key for key in values if key.startswith(f"{name}_")]
        if keys:
            inner = {key.removeprefix(f"{name}_"): values.pop(key) for key in keys}
            values[name] = _nested(inner_kind, inner)
    return kind(**values)
