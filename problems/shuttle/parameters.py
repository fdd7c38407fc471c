"""What a user can set. Fleet, headways and their prices come from the frequency rules."""

from typing import Literal

from transitopt.models.settings import LARGE, UNBOUNDED, Several, derived, setting
from transitopt.models.shuttle.frequencies import FrequencyRules
from transitopt.problems.signatures import ProblemParameters


class ShuttleParameters(FrequencyRules, ProblemParameters):
    depot: str = derived()
    """The stop where routes start. By default, the one with the role `depot`."""
    stations: Several[str] = derived()
    """The stops where routes may end. By default, those with the role `metro`."""
    min_km: float = setting(0.0, ge=0, le=LARGE)
    """Shortest route, in km one way."""
    max_km: float = derived(gt=0, le=UNBOUNDED)
    """Longest route, in km one way. By default 10, or more where the farthest stop needs it."""
    unreachable: Literal["refuse", "skip"] = "refuse"
    """What to do about stops that no loop-free route within `max_km` can serve."""
    length_cost_per_km: float = setting(300.0, ge=0, le=LARGE)
    """Penalty an hour for each km by which a route is too short or too long."""
    ride_cost_per_hour: float = setting(3.0, ge=0, le=LARGE)
    """Value of a passenger's hour on the bus or the metro."""
    speed_kmh: float | None = setting(None, ge=1, le=LARGE)
    """Bus speed between stops, in km/h. By default, the links' own times apply."""
    dwell_s: float = setting(40.0, ge=0, le=LARGE)
    """Time at each stop, in seconds."""
    metro_min: float = setting(3.0, ge=0, le=LARGE)
    """The onward metro ride between neighbouring stations, with the change, in minutes."""
    logit_per_hour: float = setting(1.0, ge=0, le=LARGE)
    """How strongly passengers favour the quicker route: 1 is nearly indifferent, 60 is keen."""
    backend: str = "highs"
    """Sets the reported frequencies: highs, ortools, paper, or another installed Pyomo solver."""
