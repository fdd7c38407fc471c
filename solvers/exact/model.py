"""An exact subproblem as a model that a user may read, amend and solve."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

from transitopt.models.errors import InputError
from transitopt.operators import name_of

Amend = Callable[[Any], object]
_MODELS = {
    "FrequencyTask": ("frequencies", "FrequencyModel"),
    "LineChoice": ("line_choice", "LineChoiceModel"),
    "FlowNetwork": ("flows.linear_program", "FlowModel"),
}


class ExactModel(ABC):
    """An exact subproblem as a model, which `Problem.with_amendment` hands to your function.

    Each subproblem has its own variables:

    - "frequencies" has ``vehicles[k]`` on ``routes[k]``, and ``takes[k, n]``, which is 1 if that
      number is n. `Shuttle` solves it for every design. If it has no solution, the design breaks
      the constraint ``frequencies``.
    - "line_choice" has ``takes[k]``, which is 1 if ``routes[k]``, a line at one headway, runs.
      `Service` solves it only for its first network, so state your rule as a constraint too.
    - "flows" has ``flow[a]`` on ``arcs[a]``, and their total ``value``. The solver "paper" of
      `Multilevel` solves it for skeleton and feeder lines.

    Parameters
    ----------
    task
        The subproblem's data.
    backend
        The solver's name.

    Attributes
    ----------
    model
        OR-Tools' own model for the back end "ortools", and else Pyomo's.
    """

    def __init__(self, task: Any, backend: str) -> None:
        self.task = task
        self.backend = backend
        self.impossible = False
        self.model: Any = self._in_ortools() if backend == "ortools" else self._in_pyomo()

    def add(self, constraint: Any) -> None:
        """Add a linear constraint, whichever library the variables belong to.

        Parameters
        ----------
        constraint
            An inequality or an equation of the variables, like ``exact.vehicles[0] <= 4``.
        """
        if isinstance(constraint, bool):  # As a sum over no variables gives.
            self.impossible |= not constraint
        elif self.backend == "ortools":
            self.model.Add(constraint)
        else:
            self.model.amendments.add(constraint)

    @abstractmethod
    def solve(self) -> Any:
        """Solve the model.

        Returns
        -------
        object
            The subproblem's answer, such as an `Allocation`.
        """

    @abstractmethod
    def _in_ortools(self) -> Any: ...

    @abstractmethod
    def _in_pyomo(self) -> Any: ...


def exact_model(task: Any, backend: str = "highs") -> Any:
    """Build the integer or linear programme of an exact subproblem.

    Parameters
    ----------
    task
        The subproblem's data, such as a `FrequencyTask`.
    backend
        "highs" (Pyomo), "ortools", or another solver that Pyomo finds.

    Returns
    -------
    ExactModel
        The model, to amend and solve.

    Raises
    ------
    InputError
        If `task` is no subproblem, or the back end has no model or is not installed.
    """
    if type(task).__name__ not in _MODELS:
        raise InputError(f"an exact model needs a task ({', '.join(_MODELS)}), not {task!r:.60}")
    require_model(backend)
    module, name = _MODELS[type(task).__name__]
    return getattr(import_module(f"{__package__}.{module}"), name)(task, backend)


def require_model(backend: str) -> None:
    if backend == "paper":
        raise InputError('the back end "paper" has no model to amend; choose highs or ortools')
    if backend not in ("highs", "ortools"):
        from transitopt.solvers.exact import pyomo_models

        pyomo_models.require(backend)


def solving(solve: Callable[..., Any], backend: str, amendments: Sequence[Amend]) -> Any:
    """`solve(backend, amend, task)` as a back end, which results call by a telling name."""
    require_model(backend)
    bound = partial(solve, backend, partial(_amend, amendments) if amendments else None)
    names = " and ".join(map(name_of, amendments))
    vars(bound)["__name__"] = f"{backend} with {names}" if names else backend
    return bound


def _amend(amendments: Sequence[Amend], exact: ExactModel) -> None:
    for amend in amendments:
        returned = amend(exact)
        for value in returned if isinstance(returned, list | tuple) else [returned]:
            if type(value).__name__.endswith(("Expression", "LinearConstraint")):
                raise InputError(
                    f"the amendment {name_of(amend)} returns a constraint; pass it to exact.add"
                )
