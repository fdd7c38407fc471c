"""Who runs a feed's routes, by which clock, and in which language it is written."""

import csv
import datetime as dt
import io
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.columns import time_zone, valid_cells
from transitopt.formats.gtfs.remarks import Remarks
from transitopt.formats.ids import find_ids
from transitopt.formats.tables import Table
from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError, listed
from transitopt.models.geo import unwrapped

_COLUMNS = ("agency_id", "agency_name", "agency_timezone", "agency_lang")
_SEVERAL_LANGUAGES = "mul"
MOST_COMMAS_IN_A_NAME = 3


def read_agencies(archive: Archive, routes: Table, remarks: Remarks) -> tuple[pd.DataFrame, Ints]:
    """Return the agencies, and the position among them of each route's.

    An agency that routes name and agency.txt lacks has only its id and the others' time zone.
    """
    name = f"{archive.name}/agency.txt"
    rows = _rows(archive.text("agency.txt"))
    given = [row.get("agency_timezone", "") for row in rows]
    zones = [time_zone(zone) for zone in given]
    usual_zone = next(filter(None, zones), "")
    unknown = {f'"{cell}"' for cell, zone in zip(given, zones, strict=True) if not zone}
    if unknown and "agency_timezone" in rows[0]:
        remarks.warnings.append(
            f"{name}: agency_timezone names no known time zone: {listed(sorted(unknown))}. Write "
            "one like Europe/Zurich."
        )
    for row, zone in zip(rows, zones, strict=True):
        row["agency_timezone"] = zone or usual_zone
    route_agency = _route_agencies(rows, routes.text("agency_id", "").tolist(), name, remarks)
    blank = dict.fromkeys(_COLUMNS, "") | {"agency_timezone": usual_zone}
    frame = pd.DataFrame([blank | row for row in rows]).fillna("")
    return valid_cells(frame, name, remarks), route_agency


def read_language(archive: Archive, agencies: pd.DataFrame, remarks: Remarks) -> str:
    """Return the one language of a feed's untranslated text, or "" if it does not say."""
    name = f"{archive.name}/feed_info.txt"
    columns = ["feed_lang", "default_lang"]
    try:
        stated = archive.table("feed_info.txt", columns[:1], columns).frame
    except InputError:
        # Nothing else is needed of this file, and the agencies name their language too.
        stated = pd.DataFrame()
    languages = [*valid_cells(stated, name, remarks).to_numpy().ravel(), *agencies["agency_lang"]]
    return next((code for code in languages if code not in ("", _SEVERAL_LANGUAGES)), "")


def minutes_ahead(zone: str, other: str, day: int) -> float:
    """Return by how much one time zone's clocks are ahead of another's; 0 if either is unknown.

    GTFS counts a day's times from twelve hours before its noon, so noon decides.
    """
    if not (zone and other):
        return 0.0
    noon = dt.datetime.fromordinal(day).replace(hour=12)
    difference = noon.replace(tzinfo=ZoneInfo(other)) - noon.replace(tzinfo=ZoneInfo(zone))
    return difference / dt.timedelta(minutes=1)


def looks_swapped(lonlat: Floats, zone: str) -> bool:
    """Return whether the latitude suits the time zone's meridian, and the longitude does not."""
    if not zone:
        return False
    meridian = minutes_ahead(zone, "UTC", dt.date(2020, 1, 1).toordinal()) / 4
    given, swapped = np.abs((np.median(unwrapped(lonlat), axis=0) - meridian + 180) % 360 - 180)
    return bool(given > 30 and swapped < min(30, given - 15))


def _route_agencies(
    rows: list[dict[str, str]], named: list[str], name: str, remarks: Remarks
) -> Ints:
    """The row of each agency that is `named`. One is added for each that several rows lack."""
    if len(rows) == 1:
        return np.zeros(len(named), int)
    found = find_ids(named, [row.get("agency_id", "") for row in rows])
    lacking = sorted({named[route] for route in np.flatnonzero(found < 0)})
    if lacking and rows:
        ids = listed(f'"{id_}"' for id_ in lacking)
        remarks.warnings.append(f"{name} lacks the agency_id of some routes: {ids}.")
    added = {id_: position for position, id_ in enumerate(lacking, len(rows))}
    rows += [{"agency_id": id_} for id_ in lacking]
    return np.array([added.get(id_, row) for id_, row in zip(named, found, strict=True)])


def _rows(text: str) -> list[dict[str, str]]:
    """The rows of agency.txt. It is often typed by hand, with commas in names and no quotes."""
    header = re.search(r"(?im)^.*agency.?(name|timezone).*$", text)
    if not header:
        return []
    separator = max(",;\t|", key=header[0].count)
    lines = io.StringIO(text[header.start() :])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    titles, *records = reader
    columns = [re.sub(r"\W+", "_", title.strip('\ufeff "').lower()) for title in titles]
    filled = dict.fromkeys(tuple(cells) for cells in records if "".join(cells).strip())
    return [_row(columns, list(cells), f"{separator} ") for cells in filled]


def _row(columns: list[str], cells: list[str], separator: str) -> dict[str, str]:
    """A row's cells by column. A name takes in as many cells as put the time zone in its place."""
    while not cells[-1].strip():
        cells.pop()
    name = columns.index("agency_name") if "agency_name" in columns else len(cells)
    readings = []
    for commas in (max(len(cells) - len(columns), 0), *range(MOST_COMMAS_IN_A_NAME + 1)):
        end = name + commas + 1
        joined = [
            *cells[:name],
            separator.join(cells[name:end]),
            *cells[end:],
            *[""] * len(columns),
        ]
        pairs = zip(columns, joined, strict=False)
        readings.append({column: cell.strip() for column, cell in pairs if column})
    return next((row for row in readings if time_zone(row.get("agency_timezone", ""))), readings[0])
