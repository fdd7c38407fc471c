"""Routes as the flat arrays that kernels read."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.routes import Route, RouteSet

_HOP = np.dtype([("stop", np.int32), ("link", np.int32), ("minutes", float), ("km", float)])


class Runs(NamedTuple):
    """Every direction of every route, end to end. Run `r` makes calls `start[r]:start[r + 1]`."""

    start: Ints
    route: Ints
    """For each run, the position of its route. A route's outward run comes first."""
    stop: Ints
    """For each call, the stop's index."""
    link: Ints
    """For each call, the link that leads to it; -1 at a run's first call and off the links."""
    minutes: Floats
    """For each call, the minutes since the call before; 0 at a run's first call."""
    km: Floats

    def per_run(self, values: Floats) -> Floats:
        """The sum over each run of a value for each call."""
        return np.add.reduceat(values, self.start[:-1]) if len(values) else np.zeros(0)

    def outward(self, values: Floats) -> Floats:
        """The sum for each route in its first direction."""
        return self.per_run(values)[np.diff(self.route, prepend=-1) > 0]

    def hop_minutes(self) -> list[list[list[float]]]:
        """For each route and each of its runs, the minutes from stop to stop, to 0.001."""
        minutes = self.minutes.round(3).tolist()
        routes = self.route.tolist()
        segments: list[list[list[float]]] = [[] for _ in set(routes)]
        for route, (first, end) in zip(routes, pairwise(self.start.tolist()), strict=True):
            segments[route].append(minutes[first + 1 : end])
        return segments

    def per_call(self, values: np.ndarray) -> np.ndarray:
        """A value for each route, repeated for each of its calls."""
        return np.repeat(np.asarray(values)[self.route], np.diff(self.start))

    def by_segment(self, values: Floats) -> list[Floats]:
        """A value for each call, as each route's on the segments that lead to its calls.

        A route's outward segments come first, and then those back.
        """
        if not len(self.route):
            return []
        on_segments = np.delete(values, self.start[:-1])
        counts = np.bincount(self.route, np.diff(self.start) - 1).astype(int)
        return np.split(on_segments, counts.cumsum()[:-1])

    def round_trip(self, values: Floats) -> Floats:
        """The sum for each route over all its directions."""
        return np.bincount(self.route, self.per_run(values)).astype(float)


def pack(city: City, routes: RouteSet) -> Runs:
    """Lay routes on a city's links. An unknown stop or a missing link is an InputError."""
    laid = [_laid(city, route) for route in routes]
    calls = np.frombuffer(b"".join([data for data, _ in laid]), _HOP)
    sizes = [size for _, sizes in laid for size in sizes]
    owners = [position for position, (_, sizes) in enumerate(laid) for _ in sizes]
    start = np.cumsum([0, *sizes], dtype=np.int32)
    stop, link, minutes, km = (calls[name].copy() for name in ("stop", "link", "minutes", "km"))
    return Runs(start, np.array(owners, np.int32), stop, link, minutes, km)


def _laid(city: City, route: Route) -> tuple[bytes, list[int]]:
    # A search meets the same route many times, so the route remembers its layout.
    known = route.__dict__.get("_laid")
    if known is None or known[0] != city.fingerprint:
        calls = [call for run in range(len(route.runs)) for call in _calls(city, route, run)]
        layout = np.array(calls, _HOP).tobytes(), [len(run) for run in route.runs]
        known = route.__dict__["_laid"] = city.fingerprint, layout
    return known[1]


def _calls(city: City, route: Route, run: int) -> list[tuple[int, int, float, float]]:
    links = city.links
    label = route.name or route
    try:
        stops = [city.index[stop] for stop in route.runs[run]]
    except KeyError as error:
        raise InputError(f'route {label}: stop "{error.args[0]}" is not in {city.name}') from None
    calls = [(stops[0], -1, 0.0, 0.0)]
    for segment, (tail, head) in enumerate(pairwise(stops)):
        link = links.index.get((tail, head), -1)
        if route.hop_minutes is not None:
            minutes = route.hop_minutes[run][segment]
        elif link >= 0:
            minutes = links.minutes[link]
        else:
            ends = f'from "{city.stops[tail]}" to "{city.stops[head]}"'
            raise InputError(f"route {label}: {city.name} has no link {ends}")
        if link >= 0:
            km = links.length_km[link]
        else:
            km = 0.0 if city.xy is None else np.hypot(*(city.xy[tail] - city.xy[head]))
        calls.append((head, link, minutes, km))
    return calls
