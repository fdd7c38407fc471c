"""What an agency's feed says in its own words. No score reads it, and written feeds repeat it."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transitopt.models.arrays import Ints

Row = Mapping[str, str]
"""The cells of a row that are not blank, by the names of their columns."""


@dataclass(frozen=True, eq=False, repr=False)
class TextTable:
    """Rows of text, in arrays that hold each distinct cell once."""

    columns: np.ndarray
    texts: np.ndarray
    """The bytes of a list in JSON, which starts with the blank."""
    cells: Ints
    """For each row and column, a position in that list."""

    @classmethod
    def of(cls, rows: Iterable[Row]) -> "TextTable":
        rows = list(rows)
        columns = list(dict.fromkeys(name for row in rows for name, cell in row.items() if cell))
        positions = {"": 0}
        cells = [
            positions.setdefault(row.get(name, ""), len(positions))
            for row in rows
            for name in columns
        ]
        return cls(
            columns=np.array(columns, str),
            texts=np.frombuffer(json.dumps(list(positions)).encode(), np.uint8),
            cells=np.array(cells, np.int32).reshape(len(rows), len(columns)),
        )

    @cached_property
    def rows(self) -> list[Row]:
        columns = self.columns.tolist()
        texts = json.loads(self.texts.tobytes())
        return [
            {name: texts[cell] for name, cell in zip(columns, cells, strict=True) if cell}
            for cells in self.cells.tolist()
        ]


@dataclass(frozen=True, eq=False, repr=False)
class FeedRows:
    """Rows of GTFS, which refer to each other by ids. Those of several feeds do not clash."""

    language: np.ndarray
    """One code like "en", or "" if the feed names none."""
    agencies: TextTable
    routes: TextTable
    stations: TextTable
    transfers: TextTable
    stops: TextTable
    trips: TextTable
    calls: TextTable
    """These three have a row for each of the `Agency`'s stops, trips and calls."""

    @cached_property
    def trip_routes(self) -> list[Row]:
        """For each trip, the row of its route."""
        routes = {row["route_id"]: row for row in self.routes.rows}
        return [routes[trip["route_id"]] for trip in self.trips.rows]
