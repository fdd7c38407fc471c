"""GeoJSON features as the rows of a table."""

import csv
import io
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats import places
from transitopt.formats.numerals import unambiguous
from transitopt.formats.text import read_json
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError

SUFFIXES = (".geojson", ".json")


def features_as_csv(path: Path) -> bytes:
    """One row for each feature: its properties, and its centre as `lon` and `lat`."""
    try:
        rows = [_row(feature) for feature in read_json(path)["features"]]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError):
        rows = []
    if not rows:
        raise InputError(f"{path.name} must hold GeoJSON features, each a point or a polygon")
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def _row(feature: dict[str, Any]) -> dict[str, Any]:
    lon, lat = _centre(feature["geometry"]).tolist()
    given = dict(feature.get("properties") or {})
    cells = {name: cell for name, cell in given.items() if name.lower() not in ("lon", "lat")}
    cells |= {"lon": lon, "lat": lat}
    return {name: unambiguous(v) if isinstance(v, float) else v for name, v in cells.items()}


def _centre(geometry: dict[str, Any]) -> Floats:
    """A point, or the centroid of the outline of the largest polygon."""
    given = geometry["coordinates"]
    polygons = {"Point": [[[given]]], "Polygon": [given], "MultiPolygon": given}[geometry["type"]]
    outlines = [np.array(rings[0], float)[:, :2] for rings in polygons]
    return places.centroid(max(outlines, key=lambda outline: np.ptp(outline, axis=0).prod()))
