"""Comparing a run with one that an earlier release stored, by the hashes of that release.

Those releases saw a function's code and the plain values that it reads, and other objects by their
type alone. The hashes here must stay as they were, whatever they overlook.
"""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
from pydantic import BaseModel

from transitopt.compat.operators import as_released
from transitopt.models.routes import Route, RouteSet
from transitopt.problems.assumptions import built_in
from transitopt.problems.design import Design
from transitopt.problems.problem import Problem
from transitopt.solvers.solver import Solver

_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)
_OURS = ("transitopt", "builtins", "abc", "typing", "pydantic")
_OPAQUE = "own code for the "
_STOPS = "the set of stops that designs are scored on"
_AS_FIRST_RELEASED = {"problem.formulation": "published"}
"""What a run that was stored without a setting had in its place."""
_ADDED_SINCE = {"problem.protect_coverage", "problem.protect_km", "problem.crowding_weight"}
_ADDED_SINCE |= {"problem.groups", "problem.cost_per_vehicle_hour", "problem.cost_per_vehicle_km"}
"""Settings that such a run has nothing to say on."""
_PARTS_ADDED_SINCE = {
    "variables": "the set of variables",
    "passengers": "the passenger model",
    "demand": "the demand model",
    "scenarios": "the set of scenarios",
}
_FIELDS_ADDED_SINCE: dict[type, tuple[str, ...]] = {
    Design: ("journeys", "scenarios"),
    Route: ("calls", "offsets_min", "period_headways_min", "period_offsets_min", "takes_turns"),
}
_FIELDS_ADDED_SINCE_THE_FIRST = {
    **_FIELDS_ADDED_SINCE,
    Route: ("route_type", *_FIELDS_ADDED_SINCE[Route]),
}
_FIRST_RELEASE_TOLERANCE = 1e-3
"""The share by which today's built-in models may differ from those of the first release."""


def is_released(specification: Mapping[str, Any]) -> bool:
    """Return whether a specification is from a release that stored no outline."""
    return "outline" not in specification


def released_with_own_code(specification: Mapping[str, Any]) -> bool:
    """Return whether a user's subclass, back end, objective or constraint had a part in a run."""
    none: dict[str, Any] = {"problem": [[], {}], "objectives": {}, "constraints": []}
    digest = _Hasher(specification).digest
    return any(
        specification.get(_OPAQUE + part) not in (None, digest(empty))
        for part, empty in none.items()
    )


