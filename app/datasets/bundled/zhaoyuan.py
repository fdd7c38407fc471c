"""Zhaoyuan's 22 zones (Wang, Ye and Wang 2020), with reconstructed link lengths.

The demand is the paper's Table 7, half of each entry each way. The links join the zones that are
adjacent in Tables 8 and 9; their lengths are fitted to those tables, and driven at 18 km/h.
"""

from dataclasses import replace

from transitopt.datasets import DATA
from transitopt.formats.folder import read_folder
from transitopt.models.city import City

PAPER_LIMITS = {
    "city_size": "medium",
    "rated_loads": (50, 50, 50),
    "routes": 15,
    "min_km": 6,
    "max_km": 12,
    "min_per_hour": 4,
    "max_per_hour": 15,
    "max_fleet": 300,
    "peak_share": 14_058 / 209_563,
    "min_trips": (3000, 2000, 1000),
}


def city() -> City:
    return replace(
        read_folder(DATA / "zhaoyuan"),
        notes=(
            "Link lengths and times are reconstructed and the coordinates are schematic, "
            "so costs cannot be compared with those of Wang, Ye and Wang (2020).",
        ),
        default_problem="multilevel",
        defaults={"multilevel": PAPER_LIMITS},
    )
