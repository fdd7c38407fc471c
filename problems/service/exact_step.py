"""The exact step: from a pool of lines to a `LineChoice`, and from its answer to a network.

The programme prices a sample of trips. Each rides one line all the way and waits half its
headway, or else pays for a detour by other lines: its time on the reference network, plus a
transfer and a wait.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.outcomes import Status
from transitopt.models.routes import Route
from transitopt.models.service.line_choice import Choice, LineChoice, Row
from transitopt.models.service.model import ServiceModel
from transitopt.operators.service.lines import Course, Line, Lines, ServiceSpace
from transitopt.operators.service.pool import needs_met, reach
from transitopt.problems.service.parameters import ServiceParameters

HEADWAYS_MIN = (4, 7.5, 15, 30)
LINES_PER_TRIP = 8
"""A trip gets offers from the lines that are quickest for it."""
DETOUR_WAIT_MIN = 5.0


@dataclass(frozen=True)
class ExactStep:
    """What the exact step chose. Minutes are means by the programme's own, simpler model."""

    backend: str
    status: Status
    pool: Mapping[str, int]
    """The number of candidate lines from each source."""
    network: Lines | None = None
    minutes: float | None = None
    bound_minutes: float | None = None
    """No choice from the pool does better than this."""

    @property
    def gap_percent(self) -> float | None:
        if self.minutes is None or self.bound_minutes is None:
            return None
        return max(0.0, 100 * (1 - self.bound_minutes / self.minutes)) if self.minutes else 0.0

    @property
    def summary(self) -> dict[str, Any]:
        names = ("backend", "status", "pool", "minutes", "bound_minutes", "gap_percent")
        return {name: getattr(self, name) for name in names}

    def __str__(self) -> str:
        step = f"The exact step ({self.backend})"
        size = sum(self.pool.values())
        if self.status == "infeasible":
            return f"{step} proved that no choice from its {size} lines meets the limits."
        if self.network is None:
            return f"{step} found no choice in time; raise exact_seconds or lower exact_trips."
        gap = "unknown" if self.gap_percent is None else f"{self.gap_percent:.2f}%"
        return (
            f"{step} chose {len(self.network)} of {size} lines as a start for the search. "
            f"Its optimality gap, in its own model of direct rides, is {gap}."
        )


class Sample(NamedTuple):
    """Pairs of places, each with the share of all trips that it stands for."""

    origin: Ints
    destination: Ints
    share: Floats


def take_exact_step(
    space: ServiceSpace,
    pool: Mapping[str, Sequence[Course]],
    reference: Lines,
    given: ServiceParameters,
    solve: Callable[[LineChoice], Choice],
    backend: str,
) -> ExactStep:
    courses = [course for some in pool.values() for course in some]
    options = [(k, line) for k, course in enumerate(courses) for line in _options(space, course)]
    owner = np.array([k for k, _ in options], int)
    lines = [line for _, line in options]
    sizes = {source: len(some) for source, some in pool.items()}
    sample = _sample(space.model.market.demand, given.exact_trips)
    otherwise = _without_the_pool(space, reference, sample)
    offers = _offers(space, courses, owner, lines, sample, otherwise)
    rows = list(_rows(space, courses, owner, lines, reference))
    routes = space.decode(tuple(lines))[len(space.kept) :]
    task = LineChoice(len(lines), rows, *offers, given.exact_seconds, routes)
    most = float(sample.share @ otherwise)
    if not lines:
        return ExactStep(backend, "optimal", sizes, (), most, most)
    outcome, taken = solve(task)
    if not outcome.solved:
        return ExactStep(backend, outcome.status, sizes)
    bound = None if outcome.bound is None else most - outcome.bound
    network = tuple(lines[option] for option in taken)
    return ExactStep(backend, outcome.status, sizes, network, most - task.saved(taken), bound)


def _options(space: ServiceSpace, course: Course) -> list[Line]:
    """A course at each usual headway within the limits, at the longest allowed, and as today."""
    low = space.limits.min_headway_min
    high = space.longest_headway_min(course)
    buses = {course.cycle_min / float(h) for h in np.clip([*HEADWAYS_MIN, high], low, high)}
    if course.cycle_min / high <= course.buses_today <= course.cycle_min / low:
        buses.add(course.buses_today)
    return [Line(course, number) for number in sorted(buses)]


