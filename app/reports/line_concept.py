"""A design as a LinTim line concept that agrees with the dataset's pool of lines.

LinTim gives each line of a concept the length and cost that its id has in Pool-Cost.giv, and
requires the two files to have the same ids.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from transitopt.formats.lintim import EDGE, EDGE_COLUMNS, Config, read_rows, read_table
from transitopt.formats.text import companion, find_companion
from transitopt.models.city import City
from transitopt.models.errors import InputError, counted
from transitopt.models.routes import Route
from transitopt.outputs.checksums import mark

CONCEPT = "lintim"
POOL = "pool"
COSTS = "pool costs"
"""The kinds of the three files."""
_COLUMNS = {
    CONCEPT: ("line-id", "edge-order", "edge-id", "frequency"),
    POOL: ("line-id", "edge-order", "edge-id"),
    COSTS: ("line-id", "length", "cost"),
}
_NO_DATASET = (
    "The lines are numbered from 1, and LinTim would price them as the lines with those ids in "
    "Pool-Cost.giv. To get ids and costs that agree with a dataset's pool, export into its "
    "line-planning folder."
)

Edges = tuple[int, ...]


class Line(NamedTuple):
    edges: Edges
    frequency: float
    """Departures a period."""

    @property
    def whole_frequency(self) -> int:
        return math.ceil(self.frequency - 1e-9)


class Cost(NamedTuple):
    """A row of Pool-Cost.giv, in the dataset's units."""

    length: float
    cost: float


@dataclass
class Pool:
    """Lines by their ids."""

    edges: dict[int, Edges] = field(default_factory=dict)
    costs: dict[int, Cost] = field(default_factory=dict)


def pool_files(concept: Path) -> dict[str, Path]:
    """Return, by kind, where a wider pool goes beside a concept that lies in a dataset."""
    if _config_near(concept) is None:
        return {}
    return {
        POOL: concept.with_name(f"{concept.stem}-Pool.giv"),
        COSTS: concept.with_name(f"{concept.stem}-Pool-Cost.giv"),
    }


def write_line_concept(
    concept: Path,
    paths: Mapping[str, Path],
    city: City,
    routes: Sequence[Route],
    notes: Sequence[str],
) -> list[str]:
    """Write routes with headways as a `Line-Concept.lin`, and return what its reader must know.

    In a dataset, the concept has every line of the pool under its own id, with frequency 0 if it
    does not run. Other lines get new ids, and a pool that has them too is then written.

    Parameters
    ----------
    concept
        Where the concept will be, which decides the dataset.
    paths
        Where to write it and its `pool_files` for now, by kind.
    city, routes
        The design. In a directed network, each way of a route is a line.
    notes
        Sentences for the head of the file.
    """
    lines = _lines(city, routes)
    exact = sum(line.frequency for line in lines)
    whole = sum(line.whole_frequency for line in lines)
    remarks = []
    if whole > exact + 1e-6:
        remarks.append(
            f"Frequencies are rounded up, from {exact:.1f} to {whole} departures a period."
        )
    config_file = _config_near(concept)
    pool = _read_pool(config_file) if config_file else Pool()
    frequencies = _place_in(pool, lines)
    remarks += _widen(pool, config_file, concept, paths) if config_file else [_NO_DATASET]
    rows = [(*row, frequencies.get(row[0], 0)) for row in _edge_rows(pool)]
    _write(paths, CONCEPT, rows, [*notes, *remarks])
    return remarks


def _lines(city: City, routes: Sequence[Route]) -> list[Line]:
    if EDGE not in city.links.attributes:
        raise InputError(
            f"{city.name} is no LinTim dataset, so a line concept has no edges to name"
        )
    period_min = 60 * city.defaults.get("service", {}).get("demand_hours", 1)
    lines = []
    for route in routes:
        ways = [_edges(city, run) for run in route.runs]
        is_undirected = ways[1:] == [ways[0][::-1]]
        frequency = period_min / (route.headway_min or math.nan)
        lines += [Line(edges, frequency) for edges in (ways[:1] if is_undirected else ways)]
    return lines


def _edges(city: City, run: Sequence[str]) -> Edges:
    links: Mapping[tuple[int, int], int] = city.links.index
    found = [links.get(segment) for segment in pairwise(city.index[stop] for stop in run)]
    if None in found:
        raise InputError(f"the line {'-'.join(run)} leaves the edges of {city.name}")
    return tuple(int(city.links.attributes[EDGE][link]) for link in found)


def _config_near(concept: Path) -> Path | None:
    """The Config.cnf of the dataset that holds a file, itself or in one of its folders."""
    folder = concept.parent.resolve()
    bases = (basis for basis in (folder.parent / "basis", folder / "basis") if basis.is_dir())
    found = (find_companion(basis / "Config.cnf", "Config.cnf") for basis in bases)
    return next(filter(None, found), None)


