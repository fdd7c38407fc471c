"""Designs whose journeys come from the kernel that has just timed them.

A compiled walk knows the minutes between all stops after each move. Handed out as
`design.journeys`, they leave only a user's own arithmetic to pay for. They are handed over beside
the routes, and not on them, so that they reach a subclass's `assess` and every scenario as well.
"""

import math
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import Journeys, LazyJourneys
from transitopt.models.routes import RouteSet
from transitopt.models.routing.streets import FAR, in_blocks
from transitopt.models.routing.tick_times import TripTimes, in_minutes
from transitopt.problems.design import Design, Lazy
from transitopt.problems.routing.scoring import TRAVEL, Scoring

if TYPE_CHECKING:
    from transitopt.problems.routing.problem import Routing

_handed_over: ContextVar["KernelDesign | None"] = ContextVar("handed_over", default=None)


@dataclass(eq=False)
class KernelDesign:
    """What a kernel knows of a design that keeps the model's own limits.

    Within a `with` block, the problem and its scenarios score those routes from it.
    """

    problem: "Routing"
    routes: RouteSet
    route_min: float
    travel_min: float
    """NaN if it is not known."""
    times: TripTimes | None
    """None if the trips were not timed, and after the block, when the walk has moved on."""
    was_asked_for_times: bool = False
    _minutes: Floats | None = None

    def __enter__(self) -> None:
        self._token = _handed_over.set(self)

    def __exit__(self, *_: object) -> None:
        _handed_over.reset(self._token)
        self.times = None

    def describes(self, problem: "Routing", routes: RouteSet) -> bool:
        """Return whether these are its routes, in a problem with its limits and link times."""
        own = self.problem
        if routes is not self.routes and routes.routes != self.routes.routes:
            return False
        if problem is own:
            return True
        is_akin = problem.parameters is own.parameters and problem.transfer_min == own.transfer_min
        return is_akin and np.array_equal(problem.city.links.minutes, own.city.links.minutes)

    def timed(self) -> TripTimes | None:
        """Return `times`, and note that they were wanted."""
        self.was_asked_for_times = True
        return self.times

    def minutes(self) -> Floats | None:
        """Return the minutes between all stops, if they are known."""
        if self._minutes is None and (times := self.timed()):
            stops = len(self.problem.city.stops)
            scale = float(self.problem.space.ticks_per_min)
            self._minutes = in_minutes(times.tried_direct, times.tried_via, stops, scale)
        return self._minutes


class KernelScoring(Scoring):
    """Scores a design that a kernel has handed over with what that knows, and others as usual."""

    def design(self, routes: RouteSet) -> Design:
        known = _handed_over.get()
        if not (known and known.describes(self.problem, routes)):
            return super().design(routes)
        if not self._takes_quickest:
            journeys = self.travel.journeys(routes)
            metrics = Lazy(self._metrics, journeys, known.route_min)
            return Design(routes, metrics, Lazy(_pathless, journeys), journeys=journeys)
        journeys = LazyJourneys(self._journeys, known, routes)
        return Design(routes, Lazy(self._known_metrics, known, journeys), journeys=journeys)

    def _journeys(self, known: KernelDesign, routes: RouteSet) -> Journeys:
        usual = Once(self._quickest_journeys, routes)

        def minutes() -> Floats:
            found = known.minutes()
            if found is None:
                return usual().minutes
            # Each scenario's code is free to change its own array.
            return found if self.problem is known.problem else found.copy()

        def transfers() -> Any:
            return usual().transfers

        def loads(trips: Floats) -> Any:
            return usual().replaced(trips=trips).loads

        if self.travel.demand:
            return self.travel.with_trips(Journeys(minutes, transfers, loads=loads), routes)
        return Journeys(minutes, transfers, self.travel.trips, loads=loads)

    def _quickest_journeys(self, routes: RouteSet) -> Journeys:
        return super().design(routes).journeys

    def _known_metrics(self, known: KernelDesign, journeys: Journeys) -> dict[str, Any]:
        metrics = self._metrics(journeys, known.route_min)
        if self.travel.demand:
            return metrics
        if self.problem is known.problem and not math.isnan(known.travel_min):
            metrics[TRAVEL] = Once(_travel_min, known)
        metrics["d0"] = Once(self._direct_share, known, metrics["d0"])
        return metrics

    def _direct_share(self, known: KernelDesign, by_the_model: Once[float]) -> float:
        if not (times := known.timed()):
            return by_the_model()
        is_direct = times.tried_direct <= np.minimum(times.tried_via, FAR - 1)
        trips, total = self._trips_in_blocks
        return 100 * float(np.vdot(trips, is_direct.astype(float))) / total

    @cached_property
    def _trips_in_blocks(self) -> tuple[Floats, float]:
        trips = in_blocks(self.travel.trips).astype(float)
        return trips, float(trips.sum())


def _travel_min(known: KernelDesign) -> float:
    known.timed()
    return known.travel_min


def _pathless(journeys: Journeys) -> dict[str, float]:
    """A kernel's design connects all stops, so a trip without a path is the passenger model's."""
    return {"trips_without_path": journeys.trips[np.isinf(journeys.minutes)].sum()}
