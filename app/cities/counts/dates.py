"""Dates, months and timestamps, as agencies and spreadsheets write them."""

import calendar
import datetime as dt
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd
from dateutil import parser

from transitopt.formats.gtfs.clock import DAY_MIN, clock

_NO_DATE = "is not a date like 2025-03-12"
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30).toordinal()
_SERIAL_DAY = r"[34]\d{4}|5[0-4]\d{3}"
SERIAL_TIME = rf"(?:{_SERIAL_DAY}|0)[.,]\d*[1-9]\d*"
"""A spreadsheet's number for a time of day, with or without its date."""
_UNIX_TIME = r"1\d{9}(?:\d{3})?"
_TIMESTAMP = (
    r"(?i)^(?P<date>.*?)[T,\s]*"
    r"(?:(?<![\d:])(?P<time>\d{1,2}:\d\d(?::\d\d)?(?:\s*[ap]m)?)(?:\.\d+)?\s*(?P<offset>.*))?$"
)
_OFFSET = r"Z|UTC|[+-]\d\d(:?\d\d)?"
_NUMBERED = re.compile(
    r"(?i)(?P<before>\d{4})?[ -]?(?P<unit>q|w|wk|week)[ -]?(?P<number>\d\d?)[ /-]*(?P<after>\d{4})?"
)
_SHORT_DATE = re.compile(r"(?<!\d)(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?![\d/.-])")


class Span(NamedTuple):
    """The days from `first` to `last`, as ordinals."""

    first: int
    last: int

    @classmethod
    def around(cls, day: int, unit: str) -> "Span":
        """Return the "month" or the "year" that a day is in, or the "week" that it begins."""
        date = dt.date.fromordinal(day)
        if unit == "week":
            return cls(day, day + 6)
        if unit == "month":
            first = day - date.day + 1
            return cls(first, first + calendar.monthrange(date.year, date.month)[1] - 1)
        return cls(dt.date(date.year, 1, 1).toordinal(), dt.date(date.year, 12, 31).toordinal())


def span_of(text: str, day_first: bool = True, year: int = 2000) -> Span:
    """Return the days of a date, week, month, quarter or year, or of a range of them.

    `day_first` settles 03/04/2025, and `year` is for a text without one. Raises ValueError.
    """
    ends = re.split(r" (?:to|-|–) ", text)  # noqa: RUF001
    if len(ends) == 2:
        return Span(span_of(ends[0], day_first, year).first, span_of(ends[1], day_first, year).last)
    text = text.removesuffix(".0")
    if numbered := _NUMBERED.fullmatch(text):
        return _numbered_span(numbered, year)
    if re.fullmatch(_SERIAL_DAY, text):
        return Span(_EXCEL_DAY_ZERO + int(text), _EXCEL_DAY_ZERO + int(text))
    text = re.sub(r"^((?:19|20)\d\d)(0\d|1[0-2])$", r"\1-\2", text)
    # A spreadsheet shows March 2025 as Mar-25.
    text = re.sub(r"^([A-Za-z]{3,})[-']\s?(\d\d)$", r"\1 20\2", text)
    if not re.search(r"\d{4}|[A-Za-z]{3}|\d[/.-]\d", text):
        raise ValueError(_NO_DATE)
    day_first = day_first and not re.search(r"^\D*\d{4}", text)
    try:
        # Whatever the text leaves out is taken from the first day of a year, and from the last.
        first, last = (
            parser.parse(text, default=default, dayfirst=day_first, ignoretz=True).toordinal()
            for default in (dt.datetime(year, 1, 1), dt.datetime(year, 12, 31))
        )
    except (ValueError, OverflowError):
        raise ValueError(_NO_DATE) from None
    if last - first > 31 and not re.fullmatch(r"\d{4}", text):
        raise ValueError(_NO_DATE)
    if not 1900 < dt.date.fromordinal(first).year < 2200:
        raise ValueError(_NO_DATE)
    return Span(first, last)


