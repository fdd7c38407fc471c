"""The trips whose minutes best explain an objective that a user wrote.

The candidates are the city's trips, those of each scenario, and the pairs of one zone's people with
another's jobs or other figures. Each may be for everyone or for a group, and over all minutes or
mainly over a band of them, which stands for a limit such as "within 30 minutes". After 30 designs,
a fitted weight for each origin and destination is a candidate too. The less the best candidate
explains, the fewer moves are made on it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.service.jobs import Jobs
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.weightings import Weightings

SURVEY = 12
"""The changes to see before any weighting but the city's trips is believed."""
EXACT = 1e-4
"""A fit that leaves less than this share of the variance unexplained differs only by rounding."""
CLEARLY_BETTER = 0.7
"""A weighting replaces the city's trips if it leaves at most this share of their error."""
FEWEST_FOR_PLACES = 30
"""With so many changes, a fitted weight for each origin and each destination is tried too."""
DAMPINGS = (1e-3, 1e-2, 0.1, 1.0, 10.0)
"""Those to try in that fit."""


class Changes(NamedTuple):
    """Differences between designs, with a row for each."""

    by_weighting: Floats
    by_place: Floats
    access: Floats
    """The jobs that people lose, by each of the built-in metrics; zeros where these are unknown."""
    resources: Floats
    """The buses, vehicle-hours and vehicle-km, which an objective may price as well."""


class Surrogate:
    """The model of one objective. Until it is fitted, it is the city's own trips.

    Attributes
    ----------
    market
        The trips whose time a move should save.
    explained
        The share of the objective's variance that their minutes explain. It is 0 while a survey is
        needed, and for an objective that falls as all minutes rise.
    """

    def __init__(self, market: TravelMarket, jobs: Jobs | None) -> None:
        self.market = market
        self.explained = 1.0
        self.is_exact = False
        """Whether the objective is a multiple of the travel time, or of an access to jobs."""
        self.is_access = False
        self._jobs = jobs
        self._chosen: tuple[str, int] | None = "weighting", 0

    def fit(self, weightings: Weightings, changes: Changes, objective: Floats) -> None:
        """Choose the weighting, from how the `objective` rose with each of the changes."""
        sizes = np.abs(changes.by_place).sum(axis=1)
        # A small change tests an exact relation as well as a large one, unless it is all rounding.
        scales = 1 / (sizes + 0.05 * np.median(sizes) + 1e-9)
        known = np.column_stack([changes.by_weighting[:, 0], changes.access])
        by_travel, *of_access = _missed_shares(scales[:, None] * known, scales * objective)
        by_access = np.array(of_access)
        is_travel = bool(by_travel < EXACT)
        self.is_access = bool(not is_travel and by_access.min(initial=1) < EXACT)
        self.is_exact = is_travel or self.is_access
        if self._jobs and self.is_access:
            self._choose("access", int(by_access.argmin()), self._jobs.market_of, 1.0)
        elif is_travel or len(objective) < SURVEY:
            self._choose("weighting", 0, weightings.market, float(is_travel))
        else:
            scales = 1 / (sizes + np.median(sizes) + 1e-9)
            scaled = Changes(*(scales[:, None] * columns for columns in changes))
            self._fit_inexactly(weightings, scaled, scales * objective)

    def _fit_inexactly(self, weightings: Weightings, changes: Changes, wanted: Floats) -> None:
        resources = changes.resources
        beyond = np.eye(len(wanted)) - resources @ np.linalg.pinv(resources, 1e-6)
        rest = beyond @ wanted
        if rest @ rest <= EXACT * (wanted @ wanted):
            self._choose("weighting", 0, weightings.market, 0.0)
            return
        missed = _missed_shares(beyond @ changes.by_weighting, rest)
        best = int(missed.argmin())
        best = best if missed[best] < CLEARLY_BETTER * missed[0] - EXACT else 0
        # The best of many weightings explains a few changes by chance alone.
        unexplained = min(missed[best] * len(rest) / (len(rest) - SURVEY / 2), 1.0)
        if len(wanted) >= FEWEST_FOR_PLACES:
            weights, by_ridge = _by_place(changes.by_place, resources, wanted)
            by_ridge *= float((wanted @ wanted) / (rest @ rest))
            if by_ridge < CLEARLY_BETTER * unexplained - EXACT and weights.mean() > 0:
                self.market = weightings.market_by_place(weights)
                self.explained = 1 - by_ridge
                self._chosen = None
                return
        self._choose("weighting", best, weightings.market, 1 - unexplained)

    def _choose(
        self, kind: str, number: int, market_of: Callable[[int], TravelMarket], explained: float
    ) -> None:
        """A market is kept for as long as it is chosen, since it holds its samples."""
        if (kind, number) != self._chosen:
            self.market = market_of(number)
        self._chosen = kind, number
        self.explained = explained


def _missed_shares(columns: Floats, wanted: Floats) -> Floats:
    """For each column, the share of the variance that no positive multiple of it explains."""
    products = np.einsum("i,ij", wanted, columns).clip(0)
    return 1 - products**2 / (np.square(columns).sum(axis=0) * (wanted @ wanted) + 1e-300)


def _by_place(columns: Floats, resources: Floats, wanted: Floats) -> tuple[Floats, float]:
    """A weight for each column by ridge regression, about a common one, and how well that does.

    That is the share of the latest rows' variance that is missed by a fit to the earlier ones.
    """
    kernel = columns @ columns.T
    size = np.trace(kernel) / len(wanted) + 1e-300
    undamped = np.column_stack([columns.sum(axis=1), resources])
    spreads = 100 * size / (np.square(undamped).mean(axis=0) + 1e-300)
    kernel += (undamped * spreads) @ undamped.T

    def duals(damping: float, rows: int) -> Floats:
        return np.linalg.solve(kernel[:rows, :rows] + damping * size * np.eye(rows), wanted[:rows])

    early = len(wanted) * 3 // 4
    errors = [wanted[early:] - kernel[early:, :early] @ duals(d, early) for d in DAMPINGS]
    missed = np.square(errors).sum(axis=1) / (np.square(wanted[early:]).sum() + 1e-300)
    best = duals(DAMPINGS[missed.argmin()], len(wanted))
    return best @ columns + spreads[0] * (best @ undamped[:, 0]), float(missed.min())