def _sample(demand: Floats, size: int) -> Sample:
    """Every pair with trips if there are few enough, and else a draw in proportion to trips."""
    pairs = np.flatnonzero(demand)
    shares = demand.ravel()[pairs] / demand.sum()
    if len(pairs) > size:
        drawn = np.random.default_rng(0).choice(pairs, size, p=shares)
        pairs, counts = np.unique(drawn, return_counts=True)
        shares = counts / size
    return Sample(*np.divmod(pairs, len(demand)), shares)


def _without_the_pool(space: ServiceSpace, reference: Lines, sample: Sample) -> Floats:
    """Each trip's best of walking, a fixed or frozen line, and a detour."""
    model = space.model
    trips = model.market.trips
    operation = model.operation
    cells = sample.origin, np.searchsorted(trips.ends, sample.destination)
    costs = trips.matrix(model.appraise(space.decode(reference)).costs)[cells]
    detour = costs + operation.transfer_min + operation.wait_weight * DETOUR_WAIT_MIN
    waits = operation.wait_weight / 2 * np.array([route.headway_min for route in space.kept])
    kept = _direct_minutes(model, list(space.kept), sample) + waits[:, None]
    return np.vstack([detour, trips.matrix(trips.on_foot)[cells], kept]).min(axis=0).astype(float)


def _direct_minutes(model: ServiceModel, routes: Sequence[Route], sample: Sample) -> Floats:
    """For each route and trip, the weighted minutes of the best walk, ride and walk."""
    to_stop, from_stop = (model.market.walks_of(places) for places in sample[:2])
    runs = model.runs(routes)
    best = np.full((len(routes), len(sample.share)), np.inf)
    for run, route in enumerate(runs.route):
        calls = slice(runs.start[run], runs.start[run + 1])
        stops = runs.stop[calls]
        clock = runs.minutes[calls].cumsum()
        boarded = np.minimum.accumulate(to_stop[:, stops] - clock, axis=1)
        arrived = boarded[:, :-1] + clock[1:] + from_stop[:, stops[1:]]
        best[route] = np.minimum(best[route], arrived.min(axis=1))
    return best


def _offers(
    space: ServiceSpace,
    courses: Sequence[Course],
    owner: Ints,
    lines: Sequence[Line],
    sample: Sample,
    otherwise: Floats,
) -> tuple[Ints, Ints, Floats]:
    direct = _direct_minutes(space.model, [course.timed for course in courses], sample)
    direct[direct.argsort(axis=0, kind="stable").argsort(axis=0) >= LINES_PER_TRIP] = np.inf
    waits = space.model.operation.wait_weight / 2 * np.array([*map(space.headway_min, lines)])
    saving = sample.share[:, None] * (otherwise[:, None] - direct[owner].T - waits)
    trip, option = np.nonzero(saving > 0)
    return trip, option, saving[trip, option]


def _rows(
    space: ServiceSpace,
    courses: Sequence[Course],
    owner: Ints,
    lines: Sequence[Line],
    reference: Lines,
) -> Iterator[Row]:
    def count(chosen: Any, low: float = -np.inf, high: float = np.inf) -> Iterator[Row]:
        if len(options := np.flatnonzero(chosen)):
            yield Row(options, np.ones(len(options)), low, high)

    limits = space.limits
    yield Row(np.arange(len(lines)), np.array([line.buses for line in lines]), high=limits.buses)
    for course in range(len(courses)):
        yield from count(owner == course, 0 if space.may_reroute else 1, 1)
    if limits.max_changes is not None:
        unchanged = np.array([line.is_unchanged for line in lines], bool)
        yield from count(unchanged, low=len(space.today) - limits.max_changes)
        yield from count(~unchanged, high=limits.max_changes)
    # Whoever has a stop in the reference network keeps one.
    market = space.model.market
    wanted = reach(space, [line.course for line in reference])[1].any(axis=0)
    wanted &= market.trip_ends.any(axis=0) & ~market.covered(space.model.runs(space.kept).stop)
    stops, places = reach(space, courses)
    for serving in np.unique(np.hstack([places[:, wanted], needs_met(space, stops)]).T, axis=0):
        yield from count(serving[owner], low=1)
