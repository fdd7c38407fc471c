"""The choices that can be made when a city is built."""

from typing import Literal

from transitopt.formats.limits import MOST_STOPS
from transitopt.models.settings import LARGE, Settings, Several, setting


class CityOptions(Settings):
    """The further options of `build_city`, which takes each by its name."""

    stops: int | None = setting(None, ge=2, le=MOST_STOPS)
    """Coarsen the network to about this many stops."""
    merge_m: float | None = setting(None, ge=0, le=20_000)
    """Merge stops within so many metres of a busier one. By default 150 to 650, for 500 stops."""
    reach_km: float = setting(1.0, gt=0, le=LARGE)
    """Zones that lie this many km beyond the merging radius of every stop are left out."""
    demand_model: Literal["gravity", "bands"] | None = None
    """How to model demand where no table gives it. By default gravity."""
    trips_per_hour: float | None = setting(None, gt=0, le=1e9)
    """The total demand. By default a table's own, or an estimate from today's service."""
    decay_km: float = setting(4.0, gt=0, le=LARGE)
    """For gravity: the distance over which a destination's pull falls to 37%."""
    counts_per: Literal["hour", "window", "day", "week", "month", "year", "total"] | None = None
    """What one count is for, where its table does not say. "total" is all the days of its row."""
    counts_missing: Literal["zero", "uncounted"] | None = None
    """What it means that a table of counts has no row for some trip, hour or day."""
    counts_dates: Literal["day-first", "month-first"] | None = None
    """How to read a date such as 03/04/2025 in a table of counts."""
    keep_booked: bool = False
    """Count trips that the feed says must be booked as regular service."""
    column: Several[str] = ()
    """ROLE=NAME for each column whose role cannot be told from its name."""
    crs: str | None = None
    """The coordinate system of zones whose file does not state it, like EPSG:27700."""
