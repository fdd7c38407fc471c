"""LinTim's datasets: `basis/*.giv` with `Config.cnf`."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from transitopt.formats.limits import MOST_STOPS, require_at_most
from transitopt.formats.numerals import Numerals
from transitopt.formats.tables import Table
from transitopt.formats.text import companion, find_companion, read_text
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.links import Links

log = logging.getLogger(__name__)

EDGE = "lintim_edge"
"""The link attribute that holds an edge's id."""
_STOP = ("stop-id", "short-name", "long-name", "x-coordinate", "y-coordinate")
EDGE_COLUMNS = ("edge-id", "left-stop-id", "right-stop-id", "length", "lower-bound", "upper-bound")
_OD = ("left-stop-id", "right-stop-id", "customers")
_GEO = ("stop-id", "latitude", "longitude")
_CELL = re.compile(r'\s*(?:"(?P<quoted>(?>""|.)*?)"\s*|(?P<bare>[^;#]*))(?P<end>;|#|$)')


def basis_of(path: Path) -> Path | None:
    """The folder of `.giv` files that a path names, holds or lies in, if there is one."""
    folders = [path, path / "basis"] if path.is_dir() else [path.parent]
    if not path.is_dir() and path.suffix.lower() not in (".giv", ".cnf"):
        return None
    return next((f for f in folders if any(f.glob("*.[gG][iI][vV]"))), None)


class Config:
    """LinTim's settings. A later line wins over an earlier one, and over an included file."""

    def __init__(self, path: Path) -> None:
        self.settings = {name: rest for name, *rest in _settings(path, ())}

    def text(self, name: str, default: str) -> str:
        return self.settings[name][0] if name in self.settings else default

    def number(self, name: str, default: float | None = None) -> float:
        if name not in self.settings and default is None:
            raise InputError(f'Config.cnf does not set {name}; add a line like "{name}; 1"')
        text, where = self.settings.get(name, (str(default), ""))
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf or (value == 0 and not re.search("penalty|costs", name)):
            raise InputError(f'{where}: {name} "{text[:40]}" must be a number above 0')
        return value

    def flag(self, name: str, default: str) -> bool:
        text, where = self.settings.get(name, (default, ""))
        if text.lower() not in ("true", "false"):
            raise InputError(f'{where}: {name} "{text[:40]}" must be true or false')
        return text.lower() == "true"


def _settings(path: Path, including: tuple[Path, ...]) -> Iterator[tuple[str, str, str]]:
    """Names, values and where they stand. A dataset is often copied without the global file."""
    for line, (name, value, *_) in ((n, [*cells, ""]) for n, cells in read_rows(path)):
        if name not in ("include", "include_if_exists"):
            yield name, value, f"{path.name}, line {line}"
        elif (other := (path.parent / value).resolve()).is_file() and other not in including:
            yield from _settings(other, (*including, path.resolve()))


def read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line that is not blank or a comment."""
    for line, text in enumerate(read_text(path).split("\n"), 1):
        cells = _cells(text)
        if not any(cells[1:]):  # A spreadsheet quotes a whole line that holds a comma.
            cells = _cells(cells[0])
        if any(cells) and not cells[0].startswith("#"):
            yield line, cells


def _cells(text: str) -> list[str]:
    """The cells before any comment. Within quotes, # and ; are part of the text."""
    cells = []
    for cell in _CELL.finditer(text):
        is_bare = cell["quoted"] is None
        cells.append((cell["bare"] if is_bare else cell["quoted"].replace('""', '"')).strip())
        if cell["end"] != ";":
            break
    return cells


def read_table(path: Path, columns: Sequence[str], needed: int) -> Table:
    """The rows under LinTim's names for the columns, since a file's header is only a comment."""
    import pandas as pd

    rows = dict(read_rows(path))
    if rows and not any(c.isdigit() for c in "".join(rows[min(rows)][:3])):
        del rows[min(rows)]  # A header that has lost its #.
    if not rows:
        raise InputError(f"{path.name} is empty or cut off; download it again")
    for line, cells in rows.items():
        if len(cells) < needed:
            raise InputError(
                f"{path.name}, line {line}: {len(cells)} cell(s) where {needed} belong "
                f"({'; '.join(columns[:needed])}); complete the row, put a name that holds # in "
                "quotes, or begin the row with #"
            )
    whole = ([re.sub(r"^(\d+)\.0$", r"\1", cell) for cell in cells] for cells in rows.values())
    cut = [[*cells, *[""] * len(columns)][: len(columns)] for cells in whole]
    frame = pd.DataFrame(cut, list(rows), list(columns)).astype("category")
    # LinTim's programs write a decimal point, which a spreadsheet may have made a comma.
    numerals = Numerals("\t", lambda: (cell for row in cut for cell in row))
    return Table(path.name, frame, numerals, {}).distinct()


