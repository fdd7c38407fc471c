"""The fewest-transfers, frequency-share assignment, after Baaj and Mahmassani (1991).

A trip takes as few lines as it can, three at most. At each stop where it boards, it shares itself
by frequency among the lines that are nearly the fastest, and waits half their combined headway.
"""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.runs import Runs

MOST_LEGS = 3
DIRECT_SLACK = 1.5
TRANSFER_SLACK = 1.1
TIE_MIN = 1e-9
SETTLED = 1e-3
"""Frequencies stand once none would change by this share of itself."""
MOST_ROUNDS = 500


class Choices(NamedTuple):
    """Where passengers choose, and between which rides. No frequency enters into it.

    Choice `c`, at one stop for one destination, is between rides `start[c]:start[c + 1]`. It comes
    after all the choices whose passengers transfer to it.
    """

    start: Ints
    stop: Ints
    legs: Ints
    """For each choice, the number of lines still to take."""
    trips: Floats
    """For each choice, the trips that begin with it."""
    board: Ints
    """For each ride, the call at which it begins."""
    alight: Ints
    minutes: Floats
    """For each ride, the least minutes to the destination, with transfers but without waits."""


class Assignment(NamedTuple):
    """Who rides what. Passengers are counted an hour, and totals in passenger-minutes an hour."""

    per_hour: Floats
    """For each route, its frequency."""
    peak_load: Floats
    """For each route, the passengers on its fullest section."""
    load: Floats
    """For each call, the passengers on the link that leads to it."""
    boarding: Floats
    alighting: Floats
    riding_min: float
    waiting_min: float
    trips_by_transfers: Floats
    """Trips with 0, 1 and 2 transfers, and those that need more or have no path."""

    @property
    def transfers(self) -> float:
        return float(self.trips_by_transfers[1] + 2 * self.trips_by_transfers[2])

    def vehicles(self, runs: Runs) -> Floats:
        """For each route, round-trip time x frequency (Wang, Ye and Wang 2020, eq. 20)."""
        return runs.round_trip(runs.minutes) * self.per_hour / 60


def assign(
    runs: Runs,
    trips: Floats,
    rated_load: Floats,
    least_per_hour: Floats,
    most_per_hour: Floats,
    transfer_min: float = 5.0,
    choices: Choices | None = None,
    shares: Floats | None = None,
) -> Assignment:
    """Assign trips an hour, with each frequency at peak load / rated load (eq. 14 of the same).

    The three arrays over routes bound that fixed point; equal bounds give a fixed frequency.
    `shares`, for each ride of `choices`, replace the split by frequency.
    """
    if choices is None:
        choices = find_choices(runs, trips, transfer_min)
    route = np.repeat(runs.route, runs.start[1:] - runs.start[:-1])
    shares = np.zeros(0) if shares is None else shares
    limits = rated_load, least_per_hour, most_per_hour
    per_hour, peak, load, boarding, alighting, waiting = _settle(
        choices, shares, runs.stop, route, len(trips), limits
    )
    counts = np.bincount(choices.legs, choices.trips, MOST_LEGS + 1)[[1, 2, 3, 0]].astype(float)
    riding = float(load @ runs.minutes)
    return Assignment(per_hour, peak, load, boarding, alighting, riding, waiting, counts)


def find_choices(runs: Runs, trips: Floats, transfer_min: float) -> Choices:
    """The rides worth taking. Trips with none are gathered in a first choice of 0 legs."""
    calls = np.argsort(runs.stop, kind="stable")
    first = np.searchsorted(runs.stop[calls], np.arange(len(trips) + 1))
    network = runs.start, runs.stop, runs.minutes, calls, first
    return Choices(*_choices(*network, trips, float(transfer_min)))


@njit(cache=True, nogil=True)
def _label(
    start: Ints, stop: Ints, segment: Floats, transfer: float, destination: int, size: int
) -> tuple[Ints, Floats, Ints, Floats]:
    """Each stop's fewest legs and least minutes; each call's best call to alight, and minutes."""
    legs = np.full(size, -1)
    least = np.full(size, np.inf)
    alight = np.full(len(stop), -1)
    minutes = np.full(len(stop), np.inf)
    legs[destination], least[destination] = 0, -transfer
    for leg in range(1, MOST_LEGS + 1):
        for run in range(len(start) - 1):
            onward = np.inf
            leave = -1
            for call in range(start[run + 1] - 1, start[run] - 1, -1):
                here = stop[call]
                if legs[here] == leg - 1:
                    if least[here] + transfer < onward + TIE_MIN:
                        onward = least[here] + transfer
                        leave = call
                elif leave >= 0 and (legs[here] < 0 or legs[here] == leg):
                    legs[here], least[here] = leg, min(least[here], onward)
                    alight[call] = leave
                    minutes[call] = onward
                onward += segment[call]
    return legs, least, alight, minutes


