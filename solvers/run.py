"""The loop that drives any solver to the end of its budget, and what a checkpoint holds."""

import math
import random
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from transitopt.models.fronts import spread
from transitopt.models.kernels.cores import allowing
from transitopt.models.routes import RouteSet
from transitopt.problems.design import Design
from transitopt.solvers.search import Budget, BudgetSpent, Search
from transitopt.solvers.solver import Solver, Stepper

GRACE_SECONDS = 2.0
"""How long a step may go on after Ctrl-C. Only one that ends leaves a state worth saving."""
CHECKPOINT_SECONDS = (1.0, 60.0)
CHECKPOINT_SHARE = 0.02


@dataclass
class State:
    """All that a run needs to go on from between two steps. A checkpoint is this, pickled."""

    search: Search
    stepper: Stepper
    generators: tuple[Any, Any]
    """The states of `random` and `numpy.random`, from which DEAP draws."""
    seconds: float = 0.0

    def adopt(self, budget: Budget) -> None:
        """Go on under a budget that differs in its workers alone."""
        self.search.budget, self.search.scorer.workers = budget, budget.workers


def begin(solver: Solver, search: Search) -> State:
    """Start a solver, and compile what it will need."""
    seed = search.budget.seed
    seeded = random.Random(seed).getstate(), np.random.RandomState(seed % 2**32).get_state()
    with _drawing_from(seeded):
        state = State(search, solver.start(search), _generators())
        _compile(search)
        if "start" not in solver.unused_parts:
            search.keep_warm_starts()
    return state


def run(
    state: State,
    on_step: Callable[[Search], None] | None = None,
    save: Callable[[State], None] | None = None,
) -> bool:
    """Step until the search is over. Returns whether Ctrl-C cut it short.

    `on_step` is called after each step. `save` is called at the start, now and then, and on Ctrl-C.
    """
    search = state.search
    due = 0.0
    search.stop_in(math.inf)
    with (
        _drawing_from(state.generators),
        closing(search.scorer),
        allowing(search.budget.workers),
        _stopping_on_interrupt(search) as interrupted,
        suppress(BudgetSpent),
    ):
        search.start_clock(state.seconds)
        while not search.over:
            if save and (search.seconds >= due or interrupted.is_set()):
                due = _checkpoint(state, save)
            if interrupted.is_set() and search.evaluations:
                break
            state.stepper.step()
            if on_step:
                on_step(search)
    search.snapshot()
    state.seconds = search.seconds
    return interrupted.is_set()


def final_designs(search: Search, starts: Sequence[RouteSet] = ()) -> list[Design]:
    """The archive scored afresh: its feasible front, or else the least infeasible design."""
    evaluator = search.evaluator
    archive = search.archive
    kept = spread(archive.points, evaluator.front_limit or len(archive.points))
    designs = [evaluator.reported(archive.genomes[position]) for position in kept]
    feasible = [design for design in designs if design.feasible]
    if not feasible:
        return sorted(designs, key=lambda design: evaluator.rank(design).violation)[:1]
    with allowing(search.budget.workers):
        return evaluator.selected(feasible, search.evaluations, starts)


def _compile(search: Search) -> None:
    """Use each operator and the model once, off the record, so that kernels compile untimed."""
    operators = search.problem.operators
    rng = np.random.default_rng(0)
    genome = search.variation.repaired(operators.sampling(rng), rng)
    for crossover in operators.crossovers:
        crossover(genome, genome, rng)
    for mutation in {id(mutation): mutation for mutation in operators.mutations}.values():
        mutation(genome, rng)
    search.evaluator.evaluate(genome)


def _checkpoint(state: State, save: Callable[[State], None]) -> float:
    """Save with the clock stopped, and say when to save next.

    A kill then costs a tenth of the run so far and at most a minute, unless saving so often
    would take over 2% of the time.
    """
    state.seconds = state.search.seconds
    state.generators = _generators()
    started = time.monotonic()
    save(state)
    state.search.start_clock(state.seconds)
    interval = min(max(state.seconds / 10, CHECKPOINT_SECONDS[0]), CHECKPOINT_SECONDS[1])
    return state.seconds + max(interval, (time.monotonic() - started) / CHECKPOINT_SHARE)


def _generators() -> tuple[Any, Any]:
    return random.getstate(), np.random.get_state()


@contextmanager
def _drawing_from(generators: tuple[Any, Any]) -> Iterator[None]:
    """Set the global generators, and give the caller's states back afterwards."""
    callers = _generators()
    random.setstate(generators[0])
    np.random.set_state(generators[1])
    try:
        yield
    finally:
        random.setstate(callers[0])
        np.random.set_state(callers[1])


@contextmanager
def _stopping_on_interrupt(search: Search) -> Iterator[threading.Event]:
    """Let the first Ctrl-C end the search in good order. A second one interrupts as usual."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def stop(*_: object) -> None:
        interrupted.set()
        search.stop_in(GRACE_SECONDS)
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, stop)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)
