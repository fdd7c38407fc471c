"""A feed's transfers.txt: how long a change takes, where it is forbidden, and who stays aboard."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.remarks import Remarks
from transitopt.formats.gtfs.stops import Stops
from transitopt.formats.ids import find_ids
from transitopt.formats.tables import Table
from transitopt.models.arrays import Flags
from transitopt.models.errors import InputError, counted

RECOMMENDED, TIMED, TAKES_TIME, FORBIDDEN, STAY_ABOARD, ALIGHT = range(6)
"""The values of transfer_type."""
ID_COLUMNS = {kind: [f"from_{kind}_id", f"to_{kind}_id"] for kind in ("stop", "route", "trip")}
_KEY = [column for columns in ID_COLUMNS.values() for column in columns]


class Transfers(NamedTuple):
    """Stops and trips are positions in the feed's."""

    change_min: dict[tuple[int, int], float]
    """The least time for any change from one stop to another. It is infinite if forbidden."""
    stays_aboard: dict[tuple[int, int], bool]
    """Whether passengers may stay aboard from one trip to another, whatever their blocks say."""
    rows: pd.DataFrame
    """The text of the rows that are sound, for a written feed."""


def read_transfers(
    archive: Archive,
    stops: Stops,
    route_ids: Sequence[str],
    trip_ids: Sequence[str],
    remarks: Remarks,
) -> Transfers:
    """Read the rules, and remark on what becomes of every row."""
    try:
        table = archive.table("transfers.txt", ["transfer_type"], [*_KEY, "min_transfer_time"])
        kind = table.numbers("transfer_type", RECOMMENDED)
        seconds = table.numbers("min_transfer_time", np.nan, low=0)
    except InputError as error:
        remarks.warnings.append(f"{error}. Until then, none of its rules is used.")
        return Transfers({}, {}, pd.DataFrame())
    stop_ids = list(dict.fromkeys([*stops.ids, *filter(None, stops.stations)]))
    rows, is_known = _with_known_ids(table, stop=stop_ids, route=route_ids, trip=trip_ids)
    rows["transfer_type"] = [f"{value:.0f}" for value in kind]
    rows["min_transfer_time"] = ["" if np.isnan(value) else f"{value:.0f}" for value in seconds]

    links_trips = np.isin(kind, (STAY_ABOARD, ALIGHT))
    has_stops, has_trips = ((rows[ID_COLUMNS[k]] != "").all(axis=1) for k in ("stop", "trip"))
    is_whole = np.isin(kind, range(ALIGHT + 1)) & np.where(links_trips, has_trips, has_stops)
    is_sound = is_known & is_whole
    is_sound[is_sound] = ~rows[is_sound].duplicated(_KEY)
    is_general = (rows[[*ID_COLUMNS["route"], *ID_COLUMNS["trip"]]] == "").all(axis=1).to_numpy()
    has_time = np.isin(kind, (RECOMMENDED, TAKES_TIME)) & ~np.isnan(seconds)
    restricts = has_time | (kind == FORBIDDEN)
    minutes = np.select([kind == FORBIDDEN, has_time], [np.inf, seconds / 60], np.nan)

    at_stops = is_sound & is_general
    aboard = is_sound & links_trips
    specific = is_sound & ~is_general & ~links_trips
    used = {
        "for the least time of a change": at_stops & has_time,
        "against changing": at_stops & (kind == FORBIDDEN),
        "on staying aboard, which hold where they cover most of a line's trips, though not on a "
        "loop or where a timetable is ridden": aboard,
    }
    advice = (at_stops | specific) & ~restricts
    _remark(table, used, advice, specific & restricts, ~is_sound, remarks)
    trips = (find_ids(rows[column][aboard].tolist(), trip_ids) for column in ID_COLUMNS["trip"])
    pairs = zip(*(found.tolist() for found in trips), strict=True)
    return Transfers(
        _between_stops(rows[at_stops], minutes[at_stops].tolist(), stops),
        dict(zip(pairs, (kind[aboard] == STAY_ABOARD).tolist(), strict=True)),
        rows[is_sound],
    )


def _with_known_ids(table: Table, **ids: Sequence[str]) -> tuple[pd.DataFrame, Flags]:
    """The columns of ids as their own tables spell them, and the rows whose ids are all there."""
    columns = {}
    is_known = np.ones(len(table), bool)
    for kind, known in ids.items():
        for column in ID_COLUMNS[kind]:
            found = table.found_in(column, known) if column in table else np.full(len(table), -1)
            columns[column] = np.array([*known, ""], object)[found]
            is_known &= (found >= 0) | (table.text(column, "") == "")
    return pd.DataFrame(columns), is_known


def _between_stops(
    rows: pd.DataFrame, minutes: Sequence[float], stops: Stops
) -> dict[tuple[int, int], float]:
    """A station's rule holds for all its platforms, unless a row names the platform itself."""
    platforms = defaultdict(list)
    for stop, station in enumerate(stops.stations):
        platforms[station].append(stop)
    itself = {id_: [stop] for stop, id_ in enumerate(stops.ids)}
    members = platforms | itself
    rules = list(zip(rows["from_stop_id"], rows["to_stop_id"], minutes, strict=True))
    rules.sort(key=lambda rule: (rule[0] in itself) + (rule[1] in itself))
    change_min = {
        pair: least for tail, head, least in rules for pair in product(members[tail], members[head])
    }
    return {pair: least for pair, least in change_min.items() if not np.isnan(least)}


def _remark(
    table: Table,
    used: dict[str, Flags],
    advice: Flags,
    specific: Flags,
    unsound: Flags,
    remarks: Remarks,
) -> None:
    def some(rows: Flags) -> str:
        return counted(int(rows.sum()), "row")

    def first(rows: Flags) -> str:
        return f"first on line {table.line(int(rows.argmax()))}"

    if uses := [f"{some(rows)} {purpose}" for purpose, rows in used.items() if rows.any()]:
        remarks.facts.append(f"{table.name}: scores on the agency's stops use {', '.join(uses)}.")
    if advice.any():
        remarks.facts.append(
            f"{table.name}: scores do not use {some(advice)} by which a change is only "
            "recommended, is timed, or has no min_transfer_time."
        )
    if specific.any():
        remarks.warnings.append(
            f"{table.name}: scores do not use {some(specific)} by which a change is slowed or "
            f"forbidden for certain routes or trips only, {first(specific)}. To make such a rule "
            "hold for all lines, clear its routes and trips."
        )
    if unsound.any():
        remarks.warnings.append(
            f"{table.name}: left out {some(unsound)} whose ids are unknown, missing or those of an "
            f"earlier row, or whose transfer_type is not 0 to 5, {first(unsound)}."
        )
