"""Trips from an Open Matrix (OMX) file."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.demand_places import Demand, Places
from transitopt.formats.ids import find_ids
from transitopt.formats.limits import MOST_ZONES, require_at_most
from transitopt.formats.sheets import chosen_part
from transitopt.models.errors import InputError, counted

log = logging.getLogger(__name__)


def read_omx(path: Path, matrix: str | None, places: Places) -> Demand:
    """One matrix, in the order of the places. Without a lookup, the file's zones are 1, 2, 3..."""
    try:
        import openmatrix
    except ImportError:
        raise InputError(f'reading {path.name} needs: pip install "transitopt[omx]"') from None
    ids = places.ids
    if not path.is_file():
        raise InputError(f"cannot read {path}: no such file")
    try:
        with openmatrix.open_file(str(path), "r") as file:
            names = file.list_matrices()
            stored = file[chosen_part(path.name, matrix, names, "matrix", "matrices")]
            size = stored.shape[0]
            require_at_most(max(stored.shape), MOST_ZONES, "zones", path.name, "merge some")
            if stored.shape != (size, size):
                raise InputError(f"{path.name}: the matrix is {stored.shape}; it must be square")
            labels = _labels(path, [file.map_entries(n) for n in file.list_mappings()], size, ids)
            values = np.asarray(stored[:], float)
            blank = _declared_blank(stored)
    except (OSError, KeyError, RuntimeError):  # PyTables' HDF5ExtError is a RuntimeError.
        raise InputError(f"{path.name} is cut off or is no OMX file; export it again") from None
    found = places.find(labels, lambda _, fault: InputError(f"{path.name}: {fault}"))
    missing = np.isclose(values, blank, rtol=1e-7, atol=0, equal_nan=True) if blank else False
    if np.any(missing):
        cells = counted(int(np.sum(missing)), "cell")
        log.warning(
            "%s has its value for missing data, %g, in %s: no trips.", path.name, blank, cells
        )
        values[missing] = 0
    if re.fullmatch(r"9{4,}(\.\d+)?", f"{values.max():f}") and (values == values.max()).sum() > 1:
        raise InputError(
            f"{path.name}: several cells hold {values.max():g}, which looks like a mark for "
            "missing data; set them to 0, or declare it as the matrix's NA value"
        )
    for start, end in np.argwhere(~np.isfinite(values) | (values < 0))[:1]:
        raise InputError(
            f'{path.name}: trips from "{labels[start]}" to "{labels[end]}" are '
            f"{values[start, end]:g}; they must be a number, 0 or more"
        )
    trips = np.zeros((len(ids), len(ids)))
    inside = found >= 0
    trips[np.ix_(found[inside], found[inside])] = values[np.ix_(inside, inside)]
    outsiders = [label for label, known in zip(labels, inside, strict=True) if not known]
    return Demand(trips, values.sum() - trips.sum(), outsiders)


def _declared_blank(matrix: Any) -> float | None:
    try:
        return float(np.ravel(matrix.attrs["NA"])[0])
    except (KeyError, ValueError, TypeError, IndexError):
        return None


def _labels(path: Path, lookups: list[Any], size: int, ids: Sequence[str]) -> list[str]:
    """The lookup that names the zones. Others, such as districts, repeat their values."""
    texts = {tuple(map(_label, lookup)) for lookup in lookups}
    unique = sorted(labels for labels in texts if len(set(labels)) == len(labels) == size)
    fitting = [labels for labels in unique if (find_ids(labels, ids) >= 0).all()]
    if len(fitting) > 1:
        raise InputError(f"{path.name} has several lookups that number the zones; keep one")
    unique.sort(key=lambda labels: (find_ids(labels, ids) < 0).sum())
    return list(unique[0]) if unique else [str(n + 1) for n in range(size)]


def _label(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
