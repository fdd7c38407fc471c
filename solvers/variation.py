"""Applying a problem's operators, and counting what each achieves."""

from collections import Counter, defaultdict
from typing import Any

from numpy.random import Generator

from transitopt.operators import Operators, name_of, pick


class Variation:
    """Draws an operator, applies it and repairs the outcome. Every solver varies genomes here."""

    def __init__(self, operators: Operators[Any]) -> None:
        self.operators = operators
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)
        """For each operator: genomes `made`, and of those scored, `feasible` and `improved`."""
        self._makers: dict[Any, tuple[str, ...]] = {}

    def sample(self, rng: Generator) -> Any:
        return self.made(self.operators.sampling, self.operators.sampling(rng), rng)

    def cross(self, first: Any, second: Any, rng: Generator) -> tuple[Any, Any]:
        if not self.operators.crossovers:
            return first, second
        crossover = pick(self.operators.crossovers, rng)
        one, other = crossover(first, second, rng)
        return self.made(crossover, one, rng), self.made(crossover, other, rng)

    def mutate(self, genome: Any, rng: Generator) -> Any:
        if not self.operators.mutations:
            return genome
        mutation = pick(self.operators.mutations, rng)
        return self.made(mutation, mutation(genome, rng), rng, self._makers.get(genome, ()))

    def repaired(self, genome: Any, rng: Generator) -> Any:
        return self.operators.repair(genome, rng) if self.operators.repair else genome

    def made(self, operator: Any, genome: Any, rng: Generator, before: tuple[str, ...] = ()) -> Any:
        """Repair a genome and note its maker, for solvers that call an operator themselves."""
        genome, name = self.repaired(genome, rng), name_of(operator)
        self.counts[name]["made"] += 1
        self._makers[genome] = before if name in before else (*before, name)
        return genome

    def credit(self, genome: Any, feasible: bool, improved: bool) -> None:
        """Tell a genome's makers whether it was feasible, and whether it entered the archive."""
        for name in self._makers.pop(genome, ()):
            self.counts[name]["feasible"] += feasible
            self.counts[name]["improved"] += improved

    def forget(self) -> None:
        """Drop the makers of genomes that will not be scored."""
        self._makers.clear()
