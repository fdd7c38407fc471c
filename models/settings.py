"""Validated settings, shared by problems and solvers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from transitopt.models.errors import InputError, unknown

LARGE = 1_000_000
"""The limit of a weight, price, time or distance."""
UNBOUNDED = 10**12
"""The limit of a parameter that is only a ceiling, and so costs nothing however high it is."""
_BOUNDS = {"gt": "above", "ge": "from", "lt": "below", "le": "up to"}

Item = TypeVar("Item")
if TYPE_CHECKING:
    Several: TypeAlias = Sequence[Item]
    OneOrMore: TypeAlias = Sequence[Item] | Any
else:
    Several = OneOrMore = tuple[Item, ...]  # Any sequence may be given, and a tuple is kept.


def setting(default: Any, **limits: Any) -> Any:
    """A field with limits. Unlike pydantic's `Field`, type checkers know that it has a default."""
    return Field(default, **limits)


def derived(**limits: Any) -> Any:
    """A field that is None until the problem derives its value from the city."""
    return Field(None, **limits)


class Settings(BaseModel):
    """The base of a problem's parameters: named values with types, defaults and limits.

    It is a frozen pydantic model. The docstring under each field is that field's help.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> Self:
        """Settings from a user's values, which may be text: "8" is 8, and "a,b" a tuple."""
        with cls._naming_mistakes(values):
            return cls(**{key: cls._split(key, value) for key, value in values.items()})

    @classmethod
    @contextmanager
    def _naming_mistakes(cls, values: Mapping[str, Any]) -> Iterator[None]:
        for key in values:
            if key not in cls.model_fields:
                raise unknown("parameter", key, cls.model_fields)
        try:
            yield
        except ValidationError as error:
            key, reason = first_mistake(error)
            where = f"{key}={values[key]}: " if key in values else ""
            raise InputError(where + reason) from None

    @classmethod
    def _split(cls, key: str, value: Any) -> Any:
        annotation = cls.model_fields[key].annotation
        kinds = {get_origin(kind) for kind in (annotation, *get_args(annotation))}
        if isinstance(value, str) and tuple in kinds:
            return tuple(part.strip() for part in value.split(",") if part.strip())
        return value


class Options(Settings):
    """Settings that users make themselves, so the class too raises InputError for a mistake."""

    def __init__(self, **values: Any) -> None:
        with self._naming_mistakes(values):
            super().__init__(**values)


def first_mistake(error: ValidationError) -> tuple[str, str]:
    """Return the key of the first value that was refused, or "" if none is to blame, and why."""
    first = error.errors()[0]
    key = str(first["loc"][0]) if first["loc"] else ""
    return key, first["msg"].removeprefix("Value error, ").replace("Input should", "should")


def bounds_in(part: Any) -> Iterator[tuple[str, float]]:
    """The limits of a field or of its items, such as ("from", 1) and ("up to", 5000)."""
    if isinstance(part, FieldInfo):
        inner: tuple[Any, ...] = (part.annotation, *part.metadata)
    else:
        inner = get_args(part)
        bounds = ((words, getattr(part, name, None)) for name, words in _BOUNDS.items())
        yield from ((words, bound) for words, bound in bounds if bound is not None)
    for each in inner:
        yield from bounds_in(each)
