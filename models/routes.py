"""Routes and sets of routes: what every problem decodes to."""

import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from types import MappingProxyType
from typing import Any, NamedTuple, Self, overload

from transitopt.models.errors import InputError
from transitopt.models.memo import Once

MOST_PRINTED_STOPS = 10


@dataclass(frozen=True)
class Route:
    """A bus line: its stops in order, and perhaps its headway.

    It runs back the way it came, unless it is a loop or has its own way `back`.

    Raises
    ------
    InputError
        If it has fewer than two stops, or a headway, an offset or a number of vehicles is out of
        range.
    """

    stops: tuple[str, ...]
    """The ids of its stops, in the outward direction."""
    headway_min: float | None = None
    """The minutes between its departures."""
    back: tuple[str, ...] | None = None
    """The stops of its own way back, or ``()`` if it runs one way only."""
    name: str | None = None
    """Its public name. Branches and short turns are called "6", "6 (2)" and so on."""
    level: str | None = None
    """In `Multilevel`: "skeleton", "arterial" or "feeder"."""
    mode: str | None = None
    """Its kind of vehicle, such as "bus" or "subway"."""
    vehicles: float | None = None
    """The vehicles that run it. A route with these alone runs as often as they can."""
    hop_minutes: tuple[tuple[float, ...], ...] | None = None
    """A timetable's minutes on each segment, for each of `runs`. They replace the links' times."""
    fixed: bool = False
    """A line that is not ours to redesign, such as rail. It carries its own `hop_minutes`."""
    route_type: int | None = field(default=None, repr=False)
    """The feed's code for its vehicles, where `mode` does not tell it, as for a coach."""
    calls: tuple[tuple[str, ...], ...] | None = field(default=None, repr=False)
    """In a city with a feed: the ids of the agency's own stops, for each of `runs`. Without them,
    or once `stops` is changed, `service` finds the calls for itself."""
    offsets_min: tuple[float, ...] | None = field(default=None, repr=False)
    """In a city with a feed: the minutes from the window's start to a departure of each direction
    that has its own trips. Without them, `service` staggers the lines."""
    period_headways_min: tuple[float | None, ...] | None = field(default=None, repr=False)
    """In a city with periods: its headway in each, or None where it does not run. `headway_min` is
    then their mean. Without them, it runs at `headway_min` in every period."""
    period_offsets_min: tuple[tuple[float, ...] | None, ...] | None = field(
        default=None, repr=False
    )
    """For each period, its `offsets_min` from that period's start, or None for the usual ones."""
    takes_turns: bool = field(default=False, repr=False)
    """Whether it alternates with other branches, and so keeps its minutes where periods meet."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "stops", tuple(map(str, self.stops)))
        if self.back is not None:
            object.__setattr__(self, "back", tuple(map(str, self.back)))
        if len(self.stops) < 2:
            raise InputError(f'route "{self}" needs at least two stops')
        if self.headway_min is not None and not 0 < self.headway_min < float("inf"):
            raise InputError(f'route "{self}": headway {self.headway_min} must be above 0 minutes')
        if self.vehicles is not None and not 0 <= self.vehicles < float("inf"):
            raise InputError(f'route "{self}": it cannot have {self.vehicles} vehicles')
        if self.calls is not None:
            object.__setattr__(self, "calls", tuple(tuple(map(str, run)) for run in self.calls))
        if self.offsets_min is not None:
            object.__setattr__(self, "offsets_min", tuple(map(float, self.offsets_min)))
            if not all(map(math.isfinite, self.offsets_min)):
                raise InputError(f'route "{self}": its offsets must be numbers of minutes')
        if self.period_headways_min is not None or self.period_offsets_min is not None:
            self._check_periods()
        if self.hop_minutes is not None:
            object.__setattr__(self, "hop_minutes", tuple(map(tuple, self.hop_minutes)))
            if [len(segments) + 1 for segments in self.hop_minutes] != [
                len(run) for run in self.runs
            ]:
                raise InputError(
                    f'route "{self}" needs one time for each segment in each direction'
                )

    def _check_periods(self) -> None:
        try:
            headways = tuple(h if h is None else float(h) for h in self.period_headways_min or ())
            offsets = tuple(o and tuple(map(float, o)) for o in self.period_offsets_min or ())
        except (TypeError, ValueError):
            headways = offsets = ()
        if not any(headways) or not all(h is None or 0 < h < math.inf for h in headways):
            raise InputError(
                f'route "{self}": period_headways_min needs minutes above 0 in some period, and '
                "None where it does not run"
            )
        are_numbers = all(math.isfinite(offset) for each in offsets for offset in each or ())
        if offsets and not (len(offsets) == len(headways) and are_numbers):
            raise InputError(f'route "{self}": its offsets must be minutes, for each period')
        object.__setattr__(self, "period_headways_min", headways)
        object.__setattr__(self, "period_offsets_min", offsets or None)

    @property
    def is_loop(self) -> bool:
        """Whether it ends where it starts."""
        return self.stops[0] == self.stops[-1]

    @property
    def number(self) -> str | None:
        """The name that a line's branches and short turns share: "6" for "6 (2)"."""
        return self.name and re.sub(r" \(\d{1,3}\)$", "", self.name)

    @cached_property
    def runs(self) -> tuple[tuple[str, ...], ...]:
        """The stops of each direction that is driven, outward first."""
        if self.back is None:
            return (self.stops,) if self.is_loop else (self.stops, self.stops[::-1])
        return (self.stops, self.back) if self.back else (self.stops,)

    @cached_property
    def key(self) -> Hashable:
        """Equal for routes that give the same service, whichever end is written first."""
        timed = frozenset(zip(self.runs, self.hop_minutes or (None, None), strict=False))
        service = timed, self.headway_min, self.level, self.mode
        if self.period_headways_min:
            periods = self.period_headways_min, self.period_offsets_min, self.takes_turns
            return *service, self.calls, *periods
        return (
            (*service, self.calls, self.offsets_min) if self.calls or self.offsets_min else service
        )

    def __str__(self) -> str:
        return "-".join(self.stops)


