"""Choices that are made beside the routes: for each route, for each stop or for the network."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any, Literal

import numpy as np

from transitopt.models.errors import InputError, counted, listed, unknown
from transitopt.models.routes import RouteSet

Stops = tuple[str, ...]
MOST_CHOICES = 100_000


@dataclass(frozen=True)
class Variable:
    """A decision among `choices`. The first of them stands wherever no value is given."""

    name: str
    choices: tuple[Any, ...]
    per: Literal["route", "stop"] | None = None

    @classmethod
    def checked(cls, name: Any, choices: Any, per: Any) -> "Variable":
        """Return the variable that a user declared, or raise an InputError."""
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a variable's name should be text, not {name!r:.60}")
        what = f'the variable "{name}"'
        if per not in ("route", "stop", None):
            raise InputError(
                f'{what}: per should be "route", "stop" or left out for one value, not {per!r:.60}'
            )
        if isinstance(choices, str | bytes) or not isinstance(choices, Iterable):
            raise InputError(f"{what} needs a list of choices, like [1, 2, 3], not {choices!r:.60}")
        if isinstance(choices, set | frozenset):  # Their order differs between processes.
            choices = sorted(choices, key=repr)
        plain = tuple(_storable(what, choice) for choice in islice(choices, MOST_CHOICES + 1))
        if not 0 < len(plain) <= MOST_CHOICES:
            raise InputError(f"{what} needs from 1 to {MOST_CHOICES:,} choices")
        if len(set(plain)) < len(plain):
            twice = next(choice for k, choice in enumerate(plain) if choice in plain[:k])
            raise InputError(f"{what} has the choice {twice!r} twice")
        return cls(name, plain, per)

    def value_from(self, given: Any, routes: int, stops: Stops) -> Any:
        """Return a user's value as a design holds it, or raise an InputError.

        One choice stands for every route or stop. Stops may also be given in a mapping by id.
        """
        if self.per is None:
            return self._choice(given)
        count = routes if self.per == "route" else len(stops)
        is_labelled = hasattr(given, "iloc") and not hasattr(
            given.index, "step"
        )  # A pandas Series.
        if self.per == "stop" and (isinstance(given, Mapping) or is_labelled):
            by_id = {str(stop): value for stop, value in given.items()}
            for stop in by_id.keys() - set(stops):
                raise unknown(f'stop for the variable "{self.name}":', stop, stops)
            given = [by_id.get(stop, self.choices[0]) for stop in stops]
        if isinstance(given, str) or not isinstance(given, Iterable):
            return (self._choice(given),) * count
        if len(values := list(given)) != count:
            raise InputError(
                f'the variable "{self.name}" has {counted(len(values), "value")} for '
                f"{counted(count, self.per)}"
            )
        return tuple(map(self._choice, values))

    def _choice(self, value: Any) -> Any:
        plain = _storable(f'the variable "{self.name}"', value)
        if plain not in self.choices:
            raise InputError(
                f'the variable "{self.name}" cannot be {value!r:.60}. '
                f"Choose from: {listed(map(repr, self.choices))}"
            )
        return self.choices[self.choices.index(plain)]


def with_values(variables: Sequence[Variable], routes: RouteSet, stops: Stops) -> RouteSet:
    """Return routes with a checked value of each variable, and of no other."""
    if not variables and not routes.variables:
        return routes
    values = {}
    for variable in variables:
        if variable.name in routes.variables:
            given = routes.variables[variable.name]
        elif variable.per:
            given = variable.choices[:1] * len(routes if variable.per == "route" else stops)
        else:
            given = variable.choices[0]
        values[variable.name] = variable.value_from(given, len(routes), stops)
    return routes.with_variables(values)


def carried(variables: Sequence[Variable], old: RouteSet, new: Iterable[Any]) -> RouteSet:
    """Return routes that a model has completed or reordered, with the values of the `old` ones.

    A route that was added has the first choice. Values that the new routes have already are kept.
    """
    routes = new if isinstance(new, RouteSet) else RouteSet(new)
    lacking = [v for v in variables if v.name in old.variables and v.name not in routes.variables]
    if not lacking:
        return routes
    origins = None
    values = dict(routes.variables)
    for variable in lacking:
        value = old.variables[variable.name]
        if variable.per == "route":
            origins = origins or origins_of([r.stops for r in routes], [r.stops for r in old])
            value = tuple(variable.choices[0] if k is None else value[k] for k in origins)
        values[variable.name] = value
    return routes.with_variables(values)


def origins_of(new: Sequence[Stops], old: Sequence[Stops]) -> list[int | None]:
    """Return, for each new route, the position of the old route that it comes from.

    Routes that are the same, from either end, are paired first and in order. The rest are paired
    by likeness, the most alike first. New routes that are left over come from none.
    """
    if new[: len(old)] == old:
        return [*range(len(old)), *[None] * (len(new) - len(old))]
    same: dict[Stops, list[int]] = defaultdict(list)
    for position, stops in enumerate(old):
        same[undirected(stops)].append(position)
    origins = [twins.pop(0) if (twins := same.get(undirected(s))) else None for s in new]
    changed = {k: _outline(new[k]) for k, origin in enumerate(origins) if origin is None}
    free = {k: _outline(old[k]) for twins in same.values() for k in twins} if changed else {}
    pairs = [(-_likeness(changed[i], free[j]), i, j) for i in changed for j in free]
    for _, child, parent in sorted(pairs):
        if origins[child] is None and parent in free:
            origins[child] = parent
            del free[parent]
    return origins


def most_alike(stops: Stops, others: Sequence[Stops]) -> int:
    """Return the position of the route that shares the most with a given one."""
    outline = _outline(stops)
    return int(np.argmax([_likeness(outline, _outline(other)) for other in others]))


def undirected(stops: Stops) -> Stops:
    """Return a route's stops in the same order, whichever end they were given from."""
    return min(stops, stops[::-1])


def _outline(stops: Stops) -> set[Any]:
    """A route's stops and segments."""
    return {*stops, *map(frozenset, pairwise(stops))}


def _likeness(one: set[Any], other: set[Any]) -> float:
    shared = len(one & other)
    return shared / (len(one) + len(other) - shared)


def _storable(what: str, choice: Any) -> Any:
    """A choice as a plain value that a result's file gives back unchanged."""
    if isinstance(choice, np.generic | np.ndarray):
        choice = choice.tolist()
    if isinstance(choice, list | tuple):
        parts = [_storable(what, part) for part in choice]
        return choice._make(parts) if hasattr(choice, "_make") else tuple(parts)
    is_number = isinstance(choice, int | float) and math.isfinite(choice)
    if not (is_number or choice is None or isinstance(choice, str)):
        raise InputError(
            f"{what} cannot take {choice!r:.60}. Results store its values, so each choice is text, "
            "a finite number, a boolean, None or a tuple of these. Name other objects, and look "
            "them up by name"
        )
    return choice