def _named_pool_files(config_file: Path) -> dict[str, Path]:
    """The files, by kind, from which LinTim reads the dataset's pool."""
    config = Config(config_file)
    names = {
        POOL: config.text("default_pool_file", "basis/Pool.giv"),
        COSTS: config.text("default_pool_cost_file", "basis/Pool-Cost.giv"),
    }
    return {kind: (config_file.parent.parent / name).resolve() for kind, name in names.items()}


def _read_pool(config_file: Path) -> Pool:
    """The dataset's pool, which is empty if it has none."""
    files = _named_pool_files(config_file)
    pool = Pool()
    for number, _, edge in sorted(_numbers(files[POOL], POOL)):
        pool.edges[int(number)] = (*pool.edges.get(int(number), ()), int(edge))
    for number, length, cost in _numbers(files[COSTS], COSTS):
        pool.costs[int(number)] = Cost(length, cost)
    return pool


def _numbers(path: Path, kind: str) -> list[tuple[float, ...]]:
    if not path.is_file() or not any(read_rows(path)):
        return []
    table = read_table(path, _COLUMNS[kind], len(_COLUMNS[kind]))
    return list(zip(*(table.numbers(column).tolist() for column in _COLUMNS[kind]), strict=True))


def _place_in(pool: Pool, lines: Sequence[Line]) -> dict[int, int]:
    """Add the lines that a pool lacks, and return all the lines' frequencies by their ids there."""
    frequencies: dict[int, int] = {}
    for line in lines:
        ways = (line.edges, line.edges[::-1])
        same = (number for number, edges in pool.edges.items() if edges in ways)
        free = (number for number in same if number not in frequencies)
        number = next(free, max([0, *pool.edges, *pool.costs]) + 1)
        pool.edges.setdefault(number, line.edges)
        frequencies[number] = line.whole_frequency
    return frequencies


def _widen(pool: Pool, config_file: Path, concept: Path, paths: Mapping[str, Path]) -> list[str]:
    """Write the pool if it has new lines, and return what the user must do for LinTim to use it."""
    files = pool_files(concept)
    named = _named_pool_files(config_file)
    in_use = [path.resolve() == named[kind] for kind, path in files.items()]
    unpriced = [number for number in pool.edges if number not in pool.costs]
    if not unpriced and not any(in_use):
        return []
    by_settings = _costs_by_settings(pool, config_file)
    costs = {number: pool.costs.get(number, by_settings[number]) for number in pool.edges}
    _write(paths, POOL, _edge_rows(pool))
    _write(paths, COSTS, [(number, *cost) for number, cost in costs.items()])
    remarks = []
    if not all(in_use):
        remarks.append(
            f"The dataset's Pool-Cost.giv lacks {counted(len(unpriced), 'line')} of this concept, "
            f"so LinTim will not read the two together. Copy {files[POOL].name} to basis/Pool.giv "
            f"and {files[COSTS].name} to basis/Pool-Cost.giv, or name them as default_pool_file "
            "and default_pool_cost_file. They hold the dataset's pool and the new lines."
        )
    agree = (math.isclose(costs[n].cost, by_settings[n].cost, rel_tol=0.01) for n in costs)
    if unpriced and not all(agree):
        remarks.append(
            "New lines are priced by lpool_costs_fixed, lpool_costs_length and lpool_costs_edges, "
            f"which do not give the pool's own costs. Check those in {files[COSTS].name}."
        )
    return remarks


def _costs_by_settings(pool: Pool, config_file: Path) -> dict[int, Cost]:
    """Price each line as LinTim prices those that it generates, with its defaults."""
    config = Config(config_file)
    fixed = config.number("lpool_costs_fixed", 50)
    per_length = config.number("lpool_costs_length", 0.05)
    per_edge = config.number("lpool_costs_edges", 0.05)
    table = read_table(companion(config_file, "Edge.giv"), EDGE_COLUMNS, 4)
    lengths = dict(zip(table.numbers("edge-id"), table.numbers("length"), strict=True))
    costs = {}
    for number, edges in pool.edges.items():
        if strangers := [edge for edge in edges if edge not in lengths]:
            raise InputError(
                f"the Edge.giv in {config_file.parent} has no edge {strangers[0]}, which the "
                "design or the pool uses; export into the dataset that the design was made for"
            )
        length = float(sum(lengths[edge] for edge in edges))
        cost = fixed + per_length * length + per_edge * len(edges)
        costs[number] = Cost(round(length, 5), round(cost, 5))
    return costs


def _edge_rows(pool: Pool) -> list[tuple[int, int, int]]:
    return [
        (number, order, edge)
        for number, edges in pool.edges.items()
        for order, edge in enumerate(edges, 1)
    ]


def _write(
    paths: Mapping[str, Path], kind: str, rows: Iterable[Sequence[float]], notes: Sequence[str] = ()
) -> None:
    comments = [mark(kind), *(" ".join(note.split()) for note in notes), "; ".join(_COLUMNS[kind])]
    text = "".join(f"# {comment}\n" for comment in comments)
    text += "".join("; ".join(map(str, row)) + "\n" for row in rows)
    paths[kind].write_text(text, "utf-8", "replace")
