"""result.json, format 1. Fields may be added; none may go or change its meaning."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.text import read_text
from transitopt.models.errors import InputError
from transitopt.models.routes import Route, RouteSet
from transitopt.outputs.kinds import COMPARISON, RESULT
from transitopt.problems.design import NOT_STORED, Design, Named
from transitopt.problems.limits import Limit

NAME = RESULT.record
FORMAT = 1
NO_SOLVER = "evaluate"
"""The solver that a result names if its routes were given, and not searched for."""
_ROUTE_FIELDS = {field.name: field.default for field in fields(Route)}


def to_json(values: Mapping[str, Any]) -> dict[str, Any]:
    return {"format": FORMAT, **plain(values)}


def plain(value: Any) -> Any:
    """Strict JSON values, in which an infinite or undefined number is null."""
    if isinstance(value, Design):
        parts = {"routes": plain(value.routes)}
        rest = {"metrics": value.metrics, "violations": value.violations}
        optional = {
            "notes": value.notes,
            "details": value.details,
            "variables": value.variables,
            "scenarios": value.scenarios,
        }
        return parts | plain(rest | {name: part for name, part in optional.items() if part})
    if isinstance(value, RouteSet):
        return [route_to_json(route) for route in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def route_to_json(route: Route) -> dict[str, Any]:
    stated = {
        name: getattr(route, name)
        for name, default in _ROUTE_FIELDS.items()
        if name != "stops" and (name == "headway_min" or getattr(route, name) != default)
    }
    return {"stops": list(route.stops), **plain(stated)}


def route_from_json(data: Mapping[str, Any]) -> Route:
    for calls in (data["stops"], data.get("back") or []):
        if not isinstance(calls, list):
            raise InputError(f'write the stops {json.dumps(calls)} as a list, like ["1", "2"]')
    known = {name: value for name, value in data.items() if name in _ROUTE_FIELDS}
    texts = {name: str(known[name]) for name in ("name", "level", "mode") if known.get(name)}
    known.update(texts)
    return Route(**known)


def write(path: Path, contents: Mapping[str, Any]) -> None:
    path.write_text(_text(contents), encoding="utf-8")


def holds(path: Path, contents: Mapping[str, Any]) -> bool:
    """Return whether a file has these contents, apart from its checksums."""
    try:
        stored = path.read_text("utf-8")
    except (OSError, ValueError):
        return False
    return _before_checksums(stored) == _before_checksums(_text(contents))


def _before_checksums(text: str) -> str:
    return text.partition(',\n "checksums"')[0].removesuffix("\n}\n")


def _text(contents: Mapping[str, Any]) -> str:
    """One line a field and one a solution: readable, yet small for a large front."""
    lines = []
    for name, value in contents.items():
        if name == "solutions":
            text = "[\n" + ",\n".join(f"  {_compact(solution)}" for solution in value) + "\n ]"
        else:
            text = _compact(value)
        lines.append(f" {json.dumps(name)}: {text}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(path: Path) -> dict[str, Any]:
    """The file's fields, with `solutions` and `baseline` as Designs."""
    if (path / COMPARISON.record).exists() and not (path / NAME).exists():
        raise InputError(
            f"{path} holds a comparison, which has figures but no routes. Give the proposal to "
            "`transitopt evaluate CITY ROUTES --out DIR`, and use that folder"
        )
    path = path / NAME if path.is_dir() else path
    try:
        values = json.loads(read_text(path))
        # `evaluate --json` prints a bare list of solutions.
        values = {"solutions": values} if isinstance(values, list) else values
        if values.get("format", FORMAT) > FORMAT:
            raise InputError(f"it has format {values['format']}; a newer transitopt can read it")
        values["solutions"] = tuple(map(_design, values["solutions"]))
        values["baseline"] = _design(values["baseline"]) if values.get("baseline") else None
        values["fixed"] = RouteSet(map(route_from_json, values.get("fixed") or ()))
        values["bounds"] = {name: float(v) for name, v in (values.get("bounds") or {}).items()}
        limits = (values.get("limits") or {}).items()
        values["limits"] = {name: Limit(name).tightened(**bounds).bounds for name, bounds in limits}
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not whole JSON ({error.msg})") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") if path.is_file() else error from None
    except (KeyError, TypeError, AttributeError, ValueError):
        shape = '{"solutions": [{"routes": [{"stops": [...]}]}]}'
        raise InputError(f"{path} is not a result file, which holds {shape}") from None
    if not values["solutions"]:
        raise InputError(f"{path} holds no solutions")
    return values


def solver_in(folder: Path) -> str | None:
    """Return the solver that a folder's result names, even if an edit has spoilt the rest."""
    try:
        named = re.search(rb'"solver":\s*"([^"]*)"', (folder / NAME).read_bytes())
    except OSError:
        return None
    return named[1].decode(errors="replace") if named else None


def position(solution: int | str, count: int) -> int:
    """A solution's number, checked against the `count` that there are."""
    if not (str(solution).isdecimal() and int(solution) < count):
        known = f"they are numbered from 0 to {count - 1}" if count > 1 else "the only one is 0"
        raise InputError(f"there is no solution {solution}; {known}")
    return int(solution)


def _design(data: Mapping[str, Any]) -> Design:
    metrics, violations = (
        {name: math.inf if v is None else float(v) for name, v in data.get(part, {}).items()}
        for part in ("metrics", "violations")
    )
    variables = {name: as_tuples(value) for name, value in data.get("variables", {}).items()}
    return Design(
        RouteSet(map(route_from_json, data["routes"]), variables),
        metrics,
        violations,
        tuple(data.get("notes", ())),
        data.get("details", {}),
        NOT_STORED,
        Named({name: _design(there) for name, there in data.get("scenarios", {}).items()}),
    )


def as_tuples(value: Any) -> Any:
    """Return a value from JSON with tuples in place of its lists."""
    return tuple(map(as_tuples, value)) if isinstance(value, list) else value


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
