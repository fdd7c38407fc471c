"""From a planner's files to a city that every problem accepts."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from transitopt.cities.account import Account
from transitopt.cities.network import Network, build_network
from transitopt.cities.options import CityOptions
from transitopt.cities.osm import Extract, read_extract
from transitopt.cities.osm_files import check_extract
from transitopt.cities.roads import Roads
from transitopt.cities.shuttle_defaults import shuttle_defaults
from transitopt.cities.trips import TripMaker, Trips
from transitopt.formats.count_tables import COUNT_ROLES, read_counts
from transitopt.formats.demand_places import Places
from transitopt.formats.demand_tables import TRIP_ROLES, Asked, read_trips
from transitopt.formats.folder import write_folder
from transitopt.formats.gtfs import Sources, Timetable, open_feeds, read_gtfs
from transitopt.formats.gtfs.clock import Window
from transitopt.formats.gtfs.lines import through_running
from transitopt.formats.headers import column_names
from transitopt.formats.places import require_near
from transitopt.formats.writing import write_csv
from transitopt.formats.zone_tables import ZONE_ROLES, read_zones
from transitopt.models.city import City
from transitopt.models.errors import InputError, counted
from transitopt.models.routes import RouteSet

OSM_CREDIT = "Roads © OpenStreetMap contributors, ODbL."
EXTRAS = ("account.md", "preview.png", "account.csv", "calibration.csv")


@dataclass(frozen=True, eq=False)
class BuiltCity:
    """A city, the account of how it was built, and the roads if it was built on any."""

    city: City
    account: Account
    roads: Roads | None

    def save(self, folder: str | Path) -> None:
        """Write the instance, its preview map and its account: all of them or none."""
        from transitopt.cities.preview import draw_preview

        items, timings = self.account.items, self.account.timings
        contents: list[Any] = [
            self.account.as_markdown(self.city.name),
            lambda path: draw_preview(self.city, self.roads).savefig(path),
            lambda path: write_csv(path, items),
            lambda path: write_csv(path, timings),
        ]
        extras = dict(zip(EXTRAS, contents, strict=True))
        if counts := self.account.counts:
            extras["account_counts.csv"] = lambda path: write_csv(path, counts)
        write_folder(self.city, Path(folder), extras)


def build_city(
    *,
    osm: str | Path | None = None,
    gtfs: Sources = (),
    zones: str | Path | None = None,
    demand: str | Path | None = None,
    counts: str | Path | None = None,
    date: dt.date | str | None = None,
    window: str | None = None,
    name: str = "city",
    progress: Callable[[str], None] = lambda step: None,
    **options: Any,
) -> BuiltCity:
    """Build a city from roads, feeds or both, with zones and demand if there are any.

    `options` are the fields of `CityOptions`. `progress` is told each step as it starts.
    """
    chosen, account = CityOptions.checked(options), Account()
    feeds = [archive.path for archive in open_feeds(gtfs)]
    _check_request(osm, feeds, zones, demand, counts, date or (window and not demand), chosen)
    named = column_names(
        chosen.column,
        {
            "--zones": (zones, ZONE_ROLES),
            "--demand": (demand, TRIP_ROLES),
            "--counts": (counts, COUNT_ROLES),
        },
    )
    # The small files come first, so that a slip in one is reported at once.
    table = (
        read_zones(Path(zones), None, named["--zones"], chosen.crs, bool(demand)) if zones else None
    )
    given = timetable = extract = None
    if feeds:
        progress("reading the timetable")
        timetable = read_gtfs(feeds, date, window, chosen.keep_booked)
        account.warnings += timetable.warnings
        when = f"{timetable.date:%A} {timetable.date}, {timetable.window}"
        routes = counted(len({(line.feed, line.route_id) for line in timetable.lines}), "line")
        account.tell("Timetable", f"Read for {when}, with {routes}.", *timetable.left_out)
    hours = timetable.window if timetable else Window.of(window) if window else None
    asked = Asked(named["--demand"], hours)
    if demand and zones and table:
        given = read_trips(
            Path(demand), Places(table.ids, "zone", Path(zones).name, open=True), asked
        )
    if counts and timetable:
        span = timetable.window.minutes / 60
        per = {"hour": 1, "window": span}.get(
            chosen.counts_per or "", span / timetable.share_of_day
        )
        boardings = read_counts(
            Path(counts), named["--counts"], timetable.date, timetable.window, per
        )
    if osm:
        progress("reading the roads")
        extract = read_extract(Path(osm), with_places=not (zones or demand))
        account.tell("Roads", *extract.remarks)
    if zones and table:
        near = extract.roads.lonlat if extract else timetable.lonlat  # type: ignore[union-attr]
        require_near(table.lonlat, near, Path(zones).name)
    centres = table.lonlat if table else None
    network = build_network(extract, timetable, centres, chosen, account, progress)
    progress("working out demand")
    maker = TripMaker(network, chosen, account)
    if table and given is not None:
        trips = maker.from_zone_table(table, given, Path(str(demand)).name)
    elif demand and timetable:
        trips = maker.from_stop_table(Path(demand), timetable, asked)
    elif table:
        trips = maker.from_zones(table, Path(str(zones)).name)
    else:
        trips = maker.from_extract(extract) if extract else maker.from_service()
    city = _city(name, network, trips, timetable, extract, account)
    if counts and timetable:
        progress("fitting demand to the counts")
        from transitopt.cities.fitted_demand import fit_to_counts

        city = fit_to_counts(city, boardings, Path(counts).name, timetable, network, account)
    return BuiltCity(city, account, extract.roads if extract else None)


def _check_request(
    osm: Any,
    feeds: list[Path],
    zones: Any,
    demand: Any,
    counts: Any,
    period: Any,
    options: CityOptions,
) -> None:
    faults = {
        "give roads (--osm), a feed (--gtfs), or both": not (osm or feeds),
        "--date and --window choose from a feed; give --gtfs": period and not feeds,
        "--demand needs --zones, or a feed whose stop ids it uses": demand and not (zones or feeds),
        "give --demand or --demand-model, not both": demand and options.demand_model,
        "--counts are matched to today's lines; give --gtfs": counts and not feeds,
        "--counts-per needs --counts": options.counts_per and not counts,
        "give --counts or --trips-per-hour, not both": counts and options.trips_per_hour,
        "--crs is that of the zones; give --zones": options.crs and not zones,
        "give --stops or --merge-m, not both": options.stops and options.merge_m is not None,
    }
    for message, found in faults.items():
        if found:
            raise InputError(message)
    if osm:
        check_extract(Path(osm))


def _city(
    name: str,
    network: Network,
    trips: Trips,
    timetable: Timetable | None,
    extract: Extract | None,
    account: Account,
) -> City:
    sites, period = network.sites, {}
    if timetable:
        period = {key: str(getattr(timetable, key)) for key in ("timezone", "date", "window")}
    demand = trips.zones.demand_at(sites.xy, network.for_demand)
    return City(
        name,
        sites.ids,
        network.links,
        demand,
        lonlat=sites.lonlat,
        terminals=network.terminals,
        roles=tuple("metro" if station else "stop" for station in network.stations),
        stop_names=sites.names if any(sites.names) else None,
        zones=trips.zones,
        existing=RouteSet(line.as_route(sites.ids) for line in network.lines) or None,
        notes=tuple(note for note in (trips.note, extract and OSM_CREDIT) if note),
        default_problem="service",
        defaults={"shuttle": shuttle_defaults(network, demand, account)},
        timetable={key: value for key, value in period.items() if value},
        through=tuple(through_running(network.lines)),
    )