@njit(cache=True, nogil=True)
def _choices(
    start: Ints,
    stop: Ints,
    segment: Floats,
    calls: Ints,
    first: Ints,
    trips: Floats,
    transfer: float,
) -> tuple[Ints, Ints, Ints, Floats, Ints, Ints, Floats]:
    size = len(trips)
    starts = [0, 0]
    stops = [0]
    counts = [0]
    demand = [0.0]
    boards = [0][:0]
    alights = [0][:0]
    times = [0.0][:0]
    wanted = np.zeros(size, np.bool_)
    for destination in range(size):
        anyone = False
        for here in range(size):
            wanted[here] = here != destination and trips[here, destination] > 0
            anyone |= wanted[here]
        if not anyone:
            continue
        legs, least, alight, minutes = _label(start, stop, segment, transfer, destination, size)
        for here in range(size):
            if legs[here] < 0:
                demand[0] += trips[here, destination]
        for leg in range(MOST_LEGS, 0, -1):
            slack = DIRECT_SLACK if leg == 1 else TRANSFER_SLACK
            for here in range(size):
                if legs[here] != leg or not wanted[here]:
                    continue
                for position in range(first[here], first[here + 1]):
                    call = calls[position]
                    if minutes[call] <= slack * least[here] + TIE_MIN:
                        boards.append(call)
                        alights.append(alight[call])
                        times.append(minutes[call])
                        wanted[stop[alight[call]]] = True
                starts.append(len(boards))
                stops.append(here)
                counts.append(leg)
                demand.append(trips[here, destination])
    choices = np.array(starts), np.array(stops), np.array(counts), np.array(demand)
    return (*choices, np.array(boards), np.array(alights), np.array(times))


@njit(cache=True, nogil=True)
def _ride(
    choices: Choices, shares: Floats, stop: Ints, per_hour: Floats, size: int
) -> tuple[Floats, Floats, float]:
    """Boardings and alightings at each call, and minutes waited, under each call's frequency."""
    start, at, legs, beginning, board, alight, _ = choices
    boarding = np.zeros(len(stop))
    alighting = np.zeros(len(stop))
    changing = np.zeros(size)
    waiting = 0.0
    for choice in range(1, len(at)):
        trips = beginning[choice] + changing[at[choice]]
        changing[at[choice]] = combined = 0.0
        for ride in range(start[choice], start[choice + 1]):
            combined += per_hour[board[ride]]
        each = trips / combined
        waiting += 30 * each
        for ride in range(start[choice], start[choice + 1]):
            riders = trips * shares[ride] if len(shares) else each * per_hour[board[ride]]
            boarding[board[ride]] += riders
            alighting[alight[ride]] += riders
            if legs[choice] > 1:
                changing[stop[alight[ride]]] += riders
    return boarding, alighting, waiting


@njit(cache=True, nogil=True)
def _settle(
    choices: Choices, shares: Floats, stop: Ints, route: Ints, size: int, limits: tuple[Floats, ...]
) -> tuple[Floats, Floats, Floats, Floats, Floats, float]:
    """The loads returned are those of the frequencies returned, so a second scoring agrees."""
    rated, least, most = limits
    per_hour = np.empty(len(rated))
    needed = np.full(len(rated), 6.0)
    load = np.zeros(len(stop))
    at_call = np.empty(len(stop))
    for _ in range(MOST_ROUNDS):
        for line in range(len(rated)):
            per_hour[line] = min(max(needed[line], least[line]), most[line])
        for call in range(len(stop)):
            at_call[call] = per_hour[route[call]]
        boarding, alighting, waiting = _ride(choices, shares, stop, at_call, size)
        peak = np.zeros(len(rated))
        aboard = 0.0
        for call in range(len(stop)):
            load[call] = max(aboard, 0.0)
            peak[route[call]] = max(peak[route[call]], aboard)
            aboard += boarding[call] - alighting[call]
        settled = True
        for line in range(len(rated)):
            needed[line] = min(max(peak[line] / rated[line], least[line]), most[line])
            settled &= abs(needed[line] - per_hour[line]) <= SETTLED * per_hour[line]
        if settled:
            break
    return per_hour, peak, load, boarding, alighting, waiting
