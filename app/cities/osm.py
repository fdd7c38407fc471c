"""Reading an OpenStreetMap extract: its roads, and the places that trips start from and go to."""

from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium

from transitopt.cities.land_use import KEYS, use_of
from transitopt.cities.road_rules import Road, road_for_buses
from transitopt.cities.roads import Roads
from transitopt.formats.limits import MOST_BYTES, require_at_most
from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError, counted
from transitopt.models.geo import Plane

MOST_PACKED_BYTES = MOST_BYTES // 8
"""A compressed extract unpacks to about eight times its size or more."""
_UNITS_PER_DEGREE = 1e7
_NO_LOCATION = 2**31 - 1


class Extract(NamedTuple):
    name: str
    roads: Roads
    """The largest part of the bus roads in which every point can be reached from every other."""
    cut_off: Floats
    """Longitude and latitude of the points of all other bus roads."""
    places: Floats
    """Rows of longitude, latitude, residents, jobs and schools."""
    remarks: tuple[str, ...]


def read_roads(path: str | Path) -> Roads:
    """The roads of an .osm.pbf or .osm file that a bus may use, ready for routing."""
    return read_extract(Path(path), with_places=False).roads


def check_extract(path: Path) -> None:
    """Refuse a file that is missing, empty or too large, without reading it."""
    if not path.is_file():
        raise InputError(f"{path}: no such file; give an extract as .osm.pbf or .osm")
    size = path.stat().st_size
    if not size:
        raise InputError(f"{path.name} is empty; download the extract again")
    most = MOST_BYTES if _format_of(path) == "osm" else MOST_PACKED_BYTES
    require_at_most(size, most, "bytes", path.name, "cut the city out with `osmium extract`")


def read_extract(path: Path, with_places: bool = True) -> Extract:
    check_extract(path)
    found = _Found()
    try:
        file = osmium.io.File(str(path.resolve()), _format_of(path))
        wanted = osmium.filter.KeyFilter("highway", *(KEYS if with_places else ()))
        kinds = osmium.osm.NODE | osmium.osm.WAY
        for item in osmium.FileProcessor(file, kinds).with_locations().with_filter(wanted):
            found.add(item, with_places)
        nodes = np.array(found.nodes).reshape(-1, 3)
        _locate_strays(file, nodes)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path.name} is cut off or is not OpenStreetMap data ({error}); "
            "download the extract again as .osm.pbf or .osm"
        ) from None
    return _extract(path.name, found, nodes)


def _format_of(path: Path) -> str:
    """By content, since downloads are often named `map` or `export.xml`."""
    try:
        with path.open("rb") as file:
            start = file.read(32)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    marks = {b"OSMHeader": "pbf", b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}
    return next((name for mark, name in marks.items() if mark in start), "osm")


@dataclass
class _Found:
    roads: list[Road] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    nodes: array = field(default_factory=lambda: array("q"))
    """The id, x and y of each road's nodes, end to end."""
    places: array = field(default_factory=lambda: array("d"))
    closed: int = 0

    def add(self, item: Any, with_places: bool) -> None:
        tags = dict(item.tags)
        if item.is_way() and "highway" in tags:
            if road := road_for_buses(tags):
                self.roads.append(road)
                self.sizes.append(len(item.nodes))
                for node in item.nodes:
                    self.nodes.extend((node.ref, node.x, node.y))
            else:
                self.closed += 1
        elif with_places and (use := use_of(tags)):
            corners = item.nodes if item.is_way() else [item]
            outline = [(node.lon, node.lat) for node in corners if node.location.valid()]
            if outline:
                density = use.jobs_per_hectare
                jobs = density * _hectares(outline) if density else use.jobs
                centre = (sum(values) / len(outline) for values in zip(*outline, strict=True))
                self.places.extend((*centre, use.population, jobs, use.schools))


def _hectares(outline: list[tuple[float, float]]) -> float:
    x, y = Plane(*outline[0]).to_km(np.array(outline)).T
    return 50 * abs(float(x @ np.roll(y, 1) - y @ np.roll(x, 1)))


def _locate_strays(file: Any, nodes: Ints) -> None:
    """Find nodes that osmium's index misses: those listed after their way, and an editor's new
    ones, whose ids are negative."""
    strays = np.flatnonzero(nodes[:, 1] == _NO_LOCATION)
    wanted = set(nodes[strays, 0].tolist())
    if not wanted:
        return
    reader = osmium.FileProcessor(file, osmium.osm.NODE)
    if min(wanted) > 0:
        reader = reader.with_filter(osmium.filter.IdFilter(wanted))
    items: Any = reader
    spots = {node.id: (node.location.x, node.location.y) for node in items if node.id in wanted}
    nodes[strays, 1:] = [spots.get(ref, (_NO_LOCATION,) * 2) for ref in nodes[strays, 0].tolist()]


def _extract(name: str, found: _Found, nodes: Ints) -> Extract:
    way = np.repeat(np.arange(len(found.sizes)), found.sizes)
    located = nodes[:, 1] != _NO_LOCATION
    # A clipped way is broken where its nodes are missing, never bridged.
    starts = np.flatnonzero((way[1:] == way[:-1]) & located[1:] & located[:-1])
    if not len(starts):
        raise InputError(f"{name} holds no road that a bus may use; is it the right extract?")
    ends = np.concatenate([starts, starts + 1])
    _, first, point = np.unique(nodes[ends, 0], return_index=True, return_inverse=True)
    lonlat = nodes[ends[first], 1:] / _UNITS_PER_DEGREE
    everything = Roads.of(lonlat, point.reshape(2, -1), np.array(found.roads)[way[starts]], name)
    roads, cut_off = everything.connected()
    if not len(roads.km):
        raise InputError(f"{name}: no two points of its roads can be reached from each other")
    remarks = [
        f"Buses may use {len(found.roads):,} of {len(found.roads) + found.closed:,} ways; the rest "
        "are paths, driveways, closed or unbuilt.",
        f"{roads.km.sum():,.0f} km of road, counting each direction, were kept; "
        f"{everything.km.sum() - roads.km.sum():,.0f} km cannot be both reached and left.",
    ]
    if clipped := len(np.unique(way[~located])):
        remarks.append(f"Missing nodes cut {counted(clipped, 'way')} short.")
    return Extract(name, roads, cut_off, np.array(found.places).reshape(-1, 5), tuple(remarks))
