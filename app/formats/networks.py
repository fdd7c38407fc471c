"""What a reader of routes returns."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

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
