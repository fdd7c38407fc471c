"""Sampling, crossover, mutation and repair: plain functions of genomes and a generator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats

Genome = TypeVar("Genome")
Item = TypeVar("Item")


@dataclass(frozen=True)
class Operators(Generic[Genome]):
    """How genomes are made and changed. Genomes are immutable and hashable.

    A solver draws one crossover or mutation at random each time, and repairs every new genome.
    """

    sampling: Callable[[Generator], Genome]
    """``sampling(rng)`` draws a genome at random. ``rng`` is a NumPy generator."""
    crossovers: Sequence[Callable[[Genome, Genome, Generator], tuple[Genome, Genome]]] = ()
    """Each ``crossover(first, second, rng)`` gives two children."""
    mutations: Sequence[Callable[[Genome, Generator], Genome]] = ()
    """Each ``mutation(genome, rng)`` gives a changed genome."""
    repair: Callable[[Genome, Generator], Genome] | None = None
    """``repair(genome, rng)`` gives a legal genome. It runs after each of the others."""


class Surrogate(Protocol):
    """A cheap model of a user's objectives, which one run fits to the designs that it scores.

    A built-in mutation that has an argument named `surrogate` is given its run's, and steers by it.
    """

    def learn(self, genome: Any, objectives: Sequence[float]) -> None:
        """Note the values that a genome of routes alone has, each signed so as to be minimised."""


def name_of(operator: Any) -> str:
    """The name under which an operator is counted; a `functools.partial` has its function's."""
    if hasattr(operator, "func") and not hasattr(operator, "__name__"):
        return name_of(operator.func)
    return getattr(operator, "__name__", type(operator).__name__)


def pick(items: Sequence[Item], rng: Generator) -> Item:
    """One item at random. Unlike `rng.choice`, it leaves tuples whole and is quick."""
    return items[int(rng.random() * len(items))]


def draw(weights: Floats, rng: Generator) -> int:
    """A position at random, in proportion to its weight."""
    running = weights.cumsum()
    return int(running.searchsorted(rng.random() * running[-1], "right"))


def drawn_shares(count: int, rng: Generator) -> Floats:
    """Return random positive shares of some objectives. Often one has nearly the whole."""
    return rng.dirichlet(np.full(count, 0.5)) + 1e-6
