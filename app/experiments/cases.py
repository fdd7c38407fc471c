"""The problems of an experiment: each variant on each instance at each point of the sweep."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from transitopt import datasets, problems
from transitopt.compat.instances import as_stored
from transitopt.experiments.description import Description, InstanceEntry, Variant, blaming
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.problems.problem import Problem
from transitopt.runs.variants import function, varied

SOLVER_PREFIX = "solver."


@dataclass(frozen=True)
class Layers:
    """A variant over the top of the file, remembering under which key each value stands."""

    tables: tuple[tuple[str, Variant], ...]

    def get(self, key: str) -> tuple[Any, str]:
        """The value that holds, and its full key."""
        stated = [(getattr(table, key), prefix + key) for prefix, table in self.tables]
        return next((pair for pair in reversed(stated) if pair[0]), stated[0])

    def merged(self, key: str) -> dict[str, tuple[Any, str]]:
        """The entries of a table, each with its full key."""
        return {
            name: (value, f"{prefix}{key}.{name}")
            for prefix, table in self.tables
            for name, value in getattr(table, key).items()
        }


@dataclass(frozen=True, eq=False)
class Case:
    """One problem on one instance. Solvers are compared within a case."""

    instance: str
    variant: str
    swept: Mapping[str, Any]
    problem: Problem[Any, Any]
    bounds: Mapping[str, tuple[float, float]]
    layers: Layers

    @property
    def label(self) -> str:
        return labelled(self.variant, self.swept)

    def __str__(self) -> str:
        return f"{self.instance}, {self.label}"


def cases_of(description: Description, home: Path, stored: Mapping[str, str]) -> list[Case]:
    """Every case, with its city loaded and its problem checked. Paths are relative to `home`.

    `stored` gives the fingerprint that runs in the folder have for an instance's label.
    """
    top = ("", description)
    cities = _Cities(home, stored)
    variants = {
        name: Layers((top, (f"variants.{name}.", variant)))
        for name, variant in description.variants.items()
    }
    return [
        case
        for name, layers in (variants or {"": Layers((top,))}).items()
        for case in _variant_cases(name, layers, cities)
    ]


def grid(sweep: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the swept values; for no sweep, one that is empty."""
    return [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]


def labelled(name: str, values: Mapping[str, Any]) -> str:
    return " ".join([name, *(f"{key}={as_set(value)}" for key, value in values.items())])


def as_set(value: Any) -> Any:
    """A value as `--set` takes it."""
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


def with_operators(
    problem: Problem[Any, Any], operators: Mapping[str, tuple[Any, str]]
) -> Problem[Any, Any]:
    for kind, (given, key) in operators.items():
        with blaming(key):
            several = isinstance(given, list | tuple)
            if several and kind in ("sampling", "repair"):
                raise InputError("should be one function, not a list")
            usual = getattr(problem.operators, kind, ())
            lists = (
                usual if one == "usual" else [function(one)] for one in (given if several else ())
            )
            found = [one for some in lists for one in some] if several else function(given)
            problem = problem.with_operators(**{kind: found})
    return problem


class _Cities:
    """Loads each instance once, and sees that a label stands for one city."""

    def __init__(self, home: Path, stored: Mapping[str, str]) -> None:
        self.home = home
        self._stored = stored
        self._loaded: dict[str, City] = {}
        self._labelled: dict[str, str] = {}

    def get(self, entry: InstanceEntry) -> tuple[str, City]:
        city = entry.name if isinstance(entry.name, City) else self._load(entry.name)
        label = entry.label or (city.source if city.source in datasets.names() else city.name)
        if label in self._stored:
            city = as_stored(city, self._stored[label])
        if self._labelled.setdefault(label, city.fingerprint) != city.fingerprint:
            raise InputError(f'two instances are called "{label}"; give one a label')
        return label, city

    def _load(self, name: Any) -> City:
        if not isinstance(name, str | Path) or not name:
            raise InputError(f"{name!r} should be a bundled name or a path")
        if str(name) not in self._loaded:
            path = self.home / Path(name).expanduser()
            bare = isinstance(name, str) and name == path.name
            bundled = bare and (name in datasets.names() or not path.exists())
            self._loaded[str(name)] = datasets.load(name if bundled else path)
        return self._loaded[str(name)]


