"""What becomes of the vehicles that a user gives a route, in a model that works with headways."""

from collections.abc import Iterable, Iterator

from transitopt.models.errors import listed
from transitopt.models.routes import Route

ROUNDING = 0.00501
"""Results give vehicles to two decimals, and must score the same when they are read again."""


def vehicles_of(route: Route, needed: float) -> float:
    """Return a route's own vehicles if they can keep its headway, and else those `needed`."""
    return route.vehicles if route.vehicles and route.vehicles >= needed - ROUNDING else needed


def disagreements(routes: Iterable[Route], needed: Iterable[float]) -> Iterator[str]:
    """Yield sentences on the routes that were given a headway and vehicles which do not match."""
    short: list[str] = []
    spare: list[str] = []
    for number, (route, need) in enumerate(zip(routes, needed, strict=True), 1):
        if route.vehicles is not None and not route.fixed and abs(route.vehicles - need) > ROUNDING:
            said = f"{route.name or number} has {route.vehicles:g} and needs {need:.2f}"
            (short if route.vehicles < need else spare).append(said)
    if short:
        yield (
            "These routes have too few vehicles for their headways, and are given more: "
            f"{listed(short, 4)}. To run them on their own vehicles, give no headway."
        )
    if spare:
        yield (
            "These routes have more vehicles than their headways need, and the fleet counts only "
            f"those needed: {listed(spare, 4)}. To use them all, give no headway."
        )
