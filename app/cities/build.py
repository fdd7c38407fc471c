"""From a planner's files to a city that every problem accepts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from transitopt.cities.account import Account
from transitopt.cities.demand.periods import account_for_periods, with_period_demand
from transitopt.cities.demand.trips import TripMaker, Trips
from transitopt.cities.inputs import Files, Inputs, Times, read_inputs
from transitopt.cities.options import CityOptions
from transitopt.cities.roads.graph import Roads
from transitopt.cities.shuttle_defaults import shuttle_defaults
from transitopt.cities.stop_network.network import StopNetwork, build_network
from transitopt.cities.timetable.agency import agency_of, with_network
from transitopt.cities.timetable.periods import with_served_periods
from transitopt.formats.folder import write_folder
from transitopt.formats.gtfs import Sources, open_feeds
from transitopt.formats.gtfs.bounds import Bounds, Dates, asked_dates
from transitopt.formats.gtfs.lines import through_running
from transitopt.formats.writing import write_csv
from transitopt.models.city import City
from transitopt.models.errors import listed
from transitopt.models.periods import by_date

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

        items = self.account.items
        timings = self.account.timings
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
    demand: str | Path | Sequence[str | Path] | None = None,
    counts: str | Path | None = None,
    date: Dates | None = None,
    window: str | None = None,
    periods: Bounds | None = None,
    name: str = "city",
    progress: Callable[[str], None] = lambda step: None,
    **options: Any,
) -> BuiltCity:
    """Build a city from roads, feeds or both, with zones and demand if there are any.

    `periods` makes it a city for a whole day. It gives their bounds, as "06:00,09:00,15:00" or a
    list of times, or is "auto". `date` may then list a working day, a Saturday and a Sunday, and
    `demand` a table for each period.

    `options` are the fields of `CityOptions`. `progress` is told each step as it starts.
    """
    chosen = CityOptions.checked(options)
    account = Account()
    feeds = [archive.path for archive in open_feeds(gtfs)]
    tables = [demand] if isinstance(demand, str | Path) else demand or ()
    files = Files(
        feeds,
        osm=Path(osm) if osm else None,
        zones=Path(zones) if zones else None,
        demand=[Path(table) for table in tables if table],
        counts=Path(counts) if counts else None,
    )
    times = Times(asked_dates(date), window, periods)
    with account.listening():
        given = read_inputs(files, times, chosen, account, progress)
    timetable = given.timetable
    extract = given.extract
    centres = given.zones.lonlat if given.zones else None
    network = build_network(extract, timetable, centres, chosen, account, progress)
    progress("working out demand")
    maker = TripMaker(network, chosen, account)
    week = given.week
    if week and len(week.dates) > 1:
        first_date = week.lines_in(by_date(week.periods)[0])
        maker = maker._replace(first_lines=network.with_lines_of(first_date).lines)
    trips = _trips(files, given, maker)
    city = _city(name, network, trips, given, account)
    if week:
        city = with_served_periods(city, account)
        total = chosen.trips_per_hour
        city = with_period_demand(city, network, trips.by_period, trips_per_hour=total)
    if timetable:
        progress("finding where buses can drive and turn")
        city = with_network(city)
    if given.counts:
        progress("fitting demand to the counts")
        city = _fitted(city, given, network, list(trips.by_period), account)
    elif week:
        city = account_for_periods(city, trips.by_period, False, account)
    return BuiltCity(city, account, extract.roads if extract else None)


def _fitted(
    city: City, given: Inputs, network: StopNetwork, tabled: list[str], account: Account
) -> City:
    """Return the city fitted to its counts. `tabled` names the periods that --demand gives."""
    from transitopt.cities.counts.fitted_demand import fit_to_counts
    from transitopt.cities.counts.fitted_periods import PeriodFitter

    if given.week:
        return PeriodFitter(given.week, network, account).fit(city, given.counts, tabled)
    assert given.timetable and given.counts[0]
    return fit_to_counts(city, given.counts[0], given.timetable, network, account)


def _trips(files: Files, given: Inputs, maker: TripMaker) -> Trips:
    if files.demand and given.demand:
        name = listed(dict.fromkeys(table.name for table in files.demand))
        if given.zones:
            return maker.from_zone_table(given.zones, given.demand, name)
        return maker.from_stop_table(given.demand, name)
    if files.zones and given.zones:
        return maker.from_zones(given.zones, files.zones.name)
    return maker.from_extract(given.extract) if given.extract else maker.from_service()


def _city(name: str, network: StopNetwork, trips: Trips, given: Inputs, account: Account) -> City:
    timetable = given.timetable
    extract = given.extract
    roads = extract.roads if extract else None
    periods = given.week.periods if given.week else ()
    sites = network.sites
    period = {}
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
        existing=network.routes or None,
        notes=tuple(note for note in (trips.note, extract and OSM_CREDIT) if note),
        default_problem="service",
        defaults={"shuttle": shuttle_defaults(network, demand, account)},
        timetable={key: value for key, value in period.items() if value},
        agency=agency_of(timetable, sites, roads, every_trip=bool(periods)) if timetable else None,
        periods=periods,
        through=tuple(through_running(network.lines)),
    )
