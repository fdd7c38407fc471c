"""A linear model of an objective that a user wrote, fitted to the values that it has given.

The routing kernels minimise a weighted sum of the times between stops, plus a price on route time.
A surrogate finds the weights under which that sum changes as the objective does. It is fitted to
changes between designs that a search has scored, so the user's code sees only real designs.

The fit has two levels. The coarse one is travel time, with an aversion to transfers, and route
time. The fine one adds a weight for each pair of stops. It is believed as far as it has predicted
the changes that came after it.
"""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.routing.observations import Change, Changes, Timed, differences
from transitopt.models.routing.pair_weights import Pairs, PairWeights
from transitopt.models.routing.streets import FAR, Streets

FIRST_CHANGES = 40
"""The changes that the first fit waits for."""
GROWTH = 0.25
"""The fit is renewed when its changes have grown by this share. Less costs more time in fits."""
CHANGES_PER_PAIR, FEWEST_KEPT, MOST_ENTRIES = 4, 2000, 3_000_000
"""How many changes are kept, and how many changed times in all."""
FADING = 2
"""A change counts by this power of its place in the run. So the fit follows an objective that is
not linear, whose slopes among good designs differ from those among the first."""
AVERSIONS = np.array([0, 0.4, 0.8, 1.4, 2.2, 3.5, 6, 20])
"""The aversions to try, as multiples of the transfer penalty or of a mean link, if that is more."""
EXACT = 1e-5
"""A fit that leaves less than this share of the variance unexplained differs only by rounding."""
JUMP = 50
"""A change of so many times the usual is a jump, such as a penalty. No slope is fitted to it."""
TINY = 1e-300


class Weights(NamedTuple):
    """A cost that the kernels can compute."""

    per_trip_tick: Floats
    """Laid out like `Streets.trips`."""
    per_route_tick: float
    aversion: int


class _Coarse(NamedTuple):
    """A coarse fit. Its columns are the trip ticks under an aversion, and the route ticks."""

    aversion: int
    columns: Floats
    coefficients: Floats


