"""Finding what solves an exact subproblem, without importing a solver until it is needed."""

from collections.abc import Callable, Mapping
from typing import Any

from transitopt.models.errors import unknown
from transitopt.problems import imported

BACKENDS = {
    name: f"transitopt.solvers.exact.{name}:backend"
    for name in ("frequencies", "flows", "line_choice")
}
"""For each subproblem, the function that gives its back ends by name."""


def backend_of(
    own: Mapping[str, Callable[..., Any]], subproblem: str, name: str
) -> Callable[..., Any]:
    """Return a user's `own` back end for a subproblem, or else the one called `name`."""
    if subproblem in own:
        return own[subproblem]
    if subproblem not in BACKENDS:
        raise unknown("subproblem", subproblem, [*BACKENDS, *own])
    return imported(BACKENDS[subproblem])(name)
