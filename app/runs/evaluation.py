"""Scoring given routes under any problem's model."""

import json
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from transitopt import problems
from transitopt.formats import result_file, route_files
from transitopt.formats.networks import require_known_stops
from transitopt.formats.result_file import NO_SOLVER
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.limits import parse_limit
from transitopt.problems.problem import Problem
from transitopt.runs.result import Result
from transitopt.runs.specification import made_with_own_code
from transitopt.runs.variants import varied

KEYS_SET = "keys_set"
"""The solver option that lists the parameters which the user set. All others are defaults."""
BESIDE = "{} is scored by the problem, parameters and limits of the result.json beside it."
OWN_CODE = "{} was made with code of your own, which is not run here: this is plain {}."
OWN_PARTS = "{} was made with its own {}, which a result does not store and are not used here."
REPLACED = "{} takes the place of the result's {}={:g}."
log = logging.getLogger("transitopt")


def evaluate(
    city: City,
    path: Path,
    problem: str | None,
    given: Mapping[str, Any],
    solution: int | None = None,
    limits: Sequence[str] = (),
    metrics: Mapping[str, Any] | None = None,
) -> Result:
    """The route sets of a file, or just one, scored in their order.

    A result is scored by its own problem, parameters and limits unless others are given, and so is
    a table of routes in its folder. Under another problem, limits such as the number of routes are
    fitted to each set.
    """
    started = time.monotonic()
    read = route_files.read_networks(path, city)
    networks = read.networks
    if solution is not None:
        networks = [networks[result_file.position(solution, len(networks))]]
    require_known_stops(chain(*networks), city, str(path))
    is_result = route_files.is_result(path)
    stored = result_file.read(path) if is_result else _result_beside(path, city)
    notes = [*read.notes, BESIDE.format(path.name)] if stored and not is_result else read.notes
    kind = problems.find(problem or _own_problem(stored) or city.default_problem)
    if not problem and made_with_own_code(stored.get("specification") or {}):
        log.warning("warning: %s", OWN_CODE.format(path, kind.name))
    if swapped := sorted({*(stored.get("parts") or ())} & {"passengers", "demand", "scenarios"}):
        log.warning("warning: %s", OWN_PARTS.format(path, listed(swapped)))
    own = stored.get("parameters") if stored.get("problem") == kind.name else None
    own = own and _without_replaced(kind, own, given)
    aims = [name for name in stored.get("objectives", ()) if own and name in kind.metrics]

    def stated(suggested: str) -> Problem[Any, Any]:
        # No network may be possible within limits fitted to a few lines. They still get a score.
        with suppress(InputError):
            return kind(city, objectives=aims, **{**json.loads(suggested), **given})
        return kind(city, objectives=aims, **{**(own or {}), **given})

    @cache
    def judge(suggested: str) -> Problem[Any, Any]:
        ruled = varied(stated(suggested), metrics or {}, limits, stored["fixed"] if own else ())
        for name, variable in ((stored.get("parts") or {}).get("variables") or {}).items():
            if all(name != known.name for known in ruled.own_parts.variables):
                ruled = ruled.with_variable(name, variable["choices"], variable["per"])
        for metric, bounds in stored["limits"].items() if own else ():
            if metric in ruled.metrics and metric not in dict(map(parse_limit, limits)):
                ruled = ruled.with_limit(metric, **bounds)
        return ruled

    judges = [judge(json.dumps(own or kind.parameters_for(network))) for network in networks]
    designs = tuple(one.score(n) for one, n in zip(judges, networks, strict=True))
    first = judges[0]
    keys_set = (stored.get("solver_options") or {}).get(KEYS_SET) if own else ()
    if own and keys_set is None and not is_result:
        keys_set = _unusual_keys(kind, city, own)
    return Result(
        **Result.stating(first),
        solver=NO_SOLVER,
        solver_options={} if keys_set is None else {KEYS_SET: sorted({*keys_set, *given})},
        seed=0,
        evaluations=len(designs),
        seconds=time.monotonic() - started,
        solutions=designs,
        baseline=first.baseline(),
        notes=(*city.notes, *notes, *evaluator_of(first).notes()),
    )


def _result_beside(path: Path, city: City) -> dict[str, Any]:
    """The result in a table's folder, if it is of this city, and else nothing."""
    with suppress(InputError):
        stored = result_file.read(path.parent) if route_files.is_table(path) else {}
        if (stored.get("instance") or {}).get("hash") == city.fingerprint:
            return stored
    return {}


def _unusual_keys(kind: type[Problem[Any, Any]], city: City, own: Mapping[str, Any]) -> list[str]:
    """The parameters of a search that its user must have set, since they are not the defaults."""
    with suppress(InputError):
        defaults = kind(city).parameters.model_dump(mode="json")
        return [key for key, value in own.items() if value != defaults.get(key)]
    return list(own)


def _without_replaced(
    kind: type[Problem[Any, Any]], own: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """A result's parameters, less those that a given one states in other terms."""
    kept = dict(own)
    for key, other in getattr(kind.parameter_type, "replaced_parameters", {}).items():
        if key in given and other not in given and kept.get(other) is not None:
            log.warning("warning: %s", REPLACED.format(key, other, kept[other]))
            del kept[other]
    return kept


def _own_problem(stored: Mapping[str, Any]) -> str | None:
    """Only a built-in one: a file may not make us import a module."""
    name = stored.get("problem")
    if name and name not in problems.names():
        raise InputError(
            f'this result is of the problem "{name}", which is not built in; choose the model '
            "with --problem NAME or --problem module:Class"
        )
    return name
