"""Warnings about a table of counts that could mean something else than it was taken for."""

import datetime as dt

import numpy as np
import pandas as pd

from transitopt.cities.counts.adding import Estimate, Missing, estimate
from transitopt.cities.counts.calls import PlaceCalls
from transitopt.cities.counts.columns import CountTable
from transitopt.cities.counts.dates import are_dates
from transitopt.cities.counts.day_shares import LONGER_THAN_A_DAY, Likeness
from transitopt.cities.counts.days import Days
from transitopt.cities.counts.notes import Notes
from transitopt.cities.counts.places import ALL
from transitopt.cities.counts.words import WORKING_DAYS, heading_of, is_no_label, weekdays_of
from transitopt.formats.gtfs import Timetable
from transitopt.formats.tables import Table
from transitopt.models.errors import listed

WORTH_A_WARNING = 0.03
"""The share of the passengers by which two readings must differ."""
ODD_DAY = 0.3
"""The share by which a day may differ from the median of its kind, beyond chance."""
MOST_ON_A_BUS = 150
MOST_ON_A_TRAIN = 2000
"""Boardings on a mean trip, beyond which a table is likely to count more than one day."""


def about_days(
    rows: pd.DataFrame,
    days: list[Days],
    given: CountTable,
    date: dt.date,
    asked_per: str | None,
    notes: Notes,
) -> None:
    """Warn where neither the table nor the user, with `asked_per`, says what a count is for."""
    table = given.table
    if asked_per == "total" and not rows.is_total.any():
        raise notes.error(
            "--counts-per total needs rows for several days, such as a month or from one date to "
            "another; give --counts-per week, month or year"
        )
    if asked_per:
        return
    if (rows.is_total & (rows.per == "")).any():
        notes.warn(
            "each count is taken as the total of its days, such as a month's. If it is their "
            "mean, give --counts-per day. To confirm the total, give --counts-per total."
        )
    dates = sorted({some.span.first for some in days if some.span and len({*some.span}) == 1})
    if len(dates) > 1 and (np.diff(dates) == 7).all() and (rows.per != "day").any():
        notes.warn(
            "its dates are a week apart, and each count is taken as one day's. Give --counts-per "
            "week if it is the total of the week that begins then, or --counts-per day to confirm."
        )
    periods = {cell for cell in table.text("period", "")[rows.row] if not is_no_label(cell)}
    if len(periods) == 1 and rows.start.isna().all() and (rows.trip == ALL).all():
        notes.warn(
            f'counts for "{periods.pop()}" are taken as a whole day\'s. If they are those of the '
            "window, give --counts-per window."
        )
    if not (rows.likeness == Likeness.UNSAID).all() or (rows.trip != ALL).any():
        return
    for column in given.others:
        if are_dates([cell for cell in table.frame[column].unique() if cell]):
            notes.warn(
                f'the dates under "{table.header(column)}" are not used. If they are those of the '
                f'counts, give --column "date={table.header(column)}".'
            )
    title = heading_of(given.title)
    titled = weekdays_of(title.days) or WORKING_DAYS
    is_weekday = date.weekday() in WORKING_DAYS
    if date.weekday() not in titled and not (is_weekday and titled & WORKING_DAYS):
        hint = f'its name or title says "{title.days}"' if title.days else "most are for weekdays"
        notes.warn(
            f"the counts are taken as a {date:%A}'s, though {hint}. Give a --date of their kind "
            "of day, or --counts-per day to confirm."
        )
    elif title.per in LONGER_THAN_A_DAY and rows.per.isin(["", "total"]).all():
        notes.warn(
            f"each count is taken as a day's, though its name or title speaks of a {title.per}. "
            f"Say which it is with --counts-per day or --counts-per {title.per}."
        )


