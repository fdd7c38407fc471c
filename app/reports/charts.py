"""The front and the convergence of one run."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from transitopt.problems.design import Design
from transitopt.reports.figures import BLUE, GREY, RED, literal, new_figure
from transitopt.solvers.search import Snapshot


def draw_front(
    solutions: Sequence[Design],
    baseline: Design | None,
    labels: Mapping[str, str],
    notes: Sequence[str] = (),
) -> Figure:
    """Each pair of objectives against each other; for one objective, a bar beside today's."""
    found = "designs" if solutions[0].feasible else "nearest to feasible"
    groups = [(found, solutions, BLUE), *([("existing", [baseline], RED)] if baseline else [])]
    if len(labels) == 1:
        return _bars(groups, *next(iter(labels.items())), notes)
    pairs = list(combinations(labels, 2))
    figure, panels = _panels(len(pairs), notes)
    for axes, (up, across) in zip(panels, pairs, strict=True):
        for (name, designs, colour), marker in zip(groups, "oD", strict=False):
            points = np.array([(d.metrics[across], d.metrics[up]) for d in designs])
            size = 8 if len(designs) > 100 else 28
            axes.scatter(
                points[:, 0], points[:, 1], s=size, color=colour, marker=marker, label=name
            )
        axes.set(xlabel=literal(labels[across]), ylabel=literal(labels[up]))
    panels[0].legend()
    return figure


def draw_convergence(
    history: Sequence[Snapshot],
    labels: Mapping[str, str],
    maximised: Collection[str],
    notes: Sequence[str] = (),
) -> Figure:
    """The best feasible value of each objective against the evaluations spent."""
    figure, panels = _panels(len(labels), notes)
    for column, (axes, name) in enumerate(zip(panels, labels, strict=True)):
        best = max if name in maximised else min
        values = [best(point[column] for point in moment.front) for moment in history]
        axes.plot([m.evaluations for m in history], values, drawstyle="steps-post", color=BLUE)
        axes.set(xlabel="evaluations", ylabel=literal(f"best {labels[name]}"))
        if history:
            axes.set_xscale("log")
        else:
            axes.set_title("no feasible design was found", color=GREY)
    return figure


def _bars(groups: Sequence[Any], metric: str, label: str, notes: Sequence[str]) -> Figure:
    figure = new_figure(6.5, 2.6, notes)
    axes = figure.subplots()
    for name, (design, *_), colour in reversed(groups):
        value = design.metrics[metric]
        bars = axes.barh(name, value if np.isfinite(value) else 0, height=0.5, color=colour)
        axes.bar_label(bars, [f"{value:,.6g}"], padding=3)
    axes.set_xlabel(literal(label))
    axes.margins(x=0.15, y=0.4)
    return figure


def _panels(count: int, notes: Sequence[str]) -> tuple[Figure, list[Axes]]:
    across = min(count, 3)
    down = -(-count // across)
    figure = new_figure(2 + 4.2 * across, 4.4 * down, notes)
    panels = [figure.add_subplot(down, across, place + 1) for place in range(count)]
    for axes in panels:
        axes.grid(alpha=0.25)
    return figure, panels
