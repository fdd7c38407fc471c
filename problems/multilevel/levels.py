"""Which roads each level may use, what they cost it, and which level a line belongs to."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.kernels.paths import Paths
from transitopt.models.kernels.runs import pack
from transitopt.models.memo import Memo
from transitopt.models.multilevel import link_costs
from transitopt.models.multilevel.modes import ARTERIAL, FEEDER, LEVELS, MODES, SKELETON
from transitopt.models.multilevel.traffic import Traffic
from transitopt.models.routes import Route, RouteSet
from transitopt.operators.multilevel.level_lines import OPEN, LevelSpace
from transitopt.problems.multilevel.parameters import MultilevelParameters

ROUNDING_KM = 1e-9


class Outline(NamedTuple):
    """What can be said of a line without the others."""

    km: float
    """The mean of its directions."""
    trips: float
    """The trips between its stops."""
    links: Ints
    closed_links: tuple[int, ...]
    """For each level, how many of its links that level may not use."""
    km_outside_limits: float
    ends_off_terminals: int


class Levels:
    """The three levels in one city. Arrays are over links, with a row for each level."""

    def __init__(self, city: City, limits: MultilevelParameters) -> None:
        self.city = city
        self.limits = limits
        self.traffic = Traffic(city)
        self.quotas = limits.skeleton_routes, limits.arterial_routes, limits.routes
        self._outlines: Memo[Route, Outline] = Memo()

    @cached_property
    def minutes(self) -> Floats:
        traffic = self.traffic
        limits = self.limits
        times = [
            traffic.free_minutes if MODES[m].own_way else traffic.minutes for m in limits.modes
        ]
        return np.array(times) * (MODES["bus"].speed_kmh / np.array(limits.speeds_kmh))[:, None]

    @cached_property
    def safe(self) -> Flags:
        """Eq. 15. An essential link is kept whatever its score."""
        return self._both_ways(self.traffic.safety >= self.limits.min_safety)

    @cached_property
    def reopened(self) -> Flags:
        """The unsafe links that feeders use all the same, for want of a way around."""
        links = self.city.links
        parts = self._paths(self.safe).parts
        return ~self.safe & (parts[links.tail] != parts[links.head])

    @cached_property
    def open(self) -> Flags:
        traffic = self.traffic
        wide = (traffic.column("lanes", np.inf) >= self.limits.min_lanes) | traffic.exclusive
        trunk = self.safe & self._both_ways(wide)
        feeder = (self.safe | self.reopened) & self._both_ways(np.isfinite(self._walking))
        return np.array([trunk, trunk, feeder])

    @cached_property
    def costs(self) -> Floats:
        """Eq. 4 without its length factor, eq. 5, and eq. 24 without overlap; closed or not."""
        traffic = self.traffic
        base = traffic.minutes if self.limits.congestion == "twice" else traffic.free_minutes
        risky = base * traffic.safety_factor
        walking = np.where(np.isfinite(self._walking), self._walking, 1)
        return np.array([risky, traffic.minutes, risky * walking])

    @cached_property
    def roads(self) -> tuple[Paths, ...]:
        """The fastest paths of each level, and last those over the roads open to any."""
        masks = [*self.open, np.logical_or.reduce(self.open)]
        distinct = {mask.tobytes(): self._paths(mask) for mask in masks}
        return tuple(distinct[mask.tobytes()] for mask in masks)

    @cached_property
    def km_between(self) -> tuple[Floats, ...]:
        """For each level, the shortest distance between every two stops."""
        km = self.city.links.length_km
        return tuple(Paths(self.city, np.where(mask, km, np.inf)).matrix for mask in self.open)

    @cached_property
    def has_roads(self) -> tuple[bool, ...]:
        return tuple(roads.graph.nnz > 0 for roads in self.roads[: len(LEVELS)])

    @cached_property
    def space(self) -> LevelSpace:
        limits = self.limits
        anywhere = self.roads[-1]
        upper = [
            k for k in (SKELETON, ARTERIAL) if self.has_roads[k] for _ in range(self.quotas[k])
        ]
        roads = ([self.roads[k] for k in upper] + [anywhere] * limits.routes)[: limits.routes]
        return LevelSpace(self.city, tuple(roads), anywhere, limits.min_km, limits.max_km)

    def outline(self, route: Route) -> Outline:
        return self._outlines.get(route, self._outline)

    def suits(self, outline: Outline, level: int) -> bool:
        """Whether a line keeps to a level's roads and, unless a feeder, reaches its threshold."""
        busy = level == FEEDER or outline.trips >= self.limits.min_trips[level]
        return busy and not outline.closed_links[level]

    def of(self, routes: RouteSet, outlines: Sequence[Outline]) -> list[int]:
        """Each route's level. Those without one fill the upper levels in order of their trips.

        Of three or more, one is left for each level below. Those unfit to be feeders come first.
        """
        levels = [LEVELS.index(r.level) if r.level in LEVELS else OPEN for r in routes]
        ours = [k for k, route in enumerate(routes) if not route.fixed]
        stated = [levels[k] for k in ours]
        waiting = [k for k in ours if levels[k] == OPEN]
        waiting.sort(key=lambda k: (not outlines[k].closed_links[FEEDER], -outlines[k].trips))
        for level in (SKELETON, ARTERIAL):
            below = range(level + 1, len(LEVELS) if len(ours) >= len(LEVELS) else 0)
            spare = sum(self.has_roads[k] and self.quotas[k] > 0 and k not in stated for k in below)
            room = min(self.quotas[level] - stated.count(level), len(waiting) - spare)
            for k in [k for k in waiting if self.suits(outlines[k], level)][: max(room, 0)]:
                levels[k] = level
                waiting.remove(k)
        for k in waiting:
            levels[k] = FEEDER
        return [SKELETON if level == OPEN else level for level in levels]

    def line_costs(self, outlines: Sequence[Outline], levels: Sequence[int]) -> list[float]:
        """Eq. 4 for a skeleton line, eq. 5 for an arterial and eq. 24 for a feeder; both ways."""
        used = [np.unique(outline.links) for outline in outlines]
        users = np.bincount(np.concatenate(used), minlength=len(self.city.links))
        overlap = np.where(users > 1, self.limits.overlap_penalty, 1)
        costs = []
        for outline, level in zip(outlines, levels, strict=True):
            along = self.costs[level] * overlap if level == FEEDER else self.costs[level]
            costs.append(float(along[outline.links].sum()) * self.length_factor(outline.km, level))
        return costs

    def length_factor(self, km: float, level: int) -> float:
        return link_costs.length_factor(km, self.limits.max_km) if level == SKELETON else 1.0

    @cached_property
    def _walking(self) -> Floats:
        walk_m = self.traffic.column("walk_m", 0)
        return link_costs.walking_factor(walk_m, self.limits.service_radius_m)

    def _both_ways(self, passes: Flags) -> Flags:
        """The links that pass a filter in each direction, or are essential in either."""
        links = self.city.links
        essential = self.traffic.essential
        back = np.where(links.reverse >= 0, links.reverse, np.arange(len(links)))
        return passes & passes[back] | essential | essential[back]

    def _paths(self, usable: Flags) -> Paths:
        return Paths(self.city, np.where(usable, self.traffic.minutes, np.inf))

    def _outline(self, route: Route) -> Outline:
        city = self.city
        limits = self.limits
        runs = pack(city, RouteSet([route]))
        links = runs.link[runs.link >= 0]
        stops = np.array(list(set(runs.stop.tolist())))
        km = float(runs.km.sum()) / len(route.runs)
        outside = max(limits.min_km - km, km - limits.max_km)
        return Outline(
            km,
            float(city.trips[stops[:, None], stops].sum()),
            links,
            tuple((len(links) - self.open[:, links].sum(axis=1)).tolist()),
            outside if outside > ROUNDING_KM else 0.0,
            sum(not city.is_terminal[city.index[end]] for end in (route.stops[0], route.stops[-1])),
        )
