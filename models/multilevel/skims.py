"""The journey between every two stops, by fewest transfers (Baaj and Mahmassani 1991)."""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.pairs import square_trips
from transitopt.models.kernels.runs import Runs
from transitopt.models.memo import Once
from transitopt.models.multilevel.frequency_share import MOST_LEGS, Choices, assign, find_choices
from transitopt.models.passengers.journeys import Journeys, Loads


def journeys_at(runs: Runs, stops: int, per_hour: Floats, transfer_min: float) -> Journeys:
    """Return the journeys of the frequency-share assignment, at each route's departures an hour.

    Minutes are the expected riding and waiting, and `transfer_min` for each transfer. A journey
    that needs more than two transfers has no path.
    """
    skims = _Skims(runs, stops, np.array(per_hour, float), transfer_min)
    return Journeys(skims.minutes, skims.transfers, waits=skims.waits, loads=skims.loads)


class _PairChoices(NamedTuple):
    """The choices of all pairs of stops that have a path."""

    choices: Choices
    pair: Ints
    """For each choice, the position of its stop and destination in a flattened square array."""


class _Skims:
    def __init__(self, runs: Runs, stops: int, per_hour: Floats, transfer_min: float) -> None:
        self._runs = runs
        self._stops = stops
        self._per_hour = per_hour
        self._transfer_min = transfer_min
        self._found = Once(_pair_choices, runs, stops, transfer_min)
        self._expected = Once(_riding_and_waiting, runs, stops, per_hour, self._found)

    def minutes(self) -> Floats:
        riding, waiting = self._expected()
        transfers = self.transfers()
        return np.where(transfers < 0, np.inf, riding + waiting + self._transfer_min * transfers)

    def transfers(self) -> Ints:
        choices, pair = self._found()
        transfers = np.full((self._stops, self._stops), -1, np.int32)
        transfers.flat[pair] = choices.legs - 1
        np.fill_diagonal(transfers, 0)
        return transfers

    def waits(self) -> Floats:
        return self._expected()[1]

    def loads(self, trips: Floats) -> Loads:
        choices, pair = self._found()
        trips = square_trips(trips, self._stops)
        riders = assign(
            self._runs,
            trips,
            rated_load=np.ones(len(self._per_hour)),
            least_per_hour=self._per_hour,
            most_per_hour=self._per_hour,
            choices=choices._replace(trips=trips.ravel()[pair]),
        )
        return self._runs.by_segment(riders.load)


def _pair_choices(runs: Runs, stops: int, transfer_min: float) -> _PairChoices:
    # A choice keeps its trips but not its destination, so each pair's trips are its position.
    positions = np.arange(stops * stops, dtype=float).reshape(stops, stops)
    choices = find_choices(runs, positions, transfer_min)
    pair = choices.trips.astype(int)
    pair[0] = 0  # The first choice gathers the trips without a path, and has no rides.
    return _PairChoices(choices, pair)


def _riding_and_waiting(
    runs: Runs, stops: int, per_hour: Floats, found: Once[_PairChoices]
) -> tuple[Floats, Floats]:
    """The expected minutes of each, for journeys of one leg first, since longer ones end so."""
    choices, pair = found()
    choice = np.repeat(np.arange(len(pair)), np.diff(choices.start))
    frequency = runs.per_call(per_hour)[choices.board]
    combined = np.bincount(choice, frequency)[choice]
    share = frequency / combined
    clock = runs.minutes.cumsum()
    ride_min = clock[choices.alight] - clock[choices.board]
    wait_min = 30 / combined
    here = pair[choice]
    onward = runs.stop[choices.alight].astype(int) * stops + here % stops
    riding = np.zeros(stops * stops)
    waiting = np.zeros(stops * stops)
    for legs in range(1, MOST_LEGS + 1):
        rides = np.flatnonzero(choices.legs[choice] == legs)
        for expected, own in ((riding, ride_min), (waiting, wait_min)):
            whole = own[rides] + expected[onward[rides]]
            expected += np.bincount(here[rides], share[rides] * whole, len(expected))
    return riding.reshape(stops, stops), waiting.reshape(stops, stops)
