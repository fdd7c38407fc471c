"""An instance as a folder of plain tables, and an optional `instance.json`."""

import csv
import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from transitopt.formats import agency_file, folder_periods, places, zone_tables
from transitopt.formats.demand_tables import read_demand
from transitopt.formats.folder_periods import PeriodEntry
from transitopt.formats.folder_tables import tables_of
from transitopt.formats.line_tables import read_lines, read_through
from transitopt.formats.network_tables import Nodes, read_links, read_nodes
from transitopt.formats.text import read_json
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed, unknown
from transitopt.models.geo import Plane
from transitopt.models.zones import Zones
from transitopt.outputs import reserving, writing
from transitopt.outputs.kinds import INSTANCE

log = logging.getLogger(__name__)

FORMAT = 1
MANIFEST = INSTANCE.record

# In the order in which names are tried: "zone_demand" also holds "demand".
_WORDS = {
    "zone_demand": "zones?_demand",
    "line_stops": "line_stops",
    "demand": "demands?|od|trips",
    "links": "links?|edges",
    "nodes": "nodes?|stops",
    "zones": "zones",
    "lines": "^lines",
    "through": "^through$",
}
_SUFFIXES = (".csv", ".txt", ".tsv", ".xlsx", ".xls", ".omx", ".gz")

Extra = str | bytes | Callable[[Path], object]


class Manifest(BaseModel):
    """What `instance.json` holds."""

    model_config = ConfigDict(extra="forbid")

    format: int = FORMAT
    name: str | None = None
    notes: list[str] = []
    default_problem: str | None = None
    defaults: dict[str, dict[str, Any]] = {}
    timetable: dict[str, str] = {}
    periods: list[PeriodEntry] = []
    fit: dict[str, Any] = {}
    written: list[str] = []
    """The tables that `write_folder` made, which are read literally."""
    checksums: dict[str, str] = {}
    """Of the files as they were written, so that one that was edited since is kept."""


def write_folder(city: City, folder: str | Path, extras: Mapping[str, Extra] | None = None) -> None:
    """Write a city as a folder of tables, from which `load` reads it back whole.

    Parameters
    ----------
    city
        Any city.
    folder
        The folder to write to. The files land together, or none does.
    extras
        Further files by name: their content, or a function that writes to a path.

    Raises
    ------
    InputError
        If the folder holds tables that transitopt did not write.
    """
    extras = dict(extras or {})
    if city.agency:
        extras[agency_file.NAME] = partial(agency_file.write, city.agency)
    if folder_periods.has_patterns(city):
        extras[folder_periods.NAME] = partial(folder_periods.write_patterns, city)
    tables = {f"{kind}.csv": rows for kind, rows in tables_of(city).items()}
    # The byte-order mark makes Excel read names as UTF-8.
    encoding = "utf-8" if _is_ascii(city) else "utf-8-sig"
    manifest = Manifest(
        name=city.name,
        notes=list(city.notes),
        default_problem=city.default_problem,
        defaults={problem: dict(keys) for problem, keys in city.defaults.items()},
        timetable=dict(city.timetable),
        periods=[PeriodEntry.of(period) for period in city.periods],
        fit=dict(city.fit),
        written=list(tables),
    )
    left_out = {"checksums"} if city.periods else {"checksums", "periods"}
    extras[MANIFEST] = manifest.model_dump_json(indent=2, exclude=left_out)
    # Someone's table is refused even if this city has none of its name, since it would be read.
    with reserving(folder, INSTANCE), writing(folder, INSTANCE) as staged:
        for name, rows in tables.items():
            with staged.path(name).open("w", newline="", encoding=encoding) as file:
                csv.writer(file, lineterminator="\n").writerows(rows)
        for name, content in extras.items():
            if callable(content):
                content(staged.path(name))
            else:
                data = content.encode() if isinstance(content, str) else content
                staged.path(name).write_bytes(data)


def _is_ascii(city: City) -> bool:
    lines = (line.name or "" for line in city.existing or ())
    zones = city.zones.ids if city.zones else ()
    return "".join((*city.stops, *(city.stop_names or ()), *lines, *zones)).isascii()


