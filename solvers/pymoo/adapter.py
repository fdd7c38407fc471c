"""A problem and its operators in pymoo's terms. A genome is the one variable of a solution."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.sampling import Sampling

from transitopt.problems.problem import Problem
from transitopt.problems.score import Score
from transitopt.solvers.bridge import Bridge
from transitopt.solvers.variation import Variation

PENALTY = 1e9


class PymooParts(NamedTuple):
    """Use as `minimize(parts.problem, NSGA2(**parts.operators), ...)`."""

    problem: PymooProblem
    operators: dict[str, Any]


def to_pymoo(problem: Problem[Any, Any]) -> PymooParts:
    """Return a problem and its operators for driving pymoo directly.

    Parameters
    ----------
    problem
        Any problem, with any parts. Maximised objectives are negated, and the violations are summed
        in one constraint.

    Returns
    -------
    PymooParts
        For `minimize(parts.problem, NSGA2(**parts.operators))`. A solution's genome is `X[0]`, and
        `problem.decode` gives its routes with the values of any variables.
    """
    bridge = Bridge(problem)
    return PymooParts(GenomeProblem(problem, bridge.score), pymoo_operators(bridge.key, bridge))


def pymoo_operators(
    key: Callable[[Any], Hashable],
    variation: Variation,
    crossover: float = 0.5,
    mutation: float = 0.9,
) -> dict[str, Any]:
    return {
        "sampling": GenomeSampling(variation),
        "crossover": GenomeCrossover(variation, crossover),
        "mutation": GenomeMutation(variation, mutation),
        "eliminate_duplicates": SameDesign(key),
    }


def column(genomes: Sequence[Any]) -> np.ndarray:
    """Genomes as an n by 1 array, filled cell by cell because NumPy would unpack them."""
    cells = np.empty((len(genomes), 1), dtype=object)
    for row, genome in enumerate(genomes):
        cells[row, 0] = genome
    return cells


class GenomeProblem(PymooProblem):
    """With `penalised`, violations go into the objectives, for algorithms without constraints."""

    def __init__(
        self,
        problem: Problem[Any, Any],
        score: Callable[[Sequence[Any]], list[Score]],
        penalised: bool = False,
    ) -> None:
        super().__init__(n_var=1, n_obj=len(problem.objectives), n_ieq_constr=int(not penalised))
        self.score = score

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self.score(list(x[:, 0]))
        objectives = np.array([score.objectives for score in scores])
        violations = np.array([[score.violation] for score in scores])
        if self.n_ieq_constr:
            out["F"] = objectives
            out["G"] = violations
        else:
            out["F"] = np.where(violations > 0, PENALTY * (1 + violations), objectives)


class GenomeSampling(Sampling):
    def __init__(self, variation: Variation) -> None:
        super().__init__()
        self.variation = variation

    def _do(self, _: Any, count: int, *args: Any, random_state: Generator, **kwargs: Any) -> Any:
        return column([self.variation.sample(random_state) for _ in range(count)])


class GenomeCrossover(Crossover):
    """Draws its own chance, because pymoo would run it on every pair and discard some."""

    def __init__(self, variation: Variation, chance: float) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=1.0)
        self.variation = variation
        self.chance = chance

    def _do(self, _: Any, x: np.ndarray, *args: Any, random_state: Generator, **kwargs: Any) -> Any:
        children = x.copy()
        for pair in np.flatnonzero(random_state.random(x.shape[1]) < self.chance):
            crossed = self.variation.cross(x[0, pair, 0], x[1, pair, 0], random_state)
            children[0, pair, 0], children[1, pair, 0] = crossed
        return children


class GenomeMutation(Mutation):
    def __init__(self, variation: Variation, chance: float) -> None:
        super().__init__(prob=1.0)
        self.variation = variation
        self.chance = chance

    def _do(self, _: Any, x: np.ndarray, *args: Any, random_state: Generator, **kwargs: Any) -> Any:
        children = x.copy()
        for row in np.flatnonzero(random_state.random(len(x)) < self.chance):
            children[row, 0] = self.variation.mutate(x[row, 0], random_state)
        return children


class SameDesign(DuplicateElimination):
    def __init__(self, key: Callable[[Any], Hashable]) -> None:
        super().__init__()
        self.key = key

    def _do(self, population: Any, other: Any, is_duplicate: np.ndarray) -> np.ndarray:
        seen = set() if other is None else set(map(self._key_of, other))
        for row, key in enumerate(map(self._key_of, population)):
            is_duplicate[row] |= key in seen
            seen.add(key)
        return is_duplicate

    def _key_of(self, individual: Any) -> Any:
        if "design_key" not in individual.data:
            individual.data["design_key"] = self.key(individual.X[0])
        return individual.data["design_key"]
