"""One class for each formulation.

The problem `force-field` is the class `ForceField` in the folder `force_field`. Problems are
found by that rule, and each is imported on first use.
"""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING, Any

from transitopt.models.errors import InputError, unknown

if TYPE_CHECKING:
    from transitopt.problems.bottom_up import BottomUp
    from transitopt.problems.force_field import ForceField
    from transitopt.problems.multilevel import Multilevel
    from transitopt.problems.problem import Problem
    from transitopt.problems.routing import Routing
    from transitopt.problems.service import Service
    from transitopt.problems.shuttle import Shuttle

__all__ = ["BottomUp", "ForceField", "Multilevel", "Routing", "Service", "Shuttle", "find", "names"]


def names() -> list[str]:
    """List the built-in problems.

    Returns
    -------
    list of str
        Their names, such as "routing".
    """
    return sorted(m.name.replace("_", "-") for m in pkgutil.iter_modules(__path__) if m.ispkg)


def find(name: str) -> "type[Problem[Any, Any]]":
    """Find a problem's class.

    Parameters
    ----------
    name
        A built-in name such as "force-field", or "module:Class" for your own.

    Returns
    -------
    type
        The subclass of `Problem`.

    Raises
    ------
    InputError
        If the name is unknown, or the module cannot be imported.
    """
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
        hint = "; leave out .py" * module.endswith(".py")
        raise InputError(f'cannot import "{reference}": {error}{hint}') from None


def _class_name(name: str) -> str:
    return name.title().replace("-", "")


def _on_first_use(attribute: str) -> Any:
    for name in names():
        if _class_name(name) == attribute:
            return find(name)
    raise AttributeError(f"module {__name__!r} has no attribute {attribute!r}")


# Hidden from type checkers, which would otherwise take any misspelt name for a problem.
globals().update(__getattr__=_on_first_use, __dir__=lambda: __all__)
