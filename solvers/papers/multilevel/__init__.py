"""The pipeline of Wang, Ye and Wang (2020): skeleton, then arterials, then feeders.

Skeleton lines come from minimum-cost maximum flows between the stops with most trips left. Each
flow is split into paths, which grow towards the stops that add most trips for each km. After each
line, its direct trips are taken off the demand until their sections are full.

Candidate arterials are the 10 of 30 shortest paths that are most often quickest under random link
times, for each of the 250 busiest pairs of terminals. Their set is annealed on eq. 13, with four
colonies of ants as the assignment (eqs. 30 and 31). Feeders are laid like the skeleton, by eq. 24.

The paper has no cap on route time. Under one, up to five drafts, from three long lines to many
short ones, take turns for half of the annealing, and the best goes on.
"""

import math
from collections import deque
from functools import reduce
from typing import Any, Literal, cast

import numpy as np
from pydantic import Field

from transitopt.models.kernels.paths import Path
from transitopt.models.memo import Memo
from transitopt.models.multilevel.ant_assignment import Ants
from transitopt.models.multilevel.frequency_share import find_choices
from transitopt.models.multilevel.modes import ARTERIAL, FEEDER, LEVELS, SKELETON
from transitopt.models.settings import LARGE
from transitopt.operators import pick
from transitopt.operators.multilevel.level_lines import Genome, Line
from transitopt.operators.variables import with_values_of, without_values
from transitopt.problems.multilevel import Multilevel
from transitopt.problems.multilevel.operation import LevelledLines
from transitopt.solvers.papers.multilevel.candidates import Candidates
from transitopt.solvers.papers.multilevel.corridors import lay_level
from transitopt.solvers.papers.multilevel.layout import Layout
from transitopt.solvers.search import Search
from transitopt.solvers.solver import Solver

Arterials = tuple[Path, ...]
DRAFTS = 5
VALUE_TRIES = 3
"""Changes of a user's variables that are tried in each round. The paper has no such step."""


class Paper(Solver, Candidates, Ants):
    """The pipeline of Wang, Ye and Wang (2020): flows, then annealing over ants, then flows."""

    name = "paper"
    ends_itself = True
    unused_parts = ("sampling", "crossovers", "mutations", "start")

    acceptance: Literal["improving", "metropolis"] = "improving"
    """Whether only better arterials are accepted, as in step 9, or at times worse ones too."""
    redrawn: int = Field(1, ge=1, le=1000)
    """Arterials drawn anew in each round. Step 8 as printed draws all."""
    start_temperature: float = Field(0.02, gt=0, le=LARGE)
    """First temperature, as a share of the cost."""
    end_temperature: float = Field(0.0002, gt=0, le=LARGE)
    """The annealing ends below this."""
    cooling: float = Field(0.995, gt=0, lt=1)
    """Eta: each round's temperature, as a share of the one before."""

    def start(self, search: Search) -> "Pipeline":
        return Pipeline(self, search)

    def unit_of_work(self, problem: object, budget: object) -> str:
        return "one round of annealing the arterials, which may lay no network"


class Pipeline:
    """Figure 1. Each accepted set of arterials gets its feeders, and is scored as a network.

    Under a cap on minutes, nothing says how many lines should share them. So several drafts, for
    few long lines and for many short ones, take turns until the annealing is half done, and the
    best goes on. The trace `arterial_cost` is eq. 13 for the current arterials in each round.
    """

    def __init__(self, solver: Paper, search: Search) -> None:
        self.solver = solver
        self.search = search
        problem = cast(Multilevel, search.problem)
        parts = problem.own_parts
        empty = Layout(problem.levels, parts.fixed, parts.limit("total_route_time").at_most)
        self.capped = math.isfinite(empty.minutes_left)
        most = empty.most_lines
        counts = np.geomspace(min(len(LEVELS), most), most, DRAFTS if self.capped else 0)
        sharers = dict.fromkeys(counts.round().astype(int).tolist() or [most])
        self.drafts = deque(Draft(solver, search, empty.shared_among(n)) for n in sharers)
        self.temperature = solver.start_temperature

    def step(self) -> None:
        solver = self.solver
        draft = self.drafts[0]
        draft.anneal_once(self.temperature, score_all=self.capped)
        self.search.traces["arterial_cost"].append(draft.cost)
        self.search.vary_variables(VALUE_TRIES)
        self.temperature *= solver.cooling
        self.drafts.rotate(-1)
        if len(draft.candidates) == len(draft.arterials):
            self.drafts.remove(draft)
        if self.temperature < solver.end_temperature or not self.drafts:
            self.search.stop()
        elif self.temperature**2 < solver.start_temperature * solver.end_temperature:
            self.drafts = deque([min(self.drafts, key=lambda one: one.best)])


