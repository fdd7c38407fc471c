"""Shapes and coordinate systems, through Shapely and pyproj."""

import re
from importlib import import_module
from typing import Any

import numpy as np
import shapely

from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError

_DEGREES = re.compile(r"(.*:)?(4326|CRS84)", re.IGNORECASE)
_SRID = re.compile(r"(?:SRID=(\d+);)?(.*)", re.IGNORECASE | re.DOTALL)


def gis_library(name: str, file: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f'reading {file} needs: pip install "transitopt[gis]"') from None


def shape_of(text: str) -> Any:
    """The shape that WKT or hexadecimal WKB gives, with its SRID if it has one; None if blank."""
    srid, body = _SRID.fullmatch(text).groups()  # type: ignore[union-attr]
    read = shapely.from_wkb if re.fullmatch(r"[0-9A-Fa-f]+", body) else shapely.from_wkt
    shape = read(body, on_invalid="fix") if body else None
    if body and shape is None:
        raise ValueError("is not WKT, like POINT (7.4 46.9); is it cut off?")
    return shapely.set_srid(shape, int(srid)) if srid else shape


def polyline_of(text: str) -> Floats | None:
    """The longitudes and latitudes along a line in WKT; None if blank."""
    points = shapely.get_coordinates(shape_of(text))
    if not (np.abs(points) <= (180, 90)).all():
        raise ValueError("is not WKT in longitude and latitude, like LINESTRING (7.4 46.9, 7.5 47)")
    return points if len(points) else None


def centres(shapes: Any) -> Floats:
    """The centre of each shape's largest part, so that an islet does not move it; NaN for none."""
    found = np.full((len(shapes), 2), np.nan)
    for row, shape in enumerate(shapes):
        if shape is not None and not shape.is_empty:
            largest = max(shapely.get_parts(shape), key=lambda part: part.area)
            found[row] = shapely.get_coordinates((largest if shape.area else shape).centroid)
    return found


def in_degrees(points: Floats, crs: str | None, file: str) -> Floats:
    """Points of a coordinate system as WGS 84 longitudes and latitudes."""
    if crs and not _DEGREES.fullmatch(crs):
        pyproj = gis_library("pyproj", file)
        try:
            change = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f'{file}: "{crs[:60]}" is no known coordinate system; write it as --crs EPSG:32632'
            ) from None
        points = np.column_stack(change.transform(*points.T))
    if (np.abs(points) > 180).any():
        raise InputError(
            f"{file}: its coordinates are not in degrees{' of ' + crs[:40] if crs else ''}; say "
            "which system they are in, like --crs EPSG:32632"
        )
    return points
