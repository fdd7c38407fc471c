"""A pool of candidate lines, and networks picked from it that reach as many trips as they can."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import compress

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Flags
from transitopt.models.errors import InputError
from transitopt.models.kernels.paths import Path
from transitopt.operators import pick
from transitopt.operators.bottom_up.lines import waypoint_lines
from transitopt.operators.force_field.sampling import force_field_paths
from transitopt.operators.service.lines import Course, Line, Lines, ServiceSpace, lengths_km
from transitopt.operators.service.moves import Move, moves_for

TRIES_PER_STOP = 60
FIRST_HEADWAY_MIN = 10.0


def line_pool(space: ServiceSpace, size: int, rng: Generator) -> dict[str, list[Course]]:
    """Distinct courses within the limits, by source: up to `size` from the three generators,
    today's, and a line to each place that those leave out."""
    limits = space.limits
    today = [line.course for line in space.today]
    km = lengths_km(space.model.drawn(space.today_routes))
    fits = (limits.min_km <= km) & (km <= limits.max_km)
    pool = {"today": list(compress(today, fits))}
    if not space.may_reroute or len(space.terminals) < 2:
        return pool
    sources = {"force field": _by_force, "waypoints": _by_waypoints, "shortest paths": _direct}
    seen = set(today)
    for source, generate in sources.items():
        pool[source] = []
        # The first two need coordinates and terminals far enough apart, which a city may lack.
        with suppress(InputError):
            courses = dict.fromkeys(map(space.course, generate(space, -(-size // 3), rng)))
            pool[source] = [course for course in courses if course and course not in seen]
            seen.update(pool[source])
    pool["coverage"] = list(_to_the_rest(space, [c for some in pool.values() for c in some], rng))
    return pool


def reach(space: ServiceSpace, courses: Sequence[Course]) -> tuple[Flags, Flags]:
    """For each course, the stops at which it calls, and the places within a walk of them."""
    market = space.model.market
    stops = np.zeros((len(courses), len(market.stops.ids)), bool)
    places = np.zeros((len(courses), len(market.demand)), bool)
    for row, course in enumerate(courses):
        called_at = space.model.runs([course.timed]).stop
        stops[row, called_at], places[row] = True, market.covered(called_at)
    return stops, places


def needs_met(space: ServiceSpace, stops: Flags) -> Flags:
    """For each row of stops, which of the protected needs they meet that no kept line does."""
    if not (protected := space.limits.protected):
        return np.zeros((len(stops), 0), bool)
    return (protected.stops @ stops.T.astype(np.float32)).T[:, protected.unmet(space.rides(()))] > 0


class Coverer:
    """Picks connected lines from a pool until no other would reach more trip ends."""

    def __init__(self, space: ServiceSpace, courses: Sequence[Course]) -> None:
        self.space = space
        self.courses = courses
        stops, places = reach(space, courses)
        self.places = np.hstack([places, needs_met(space, stops)]).astype(np.float32)
        self.sites = np.zeros((len(courses), len(space.city.stops)), bool)
        """For each course, the city's stops at which it calls."""
        rows, called_at = np.nonzero(stops)
        self.sites[rows, space.model.market.stops.site[called_at]] = True
        self.cycles = np.array([course.cycle_min for course in courses])

    def cover(self, rng: Generator | None = None) -> Lines:
        """Greedily, by trip ends reached for each bus. A generator varies the choice."""
        space = self.space
        market = self.space.model.market
        kept = space.model.runs(space.kept).stop
        ends = market.trip_ends.sum(axis=0)
        needs = np.full(self.places.shape[1] - len(ends), ends.mean() / 10)
        wanted = np.r_[ends * ~market.covered(kept), needs].astype(np.float32)
        worth = 1 / (self.cycles + np.median(self.cycles)) if self.courses else self.cycles
        worth = worth if rng is None else worth * rng.uniform(0.5, 1, len(worth))
        touching = self.sites[:, market.stops.site[kept]].any(axis=1)
        chosen: list[int] = []
        while (gains := self.places @ wanted * worth).any():
            chosen.append(int((gains * touching if gains[touching].any() else gains).argmax()))
            wanted *= 1 - self.places[chosen[-1]]
            touching |= self.sites[:, self.sites[chosen[-1]]].any(axis=1)
        limits = space.limits
        headway = np.clip(FIRST_HEADWAY_MIN, limits.min_headway_min, limits.max_headway_min)
        return tuple(Line(self.courses[k], float(self.cycles[k] / headway)) for k in chosen)


def covering_network(coverer: Coverer, rng: Generator) -> Lines:
    """A sampling operator: lines from the pool, with most or all of the fleet."""
    space = coverer.space
    return space.allocated(coverer.cover(rng), space.limits.buses * min(1, rng.uniform(0.6, 1.4)))


def varied_today(space: ServiceSpace, rng: Generator, moves: Sequence[Move] = ()) -> Lines:
    """A sampling operator: today's network after a few `moves`, by default those of one window."""
    network = space.today
    moves = moves or moves_for(space)
    for _ in range(rng.integers(1, 6)):
        network = space.repair(pick(moves, rng)(space, network, rng), rng)
    return network


def _by_force(space: ServiceSpace, count: int, rng: Generator) -> list[Path]:
    city = space.city
    link_km = max(float(city.links.length_km.mean()), 1e-6)
    most = int(np.clip(space.limits.max_km / link_km, 2, len(city.stops)))
    paths = force_field_paths(city, count, max(2, most // 4), most, rng, exponent=1.0)
    return [_pulled_taut(space, path) for path in paths]


def _pulled_taut(space: ServiceSpace, path: Path) -> Path:
    """A winding path, kept to ever fewer of its stops until the limits allow it."""
    walks = (space.through(*path[:-1:step], path[-1]) for step in range(1, len(path)))
    return next((walk for walk in walks if space.course(walk)), ())


def _by_waypoints(space: ServiceSpace, count: int, rng: Generator) -> list[Path]:
    return waypoint_lines(space.city, count, rng)


def _direct(space: ServiceSpace, count: int, rng: Generator) -> list[Path]:
    """Quickest paths between the terminals nearest the ends of trips, long ones more often."""
    market = space.model.market
    trips = market.too_far if market.too_far.any() else market.demand
    drawn = np.divmod(rng.choice(trips.size, count, p=trips.ravel() / trips.sum()), len(trips))
    ends = market.nearest_stop[np.column_stack(drawn)].tolist()
    return [space.through(*(int(space.nearest_terminals(s)[0]) for s in pair)) for pair in ends]


def _to_the_rest(space: ServiceSpace, pool: Sequence[Course], rng: Generator) -> Iterator[Course]:
    market = space.model.market
    left = (market.trip_ends.sum(axis=0) > 0) & ~reach(space, pool)[1].any(axis=0)
    for place, stop in zip(np.flatnonzero(left), market.nearest_stop[left].tolist(), strict=True):
        terminals = space.nearest_terminals(stop).tolist()
        for tried in range(TRIES_PER_STOP if left[place] else 0):
            first = pick(terminals[: 1 + tried // 6], rng)
            last = pick(terminals, rng)
            before, after = (pick(space.paths.neighbours[stop] or (stop,), rng) for _ in range(2))
            via = (before, stop, after) if tried % 2 else (stop,)
            course = space.course(space.through(first, *via, last))
            if course and (reached := reach(space, [course])[1][0])[place]:
                left &= ~reached
                yield course
                break