def read_folder(folder: Path) -> City:
    """A city from tables of nodes, links and demand, and of zones and lines where there are any."""
    manifest = _read_manifest(folder)
    notes = list[str]()
    files = _Files(folder, exact=bool(manifest.written))
    nodes = read_nodes(files.need("nodes"), files.exact, notes)
    links = read_links(files.need("links"), nodes, files.exact, notes)
    xy = nodes.xy
    if xy is None and nodes.lonlat is not None:
        xy = Plane.around(nodes.lonlat).to_km(nodes.lonlat)
    zones = _read_zones(files, nodes) if files.find("zone_demand") else None
    if zones is not None and xy is not None and not files.find("demand"):
        demand = zones.demand_at(xy)
    else:
        demand = read_demand(files.need("demand"), nodes.stops, "stop", nodes.file)
        if not (files.exact or demand.any()):
            raise InputError(f"{files.need('demand').name} holds no trips; add some")
    city = City(
        manifest.name or folder.resolve().name,
        nodes.stops,
        links,
        _sealed(demand),
        xy=xy,
        lonlat=nodes.lonlat,
        terminals=nodes.terminals,
        roles=nodes.roles,
        stop_names=nodes.names,
        zones=zones,
        notes=tuple(dict.fromkeys([*manifest.notes, *notes])),
        default_problem=manifest.default_problem or _usual_problem(nodes),
        defaults=manifest.defaults,
        timetable=manifest.timetable,
        fit=manifest.fit,
        agency=agency_file.read(agency)
        if (agency := folder / agency_file.NAME).is_file()
        else None,
    )
    if manifest.periods:
        had_patterns = folder_periods.NAME in manifest.checksums
        periods = folder_periods.read_periods(manifest.periods, folder, city, had_patterns)
        city = replace(city, periods=periods)
    if not files.find("line_stops"):
        if lines_file := files.find("lines"):
            log.warning("%s is not used, since no line_stops.csv gives its stops.", lines_file.name)
        return city
    lines = read_lines(files.need("lines"), files.need("line_stops"), city, nodes.file)
    through = read_through(files.need("through"), lines) if files.find("through") else ()
    return replace(city, existing=lines, through=through)


def _usual_problem(nodes: Nodes) -> str:
    return "shuttle" if {"depot", "metro"} <= set(nodes.roles or ()) else "routing"


def _sealed(demand: Floats) -> Floats:
    """A read-only array is not copied by the model that takes it."""
    demand.flags.writeable = False
    return demand


def _read_manifest(folder: Path) -> Manifest:
    if not (folder / MANIFEST).is_file():
        return Manifest()
    given = read_json(folder / MANIFEST)
    if isinstance(given, dict) and given.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
        raise InputError(
            f"{MANIFEST} has format {given['format']!r}, but this version reads format {FORMAT}; "
            "upgrade transitopt"
        )
    try:
        return Manifest.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"])) or "its content"
        if fault["type"] == "extra_forbidden":
            keys = (PeriodEntry if len(fault["loc"]) > 1 else Manifest).model_fields
            raise InputError(f"{MANIFEST}: {unknown('key', str(fault['loc'][-1]), keys)}") from None
        if fault["type"] == "missing":
            raise InputError(f"{MANIFEST}: {key} is missing; add it") from None
        raise InputError(f"{MANIFEST}: {key} is {fault['input']!r}. {fault['msg']}") from None


def _read_zones(files: "_Files", nodes: Nodes) -> Zones:
    table = zone_tables.open_zones(files.need("zones")).literally(files.exact)
    ids = zone_tables.zone_ids(table)
    xy: Floats | None = places.read_km(table)
    if xy is None and nodes.lonlat is not None and nodes.xy is None:
        xy = Plane.around(nodes.lonlat).to_km(zone_tables.zone_lonlat(table, nodes.lonlat))
    if xy is None:
        raise InputError(
            f"{table.name} needs the columns x_km and y_km, on the plane of {nodes.file}"
        )
    demand = read_demand(files.need("zone_demand"), ids, "zone", table.name)
    return Zones(ids, xy, _sealed(demand), zone_tables.zone_attributes(table, blank=np.nan))


class _Files:
    """A folder's tables, told by a word in their names: `mandl1_nodes.txt` is the nodes."""

    def __init__(self, folder: Path, exact: bool) -> None:
        self.folder = folder
        self.exact = exact
        self._kinds: dict[str, list[Path]] = {kind: [] for kind in _WORDS}
        try:
            paths = sorted(folder.iterdir())
        except OSError as error:
            raise InputError(f"cannot read {folder}: {error.strerror}") from None
        for path in paths:
            if path.suffix.lower() in _SUFFIXES and path.name[0] not in ".~":
                stem = re.sub(r"(?<=[a-z])(?=[A-Z])|[ .-]", "_", path.stem).lower()
                # The word nearest the end counts, for a city's name may hold another.
                ends = {kind: _last_end(words, stem) for kind, words in _WORDS.items()}
                kind = max(ends, key=ends.__getitem__)
                if ends[kind] and (stem == kind or not exact):
                    self._kinds[kind].append(path)

    def find(self, kind: str) -> Path | None:
        found = self._kinds[kind]
        found = [path for path in found if path.stem.lower() == kind] or found
        if len(found) > 1:
            names = listed(path.name for path in found)
            raise InputError(f"{self.folder} has several {kind} tables ({names}); keep one")
        return found[0] if found else None

    def need(self, kind: str) -> Path:
        if path := self.find(kind):
            return path
        raise InputError(f"{self.folder} has no {kind} table; add one named {kind}.csv")


def _last_end(words: str, stem: str) -> int:
    return max((m.end() for m in re.finditer(rf"(?<![a-z])({words})(?![a-z])", stem)), default=0)
