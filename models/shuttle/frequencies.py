"""Frequency setting: whole vehicles for routes whose loads are known.

The costs are eqs. 2, 3, 7 and 18 of Xiong et al. (2019), all for an hour.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from transitopt.models.arrays import Floats, Ints
from transitopt.models.errors import InputError
from transitopt.models.kernels.runs import Runs
from transitopt.models.outcomes import Status
from transitopt.models.routes import Route
from transitopt.models.settings import LARGE, UNBOUNDED, Settings, setting
from transitopt.models.shuttle import frequency_kernels as kernels


class FrequencyRules(Settings):
    """Limits and prices. The defaults are those of Xiong et al. (2019)."""

    fleet: int | None = setting(None, ge=0, le=100_000)
    """Most vehicles on all routes together. By default, no limit."""
    capacity: float = setting(45.0, gt=0, le=UNBOUNDED)
    """Passengers that a vehicle holds."""
    min_headway_min: float = setting(1.0, ge=0.1, le=LARGE)
    """Shortest headway, in minutes."""
    max_headway_min: float | None = setting(None, gt=0, le=LARGE)
    """Longest headway, in minutes. By default, no limit."""
    vehicle_cost_per_hour: float = setting(300.0, ge=0, le=LARGE)
    """Cost of running one vehicle for an hour."""
    wait_cost_per_hour: float = setting(4.0, ge=0, le=LARGE)
    """Value of a passenger's hour at the stop."""
    wait_share: float = setting(0.5, ge=0, le=LARGE)
    """The mean wait, as a share of the headway."""
    overloading: Literal["last_resort", "never", "priced"] = "last_resort"
    """When loads may exceed capacity: once the fleet is used up, never, or whenever it pays."""
    overload_weight: float = setting(0.14, ge=0, le=LARGE)
    """Omega in each section's penalty, omega x (alpha ^ passengers on board - 1)."""
    overload_base: float | None = setting(None, gt=1, le=LARGE)
    """Alpha in that penalty. By default 1.08 for 45 places, and as steep for other vehicles."""
    headway_rule: Literal["derived", "printed"] = "derived"
    """Where the greedy starts: the headway of least cost, or eq. 8 as it is printed."""

    @model_validator(mode="after")
    def _headways_in_order(self) -> Self:
        if self.max_headway_min is not None and self.max_headway_min < self.min_headway_min:
            raise ValueError(
                f"max_headway_min={self.max_headway_min:g} is below "
                f"min_headway_min={self.min_headway_min:g}"
            )
        return self


class Costs(NamedTuple):
    supplier: float
    waiting: float
    overload: float


class Choices(NamedTuple):
    """What the rules allow: vehicles on each route, and on all routes together."""

    low: Ints
    high: Ints
    fleet_low: int
    fleet_high: int


@dataclass(frozen=True)
class Allocation:
    """The vehicles on each route, as a `backend` returns it.

    If its status is "infeasible", they are the fewest that would do.
    """

    vehicles: tuple[int, ...]
    """The whole vehicles on each route."""
    headway_min: tuple[float, ...]
    """The minutes between departures on each route."""
    cost: float
    """The cost of an hour: vehicles, waiting and the penalty for overloading."""
    status: Status
    """"optimal", "feasible" or "infeasible"."""
    bound: float | None = None
    """No allocation costs less. None from a back end that proves nothing."""
    note: str | None = None
    """Where the fleet is too small, a sentence that says how many vehicles would do."""


