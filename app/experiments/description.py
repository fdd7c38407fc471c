"""The keys of an experiment, which are the same in a TOML file and in Python."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from transitopt.formats.text import read_text
from transitopt.models.errors import InputError, unknown
from transitopt.models.routes import RouteSet
from transitopt.models.settings import Settings

_IN_TOML_TERMS = {
    "missing": "is missing",
    "tuple_type": "should be a list, in [brackets]",
    "dict_type": "should be a table",
    "model_type": "should be a table",
}


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | range | RouteSet) else [value]


_NUMBER = BeforeValidator(_not_boolean)
_ONE_OR_MORE = BeforeValidator(_listed)
Whole = Annotated[int, _NUMBER]
Number = Annotated[float, _NUMBER]


class Table(Settings):
    """A table of the file. One with a `main` key may be written as just that key's value."""

    main: ClassVar[str] = ""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return {cls.main: given} if cls.main else given
        for key in given:
            if key not in cls.model_fields:
                raise unknown("key", str(key), cls.model_fields)
        return given

    @field_validator("*")
    @classmethod
    def _not_empty(cls, value: Any, info: Any) -> Any:
        if isinstance(value, tuple | str) and not value and info.field_name != "figures":
            raise ValueError("should not be empty")
        return value


class InstanceEntry(Table):
    main = "name"
    name: Any
    """A bundled name, a path or a City."""
    label: str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    bounds: dict[str, tuple[Number, Number]] = Field(default_factory=dict)
    """The two values of an objective that are scaled to 0 and 1, in place of the runs' own."""


class SolverEntry(Table):
    main = "name"
    name: Any
    """A solver's name, a Solver or a pymoo algorithm."""
    label: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    operators: dict[str, Any] = Field(default_factory=dict)


class Variant(Table):
    """What is to be solved. A variant takes from the top of the file what it does not say."""

    main = "problem"
    instances: Annotated[tuple[InstanceEntry, ...], _ONE_OR_MORE] = ()
    problem: Any = None
    """A name, a Problem subclass, or a function of a city and parameters that returns a problem."""
    objectives: Annotated[tuple[str, ...], _ONE_OR_MORE] = ()
    parameters: dict[str, Any] = Field(default_factory=dict)
    limits: Annotated[tuple[str, ...], _ONE_OR_MORE] = ()
    fixed: Annotated[tuple[Any, ...], _ONE_OR_MORE] = ()
    metrics: dict[str, Any] = Field(default_factory=dict)
    extra_objectives: dict[str, Any] = Field(default_factory=dict)
    constraints: dict[str, Any] = Field(default_factory=dict)
    operators: dict[str, Any] = Field(default_factory=dict)
    sweep: dict[str, tuple[Any, ...]] = Field(default_factory=dict)
    evaluations: Whole | None = Field(None, ge=1)
    seconds: Number | None = Field(None, gt=0)

    @field_validator("sweep", mode="before")
    @classmethod
    def _flat(cls, sweep: Any) -> Any:
        """TOML reads `solver.population = ...` as a table within the table."""
        if not (isinstance(sweep, Mapping) and isinstance(sweep.get("solver"), Mapping)):
            return sweep
        rest = {key: values for key, values in sweep.items() if key != "solver"}
        return rest | {f"solver.{key}": values for key, values in sweep["solver"].items()}

    @field_validator("sweep")
    @classmethod
    def _distinct_values(cls, sweep: dict[str, tuple[Any, ...]]) -> Any:
        for key, values in sweep.items():
            if not values or any(values.count(value) > 1 for value in values):
                raise ValueError(f"{key} should list one or more values, each once")
        return sweep


class ReferenceEntry(Table):
    """Someone else's result: figures as published, or routes to be scored here."""

    label: str
    instance: str
    variant: str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    values: dict[str, Number] = Field(default_factory=dict)
    routes: Path | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.values) == bool(self.routes):
            raise ValueError("give either values or routes")
        return self


class Description(Variant):
    solvers: Annotated[tuple[SolverEntry, ...], _ONE_OR_MORE]
    seeds: tuple[Annotated[Whole, Field(ge=0)], ...]
    variants: dict[str, Variant] = Field(default_factory=dict)
    references: tuple[ReferenceEntry, ...] = ()
    skip_unfit: bool = False
    alpha: Number = Field(0.05, gt=0, lt=1)
    weights: dict[str, Number] = Field(default_factory=dict)
    figures: Annotated[tuple[Literal["png", "pdf", "svg"], ...], _ONE_OR_MORE] = ("png", "pdf")

    @field_validator("seeds")
    @classmethod
    def _distinct_seeds(cls, seeds: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(seeds)) < len(seeds):
            raise ValueError("should hold each seed once; a repeated run is no new evidence")
        return seeds


def describe(keys: Mapping[str, Any]) -> Description:
    """A checked description, or an InputError that names the key of the first mistake."""
    try:
        return Description.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
        reason = _IN_TOML_TERMS.get(first["type"], reason)
        key = "".join(f"[{at + 1}]" if isinstance(at, int) else f".{at}" for at in first["loc"])
        value = f" = {first['input']!r}" if isinstance(first["input"], str | int | float) else ""
        if first["loc"] in (("seeds",), ("solvers",)) and first["type"] == "missing":
            reason += "; it belongs above the first [table]"
        raise InputError(f"{key[1:]}{value}: {reason}" if key else reason) from None


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().split("\n")[-1]
        hint = "; write paths with / or in 'single quotes'" if "\\" in line else ""
        if re.search("[\xa0\u2018-\u201e]", line):
            hint = "; type its spaces and quotes again, as a word processor has changed them"
        raise InputError(f"{path} is not valid TOML: {error}: {line.strip()[:80]}{hint}") from None


@contextmanager
def blaming(key: str, *others: tuple[str, str]) -> Iterator[None]:
    """Name the key behind any error, be it raised by a user's own code.

    `others` are names, each with the key that is blamed instead if the error is about that name.
    """
    try:
        yield
    except InputError as error:
        text = str(error)
        about = [at for name, at in others if re.match(_about(name), text)]
        raise InputError(f"{about[-1] if about else key}: {text}") from None
    except Exception as error:
        raise InputError(f"{key}: {type(error).__name__}: {error}") from error


def _about(name: str) -> str:
    return rf'{re.escape(name)}=|unknown \w+ "{re.escape(name)}"'
