"""The files that a city is built from, checked against each other and read."""

import datetime as dt
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from transitopt.cities.account import Account
from transitopt.cities.counts.columns import COUNT_ROLES
from transitopt.cities.counts.reading import Counts, NoCountsError, read_counts
from transitopt.cities.options import CityOptions
from transitopt.cities.roads.osm import Extract, read_extract
from transitopt.cities.roads.osm_files import check_extract
from transitopt.formats.demand_places import Demand, Places
from transitopt.formats.demand_tables import TRIP_ROLES, Asked, read_period_trips, read_trips
from transitopt.formats.gtfs import Timetable, read_gtfs
from transitopt.formats.gtfs.bounds import Bounds, asked_windows, long_enough
from transitopt.formats.gtfs.clock import Window
from transitopt.formats.gtfs.week import Week, read_week
from transitopt.formats.headers import column_names
from transitopt.formats.limits import MOST_ZONES, require_at_most
from transitopt.formats.places import require_near
from transitopt.formats.zone_tables import ZONE_ROLES, ZoneTable, read_zones
from transitopt.models.errors import InputError, counted
from transitopt.models.periods import by_date


class Files(NamedTuple):
    feeds: list[Path]
    osm: Path | None
    zones: Path | None
    demand: list[Path]
    """One table, or one for each period."""
    counts: Path | None


class Times(NamedTuple):
    """The dates and hours that a user asked for."""

    dates: list[dt.date]
    window: str | None
    periods: Bounds | None

    @property
    def has_periods(self) -> bool:
        return self.periods is not None or len(self.dates) > 1

    def windows(self) -> list[Window] | None:
        """Return each date's periods, or None if they are to follow its service."""
        if self.periods is not None:
            return asked_windows(self.periods)
        return [long_enough(Window.of(self.window), "--window")] if self.window else None


class Inputs(NamedTuple):
    timetable: Timetable | None
    extract: Extract | None
    zones: ZoneTable | None
    demand: Demand | None
    """Between the zones or, without any, the feed's stops."""
    counts: list[Counts | None]
    """With a table of counts, those of each date. The first date always has some."""
    week: Week | None


def read_inputs(
    files: Files,
    times: Times,
    options: CityOptions,
    account: Account,
    progress: Callable[[str], None],
) -> Inputs:
    """The small files come first, so that a slip in one is reported at once."""
    _check(files, times, options)
    windows = times.windows() if times.has_periods else None
    table = files.demand[0] if files.demand else None
    roles = {"--zones": (files.zones, ZONE_ROLES), "--demand": (table, TRIP_ROLES)}
    named = column_names(options.column, roles | {"--counts": (files.counts, COUNT_ROLES)})
    zones = timetable = demand = extract = week = None
    counts: list[Counts | None] = []
    if files.zones:
        zones = read_zones(files.zones, None, named["--zones"], options.crs, bool(files.demand))
    if files.feeds:
        progress("reading the timetable")
        if times.has_periods:
            week = read_week(files.feeds, times.dates, windows, options.keep_booked)
            timetable = week.timetable()
        else:
            date = times.dates[0] if times.dates else None
            timetable = read_gtfs(files.feeds, date, times.window, options.keep_booked)
        _account_for(timetable, week, account)
    if table:
        places = _places(files, zones, timetable)
        if week:
            demand = read_period_trips(files.demand, places, named["--demand"], week.periods)
        else:
            asked = Window.of(times.window) if times.window else None
            hours = timetable.window if timetable else asked
            demand = read_trips(table, places, Asked(named["--demand"], hours))
    if files.counts and week:
        counts = _counts_by_date(files.counts, named["--counts"], week, options, account)
    elif files.counts and timetable:
        counts = [read_counts(files.counts, named["--counts"], timetable, options, account)]
    if files.osm:
        progress("reading the roads")
        extract = read_extract(files.osm, with_places=not (zones or demand))
        account.tell("Roads", *extract.remarks)
    if files.zones and zones and (near := extract.roads if extract else timetable):
        require_near(zones.lonlat, near.lonlat, files.zones.name)
    return Inputs(timetable, extract, zones, demand, counts, week)


def _counts_by_date(
    path: Path, named: Mapping[str, str], week: Week, options: CityOptions, account: Account
) -> list[Counts | None]:
    """Return the counts of each date, or None for a later date that the table does not name."""
    counts: list[Counts | None] = []
    first_date = None
    for periods in by_date(week.periods):
        timetable = week.lines_in(periods)
        windows = [period.window for period in periods]
        said = Account()
        try:
            counts.append(read_counts(path, named, timetable, options, said, windows, first_date))
        except NoCountsError:
            if first_date is None:
                raise
            counts.append(None)
            continue
        first_date = first_date or timetable
        account.tell(
            "Counts", *(f for f in said.facts["Counts"] if f not in account.facts["Counts"])
        )
        account.warnings += said.warnings
    # What holds for the whole table has been found once for each date.
    account.warnings = list(dict.fromkeys(account.warnings))
    return counts


def _check(files: Files, times: Times, options: CityOptions) -> None:
    feeds, osm, zones, demand, counts = files
    asks_for_a_period = times.dates or (times.window and not demand)
    has_bounds = times.periods is not None
    faults = {
        "give roads (--osm), a feed (--gtfs), or both": not (osm or feeds),
        "--periods divide today's bus service; give a feed with --gtfs": has_bounds and not feeds,
        "give --periods or --window, not both": has_bounds and times.window,
        "several --demand tables are one for each period; give --periods, or one table": (
            len(demand) > 1 and not times.has_periods
        ),
        "--date and --window choose from a feed; give --gtfs": asks_for_a_period and not feeds,
        "--demand needs --zones, or a feed whose stop ids it uses": demand and not (zones or feeds),
        "give --demand or --demand-model, not both": demand and options.demand_model,
        "--counts are matched to today's lines; give --gtfs": counts and not feeds,
        "--counts-per needs --counts": options.counts_per and not counts,
        "--counts-missing needs --counts": options.counts_missing and not counts,
        "--counts-dates needs --counts": options.counts_dates and not counts,
        "give --counts or --trips-per-hour, not both": counts and options.trips_per_hour,
        "--crs is that of the zones; give --zones": options.crs and not zones,
        "give --stops or --merge-m, not both": options.stops and options.merge_m is not None,
    }
    for message, found in faults.items():
        if found:
            raise InputError(message)
    if osm:
        check_extract(osm)


def _places(files: Files, zones: ZoneTable | None, timetable: Timetable | None) -> Places:
    if zones and files.zones:
        return Places(zones.ids, "zone", files.zones.name, open=True)
    assert timetable and files.demand
    remedy = "give demand between --zones"
    require_at_most(len(timetable.stops), MOST_ZONES, "stops", files.demand[0].name, remedy)
    return Places(timetable.stops, "stop", "the feed (give --zones if it is a zone)")


def _account_for(timetable: Timetable, week: Week | None, account: Account) -> None:
    account.warnings += timetable.warnings
    dates = [dated.date for dated in week.dates] if week else [timetable.date]
    when = ", ".join([*(f"{date:%A} {date}" for date in dates), str(timetable.window)])
    routes = counted(len({(line.feed, line.route_id) for line in timetable.lines}), "line")
    account.tell("Timetable", f"Read for {when}, with {routes}.", *timetable.left_out)
