"""Choosing lines and headways from a pool, as a budgeted facility-location programme.

    maximise    the sum of saving[k] * rides[k]
    subject to  rides[k] <= takes[option[k]]         for each offer k
                the sum of a trip's rides <= 1
                low <= weights . takes <= high       for each row: fleet, coverage and so on

An option is one line at one headway, and `takes` is 1 if it runs. An offer is the minutes that a
trip saves by riding an option all the way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.outcomes import Outcome
from transitopt.models.routes import Route


class Row(NamedTuple):
    """A limit on a weighted count of the options that are taken."""

    options: Ints
    weights: Floats
    low: float = -np.inf
    high: float = np.inf


class Choice(NamedTuple):
    outcome: Outcome
    """Its bound is on the minutes saved."""
    options: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class LineChoice:
    options: int
    rows: list[Row]
    trip: Ints
    option: Ints
    saving: Floats
    """With `trip` and `option`, one entry for each offer, in order of trip."""
    seconds: float
    routes: Sequence[Route] = ()
    """Each option as a route with its headway."""

    def offers_by_trip(self) -> list[list[int]]:
        groups = np.split(np.arange(len(self.trip)), np.flatnonzero(np.diff(self.trip)) + 1)
        return [group.tolist() for group in groups if len(group)]

    def saved(self, options: tuple[int, ...]) -> float:
        """The minutes saved when every trip takes its best offer among some options."""
        best = np.zeros(self.trip.max(initial=0) + 1)
        open_ = np.isin(self.option, options)
        np.maximum.at(best, self.trip[open_], self.saving[open_])
        return float(best.sum())
