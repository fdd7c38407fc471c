"""Which days each row of a table of counts is for."""

import calendar
import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from transitopt.cities.counts.dates import Span, is_date, possible_orders, span_of
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.schedule import Schedule
from transitopt.cities.counts.words import (
    WORKING_DAYS,
    is_no_label,
    weekdays_of,
)
from transitopt.cities.options import CityOptions
from transitopt.formats.gtfs.clock import WEEKDAYS
from transitopt.formats.numerals import MISSING
from transitopt.formats.tables import Table
from transitopt.models.arrays import Ints
from transitopt.models.errors import listed

_SPAN_COLUMNS = ("date", "week", "month", "year")
"""From the most exact."""
DAY_COLUMNS = (*_SPAN_COLUMNS, "end_date", "day_of_month", "season", "day_type", *WEEKDAYS)
LONGEST_SPAN = 3700
"""In days. It keeps a slip in a year from taking minutes."""


class Days(NamedTuple):
    """The days on which a row's passengers were counted, as far as the table says."""

    span: Span | None = None
    weekdays: frozenset[int] = frozenset()
    """From 0 for Monday. None at all means that the table does not say."""
    service: str = ""
    """One of the feed's services, on whose days it was."""
    name: str = ""
    """What else tells these days from others, such as a season."""

    def __str__(self) -> str:
        words = [self.name, self.service, _named(self.weekdays)]
        if self.span:
            first, last = map(dt.date.fromordinal, self.span)
            words.append(f"{first:%A} {first}" if first == last else f"{first} to {last}")
        return " ".join(filter(None, words)) or "any day"


