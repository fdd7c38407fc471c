"""Finding one table's ids in another, after spreadsheets and data frames have been at them."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from transitopt.models.arrays import Ints

_NUMBER = re.compile(r"(?:\d{7}US)?0*(\d+?)(?:\.0)?")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)


def find_ids(cells: Sequence[str], ids: Sequence[str]) -> Ints:
    """The position of each cell in `ids`, or -1.

    `12.0` is 12. So is `012`, or the other way round, unless either side has both.
    """
    index = {id_: position for position, id_ in enumerate(ids)}
    found = np.array([index.get(c, index.get(c.removesuffix(".0"), -1)) for c in cells], np.int32)
    if (found < 0).any():
        ours, theirs = ([_bare(text) for text in side] for side in (ids, cells))
        counts = Counter(ours) + Counter(map(_bare, set(cells)))
        index = {number: position for position, number in enumerate(ours) if counts[number] == 2}
        found = np.where(found < 0, [index.get(number, -1) for number in theirs], found)
    return found


def is_damaged(cell: str, folded_ids: set[str]) -> bool:
    """Whether an unknown id is a slip, and not that of a place elsewhere."""
    return not cell or cell.casefold() in folded_ids or bool(_ROUNDED.fullmatch(cell))


def unknown_id(cell: str, ids: Sequence[str], kind: str, home: str) -> str:
    alike = [id_ for id_ in ids if _bare(id_).casefold() == _bare(cell).casefold()]
    remedy = f'write "{alike[0]}" as it is there' if alike else "add it there or remove it here"
    if _ROUNDED.fullmatch(cell):
        remedy = "a spreadsheet has rounded it, so export the ids again as text"
    return f'{kind} "{cell[:60]}" is not in {home}; {remedy}'


def _bare(text: str) -> str:
    return number[1] if (number := _NUMBER.fullmatch(text)) else text
