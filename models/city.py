"""A city: stops, the links between them, demand, and perhaps the lines that run today."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from transitopt.models import markup
from transitopt.models.agency import Agency
from transitopt.models.arrays import Flags, Floats, Ints, frozen
from transitopt.models.errors import InputError
from transitopt.models.geo import Plane
from transitopt.models.links import Links
from transitopt.models.periods import Period
from transitopt.models.routes import RouteSet, Through
from transitopt.models.zones import Zones

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """Stops, the links between them and demand, with any zones and lines of today.

    `load` and `build_city` make one. It never changes, and ``dataclasses.replace(city, ...)`` gives
    a changed copy. Arrays over stops follow the order of `stops`.

    Raises
    ------
    InputError
        If a stop or a link is listed twice, an array has the wrong size, or a time or a demand is
        negative or missing.
    """

    name: str
    """The name that results and maps show."""
    stops: tuple[str, ...]
    """The id of each stop, as text."""
    links: Links
    """The directed `Links` along which routes may run."""
    demand: Floats
    """Trips from each stop (row) to each stop (column), usually in an hour."""
    xy: Floats | None = None
    """Positions on a plane: km for a real city. Derived from `lonlat` when not given."""
    lonlat: Floats | None = None
    """The longitude and latitude of each stop, in WGS 84 degrees."""
    terminals: Flags | None = None
    """Where a route may start or end; anywhere when not given."""
    roles: tuple[str, ...] | None = None
    """What each stop is: `stop`, `depot` or `metro`."""
    stop_names: tuple[str, ...] | None = None
    """The name of each stop."""
    zones: Zones | None = None
    """The `Zones` in which trips start and end, if the city has any."""
    existing: RouteSet | None = None
    """The lines that run today: the baseline of every result."""
    notes: tuple[str, ...] = ()
    """What a reader must know about the data, such as "Demand is modelled.". Outputs show them."""
    default_problem: str = "routing"
    """The problem that the commands take when none is named."""
    defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Parameters that come with the instance, by problem name."""
    source: str | None = None
    """The bundled name or the path from which it was loaded."""
    timetable: Mapping[str, str] = field(default_factory=dict)
    """When the existing lines were read from a feed: its `timezone`, `date` and `window`."""
    through: tuple[Through, ...] = ()
    """Where passengers of today's lines may stay aboard."""
    fit: Mapping[str, Any] = field(default_factory=dict)
    """When the demand was fitted to counts: how well it reproduces them."""
    agency: Agency | None = None
    """When the city was built from a feed: what `plan` needs of it."""
    periods: tuple[Period, ...] = ()
    """For a whole day or week: its periods, date by date and in order. The demand is then that of
    the mean hour of the first date's periods."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "stops", tuple(map(str, self.stops)))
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
        for name in ("xy", "lonlat", "terminals", "roles", "stop_names"):
            if (values := getattr(self, name)) is not None and len(values) != count:
                raise InputError(f"{self.name}: {name} has {len(values)} entries for {count} stops")
        if self.xy is not None and not np.isfinite(self.xy).all():
            stop = self.stops[int(np.isfinite(self.xy).all(axis=1).argmin())]
            raise InputError(f'{self.name}: stop "{stop}" has no position; give all one, or none')
        self._check_links()
        for start, end in _unusable(self.demand):
            raise self._bad_number("demand", start, end, self.demand[start, end])

    def _check_links(self) -> None:
        links = self.links
        ends = np.concatenate([links.tail, links.head])
        if ((ends < 0) | (ends >= len(self.stops))).any():
            raise InputError(f"{self.name}: links must join positions in `stops`, counted from 0")
        for what, values in (("travel time", links.minutes), ("length", links.km)):
            for (link,) in () if values is None else _unusable(values):
                value = np.asarray(values)[link]
                raise self._bad_number(what, links.tail[link], links.head[link], value)
        if len(links.index) < len(links):
            link = np.setdiff1d(np.arange(len(links)), list(links.index.values()))[0]
            between = self._between(links.tail[link], links.head[link])
            raise InputError(f"{self.name}: two links lead {between}; keep one")

    def _between(self, start: int, end: int) -> str:
        return f'from "{self.stops[start]}" to "{self.stops[end]}"'

    def _bad_number(self, what: str, start: int, end: int, value: float) -> InputError:
        return InputError(
            f"{self.name}: the {what} {self._between(start, end)} is {value:g}; "
            "it may not be negative or missing"
        )

    @cached_property
    def index(self) -> dict[str, int]:
        """The position of each stop in `stops`, by its id."""
        return {stop: position for position, stop in enumerate(self.stops)}

    @cached_property
    def is_terminal(self) -> Flags:
        return frozen(np.ones(len(self.stops)), bool) if self.terminals is None else self.terminals

    @cached_property
    def trips(self) -> Floats:
        """The trips between different stops: `demand` with zeros on its diagonal."""
        if not self.demand.diagonal().any():
            return self.demand
        trips = self.demand.copy()
        np.fill_diagonal(trips, 0)
        return frozen(trips, np.float64)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a score depends on."""
        links = self.links
        zones = self.zones
        arrays: list[Any] = [links.tail, links.head, links.minutes, links.km, self.demand, self.xy]
        arrays += [self.is_terminal, *(links.attributes[name] for name in sorted(links.attributes))]
        arrays += [zones.xy, zones.demand] if zones else []
        arrays += [zones.attributes[name] for name in sorted(zones.attributes)] if zones else []
        lines = self.existing.routes if self.existing else None
        digest = hashlib.sha256(repr((self.stops, self.roles, lines)).encode())
        digest.update(repr(self.through).encode() * bool(self.through))
        if changes := self.agency and self.agency.changes:
            arrays += [changes.ends, changes.least_min]
        for period in self.periods:
            digest.update(f"{period.date} {period.window} {period.demand_factor!r}".encode())
            arrays.append(period.demand_pattern)
        for array in arrays:
            digest.update(b"-" if array is None else array.data)
        return digest.hexdigest()[:16]

    def stop_name(self, stop: str) -> str:
        """A stop's name, or its id if it has none."""
        return (self.stop_names[self.index[stop]].strip() if self.stop_names else "") or stop

    def require_trips(self) -> None:
        if not self.trips.any():
            raise InputError(f"{self.name} has no trips between different stops; give it demand")

    def to_frames(self) -> "tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]":
        """Return the city as pandas tables.

        Returns
        -------
        tuple of pandas.DataFrame
            The nodes, the links and the demand, with the columns of an instance's folder.
        """
        from transitopt.models.convert import to_frames

        return to_frames(self)

    @staticmethod
    def from_frames(
        nodes: "pd.DataFrame", links: "pd.DataFrame", demand: "pd.DataFrame", name: str = "city"
    ) -> "City":
        """Make a city from pandas tables.

        Parameters
        ----------
        nodes
            A row for each stop, with its ``id``.
        links
            A row for each direction of a link, with ``from``, ``to`` and ``travel_time`` in
            minutes.
        demand
            A row for each pair of stops, with ``from``, ``to`` and ``demand`` in trips.
        name
            The city's name.

        Returns
        -------
        City
            The city, with any further columns that `to_frames` writes.

        Raises
        ------
        InputError
            If a column is missing, or a row names an unknown stop.
        """
        from transitopt.models.convert import from_frames

        return from_frames(nodes, links, demand, name)

    def to_networkx(self) -> "nx.DiGraph":
        """Return the city as a graph.

        Returns
        -------
        networkx.DiGraph
            Its nodes and edges have the tables' columns, and ``graph["demand"]`` the trips.
        """
        from transitopt.models.convert import to_networkx

        return to_networkx(self)

    @staticmethod
    def from_networkx(
        graph: "nx.Graph", demand: Mapping[tuple[Any, Any], float] | None = None
    ) -> "City":
        """Make a city from a graph.

        Parameters
        ----------
        graph
            A networkx graph whose edges have a ``travel_time`` in minutes. Undirected edges run
            both ways.
        demand
            The trips by pair of nodes. By default they are the graph's attribute ``demand``.

        Returns
        -------
        City
            The city, with the nodes' names as the ids of its stops.

        Raises
        ------
        InputError
            If a time or the demand is missing, or the demand names an unknown node.
        """
        from transitopt.models.convert import from_networkx

        return from_networkx(graph, demand)

    def _repr_html_(self) -> str:
        sizes = len(self.stops), len(self.links), float(self.demand.sum()), len(self.existing or ())
        shown = markup.table(self.name, ("stops", "links", "trips", "lines today"), [sizes])
        if self.xy is not None:
            shown += markup.street_map(self.xy, self.links.tail, self.links.head)
        return shown + markup.paragraph(" ".join(self.notes))

    def __repr__(self) -> str:
        size = f"{len(self.stops):,} stops, {len(self.links):,} links"
        return f"<City {self.name}: {size}, {self.demand.sum():,.0f} trips>"


def _unusable(values: Floats) -> Ints:
    """The index of the first negative or missing number, as a row; no row if all are fine."""
    return np.argwhere(~(np.isfinite(values) & (values >= 0)))[:1]
