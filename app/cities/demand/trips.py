"""A city's zones and the trips between them: from a table, or modelled."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transitopt.cities.account import Account
from transitopt.cities.demand.places import in_cells, mapped_places
from transitopt.cities.options import CityOptions
from transitopt.cities.roads.osm import Extract
from transitopt.cities.stop_network.network import StopNetwork
from transitopt.cities.stop_network.sites import calls_per_hour
from transitopt.formats.demand_places import Demand
from transitopt.formats.gtfs.lines import Line
from transitopt.formats.zone_tables import ZoneTable
from transitopt.models.arrays import Flags, Floats
from transitopt.models.demand import distance_bands, gravity
from transitopt.models.errors import InputError, listed
from transitopt.models.zones import Zones

TRIPS_PER_DEPARTURE: float = 30
TRIPS_PER_RESIDENT_HOUR = 0.03
PUPILS_PER_SCHOOL = 400
MODEL_NAMES = {"gravity": "a gravity model", "bands": "distance bands (Li et al.)"}


class Trips(NamedTuple):
    zones: Zones
    note: str | None = None
    """What every output must say about them."""
    by_period: Mapping[str, Floats] = MappingProxyType({})
    """The trips an hour in each period for which a table gives any, by its name and unscaled."""


class TripMaker(NamedTuple):
    network: StopNetwork
    options: CityOptions
    account: Account
    first_lines: Sequence[Line] = ()
    """In a city with several dates, the lines of the first, whose mean hour the trips are for."""

    def from_zone_table(self, zones: ZoneTable, given: Demand, name: str) -> Trips:
        kept = self._within_reach(zones)
        total = given.trips.sum() + given.beyond
        if given.outsiders:
            share = f"{given.beyond:,.0f} of {total:,.0f} trips ({given.beyond / (total or 1):.0%})"
            self.account.warnings.append(
                f"{name}: {share} are left out, since they start or end beyond the zones: "
                f"{listed(given.outsiders)}."
            )
        return self._given(_only(zones, kept), given, lambda trips: trips[np.ix_(kept, kept)], name)

    def from_stop_table(self, given: Demand, name: str) -> Trips:
        """Trips between the feed's stops, summed over the stops that these were merged into."""
        sites = self.network.sites

        def on_sites(at_stops: Floats) -> Floats:
            pairs = np.nonzero(at_stops)
            # The last row and column take dropped stops.
            trips = np.zeros((len(sites.ids) + 1,) * 2)
            np.add.at(trips, tuple(sites.of_feed[end] for end in pairs), at_stops[pairs])
            return trips[:-1, :-1]

        return self._given(ZoneTable(sites.ids, sites.lonlat, {}), given, on_sites, name)

    def from_zones(self, zones: ZoneTable, name: str) -> Trips:
        return self._modelled(_only(zones, self._within_reach(zones)), name)

    def from_extract(self, extract: Extract) -> Trips:
        points, source = mapped_places(extract, self.account)
        near = self._km_to_stops(points.lonlat) <= self.options.reach_km
        if not near.any():
            raise InputError(f"{extract.name} shows no homes near the stops; give --zones")
        points = _only(points, near)
        zones = in_cells(points, self._xy(points.lonlat))
        reach = f"{self.options.reach_km:g} km"
        residents, jobs = (zones.attributes[name].sum() for name in ("population", "jobs"))
        text = (
            f"Those within {reach} of a stop, and any that were guessed, were summed into "
            f"{len(zones.ids):,} square zones with {residents:,.0f} residents and {jobs:,.0f} jobs."
        )
        self.account.tell("Zones", text)
        return self._modelled(zones, source)

    def from_service(self) -> Trips:
        """With nothing but a feed, each stop is a zone that is as busy as its service."""
        sites = self.network.sites
        calls = calls_per_hour(self.network.lines, len(sites.ids))
        self.account.tell("Zones", "Each stop is a zone, weighted by its departures an hour.")
        self.account.warnings.append(
            "With a feed alone, demand follows today's service and so flatters it. "
            "Give --zones, --demand or --osm for an independent estimate."
        )
        zones = ZoneTable(sites.ids, sites.lonlat, {"departures_per_hour": calls.round(2)})
        return self._modelled(zones, "today's departures", {"population": calls, "jobs": calls})

    def _xy(self, lonlat: Floats) -> Floats:
        return self.network.sites.plane.to_km(lonlat)

    def _km_to_stops(self, lonlat: Floats) -> Floats:
        """Beyond the merging radius, so that coarsening does not put a zone out of reach."""
        sites = self.network.sites
        return (
            KDTree(sites.xy[self.network.for_demand]).query(self._xy(lonlat))[0] - sites.radius_km
        )

    def _within_reach(self, zones: ZoneTable) -> Flags:
        km = self._km_to_stops(zones.lonlat)
        reach = f"{self.options.reach_km:g} km"
        kept = km <= self.options.reach_km
        if kept.sum() < 2:
            raise InputError(
                f"fewer than two zones lie within {reach} of a stop; check that the zones are of "
                "this city, or raise --reach-km"
            )
        for zone in np.flatnonzero(~kept):
            why = f"{km[zone]:.1f} km from a stop"
            self.account.record("zone", zones.ids[zone], "dropped", why)
        text = f"{kept.sum():,} of {len(kept):,} zones lie within {reach} of a stop and were kept"
        residents = _column(zones.attributes, "population", len(kept))
        share = residents[kept].sum() / residents.sum() if residents.any() else kept.mean()
        text += f", with {share:.1%} of the residents." if residents.any() else "."
        self.account.tell("Zones", text)
        if share < 0.9:
            self.account.warnings.append(f"Only {text} Raise --reach-km to keep more.")
        return kept

    def _given(
        self, zones: ZoneTable, given: Demand, on_zones: Callable[[Floats], Floats], name: str
    ) -> Trips:
        """Return a table's trips, which `on_zones` takes from its own places to the zones."""
        trips = on_zones(given.trips)
        listed_trips = given.trips.sum()
        if trips.sum() - trips.trace() <= 0:
            raise InputError(f"{name}: none of its trips is between two places of the network")
        share = f"{trips.sum():,.0f} of the {listed_trips:,.0f} trips"
        text = f"{share} in {name} have both ends in the area."
        self.account.tell("Demand", text)
        if trips.sum() < 0.9 * listed_trips:
            self.account.warnings.append(f"Only {text}")
        if total := self.options.trips_per_hour:
            trips = trips * (total / trips.sum())
        scale = f"were scaled to {total:,.0f}" if total else "are taken as trips"
        self.account.tell("Demand", f"They {scale} an hour.")
        by_period = {period: on_zones(some) for period, some in given.by_period.items()}
        if empty := [period for period, some in by_period.items() if some.sum() <= some.trace()]:
            self.account.warnings.append(
                f"{name} has no trips in the area for {listed(empty)}. Trips in those hours are "
                "taken to follow today's bus departures."
            )
        return Trips(
            Zones(zones.ids, self._xy(zones.lonlat), trips, zones.attributes),
            by_period={period: some for period, some in by_period.items() if period not in empty},
        )

    def _modelled(
        self, zones: ZoneTable, source: str, weights: Mapping[str, Floats] | None = None
    ) -> Trips:
        xy = self._xy(zones.lonlat)
        model = self.options.demand_model or "gravity"
        residents, jobs, schools = (
            _column(weights or zones.attributes, name, len(xy))
            for name in ("population", "jobs", "schools")
        )
        if not residents.any() or len(xy) < 2:
            raise InputError(
                f"{source}: demand cannot be modelled without a population near the stops; add "
                f'a column "population" or name it with --column population=NAME (its counts are: '
                f"{listed(zones.attributes) or 'none'}), or give --demand"
            )
        draw: Floats = jobs + PUPILS_PER_SCHOOL * schools
        if not draw.any():
            draw = residents
            self.account.warnings.append(f"{source} has no jobs or schools, so trips go to homes.")
        if model == "bands":
            trips = distance_bands(xy, xy, draw, residents)
        else:
            trips = gravity(xy, residents, draw, self.options.decay_km)
        _add_return_trips(trips)
        total, reason = self._total(float(residents.sum()))
        note = f"Demand is modelled, not observed: {MODEL_NAMES[model]} on {source}."
        self.account.tell("Demand", note, f"{total:,.0f} trips an hour, half each way: {reason}.")
        return Trips(Zones(zones.ids, xy, summing_to(total, trips), zones.attributes), note)

    def _total(self, residents: float) -> tuple[float, str]:
        if self.options.trips_per_hour:
            return self.options.trips_per_hour, "as asked"
        lines = self.first_lines or self.network.lines
        buses = [line for line in lines if line.mode is None]
        if buses or (lines and self.network.stations.all()):
            departures = sum(len(line.patterns) * 60 / line.headway_min for line in buses or lines)
            rate = TRIPS_PER_DEPARTURE
            count = departures
            unit = "of today's departures"
        else:
            rate = TRIPS_PER_RESIDENT_HOUR
            count = residents
            unit = "resident"
        reason = f"{rate} for each {unit}; set your own with --trips-per-hour"
        return max(1, round(rate * count)), reason


