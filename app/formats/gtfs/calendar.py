"""On which days each of a feed's services runs."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.clock import WEEKDAYS, day_of
from transitopt.models.arrays import Flags, Ints
from transitopt.models.errors import InputError

_LAST_DAY = dt.date.max.toordinal()


@dataclass(frozen=True, eq=False)
class Calendar:
    """Days are ordinals, and services are positions in `services`."""

    services: tuple[str, ...]
    weekly: Ints
    """Rows of service, first day, last day, and a flag for each weekday."""
    exceptions: Ints
    """Rows of service, day, and 1 if it runs or 0 if not."""

    @classmethod
    def read(cls, archive: Archive, services: tuple[str, ...]) -> "Calendar":
        weeks = archive.table("calendar.txt", ["service_id", "start_date", "end_date", *WEEKDAYS])
        dates = archive.table("calendar_dates.txt", ["service_id", "date", "exception_type"])
        if not len(weeks) and not len(dates):
            raise InputError(
                f"{archive.name} does not say when its trips run: "
                "it needs rows in calendar.txt or calendar_dates.txt"
            )
        number = {service: position for position, service in enumerate(services)}
        weekly = [
            weeks.parsed("service_id", lambda service: number.get(service, -1), int),
            *(weeks.parsed(end, day_of, int) for end in ("start_date", "end_date")),
            *(weeks.flags(weekday, False) for weekday in WEEKDAYS),
        ]
        exceptions = [
            dates.parsed("service_id", lambda service: number.get(service, -1), int),
            dates.parsed("date", day_of, int),
            dates.numbers("exception_type", low=1, high=2) == 1,
        ]
        tables = (np.column_stack(columns).astype(int) for columns in (weekly, exceptions))
        return cls(services, *(rows[rows[:, 0] >= 0] for rows in tables))

    def unlisted(self) -> list[str]:
        """The services that trips name but the calendar does not."""
        named = {*self.weekly[:, 0].tolist(), *self.exceptions[:, 0].tolist()}
        return [service for number, service in enumerate(self.services) if number not in named]

    def running(self, day: int) -> Flags:
        service, first, last = self.weekly[:, :3].T
        on_weekday = self.weekly[:, 3 + (day - 1) % 7] > 0
        runs = np.zeros(len(self.services), bool)
        runs[service[(first <= day) & (day <= last) & on_weekday]] = True
        changes = self.exceptions[self.exceptions[:, 1] == day]
        runs[changes[:, 0]] = changes[:, 2] > 0
        return runs

    def telling_days(self) -> Ints:
        """The week on either side of each change. Every other day repeats one of these, so a
        calendar that lasts until 9999 costs no more than one that lasts a month."""
        changes = np.unique(np.r_[self.weekly[:, 1:3].ravel(), self.exceptions[:, 1]])
        return days_around(changes)


def days_around(days: Ints) -> Ints:
    return np.unique((days[:, None] + np.arange(-7, 8)).clip(1, _LAST_DAY))
