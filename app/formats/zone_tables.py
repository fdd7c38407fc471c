"""A table of zones: where each is, and what it holds."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from transitopt.formats import geojson, places
from transitopt.formats.limits import MOST_ZONES, require_at_most
from transitopt.formats.tables import Table, read_table
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError, listed

log = logging.getLogger(__name__)

_COUNTS = {
    "population": ("pop", "residents", "inhabitants", "total_population", "pop_total", "people"),
    "jobs": ("employment", "emp", "total_jobs", "total_employment", "employees"),
    "schools": (),
}
_IDS = ("zone", "zone_id", "taz", "taz_id", "geoid", "zone_no", "hex_id", "id_hex", "h3")


@dataclass(frozen=True, eq=False)
class ZoneTable:
    ids: tuple[str, ...]
    lonlat: Floats
    attributes: Mapping[str, Floats]
    """`population`, `jobs` and `schools` where given, and every other numeric column."""


def read_zones(path: Path, near: Floats | None = None) -> ZoneTable:
    """Zones at a longitude and latitude, or at the centre of a WKT or GeoJSON geometry.

    `near` is some of the network's places, from which the zones may not be far.
    """
    table = open_zones(path)
    zones = ZoneTable(zone_ids(table), zone_lonlat(table, near), zone_attributes(table, blank=0))
    for name in _COUNTS:
        if name in table and (blanks := np.isnan(table.numbers(name, np.nan)).sum()):
            message = "%s: %s is blank for %d zone(s), and counts as 0."
            log.warning(message, table.name, name, blanks)
    return zones


def open_zones(path: Path) -> Table:
    synonyms = {"id": _IDS, **_COUNTS, **places.SYNONYMS}
    columns = ("id", *_COUNTS, *places.COLUMNS)
    if path.suffix.lower() in geojson.SUFFIXES:
        name = f"{path.name} (as a table)"
        table = read_table(geojson.features_as_csv(path), (), columns, name=name, synonyms=synonyms)
    else:
        table = read_table(path, (), columns, synonyms=synonyms)
    require_at_most(len(table), MOST_ZONES, "zones", table.name, "merge them or cut the area")
    return table


def zone_ids(table: Table) -> tuple[str, ...]:
    """The ids or, in a table that has none, 1, 2, 3..."""
    if "id" in table:
        return table.ids("id", "zone")
    log.warning('%s has no column "id", so its zones are numbered from 1.', table.name)
    return tuple(str(row + 1) for row in range(len(table)))


def zone_attributes(table: Table, blank: float) -> dict[str, Floats]:
    """The numeric columns. Census tables leave a count blank where there is nothing to count."""
    others = table.attributes(without=("id", *_COUNTS, *places.COLUMNS))
    counts = {name: table.numbers(name, blank, low=0) for name in _COUNTS if name in table}
    return {name: (counts | others)[name] for name in table.columns if name in counts | others}


def zone_lonlat(table: Table, near: Floats | None) -> Floats:
    if "lon" in table or "lat" in table:
        lonlat = places.read_lonlat(table)
    elif "geometry" in table:
        lonlat = np.stack(table.parsed("geometry", _centre, object).tolist())
    elif "x" in table:
        lonlat = places.read_lonlat(table, "x", "y")
    else:
        raise InputError(
            f"{table.name} does not say where its zones are; add the columns lon and lat, in "
            f"degrees (it has {listed(table.columns)})"
        )
    if near is not None:
        places.require_near(lonlat, near, table.name)
    places.refuse_strays(table, lonlat)
    return lonlat


def _centre(wkt: str) -> Floats:
    return places.centroid(places.wkt_points(wkt))
