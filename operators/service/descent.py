"""Mutations that consult the assignment: a burst of local search, and the square-root rule.

`descend` tries up to 400 moves on 32 sampled destinations, and confirms those that pass on 96 and
then 384. Threads time one batch of moves while the next is drawn, and their number changes no
result. `rebalance` moves buses to where they save most waiting.

On an agency's stops, a move that leaves some of the budget unspent is credited with the waiting
that this could save. A promising move that strands stops is repaired by sending other lines there.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.kernels.cores import begun
from transitopt.models.service.screen import BATCH, Screen
from transitopt.models.service.strategy_kernels import Rides
from transitopt.operators import pick
from transitopt.operators.service.agency_lines import AgencySpace
from transitopt.operators.service.lines import Line, Lines, ServiceSpace
from transitopt.operators.service.moves import cover, moves_for
from transitopt.operators.service.surrogates import KnownSurrogate, Surrogates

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
HEAVY_CALLS = 2500
"""On more calls than this, timing a move takes so long that each gets a thread of its own."""
FEW_BLOCKS = 4
"""On no more blocks of destinations than this, a move is timed too quickly for a thread to pay."""
MOVES_PER_BLOCK, MOST_MOVES = 10, 400
"""A burst is long enough to pay for its samples, and for scoring its outcome in full."""

Excess = Callable[[Lines], float]


class Trial(NamedTuple):
    network: Lines
    rides: Rides
    lost: int
    """The protected stops and places that lose their service."""
    breaks: float
    """Those, and the excess over a user's rules."""
    price: float
    """A factor on its minutes, for the budget that it uses."""


_Timed = tuple[Trial, Floats]
"""With its priced minutes on each sample."""


def descend(
    space: ServiceSpace,
    network: Lines,
    rng: Generator,
    excess: Excess | None = None,
    surrogate: Surrogates | KnownSurrogate | None = None,
) -> Lines:
    """Try many moves at the same fleet, and keep each that saves time.

    Most moves fail, and a few destinations show that at a small part of the cost of all. Before
    time come lost coverage and the `excess` over a user's rules: a move that lessens them is kept,
    and one that adds to them is not. On an agency's stops, lost coverage may first be mended.

    With a run's `surrogate`, it saves the time of those trips that best explain a user's objective.
    The less they explain, the fewer moves it tries before that objective judges the outcome.
    """
    share = 1.0
    if surrogate:
        space, share = surrogate.drawn(space, rng)
    kind = AgencyDescent if space.has_steps else _Descent
    moves = moves_in_a_burst(space)
    if share * max(len(network), moves) < 1 and share < 1:
        return pick(moves_for(space), rng)(space, network, rng)
    return kind(space, network, rng, excess).after(moves, share)


def moves_in_a_burst(space: ServiceSpace) -> int:
    return min(MOVES_PER_BLOCK * (len(space.model.market.trips.count) - 1), MOST_MOVES)


class _Descent:
    batch = BATCH
    most_mended = 0

    def __init__(
        self, space: ServiceSpace, network: Lines, rng: Generator, excess: Excess | None
    ) -> None:
        self.space = space
        self.rng = rng
        self.excess = excess
        self.progress = 0.0
        self._prepare(network)
        self.best = self._trial(network, self.price_of(network))
        (minutes,) = self.screen.minutes([self._for_screen(self.best)], [self.screen.no_limits])
        self.least = minutes * self.best.price
        self.stranded = self._most_stranded()

    def _prepare(self, network: Lines) -> None:
        """Choose the moves, the samples and the price of the budget for a burst from a network."""
        self.moves = moves_for(self.space)
        self.screen = Screen(self.space.market, self.rng)
        self.price_of = self.space.pricing(network, self.rng)

    def after(self, moves: int, share: float) -> Lines:
        """Return the network after a `share` of so many moves, or of one for each line.

        Each batch is drawn while the last is timed, in the same order on any number of cores.
        """
        batches = math.ceil(share * max(len(self.best.network), moves) / self.batch)
        timing: Iterable[_Timed] = ()
        timed: list[_Timed] = []
        # The networks from which the moves in `timing`, and those in `timed`, were drawn.
        parent = former = self.best
        for left in range(batches, -1, -1):
            self.progress = 1 - left / max(batches, 1)
            drawn = [*self._mended(timed, former), *self._drawn()] if left else []
            timed = list(timing)
            former = parent
            parent = self.best
            timing = self._timing(drawn, may_use_threads=True)
            self._take(timed, former)
        return self.best.network

    def _drawn(self) -> Iterator[Trial]:
        for _ in range(self.batch):
            moved = pick(self.moves, self.rng)(self.space, self.best.network, self.rng)
            yield from self._worth_timing(moved, self.most_mended)

    def _worth_timing(self, moved: Lines, may_lose: int = 0) -> list[Trial]:
        if not moved or moved is self.best.network:
            return []
        moved = self._settled(moved, self.best.network)
        if not moved or (price := self.price_of(moved)) == np.inf:
            return []
        trial = self._trial(moved, price)
        return [trial] if trial.breaks <= self.best.breaks or 0 < trial.lost <= may_lose else []

    def _limits(self, trial: Trial) -> Floats:
        """The minutes that a move must beat on each sample. One to be mended has only the first."""
        if trial.breaks < self.best.breaks:
            return self.screen.no_limits
        limits = self.least / trial.price
        limits[1:] *= trial.breaks == self.best.breaks
        return limits

    def _mended(self, timed: list[_Timed], parent: Trial) -> Iterator[Trial]:
        """Here no move that loses coverage is timed, so there is none to mend."""
        yield from ()

    def _settled(self, moved: Lines, parent: Lines) -> Lines:
        known = {*map(id, parent)}
        added = [line for line in moved if id(line) not in known]
        return self.space.settled(moved, added, self.rng)

    def _for_screen(self, trial: Trial) -> Rides:
        return self.space.as_felt(trial.rides)

    def _timing(self, trials: list[Trial], may_use_threads: bool = False) -> Iterator[_Timed]:
        screen = self.screen
        size = 1 if len(self.best.rides.stop) > HEAVY_CALLS else BATCH
        rides = list(map(self._for_screen, trials))
        limits = list(map(self._limits, trials))
        shares = [(rides[k : k + size], limits[k : k + size]) for k in range(0, len(trials), size)]
        on_threads = may_use_threads and screen.blocks > FEW_BLOCKS
        minutes = begun(lambda share: screen.minutes(*share), shares, on_threads)
        timed = zip(trials, chain.from_iterable(minutes), strict=True)
        return ((trial, each * trial.price) for trial, each in timed)

    def _take(self, timed: list[_Timed], parent: Trial) -> None:
        """Keep the good moves, best first. Where the network has changed since, try them again."""
        for trial, minutes in self._passed(t for t in timed if t[0].breaks <= parent.breaks):
            if self.best is parent:
                self.best = trial
                self.least = minutes
                continue
            again = _made_again(parent.network, trial.network, self.best.network)
            if passed := self._passed(self._timing(self._worth_timing(again))):
                self.best, self.least = passed[0]

    def _passed(self, timed: Iterable[_Timed]) -> list[_Timed]:
        passed = (t for t in timed if t[1][-1] < np.inf and self._stranded(t[0]) <= self.stranded)
        return sorted(passed, key=lambda pair: (pair[0].breaks, pair[1][-1]))

    def _trial(self, network: Lines, price: float) -> Trial:
        rides = self.space.rides(network)
        lost = self.space.lost(rides)
        breaks = lost + (self.excess(network) if self.excess else 0)
        return Trial(network, rides, lost, breaks, price)

    def _stranded(self, trial: Trial) -> float:
        return self.space.model.market.stranded(trial.rides.stop)

    def _most_stranded(self) -> float:
        return max(self.space.limits.unserved_trips, self._stranded(self.best))


