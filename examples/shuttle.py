"""Design Tiantongyuan's shuttles with the genetic algorithm of Xiong et al. (2019).

Draws the network, the convergence (their Figure 6), costs against route length (Figure 8) and a
sweep of the crossover and mutation rates in out/shuttle/.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import transitopt as to

QUICK = "--quick" in sys.argv
BACKEND = "paper" if QUICK else "highs"
CROSSOVER_RATES = (0.5, 0.9) if QUICK else (0.5, 0.6, 0.7, 0.8, 0.9)
MUTATION_RATES = (0.01, 0.05) if QUICK else (0.01, 0.02, 0.03, 0.04, 0.05)
SWEEP_SEEDS = (1,) if QUICK else (1, 2, 3)
SWEEP_GENERATIONS = 2 if QUICK else 100
AGAINST_LENGTH = (
    *("average_headway_min", "waiting_cost", "in_vehicle_cost"),
    *("user_cost", "supplier_cost", "total_cost"),
)


class RecordingShuttle(to.problems.Shuttle):
    """Keeps the metrics of each feasible design that a search on one worker meets."""

    def __init__(self, city: to.City) -> None:
        super().__init__(city, backend=BACKEND)
        self.met: dict[object, dict[str, float]] = {}

    def assess(self, routes: to.RouteSet) -> to.Design:
        design = super().assess(routes)
        if design.feasible:
            self.met[routes.key] = dict(design.metrics)
        return design


def draw_convergence(result: to.Result) -> Figure:
    figure = to.new_figure(7, 4, result.notes)
    axes = figure.subplots()
    axes.plot(result.traces["best"], color="tab:blue", label="best of the generation")
    axes.axhline(result.baseline.metrics["total_cost"], color="grey", label="operated network")
    axes.set(xlabel="generation", ylabel=result.label("total_cost"))
    axes.legend(loc="center right")
    return figure


def draw_against_length(result: to.Result, met: pd.DataFrame) -> Figure:
    """Designs within twice the best cost: the overload penalty of the rest would hide them."""
    met = met[met["total_cost"] < 2 * met["total_cost"].min()]
    figure = to.new_figure(10, 6, result.notes)
    for axes, metric in zip(figure.subplots(2, 3).flat, AGAINST_LENGTH, strict=True):
        axes.scatter(met["average_length_km"], met[metric], s=5, color="tab:blue", alpha=0.4)
        best = result.best.metrics
        axes.scatter(best["average_length_km"], best[metric], color="tab:red", label="best design")
        axes.set(xlabel=result.label("average_length_km"), ylabel=result.label(metric))
    figure.axes[0].legend()
    return figure


def sweep_rates(city: to.City) -> pd.DataFrame:
    """The mean total cost over the seeds, by crossover rate (rows) and mutation rate."""
    problem, rows = to.problems.Shuttle(city, backend=BACKEND), []
    for crossover, mutation, seed in product(CROSSOVER_RATES, MUTATION_RATES, SWEEP_SEEDS):
        options = {"crossover": crossover, "mutation": mutation, "generations": SWEEP_GENERATIONS}
        result = to.solve(problem, "paper", seed=seed, options=options, workers=1)
        rows.append({**options, "cost": result.best.metrics["total_cost"]})
    return pd.DataFrame(rows).pivot_table("cost", "crossover", "mutation")


def draw_sweep(costs: pd.DataFrame, notes: tuple[str, ...]) -> Figure:
    figure = to.new_figure(6, 5, notes)
    axes = figure.subplots()
    axes.imshow(costs, cmap="Blues", alpha=0.6, origin="lower", aspect="auto")
    for (row, column), cost in np.ndenumerate(costs):
        axes.text(column, row, f"{cost:,.0f}", ha="center", va="center")
    axes.set_xticks(range(costs.shape[1]), costs.columns)
    axes.set_yticks(range(costs.shape[0]), costs.index)
    title = f"Mean total cost ($/h) after {SWEEP_GENERATIONS} generations"
    axes.set(xlabel="mutation rate", ylabel="crossover rate", title=title)
    return figure


def main() -> None:
    problem = RecordingShuttle(to.load("tiantongyuan"))
    result = to.solve(problem, "paper", options={"generations": 10 if QUICK else 2000}, workers=1)
    designs = {"operated": result.baseline.metrics, "designed": result.best.metrics}
    print(pd.DataFrame(designs).rename(index=result.label).round(2))

    folder = Path("out/shuttle")
    folder.mkdir(parents=True, exist_ok=True)
    result.plot_map().savefig(folder / "network.png")
    draw_convergence(result).savefig(folder / "convergence.png")
    draw_against_length(result, pd.DataFrame(problem.met.values())).savefig(folder / "length.png")
    draw_sweep(sweep_rates(problem.city), result.notes).savefig(folder / "rates.png")
    print(*result.notes, f"Pictures are in {folder}.")


if __name__ == "__main__":
    main()
