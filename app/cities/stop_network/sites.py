"""Where a city's stops are: the feed's, snapped to roads and merged, or new ones along roads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from transitopt.cities.account import Account
from transitopt.cities.options import CityOptions
from transitopt.cities.roads.graph import Roads
from transitopt.cities.roads.osm import Extract
from transitopt.cities.roads.rules import LOCAL, MAIN
from transitopt.cities.stop_network.merging import FEED_RADII_KM, ROAD_RADII_KM, USUAL_STOPS, merge
from transitopt.formats.gtfs import Timetable
from transitopt.formats.gtfs.lines import Line
from transitopt.models.agency import WIDEST_STATION_KM, is_bus_type
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import InputError, counted, listed
from transitopt.models.geo import Plane, steps_km, whereabouts

SNAP_KM = 0.15
ENCLOSED_SNAP_KM = 0.5
"""For a stop with roads all around it, as in a car park or on a campus, and for a station."""
CHANGE_KM = 0.4
"""Platforms that are further apart than a walk between stops are one stop even without merging."""
OUTSIDE = f"more than {SNAP_KM * 1000:.0f} m from the extract's roads"
CUT_OFF = "on a road that buses cannot both reach and leave"
UNSERVED = "served by no line in the window"
_STATION_WEIGHT = 1e9
_END_WEIGHT = 3.0


@dataclass(frozen=True, eq=False)
class Sites:
    """The stops of the network, and what became of the feed's."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lonlat: Floats
    radius_km: float
    of_feed: Ints
    """For each of the feed's stops, the position of the stop that it became, or -1."""
    reasons: np.ndarray
    """For each of the feed's stops, why it was dropped, or ""."""

    @cached_property
    def plane(self) -> Plane:
        return Plane.around(self.lonlat)

    @cached_property
    def xy(self) -> Floats:
        return self.plane.to_km(self.lonlat)

    def only(self, kept: Flags, reason: str) -> "Sites":
        of_feed = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[self.of_feed]
        reasons = np.where((of_feed < 0) & (self.of_feed >= 0), reason, self.reasons)
        ids, names = (tuple(np.array(texts, object)[kept]) for texts in (self.ids, self.names))
        return Sites(ids, names, self.lonlat[kept], self.radius_km, of_feed, reasons)

    def holding(self, feed_stops: Flags) -> Flags:
        """Which stops contain one of these stops of the feed."""
        return np.isin(np.arange(len(self.ids)), self.of_feed[feed_stops])


def sites_of_feed(timetable: Timetable, extract: Extract | None, options: CityOptions) -> Sites:
    weight = calls_per_hour(timetable.lines, len(timetable.stops), _END_WEIGHT)
    weight += _STATION_WEIGHT * stations(timetable)
    if extract is None:
        lonlat = timetable.lonlat
        reasons = np.where(weight > 0, "", UNSERVED)
    else:
        lonlat, reasons = _snapped(timetable, extract, weight > 0)
    inside = np.flatnonzero(reasons == "")
    main = _main_platforms(timetable, weight * (reasons == ""), options.merge_m == 0)
    weight = np.bincount(main, weight, len(main)).astype(float)
    merged = merge(lonlat[main[inside]], weight[inside], options, FEED_RADII_KM)
    centres = inside[merged.centres]
    of_feed = np.full(len(lonlat), -1)
    of_feed[inside] = merged.nearest
    of_feed[inside] = of_feed[main[inside]]
    ids = tuple(timetable.stops[stop] for stop in centres)
    names = tuple(timetable.stop_names[stop] for stop in centres)
    return Sites(ids, names, lonlat[centres].round(6), merged.radius_km, of_feed, reasons)


def _main_platforms(timetable: Timetable, weight: Floats, only_far: bool) -> Ints:
    """For each stop, its station's busiest platform, since passengers can change between them."""
    main = np.arange(len(weight))
    busiest = dict[str, int]()
    for stop in np.argsort(-weight, kind="stable")[: np.count_nonzero(weight)].tolist():
        if station := timetable.stations[stop]:
            platform = busiest.setdefault(station, stop)
            if (
                only_far * CHANGE_KM
                <= steps_km(timetable.lonlat[[stop, platform]])[0]
                <= WIDEST_STATION_KM
            ):
                main[stop] = platform
    return main


def sites_on_roads(roads: Roads, zones: Floats | None, options: CityOptions) -> Sites:
    """Stops along the main streets, at junctions first; along all streets if there are few."""
    wanted = roads.group == MAIN
    if roads.km[wanted].sum() < 0.05 * roads.km.sum():
        wanted |= roads.group == LOCAL
    points = np.unique(roads.tail[wanted] if wanted.any() else roads.tail)
    if zones is not None:
        km = KDTree(roads.plane.to_km(zones)).query(roads.xy[points])[0]
        if not (km <= options.reach_km).any():
            raise InputError(
                f"every zone is {km.min():,.1f} km or more from the extract's main streets; "
                "check that both are of the same city, or raise --reach-km"
            )
        points = points[km <= options.reach_km]
    arms = np.bincount(roads.tail, np.where(roads.group == MAIN, 2, 1), len(roads.lonlat))
    centres, _, radius_km = merge(roads.lonlat[points], arms[points], options, ROAD_RADII_KM)
    ids = tuple(str(number + 1) for number in range(len(centres)))
    lonlat = roads.lonlat[points[centres]].round(6)
    return Sites(ids, ("",) * len(ids), lonlat, radius_km, np.zeros(0, int), np.zeros(0, str))


