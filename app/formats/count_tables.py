"""Counted boardings and alightings: by stop, by route or by both."""

import calendar
import datetime as dt
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from transitopt.formats.demand_hours import HOUR_NAMES, refuse_periods, shares_in
from transitopt.formats.gtfs.clock import Window
from transitopt.formats.tables import TOTAL, Table, read_table
from transitopt.models.errors import InputError, listed

COUNT_ROLES = ("stop", "route", "boardings", "alightings", "hour")
KINDS = ("boardings", "alightings")


def _with_means(*words: str) -> tuple[str, ...]:
    before = (
        "",
        "total_",
        "avg_",
        "average_",
        "mean_",
        "daily_",
        "weekday_",
        "average_weekday_",
        "avg_weekday_",
    )
    return tuple(start + word for start in before for word in words)


_DAYS = re.compile(r"(mon|tue|wed|thu|fri|sat|sun|week|wk|holiday|total|all)[a-z /&-]*", re.I)
_SYNONYMS = {
    "stop": ("stop_id", "stop_no", "stop_number", "gtfs_stop_id", "station_id"),
    "stop_code": (),
    "stop_name": ("station", "station_name"),
    "route": ("route_id", "line", "line_id", "route_no", "route_number", "line_number"),
    "route_name": ("route_short_name", "line_name"),
    "boardings": _with_means(
        "boardings", "boarding", "boards", "ons", "on", "entries", "ridership", "riders"
    ),
    "alightings": _with_means("alightings", "alighting", "alights", "offs", "off", "exits"),
    "hour": HOUR_NAMES,
    "day_type": ("service_day", "day_of_week", "day", "service", "schedule_type", "day_type_name"),
    "date": ("service_date", "month", "year"),
}


def read_counts(
    path: Path, named: Mapping[str, str], date: dt.date, window: Window, hours: float
) -> pd.DataFrame:
    """A row for each count: `stop` and `route` ("" for all), `kind`, and `count` an hour.

    Counts without an hour are divided by `hours`. Those of several dates give their mean.
    """
    optional = [name for name in _SYNONYMS if name != "boardings"]
    table = read_table(path, ["boardings"], optional, synonyms=_SYNONYMS, named=named).distinct()
    keys = {
        role: next((name for name in _SYNONYMS if name.startswith(role) and table.filled(name)), "")
        for role in ("stop", "route")
    }
    if not any(keys.values()):
        raise InputError(
            f"{table.name} does not say where its boardings were counted; name a column with "
            f"--column stop=NAME or --column route=NAME (it has {listed(table.columns)})"
        )
    table = _of_the_day(table, date)
    apart = [name for name in (*keys.values(), "hour", "date") if name in table]
    refuse_periods(table, [*apart, *["day_type"] * ("day_type" in table)])
    rows = pd.DataFrame({role: table.text(column, "") for role, column in keys.items()})
    totals = rows.map(lambda cell: bool(TOTAL.fullmatch(cell)))
    rows = rows.mask(totals, "")
    rows["date"] = table.text("date", "") + " " + table.text("day_type", "")
    share = shares_in(window, table) if table.filled("hour") else 1 / hours
    for kind in KINDS:
        rows[kind] = table.numbers(kind, np.nan, low=0) * share
    rows = rows[(rows.stop != "") | (rows.route != "")]
    by_date = rows.groupby(["stop", "route", "date"], sort=False).sum(min_count=1)
    means = by_date.groupby(["stop", "route"], sort=False).mean().reset_index()
    counts = means.melt(["stop", "route"], var_name="kind", value_name="count").dropna()
    if not counts["count"].any():
        raise InputError(f"{table.name} holds no boardings; add some")
    return counts.reset_index(drop=True)


def _of_the_day(table: Table, date: dt.date) -> Table:
    """The rows for the kind of day on which the feed is read."""
    if "day_type" not in table or table.frame["day_type"].nunique() < 2:
        return table
    cells = table.text("day_type", "")
    unclear = np.array([not _DAYS.fullmatch(cell) for cell in cells])
    table.refuse(unclear, "day_type", "is no kind of day; write Weekday, Saturday or the like")
    own = calendar.day_name[date.weekday()][:3]
    kind = r"week ?days?|wkd?y?|mon\w*\W+fri\w*" if date.weekday() < 5 else r"week ?ends?"
    for pattern in (rf"{own}[a-z]*", kind):
        fits = np.array([bool(re.fullmatch(pattern, c, re.I)) for c in cells])
        if fits.any():
            return table.take(fits)
    raise InputError(
        f'{table.name}: none of the days in the column "{table.header("day_type")}" is like '
        f"{date:%A}; keep the rows of one, or give another --date"
    )
