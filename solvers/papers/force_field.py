"""The genetic algorithm of Chen et al. (2022), section 4.4, on DEAP."""

from itertools import pairwise

import numpy as np
from deap import algorithms, tools
from pydantic import Field
from scipy.spatial import Delaunay

from transitopt.models.arrays import Floats, Ints
from transitopt.models.fronts import non_dominated
from transitopt.models.settings import UNBOUNDED
from transitopt.solvers.deap.adapter import Individual, individuals, variation_toolbox
from transitopt.solvers.search import Search
from transitopt.solvers.solver import Solver

TRACED = ("load", "gini", "direct_share", "one_transfer_share")


class Paper(Solver):
    """Roulette on nearness to the Delaunay frontier, which survives (Chen et al. 2022)."""

    name = "paper"
    max_objectives = 2
    ends_itself = True
    population: int = Field(50, ge=2, le=10_000)
    """New designs in a generation."""
    generations: int = Field(800, ge=1, le=UNBOUNDED)
    """Generations after which the run ends, if its budget lasts."""
    crossover: float = Field(0.8, ge=0, le=1)
    """Chance that a pair of parents is crossed."""
    mutation: float = Field(0.2, ge=0, le=1)
    """Chance that a child is mutated."""

    def start(self, search: Search) -> "Generations":
        return Generations(self, search)


class Generations:
    """Algorithm 1. The trace `generations` has a row, as in Table 4, whenever the best changes."""

    def __init__(self, solver: Paper, search: Search) -> None:
        self.solver = solver
        self.search = search
        self.toolbox = variation_toolbox(search.variation, search.rng)
        self.pool: list[Individual] = []
        self.elite: list[Individual] = []
        self.leader: Individual | None = None
        self.generation = 0

    def step(self) -> None:
        solver = self.solver
        search = self.search
        if self.pool:
            parents = tools.selRoulette(self.pool, solver.population, fit_attr="mark")
            children = algorithms.varAnd(parents, self.toolbox, solver.crossover, solver.mutation)
            genomes = [child.genome for child in children]
        else:
            genomes = search.first_genomes(solver.population)
        self.pool = self.elite + individuals(search, genomes)
        self.generation += 1
        self._judge()
        if self.generation == solver.generations:
            search.stop()

    def _judge(self) -> None:
        """Find the frontier among the least infeasible, and mark everyone against it."""
        violations = np.array([one.fitness.violation for one in self.pool])
        points = positive(np.array([one.fitness.values for one in self.pool]))
        excess = violations - violations.min()
        eligible = np.flatnonzero(excess == 0)
        corners = eligible[frontier(points[eligible])]
        scores = marks(points, points[corners]).clip(max=1)
        scores[excess > 0] *= scores[eligible].min() / (1 + excess[excess > 0])
        for one, score in zip(self.pool, scores.tolist(), strict=True):
            one.mark = Mark(score)  # type: ignore[attr-defined]
        self.elite = [self.pool[corner] for corner in corners]
        self._trace(self.elite[points[corners].prod(axis=1).argmin()])

    def _trace(self, leader: Individual) -> None:
        if leader != self.leader:
            self.leader = leader
            metrics = self.search.evaluator.design_of(leader.genome).metrics
            row = {name: float(metrics[name]) for name in TRACED}
            self.search.traces["generations"].append({"generation": self.generation, **row})


class Mark(float):
    """A mark in the shape in which DEAP's roulette reads a fitness."""

    @property
    def values(self) -> tuple[float]:
        return (float(self),)


def positive(points: Floats) -> Floats:
    """Objectives as the two positive costs that eq. 23 needs; positive ones stay as they are.

    Any other, such as a negated share, is shifted so that its best is as large as its values.
    """
    least = points.min(axis=0)
    size = np.abs(points).max(axis=0)
    shifted = np.where(least > 0, points, points - least + np.where(size, size, 1))
    return shifted[:, [0, -1]]


def frontier(points: Floats) -> Ints:
    """The rows on the lower left of the triangulation's boundary, left to right (eqs. 21, 22)."""
    front = non_dominated(points)
    if len(front) < 3:
        return front
    # The far corner closes the hull behind the front, so that collinear points triangulate too
    # and no point of a hollow lies on the boundary.
    scaled = (points[front] - points[front].min(axis=0)) / np.ptp(points[front], axis=0)
    boundary = np.unique(Delaunay(np.vstack([scaled, [2, 2]])).convex_hull)
    return front[np.union1d(boundary[:-1], [0, len(front) - 1])]


def marks(points: Floats, corners: Floats) -> Floats:
    """Eq. 23: the squared share of the way from the origin to a point at which the frontier lies.

    Beyond its ends the frontier runs parallel to the axes.
    """
    shares = [corners[0, 0] / points[:, 0], corners[-1, 1] / points[:, 1]]
    for left, right in pairwise(corners):
        normal = np.array([left[1] - right[1], right[0] - left[0]])
        shares.append((left @ normal) / (points @ normal))
    return np.max(shares, axis=0) ** 2
