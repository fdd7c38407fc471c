"""How lines and numbers look, alike in pictures, pages and exports."""

import math
from collections import Counter
from itertools import cycle

import numpy as np

from transitopt.models.routes import Route, RouteSet

BLUE, RED, GREY, BLACK = "#1f6fb4", "#d1392c", "#9a9a9a", "#222222"
PALETTE = [
    *("#1f6fb4", "#f07f13", "#2a9d3f", "#d62728", "#8e5bc4", "#8c564b"),
    *("#e85fb5", "#a8a812", "#12b0c4", "#203a8f", "#e6ab02", "#0b6e5f"),
    *("#a3145a", "#6fa8f0", "#6cc24a", "#f4796b", "#5b2a86", "#b5651d"),
]
LEVEL_WEIGHTS = {"skeleton": 1.9, "arterial": 1.1, "feeder": 0.55}


def colours(routes: RouteSet, today: RouteSet | None = None) -> list[str]:
    """Return a colour for each line. Fixed lines are black.

    A line with the stops or the name of one of today's keeps that one's colour. Any other takes the
    colour that is used least so far.
    """
    todays = list(zip(today or (), cycle(PALETTE)))
    by_streets = {streets_of(route): colour for route, colour in todays}
    by_name = {route.name: colour for route, colour in todays if route.name}
    uses = Counter(colour for _, colour in todays)
    chosen = []
    for route in routes:
        colour = by_streets.get(streets_of(route)) or by_name.get(route.name or "")
        if not colour:
            colour = min(PALETTE, key=uses.__getitem__)
            uses[colour] += 1
        chosen.append(BLACK if route.fixed else colour)
    return chosen


def streets_of(route: Route) -> frozenset[tuple[str, ...]]:
    """Equal for lines that make the same calls, whatever their headways."""
    return frozenset(route.runs)


def weights(routes: RouteSet) -> list[float]:
    """Each line's width, relative to a plain one: by its level, or else by its frequency."""
    if len({route.headway_min for route in routes}) < 2:
        return [LEVEL_WEIGHTS.get(route.level or "", 1.0) for route in routes]
    return [LEVEL_WEIGHTS.get(route.level or "") or _by_frequency(route) for route in routes]


def _by_frequency(route: Route) -> float:
    return float(np.clip(np.sqrt(15 / (route.headway_min or 15)), 0.6, 1.9))


def number(value: float) -> str:
    """A figure to read: two decimals for most, none for large ones, never an exponent."""
    if not math.isfinite(value):
        return "infinite" if math.isinf(value) else "undefined"
    decimals = 0 if abs(value) >= 1000 else 2 if abs(value) >= 1 else 4
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
