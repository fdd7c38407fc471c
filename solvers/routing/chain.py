"""A walk that steers itself.

No temperature is given. A chain adjusts its own until a wanted share of the moves goes uphill,
which means the same on every network.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Protocol

from numpy.random import Generator

from transitopt.operators.routing.walk import AUDIT_EVERY, CONNECTING, Leg, Outcome
from transitopt.operators.routing.walker import Genome, RouteSpace, Walker

LEG_MOVES = 10_000
MISJUDGED_SHARE = 0.03
"""The share of acceptable moves that the estimate from direct rides may reject."""
ASTRAY_SHARE = 0.3
"""The share of its time that a walk for route time alone spends among designs with gaps."""
AGILITY = 40
"""A chain corrects its temperature about this many times over in one cooling."""

Work = Callable[[], None]


class Plan(Protocol):
    """What one chain does with its share of a run."""

    def work(self, moves: int, pace: float, progress: float) -> Work:
        """Return a step's work. `pace` and `progress` are shares of the plan's time."""


class Chain:
    """A walker and its dials. The margin is in temperatures."""

    def __init__(self, space: RouteSpace, walker: Walker) -> None:
        self.space, self.walker, self.aim = space, walker, CONNECTING
        self.temperature, self.hottest, self.margin, self.gap = 1.0, 1.0, 0.1, 5.0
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
        """Go on from a design, at a cost in minutes of average travel time, if that counts."""
        self.aim = Leg(
            moves=0,
            per_trip_tick=travel / self.space.trip_ticks_per_min,
            per_route_tick=float(per_route_min) / self.space.ticks_per_min,
            free_ticks=int(cap_min * self.space.ticks_per_min + 1e-6),
        )
        self.walker.shelf.value[0] = math.inf
        self.walker.load(genome, rng)
        self._warm_up()

    def _warm_up(self) -> None:
        aim = self.aim
        now = self.walker.walk(aim)
        self.connected = now.gaps == 0
        travel, routes = aim.per_trip_tick * now.trip_ticks, aim.per_route_tick * now.route_ticks
        self.temperature = max((0.002 * travel + 0.02 * routes) / self.space.routes, 1e-4)
        self.hottest, self.gap = 100 * self.temperature, 20 * self.temperature

    def run(self, moves: int, uphill: float, agility: float) -> None:
        """Make moves, of which a share should go uphill. `agility` is how far to correct."""
        self.uphill = uphill
        if not self.connected:
            if self.walker.walk(CONNECTING._replace(moves=moves)).gaps == 0:
                self._warm_up()
            return
        for size in split(moves, math.ceil(moves / LEG_MOVES)):
            heat = self.temperature
            leg = self.aim._replace(
                moves=size, per_gap=self.gap, temperature=heat, margin=self.margin * heat
            )
            outcome = self.walker.walk(leg)
            self._steer(outcome, max(outcome.moves, 1), uphill, min(agility * size / moves, 0.5))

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
        shelf, scratch = self.walker.shelf, self.space.walker
        for place in self.walker.news():
            genome, ticks = self.walker.shelved(place), float(shelf.ticks[place])
            if math.isnan(ticks):
                scratch.load(genome)
                ticks = scratch.totals().trip_ticks
            yield genome, self.space.minutes(ticks, int(shelf.length[place]))

    def _steer(self, outcome: Outcome, moves: int, uphill: float, agility: float) -> None:
        shortfall = (uphill * moves + 1) / (outcome.uphill + 1)
        self.temperature = _within(self.temperature * shortfall**agility, 1e-9, self.hottest)
        missed = outcome.misjudged * AUDIT_EVERY - MISJUDGED_SHARE * outcome.accepted
        self.margin = _within(self.margin * math.exp(_within(missed / 1000, -1, 1)), 0.05, 1e4)
        excess = outcome.astray / moves - ASTRAY_SHARE
        self.gap = _within(
            self.gap * math.exp(excess * max(agility, 0.1)), 1e-9, 100 * self.hottest
        )


def split(total: int, parts: int) -> list[int]:
    """Whole numbers, as equal as can be, with a given sum."""
    return [total // parts + (part < total % parts) for part in range(parts)]


def _within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
