"""Lay 200 routes over a synthetic city of 512 stops with Chen et al.'s (2022) force field.

Redraws the paper's Figures 2 and 9 to 12 in out/force-field/. It runs 100 of the paper's 800
generations; `--full` runs them all.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

import transitopt as to
from transitopt.problems.force_field import ForceField, coverage, stability, stable_groups

QUICK = "--quick" in sys.argv


def draw_field(problem: ForceField, route: to.Route) -> Figure:
    """Figure 2: the field before any route is built, and a route that it steers."""
    city, keys = problem.city, problem.parameters
    charges = (city.trips // keys.level_trips + (city.trips > 0)).sum(axis=1)  # eq. 26
    apart = cdist(city.xy, city.xy)
    np.fill_diagonal(apart, np.inf)
    pulls = charges / apart ** (keys.exponent + 1)
    force = pulls @ city.xy - pulls.sum(axis=1, keepdims=True) * city.xy

    figure = to.new_figure(8, 6, city.notes)
    axes = figure.subplots()
    potential = axes.tricontourf(*city.xy.T, (charges / apart).sum(axis=1), 12, cmap="Blues")
    figure.colorbar(potential, label="potential (demand levels per km)")
    axes.quiver(*city.xy.T, *(force.T / np.hypot(*force.T)), scale=55, width=0.002)
    path = city.xy[[city.index[stop] for stop in route.stops]]
    axes.plot(*path.T, "o-", color="tab:red", markersize=4, markevery=[0], label="first route")
    axes.set(title="Direction of the force at each stop", xlabel="km", ylabel="km", aspect="equal")
    axes.legend(loc="upper left", fontsize=8)
    return figure


def draw_coverage(city: to.City) -> Figure:
    """Figure 9, by the number of routes as in the paper, and by their length."""
    keys = {"routes": 10 if QUICK else 184, "min_stops": 30, "retreats": 30}
    curves = coverage(ForceField(city, level_trips=2 * city.trips.max(), **keys))
    ours = curves["force field"].length_km
    figure = to.new_figure(9, 4, city.notes)
    by_count, by_length = figure.subplots(1, 2, sharey=True)
    for (name, curve), colour in zip(curves.items(), ("tab:red", "tab:blue", "grey"), strict=True):
        by_count.plot(range(1, len(ours) + 1), curve.pairs[: len(ours)], color=colour, label=name)
        by_length.plot(curve.length_km, curve.pairs, color=colour)
    by_count.set(xlabel="routes", ylabel="pairs of stops served directly (%)", ylim=(0, None))
    by_length.set(xlabel="total length (km)", xlim=(0, ours[-1]))
    by_count.legend(fontsize=8)
    return figure


def draw_stability(problem: ForceField) -> Figure:
    """Figure 10: how far one order of groups decides the scores."""
    rows = stability(problem, (10, 70), networks=2) if QUICK else stability(problem)
    table, enough = pd.DataFrame(rows), stable_groups(rows)
    figure = to.new_figure(9, 4, problem.city.notes)
    both, each = figure.subplots(1, 2, sharex=True)
    both.plot("groups", "dispersion", "o-", data=table, color="tab:blue", label="both objectives")
    both.axvline(enough, color="grey", linestyle="--", label=f"stable from {enough} groups")
    both.set(xlabel="terminal groups", ylabel="dispersion (eq. 24)", ylim=(0, None))
    each.plot("groups", "load_deviation", "o-", data=table, color="tab:blue", label="load")
    each.plot("groups", "gini_deviation", "o-", data=table, color="tab:red", label="Gini")
    each.set(xlabel="terminal groups", ylabel="deviation (eq. 25)", ylim=(0, None))
    both.legend(fontsize=8)
    each.legend(fontsize=8)
    return figure


def draw_leaders(result: to.Result, leaders: pd.DataFrame, *panels: list[str]) -> Figure:
    """Figures 11 and 12: in each generation, the design with the least load x Gini."""
    figure = to.new_figure(9, 4, result.notes)
    for axes, columns in zip(figure.subplots(1, 2), panels, strict=True):
        for column, colour in zip(columns, ("tab:blue", "tab:red"), strict=False):
            axes.plot(leaders[column], drawstyle="steps-post", c=colour, label=result.label(column))
        axes.set_xlabel("generation")
        axes.legend(fontsize=8)
    return figure


def main() -> None:
    problem = ForceField(to.load("synthetic-512"))
    generations = 3 if QUICK else 800 if "--full" in sys.argv else 100
    options = {"generations": generations, "population": 4 if QUICK else 50}
    result = to.solve(problem, "paper", seed=1, options=options)
    table = pd.DataFrame(result.traces["generations"]).set_index("generation")
    table["load x Gini"] = table["load"] * table["gini"]
    print(table.round(3).to_string())

    leaders = table.reindex(range(1, generations + 1)).ffill()
    shares = ["direct_share", "one_transfer_share"]
    figures = {
        "field": draw_field(problem, result.best.routes[0]),
        "coverage": draw_coverage(problem.city),
        "stability": draw_stability(problem),
        "service": draw_leaders(result, leaders, ["load x Gini"], shares),
        "objectives": draw_leaders(result, leaders, ["load"], ["gini"]),
    }
    folder = Path("out/force-field")
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png")
    print(*result.notes, f"Pictures are in {folder}.")


if __name__ == "__main__":
    main()
