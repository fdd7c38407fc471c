"""Mumford's format: `*TravelTimes.txt`, `*Demand.txt` and `*Coords.txt`."""

from pathlib import Path

import numpy as np

from transitopt.models.city import City
from transitopt.models.links import Links


def read_matrices(path: Path) -> City:
    name = path.name.removesuffix("TravelTimes.txt")
    minutes = np.loadtxt(path)
    tail, head = np.nonzero(np.isfinite(minutes) & ~np.eye(len(minutes), dtype=bool))
    return City(
        name,
        tuple(str(stop + 1) for stop in range(len(minutes))),
        Links(tail, head, minutes[tail, head]),
        np.loadtxt(path.with_name(f"{name}Demand.txt")),
        xy=np.loadtxt(path.with_name(f"{name}Coords.txt"), skiprows=1),
    )
