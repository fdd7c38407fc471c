"""Trips that reproduce some of a table's counts, for people with given weights."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from transitopt.cities.counts.counting import Counting
from transitopt.cities.counts.words import KINDS
from transitopt.formats.gtfs import Timetable
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.routes import RouteSet
from transitopt.models.service.fitting import MOST_ROUNDS, Fitter
from transitopt.models.service.model import Operation, ServiceModel
from transitopt.models.service.weights import Weights

WHOLE_DAY_SHARE = 0.75
"""A window with this share of the day's service holds most trips and their ways back."""
FEWEST_PLACES = 40
"""Counts at fewer merged stops or routes than this tell no more than their own passengers."""
LOCAL_KM = 0.5
"""Over this distance a count's say in a zone's level falls to 37%. Shorter ones predict Madison's
withheld stops worse."""
FEW_PASSENGERS = 0.05
"""A zone's level moves little if it has less than this share of the usual passengers around it."""
LEVELLING_ROUNDS = 5


class CountFitter:
    """Fits a city's demand to counts on its lines. Each method uses the counts that are `known`."""

    def __init__(
        self, city: City, counting: Counting, timetable: Timetable, weights: Weights
    ) -> None:
        model = ServiceModel(replace(city, periods=()), Operation())
        lines = model.lines(city.existing or RouteSet()).felt(wait_factor=weights.wait_weight)
        self._fitter = Fitter(weights.applied_to(model.market), lines)
        self._city = city
        self._counting = counting
        prior = self._fitter.prior
        is_balanced = np.allclose(prior, prior.T, rtol=0.05, atol=prior.mean())
        self._both_ways = is_balanced and timetable.share_of_day >= WHOLE_DAY_SHARE

    def prior(self, known: Flags) -> Floats:
        """Return the city's trips scaled to the counts, or none if no count would see any."""
        return self._fitter.scaled(*self._seen(known))

    def fitted(self, known: Flags, roughly: bool = False) -> Floats:
        """Return the trips an hour between the zones that reproduce the counts.

        Fitting them `roughly` takes about a third of the time.
        """
        rounds = MOST_ROUNDS[:1] if roughly else MOST_ROUNDS
        sees, counts = self._seen(known)
        start = self._with_local_levels(known, sees, counts)
        return self._fitter.fitted(sees, counts, self._both_ways, rounds, start)

    def modelled(self, trips: Floats, known: Flags) -> Floats:
        """Return what every count, known or not, would be if these trips were made."""
        return self._counting.matrix(known) @ self._fitter.at_calls(trips)

    def _with_local_levels(self, known: Flags, sees: csr_array, counts: Floats) -> Floats:
        """The prior, with each zone's trips scaled by how far it misses the counts around there.

        A campus or a centre is busy as a whole, so this carries over to stops without counts, and
        gives such places trips within themselves.
        """
        trips = self._fitter.scaled(sees, counts)
        site = self._counting.places()[known]
        if len(np.unique(site[site >= 0])) < FEWEST_PLACES:
            return trips
        kind = self._counting.counts.kind.to_numpy()[known]
        kinds = [(site >= 0) & (kind == name) for name in KINDS]
        exponent = 1 / sum(rows.any() for rows in kinds)
        for _ in range(LEVELLING_ROUNDS):
            modelled = sees @ self._fitter.at_calls(trips)
            leaving, arriving = (
                self._local_ratios(site[rows], counts[rows], modelled[rows]) ** exponent
                for rows in kinds
            )
            if self._both_ways:
                leaving = arriving = np.sqrt(leaving * arriving)
            trips *= leaving[:, None]
            trips *= arriving
        return trips

    def _local_ratios(self, site: Ints, counts: Floats, modelled: Floats) -> Floats:
        """For each zone, the counted over the modelled passengers at the merged stops around it."""
        if not counts.any():
            return np.ones(len(self._nearness))

        def around(values: Floats) -> Floats:
            return self._nearness @ np.bincount(site, values, self._nearness.shape[1])

        few = FEW_PASSENGERS * counts.mean() * np.median(around(np.ones(len(site)))) + 1e-9
        return (around(counts) + few) / (around(modelled.clip(0)) + few)

    @cached_property
    def _nearness(self) -> Floats:
        """For each zone and each merged stop, the weight that the stop has around the zone."""
        assert self._city.zones
        return np.exp(-cdist(self._city.zones.xy, self._city.xy) / LOCAL_KM)

    def _seen(self, known: Flags) -> tuple[csr_array, Floats]:
        values = self._counting.counts["count"].to_numpy()
        return self._counting.matrix(known)[np.flatnonzero(known)], values[known]
