"""A feed's stops.txt."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.columns import carried
from transitopt.formats.gtfs.remarks import Remarks
from transitopt.formats.limits import require_at_most
from transitopt.formats.places import CITY_DEGREES, read_lonlat
from transitopt.formats.tables import Table
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError

MOST_FEED_STOPS = 200_000
SAME_PLACE_DEGREES = 0.001


class Stops(NamedTuple):
    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: Floats
    stations: tuple[str, ...]
    """The id of the station that each is a platform of, or ""."""
    codes: tuple[str, ...]


def stop_table(archive: Archive) -> Table:
    """One row for each stop. A stop may be listed again at about the same place."""
    optional = ["stop_name", "location_type", "parent_station", "stop_code"]
    table = archive.table("stops.txt", ["stop_id", "stop_lat", "stop_lon"], optional, others=True)
    require_at_most(len(table), MOST_FEED_STOPS, "stops", table.name, "cut the feed to one city")
    _, firsts, stop = np.unique(table.text("stop_id"), return_index=True, return_inverse=True)
    places = _places(table)
    first = firsts[stop]
    elsewhere = np.abs(places - places[first]).max(axis=1) > SAME_PLACE_DEGREES
    return table.take(elsewhere | (first == np.arange(len(table))))


def usable_stops(table: Table, called: Flags, remarks: Remarks) -> tuple[Stops, Ints]:
    """The stops that have a position, their own or their station's, and where each row went."""
    ids = table.ids("stop_id")
    placed = np.abs(_places(table)).max(axis=1) > 0
    rows = np.arange(len(table))
    if "parent_station" in table:
        parent = table.found_in("parent_station", ids)
        rows = np.where(~placed & (parent >= 0), parent, rows)
    if skipped := (called & ~placed[rows]).sum():
        remarks.warnings.append(f"{table.name}: lines skip {skipped:,} stops without a position.")
    kept = placed[rows] & (called | np.isin(table.text("location_type", ""), ("", "0")))
    if not kept.any():
        raise InputError(f"{table.name}: no stop has a position; fill in stop_lat and stop_lon")
    lonlat = read_lonlat(table.take(rows[kept]), "stop_lon", "stop_lat")
    _refuse_swapped_rows(table.take(rows[kept]), lonlat)
    names, *others = (
        tuple(table.text(c, "")[kept]) for c in ("stop_name", "parent_station", "stop_code")
    )
    stops = Stops(table.take(kept).ids("stop_id"), names, lonlat, *others)
    return stops, np.where(kept, np.cumsum(kept) - 1, -1)


def carried_stops(table: Table, remarks: Remarks) -> pd.DataFrame:
    """Return what a written feed repeats of every stop and station, by its id."""
    frame = carried(table, ("stop_id", "stop_lon", "stop_lat", "location_type"), remarks)
    frame["location_type"] = table.text("location_type", "")
    frame[["stop_lon", "stop_lat"]] = _places(table)
    return frame.set_axis(table.text("stop_id"))


def _places(table: Table) -> Floats:
    return np.column_stack([table.numbers(column, 0.0) for column in ("stop_lon", "stop_lat")])


def _refuse_swapped_rows(stops: Table, lonlat: Floats) -> None:
    """A stop may lie far from the rest, as on a long railway, but not at their mirror image."""
    middle = np.median(lonlat, axis=0)
    given, mirrored = (np.abs(p - middle).max(axis=1) for p in (lonlat, lonlat[:, ::-1]))
    fault = "is far from the other stops: latitude and longitude look swapped; exchange them"
    stops.refuse((given > CITY_DEGREES) & (mirrored < 1), "stop_lat", fault)
