"""A line through merged stops, as the agency's own stops in the order in which a bus passes them.

It is the cheapest round trip along segments that calls in each merged stop in turn. It prefers the
segments that buses drive today. A merged stop with nothing on the bus's side of the street is
passed.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np
from scipy.sparse import csr_array

from transitopt.models.agency import NOT_AVAILABLE, Agency
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.graphs import dijkstra
from transitopt.models.kernels.paths import Path
from transitopt.models.routes import likeness
from transitopt.models.service.agency.router_kernel import (
    FAULT_MIN,
    NONE,
    U_TURN,
    Graph,
    Task,
    cheapest,
)
from transitopt.models.service.agency.segments import UNKNOWN, Segments
from transitopt.models.service.fleet import deadhead_min
from transitopt.models.service.market import Stops

MISSED_MIN = 0.6
"""The detour that is worth making to call in a merged stop. More would let lines circle blocks."""
MISSED_AS_TODAY_MIN = 8.0
"""The same, where today's buses go there from the merged stop before, and on to the one after."""
NEW_SEGMENT_MIN = 0.05
"""What counts against a segment that no bus drives today."""
OFF_CENTRE_MIN_PER_KM = 8.0
"""What counts against an end off its merged stop's middle, so that a line does not end short."""

LOOP_SHARE = 0.6
"""A line whose directions share less of their merged stops is ridden round as one trip."""

Calls = tuple[Path, ...]
"""The agency's stops, for each direction of a line."""


