"""Routes and sets of routes: what every problem decodes to."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

from transitopt.models.errors import InputError


@dataclass(frozen=True)
class Route:
    """A line through stops, by their ids.

    It runs back the way it came, unless it is a loop (it ends where it starts) or `back` is
    given: its own return path, or `()` for a line that runs one way only.
    """

    stops: tuple[str, ...]
    headway_min: float | None = None
    back: tuple[str, ...] | None = None
    name: str | None = None
    level: str | None = None
    mode: str | None = None
    vehicles: float | None = None
    hop_minutes: tuple[tuple[float, ...], ...] | None = None
    """A timetable's minutes between stops, for each of `runs`. They replace the links' times."""
    fixed: bool = False
    """A line that is not ours to redesign, such as rail. It carries its own `hop_minutes`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "stops", tuple(map(str, self.stops)))
        if self.back is not None:
            object.__setattr__(self, "back", tuple(map(str, self.back)))
        if len(self.stops) < 2:
            raise InputError(f'route "{self}" needs at least two stops')
        if self.headway_min is not None and not 0 < self.headway_min < float("inf"):
            raise InputError(f'route "{self}": headway {self.headway_min} must be above 0 minutes')
        if self.hop_minutes is not None:
            object.__setattr__(self, "hop_minutes", tuple(map(tuple, self.hop_minutes)))
            if [len(hops) + 1 for hops in self.hop_minutes] != [len(run) for run in self.runs]:
                raise InputError(f'route "{self}" needs one time for each hop in each direction')

    @property
    def is_loop(self) -> bool:
        return self.stops[0] == self.stops[-1]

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
        return timed, self.headway_min, self.level, self.mode

    def __str__(self) -> str:
        return "-".join(self.stops)


@dataclass(frozen=True, init=False)
class RouteSet(Sequence[Route]):
    """An immutable sequence of routes. Plain lists of stop ids become routes."""

    routes: tuple[Route, ...]

    def __init__(self, routes: Iterable[Route | Iterable[Any]] = ()) -> None:
        made = tuple([r if isinstance(r, Route) else Route(_stops_of(r)) for r in routes])
        object.__setattr__(self, "routes", made)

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

    def __repr__(self) -> str:
        return f"RouteSet({[str(route) for route in self.routes]})"


def _stops_of(route: Iterable[Any]) -> tuple[str, ...]:
    return tuple(route.split("-") if isinstance(route, str) else route)
