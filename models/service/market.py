"""Door-to-door trips: where they start and end, and the walks that they may include."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from transitopt.models.agency import Changes
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.kernels.paths import Paths
from transitopt.models.memo import Memo
from transitopt.models.service.strategy_kernels import NEVER, Walks, weighted_sum
from transitopt.models.settings import LARGE, Settings, setting

WALK_CIRCUITY = 1.3
"""A walk along streets, as a multiple of the straight line."""
MEDOID_ROUNDS = 6
OUTSIDE_BAND = 0.25
"""What a minute outside a `Band` counts as. If it counted for nothing, a search would give up the
other journeys, and so break the limits on unserved trips and loads."""


class Travellers(Settings):
    """How passengers weigh their time, and how far they walk. Distances are straight lines."""

    demand_hours: float = setting(1.0, gt=0, le=LARGE)
    """The hours over which the city's trips are made."""
    walk_weight: float = setting(1.0, gt=0, le=LARGE)
    """Minutes of riding that a minute of walking is worth."""
    wait_weight: float = setting(1.0, ge=0.01, le=LARGE)
    """Minutes of riding that a minute of waiting is worth."""
    transfer_min: float = setting(5.0, ge=0, le=LARGE)
    """Minutes added for each transfer, on top of its walk and wait."""
    walk_kmh: float = setting(4.8, gt=0, le=LARGE)
    """Walking speed, in km/h."""
    access_km: float = setting(0.8, ge=0, le=LARGE)
    """Longest walk to a stop, in km. A zone with none so near uses its nearest served stop."""
    transfer_km: float = setting(0.4, ge=0, le=LARGE)
    """Longest walk between two stops, in km."""
    max_walk_km: float = setting(2.0, ge=0, le=LARGE)
    """Longest trip that may be walked all the way, in km."""
    unserved_min: float = setting(180.0, gt=0, le=1e5)
    """The minutes that an unserved trip counts as. A trip that would take longer is unserved."""


@dataclass(frozen=True, eq=False)
class Trips:
    """Trips from every place to some places, the `ends`.

    Tables are in blocks, as the kernels read them: `[block, origin, lane]`.
    """

    ends: Ints
    count: Floats
    on_foot: Floats
    """The cost without a bus: the walk, or `unserved_min` where that is too far."""

    def sum_of(self, costs: Floats) -> float:
        """The total over the trips of a table like `count`."""
        return weighted_sum(self.count.reshape(-1, WIDTH), costs.reshape(-1, WIDTH))

    def matrix(self, blocks: Floats) -> Floats:
        """A table in blocks as one with a row for each origin and a column for each end."""
        return np.hstack(list(blocks))[:, : len(self.ends)]


class Band(NamedTuple):
    """The minutes of a journey that count in full: those beyond `low` and up to `high`.

    A band around 45 minutes stands for whether a place can be reached within 45 minutes.
    """

    low: float
    high: float

    def counted(self, costs: Floats) -> Floats:
        """Return what each journey's minutes count as."""
        within = costs.clip(self.low, self.high) - np.float32(self.low)
        return within + np.float32(OUTSIDE_BAND) * (costs - within)

    def slopes(self, costs: Floats) -> Floats:
        """Return for each journey what one more minute counts as."""
        is_within = (self.low <= costs) & (costs <= self.high)
        return np.where(is_within, np.float32(1), np.float32(OUTSIDE_BAND))


WHOLE_JOURNEY = Band(0.0, float("inf"))


class Stops(NamedTuple):
    """The stops at which passengers board."""

    ids: Sequence[str]
    xy: Any
    """Their positions on the city's plane, if it has one."""
    site: Ints
    """For each, the position of the city's stop that it is, or is part of."""
    served: Ints | None = None
    """Those that have service today, in a feed that has buses."""
    margin: float = 1.0
    """A factor on a distance that must hold on any map projection, and not just on the city's."""
    platforms: Ints = np.zeros((0, 2), int)
    """The pairs of them in one station, between which people may walk however far it is."""
    changes: Changes | None = None
    """The agency's rules on changing between them."""

    @classmethod
    def of(cls, city: City) -> "Stops":
        """Return a city's own stops."""
        lines = city.existing or ()
        served = None
        if city.timetable and any(not line.fixed for line in lines):
            served = np.unique([city.index[s] for line in lines for run in line.runs for s in run])
        return cls(city.stops, city.xy, np.arange(len(city.stops)), served)