@dataclass(frozen=True, eq=False)
class FrequencyTask:
    """Routes with their loads, for which a back end is to set the vehicles.

    Each array has one entry for each route, and may be given as a list. The loads are taken as
    given, so passengers do not change routes when frequencies change.
    """

    round_trip_min: Floats
    """The minutes of each route's round trip."""
    boardings_per_hour: Floats
    """The passengers who board each route in an hour."""
    loads_per_hour: Floats
    """For each route, the load on each of its sections, or just the peak load."""
    rules: FrequencyRules = FrequencyRules()  # noqa: RUF009  (immutable)
    """The limits and prices, as `FrequencyRules`."""
    capacities: Floats | None = None
    """Each route's vehicle capacity, where they differ from that of the rules."""
    routes: Sequence[Route] = ()
    """The routes themselves, where a problem poses the task."""

    def __post_init__(self) -> None:
        count = len(self.round_trip_min)
        object.__setattr__(self, "loads_per_hour", _padded(self.loads_per_hour))
        for name in ("round_trip_min", "boardings_per_hour", "loads_per_hour", "capacities"):
            if getattr(self, name) is None:
                continue
            values = np.array(getattr(self, name), np.float64, order="C")
            if len(values) != count:
                raise InputError(f"{name} has {len(values)} entries for {count} routes")
            if values.size and not 0 <= values.min() <= values.max() < math.inf:
                raise InputError(f"{name} must hold no negative or missing numbers")
            object.__setattr__(self, name, values)
        if self.capacities is not None and not self.capacities.all():
            raise InputError("capacities must be above 0")

    @classmethod
    def from_runs(
        cls,
        runs: Runs,
        boardings_per_hour: Floats,
        loads_per_hour: Floats,
        rules: FrequencyRules,
        dwell_min: float = 0.0,
        routes: Sequence[Route] = (),
    ) -> Self:
        """The task for an assignment that gives the load on arrival at each call of `runs`."""
        route = np.repeat(runs.route, runs.start[1:] - runs.start[:-1])
        section = np.arange(len(route)) - np.searchsorted(route, route)
        loads = np.zeros((len(boardings_per_hour), section.max(initial=0) + 1))
        loads[route, section] = loads_per_hour
        round_trip_min = np.bincount(route, runs.minutes + dwell_min).astype(float)
        return cls(round_trip_min, boardings_per_hour, loads, rules, routes=routes)

    def headways(self, vehicles: Ints) -> Floats:
        """Eq. 3, in minutes. Vehicles lay over rather than run below the shortest headway."""
        return np.maximum(self.round_trip_min / vehicles, self.rules.min_headway_min)

    def costs(self, headway_min: Floats, vehicles: Ints) -> Costs:
        prices = self.prices
        hours = headway_min / 60
        return Costs(
            prices.vehicle * float(np.sum(vehicles)),
            prices.headway_hour * float(self.boardings_per_hour @ hours),
            kernels.overload_penalty(self.sections, hours, prices),
        )

    def route_cost(self, route: int, vehicles: int) -> float:
        own = self.round_trip_min[route], self.boardings_per_hour[route], self.sections[route]
        return kernels.route_cost(*own, vehicles, self.prices)

    def allocation(self, vehicles: Ints, status: Status, bound: float | None = None) -> Allocation:
        """The answer that stands for these vehicles."""
        headways = self.headways(vehicles)
        cost = sum(self.costs(headways, vehicles))
        bound = None if bound is None else min(bound, cost)
        counts = tuple(vehicles.tolist())
        return Allocation(counts, tuple(headways.tolist()), cost, status, bound, self.shortage)

    @cached_property
    def prices(self) -> kernels.Prices:
        rules = self.rules
        base = rules.overload_base
        return kernels.Prices(
            rules.vehicle_cost_per_hour,
            rules.wait_cost_per_hour * rules.wait_share,
            rules.overload_weight,
            math.log(base) if base else math.log(1.08) * 45 / rules.capacity,
            rules.min_headway_min,
        )

    @cached_property
    def sections(self) -> Floats:
        """The loads that would fill vehicles of the rules' capacity to the same degree."""
        if self.capacities is None:
            return self.loads_per_hour
        return self.loads_per_hour * (self.rules.capacity / self.capacities)[:, None]

    @cached_property
    def cheapest_headway_min(self) -> Floats:
        """Eq. 8: the headway at which supplier and waiting cost together are least."""
        rules = self.rules
        share = 1.0 if rules.headway_rule == "printed" else rules.wait_share
        waiting = np.maximum(rules.wait_cost_per_hour * share * self.boardings_per_hour, 1e-12)
        return 60 * np.sqrt(rules.vehicle_cost_per_hour * self.round_trip_min / 60 / waiting)

    @cached_property
    def full_headway_min(self) -> Floats:
        """Eq. 9: the headway at which vehicles are full on the busiest section."""
        return 60 * self.rules.capacity / self.sections.max(axis=1, initial=1e-12)

    @cached_property
    def fewest(self) -> Ints:
        """The vehicles that the longest headway asks for."""
        return vehicles_for(self.round_trip_min, self.rules.max_headway_min or math.inf)

    @cached_property
    def carrying(self) -> Ints:
        """The vehicles that keep loads within capacity, as far as the headway limits allow."""
        headways = np.maximum(self.full_headway_min, self.rules.min_headway_min)
        return np.maximum(vehicles_for(self.round_trip_min, headways), self.fewest)

    @cached_property
    def choices(self) -> Choices | None:
        """None if no allocation keeps the rules."""
        rules = self.rules
        high = vehicles_for(self.round_trip_min, rules.min_headway_min)
        fleet = int(high.sum()) if rules.fleet is None else rules.fleet
        enough = self.carrying.sum() <= fleet
        if rules.overloading == "never":
            carried = enough and not len(self._too_busy)
            return Choices(self.carrying, high, 0, fleet) if carried else None
        if self.fewest.sum() > fleet:
            return None
        if rules.overloading == "priced":
            return Choices(self.fewest, high, 0, fleet)
        if enough:
            return Choices(self.carrying, high, 0, fleet)
        # No vehicle stands idle while others are overloaded.
        return Choices(self.fewest, high, fleet, fleet)

    @cached_property
    def shortage(self) -> str | None:
        """Why the routes cannot be run within capacity, and what would do."""
        fleet = self.rules.fleet
        least = self.fewest.sum()
        enough = self.carrying.sum()
        if len(self._too_busy):
            route = self._too_busy[0]
            return (
                f"Route {route + 1} needs a vehicle every {self.full_headway_min[route]:.2g} "
                "minutes to carry its load: lower min_headway_min or raise capacity."
            )
        if fleet is None or enough <= fleet:
            return None
        if least > fleet and least < enough and self.rules.overloading != "never":
            return (
                f"A fleet of {fleet} is too small to run these routes: {least} vehicles would do, "
                f"and {enough} would carry the loads within capacity."
            )
        return (
            f"A fleet of {fleet} is too small to carry these routes' loads within capacity: "
            f"{enough} vehicles would do."
        )

    @cached_property
    def _too_busy(self) -> Ints:
        return np.flatnonzero(self.full_headway_min < self.rules.min_headway_min - 1e-9)


