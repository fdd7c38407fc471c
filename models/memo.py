"""Caches for objects that are pickled and shared between threads."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Memo(Generic[Key, Value]):
    """Remembers up to `most` values, then starts afresh. A pickled copy is empty.

    `functools.lru_cache` around a bound method would keep its object from being pickled.
    """

    def __init__(self, most: int = 10_000) -> None:
        self._most = most
        self._values: dict[Key, Value] = {}

    def get(self, key: Key, compute: Callable[[Key], Value]) -> Value:
        value = self._values.get(key)
        if value is None:
            if len(self._values) >= self._most:
                self._values = {}
            value = self._values[key] = compute(key)
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self._most,)


class Once(Generic[Value]):
    """A value that is computed when first called for. Unlike `cached_property`, it has no lock."""

    def __init__(self, compute: Callable[..., Value], *arguments: Any) -> None:
        self._compute = compute
        self._arguments = arguments

    def __call__(self) -> Value:
        if "_value" not in self.__dict__:
            self._value = self._compute(*self._arguments)
        return self._value
