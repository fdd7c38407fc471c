"""The features of a GIS file, as the rows of a table."""

import csv
import io
import logging
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from transitopt.formats.geometries import centres, gis_library, in_degrees
from transitopt.formats.limits import MOST_ZONES, require_at_most
from transitopt.formats.numerals import unambiguous
from transitopt.formats.sheets import split_part
from transitopt.formats.text import read_json
from transitopt.models.errors import InputError, counted, listed, unknown

log = logging.getLogger(__name__)

FEATURE_ID = "feature_id"
"""The column for the id that GeoJSON keeps beside a feature's properties."""
_JSON = (".geojson", ".json")
_LAYERED = (".gpkg", ".shp", ".fgb", ".kml", ".gml", ".topojson", ".geojsonl")


class _Layer(NamedTuple):
    rows: list[dict[str, Any]]
    shapes: Any
    crs: str | None


def features_as_csv(source: Path, crs: str | None) -> bytes | None:
    """One row for each feature, with its centre as `lon` and `lat`; None if it is no GIS file.

    `zones.gpkg:name` picks a layer. `crs` replaces the file's own coordinate system.
    """
    path, layer = split_part(source)
    if {suffix.lower() for suffix in path.suffixes} & {*_JSON}:
        found = _geojson(path)
    elif dataset := _dataset(path, layer):
        found = _layer(path, dataset, None if path.suffix.lower() == ".zip" else layer)
    else:
        return None
    if np.isnan(shapely.get_coordinates(found.shapes)).any():
        raise InputError(f"{path.name} has a coordinate that is not a number; correct it")
    points = centres(found.shapes)
    placed = ~np.isnan(points[:, 0])
    if not placed.any():
        raise InputError(f"{path.name} must hold features, each a point or a polygon")
    warn_of_unplaced(path.name, int((~placed).sum()))
    lonlat = iter(in_degrees(points[placed], crs or found.crs, path.name).tolist())
    rows = [
        _cells(row, *next(lonlat)) for row, kept in zip(found.rows, placed, strict=True) if kept
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def warn_of_unplaced(file: str, count: int) -> None:
    if count:
        log.warning("%s: left out %s without a geometry.", file, counted(count, "zone"))


def _cells(row: dict[str, Any], lon: float, lat: float) -> dict[str, Any]:
    cells = {name: cell for name, cell in row.items() if name.lower() not in ("lon", "lat")}
    cells |= {"lon": lon, "lat": lat}
    return {name: unambiguous(v) if isinstance(v, float) else v for name, v in cells.items()}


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
        return _Layer(rows, shapes, (given.get("crs") or {}).get("properties", {}).get("name"))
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


def _dataset(path: Path, layer: str | None) -> str | None:
    """What GDAL is to open: the file, or the one GIS file in a zip."""
    if path.suffix.lower() in _LAYERED:
        if not path.is_file():
            raise InputError(f"cannot read {path}: no such file")
        return str(path.resolve())
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as packed:
        names = [n for n in packed.namelist() if n.lower().endswith((*_LAYERED, ".geojson"))]
    members = {Path(name).stem: name for name in names if "__MACOSX" not in name}
    return (
        f"/vsizip/{path.resolve()}/{members[_chosen(path, layer, [*members])]}" if members else None
    )


def _layer(path: Path, dataset: str, layer: str | None) -> _Layer:
    pyogrio = gis_library("pyogrio", path.name)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on how well a file keeps its standard.
            layer = _chosen(
                path, layer, [name for name, kind in pyogrio.list_layers(dataset) if kind]
            )
            about, _, shapes, columns = pyogrio.raw.read(
                dataset, layer, max_features=10 * MOST_ZONES, force_2d=True
            )
    except (RuntimeError, UnicodeError) as error:
        raise InputError(
            f"{path.name} is cut off or cannot be read ({str(error).partition('.;')[0]}); "
            "export it again, and keep a Shapefile's .shx, .dbf and .prj beside it"
        ) from None
    require_at_most(len(shapes), MOST_ZONES, "zones", path.name, "merge them or cut the area")
    values = [column.tolist() for column in columns]
    rows = [
        {name: v[row] for name, v in zip(about["fields"], values, strict=True)}
        for row in range(len(shapes))
    ]
    return _Layer(rows, shapely.from_wkb(shapes, on_invalid="fix"), about["crs"])


def _chosen(path: Path, layer: str | None, names: list[str]) -> str:
    if not names:
        raise InputError(f"{path.name} holds no layer of shapes; export it again")
    if layer is None and len(names) > 1:
        raise InputError(
            f"{path.name} holds several layers: {listed(names)}; "
            f'name one, as in "{path.name}:{names[0]}"'
        )
    if layer is not None and layer not in names:
        raise InputError(f"{path.name}: {unknown('layer', layer, names)}")
    return layer or names[0]
