"""The files that a city is built from, checked against each other and read."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from transitopt.cities.account import Account
from transitopt.cities.counts.columns import COUNT_ROLES
from transitopt.cities.counts.reading import Counts, read_counts
from transitopt.cities.options import CityOptions
from transitopt.cities.osm import Extract, read_extract
from transitopt.cities.osm_files import check_extract
from transitopt.formats.demand_places import Demand, Places
from transitopt.formats.demand_tables import TRIP_ROLES, Asked, read_trips
from transitopt.formats.gtfs import Timetable, read_gtfs
from transitopt.formats.gtfs.clock import Window
from transitopt.formats.headers import column_names
from transitopt.formats.limits import MOST_ZONES, require_at_most
from transitopt.formats.places import require_near
from transitopt.formats.zone_tables import ZONE_ROLES, ZoneTable, read_zones
from transitopt.models.errors import InputError, counted


class Files(NamedTuple):
    feeds: list[Path]
    osm: Path | None
    zones: Path | None
    demand: Path | None
    counts: Path | None


class Inputs(NamedTuple):
    timetable: Timetable | None
    extract: Extract | None
    zones: ZoneTable | None
    demand: Demand | None
    """Between the zones or, without any, the feed's stops."""
    counts: Counts | None


def read_inputs(
    files: Files,
    date: dt.date | str | None,
    window: str | None,
    options: CityOptions,
    account: Account,
    progress: Callable[[str], None],
) -> Inputs:
    """The small files come first, so that a slip in one is reported at once."""
    _check(files, bool(date or (window and not files.demand)), options)
    roles = {"--zones": (files.zones, ZONE_ROLES), "--demand": (files.demand, TRIP_ROLES)}
    named = column_names(options.column, roles | {"--counts": (files.counts, COUNT_ROLES)})
    zones = timetable = demand = counts = extract = None
    if files.zones:
        zones = read_zones(files.zones, None, named["--zones"], options.crs, bool(files.demand))
    if files.feeds:
        progress("reading the timetable")
        timetable = read_gtfs(files.feeds, date, window, options.keep_booked)
        _account_for(timetable, account)
    if files.demand:
        hours = timetable.window if timetable else Window.of(window) if window else None
        demand = read_trips(
            files.demand, _places(files, zones, timetable), Asked(named["--demand"], hours)
        )
    if files.counts and timetable:
        counts = read_counts(files.counts, named["--counts"], timetable, options, account)
    if files.osm:
        progress("reading the roads")
        extract = read_extract(files.osm, with_places=not (zones or demand))
        account.tell("Roads", *extract.remarks)
    if files.zones and zones and (near := extract.roads if extract else timetable):
        require_near(zones.lonlat, near.lonlat, files.zones.name)
    return Inputs(timetable, extract, zones, demand, counts)


def _check(files: Files, asks_for_a_period: bool, options: CityOptions) -> None:
    feeds, osm, zones, demand, counts = files
    faults = {
        "give roads (--osm), a feed (--gtfs), or both": not (osm or feeds),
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
    require_at_most(len(timetable.stops), MOST_ZONES, "stops", files.demand.name, remedy)
    return Places(timetable.stops, "stop", "the feed (give --zones if it is a zone)")


def _account_for(timetable: Timetable, account: Account) -> None:
    account.warnings += timetable.warnings
    when = f"{timetable.date:%A} {timetable.date}, {timetable.window}"
    routes = counted(len({(line.feed, line.route_id) for line in timetable.lines}), "line")
    account.tell("Timetable", f"Read for {when}, with {routes}.", *timetable.left_out)