class DayReader:
    """Reads the columns of a table that speak of days."""

    def __init__(
        self, table: Table, schedule: Schedule, options: CityOptions, notes: Notes
    ) -> None:
        self.table = table
        self.schedule = schedule
        self.notes = notes
        self.columns = [column for column in DAY_COLUMNS if column in table]
        self._year = schedule.timetable.date.year
        self._day_first = self._settled_order(options.counts_dates)
        self._names = self._columns_of_names(is_settled=options.counts_per is not None)
        self._units = {"date": self._unit_of_dates(), "week": "week", "month": "month"}
        self._has_day_types = self._are_day_types()

    def days(self) -> tuple[list[Days], Ints]:
        """Return the distinct days of the table, and the position of each row's among them."""
        if not self.columns:
            return [Days()], np.zeros(len(self.table), int)
        frame = self.table.frame[self.columns]
        codes = frame.groupby(self.columns, observed=True, sort=False).ngroup().to_numpy()
        numbers: dict[Days, int] = {}
        firsts = np.unique(codes, return_index=True)[1]
        found = [
            numbers.setdefault(self._days_of(row, cells), len(numbers))
            for row, cells in zip(firsts, frame.iloc[firsts].to_dict("records"), strict=True)
        ]
        return list(numbers), np.array(found)[codes]

    def _days_of(self, row: int, cells: dict[str, str]) -> Days:
        cells = {column: cell for column, cell in cells.items() if _says_something(cell)}
        names = [cells.pop(c) for c in list(cells) if c in self._names]
        days = Days(self._span_of(row, cells), name=" ".join(names).casefold())
        flagged = frozenset(n for n, day in enumerate(WEEKDAYS) if cells.get(day) in ("1", "1.0"))
        label = cells.get("day_type", "")
        if flagged or not label or not self._has_day_types:
            return days._replace(weekdays=flagged)
        is_service_id = "service" in self.table.header("day_type").lower()
        weekdays = weekdays_of(label)
        if label in self.schedule.services and (is_service_id or not weekdays):
            return days._replace(service=label)
        if not weekdays:
            fault = "is no kind of day; write Weekday, Saturday or the like"
            raise self.table.cell_error(row, "day_type", fault)
        return days._replace(weekdays=weekdays)

    def _span_of(self, row: int, cells: dict[str, str]) -> Span | None:
        column = next((c for c in _SPAN_COLUMNS if c in cells), None)
        if column is None:
            return None
        year = self._year
        if "year" in cells:
            year = dt.date.fromordinal(self._read(row, "year", cells["year"], year).first).year
        span = self._read(row, column, cells[column], year)
        if column == "month" and "day_of_month" in cells:
            day = (
                span.first
                + int(self.table.take(np.array([row])).numbers("day_of_month", low=1)[0])
                - 1
            )
            return Span(day, day)
        if (
            column == "week"
            and span.first == span.last
            and "end" in self.table.header(column).lower()
        ):
            return Span(span.last - 6, span.last)
        if "end_date" in cells:
            span = Span(span.first, self._read(row, "end_date", cells["end_date"], year).last)
            if not 0 <= span.last - span.first <= LONGEST_SPAN:
                fault = "must be within ten years after the row's first date"
                raise self.table.cell_error(row, "end_date", fault)
        elif span.first == span.last and self._units.get(column):
            span = Span.around(span.first, self._units[column])
        return span

    def _read(self, row: int, column: str, cell: str, year: int) -> Span:
        try:
            return span_of(_as_a_date(column, cell), self._day_first, year)
        except ValueError as fault:
            raise self.table.cell_error(row, column, str(fault)) from None

    def _cells(self, column: str) -> list[str]:
        return [cell for cell in pd.unique(self.table.text(column, "")) if _says_something(cell)]

    def _columns_of_names(self, is_settled: bool) -> list[str]:
        """Return the columns that hold no dates but tell samples apart, as "Spring" does."""
        cells = {column: self._cells(column) for column in _SPAN_COLUMNS if self._cells(column)}
        names = [c for c in cells if not any(is_date(_as_a_date(c, cell)) for cell in cells[c])]
        most_exact = next(iter(cells), None)
        if most_exact in names and not is_settled:
            self.notes.warn(
                f'the column "{self.table.header(most_exact)}" holds no dates like 2025-03-12 '
                f"({listed(cells[most_exact], 3)}), so a count is taken as a day's. If that is "
                "wrong, write the dates so, or say what a count is for with --counts-per."
            )
        return [*names, "season"]

    def _settled_order(self, order: str | None) -> bool:
        """Return whether 03/04/2025 has its day first. Unsaid, the dates are to lie close."""
        if order:
            return order == "day-first"
        texts = [cell for c in ("date", "end_date", "week", "month") for cell in self._cells(c)]
        orders = possible_orders(texts)
        if len(orders) == 1:
            return orders[0]

        def strangeness(day_first: bool) -> tuple[bool, int, int]:
            days = []
            for text in texts:
                with suppress(ValueError):
                    days.append(span_of(text, day_first).first)
            begins_months = all(dt.date.fromordinal(day).day == 1 for day in days)
            is_amiss = "month" in self.table and not begins_months
            return is_amiss, max(days) - min(days), abs(days[0] - self.schedule.day)

        day_first = min(orders, key=strangeness)
        example = next(text for text in texts if len(possible_orders([text])) > 1)
        date = dt.date.fromordinal(span_of(example, day_first).first)
        other = "month-first" if day_first else "day-first"
        self.notes.warn(
            f"the date {example} is read as {date.day} {date:%B %Y}. If that is wrong, give "
            f"--counts-dates {other}."
        )
        return day_first

    def _unit_of_dates(self) -> str:
        """A spreadsheet makes a month the date of its first day."""
        cells = self._cells("date")
        if len(cells) < 2 or not all(map(is_date, cells)):
            return ""
        spans = [span_of(cell, self._day_first, self._year) for cell in cells]
        are_firsts = all(dt.date.fromordinal(span.first).day == 1 for span in spans)
        return "month" if are_firsts and len(set(spans)) > 1 else ""

    def _are_day_types(self) -> bool:
        """Return whether that column is to be read. Beside dates, one of other words is not."""
        cells = self._cells("day_type")
        if any(weekdays_of(cell) or cell in self.schedule.services for cell in cells):
            return True
        if not cells or "date" in self.table:
            return False
        if len(cells) == 1:
            self.notes.warn(
                f'"{cells[0]}" under "{self.table.header("day_type")}" is taken as a day like the '
                "city's. If it is another, write Weekday, Saturday or the like."
            )
        return len(cells) > 1


def described(some: Sequence[Days]) -> str:
    """Return some days in a few words."""
    spans = sorted(days.span for days in some if days.span)
    if len(some) > 3 and len(spans) == len(some):
        noun = "dates" if all(span.first == span.last for span in spans) else "spans of days"
        weekdays = frozenset(dt.date.fromordinal(span.first).weekday() for span in spans)
        which = f" ({_named(weekdays)})" if noun == "dates" else ""
        return f"{len(spans):,} {noun} from {Days(Span(spans[0].first, spans[-1].last))}{which}"
    return listed(dict.fromkeys(map(str, some)), 4)


def _named(weekdays: frozenset[int]) -> str:
    if weekdays == WORKING_DAYS:
        return "weekdays"
    names = [*calendar.day_name, "holiday"]
    return "/".join(names[weekday] for weekday in sorted(weekdays))


def _says_something(cell: str) -> bool:
    """A total of weekdays does, though one of March is only the sum of the dates above it."""
    return bool(weekdays_of(cell)) or not (is_no_label(cell) or cell.lower() in MISSING)


def _as_a_date(column: str, cell: str) -> str:
    """A month or a week may be given by its number."""
    number = cell.removesuffix(".0")
    if column == "week" and number.isdecimal() and len(number) <= 2:
        return f"W{number}"
    is_a_month = column == "month" and number.isdecimal() and 1 <= int(number) <= 12
    return calendar.month_abbr[int(number)] if is_a_month else cell
