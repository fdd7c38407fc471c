"""Rough counts of residents, jobs and schools from OpenStreetMap's tags."""

from typing import NamedTuple

from transitopt.cities.roads.clearances import Tags
from transitopt.cities.roads.rules import number_in

KEYS = ("building", "amenity", "shop", "office", "craft", "landuse")
RESIDENTS_PER_DWELLING = 2.5
DWELLINGS_PER_FLOOR = 4

_HOUSES = {"yes", "house", "detached", "semidetached_house", "terrace", "bungalow", "residential"}
_FLATS = {"apartments", "dormitory"}
_SCHOOLS = {"school": 1.0, "college": 2.0, "university": 5.0}
_JOBS_AT_AMENITY = {
    **dict.fromkeys(("restaurant", "fast_food", "cafe", "bar", "pub", "pharmacy", "fuel"), 8),
    **dict.fromkeys(("bank", "clinic", "doctors", "library", "post_office", "kindergarten"), 15),
    **dict.fromkeys(("police", "townhall", "courthouse", "marketplace", "theatre", "cinema"), 50),
    "hospital": 500,
}
_JOBS_PER_FLOOR = {"office": 30, "commercial": 20, "retail": 15, "industrial": 30, "warehouse": 10}
_JOBS_PER_HECTARE = {"commercial": 60, "retail": 40, "industrial": 15}


class Use(NamedTuple):
    population: float = 0
    jobs: float = 0
    schools: float = 0
    jobs_per_hectare: float = 0


def use_of(tags: Tags) -> Use | None:
    """What a building, amenity or area is taken to hold, or None if it draws no trips."""
    building = tags.get("building", "")
    amenity = tags.get("amenity", "")
    floors = number_in(tags.get("building:levels"))
    if amenity in _SCHOOLS:
        return Use(schools=_SCHOOLS[amenity])
    if amenity in _JOBS_AT_AMENITY:
        return Use(jobs=_JOBS_AT_AMENITY[amenity])
    if building in _JOBS_PER_FLOOR:
        return Use(jobs=_JOBS_PER_FLOOR[building] * (floors or 1))
    if "office" in tags:
        return Use(jobs=20)
    if "shop" in tags or "craft" in tags:
        return Use(jobs=300 if tags.get("shop") == "mall" else 5)
    if building in _FLATS or (building in _HOUSES and floors > 3):
        return Use(RESIDENTS_PER_DWELLING * DWELLINGS_PER_FLOOR * (floors or 4))
    if building in _HOUSES and not amenity:
        return Use(RESIDENTS_PER_DWELLING)
    if tags.get("landuse") in _JOBS_PER_HECTARE:
        return Use(jobs_per_hectare=_JOBS_PER_HECTARE[tags["landuse"]])
    return None