def in_released_terms(
    stored: Mapping[str, Any],
    maximised: Sequence[str] | None,
    today: Mapping[str, Any],
    problem: Problem[Any, Any],
    solver: Solver,
    starts: Sequence[RouteSet],
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return an earlier release's specification and today's, in a form in which they compare.

    `maximised` is that field of the stored result, if there is one.
    """
    digest = _Hasher(stored).digest
    parts = problem.own_parts
    own = {
        "problem": [_own_classes(problem), parts.backends],
        "solver": _own_classes(solver) + solver.own_code(),
        "objectives": parts.metrics,
        "constraints": list(parts.constraints.items()),
        "operators": parts.operators,
    }
    now = dict(today)
    now["start"] = "+".join(digest(RouteSet(routes)) for routes in starts) or None
    now["set of fixed routes"] = digest(parts.fixed) if parts.fixed else None
    now["outline"] = {f"the {_OPAQUE}{part}": digest(code) for part, code in own.items()}
    if stored.get(f"{_OPAQUE}operators") == (former := digest(as_released(problem))):
        now["outline"][f"the {_OPAQUE}operators"] = former
    for part, words in _PARTS_ADDED_SINCE.items():
        if getattr(parts, part):
            now["outline"][words] = "set"
    for prefix, settings in (("problem", problem.parameters), ("solver", solver)):
        for key, value in settings.model_dump(mode="json").items():
            now[f"{prefix}.{key}"] = value
    if built_in(problem).__name__ == "Shuttle":
        most = parts.limit("fleet").at_most
        if most < (now["problem.fleet"] or math.inf):
            now["problem.fleet"] = max(int(most), 0)

    before = {key: now[key] for key in _ADDED_SINCE & now.keys()}
    before |= {key: value for key, value in _AS_FIRST_RELEASED.items() if key in now}
    before |= {key: value for key, value in stored.items() if not key.startswith(_OPAQUE)}
    before["outline"] = {f"the {key}": stored[key] for key in stored if key.startswith(_OPAQUE)}
    before["maximised"] = now["maximised"]
    if built_in(problem).__name__ == "Service" and problem.is_on_agency_stops:  # type: ignore[attr-defined]
        before[_STOPS] = "the merged ones (without agency.npz in the city's folder, it is again)"
        now[_STOPS] = "the agency's"
    if maximised is not None:
        in_use = {*problem.objectives, *parts.limits, *parts.metrics}
        before["maximised"] = ",".join(sorted(in_use.intersection(maximised))) or None
    return before, now


def leeway(stored: Mapping[str, Any], problem: Problem[Any, Any]) -> dict[str, Any]:
    """Return the figures to ignore in a stored result, and the tolerance, where its age needs them.

    Built-in metrics have been corrected since the first release.
    """
    if not _is_first_release(stored):
        return {}
    ours = set(getattr(built_in(problem), "metrics", ())) - set(problem.own_parts.metrics)
    return {"ignored": ours - set(problem.objectives), "tolerance": _FIRST_RELEASE_TOLERANCE}


def _is_first_release(specification: Mapping[str, Any]) -> bool:
    return "limits" not in specification


class _Hasher:
    """Hashes as the release that stored a specification did."""

    def __init__(self, stored: Mapping[str, Any]) -> None:
        is_first = _is_first_release(stored)
        self._unknown_fields = _FIELDS_ADDED_SINCE_THE_FIRST if is_first else _FIELDS_ADDED_SINCE

    def digest(self, value: Any) -> str:
        text = "\0".join(self._tokens(value, {}))
        return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]

    def _tokens(self, value: Any, seen: dict[int, Any]) -> Iterator[str]:
        if isinstance(value, _PLAIN):
            yield repr(value)
        elif isinstance(value, np.ndarray) and value.dtype != object:
            yield hashlib.sha256(value.tobytes()).hexdigest()
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.digest, value))
        elif isinstance(value, tuple) or id(value) not in seen:
            seen[id(value)] = value  # Holding it keeps its id from being used again.
            yield type(value).__name__
            for part in self._parts(value):
                yield from self._tokens(part, seen)

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, list | tuple):
            return list(value)
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType) and getattr(value, "__qualname__", "") == "Starts._excess":
            return [value.__func__, vars(value.__self__)["problem"]]  # It was the problem's.
        if isinstance(value, MethodType | classmethod | staticmethod):
            return [_unwrapped(value.__func__), getattr(value, "__self__", None)]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_consts]
        if isinstance(value, FunctionType):
            return _function_parts(value)
        if isinstance(value, BaseModel):
            return [dict(value)]
        if isinstance(value, Problem | type):
            return []
        if is_dataclass(value):
            unknown = self._unknown_fields.get(type(value), ())
            names = [f.name for f in fields(value) if f.init and f.name not in unknown]
            return [getattr(value, name, None) for name in names]
        if callable(value):
            wrapped = getattr(value, "__wrapped__", None)
            return [wrapped] if wrapped else [_own_classes(value), getattr(value, "__dict__", None)]
        return []


def _function_parts(function: FunctionType) -> list[Any]:
    if (function.__module__ or "").partition(".")[0] in _OURS:
        return [function.__qualname__.replace("Starts.", "Service.")]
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
        if not _is_inherited_decode(kind, member)
    ]


def _is_inherited_decode(kind: type, member: Any) -> bool:
    """Whether a class has a member only because `Problem` wrapped the `decode` of a mixin."""
    if not _is_wrapped_decode(member):
        return False
    return any(vars(base).get("decode") is member.__wrapped__ for base in kind.__mro__)


def _is_wrapped_decode(member: Any) -> bool:
    return isinstance(member, FunctionType) and hasattr(member, "takes_values")


def _unwrapped(member: Any) -> Any:
    if _is_wrapped_decode(member):
        return member.__wrapped__
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, cached_property) else member
