"""Figures of one case, in the size in which a journal prints them and without titles."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

from transitopt.experiments import ranks
from transitopt.experiments.captions import captions_of, figure_folder, has_bands
from transitopt.experiments.comparison import Comparison
from transitopt.experiments.indicators import attainment
from transitopt.experiments.looks import Look
from transitopt.experiments.records import Record
from transitopt.models.arrays import Floats, Ints
from transitopt.outputs.staging import Staged
from transitopt.reports.figures import literal, new_figure, plain_tick

COLUMN_INCHES = 3.5
PAGE_INCHES = 7.2
TEXT_POINTS = 8
LEGEND_POINTS = 7
PRINT_DPI = 300
MOMENTS = 150
MARKERS_PER_LINE = 5
REFERENCE_DASHES = ["--", ":", "-.", "-"]

Looks = Mapping[str, Look]


def save_all(comparison: Comparison, looks: Looks, formats: Sequence[str], staged: Staged) -> None:
    """Write each figure of a case in each format, with its caption among the file's properties."""
    captions = captions_of(comparison)
    # Before matplotlib 3.10, only this setting makes hatching thinner than the lines on it.
    with matplotlib.rc_context({"hatch.linewidth": 0.4}):
        for name, figure in draw_all(comparison, looks):
            for ending in dict.fromkeys(formats):
                metadata = {"Subject" if ending == "pdf" else "Description": captions[name]}
                path = staged.path(f"{figure_folder(comparison.case)}/{name}.{ending}")
                figure.savefig(path, dpi=PRINT_DPI, metadata=metadata)


def draw_all(comparison: Comparison, looks: Looks) -> Iterator[tuple[str, Figure]]:
    """Yield the name and the figure of each picture that suits the number of objectives."""
    drawers = {
        "fronts": draw_fronts,
        "attainment": draw_attainment,
        "hypervolume": draw_progress,
        "values": draw_values,
        "convergence": draw_progress,
    }
    for name in captions_of(comparison):
        yield name, drawers[name](comparison, looks)


def draw_fronts(comparison: Comparison, looks: Looks) -> Figure:
    """Draw the front of each solver's median run, in a panel for each pair of objectives."""
    pairs = list(combinations(range(len(comparison.objectives)), 2))
    figure, panels = _panels(len(pairs), 2.8 if len(pairs) == 1 else 2.0)
    for axes, (up, across) in zip(panels, pairs, strict=True):
        for solver in comparison.by_solver:
            points = comparison.median_run(solver).points * comparison.signs
            axes.plot(points[:, across], points[:, up], label=solver, **looks[solver].points)
        _mark_references(axes, comparison, across, up)
    _add_legend(figure)
    return figure


def draw_attainment(comparison: Comparison, looks: Looks) -> Figure:
    """Draw what half of each solver's runs attain, and the spread from one run to all."""
    figure, (axes,) = _panels(1, 2.8)
    signs = comparison.signs
    pooled = np.vstack([record.points for record in comparison.records])
    far = pooled.max(axis=0) + 0.03 * np.ptp(pooled, axis=0)
    bands = {}
    for place, (solver, records) in enumerate(comparison.by_solver.items()):
        look = looks[solver]
        fronts = [record.points for record in records]
        best = _staircase(attainment(fronts, 1), far)
        median = _staircase(attainment(fronts, math.ceil(len(fronts) / 2)), far)
        worst = _staircase(attainment(fronts, len(fronts)), far)
        corners = np.arange(1, len(median), 2)
        marked = _marked(corners, place / len(comparison.by_solver))
        y, x = (median * signs).T
        axes.plot(x, y, markevery=marked, label=solver, **look.line)
        if has_bands(comparison):
            bands[solver] = _band_style(look)
            band = np.vstack([best, worst[::-1] if len(worst) else far]) * signs
            axes.fill(band[:, 1], band[:, 0], **bands[solver])
        else:
            low = signs[0] * _attained(best, median[marked, 1], far[0])
            high = signs[0] * _attained(worst, median[marked, 1], far[0])
            axes.vlines(x[marked], low, high, **_bar_style(look))
    _mark_references(axes, comparison, 1, 0)
    _add_legend(figure, bands)
    return figure


