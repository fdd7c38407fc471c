"""What decides a run's outcome, as plain values that can be stored and compared."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from importlib.metadata import version
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
from pydantic import BaseModel

from transitopt.models.routes import RouteSet
from transitopt.problems.problem import Problem
from transitopt.solvers.search import Budget
from transitopt.solvers.solver import Solver

VERSION = version("transitopt")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)
_OURS = ("transitopt", "builtins", "abc", "typing", "pydantic")
_OPAQUE = "own code"
_AS_FIRST_RELEASED = {"problem.formulation": "published"}
"""What a run that was stored without a setting had in its place."""
_ADDED_SINCE = {"problem.protect_coverage", "problem.protect_km", "problem.crowding_weight"}
_ADDED_SINCE |= {"problem.groups", "problem.cost_per_vehicle_hour", "problem.cost_per_vehicle_km"}
"""Settings that such a run has nothing to say on."""


def specify(
    problem: Problem[Any, Any], solver: Solver, budget: Budget, starts: Sequence[RouteSet] = ()
) -> dict[str, Any]:
    """A run's settings by name. The workers are left out, since they change no result."""
    options = solver.model_dump(mode="json")
    own = {
        "problem": [_own_classes(problem), problem.own_parts.backends],
        "solver": _own_classes(solver) + solver.own_code(),
        "objectives": problem.own_parts.metrics,
        "constraints": list(problem.own_parts.constraints.items()),
        "operators": problem.own_parts.operators,
    }
    return {
        "transitopt": VERSION,
        "instance": problem.city.fingerprint,
        "problem": problem.name,
        "objectives": ",".join(problem.objectives),
        **{f"problem.{key}": v for key, v in problem.parameters.model_dump(mode="json").items()},
        "solver": solver.name,
        **{f"solver.{key}": value for key, value in options.items()},
        **budget.model_dump(exclude={"workers"}),
        "start": "+".join(digest(RouteSet(routes)) for routes in starts) or None,
        "limits": ", ".join(sorted(map(str, problem.own_parts.limits.values()))) or None,
        "set of fixed routes": digest(problem.own_parts.fixed) if problem.own_parts.fixed else None,
        **{f"{_OPAQUE} for the {part}": digest(code) for part, code in own.items()},
    }


def made_with_own_code(specification: Mapping[str, Any]) -> bool:
    """Whether a user's subclass, back end, objective or constraint had a part in the scores."""
    none: dict[str, Any] = {"problem": [[], {}], "objectives": {}, "constraints": []}
    stored = {part: specification.get(f"{_OPAQUE} for the {part}") for part in none}
    return any(stored[part] not in (None, digest(empty)) for part, empty in none.items())


def changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """The differences in words, like "routes was 6 and is 8"."""
    before = {key: value for key, value in _AS_FIRST_RELEASED.items() if key in now} | {**before}
    before = {key: now[key] for key in _ADDED_SINCE & now.keys()} | before
    changed = [key for key in {**before, **now} if before.get(key) != now.get(key)]
    for part in ("problem", "solver"):
        if part in changed:
            changed = [key for key in changed if not key.startswith(f"{part}.")]
    return [
        f"the {key} has changed"
        if key.startswith(_OPAQUE) or key in ("instance", "start", "set of fixed routes")
        else f"{key.removeprefix('problem.')} was {_shown(before, key)} and is {_shown(now, key)}"
        for key in changed
    ]


def digest(value: Any) -> str:
    """A hash of values and functions that is the same in every process.

    A function counts with its code and the values that it closes over or reads from its module,
    but not with its comments or its place in a file. Other objects count with their type alone.
    """
    return hashlib.sha256("\0".join(_tokens(value, {})).encode(errors="replace")).hexdigest()[:12]


def _tokens(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, set | frozenset):
        yield from sorted(map(digest, value))
    elif isinstance(value, tuple) or id(value) not in seen:
        seen[id(value)] = value  # Holding it keeps its id from being used again.
        yield type(value).__name__
        for part in _parts(value):
            yield from _tokens(part, seen)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType | classmethod | staticmethod):
        return [value.__func__, getattr(value, "__self__", None)]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, BaseModel):
        return [dict(value)]
    if isinstance(value, Problem | type):
        return []
    if is_dataclass(value):
        return [getattr(value, field.name, None) for field in fields(value) if field.init]
    if callable(value):
        wrapped = getattr(value, "__wrapped__", None)
        return [wrapped] if wrapped else [_own_classes(value), getattr(value, "__dict__", None)]
    return []


def _function_parts(function: FunctionType) -> list[Any]:
    if (function.__module__ or "").partition(".")[0] in _OURS:
        return [function.__qualname__]
    parts = [function.__code__, function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            parts.append(cell.cell_contents)
    for value in map(function.__globals__.get, _names(function.__code__)):
        foreign = callable(value) and getattr(value, "__module__", None) != function.__module__
        parts.append(None if foreign and not isinstance(value, partial) else value)
    return parts


def _names(code: CodeType) -> list[str]:
    inner = [name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part)]
    return [*code.co_names, *inner]


def _own_classes(value: Any) -> list[Any]:
    """The methods and constants that a user's subclasses add."""
    return [
        (name, _unwrapped(member))
        for kind in type(value).__mro__
        if kind.__module__.partition(".")[0] not in _OURS
        for name, member in sorted(vars(kind).items())
        if not name.startswith("__") or name in ("__call__", "__init__")
    ]


def _unwrapped(member: Any) -> Any:
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, cached_property) else member


def _shown(values: Mapping[str, Any], key: str) -> Any:
    return "not set" if values.get(key) is None else values[key]
