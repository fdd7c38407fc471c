"""Algorithm 9 of Li, Zhao, Li and Ouyang, on DEAP's individuals, fitness and selection."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from deap import tools
from pydantic import Field

from transitopt.models.settings import UNBOUNDED
from transitopt.operators.bottom_up import ranked
from transitopt.operators.bottom_up.lines import Line
from transitopt.operators.bottom_up.networks import pooled_lines, redraw_waypoints
from transitopt.operators.variables import (
    ChangeValue,
    mixed,
    value_moves,
    with_values_of,
    without_values,
)
from transitopt.problems.bottom_up import BottomUp
from transitopt.solvers.deap.adapter import Individual, individuals
from transitopt.solvers.search import Search
from transitopt.solvers.solver import Solver

TOP_DESIGNS = 6
TRACED_STAGES = 1000
SETTLED = 1e-3
"""The relative gain in an objective below which a cycle counts as no progress."""


class Paper(Solver):
    """Two populations that reproduce by rank, mutate greedily and trade migrants."""

    name = "paper"
    ends_itself = True
    population: int = Field(20, ge=2, le=10_000)
    """Designs in each of the two populations: the paper's n_g."""
    reproductions: int = Field(5, ge=1, le=1000)
    """Rounds of reproduction in a cycle: the paper's T_c."""
    tries: int = Field(3, ge=1, le=1000)
    """Most draws of new waypoints for each line of a design that mutates."""
    patience: int = Field(5, ge=1, le=UNBOUNDED)
    """Cycles without progress after which a run that has no budget ends."""

    def start(self, search: Search) -> "TwoPopulations":
        return TwoPopulations(self, search)


class TwoPopulations:
    """Works through a queue of tasks, so that progress and checkpoints need not await a cycle."""

    def __init__(self, solver: Paper, search: Search) -> None:
        self.solver = solver
        self.search = search
        self.space = cast(BottomUp, search.problem).network_space()
        self.populations: list[list[Individual]] = []
        self.tasks: deque[Callable[[], None]] = deque([self._constitute])
        self.record: list[float] = []
        self.idle_cycles = 0

    def step(self) -> None:
        if not self.tasks:
            self.tasks += [self._reproduce] * self.solver.reproductions
            self.tasks += [self._choose_mutants, partial(self._rank, "mutation"), self._migrate]
        self.tasks[0]()
        self.tasks.popleft()

    def _constitute(self) -> None:
        everyone = individuals(self.search, self.search.first_genomes(2 * self.solver.population))
        self.populations = [everyone[0::2], everyone[1::2]]
        self._rank("start")

    def _reproduce(self) -> None:
        search = self.search
        rng = self.search.rng
        for population in self.populations:
            couples = ranked.couples([member.genome for member in population], rng)
            if "crossovers" in search.problem.own_parts.operators:
                repaired = [search.variation.cross(*couple, rng)[0] for couple in couples]
            else:
                children = [self._pooled(*couple) for couple in couples]
                repaired = [search.variation.made(pooled_lines, child, rng) for child in children]
            population[:] = self._survivors(population + individuals(search, repaired))
        self._rank("reproduction")

    def _pooled(self, first: Any, second: Any) -> Any:
        rng = self.search.rng
        child = pooled_lines(self.space, without_values(first), without_values(second), rng)
        return with_values_of(mixed(first, second, rng), child)

    def _choose_mutants(self) -> None:
        for side, population in enumerate(self.populations):
            for place in ranked.mutants(len(population), self.search.rng):
                self.tasks.insert(1, partial(self._mutate, side, place))

    def _mutate(self, side: int, place: int) -> None:
        member = self.populations[side][place]
        lines = without_values(member.genome)
        tries = self.solver.tries
        member = ranked.greedy_mutation(member, lines, self._variant, _dominates, tries)
        moves = value_moves(self.search.variation.operators) * len(lines)
        member = ranked.greedy_mutation(member, moves, self._other_values, _dominates, tries)
        self.populations[side][place] = member

    def _other_values(self, member: Individual, move: ChangeValue) -> Individual:
        search = self.search
        genome = search.variation.made(move, move(member.genome, search.rng), search.rng)
        return individuals(search, [genome])[0]

    def _variant(self, member: Individual, line: Line) -> Individual:
        search = self.search
        rng = self.search.rng
        lines = without_values(member.genome)
        if line not in lines:  # Repair gave it up to make room for an earlier change.
            return member
        if "mutations" in search.problem.own_parts.operators:
            return individuals(search, [search.variation.mutate(member.genome, rng)])[0]
        genome = with_values_of(member.genome, redraw_waypoints(self.space, lines, rng, line))
        return individuals(search, [search.variation.made(redraw_waypoints, genome, rng)])[0]

    def _migrate(self) -> None:
        first, second = self.populations
        second = ranked.migration(second, first, self.search.rng)
        self.populations = [ranked.migration(first, second, self.search.rng), second]
        self._rank("migration")
        self._stop_if_settled()

    def _survivors(self, candidates: list[Individual]) -> list[Individual]:
        """The paper's Survival. A copy of a design survives only to fill the population."""
        size = self.solver.population
        key = self.search.evaluator.key
        distinct = list({key(member.genome): member for member in candidates}.values())
        return self._best(distinct + candidates[: max(0, size - len(distinct))], size)

    def _best(self, members: list[Individual], count: int) -> list[Individual]:
        several = len(self.search.problem.objectives) > 1
        return (tools.selNSGA2 if several else tools.selBest)(members, count)

    def _rank(self, stage: str) -> None:
        """Put both populations in order, and record them for the paper's Figures 7 and 8."""
        evaluator = self.search.evaluator
        traces = self.search.traces
        self.populations = [self._best(members, len(members)) for members in self.populations]
        if len(traces["stages"]) < TRACED_STAGES:
            traces["stages"].append(stage)
            for number, members in enumerate(self.populations, 1):
                values = [evaluator.signs[0] * member.fitness.values[0] for member in members]
                traces[f"population_{number}"].append([round(value, 4) for value in values])
        distinct = {evaluator.key(m.genome): m for members in self.populations for m in members}
        top = [evaluator.routes_of(m.genome) for m in self._best([*distinct.values()], TOP_DESIGNS)]
        traces["top_designs"] = [[list(r.stops) for r in routes if not r.fixed] for routes in top]

    def _stop_if_settled(self) -> None:
        search = self.search
        budget = self.search.budget
        best = [search.archive.violation, *search.archive.points.min(axis=0)]
        gains = (old - new > SETTLED * abs(old) for old, new in zip(self.record, best, strict=True))
        if not self.record or any(gains):
            self.record = best
            self.idle_cycles = 0
        else:
            self.idle_cycles += 1
        if self.idle_cycles >= self.solver.patience and not (budget.seconds or budget.evaluations):
            search.stop()


def _dominates(one: Individual, other: Individual) -> bool:
    return one.fitness.dominates(other.fitness)