def vehicles_for(round_trip_min: Floats, headway_min: Floats | float) -> Ints:
    """The fewest whole vehicles that keep a headway."""
    return np.maximum(np.ceil(round_trip_min / headway_min - 1e-9), 1).astype(np.int64)


def greedy(task: FrequencyTask) -> Allocation:
    """Eq. 10 in whole vehicles, and then Algorithm 2 of Xiong et al. (2019)."""
    choices = task.choices
    rules = task.rules
    if choices is None:
        enough = task.carrying if rules.overloading == "never" else task.fewest
        return task.allocation(enough, "infeasible")
    cheapest = task.round_trip_min / np.maximum(task.cheapest_headway_min, 1e-9)
    allowed = np.minimum(cheapest.round(), choices.high)
    vehicles = np.maximum(allowed, task.carrying).astype(np.int64)
    routes = task.round_trip_min, task.boardings_per_hour, task.sections
    priced = rules.overloading == "priced"
    for floor in (choices.low,) if priced else (task.carrying, choices.low):
        kernels.withdraw(routes, task.prices, vehicles, floor, choices.fleet_high, priced)
    return task.allocation(vehicles, "feasible")


def _padded(loads: Any) -> Floats:
    """One row a route. Zeros fill the short rows, since an empty section costs nothing."""
    if isinstance(loads, np.ndarray) and loads.ndim == 2:
        return loads
    rows = [np.atleast_1d(row) for row in loads]
    padded = np.zeros((len(rows), max(map(len, rows), default=0)))
    for target, row in zip(padded, rows, strict=True):
        target[: len(row)] = row
    return padded
