"""What a planner can set."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self

from pydantic import model_validator

from transitopt.models.service.agency.day_model import DayOperation
from transitopt.models.settings import LARGE, UNBOUNDED, Several, derived, setting
from transitopt.problems.signatures import ProblemParameters

OF_A_DAY = ("max_daily_hours", "max_annual_hours", "max_annual_cost")
"""The budgets that only a city with periods takes."""
NEEDING_PERIODS = (*OF_A_DAY, "protect_hours", "keep_pulses", "pulses", "days_a_year")
OF_THE_WHOLE = ("fleet", "max_vehicle_hours", "budget_percent", "max_changes", *NEEDING_PERIODS)
"""The parameters that are about all periods together, and so are not set in any one."""


class Budget(NamedTuple):
    """The most buses, and the most vehicle-hours an hour."""

    fleet: float
    hours: float


class ServiceParameters(DayOperation, ProblemParameters):
    replaced_parameters = dict.fromkeys(("budget_percent", *OF_A_DAY), "max_vehicle_hours")

    fleet: float | None = derived(ge=0, le=UNBOUNDED)
    """Most buses in service. By default today's, unless max_vehicle_hours is raised."""
    max_vehicle_hours: float | None = derived(ge=0, le=UNBOUNDED)
    """Most vehicle-hours an hour, with layovers. With a feed, today's unless fleet is raised."""
    budget_percent: float | None = derived(ge=10, le=LARGE)
    """Most vehicle-hours, in percent of today's: 110 is a tenth more."""
    max_daily_hours: float | None = derived(gt=0, le=UNBOUNDED)
    """With periods: most vehicle-hours a day, with layovers and the trips outside the periods."""
    max_annual_hours: float | None = derived(gt=0, le=UNBOUNDED)
    """With periods: most vehicle-hours a year."""
    max_annual_cost: float | None = derived(gt=0, le=1e18)
    """With periods: most operating cost a year, at the prices of an hour and a km."""
    max_unserved: float | None = derived(ge=0, le=100)
    """Most trips, in percent, that may go unserved. By default, today's share."""
    max_load_factor: float | None = derived(gt=0, le=UNBOUNDED)
    """Most passengers for each place on the busiest segment. By default 1, or today's if more."""
    min_coverage: float = setting(0.0, ge=0, le=100)
    """Least share of trip ends, in percent, within a walk of a stop in service."""
    protect_coverage: bool = derived()
    """Keep service near today's stops and zones. On, unless max_unserved or min_coverage is set."""
    protect_km: float = setting(0.4, ge=0, le=5)
    """How near, in km. With 0, every stop that has service today keeps it."""
    protect_hours: bool | None = derived()
    """With periods: favour the times that gain least, and leave no hour slower. On by default."""
    min_headway_min: float | None = derived(ge=0.1, le=LARGE)
    """Shortest headway, in minutes. By default 3, or today's shortest if less."""
    max_headway_min: float | None = derived(ge=0.1, le=LARGE)
    """Longest headway, in minutes. By default 30, or today's longest, occasional lines aside."""
    min_km: float | None = derived(ge=0, le=LARGE)
    """Shortest line, one way. By default 2 km, or today's shortest if less; 0 without lines."""
    max_km: float | None = derived(gt=0, le=UNBOUNDED)
    """Longest line, in km one way. By default today's longest, and enough to cross the city."""
    max_detour: float = setting(2.0, ge=1, le=UNBOUNDED)
    """Most minutes of a new line, as a multiple of the quickest way between its ends."""

    from_today: bool = True
    """Let today's network, where there is one, be a start of the search."""
    freeze: Several[str] = ()
    """Lines that stay as they are, with their branches: by name, or else by number from 1."""
    frozen_buses_count: bool = True
    """Whether the buses of frozen lines are part of the fleet."""
    max_changes: int | None = setting(None, ge=0, le=UNBOUNDED)
    """Most branches that may change. Closing one and opening another count as one change."""

    cost_per_vehicle_hour: float = setting(80.0, ge=0, le=LARGE)
    """The price of a vehicle-hour, in any currency. The default is an assumption."""
    cost_per_vehicle_km: float = setting(1.5, ge=0, le=LARGE)
    """The price of a vehicle-km, in the same currency. The default is an assumption."""
    groups: Several[str] = derived()
    """Zone columns for the groups that gain or lose. By default, any that could count residents."""

    pool_lines: int = setting(150, ge=3, le=20_000)
    """Candidate lines to draw from the force field, waypoints and shortest paths."""
    backend: Literal["highs", "ortools"] | None = None
    """Take the exact step before the search, with Pyomo and HiGHS or with CP-SAT."""
    exact_seconds: float = setting(30.0, gt=0, le=1e9)
    """After this long the exact step gives its best answer, with its gap."""
    exact_trips: int = setting(400, ge=1, le=100_000)
    """The pairs of places that stand for all trips in the exact step."""

    def cost_of(self, vehicle_hours: float, vehicle_km: float) -> float:
        """Return what some service costs to operate."""
        return self.cost_per_vehicle_hour * vehicle_hours + self.cost_per_vehicle_km * vehicle_km

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for low, high in (("min_headway_min", "max_headway_min"), ("min_km", "max_km")):
            least = getattr(self, low)
            most = getattr(self, high)
            if None not in (least, most) and least > most:
                raise ValueError(f"{low}={least:g} is above {high}={most:g}")
        return self


def lifted(given: ServiceParameters, today: Mapping[str, Any]) -> set[str]:
    """Return the parts of the budget that stay open, since the other is set above today's.

    More buses are of no use without the hours to drive them, nor more hours without the buses.
    """
    others = {"fleet": "max_vehicle_hours", "max_vehicle_hours": "fleet"}
    keys = {key for key, other in others.items() if (getattr(given, other) or 0) > today[other]}
    if given.budget_percent:
        keys |= {*others} if given.budget_percent > 100 else {"max_vehicle_hours"}
    return keys