class Through(NamedTuple):
    """Buses that end a run of one of today's lines, by name, and go on as a run of another."""

    line: str
    run: int
    next_line: str
    next_run: int
    minutes: float


@dataclass(frozen=True, init=False, eq=False)
class RouteSet(Sequence[Route]):
    """An immutable sequence of routes, with whatever else was decided beside them.

    Parameters
    ----------
    routes
        Each is a `Route`, a list of stop ids or a text like "1-2-3".
    variables
        The values of the variables that `Problem.with_variable` declared, by name. By default they
        are those of `routes`, if that is a RouteSet. A slice has none.
    """

    routes: tuple[Route, ...]

    def __init__(
        self,
        routes: Iterable[Route | Iterable[Any]] = (),
        variables: Mapping[str, Any] | None = None,
    ) -> None:
        made = tuple([r if isinstance(r, Route) else Route(_stops_of(r)) for r in routes])
        if variables is None:
            variables = routes.variables if isinstance(routes, RouteSet) else {}
        vars(self).update(routes=made, _variables=dict(variables))

    @property
    def variables(self) -> Mapping[str, Any]:
        """Each variable's value, or a tuple of values in the order of the routes or the stops."""
        return MappingProxyType(vars(self).get("_variables", {}))

    def with_variables(self, variables: Mapping[str, Any]) -> "RouteSet":
        """Return the same routes with these values in place of their own."""
        return RouteSet(self.routes, variables)

    @cached_property
    def key(self) -> Hashable:
        """Equal for sets of the same routes in any order and direction."""
        keys = [route.key for route in self.routes]
        return frozenset((key, keys.count(key)) for key in keys)

    @overload
    def __getitem__(self, index: int) -> Route: ...
    @overload
    def __getitem__(self, index: slice) -> "RouteSet": ...
    def __getitem__(self, index: int | slice) -> "Route | RouteSet":
        return RouteSet(self.routes[index]) if isinstance(index, slice) else self.routes[index]

    def __iter__(self) -> Iterator[Route]:
        return iter(self.routes)

    def __len__(self) -> int:
        return len(self.routes)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RouteSet):
            return False
        return self.routes == other.routes and self.variables == other.variables

    def __hash__(self) -> int:
        return hash(self.routes)

    def __repr__(self) -> str:
        variables = f", variables={dict(self.variables)}" if self.variables else ""
        return f"RouteSet({[str(route) for route in self.routes]}{variables})"

    def outlines(self, name: Callable[[str], str] = str) -> Iterator[str]:
        """Each route in brief: a long one by its ends, and its busiest stop in each third."""
        lines = Counter(stop for route in self for stop in set(route.stops))
        for stops in (route.stops for route in self):
            if len(stops) <= MOST_PRINTED_STOPS:
                yield "-".join(stops)
                continue
            cuts = [1 + third * (len(stops) - 2) // 3 for third in range(4)]
            main = [max(stops[a:b], key=lines.__getitem__) for a, b in pairwise(cuts)]
            yield f"{' ... '.join(map(name, (stops[0], *main, stops[-1])))} ({len(stops)} stops)"


class LazyRoutes(RouteSet):
    """The routes that a function gives. It is called when they are first read."""

    def __init__(self, make: Callable[[], Iterable[Route]]) -> None:
        vars(self)["_made"] = Once(lambda: RouteSet(make()))

    routes = property(lambda self: self._made().routes)
    variables = property(lambda self: self._made().variables)

    def with_variables(self, variables: Mapping[str, Any]) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _made=Once(lambda: RouteSet(self.routes, variables)))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return RouteSet, (self.routes, dict(self.variables))


def _stops_of(route: Iterable[Any]) -> tuple[str, ...]:
    return tuple(route.split("-") if isinstance(route, str) else route)


def likeness(one: Iterable[Hashable], other: Iterable[Hashable]) -> float:
    """Return the share of all their stops, or segments, that two routes have in common."""
    first = set(one)
    second = set(other)
    return len(first & second) / len(first | second)
