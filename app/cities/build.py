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
    """A city with the account of how it was built, as `build_city` returns it."""

    city: City
    """The `City`."""
    account: Account
    """What was kept, merged and dropped, and why. Print it, or read its ``warnings``."""
    roads: Roads | None
    """The `Roads`, if the city was built on any."""

    def save(self, folder: str | Path) -> None:
        """Write the instance, its preview map and its account: all of them or none.

        Parameters
        ----------
        folder
            The folder to write to, which `load` then reads.

        Raises
        ------
        InputError
            If the folder holds files of these names that transitopt did not write.
        """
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
    """Build a city from roads, GTFS feeds or both, with zones and demand if there are any.

    Parameters
    ----------
    osm
        An OpenStreetMap extract, as .osm.pbf or as plain or compressed .osm. It sets the study
        area.
    gtfs
        A feed as a zip file or a folder, or a list of feeds.
    zones
        A table or a GIS file of zones, with their residents and jobs.
    demand
        A table of trips an hour between the zones or, without any, the feed's stops. A city with
        periods may have one for each period. Without it, demand is modelled.
    counts
        A table of boardings, or a GTFS-ride dataset, to which the demand is fitted.
    date
        The day to read, like "2024-04-17". By default it is the buses' busiest. With periods it may
        list a working day, a Saturday and a Sunday.
    window
        The hours to read, like "07:00-09:00". By default they are the buses' busiest two.
    periods
        The bounds of the periods of a whole day, like "06:00,09:00,15:00". Each lasts at least 30
        minutes, and they may pass midnight. "auto" finds up to five that fit the buses under way in
        each hour.
    name
        The city's name.
    progress
        A function that is told each step as it starts.
    **options
        The fields of `CityOptions`.

    Returns
    -------
    BuiltCity
        The city and its account.

    Raises
    ------
    InputError
        If a file is unreadable or cut off, the date or the window has no service, the feed misses
        the extract, or an input is too large. The limits are 2 GB for an unpacked file, 250 MB for
        a compressed extract, 15,000 zones, 200,000 stops in a feed, 5 million departures in
        frequencies.txt, 150,000 km of road, and 15,000 stops after merging.

    Notes
    -----
    **Stops** move to the nearest road within 150 m, or within 500 m if they are stations or have
    roads all around. Other stops are outside the area. The busiest stops then absorb those within a
    radius, and a station's platforms become one stop. A line that leaves the area for over 2 km is
    cut into the stretches inside.

    **Links** join stops between which a line runs, and neighbours by road whose drive is at most
    twice the straight line. Each direction is routed on its own. Without roads, parts of the
    network up to 25 km apart are joined by assumed links, at 20 km/h for 1.3 times the straight
    line.

    **Terminals** are today's ends, the far end of each loop, the stations, and one stop in each
    dead end. Without buses to go by, lines may end anywhere.

    **Running times** are those of the road classes, times a factor for each of three groups of
    road, plus a time for the stop. These four numbers are fitted to the feed's trips, and the
    account gives their error. Without a feed, the factors are 1 and a stop takes half a minute.

    **Modelled demand** by "gravity" sends each zone's residents to the other zones in proportion to
    their pull times ``exp(-km / decay_km)``. A zone's pull is its jobs plus 400 for each school. By
    "bands", 70% of a zone's arrivals come from within 3 km and 30% from 3 to 6 km, after Li et al.
    Half of the trips run each way. The total is 30 trips for each of today's departures or, without
    a feed, 0.03 an hour for each resident. Without zones, the extract's buildings are summed over
    400 m squares.

    **Demand in a period** comes from a table or from counts that tell the hours. Otherwise it is
    assumed to follow today's departures.

    **The depot** of `Shuttle` is assumed to lie about 3 km from the stations, since no feed names
    one.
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