def _column(attributes: Mapping[str, Floats], name: str, size: int) -> Floats:
    return np.nan_to_num(attributes.get(name, np.zeros(size)))


def _only(zones: ZoneTable, kept: Flags) -> ZoneTable:
    ids = tuple(id_ for id_, keep in zip(zones.ids, kept, strict=False) if keep)
    return ZoneTable(ids, zones.lonlat[kept], {n: v[kept] for n, v in zones.attributes.items()})


def _add_return_trips(trips: Floats) -> None:
    """Add the transpose row by row, since a second matrix may not fit in memory."""
    for zone in range(len(trips)):
        trips[zone, zone:] = trips[zone:, zone] = trips[zone, zone:] + trips[zone:, zone]


def summing_to(total: float, trips: Floats) -> Floats:
    """Scale in place to short decimals, carrying each remainder on so that the total is kept."""
    decimals = max(2, int(np.ceil(np.log10(10 * trips.size / total))))
    running = trips.ravel().cumsum(out=trips.ravel()).reshape(trips.shape)
    running *= total * 10**decimals / running[-1, -1]
    running.round(out=running)
    for row, before in zip(running, np.r_[0, running[:-1, -1]], strict=True):
        row[:] = np.diff(row, prepend=before) / 10**decimals
    running.flags.writeable = False
    return running
