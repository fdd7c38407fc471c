"""An agency's own stops, trips and roads: what a city keeps for going back from a design."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from transitopt.models.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Agency:
    """Only the stops within the area. Each group of arrays has one entry for each of its things."""

    stop_ids: np.ndarray
    stop_names: np.ndarray
    stop_lonlat: Floats
    stop_site: np.ndarray
    """The id of the city's stop that each was merged into."""

    trip_route: np.ndarray
    """The name of the route of each trip that is under way in the window, or two hours after."""
    trip_type: Ints
    trip_start: Ints
    """Trip `t` makes calls `trip_start[t]:trip_start[t + 1]`."""
    call_stop: Ints
    call_minute: Floats

    hop_ends: Ints
    """The two stops of each hop that buses drive in the window."""
    hop_minutes: Floats
    hop_start: Ints
    """Hop `h` follows the points `hop_start[h]:hop_start[h + 1]`."""
    hop_points: Floats

    roads: Mapping[str, np.ndarray] = field(default_factory=dict)
