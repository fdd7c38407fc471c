"""The nodes and links tables."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from transitopt.formats import places
from transitopt.formats.demand_tables import ENDS
from transitopt.formats.geometries import polyline_of
from transitopt.formats.limits import MOST_STOPS, require_at_most
from transitopt.formats.tables import Table, read_table
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError, listed
from transitopt.models.links import ASSUMED_SPEED_KMH, Links

log = logging.getLogger(__name__)

ROLES = ("stop", "depot", "metro")
_NODES = {
    "id": ("node", "node_id", "stop", "stop_id", "node_no", "station_id"),
    "name": ("stop_name", "node_name", "station_name"),
    "terminal": ("is_terminal", "terminus"),
    "role": (),
}
_LINKS = {
    "from": (*ENDS["from"], "a", "a_node", "u", "tail", "init_node", "node1"),
    "to": (*ENDS["to"], "b", "b_node", "v", "head", "term_node", "node2"),
    "travel_time": ("minutes", "time", "time_min", "travel_time_min", "travel_time_minutes"),
    "travel_time_s": ("seconds", "time_s", "time_sec", "travel_time_sec", "travel_time_seconds"),
    "length_km": ("km", "distance_km", "dist_km"),
    "length_m": ("metres", "meters", "distance_m", "dist_m"),
    "geometry": places.SYNONYMS["geometry"],
}
_WIDEST_KM = 500


class Nodes(NamedTuple):
    file: str
    stops: tuple[str, ...]
    xy: Floats | None
    lonlat: Floats | None
    terminals: Flags | None
    roles: tuple[str, ...] | None
    names: tuple[str, ...] | None


def read_nodes(path: Path, literal: bool, notes: list[str]) -> Nodes:
    """`literal` says that columns hold what their headers state, as in folders that we wrote."""
    optional = (*list(_NODES)[1:], *places.COLUMNS)
    table = read_table(path, ("id",), optional, synonyms=_NODES | places.SYNONYMS).distinct()
    require_at_most(len(table), MOST_STOPS, "stops", table.name, "merge them or cut the area")
    stops = table.literally(literal).ids("id")
    xy, lonlat = read_positions(table, literal, notes)
    return Nodes(
        table.name,
        stops,
        xy,
        lonlat,
        table.flags("terminal", default=False) if table.filled("terminal") else None,
        tuple(table.choices("role", ROLES)) if table.filled("role") else None,
        tuple(table.text("name", "")) if "name" in table else None,
    )


def read_positions(
    table: Table, literal: bool, notes: list[str]
) -> tuple[Floats | None, Floats | None]:
    """The positions on a plane and those in degrees, as far as the table gives them."""
    xy = places.read_km(table)
    x, y = ("lon", "lat") if table.filled("lon") or table.filled("lat") else ("x", "y")
    points = places.read_pair(table, x, y)
    if points is None or (x == "x" and xy is not None):
        return xy, None
    if x == "lon":
        in_degrees = literal or not places.is_plane(points)
    else:  # A small plane starts near its origin, where the globe has no city.
        in_degrees = not places.is_plane(points) and np.abs(points).max(axis=1).min() > 4
    if in_degrees:
        lonlat = places.read_lonlat(table, x, y)
        if not literal:
            places.refuse_strays(table, lonlat)
        return xy, lonlat
    if xy is None and np.ptp(points, axis=0).max() > _WIDEST_KM:
        notes.append(f"The coordinates in {table.name} have no unit and are taken for metres.")
        return points / 1000, None
    return points if xy is None else xy, None


def read_links(path: Path, nodes: Nodes, literal: bool, notes: list[str]) -> Links:
    """Unless `literal`, a table in which no link has its opposite lists two-way links."""
    table = read_table(path, ("from", "to"), list(_LINKS)[2:], synonyms=_LINKS, allow_empty=literal)
    tail, head = (table.positions(end, nodes.stops, "stop", nodes.file) for end in ("from", "to"))
    minutes, km = _minutes_and_km(table, notes)
    rows = _without_repeats(table, tail, head, minutes)
    if not literal and (tail == head).any():
        log.warning("%s: links from a stop to itself are left out.", table.name)
        rows = rows[tail[rows] != head[rows]]
    back = rows[:0] if literal else _implied_opposites(table, rows, tail, head, notes)
    both = np.concatenate([rows, back])
    shapes = _shapes(table, nodes, tail, head)
    return Links(
        np.concatenate([tail[rows], head[back]]),
        np.concatenate([head[rows], tail[back]]),
        minutes[both],
        None if km is None else km[both],
        {name: values[both] for name, values in table.attributes(tuple(_LINKS)).items()},
        (*(shapes[r] for r in rows), *(shapes[r][::-1] for r in back)) if shapes else None,
    )


def _in_unit(table: Table, column: str, smaller: str, per_unit: int) -> Floats | None:
    if table.filled(column):
        return table.numbers(column, low=0)
    return table.numbers(smaller, low=0) / per_unit if table.filled(smaller) else None


def _minutes_and_km(table: Table, notes: list[str]) -> tuple[Floats, Floats | None]:
    minutes = _in_unit(table, "travel_time", "travel_time_s", 60) if len(table) else np.zeros(0)
    km = _in_unit(table, "length_km", "length_m", 1000)
    if minutes is not None:
        return minutes, km
    if km is None:
        raise InputError(
            f"{table.name} gives neither times nor lengths in a known unit; fill a column named "
            f"travel_time (minutes), length_km or length_m (it has {listed(table.columns)})"
        )
    if table.filled("speed_kmh"):
        return 60 * km / table.numbers("speed_kmh", low=0.1), km
    notes.append(f"Link times are modelled: lengths driven at {ASSUMED_SPEED_KMH:g} km/h.")
    return 60 * km / ASSUMED_SPEED_KMH, km


def _without_repeats(table: Table, tail: Ints, head: Ints, minutes: Floats) -> Ints:
    """The first row of each link. A later one must say the same."""
    pairs = tail.astype(np.int64) * MOST_STOPS + head
    _, firsts, link = np.unique(pairs, return_index=True, return_inverse=True)
    for row in np.flatnonzero(minutes != minutes[firsts[link]])[:1]:
        first = firsts[link[row]]
        ends = table.frame.iloc[row]
        raise table.error(
            row,
            f'the link from "{ends["from"]}" to "{ends["to"]}" takes {minutes[row]:g} minutes here '
            f"and {minutes[first]:g} on line {table.line(first)}; keep one row",
        )
    return np.sort(firsts)


def _implied_opposites(table: Table, rows: Ints, tail: Ints, head: Ints, notes: list[str]) -> Ints:
    """The rows that also stand for the way back."""
    given = set(zip(tail.tolist(), head.tolist(), strict=True))
    alone = np.array([(head[row], tail[row]) not in given for row in rows], bool)
    for column in ("oneway", "one_way"):
        if table.filled(column):
            return rows[alone & ~table.flags(column, default=False)[rows]]
    if alone.all():
        notes.append(f"{table.name} lists each link once; all are taken to run both ways.")
        return rows
    if alone.any():
        first = table.line(rows[alone][0])
        message = "%s: %d link(s) have no row for the way back and are one-way, first on line %d."
        log.warning(message, table.name, alone.sum(), first)
    return rows[:0]


def _shapes(table: Table, nodes: Nodes, tail: Ints, head: Ints) -> list[Floats]:
    """Each link's polyline; straight for a link that was added without one."""
    if nodes.lonlat is None or not table.filled("geometry"):
        return []
    given = table.parsed("geometry", polyline_of, object)
    straight = nodes.lonlat[np.column_stack([tail, head])]
    return [straight[row] if shape is None else shape for row, shape in enumerate(given)]
