"""Drives by road from each of the agency's stops to the next ones, and round a block to turn."""

import heapq
from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from transitopt.cities.roads.graph import Roads
from transitopt.cities.roads.turns import U_TURN_MIN, Moves, moves_of
from transitopt.models.agency import Agency
from transitopt.models.arrays import Floats, Ints
from transitopt.models.geo import along_km, densified
from transitopt.models.kernels.compiling import njit
from transitopt.models.service.fleet import EMPTY_KMH

KERB_KM = 0.06
"""A stop further than this from every road is served only as it is today."""
WRONG_WAY_KM = 0.05
"""A piece of road at right angles to a stop's buses counts as this much further from it."""
CANDIDATES = 16
NEXT_STOPS = 8
"""Drives lead to at most so many stops. More give the search more streets, and slow it down."""
LONGEST_DRIVE_MIN = 8.0
LONGEST_TURN_KM = 2.0


class RoadDrives:
    """No drive makes a U-turn or a banned turn, or passes a stop on its own side of the street."""

    def __init__(self, agency: Agency, roads: Roads) -> None:
        self._agency = agency
        self._roads = roads
        self._moves = moves_of(len(roads.lonlat), roads.tail, roads.head, roads.bans)
        self._start = roads.xy[roads.tail] @ (1, 1j)
        self._step = roads.xy[roads.head] @ (1, 1j) - self._start
        self._step[self._step == 0] = 1e-9
        self._middles = KDTree((roads.xy[roads.tail] + roads.xy[roads.head]) / 2)
        self._stops_xy = roads.plane.to_km(agency.stop_lonlat[: agency.stops_inside])
        self._segment_pieces = self._pieces_at_segments()
        self._stands = self._stands_of_stops()
        """Each stop with a piece of road on which its buses stand. It may have one for each way."""
        self._came_from = np.full(len(self._moves.segment), _UNREACHED)

    def drives(self) -> dict[tuple[int, int], Floats]:
        """Return the path of each drive by its two stops, and of each segment that has no shape."""
        stops_at = defaultdict(list)
        for stop, piece in self._stands:
            stops_at[piece].append(stop)
        is_stand = np.zeros(len(self._step), bool)
        is_stand[list(stops_at)] = True
        known = set(map(tuple, self._agency.hop_ends.tolist()))
        drives = dict(self._for_segments_without_shapes())
        for tail, piece in self._stands:
            for way in self._ways(piece, is_stand, NEXT_STOPS):
                for head in stops_at[way[-1]]:
                    if head != tail and (tail, head) not in known:
                        drives.setdefault((tail, head), self._path(way))
        return drives

    def turn_minutes(self) -> Floats:
        """Return for each stop the deadhead until a bus passes it the other way, or again."""
        minutes = np.full(len(self._stops_xy), np.inf)
        is_goal = np.zeros(len(self._step), bool)
        for stop, piece in self._stands:
            near = np.array(self._middles.query_ball_point(self._middles.data[piece], KERB_KM))
            opposite = near[np.abs(np.angle(self._step[near] / self._step[piece])) > 2.1]
            before = near[self._roads.head[near] == self._roads.tail[piece]]
            is_goal[opposite] = is_goal[before] = True
            for way in self._ways(piece, is_goal, 1):
                if (km := self._roads.km[way].sum()) <= LONGEST_TURN_KM:
                    minutes[stop] = min(minutes[stop], 60 * km / EMPTY_KMH)
            is_goal[near] = False
        return minutes

    def _ways(self, piece: int, is_goal: np.ndarray, most: int) -> list[Ints]:
        return _to_first_goals(self._moves, self._roads.cost, piece, is_goal, most, self._came_from)

    def _path(self, way: Ints) -> Floats:
        """From the middle of a way's first piece to that of its last."""
        lonlat = self._roads.lonlat[np.r_[self._roads.tail[way[0]], self._roads.head[way]]]
        lonlat[[0, -1]] = (lonlat[[0, -1]] + lonlat[[1, -2]]) / 2
        return lonlat

    def _for_segments_without_shapes(self) -> list[tuple[tuple[int, int], Floats]]:
        agency = self._agency
        drawn = []
        for segment, (tail, head) in enumerate(agency.hop_ends.tolist()):
            first, last = self._segment_pieces[segment].tolist()
            path = agency.hop_shapes[segment]
            if min(first, last) >= 0 and np.array_equal(path, agency.stop_lonlat[[tail, head]]):
                way = self._roads.search.along(first, last)
                if len(way) > 1 and self._roads.km[way].sum() < 2 * along_km(path)[-1] + 0.3:
                    drawn.append(((tail, head), self._path(way)))
        return drawn

    def _pieces_at_segments(self) -> Ints:
        """For each segment, the pieces of road on which it starts and ends, or -1 off the roads."""
        agency = self._agency
        headings = np.zeros((len(agency.hop_ends), 2), complex)
        for segment in range(len(headings)):
            points = self._roads.plane.to_km(densified(agency.hop_shapes[segment], 0.025)) @ (1, 1j)
            headings[segment] = points[:3][-1] - points[0], points[-1] - points[-3:][0]
        pieces, _, off_km = self._near(agency.hop_ends.ravel())
        wrong = 1 - np.cos(np.angle(self._step[pieces] * headings.reshape(-1, 1).conj()))
        return _cheapest(pieces, off_km, WRONG_WAY_KM * wrong).reshape(-1, 2)

    def _stands_of_stops(self) -> list[tuple[int, int]]:
        """A stop without buses today faces as most do: those that are on the right, or the left."""
        served = self._agency.hop_ends.ravel()
        known = self._segment_pieces.ravel()
        pieces, side, _ = self._near(served)
        usual_side = np.sign(side[pieces == known[:, None]].sum()) or -1
        idle = np.setdiff1d(np.arange(len(self._stops_xy)), served)
        pieces, side, off_km = self._near(idle)
        guessed = _cheapest(pieces, off_km, 0.1 * WRONG_WAY_KM * (side != usual_side))
        stands = zip(np.r_[served, idle].tolist(), np.r_[known, guessed].tolist(), strict=True)
        return sorted({(stop, piece) for stop, piece in stands if piece >= 0})

    def _near(self, stops: Ints) -> tuple[Ints, Floats, Floats]:
        """For each stop: some pieces of road, on which side of each it is, and how many km off."""
        count = min(CANDIDATES, len(self._step))
        pieces = self._middles.query(self._stops_xy[stops], [*range(1, count + 1)])[1]
        step = self._step[pieces]
        place = ((self._stops_xy[stops] @ (1, 1j))[:, None] - self._start[pieces]) / step
        return pieces, np.sign(place.imag), np.abs((place - place.real.clip(0, 1)) * step)


