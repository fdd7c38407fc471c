"""Large neighbourhood search for `routing`: ruin a route or two, recreate them, and settle all.

A route is ruined by heating it alone, and recreated by cooling it. That crosses barriers which
single moves cannot, once a small network has frozen.
"""

from typing import Any

from numpy.random import Generator

from transitopt.operators.routing.walk import Batch
from transitopt.operators.ruin import RUINED
from transitopt.operators.variables import with_values_of, without_values
from transitopt.solvers.local.methods import LNS
from transitopt.solvers.routing.chain import Chain

RUINING_MOVES = 20
"""For each ruined route, times the most stops on a route."""
RECREATING_MOVES = 35
"""For each ruined route, times the square of the most stops on a route."""
SETTLING_MOVES = 70
"""For each call that the design may make."""


class RuinAndRecreate:
    """Goes from design to design with a chain's walker. `temperature` is where that chain froze."""

    def __init__(self, chain: Chain, genome: Any, temperature: float, rng: Generator) -> None:
        self.chain = chain
        self.walker = chain.walker
        self.temperature = temperature
        self.rng = rng
        self.walker.load(genome, rng)
        self.genome = genome
        self.ticks = self.walker.trip_ticks(self.walker.walk(chain.costs))
        chain.least_ticks = self.ticks
        self.batches = self._ruin()

    def run(self, moves: int) -> None:
        """Make so many moves, and go on in the next call from where they end."""
        while moves:
            batch = self.batches.pop(0)
            made = min(moves, batch.moves)
            outcome = self.walker.walk(batch._replace(moves=made))
            moves -= made
            if made < batch.moves:
                self.batches.insert(0, batch.after(made))
            elif not self.batches:
                self._accept_or_reject(self.walker.trip_ticks(outcome))
                self.batches = self._ruin()

    def _accept_or_reject(self, ticks: float) -> None:
        self.chain.tally(LNS, "ruin_and_recreate", ticks)
        worse = self.chain.costs.per_trip_tick * (ticks - self.ticks)
        if worse < self.temperature * self.rng.exponential():
            self.genome = self.walker.genome
            self.ticks = ticks

    def _ruin(self) -> list[Batch]:
        paths = without_values(self.genome)
        routes = len(paths)
        stops = self.walker.streets.max_stops
        shuffled = tuple(paths[route] for route in self.rng.permutation(routes))
        self.walker.load(with_values_of(self.genome, shuffled))
        ruined = int(self.rng.choice(RUINED))
        return [
            self._cooling(RUINING_MOVES * stops * ruined, 30, 4, ruined),
            self._cooling(RECREATING_MOVES * stops**2 * ruined, 4, 1, ruined),
            self._cooling(SETTLING_MOVES * routes * stops, 0.7, 0.15, routes),
        ]

    def _cooling(self, moves: int, first: float, last: float, focus: int) -> Batch:
        """A cooling of the first `focus` routes, between two multiples of the temperature."""
        return self.chain.costs._replace(
            moves=moves,
            temperature=first * self.temperature,
            cooling=(last / first) ** (1 / moves),
            margin=self.chain.margin * self.temperature,
            focus=focus,
        )
