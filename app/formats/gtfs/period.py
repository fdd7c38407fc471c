"""The day, the hours and the clock by which feeds are read."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np

from transitopt.formats.gtfs.agencies import minutes_ahead
from transitopt.formats.gtfs.calendar import days_around
from transitopt.formats.gtfs.clock import DAY_MIN, Window, clock
from transitopt.formats.gtfs.feed import Feed
from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError, listed

DEFAULT_WINDOW_MIN = 120
WINDOW_STEP_MIN = 15


def busiest_day(feeds: Sequence[Feed], weekday: int | None = None) -> int:
    """The day with the most bus departures. Of equals, that with the most others, then the nearest
    to midweek, then the first. With a `weekday`, from 0 for Monday, it is the busiest of those."""
    days = np.unique(np.concatenate([feed.calendar.telling_days() for feed in feeds]))
    buses, everything = sum(_departures_on(feed, days) for feed in feeds).T  # type: ignore[union-attr]
    if not everything.any():
        names = listed(feed.archive.name for feed in feeds)
        raise InputError(f"{names}: no trip runs on any date; check the calendar's service ids")
    from_wednesday = np.abs((days - 1) % 7 - 2)
    is_another = (days - 1) % 7 != weekday
    return int(days[np.lexsort((days, from_wednesday, -everything, -buses, is_another))[0]])


def no_service(feed: Feed, day: int) -> InputError:
    """The error for a date on which a feed runs nothing, with the dates on which it does."""
    days = np.union1d(feed.calendar.telling_days(), days_around(np.array([day])))
    busiest = busiest_day([feed])
    days = days[_departures_on(feed, days)[:, 1] > 0]
    nearest = np.sort(days[np.argsort(np.abs(days - day), kind="stable")[:3]])
    return InputError(
        f"{feed.archive.name} has no service on {named(day)}. It runs between {named(days[0])} "
        f"and {named(days[-1])}; the nearest dates with service are {listed(map(named, nearest))}, "
        f"and the busiest is {named(busiest)}"
    )


def busiest_window(feeds: Sequence[Feed], days: Sequence[int]) -> Window:
    """The two hours, from a quarter hour, in which most buses set out (or, without any, trains)."""
    minutes = start_minutes(feeds, days)
    first = max(minutes[0], 0) // WINDOW_STEP_MIN * WINDOW_STEP_MIN
    starts = np.arange(first, max(minutes[-1], 0) + 1, WINDOW_STEP_MIN)
    counts = minutes.searchsorted(starts + DEFAULT_WINDOW_MIN) - minutes.searchsorted(starts)
    start = float(starts[counts.argmax()])
    return Window(start, start + DEFAULT_WINDOW_MIN)


def share_of_day(feeds: Sequence[Feed], days: Sequence[int], window: Window) -> float:
    """Of the buses that set out in a day, the share that do so in the window."""
    minutes = start_minutes(feeds, days)
    inside = (minutes - window.start) % DAY_MIN < window.minutes
    return float(inside.mean()) if inside.any() else window.minutes / DAY_MIN


def empty_window(feeds: Sequence[Feed], days: Sequence[int], window: Window) -> InputError:
    minutes = start_minutes(feeds, days)
    return InputError(
        f"no line sets out during {window} on {named(days[0])}. Trips start from "
        f"{clock(minutes[0])} to {clock(minutes[-1])}, and the busiest window is "
        f"{busiest_window(feeds, days)}"
    )


def timezone_of(feeds: Sequence[Feed]) -> str:
    """The time zone of the first feed with buses, or else of the first that names any."""
    with_buses = [feed for feed in feeds if feed.has_buses]
    return next((feed.timezone for feed in (*with_buses, *feeds) if feed.timezone), "")


def other_clocks(feed: Feed, timezone: str, day: int) -> Iterator[str]:
    """A warning for each of a feed's time zones whose clocks differ from the given one's."""
    for zone in dict.fromkeys(feed.route_timezones):
        if minutes := minutes_ahead(timezone, zone, day):
            yield (
                f"{feed.archive.name} gives times in the time zone {zone}. They are read "
                f"{abs(minutes):g} minutes {'later' if minutes > 0 else 'earlier'}, as the clocks "
                f"of {timezone} show them on {named(day)}."
            )


def named(day: int) -> str:
    date = dt.date.fromordinal(int(day))
    return f"{date:%a} {date.isoformat()}"


def start_minutes(feeds: Sequence[Feed], days: Sequence[int]) -> Floats:
    """The minutes, in order, at which buses or, without any, other vehicles set out."""
    found = [(feed, feed.on(day)) for feed, day in zip(feeds, days, strict=True)]
    minutes = np.concatenate([departures.minute for _, departures in found])
    by_bus = np.concatenate([feed.by_bus(departures.trip) for feed, departures in found])
    return np.sort(minutes[by_bus] if by_bus.any() else minutes)


def _departures_on(feed: Feed, days: Ints) -> Floats:
    """For each day, the number of bus departures and of all departures."""
    trips = feed.departures.trip
    size = len(feed.calendar.services)
    service = feed.trips.service[trips]
    counts = [np.bincount(service, feed.by_bus(trips), size), np.bincount(service, minlength=size)]
    per_service = np.column_stack(counts)
    return np.array([feed.calendar.running(day) @ per_service for day in days]).reshape(-1, 2)
