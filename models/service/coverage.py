"""What today's lines cover, and how much of it other lines lose."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.spatial import KDTree

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.service.journeys import Journeys
from transitopt.models.service.strategies import Timetabled

OCCASIONAL_MIN = 60.0
"""A line that runs less often than this does not make up for one that runs more often."""
FURTHER_KM = 0.2


class Coverage:
    """A need is a stop with service today, or a place with trips and such a stop within its walk.

    A stop's need is met by service within `within_km` of it, where people walk at all.
    """

    def __init__(self, journeys: Journeys, today: Timetabled, within_km: float) -> None:
        self.journeys, city, access = journeys, journeys.city, journeys.access
        size = len(city.stops)
        self.today = self._levels(today)
        near = eye_array(size, format="csr")
        if journeys.xy is not None:
            pairs = KDTree(city.xy).query_pairs(within_km, output_type="ndarray")
            both = csr_array((np.ones(len(pairs)), pairs.T), shape=(size, size))
            near = near + both + both.T
        walks = csr_array(
            (np.ones(len(access.stop)), access.stop, access.start), (len(access.start) - 1, size)
        )
        of_places = np.maximum.reduceat(self.today[access.stop], access.start[:-1])
        levels = np.r_[self.today, of_places * journeys.trip_ends.any(axis=0)]
        self.stops = vstack([near, walks], format="csr")[np.flatnonzero(levels)]
        """For each need, the stops that meet it."""
        self.needed: Ints = levels[levels > 0]

    def unmet(self, lines: Timetabled) -> Flags:
        if not len(self.needed):
            return np.zeros(0, bool)
        best = np.maximum.reduceat(self._levels(lines)[self.stops.indices], self.stops.indptr[:-1])
        return best < self.needed

    def lost_stops(self, lines: Timetabled) -> Ints:
        return np.flatnonzero((self.today > 0) & (self._levels(lines) == 0))

    def losers(self, lines: Timetabled, residents: Floats) -> tuple[float, float]:
        """The residents left without a stop within their walk, and all who walk further."""
        before, after = self._km_today, self._km(self._levels(lines))
        walk_km = self.journeys.travellers.access_km
        lost, further = (before <= walk_km) & (after > walk_km), after > before + FURTHER_KM
        return float(residents @ lost), float(residents @ further)

    def _levels(self, lines: Timetabled) -> Ints:
        """For each stop: 0 without service, 1 with occasional lines only, and else 2."""
        runs, levels = lines.runs, np.zeros(len(self.journeys.city.stops), np.int8)
        regular = np.repeat(lines.headways_min[runs.route] <= OCCASIONAL_MIN, np.diff(runs.start))
        levels[runs.stop] = 1
        levels[runs.stop[regular]] = 2
        return levels

    @cached_property
    def _km_today(self) -> Floats:
        return self._km(self.today)

    def _km(self, levels: Ints) -> Floats:
        return KDTree(np.asarray(self.journeys.city.xy)[levels > 0]).query(self.journeys.xy)[0]
