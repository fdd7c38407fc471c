"""Trips from an Open Matrix (OMX) file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.limits import MOST_ZONES, require_at_most
from transitopt.formats.tables import find_ids, unknown_id
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError, listed, unknown


def read_omx(path: Path, matrix: str | None, ids: Sequence[str], kind: str, home: str) -> Floats:
    """One matrix, in the order of `ids`. Without a lookup, the file's zones are 1, 2, 3..."""
    try:
        import openmatrix
    except ImportError:
        raise InputError(f'reading {path.name} needs: pip install "transitopt[omx]"') from None
    if not path.is_file():
        raise InputError(f"cannot read {path}: no such file")
    try:
        with openmatrix.open_file(str(path), "r") as file:
            stored = file[_chosen(path, matrix, file.list_matrices())]
            size = stored.shape[0]
            require_at_most(max(stored.shape), MOST_ZONES, "zones", path.name, "merge some")
            if stored.shape != (size, size):
                raise InputError(f"{path.name}: the matrix is {stored.shape}; it must be square")
            labels = _labels(path, [file.map_entries(n) for n in file.list_mappings()], size, ids)
            values = np.asarray(stored[:], float)
    except (OSError, KeyError):
        raise InputError(f"{path.name} is cut off or is no OMX file; export it again") from None
    places = find_ids(labels, ids)
    for place in np.flatnonzero(places < 0)[:1]:
        raise InputError(f"{path.name}: {unknown_id(labels[place], ids, kind, home)}")
    for start, end in np.argwhere(~np.isfinite(values) | (values < 0))[:1]:
        raise InputError(
            f'{path.name}: trips from "{labels[start]}" to "{labels[end]}" are '
            f"{values[start, end]:g}; they must be a number, 0 or more"
        )
    trips = np.zeros((len(ids), len(ids)))
    trips[np.ix_(places, places)] = values
    return trips


def _chosen(path: Path, matrix: str | None, names: list[str]) -> str:
    if not names:
        raise InputError(f"{path.name} holds no matrix; export it again")
    if matrix is None and len(names) > 1:
        raise InputError(
            f"{path.name} holds several matrices: {listed(names)}; "
            f'name one, as in "{path.name}:{names[0]}"'
        )
    if matrix is not None and matrix not in names:
        raise InputError(f"{path.name}: {unknown('matrix', matrix, names)}")
    return matrix or names[0]


def _labels(path: Path, lookups: list[Any], size: int, ids: Sequence[str]) -> list[str]:
    """The lookup that names the zones. Others, such as districts, repeat their values."""
    texts = {tuple(map(_label, lookup)) for lookup in lookups}
    unique = sorted(labels for labels in texts if len(set(labels)) == len(labels) == size)
    fitting = [labels for labels in unique if (find_ids(labels, ids) >= 0).all()]
    if len(fitting) > 1:
        raise InputError(f"{path.name} has several lookups that number the zones; keep one")
    return list((fitting or unique)[0]) if unique else [str(n + 1) for n in range(size)]


def _label(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