def _cheapest(pieces: Ints, off_km: Floats, penalty_km: Floats) -> Ints:
    chosen = np.arange(len(pieces)), (off_km + penalty_km).argmin(axis=1)
    return np.where(off_km[chosen] <= KERB_KM, pieces[chosen], -1)


_UNREACHED = -2


@njit(cache=True)
def _to_first_goals(
    moves: Moves, costs: Floats, first: int, is_goal: np.ndarray, most: int, came_from: Ints
) -> list[Ints]:
    """The cheapest ways from a piece of road to at most some goals, where they pass no other."""
    heap = [(0.0, first, -1, False)]
    open_ways = 1
    settled = []
    ways = [moves.segment][:0]
    while open_ways and len(ways) < most:
        cost, state, before, has_passed = heapq.heappop(heap)
        open_ways -= not has_passed
        if came_from[state] != _UNREACHED:
            continue
        came_from[state] = before
        settled.append(state)
        if is_goal[moves.segment[state]] and before >= 0 and not has_passed:
            has_passed = True
            way = [state]
            while came_from[way[-1]] >= 0:
                way.append(came_from[way[-1]])
            ways.append(moves.segment[np.array(way[::-1])])
        for move in range(moves.first[state], moves.first[state + 1]):
            onward = moves.to[move]
            further = cost + costs[moves.segment[onward]]
            if moves.cost[move] < U_TURN_MIN and further < LONGEST_DRIVE_MIN:
                heapq.heappush(heap, (further, onward, state, has_passed))
                open_ways += not has_passed
    for state in settled:
        came_from[state] = _UNREACHED
    return ways
