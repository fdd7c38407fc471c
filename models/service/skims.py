"""The journey between every two places, by optimal strategies (Spiess and Florian 1989)."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats
from transitopt.models.errors import InputError
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.lanes import each, load, store, table, total, where_less
from transitopt.models.kernels.pairs import square_trips
from transitopt.models.memo import Once
from transitopt.models.passengers.journeys import Journeys, Loads
from transitopt.models.routes import RouteSet
from transitopt.models.service.market import TravelMarket, Trips, in_blocks
from transitopt.models.service.model import Appraisal, ServiceModel
from transitopt.models.service.skim_kernels import MOST_BOARDINGS
from transitopt.models.service.strategies import Flows, Strategies, Timetabled
from transitopt.models.service.strategy_kernels import (
    TIE_MIN,
    Labels,
    Rides,
    Walks,
    attractive_lines,
)


def journeys_of(model: ServiceModel, routes: RouteSet, known: Appraisal | None = None) -> Journeys:
    """Return the journeys between all of a model's places, on routes that have headways.

    Minutes are weighted, and at most `unserved_min`. Transfers are the expected boardings less
    one. Waits and walks are in plain minutes. A trip that is walked has no transfer or wait, and
    one that is unserved has no walk either.

    `known` is the same model's appraisal of the same routes. Its strategies are used again.
    """
    return Skims(model, routes, known).journeys()


class _Counted(NamedTuple):
    """What a skim adds up: so much for a boarding, and for a weighted minute of each kind."""

    boarding: float = 0.0
    waiting: float = 0.0
    walking: float = 0.0


class _Towards(NamedTuple):
    """The strategies towards some of the destinations."""

    trips: Trips
    strategies: Strategies


class Skims:
    """Square arrays and flows of one network. The strategies are found when first needed.

    The arguments are those of `journeys_of`.
    """

    def __init__(
        self, model: ServiceModel, routes: RouteSet, known: Appraisal | None = None
    ) -> None:
        for route in routes:
            if route.headway_min is None:
                raise InputError(f"route {route.name or route} needs a headway_min")
        self._model = model
        self._routes = routes
        self._market = model.market
        self._places = len(model.market.demand)
        self._lines = model.lines(routes) if known is None else known.lines
        self._groups = Once(_towards_all, self._market, self._lines, known)

    def journeys(self) -> Journeys:
        """Return all the arrays, each to be computed when it is first read."""
        return Journeys(
            self.minutes, self.transfers, waits=self.waits, walks=self.walks, loads=self.loads
        )

    def minutes(self) -> Floats:
        """Return each journey's weighted minutes."""
        return self._square([group.strategies.costs for group in self._groups()])

    def transfers(self) -> Floats:
        """Return each journey's expected transfers."""
        boardings = self._expected(_Counted(boarding=1.0))
        return np.maximum(boardings - 1, 0)

    def waits(self) -> Floats:
        """Return each journey's expected minutes of waiting."""
        return self._expected(_Counted(waiting=1.0)) / self._market.travellers.wait_weight

    def walks(self) -> Floats:
        """Return each journey's expected minutes of walking."""
        travellers = self._market.travellers
        minutes = self.minutes()
        is_walked = ~self._by_bus() & (minutes < np.float32(travellers.unserved_min))
        weighted = np.where(is_walked, minutes, self._expected(_Counted(walking=1.0)))
        return weighted / travellers.walk_weight

    def loads(self, trips: Floats) -> Loads:
        """Return the passengers on each route's segments, in the units of `trips`."""
        return self._model.on_segments(self._routes, self._lines.runs, self.flows(trips).aboard)

    def flows(self, trips: Floats) -> Flows:
        """Return the flows at each call, for a square array of trips."""
        trips = square_trips(trips, self._places)
        flows = [
            group.strategies.flows(in_blocks(trips[:, group.trips.ends]))
            for group in self._groups()
        ]
        return Flows(*np.sum(flows, axis=0))

    def _by_bus(self) -> Flags:
        ridden = [group.strategies.costs < group.trips.on_foot for group in self._groups()]
        return self._square(ridden) > 0

    def _expected(self, counted: _Counted) -> Floats:
        """For each journey by bus, the expected total of what is counted; 0 for the others."""
        sums = [list(self._sums(group.strategies, counted)) for group in self._groups()]
        return np.where(self._by_bus(), self._square(sums), 0.0)

    def _sums(self, strategies: Strategies, counted: _Counted) -> Iterator[Floats]:
        market = self._market
        penalty = np.float32(market.travellers.transfer_min)
        real_stops = len(market.stops.ids)
        for labels, costs in zip(strategies.labels, strategies.costs, strict=True):
            sums = np.empty_like(costs)
            _skim(*strategies.network, real_stops, penalty, labels, costs, counted, sums)
            yield sums

    def _square(self, tables: list[Any]) -> Floats:
        """Each group's table in blocks, joined into one with a column for every place."""
        square = np.empty((self._places, self._places))
        for group, blocks in zip(self._groups(), tables, strict=True):
            square[:, group.trips.ends] = group.trips.matrix(blocks)
        return square


