"""Mandl's (1980) Swiss network of 15 stops, the field's oldest benchmark.

The demand is Table 5 of Wang, Ye and Wang (2020). The coordinates are schematic.
"""

from dataclasses import replace

from transitopt.datasets import DATA
from transitopt.formats.folder import read_folder
from transitopt.models.city import City


def city() -> City:
    limits = {"routes": 6, "max_stops": 8}
    return replace(read_folder(DATA / "mandl"), defaults={"routing": limits})