def draw_values(comparison: Comparison, looks: Looks) -> Figure:
    """Draw each run's best value and the median, in a row for each solver, best solver first."""
    labels = [_wrapped(solver, 20) for solver in comparison.medians]
    text_lines = max(len(label.splitlines()) for label in labels)
    figure, (axes,) = _panels(1, 0.7 + len(labels) * (0.12 + 0.13 * text_lines))
    (name,) = comparison.objectives
    (sign,) = comparison.signs
    for row, (solver, median) in enumerate(comparison.medians.items()):
        values = sign * comparison.losses[solver]
        heights = row + np.linspace(-0.25, 0.25, len(values) + 2)[1:-1]
        axes.plot(values, heights, **looks[solver].points)
        axes.plot([sign * median] * 2, [row - 0.35, row + 0.35], color="black", linewidth=1)
    for reference, dashes in zip(comparison.references, cycle(REFERENCE_DASHES)):
        if (value := reference.best(name, sign)) is not None:
            axes.axvline(value, color="black", linestyle=dashes, linewidth=1, label=reference.label)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.set_xlabel(_wrapped(_metric(comparison, 0)))
    axes.locator_params("x", nbins=3)
    _add_legend(figure)
    return figure


def draw_progress(comparison: Comparison, looks: Looks) -> Figure:
    """Draw the median and quartiles of the criterion against seconds and against evaluations."""
    figure, panels = _panels(2, 2.1)
    several = len(comparison.objectives) > 1
    sign = -1 if several else comparison.signs[0]
    bands = {}
    for place, (solver, records) in enumerate(comparison.by_solver.items()):
        look = looks[solver]
        curves = [_curve(comparison, record) for record in records]
        for clock, axes in enumerate(panels):
            moments, losses = _in_step(curves, clock, 0.0 if several else math.inf)
            low, median, high = (sign * ranks.quantiles(losses, q) for q in (0.25, 0.5, 0.75))
            marked = _marked(np.flatnonzero(np.isfinite(median)), place / len(comparison.by_solver))
            axes.step(moments, median, where="post", markevery=marked, label=solver, **look.line)
            if has_bands(comparison):
                bands[solver] = _band_style(look)
                axes.fill_between(moments, low, high, step="post", **bands[solver])
            else:
                axes.vlines(moments[marked], low[marked], high[marked], **_bar_style(look))
    measure = "hypervolume" if several else f"best {_metric(comparison, 0)}"
    for axes, clock_name in zip(panels, ("seconds", "evaluations"), strict=True):
        axes.set(xlabel=clock_name, ylabel=_wrapped(measure))
        _make_logarithmic(axes)
    _add_legend(figure, bands)
    return figure


def _curve(comparison: Comparison, record: Record) -> Floats:
    """Rows of seconds, evaluations and the least loss so far."""
    fronts = [np.array(moment.front, dtype=float) * comparison.signs for moment in record.history]
    several = len(comparison.objectives) > 1
    losses = [-comparison.scale.hypervolume(f) if several else f.min() for f in fronts]
    clocks = np.array([(moment.seconds, moment.evaluations) for moment in record.history])
    return np.column_stack([clocks.reshape(-1, 2), np.minimum.accumulate(losses)])


def _in_step(curves: Sequence[Floats], clock: int, before: float) -> tuple[Floats, Floats]:
    """Common moments, and a row of losses for each run. `before` holds until one is feasible."""
    times = np.concatenate([curve[:, clock] for curve in curves])
    last = max(times.max(initial=0), 1e-3)
    moments = np.geomspace(max(times.min(initial=last), last / 1000), last, MOMENTS)
    rows = [np.append(before, c[:, 2])[c[:, clock].searchsorted(moments, "right")] for c in curves]
    return moments, np.array(rows)


def _staircase(corners: Floats, far: Floats) -> Floats:
    """The outline of what sorted corners dominate, up to the far corner."""
    if not len(corners):
        return corners
    first = np.append(np.repeat(corners[:, 0], 2), far[0])
    return np.column_stack([first, np.append(far[1], np.repeat(corners[:, 1], 2))])


def _attained(staircase: Floats, limits: Floats, far: float) -> Floats:
    """The least first objective within each limit on the second; `far` where there is none."""
    return np.array([staircase[staircase[:, 1] <= limit, 0].min(initial=far) for limit in limits])


