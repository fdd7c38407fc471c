"""The parameters of `routing`."""

from transitopt.models.settings import LARGE, UNBOUNDED, derived, setting
from transitopt.problems.signatures import ProblemParameters


class RoutingParameters(ProblemParameters):
    routes: int = derived(ge=1, le=5000)
    """Number of routes. By default, enough to call at each stop about three times."""
    min_stops: int = setting(2, ge=2, le=100_000)
    """Fewest stops on a route."""
    max_stops: int = derived(ge=2, le=UNBOUNDED)
    """Most stops on a route. By default, twice the square root of the number of stops."""
    transfer_min: float = setting(5.0, ge=0, le=LARGE)
    """Penalty for each transfer, in minutes."""
    terminals_only: bool = True
    """Whether routes must end at terminals, where the city marks any."""
