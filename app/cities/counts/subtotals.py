"""Rows of a table of counts that hold the passengers of other rows again."""

import re

import numpy as np
import pandas as pd

from transitopt.cities.counts.columns import CountTable
from transitopt.cities.counts.dates import are_dates
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.places import ALL
from transitopt.cities.counts.words import is_no_label
from transitopt.formats.demand_hours import PERIOD_HEADERS
from transitopt.formats.tables import Table
from transitopt.models.arrays import Flags
from transitopt.models.errors import counted, listed

KEY = ["place", "days", "trip", "bus", "start", "end"]
"""Rows that agree in these columns are parts of one count, or the same count again."""
SLACK = 0.05
"""The share by which a total may differ from the sum of its parts, as rounded means do."""
_ADD_UP = re.compile(
    r"dir|fare|ticket|pass|card|media|rider|categor|door|agency|operator|vehicle|bus|block|run"
    r"|seq|pattern|variant|branch|stop|route|line|platform|record_id|transaction"
)
"""In the headers of columns whose rows surely count different passengers."""


def parts_alone(
    rows: pd.DataFrame, given: CountTable, adds_periods: bool, notes: Notes
) -> pd.DataFrame:
    """Return rows that may be added up where they agree in `KEY`.

    With `adds_periods`, the user has said what the periods of a column add up to.
    """
    table = given.table
    dividing = ["direction", "period", *given.stop_columns, *given.route_columns, *given.others]
    columns = [column for column in dividing if column in table]
    cells = table.frame[columns].iloc[rows.row].set_axis(rows.index)
    key = rows.groupby(KEY, dropna=False).ngroup()
    if "stop_sequence" in table:
        rows, cells, key = _each_call_once(rows, cells, key, table, notes)
    telling, is_repeat = _telling_apart(key, cells)
    is_kept = _without_parts_of_totals(rows["count"], key, cells[telling], table, notes)
    for column in telling:
        labels = cells[column][is_kept]
        if (labels.groupby(key[is_kept]).nunique() > 1).any():
            _account_for_adding(
                rows["count"][is_kept], key[is_kept], labels, table, adds_periods, notes
            )
    is_repeat &= is_kept & (rows.start != rows.end) & rows["count"].notna()
    if is_repeat.any():
        notes.warn(
            "rows that repeat the place and time of an earlier row are added to it "
            f"({_some_lines(rows[is_repeat], table)}). If one is there twice, remove it. If they "
            "are for several days, add a column for the date."
        )
    return rows[is_kept]


