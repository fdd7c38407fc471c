"""A network on its city."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.routes import Route, RouteSet
from transitopt.reports.figures import PALETTE, literal, new_figure
from transitopt.reports.geometry import course, positions, side_by_side

MAP_POINTS = 500
"""About how wide the map is, in the points in which line widths are given."""
LEVEL_WEIGHTS = {"skeleton": 1.9, "arterial": 1.1, "feeder": 0.55}
ROLE_MARKERS = {"depot": "s", "metro": "D"}
MOST_LABELLED_STOPS = 40
MOST_IN_LEGEND = 20


def draw_map(city: City, routes: RouteSet, title: str = "") -> Figure:
    """Routes in colour, side by side on shared links, and weighted by their level."""
    figure = new_figure(9, 8, city.notes)
    axes = figure.subplots()
    draw_network(axes, city, routes)
    axes.set_title(literal(title), fontsize=10)
    if 0 < len(routes) <= MOST_IN_LEGEND:
        figure.legend(loc="outside right center", frameon=False, fontsize=8)
    return figure


def draw_network(axes: Axes, city: City, routes: RouteSet, scale: float = 1.0) -> None:
    """Draw on given axes. `scale` shrinks lines and stops for a small panel."""
    xy = positions(city)
    streets = [course(city, xy, *link) for link in city.links.index]
    axes.add_collection(LineCollection(streets, colors="#dddddd", linewidths=0.8, zorder=1))
    width = float(np.clip(9 / np.sqrt(len(routes) + 1) - 0.3, 0.6, 3.0))
    width = min(width, max(0.6, 25 / np.sqrt(len(xy))))
    weights = [LEVEL_WEIGHTS.get(route.level or "", 1.0) for route in routes]
    gap = width * (1.3 if max(weights, default=1) > 1.1 else 1.1) * np.ptp(xy, axis=0).max()
    for number, strokes in enumerate(side_by_side(city, routes, xy, gap / MAP_POINTS)):
        route = routes[number]
        lines = LineCollection(
            strokes,
            colors="#222222" if route.fixed else PALETTE[number % len(PALETTE)],
            linewidths=scale * width * weights[number],
            capstyle="round",
            label=_label(route, number),
            zorder=2,
        )
        axes.add_collection(lines)
    _draw_stops(axes, city, xy, scale)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _draw_stops(axes: Axes, city: City, xy: Floats, scale: float) -> None:
    labelled = len(xy) <= MOST_LABELLED_STOPS and scale >= 1 and max(map(len, city.stops)) <= 4
    size = 330 if labelled else scale**2 * float(np.clip(2500 / len(xy), 1.5, 30))
    markers = np.array([ROLE_MARKERS.get(role, "o") for role in city.roles or ["stop"] * len(xy)])
    for marker in np.unique(markers):
        plain = marker == "o"
        axes.scatter(
            xy[markers == marker, 0],
            xy[markers == marker, 1],
            s=size if plain else max(size, 30),
            marker=str(marker),
            facecolor="white" if plain else "#ffe9a8",
            edgecolor="#333333",
            linewidth=0.9 if labelled else 0.4,
            zorder=3,
        )
    if labelled:
        for stop, (x, y) in zip(city.stops, xy, strict=True):
            axes.text(x, y, literal(stop), ha="center", va="center", fontsize=8, zorder=4)


def _label(route: Route, number: int) -> str:
    headway = f"every {route.headway_min:.3g} min" if route.headway_min else None
    parts = [(route.name or f"route {number + 1}")[:24], route.level, headway]
    return literal(", ".join(part for part in parts if part))
