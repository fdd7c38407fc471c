"""What every solver is."""

from abc import abstractmethod
from typing import Any, ClassVar, Protocol

from transitopt.models.settings import Settings
from transitopt.problems.problem import Problem
from transitopt.solvers.search import Budget, Search


class Stepper(Protocol):
    """A solver at work. It holds all the state of its run, and pickles between steps."""

    def step(self) -> None:
        """Do a little work, such as one generation. Call `search.stop()` when there is no more."""


class Solver(Settings):
    """The base of a search method. A subclass sets `name` and writes `start`.

    Its options are annotated fields with defaults, such as ``batch: int = 50``. The first line of
    its docstring becomes the `method` of its results. The `Search` keeps the budget, the best
    designs and the history, so a solver needs none of its own.
    """

    name: ClassVar[str]
    """The name under which its results are stored."""
    min_objectives: ClassVar[int] = 1
    """The fewest objectives that it can handle."""
    max_objectives: ClassVar[int | None] = None
    """The most objectives that it can handle, or None for any number."""
    ends_itself: ClassVar[bool] = False
    """Whether it needs no budget, as when a paper fixes the number of generations."""
    unused_parts: ClassVar[tuple[str, ...]] = ()
    """What it has no use for: kinds of operator, or "start"."""
    named_for: ClassVar[str] = ""
    """A method that it comes to only after others. A run that never does says so."""

    @abstractmethod
    def start(self, search: Search) -> Stepper:
        """Get ready for a run. The clock starts afterwards, so score nothing here.

        Parameters
        ----------
        search
            The run's `Search`.

        Returns
        -------
        object
            Anything with a method ``step()`` that does a little work, such as one generation. It is
            called until the budget is spent. Keep all state in it and draw from ``search.rng``, and
            checkpoints work too.
        """

    def unit_of_work(self, problem: Problem[Any, Any], budget: Budget) -> str:
        """What it counts as one evaluation."""
        return "one design made and scored"

    def own_code(self) -> list[Any]:
        """A user's objects that steer it, besides its class and its options."""
        return []

    def unfit(self, problem: Problem[Any, Any]) -> str | None:
        """Why this solver cannot solve a problem, if it cannot."""
        count = len(problem.objectives)
        has = f"the problem has {count} ({', '.join(problem.objectives)}); use --objective"
        if count < self.min_objectives:
            return f"it needs at least {self.min_objectives} objectives, and {has}"
        if self.max_objectives and count > self.max_objectives:
            return f"it takes at most {self.max_objectives} objective, and {has}"
        return None


def method_of(solver: Solver, search: Search) -> str:
    """Return in words what has run: what the solver told the search, or else its description."""
    if search.methods:
        return ", then ".join(search.methods)
    described = (type(solver).__doc__ or "").strip().partition("\n")[0]
    return described.partition(": ")[0].removesuffix(".") or solver.name