def without_place_totals(counts: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Return counts by `stop`, `route` and `kind`, without those that others add up to."""
    has_stop = counts.stop != ALL
    has_route = counts.route != ALL
    both = counts[has_stop & has_route]
    is_total = pd.Series(False, counts.index)
    for column, is_alone in ("stop", has_stop & ~has_route), ("route", has_route & ~has_stop):
        sums = both.groupby([column, "kind"], observed=True)["count"].sum()
        parts = counts.join(sums.rename("parts"), on=[column, "kind"]).parts
        is_total |= is_alone & (counts["count"] <= (1 + SLACK) * parts)
        if (is_alone & (counts["count"] < (1 - SLACK) * parts)).any():
            other = "route" if column == "stop" else "stop"
            notes.warn(
                f"rows without a {other} are taken as the totals of their {column}s and left out, "
                f"though some are less than the sum of the rows with one. Fill in the {other} of "
                "any that is no total."
            )
    if is_total.any():
        notes.tell("The totals of stops or routes whose parts are given too are left out.")
    kept = counts[~is_total & (has_stop | has_route)]
    if (kept.stop == ALL).any() and (kept.stop != ALL).any():
        notes.warn(
            "the rows without a stop are taken as their routes' totals. They count the passengers "
            "of the rows with a stop twice, so both are fitted and they are not added up."
        )
    stated = counts["count"][~has_stop & ~has_route & (counts.kind == "boardings")].sum()
    if stated and not np.isclose(stated, boardings_in(kept), rtol=SLACK):
        notes.warn(
            f"the rows without a stop or a route are taken as a total and left out, though they "
            f"hold {stated / (boardings_in(kept) or np.nan):.0%} of the other rows' boardings. "
            "Is the table whole?"
        )
    return kept


def boardings_in(counts: pd.DataFrame) -> float:
    """Return the boardings that counts by stop, by route and by both come to, each one once."""
    boarding = counts[counts.kind == "boardings"]
    totals = []
    for column, other in ("stop", "route"), ("route", "stop"):
        some = boarding[boarding[column] != ALL]
        sums = some.groupby([column, some[other] == ALL])["count"].sum()
        totals.append(sums.groupby(level=0).max().sum())
    return float(max(totals))


def _each_call_once(
    rows: pd.DataFrame, cells: pd.DataFrame, key: pd.Series, table: Table, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """A trip makes each of its calls once, so an equal row is a copy."""
    times = {c: table.text(c, "")[rows.row] for c in ("hour", "time") if c in table}
    whole = cells.assign(_key=key, _count=rows["count"], **times)
    is_copy = whole.duplicated() & (rows.trip != ALL)
    if is_copy.any():
        notes.warn(
            f"rows that repeat a call of a trip count once ({_some_lines(rows[is_copy], table)})."
        )
    return rows[~is_copy], cells[~is_copy], key[~is_copy]


def _some_lines(rows: pd.DataFrame, table: Table) -> str:
    lines = np.unique(table.frame.index[rows.row])
    return f"{counted(len(lines), 'row')}, first on line {lines[0]}"


def _telling_apart(key: pd.Series, cells: pd.DataFrame) -> tuple[list[str], pd.Series]:
    """Return the few columns that tell the rows of one key apart, and the rows that none does.

    Those with few labels are tried first, since a column of loads would tell any rows apart.
    """
    telling = []
    for column in sorted(cells, key=lambda name: (name != "direction", cells[name].nunique())):
        if not key.duplicated().any():
            break
        finer = cells[column].groupby([key, cells[column]], observed=True).ngroup()
        if finer.nunique() > key.nunique():
            telling.append(column)
            key = finer
    return telling, key.duplicated()


def _without_parts_of_totals(
    counts: pd.Series, key: pd.Series, cells: pd.DataFrame, table: Table, notes: Notes
) -> pd.Series:
    """Return which rows to keep. A total is kept and its parts go, since some may be lacking."""
    is_kept = pd.Series(True, counts.index)
    if cells.columns.empty:
        return is_kept
    is_all = pd.DataFrame({column: _stand_for_all(cells[column]) for column in cells}, cells.index)
    is_kept &= counts.notna() | ~is_all.any(axis=1)
    patterns = is_all.drop_duplicates().to_numpy()
    for pattern in sorted(patterns[patterns.any(axis=1)], key=lambda flags: -flags.sum()):
        summed = list(cells.columns[pattern])
        others = [cells[column] for column in cells if column not in summed]
        group = key.groupby([key, *others], observed=True).ngroup()
        is_total = is_kept & (is_all == pattern).all(axis=1)
        is_part = is_kept & ~is_total & group.isin(group[is_total])
        is_total &= group.isin(group[is_part])
        if not is_total.any():
            continue
        total = counts[is_total].sum()
        parts = counts[is_part & ~is_all[summed].any(axis=1)].sum()
        # A blank may as well be a fare or a door that is not known, but GTFS-ride's is "both".
        is_labelled = "direction" in summed or (cells[summed][is_total] != "").any(axis=None)
        headers = " and ".join(f'"{table.header(column)}"' for column in summed)
        if total >= (1 - SLACK) * parts and (is_labelled or total <= (1 + SLACK) * parts):
            is_kept &= ~is_part
            notes.tell(f"Where a row is the total under {headers}, its parts are not added to it.")
        elif is_labelled:
            notes.warn(
                f"rows that look like totals under {headers} are less than their parts, and so "
                "are added to them. Remove them if they are totals."
            )
    return is_kept


def _stand_for_all(cells: pd.Series) -> Flags:
    labels = [
        cell for cell in cells.unique() if is_no_label(cell) or cell.lower().startswith("all ")
    ]
    return cells.isin(labels).to_numpy()


def _account_for_adding(
    counts: pd.Series,
    key: pd.Series,
    labels: pd.Series,
    table: Table,
    adds_periods: bool,
    notes: Notes,
) -> None:
    """Say that rows with several labels are added up, or refuse if they look like times."""
    column = str(labels.name)
    header = table.header(column)
    distinct = [label for label in labels.unique() if label]
    which = f'"{header}" ({listed(distinct, 4)})'
    are_times = all(re.search(r"\d:\d\d", label) for label in distinct) or are_dates(distinct)
    if column == "period" and not adds_periods:
        raise notes.error(
            f"it has counts for several values of the column {which}. Write each one's hours in "
            "it, like AM (06:00-09:00), or give --counts-per day if they add up to a day's"
        )
    if (are_times or PERIOD_HEADERS.search(column)) and not adds_periods:
        raise notes.error(
            f"it has counts for several values of the column {which}. Give --column "
            f'"date={header}" if it holds days, "week={header}" or "time={header}" likewise, or '
            "--counts-per day if they add up to a day's"
        )
    if _ADD_UP.search(column) or adds_periods:
        notes.tell(f"Rows that differ only under {which} are added up.")
    else:
        notes.warn(
            f"rows that differ only under {which} are added up. If these are days, hours or "
            f'trips, say so as in --column "date={header}". If they count the same passengers '
            f'again, give --column "season={header}" for their mean.'
        )
    by_key = counts.groupby(key)
    is_half = np.isclose(2 * counts, by_key.transform("sum"), rtol=0.002) & (counts > 0)
    is_one_of_many = (by_key.transform("count") > 2) & (counts > 0)
    always = pd.Series(is_half, counts.index)[is_one_of_many].groupby(labels, observed=True).all()
    if always.any() and key[is_one_of_many & (labels == always.idxmax())].nunique() > 1:
        notes.warn(
            f'"{always.idxmax()}" under "{header}" equals the sum of the others, and is added to '
            'them. If it is their total, write "Total".'
        )
    if (counts.isna() & (by_key.transform("count") > 0)).any():
        notes.warn(
            f'some rows are blank beside others that differ only under "{header}", and add '
            "nothing. If passengers went uncounted there, leave the others blank as well."
        )
