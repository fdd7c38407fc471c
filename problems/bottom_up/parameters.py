"""The parameters of `bottom-up`."""

from typing import Literal

from transitopt.models.settings import LARGE, UNBOUNDED, derived, setting
from transitopt.problems.signatures import ProblemParameters


class BottomUpParameters(ProblemParameters):
    formulation: Literal["published", "fitted"] = derived()
    """Least time between blocks, or by `service` at today's fleet. A run says which it uses."""
    routes: int = derived(ge=1, le=5000)
    """Number of lines; the most, if `lines` or an objective of your own is optimised. By default,
    as many as run today."""
    max_line_km: float | None = setting(None, gt=0, le=UNBOUNDED)
    """Most km of line, the mean of both directions. By default today's, if any lines run."""
    keep_todays_time: bool = False
    """Require an average travel time no longer than the existing network's."""
    waypoints: int = setting(2, ge=0, le=20)
    """Waypoints on a line: the paper's m."""
    waypoint_stops: int = derived(ge=1, le=UNBOUNDED)
    """How many stops may be waypoints, those with the most lines today first. By default, all."""
    min_terminal_km: float = derived(ge=0, le=LARGE)
    """Least straight km between a line's terminals. By default, a quarter of the widest."""
    box_margin: float = setting(0.1, ge=0, le=LARGE)
    """The widening of the terminals' box, as a share of its longer side: the paper's alpha."""
    side_street_penalty: float = setting(0.5, ge=0, le=LARGE)
    """The share by which a minute off the main streets counts more when a leg is routed."""
    block_km: float = setting(1.0, ge=0.05, le=LARGE)
    """Side of a block, in km: the paper's D."""
    bus_kmh: float = setting(25.0, gt=0, le=LARGE)
    """Speed of every line, in km/h."""
    walk_kmh: float = setting(6.0, gt=0, le=LARGE)
    """Walking speed, in km/h."""
    headway_min: float = setting(10.0, gt=0, le=LARGE)
    """Headway of every line, in minutes: the paper's H. Each boarding waits half of it."""
