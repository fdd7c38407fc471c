"""Mumford's (2013) format: `*TravelTimes.txt`, `*Demand.txt` and perhaps `*Coords.txt`."""

import re
from pathlib import Path

import numpy as np

from transitopt.formats.limits import MOST_STOPS, require_at_most
from transitopt.formats.numerals import Numerals
from transitopt.formats.text import companion, find_companion, read_text
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.links import Links

ENDING = "TravelTimes.txt"
_NO_LINK = ("inf", "+inf", "infinity", "∞")


def read_matrices(path: Path) -> City:
    """Stops are numbered from 1. `Inf` stands where there is no link."""
    name = path.name[: -len(ENDING)]
    times = _Grid(path)
    size = len(times.cells(0))
    require_at_most(size, MOST_STOPS, "stops", path.name, "use a part of the network")
    minutes = times.numbers(size, size, "time", infinite=True)
    linked = np.isfinite(minutes) & ~np.eye(size, dtype=bool)
    if np.isfinite(minutes).all() and np.count_nonzero(minutes[linked] == 0) > linked.sum() / 2:
        raise InputError(f'{path.name}: most times are 0; write "Inf" where there is no link')
    demand = _Grid(companion(path, f"{name}Demand.txt"))
    trips = demand.numbers(size, size, "demand")
    if not trips.any():
        raise InputError(f"{demand.name} holds no trips; add some")
    tail, head = np.nonzero(linked)
    stops = tuple(str(stop + 1) for stop in range(size))
    xy = _coordinates(find_companion(path, f"{name}Coords.txt"), size)
    return City(name or "city", stops, Links(tail, head, minutes[tail, head]), trips, xy=xy)


def _coordinates(path: Path | None, size: int) -> Floats | None:
    if path is None:
        return None
    grid = _Grid(path)
    if len(grid.cells(0)) == 1:  # The number of stops.
        del grid.rows[0]
    return grid.numbers(size, 2, "coordinate", low=-np.inf)


class _Grid:
    """Rows of numbers, without a header."""

    def __init__(self, path: Path) -> None:
        lines = enumerate(map(str.strip, read_text(path).split("\n")), 1)
        self.name = path.name
        self.rows = [(line, text) for line, text in lines if text and not text.startswith("#")]
        if not self.rows:
            raise InputError(f"{self.name} is empty; download it again")

    def cells(self, row: int) -> list[str]:
        text = self.rows[row][1].rstrip(";, \t")
        if ";" in text or not re.search(r"[^,\s]\s+[^,\s]", text):
            return [cell.strip() for cell in text.split(";" if ";" in text else ",")]
        return text.split()

    def numbers(
        self, height: int, width: int, what: str, low: float = 0, infinite: bool = False
    ) -> Floats:
        numerals = Numerals("\t", lambda: (c for r in range(len(self.rows)) for c in self.cells(r)))
        values = np.empty((len(self.rows[:height]), width))
        for row, (line, _) in enumerate(self.rows[:height]):
            cells = self.cells(row)
            if len(cells) != width:
                raise InputError(
                    f"{self.name}, line {line}: {len(cells)} cells where {width} numbers belong; "
                    "complete the row, and begin any title with #"
                )
            plain = numerals.read_all(cells)
            values[row] = [_number(cell, numerals) for cell in cells] if plain is None else plain
            usable = (values[row] >= low) & (infinite | np.isfinite(values[row]))
            for column in np.flatnonzero(~usable)[:1]:
                raise InputError(
                    f'{self.name}, line {line}: {what} "{cells[column][:40]}" in column '
                    f"{column + 1} must be a number{', 0 or more' if low == 0 else ''}"
                )
        if len(self.rows) != height:
            raise InputError(
                f"{self.name} has {len(self.rows)} rows for {height} stops; give one for each, "
                "or restore the file if it is cut off"
            )
        return values


def _number(cell: str, numerals: Numerals) -> float:
    try:
        return np.inf if cell.lower() in _NO_LINK else numerals.read(cell)
    except ValueError:
        return np.nan
