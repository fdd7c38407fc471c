"""Optimal-strategies assignment (Spiess and Florian 1989), door to door.

At a stop, a passenger boards the first vehicle of a set of attractive lines, chosen to make the
expected cost least, and waits half their combined headway. On a loop they may stay aboard
past its end.
"""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.kernels.lanes import WIDTH
from transitopt.models.kernels.runs import Runs
from transitopt.models.service.journeys import Journeys, Trips
from transitopt.models.service.strategy_kernels import Rides, add_flows, settle, trip_costs


class Flows(NamedTuple):
    """Trips an hour, for each call of the `Runs`."""

    aboard: Floats
    """On the hop that leads to the call."""
    boarding: Floats
    waiting: Floats
    """The weighted minutes of waiting that fall to this line. They sum to all the waiting, and
    are the minutes saved, to first order, by doubling the line's frequency."""


def expected_costs(
    journeys: Journeys, trips: Trips, runs: Runs, headways_min: Floats, tolerance_min: float = 0.0
) -> Floats:
    """Each trip's weighted minutes, laid out like `trips.count`, with a headway for each route.

    A tolerance above 0 stops early, and leaves costs a little too high.
    """
    return _assign(journeys, trips, runs, headways_min, tolerance_min, None)


def assign(
    journeys: Journeys, trips: Trips, runs: Runs, headways_min: Floats, tolerance_min: float = 0.0
) -> tuple[Floats, Flows]:
    """The `expected_costs`, and the flows of passengers who follow their strategies."""
    flows = np.zeros((len(Flows._fields), len(runs.stop)))
    return _assign(journeys, trips, runs, headways_min, tolerance_min, flows), Flows(*flows)


def _assign(
    journeys: Journeys,
    trips: Trips,
    runs: Runs,
    headways_min: Floats,
    tolerance_min: float,
    flows: Floats | None,
) -> Floats:
    access, transfers, travellers = journeys.access, journeys.transfers, journeys.travellers
    rate = 2 / (travellers.wait_weight * headways_min[runs.route])
    laps = 1 + (runs.stop[runs.start[:-1]] == runs.stop[runs.start[1:] - 1]).astype(np.int32)
    minutes = runs.minutes.astype(np.float32)
    rides = Rides(runs.start, runs.stop, minutes, rate.astype(np.float32), laps)
    costs = np.empty_like(trips.count)
    for block, (count, on_foot) in enumerate(zip(trips.count, trips.on_foot, strict=True)):
        ends = trips.ends[block * WIDTH : (block + 1) * WIDTH]
        labels = settle(rides, access, transfers, ends, travellers.unserved_min, tolerance_min)
        trip_costs(access, labels.board, on_foot, costs[block])
        if flows is not None:
            riders = count * (costs[block] < on_foot)
            add_flows(rides, access, transfers, labels, costs[block], riders, flows)
    return costs
