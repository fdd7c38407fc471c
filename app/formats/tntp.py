"""The TNTP format of traffic assignment: `*_net.tntp`, `*_trips.tntp` and perhaps `*_node.tntp`."""

import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from transitopt.formats.cells import ValueSheet
from transitopt.formats.headers import Columns
from transitopt.formats.limits import MOST_STOPS, MOST_ZONES, require_at_most
from transitopt.formats.network_tables import read_positions
from transitopt.formats.tables import Table, table_of
from transitopt.formats.text import companion, find_companion, read_json, read_text
from transitopt.formats.tntp_network import RoadNetwork
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.links import Links

log = logging.getLogger(__name__)

ENDING = "_net.tntp"
_COLUMNS = ("init_node", "term_node", "capacity", "length", "free_flow_time")
# The speed's unit differs between networks, and a column named "speed" is taken for km/h.
_OPTIONAL = ("b", "power", "tntp_speed", "toll", "link_type")
_KM_PER = {"ft": 0.0003048, "feet": 0.0003048, "mi": 1.609344, "miles": 1.609344}
_KM_PER |= {"km": 1.0, "m": 0.001, "meters": 0.001}
_MINUTES_PER = {"h": 60.0, "hr": 60.0, "hours": 60.0, "s": 1 / 60, "sec": 1 / 60}


class _File(NamedTuple):
    name: str
    preamble: str
    """The metadata and comments."""
    rows: list[tuple[int, str]]
    """Each line of data, after its number."""

    def stated(self, key: str, default: float | None = None) -> float:
        number = r"\d+(?:[, ]\d{3}(?!\d))*\.?\d*(?:e\+?\d+)?"
        if match := re.search(rf"<{key}>\s*({number})", self.preamble, re.IGNORECASE):
            return float(re.sub("[, ]", "", match[1]))
        if default is None:
            raise InputError(f"{self.name} does not state its <{key}>; add that line at the top")
        return default

    def unit(self, quantity: str) -> str:
        match = re.search(rf"{quantity}\s*\((\w+)\)", self.preamble, re.IGNORECASE)
        return match[1].lower() if match else ""

    def table(self, columns: Sequence[str]) -> Table:
        rows = [(line, text.replace(";", " ").replace('"', "").split()) for line, text in self.rows]
        return _table(self.name, columns, rows)


def _table(
    name: str, columns: Sequence[str], rows: Iterable[tuple[int, Sequence[object]]]
) -> Table:
    """The rows under our own header, since files name their columns freely or not at all."""
    sheet = ValueSheet(name, [(0, columns), *rows], literal=True)
    return table_of([sheet], Columns(columns, (), {}))


def _open(path: Path) -> _File:
    preamble = []
    rows = []
    for line, text in enumerate(map(str.strip, read_text(path).split("\n")), 1):
        if text.startswith(("<", "~")):
            preamble.append(text)
        elif text:
            rows.append((line, text))
    if not rows:
        raise InputError(f"{path.name} is empty or cut off; download it again")
    return _File(path.name, "\n".join(preamble), rows)


def read_tntp(path: Path) -> City:
    """A city of the network's two-way streets, as `RoadNetwork` derives it."""
    net = _open(path)
    name = path.name[: -len(ENDING)]
    nodes, zones = (int(net.stated(f"NUMBER OF {what}")) for what in ("NODES", "ZONES"))
    first_through = int(net.stated("FIRST THRU NODE", 1))
    require_at_most(zones, MOST_ZONES, "zones", net.name, "use a part of the network")
    require_at_most(nodes - first_through + 1, MOST_STOPS, "stops", net.name, "use a part of it")
    if not first_through - 1 <= zones <= nodes:
        raise InputError(
            f"{net.name} states {zones} zones, {nodes} nodes and {first_through} as the first "
            "through node; correct them, for zones are the first nodes"
        )
    ids = [str(node + 1) for node in range(nodes)]
    notes = list[str]()
    roads = _read_links(net, ids)
    trips = _read_trips(_open(companion(path, f"{name}_trips.tntp")), zones)
    xy, lonlat = _read_positions(path, name, ids, notes)
    network = RoadNetwork(net.name, roads, nodes, first_through - 1)
    return network.city(name, trips, xy, lonlat, notes)


