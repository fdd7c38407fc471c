"""Passengers' choice between rides, made by ants (Wang, Ye and Wang 2020, eqs. 30 and 31)."""

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats, Ints
from transitopt.models.multilevel.frequency_share import Choices
from transitopt.models.settings import LARGE, Settings, setting

LEAST_MIN = 0.01
"""Keeps the reciprocal of a ride's time finite."""


class Ants(Settings):
    """An ant colony. The constants of the two equations are the paper's."""

    colonies: int = setting(4, ge=1, le=100)
    """Sub-colonies, which search independently between two exchanges of pheromone."""
    ants: int = setting(10, ge=1, le=10_000)
    """Ants that a sub-colony sends from each stop to each destination."""
    exchanges: int = setting(5, ge=0, le=1000)
    """Updates of the pheromone before the ants' choices are counted."""
    first_pheromone: float = setting(10.0, gt=0, le=LARGE)
    """Pheromone on every ride at the start."""
    persistence: float = setting(0.9, gt=0, lt=1)
    """Rho: the share of the pheromone that outlasts an update."""
    deposit: float = setting(2.0, ge=0, le=LARGE)
    """D: an ant leaves this much, divided by the minutes of its way."""
    pheromone_power: float = setting(0.5, ge=0, le=20)
    """Theta: the weight of pheromone in an ant's choice."""
    visibility_power: float = setting(0.5, ge=0, le=20)
    """Phi: the weight of speed in an ant's choice."""

    def shares(self, choices: Choices, rng: Generator) -> Floats:
        """For each ride, the share of the ants at its choice that take it."""
        sizes = np.diff(choices.start)
        contested = np.repeat(sizes > 1, sizes)
        shares = np.ones(len(contested))
        if contested.any():
            minutes = np.maximum(choices.minutes[contested], LEAST_MIN)
            shares[contested] = self._forage(minutes, sizes[sizes > 1], rng)
        return shares

    def chances(self, pheromone: Floats, minutes: Floats, choice: Ints) -> Floats:
        """Eq. 31, where `choice` says which rides compete."""
        appeal = pheromone**self.pheromone_power / minutes**self.visibility_power
        return appeal / np.bincount(choice, appeal)[choice]

    def updated(self, pheromone: Floats, minutes: Floats, taken: Ints) -> Floats:
        """Eq. 30, given the ride that each ant took."""
        ants = np.bincount(taken.ravel(), minlength=len(minutes))
        return self.persistence * pheromone + ants * self.deposit / minutes

    def _forage(self, minutes: Floats, sizes: Ints, rng: Generator) -> Floats:
        """At each exchange, the sub-colony that was quickest at a choice lays its pheromone."""
        every = np.arange(len(sizes))
        ends = sizes.cumsum()[:, None, None]
        choice = np.repeat(every, sizes)
        pheromone = np.full(len(minutes), self.first_pheromone)
        for _ in range(self.exchanges + 1):
            # Each choice's chances sum to 1, so choice c owns the stretch from c to c + 1.
            wheel = self.chances(pheromone, minutes, choice).cumsum()
            draws = every[:, None, None] + rng.random((len(sizes), self.colonies, self.ants))
            taken = wheel.searchsorted(draws).clip(ends - sizes[:, None, None], ends - 1)
            quickest = minutes[taken].sum(axis=2).argmin(axis=1)
            pheromone = self.updated(pheromone, minutes, taken[every, quickest])
        return np.bincount(taken.ravel(), minlength=len(minutes)) / (self.colonies * self.ants)
