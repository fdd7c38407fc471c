"""When a feed's trips set out."""

from typing import NamedTuple

import numpy as np

from transitopt.formats.gtfs.archive import Archive
from transitopt.formats.gtfs.calls import Calls, minutes_in
from transitopt.formats.gtfs.clock import DAY_MIN
from transitopt.formats.gtfs.remarks import Remarks
from transitopt.formats.limits import require_at_most
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.errors import counted

MOST_DEPARTURES = 5_000_000


class Departures(NamedTuple):
    """Each start of a trip from its first call; a trip in frequencies.txt starts many times."""

    trip: Ints
    minute: Floats

    def only(self, chosen: Flags | Ints) -> "Departures":
        return Departures(self.trip[chosen], self.minute[chosen])


def read_departures(
    archive: Archive, trip_ids: tuple[str, ...], usable: Ints, calls: Calls, remarks: Remarks
) -> Departures:
    table = archive.table("frequencies.txt", ["trip_id", "start_time", "end_time", "headway_secs"])
    trip = remarks.trips_of(table, trip_ids)
    once = np.setdiff1d(usable, trip)
    table = table.take(np.isin(trip, usable))
    trip = trip[np.isin(trip, usable)]
    start = minutes_in(table, "start_time")
    end = minutes_in(table, "end_time")
    seconds = table.numbers("headway_secs", 0)
    if not (whole := (seconds >= 1) & ~np.isnan(start + end)).all():
        rows = counted(int((~whole).sum()), "row")
        remarks.warnings.append(
            f"{table.name}: left out {rows} without headway_secs, start_time or end_time, first "
            f"on line {table.line(int(whole.argmin()))}."
        )
    trip = trip[whole]
    start = start[whole]
    end = end[whole]
    headway = seconds[whole] / 60
    span = np.where(end < start, end + DAY_MIN, end) - start
    counts = np.ceil(span / headway - 1e-9).astype(int)
    total = int(counts.sum())
    require_at_most(total, MOST_DEPARTURES, "departures", table.name, "check headway_secs")
    row = np.repeat(np.arange(len(trip)), counts)
    step = np.arange(total) - (np.cumsum(counts) - counts)[row]
    minutes = (start + calls.lead[trip])[row] + step * headway[row]
    # Rows that overlap would start a trip twice at once.
    again, minutes = np.unique(np.column_stack([trip[row], minutes]), axis=0).T
    return Departures(
        np.r_[once, again.astype(int)], np.r_[calls.departure[calls.start[once]], minutes]
    )