def about_odd_days(rows: pd.DataFrame, days: list[Days], notes: Notes) -> None:
    """Warn of days with far more or fewer passengers than the others, as when counters fail."""
    rows = rows[(rows.trip == ALL) & (rows.bus == ALL)]
    keys = ["place", "start", "days"]
    counts = rows.groupby(keys, dropna=False)["count"].sum(min_count=1).dropna().reset_index()
    counts["usual"] = counts.groupby(keys[:2], dropna=False)["count"].transform("median")
    sums = counts.groupby("days")[["count", "usual"]].sum()
    is_odd = (sums["count"] - sums.usual).abs() > ODD_DAY * sums.usual + 4 * np.sqrt(sums.usual)
    if is_odd.any():
        odd = listed((days[number] for number in sums.index[is_odd]), 4)
        notes.warn(
            f"the counts for {odd} are far from those of the other days, and are part of the mean. "
            "Remove them if they were a holiday, another season, or not counted whole."
        )


def about_directions(rows: pd.DataFrame, table: Table, notes: Notes) -> None:
    """Warn of a table that counts one direction alone, except by trips or at single stops."""
    labels = set(table.text("direction", "")[rows.row])
    is_by_route = (rows.stop == ALL).all() and (rows.trip == ALL).all()
    if len(labels) == 1 and is_by_route and not is_no_label(label := labels.pop()):
        notes.warn(
            f'it has only the direction "{label}", whose counts are taken as those of whole '
            "routes. Add the other direction, or give counts by stop."
        )


def about_gaps(
    rows: pd.DataFrame,
    calls: PlaceCalls,
    found: Estimate,
    missing: Missing,
    is_guessed: bool,
    notes: Notes,
) -> None:
    """Say what was assumed of the trips, hours and days without a count.

    It is a warning if the meaning of `missing` rows `is_guessed`, and not given by the user.
    """
    window = calls.schedule.timetable.window
    say = notes.warn if is_guessed else notes.tell
    total = np.nansum(found.passengers)
    added = np.nansum((found.passengers - found.counted).clip(0))
    is_by_trip = (rows.trip != ALL).any()
    if added > WORTH_A_WARNING * total:
        what = "trips" if is_by_trip or (rows.bus != ALL).any() else "hours"
        say(
            f"Some {what} in {window} are blank or have no row, so the counts are a sample. Those "
            f"{what} are taken to be as busy as the counted ones, which adds "
            f"{added / (total - added):.0%}. If a missing row means nobody, give --counts-missing "
            "zero; to confirm, give --counts-missing uncounted."
        )
    if is_by_trip:
        _about_uncounted_routes(rows, calls, notes)
    if is_guessed and missing is Missing.ZERO_IF_LISTED and (rows["count"] > 1).any():
        other = estimate(rows, calls, window, Missing.UNCOUNTED)
        more = np.nansum(other.passengers) / total - 1
        if more > WORTH_A_WARNING:
            notes.warn(
                "it has no row of zeros, so a stop without a row for a trip, hour or day that "
                "others have is taken to have had nobody. If it was not counted, give "
                f"--counts-missing uncounted, which adds {more:.0%}."
            )


def about_the_total(boardings_per_hour: float, timetable: Timetable, notes: Notes) -> None:
    """Warn of more passengers than the vehicles are likely to carry."""
    departures = [sum(way.per_hour for way in line.patterns) for line in timetable.lines]
    most = [MOST_ON_A_TRAIN if line.mode else MOST_ON_A_BUS for line in timetable.lines]
    if boardings_per_hour > np.dot(departures, most):
        notes.warn(
            f"the counts put {boardings_per_hour / sum(departures):,.0f} passengers on a mean "
            "trip. If they are the totals of many days, give --counts-per week, month or year."
        )


def _about_uncounted_routes(rows: pd.DataFrame, calls: PlaceCalls, notes: Notes) -> None:
    schedule = calls.schedule
    trips = rows.trip[(rows.trip != ALL) & rows["count"].notna()].unique()
    counted = {schedule.route_numbers[route] for route in np.unique(schedule.trip_route[trips])}
    keys = {(line.feed, line.route_id) for line in schedule.timetable.lines if not line.mode}
    names = zip(schedule.route_keys, schedule.route_numbers, strict=True)
    uncounted = [name for key, name in names if key in keys and name not in counted]
    if uncounted:
        notes.warn(
            f"no trips are counted on the routes {listed(dict.fromkeys(uncounted))}. They are not "
            "taken as empty: their passengers are inferred from the sample."
        )
