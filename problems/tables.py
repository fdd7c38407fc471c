"""Checking the square tables that a user's parts give."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from transitopt.models.arrays import Flags, Floats
from transitopt.models.errors import InputError


def checked_table(
    part: str,
    what: str,
    given: Any,
    ids: Sequence[str],
    place: str,
    *,
    infinite: bool = False,
    unread: Flags | None = None,
) -> Floats:
    """Return a table as a new, read-only array of numbers, or raise an InputError.

    Parameters
    ----------
    part, what
        For messages: who gave the table, and what it holds, such as "minutes".
    given
        An array, nested lists or a DataFrame. One that is labelled by `ids` may be in any order.
    ids, place
        The ids of the rows and columns, and what they are: "stop" or "zone".
    infinite
        Whether a figure may be infinite.
    unread
        The cells that may hold anything.
    """
    size = len(ids)
    wanted = f"{size} by {size} numbers, with a row and a column for each {place}"
    try:
        table = np.array(_in_order(given, ids), float)
    except (TypeError, ValueError):
        table = np.array(np.nan)
    if table.shape != (size, size):
        got = f"of shape {table.shape}" if table.ndim else f"as {given!r:.60}"
        raise InputError(f"{part} gave its {what} {got}. They should be {wanted}")
    wrong = ~(table >= 0) if infinite else ~(table >= 0) | np.isinf(table)
    if unread is not None:
        wrong &= ~unread
    if wrong.any():
        origin, destination = np.argwhere(wrong)[0]
        value = table[origin, destination]
        fault = (
            "NaN" if np.isnan(value) else f"{value:g}, a negative figure," if value < 0 else "inf"
        )
        allowed = (
            "0 or more, or inf where there is no path" if infinite else "finite, and 0 or more"
        )
        raise InputError(
            f'{part} gave {fault} as the {what} from {place} "{ids[origin]}" to {place} '
            f'"{ids[destination]}". They should be {allowed}'
        )
    table.flags.writeable = False
    return table


def _in_order(given: Any, ids: Sequence[str]) -> Any:
    if hasattr(given, "toarray"):
        return given.toarray()
    if hasattr(given, "columns") and hasattr(given, "reindex"):
        labelled = given.rename(index=str, columns=str)
        if set(labelled.index) == set(labelled.columns) == set(ids):
            return labelled.reindex(index=ids, columns=ids)
    return given
