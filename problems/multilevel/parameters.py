"""The parameters of `multilevel`, and the values that a city suggests for those left open."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from transitopt.models.city import City
from transitopt.models.kernels.paths import Paths
from transitopt.models.multilevel.line_costs import SERVICE_S
from transitopt.models.multilevel.modes import LEVELS, MODES, MODES_BY_SIZE, CitySize, ModeName
from transitopt.models.settings import LARGE, UNBOUNDED, OneOrMore, Several, derived, setting
from transitopt.problems.signatures import ProblemParameters

Amount = Annotated[float, Field(ge=0, le=UNBOUNDED)]
Positive = Annotated[float, Field(ge=0.001, le=LARGE)]
MOST_DERIVED_ROUTES = 60
ONE_TRANSFER_STOPS = 20
FULL_SERVICE_STOPS = 60
PAPER_ROUTES = 15
PAPER_THRESHOLDS = np.array([3000, 2000, 1000]) / 209_563
"""Zhaoyuan's Q_min, as shares of its trips."""


class MultilevelParameters(ProblemParameters):
    routes: int = derived(ge=1, le=1000)
    """Most lines (eq. 21). By default, as many as run today, or one for two stops, up to 60."""
    skeleton_routes: int = derived(ge=0, le=1000)
    """Most skeleton lines. By default, a sixth of `routes`, rounded up."""
    arterial_routes: int = derived(ge=0, le=1000)
    """Most arterial lines. By default, a third of `routes`. The rest may be feeders."""
    min_trips: OneOrMore[Amount] = derived()
    """Q_min of each level: the trips, as in the demand table, that a line should serve directly."""
    city_size: CitySize | None = None
    """Chooses the modes by Table 1: medium, metropolis or megalopolis. By default, buses only."""
    modes: Several[ModeName] = derived()
    """Each level's mode: subway, light-rail, trolleybus, brt, bus or community-bus."""
    speeds_kmh: OneOrMore[Positive] = derived()
    """Each level's km/h where an ordinary bus makes 20 km/h. By default, its mode's."""
    rated_loads: OneOrMore[Positive] = derived()
    """Passengers in a vehicle of each level. By default, its mode's."""
    load_factor: float = setting(1.0, gt=0, le=LARGE)
    """The share of the rated load that may be used (eq. 14)."""
    peak_share: float = setting(1.0, gt=0, le=LARGE)
    """The share of the demand table that travels in the design hour."""
    min_km: float = setting(0.0, ge=0, le=LARGE)
    """Shortest line, in km (eq. 18)."""
    max_km: float = derived(gt=0, le=UNBOUNDED)
    """Longest line, in km (eq. 18). By default, 1.5 times the way across the city."""
    max_total_min: float | None = setting(None, gt=0, le=UNBOUNDED)
    """Cap on `total_route_time`, the minutes of all lines from end to end."""
    min_per_hour: float = setting(1.0, gt=0, le=LARGE)
    """Fewest departures an hour (eq. 17)."""
    max_per_hour: float | None = setting(None, gt=0, le=UNBOUNDED)
    """Most departures an hour (eq. 17)."""
    max_fleet: float | None = setting(None, gt=0, le=UNBOUNDED)
    """Most vehicles (eq. 20)."""
    max_transfers: int = derived(ge=0, le=2)
    """Most transfers of a trip. By default 2, or 1 with up to 20 stops and a line for every 3."""
    max_unserved_share: float = derived(ge=0, le=100)
    """Percent of trips that may need more, or have no path. By default 0; 100 beyond 60 stops."""
    unserved_min: float = derived(ge=0, le=LARGE)
    """Minutes charged for a trip in `dun`. By default, an hour and twice the way across."""
    transfer_min: float = setting(5.0, ge=0, le=LARGE)
    """Minutes charged for a transfer (eq. 9)."""
    transfer_aversion_min: float = setting(10.0, ge=0, le=LARGE)
    """Further minutes that `perceived_travel_time` counts for each transfer."""
    weights: Several[Amount] = (2, 2, 2, 2, 1, 1)
    """Of in-vehicle, dwell, waiting and transfer time, operating and emission cost (eq. 13)."""
    doors: int = setting(1, ge=1, le=6)
    """Doors for boarding, and as many for alighting: 1, 2, 3, 4 or 6 (Table 3)."""
    min_lanes: float = setting(2.0, ge=0, le=LARGE)
    """Lanes in each direction that skeleton and arterial lines need."""
    min_safety: float = setting(0.2, ge=0, le=1)
    """Safety score below which a link is closed (eq. 15)."""
    service_radius_m: float = setting(500.0, gt=0, le=LARGE)
    """A feeder's radius of service, in metres; nobody walks twice as far (eq. 24)."""
    overlap_penalty: float = setting(2.0, ge=1, le=LARGE)
    """Factor on a feeder's cost along a link that another line uses (eq. 24)."""
    congestion: Literal["twice", "once"] = "twice"
    """Whether eqs. 4 and 24 multiply the congested time, as printed, or the free-flow time."""
    backend: str = "ortools"
    """What finds the flows of `--solver paper`: paper (labelling), ortools or highs."""

    @field_validator("min_trips", "speeds_kmh", "rated_loads", mode="before")
    @classmethod
    def _one_number_for_all(cls, values: Any) -> Any:
        return (values,) if isinstance(values, int | float) else values

    @field_validator("min_trips", "modes", "speeds_kmh", "rated_loads")
    @classmethod
    def _one_for_each_level(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        if len(values) not in (1, len(LEVELS)):
            raise ValueError("give one value, or three: for skeleton, arterial and feeder")
        return values * (len(LEVELS) // len(values))

    @field_validator("weights")
    @classmethod
    def _one_for_each_term(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) != 6:
            raise ValueError("give six weights, such as 2,2,2,2,1,1")
        return values

    @field_validator("doors")
    @classmethod
    def _in_table_3(cls, doors: int) -> int:
        if doors not in SERVICE_S:
            raise ValueError("should be 1, 2, 3, 4 or 6")
        return doors

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for low, high in (("min_km", "max_km"), ("min_per_hour", "max_per_hour")):
            least = getattr(self, low)
            most = getattr(self, high)
            if most is not None and least > most:
                raise ValueError(f"{low}={least:g} is above {high}={most:g}; change one of them")
        if self.city_size and self.modes:
            suited = MODES_BY_SIZE[self.city_size]
            for level, mode, choices in zip(LEVELS, self.modes, suited, strict=True):
                if mode not in choices:
                    raise ValueError(
                        f"city_size={self.city_size} takes {' or '.join(choices)} "
                        f"on the {level} level, not {mode}; change modes or city_size"
                    )
        return self


def suggested(city: City, given: MultilevelParameters) -> dict[str, Any]:
    """Values for the parameters that `given` leaves open."""
    stops = len(city.stops)
    today = sum(not route.fixed for route in city.existing or ())
    routes = given.routes or today or min(max(stops // 2, len(LEVELS)), MOST_DERIVED_ROUTES)
    by_size = [pair[0] for pair in MODES_BY_SIZE[given.city_size]] if given.city_size else None
    modes: Any = given.modes or by_size or ("bus",) * len(LEVELS)
    thresholds = PAPER_THRESHOLDS * city.trips.sum() * min(1, PAPER_ROUTES / routes)
    across_km, across_min = (_across(city, c) for c in (city.links.length_km, city.links.minutes))
    values = {
        "routes": routes,
        "skeleton_routes": math.ceil(routes / 6),
        "arterial_routes": round(routes / 3),
        "min_trips": tuple(float(f"{trips:.2g}") for trips in thresholds),
        "modes": tuple(modes),
        "speeds_kmh": tuple(MODES[mode].speed_kmh for mode in modes),
        "rated_loads": tuple(MODES[mode].rated_load for mode in modes),
        "max_km": max(math.ceil(15 * across_km) / 10, 2 * given.min_km, 0.1),
        "max_transfers": 1 if stops <= min(ONE_TRANSFER_STOPS, 3 * routes) else 2,
        "max_unserved_share": 0 if stops <= FULL_SERVICE_STOPS else 100,
        "unserved_min": round(60 + 2 * across_min),
    }
    return {key: value for key, value in values.items() if getattr(given, key) is None}


def _across(city: City, costs: Any) -> float:
    """The longest of the shortest paths."""
    matrix = Paths(city, costs).matrix
    return float(matrix[np.isfinite(matrix)].max())
