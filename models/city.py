"""A city: stops, the links between them, demand, and perhaps the lines that run today."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from transitopt.models.arrays import Flags, Floats, frozen
from transitopt.models.errors import InputError
from transitopt.models.geo import Plane
from transitopt.models.links import Links
from transitopt.models.routes import RouteSet
from transitopt.models.zones import Zones

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """An immutable instance. Arrays over stops follow the order of `stops`.

    `dataclasses.replace(city, ...)` gives a changed copy.
    """

    name: str
    stops: tuple[str, ...]
    links: Links
    demand: Floats
    """Trips from each stop (row) to each stop (column). The diagonal needs no bus."""
    xy: Floats | None = None
    """Positions on a plane: km for a real city. Derived from `lonlat` when not given."""
    lonlat: Floats | None = None
    terminals: Flags | None = None
    """Where a route may start or end; anywhere when not given."""
    roles: tuple[str, ...] | None = None
    """What each stop is: `stop`, `depot` or `metro`."""
    stop_names: tuple[str, ...] | None = None
    zones: Zones | None = None
    existing: RouteSet | None = None
    """The lines that run today: the baseline of every result."""
    notes: tuple[str, ...] = ()
    """What a reader must know about the data, such as "Demand is modelled.". Outputs show them."""
    default_problem: str = "routing"
    defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Parameters that come with the instance, by problem name."""
    source: str | None = None
    """The bundled name or the path from which it was loaded."""
    timetable: Mapping[str, str] = field(default_factory=dict)
    """When the existing lines were read from a feed: its `timezone`, `date` and `window`."""

    def __post_init__(self) -> None:
        kinds = {"demand": np.float64, "xy": np.float64, "lonlat": np.float64, "terminals": bool}
        for name, kind in kinds.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen(getattr(self, name), kind))
        if self.xy is None and self.lonlat is not None:
            projected = Plane.around(self.lonlat).to_km(self.lonlat)
            object.__setattr__(self, "xy", frozen(projected, np.float64))
        self._check()

    def _check(self) -> None:
        count = len(self.stops)
        if len(self.index) < count:
            twice = next(stop for i, stop in enumerate(self.stops) if self.index[stop] != i)
            raise InputError(f'{self.name}: stop "{twice}" is listed twice')
        if self.demand.shape != (count, count):
            raise InputError(f"{self.name}: demand must be {count} by {count}, one row a stop")
        for what, values in (("demand", self.demand), ("link times", self.links.minutes)):
            if not (np.isfinite(values).all() and (values >= 0).all()):
                raise InputError(f"{self.name}: {what} must hold no negative or missing numbers")
        if len(self.links.index) < len(self.links):
            raise InputError(f"{self.name}: two links join the same stops in the same direction")

    @cached_property
    def index(self) -> dict[str, int]:
        """The position of each stop id."""
        return {stop: position for position, stop in enumerate(self.stops)}

    @cached_property
    def is_terminal(self) -> Flags:
        return frozen(np.ones(len(self.stops)), bool) if self.terminals is None else self.terminals

    @cached_property
    def trips(self) -> Floats:
        """The demand that needs a bus: that between different stops."""
        if not self.demand.diagonal().any():
            return self.demand
        trips = self.demand.copy()
        np.fill_diagonal(trips, 0)
        return frozen(trips, np.float64)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a score depends on."""
        links, zones = self.links, self.zones
        arrays: list[Any] = [links.tail, links.head, links.minutes, links.km, self.demand, self.xy]
        arrays += [self.is_terminal, *(links.attributes[name] for name in sorted(links.attributes))]
        arrays += [zones.xy, zones.demand] if zones else []
        lines = self.existing.routes if self.existing else None
        digest = hashlib.sha256(repr((self.stops, self.roles, lines)).encode())
        for array in arrays:
            digest.update(b"-" if array is None else array.data)
        return digest.hexdigest()[:16]

    def to_frames(self) -> "tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]":
        """The nodes, links and demand tables."""
        from transitopt.models.convert import to_frames

        return to_frames(self)

    @staticmethod
    def from_frames(
        nodes: "pd.DataFrame", links: "pd.DataFrame", demand: "pd.DataFrame", name: str = "city"
    ) -> "City":
        """A city from tables with the columns that `to_frames` writes."""
        from transitopt.models.convert import from_frames

        return from_frames(nodes, links, demand, name)

    def to_networkx(self) -> "nx.DiGraph":
        """A directed graph with the tables' columns as attributes, and `graph["demand"]`."""
        from transitopt.models.convert import to_networkx

        return to_networkx(self)

    @staticmethod
    def from_networkx(
        graph: "nx.Graph", demand: Mapping[tuple[Any, Any], float] | None = None
    ) -> "City":
        """A city from a graph whose edges have a `travel_time`. Undirected edges run both ways."""
        from transitopt.models.convert import from_networkx

        return from_networkx(graph, demand)

    def __repr__(self) -> str:
        size = f"{len(self.stops):,} stops, {len(self.links):,} links"
        return f"<City {self.name}: {size}, {self.demand.sum():,.0f} trips>"
