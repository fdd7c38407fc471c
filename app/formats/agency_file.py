"""agency.npz: the arrays of an `Agency`, which hold no pickles."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from transitopt.models.agency import Agency
from transitopt.models.errors import InputError

NAME = "agency.npz"
_ROADS = "roads_"


def write(agency: Agency, path: Path) -> None:
    arrays = {name: values for name, values in vars(agency).items() if name != "roads"}
    arrays |= {_ROADS + name: values for name, values in agency.roads.items()}
    np.savez_compressed(path, **arrays)


def read(path: Path) -> Agency:
    try:
        with np.load(path) as stored:
            arrays = dict(stored)
        roads = {k.removeprefix(_ROADS): arrays.pop(k) for k in [*arrays] if k.startswith(_ROADS)}
        return Agency(**arrays, roads=roads)
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged; build the city again, or remove that file") from None