class Draft:
    """A skeleton, and the annealing of its arterials."""

    def __init__(self, solver: Paper, search: Search, empty: Layout) -> None:
        self.solver = solver
        self.search = search
        self.skeleton = empty
        self.problem = cast(Multilevel, search.problem)
        self.max_flow = self.problem.backend("flows", self.problem.parameters.backend)
        self.candidates: list[Path] = []
        self.arterials: Arterials = ()
        self.cost = math.inf
        self.best: tuple[float, ...] = (math.inf,)
        """The violation and the objectives of its best network."""
        self._networks: Memo[Arterials, Genome] = Memo()

    def anneal_once(self, temperature: float, score_all: bool) -> None:
        solver = self.solver
        search = self.search
        if self.cost == math.inf:
            self._lay_skeleton()
        arterials = self._proposal()
        cost = self._arterial_cost(arterials)
        warmth = temperature * search.rng.exponential() * (solver.acceptance == "metropolis")
        if accepted := cost < self.cost * (1 + warmth):
            self.arterials = arterials
            self.cost = cost
        # Eq. 13 knows neither the constraints nor what minutes the arterials leave to feeders.
        if accepted or score_all or not search.archive.feasible:
            (score,) = search.score([self._with_best_values(arterials)])
            self.best = min(self.best, (score.violation, *score.objectives))
        else:
            search.spend(1)

    def _with_best_values(self, arterials: Arterials) -> Any:
        """The network of some arterials, with the values that variables have in the best so far."""
        search = self.search
        genome = self._networks.get(arterials, self._with_feeders)
        if not (search.problem.own_parts.variables and search.archive.genomes):
            return genome
        inherited = with_values_of(search.archive.genomes[0], without_values(genome))
        return search.variation.repaired(inherited, search.rng)

    def _lay_skeleton(self) -> None:
        self.skeleton = lay_level(self.skeleton, SKELETON, self.max_flow, self._late)
        if self.skeleton.slots(ARTERIAL):
            for paths in self.solver.candidates(self.skeleton, self.search.rng):
                self.candidates += paths
                if self._late():
                    break

    def _late(self) -> bool:
        return self.search.out_of_time

    def _proposal(self) -> Arterials:
        rng = self.search.rng
        lines = list(self.arterials)
        for _ in range(min(self.solver.redrawn, len(lines))):
            lines.remove(pick(lines, rng))
        while len(lines) < min(self.skeleton.slots(ARTERIAL), len(self.candidates)):
            if (line := pick(self.candidates, rng)) not in lines:
                lines.append(line)
        return tuple(sorted(lines))

    def _arterial_cost(self, arterials: Arterials) -> float:
        """Eq. 13 for the demand that the skeleton leaves, as the ants assign it."""
        problem = self.problem
        limits = self.problem.parameters
        if not arterials:
            return 0.0
        lines = (*self.skeleton.lines, *(Line(path, ARTERIAL) for path in arterials))
        network = LevelledLines(problem.levels, problem.decode(lines))
        trips = self.skeleton.waiting * limits.peak_share
        choices = find_choices(network.runs, trips, limits.transfer_min)
        shares = self.solver.shares(choices, self.search.rng)
        return network.carry(trips, choices, shares).costs()["total_cost"]

    def _with_feeders(self, arterials: Arterials) -> Genome:
        trunk = reduce(Layout.with_line, [Line(p, ARTERIAL) for p in arterials], self.skeleton)
        lines = lay_level(trunk, FEEDER, self.max_flow, self._late).lines
        search = self.search
        if self._late() and not search.evaluations:
            search.notes.append("Time ran out before all lines were laid; allow more seconds.")
        if not lines:
            search.notes.append("The flows gave no line within the limits; these are random ones.")
            return search.variation.sample(search.rng)
        return search.variation.repaired(lines, search.rng)
