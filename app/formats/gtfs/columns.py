"""A feed's tables as text, so that a feed that we write can repeat what the agency said.

Every column is carried, whether or not the GTFS reference knows it. Only those are not that would
be wrong in another feed, and cells that would make it invalid.
"""

import re
import zoneinfo
from collections.abc import Callable, Collection
from functools import cache
from typing import NamedTuple

import pandas as pd

from transitopt.formats.gtfs.remarks import Remarks
from transitopt.formats.tables import Table
from transitopt.models.errors import listed

_NEED_OTHER_FILES = re.compile(
    r"level_id|shape_dist_traveled|location(_group)?_id|.*_booking_rule_id|.*_drop_off_window"
)
_FORMS = {
    r".*_url": r"https?://[^\s/]+\.[^\s/]+\S*",
    r".*_email": r"[^@\s]+@[^@\s]+\.[^@\s]+",
    r".*_lang": r"[A-Za-z]{2,3}(-[A-Za-z\d]{1,8})*",
    r"route(_text)?_color": r"[\dA-Fa-f]{6}",
    r"route_sort_order": r"\d{1,9}",
    r"timepoint|stop_access": r"[01]",
    r"wheelchair_(boarding|accessible)|(bikes|cars)_allowed|cemv_support": r"[012]",
    r"continuous_(pickup|drop_off)": r"[0-3]",
}
"""What the GTFS reference allows in the columns of these names."""


class Carried(NamedTuple):
    """The cells of one feed that a written feed may repeat."""

    language: str
    agencies: pd.DataFrame
    stops: pd.DataFrame
    """Its stops and stations, indexed by their ids."""
    routes: pd.DataFrame
    trips: pd.DataFrame
    """These two have a row for each of the feed's routes and trips."""


def carried(table: Table, without: Collection[str], remarks: Remarks) -> pd.DataFrame:
    """Return a table's text, `without` the columns that a written feed fills for itself."""
    wanted = [c for c in table.columns if c not in without and not _NEED_OTHER_FILES.fullmatch(c)]
    return valid_cells(table.frame[wanted], table.name, remarks)


def valid_cells(frame: pd.DataFrame, name: str, remarks: Remarks) -> pd.DataFrame:
    """Return the text of the table `name`, with blanks for the cells that GTFS does not allow."""
    frame = frame.reset_index(drop=True)
    for column in frame.columns:
        if not (corrected := _corrector(column)):
            continue
        cells = {cell: cell and corrected(cell) for cell in frame[column].unique()}
        if invalid := [f'"{cell[:40]}"' for cell, valid in cells.items() if cell and not valid]:
            remarks.facts.append(
                f"{name}: {column} cannot be {listed(invalid, 3)}, so written feeds leave that out."
            )
        frame[column] = frame[column].map(cells).astype("category")
    return frame


def time_zone(name: str) -> str:
    """Return the IANA spelling of a time zone's name, or "" if there is no such zone."""
    return _time_zones().get(name.casefold().replace(" ", "_"), "")


def _corrector(column: str) -> Callable[[str], str] | None:
    """A function that gives a cell as GTFS writes it, or else "". Free text needs none."""
    if column.endswith("_timezone"):
        return time_zone
    form = next((form for name, form in _FORMS.items() if re.fullmatch(name, column)), None)

    def corrected(cell: str) -> str:
        # Data frames write whole numbers as 1.0, and people write colours as #FF0000.
        forms = (cell, cell.removesuffix(".0").removeprefix("#"))
        return next((each for each in forms if form and re.fullmatch(form, each)), "")

    return corrected if form else None


@cache
def _time_zones() -> dict[str, str]:
    names = zoneinfo.available_timezones() - {"Factory", "localtime"}
    return {name.casefold(): name for name in names}
