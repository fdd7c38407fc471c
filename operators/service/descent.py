"""Mutations that consult the assignment: a burst of local search, and the square-root rule."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.kernels.cores import begun
from transitopt.models.service.coverage import OCCASIONAL_MIN
from transitopt.models.service.screen import BATCH, Screen
from transitopt.models.service.strategy_kernels import Rides
from transitopt.operators import pick
from transitopt.operators.service.agency_lines import AgencySpace
from transitopt.operators.service.lines import TOLERANCE, Line, Network, ServiceSpace
from transitopt.operators.service.moves import cover, moves_for

LOAD_MARGIN = 1.03
SQUARE_ROOT = 0.5
MENDINGS = 5
"""The tries to restore the coverage that a move has lost. At real stops, bold moves lose some."""
MOST_MENDED = 25
"""A move that leaves more stops and zones than this without service is given up."""
HEAT = 0.04
"""The most that a warm burst lets a move lose at first, as a share of the time per line."""
WARM_SHARE = 0.75
"""The share of such a burst over which it cools."""
MOST_HEATED = 40
"""A network of more lines than this is seldom stuck, and gets no warm bursts."""
HEAVY_CALLS = 2500
"""On more calls than this, timing a move takes so long that each gets a thread of its own."""
MOVES_PER_BLOCK, MOST_MOVES = 10, 400
"""A burst is long enough to pay for its samples, and for scoring its outcome in full."""

Excess = Callable[[Network], float]


class _Trial(NamedTuple):
    network: Network
    rides: Rides
    breaks: float
    price: float
    """A factor on its minutes, for the budget that it uses."""


_Timed = tuple[_Trial, Floats]
"""With its priced minutes on each sample."""


def descend(
    space: ServiceSpace, network: Network, rng: Generator, excess: Excess | None = None
) -> Network:
    """Try many moves at the same fleet, and keep each that saves time.

    Most moves fail, and a few destinations show that at a small part of the cost of all. Before
    time come lost coverage and the `excess` over a user's rules: a move that lessens them is kept,
    and one that adds to them is not timed.
    """
    kind = _AgencyDescent if space.has_steps else _Descent
    moves = min(MOVES_PER_BLOCK * (len(space.model.market.trips.count) - 1), MOST_MOVES)
    return kind(space, network, rng, excess).after(moves)


class _Descent:
    def __init__(
        self, space: ServiceSpace, network: Network, rng: Generator, excess: Excess | None
    ) -> None:
        self.space, self.rng, self.excess, self.moves = space, rng, excess, moves_for(space)
        self.screen = Screen(space.model.market, rng)
        self.progress = 0.0
        self.price_of = space.pricing(network, rng)
        self.best = self._trial(network, self.price_of(network))
        (minutes,) = self.screen.minutes([self.best.rides], [self.screen.no_limits])
        self.least = minutes * self.best.price
        self.stranded = max(space.limits.unserved_trips, self._stranded(self.best))

    def after(self, moves: int) -> Network:
        """Each batch is drawn while the last is timed, in the same order on any number of cores."""
        batches = -(-max(len(self.best.network), moves) // BATCH)
        timing: Iterable[_Timed] = ()
        parent = self.best
        for left in range(batches, -1, -1):
            self.progress = 1 - left / max(batches, 1)
            drawn = [*self._drawn()] if left else []
            timed, former, parent = [*timing], parent, self.best
            timing = self._timing(drawn, self.screen.blocks > 4)
            self._take(timed, former)
        return self.best.network

    def _drawn(self) -> Iterator[_Trial]:
        for _ in range(BATCH):
            moved = pick(self.moves, self.rng)(self.space, self.best.network, self.rng)
            yield from self._worth_timing(moved)

    def _worth_timing(self, moved: Network) -> list[_Trial]:
        if not moved or moved is self.best.network:
            return []
        moved = self._settled(moved, self.best.network)
        if not moved or (price := self.price_of(moved)) == np.inf:
            return []
        trial = self._mended(self._trial(moved, price))
        return [trial] if trial.breaks <= self.best.breaks and trial.price < np.inf else []

    def _limits(self, trial: _Trial) -> Floats:
        """The minutes that a move must beat on each sample."""
        return self.least / trial.price

    def _mended(self, trial: _Trial) -> _Trial:
        return trial

    def _settled(self, moved: Network, parent: Network) -> Network:
        known = {*map(id, parent)}
        added = [line for line in moved if id(line) not in known]
        return self.space.settled(moved, added, self.rng)

    def _timing(self, trials: list[_Trial], on_threads: bool = False) -> Iterator[_Timed]:
        screen, size = self.screen, 1 if len(self.best.rides.stop) > HEAVY_CALLS else BATCH
        rides = [trial.rides for trial in trials]
        limits = [
            screen.no_limits if trial.breaks < self.best.breaks else self._limits(trial)
            for trial in trials
        ]
        shares = [(rides[k : k + size], limits[k : k + size]) for k in range(0, len(trials), size)]
        minutes = begun(lambda share: screen.minutes(*share), shares, on_threads)
        timed = zip(trials, chain.from_iterable(minutes), strict=True)
        return ((trial, each * trial.price) for trial, each in timed)

    def _take(self, timed: list[_Timed], parent: _Trial) -> None:
        """Keep the good moves, best first. Where the network has changed since, try them again."""
        for trial, minutes in self._passed(timed):
            if self.best is parent:
                self.best, self.least = trial, minutes
                continue
            again = _made_again(parent.network, trial.network, self.best.network)
            if passed := self._passed(self._timing(self._worth_timing(again))):
                self.best, self.least = passed[0]

    def _passed(self, timed: Iterable[_Timed]) -> list[_Timed]:
        passed = (t for t in timed if t[1][-1] < np.inf and self._stranded(t[0]) <= self.stranded)
        return sorted(passed, key=lambda pair: (pair[0].breaks, pair[1][-1]))

    def _trial(self, network: Network, price: float) -> _Trial:
        rides = self.space.rides(network)
        breaks = self.space.lost(rides) + (self.excess(network) if self.excess else 0)
        return _Trial(network, rides, breaks, price)

    def _stranded(self, trial: _Trial) -> float:
        return self.space.model.market.stranded(trial.rides.stop)


class _AgencyDescent(_Descent):
    """On an agency's stops, where coverage is tight and headways come in steps."""

    space: AgencySpace

    def after(self, moves: int) -> Network:
        """Half the bursts on a small network start warm. All end by spending what they saved."""
        space, rng, start = self.space, self.rng, self.best.network
        is_warm = 0 < len(start) <= MOST_HEATED and rng.random() < 0.5
        self.heat = rng.uniform(0, HEAT) / len(start) if is_warm else 0.0
        found = super().after(2 * moves)  # Scoring the outcome takes twice as long here.
        if found is start:
            return found
        buses = np.array([line.buses for line in found])
        wishes = _wishes(space, found, buses, space.waiting(found, rng), SQUARE_ROOT)
        return space.filled(found, wishes, space.spendable(start))

    def _limits(self, trial: _Trial) -> Floats:
        heat = self.heat * max(0.0, 1 - self.progress / WARM_SHARE)
        return super()._limits(trial) * (1 + heat * self.rng.exponential())

    def _mended(self, trial: _Trial) -> _Trial:
        """A promising move, with other lines sent to the stops that it leaves without service."""
        space, network = self.space, trial.network
        if (
            trial.breaks <= self.best.breaks
            or not 0 < (lost := space.lost(trial.rides)) <= MOST_MENDED
        ):
            return trial
        if not self.screen.is_promising(trial.rides, self._limits(trial)):
            return trial
        for _ in range(MENDINGS):
            if lost and (moved := cover(space, network, self.rng)) is not network:
                moved = self._settled(moved, network)
                if (still_lost := space.lost(space.rides(moved))) < lost:
                    network, lost = moved, still_lost
        return self._trial(network, self.price_of(network))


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
    appraisal = space.model.appraise(space.decode(network))
    own = slice(len(space.kept), None)
    buses = (space.model.cycles_min(appraisal.routes) / appraisal.headways_min)[own]
    waiting = appraisal.per_route(appraisal.flows.waiting)[own]
    wishes = _wishes(space, network, buses, waiting, rng.uniform(0.2, 1))
    floors = buses * appraisal.load_factors[own] * LOAD_MARGIN / space.limits.max_load_factor
    if space.has_steps and space.limits.protected:  # A rarer line covers nothing.
        headways = appraisal.headways_min[own]
        hourly = buses * headways / OCCASIONAL_MIN - TOLERANCE
        floors = np.maximum(floors, np.where(headways <= OCCASIONAL_MIN, hourly, 0))
    return space.allocated(wishes, space.spendable(network), floors)


def _wishes(
    space: ServiceSpace, network: Network, buses: Floats, waiting: Floats, step: float
) -> Network:
    """The lines with more of the buses where each saves more of the `waiting` than on average."""
    saving = waiting / buses
    wishes = buses * (saving / (saving.mean() or 1) + 1e-3) ** step
    is_limited = space.limits.max_changes is not None
    return tuple(
        line if is_limited and line.is_unchanged else Line(line.course, wish)
        for line, wish in zip(network, wishes.tolist(), strict=True)
    )
