"""A table of counts that was laid out for people, as one with a figure on each row."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.cities.counts.figures import ONE_EACH, Figure
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.words import KINDS, heading_of
from transitopt.formats.tables import Table
from transitopt.models.arrays import Floats
from transitopt.models.errors import listed

_CANCELLATION = 1
"""GTFS-ride's `record_use` for a row that holds no counts."""


class Long(NamedTuple):
    table: Table
    counts: Floats
    kinds: np.ndarray
    per: np.ndarray


def without_idle_rows(table: Table) -> Table:
    """Return a table without its repeated headers and GTFS-ride's cancellations."""
    is_header = [table.frame[column] == table.header(column) for column in table.columns]
    table = table.take(~np.all(is_header, axis=0))
    return table.take(table.numbers("record_use", 0) != _CANCELLATION)


def filled_down(table: Table, figures: Sequence[Figure], notes: Notes) -> Table:
    """Repeat a label that stands only on the first row of its group, as in a pivot table.

    Blanks are left if rows would become alike by this, since they then mark subtotals.
    """
    figure_columns = {figure.column for figure in figures}
    places = [n for n, column in enumerate(table.columns) if column in figure_columns]
    labels = list(table.columns[: min(places, default=0)])
    is_blank_so_far = pd.Series(True, table.frame.index)
    filled = {}
    for column in labels[:-1]:
        cells = table.frame[column].astype(str)
        is_blank_so_far &= cells == ""
        gaps = (is_blank_so_far & ~is_blank_so_far.shift(fill_value=False)).sum()
        is_repeated = (cells != "") & (cells == cells.shift())
        if gaps < 2 or is_blank_so_far.iloc[0] or is_repeated.any():
            break
        filled[column] = cells.mask(is_blank_so_far).ffill().astype("category")
    frame = table.frame.assign(**filled)
    if not filled or frame.duplicated(labels).any():
        return table
    notes.tell(f"A blank under {listed(map(table.header, filled))} repeats the cell above it.")
    return replace(table, frame=frame)


def one_figure_a_row(table: Table, roles: Mapping[str, str], figures: Sequence[Figure]) -> Long:
    """Return a row for each figure, with what its header says in the columns of those roles."""
    figure_columns = {figure.column for figure in figures}
    is_filled = table.frame != ""
    has_figure = is_filled[list(figure_columns - {ONE_EACH})].any(axis=1)
    is_footnote = ~has_figure & (is_filled.sum(axis=1) == 1)
    table = table.take(~is_footnote.to_numpy())
    counts = np.concatenate([_counts_in(table, figure) for figure in figures])
    figure = np.repeat(np.arange(len(figures)), len(table))
    role_of = {column: role for role, column in roles.items() if column not in figure_columns}
    kept = [column for column in table.columns if column not in figure_columns]
    kept = [column for column in kept if column in role_of or table.filled(column)]
    frame = table.frame[kept].rename(columns=role_of)
    frame = frame.iloc[np.tile(np.arange(len(table)), len(figures))]
    said = {"day_type": [each.day_type for each in figures]}
    for role in {each.role for each in figures} - {""}:
        said[role] = [each.label if each.role == role else "" for each in figures]
    for role, labels in said.items():
        if any(labels) and role not in frame:
            frame = frame.assign(**{role: pd.Categorical(labels).take(figure)})
    headers = {role_of.get(column, column): table.header(column) for column in kept}
    long = Long(
        replace(table, frame=frame, headers=headers),
        counts,
        np.array([each.kind for each in figures], object)[figure],
        np.array([each.per for each in figures], object)[figure],
    )
    return _with_kinds_by_row(long) if len(figures) == 1 else long


def _counts_in(table: Table, figure: Figure) -> Floats:
    if figure.column == ONE_EACH:
        return np.ones(len(table))
    return table.numbers(figure.column, np.nan, low=0)


def _with_kinds_by_row(long: Long) -> Long:
    """A column may say of each row whether it counts those who board or those who alight."""
    table = long.table
    for column in table.columns:
        cells = table.frame[column].unique()
        if len(cells) != len(KINDS):
            continue
        kinds = {cell: heading_of(cell).kind for cell in cells}
        if set(kinds.values()) == set(KINDS):
            others = replace(table, frame=table.frame.drop(columns=column))
            return long._replace(table=others, kinds=table.parsed(column, kinds.get, object))
    return long
