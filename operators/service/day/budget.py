"""The hours, the cost and the buses of a network through its periods."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.operators.service.agency_budget import MANY_LINES, WholeBudget, has_many_lines
from transitopt.operators.service.day.lines import BUSES, HOURS, KM, OVERRUN, DayLine, levels_in
from transitopt.operators.service.lines import TOLERANCE, Limits


class CostLimit(NamedTuple):
    """The most that the mean hour may cost, and the prices of a vehicle-hour and a vehicle-km."""

    most: float = math.inf
    per_hour: float = 0.0
    per_km: float = 0.0


class DayBudget(WholeBudget):
    """What a network shares with the `kept` lines.

    Buses are counted period by period, and a changed line has its own. The blocks of the whole day
    seldom need more.
    """

    def __init__(
        self,
        model: DayModel,
        limits: Limits,
        cost: CostLimit,
        kept: RouteSet,
        today: Sequence[DayLine],
    ) -> None:
        self._periods = model.periods
        self._most_hours = limits.whole_hours
        self._most_buses = limits.whole_fleet
        self._cost = cost
        self._overrun_today = sum(line.uses[OVERRUN] for line in today)
        usage = model.usage(kept)
        self._kept_uses = np.r_[usage.hours, usage.km, np.zeros(1 + len(model.periods))]
        self._kept_lines: list[list[int]] = []
        for k, period in enumerate(model.periods):
            routes = model.in_period(kept, k)
            running = (period.running(route) for route in routes if not route.fixed)
            self._kept_lines.append([line.own.number for line in running if line.own])
            pooled = period.own.fleet(self._kept_lines[k])
            self._kept_uses[BUSES + k] = period.usage(routes).fleet - pooled
        self._most_pooled = [
            period.own.fleet(range(len(model.own.lines))) for period in model.periods
        ]

    def hours_left(self, network: Sequence[Any]) -> float:
        return self._most_hours - self._spent_hours(self._uses(network))

    def fits(self, network: Sequence[Any]) -> bool:
        return max(self._shares(network)) <= 1 + TOLERANCE

    def has_small_steps(self, network: Sequence[Any]) -> bool:
        """Return whether one step is a small part of the budget. Each period has its own."""
        return len(network) * len(self._periods) > 2 * MANY_LINES or has_many_lines(network)

    def spending(self, network: Sequence[DayLine]) -> float:
        """Return the share of the hours, or of the money if that is more, that a network takes."""
        return self._spending(self._uses(network))

    def short_of_buses(self, network: Sequence[DayLine]) -> list[int]:
        """Return the periods in which a network needs more buses than there are."""
        buses = self._buses(network, self._uses(network), self._most_buses)
        return [k for k, needed in enumerate(buses) if needed > self._most_buses + TOLERANCE]

    def _shares(self, network: Sequence[Any]) -> tuple[float, float]:
        uses = self._uses(network)
        # Among many lines, the blocks need fewer buses than these, so only a lack of them counts.
        few = self._most_buses * self.has_small_steps(network)
        buses = max(self._buses(network, uses, few))
        return self._spending(uses), (buses > few) * buses / max(self._most_buses, TOLERANCE)

    def _fleet(self, network: Sequence[Any]) -> float:
        return max(self._buses(network, self._uses(network), 0))

    def _uses(self, network: Sequence[DayLine]) -> list[float]:
        return np.add.reduce([self._kept_uses, *[line.uses for line in network]]).tolist()

    def _spent_hours(self, uses: Sequence[float]) -> float:
        """What today's last trips drive after the last period is not spent before it ends."""
        return uses[HOURS] + max(self._overrun_today - uses[OVERRUN], 0)

    def _spending(self, uses: Sequence[float]) -> float:
        cost = self._cost.per_hour * uses[HOURS] + self._cost.per_km * uses[KM]
        hours = self._spent_hours(uses) / max(self._most_hours, TOLERANCE)
        return max(hours, cost / max(self._cost.most, TOLERANCE))

    def _buses(self, network: Sequence[DayLine], uses: Sequence[float], few: float) -> list[float]:
        """Those of each period. Where they are `few` in any case, an upper bound stands in."""
        buses = []
        for k, period in enumerate(self._periods):
            pooled = self._most_pooled[k]
            if uses[BUSES + k] + pooled > few:
                own = [level.own for level in levels_in(network, k) if level.own is not None]
                pooled = period.own.fleet(self._kept_lines[k] + own)
            buses.append(uses[BUSES + k] + pooled)
        return buses
