"""The loop that drives any solver to the end of its budget."""

import random
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from transitopt.models.fronts import non_dominated, spread
from transitopt.problems.design import Design
from transitopt.solvers.base import Solver
from transitopt.solvers.search import BudgetSpent, Search


def run(solver: Solver, search: Search, watch: Callable[[Search], None] | None = None) -> bool:
    """Run a search, calling `watch` after each step. Returns whether Ctrl-C cut it short."""
    with _seeded_globals(search.budget.seed):
        stepper = solver.start(search)
        _compile(search)
        with _stopping_on_interrupt(search) as interrupted, suppress(BudgetSpent):
            search.start_clock()
            while not search.over:
                stepper.step()
                if watch:
                    watch(search)
    search.snapshot()
    return interrupted.is_set()


def final_designs(search: Search) -> list[Design]:
    """The archive scored afresh: its feasible front, or else the least infeasible design."""
    problem, archive = search.problem, search.archive
    kept = spread(archive.points, problem.front_limit or len(archive.points))
    designs = [problem.finish(archive.genomes[position]) for position in kept]
    feasible = [design for design in designs if design.feasible]
    if not feasible:
        return sorted(designs, key=lambda design: problem.rank(design).violation)[:1]
    points = np.array([problem.rank(design).objectives for design in feasible])
    return [feasible[position] for position in non_dominated(points.round(9))]


def _compile(search: Search) -> None:
    """Use each operator and the model once, off the record, so that kernels compile untimed."""
    operators, rng = search.problem.operators, np.random.default_rng(0)
    genome = search.variation.repaired(operators.sampling(rng), rng)
    for crossover in operators.crossovers:
        crossover(genome, genome, rng)
    for mutation in operators.mutations:
        mutation(genome, rng)
    search.problem.evaluate(genome)


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """DEAP draws from the global generators: seed them, and give the caller's state back."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


@contextmanager
def _stopping_on_interrupt(search: Search) -> Iterator[threading.Event]:
    """Let the first Ctrl-C end the search in good order. A second one interrupts as usual."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def stop(*_: object) -> None:
        interrupted.set()
        search.stop()
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, stop)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)
