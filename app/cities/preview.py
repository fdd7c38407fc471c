"""A map on which to check a city that has just been built."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from transitopt.cities.roads.graph import Roads
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.geo import Plane
from transitopt.models.kernels.runs import pack
from transitopt.reports.figures import PALETTE, literal, new_figure

MOST_STREET_SEGMENTS = 500_000


def draw_preview(city: City, roads: Roads | None) -> Figure:
    """Today's lines over the links and streets, with the stops and the zones' trips."""
    assert city.lonlat is not None and city.xy is not None and city.zones is not None
    plane = Plane.around(city.lonlat)
    figure = new_figure(11, 11, city.notes)
    axes = figure.subplots()
    trips = city.zones.demand.sum(axis=0) + city.zones.demand.sum(axis=1)
    sizes = 25_000 * trips / trips.sum()
    east, north = city.zones.xy.T
    axes.scatter(east, north, s=sizes, c="#fbe3b4", linewidths=0, label="zones, by trips")
    if roads is not None and len(roads.km) <= MOST_STREET_SEGMENTS:
        xy = plane.to_km(roads.lonlat)
        # One path with gaps draws far faster than a collection of short ones.
        path = np.stack([xy[roads.tail], xy[roads.head], np.full((len(roads.km), 2), np.nan)], 1)
        axes.plot(*path.reshape(-1, 2).T, color="#d5d5d5", linewidth=0.35, label="streets")
    polylines = [plane.to_km(shape) for shape in city.links.shapes or ()]
    axes.add_collection(LineCollection(polylines, colors="#8a8a8a", linewidths=0.5, label="links"))
    _draw_lines(axes, city, city.xy, polylines)
    _draw_stops(axes, city, city.xy)
    low = city.xy.min(axis=0)
    high = city.xy.max(axis=0)
    margin = 0.05 * (high - low).max()
    axes.set(xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    axes.set(aspect="equal", xlabel="km east", ylabel="km north")
    size = f"{len(city.stops):,} stops, {len(city.existing or ()):,} lines today"
    axes.set_title(literal(f"{city.name}: {size}"))
    legend = figure.legend(loc="outside upper center", ncols=8, frameon=False, fontsize=9)
    legend.legend_handles[0].set_sizes([60])  # type: ignore[union-attr]
    return figure


def _draw_lines(axes: Axes, city: City, xy: Floats, polylines: list[Floats]) -> None:
    if not city.existing:
        return
    runs = pack(city, city.existing)
    buses = []
    colours = []
    fixed = []
    for run, number in enumerate(runs.route):
        calls = slice(runs.start[run], runs.start[run + 1])
        if city.existing[number].fixed:
            fixed.append(xy[runs.stop[calls]])
        else:
            buses.append(np.vstack([polylines[link] for link in runs.link[calls][1:]]))
            colours.append(PALETTE[number % len(PALETTE)])
    if buses:
        today = LineCollection(buses, colors=colours, linewidths=1.5, label="today's buses")
        axes.add_collection(today).set_zorder(3)
    if fixed:
        rail = LineCollection(fixed, colors="black", linestyles="dashed", label="fixed lines")
        axes.add_collection(rail).set_zorder(4)


def _draw_stops(axes: Axes, city: City, xy: Floats) -> None:
    station = np.array(city.roles) == "metro"
    terminal = city.is_terminal & ~station & ~city.is_terminal.all()
    outlined: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.4, "zorder": 5}
    for label, chosen, marker, size, colour in (
        ("stops", ~terminal & ~station, "o", 7, "white"),
        ("terminals", terminal, "s", 12, "black"),
        ("stations", station, "D", 36, "#ffd24d"),
    ):
        if chosen.any():
            x, y = xy[chosen].T
            axes.scatter(x, y, size, colour, marker=marker, label=label, **outlined)
