"""Reading an OpenStreetMap extract: its roads, and the places that trips start from and go to."""

import zlib
from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium

from transitopt.cities.roads.clearances import LIMIT_KEYS
from transitopt.cities.roads.graph import Roads
from transitopt.cities.roads.land_use import KEYS, use_of
from transitopt.cities.roads.osm_files import (
    NO_LOCATION,
    check_extract,
    deleted_in,
    format_of,
    locate_strays,
    ways_have_locations,
)
from transitopt.cities.roads.rules import Road, road_for_buses, stops_a_bus, turn_rule
from transitopt.cities.roads.turns import Restriction, steps_of
from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError, counted
from transitopt.models.geo import Plane

_UNITS_PER_DEGREE = 1e7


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
    """Read the roads that a bus may use from an OpenStreetMap extract.

    Parameters
    ----------
    path
        An .osm.pbf file, or a plain or compressed .osm file.

    Returns
    -------
    Roads
        The largest part of them in which every point can reach every other.

    Raises
    ------
    InputError
        If the file is unreadable, cut off or too large, or has no roads.

    Notes
    -----
    Speeds go from 70 km/h on a motorway to 12 on a living street, unless ``maxspeed`` is lower. A
    minute on a minor street weighs up to 1.6, which favours main streets, and turning round in the
    street weighs three minutes.

    A bus keeps to one-way streets, turn restrictions and barriers, unless their tags exempt ``bus``
    or ``psv``. It avoids private ways, driveways and reversible streets. It is 3.2 m high, 2.5 m
    wide and 12 m long, and weighs 12 t laden, 11 t empty and 8 t on an axle, with a rating of 18 t.
    Closures and limits for part of the day are not read, but a turn that is banned at any time is
    avoided.
    """
    return read_extract(Path(path), with_places=False).roads


def read_extract(path: Path, with_places: bool = True) -> Extract:
    check_extract(path)
    try:
        file = osmium.io.File(str(path.resolve()), format_of(path))
        found = _Found(deleted_in(path))
        keys = ("highway", "barrier", "type", *LIMIT_KEYS, *(KEYS if with_places else ()))
        items = osmium.FileProcessor(file)
        if not ways_have_locations(file):
            items = items.with_locations()
        for item in items.with_filter(osmium.filter.KeyFilter(*keys)):
            found.add(item, with_places)
        nodes = np.array(found.nodes).reshape(-1, 3)
        locate_strays(file, nodes)
    except (
        RuntimeError,
        ValueError,
        OSError,
        EOFError,
        zlib.error,
        osmium.InvalidLocationError,
    ) as error:
        raise InputError(
            f"{path.name} is cut off or is not OpenStreetMap data ({error}); "
            "download the extract again as .osm.pbf or .osm"
        ) from None
    return _extract(path.name, found, nodes)


@dataclass
class _Found:
    deleted: set[tuple[str, int]]
    ways: dict[int, range] = field(default_factory=dict)
    """The entries in `nodes` of each road."""
    barriers: list[int] = field(default_factory=list)
    restrictions: list[Restriction] = field(default_factory=list)
    roads: list[Road] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    nodes: array = field(default_factory=lambda: array("q"))
    """The id, x and y of each road's nodes, end to end."""
    places: array = field(default_factory=lambda: array("d"))
    closed: int = 0

    def add(self, item: Any, with_places: bool) -> None:
        if item.deleted or (item.type_str(), item.id) in self.deleted:
            return
        tags = dict(item.tags)
        if item.is_node() and stops_a_bus(tags):
            self.barriers.append(item.id)
        if item.is_relation():
            if rule := turn_rule(tags):
                roles = ("from", "w"), ("via", "n"), ("via", "w"), ("to", "w")
                refs = ([m.ref for m in item.members if (m.role, m.type) == r] for r in roles)
                self.restrictions.append(Restriction(rule == "only", *refs))
        elif item.is_way() and "highway" in tags:
            if item.id in self.ways:  # Extracts that overlap were joined.
                return
            if len(item.nodes) > 1 and (road := road_for_buses(tags)):
                first = len(self.nodes) // 3
                self.ways[item.id] = range(first, first + len(item.nodes))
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


def _extract(name: str, found: _Found, nodes: Ints) -> Extract:
    way = np.repeat(np.arange(len(found.sizes)), found.sizes)
    located = nodes[:, 1] != NO_LOCATION
    # A clipped way is broken where its nodes are missing, never bridged.
    starts = np.flatnonzero((way[1:] == way[:-1]) & located[1:] & located[:-1])
    if not len(starts):
        raise InputError(f"{name} holds no road that a bus may use; is it the right extract?")
    ends = np.concatenate([starts, starts + 1])
    ids = nodes[ends, 0]
    # Each piece of road gets an end of its own at a barrier, and so none leads through it.
    barred = np.isin(ids, found.barriers)
    apart = np.where(barred, ids.max() + 1 + barred.cumsum(), ids)
    _, first, point = np.unique(apart, return_index=True, return_inverse=True)
    lonlat = nodes[ends[first], 1:] / _UNITS_PER_DEGREE
    piece = np.full(len(nodes), -1)
    piece[starts] = np.arange(len(starts))
    turns = [
        (rule.only, [(int(piece[entry]), ahead) for entry, ahead in steps])
        for rule in found.restrictions
        for steps in steps_of(rule, found.ways, nodes[:, 0])
    ]
    rules = np.array(found.roads)[way[starts]]
    everything = Roads.of(lonlat, point.reshape(2, -1), rules, name, turns)
    roads, cut_off = everything.connected()
    if not len(roads.km):
        raise InputError(f"{name}: no two points of its roads can be reached from each other")
    remarks = [
        f"Buses may use {len(found.roads):,} of {len(found.roads) + found.closed:,} ways; the rest "
        "are paths, driveways, closed, unbuilt, or too low, narrow or weak.",
        f"Buses keep to {counted(len(roads.bans), 'banned turn')}, and stop at "
        f"{counted(len(set(ids[barred])), 'barrier')}.",
        f"{roads.km.sum():,.0f} km of road, counting each direction, were kept; "
        f"{everything.km.sum() - roads.km.sum():,.0f} km cannot be both reached and left.",
    ]
    if clipped := len(np.unique(way[~located])):
        remarks.append(f"Missing nodes cut {counted(clipped, 'way')} short.")
    return Extract(name, roads, cut_off, np.array(found.places).reshape(-1, 5), tuple(remarks))
