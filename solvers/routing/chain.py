"""A chain of simulated annealing that sets its own temperature.

A temperature in minutes means something else on every network. So a plan says which share of the
moves should go uphill, and the chain corrects its temperature until they do.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Protocol

from numpy.random import Generator

from transitopt.operators.routing.walk import AUDIT_EVERY, CONNECTING, Batch, Outcome
from transitopt.operators.routing.walker import Genome, RouteSpace, Walker

BATCH_MOVES = 10_000
MISJUDGED_SHARE = 0.03
"""The share of acceptable moves that the estimate from direct rides may reject."""
DISCONNECTED_SHARE = 0.3
"""The share of its time that a walk for route time alone spends among designs with gaps."""
CORRECTIONS = 40
"""A chain corrects its temperature about this many times over in one cooling."""

Work = Callable[[], None]


class ChainPlan(Protocol):
    """What one chain does with its share of a run."""

    def work(self, moves: int, pace: float, progress: float) -> Work:
        """Return a step's work. `pace` and `progress` are shares of the plan's time."""


class Chain:
    """One design that is annealed, with the settings that the chain adjusts as it goes.

    Attributes
    ----------
    costs
        The weights of what it minimises, as a batch without moves.
    margin
        The `Batch.margin`, as a multiple of the temperature.
    per_gap
        The cost of a gap, in a search for route time alone.
    """

    def __init__(self, space: RouteSpace, walker: Walker) -> None:
        self.space = space
        self.walker = walker
        self.costs = CONNECTING
        self.temperature = 1.0
        self.max_temperature = 1.0
        self.margin = 0.1
        self.per_gap = 5.0
        self.connected = False
        self.remark = ""
        """What a result says of the chain's methods, after their names."""
        self.method = ""
        """The method that made a whole design last, if any has."""
        self.uphill = 0.0
        """The share of moves that was last meant to go uphill."""
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)
        """The tallies of the operators that are larger than a move, as `Variation` keeps them."""
        self.least_ticks = math.inf
        """What a design of one of those operators must beat, to count as an improvement."""

    def start(
        self, genome: Genome, rng: Generator, travel: bool, per_route_min: float, cap_min: float = 0
    ) -> None:
        """Start from a design, with a new cost.

        The cost is the average travel time, if `travel` is set, plus `per_route_min` for each
        minute of route time above `cap_min`.
        """
        self.costs = Batch(
            moves=0,
            per_trip_tick=travel / self.space.trip_ticks_per_min,
            per_route_tick=float(per_route_min) / self.space.ticks_per_min,
            free_ticks=int(cap_min * self.space.ticks_per_min + 1e-6),
        )
        self.walker.incumbents.value[0] = math.inf
        self.walker.load(genome, rng)
        self._warm_up()

    def _warm_up(self) -> None:
        costs = self.costs
        now = self.walker.walk(costs)
        self.connected = now.gaps == 0
        travel = costs.per_trip_tick * now.trip_ticks
        routes = costs.per_route_tick * now.route_ticks
        self.temperature = max((0.002 * travel + 0.02 * routes) / self.space.routes, 1e-4)
        self.max_temperature = 100 * self.temperature
        self.per_gap = 20 * self.temperature

    def run(self, moves: int, uphill: float, correction: float) -> None:
        """Make some moves, of which the share `uphill` should worsen the design.

        With a `correction` of 1, the temperature would change in full proportion to the shortfall.
        """
        self.uphill = uphill
        if not self.connected:
            if self.walker.walk(CONNECTING._replace(moves=moves)).gaps == 0:
                self._warm_up()
            return
        for size in split(moves, math.ceil(moves / BATCH_MOVES)):
            temperature = self.temperature
            batch = self.costs._replace(
                moves=size,
                per_gap=self.per_gap,
                temperature=temperature,
                margin=self.margin * temperature,
            )
            outcome = self.walker.walk(batch)
            self._steer(outcome, max(outcome.moves, 1), uphill, min(correction * size / moves, 0.5))

    def named(self, method: str) -> str:
        """Return a method's name as a result gives it, if this chain runs it."""
        return f"compiled {method}{self.remark}"

    def tally(self, method: str, operator: str, trip_ticks: float) -> None:
        """Count a design that a method's operator has made. If infeasible, its ticks are inf."""
        self.method = self.named(method)
        is_feasible = math.isfinite(trip_ticks)
        is_best = trip_ticks < self.least_ticks
        self.least_ticks = min(trip_ticks, self.least_ticks)
        self.counts[operator].update(made=1, feasible=int(is_feasible), improved=int(is_best))

    def finds(self) -> Iterator[tuple[Genome, tuple[float, float]]]:
        """The good designs met since the last call, with their travel time and route time."""
        incumbents = self.walker.incumbents
        scratch = self.space.walker
        for place in self.walker.improved_places():
            genome = self.walker.incumbent(place)
            ticks = float(incumbents.ticks[place])
            if math.isnan(ticks):
                scratch.load(genome)
                ticks = scratch.totals().trip_ticks
            yield genome, self.space.minutes(ticks, int(incumbents.length[place]))

    def _steer(self, outcome: Outcome, moves: int, uphill: float, correction: float) -> None:
        """Correct the temperature, the margin and the cost of a gap by what a batch has shown."""
        shortfall = (uphill * moves + 1) / (outcome.uphill + 1)
        self.temperature = _within(
            self.temperature * shortfall**correction, 1e-9, self.max_temperature
        )
        missed = outcome.misjudged * AUDIT_EVERY - MISJUDGED_SHARE * outcome.accepted
        self.margin = _within(self.margin * math.exp(_within(missed / 1000, -1, 1)), 0.05, 1e4)
        excess = outcome.disconnected / moves - DISCONNECTED_SHARE
        self.per_gap = _within(
            self.per_gap * math.exp(excess * max(correction, 0.1)), 1e-9, 100 * self.max_temperature
        )


def split(total: int, parts: int) -> list[int]:
    """Whole numbers, as equal as can be, with a given sum."""
    return [total // parts + (part < total % parts) for part in range(parts)]


def _within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
