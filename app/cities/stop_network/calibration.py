"""Fitting road speeds to a feed's running times, so that new lines and today's are timed alike.

A link takes `factor[g] * minutes at class speed`, summed over the groups of road `g`, plus a
time for its stop. The four numbers minimise a robust sum of squared log ratios of whole runs.
"""

import numpy as np
from scipy.optimize import least_squares

from transitopt.models.arrays import Floats, Ints

UNCALIBRATED = np.array([1.0, 1.0, 1.0, 0.5])
"""The three factors, and the minutes for a stop."""
FOLDS = 5
_PULL = 0.15
"""How firmly the four keep their usual proportions where the lines say little about them."""


def calibrate(runs: Floats, feed_minutes: Floats, per_hour: Floats | None = None) -> Floats:
    """The weights for rows of minutes on each group of road and the number of links.

    With each run's departures `per_hour`, they are scaled to the feed's vehicle-hours.
    """
    if not len(runs):
        return UNCALIBRATED

    def misfit(logs: Floats) -> Floats:
        ratios = runs @ (UNCALIBRATED * np.exp(logs)) / feed_minutes
        return np.r_[np.log(ratios), _PULL * (logs - logs.mean())]

    logs = least_squares(misfit, np.zeros(len(UNCALIBRATED)), loss="soft_l1", f_scale=0.1).x
    weights = UNCALIBRATED * np.exp(logs)
    return weights if per_hour is None else _in_total(weights, runs, feed_minutes, per_hour)


def _in_total(weights: Floats, runs: Floats, feed_minutes: Floats, per_hour: Floats) -> Floats:
    """Runs that are far off, as from a faulty timetable, are left out."""
    minutes = runs @ weights
    buses = per_hour * (np.abs(np.log(minutes / feed_minutes)) < np.log(3))
    return weights * (buses @ feed_minutes / (buses @ minutes)) if buses.any() else weights


def held_out_minutes(
    runs: Floats, feed_minutes: Floats, line: Ints, per_hour: Floats | None = None
) -> Floats:
    """Each run's minutes under weights fitted without its line: how a new line would fare."""
    minutes = np.zeros(len(runs))
    fold = line % FOLDS
    for held in (fold == number for number in np.unique(fold)):
        minutes[held] = runs[held] @ calibrate(
            runs[~held], feed_minutes[~held], None if per_hour is None else per_hour[~held]
        )
    return minutes
