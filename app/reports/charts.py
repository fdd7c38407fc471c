"""The front and the convergence of one run."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter

from transitopt.reports.figures import literal, new_figure, plain_tick
from transitopt.reports.findings import Findings
from transitopt.reports.style import BLUE, GREY, RED, number
from transitopt.solvers.search import Snapshot


def draw_front(found: Findings) -> Figure:
    """Each pair of objectives against each other; for one objective, a bar beside today's.

    For a whole day, the gain against the budget comes first.
    """
    if len(found.objectives) == 1:
        return _bars(found)
    pairs = list(combinations(found.objectives, 2))
    if "daily_hours" in found.objectives and "gain_percent" not in found.objectives:
        pairs.insert(0, ("gain_percent", "daily_hours"))
    figure, panels = _panels(len(pairs), found)
    name = "solutions" if found.solutions[0].feasible else "nearest to feasible"
    for axes, (up, across) in zip(panels, pairs, strict=True):
        x, y = np.array([(d.metrics[across], d.metrics[up]) for d in found.solutions]).T
        axes.scatter(x, y, s=8 if len(x) > 100 else 28, color=BLUE, label=name, zorder=2)
        axes.scatter(x[0], y[0], s=130, color="none", edgecolor="black", label="solution 0")
        if today := found.baseline:
            x = today.metrics.get(across, np.nan)
            y = today.metrics.get(up, np.nan)
            axes.scatter(x, y, s=45, color=RED, marker="D", label="existing", zorder=3)
        axes.set(xlabel=literal(found.label(across)), ylabel=literal(found.label(up)))
    panels[0].legend()
    return figure


def draw_convergence(found: Findings, history: Sequence[Snapshot]) -> Figure:
    """The best feasible value of each objective against the evaluations spent."""
    figure, panels = _panels(len(found.objectives), found)
    spent = [moment.evaluations for moment in history]
    for column, (axes, name) in enumerate(zip(panels, found.objectives, strict=True)):
        axes.set(xlabel="evaluations", ylabel=literal(f"best {found.label(name)}"))
        if not history:
            axes.set_title("no feasible design was recorded", color=GREY)
            continue
        best = max if name in found.maximised else min
        values = [best(point[column] for point in moment.front) for moment in history]
        label = f"search, to {number(values[-1])}"
        axes.step(spent, values, "o-", where="post", markevery=[-1], color=BLUE, label=label)
        if found.baseline and np.isfinite(today := found.baseline.metrics.get(name, np.nan)):
            axes.axhline(today, color=RED, linestyle="--", label=f"existing, {number(today)}")
        if spent[-1] > 30 * spent[0] > 0:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.legend()
    return figure


def _bars(found: Findings) -> Figure:
    figure = new_figure(6.5, 2.8, found.notes, found.title)
    axes = figure.subplots()
    (metric,) = found.objectives
    best = found.solutions[0]
    shown = [("existing", found.baseline, RED)] if found.baseline else []
    shown += [("solution 0" if best.feasible else "nearest to feasible", best, BLUE)]
    for name, design, colour in reversed(shown):
        value = design.metrics.get(metric, np.nan)
        bars = axes.barh(name, value if np.isfinite(value) else 0, height=0.5, color=colour)
        axes.bar_label(bars, [number(value)], padding=3)
    axes.set_xlabel(literal(found.label(metric)))
    axes.margins(x=0.18, y=0.4)
    axes.locator_params("x", nbins=5)
    axes.xaxis.set_major_formatter(FuncFormatter(plain_tick))
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def _panels(count: int, found: Findings) -> tuple[Figure, list[Axes]]:
    across = min(count, 3)
    down = -(-count // across)
    figure = new_figure(2 + 4.2 * across, 0.4 + 4.2 * down, found.notes, found.title)
    panels = [figure.add_subplot(down, across, place + 1) for place in range(count)]
    for axes in panels:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        axes.locator_params("x", nbins=6)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(plain_tick))
    return figure, panels
