"""Showing a problem's parameters to editors and type checkers."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Concatenate, ParamSpec

from transitopt.models.city import City
from transitopt.models.settings import Settings
from transitopt.problems.assumptions import built_in
from transitopt.problems.problem import Problem

Fields = ParamSpec("Fields")


class ProblemParameters(Settings):
    replaced_parameters: ClassVar[Mapping[str, str]] = {}
    """For each parameter that states the limit of another in other terms, that other parameter."""

    if TYPE_CHECKING:  # A problem takes these beside its parameters; see `takes`.
        objectives: Sequence[str] | None = None


def takes(
    parameters: Callable[Fields, Settings],
) -> Callable[[Any], Callable[Concatenate[Any, City, Fields], None]]:
    """Marks an empty `__init__`, to show a problem's parameters to editors and type checkers."""

    def init(self: Any, city: City, **values: Any) -> None:
        super(built_in(self), self).__init__(city, **values)

    usual, own = (inspect.signature(f).parameters.values() for f in (Problem.__init__, parameters))
    vars(init)["__signature__"] = inspect.Signature([*[*usual][:-1], *own])
    return lambda _: init  # type: ignore[return-value]
