"""Lists of names as people type them, where a name may itself hold commas, hyphens or "and"."""

import re
from collections.abc import Callable

from transitopt.models.errors import InputError

MOST_PIECES = 8
"""A name holds fewer separators than this."""

_QUOTES = str.maketrans("\u201c\u201d\u201e\u00ab\u00bb\u2018\u2019", '"""""\'\'')
_QUOTED = re.compile(r"\"[^\"]*\"|(?<!\w)'(?:[^',]|(?<=\w)'(?=\w))+'(?!\w)")
_FIRM = r"\s*(?:[,;|\t→]|-*>)[\s,;]*(?:(?:and|then|to)\s+)?"
_LOOSE = r"\s+(?:and|then|to|via)\s+|\s*[-\u2013\u2014]\s*"
_SEPARATOR = re.compile(f"({_FIRM})|{_LOOSE}", re.IGNORECASE)


def masked(text: str) -> str:
    """Return a text of the same length, with underscores in place of all that is in quotes."""
    return _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text.translate(_QUOTES))


def unquoted(name: str) -> str:
    """Return a name without the spaces and quotation marks around it."""
    name = name.strip()
    return name[1:-1].strip() if _QUOTED.fullmatch(name.translate(_QUOTES)) else name


def names_in(text: str, knows: Callable[[str], object]) -> list[str]:
    """Return the names in a list, of which as many as can be are known.

    Commas, semicolons and arrows part names, and so do hyphens, "and", "then" and "to" between
    known ones. A known name may hold any of these. Quotation marks keep a name together.

    Raises
    ------
    InputError
        If a name with a comma could also be several names.
    """
    text = text.strip(" \t,;")
    cuts = list(_SEPARATOR.finditer(masked(text)))
    starts = [0, *(cut.end() for cut in cuts)]
    ends = [*(cut.start() for cut in cuts), len(text)]
    is_firm = [bool(cut[1]) for cut in cuts]
    pieces = (text[start:end] for start, end in zip(starts, ends, strict=True))
    is_quoted = [unquoted(piece) != piece.strip() for piece in pieces]
    # `readings[n]` is the best for the first n pieces: its unknown letters, its size and its names.
    readings: list[tuple[int, int, list[str]]] = [(0, 0, [])]
    for last, end in enumerate(ends):
        options = []
        for first in range(max(0, last - MOST_PIECES + 1), last + 1):
            written = text[starts[first] : end]
            may_join = first == last or not any(is_quoted[first : last + 1])
            is_known = may_join and knows(unquoted(written))
            if is_known or not any(is_firm[first:last]):
                unknown, size, names = readings[first]
                unknown += 0 if is_known else len(written) + MOST_PIECES
                options.append((unknown, size + 1, [*names, written]))
        readings.append(min(options))
    for written in readings[-1][2]:
        parts = [part.strip() for part in written.split(",")]
        if "," in masked(written) and all(map(knows, parts)):
            several = ", ".join(f'"{part}"' for part in parts)
            raise InputError(f'this could be one name or several; write "{written}" or {several}')
    return [unquoted(written) for written in readings[-1][2]]
