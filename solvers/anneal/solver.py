"""Simulated annealing for any problem, through its mutation operators."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from transitopt.models.arrays import Floats
from transitopt.problems.problem import WORST, Problem, Score
from transitopt.solvers.anneal.routing import CompiledChains, compiles
from transitopt.solvers.search import Search
from transitopt.solvers.solver import Solver, Stepper

MOVES_PER_STEP = 20
MOVES_PER_WEIGHTING = 200


class Anneal(Solver):
    """Simulated annealing; for several objectives, under changing weights."""

    name = "anneal"
    unused_parts = ("crossovers",)
    start_temperature: float = Field(0.15, gt=0)
    """First temperature, as a share of the typical worsening by one mutation."""
    end_temperature: float = Field(0.003, gt=0)
    """Last temperature, likewise."""
    compiled: bool = True
    """For plain routing, use the compiled loop, which sets its own temperatures."""

    def start(self, search: Search) -> Stepper:
        if not (self.compiled and compiles(search.problem)):
            return Chain(self, search)
        if self.model_fields_set & {"start_temperature", "end_temperature"}:
            search.notes.append("The given temperatures count only with solver.compiled=false.")
        return CompiledChains(search)

    def unit_of_work(self, problem: Problem[Any, Any]) -> str:
        compiled = self.compiled and compiles(problem)
        return "one move of its compiled loop" if compiled else super().unit_of_work(problem)

    def unfit(self, problem: Problem[Any, Any]) -> str | None:
        return None if problem.operators.mutations else "it needs a mutation operator"


@dataclass
class Typical:
    """A running geometric mean, which a rare huge value does not upset."""

    count: int = 0
    log: float = 0.0

    def add(self, value: float) -> float:
        self.count += 1
        self.log += (math.log(value) - self.log) / min(self.count, 500)
        return math.exp(self.log)


class Chain:
    """One design that moves. Less violation always wins, and a feasible design stays feasible."""

    def __init__(self, solver: Anneal, search: Search) -> None:
        self.solver, self.search = solver, search
        self.genome: Any = None
        self.score = Score((), math.inf)
        self.weights: Floats = np.ones(len(search.problem.objectives))
        self.worsening, self.infringement = Typical(), Typical()
        self.moves = 0

    def step(self) -> None:
        search = self.search
        if self.genome is None:
            genomes = search.first_genomes()
            scored = zip(genomes, search.score(genomes), strict=True)
            self.genome, self.score = min(scored, key=lambda pair: pair[1][::-1])
        for _ in range(MOVES_PER_STEP):
            if self.moves % MOVES_PER_WEIGHTING == 0 and len(self.weights) > 1:
                self._aim_elsewhere()
            self.moves += 1
            genome = search.variation.mutate(self.genome, search.rng)
            (score,) = search.score([genome])
            if self._accepts(score):
                self.genome, self.score = genome, score

    def _aim_elsewhere(self) -> None:
        """Draw new weights, and go on from the archived design that is best under them."""
        archive = self.search.archive
        if archive.feasible:
            floor = 0.01 * np.abs(archive.points).max(axis=0) + 1e-12
            shares = self.search.rng.dirichlet(np.full(len(self.weights), 0.5)) + 1e-6
            if self.search.progress < self.search.problem.first_objective_share:
                shares = np.eye(len(shares))[0]
            self.weights = shares / np.maximum(np.ptp(archive.points, axis=0), floor)
            best = int((archive.points @ self.weights).argmin())
            self.genome, self.score = archive.genomes[best], Score(tuple(archive.points[best]), 0)

    def _accepts(self, score: Score) -> bool:
        first, last = self.solver.start_temperature, self.solver.end_temperature
        if score.violation != self.score.violation:
            if self.score.violation == 0:
                return False
            worse, typical, heat = score.violation - self.score.violation, self.infringement, first
        else:
            worse = float(np.subtract(score.objectives, self.score.objectives) @ self.weights)
            typical, heat = self.worsening, first * (last / first) ** self.search.progress
        if worse <= 1e-12:
            return True
        if worse >= WORST / 1e3:
            return False
        return worse < heat * typical.add(worse) * self.search.rng.exponential()
