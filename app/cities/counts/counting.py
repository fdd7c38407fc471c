"""From counts at an agency's stops and on its routes, to calls of today's lines on merged stops.

A merged stop's boardings on a route are shared among the agency's stops that it stands for: by
the route's departures from each, times that stop's counted passengers for each departure.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from transitopt.cities.counts.reading import Counts
from transitopt.cities.counts.words import KINDS
from transitopt.cities.stop_network.network import StopNetwork
from transitopt.formats.gtfs import Timetable
from transitopt.models.arrays import Flags, Floats, Ints

UNKNOWN = "not in the feed"
IDLE = "no service in the window and the area"


class Counting(NamedTuple):
    counts: pd.DataFrame
    """With each one's `fault`, or ""."""
    members: csr_array
    """For each count, the services that it covers."""
    services: pd.DataFrame
    """A route at one of the agency's stops: `kind`, `route`, `stop`, `group` and `per_hour`."""
    groups: csr_array
    """For each route, merged stop and kind, its calls: first to board at, and then to alight."""

    @classmethod
    def of(cls, given: Counts, timetable: Timetable, network: StopNetwork) -> "Counting":
        routes = list(dict.fromkeys((line.feed, line.route_id) for line in timetable.lines))
        number = {route: position for position, route in enumerate(routes)}
        calls = _calls(network.lines, number).rename(columns={"stop": "site"})
        services = (
            _calls(timetable.lines, number).groupby(["kind", "route", "stop"], as_index=False).sum()
        )
        calls["group"] = calls.groupby(["kind", "route", "site"]).ngroup()
        used = calls[calls.per_hour > 0].drop(columns="per_hour")
        services = services[services.per_hour > 0].assign(
            site=lambda s: network.sites.of_feed[s.stop]
        )
        services = services.merge(used.drop_duplicates())
        counts = given.table
        lines = {
            label: [number[key] for key in keys if key in number]
            for label, keys in given.routes.items()
        }
        members = list(_members(counts, services, given.stops, lines))
        known = [
            bool((not stop or given.stops[stop]) and (not route or given.routes[route]))
            for stop, route in zip(counts.stop, counts.route, strict=True)
        ]
        faults = np.select([np.array([*map(bool, members)]), np.array(known)], ["", IDLE], UNKNOWN)
        groups = csr_array(
            (np.ones(len(used)), (used.group, used.index)), (calls.group.max() + 1, len(calls))
        )
        return cls(
            counts.assign(fault=faults), _incidence(members, len(services)), services, groups
        )

    def matrix(self, known: Flags) -> csr_array:
        """What each count sees of each call. Only `known` counts tell how busy a stop is."""
        services = self.services
        at_stops = known & (self.counts.stop != "").to_numpy()
        members = self.members[np.flatnonzero(at_stops)]
        counted = self.counts["count"][at_stops]
        each = counted.to_numpy() / (members @ services.per_hour.to_numpy())
        seen = members.sum(axis=0)
        busy = pd.Series(members.T @ each / np.where(seen, seen, np.nan))
        for among in (services.group, services.site, 0 * services.site):
            busy = busy.fillna(busy.groupby(among).transform("mean"))
        weight = services.per_hour * (busy.fillna(1) + 1e-6)
        share = (weight / weight.groupby(services.group).transform("sum")).to_numpy()
        return self.members.multiply(share).tocsr() @ self.groups[services.group.to_numpy()]

    def places(self) -> Ints:
        """Return each count's merged stop or, for a count of a whole route, a negative number."""
        first = np.append(self.members.indices, 0)[self.members.indptr[:-1]]
        site, route = (self.services[name].to_numpy()[first] for name in ("site", "route"))
        return np.where(self.counts.stop != "", site, -1 - route)

    def by_route(self, values: Floats) -> Floats:
        """Values of counts, shared among the routes that they cover by their departures."""
        per_hour = self.services.per_hour.to_numpy()
        shares = self.members.T @ (values / (self.members @ per_hour).clip(1e-9)) * per_hour
        return np.bincount(self.services.route, shares).astype(float)


def _calls(lines: Iterable, number: dict[tuple[str, str], int]) -> pd.DataFrame:
    """Each call twice: with the vehicles an hour that leave it, and then with those that arrive."""
    patterns = [(number[line.feed, line.route_id], p) for line in lines for p in line.patterns]
    rows = [
        (kind, route, stop, pattern.per_hour * (call != end % len(pattern.stops)))
        for kind, end in zip(KINDS, (-1, 0), strict=True)
        for route, pattern in patterns
        for call, stop in enumerate(pattern.stops.tolist())
    ]
    return pd.DataFrame(rows, columns=["kind", "route", "stop", "per_hour"])


def _members(
    counts: pd.DataFrame,
    services: pd.DataFrame,
    stops: Mapping[str, Sequence[int]],
    routes: Mapping[str, Sequence[int]],
) -> Iterable[list[int]]:
    at, on = (services.groupby(["kind", key]).indices for key in ("stop", "route"))
    for stop, route, kind in zip(counts.stop, counts.route, counts.kind, strict=True):
        here = {row for position in stops.get(stop, ()) for row in at.get((kind, position), ())}
        aboard = {row for position in routes.get(route, ()) for row in on.get((kind, position), ())}
        yield sorted(here & aboard if stop and route else here | aboard)


def _incidence(rows: list[list[int]], width: int) -> csr_array:
    columns = np.array([column for row in rows for column in row], int)
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((np.ones(len(columns)), columns, starts), (len(rows), width))