def _towards_all(
    market: TravelMarket, lines: Timetabled, known: Appraisal | None
) -> list[_Towards]:
    """The strategies that are known, and new ones towards the places that those leave out."""
    usual = Strategies(market, market.trips, lines) if known is None else known.strategies
    groups = [_Towards(market.trips, usual)]
    if len((rest := market.to_the_rest).ends):
        groups.append(_Towards(rest, Strategies(market, rest, lines)))
    return groups


@njit(cache=True, nogil=True)
def _skim(
    rides: Rides,
    access: Walks,
    transfers: Walks,
    real_stops: int,
    penalty: float,
    labels: Labels,
    costs: Floats,
    counted: _Counted,
    sums: Floats,
) -> None:
    """Fill `sums` with what a rider from each place is expected to gather, for a block of ends.

    Riders choose as in `add_flows`. Each round reaches one boarding further. The `penalty` is
    the part of a transfer's cost that is no walk. Beyond the `real_stops`, transfers are timed, and
    the rest of their cost corrects the wait.
    """
    stops = len(labels.board)
    ride, rates = attractive_lines(rides, labels)
    from_waiting = table(stops, 0.0)
    from_alighting = table(stops, 0.0)
    from_first_call = table(len(rides.rate), 0.0)
    weighted = table(stops, 0.0)
    for _ in range(MOST_BOARDINGS):
        change = each(0)
        for stop in range(stops):
            cost = load(labels.alight, stop)
            egress = load(labels.egress, stop)
            weight = counted.walking if stop < real_stops else counted.waiting
            changing = _after_a_walk(transfers, stop, penalty, labels, cost, weight, from_waiting)
            ending = egress * counted.walking
            store(from_alighting, stop, where_less(cost + TIE_MIN, egress, changing, ending))
        for run in range(len(rides.rate)):
            to_come = load(from_first_call, max(rides.onward[run], 0))
            last = rides.start[run + 1] - 1
            for call in range(last, rides.start[run] - 1, -1):
                stop = rides.stop[call]
                onward = load(ride, call)
                if call < last:
                    rate = where_less(onward, load(labels.board, stop), rides.rate[run], 0)
                    store(weighted, stop, load(weighted, stop) + rate * to_come)
                alighting = load(labels.alight, stop) + TIE_MIN
                to_come = where_less(alighting, onward, load(from_alighting, stop), to_come)
            if rides.is_entered[run]:
                step = to_come - load(from_first_call, run)
                change = change + step * step
                store(from_first_call, run, to_come)
        for stop in range(stops):
            rate = load(rates, stop)
            mean = (load(weighted, stop) + counted.waiting) / rate + counted.boarding
            mean = where_less(0, rate, mean, 0)
            step = mean - load(from_waiting, stop)
            change = change + step * step
            store(from_waiting, stop, mean)
            store(weighted, stop, each(0))
        if not total(change) > 0:
            break
    for place in range(len(costs)):
        cost = load(costs, place)
        gathered = _after_a_walk(access, place, 0.0, labels, cost, counted.walking, from_waiting)
        store(sums, place, gathered)


@njit(cache=True, nogil=True, inline="always")
def _after_a_walk(
    walks: Walks,
    row: int,
    penalty: float,
    labels: Labels,
    best: Any,
    weight: float,
    from_waiting: Floats,
) -> Any:
    """What is gathered on the first walk that gives the cost `best`, and from its stop on."""
    found = each(0)
    for walk in range(walks.start[row + 1] - 1, walks.start[row] - 1, -1):
        stop = walks.stop[walk]
        gathered = load(from_waiting, stop) + weight * (walks.cost[walk] - penalty)
        found = where_less(best, load(labels.board, stop) + walks.cost[walk], found, gathered)
    return found
