"""The routing kernels as Python calls them: a problem's arrays, and a design that they change."""

import threading
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Flags, Ints, aligned_zeros
from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Path, Paths
from transitopt.models.routing import streets as tables
from transitopt.models.routing.route_table import empty_table
from transitopt.models.routing.surrogate import Weights
from transitopt.models.routing.tick_times import empty_times
from transitopt.operators.routing.incumbents import no_incumbents
from transitopt.operators.routing.moves import MOVES
from transitopt.operators.routing.walk import Batch, Outcome, load_routes, walk

Genome = tuple[Path, ...]
"""For each route, the indices of its stops."""


def deck_of(shares: Mapping[str, int]) -> Ints:
    """Return an array to draw moves from, in which each stands as often as its share says."""
    return np.repeat([MOVES.index(move) for move in shares], list(shares.values()))


DECK = deck_of(
    {
        "move_end": 10,
        "detour": 24,
        "turn_stretch": 3,
        "swap_tails": 16,
        "borrow_tail": 3,
        "copy_route": 1,
        "new_route": 1,
    }
)


class RouteSpace:
    """The streets and the limits within which routes are drawn."""

    def __init__(
        self,
        paths: Paths,
        routes: int,
        min_stops: int,
        max_stops: int,
        transfer_min: float,
        terminal: Flags,
        needed: Flags,
        fixed: Genome = (),
    ) -> None:
        self.paths = paths
        self.routes = routes
        self.fixed = fixed
        max_stops = min(max_stops, len(needed))
        width = max(map(len, [range(max_stops), *fixed]))
        self.ticks_per_min, self.exact = tables.tick_scale(paths, width, transfer_min)
        self.trip_ticks_per_min = self.ticks_per_min * float(paths.city.trips.sum())
        self.streets = tables.Streets(
            tables.ticks_of_links(paths, self.ticks_per_min),
            *tables.padded_neighbours(paths),
            terminal.copy(),
            tables.stop_set(needed),
            tables.in_blocks(paths.city.trips),
            round(transfer_min * self.ticks_per_min),
            min_stops,
            max_stops,
            len(fixed),
            width,
        )
        self._walkers: dict[int, Walker] = {}

    @cached_property
    def cumulative_trips(self) -> np.ndarray:
        return self.paths.city.trips.cumsum()

    @property
    def walker(self) -> "Walker":
        """One for this thread to use for the length of a call."""
        thread = threading.get_ident()
        if thread not in self._walkers:
            self._walkers[thread] = Walker(self)
        return self._walkers[thread]

    def exact_scores(self, genome: Genome) -> tuple[float, float] | None:
        """Average travel time and total route time, if the design is feasible and ticks exact."""
        if not self.exact or len(genome) != self.routes or (walker := self.walker).load(genome):
            return None
        outcome = walker.totals()
        if outcome.gaps or (self._may_overflow and walker.has_far_trips):
            return None
        return self.minutes(outcome.trip_ticks, outcome.route_ticks)

    def minutes(self, trip_ticks: float, route_ticks: float) -> tuple[float, float]:
        return trip_ticks / self.trip_ticks_per_min, route_ticks / self.ticks_per_min

    @property
    def is_lossless(self) -> bool:
        """Whether ticks give every trip's time as it is, on any design."""
        return self.exact and not self._may_overflow

    @cached_property
    def _may_overflow(self) -> bool:
        slowest_link = self.paths.graph.max() * self.ticks_per_min + self.streets.transfer
        return len(self.streets.link_ticks) * slowest_link >= tables.FAR

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_walkers": {}}


class Walker:
    """A design, and the memory that the kernels need to change it."""

    def __init__(self, space: RouteSpace, front: bool = False) -> None:
        self.streets = space.streets
        self.fixed = space.fixed
        self.table = empty_table(space.streets, space.routes)
        self.times = empty_times(space.streets)
        self.incumbents = no_incumbents(space.streets, space.routes, front)
        self.counts = aligned_zeros((len(MOVES), 3))
        self.rng_state = aligned_zeros(1, np.uint64)
        self.notes = np.zeros(2)

    def load(self, genome: Genome, rng: Generator | None = None) -> int:
        """Start from a design. Returns how many routes had to be repaired, or -1 if that failed."""
        if rng is not None:
            self.rng_state[0] = rng.bit_generator.random_raw()
        given = genome
        genome = self._ending_in_fixed(genome)
        sizes = np.fromiter(map(len, genome), np.int64, len(genome))
        stops = np.fromiter(chain.from_iterable(genome), np.int64, sizes.sum())
        if len(stops) and not 0 <= stops.min() <= stops.max() < len(self.streets.link_ticks):
            raise InputError("a route's genes are positions in `city.stops`, counted from 0")
        return load_routes(self.streets, self.table, stops, sizes, self.rng_state) or int(
            genome != given
        )

    def _ending_in_fixed(self, genome: Genome) -> Genome:
        room = len(self.table.queue) - len(self.fixed)
        if not self.fixed or genome[room:] == self.fixed:
            return genome
        free = [path for path in genome if not {path, path[::-1]} & {*self.fixed}]
        return (*free[:room], *[()] * (room - len(free)), *self.fixed)

    def walk(self, batch: Batch, deck: Ints = DECK, weights: Weights | None = None) -> Outcome:
        """Make a batch's moves. With `weights`, their sum stands for the ticks of all trips."""
        streets = self.streets
        if weights:
            streets = streets._replace(trips=weights.per_trip_tick, aversion=weights.aversion)
            batch = batch._replace(per_any_route_tick=batch.per_trip_tick * weights.per_route_tick)
        memory = self.table, self.times, self.incumbents
        return walk(streets, *memory, batch, deck, self.counts, self.rng_state, self.notes)

    def trip_ticks(self, outcome: Outcome) -> float:
        """Return the ticks by which the design at the end of a batch is compared with others."""
        return outcome.trip_ticks

    def totals(self) -> Outcome:
        """Time the design where the walk stands."""
        return self.walk(Batch(0, per_trip_tick=1.0))

    @property
    def genome(self) -> Genome:
        """The design where the walk stands."""
        slots = self.table.slot[: len(self.table.queue)]
        return _cut(self.table.stops[slots, : self.streets.width], self.table.size[slots])

    @property
    def has_far_trips(self) -> bool:
        """Whether the last walk ended with a trip too long to count in ticks."""
        ticks = np.minimum(self.times.direct, self.times.via)
        return bool(ticks[self.streets.trips > 0].max() >= tables.FAR)

    def improved_places(self) -> list[int]:
        """Return the places of the undominated incumbents that are new since the last call."""
        incumbents = self.incumbents
        ticks = np.append(np.inf, incumbents.value[1:])
        incumbents.fresh[1:] &= ticks[1:] < np.minimum.accumulate(ticks)[:-1]
        places = np.flatnonzero(incumbents.fresh).tolist()
        incumbents.fresh[:] = False
        return places

    def incumbent(self, place: int) -> Genome:
        """Return the best design that the walk has met for one place of `Incumbents`."""
        stops = self.incumbents.stops[place]
        return _cut(stops, (stops >= 0).sum(axis=1))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, times=empty_times(state["streets"]))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "times": None}


def _cut(rows: Ints, sizes: Ints) -> Genome:
    pairs: Iterable[tuple[list[int], int]] = zip(rows.tolist(), sizes.tolist(), strict=True)
    return tuple([tuple(row[:size]) for row, size in pairs])
