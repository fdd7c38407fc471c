"""Zhaoyuan's 22 zones (Wang, Ye and Wang 2020), with reconstructed link lengths.

The demand is the paper's Table 7, half of each entry each way. The links join the zones that are
adjacent in Tables 8 and 9; their lengths are fitted to those tables so that none is longer than a
way round, and driven at 18 km/h.
"""

from dataclasses import replace

from transitopt.datasets import DATA
from transitopt.formats.folder import read_folder
from transitopt.models.city import City
from transitopt.models.routes import Route, RouteSet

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
_TABLE_8 = {
    "skeleton": "11-10-12-15-20-22 1-8-9-10",
    "arterial": "17-3-4-13-8-9-10-11-7 2-4-13-14-15-16-21 17-18-14-9-10-7 1-8-12-15-20-21",
    "feeder": "19-18-14-12-10-7-11 22-20-15-12-9-5-1 2-4-13-9-10-12-11 7-11-12-15-20-19 "
    "16-21-20-18-14-13-4 3-2-1-5-6",
}
PUBLISHED_LINES = RouteSet(
    Route(tuple(line.split("-")), level=level)
    for level, lines in _TABLE_8.items()
    for line in lines.split()
)
"""The lines of Table 8 in Wang, Ye and Wang (2020), as a `RouteSet` with their levels."""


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