def _read_links(net: _File, ids: list[str]) -> Links:
    table = net.table((*_COLUMNS, *_OPTIONAL))
    home = f"the stated nodes, 1 to {len(ids)}"
    tail, head = (table.positions(end, ids, "node", home) for end in _COLUMNS[:2])
    minutes = table.numbers("free_flow_time", low=0) * _MINUTES_PER.get(net.unit("time"), 1)
    if len(table) < (stated := net.stated("NUMBER OF LINKS", 0)):
        raise InputError(
            f"{net.name} states {stated:.0f} links but holds {len(table)}; "
            "download it again if it is cut off, or correct the number"
        )
    columns = ("capacity", "length", *_OPTIONAL)
    attributes = {name: table.numbers(name, np.nan) for name in columns if table.filled(name)}
    km = None
    if net.unit("length") in _KM_PER:
        km = table.numbers("length", low=0) * _KM_PER[net.unit("length")]
        del attributes["length"]
        if not net.unit("time"):
            minutes = _at_a_likely_speed(net.name, minutes, km)
    return Links(tail, head, minutes, km, attributes)


def _at_a_likely_speed(name: str, times: Floats, km: Floats) -> Floats:
    """Times without a unit are minutes, unless only hours or seconds give a road's speed."""
    if not (timed := (times > 0) & (km > 0)).any():
        return times
    kmh = float(np.median(60 * km[timed] / times[timed]))
    for unit, minutes in (("hours", 60), ("seconds", 1 / 60)):
        if not 2 < kmh < 250 and 5 < kmh / minutes < 150:
            message = "%s: as minutes its times would mean %.3g km/h, so they are read as %s."
            log.warning(message, name, kmh, unit)
            return times * minutes
    return times


def _read_trips(file: _File, zones: int) -> Floats:
    trips = np.zeros((zones, zones))
    origin = None
    for line, text in file.rows:
        try:
            if match := re.fullmatch(r"origin\s+(\S+)", text, re.IGNORECASE):
                origin = _zone(match[1], zones)
            elif origin is None:
                raise ValueError(f'"{text[:40]}" stands before the first "Origin 1"')
            else:
                for entry in filter(str.strip, text.split(";")):
                    destination, _, value = entry.partition(":")
                    trips[origin, _zone(destination, zones)] += _flow(entry, value)
        except ValueError as fault:
            raise InputError(f"{file.name}, line {line}: {fault}; correct or remove it") from None
    total = trips.sum()
    stated = file.stated("TOTAL OD FLOW", total)
    if not total:
        raise InputError(f"{file.name} holds no trips; add some")
    if not np.isclose(total, stated, rtol=1e-4):
        gap = f"{file.name} states {stated:,.1f} trips but holds {total:,.1f}"
        if total < stated and origin != zones - 1:
            raise InputError(f"{gap}; download it again if it is cut off, or correct the number")
        log.warning("%s.", gap)
    return trips


def _zone(text: str, zones: int) -> int:
    if not (text.strip().isdecimal() and 1 <= int(text) <= zones):
        raise ValueError(f'zone "{text.strip()[:40]}" is not among the zones 1 to {zones}')
    return int(text) - 1


def _flow(entry: str, value: str) -> float:
    value = re.sub(r"(?<=\d),(?=\d{3}(,\d{3})*\.)", "", value)
    if not re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?\d?)?\s*", value):
        raise ValueError(f'"{entry.strip()[:40]}" is not a zone and its trips, like 2 : 100.0')
    return float(value)


def _read_positions(
    net: Path, name: str, ids: list[str], notes: list[str]
) -> tuple[Floats | None, Floats | None]:
    path = find_companion(net, f"{name}_node.tntp", f"{name}_nodes.tntp", f"{name}_nodes.geojson")
    if path is None:
        return None, None
    columns = ("id", "x", "y")
    if path.suffix.lower() == ".geojson":
        table = _table(path.name, columns, enumerate(_points(path), 1))
    else:
        file = _open(path)
        first = file.rows[0][1]
        headed = not first[0].isdigit() and len(file.rows) > 1
        table = file._replace(rows=file.rows[headed:]).table(columns)
    rows = {node: row for row, node in enumerate(table.ids("id", "node"))}
    for node in ids:
        if node not in rows:
            log.warning("%s lacks node %s, so the city has no coordinates.", path.name, node)
            return None, None
    return read_positions(table.take(np.array([rows[node] for node in ids])), False, notes)


def _points(path: Path) -> list[tuple[object, ...]]:
    try:
        points = [
            (point["properties"]["id"], *point["geometry"]["coordinates"][:2])
            for point in read_json(path)["features"]
        ]
    except (KeyError, TypeError):
        points = []
    if not points:
        raise InputError(f'{path.name} must hold points with the property "id"; mend or remove it')
    return points
