"""What each column of a table of counts holds."""

import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from transitopt.cities.counts.figures import ACROSS, RIDER_HEADERS, figures_of
from transitopt.cities.counts.layout import filled_down, one_figure_a_row, without_idle_rows
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.words import KINDS, heading_of
from transitopt.formats.cells import Row, Sheet
from transitopt.formats.demand_hours import HOUR_NAMES
from transitopt.formats.headers import Columns
from transitopt.formats.limits import MOST_BYTES, require_at_most
from transitopt.formats.sheets import open_sheets
from transitopt.formats.tables import Table, table_of
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError, listed

RIDE_TABLES = ("board_alight.txt", "ridership.txt", "rider_trip.txt")
"""The tables of GTFS-ride that count passengers, the most telling first."""

STOP_HEADERS = {
    "stop_id": ("gtfs_stop_id", "station_id", "boarding_stop_id"),
    "stop_code": (),
    "stop": ("stop_no", "stop_number", "stop_num", "station"),
    "stop_name": ("station_name",),
}
ROUTE_HEADERS = {
    "route": ("line", "route_no", "route_number", "route_num", "line_no", "line_number"),
    "route_id": ("line_id",),
    "route_name": ("route_short_name", "line_name"),
}
_OTHER_HEADERS = {
    "direction": ("direction_id", "dir", "direction_name"),
    "trip": (
        "trip_id",
        "gtfs_trip_id",
        "trip_id_scheduled",
        "trip_id_performed",
        "trip_no",
        "trip_number",
    ),
    "departure": (
        *("service_departure_time", "service_arrival_time", "departure_time", "arrival_time"),
        *("stop_time", "trip_start_time", "trip_start", "trip_time", "scheduled_time"),
    ),
    "hour": (*HOUR_NAMES, "hour_beginning"),
    "time": ("timestamp", "datetime", "boarding_time"),
    "start_time": ("ridership_start_time", "from_time"),
    "end_time": ("ridership_end_time", "to_time", "end_hour", "hour_ending"),
    "period": ("time_period", "period_name", "time_period_name", "day_part", "tod", "peak"),
    "date": (
        *("service_date", "operating_date", "operation_date", "calendar_date", "survey_date"),
        *("start_date", "ridership_start_date", "from_date", "date_from", "period_start"),
        "quarter",
    ),
    "end_date": ("ridership_end_date", "to_date", "date_to", "period_end"),
    "week": ("week_starting", "week_beginning", "week_start", "week_of", "week_ending"),
    "month": ("year_month", "month_year", "month_beginning", "month_name"),
    "year": ("fiscal_year",),
    "season": ("signup", "booking", "service_change"),
    "day_of_month": (),
    "days": (
        *("number_of_days", "num_days", "n_days", "service_days", "days_counted", "day_count"),
        *("samples", "sample_size", "observations", "days_sampled"),
    ),
    "day_type": (
        *("day_type_name", "day_of_week", "dow", "service_day", "schedule_type", "weekday"),
        *("day_name", "service_id", "day", "service", "service_period", "service_type"),
    ),
}
_HEADERS = STOP_HEADERS | ROUTE_HEADERS | _OTHER_HEADERS
"""Each role's other usual headers. Of several that a table has, the first is used."""
COUNT_ROLES = (*KINDS, *_HEADERS)
_FIGURE_HEADERS = (*KINDS, "ons", "offs", "ridership", "total_boardings", *RIDER_HEADERS)


class CountTable(NamedTuple):
    """A table of counts with a row for each figure. A column with a role has the role's name."""

    table: Table
    counts: Floats
    """NaN where a cell is blank."""
    kinds: np.ndarray
    per: np.ndarray
    """What each figure's header says that it is for, as in `Heading`."""
    stop_columns: dict[str, str]
    route_columns: dict[str, str]
    """The columns that may say where a row was counted, each with the naming that it claims."""
    others: list[str]
    """The columns without a role."""
    title: str
    """The file's name, and what stands above its header."""


