"""Draw what each problem's operators do, by applying them. Run by `make pictures`.

A panel shows an outcome of the operator's commonest kind, among those that change a route or two.
"""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

import transitopt as to
from transitopt.datasets.synthetic_community import synthetic_community
from transitopt.operators import name_of

PICTURES = Path(__file__).parents[1] / "images" / "operators"
TRIES = 300
BEFORE = [{"color": "#f5bf8c", "linewidth": 9}, {"color": "#b5dcae", "linewidth": 6}]
AFTER = [
    {"color": "#14508c", "linewidth": 2.2, "marker": "o", "markersize": 3},
    {"color": "#b0246b", "linewidth": 1.8, "linestyle": "--"},
]
"""The styles of a first and a second route."""

town = to.synthetic_city(45, seed=3)
CASES = {
    "routing": (
        to.problems.Routing(town, routes=8, min_stops=5, max_stops=10),
        ["move_end", "detour", "swap_tails", "new_route"],
    ),
    "service": (
        to.problems.Service(town),
        ["reroute", "straighten", "move_end", "join"],
    ),
    "shuttle": (
        to.problems.Shuttle(synthetic_community(24)),
        ["exchange_tails", "take_shortcut", "reroute", "change_station"],
    ),
    "multilevel": (
        to.problems.Multilevel(town, routes=7),
        ["extend_line", "reroute", "swap_tails", "redraw_line"],
    ),
    "bottom-up": (
        to.problems.BottomUp(town, routes=5),
        ["redraw_waypoints", "nudge_waypoint", "move_terminal", "swap_ends"],
    ),
    "force-field": (
        to.problems.ForceField(town, routes=5, min_stops=6, groups=12),
        ["cross_segment", "shuffle_segment"],
    ),
}


def paths_of(problem, genome) -> Counter:
    return Counter(min(route.stops, route.stops[::-1]) for route in problem.decode(genome))


def example(problem, name: str) -> tuple[Counter, Counter]:
    """Return the routes before and after an operator, in a typical case."""
    operators = problem.operators
    rng = np.random.default_rng(1)
    repair = operators.repair or (lambda genome, rng: genome)
    (operator,) = {
        op for op in (*operators.crossovers, *operators.mutations) if name_of(op) == name
    }
    outcomes = defaultdict(list)
    for _ in range(TRIES):
        parent = repair(operators.sampling(rng), rng)
        if operator in operators.crossovers:
            child = operator(parent, repair(operators.sampling(rng), rng), rng)[0]
        else:
            child = operator(parent, rng)
        before = paths_of(problem, parent)
        after = paths_of(problem, child)
        old = before - after
        new = after - before
        if 0 < len(old) <= 2 and 0 < len(new) <= 2 and min(map(len, old + new)) >= 5:
            kind = len(old), len(new), len(ends_of(old) ^ ends_of(new))
            outcomes[kind].append((before, after))
    commonest = sorted(max(outcomes.values(), key=len), key=stops_changed)
    return commonest[3 * len(commonest) // 4]


def ends_of(paths: Counter) -> set[str]:
    return {path[end] for path in paths for end in (0, -1)}


def stops_changed(outcome: tuple[Counter, Counter]) -> int:
    """Return by how many stops the first changed route differs from the nearest that it was."""
    before, after = outcome
    return min(len({*min(after - before)} ^ {*path}) for path in before - after)


def draw(axes, city, before: Counter, after: Counter) -> None:
    links = np.stack([city.xy[city.links.tail], city.xy[city.links.head]], axis=1)
    axes.add_collection(LineCollection(links, colors="#dddddd", linewidths=0.8, zorder=0))
    for paths, styles in (before - after, BEFORE), (after - before, AFTER):
        for path, style in zip(paths, styles, strict=False):
            axes.plot(*city.xy[[city.index[stop] for stop in path]].T, **style)
    axes.set_aspect("equal")
    axes.autoscale()
    axes.set_axis_off()


if __name__ == "__main__":
    PICTURES.mkdir(parents=True, exist_ok=True)
    for problem_name, (problem, names) in CASES.items():
        rows = len(names) // 2
        figure = to.new_figure(6.4, 3 * rows + 0.4)
        for axes, name in zip(figure.subplots(rows, 2).flat, names, strict=True):
            draw(axes, problem.city, *example(problem, name))
            axes.set_title(name, family="monospace")
        styles = {
            "before": BEFORE[0],
            "after": AFTER[0],
            "a second route, before": BEFORE[1],
            "and after": AFTER[1],
        }
        handles = [Line2D([], [], label=label, **style) for label, style in styles.items()]
        figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
        figure.savefig(PICTURES / f"{problem_name}.png", dpi=100)
