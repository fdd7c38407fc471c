"""Large neighbourhood search for `routing`: ruin a route or two, recreate them, and settle all.

A route is ruined by heating it alone, and recreated by cooling it. That crosses barriers which
single moves cannot, once a small network has frozen.
"""

from typing import Any

from numpy.random import Generator

from transitopt.operators.routing.walk import Leg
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
    """Goes from design to design with a chain's walker. `heat` is where that chain froze."""

    def __init__(self, chain: Chain, genome: Any, heat: float, rng: Generator) -> None:
        self.chain = chain
        self.walker = chain.walker
        self.heat = heat
        self.rng = rng
        self.walker.load(genome, rng)
        self.genome = genome
        self.ticks = self.walker.trip_ticks(self.walker.walk(chain.aim))
        chain.least_ticks = self.ticks
        self.legs = self._ruin()

    def run(self, moves: int) -> None:
        """Make so many moves, and go on in the next call from where they end."""
        while moves:
            leg = self.legs.pop(0)
            made = min(moves, leg.moves)
            outcome = self.walker.walk(leg._replace(moves=made))
            moves -= made
            if made < leg.moves:
                self.legs.insert(0, leg.after(made))
            elif not self.legs:
                self._judge(self.walker.trip_ticks(outcome))
                self.legs = self._ruin()

    def _judge(self, ticks: float) -> None:
        self.chain.tally(LNS, "ruin_and_recreate", ticks)
        worse = self.chain.aim.per_trip_tick * (ticks - self.ticks)
        if worse < self.heat * self.rng.exponential():
            self.genome = self.walker.genome
            self.ticks = ticks

    def _ruin(self) -> list[Leg]:
        paths = without_values(self.genome)
        routes = len(paths)
        stops = self.walker.streets.max_stops
        shuffled = tuple(paths[route] for route in self.rng.permutation(routes))
        self.walker.load(with_values_of(self.genome, shuffled))
        ruined = int(self.rng.choice(RUINED))
        return [
            self._leg(RUINING_MOVES * stops * ruined, 30, 4, ruined),
            self._leg(RECREATING_MOVES * stops**2 * ruined, 4, 1, ruined),
            self._leg(SETTLING_MOVES * routes * stops, 0.7, 0.15, routes),
        ]

    def _leg(self, moves: int, first: float, last: float, focus: int) -> Leg:
        """A cooling of the first `focus` routes, between two multiples of the heat."""
        return self.chain.aim._replace(
            moves=moves,
            temperature=first * self.heat,
            cooling=(last / first) ** (1 / moves),
            margin=self.chain.margin * self.heat,
            focus=focus,
        )