def _variant_cases(name: str, layers: Layers, cities: _Cities) -> Iterator[Case]:
    entries, instances_key = layers.get("instances")
    if not entries:
        raise InputError('instances: is missing; list some above the first [table], like ["mandl"]')
    sweep = {k: v for k, v in layers.merged("sweep").items() if not k.startswith(SOLVER_PREFIX)}
    for number, entry in enumerate(entries, 1):
        key = f"{instances_key}[{number}]"
        with blaming(key):
            instance, city = cities.get(entry)
        parameters = layers.merged("parameters")
        parameters |= {
            parameter: (value, f"{key}.parameters.{parameter}")
            for parameter, value in entry.parameters.items()
            if not parameters.get(parameter, (None, ""))[1].startswith("variants.")
        }
        for swept in grid({parameter: values for parameter, (values, _) in sweep.items()}):
            points = {parameter: (value, sweep[parameter][1]) for parameter, value in swept.items()}
            problem = _extended(_stated(city, layers, parameters | points), layers, cities.home)
            with blaming(f"{key}.bounds"):
                _check_bounds(entry.bounds, problem)
            yield Case(instance, name or problem.name, swept, problem, entry.bounds, layers)


def _stated(
    city: City, layers: Layers, parameters: Mapping[str, tuple[Any, str]]
) -> Problem[Any, Any]:
    given, key = layers.get("problem")
    with blaming(key):
        build: Any = given or city.default_problem
        build = problems.find(build) if isinstance(build, str) else build
        if not callable(build):
            raise InputError("should be a problem's name, its class, or a function of a city")
    values = {name: value for name, (value, _) in parameters.items()}
    origins = [(name, origin) for name, (_, origin) in parameters.items()]
    with blaming(f"{key} on {labelled(city.name, values)}", *origins):
        for name in {"city", "objectives"} & set(values):
            raise InputError(f"{name}={values[name]}: this is not a parameter")
        objectives = layers.get("objectives")[0]
        if isinstance(build, type) and set(objectives) <= set(getattr(build, "metrics", ())):
            values["objectives"] = objectives  # As in `solve`: derived values may depend on them.
        problem = build(city, **values)
        if not isinstance(problem, Problem):
            raise InputError(f"it gave {problem!r}, which is not a transitopt.Problem")
    return problem


def _extended(problem: Problem[Any, Any], layers: Layers, home: Path) -> Problem[Any, Any]:
    for name, (measure, key) in layers.merged("metrics").items():
        with blaming(key):
            problem = problem.with_metric(name, function(measure))
    for name, (measure, key) in layers.merged("extra_objectives").items():
        with blaming(key):
            problem = problem.with_objective(name, function(measure))
    for name, (excess, key) in layers.merged("constraints").items():
        with blaming(key):
            problem = problem.with_constraint(name, function(excess))
    (limits, limits_key) = layers.get("limits")
    (fixed, key) = layers.get("fixed")
    with blaming(limits_key):
        problem = varied(problem, {}, limits, ())
    with blaming(key):
        problem = varied(problem, {}, (), fixed, home)
    objectives, key = layers.get("objectives")
    with blaming(key):
        problem = problem.optimising(*objectives) if objectives else problem
    return with_operators(problem, layers.merged("operators"))


def _check_bounds(bounds: Mapping[str, tuple[float, float]], problem: Problem[Any, Any]) -> None:
    for name, (one, other) in bounds.items():
        problem.optimising(name)
        if one == other:
            raise InputError(f"{name} needs two different values")
