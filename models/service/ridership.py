"""A forecast of riders, by a demand that is elastic about today's.

    riders = the sum over pairs of places of trips x (minutes / minutes today) ** elasticity

The minutes are those of the whole journey by bus, with walks, waits and transfers weighted.
Studies publish elasticities to its parts: to the time in the bus, and to frequency, which is to the
wait. Each implies one to the whole journey, given the share that the part has of it today.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.memo import Memo
from transitopt.models.routes import RouteSet
from transitopt.models.service.market import TravelMarket, Trips
from transitopt.models.service.model import ServiceModel
from transitopt.models.service.strategies import Strategies, Timetabled
from transitopt.models.service.weights import Weights

RIDING_ELASTICITIES = (-0.4, -0.6)
"""Of bus trips to the time in the bus, as reported from Balcombe et al. (2004, TRL Report 593)."""
FREQUENCY_ELASTICITY = 0.5
"""Of bus trips to frequency, as reported from Evans et al. (2004, TCRP Report 95, chapter 9)."""
LEAST_SHARE = 0.25
"""Riding and waiting each count as at least this share of a journey. A shorter part tells too
little of the response to the rest, and would imply an elasticity far beyond any that is known."""
LEAST_RATIO = 0.5
"""No journey counts as more than twice as quick as today, since the studies are of modest changes.
A search would otherwise hunt for the few pairs of places whose riders it could multiply."""
SHORTEST_MIN = 5.0
"""A search takes a minute of a shorter journey to be worth no more than one of this."""


class Ridership(NamedTuple):
    """The trips an hour that are forecast on some lines."""

    riders: float
    by_elasticity: tuple[float, ...]
    """The riders by each of the published elasticities alone."""
    boardings: Floats
    """On each route. A rider who changes buses boards more than once."""
    aboard: Floats
    """The riders in the mean bus of each route, where it is fullest."""


class _Assigned(NamedTuple):
    """Some lines, and the journeys by bus on them."""

    lines: Timetabled
    strategies: Strategies


class Forecast:
    """The riders of any lines, given that today's lines carry the city's trips.

    Trips that are quicker on foot today are not riders, and never become any. All others take the
    bus if they travel at all, since the elasticities include those who start or stop walking.
    """

    def __init__(self, model: ServiceModel, today: RouteSet, weights: Weights) -> None:
        self._model = model
        self._today = today
        self._weights = weights
        self._markets: Memo[ServiceModel, TravelMarket] = Memo(4)
        self._known: Memo[tuple[ServiceModel, RouteSet], Ridership] = Memo(16)

    @classmethod
    def of(cls, model: ServiceModel, today: RouteSet, weights: Weights) -> "Forecast":
        """Return the forecast that all who use a model share, such as a day and its periods."""
        return model.forecasts.get((today, weights), lambda _: cls(model, today, weights))

    def ridership(self, model: ServiceModel, routes: RouteSet) -> Ridership:
        """Return the riders of some routes, whose `model` may have other stops than today's."""
        return self._known.get((model, RouteSet(routes, {})), lambda _: self._ridden(model, routes))

    def _ridden(self, model: ServiceModel, routes: RouteSet) -> Ridership:
        lines, strategies = self._assigned(model, routes)
        trips = self._trips_at(strategies.costs, self.elasticity)
        others = [self._trips_at(strategies.costs, each) for each in self._other_elasticities]
        flows = strategies.flows(trips)
        route = np.repeat(lines.runs.route, np.diff(lines.runs.start))
        boardings = np.bincount(route, flows.boarding, len(routes)).astype(float)
        aboard = np.zeros(len(routes))
        np.maximum.at(aboard, route, flows.aboard / lines.vehicles_per_hour)
        return Ridership(_total(trips), tuple(map(_total, others)), boardings, aboard)

    @property
    def elasticity(self) -> float:
        """The one at which riders respond to riding and waiting together as studies found."""
        to_both = float(np.mean(RIDING_ELASTICITIES)) - FREQUENCY_ELASTICITY
        return to_both / max(self._pivot.riding_share + self._pivot.waiting_share, 2 * LEAST_SHARE)

    @property
    def worth_of_a_minute(self) -> Floats:
        """For each pair of places, about how many riders an hour one weighted minute less wins."""
        wanted = self._model.market.trips
        per_minute = -self.elasticity * self._pivot.trips / self._pivot.costs.clip(SHORTEST_MIN)
        worth = np.zeros_like(self._model.market.demand)
        worth[:, wanted.ends] = wanted.matrix(per_minute)
        return worth

    @property
    def _other_elasticities(self) -> list[float]:
        """Those that each published figure implies by itself."""
        riding = max(self._pivot.riding_share, LEAST_SHARE)
        waiting = max(self._pivot.waiting_share, LEAST_SHARE)
        return [*(each / riding for each in RIDING_ELASTICITIES), -FREQUENCY_ELASTICITY / waiting]

    def _trips_at(self, costs: Floats, elasticity: float) -> Floats:
        """The trips by bus between all places, if their journeys take these weighted minutes."""
        trips, costs_today, *_ = self._pivot
        longest = self._longest_min
        is_comparable = (costs_today > 0) & (costs_today < longest)
        ratio = np.divide(costs, costs_today, out=np.ones_like(costs), where=is_comparable)
        growth = ratio.clip(LEAST_RATIO) ** np.float32(elasticity)
        # A place that gets its first service has riders as far as its journeys are of any use.
        growth = np.where(costs_today < longest, growth, 1 - costs / longest)
        return np.where(costs < longest, trips * growth, np.float32(0))

    @cached_property
    def _pivot(self) -> "_Pivot":
        lines, strategies = self._assigned(self._model, self._today)
        costs = strategies.costs
        wanted = self._market_of(self._model).trips
        is_walked = (wanted.on_foot < self._longest_min) & (wanted.on_foot <= costs)
        trips = np.where(is_walked, np.float32(0), wanted.count)
        # Weighing each trip by one over its minutes turns sums of minutes into sums of shares.
        flows = strategies.flows(trips / costs.clip(1e-3))
        riders = _total(trips[strategies.by_bus]) or 1.0
        riding_share = float(flows.aboard @ lines.runs.minutes) / riders
        waiting_share = float(flows.waiting.sum()) / riders
        return _Pivot(trips, costs, riding_share, waiting_share)

    def _assigned(self, model: ServiceModel, routes: RouteSet) -> _Assigned:
        wait_factor = self._weights.wait_weight / model.operation.wait_weight
        lines = model.lines(routes).felt(wait_factor=wait_factor)
        market = self._market_of(model).reaching(lines.runs.stop)
        return _Assigned(lines, Strategies(market, self._by_bus_alone, lines))

    @cached_property
    def _by_bus_alone(self) -> Trips:
        ends = self._model.market.trips.ends
        count = self._model.market.trips.count
        return Trips(ends, count, np.full_like(count, self._longest_min))

    @property
    def _longest_min(self) -> np.float32:
        return np.float32(self._market_of(self._model).travellers.unserved_min)

    def _market_of(self, model: ServiceModel) -> TravelMarket:
        return self._markets.get(model, lambda _: self._weights.applied_to(model.market))


class _Pivot(NamedTuple):
    """What a forecast starts from. Its tables are laid out like `Trips.count`."""

    trips: Floats
    """Those that are not walked today."""
    costs: Floats
    """Their weighted minutes by bus today."""
    riding_share: float
    waiting_share: float
    """The means over today's riders of the parts of those minutes that they ride, and wait."""


def _total(trips: Floats) -> float:
    return float(trips.sum(dtype=float))
