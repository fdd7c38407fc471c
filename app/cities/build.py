"""From a planner's files to a city that every problem accepts."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from transitopt.cities.account import Account
from transitopt.cities.agency import agency_of, with_network
from transitopt.cities.inputs import Files, Inputs, read_inputs
from transitopt.cities.network import Network, build_network
from transitopt.cities.options import CityOptions
from transitopt.cities.osm import Extract
from transitopt.cities.roads import Roads
from transitopt.cities.shuttle_defaults import shuttle_defaults
from transitopt.cities.trips import TripMaker, Trips
from transitopt.formats.folder import write_folder
from transitopt.formats.gtfs import Sources, Timetable, open_feeds
from transitopt.formats.gtfs.lines import through_running
from transitopt.formats.writing import write_csv
from transitopt.models.city import City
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
    files = Files(feeds, *(Path(path) if path else None for path in (osm, zones, demand, counts)))
    with account.listening():
        given = read_inputs(files, date, window, chosen, account, progress)
    timetable, extract, centres = (
        given.timetable,
        given.extract,
        given.zones.lonlat if given.zones else None,
    )
    network = build_network(extract, timetable, centres, chosen, account, progress)
    progress("working out demand")
    trips = _trips(files, given, TripMaker(network, chosen, account))
    city = _city(name, network, trips, timetable, extract, account)
    if timetable:
        progress("finding where buses can drive and turn")
        city = with_network(city)
    if given.counts and timetable:
        progress("fitting demand to the counts")
        from transitopt.cities.counts.fitted_demand import fit_to_counts

        city = fit_to_counts(city, given.counts, timetable, network, account)
    return BuiltCity(city, account, extract.roads if extract else None)


def _trips(files: Files, given: Inputs, maker: TripMaker) -> Trips:
    if files.demand and given.demand:
        if given.zones:
            return maker.from_zone_table(given.zones, given.demand, files.demand.name)
        return maker.from_stop_table(given.demand.trips, files.demand.name)
    if files.zones and given.zones:
        return maker.from_zones(given.zones, files.zones.name)
    return maker.from_extract(given.extract) if given.extract else maker.from_service()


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
        agency=agency_of(timetable, sites, extract.roads if extract else None)
        if timetable
        else None,
        through=tuple(through_running(network.lines)),
    )
