"""Tables and progress in the terminal. Results go to standard output, the rest to errors."""

import logging
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from transitopt.models.city import City
from transitopt.models.errors import excesses
from transitopt.problems.design import Design
from transitopt.reports.lines import as_cell
from transitopt.runs.result import Result
from transitopt.runs.solve import pick
from transitopt.solvers.search import Search

MOST_ROWS = 12
MOST_ROUTES = 25
MOST_METRICS_ACROSS = 7
_WRAPPER = textwrap.TextWrapper(
    100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
)


def say(text: str) -> None:
    """Tell the user something that is not a result."""
    print(text, file=sys.stderr)


def show_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False)
    rows = list(rows)
    for column, name in enumerate(header):
        numeric = any(isinstance(row[column], int | float) for row in rows)
        table.add_column(name, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    width = None if sys.stdout.isatty() else 160
    Console(markup=False, highlight=False, emoji=False, width=width).print(table, "")


def show_result(result: Result) -> None:
    ended = "stopped by Ctrl-C" if result.interrupted else "done"
    spent = f"{result.evaluations:,} evaluations in {result.seconds:.1f} s"
    print(f"{result.solver} {ended}: {spent}")
    print(f"method: {result.method}\n" if result.method else "")
    show_designs(result)
    if len(result.solutions) > 2:
        knee = pick(result)
        metrics = result.solutions[knee].metrics
        values = ", ".join(f"{name} {metrics[name]:,.6g}" for name in result.objectives)
        print(f"The knee of the front is solution {knee}: {values}")
    for note in (*result.gaps_in_words(), *result.notes):
        print(note)


def show_designs(result: Result, first: int = 0) -> None:
    """The designs' metrics, the first one's routes, and all that is broken or noted.

    The designs are numbered from `first`.
    """
    designs = result.solutions
    labels = result.labels
    baseline = result.baseline
    many = len(designs) > MOST_METRICS_ACROSS and len(designs[0].metrics) > MOST_METRICS_ACROSS
    room = min(len(designs), MOST_METRICS_ACROSS - 2 if many else MOST_ROWS)
    chosen = np.linspace(0, len(designs) - 1, room).round().astype(int)
    shown = {str(first + k): designs[k] for k in chosen}
    title = f"{room} of {len(designs)} solutions" if room < len(designs) else ""
    shown |= {"existing": baseline} if baseline else {}
    names = list(dict.fromkeys([*labels, *designs[0].metrics]))
    grid: list[list[Any]] = [["solution", *(labels.get(name, name) for name in names)]]
    grid += [[key, *(design.metrics.get(name) for name in names)] for key, design in shown.items()]
    if len(names) > MOST_METRICS_ACROSS:
        grid = [list(row) for row in zip(*grid, strict=True)]
    show_table(grid[0], grid[1:], title)
    found = result._findings
    _show_routes(designs[0], first, result.city, found.variables("route"))
    if scenarios := designs[0].scenarios:
        objectives = [o for o in result.objectives if o in next(iter(scenarios.values())).metrics]
        rows = [[name, *map(there.metrics.get, objectives)] for name, there in scenarios.items()]
        show_table(["scenario", *map(result.label, objectives)], rows, f"Solution {first}")
    for sentence in found.variables_in_words(designs[0]):
        print(sentence)
    for key, design in shown.items():
        if broken := found.violations_today if design is baseline else design.violations:
            who = "The existing network" if design is baseline else f"Solution {key}"
            print(f"{who} breaks: {excesses(broken)}")
    for note in designs[0].notes:
        print(note)


@contextmanager
def status() -> Iterator[Progress]:
    """A bar, if errors go to a terminal, with whatever the library logs printed above it."""
    console = Console(stderr=True)
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    log = logging.getLogger("transitopt")
    handler = _Saying()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal
        ) as bar:
            yield bar
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _Saying(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        for line in record.getMessage().splitlines():
            say(_WRAPPER.fill(line) if sys.stderr.isatty() else line)


@contextmanager
def progress_bar() -> Iterator[Callable[[Search], None]]:
    with status() as bar:
        task = bar.add_task("compiling (slow on the first run only)", total=None)

        def watch(search: Search) -> None:
            archive = search.archive
            limited = search.budget.seconds or search.budget.evaluations
            best = archive.points.min(axis=0) * search.evaluator.signs if archive.feasible else ()
            found = ", ".join(f"{value:.6g}" for value in best) or "nothing feasible yet"
            text = f"{search.evaluations:,} evaluations, best: {found}"
            bar.update(
                task, total=1 if limited else None, completed=search.progress, description=text
            )

        yield watch


@contextmanager
def counting(total: int, things: str) -> Iterator[Callable[[int], None]]:
    """Shows how many things are done: as a bar in a terminal, and else line by line."""
    with status() as bar:
        task = bar.add_task(f"{total} {things}", total=total)

        def count(done: int) -> None:
            text = f"{done} of {total} {things}"
            bar.update(task, completed=done, description=text)
            if bar.disable:
                say(text)

        yield count


def _show_routes(design: Design, solution: int, city: City | None, variables: list[str]) -> None:
    routes = design.routes[:MOST_ROUTES]
    outlines = design.routes.outlines(city.stop_name if city else str)
    columns = [
        column
        for column in ("level", "mode", "headway_min", "vehicles")
        if any(getattr(route, column) is not None for route in routes)
    ]
    rows = [
        [route.name or str(number), *(getattr(route, column) for column in columns), outline]
        for number, (route, outline) in enumerate(zip(routes, outlines, strict=False), 1)
    ]
    variables = [name for name in variables if name in design.variables]
    for position, row in enumerate(rows):
        row[-1:-1] = [as_cell(design.variables[name][position]) for name in variables]
    if any(route.period_headways_min for route in routes):
        variables = [*variables, "by period"]
        for row, route in zip(rows, routes, strict=True):
            headways = route.period_headways_min or ()
            row.insert(-1, " ".join(f"{round(h, 1):g}" if h else "-" for h in headways))
    some = (
        f" (the first {MOST_ROUTES} of {len(design.routes)})"
        if len(routes) < len(design.routes)
        else ""
    )
    show_table(["route", *columns, *variables, "stops"], rows, f"Solution {solution}{some}")


def _cell(value: Any) -> str:
    if isinstance(value, float):
        decimals = 0 if value.is_integer() or abs(value) >= 1e4 else 2 if abs(value) >= 100 else 4
        return f"{value:,.{decimals}f}"
    return "" if value is None else str(value)
