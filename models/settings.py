"""Validated settings, shared by problems and solvers."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from transitopt.models.errors import InputError, unknown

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
    """Named values with limits. The docstring under each field is its help text."""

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
        for key in values:
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
        try:
            return cls(**{key: cls._split(key, value) for key, value in values.items()})
        except ValidationError as error:
            first = error.errors()[0]
            reason = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
            key = str(first["loc"][0]) if first["loc"] else ""
            where = f"{key}={values[key]}: " if key in values else ""
            raise InputError(where + reason) from None

    @classmethod
    def _split(cls, key: str, value: Any) -> Any:
        annotation = cls.model_fields[key].annotation
        kinds = {get_origin(kind) for kind in (annotation, *get_args(annotation))}
        if isinstance(value, str) and tuple in kinds:
            return tuple(part.strip() for part in value.split(",") if part.strip())
        return value
