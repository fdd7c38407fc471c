"""What a reader of routes returns."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.routes import Route, RouteSet

log = logging.getLogger("transitopt")


@dataclass(frozen=True)
class Networks:
    """The networks in a file, and sentences on what was decided in reading them."""

    networks: list[RouteSet]
    notes: Sequence[str] = ()
    unedited: Sequence[Route] = ()
    """Of edits to today's network, the lines that they leave as they are."""
    closed: Sequence[str] = ()
    """Of such edits, the numbers of today's lines that no longer run at all."""

    def told(self) -> list[RouteSet]:
        """Return the networks, and log each note as a warning."""
        for note in self.notes:
            log.warning("%s", note)
        return self.networks


def require_known_stops(routes: Iterable[Route], city: City, source: str) -> None:
    """Raise an InputError that names the routes' `source`, if they are of another city."""
    called = {stop for route in routes for run in route.runs for stop in run}
    if unknown := sorted(called - city.index.keys()):
        raise InputError(f"{source} calls at stops that are not in {city.name}: {listed(unknown)}")
