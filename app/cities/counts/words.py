"""The words in which tables of counts name their figures, days and totals."""

import calendar
import re
from typing import NamedTuple

KINDS = ("boardings", "alightings")
HOLIDAY = 7
"""Stands beside the days of the week, of which Monday is 0."""
WORKING_DAYS = frozenset(range(5))
WHOLE_WEEK = frozenset(range(7))

_TOTAL = r"(grand |sub-? ?)?(totals?|totaal|totale|totalt|totaux|sum|summe|suma|(ins)?gesamt|razem)"
_ALL = (
    r"\(?(all|both|alle|todos|tous)\)?|combined|overall|system( ?wide)?|daily|\*"
    r"|(all|both|whole|every)[ -](stop|station|route|line|trip|day|hour|direction|way|period)s?"
)
_SUMMARY = r"average|avg\.?|mean|median|max(imum)?|min(imum)?"

_KIND_WORDS = {
    "boardings": r"board(ing)?s?|ons?|entry|entries|validations|taps",
    "alightings": r"alight(ing)?s?|offs?|exits?",
}
_PEOPLE = r"ridership|riders|rides|passengers?|pax"
_PER_WORDS = {
    "hour": r"hourly|(an )?hour|hr",
    "week": r"weekly|(a )?week",
    "month": r"monthly|(a )?month",
    "year": r"annual|yearly|(a )?year",
    "day": r"daily|(a )?day|avg|average|mean|typical",
    "total": r"totals?|sum",
}
_FILLERS = r"per|of|number|num|counts?"

_BESIDE_A_DAY = r"average|avg|mean|typical|total|service|schedule"
_DAY_NAMES = [name.lower() for name in calendar.day_name]
_GROUPS_OF_DAYS = {
    r"week ?days?|wkd?y?|work(ing)? ?days?|school ?days?|m-f": WORKING_DAYS,
    r"week ?ends?|wke?nd": frozenset({5, 6}),
    r"(public |bank )?hol(iday)?s?": frozenset({HOLIDAY}),
}
_DAY_WORDS = r"week ?days?|wkdy?|week ?ends?|holidays?|" + "|".join(
    f"{name}s?|{name[:3]}" for name in _DAY_NAMES
)


class Heading(NamedTuple):
    """A column's header, such as "Avg Weekday Ons Route 4", taken apart."""

    kind: str
    """One of `KINDS`, or "" if it names neither."""
    per: str
    """What one figure is for: "hour", "day", "week", "month", "year" or "total"; "" if unsaid."""
    days: str
    """Its words for a kind of day."""
    rest: str


def heading_of(header: str) -> Heading:
    """Return what a header, or a table's title, says of the figures below it."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|[_()]", " ", header)
    day_words, text = _take(_DAY_WORDS, text)
    kinds = []
    for kind, pattern in _KIND_WORDS.items():
        found, text = _take(pattern, text)
        if found:
            kinds.append(kind)
    people, text = _take(_PEOPLE, text)
    if people and not kinds:
        kinds = ["boardings"]
    spans = []
    for per, pattern in _PER_WORDS.items():
        found, text = _take(pattern, text)
        if found:
            spans.append(per)
    _, text = _take(_FILLERS, text)
    is_range = len(day_words) == 2 and re.search(r"\w\s*(-|–| to )\s*\w", header)  # noqa: RUF001
    return Heading(
        kind=kinds[0] if len(kinds) == 1 else "",
        per=spans[0] if spans else "",
        days=("-" if is_range else "/").join(day_words).title(),
        rest=" ".join(text.split()).strip(" -/.,:#"),
    )


def weekdays_of(label: str) -> frozenset[int] | None:
    """Return the days that a label such as "Mon-Fri" or "Sunday/Holiday" names, or None."""
    _, text = _take(_BESIDE_A_DAY, label.lower().replace("_", " "))
    days: set[int] = set()
    for part in re.split(r"[/,&+]| and ", text):
        found = _days_in(part.strip(" ."))
        if found is None:
            return None
        days |= found
    return frozenset(days)


def means_all(cell: str) -> bool:
    """Return whether a cell stands for all the others of its column, as "Total" and "Both" do."""
    return bool(re.fullmatch(rf"({_TOTAL}|{_ALL}):?", cell, re.IGNORECASE))


def is_summary(cell: str) -> bool:
    """Return whether a cell heads a figure made from other rows, as "Route 4 Total" does."""
    pattern = rf".+ {_TOTAL}|{_TOTAL}:? .+|({_SUMMARY}):?"
    return not means_all(cell) and bool(re.fullmatch(pattern, cell, re.IGNORECASE))


def is_no_label(cell: str) -> bool:
    """Return whether a cell is blank, or stands for several of its column's labels."""
    return not cell or means_all(cell) or is_summary(cell)


def _take(pattern: str, text: str) -> tuple[list[str], str]:
    """Return the whole words in a text that fit a pattern, and the text without them."""
    words = re.compile(rf"\b(?:{pattern})\b", re.IGNORECASE)
    return [match[0] for match in words.finditer(text)], words.sub(" ", text)


def _days_in(text: str) -> frozenset[int] | None:
    for pattern, days in _GROUPS_OF_DAYS.items():
        if re.fullmatch(pattern, text):
            return days
    ends = [_day_called(end) for end in re.split(r"-|–| to | thru | through ", text)]  # noqa: RUF001
    first = ends[0]
    last = ends[-1]
    if first is None or last is None or len(ends) > 2:
        return None
    return frozenset((first + step) % 7 for step in range((last - first) % 7 + 1))


def _day_called(word: str) -> int | None:
    stem = word.strip(" .").removesuffix("s")
    fitting = [day for day, name in enumerate(_DAY_NAMES) if name.startswith(stem)]
    return fitting[0] if len(stem) > 1 and fitting else None
