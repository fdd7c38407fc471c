"""An instance as a folder of nodes, links and demand tables."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from transitopt.models.city import City
from transitopt.models.errors import InputError


def read_folder(folder: Path) -> City:
    tables = []
    for kind in ("nodes", "links", "demand"):
        found = sorted(folder.glob(f"*{kind}*"))
        if len(found) != 1:
            raise InputError(f'{folder} needs one file with "{kind}" in its name')
        tables.append(pd.read_csv(found[0], dtype={"id": str, "from": str, "to": str}))
    city = City.from_frames(tables[0], tables[1], tables[2], folder.resolve().name)
    if city.lonlat is not None and np.ptp(city.lonlat, axis=0).max() > 5:
        return replace(city, xy=city.lonlat, lonlat=None)
    return city
