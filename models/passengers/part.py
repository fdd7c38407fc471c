"""What the built-in passenger and demand models have in common."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from transitopt.models.errors import InputError, unknown
from transitopt.models.settings import Settings, first_mistake


class Part(Settings):
    """A model that is nothing but its options, which are given by name and never change.

    Two parts are equal if their kind and options are. A part prints the options that differ from
    the defaults, and a pickle holds the options alone.
    """

    def __init__(self, **options: Any) -> None:
        kind = type(self)
        for name in options:
            if not kind.model_fields:
                raise InputError(f'{kind.__name__} has no options; leave out "{name}"')
            if name not in kind.model_fields:
                raise unknown(f"{kind.__name__} option", name, kind.model_fields)
        try:
            super().__init__(**options)
        except ValidationError as error:
            name, reason = first_mistake(error)
            given = f"{name}={_brief(options[name])}"
            raise InputError(f"{kind.__name__}({given}): {name} {reason}") from None

    @property
    def options(self) -> dict[str, Any]:
        """The value of every option, by name."""
        return {name: getattr(self, name) for name in type(self).model_fields}

    def _key(self) -> tuple[Any, ...]:
        values = self.options.values()
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Part) and type(other) is type(self) and other._key() == self._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self.options)

    def __repr__(self) -> str:
        fields = type(self).model_fields
        changed = [
            f"{name}={_brief(value)}"
            for name, value in self.options.items()
            if isinstance(value, np.ndarray) or value != fields[name].default
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __str__(self) -> str:
        return repr(self)


def _rebuilt(kind: type[Part], options: dict[str, Any]) -> Part:
    return kind(**options)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim:
        return f"<array of {' by '.join(map(str, value.shape))}>"
    text = repr(value)
    return text if len(text) <= 40 else f"<{type(value).__name__}>"
