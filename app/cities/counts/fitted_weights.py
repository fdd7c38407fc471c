"""How people weigh walking, waiting and changing, as far as counts tell.

A trip matrix can be bent to reproduce counts under any weights. So weights are judged by
cross-validation: by how well the matrix that is fitted under them predicts counts that it lacked.

A quarter of the stops or routes is left out at a time. Each weight in turn moves to an end of its
published range (the UK's TAG unit M3.2) if that predicts better by more than a standard error. With
fewer than 40 stops or routes to choose by, the fit keeps the weights of a search.
"""

from collections.abc import Callable

import numpy as np

from transitopt.cities.counts.count_fitter import FEWEST_PLACES, CountFitter
from transitopt.cities.counts.counting import Counting
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.service.weights import PUBLISHED_RANGES, Weights

FOLDS = 4
ENOUGH_PLACES = 250
"""No further fold is tried once so many places have been predicted, which bounds the time."""


def fitted_weights(
    fitter_for: Callable[[Weights], CountFitter], counting: Counting, given: Flags
) -> Weights | None:
    """Return the weights that best predict the `given` counts, or None if those are too few.

    Each weight in turn moves from the middle of its published range to either end, if that
    predicts the counts better by more than the standard error of the difference.
    """
    # Stops that are merged stand in for each other under any weights, so they go together.
    place = counting.places()
    distinct = np.unique(place[given])
    if len(distinct) < FEWEST_PLACES:
        return None
    folds = np.array_split(np.random.default_rng(0).permutation(distinct), FOLDS)
    folds = folds[: -(-ENOUGH_PLACES // len(folds[0]))]
    counts = counting.counts["count"].to_numpy()

    def errors(weights: Weights) -> Floats:
        fitter = fitter_for(weights)
        return np.concatenate([errors_at(fitter, counts, place, given, fold) for fold in folds])

    best = Weights()
    least = errors(best)
    for name, ends in PUBLISHED_RANGES.items():
        trials = [best._replace(**{name: end}) for end in ends]
        found = [errors(trial) for trial in trials]
        better = int(np.argmin([each.sum() for each in found]))
        saved = least - found[better]
        if saved.sum() > saved.std() * np.sqrt(len(saved)):
            best = trials[better]
            least = found[better]
    return best


def errors_at(fitter: CountFitter, counts: Floats, place: Ints, given: Flags, fold: Ints) -> Floats:
    """Return for each place of a fold how far it is missed by a fit to the other places' counts.

    The errors are on square roots, so that neither the few busiest stops nor the many quiet ones
    decide alone.
    """
    tested = given & np.isin(place, fold)
    known = given & ~tested
    can_be_fitted = counts[known].any() and fitter.prior(known).any()
    guessed = (
        fitter.modelled(fitter.fitted(known, roughly=True), known) if can_be_fitted else 0 * counts
    )
    at = np.unique(place[tested], return_inverse=True)[1]
    counted, modelled = (np.bincount(at, some[tested].clip(0)) for some in (counts, guessed))
    return (np.sqrt(modelled) - np.sqrt(counted)) ** 2
