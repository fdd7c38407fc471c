"""Which columns of a table of counts hold its figures, and what their headers say of them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from transitopt.cities.counts.dates import is_date
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.words import KINDS, heading_of, means_all
from transitopt.formats.demand_hours import is_slot
from transitopt.formats.tables import Table
from transitopt.models.errors import InputError, counted, listed

ACROSS = "*"
"""In `--column route=*`, it says that there is a column for each route."""
ONE_EACH = ""
"""In place of a column: each row is one passenger."""
RIDER_HEADERS = ("rider_id", "card", "card_id", "card_number", "tap_id", "transaction_id")
"""A table with one of these and no figures has a row for each passenger."""
_DOOR = re.compile(r"(door )?(\d|front|rear|back|middle|cent(re|er))( door)?", re.IGNORECASE)
_PART_OF_A_DAY = re.compile(
    r"\b([ap]m|peak|midday|morning|evening|night|trip|0+s)\b", re.IGNORECASE
)
_NO_COUNT = re.compile(r"(^|_)(lat|lon|lng|latitude|longitude|x|y|id|code|seq\w*|total|sum)$")
_NUMBER = re.compile(r"[-+]?\d[\d.,\s']*([eE][-+]?\d+)?")
_PREFERRED_PER = ("", "day", "total", "week", "month", "year", "hour")

AreRoutes = Callable[[Sequence[str]], list[bool]]


class Figure(NamedTuple):
    """A column of boardings or of alightings."""

    column: str
    kind: str
    per: str
    """What one figure is for, as in `Heading`."""
    day_type: str = ""
    role: str = ""
    """What the rest of its header names: a role such as "route" or "hour", or "" for nothing."""
    label: str = ""


def figures_of(
    table: Table,
    named: Mapping[str, str],
    roles: Mapping[str, str],
    across: Sequence[str],
    are_routes: AreRoutes,
    notes: Notes,
) -> list[Figure]:
    """Return the columns to read. The user may say what the headers stand for, as `across`."""
    figures = [_named_figure(table, kind, notes) for kind in KINDS if kind in named]
    free = [column for column in table.columns if column not in named]
    found = [_figure(table, column) for column in free]
    found = [figure for figure in found if figure.kind not in named]
    if "boardings" in named:
        found = [f for f in found if f.kind and f.day_type == figures[0].day_type and not f.label]
    with_kind = [figure for figure in found if figure.kind]
    placed = _placed(with_kind, roles, across, are_routes, notes)
    if all(figure.role for figure in placed):
        _warn_of_unread(with_kind, placed, table, notes)
    figures += _one_of_each(placed, table, "end_date" in roles, notes)
    keys = {column for role, column in roles.items() if role != "day_type"}
    bare = [figure for figure in found if not figure.kind and figure.column not in keys]
    figures += _bare_figures(bare, figures, table, roles, across, are_routes, notes)
    if not figures and any(header in table for header in RIDER_HEADERS):
        figures = [Figure(ONE_EACH, "boardings", "")]
    if not any(figure.kind == "boardings" for figure in figures):
        raise InputError(
            f'{table.name}: no column "boardings" (or ons, ridership) among '
            f"{listed(map(table.header, table.columns))}; say which it is with --column "
            f'boardings=NAME, or give --column "route={ACROSS}" if each route has a column. If '
            'each row is one passenger, add a column "boardings" of 1s'
        )
    return figures


def _figure(table: Table, column: str) -> Figure:
    heading = heading_of(table.header(column))
    return Figure(
        column, heading.kind, heading.per, heading.days, label=heading.rest.removesuffix(".0")
    )


def _named_figure(table: Table, kind: str, notes: Notes) -> Figure:
    """A column that the user named is taken for nothing but the days that its header names."""
    figure = _figure(table, kind)
    if _PART_OF_A_DAY.search(figure.label) or _DOOR.fullmatch(figure.label):
        notes.warn(
            f'"{table.header(kind)}" is taken as all the {kind} of its row, though it says '
            f'"{figure.label}". Check the total in the account. If it is that of the window, give '
            "--counts-per window."
        )
    return figure._replace(kind=kind, label="")


def _placed(
    figures: list[Figure],
    roles: Mapping[str, str],
    across: Sequence[str],
    are_routes: AreRoutes,
    notes: Notes,
) -> list[Figure]:
    """Return the figures without a label, and those whose labels are routes, hours or the like."""
    plain = [figure for figure in figures if not figure.label]
    labelled = [figure for figure in figures if figure.label]
    fits = _fits([figure.label for figure in labelled], are_routes, is_guessed=not across)
    for role in across:
        if role not in fits:
            raise InputError(f"--column {role}={ACROSS}: headers can be {listed(fits)} only")
    taken = {role.partition("_")[0] for role in roles} | ({"route"} if "trip" in roles else set())
    if not all(figure.kind for figure in labelled):
        taken.add("door")
    ranked = sorted(across or [r for r in fits if r not in taken], key=lambda r: -sum(fits[r]))
    if not ranked or not any(fits[ranked[0]]):
        return plain
    role, *others = ranked
    chosen = [f._replace(role=role) for f, fit in zip(labelled, fits[role], strict=True) if fit]
    rivals = [other for other in others if other != "door" and 2 * sum(fits[other]) >= len(chosen)]
    if role == "day_of_month" and "month" not in roles:
        raise notes.error(
            'its columns look like the days of a month; add a column "month" with cells like '
            f'2025-03, or give --column "route={ACROSS}" if they are routes'
        )
    if rivals:
        notes.warn(
            f"the columns {listed(figure.label for figure in chosen)} are each taken as a {role}. "
            f'If each is a {rivals[0]}, give --column "{rivals[0]}={ACROSS}".'
        )
    return plain + chosen


def _fits(labels: Sequence[str], are_routes: AreRoutes, is_guessed: bool) -> dict[str, list[bool]]:
    """Return for each role which labels it could have. Numbers are times only if all in a row."""
    numbers = sorted({int(label) for label in labels if label.isdecimal()})
    are_in_a_row = len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1
    are_days = are_in_a_row and numbers[0] == 1 and 28 <= numbers[-1] <= 31
    are_hours = are_in_a_row and not are_days and 6 < numbers[-1] < 30
    return {
        "route": are_routes(labels),
        "hour": [is_slot(x) and (are_hours or not x.isdecimal() or not is_guessed) for x in labels],
        "date": list(map(is_date, labels)),
        "day_of_month": [are_days and label.isdecimal() for label in labels],
        "door": [bool(_DOOR.fullmatch(label)) for label in labels],
    }


def _bare_figures(
    bare: list[Figure],
    others: list[Figure],
    table: Table,
    roles: Mapping[str, str],
    across: Sequence[str],
    are_routes: AreRoutes,
    notes: Notes,
) -> list[Figure]:
    """Return the columns that are headed by nothing but a route, an hour, a date or a day.

    Beside a column of boardings, they count only if they add up to it.
    """
    totals = [figure.column for figure in others if figure.kind == "boardings"]
    numeric = [f for f in bare if (f.label or f.day_type) and _is_numeric(table, f.column)]
    has_xy = "x" in table and "y" in table
    is_route = are_routes([figure.label for figure in numeric])
    numeric = [
        figure
        for figure, names_a_route in zip(numeric, is_route, strict=True)
        if (names_a_route and not has_xy) or not _NO_COUNT.search(figure.column)
        if not means_all(figure.label)
    ]
    placed = _placed(numeric, roles, across, are_routes, notes)
    found = [figure._replace(kind="boardings") for figure in placed]
    if totals:
        parts = sum(table.numbers(figure.column, 0).sum() for figure in found)
        is_the_same = np.isclose(parts, table.numbers(totals[0], 0).sum(), rtol=0.02)
        return found if len(found) > 1 and is_the_same else []
    _warn_of_unread(numeric, found, table, notes)
    return found


def _warn_of_unread(figures: list[Figure], read: list[Figure], table: Table, notes: Notes) -> None:
    """Where each route or hour has a column, one that is neither may be a route that has gone."""
    columns = {figure.column for figure in read}
    unread = [table.header(figure.column) for figure in figures if figure.column not in columns]
    if read and unread:
        notes.warn(
            f"left out {counted(len(unread), 'column')} of figures that the feed has no route "
            f"for, and that name no hour or day: {listed(unread)}."
        )


def _is_numeric(table: Table, column: str) -> bool:
    """One number is enough, so that a slip in a column of figures is named and not passed over."""
    return any(_NUMBER.fullmatch(cell) for cell in table.frame[column].unique())


def _one_of_each(
    figures: list[Figure], table: Table, prefers_total: bool, notes: Notes
) -> Iterator[Figure]:
    """Of columns that give the same passengers, as a total and a mean do, yield one."""
    alike = defaultdict(list)
    for figure in figures:
        alike[figure.kind, figure.day_type, figure.label].append(figure)

    def preference(figure: Figure) -> tuple[bool, int, bool]:
        is_preferred = prefers_total and figure.per == "total"
        return not is_preferred, _PREFERRED_PER.index(figure.per), figure.column != figure.kind

    for rivals in alike.values():
        filled = [figure for figure in rivals if table.filled(figure.column)]
        first, *others = sorted(filled or rivals[:1], key=preference)
        if others:
            ours = table.header(first.column)
            theirs = table.header(others[0].column)
            if preference(first) == preference(others[0]):
                raise notes.error(
                    f'"{ours}" and "{theirs}" could each be "{first.kind}"; say which it is with '
                    f"--column {first.kind}=NAME"
                )
            notes.tell(f'The column "{ours}" is read, and not "{theirs}".')
        yield first
