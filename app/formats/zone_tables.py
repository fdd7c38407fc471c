"""A table of zones: where each is, and what it holds."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from transitopt.formats import places
from transitopt.formats.cells import Row, Sheet
from transitopt.formats.features import FEATURE_ID, KEY, read_features, warn_of_unplaced
from transitopt.formats.geometries import centres, in_degrees, shape_of
from transitopt.formats.headers import Columns
from transitopt.formats.limits import MOST_ZONES, require_at_most
from transitopt.formats.sheets import open_sheets
from transitopt.formats.tables import Table, table_of
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError, listed

log = logging.getLogger(__name__)

_COUNTS = {
    "population": ("pop", "residents", "inhabitants", "total_population", "pop_total", "people"),
    "jobs": ("employment", "emp", "total_jobs", "total_employment", "employees"),
    "schools": (),
}
_IDS = (
    *("zone", "zone_id", "zone_no", "taz", "taz_id"),
    *("geoid", "geoid10", "geoid20", "hex_id", "id_hex", "h3"),
)
_SYNONYMS = {"id": _IDS, **_COUNTS, **places.SYNONYMS}
_ROLE_COLUMNS = ("id", *_COUNTS, *places.COLUMNS)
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
    features = read_features(path, crs)
    key = features.key if features else None
    named = dict(named or {})
    if key and named.get("id", "").casefold() == key.casefold():
        named["id"] = KEY
    table = _zone_table([features.sheet] if features else open_sheets(path), named)
    if "geometry" in table and "lon" not in table:
        placed = np.array(
            [bool(s) and "EMPTY" not in s.upper() for s in table.text("geometry", "")]
        )
        warn_of_unplaced(table.name, int((~placed).sum() * placed.any()))
        table = table.take(placed | ~placed.any())
    lonlat = zone_lonlat(table, near, None if features else crs)
    if key and "id" not in named:
        ids = _ids_beside_key(table, key, ids_matter)
    else:
        ids = zone_ids(table, ids_matter)
    zones = ZoneTable(ids, lonlat, zone_attributes(table, blank=0))
    for name in _COUNTS:
        if name in table and (blanks := np.isnan(_count(table, name, np.nan)).sum()):
            message = "%s: %s is blank for %d zone(s), and counts as 0."
            log.warning(message, table.name, name, blanks)
    return zones


def open_zones(path: Path) -> Table:
    return _zone_table(open_sheets(path), None)


def _zone_table(sheets: list[Sheet], named: Mapping[str, str] | None) -> Table:
    table = table_of(sheets, Columns((), _ROLE_COLUMNS, _SYNONYMS, named))
    require_at_most(len(table), MOST_ZONES, "zones", table.name, "merge them or cut the area")
    return table


def zone_ids(table: Table, matter: bool = False) -> tuple[str, ...]:
    """The ids or, in a table that has none, 1, 2, 3..."""
    if "id" in table:
        return table.ids("id", "zone")
    unique = _could_be_ids(table)
    feature_ids = tuple(table.text(FEATURE_ID, ""))
    # Programs number the features as they write them, whatever the zones are called.
    if FEATURE_ID in unique and (feature_ids != _row_numbers(table, 0) or len(unique) == 1):
        return table.ids(FEATURE_ID, "zone")
    if matter and unique:
        raise InputError(
            f'{table.name} has no column "id", by which trips find their zones. It may be one of '
            f"{listed(map(table.header, unique))}; say which with --column id=NAME"
        )
    if feature_ids != _row_numbers(table):
        log.warning('%s has no column "id", so its zones are numbered from 1.', table.name)
    return _row_numbers(table)


def _ids_beside_key(table: Table, key: str, matter: bool) -> tuple[str, ...]:
    """The ids of a layer whose key column, which is called `key`, may hold them or count rows."""
    keys = table.ids(KEY, "zone")
    counts_rows = key.lower() == "id" and keys == _row_numbers(table)
    has_id_name = bool(Columns(("id",), (), _SYNONYMS).found_in(Row(1, [key])))
    names_zones = has_id_name and not counts_rows
    if "id" in table:
        ids = table.ids("id", "zone")
        rivals = ["id"] if names_zones and ids != keys else []
    else:
        ids = keys
        rivals = [] if names_zones else _could_be_ids(table)
    if matter and rivals:
        raise InputError(
            f"{table.name}: the ids by which trips find their zones may be in any of "
            f"{listed([key, *map(table.header, rivals)])}; say which with --column id=NAME"
        )
    return ids


def _could_be_ids(table: Table) -> list[str]:
    """The columns without a role that differ in every row, and do not just count the rows."""
    found = []
    for column in table.columns:
        cells = tuple(table.text(column, ""))
        is_unique = len(set(cells) - {""}) == len(table)
        if is_unique and column not in (KEY, *_ROLE_COLUMNS) and cells != _row_numbers(table):
            found.append(column)
    return found


def _row_numbers(table: Table, first: int = 1) -> tuple[str, ...]:
    return tuple(str(number) for number in range(first, first + len(table)))


def zone_attributes(table: Table, blank: float) -> dict[str, Floats]:
    """The numeric columns. Census tables leave a count blank where there is nothing to count."""
    rest = [c for c in table.columns if c not in (FEATURE_ID, KEY, *_ROLE_COLUMNS)]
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
