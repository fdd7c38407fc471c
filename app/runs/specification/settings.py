"""A run's specification, and the differences between two of them in a user's words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from importlib.metadata import version
from typing import Any

from pydantic import BaseModel

from transitopt.compat.specifications import is_released, released_with_own_code
from transitopt.models.errors import listed
from transitopt.models.routes import RouteSet
from transitopt.problems.problem import Problem
from transitopt.runs.specification.code import is_ours
from transitopt.runs.specification.contents import attributes_of_model, own_attributes
from transitopt.runs.specification.digests import INCOMPARABLE, WITHIN, Digests, Outline
from transitopt.solvers.search import Budget
from transitopt.solvers.solver import Solver
from transitopt.solvers.unused import Watched

VERSION = version("transitopt")
OUTLINE = "outline"
"""The key of the hashes of all that a user has added to the problem and the solver."""
OWN_CODE = "scored by own code"
WORKING = "changed by the run"
"""The key of the places in the outline that changed as the run went, such as a counter."""
RESCORED = "figures when scored again"
"""The key of the figures that the best designs' routes give otherwise than the result has them."""

_NO_SETTINGS = (OUTLINE, OWN_CODE, WORKING, RESCORED)
_HASHED_SETTINGS = ("instance", "start", "set of fixed routes")
_STATED_AS_SETTINGS = ("limits", "fixed")
_PARTS_IN_WORDS = {
    "variables": "the set of variables",
    "passengers": "the passenger model",
    "demand": "the demand model",
    "scenarios": "the set of scenarios",
    "metrics": "the code for the metrics",
    "constraints": "the code for the constraints",
    "operators": "the code for the operators",
    "backends": "the code for the back ends",
    "amendments": "the code for the amendments",
}


def specify(
    problem: Problem[Any, Any],
    solver: Solver,
    budget: Budget,
    starts: Sequence[RouteSet] = (),
    digests: Digests | None = None,
) -> dict[str, Any]:
    """Return a run's settings by name. The workers are left out, since they change no result.

    Runs that are specified at one moment may share `digests`, so that their data is read once.
    """
    digests = digests or Digests()
    parts = problem.own_parts
    in_use = {*problem.objectives, *parts.limits, *parts.metrics}
    return {
        "transitopt": VERSION,
        "instance": problem.city.fingerprint,
        "problem": problem.name,
        "objectives": ",".join(problem.objectives),
        "maximised": ",".join(sorted(problem.maximised & in_use)) or None,
        **{f"problem.{key}": value for key, value in _plain(problem.parameters).items()},
        "solver": solver.name,
        **{f"solver.{key}": value for key, value in _plain(solver).items()},
        **budget.model_dump(exclude={"workers"}),
        "start": "+".join(map(digests.of, starts)) or None,
        "limits": ", ".join(sorted(map(str, parts.limits.values()))) or None,
        "set of fixed routes": digests.of(parts.fixed) if parts.fixed else None,
        OWN_CODE: _is_scored_by_own_code(problem),
        OUTLINE: outline_of(problem, solver, digests),
    }


def outline_of(
    problem: Problem[Any, Any], solver: Solver, digests: Digests | None = None
) -> Outline:
    """Return a hash for each place in what a user has added. It is empty if there is nothing."""
    digests = digests or Digests()
    outline: Outline = {}
    for name, value in _additions(problem, solver):
        outline.update(digests.outline(name, value))
    return outline


def as_run(
    specification: Mapping[str, Any], working: Sequence[str], rescored: Sequence[Any] = ()
) -> dict[str, Any]:
    """Return a specification with what its run has shown, for a result.

    What the `working` places held at the start is dropped, so that equal runs give equal results.
    It stays if the `rescored` figures differ, since it may then have had a part in them.
    """
    observed = {key: list(value) for key, value in {WORKING: working, RESCORED: rescored}.items()}
    outline = specification[OUTLINE]
    kept = outline if rescored else _outside(outline, working)
    return {
        **specification,
        OUTLINE: {path: outline[path] for path in kept},
        **{key: value for key, value in observed.items() if value},
    }


def made_with_own_code(specification: Mapping[str, Any]) -> bool:
    """Return whether a user's class or function had a part in a run's scores."""
    if is_released(specification):
        return released_with_own_code(specification)
    return bool(specification[OWN_CODE])


def changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """Return the differences in words, like "routes was 6 and is 8".

    The places that either run changes as it goes are left out.
    """
    keys = [key for key in {**before, **now} if key not in _NO_SETTINGS]
    changed = [key for key in keys if before.get(key) != now.get(key)]
    for part in ("problem", "solver"):
        if part in changed:
            changed = [key for key in changed if not key.startswith(f"{part}.")]
    sentences = [_setting_in_words(key, before.get(key), now.get(key)) for key in changed]
    working = [*before.get(WORKING, ()), *now.get(WORKING, ())]
    places = _outside(places_changed(before.get(OUTLINE, {}), now.get(OUTLINE, {})), working)
    return sentences + _places_in_words(places)


