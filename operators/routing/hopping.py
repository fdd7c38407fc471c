"""Ruin and recreate: melt a route or two, let them set again, and settle the whole design.

It crosses barriers that single moves cannot, once a small network has frozen.
"""

from numpy.random import Generator

from transitopt.operators.routing.chain import Chain
from transitopt.operators.routing.walk import Leg
from transitopt.operators.routing.walker import Genome

RUINED = (1, 1, 2, 2, 3)
RECREATING_MOVES = 35
"""For each ruined route, times the square of the most stops on a route."""
SETTLING_MOVES = 70
"""For each call that the design may make."""


class Hopper:
    """Hops from design to design with a chain's walker. `heat` is where that chain froze."""

    def __init__(self, chain: Chain, genome: Genome, heat: float, rng: Generator) -> None:
        self.walker, self.aim, self.heat, self.rng = chain.walker, chain.aim, heat, rng
        self.margin = chain.margin
        self.walker.load(genome, rng)
        self.genome, self.cost = genome, self._cost(self.walker.walk(self.aim).trip_ticks)
        self.legs = self._ruin()

    def run(self, moves: int) -> None:
        while moves:
            leg = self.legs.pop(0)
            made = min(moves, leg.moves)
            outcome, moves = self.walker.walk(leg._replace(moves=made)), moves - made
            if made < leg.moves:
                cooled = leg.temperature * leg.cooling**made
                self.legs.insert(0, leg._replace(moves=leg.moves - made, temperature=cooled))
            elif not self.legs:
                cost = self._cost(outcome.trip_ticks)
                if cost - self.cost < self.heat * self.rng.exponential():
                    self.genome, self.cost = self.walker.genome, cost
                self.legs = self._ruin()

    def _ruin(self) -> list[Leg]:
        routes, stops = len(self.genome), self.walker.streets.max_stops
        self.walker.load(tuple(self.genome[route] for route in self.rng.permutation(routes)))
        ruined = int(self.rng.choice(RUINED))
        return [
            self._leg(20 * stops * ruined, 30, 4, ruined),
            self._leg(RECREATING_MOVES * stops**2 * ruined, 4, 1, ruined),
            self._leg(SETTLING_MOVES * routes * stops, 0.7, 0.15, routes),
        ]

    def _leg(self, moves: int, first: float, last: float, focus: int) -> Leg:
        return self.aim._replace(
            moves=moves,
            temperature=first * self.heat,
            cooling=(last / first) ** (1 / moves),
            margin=self.margin * self.heat,
            focus=focus,
        )

    def _cost(self, trip_ticks: float) -> float:
        return self.aim.per_trip_tick * trip_ticks
