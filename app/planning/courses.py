"""A line between merged stops, as the agency's own stops in the order in which a bus passes them.

It is the shortest drive that calls in each merged stop in turn. It keeps to hops that buses drive
today where it can, so every call is on the bus's own side of the street. A merged stop that has
nothing on that side is passed, if reaching it would take too long a loop.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.geo import along_km
from transitopt.models.positions import lonlat_run
from transitopt.planning.streets import Leg, Streets

MISSED_KM = 1.0
"""The detour that is worth making to call in a merged stop."""
NEW_HOP_KM, OFF_LINE_KM = 0.15, 0.05
"""What counts against a hop that no bus drives today, and a call outside the line's stops."""
STRAY_KM = 0.7
LOOKAHEAD = 3


class Course(NamedTuple):
    stops: list[int]
    minutes: Floats
    """From the first stop to each."""
    lonlat: Floats
    missed: int
    """The merged stops in which it does not call."""


class Pilot:
    def __init__(self, city: City) -> None:
        assert city.agency
        self.city, self.streets, self.site = (
            city,
            Streets(city.agency),
            city.agency.stop_site.tolist(),
        )
        assert city.lonlat is not None
        self._places = (self.streets.xy @ (1, 1j)).tolist()
        self._centres = dict(
            zip(city.stops, (self.streets.plane.to_km(city.lonlat) @ (1, 1j)).tolist(), strict=True)
        )
        self.within: dict[str, list[int]] = defaultdict(list)
        for stop, site in enumerate(self.site):
            self.within[site].append(stop)

    def course(self, sites: Sequence[str], hop_minutes: Sequence[float]) -> Course | None:
        """`hop_minutes` time what no bus drives today. None if the line has no two stops."""
        steps = self._cheapest(sites)
        if len(steps) < 2:
            return None
        km = [along_km(np.array(lonlat_run(self.city, pair)))[-1] for pair in pairwise(sites)]
        stops, minutes, points = [steps[0][1]], [0.0], []
        for (before, tail), (after, head) in pairwise(steps):
            leg = self._leg(sites[before : after + 1], tail, head)
            near = slice(max(0, before - 1), after + 1)
            taken = (
                leg.km * sum(hop_minutes[near]) / (sum(km[near]) or 1)
                if leg.minutes is None
                else leg.minutes
            )
            start = minutes[-1]
            for at, stop in [*self.streets.passed(leg), (leg.km, head)]:
                if stop != stops[-1]:
                    stops.append(stop)
                    minutes.append(start + taken * (at / leg.km if leg.km else 1))
            points.append(leg.lonlat)
        missed = set(sites) - {self.site[stop] for stop in stops}
        return Course(stops, np.array(minutes), np.vstack(points), len(missed))

    def _leg(self, sites: Sequence[str], tail: int, head: int) -> Leg:
        streets = self.streets
        if head in streets.today[tail]:
            return streets.drawn(tail, head)
        if streets.roads:
            return streets.by_road(tail, head)
        between = lonlat_run(self.city, sites[1:-1]) if len(sites) > 3 else []
        course = np.array([streets.lonlat[tail], *between, streets.lonlat[head]])
        return Leg(course, 1.2 * along_km(course)[-1])

    def _cheapest(self, sites: Sequence[str]) -> list[tuple[int, int]]:
        """Calls, each with its place along the line. A new hop is routed once it looks best."""
        known = [place for place, site in enumerate(sites) if self.within[site]]
        if len(known) < 2:
            return []
        first, last = known[0], known[-1]
        heap = [
            (self._off_centre(stop), True, (first, stop), (-1, -1))
            for stop in self.within[sites[first]]
        ]
        heapq.heapify(heap)
        reached: dict[tuple[int, int], tuple[tuple[int, int], float]] = {}
        end = (len(sites), -1)
        while heap and end not in reached:
            cost, exact, state, before = heapq.heappop(heap)
            if state in reached:
                continue
            if not exact:
                leg = self._leg(sites[before[0] : state[0] + 1], before[1], state[1])
                heapq.heappush(
                    heap,
                    (cost + max(0, leg.km - self._apart(before[1], state[1])), True, state, before),
                )
                continue
            reached[state] = before, cost
            if state[0] == last and self.site[state[1]] == sites[last]:
                heapq.heappush(heap, (cost + self._off_centre(state[1]), True, end, state))
            for km, is_exact, onward in self._moves(sites, known, *state) if state != end else ():
                heapq.heappush(heap, (cost + km, is_exact, onward, state))
        steps, state = [], reached[end][0]
        while state[0] >= 0:
            steps.append(state)
            state = reached[state][0]
        return steps[::-1]

    def _moves(
        self, sites: Sequence[str], known: list[int], place: int, stop: int
    ) -> Iterator[tuple[float, bool, tuple[int, int]]]:
        ahead, today = [later for later in known if later > place], self.streets.today[stop]
        for head, leg in today.items():
            if self._centre_km(head, sites[place]) < STRAY_KM:
                yield leg.km + OFF_LINE_KM * (self.site[head] != sites[place]), True, (place, head)
        options = 0
        for missed, later in enumerate(ahead):
            heads = [
                h
                for h in self.within[sites[later]]
                if h != stop and (h in today or self._faces(sites, later, h) or later == ahead[-1])
            ]
            for head in heads:
                km = (
                    today[head].km
                    if head in today
                    else self._apart(stop, head) + self._new_hop_km(stop, head)
                )
                yield km + MISSED_KM * missed, head in today, (later, head)
            if (options := options + bool(heads)) == LOOKAHEAD:
                break

    def _faces(self, sites: Sequence[str], place: int, stop: int) -> bool:
        """Whether a bus on the line has a stop on its side. With roads, it can drive round."""
        if self.streets.roads:
            return True
        assert self.city.xy is not None
        before, after = (
            self.city.xy[self.city.index[sites[p]]]
            for p in (place - 1, min(place + 1, len(sites) - 1))
        )
        return bool(self.streets.heading[stop] @ (after - before) >= 0)

    def _new_hop_km(self, tail: int, head: int) -> float:
        """Without roads, nothing shows that a bus could turn, so turning back counts as a loop."""
        streets = self.streets
        way = streets.xy[head] - streets.xy[tail]
        turns = (
            0
            if streets.roads
            else int((streets.heading[[tail, head]] @ way < -0.3 * np.hypot(*way)).sum())
        )
        return NEW_HOP_KM + MISSED_KM * turns

    def _apart(self, one: int, other: int) -> float:
        return abs(self._places[one] - self._places[other])

    def _off_centre(self, stop: int) -> float:
        """Twice the km to its merged stop's middle, so that a line does not end short of that."""
        return 2 * self._centre_km(stop, self.site[stop])

    def _centre_km(self, stop: int, site: str) -> float:
        return abs(self._places[stop] - self._centres[site])
