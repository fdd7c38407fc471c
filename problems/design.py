"""A network with its scores, each of which is computed when it is first read."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any

from transitopt.models import markup
from transitopt.models.errors import counted
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import Journeys, NoJourneys
from transitopt.models.routes import RouteSet

MOST_PRINTED_ROUTES = 4
NOT_MODELLED = NoJourneys(
    "the problem's assess gave none. Pass journeys=to.Journeys(...) to Design"
)
NOT_STORED = NoJourneys(
    "they are not stored or sent between processes. problem.score(design.routes) has them"
)


class NotThere(KeyError):
    """A name that a design lacks. The arguments are that name and those that it has."""


class Named(dict[str, Any]):
    """A dictionary that says which names it has when it is asked for another."""

    def __missing__(self, name: str) -> Any:
        raise NotThere(name, list(self))


class Lazy(MutableMapping[str, Any]):
    """The mapping that a function gives. A value that is a `Once` waits until it is read, too."""

    def __init__(self, compute: Callable[..., Mapping[str, Any]], *arguments: Any) -> None:
        self._values: Once[Any] = Once(compute, *arguments)
        self._above: Mapping[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        values = self._above if name in self._above else self._values()
        if name not in values:
            raise NotThere(name, list(values))
        value = values[name]
        return value() if isinstance(value, Once) else value

    def __setitem__(self, name: str, value: Any) -> None:
        self._values = Once(dict, {**self._values(), name: value})
        self._above = {}

    def __delitem__(self, name: str) -> None:
        self._values = Once(dict, self._values())
        self._above = {}
        del self._values()[name]

    def copy(self) -> dict[str, Any]:
        return dict(self)

    def __contains__(self, name: object) -> bool:
        return name in self._values()

    def __iter__(self) -> Iterator[str]:
        return iter(self._values())

    def __len__(self) -> int:
        return len(self._values())

    def __or__(self, other: Mapping[str, Any]) -> "Lazy":
        both = Lazy(lambda: {**_unread(self), **_unread(other)})
        if isinstance(other, dict):  # Reading these needs nothing of what lies beneath.
            both._above = {**self._above, **other}
        return both

    def __ror__(self, other: Mapping[str, Any]) -> "Lazy":
        return Lazy(_unread, other) | self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return repr(dict(self))


def together(names: Iterable[str], compute: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """Values for a `Lazy` that one call computes all of."""
    values = Lazy(compute, *arguments)
    return {name: Once(values.__getitem__, name) for name in names}


class LazyNotes(Sequence[str]):
    """The sentences that a function gives. They behave as a tuple."""

    def __init__(self, write: Callable[..., Iterable[str]], *arguments: Any) -> None:
        self._notes = Once(lambda: tuple(write(*arguments)))

    def __getitem__(self, index: Any) -> Any:
        return self._notes()[index]

    def __len__(self) -> int:
        return len(self._notes())

    def __add__(self, other: Iterable[str]) -> "LazyNotes":
        return LazyNotes(chain, self, other)

    def __radd__(self, other: Iterable[str]) -> "LazyNotes":
        return LazyNotes(chain, other, self)

    def __eq__(self, other: object) -> bool:
        return other == self._notes()

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._notes(),)

    def __repr__(self) -> str:
        return repr(self._notes())


@dataclass(frozen=True, repr=False)
class Design:
    """Routes, and what a problem's model says of them.

    Parameters
    ----------
    routes
        The network, with whatever the model fills in, such as headways.
    metrics
        Each figure by name, in the units that the problem's `metrics` state.
    violations
        By how much each constraint is broken. Those at zero or below hold, and are left out.
    notes
        Sentences that a reader of these figures should see.
    details
        Whatever else the model reports, such as loads, as plain JSON values.
    journeys
        The journey between every two places. Its arrays are computed when they are first read.
        A design that is stored or pickled leaves them behind.
    scenarios
        For a problem with scenarios, the design as it fares in each.

    Notes
    -----
    Any problem can fill the report through these keys of `details`:

    - ``zone_minutes`` has the mean minutes of the trips from each zone, or from each stop.
    - ``route_boardings`` and ``route_peak_load`` have trips an hour, one number for each route.
    - ``hop_minutes`` has the minutes of each segment, for each route and direction.
    - ``assumptions`` has sentences.

    `Service` adds ``gain``, ``comparison``, ``lost_stops``, ``route_load_factor`` and
    ``link_loads``.
    """

    routes: RouteSet
    metrics: Mapping[str, float]
    violations: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    journeys: Journeys = field(default=NOT_MODELLED, compare=False)
    scenarios: Mapping[str, "Design"] = field(default_factory=Named)

    def __post_init__(self) -> None:
        sizes = self.violations
        broken = Lazy(_broken, sizes) if isinstance(sizes, Lazy) else _broken(sizes)
        object.__setattr__(self, "violations", broken)

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return not self.violations

    @property
    def variables(self) -> Mapping[str, Any]:
        """Each variable's value, or a tuple of values in the order of the routes or the stops."""
        return Named(getattr(self.routes, "variables", {}))

    def amended(
        self,
        metrics: Mapping[str, Any] | None = None,
        violations: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
        details: Mapping[str, Any] | None = None,
    ) -> "Design":
        """Return a copy with some figures added or replaced. Nothing is computed for it.

        Parameters
        ----------
        metrics, violations, details
            Values by name. A function without arguments may stand for one, and is called if the
            value is read.
        notes
            Sentences to add to the design's own.

        Returns
        -------
        Design
            The amended copy.
        """
        given = {"metrics": metrics, "violations": violations, "details": details}
        changes: dict[str, Any] = {
            part: _laid_over(getattr(self, part), values)
            for part, values in given.items()
            if values is not None
        }
        more = [notes] if isinstance(notes, str) else notes
        return replace(self, notes=LazyNotes(chain, self.notes, more), **changes)

    def settled(self) -> "Design":
        """Return a copy in which all but the journeys is computed, as plain values."""
        return Design(
            RouteSet(self.routes),
            {name: float(value) for name, value in self.metrics.items()},
            dict(self.violations),
            tuple(self.notes),
            dict(self.details),
            self.journeys,
            Named({name: design.settled() for name, design in self.scenarios.items()}),
        )

    def __getstate__(self) -> dict[str, Any]:
        """The journeys stay behind, since they hold a whole model."""
        return {**vars(self), "journeys": NOT_STORED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"scenarios": Named(), **state})

    def __copy__(self) -> "Design":
        return replace(self)

    @property
    def _heading(self) -> str:
        state = f"breaks {_figures(self.violations)}" if self.violations else "feasible"
        return f"Design of {counted(len(self.routes), 'route')}, {state}"

    def _repr_html_(self) -> str:
        outlined = enumerate(zip(self.routes, self.routes.outlines(), strict=True), 1)
        lines = [(r.name or k, r.headway_min, outline) for k, (r, outline) in outlined]
        variables = self.variables.items()
        return (
            markup.table(self._heading, ("metric", "value"), self.metrics.items())
            + markup.table("", ("route", "headway_min", "stops"), lines)
            + (markup.table("", ("variable", "value"), variables) if variables else "")
            + markup.paragraph(" ".join(self.notes))
        )

    def __repr__(self) -> str:
        lines = [f"<{self._heading}"]
        lines += textwrap.wrap(_figures(self.metrics), 96)
        lines += [textwrap.shorten(f"{name}={v}", 96) for name, v in self.variables.items()]
        lines += islice(self.routes.outlines(), MOST_PRINTED_ROUTES)
        rest = len(self.routes) - MOST_PRINTED_ROUTES
        return "\n  ".join(lines + [f"and {rest} more"] * (rest > 0)) + ">"


def _unread(values: Mapping[str, Any]) -> Mapping[str, Any]:
    return values._values() if isinstance(values, Lazy) else values


def _laid_over(old: Mapping[str, Any], new: Mapping[str, Any]) -> Lazy:
    if not isinstance(new, Lazy):
        new = {name: Once(value) if callable(value) else value for name, value in new.items()}
    return (old if isinstance(old, Lazy) else Lazy(_unread, old)) | new


def _broken(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: float(size) for name, size in sizes.items() if not size <= 0}


def _figures(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in values.items())
