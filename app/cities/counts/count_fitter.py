"""Trips that reproduce some of a table's counts, for people with given weights."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from transitopt.cities.counts.counting import Counting
from transitopt.formats.gtfs import Timetable
from transitopt.models.arrays import Flags, Floats
from transitopt.models.city import City
from transitopt.models.routes import RouteSet
from transitopt.models.service.fitting import MOST_ROUNDS, Fitter
from transitopt.models.service.model import Operation, ServiceModel
from transitopt.models.service.weights import Weights

WHOLE_DAY_SHARE = 0.75
"""A window with this share of the day's service holds most trips and their ways back."""


class CountFitter:
    """Fits a city's demand to counts on its lines. Each method uses the counts that are `known`."""

    def __init__(
        self, city: City, counting: Counting, timetable: Timetable, weights: Weights
    ) -> None:
        model = ServiceModel(replace(city, periods=()), Operation())
        lines = model.lines(city.existing or RouteSet()).felt(wait_factor=weights.wait_weight)
        self._fitter = Fitter(weights.applied_to(model.market), lines)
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
        return self._fitter.fitted(*self._seen(known), self._both_ways, rounds)

    def modelled(self, trips: Floats, known: Flags) -> Floats:
        """Return what every count, known or not, would be if these trips were made."""
        return self._counting.matrix(known) @ self._fitter.at_calls(trips)

    def _seen(self, known: Flags) -> tuple[csr_array, Floats]:
        values = self._counting.counts["count"].to_numpy()
        return self._counting.matrix(known)[np.flatnonzero(known)], values[known]
