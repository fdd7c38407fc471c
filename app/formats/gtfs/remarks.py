"""What a reader of feeds has to say."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from transitopt.formats.tables import Table
from transitopt.models.arrays import Ints
from transitopt.models.errors import counted, listed

MOST_UNKNOWN_SHARE = 0.25
"""Of the ids that one table takes from another. If more are missing, the other is cut off."""


@dataclass
class Remarks:
    warnings: list[str] = field(default_factory=list)
    """What may be a fault of the feed, or may change what the user takes for today's service."""
    facts: list[str] = field(default_factory=list)
    """What was left out because passengers cannot use it."""

    def referred_to(self, table: Table, kind: str, ids: Sequence[str]) -> Ints:
        """The position of each row's stop or route, or -1 for the few that their table lacks."""
        column = f"{kind}_id"
        home = f"{kind}s.txt"
        found = table.found_in(column, ids)
        if unknown := sorted(set(table.take(found < 0).text(column))):
            if len(unknown) > max(1, MOST_UNKNOWN_SHARE * len(np.unique(found))):
                table.positions(column, ids, kind, home)
            rows = counted(int((found < 0).sum()), "row")
            fault = f"whose {kind} is not in {home}: {listed(unknown)}"
            self.warnings.append(f"{table.name}: left out {rows} {fault}.")
        return found

    def trips_of(self, table: Table, trip_ids: Sequence[str]) -> Ints:
        """The position of each row's trip, or -1."""
        trip = table.found_in("trip_id", trip_ids)
        if (trip < 0).any():
            rows = counted(int((trip < 0).sum()), "row")
            self.warnings.append(f"{table.name}: left out {rows} whose trip is not in trips.txt.")
        return trip
