"""A Beijing community of 17 stops, a depot and two metro stations (Xiong et al. 2019).

The demand is their Tables 5 and 6, and the existing network their Table 7. The links are the
pairs of stops that are adjacent in their routes. Coordinates and lengths are reconstructed: a
graph layout stretched to the stated 2.6 x 2.0 km, with Manhattan distances, driven at 30 km/h.
"""

from dataclasses import replace

from transitopt.datasets import DATA
from transitopt.formats.folder import read_folder
from transitopt.models.city import City
from transitopt.models.routes import Route, RouteSet

OPERATED_FLEETS = {
    "0-1-3-7-10-11-15-18-16-19-17": 2,
    "0-1-4-8-12-14-19": 2,
    "0-1-4-5-9-8-7-10-11-15-18-16-19-17": 5,
    "0-1-4-8-13-18-15": 2,
    "0-2-6-11-15-18-16-19-17": 2,
}
PUBLISHED_LINES = RouteSet(
    ["0-1-3-4-5-9-12-19", "0-2-6-11-15-18-13-16-14-17-19", "0-2-6-10-7-12-19", "0-1-4-8-12-19"]
)
"""The paper's design (Table 8), for comparison. No search starts from it."""


def city() -> City:
    operated = [Route(tuple(path.split("-")), vehicles=n) for path, n in OPERATED_FLEETS.items()]
    return replace(
        read_folder(DATA / "tiantongyuan"),
        existing=RouteSet(operated),
        notes=(
            "Link lengths and coordinates are reconstructed, so costs cannot be compared with "
            "those printed by Xiong et al. (2019).",
        ),
        default_problem="shuttle",
        defaults={"shuttle": {"fleet": 13, "min_km": 2, "max_km": 10}},
    )
