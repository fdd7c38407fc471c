"""A table of zones: where each is, and what it holds."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from transitopt.formats import places
from transitopt.formats.features import FEATURE_ID, features_as_csv, warn_of_unplaced
from transitopt.formats.geometries import centres, in_degrees, shape_of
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
_IDS: tuple[str, ...] = (
    "zone",
    "zone_id",
    "taz",
    "taz_id",
    "geoid",
    "zone_no",
    "hex_id",
    "id_hex",
    "h3",
)
_IDS += ("geoid10", "geoid20")
_NO_FIGURE = re.compile(
    r"[-\u2212](1|9+|9999\d+|(\d)\2\2([,. ]?\2)+)([.,]0+)?|\(?[XN]\)?|[.*:\u2013\u2026]+", re.I
)
"""What censuses write where they have no figure, or hold it back."""
ZONE_ROLES = ("id", *_COUNTS, "lon", "lat", "x", "y", "geometry")


@dataclass(frozen=True, eq=False)
class ZoneTable:
    ids: tuple[str, ...]
    lonlat: Floats
    attributes: Mapping[str, Floats]
    """`population`, `jobs` and `schools` where given, and every other numeric column."""


def read_zones(
    path: Path,
    near: Floats | None = None,
    named: Mapping[str, str] | None = None,
    crs: str | None = None,
    ids_matter: bool = False,
) -> ZoneTable:
    """Zones at a point, or at the centre of a geometry, from a table or a GIS file.

    `near` is some of the network's places, from which the zones may not be far. `named` gives
    the headers of some roles. `ids_matter` says that another table refers to the zones.
    """
    features = features_as_csv(path, crs)
    table = open_zones(path, named or {}, features)
    if "geometry" in table and "lon" not in table:
        placed = np.array(
            [bool(s) and "EMPTY" not in s.upper() for s in table.text("geometry", "")]
        )
        warn_of_unplaced(table.name, int((~placed).sum() * placed.any()))
        table = table.take(placed | ~placed.any())
    lonlat = zone_lonlat(table, near, None if features else crs)
    zones = ZoneTable(zone_ids(table, ids_matter), lonlat, zone_attributes(table, blank=0))
    for name in _COUNTS:
        if name in table and (blanks := np.isnan(_count(table, name, np.nan)).sum()):
            message = "%s: %s is blank for %d zone(s), and counts as 0."
            log.warning(message, table.name, name, blanks)
    return zones


def open_zones(
    path: Path, named: Mapping[str, str] | None = None, features: bytes | None = None
) -> Table:
    synonyms = {"id": _IDS, **_COUNTS, **places.SYNONYMS}
    columns = ("id", *_COUNTS, *places.COLUMNS)
    name = f"{path.name} (as a table)" if features else None
    table = read_table(features or path, (), columns, name=name, synonyms=synonyms, named=named)
    require_at_most(len(table), MOST_ZONES, "zones", table.name, "merge them or cut the area")
    return table.literally(bool(features))


def zone_ids(table: Table, matter: bool = False) -> tuple[str, ...]:
    """The ids or, in a table that has none, 1, 2, 3..."""
    if "id" in table:
        return table.ids("id", "zone")
    numbers = tuple(str(row) for row in range(len(table) + 1))
    others = [c for c in table.columns if c not in (*_COUNTS, *places.COLUMNS)]
    cells = {column: tuple(table.text(column, "")) for column in others}
    unique = [
        c for c in others if len({*cells[c]} - {""}) == len(table) and cells[c] != numbers[1:]
    ]
    # Programs number the features as they write them, whatever the zones are called.
    if FEATURE_ID in unique and (cells[FEATURE_ID] != numbers[:-1] or len(unique) == 1):
        return table.ids(FEATURE_ID, "zone")
    if matter and unique:
        raise InputError(
            f'{table.name} has no column "id", by which trips find their zones. It may be one of '
            f"{listed(map(table.header, unique))}; say which with --column id=NAME"
        )
    if cells.get(FEATURE_ID) != numbers[1:]:
        log.warning('%s has no column "id", so its zones are numbered from 1.', table.name)
    return numbers[1:]


def zone_attributes(table: Table, blank: float) -> dict[str, Floats]:
    """The numeric columns. Census tables leave a count blank where there is nothing to count."""
    rest = [c for c in table.columns if c not in ("id", FEATURE_ID, *_COUNTS, *places.COLUMNS)]
    tidy = table.blanked(rest, lambda cell: len(cell) > 5 and _NO_FIGURE.fullmatch(cell))
    others = tidy.attributes(without=[column for column in table.columns if column not in rest])
    counts = {name: _count(table, name, blank) for name in _COUNTS if name in table}
    return {name: (counts | others)[name] for name in table.columns if name in counts | others}


def zone_lonlat(table: Table, near: Floats | None, crs: str | None = None) -> Floats:
    plane = next((xy for xy in (("x", "y"), ("x_m", "y_m")) if xy[0] in table), None)
    if ("lon" in table or "lat" in table) and not crs:
        lonlat = places.read_lonlat(table)
    elif "geometry" in table:
        shapes = table.parsed("geometry", shape_of, object)
        table.refuse(shapely.is_missing(shapes) | shapely.is_empty(shapes), "geometry", "is empty")
        srid = shapely.get_srid(shapes).max()
        lonlat = in_degrees(centres(shapes), crs or (f"EPSG:{srid}" if srid else None), table.name)
    elif plane or "lon" in table:
        points = np.column_stack([table.numbers(column) for column in plane or ("lon", "lat")])
        fault = "is not in degrees; say which system it is in, like --crs EPSG:32632"
        table.refuse((np.abs(points).max(axis=1) > 180) & (not crs), (plane or ("lon",))[0], fault)
        lonlat = in_degrees(points, crs, table.name)
    else:
        raise InputError(
            f"{table.name} does not say where its zones are; add the columns lon and lat, in "
            f"degrees, or name them with --column lon=NAME (it has {listed(table.columns)})"
        )
    if near is not None:
        places.require_near(lonlat, near, table.name)
    places.refuse_strays(table, lonlat)
    return lonlat


def _count(table: Table, name: str, blank: float) -> Floats:
    return table.blanked([name], _NO_FIGURE.fullmatch).numbers(name, blank, low=0)
