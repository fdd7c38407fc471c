"""Applying a problem's operators, and counting what each achieves."""

import inspect
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.random import Generator

from transitopt.models.errors import InputError
from transitopt.operators import Operators, Surrogate, name_of, pick
from transitopt.operators.variables import on_routes, rebuilt, without_values
from transitopt.problems.score import WORST, Score


class Variation:
    """Draws an operator, applies it and repairs the outcome. Every solver varies genomes here."""

    def __init__(self, operators: Operators[Any], surrogate: Surrogate | None = None) -> None:
        self.operators = operators
        self.surrogate: Surrogate | None = None
        """The run's model of a user's objectives, if one of the mutations steers by it."""
        if surrogate and any(map(_takes_surrogate, on_routes(operators.mutations))):
            self.surrogate = surrogate
            steered = [rebuilt(mutation, self._steered) for mutation in operators.mutations]
            self.operators = replace(operators, mutations=steered)
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)
        """For each operator: genomes `made`, and of those scored, `feasible` and `improved`."""
        self._makers: dict[Any, tuple[str, ...]] = {}

    def sample(self, rng: Generator) -> Any:
        return self.made(self.operators.sampling, self.operators.sampling(rng), rng)

    def cross(self, first: Any, second: Any, rng: Generator) -> tuple[Any, Any]:
        if not self.operators.crossovers:
            return first, second
        crossover = pick(self.operators.crossovers, rng)
        children = crossover(first, second, rng)
        if not isinstance(children, Iterable) or len(children := tuple(children)) != 2:
            raise InputError(f"the crossover {name_of(crossover)} must return two genomes")
        one, other = children
        return self.made(crossover, one, rng), self.made(crossover, other, rng)

    def mutate(self, genome: Any, rng: Generator) -> Any:
        if not self.operators.mutations:
            return genome
        return self.mutate_by(pick(self.operators.mutations, rng), genome, rng)

    def mutate_by(self, mutation: Any, genome: Any, rng: Generator) -> Any:
        return self.made(mutation, mutation(genome, rng), rng, self._makers.get(genome, ()))

    def repaired(self, genome: Any, rng: Generator) -> Any:
        return self.operators.repair(genome, rng) if self.operators.repair else genome

    def made(self, operator: Any, genome: Any, rng: Generator, before: tuple[str, ...] = ()) -> Any:
        """Repair a genome and note its maker, for solvers that call an operator themselves."""
        name = name_of(operator)
        given = genome
        try:
            genome = self.repaired(genome, rng)
            self._makers[genome] = before if name in before else (*before, name)
        except (TypeError, AttributeError, ValueError) as error:
            if isinstance(error, InputError) or operator is self.operators.sampling:
                raise
            raise InputError(
                f"{name} returned {given!r:.80}, which is no genome of this problem ({error}). "
                f"One is made of tuples, like {self.operators.sampling(rng)!r:.120}"
            ) from error
        self.counts[name]["made"] += 1
        return genome

    def credit(self, genome: Any, feasible: bool, improved: bool) -> None:
        """Tell a genome's makers whether it was feasible, and whether it entered the archive."""
        for name in self._makers.pop(genome, ()):
            self.counts[name]["feasible"] += feasible
            self.counts[name]["improved"] += improved

    def learn(self, genome: Any, score: Score) -> None:
        """Tell the surrogate, if there is one, how a genome has scored."""
        if self.surrogate and max(map(abs, score.objectives)) < WORST:
            self.surrogate.learn(without_values(genome), score.objectives)

    def forget(self) -> None:
        """Drop the makers of genomes that will not be scored."""
        self._makers.clear()

    def _steered(self, mutation: Any) -> Any:
        return (
            partial(mutation, surrogate=self.surrogate) if _takes_surrogate(mutation) else mutation
        )


def _takes_surrogate(mutation: Any) -> bool:
    function = getattr(mutation, "func", None)
    is_ours = inspect.isfunction(function) and function.__module__.startswith("transitopt.")
    return is_ours and "surrogate" in inspect.signature(mutation).parameters