class TravelMarket:
    """A city's places (its zones) with their walks to `stops`, which are by default the city's.

    Without zones, trips start and end at the city's stops, and nobody walks.
    """

    def __init__(self, city: City, travellers: Travellers, stops: Stops | None = None) -> None:
        self.city = city
        self.travellers = travellers
        self.stops = stops or Stops.of(city)
        if city.zones is None or city.xy is None:
            self.xy = None
            self.demand = city.trips / travellers.demand_hours
            own = np.arange(len(city.stops) + 1, dtype=np.int32)
            self.access = nearby = Walks(own, own[:-1], np.zeros(len(city.stops), np.float32))
        else:
            self.xy = city.zones.xy
            self.demand = city.zones.demand / travellers.demand_hours
            np.fill_diagonal(self.demand, 0)
            self.access = self._walks(self.xy, self._reach_km(self.xy))
            nearby = self._walks(self.stops.xy, travellers.transfer_km, _joined_pairs(self.stops))
        self._nearby, self._least_min = _allowed(nearby, self.stops.changes)
        cost = np.maximum(self._nearby.cost, self._least_min * np.float32(travellers.walk_weight))
        self.transfers = self._nearby._replace(cost=cost + np.float32(travellers.transfer_min))
        self.total = float(self.demand.sum())
        self.band = WHOLE_JOURNEY
        self._clusters: Memo[int, tuple[Ints, Floats]] = Memo()

    def reweighted(self, demand: Floats, band: "Band") -> "TravelMarket":
        """Return the same places and walks with other trips, whose minutes count in a band.

        The trips are scaled to as many as the city's. Without any, the market stays as it is.
        """
        if not demand.any():
            return self
        other = copy.copy(self)
        for name, member in vars(TravelMarket).items():
            if isinstance(member, cached_property):
                vars(other).pop(name, None)
        other.demand = demand * (self.total / demand.sum())
        other.band = band
        other._clusters = Memo()
        return other

    def like(self, other: "TravelMarket") -> "TravelMarket":
        """Return a market with another's weights and band, and its trips scaled to as many."""
        is_alike = other.travellers == self.travellers
        felt = self if is_alike else self.felt_with(**other.travellers.model_dump())
        return felt.reweighted(other.demand, other.band)

    @cached_property
    def trips(self) -> Trips:
        """Every trip."""
        ends = np.flatnonzero(self.demand.any(axis=0))
        return self.trips_to(ends)

    @cached_property
    def to_the_rest(self) -> Trips:
        """The places to which nobody travels, laid out like `trips`."""
        return self.trips_to(np.flatnonzero(~self.demand.any(axis=0)))

    def trips_of(self, demand: Floats) -> Trips:
        """Return other trips between the same places, with the city's destinations among theirs."""
        return self.trips_to(np.flatnonzero((demand + self.demand).any(axis=0)), demand)

    def trips_to(self, ends: Ints, demand: Floats | None = None) -> Trips:
        """Return the trips to some places: the city's, unless another `demand` is given."""
        count = in_blocks((self.demand if demand is None else demand)[:, ends])
        return Trips(ends.astype(np.int32), count, in_blocks(self.on_foot(ends)))

    @cached_property
    def by_the_clock(self) -> "TravelMarket":
        """The same trips, for people to whom a minute is a minute and a transfer is free."""
        return self.felt_with(walk_weight=1.0, wait_weight=1.0, transfer_min=0.0)

    def felt_with(self, **weights: float) -> "TravelMarket":
        """Return the same trips and walks, for travellers who weigh their time otherwise."""
        other = copy.copy(self)
        for name in ("trips", "to_the_rest", "too_far", "by_the_clock"):
            vars(other).pop(name, None)
        old = self.travellers
        new = other.travellers = old.model_copy(update=weights)

        def reweighted(walks: Walks, old_penalty: float = 0.0, new_penalty: float = 0.0) -> Walks:
            minutes = (walks.cost - np.float32(old_penalty)) / np.float32(old.walk_weight)
            cost = minutes * np.float32(new.walk_weight) + np.float32(new_penalty)
            return walks._replace(cost=cost)

        other.access = reweighted(self.access)
        other._nearby = reweighted(self._nearby)
        other.transfers = reweighted(self.transfers, old.transfer_min, new.transfer_min)
        return other

    def reaching(self, served: Ints) -> "TravelMarket":
        """Return a market in which a remote zone walks as far as the nearest of some stops.

        It walks no further than anyone would walk all the way.
        """
        if self.xy is None or self.stops.served is None or not len(served):
            return self
        other = copy.copy(self)
        other.stops = self.stops._replace(served=np.unique(served))
        longest_km = max(self.travellers.access_km, self.travellers.max_walk_km)
        other.access = other._walks(self.xy, np.minimum(other._reach_km(self.xy), longest_km))
        return other

    def changes(self, spare_min: float) -> Walks:
        """Return the minutes by the clock from alighting at a stop until one can board nearby.

        That is the walk and `spare_min`, or the time that the agency demands if that is longer.
        """
        walk_min = self._nearby.cost / np.float32(self.travellers.walk_weight)
        minutes = np.maximum(walk_min + np.float32(spare_min), self._least_min)
        return self._nearby._replace(cost=minutes)

    @property
    def usual_walks(self) -> Walks:
        """`access` without the longer walks of remote zones, which few would make."""
        longest = np.float32(self.travellers.access_km * self._cost_per_km + 1e-3)
        return self.access._replace(
            cost=np.where(self.access.cost > longest, np.float32(NEVER), self.access.cost)
        )

    def sample(self, size: int, rng: Generator) -> Trips:
        """Every trip, with each of `size` clusters of destinations moved to one drawn from it."""
        if size >= len(self.trips.ends):
            return self.trips
        member, count = self._clusters.get(size, self._cluster)
        arrivals = self.trip_ends[1][self.trips.ends]
        order = np.lexsort((rng.exponential(size=len(member)) / arrivals, member))
        ends = self.trips.ends[order[np.diff(member[order], prepend=-1) > 0]]
        return Trips(ends, count, in_blocks(self.on_foot(ends)))

    @cached_property
    def trip_ends(self) -> Floats:
        """The trips from each place, and in a second row those to it."""
        return np.array([self.demand.sum(axis=1), self.demand.sum(axis=0)])

    @cached_property
    def too_far(self) -> Floats:
        """The trips between every two places that cannot be walked."""
        on_foot = self.on_foot(np.arange(len(self.demand)))
        return np.where(on_foot < np.float32(self.travellers.unserved_min), 0, self.demand)

    @cached_property
    def nearest_stop(self) -> Ints:
        """For each place, the city's stop that it is nearest to."""
        return self.stops.site[self.access.stop[self.access.start[:-1]]]

    def covered(self, called_at: Ints) -> Flags:
        """For each place, whether one of the stops `called_at` is within its walk."""
        served = np.zeros(len(self.stops.ids), bool)
        served[called_at] = True
        return np.logical_or.reduceat(served[self.access.stop], self.access.start[:-1])

    def walks_of(self, places: Ints) -> Floats:
        """The cost of walking between each of some places and each stop; infinite beyond reach."""
        costs = np.full((len(places), len(self.stops.ids)), np.inf)
        for row, place in enumerate(places):
            walks = slice(*self.access.start[place : place + 2])
            costs[row, self.access.stop[walks]] = self.access.cost[walks]
        return costs

    def stranded(self, called_at: Ints) -> float:
        """The trips that are too far to walk and have an end with no stop in service."""
        cut = ~self.covered(called_at)
        return float(self.too_far[cut].sum() + self.too_far[:, cut][~cut].sum())

    @property
    def _cost_per_km(self) -> float:
        return self.travellers.walk_weight * WALK_CIRCUITY * 60 / self.travellers.walk_kmh

    def _reach_km(self, zones_xy: Floats) -> Floats | float:
        """A feed lists stops that have no service. They do not strand the zones beside them."""
        if self.stops.served is None:
            return self.travellers.access_km
        km = KDTree(self.stops.xy[self.stops.served]).query(zones_xy)[0]
        return np.maximum(km, self.travellers.access_km)

    def _walks(self, from_xy: Floats, reach_km: Floats | float, also: Iterable[Ints] = ()) -> Walks:
        """The stops within reach of each point, nearest first; at least one.

        `also` are further pairs of a point and a stop.
        """
        tree = KDTree(self.stops.xy)
        reach_km = np.maximum(tree.query(from_xy)[0], reach_km) + 1e-12
        found = tree.query_ball_point(from_xy, reach_km, return_sorted=True)
        for point, stop in also:
            found[point] = sorted({*found[point], stop})
        start = np.cumsum([0, *map(len, found)])
        rows = np.repeat(np.arange(len(found)), np.diff(start))
        stops = np.concatenate(found)
        km = np.sqrt(np.square(from_xy[rows] - self.stops.xy[stops]).sum(axis=1))
        order = np.lexsort((km, rows))
        cost = km[order] * self._cost_per_km
        return Walks(start.astype(np.int32), stops[order].astype(np.int32), cost.astype(np.float32))

    def on_foot(self, ends: Ints) -> Floats:
        """The cost from each place to some others without a bus."""
        cap = self.travellers.unserved_min
        costs = np.full((len(self.demand), len(ends)), cap, np.float32)
        if self.xy is not None:
            km = cdist(self.xy, self.xy[ends])
            near = km <= self.travellers.max_walk_km
            costs[near] = np.minimum(km[near] * self._cost_per_km, cap)
        costs[ends, np.arange(len(ends))] = 0
        return costs

    def _cluster(self, size: int) -> tuple[Ints, Floats]:
        """The cluster of each destination, and the trips from each place to each cluster."""
        ends = self.trips.ends
        if self.xy is None:
            apart = Paths(self.city).matrix[np.ix_(ends, ends)].clip(max=1e6)
        else:
            apart = cdist(self.xy[ends], self.xy[ends])
        nearest = _nearest_medoid(apart, self.trip_ends[1][ends], size)
        member = np.unique(nearest, return_inverse=True)[1]
        return member, in_blocks(self.demand[:, ends] @ np.eye(member.max() + 1)[member])


