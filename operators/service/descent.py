"""Mutations that consult the assignment: a burst of local search, and the square-root rule."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.kernels.cores import shared_out
from transitopt.models.service.screen import Screen
from transitopt.models.service.strategy_kernels import Rides
from transitopt.operators import pick
from transitopt.operators.service.lines import Line, Network, ServiceSpace, buses_of
from transitopt.operators.service.moves import moves_for

LOAD_MARGIN = 1.03
BATCH = 8
"""Moves that are tried at once. It is fixed, so that the number of cores changes no result."""
THREADED_CALLS = 2500
"""On fewer calls than this a move is timed so soon that threads only wait for the GIL."""
MOVES_PER_BLOCK, MOST_MOVES = 10, 400
"""A burst is long enough to pay for its samples, and for scoring its outcome in full."""

Excess = Callable[[Network], float]


class _Trial(NamedTuple):
    network: Network
    rides: Rides
    breaks: float


def descend(
    space: ServiceSpace, network: Network, rng: Generator, excess: Excess | None = None
) -> Network:
    """Try many moves at the same fleet, and keep each that saves time.

    Most moves fail, and a few destinations show that at a small part of the cost of all. Before
    time come lost coverage and the `excess` over a user's rules: a move that lessens them is kept,
    and one that adds to them is not timed.
    """
    descent = _Descent(space, network, rng, excess)
    moves = min(MOVES_PER_BLOCK * (len(space.model.journeys.trips.count) - 1), MOST_MOVES)
    for _ in range(-(-max(len(network), moves) // BATCH)):
        descent.step()
    return descent.best.network


class _Descent:
    def __init__(
        self, space: ServiceSpace, network: Network, rng: Generator, excess: Excess | None
    ) -> None:
        self.space, self.rng, self.excess, self.moves = space, rng, excess, moves_for(space)
        self.screen, self.best = Screen(space.model.journeys, rng), self._trial(network)
        self.least = self.screen.minutes(self.best.rides, self.screen.no_limits)
        self.stranded = max(space.limits.unserved_trips, self._stranded(self.best))
        self.waiting: list[Network] = []
        """Good moves of the last batch, made again on the one that was kept."""

    def step(self) -> None:
        heavy = self.screen.blocks > 4 and len(self.best.rides.stop) > THREADED_CALLS
        timed = shared_out(self._timed, self._trials(), heavy)
        passed = [
            pair
            for pair in timed
            if pair[1][-1] < np.inf and self._stranded(pair[0]) <= self.stranded
        ]
        passed.sort(key=lambda pair: (pair[0].breaks, pair[1][-1]))
        before, self.waiting = self.best.network, []
        if passed:
            self.best, self.least = passed[0]
            again = (
                _made_again(before, trial.network, self.best.network) for trial, _ in passed[1:]
            )
            self.waiting = [network for network in again if network]

    def _trials(self) -> Iterator[_Trial]:
        space, rng, network = self.space, self.rng, self.best.network
        known = {*map(id, network)}
        fresh = (
            pick(self.moves, rng)(space, network, rng) for _ in range(BATCH - len(self.waiting))
        )
        for moved in chain(self.waiting, fresh):
            if moved is network:
                continue
            if not space.is_sound(moved, [line for line in moved if id(line) not in known]):
                moved = space.repair(moved, rng)
            if (trial := self._trial(moved)).breaks <= self.best.breaks:
                yield trial

    def _trial(self, network: Network) -> _Trial:
        rides = self.space.rides(network)
        return _Trial(
            network, rides, self.space.lost(rides) + (self.excess(network) if self.excess else 0)
        )

    def _timed(self, trial: _Trial) -> tuple[_Trial, Floats]:
        limits = self.screen.no_limits if trial.breaks < self.best.breaks else self.least
        return trial, self.screen.minutes(trial.rides, limits)

    def _stranded(self, trial: _Trial) -> float:
        return self.space.model.journeys.stranded(trial.rides.stop)


def _made_again(before: Network, after: Network, other: Network) -> Network:
    """The move between two networks, made on a third; nothing if that lacks a line for it."""
    old, new = ({id(line) for line in network} for network in (before, after))
    if not old - new <= {*map(id, other)}:
        return ()
    kept = (line for line in other if id(line) not in old - new)
    return (*kept, *(line for line in after if id(line) not in old))


def rebalance(space: ServiceSpace, network: Network, rng: Generator) -> Network:
    """Move buses towards the lines where they save most waiting, and to those that are too full.

    At the best headways a bus saves the same on every line. For lines that share no passengers,
    a full step gives the square-root rule.
    """
    if not network:
        return network
    appraisal, own = space.model.appraise(space.decode(network)), slice(len(space.kept), None)
    buses = appraisal.buses[own]
    saving = appraisal.per_route(appraisal.flows.waiting)[own] / buses
    wishes = buses * (saving / (saving.mean() or 1) + 1e-3) ** rng.uniform(0.2, 1)
    floors = buses * appraisal.load_factors[own] * LOAD_MARGIN / space.limits.max_load_factor
    fixed = space.limits.max_changes is not None
    free = np.array([not (fixed and line.is_unchanged) for line in network])
    lines = [
        Line(line.course, float(wish)) if may_change else line
        for line, wish, may_change in zip(network, wishes, free, strict=True)
    ]
    return space.staffed(lines, buses_of(network), floors)
