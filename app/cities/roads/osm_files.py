"""OpenStreetMap files as tools and editors leave them."""

import bz2
import gzip
import re
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from transitopt.formats.limits import MOST_BYTES, require_at_most
from transitopt.models.arrays import Ints
from transitopt.models.errors import InputError

MOST_PACKED_BYTES = MOST_BYTES // 8
"""A compressed extract unpacks to about eight times its size or more."""
NO_LOCATION = 2**31 - 1
_DELETED = re.compile(rb"""<([nwr])\w+(?=[^>]*\saction=["']delete)[^>]*\sid=["'](-?\d+)""")


def check_extract(path: Path) -> None:
    """Refuse a file that is missing, empty or too large, without reading it."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; give an extract as .osm.pbf or .osm")
    size = path.stat().st_size
    if not size:
        raise InputError(f"{path.name} is empty; download the extract again")
    most = MOST_BYTES if format_of(path) == "osm" else MOST_PACKED_BYTES
    require_at_most(size, most, "bytes", path.name, "cut the city out with `osmium extract`")


def format_of(path: Path) -> str:
    """By content, since downloads are often named `map` or `export.xml`."""
    try:
        with path.open("rb") as file:
            start = file.read(32)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    marks = {b"OSMHeader": "pbf", b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}
    return next((name for mark, name in marks.items() if mark in start), "osm")


def deleted_in(path: Path) -> set[tuple[str, int]]:
    """What an editor such as JOSM has marked as deleted, which osmium does not tell."""
    opener: Any = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}.get(format_of(path))
    if opener is None:
        return set()
    with opener(path, "rb") as file:
        marks = (mark for line in file if b"delete" in line for mark in _DELETED.findall(line))
        return {(kind.decode(), int(id_)) for kind, id_ in marks}


def ways_have_locations(file: Any) -> bool:
    """Whether the ways carry their coordinates, as after `osmium add-locations-to-ways`."""
    ways: Any = osmium.FileProcessor(file, osmium.osm.WAY)
    return next((any(node.location.valid() for node in way.nodes) for way in ways), False)


def locate_strays(file: Any, nodes: Ints) -> None:
    """Find nodes that osmium's index misses: those listed after their way, and an editor's new
    ones, whose ids are negative."""
    strays = np.flatnonzero(nodes[:, 1] == NO_LOCATION)
    wanted = set(nodes[strays, 0].tolist())
    if not wanted:
        return
    reader = osmium.FileProcessor(file, osmium.osm.NODE)
    if min(wanted) > 0:
        reader = reader.with_filter(osmium.filter.IdFilter(wanted))
    items: Any = reader
    spots = {node.id: (node.location.x, node.location.y) for node in items if node.id in wanted}
    nodes[strays, 1:] = [spots.get(ref, (NO_LOCATION,) * 2) for ref in nodes[strays, 0].tolist()]