def read_count_table(
    path: Path,
    named: Mapping[str, str],
    are_routes: Callable[[Sequence[str]], list[bool]],
    notes: Notes,
) -> CountTable:
    """Read a table, or a GTFS-ride dataset. `named` gives the headers of some roles."""
    across = [role for role, header in named.items() if header == ACROSS]
    named = {role: header for role, header in named.items() if header != ACROSS}
    table, title = _located(_sheets_of(path), named)
    roles = _roles_of(table, named)
    table = without_idle_rows(table)
    figures = figures_of(table, named, roles, across, are_routes, notes)
    table = filled_down(table, figures, notes)
    long = one_figure_a_row(table, roles, figures)
    stop_columns = _claims(long.table, STOP_HEADERS, named)
    route_columns = _claims(long.table, ROUTE_HEADERS, named)
    if not stop_columns and not route_columns and "trip" not in long.table:
        raise InputError(
            f"{table.name} does not say where its boardings were counted; name a column with "
            f"--column stop=NAME or --column route=NAME (it has {listed(table.columns)})"
        )
    others = [column for column in long.table.columns if column not in _HEADERS]
    return CountTable(*long, stop_columns, route_columns, others, title)


def _sheets_of(path: Path) -> list[Sheet]:
    """Return a file's sheets, or that of the most telling table of a GTFS-ride dataset."""
    if path.is_dir():
        for name in RIDE_TABLES:
            if (path / name).is_file():
                return open_sheets(path / name)
        raise InputError(f"{path} is a folder without {listed(RIDE_TABLES)}; name a table in it")
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as packed:
                members = {PurePosixPath(item.filename).name: item for item in packed.infolist()}
                for name in filter(members.__contains__, RIDE_TABLES):
                    size = members[name].file_size
                    require_at_most(size, MOST_BYTES, "bytes", name, "keep fewer dates")
                    return open_sheets(packed.read(members[name]), f"{path.name}/{name}")
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            raise InputError(f"{path.name} is cut off or damaged; download it again") from None
    return open_sheets(path)


def _located(sheets: list[Sheet], named: Mapping[str, str]) -> tuple[Table, str]:
    """Return the sheet that holds counts as a table, and its title."""
    known = [*_HEADERS, *(h for others in _HEADERS.values() for h in others), *_FIGURE_HEADERS]
    columns = Columns((), list(dict.fromkeys(known)), {}, named or None)
    places = STOP_HEADERS | ROUTE_HEADERS
    place_headers = {*places, *(header for others in places.values() for header in others)}

    def merit(sheet: Sheet) -> tuple[bool, bool]:
        header = columns.best_row(sheet)
        has_figures = any(heading_of(cell).kind for cell in header.cells)
        return bool(columns.found_in(header) & place_headers), has_figures

    best = max(map(merit, sheets))
    sheet, header = columns.locate([sheet for sheet in sheets if merit(sheet) == best])
    _refuse_two_header_rows(sheet, header)
    above = {row.line: " ".join(row.cells) for row in sheet.top_rows() if row.line < header.line}
    return table_of([sheet], columns), " ".join(
        [sheet.name.removesuffix(sheet.caption), sheet.caption, *above.values()]
    )


def _refuse_two_header_rows(sheet: Sheet, header: Row) -> None:
    """One that is merged over several columns, such as "Weekday" over ons and offs, is not read."""
    for row in sheet.top_rows():
        if row.separator == header.separator and abs(row.line - header.line) <= 1:
            words = [cell.strip().lower() for cell in row.cells if heading_of(cell).kind]
            if len(words) > len(set(words)):
                raise sheet.error(
                    row.line,
                    f'"{words[0]}" heads several columns; make the header one row, with names like '
                    '"Weekday Ons" and "Saturday Ons"',
                )


def _roles_of(table: Table, named: Mapping[str, str]) -> dict[str, str]:
    """Return the column of each role that the table has."""
    roles = {}
    for role, others in _HEADERS.items():
        headers = [role] if role in named else [role, *others]
        if column := next((header for header in headers if table.filled(header)), None):
            roles[role] = column
    return roles


def _claims(
    table: Table, headers: Mapping[str, Sequence[str]], named: Mapping[str, str]
) -> dict[str, str]:
    """Return the columns that may name a row's stop, or its route, and the naming of each."""
    roles = [role for role in headers if role in table]
    claims = {role: role for role in [role for role in roles if role in named] or roles}
    for role in claims.keys() & named.keys() & {"stop", "route"}:
        header = "_".join(named[role].lower().split())
        fitting = (naming for naming, others in headers.items() if header in (naming, *others))
        claims[role] = next(fitting, role)
    return claims