def places_changed(before: Outline, now: Outline) -> list[str]:
    """Return the paths at which two outlines differ, less those that lie within another."""
    changed = sorted(path for path in {*before, *now} if before.get(path) != now.get(path))
    outer = set(changed)
    return [path for path in changed if outer.isdisjoint(_enclosing(path))]


def incomparables(specification: Mapping[str, Any], working: Iterable[str] = ()) -> list[str]:
    """Return, in words, what a run holds outside some `working` places and cannot be compared."""
    outline = specification.get(OUTLINE, {})
    paths = [path for path, hashed in outline.items() if hashed.startswith(INCOMPARABLE)]
    sentences = []
    for path in _outside(paths, working):
        part, within = _split(path)
        kind = outline[path].removeprefix(INCOMPARABLE)
        sentences.append(f"{part} holds a {kind}" + f" (in {within})" * bool(within))
    return sentences


def _additions(problem: Problem[Any, Any], solver: Solver) -> Iterator[tuple[str, Any]]:
    """Each class, attribute and part that is a user's, under the name that a message gives it."""
    for role, instance in (("problem", problem), ("solver", solver)):
        if not is_ours(type(instance).__module__):
            yield f"the code for the {role}", type(instance)
    for name, value in own_attributes(problem).items():
        yield f"the attribute {name}", value
    for role, settings in (("parameter", problem.parameters), ("solver's attribute", solver)):
        stated = settings.model_dump().keys()
        for name, value in attributes_of_model(settings).items():
            if name not in stated or not _is_plain(value):
                yield f"the {role} {name}", value
    for kind, value in enumerate(solver.own_code()):
        yield f"the code for the solver{WITHIN}({kind})", value
    for part in fields(problem.own_parts):
        value = getattr(problem.own_parts, part.name)
        if (
            part.name in _STATED_AS_SETTINGS
            or value is None
            or (type(value) is tuple and not value)
        ):
            continue
        words = _PARTS_IN_WORDS.get(part.name, f"the part {part.name}")
        if type(value) is dict:
            for name, one in value.items():
                yield words + WITHIN + name, one.func if isinstance(one, Watched) else one
        else:
            yield words, value
    if scenarios := problem.own_parts.scenarios:
        yield f"{_PARTS_IN_WORDS['scenarios']}{WITHIN}their order", list(scenarios.cities)


def _is_scored_by_own_code(problem: Problem[Any, Any]) -> bool:
    parts = problem.own_parts
    rules = [rule for rule in parts.constraints.values() if not is_ours(type(rule).__module__)]
    if parts.metrics or rules or parts.backends or own_attributes(problem):
        return True
    if parts.scenarios and callable(parts.scenarios.combine):
        return True
    models = [model for model in (problem, parts.passengers, parts.demand) if model is not None]
    return not all(is_ours(type(model).__module__) for model in models)


def _plain(settings: BaseModel) -> dict[str, Any]:
    """Settings as JSON values. A set is sorted, since its order differs between processes."""
    values = settings.model_dump(mode="json")
    for name, value in values.items():
        if isinstance(getattr(settings, name, None), set | frozenset):
            values[name] = sorted(value, key=repr)
    return values


def _is_plain(value: Any) -> bool:
    """Whether JSON shows all of a value, as it does not of a path to a file."""
    if isinstance(value, BaseModel):
        return is_ours(type(value).__module__)
    if isinstance(value, tuple | list | set | frozenset):
        return all(map(_is_plain, value))
    if isinstance(value, dict):
        return all(map(_is_plain, value.values()))
    return value is None or isinstance(value, str | int | float)


def _enclosing(path: str) -> list[str]:
    names = path.split(WITHIN)
    return [WITHIN.join(names[:count]) for count in range(1, len(names))]


def _outside(paths: Iterable[str], others: Iterable[str]) -> list[str]:
    excluded = set(others)
    return [path for path in paths if excluded.isdisjoint([path, *_enclosing(path)])]


def _split(path: str) -> tuple[str, str]:
    """The part in which a place lies, and the way there by the names that a user knows."""
    part, *names = path.split(WITHIN)
    return part, WITHIN.join(name for name in names if not name.startswith("("))


def _places_in_words(paths: Sequence[str]) -> list[str]:
    by_part: dict[str, list[str]] = {}
    for part, within in map(_split, paths):
        by_part.setdefault(part, []).append(within)
    sentences = []
    for part, places in by_part.items():
        where = f" (in {listed(dict.fromkeys(places), 3)})" if all(places) else ""
        sentences.append(f"{part} has changed{where}")
    return sentences


def _setting_in_words(key: str, before: Any, now: Any) -> str:
    if key in _HASHED_SETTINGS:
        return f"the {key} has changed"
    shown = ["not set" if value is None else value for value in (before, now)]
    return f"{key.removeprefix('problem.')} was {shown[0]} and is {shown[1]}"
