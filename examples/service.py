"""Three answers for a synthetic town's buses: new headways, three lines changed, or a redesign.

Draws the networks, and what each fleet can achieve, in out/service/.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import transitopt as to

PLANS = {
    "headways only": {"frequencies_only": True},
    "three lines changed": {"max_changes": 3},
    "redesign around line 1": {"freeze": ["line 1"], "pool_lines": 30},
}


def summary(design: to.Design) -> str:
    words = "{average_travel_time:.1f} min, {fleet:.1f} buses, {worse_share:.0f}% lose"
    return words.format_map(design.metrics)


def draw_networks(city: to.City, designs: dict[str, to.Design]) -> Figure:
    figure = to.new_figure(12, 5, city.notes)
    for axes, (plan, design) in zip(figure.subplots(1, 4), designs.items(), strict=True):
        to.draw_network(axes, city, design.routes)
        axes.set_title(f"{plan}\n{summary(design)}", fontsize=10)
    return figure


def draw_fronts(city: to.City, today: to.Design, results: dict[str, to.Result]) -> Figure:
    figure = to.new_figure(7, 4.4, city.notes)
    axes = figure.subplots()
    for plan, result in results.items():
        points = [(d.metrics["fleet"], d.metrics["average_travel_time"]) for d in result.solutions]
        axes.plot(*zip(*points, strict=True), "o-", label=plan)
    axes.plot(today.metrics["fleet"], today.metrics["average_travel_time"], "k*", label="today")
    axes.set(xlabel="buses", ylabel="perceived door-to-door time (min)")
    axes.legend()
    return figure


def main() -> None:
    city = to.load("synthetic-town")
    evaluations = 20 if "--quick" in sys.argv else 5_000
    results = {
        plan: to.solve(to.problems.Service(city, **controls), seed=1, evaluations=evaluations)
        for plan, controls in PLANS.items()
    }
    today = to.problems.Service(city).baseline()
    designs = {"today": today} | {plan: result.best for plan, result in results.items()}
    for plan, design in designs.items():
        print(f"{plan:24}{summary(design)}")

    folder = Path("out/service")
    folder.mkdir(parents=True, exist_ok=True)
    draw_networks(city, designs).savefig(folder / "networks.png")
    draw_fronts(city, today, results).savefig(folder / "fronts.png")
    print(
        "Those who lose take over five minutes longer.", *city.notes, f"Pictures are in {folder}."
    )


if __name__ == "__main__":
    main()
