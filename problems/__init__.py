"""One class for each formulation.

The problem `force-field` is the class `ForceField` in the folder `force_field`. Problems are
found by that rule, so a new one needs no entry anywhere, and each is imported on first use.
"""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from transitopt.models.errors import InputError, unknown

if TYPE_CHECKING:
    from transitopt.problems.problem import Problem

find_backend: Callable[[str, str], Callable[..., Any]]
"""Gives the callable for an exact subproblem and a back end. The package supplies it."""


def names() -> list[str]:
    """The names of the built-in problems."""
    return sorted(m.name.replace("_", "-") for m in pkgutil.iter_modules(__path__) if m.ispkg)


def find(name: str) -> "type[Problem[Any, Any]]":
    """A problem class by its name, or a user's own by `module:name`."""
    if ":" in name:
        return imported(name)
    if name not in names():
        raise unknown("problem", name, names())
    return getattr(import_module(f"{__name__}.{name.replace('-', '_')}"), _class_name(name))


def imported(reference: str) -> Any:
    """The object that `module:name` refers to."""
    module, _, attribute = reference.partition(":")
    try:
        return getattr(import_module(module), attribute)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f'cannot import "{reference}": {error}') from None


def _class_name(name: str) -> str:
    return name.title().replace("-", "")


def __getattr__(attribute: str) -> Any:
    for name in names():
        if _class_name(name) == attribute:
            return find(name)
    raise AttributeError(f"module {__name__!r} has no attribute {attribute!r}")


def __dir__() -> list[str]:
    return [*map(_class_name, names()), "find", "names"]
