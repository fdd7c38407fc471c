"""Showing a problem's keys to editors and type checkers."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Concatenate, ParamSpec

from transitopt.models.city import City
from transitopt.models.settings import Settings
from transitopt.problems.assumptions import built_in
from transitopt.problems.problem import Problem

Keys = ParamSpec("Keys")


class ProblemParameters(Settings):
    replaced_keys: ClassVar[Mapping[str, str]] = {}
    """For each key that states the limit of another in other terms, that other key."""

    if TYPE_CHECKING:  # A problem takes these beside its parameters; see `takes`.
        objectives: Sequence[str] | None = None


def takes(
    parameters: Callable[Keys, Settings],
) -> Callable[[Any], Callable[Concatenate[Any, City, Keys], None]]:
    """Marks an empty `__init__`, to show a problem's parameters to editors and type checkers."""

    def init(self: Any, city: City, **keys: Any) -> None:
        super(built_in(self), self).__init__(city, **keys)

    usual, own = (inspect.signature(f).parameters.values() for f in (Problem.__init__, parameters))
    vars(init)["__signature__"] = inspect.Signature([*[*usual][:-1], *own])
    return lambda _: init  # type: ignore[return-value]
