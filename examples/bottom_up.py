"""Redesign a synthetic town's 12 lines with Li, Zhao, Li and Ouyang's two populations.

Draws the demand, the convergence of both populations and the top six designs in out/bottom-up/.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import transitopt as to

STAGE_COLOURS = {
    "start": "grey",
    "reproduction": "tab:blue",
    "mutation": "tab:red",
    "migration": "#2a9d4b",
}


def draw_demand(problem: to.problems.BottomUp) -> Figure:
    """The paper's Figures 3 and 4."""
    zones, side_km = problem.city.zones, problem.parameters.block_km
    figure = to.new_figure(9, 5.6, problem.city.notes)
    places, flows = figure.subplots(1, 2, sharex=True, sharey=True)
    pupils = zones.attributes["pupils"]
    places.scatter(*zones.xy[pupils == 0].T, s=8, color="grey", label="community")
    places.scatter(
        *zones.xy[pupils > 0].T, s=pupils[pupils > 0] / 30, color="tab:red", label="school"
    )
    places.set(title="Communities, and schools by pupils", xlabel="km", ylabel="km", aspect="equal")
    places.legend(loc="upper left", fontsize=8)

    corners, block = np.unique(zones.xy // side_km, axis=0, return_inverse=True)
    within = np.eye(len(corners))[block]
    trips = np.triu(within.T @ (zones.demand + zones.demand.T) @ within, 1)
    strokes = (side_km * (corners + 0.5))[np.argwhere(trips)]
    widths = 3 * trips[trips > 0] / trips.max()
    flows.add_collection(LineCollection(strokes, linewidths=widths, color="tab:blue", alpha=0.4))
    flows.set(title="Trips between blocks", xlabel="km", aspect="equal")
    return figure


def draw_populations(result: to.Result) -> Figure:
    """The paper's Figure 7: every design's travel time after each stage."""
    figure = to.new_figure(9, 4, result.notes)
    panels = figure.subplots(1, 2, sharey=True)
    stages = np.array(result.traces["stages"])
    for number, axes in enumerate(panels, 1):
        minutes = np.array(result.traces[f"population_{number}"])
        for stage, colour in STAGE_COLOURS.items():
            steps = np.flatnonzero(stages == stage)
            across = np.repeat(steps, minutes.shape[1])
            axes.scatter(across, minutes[steps].ravel(), s=4, color=colour, label=stage)
        today = result.baseline.metrics["average_travel_time"]
        axes.axhline(today, color="black", linestyle="--", linewidth=1, label="existing lines")
        axes.set(title=f"Population {number}", xlabel="stage")
    panels[0].set_ylabel("average travel time (min)")
    panels[1].legend(loc="upper right", markerscale=2, fontsize=8)
    return figure


def draw_top_designs(problem: to.problems.BottomUp, result: to.Result) -> Figure:
    """The paper's Figure 8."""
    figure = to.new_figure(9, 8, result.notes)
    for rank, routes in enumerate(result.traces["top_designs"], 1):
        design, axes = problem.score(routes), figure.add_subplot(2, 3, rank)
        to.draw_network(axes, problem.city, design.routes)
        axes.set_title(f"{rank}: {design.metrics['average_travel_time']:.2f} min", fontsize=10)
    return figure


def main() -> None:
    problem = to.problems.BottomUp(to.load("synthetic-town"))
    evaluations = 300 if "--quick" in sys.argv else 12_000
    result = to.solve(problem, "paper", seed=1, evaluations=evaluations)
    print(f"{'':28}{'existing':>10}{'designed':>10}")
    for metric, label in problem.metrics.items():
        today, best = result.baseline.metrics[metric], result.best.metrics[metric]
        print(f"{label:28}{today:10.2f}{best:10.2f}")

    folder = Path("out/bottom-up")
    folder.mkdir(parents=True, exist_ok=True)
    draw_demand(problem).savefig(folder / "demand.png")
    draw_populations(result).savefig(folder / "populations.png")
    draw_top_designs(problem, result).savefig(folder / "top-designs.png")
    print(*result.notes, f"Pictures are in {folder}.")


if __name__ == "__main__":
    main()