def with_road_sites(feed: Sites, roads: Sites) -> Sites:
    """The stops of a feed that has no buses, and stops along the roads between them."""
    km = KDTree(feed.xy).query(feed.plane.to_km(roads.lonlat))[0]
    roads = roads.only(km > roads.radius_km / 2, "")
    ids = (*feed.ids, *(f"road_{id_}" for id_ in roads.ids))
    lonlat = np.vstack([feed.lonlat, roads.lonlat])
    return replace(feed, ids=ids, names=feed.names + roads.names, lonlat=lonlat)


def calls_per_hour(lines: Sequence[Line], size: int, ends: float = 1.0) -> Floats:
    """At each of `size` stops. A call at the end of a run counts `ends` times."""
    calls = np.zeros(size)
    for line in lines:
        for pattern in line.patterns:
            np.add.at(calls, pattern.stops, 60 / line.headway_min)
            np.add.at(calls, pattern.stops[[0, -1]], (ends - 1) * 60 / line.headway_min)
    return calls


def stations(timetable: Timetable) -> Flags:
    """Which of the feed's stops are served by a line that is no kind of bus."""
    others = (line for line in timetable.lines if not is_bus_type(line.route_type))
    called = [stop for line in others for pattern in line.patterns for stop in pattern.stops]
    return np.isin(np.arange(len(timetable.stops)), called)


def account_for_sites(sites: Sites, timetable: Timetable | None, account: Account) -> None:
    radius = f"{sites.radius_km * 1000:,.0f} m"
    if len(sites.ids) > 2 * USUAL_STOPS:
        account.warnings.append(
            f"A search over {len(sites.ids):,} stops is slow. For results in minutes, give "
            f"--stops {USUAL_STOPS} or a smaller area."
        )
    if timetable is None:
        text = f"{len(sites.ids):,} stops were placed on roads, {radius} or more apart."
        account.tell("Stops", text)
        return
    for stop, site, reason in zip(timetable.stops, sites.of_feed, sites.reasons, strict=True):
        if site < 0:
            account.record("stop", stop, "dropped", str(reason))
        elif sites.ids[site] == stop:
            account.record("stop", stop, "kept")
        else:
            account.record("stop", stop, "merged", sites.ids[site])
    kept = sites.of_feed[sites.of_feed >= 0]
    account.tell(
        "Stops",
        f"{len(kept):,} of the feed's {len(timetable.stops):,} stops were merged into "
        f"{len(set(kept)):,}, each with the busiest stop within {radius}.",
    )
    if added := len(sites.ids) - len(set(kept)):
        text = f"The feed has no buses here, so {added:,} stops were placed on roads."
        account.tell("Stops", text)
    for reason in np.unique(sites.reasons[sites.of_feed < 0]):
        dropped = [timetable.stops[stop] for stop in np.flatnonzero(sites.reasons == reason)]
        account.tell("Stops", f"Dropped {counted(len(dropped), 'stop')} {reason}.")
        if reason not in (OUTSIDE, UNSERVED):
            fault = f"Cut-off stops were dropped ({listed(dropped)}): they are {reason}."
            remedy = "A wider extract may join" if reason == CUT_OFF else "Give --osm to keep"
            account.warnings.append(f"{fault} {remedy} them.")


def on_roads(timetable: Timetable, roads: Roads) -> Flags:
    """Return which of a timetable's stops are near enough to the roads to be in their area."""
    km = roads.nearest(timetable.lonlat)[0]
    is_near = km <= SNAP_KM
    station = stations(timetable)
    for stop in np.flatnonzero(~is_near & (km <= ENCLOSED_SNAP_KM)):
        is_near[stop] = station[stop] or roads.surround(timetable.lonlat[stop])
    return is_near


def _snapped(timetable: Timetable, extract: Extract, served: Flags) -> tuple[Floats, np.ndarray]:
    roads = extract.roads
    point = roads.nearest(timetable.lonlat)[1]
    cut_off = KDTree(roads.plane.to_km(extract.cut_off))
    stranded = cut_off.query(roads.plane.to_km(timetable.lonlat))[0]
    reasons = np.select([on_roads(timetable, roads), stranded <= SNAP_KM], ["", CUT_OFF], OUTSIDE)
    if (served & (reasons == "")).sum() < 2:
        raise InputError(_why_missed(timetable.lonlat[served], reasons[served], extract))
    return roads.lonlat[point], reasons


def _why_missed(stops: Floats, reasons: np.ndarray, extract: Extract) -> str:
    roads = extract.roads
    name = extract.name
    if (roads.nearest(stops[:, ::-1])[0] <= SNAP_KM).sum() >= 2:
        return (
            f"the feed's stops lie on {name} only with latitude and longitude swapped; "
            "exchange the names stop_lat and stop_lon in stops.txt"
        )
    if (reasons == CUT_OFF).any():
        return f"the feed's stops are cut off: in {name} they are {CUT_OFF}; use a wider extract"
    return (
        f"the feed misses {name}: its stops lie around {whereabouts(stops)} and the roads around "
        f"{whereabouts(roads.lonlat)}; use an extract of the feed's city"
    )
