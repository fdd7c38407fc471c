"""A network on its city."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from transitopt.models.city import City
from transitopt.models.routes import Route, RouteSet
from transitopt.reports import style
from transitopt.reports.figures import literal, new_figure
from transitopt.reports.findings import Findings
from transitopt.reports.geometry import Chart
from transitopt.reports.lines import line_names

MAP_POINTS = 480
"""About how wide the map is, in the points in which line widths are given."""
ROLE_MARKERS = {"depot": "s", "metro": "D"}
MOST_LABELLED_STOPS = 40
MOST_IN_LEGEND = 24


def draw_map(city: City, found: Findings, solution: int) -> Figure:
    """A solution, beside the existing network if there is one."""
    design = found.solutions[solution]
    shown = {"Existing": found.baseline} if found.baseline else {}
    shown[f"Solution {solution}" + ("" if design.feasible else " (not feasible)")] = design
    chart = Chart(city)
    listed = 0 < len(design.routes) <= MOST_IN_LEGEND
    size = np.clip(7.2 * np.ptp(chart.xy, axis=0) / chart.span, (5, 2.5), None)
    width = len(shown) * size[0] + 0.3 + 2.4 * listed
    height = max(size[1] + 1.1, 5.5 * listed)
    notes = [*found.notes, *chart.notes, *_key(design.routes)]
    figure = new_figure(width, height, notes, found.title)
    for place, (name, network) in enumerate(shown.items(), 1):
        axes = figure.add_subplot(1, len(shown), place)
        draw_network(axes, city, network.routes)
        heading = f"{name}, {len(network.routes)} lines\n{textwrap.fill(found.scores(network), 70)}"
        axes.set_title(literal(heading), fontsize=10)
    if listed:
        handles = axes.get_legend_handles_labels()
        figure.legend(*handles, loc="outside right center", frameon=False, fontsize=8)
    return figure


def draw_network(axes: Axes, city: City, routes: RouteSet, scale: float = 1.0) -> None:
    """Draw routes in colour on a map, side by side where they share a link.

    A route's width shows its level or else its frequency. Fixed lines, such as rail, are black.

    Parameters
    ----------
    axes
        The matplotlib axes to draw on. Their coordinates are those of ``city.xy``.
    city
        The city whose stops the routes name.
    routes
        The routes to draw, such as ``design.routes``.
    scale
        A factor on the sizes of lines and stops, for a small panel.
    """
    chart = Chart(city)
    streets = [chart.polyline(*link) for link in city.links.index]
    thin = 0.8 if len(streets) < 2000 else 0.4
    axes.add_collection(LineCollection(streets, colors="#dddddd", linewidths=thin, zorder=1))
    plain = np.clip(min(9 / np.sqrt(len(routes) + 1) - 0.3, 25 / np.sqrt(len(city.stops))), 0.9, 3)
    widths = plain * np.array(style.weights(routes))
    point = chart.span / MAP_POINTS
    widest = point * float(np.clip(150 / np.sqrt(len(city.stops)), 8, 26))
    strokes = chart.side_by_side(routes, (point * (widths + 0.2 * plain)).tolist(), widest)
    looks = zip(style.colours(routes, city.existing), scale * widths, strict=True)
    for route, name, runs, look in zip(routes, line_names(routes), strokes, looks, strict=True):
        lines = LineCollection(runs, colors=look[0], linewidths=look[1], capstyle="round", zorder=2)
        lines.set(label=_label(route, name), joinstyle="round")
        axes.add_collection(lines)
    _draw_stops(axes, chart, scale)
    if chart.plane and city.links.shapes:
        _draw_scale(axes, chart)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _draw_stops(axes: Axes, chart: Chart, scale: float) -> None:
    city = chart.city
    xy = chart.xy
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
            linewidth=0.9 if labelled else 0.4 if size > 5 or not plain else 0.2,
            zorder=3,
            clip_on=False,
        )
    if labelled:
        for stop, (x, y) in zip(city.stops, xy, strict=True):
            axes.text(x, y, literal(stop), ha="center", va="center_baseline", fontsize=8, zorder=4)


def _draw_scale(axes: Axes, chart: Chart) -> None:
    km = max([0.1, *(km for km in (0.2, 0.5, 1, 2, 5, 10, 20, 50) if km <= chart.span / 5)])
    x, y = chart.xy.min(axis=0) - (0, 0.04 * chart.span)
    axes.plot([x, x + km], [y, y], color="#555555", linewidth=1.5, solid_capstyle="butt")
    axes.text(x + km, y, f"  {km:g} km", va="center", fontsize=8, color="#555555")


def _label(route: Route, name: str) -> str:
    headway = f"every {route.headway_min:.1f} min" if route.headway_min else None
    parts = [f"line {name}" if name[0].isdigit() or name[0] == "_" else name, route.level, headway]
    return literal(", ".join(part[:24] for part in parts if part))


def _key(routes: RouteSet) -> list[str]:
    by_frequency = len(set(style.weights(routes))) > 1 and not any(r.level for r in routes)
    return ["Thicker lines run more often."] if by_frequency else []