def _joined_pairs(stops: Stops) -> Ints:
    """The pairs of stops between which the agency expects people to change, however far it is."""
    return np.vstack([stops.platforms, stops.changes.ends]) if stops.changes else stops.platforms


def _allowed(walks: Walks, changes: Changes | None) -> tuple[Walks, Floats]:
    """The walks between stops on which a change is not forbidden, and the least minutes of each."""
    least_min = np.zeros(len(walks.stop), np.float32)
    if changes is None:
        return walks, least_min
    stated = dict(zip(map(tuple, changes.ends.tolist()), changes.least_min.tolist(), strict=True))
    tails = np.repeat(np.arange(len(walks.start) - 1), np.diff(walks.start))
    pairs = zip(tails.tolist(), walks.stop.tolist(), strict=True)
    least_min[:] = [stated.get(pair, 0.0) for pair in pairs]
    kept = np.flatnonzero(np.isfinite(least_min))
    start = kept.searchsorted(walks.start).astype(np.int32)
    return Walks(start, walks.stop[kept], walks.cost[kept]), least_min[kept]


def in_blocks(matrix: Floats) -> Floats:
    """A table with a column for each end, laid out as the kernels read it."""
    padded = np.pad(matrix.astype(np.float32), ((0, 0), (0, -matrix.shape[1] % WIDTH)))
    return np.ascontiguousarray(padded.reshape(len(matrix), -1, WIDTH).transpose(1, 0, 2))


def _nearest_medoid(apart: Floats, weights: Floats, count: int) -> Ints:
    """Weighted k-medoids from a farthest-first start."""
    centres = [int(weights.argmax())]
    gaps = apart[centres[0]]
    while len(centres) < count and gaps.any():
        centres.append(int((weights * gaps**2).argmax()))
        gaps = np.minimum(gaps, apart[centres[-1]])
    for _ in range(MEDOID_ROUNDS):
        nearest = apart[centres].argmin(axis=0)
        for group in np.unique(nearest):
            members = np.flatnonzero(nearest == group)
            centres[group] = members[(apart[np.ix_(members, members)] @ weights[members]).argmin()]
    return apart[centres].argmin(axis=0)
