"""What a passenger model says of a network: the journey between every two places."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeAlias

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.memo import Once
from transitopt.models.routes import RouteSet

Table: TypeAlias = Any
"""A square array, or a function without arguments that computes one."""
Loads: TypeAlias = Sequence[Floats]
"""For each route, the passengers on each of its segments: those outward, then those back."""
TABLES = ("minutes", "transfers", "trips", "waits", "walks", "transfer_shares")


class Journeys:
    """The journey between every two places, as arrays with a row for each origin.

    The places are a city's stops or, where a model uses them, its zones, in the city's order. A
    function without arguments may stand for any array. It is called when the array is first read.
    What a model does not know is None.

    Parameters
    ----------
    minutes
        The time of each journey as its passengers count it, with any waits, walks and penalties.
        It is infinite where there is no path.
    transfers
        The transfers on each journey, or their mean over several paths; -1 where there is no path.
    trips
        The trips that are made. A problem fills this in, so a passenger model leaves it out.
    waits, walks
        The minutes of waiting and of walking on each journey, without weights.
    transfer_shares
        Where a journey's passengers take several paths, three arrays: the shares of them, from 0
        to 1, who make no, one and two transfers.
    loads
        A function that takes an array of trips and gives, for each route, the passengers on each
        of its segments: first those outward, then those back. The attribute `loads` is what it
        gives for `trips`.

    Notes
    -----
    `Routing` gives transfers and loads. `Service` gives waits and walks too, and a journey without
    a path takes its ``unserved_min``. `Multilevel` gives transfers, waits and loads, and `Shuttle`
    waits and loads. `BottomUp` gives the minutes by real streets, and the published `ForceField`
    has no journeys.
    """

    def __init__(
        self,
        minutes: Table,
        transfers: Table = None,
        trips: Table = None,
        *,
        waits: Table = None,
        walks: Table = None,
        transfer_shares: Table = None,
        loads: Callable[[Floats], Loads] | Loads | None = None,
    ) -> None:
        given = minutes, transfers, trips, waits, walks, transfer_shares
        self._tables = {
            name: _on_first_use(table)
            for name, table in zip(TABLES, given, strict=True)
            if table is not None
        }
        self.ready = [
            name
            for name, table in zip((*TABLES, "loads"), (*given, loads), strict=True)
            if table is not None and not callable(table)
        ]
        """The names of those that were given as values, and so cost nothing to read."""
        self.assign = loads
        """What was given as `loads`."""
        self._loads = Once(_loaded, loads, self._tables.get("trips"))

    @property
    def minutes(self) -> Floats:
        """The time of each journey; infinite where there is no path."""
        return self.table("minutes")

    @property
    def transfers(self) -> Any:
        """The transfers on each journey; -1 where there is no path."""
        return self.table("transfers")

    @property
    def trips(self) -> Floats:
        """The trips that are made."""
        return self.table("trips")

    @property
    def waits(self) -> Any:
        """The minutes of waiting on each journey."""
        return self.table("waits")

    @property
    def walks(self) -> Any:
        """The minutes of walking on each journey."""
        return self.table("walks")

    @property
    def transfer_shares(self) -> Any:
        """The shares of each journey's passengers who make no, one and two transfers."""
        return self.table("transfer_shares")

    @property
    def loads(self) -> Any:
        """For each route, the passengers on each of its segments, outward and then back."""
        return self._loads()

    def has(self, name: str) -> bool:
        """Return whether the array `name` is known, without computing it."""
        return self.assign is not None if name == "loads" else name in self._tables

    def table(self, name: str) -> Any:
        """Return the array `name`, or None if it is not known."""
        return self._tables[name]() if name in self._tables else None

    def replaced(self, **changes: Any) -> "Journeys":
        """Return a copy with other arrays, by name. Nothing is computed that was not yet."""
        return Journeys(**{**self._tables, "loads": self.assign, **changes})

    def __getstate__(self) -> dict[str, Any]:
        """Values alone, since the functions hold a whole model."""
        return {name: self.table(name) for name in TABLES} | {"loads": self.loads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Journeys(**state)))

    def __repr__(self) -> str:
        known = [name for name in (*TABLES, "loads") if self.has(name)]
        return f"<Journeys with {', '.join(known)}>"


class LazyJourneys(Journeys):
    """The journeys that a function gives. It is called when anything is first asked of them."""

    def __init__(self, make: Callable[..., Journeys], *arguments: Any) -> None:
        self._made = Once(make, *arguments)

    def __getattr__(self, name: str) -> Any:
        if name not in ("_tables", "_loads", "assign", "ready"):
            raise AttributeError(name)
        return getattr(self._made(), name)

    def table(self, name: str) -> Any:
        return self._made().table(name)


class NoJourneys(Journeys):
    """Stands in where a design has no journeys. Reading any array says why."""

    def __init__(self, reason: str) -> None:
        super().__init__(None)
        self.reason = reason

    def table(self, name: str) -> NoReturn:
        raise InputError(f"this design has no journeys: {self.reason}")

    @property
    def loads(self) -> NoReturn:
        self.table("loads")

    def __reduce__(self) -> tuple[Any, ...]:
        return NoJourneys, (self.reason,)

    def __repr__(self) -> str:
        return f"<No journeys: {self.reason}>"


Passengers: TypeAlias = Callable[[City, RouteSet], Journeys]
"""A passenger model. It says how people travel on given routes."""
Demand: TypeAlias = Callable[..., Floats]
"""A demand model. From the city's trips and their minutes, it gives the trips that are made."""


def _on_first_use(table: Table) -> Callable[[], Any]:
    if isinstance(table, Once):
        return table
    return Once(table) if callable(table) else lambda: table


def _loaded(loads: Any, trips: Callable[[], Floats] | None) -> Loads | None:
    if not callable(loads):
        return loads
    return loads(trips()) if trips else None
