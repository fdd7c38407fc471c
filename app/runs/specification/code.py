"""What a function's instructions are, and which values they read from outside it."""

import dis
import site
import sys
import sysconfig
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_JUMPS = frozenset([*dis.hasjrel, *dis.hasjabs])
_PADDING = ("NOP", "EXTENDED_ARG")
_READ_ANY_NAME = frozenset(["getattr", "vars", "__dict__"])


def is_ours(module: str) -> bool:
    """Return whether a module is a part of transitopt."""
    return module.partition(".")[0] == "transitopt"


def is_installed(module: str) -> bool:
    """Return whether a module is a part of Python, of transitopt or of an installed library."""
    if is_ours(module):
        return True
    if module == "__main__":
        return False
    package = module.partition(".")[0]
    loaded = sys.modules.get(package)
    members = vars(loaded) if isinstance(loaded, ModuleType) else {}
    place = members.get("__file__") or next(iter(members.get("__path__", ())), None)
    return _is_among_libraries(place) if place else package in sys.stdlib_module_names


def module_of(function: FunctionType) -> str:
    """Return the name of the module in which a function was written, even if it wraps another."""
    return str(function.__globals__.get("__name__") or function.__module__)


def instructions(code: CodeType) -> list[Any]:
    """Return what code does, without its docstring, its line numbers or its place in a file."""
    steps = _steps(code)
    offsets = [step.offset for step in steps]

    def argument(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasconst:
            return code.co_consts[step.arg or 0]
        return bisect_left(offsets, step.argval) if step.opcode in _JUMPS else step.arg

    handlers = [
        bisect_left(offsets, offset)
        for entry in getattr(dis.Bytecode(code), "exception_entries", ())
        for offset in (entry.start, entry.end, entry.target)
    ]
    names = " ".join(step.opname for step in steps)
    return [code.co_argcount, code.co_names, names, handlers, *map(argument, steps)]


def enclosed(function: FunctionType) -> dict[str, Any]:
    """Return, by name, a function's default arguments and the values that it closes over."""
    code = function.__code__
    arguments = code.co_varnames[: code.co_argcount]
    values = dict(zip(reversed(arguments), reversed(function.__defaults__ or ()), strict=False))
    values.update(function.__kwdefaults__ or {})
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            values[name] = cell.cell_contents
    return values


def values_read(function: FunctionType) -> dict[str, Any]:
    """Return, by name, all that a function reads besides its arguments.

    Of a user's other modules, it has the members that the function names, like "prices.RATE".
    """
    values = enclosed(function)
    names: set[str] = set()
    for code in _with_inner(function.__code__):
        names.update(code.co_names)
        values.update(_imported(code, function.__globals__))
        for step in _steps(code):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                values[step.argval] = function.__globals__[step.argval]
    if names & _READ_ANY_NAME:
        return values
    return dict(pair for name in values for pair in _members_named(name, values[name], names, ()))


def _members_named(
    path: str, value: Any, names: set[str], passed: tuple[ModuleType, ...]
) -> Iterator[tuple[str, Any]]:
    """The members of a user's module that have one of some names; or else the value itself."""
    is_own_module = isinstance(value, ModuleType) and not is_installed(value.__name__)
    members = sorted(names & vars(value).keys()) if is_own_module else []
    if not members:
        yield path, value
    elif value not in passed:
        for name in members:
            yield from _members_named(f"{path}.{name}", vars(value)[name], names, (*passed, value))


def _imported(code: CodeType, namespace: dict[str, Any]) -> dict[str, ModuleType]:
    """The user's modules that code imports. They are loaded now, whether it has run or not."""
    modules = {}
    steps = _steps(code)
    for position, step in enumerate(steps):
        if step.opname != "IMPORT_NAME":
            continue
        level = steps[position - 2].argval
        members = steps[position - 1].argval
        with suppress(Exception):  # If the import fails, the function will say so when it runs.
            if level or _is_own_package(step.argval.partition(".")[0]):
                module = __import__(step.argval, namespace, None, members, level)
                modules[module.__name__] = module
    return modules


def _is_own_package(name: str) -> bool:
    if name in sys.modules:
        return not is_installed(name)
    found = find_spec(name)
    if found is None:
        return False
    places = [found.origin] if found.has_location else found.submodule_search_locations or []
    return any(not _is_among_libraries(place) for place in places)


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


@lru_cache(maxsize=1024)
def _steps(code: CodeType) -> tuple[dis.Instruction, ...]:
    return tuple(step for step in dis.get_instructions(code) if step.opname not in _PADDING)


@cache
def _is_among_libraries(place: str) -> bool:
    path = Path(place)
    if {"site-packages", "dist-packages"} & set(path.parts):
        return True
    homes = [sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    return any(path.is_relative_to(home) for home in [*homes, site.getusersitepackages()])