class Router:
    """Finds the calls of lines, and what keeps a bus from driving them.

    Attributes
    ----------
    boards
        For each stop in the area, whether a line may start there.
    """

    def __init__(self, agency: Agency, segments: Segments, stops: Stops, sites_xy: Floats) -> None:
        assert agency.drives
        self._segments = segments
        self._names = agency.stop_names
        self._turn_minutes = agency.drives.turn_minutes
        self.boards = _boards(agency)
        self._off_centre_km = np.hypot(*(stops.xy - sites_xy[stops.site]).T)
        self._graph = self._graph_of(stops.site, len(sites_xy))
        self._to_sites = _CostsToSites(self._graph)
        self._driven_today = set(map(tuple, stops.site[agency.hop_ends].tolist()))
        self._can_turn = (
            np.bincount(stops.site, self._graph.end_cost < FAULT_MIN, len(sites_xy)) > 0
        )

    def calls(self, runs: Sequence[Path]) -> Calls:
        """Return the calls for a line's runs of merged stops, even if no bus could make them."""
        found = None
        if len(runs) == 2 and runs[0][-1] == runs[1][0] and runs[1][-1] == runs[0][0]:
            found = self.round_trip(*runs)
        return found or tuple(map(self._one_way, runs))

    def round_trip(self, out: Path, back: Path) -> Calls | None:
        """Return the calls out and back between two merged stops, or None if there is no way."""
        if self._can_turn[out[-1]] and not self._can_turn[out[0]]:
            swapped = self.round_trip(back, out)
            return swapped and swapped[::-1]
        far_end = len(out) - 1
        task = self._task(out + back[1:], far_end)
        pivots = [NONE] if self._can_turn[out[0]] else [NONE, *self._stops_in(out[0])]
        drives = (cheapest(self._graph, task, pivot) for pivot in pivots)
        _, stops, positions = min(drives, key=lambda drive: drive[0])
        on_the_way_out = np.count_nonzero((positions >= 0) & (positions <= far_end))
        has_turned = (positions < 0).any()
        calls = stops[:on_the_way_out], stops[on_the_way_out - (not has_turned) :]
        return tuple(tuple(run.tolist()) for run in calls) if min(map(len, calls)) > 1 else None

    def trips(self, calls: Calls) -> Calls:
        """Return the calls of each trip: one for each direction, or one in all for a loop.

        A line is a loop if its bus drives on at an end, and returns mostly by other merged stops.
        """
        sites = [self._graph.site[list(run)].tolist() for run in calls]
        if len(calls) == 2 and likeness(*sites) < LOOP_SHARE:
            for out, back in (calls, calls[::-1]):
                if self._drives_on(out, back):
                    return (out + back[1:],)
        return calls

    def turning_min(self, trip: Path, following: Path) -> float:
        """Return the deadhead from the end of one trip to the start of the next."""
        if self._drives_on(trip, following):
            return 0.0
        places = self._segments.places
        turn = self._turn_minutes[trip[-1]]
        between = deadhead_min(places[trip[-1]], places[following[0]])
        return float(max(between, turn if np.isfinite(turn) else 0))

    def faults(self, trips: Calls) -> Iterator[str]:
        """Yield what a bus could not do on some trips, as the end of a sentence on the line."""
        for trip, following in zip(trips, (*trips[1:], trips[0]), strict=True):
            drive = self._segments.drive(trip)
            if drive.stuck_at != UNKNOWN:
                yield f"has no known way on from {self._names[drive.stuck_at]}"
            elif drive.has_u_turn:
                yield f"makes a U-turn on its way to {self._names[trip[-1]]}"
            if not (np.isfinite(self._turn_minutes[trip[-1]]) or self._drives_on(trip, following)):
                yield f"ends at {self._names[trip[-1]]}, where no bus is known to turn"
            if not self.boards[trip[0]]:
                yield f"starts at {self._names[trip[0]]}, where passengers only alight today"

    def _drives_on(self, trip: Path, following: Path) -> bool:
        """Whether one trip leads straight into another, as on a loop, away from any terminus."""
        if trip[-1] != following[0] or self._turn_minutes[trip[-1]] == 0:
            return False
        segments = self._segments
        before, after = segments.along((*trip[-2:], following[1]))
        turn = segments.arriving[before] * segments.leaving[after].conjugate()
        return UNKNOWN not in (before, after) and turn.real >= U_TURN

    def _task(self, sites: Path, far_end: int) -> Task:
        is_driven = np.array(
            [False, *(segment in self._driven_today for segment in pairwise(sites)), False]
        )
        missed_cost = np.where(is_driven[:-1] & is_driven[1:], MISSED_AS_TODAY_MIN, MISSED_MIN)
        return Task(np.array(sites), missed_cost, far_end, self._to_sites.table_for(sites))

    def _one_way(self, sites: Path) -> Path:
        stops = cheapest(self._graph, self._task(sites, NONE), NONE)[1]
        return tuple(stops.tolist()) if len(stops) > 1 else self.central(sites)

    def central(self, sites: Path) -> Path:
        """Return the stop nearest to the middle of each of some merged stops."""
        known = filter(None, map(self._stops_in, sites))
        return tuple(
            stop for stop, _ in groupby(min(s, key=self._off_centre_km.item) for s in known)
        )

    def _stops_in(self, site: int) -> list[int]:
        first, end = self._graph.site_first[site : site + 2]
        return self._graph.site_stops[first:end].tolist()

    def _graph_of(self, site: Ints, sites: int) -> Graph:
        segments = self._segments
        cost = (segments.minutes + segments.usual_minutes) / 2
        cost += NEW_SEGMENT_MIN * segments.is_new + FAULT_MIN * segments.turns_back
        axis = np.ones(len(site), complex)
        axis[segments.head] = segments.arriving
        side = (segments.arriving * axis[segments.head].conj()).real < 0
        off_centre = OFF_CENTRE_MIN_PER_KM * self._off_centre_km * (self._turn_minutes > 0)
        # An end is dearer wherever today's buses do not turn, so that lines keep to their termini.
        elsewhere = off_centre + 2.0 * (self._turn_minutes > 0)
        turning = np.minimum(self._turn_minutes, FAULT_MIN)
        by_site = np.argsort(site, kind="stable")
        return Graph(
            first=segments.first,
            head=segments.head,
            cost=cost,
            leaving=segments.leaving,
            arriving=segments.arriving,
            side=side.astype(np.int64),
            site=site,
            place=segments.places,
            end_cost=elsewhere / 2 + turning,
            start_cost=elsewhere / 2 + FAULT_MIN * ~self.boards,
            pass_cost=elsewhere + 0.1,
            site_first=site[by_site].searchsorted(np.arange(sites + 1)),
            site_stops=by_site,
        )


class _CostsToSites:
    """The least cost from each stop into each merged stop, found when first asked for."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        stops = len(graph.site)
        forwards = csr_array((graph.cost + 1e-9, graph.head, graph.first), (stops, stops))
        self._backwards = forwards.T.tocsr()
        self._table = np.empty((len(graph.site_first) - 1, stops), np.float32)
        self._known: set[int] = set()

    def table_for(self, sites: Path) -> Floats:
        """Return the table, in which the rows of these merged stops are filled in."""
        for site in set(sites) - self._known:
            stops = self._graph.site_stops[slice(*self._graph.site_first[site : site + 2])]
            self._table[site] = (
                dijkstra(self._backwards, indices=stops, min_only=True) if len(stops) else np.inf
            )
            self._known.add(site)
        return self._table

    def __reduce__(self) -> tuple[object, ...]:
        return _CostsToSites, (self._graph,)


def _boards(agency: Agency) -> Flags:
    """The stops in the area where someone may board today, or where nothing calls at all."""
    may_board = np.ones(len(agency.call_stop), bool)
    may_board[agency.trip_start[1:] - 1] = False
    if agency.published:
        may_board &= agency.published.call_pickup != NOT_AVAILABLE
    stops = np.arange(agency.stops_inside)
    return np.isin(stops, agency.call_stop[may_board]) | ~np.isin(stops, agency.call_stop)