def _marked(candidates: Ints, shift: float) -> list[int]:
    """A few evenly spaced candidates. A shift from 0 to 1 keeps solvers' markers apart."""
    if not len(candidates):
        return []
    shares = (np.arange(MARKERS_PER_LINE) + shift) / MARKERS_PER_LINE
    return np.unique(candidates[::-1][(shares * len(candidates)).astype(int)]).tolist()


def _band_style(look: Look) -> dict[str, Any]:
    """Hatching in a tint of the solver's colour, with no fill that could hide another band."""
    tint = tuple(0.35 + 0.65 * channel for channel in to_rgb(look.colour))
    return {"hatch": look.hatch, "edgecolor": tint, "facecolor": "none", "linewidth": 0.3}


def _bar_style(look: Look) -> dict[str, Any]:
    return {"color": look.colour, "linewidth": 0.5, "zorder": 1.8}


def _mark_references(axes: Axes, comparison: Comparison, across: int, up: int) -> None:
    x = comparison.objectives[across]
    y = comparison.objectives[up]
    axes.set_xlabel(_wrapped(_metric(comparison, across)))
    axes.set_ylabel(_wrapped(_metric(comparison, up)))
    references = zip(comparison.references, cycle("*x+1"), cycle(REFERENCE_DASHES))
    for reference, marker, dashes in references:
        style: dict[str, Any] = {"color": "black", "linewidth": 1, "label": reference.label}
        first = reference.designs[0]
        if x in first and y in first:
            points = np.array([(design[x], design[y]) for design in reference.designs])
            axes.scatter(points[:, 0], points[:, 1], s=24, marker=marker, zorder=3, **style)
        elif x in first or y in first:
            line = axes.axvline if x in first else axes.axhline
            line(first[x if x in first else y], linestyle=dashes, **style)


def _metric(comparison: Comparison, column: int) -> str:
    name = comparison.objectives[column]
    return comparison.case.problem.metrics.get(name, name)


def _wrapped(text: str, letters: int = 25) -> str:
    """A label in lines so short that by default they fit along the side of a panel."""
    return literal(textwrap.fill(text, letters))


def _panels(count: int, height_inches: float) -> tuple[Figure, list[Axes]]:
    """Up to three panels stand above each other in a column, and more take the page's width."""
    across = 1 if count <= 3 else 3
    down = math.ceil(count / across)
    figure = new_figure(COLUMN_INCHES if across == 1 else PAGE_INCHES, height_inches * down)
    panels = [figure.add_subplot(down, across, place + 1) for place in range(count)]
    for axes in panels:
        axes.grid(color="#e8e8e8", linewidth=0.5)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=TEXT_POINTS)
        axes.locator_params("x", nbins=5 if across == 1 else 3)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(TEXT_POINTS)
            axis.set_major_formatter(FuncFormatter(plain_tick))
    return figure, panels


def _make_logarithmic(axes: Axes) -> None:
    """Give the horizontal axis a log scale without exponents, which print too small."""
    axes.set_xscale("log")
    first, last = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if last < 100 * first else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(_short_tick))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _short_tick(value: float, position: int) -> str:
    """Thousands as k and millions as M, since in full they would run into each other."""
    return EngFormatter(sep="")(value) if value >= 1000 else plain_tick(value, position)


def _add_legend(figure: Figure, bands: Mapping[str, dict[str, Any]] | None = None) -> None:
    """Make the figure taller by a legend below the panels, in as many columns as fit.

    `bands` gives the style of the hatching to show behind a solver's line.
    """
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if not handles:
        return
    for solver, style in (bands or {}).items():
        handles[solver] = (Patch(**style), handles[solver])
    for columns in range(min(len(handles), 4), 0, -1):
        legend = figure.legend(
            list(handles.values()),
            [_wrapped(label, 40) for label in handles],
            loc="outside lower center",
            ncols=columns,
            fontsize=LEGEND_POINTS,
            frameon=False,
            handlelength=3.8,
            borderpad=0,
            handleheight=1.4 if bands else 0.7,
            handletextpad=0.5,
            columnspacing=1,
            labelspacing=0.4,
        )
        size = legend.get_window_extent()
        if columns == 1 or size.width < 0.97 * figure.bbox.width:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + size.height / figure.dpi)
