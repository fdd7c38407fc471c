"""Design Zhaoyuan's three levels with the pipeline of Wang, Ye and Wang (2020), and by annealing.

Prints both beside the paper's own lines, looks up trips as its Table 9 does, and draws the three
networks in out/multilevel/.
"""

import sys
from pathlib import Path

import pandas as pd

import transitopt as to
from transitopt.datasets.bundled.zhaoyuan import PUBLISHED_LINES

QUICK = "--quick" in sys.argv
TABLE_9_TRIPS = [(10, 19), (2, 10), (5, 10), (2, 3), (3, 10), (5, 15), (3, 5), (9, 22)]


def main() -> None:
    problem = to.problems.Multilevel(to.load("zhaoyuan"))
    few = {"options": {"pairs": 20}, "evaluations": 5} if QUICK else {}
    designs = {
        "published": problem.score(PUBLISHED_LINES),
        "paper": to.solve(problem, "paper", **few).best,
        "anneal": to.solve(problem, "anneal", evaluations=50 if QUICK else 40_000).best,
    }
    table = pd.DataFrame({name: design.metrics for name, design in designs.items()})
    print(table.rename(index=problem.metrics).to_string(float_format="{:,.2f}".format))
    for name, design in designs.items():
        for note in design.notes:
            print(f"{name}: {note}")

    print("\nThe best two ways on the published lines; T is a transfer.")
    for origin, destination in TABLE_9_TRIPS:
        for way in problem.itineraries(PUBLISHED_LINES, origin, destination):
            print(f"{origin:>3} to {destination:<3}{way.minutes:6.1f} min  {way}")

    folder = Path("out/multilevel")
    folder.mkdir(parents=True, exist_ok=True)
    key = "Skeleton lines are heaviest, and feeders lightest."
    figure = to.new_figure(18, 6.5, [key, *problem.city.notes])
    for axes, (name, design) in zip(figure.subplots(1, 3), designs.items(), strict=True):
        to.draw_network(axes, problem.city, design.routes)
        axes.set_title(f"{name}: {design.metrics['d0']:.2f}% direct")
    figure.savefig(folder / "networks.png")
    print(*problem.city.notes, f"The picture is in {folder}.")


if __name__ == "__main__":
    main()
