"""A city in which another feed runs, so that the same models can judge it as they do today's."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from transitopt.cities.options import CityOptions
from transitopt.cities.roads.graph import Roads
from transitopt.cities.stop_network.feed_links import LONGEST_JOIN_KM
from transitopt.cities.stop_network.merging import FEED_RADII_KM, merge
from transitopt.cities.stop_network.sites import Sites, calls_per_hour, on_roads
from transitopt.cities.stop_network.todays_lines import lay
from transitopt.cities.timetable.agency import agency_of, with_network
from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.lines import through_running
from transitopt.models.agency import Agency
from transitopt.models.arrays import Flags, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.geo import Plane, whereabouts
from transitopt.models.routes import RouteSet, Through

MOVED_KM = 0.2
"""A stop that keeps its id is the same stop if it lies within this distance of where it was."""
RENAMED_KM = 0.03
"""One with another id is the same if it lies within this distance."""
NEW = -1


def with_other_feed(city: City, timetable: Timetable) -> City:
    """Return a city with the same zones, trips and area, whose lines are those of a timetable.

    A stop that is one of today's has today's id, and any other has an id that today's do not.

    Raises
    ------
    InputError
        If no bus of the timetable joins two stops in the city's area.
    """
    assert city.agency
    todays = _todays_stops(city.agency, timetable)
    timetable = replace(timetable, stops=_ids(city.agency, timetable, todays))
    roads = Roads.from_arrays(city.agency.roads) if city.agency.roads else None
    sites = _sites(city, roads, timetable, todays)
    lines = [kept.line for kept in lay(timetable, sites).values()]
    if all(line.mode for line in lines):
        raise InputError(_why_missed(city, timetable))
    routes = RouteSet(line.as_route(sites.ids) for line in lines)
    other = replace(
        _with_stops(city, sites),
        agency=agency_of(timetable, sites, roads, every_trip=bool(city.periods)),
        existing=routes,
        through=_through(city, routes, through_running(lines)),
    )
    return with_network(other)


def _through(city: City, routes: RouteSet, by_blocks: Iterable[Through]) -> tuple[Through, ...]:
    """Where passengers may stay aboard: as today between unchanged lines, and else by the blocks.

    Many a proposal has no blocks, or new ones, and should not lose riders by that alone.
    """
    names = {(route.runs, route.headway_min): route.name for route in routes}
    same = {
        line.name: name
        for line in city.existing or ()
        if (name := names.get((line.runs, line.headway_min)))
    }
    as_today = [
        each._replace(line=same[each.line], next_line=same[each.next_line])
        for each in city.through
        if each.line in same and each.next_line in same
    ]
    taken = {(each.line, each.run) for each in as_today}
    unchanged = set(same.values())
    others = [each for each in by_blocks if not {each.line, each.next_line} <= unchanged]
    return (*as_today, *(each for each in others if (each.line, each.run) not in taken))


def _todays_stops(agency: Agency, timetable: Timetable) -> Ints:
    """For each of a timetable's stops, the position of the agency's that it is, or NEW."""
    old_xy = agency.plane.to_km(agency.stop_lonlat)
    new_xy = agency.plane.to_km(timetable.lonlat)
    position = {stop: k for k, stop in enumerate(agency.stop_ids.tolist())}
    same = np.array([position.get(stop, NEW) for stop in timetable.stops])
    same[np.hypot(*(new_xy - old_xy[same]).T) > MOVED_KM] = NEW
    taken = set(same.tolist())
    near = KDTree(new_xy).sparse_distance_matrix(KDTree(old_xy), RENAMED_KM, output_type="ndarray")
    for new, old, _ in np.sort(near, order="v").tolist():
        if same[new] == NEW and old not in taken:
            same[new] = old
            taken.add(old)
    return same


def _ids(agency: Agency, timetable: Timetable, todays: Ints) -> tuple[str, ...]:
    old_ids = agency.stop_ids.tolist()
    reserved = set(old_ids)
    taken = reserved | set(timetable.stops)
    ids = []
    for id_, old in zip(timetable.stops, todays.tolist(), strict=True):
        if old == NEW and id_ in reserved:
            while id_ in taken:
                id_ += "_new"
            taken.add(id_)
        ids.append(id_ if old == NEW else old_ids[old])
    return tuple(ids)


def _sites(city: City, roads: Roads | None, timetable: Timetable, todays: Ints) -> Sites:
    """The city's merged stops, and further ones where the timetable's lie far from them all."""
    assert city.agency and city.lonlat is not None
    plane = Plane.around(city.lonlat)
    km, of_feed = KDTree(plane.to_km(city.lonlat)).query(plane.to_km(timetable.lonlat))
    is_new = todays == NEW
    weight = calls_per_hour(timetable.lines, len(timetable.stops))
    is_inside = on_roads(timetable, roads) if roads else (km <= LONGEST_JOIN_KM) & (weight > 0)
    of_feed[~is_inside] = -1
    merged_into = city.agency.stop_site[todays[~is_new]].tolist()
    of_feed[~is_new] = [city.index.get(site, -1) for site in merged_into]
    radius_km = _radius_km(city)
    ids = city.stops
    lonlat = city.lonlat
    names = tuple(map(city.stop_name, ids))
    is_far: Flags = is_new & is_inside & (weight > 0) & (km > radius_km)
    if len(far := np.flatnonzero(is_far)):
        options = CityOptions(merge_m=1000 * radius_km)
        merged = merge(timetable.lonlat[far], weight[far], options, FEED_RADII_KM)
        of_feed[far] = len(ids) + merged.nearest
        centres = far[merged.centres].tolist()
        ids += tuple(f"new {timetable.stops[stop]}" for stop in centres)
        names += tuple(timetable.stop_names[stop] for stop in centres)
        lonlat = np.vstack([lonlat, timetable.lonlat[centres]])
    return Sites(ids, names, lonlat, radius_km, of_feed, np.full(len(of_feed), ""))


def _radius_km(city: City) -> float:
    """The radius within which a city's stops were merged, to the few metres that matter here.

    No two merged stops are nearer to each other than that.
    """
    assert city.xy is not None
    return float(KDTree(city.xy).query(city.xy, k=2)[0][:, 1].min())


def _with_stops(city: City, sites: Sites) -> City:
    """A city with any further merged stops. They have no links, and no trips of their own."""
    assert city.zones and city.lonlat is not None
    more = len(sites.ids) - len(city.stops)
    if not more:
        return city
    zones_lonlat = Plane.around(city.lonlat).to_lonlat(city.zones.xy)
    return replace(
        city,
        stops=sites.ids,
        stop_names=sites.names,
        lonlat=sites.lonlat,
        xy=sites.xy,
        demand=np.pad(city.demand, (0, more)),
        terminals=None,
        roles=None,
        zones=replace(city.zones, xy=sites.plane.to_km(zones_lonlat)),
    )


def _why_missed(city: City, timetable: Timetable) -> str:
    assert city.lonlat is not None
    feeds = listed(day.feed.archive.name for day in timetable.feeds)
    return (
        f"no bus of {feeds} runs in {city.name} during {city.timetable['window']}. Its stops lie "
        f"around {whereabouts(timetable.lonlat)}, and the city's around {whereabouts(city.lonlat)}"
    )
