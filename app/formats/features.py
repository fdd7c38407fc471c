"""The features of a GIS file, as a sheet of cells."""

import logging
import re
import tempfile
import warnings
import zipfile
import zlib
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from transitopt.formats.cells import Sheet, ValueSheet
from transitopt.formats.geometries import centres, gis_library, in_degrees
from transitopt.formats.gis_files import GEOJSON, datasets_in, find_layer
from transitopt.formats.limits import MOST_ZONES, require_at_most
from transitopt.formats.shapefiles import Fields, decoded, states_its_encoding
from transitopt.formats.sheets import split_part
from transitopt.formats.text import read_json
from transitopt.models.errors import InputError, counted

log = logging.getLogger(__name__)

FEATURE_ID = "feature_id"
"""The column for the id that GeoJSON keeps beside a feature's properties."""
KEY = "primary_key"
"""The column for a GeoPackage's key, which GDAL keeps apart from the fields."""


class Features(NamedTuple):
    sheet: Sheet
    """One row for each feature, with its centre as `lon` and `lat`."""
    key: str | None
    """What the file calls the column `KEY`, if it has one."""


class _Layer(NamedTuple):
    fields: Fields
    shapes: Any
    crs: str | None
    key: str | None = None


def read_features(source: Path, crs: str | None) -> Features | None:
    """The features that have a place, or None if it is no GIS file.

    `zones.gpkg:name` picks a layer. `crs` replaces the file's own coordinate system.
    """
    path, layer_name = split_part(source)
    if datasets := datasets_in(path):
        layer = _chosen_layer(path, datasets, layer_name)
    elif {suffix.lower() for suffix in path.suffixes} & {*GEOJSON}:
        layer = _geojson(path)
    else:
        return None
    if np.isnan(shapely.get_coordinates(layer.shapes)).any():
        raise InputError(f"{path.name} has a coordinate that is not a number; correct it")
    points = centres(layer.shapes)
    placed = ~np.isnan(points[:, 0])
    if not placed.any():
        raise InputError(f"{path.name} must hold features, each a point or a polygon")
    warn_of_unplaced(path.name, int((~placed).sum()))
    lon, lat = in_degrees(points[placed], crs or layer.crs, path.name).T
    columns = [
        [name, *compress(values, placed)]
        for name, values in layer.fields
        if name.lower() not in ("lon", "lat")
    ]
    rows = zip(*columns, ["lon", *lon], ["lat", *lat], strict=True)
    sheet = ValueSheet(f"{path.name} (as a table)", enumerate(rows, 1), literal=True)
    return Features(sheet, layer.key)


def warn_of_unplaced(file: str, count: int) -> None:
    if count:
        log.warning("%s: left out %s without a geometry.", file, counted(count, "zone"))


def _geojson(path: Path) -> _Layer:
    """It is read as JSON, so that the usual file in degrees needs no extra."""
    given = read_json(path)
    try:
        features = given["features"]
        rows = [
            dict(f.get("properties") or {}) | ({FEATURE_ID: f["id"]} if "id" in f else {})
            for f in features
        ]
        shapes = [
            shapely.geometry.shape(f["geometry"]) if f.get("geometry") else None for f in features
        ]
        names = dict.fromkeys(name for row in rows for name in row)
        fields = [(name, [row.get(name) for row in rows]) for name in names]
        return _Layer(fields, shapes, (given.get("crs") or {}).get("properties", {}).get("name"))
    except (
        KeyError,
        TypeError,
        ValueError,
        IndexError,
        AttributeError,
        shapely.errors.ShapelyError,
    ):
        raise InputError(
            f"{path.name} must hold GeoJSON features, each a point or a polygon"
        ) from None


def _chosen_layer(path: Path, datasets: list[str], layer_name: str | None) -> _Layer:
    scratch = tempfile.TemporaryDirectory()
    try:
        with scratch as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on how well a file keeps its standard.
            file, number = find_layer(path, datasets, layer_name, Path(folder))
            return _geojson(file) if file.suffix in GEOJSON else _layer(file, number, path.name)
    except UnicodeError:
        raise InputError(
            f"{path.name}: its text is not in the encoding that it states; export it again as "
            "UTF-8, or correct a Shapefile's .cpg"
        ) from None
    except (RuntimeError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        cause = re.sub(rf"{re.escape(scratch.name)}.\d+.", "", str(error).partition(".;")[0])
        raise InputError(
            f"{path.name} is cut off or cannot be read ({cause}); "
            "export it again, and keep a Shapefile's .shx, .dbf and .prj beside it"
        ) from None


def _layer(file: Path, number: int, name: str) -> _Layer:
    """One layer of a file, through GDAL. `name` is the file's in messages."""
    pyogrio = gis_library("pyogrio", name)
    if file.suffix == ".shp" and not file.with_suffix(".dbf").exists():
        log.warning("%s lacks the .dbf that holds its columns; put it beside the .shp.", name)
    info = pyogrio.read_info(file, number)
    is_unstated = file.suffix == ".shp" and not states_its_encoding(file, info["encoding"])
    about, keys, shapes, columns = pyogrio.raw.read(
        file,
        number,
        encoding="ISO-8859-1" if is_unstated else None,  # It gives each byte back as it is.
        max_features=10 * MOST_ZONES,
        force_2d=True,
        return_fids=True,
    )
    require_at_most(len(shapes), MOST_ZONES, "zones", name, "merge them or cut the area")
    fields = [
        (field, column.tolist()) for field, column in zip(about["fields"], columns, strict=True)
    ]
    if is_unstated:
        fields = decoded(fields, name, claims_western=info["encoding"] == "UTF-8")
    key = info["fid_column"] if info["fid_column"] not in ("", *about["fields"]) else None
    if key:
        fields.append((KEY, keys.tolist()))
    return _Layer(fields, shapely.from_wkb(shapes, on_invalid="fix"), about["crs"], key)