def _numbered_span(found: re.Match[str], usual_year: int) -> Span:
    """Return the days of a quarter such as "2025 Q1", or of an ISO week such as "2025-W10"."""
    year = int(found["before"] or found["after"] or usual_year)
    number = int(found["number"])
    try:
        if found["unit"].lower() != "q":
            return Span.around(dt.date.fromisocalendar(year, number, 1).toordinal(), "week")
        last_month = Span.around(dt.date(year, 3 * number, 1).toordinal(), "month")
        return Span(dt.date(year, 3 * number - 2, 1).toordinal(), last_month.last)
    except ValueError:
        raise ValueError(_NO_DATE) from None


def is_date(text: str) -> bool:
    try:
        span_of(text)
    except ValueError:
        return False
    return True


def are_dates(cells: Sequence[str]) -> bool:
    """Return whether the cells of a column are surely dates or months, going by the first few."""
    return bool(cells) and all(
        re.search(r"(19|20)\d\d\D*\d|\D(19|20)\d\d|\d[/.]\d+[/.]\d", cell) and is_date(cell)
        for cell in cells[:20]
    )


def possible_orders(texts: Iterable[str]) -> list[bool]:
    """Return the values of `day_first` with which dates like 03/04/2025 can all be read.

    One value is returned where both give the same, or where dots show that the day comes first.
    """
    found = [match for match in map(_SHORT_DATE.search, texts) if match]
    pairs = [(int(match[1]), int(match[3])) for match in found]
    if any(first > 12 for first, _ in pairs):
        return [True]
    if any(second > 12 for _, second in pairs):
        return [False]
    if all(first == second for first, second in pairs) or found[0][2] == ".":
        return [True]
    return [True, False]


def split_timestamps(cells: pd.Series, timezone: str) -> pd.DataFrame:
    """Return each cell's `date` and `time` as text, either of which may be "".

    A timestamp that states its offset from UTC is put on the clock of `timezone`.
    """
    cells = cells.cat.remove_unused_categories()
    distinct = cells.cat.categories.to_series(index=range(len(cells.cat.categories)))
    distinct = distinct.astype(object)
    if distinct.str.fullmatch(SERIAL_TIME).any():
        is_serial = distinct.str.fullmatch(rf"(?:{_SERIAL_DAY}|[01])(?:[.,]\d+)?")
        distinct[is_serial] = distinct[is_serial].map(_from_serial)
    is_unix = distinct.str.fullmatch(_UNIX_TIME)
    distinct[is_unix] = distinct[is_unix].map(_from_unix)
    parts = distinct.astype(str).str.extract(_TIMESTAMP).fillna("")
    has_offset = parts.offset.str.fullmatch(_OFFSET) & (parts.date != "")
    is_midnight = parts.time.str.fullmatch(r"00:00(:00)?") | (parts.time == "")
    if timezone and has_offset.any() and not is_midnight.all():
        moments = pd.to_datetime(distinct[has_offset], utc=True, format="mixed", errors="coerce")
        local = moments.dropna().dt.tz_convert(ZoneInfo(timezone))
        parts.loc[local.index, "date"] = local.dt.strftime("%Y-%m-%d")
        parts.loc[local.index, "time"] = local.dt.strftime("%H:%M:%S")
    is_range = ~has_offset & (parts.offset != "")
    parts.loc[is_range, "time"] += " " + parts.offset[is_range]
    return parts[["date", "time"]].astype("category").iloc[cells.cat.codes].set_axis(cells.index)


def _from_serial(text: str) -> str:
    days, fraction = divmod(float(text.replace(",", ".")), 1)
    if days <= 1:
        return clock(round((days + fraction) * DAY_MIN))
    return f"{int(days)} {clock(round(fraction * DAY_MIN))}"


def _from_unix(text: str) -> str:
    return dt.datetime.fromtimestamp(int(text[:10]), dt.UTC).isoformat()
