"""Pictures of one case: fronts, attainment surfaces and progress."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from transitopt.experiments import ranks
from transitopt.experiments.comparison import Comparison
from transitopt.experiments.indicators import attainment
from transitopt.experiments.records import Record
from transitopt.models.arrays import Floats
from transitopt.reports.figures import PALETTE, literal, new_figure

MARKERS = "os^DvP<X>"
MOMENTS = 150


def draw_all(comparison: Comparison) -> Iterator[tuple[str, Figure]]:
    """The pictures that suit the number of objectives, by name."""
    count = len(comparison.objectives)
    if not comparison.any_feasible:
        return
    yield ("fronts", draw_fronts(comparison)) if count > 1 else ("values", draw_values(comparison))
    if count == 2:
        yield "attainment", draw_attainment(comparison)
    yield "hypervolume" if count > 1 else "convergence", draw_progress(comparison)


def draw_fronts(comparison: Comparison) -> Figure:
    pairs = list(combinations(range(len(comparison.objectives)), 2))
    figure, panels = _panels(comparison, len(pairs), "the front of each solver's median run")
    for axes, (up, across) in zip(panels, pairs, strict=True):
        for solver, colour, marker in _styles(comparison):
            points = comparison.median_run(solver).points * comparison.signs
            style: dict[str, Any] = {"marker": marker, "facecolors": "none", "edgecolors": colour}
            axes.scatter(points[:, across], points[:, up], s=20, label=literal(solver), **style)
        _mark_references(axes, comparison, across, up)
    return _with_legend(figure)


def draw_attainment(comparison: Comparison) -> Figure:
    what = "attained by half of the runs (line), and by one to all (band)"
    figure, (axes,) = _panels(comparison, 1, what)
    pooled = np.vstack([record.points for record in comparison.records])
    far = pooled.max(axis=0) + 0.03 * np.ptp(pooled, axis=0)
    for solver, colour, _ in _styles(comparison):
        fronts = [record.points for record in comparison.by_solver[solver]]
        best, median, worst = (
            _staircase(attainment(fronts, runs), far) * comparison.signs
            for runs in (1, math.ceil(len(fronts) / 2), len(fronts))
        )
        band = np.vstack([best, worst[::-1] if len(worst) else far * comparison.signs])
        axes.fill(band[:, 1], band[:, 0], color=colour, alpha=0.15, linewidth=0)
        axes.plot(median[:, 1], median[:, 0], color=colour, label=literal(solver))
    _mark_references(axes, comparison, 1, 0)
    return _with_legend(figure)


def draw_values(comparison: Comparison) -> Figure:
    figure, (axes,) = _panels(comparison, 1, "each run's best, and the median")
    (name,), (sign,), order = comparison.objectives, comparison.signs, list(comparison.medians)
    for solver, colour, marker in _styles(comparison):
        values, row = sign * comparison.losses[solver], order.index(solver)
        heights = row + np.linspace(-0.15, 0.15, len(values) + 2)[1:-1]
        axes.plot(values, heights, marker, color=colour, alpha=0.7)
        axes.plot([sign * comparison.medians[solver]] * 2, [row - 0.3, row + 0.3], color="black")
    for reference, dashes in zip(comparison.references, cycle(["--", ":", "-."])):
        if (value := reference.best(name, sign)) is not None:
            axes.axvline(value, color="black", linestyle=dashes, label=literal(reference.label))
    axes.set_yticks(range(len(order)), [literal(solver) for solver in order])
    axes.set(xlabel=_label(comparison, 0), ylim=(len(order) - 0.5, -0.5))
    return _with_legend(figure)


def draw_progress(comparison: Comparison) -> Figure:
    figure, panels = _panels(comparison, 2, "median and quartiles over the seeds")
    several = len(comparison.objectives) > 1
    sign = -1 if several else comparison.signs[0]
    for solver, colour, _ in _styles(comparison):
        courses = [_course(comparison, record) for record in comparison.by_solver[solver]]
        for clock, axes in enumerate(panels):
            moments, losses = _in_step(courses, clock, 0.0 if several else math.inf)
            low, median, high = (sign * ranks.quantiles(losses, q) for q in (0.25, 0.5, 0.75))
            axes.fill_between(moments, low, high, color=colour, alpha=0.15, lw=0, step="post")
            axes.step(moments, median, where="post", color=colour, label=literal(solver))
    for axes, clock_name in zip(panels, ("seconds", "evaluations"), strict=True):
        measure = "hypervolume" if several else f"best {_label(comparison, 0)}"
        axes.set(xlabel=clock_name, ylabel=measure, xscale="log")
    return _with_legend(figure)


def _course(comparison: Comparison, record: Record) -> Floats:
    """Rows of seconds, evaluations and the least loss so far."""
    fronts = [np.array(moment.front, dtype=float) * comparison.signs for moment in record.history]
    several = len(comparison.objectives) > 1
    losses = [-comparison.scale.hypervolume(f) if several else f.min() for f in fronts]
    clocks = np.array([(moment.seconds, moment.evaluations) for moment in record.history])
    return np.column_stack([clocks.reshape(-1, 2), np.minimum.accumulate(losses)])


def _in_step(courses: Sequence[Floats], clock: int, before: float) -> tuple[Floats, Floats]:
    """Common moments, and a row of losses for each run. `before` holds until one is feasible."""
    times = np.concatenate([course[:, clock] for course in courses])
    last = max(times.max(initial=0), 1e-3)
    moments = np.geomspace(max(times.min(initial=last), last / 1000), last, MOMENTS)
    rows = [np.append(before, c[:, 2])[c[:, clock].searchsorted(moments, "right")] for c in courses]
    return moments, np.array(rows)


def _staircase(corners: Floats, far: Floats) -> Floats:
    """The outline of what sorted corners dominate, up to the far corner."""
    if not len(corners):
        return corners
    first = np.append(np.repeat(corners[:, 0], 2), far[0])
    return np.column_stack([first, np.append(far[1], np.repeat(corners[:, 1], 2))])


def _mark_references(axes: Axes, comparison: Comparison, across: int, up: int) -> None:
    x, y = comparison.objectives[across], comparison.objectives[up]
    axes.set(xlabel=_label(comparison, across), ylabel=_label(comparison, up))
    for reference, marker, dashes in zip(comparison.references, cycle("*x+"), cycle(["--", ":"])):
        style: dict[str, Any] = {"color": "black", "label": literal(reference.label)}
        first = reference.designs[0]
        if x in first and y in first:
            points = np.array([(design[x], design[y]) for design in reference.designs])
            axes.scatter(points[:, 0], points[:, 1], marker=marker, zorder=3, **style)
        elif x in first or y in first:
            line = axes.axvline if x in first else axes.axhline
            line(first[x if x in first else y], linestyle=dashes, linewidth=1, **style)


def _styles(comparison: Comparison) -> Iterator[tuple[str, str, str]]:
    return zip(comparison.by_solver, cycle(PALETTE), cycle(MARKERS))


def _label(comparison: Comparison, column: int) -> str:
    name = comparison.objectives[column]
    return literal(comparison.case.problem.metrics.get(name, name))


def _panels(comparison: Comparison, count: int, what: str) -> tuple[Figure, list[Axes]]:
    across = min(count, 3)
    down = math.ceil(count / across)
    figure = new_figure(4 + 4 * across, 0.6 + 4.2 * down, comparison.case.problem.city.notes)
    figure.suptitle(literal(f"{comparison.case}\n{what}"), fontsize=10)
    panels = [figure.add_subplot(down, across, place + 1) for place in range(count)]
    for axes in panels:
        axes.grid(alpha=0.25)
    return figure, panels


def _with_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside right center", fontsize=8, frameon=False)
    return figure
