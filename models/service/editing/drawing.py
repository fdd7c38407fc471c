"""Lines through a few places that a planner has named, along a city's links."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Path
from transitopt.models.routes import Route
from transitopt.models.service.editing.streets import NO_DRIVE, Drive, Streets
from transitopt.models.stop_finder import StopFinder


@dataclass(frozen=True, eq=False)
class Place:
    """Where a line is to call.

    Attributes
    ----------
    at
        For each stop, the minutes that count against calling there. They are finite only for the
        stops that were named, and those across the street.
    near
        The same for one direction of a line, if the other calls `at` the place.
    """

    name: str
    at: Floats
    near: Floats

    def is_on(self, run: Path) -> bool:
        """Return whether a run calls at the place."""
        return bool(np.isfinite(self.at[list(run)]).any())

    def overlaps(self, other: "Place") -> bool:
        """Return whether both have one of the stops that were named."""
        return bool(((self.at == 0) & (other.at == 0)).any())


class Drawn(NamedTuple):
    """A line, the minutes of its new path in one direction, and sentences on what to know of it."""

    route: Route
    cost: float
    remarks: list[str]


class Drawer:
    """Draws lines along the links of a city. A line returns the way it came."""

    def __init__(self, city: City) -> None:
        self.city = city

    @cached_property
    def finder(self) -> StopFinder:
        """What looks up the stops at which lines may call."""
        return StopFinder.of_city(self.city)

    def place(self, text: str) -> Place:
        """Return the place with a name, an id, a code or a position, or raise an InputError."""
        stops = self.finder.place(text)
        at = np.full(len(self.city.stops), np.inf)
        at[stops] = 0
        return Place(self.finder.names[stops[0]], at, at)

    def on_the_way(self, site: str) -> Place:
        """Return the place of a stop of the city's that is listed only since a line passes it."""
        return self.place(f"id {site}")

    def drawn(self, name: str | None, out: Sequence[Place], back: Sequence[Place] | None) -> Drawn:
        """Return a line without a headway that calls at some places in turn.

        Parameters
        ----------
        out
            Two or more places. If the last is the first, the line is a loop.
        back
            The places of its way back: none for a line that runs one way, or None for the same.

        Raises
        ------
        InputError
            If no bus can drive from one of the places to the next.
        """
        for one, other in pairwise(out):
            if one.overlaps(other):
                raise InputError(f'"{other.name}" comes twice in a row; name different stops')
        is_mirrored = back is None
        if back is None:
            back = () if out[0].overlaps(out[-1]) else self._way_back(out)
        wanted = [self._with_ends(places) for places in (out, back) if places]
        drives = _calling_at(wanted, lambda _, places: self.streets.through(places))
        for places, drive in zip(wanted, drives, strict=True):
            if not drive.stops:
                raise self._no_way(places)
        runs = self._joined([drive.stops for drive in drives])
        route = replace(self._route_along(runs, is_mirrored), name=name)
        remarks = [*self._on_length(route, runs, out), *self._on_path(name, runs, wanted)]
        return Drawn(route, drives[0].cost, remarks)

    def rerouted(self, route: Route, places: Sequence[Place]) -> Drawn | None:
        """Return a line that deviates through some places, or None if no bus could.

        Each direction takes them in the order that suits it, and keeps the rest of its path.
        A line that has no need to deviate is returned as it is.
        """
        old = self._runs_of(route)

        def deviating(run: int, costs: Sequence[Floats]) -> Drive:
            return self.streets.deviating_either_way(old[run], costs)

        drives = _calling_at([places] * len(old), deviating)
        if NO_DRIVE in drives:
            return None
        runs = [drive.stops for drive in drives]
        cost = sum(drive.cost for drive in drives) / len(drives)
        if runs == old:
            return Drawn(route, cost, [])
        path = self._route_along(runs, is_mirrored=route.back is None)
        changed = replace(
            route,
            stops=path.stops,
            back=path.back,
            calls=path.calls,
            hop_minutes=None,
            vehicles=None if route.headway_min else route.vehicles,
        )
        return Drawn(changed, cost, [*self._on_path(route.number, runs, [places] * len(runs))])

    @cached_property
    def streets(self) -> Streets:
        """The links that can be driven both ways."""
        links = self.city.links
        usable = np.flatnonzero((links.reverse >= 0) & (links.tail != links.head))
        usable = usable[links.tail[usable].argsort(kind="stable")]
        tail = links.tail[usable]
        head = links.head[usable]
        stops = len(self.city.stops)
        return Streets(tail, head, links.minutes[usable], stops, lambda a, b: tail[a] == head[b])

    def _way_back(self, out: Sequence[Place]) -> Sequence[Place]:
        """The places of a way back that must be found for itself."""
        return ()

    def _with_ends(self, places: Sequence[Place]) -> Sequence[Place]:
        """A direction's places, with what counts against starting or ending at each stop."""
        return places

    def _joined(self, runs: list[Path]) -> list[Path]:
        """The runs with what it takes to turn at their ends."""
        return runs

    def _runs_of(self, route: Route) -> list[Path]:
        runs = route.runs[:1] if route.back is None else route.runs
        return [tuple(self.city.index[stop] for stop in run) for run in runs]

    def _route_along(self, runs: Sequence[Path], is_mirrored: bool) -> Route:
        out, *others = (tuple(self.city.stops[stop] for stop in run) for run in runs)
        return Route(out, back=None if is_mirrored else next(iter(others), ()))

    def _on_path(
        self, name: str | None, runs: Sequence[Path], wanted: Sequence[Sequence[Place]]
    ) -> Iterator[str]:
        """Sentences on why a path may not be the one that was meant."""
        yield from ()

    def _on_length(self, route: Route, runs: Sequence[Path], out: Sequence[Place]) -> Iterator[str]:
        """Sentences on the km of a new line, and on any of the places that lies far off its way."""
        yield from ()

    def _no_way(self, places: Sequence[Place]) -> InputError:
        """The error that names the first place which cannot be reached."""
        costs = [place.at for place in places]
        ends = range(1, len(places))
        end = next((k for k in ends if not self.streets.through(costs[: k + 1]).stops), ends[-1])
        return InputError(
            f'no way is known for a bus from "{places[end - 1].name}" to "{places[end].name}"; '
            "name another stop nearby"
        )


def _calling_at(
    wanted: Sequence[Sequence[Place]], drive: Callable[[int, Sequence[Floats]], Drive]
) -> list[Drive]:
    """A drive for each direction that comes near its places, where one calls at each itself.

    `drive` takes the number of a direction, and the costs of its places.
    """
    costs = [[place.near for place in places] for places in wanted]
    drives = [drive(run, costs[run]) for run in range(len(wanted))]
    calls = [(run, k, place) for run, places in enumerate(wanted) for k, place in enumerate(places)]
    # Mending one place may move a drive off another, so all are checked again until none is left.
    while NO_DRIVE not in drives:
        missed = (p for _, _, p in calls if not any(p.is_on(found.stops) for found in drives))
        if (first := next(missed, None)) is None:
            break
        options = []
        for run, k, place in calls:
            if place is first or place.overlaps(first):
                strict = [*costs[run][:k], place.at, *costs[run][k + 1 :]]
                options.append((drive(run, strict), run, strict))
        found, run, strict = min(options, key=lambda o: o[0].cost - drives[o[1]].cost)
        drives[run] = found
        costs[run] = strict
    return drives