class Surrogate:
    """The model of one objective. Until it is fitted, it is the mean travel time in minutes.

    Attributes
    ----------
    weights
        The model, in the objective's units. Each fit that changes it makes a new object.
    unit
        The change of the objective that is as usual as one minute of mean travel time.
    error
        The model's typical error on a change that it was not fitted to.
    unexplained
        The share of such changes' variance that it misses; 0 if the coarse level gives them all.
    is_as_presumed
        Whether no change has yet gone against what `presume` was told.
    """

    def __init__(self, streets: Streets, pairs: Pairs, ticks_per_min: float) -> None:
        self._pairs = pairs
        self._trips = streets.trips
        self._per_minute = np.array([ticks_per_min * pairs.trips.sum(), ticks_per_min])
        step = max(streets.transfer, streets.link_ticks[streets.link_ticks < FAR].mean())
        self._aversions = np.minimum(AVERSIONS * step, FAR / 2).round().astype(np.int64)
        self._new: list[Change] = []
        self._kept: Changes | None = None
        self._seen = 0
        self._fine = PairWeights(pairs)
        self._beside_fine: Floats = np.zeros(2)
        self.weights = self._coarse_weights(np.array([1, 0]) / self._per_minute, 0)
        self.unit = 1.0
        self.error = 0.0
        self.unexplained = 1.0
        self.is_as_presumed = False

    def presume(self, travel: float, route_time: float) -> None:
        """Take the objective for a sum of the two built-in ones, until a change shows otherwise."""
        self._become_exact(np.array([travel, route_time]) / self._per_minute, 0)
        self.is_as_presumed = True

    @property
    def is_fitted(self) -> bool:
        return self._kept is not None

    @property
    def is_exact(self) -> bool:
        return self.unexplained == 0

    @property
    def is_route_time(self) -> bool:
        """Whether the objective has so far risen and fallen exactly with the route time."""
        per_trip_tick, per_route_tick = self._beside_fine
        return bool(self.is_exact and per_trip_tick == 0 and per_route_tick > 0)

    def observe(self, before: Timed, after: Timed, change: float) -> None:
        """Note by how much the objective rose from one design to another."""
        pairs = self._pairs
        tables = before.direct, before.via, after.direct, after.via
        found = differences(*tables, pairs.at, pairs.trips, self._aversions, self.weights.aversion)
        self._new.append(Change(change, after.route_ticks - before.route_ticks, *found))

    def fit_if_due(self) -> None:
        """Fit the model again, if enough changes have been noted since the last time."""
        known = len(self._kept.objective) if self._kept else 0
        if len(self._new) < max(FIRST_CHANGES, GROWTH * known):
            return
        new = Changes.of(self._new, len(self._pairs))
        self._seen += len(self._new)
        self._new = []
        most = max(FEWEST_KEPT, CHANGES_PER_PAIR * len(self._pairs))
        self._kept = self._kept.followed_by(new, most, MOST_ENTRIES) if self._kept else new
        self._fit(self._kept, slice(-len(new.objective), None))

    def _fit(self, changes: Changes, new: slice) -> None:
        """Fit all the changes, of which the model has not seen the `new` ones."""
        if not changes.objective.any():
            return
        travel_min = _usual(changes.trip_ticks[:, 0]) / self._per_minute[0]
        self.unit = _usual(changes.objective) / (travel_min or 1)
        # Errors grow with the size of a change, so each is divided by its size.
        sizes = self._pairs.sizes(changes.pair_ticks).astype(float)
        sizes += 0.5 * _usual(sizes) or 1
        ages = np.arange(len(sizes))[::-1]
        scales = (1 - ages / self._seen) ** FADING / sizes
        wanted = scales * changes.objective
        coarse = self._best_coarse(changes, scales, wanted)
        is_unchanged = self.is_exact and coarse.aversion == self.weights.aversion
        if is_unchanged and _explains(coarse.columns @ self._beside_fine, wanted):
            return
        self.is_as_presumed = False
        if _explains(coarse.columns @ coarse.coefficients, wanted):
            effects = np.square(coarse.columns * coarse.coefficients).sum(axis=0)
            is_rounding = effects < EXACT * effects.sum()
            self._become_exact(np.where(is_rounding, 0, coarse.coefficients), coarse.aversion)
            return
        is_jump = np.abs(changes.objective) > JUMP * _usual(changes.objective / sizes) * sizes
        self._fit_both_levels(changes, np.where(is_jump, 0, scales), new)
        self.unexplained = max(self.unexplained, min(JUMP * float(is_jump.mean()), 1.0))

    def _fit_both_levels(self, changes: Changes, scales: Floats, new: slice) -> None:
        wanted = scales * changes.objective
        aversion, columns, coarse = self._best_coarse(changes, scales, wanted)
        missed = wanted[new] - columns[new] @ coarse
        finer = scales[new] * (changes.pair_ticks[new] @ self._fine.weights)
        finer += columns[new] @ (self._beside_fine - coarse)
        belief = np.clip(finer @ missed / (finer @ finer + TINY), 0, 1)
        errors = missed - belief * finer
        squares = errors @ errors + TINY
        self.unexplained = float(np.clip(squares / (wanted[new] @ wanted[new] + TINY), EXACT, 1))
        self.error = float(np.sqrt(squares / len(errors)) / (_usual(scales[new]) or 1))
        noise = float(np.clip(squares / (missed @ missed + TINY), 1e-3, 0.9))
        self._beside_fine = self._fine.fit(changes.pair_ticks, scales, columns, wanted, noise)
        weights = self._coarse_weights(coarse + belief * (self._beside_fine - coarse), aversion)
        fine = self._pairs.in_blocks(belief * self._fine.weights)
        self.weights = weights._replace(per_trip_tick=weights.per_trip_tick + fine)

    def _best_coarse(self, changes: Changes, scales: Floats, wanted: Floats) -> _Coarse:
        fits = []
        errors = []
        for aversion, trip_ticks in zip(self._aversions, changes.trip_ticks.T, strict=True):
            columns = np.column_stack([trip_ticks, changes.route_ticks]) * scales[:, None]
            fits.append(_Coarse(int(aversion), columns, _least_squares(columns, wanted)))
            error = np.square(wanted - columns @ fits[-1].coefficients).sum()
            # An aversion must earn its place, since chance or rounding alone favours some.
            errors.append((error + 1e-3 * EXACT * (wanted @ wanted)) * (1.05 if aversion else 1))
        return fits[int(np.argmin(errors))]

    def _become_exact(self, coefficients: Floats, aversion: int) -> None:
        self.weights = self._coarse_weights(coefficients, aversion)
        self._fine = PairWeights(self._pairs)
        self._beside_fine = coefficients
        self.error = 0.0
        self.unexplained = 0.0

    def _coarse_weights(self, coefficients: Floats, aversion: int) -> Weights:
        per_trip_tick, per_route_tick = coefficients.tolist()
        return Weights(per_trip_tick * self._trips.astype(float), per_route_tick, aversion)


def _usual(values: Floats) -> float:
    """The median size of the values that are not zero, or 0 if there are none."""
    return float(np.median(np.abs(values[values != 0]))) if values.any() else 0.0


def _explains(predicted: Floats, wanted: Floats) -> bool:
    return bool(np.square(wanted - predicted).sum() < EXACT * np.square(wanted).sum())


def _least_squares(columns: Floats, wanted: Floats) -> Floats:
    norms = np.sqrt(np.square(columns).sum(axis=0)) + TINY
    scaled = columns / norms
    return np.linalg.lstsq(scaled.T @ scaled, scaled.T @ wanted)[0] / norms