class AgencyDescent(_Descent):
    """On an agency's stops, where coverage is tight and headways come in steps."""

    space: AgencySpace
    most_mended = MOST_MENDED

    def after(self, moves: int, share: float) -> Lines:
        """Half the bursts on few lines start warm. All end by filling the budget."""
        rng = self.rng
        start = self.best.network
        has_many = self.space.budget.has_small_steps(start)
        self.batch = BATCH * (2 if has_many else 1)  # It keeps a second core busy.
        is_warm = bool(start) and not has_many and rng.random() < 0.5
        self.heat = rng.uniform(0, HEAT) / len(start) if is_warm else 0.0
        found = super().after(2 * moves, share)  # Scoring the outcome takes twice as long here.
        return found if found is start else self._filled(found, start)

    def _filled(self, found: Lines, start: Lines) -> Lines:
        space = self.space
        buses = np.array([line.buses for line in found])
        wishes = _wishes(space, found, buses, space.waiting(found, self.rng), SQUARE_ROOT)
        return space.filled(found, wishes, space.spendable(start))

    def _limits(self, trial: Trial) -> Floats:
        heat = self.heat * max(0.0, 1 - self.progress / WARM_SHARE)
        return super()._limits(trial) * (1 + heat * self.rng.exponential())

    def _mended(self, timed: list[_Timed], parent: Trial) -> Iterator[Trial]:
        """The promising moves that lose coverage, with other lines sent to where it is lost."""
        for trial, minutes in timed:
            if trial.breaks <= parent.breaks or minutes[0] == np.inf:
                continue
            if network := _made_again(parent.network, trial.network, self.best.network):
                yield from self._worth_timing(self._covering(network))

    def _covering(self, network: Lines) -> Lines:
        space = self.space
        lost = space.lost(space.rides(network))
        for _ in range(MENDINGS):
            if lost and (moved := cover(space, network, self.rng)) is not network:
                moved = self._settled(moved, network)
                if (still_lost := space.lost(space.rides(moved))) < lost:
                    network = moved
                    lost = still_lost
        return network


def _made_again(before: Lines, after: Lines, other: Lines) -> Lines:
    """The move between two networks, made on a third; nothing if that lacks a line for it."""
    old, new = ({id(line) for line in network} for network in (before, after))
    if not old - new <= {*map(id, other)}:
        return ()
    kept = (line for line in other if id(line) not in old - new)
    return (*kept, *(line for line in after if id(line) not in old))


def rebalance(space: ServiceSpace, network: Lines, rng: Generator) -> Lines:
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
    floors = np.maximum(floors, space.covering_buses(network))
    return space.allocated(wishes, space.spendable(network), floors)


def _wishes(
    space: ServiceSpace, network: Lines, buses: Floats, waiting: Floats, step: float
) -> Lines:
    """The lines with more of the buses where each saves more of the `waiting` than on average."""
    saving = waiting / buses
    wishes = buses * (saving / (saving.mean() or 1) + 1e-3) ** step
    is_limited = space.limits.max_changes is not None
    return tuple(
        line if is_limited and line.is_unchanged else Line(line.course, wish)
        for line, wish in zip(network, wishes.tolist(), strict=True)
    )