def read_lintim(basis: Path) -> City:
    """A link takes its edge's lower bound. Customers are those of one period."""
    beside = basis / "Config.cnf"
    config = Config(companion(beside, beside.name))
    name = basis.resolve().parent.name
    stops = read_table(companion(beside, "Stop.giv"), _STOP, len(_STOP))
    require_at_most(len(stops), MOST_STOPS, "stops", stops.name, "use a part of the network")
    ids = stops.ids("stop-id")
    per_minute = config.number("time_units_per_minute")
    trips = read_table(companion(beside, "OD.giv"), _OD, len(_OD))
    demand = np.zeros((len(ids), len(ids)))
    ends = tuple(trips.positions(column, ids, "stop", stops.name) for column in _OD[:2])
    trips.refuse(
        trips.frame.duplicated(list(_OD[:2])).to_numpy(),
        _OD[2],
        "is for a pair that has a row already; keep one",
    )
    demand[ends] = trips.numbers("customers", low=0)
    service = {"demand_hours": config.number("period_length") / per_minute / 60}
    shared = {}
    if "gen_passengers_per_vehicle" in config.settings:
        service["bus_capacity"] = config.number("gen_passengers_per_vehicle")
    if "ean_change_penalty" in config.settings:
        shared["transfer_min"] = config.number("ean_change_penalty") / per_minute
    xy = np.column_stack([stops.numbers(column) for column in _STOP[3:]])
    lonlat = _lonlat(find_companion(beside, "Stop.giv.geo"), ids)
    return City(
        config.text("ptn_name", name) or name,
        ids,
        _links(read_table(companion(beside, "Edge.giv"), EDGE_COLUMNS, 5), ids, config),
        demand,
        xy=xy * config.number("gen_conversion_coordinates", 1) if lonlat is None else None,
        lonlat=lonlat,
        stop_names=tuple(stops.text("long-name", "")),
        default_problem="service",
        defaults={"service": service | shared, "routing": shared},
    )


def _links(edges: Table, stops: Sequence[str], config: Config) -> Links:
    """Of parallel edges, the quickest."""
    edges.ids("edge-id", "edge")
    tail, head = (
        edges.positions(column, stops, "stop", "Stop.giv") for column in EDGE_COLUMNS[1:3]
    )
    minutes = edges.numbers("lower-bound", low=0) / config.number("time_units_per_minute")
    km = edges.numbers("length", low=0) * config.number("gen_conversion_length", 1)
    edge = np.arange(len(edges))
    if config.flag("ptn_is_undirected", "true"):
        tail, head, edge = np.r_[tail, head], np.r_[head, tail], np.r_[edge, edge]
    order = np.lexsort((edge, minutes[edge], head, tail))
    order = order[tail[order] != head[order]]
    kept = order[np.diff(tail[order].astype(np.int64) * len(stops) + head[order], prepend=-1) > 0]
    if unused := len(edges) - len(np.unique(edge[kept])):
        log.warning(
            "%s: %d edge(s) that loop, or run beside a quicker one, are left out.",
            edges.name,
            unused,
        )
    numbers = {EDGE: edges.numbers("edge-id")[edge[kept]]}
    return Links(tail[kept], head[kept], minutes[edge[kept]], km[edge[kept]], numbers)


def _lonlat(path: Path | None, stops: Sequence[str]) -> Floats | None:
    if path is None:
        return None
    table = read_table(path, _GEO, len(_GEO))
    lonlat = np.full((len(stops), 2), np.nan)
    degrees = np.column_stack([table.numbers("longitude"), table.numbers("latitude")])
    found = table.found_in("stop-id", stops)
    lonlat[found[found >= 0]] = degrees[found >= 0]
    if (np.abs(lonlat) <= (180, 90)).all():
        return lonlat
    log.warning("%s does not give degrees for every stop, and is not used.", path.name)
    return None
